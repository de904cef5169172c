"""Follow a model on a backend until it comes to rest, and verify that state against the rate equations."""

import contextlib
import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from sbmlgen.base.advice import option
from sbmlgen.base.errors import NoSolution, Refusal, RunFailed, SimulatorError, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.engine.simulators import Simulators
from sbmlgen.formula.tree import Formula
from sbmlgen.network.flat_model import Feature
from sbmlgen.questions.rest import ALMOST_GONE, AT_THE_ROOT, EMPTY, FLIPPED, NoSteadyState, Rest, flipped_by_rounding
from sbmlgen.questions.steady_disturbances import holds_when_pushed, leaves_for_another, unstable_beside_a_kink
from sbmlgen.questions.steady_equations import Root, SteadyEquations
from sbmlgen.questions.steady_future import (
    FOR_EVER,
    has_a_trigger_ahead,
    last_appointment,
    may_approach_a_limit,
    may_fire_later,
    stays,
)
from sbmlgen.questions.steady_runs import OFF_BEAT, ROWS, Runs, must_rest, places
from sbmlgen.running.choices import Choices
from sbmlgen.sbml.document import Document

_FADED = 25.0  # time constants, after which a transient is below 1e-10
_LONGEST_JUMP, _MOST_ROUNDS, _MOST_LOOKS = 100.0, 16, 3
_MOST_RADIANS = 5e3  # of an oscillation, beyond which waiting longer is pointless
_LOST_IN_ROUNDING = 1e-9  # a net rate, beside the rates that it is the difference of
_TIME_RESOLUTION = 1e-16  # beyond this, the fastest process is lost in the rounding of the time
_DEGENERATE = 1e-8  # the slowest rate beside the fastest, at which a root is too vague to blame a backend
_ROUGH_RTOL = 1e-6
_UNSUPPORTED = (Feature.ALGEBRAIC_RULE, Feature.VARYING_STOICHIOMETRY, Feature.RANDOM_EVENT, Feature.DELAY)


def find_rest(
    document: Document,
    outputs: Sequence[Formula] | None,
    choices: Choices,
    simulators: Simulators,
    *,
    compared: bool = False,
) -> Rest:
    """What no law reads need rest only if `outputs` read it, or are None.

    A backend that rests where the rate equations do not is an error, unless it is to be `compared` with others.
    """
    network = document.network
    for feature in (feature for feature in _UNSUPPORTED if feature in network.features):
        raise Refusal(f"The steady state of a model with {feature.value} is not supported. Ask for a time course.")
    for message in network.notices:
        notice(message)
    # With every value set, a backend need not load the model anew for a run from another state. One that is compared
    # must work out the start by itself.
    runs = Runs(document if compared else document.with_starts(network.start_values), outputs, choices, simulators)
    search = _Search(runs)
    rest = search.closer_look(search.rest())
    if not rest.unreached:
        rest = dataclasses.replace(rest, fading=_fading(runs, rest))
        flipped = flipped_by_rounding(network, rest, network.laws)
        if name := next(itertools.compress([*(r.id for r in network.reactions), *network.rate_rules], flipped), None):
            raise Refusal(
                f"The steady state is not known: for the rate of {name}, {FLIPPED}. Compare with a small amount."
            )
    if not rest.verified and not compared:
        i = int(np.nan_to_num(np.abs(rest.own_state - rest.state) / rest.resolution).argmax())
        raise SimulatorError(
            f"{rest.provenance.backend} comes to rest at {list(network.variables)[i]} = {rest.own_state[i]:.8g}, but "
            f"the rate equations do at {rest.state[i]:.8g}. Try another {option('backend')}."
        )
    if rest.verified and rest.stable and not rest.unreached and leaves_for_another(runs, rest):
        return dataclasses.replace(rest, on_a_border=True)
    return rest


def _fading(runs: Runs, rest: Rest) -> np.ndarray:
    """What was there and is gone, but vanishes ever more slowly."""
    network = runs.network
    gone = (np.abs(rest.state) <= EMPTY * runs.sizes) & (runs.sizes > 0) & runs.equations.free
    gone &= np.array([name not in network.assigned for name in network.variables], bool)
    with np.errstate(all="ignore"):
        speeds = np.abs(runs.equations.drift(rest.time, np.where(gone, ALMOST_GONE, rest.state)))
    return np.asarray(gone & (speeds < ALMOST_GONE**0.8))


