"""Populations that sink below a solver's error and then multiply, so that the error grows back in their place."""

import numpy as np

from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import symbols
from sbmlgen.network.flat_model import Network
from sbmlgen.network.rate_equations import RateEquations

_LOST = 100  # absolute tolerances
_MOST_PROBES = 500
_WORK_ON_GROUPS = 2000  # rows times the square of the number of lost variables


def can_multiply(network: Network) -> bool:
    """Whether some variable helps to make itself, directly or through others, and not by mere conversion."""
    makes: dict[str, set[str]] = {name: set() for name in network.variables}
    gains: dict[str, set[str]] = {}  # for each variable, those that make it at a net gain
    changes = [*(reaction.changes for reaction in network.reactions), *({name: 1} for name in network.rate_rules)]
    for law, change in zip(network.laws, changes, strict=True):
        made = [name for name, by in change.items() if by > 0 and name in makes]
        for read in (name for name in symbols(law) if name in makes):
            makes[read].update(made)
            for name in made if sum(change[name] for name in made) > -change.get(read, 0) else ():
                gains.setdefault(name, set()).add(read)
    for name, makers in gains.items():
        reached, latest = {name}, {name}
        while latest:
            if not makers.isdisjoint(latest):
                return True
            latest = set().union(*(makes[each] for each in latest)) - reached
            reached |= latest
    return False


def can_die_out(network: Network) -> np.ndarray:
    """The largest set of variables that stay at 0 once they all are."""
    empty = np.array([name in network.moving for name in network.variables], bool)
    drift, others = network.remembered(RateEquations).drift, np.where(network.start != 0, network.start, 1.0)
    with np.errstate(all="ignore"):
        while (made := empty & (np.nan_to_num(drift(0.0, np.where(empty, 0.0, others))) > 0)).any():
            empty &= ~made
    return empty & np.array(
        [name in network.reacting or name in network.rate_rules for name in network.variables], bool
    )


def regrowth(job: Job, times: np.ndarray, states: np.ndarray, atols: np.ndarray) -> np.ndarray:
    """For each variable, a bound on the e-folds by which it multiplies after it is lost in the solver's error."""
    network, lost = job.document.network, np.abs(states) < _LOST * atols
    lost &= np.logical_or.accumulate(~lost)
    lost &= (states != 0) | np.array([name not in network.assigned for name in network.variables], bool)
    lost[1:] |= lost[:-1].copy()  # what lets it grow back may begin between two rows
    folds = np.zeros(len(atols))
    if not lost.any():
        return folds
    drift, remaining = network.remembered(RateEquations).drift, times[-1] - np.append(0, times[:-1])
    rows, columns = (part[:: -(len(part) // _MOST_PROBES + 1)] for part in np.nonzero(lost))
    empty, seeded, probes = states[rows].T.copy(), states[rows].T.copy(), np.arange(len(rows))
    empty[columns, probes], seeded[columns, probes] = 0, atols[columns]
    without, within = (drift(times[rows], state)[columns, probes] for state in (empty, seeded))
    np.fmax.at(folds, columns, np.where(without == 0, within / atols[columns] * remaining[rows], 0))
    # Some multiply only together, as the exposed and the infectious do.
    rows = np.flatnonzero(lost.sum(axis=1) > 1)
    for row in rows[:: -(len(rows) * int(lost.sum(axis=1).max()) ** 2 // _WORK_ON_GROUPS + 1)]:
        state = np.where(lost[row], 0.0, states[row])
        group = np.flatnonzero(lost[row] & (drift(times[row], state) == 0))
        seeds = state[:, None] + np.eye(len(state))[:, group] * atols[group]
        slopes = drift(times[row], seeds)[group] / atols[group] if len(group) > 1 else np.zeros((0, 0))
        if slopes.size and np.isfinite(slopes).all():
            rate = np.linalg.eigvals(slopes).real.max()
            folds[group] = np.maximum(folds[group], rate * remaining[row] * (rate > 1e-9 * np.abs(slopes).max()))
    return folds
