"""A finite set of states that grows toward where the probability goes."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse

from sbmlgen.base.errors import Refusal
from sbmlgen.base.feedback import progress
from sbmlgen.formula.tree import Formula
from sbmlgen.network.flat_model import Network

from .refusals import check_time, too_many

MAX_STATES = 2_000_000
_MAX_CELLS = 60_000_000  # states × (species + reactions), which is what sets the memory
_STALE_STEPS = 64
_VISITS = 8  # per state to be added, since probability that goes in circles finds few new ones
_WORK_PER_VISIT = 200


@dataclass
class Projection:
    """The chain on a state set. Stopped states, and states outside the set, absorb."""

    flow: sparse.csr_array  # rates between states of the set: [to, from]
    exit_rate: np.ndarray  # per state, in total
    leak_from: np.ndarray  # per transition that leaves the set: its source,
    leak_reaction: np.ndarray  # its reaction,
    leak_rate: np.ndarray  # and its rate


class StateSet:
    """States are found by a linear 64-bit hash, so a neighbour's key is one addition away."""

    def __init__(self, network: Network, until: Formula | None, starts: np.ndarray, limit: int = MAX_STATES) -> None:
        self._reactions = [reaction for reaction in network.reactions if reaction.changes]
        self._steps = network.stoichiometry[:, [bool(reaction.changes) for reaction in network.reactions]]
        self._evaluate = network.evaluator([*(r.propensity for r in self._reactions), *filter(None, [until])])
        self._weights = np.random.default_rng(0).integers(0, 2**63, len(network.variables), dtype=np.uint64) * 2 + 1
        # Neighbours in the busiest count then lie side by side, which spares the processor's cache.
        self._weights[np.argsort(np.count_nonzero(self._steps, axis=1))[-1:]] = 1
        self._unstepped = np.count_nonzero(self._steps, axis=1) == 0  # these need not be whole
        self._step_keys = self._key(self._steps)
        self.limit = min(limit, _MAX_CELLS // sum(self._steps.shape))
        self.keys, first = np.unique(self._key(starts), return_index=True)
        self.states = starts[:, first]  # a column per state, in the order of `keys`

    def __len__(self) -> int:
        return len(self.keys)

    def _key(self, states: np.ndarray) -> np.ndarray:
        words = np.where(self._unstepped[:, None], 0, states).astype(np.int64).view(np.uint64)
        bits = (states[self._unstepped] + 0.0).view(np.uint64)
        words[self._unstepped] = bits ^ (bits >> np.uint64(32))
        return self._weights @ words

    def index(self, states: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.keys, self._key(states))

    def _find(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        places = np.minimum(np.searchsorted(self.keys, keys), len(self) - 1)
        return places, self.keys[places] == keys

    def stopped(self, states: np.ndarray) -> np.ndarray:
        return (self._evaluate(states)[len(self._reactions) :] != 0).any(axis=0)

    def _rates(self, states: np.ndarray) -> np.ndarray:
        values = self._evaluate(states)
        rates = values[: len(self._reactions)]
        if len(values) > len(rates):
            rates[:, values[-1] != 0] = 0
        if not np.isfinite(rates).all():
            name = self._reactions[np.argwhere(~np.isfinite(rates))[0, 0]].id
            raise Refusal(f"The law of {name!r} is infinite or undefined in a reachable state. Correct the model.")
        return rates

    def project(self) -> Projection:
        rates = self._rates(self.states)
        reaction, source = np.nonzero(rates)
        target, inside = self._find(self.keys[source] + self._step_keys[reaction])
        for counts, steps in zip(self.states, self._steps, strict=True):
            if (counts[source] + steps[reaction] != counts[target])[inside].any():
                raise Refusal("Two states share a key, or a count passes 2^53. Use a sampling backend.")
        rate, size = rates[reaction, source], len(self)
        flow = sparse.csr_array((rate[inside], (target[inside], source[inside])), shape=(size, size))
        return Projection(flow, rates.sum(axis=0), source[~inside], reaction[~inside], rate[~inside])

    def grow(self, projection: Projection, leaked: np.ndarray, threshold: float, room: int, work: float = 0) -> float:
        """Follow the `leaked` probability, jump by jump, and add the states that over `threshold` reaches.

        Returns the probability that was still finding new states when the `room` or our patience ran out.
        Our patience is longer where stopping early would waste a solution of `work` multiplications.
        """
        if len(self) >= self.limit:
            raise too_many(f"would need more than {self.limit:,} states for this model")
        room = min(room, self.limit - len(self))
        states, keys = self.states, self.keys
        source, reaction, mass = projection.leak_from, projection.leak_reaction, leaked
        found = _Findings()
        stale, visits, most_visits = 0, 0, max(_VISITS * room, work / _WORK_PER_VISIT)
        with progress(f"adding to {len(self):,} states", room, lambda _: len(found.keys)):
            while len(mass) and len(found.keys) < room and stale < _STALE_STEPS and visits < most_visits:
                check_time(len(self) + len(found.keys))
                keys, first, mass = _summed(keys[source] + self._step_keys[reaction], mass)
                keep = (mass > threshold) & ~self._find(keys)[1]
                keys, mass, first = keys[keep], mass[keep], first[keep]
                states = states[:, source[first]] + self._steps[:, reaction[first]]
                stale = 0 if found.add(keys, states) else stale + 1
                rates, visits = self._rates(states), visits + len(keys)
                reaction, source = np.nonzero(rates)
                mass = (mass / np.maximum(rates.sum(axis=0), 1e-300))[source] * rates[reaction, source]
        self.keys, first = np.unique(np.concatenate([self.keys, *found.key_blocks]), return_index=True)
        self.states = np.hstack([self.states, *found.state_blocks])[:, first]
        return 0.0 if stale else float(mass.sum())


def _summed(keys: np.ndarray, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each key once, one place where it stands, and its total mass. `np.unique` is slow on so few."""
    order = keys.argsort()
    keys, is_first = keys[order], np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=is_first[1:])
    (firsts,) = is_first.nonzero()
    return keys[firsts], order[firsts], np.add.reduceat(mass[order], firsts)


class _Findings:
    def __init__(self) -> None:
        self.keys: set[int] = set()
        self.key_blocks: list[np.ndarray] = []
        self.state_blocks: list[np.ndarray] = []

    def add(self, keys: np.ndarray, states: np.ndarray) -> bool:
        new = ~np.fromiter(map(self.keys.__contains__, keys.tolist()), bool, len(keys))
        self.keys.update(keys[new].tolist())
        self.key_blocks.append(keys[new])
        self.state_blocks.append(states[:, new])
        return bool(new.any())