class _Search:
    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._powers = np.full(len(runs.sizes), np.nan)  # of the time, by which each net rate fell in the last round
        self._creeping = np.zeros(len(runs.sizes), bool)

    def rest(self) -> Rest:
        runs = self._runs
        start = runs.network.start
        with np.errstate(all="ignore"):
            fastest = _fastest(runs.equations.slopes(0.0, start, runs.scale))
        runs.first_moment = 1 / fastest if fastest else 0.0
        end, path, trouble = 10 * _FADED / fastest if fastest else 1.0, start[None], ""
        if guess := runs.equations.root_near(0.0, start, runs.sizes):
            end = min(10 * _FADED / (max(fastest, np.abs(guess.eigenvalues).max(initial=0)) or 1.0), self._wait(guess))
        end, reached = OFF_BEAT * max(end, 2 * last_appointment(runs)), 0.0
        if guess and (found := self._inside_a_cycle(guess)):
            return found
        for _ in range(_MOST_ROUNDS):
            try:
                longer = runs.follow(runs.document, end, ROWS)
                if reached and runs.equations.rests_by_underflow(end, longer[-1]):  # after too long a step
                    break
                path, reached = longer, end
            except (Refusal, RunFailed) as error:
                if not reached and not isinstance(error, NoSolution):
                    raise
                trouble = (error.cause if isinstance(error, RunFailed) else error).reason.split(". ")[0]
                trouble = (trouble[0].lower() + trouble[1:] if trouble.split()[0].istitle() else trouble).rstrip(".")
                if isinstance(error, NoSolution):
                    trouble = f"it cannot be followed to its end ({trouble})"
                    break
                if not runs.is_oscillating(path[ROWS // 2 :]):
                    raise Refusal(
                        f"Whether the model comes to rest is not known: {runs.behaviour(path, reached)}, and the "
                        f"solver fails on a longer run ({trouble}). Ask for a time course instead."
                    ) from error
                trouble = f"{runs.behaviour(path, reached)}, and the solver cannot follow it much further"
                break
            if (growth := runs.growth.seen_along(path, end)) is not runs.growth:
                runs.growth, runs.equations = growth, SteadyEquations(runs.network, runs.resting, growth)
            path = growth.at_size_of(path, path[-1])
            # A later round has its rows further apart, and so misses the early peaks.
            runs.sizes = np.maximum(runs.sizes, np.abs(np.nan_to_num(path, posinf=0)).max(axis=0))
            runs.sizes = np.minimum(runs.sizes, runs.largest)
            runs.path = path
            self._note_creep(path, end)
            if isinstance(verdict := self._judge(path, end), Rest):
                if (verdict.eigenvalues == 0).sum() > 1 and self._creeping.any():
                    names = abridge(itertools.compress(runs.network.variables, self._creeping))
                    raise NoSteadyState(
                        f"No steady state was found, as {names} keeps creeping: its rate fades no faster than 1/t. "
                        "Leave it out of what you select, or ask for a time course."
                    )
                return verdict
            if not verdict:
                break
            end = min(max(verdict, 3 * end), _LONGEST_JUMP * end, self._latest_time(path[-1], end))
        return self._unreached(path, reached, trouble or runs.behaviour(path, reached))

    def _note_creep(self, path: np.ndarray, end: float) -> None:
        """A rate that fades as 1/t, or more slowly, adds up without bound, however little that shows in the amount."""
        runs = self._runs
        rows = np.where(np.abs(path) > EMPTY * runs.sizes, path, 0.0)[[ROWS // 2, -1]]
        with np.errstate(all="ignore"):
            earlier, later = (runs.equations.drift(time, row) for time, row in zip((end / 2, end), rows, strict=True))
            seen = np.abs(later) > AT_THE_ROOT * runs.equations.turnover(end, rows[1])
            powers = np.where(seen, np.log2(earlier / later), np.nan)
            steady_fade = (np.abs(powers - self._powers) < 0.02) & (powers > 0.05) & (powers < 1.02)
        self._creeping, self._powers = np.where(seen, steady_fade, self._creeping), powers

    def closer_look(self, rest: Rest) -> Rest:
        """Far below its peak, an amount is too coarsely seen to tell two steady states apart. So look again."""
        runs = self._runs
        for _ in range(_MOST_LOOKS):
            if rest.unreached or runs.growth or not rest.stable or not rest.verified:
                break
            coarse = (EMPTY * runs.sizes > 10 * AT_THE_ROOT * np.abs(rest.state)) & runs.equations.free
            gap = np.copysign(10 * runs.tolerance(rest.state), runs.network.start - rest.state) * coarse
            if not (unsure := runs.equations.change_sign_beside(rest.time, rest.state, gap)).any():
                break
            runs.largest = np.where(unsure, np.abs(gap), runs.largest)
            runs.sizes = np.minimum(runs.sizes, runs.largest)
            rest = self.rest()
        return rest

    def _inside_a_cycle(self, root: Root) -> Rest | None:
        """Around an unstable focus, a rough run is enough to see whether the model oscillates for good."""
        runs = self._runs
        if runs.has_clock or root.growth <= 0 or not root.eigenvalues[root.eigenvalues.real.argmax()].imag:
            return None
        if not root.uncertainty < 1e-9 or (root.state < 0)[runs.network.start >= 0].any():
            return None
        radian, sizes = 1 / abs(root.eigenvalues[root.eigenvalues.real.argmax()].imag), runs.sizes
        end = min(max(_FADED / 2 / root.growth, 60 * radian), _MOST_RADIANS * radian)
        with contextlib.suppress(Refusal, RunFailed):
            path = runs.follow(runs.document, end, ROWS, _ROUGH_RTOL)
            runs.sizes, late = np.maximum(sizes, np.abs(path).max(axis=0)), path[ROWS // 2 :]
            if runs.is_oscillating(late) and runs.repeats(late) and (found := self._confirmed(root, end)).verified:
                return dataclasses.replace(found, unreached=runs.behaviour(path, end))
        runs.sizes = sizes
        return None

    def _wait(self, root: Root) -> float:
        """For a change to fade, or for one the size of rounding to grow."""
        if root.growth > 0:
            return max(2 * _FADED / root.growth, *(5 / np.abs(root.eigenvalues[root.eigenvalues != 0])))
        return 2 * _FADED / root.slowest if root.slowest else np.inf

    def _latest_time(self, state: np.ndarray, end: float) -> float:
        """Before a growing compartment overflows."""
        folds = self._runs.growth.folds(state)
        return end * max(300 / folds, 1.0) if folds else np.inf

    def _judge(self, path: np.ndarray, end: float) -> "Rest | float":
        """The steady state, or else the time to follow the model for, which is 0 if that would be pointless."""
        runs = self._runs
        state, late = path[-1], path[ROWS // 2 :]
        root = runs.equations.root_near(end, state, runs.sizes)
        if runs.is_oscillating(late):
            root = root or runs.equations.root_near(end, runs.centre(late), runs.sizes)
            return self._judge_oscillation(path, end, root)
        if (root is None or root.uncertainty > 1e-3) and self._outgrows_rounding(late, end):
            return 0.0
        is_last_round = 0 < runs.first_moment < _TIME_RESOLUTION * end and not runs.has_clock
        if root is None:
            return 0.0 if is_last_round or self._only_piles_up(path, end) else np.inf
        far, near = runs.distance(late[[0, -1]], root.state)
        if is_last_round and not root.eigenvalues.all() and far > 1:
            if near < min(far, 1e3) and runs.distance(late[0], state) <= 1e3:  # creeping, as t^(-1/3) does
                return self._rest(root, state, end, stable=root.growth <= 0 and holds_when_pushed(runs, root, end))
            if runs.distance(late[0], state) > 1e3:
                return 0.0
        at_rest, at_root = runs.distance(late, state).max() <= 1, runs.distance(state, root.state) <= 1
        if not (at_root or at_rest) or not stays(runs, root.state, end) or may_fire_later(runs, path, end):
            return np.inf if runs.has_clock or not root.eigenvalues.all() else self._wait(root)
        if runs.network.events and has_a_trigger_ahead(runs.network, state, root.state, end):
            return np.inf
        if at_root and root.growth < 0 and runs.distance(late[-ROWS // 10 :], root.state).max() <= 10:
            return self._rest(root, state, end, stable=True)
        if root.growth > 0 and ((root.state == 0) & (state > 0) & (runs.equations.drift(end, state) > 0)).any():
            return np.inf  # a population that has all but died out is growing back
        # It may yet leave, or be creeping.
        wait = 2 * _FADED / (root.growth if root.growth > 0 else root.slowest or np.inf)
        wait = max(wait, self._slowest_reaction(state, end) if not root.eigenvalues.all() else 0)
        if not at_rest or end < 0.999 * wait:
            return np.inf if not at_rest else wait
        if not at_root and not root.eigenvalues.all() and not is_last_round and not runs.has_clock:
            return np.inf  # until the last traces are gone, Newton's method slides along a line of roots
        if not at_root:
            return self._rest(root, state, end, stable=root.growth < 0, verified=False)
        return self._rest(root, state, end, stable=root.growth <= 0 and holds_when_pushed(runs, root, end))

    def _only_piles_up(self, path: np.ndarray, end: float) -> bool:
        """Whether all that still moves, long after the rest has settled, are products that no law reads."""
        runs = self._runs
        moving, early = runs.moving(path), path[1]
        settled = np.abs(path[-1] - early) <= runs.tolerance(path[-1])
        settled[places(runs.network, moving)] = True
        unread = must_rest(runs.network, ()).isdisjoint(moving)
        if not (moving and unread and settled[runs.equations.free].all()):
            return False
        # A product of a conserved pool stops when that is used up, however slowly.
        gain = np.zeros(len(settled))
        gain[places(runs.network, moving)] = (path[-1] - early)[places(runs.network, moving)]
        possible = runs.equations.with_totals_of(np.zeros(len(gain)), gain, np.ones(len(gain)))
        return bool(np.abs(possible - gain).max() <= 1e-6 * np.abs(gain).max()) and stays(runs, path[-1], end)

    def _outgrows_rounding(self, late: np.ndarray, end: float) -> bool:
        """Whether a variable still grows, so slowly that it would soon rest only because its net rate rounds to 0."""
        runs = self._runs
        state = late[-1]
        growing = (np.abs(state) - np.abs(late[0]) > 1e3 * runs.tolerance(state)) & runs.equations.free
        hidden = np.abs(runs.equations.drift(end, state)) < _LOST_IN_ROUNDING * runs.equations.turnover(end, state)
        return bool(growing.any() and hidden[growing].all() and end * _LOST_IN_ROUNDING > runs.first_moment / 100)

    def _judge_oscillation(self, path: np.ndarray, end: float, root: Root | None) -> "Rest | float":
        runs = self._runs
        repeats = runs.repeats(late := path[ROWS // 2 :])
        if root is None:
            return 0.0 if repeats or runs.reversals(late) > ROWS // 5 else np.inf
        radians = end * max(np.abs(root.eigenvalues.imag).max(initial=0), runs.reversals(late) * 2 * np.pi / end)
        if not stays(runs, root.state, end) or runs.has_delays and may_fire_later(runs, path, end):
            return np.inf if radians < _MOST_RADIANS and stays(runs, root.state, FOR_EVER**0.5) else 0.0
        far, near = (runs.distance(part, root.state).max() for part in np.array_split(late, 2))
        # So close that the rate equations are linear, and closing in as their eigenvalues say.
        if root.growth < 0 and near <= 1e3 and near <= far * np.exp(root.growth * end / 8):
            return self._confirmed(root, end)
        if radians > _MOST_RADIANS:
            return 0.0
        wait = 0.5 * self._wait(root) if root.growth else _MOST_RADIANS * end / radians
        if end < 0.999 * wait:
            return min(wait, 1.01 * _MOST_RADIANS * end / radians)
        return 0.0 if repeats else 3 * end

    def _slowest_reaction(self, state: np.ndarray, time: float) -> float:
        """The time in which the slowest reaction would visibly change an amount, if nothing undid it."""
        runs = self._runs
        flows = np.abs(runs.network.stoichiometry * runs.equations.rates(state, time)[: len(runs.network.reactions)])
        present = (np.abs(state) > 10 * runs.tolerance(state)) & runs.equations.free
        running = runs.equations.rates(np.where(present | ~runs.equations.free, state, 0.0), time) != 0
        speeds = (flows[present] / np.abs(state[present])[:, None]).max(axis=0, initial=0)[running[: flows.shape[1]]]
        return float(1 / speeds[speeds > 0].min()) if speeds.any() else 0.0

    def _rest(self, root: Root, own: np.ndarray, time: float, *, stable: bool, verified: bool = True) -> Rest:
        runs = self._runs
        if not runs.network.events and not runs.growth:  # Newton's method kept the backend's totals
            kept = runs.equations.with_totals_of(runs.network.start, own, runs.scale)
            if (np.abs(kept - own) > 10 * AT_THE_ROOT * runs.scale).any():
                root, verified = runs.equations.root_near(time, kept, runs.sizes) or root, False
        state = np.where(runs.equations.free, root.state, own)
        resolution = np.where(runs.equations.free, runs.tolerance(state), np.inf)
        eigenvalues = root.eigenvalues
        if stable and (beside := unstable_beside_a_kink(runs, state, time)) is not None:
            stable, eigenvalues = False, beside
        found = Rest(state, own, resolution, time, stable, eigenvalues, runs.provenance)
        return dataclasses.replace(found, verified=verified, growth=runs.growth)

    def _confirmed(self, root: Root, time: float) -> Rest:
        """Our root counts as the backend's only if the backend, started there, stays."""
        runs = self._runs
        rates = np.abs(root.eigenvalues[root.eigenvalues != 0])
        span = min(3 / root.growth if root.growth > 0 else np.inf, 3 / rates.min() if rates.size else time or 1.0)
        own = runs.follow_from(root.state, time, min(span, self._latest_time(root.state, time) / 2))[-1]
        own = np.where(runs.equations.free, own, root.state)
        circles = not root.growth and root.eigenvalues.all()
        stable = root.growth < 0 or bool(circles) and holds_when_pushed(runs, root, time)
        return self._rest(root, own, time, stable=stable, verified=bool(runs.distance(own, root.state) <= 1))

    def _unreached(self, path: np.ndarray, end: float, behaviour: str) -> Rest:
        """A steady state that the model does not run into. It must be one that rounding alone cannot have made."""
        runs = self._runs
        start, late = runs.network.start, path[len(path) // 2 :]
        runaway = not runs.is_oscillating(late) and not runs.growth
        if runaway:
            runs.sizes = np.abs(np.nan_to_num(start))
        triggers = runs.network.evaluator([event.trigger for event in runs.network.events])
        early = [start, *path[1:2]] if not runs.has_clock and not runs.growth else []
        never_negative = (start >= 0) & (runaway | (path.min(axis=0) > -1e-3 * runs.sizes - 1e-300))
        for guess in early if runaway else [runs.centre(late), path[-1], *early]:
            root = runs.equations.root_near(end, guess, np.maximum(runs.sizes, np.abs(guess)))
            if root is None or not root.uncertainty < 1e-9 or (root.state < 0)[never_negative].any():
                continue
            if runaway and not root.eigenvalues.all():  # one of many, or just where the rates underflow
                continue
            if stays(runs, root.state, end) and (triggers(root.state, end) == triggers(late.T, end).T).all():
                found, rates = self._confirmed(root, end), np.abs(root.eigenvalues)
                if found.verified or rates.min(initial=np.inf) > _DEGENERATE * rates.max(initial=0):
                    return dataclasses.replace(found, unreached=behaviour)
        unread = [name for name in runs.moving(path) if name not in must_rest(runs.network, ())]
        remedy = "Ask for a time course instead."
        if unread and len(runs.moving(path)) == len(unread):
            remedy = f"No law reads {abridge(unread)}, so leave that out of what you select, or ask for a time course."
        if runaway and may_approach_a_limit(runs):
            raise NoSteadyState(
                f"No steady state was found, as the rates or volumes never stop changing: {behaviour}. The model may "
                "still approach one. Ask for a time course instead."
            )
        raise NoSteadyState(f"The model runs into no steady state: {behaviour}. {remedy}")


def _fastest(slopes: np.ndarray) -> float:
    return float(np.abs(np.linalg.eigvals(np.nan_to_num(slopes, posinf=0, neginf=0))).max(initial=0))
