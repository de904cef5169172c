"""Follow a model on a backend until it comes to rest, and verify that state against the rate equations."""

import contextlib
import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np

from sbmlgen.base.advice import option
from sbmlgen.base.errors import NoSolution, Refusal, RunFailed, SimulatorError, abridge
from sbmlgen.base.feedback import notice, notices_to
from sbmlgen.corrections.ode_settings import MARGIN
from sbmlgen.engine.job import DEFAULT_RTOL
from sbmlgen.engine.registry import find_method
from sbmlgen.engine.simulators import Simulators
from sbmlgen.formula.bounds import bounds
from sbmlgen.formula.tree import COMPARISONS, STEPPED, Formula, reads_time, symbol, symbols
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.network.outputs import Output
from sbmlgen.questions.rest import AT_THE_ROOT, EMPTY, NoSteadyState, Rest
from sbmlgen.questions.steady_equations import Root, SteadyEquations
from sbmlgen.questions.steady_growth import MAGNIFICATIONS, Growth
from sbmlgen.results.provenance import Provenance
from sbmlgen.running.carrying_out import sample
from sbmlgen.running.choices import Choices
from sbmlgen.running.plan import plan
from sbmlgen.running.recording import unplanned_job
from sbmlgen.sbml.continuation import CLOCK_OFFSET, continued, without_events
from sbmlgen.sbml.document import Document

_NUDGE = 1e-9  # of a start value, about a solver's error
_FADED = 25.0  # time constants, after which a transient is below 1e-10
_ROWS, _LONGEST_JUMP, _MOST_ROUNDS, _MOST_LOOKS = 200, 100.0, 16, 3
_MOST_RADIANS = 5e3  # of an oscillation, beyond which waiting longer is pointless
_SECONDS = 60.0  # for one solution, unless a timeout is set
_LOST_IN_ROUNDING = 1e-9  # a net rate, beside the rates that it is the difference of
_TIME_RESOLUTION = 1e-16  # beyond this, the fastest process is lost in the rounding of the time
_DEGENERATE = 1e-8  # the slowest rate beside the fastest, at which a root is too vague to blame a backend
_OFF_BEAT = 1 + 0.01 * np.pi  # so that the rows do not keep step with a daily rhythm, and hide it
_ROUGH_RTOL = 1e-6
_FOR_EVER = 1e300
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
    search = _Search(document if compared else document.with_starts(network.start_values), outputs, choices, simulators)
    rest = search.closer_look(search.rest())
    if not rest.verified and not compared:
        i = int(np.nan_to_num(np.abs(rest.own_state - rest.state) / rest.resolution).argmax())
        raise SimulatorError(
            f"{rest.provenance.backend} comes to rest at {list(network.variables)[i]} = {rest.own_state[i]:.8g}, but "
            f"the rate equations do at {rest.state[i]:.8g}. Try another {option('backend')}."
        )
    if rest.verified and rest.stable and not rest.unreached and search.leaves_for_another(rest):
        return dataclasses.replace(rest, on_a_border=True)
    return rest


def _must_rest(network: Network, outputs: Sequence[Formula] | None) -> set[str]:
    formulas = [*network.laws, *(formula for event in network.events for formula in event.formulas)]
    return set(network.moving if outputs is None else network.moving & {*symbols(*formulas, *outputs)})


class _Search:
    def __init__(
        self, document: Document, outputs: Sequence[Formula] | None, choices: Choices, simulators: Simulators
    ) -> None:
        self._document, self._network, self._simulators = document, document.network, simulators
        self._choices = dataclasses.replace(
            choices, method=find_method("ode"), timeout=choices.timeout or _SECONDS, given=frozenset()
        )
        self._resting, self._growth = _must_rest(self._network, outputs), Growth(self._network)
        self._columns = tuple(Output(name, symbol(name), "formula") for name in self._network.variables)
        self.equations = SteadyEquations(self._network, self._resting, self._growth)
        self._sizes = np.abs(np.nan_to_num(self._network.start))
        self._has_clock = Feature.TIMED_LAW in self._network.features or bool(self._network.events)
        self._largest = np.full(len(self._sizes), np.inf)  # the size by which each is judged, at most
        self._has_delays = Feature.EVENT_DELAY in self._network.features
        self._provenance: Provenance
        self._first_moment, self._path = 0.0, self._network.start[None]

    def _follow(self, document: Document, end: float, rows: int = 1, rtol: float = DEFAULT_RTOL) -> np.ndarray:
        """The backend's states, a row per time."""
        job = dataclasses.replace(unplanned_job(document, self._columns, None, DEFAULT_RTOL), rtol=rtol)
        job = dataclasses.replace(job, atol=min(job.atol, MARGIN * rtol * self._largest.min(initial=np.inf)))
        with notices_to(lambda made_needless_by_the_verification: None):
            result = sample(plan(dataclasses.replace(job, t_end=end, points=rows + 1), self._choices), self._simulators)
        self._provenance = result.provenance
        return result.values[0][:, : len(self._columns)]

    def _follow_from(self, state: np.ndarray, time: float, span: float, rows: int = 1) -> np.ndarray:
        """The backend's states from `state` on, once all events are over."""
        document = self._document
        if self._has_clock:
            document = continued(without_events(document), None, shift_time=True)
            document = document.with_starts({CLOCK_OFFSET: time} if CLOCK_OFFSET in document.quantities else {})
        starts = {**self._network.constants, **dict(zip(self._network.variables, state.tolist(), strict=True))}
        return self._growth.at_size_of(self._follow(document.with_starts(starts), span, rows), state)

    @property
    def _scale(self) -> np.ndarray:
        return np.where(self._sizes > 0, self._sizes, self._sizes.max(initial=0) or 1.0)

    def tolerance(self, state: np.ndarray) -> np.ndarray:
        return np.asarray(AT_THE_ROOT * np.abs(state) + EMPTY * self._sizes + 1e-300)

    def _distance(self, states: np.ndarray, state: np.ndarray) -> np.ndarray:
        """In tolerances."""
        return np.asarray((np.abs(states - state) / self.tolerance(state))[..., self.equations.free].max(-1, initial=0))

    def rest(self) -> Rest:
        start = self._network.start
        with np.errstate(all="ignore"):
            fastest = _fastest(self.equations.slopes(0.0, start, self._scale))
        self._first_moment = 1 / fastest if fastest else 0.0
        end, path, trouble = 10 * _FADED / fastest if fastest else 1.0, start[None], ""
        if guess := self.equations.root_near(0.0, start, self._sizes):
            end = min(10 * _FADED / (max(fastest, np.abs(guess.eigenvalues).max(initial=0)) or 1.0), self._wait(guess))
        end, reached = _OFF_BEAT * max(end, 2 * self._last_appointment()), 0.0
        if guess and (found := self._inside_a_cycle(guess)):
            return found
        for _ in range(_MOST_ROUNDS):
            try:
                longer = self._follow(self._document, end, _ROWS)
                if reached and self.equations.rests_by_underflow(end, longer[-1]):  # after too long a step
                    break
                path, reached = longer, end
            except (Refusal, RunFailed) as error:
                if not reached and not isinstance(error, NoSolution):
                    raise
                trouble = (error.cause if isinstance(error, RunFailed) else error).reason.split(". ")[0]
                trouble = trouble[0].lower() + trouble[1:].rstrip(".")
                if isinstance(error, NoSolution):
                    trouble = f"it cannot be followed to its end ({trouble})"
                    break
                if not self._is_oscillating(path[_ROWS // 2 :]):
                    raise Refusal(
                        f"Whether the model comes to rest is not known: {self._behaviour(path, reached)}, and the "
                        f"solver fails on a longer run ({trouble}). Ask for a time course instead."
                    ) from error
                trouble = ""
                break
            if (growth := self._growth.seen_along(path, end)) is not self._growth:
                self._growth, self.equations = growth, SteadyEquations(self._network, self._resting, growth)
            path = growth.at_size_of(path, path[-1])
            # A later round has its rows further apart, and so misses the early peaks.
            self._sizes = np.maximum(self._sizes, np.abs(np.nan_to_num(path, posinf=0)).max(axis=0))
            self._sizes = np.minimum(self._sizes, self._largest)
            self._path = path
            if isinstance(verdict := self._judge(path, end), Rest):
                return verdict
            if not verdict:
                break
            end = min(max(verdict, 3 * end), _LONGEST_JUMP * end, self._latest_time(path[-1], end))
        return self._unreached(path, reached, trouble or self._behaviour(path, reached))

    def closer_look(self, rest: Rest) -> Rest:
        """Far below its peak, an amount is too coarsely seen to tell two steady states apart. So look again."""
        for _ in range(_MOST_LOOKS):
            if rest.unreached or self._growth or not rest.stable or not rest.verified:
                break
            coarse = (EMPTY * self._sizes > 10 * AT_THE_ROOT * np.abs(rest.state)) & self.equations.free
            gap = np.copysign(10 * self.tolerance(rest.state), self._network.start - rest.state) * coarse
            if not (unsure := self.equations.change_sign_beside(rest.time, rest.state, gap)).any():
                break
            self._largest = np.where(unsure, np.abs(gap), self._largest)
            self._sizes = np.minimum(self._sizes, self._largest)
            rest = self.rest()
        return rest

    def _inside_a_cycle(self, root: Root) -> Rest | None:
        """Around an unstable focus, a rough run is enough to see whether the model oscillates for good."""
        if self._has_clock or root.growth <= 0 or not root.eigenvalues[root.eigenvalues.real.argmax()].imag:
            return None
        if not root.uncertainty < 1e-9 or (root.state < 0)[self._network.start >= 0].any():
            return None
        radian, sizes = 1 / abs(root.eigenvalues[root.eigenvalues.real.argmax()].imag), self._sizes
        end = min(max(_FADED / 2 / root.growth, 60 * radian), _MOST_RADIANS * radian)
        with contextlib.suppress(Refusal, RunFailed):
            path = self._follow(self._document, end, _ROWS, _ROUGH_RTOL)
            self._sizes, late = np.maximum(sizes, np.abs(path).max(axis=0)), path[_ROWS // 2 :]
            if self._is_oscillating(late) and self._repeats(late) and (found := self._confirmed(root, end)).verified:
                return dataclasses.replace(found, unreached=self._behaviour(path, end))
        self._sizes = sizes
        return None

    def _wait(self, root: Root) -> float:
        """For a change to fade, or for one the size of rounding to grow."""
        if root.growth > 0:
            return max(2 * _FADED / root.growth, *(5 / np.abs(root.eigenvalues[root.eigenvalues != 0])))
        return 2 * _FADED / root.slowest if root.slowest else np.inf

    def _last_appointment(self) -> float:
        """The latest time for which an event is set, with the longest delay."""
        network = self._network
        delays = network.evaluator([event.delay for event in network.events])(network.start)
        times = network.evaluator([time for event in network.events for time in event.deadlines])(network.start)
        return float(sum(np.max(values[np.isfinite(values)], initial=0) for values in (delays, times)))

    def _may_fire_later(self, path: np.ndarray, end: float) -> bool:
        """Whether an event that is set for a time, or was triggered along `path`, may fire near `end` or after it."""
        network, times = self._network, np.linspace(0, end, len(path))
        if end < 2 * self._last_appointment() or not self._has_delays:
            return end < 2 * self._last_appointment()
        fixed = {name: (value, value) for name, value in network.constants.items()}
        lows, highs = (edge.accumulate(path[::-1])[::-1].T for edge in (np.minimum, np.maximum))
        onwards = fixed | dict(zip(network.variables, zip(lows, highs, strict=True), strict=True))
        triggers = bounds([event.trigger for event in network.events], onwards, (times, end))
        open_rows = np.flatnonzero(np.any([np.broadcast_to(a != b, times.shape) for a, b in triggers], axis=0))
        last = times[min(open_rows.max(initial=0) + 1, len(times) - 1)]
        so_far = fixed | dict(
            zip(network.variables, zip(lows[:, 0], np.maximum(highs[:, 0], self._sizes), strict=True), strict=True)
        )
        delays = np.array([high for _, high in bounds([event.delay for event in network.events], so_far, (0, last))])
        if not np.isfinite(delays).all():  # as for 1/X from X = 0
            delays = network.evaluator([event.delay for event in network.events])(path.T, np.minimum(times, last))
        return bool(last + delays[np.isfinite(delays)].max(initial=0) > end / 2)

    def _latest_time(self, state: np.ndarray, end: float) -> float:
        """Before a growing compartment overflows."""
        folds = self._growth.folds(state)
        return end * max(300 / folds, 1.0) if folds else np.inf

    def _judge(self, path: np.ndarray, end: float) -> "Rest | float":
        """The steady state, or else the time to follow the model for, which is 0 if that would be pointless."""
        state, late = path[-1], path[_ROWS // 2 :]
        root = self.equations.root_near(end, state, self._sizes)
        if self._is_oscillating(late):
            root = root or self.equations.root_near(end, late.mean(axis=0), self._sizes)
            return self._judge_oscillation(path, end, root)
        if (root is None or root.uncertainty > 1e-3) and self._outgrows_rounding(late, end):
            return 0.0
        is_last_round = 0 < self._first_moment < _TIME_RESOLUTION * end and not self._has_clock
        if root is None:
            return 0.0 if is_last_round or self._only_piles_up(path, end) else np.inf
        far, near = self._distance(late[[0, -1]], root.state)
        if is_last_round and not root.eigenvalues.all() and far > 1:
            if near < min(far, 1e3) and self._distance(late[0], state) <= 1e3:  # creeping, as t^(-1/3) does
                return self._rest(root, state, end, stable=root.growth <= 0 and self._holds_when_pushed(root, end))
            if self._distance(late[0], state) > 1e3:
                return 0.0
        at_rest, at_root = self._distance(late, state).max() <= 1, self._distance(state, root.state) <= 1
        if not (at_root or at_rest) or not self._stays(root.state, end) or self._may_fire_later(path, end):
            return np.inf if self._has_clock or not root.eigenvalues.all() else self._wait(root)
        if at_root and root.growth < 0 and self._distance(late[-_ROWS // 10 :], root.state).max() <= 10:
            return self._rest(root, state, end, stable=True)
        # It may yet leave, or be creeping.
        wait = 2 * _FADED / (root.growth if root.growth > 0 else root.slowest or np.inf)
        wait = max(wait, self._slowest_reaction(state, end) if not root.eigenvalues.all() else 0)
        if not at_rest or end < 0.999 * wait:
            return np.inf if not at_rest else wait
        if not at_root and not root.eigenvalues.all() and not is_last_round and not self._has_clock:
            return np.inf  # until the last traces are gone, Newton's method slides along a line of roots
        if not at_root:
            return self._rest(root, state, end, stable=root.growth < 0, verified=False)
        return self._rest(root, state, end, stable=root.growth <= 0 and self._holds_when_pushed(root, end))

    def _only_piles_up(self, path: np.ndarray, end: float) -> bool:
        """Whether all that still moves, long after the rest has settled, are products that no law reads."""
        moving, early = self._moving(path), path[1]
        settled = np.abs(path[-1] - early) <= self.tolerance(path[-1])
        settled[_places(self._network, moving)] = True
        unread = _must_rest(self._network, ()).isdisjoint(moving)
        return bool(moving) and unread and bool(settled[self.equations.free].all()) and self._stays(path[-1], end)

    def _outgrows_rounding(self, late: np.ndarray, end: float) -> bool:
        """Whether a variable still grows, so slowly that it would soon rest only because its net rate rounds to 0."""
        state = late[-1]
        growing = (np.abs(state) - np.abs(late[0]) > 1e3 * self.tolerance(state)) & self.equations.free
        hidden = np.abs(self.equations.drift(end, state)) < _LOST_IN_ROUNDING * self.equations.turnover(end, state)
        return bool(growing.any() and hidden[growing].all() and end * _LOST_IN_ROUNDING > self._first_moment / 100)

    def _judge_oscillation(self, path: np.ndarray, end: float, root: Root | None) -> "Rest | float":
        repeats = self._repeats(late := path[_ROWS // 2 :])
        if root is None:
            return 0.0 if repeats or self._reversals(late) > _ROWS // 5 else np.inf
        radians = end * max(np.abs(root.eigenvalues.imag).max(initial=0), self._reversals(late) * 2 * np.pi / end)
        if not self._stays(root.state, end) or self._has_delays and self._may_fire_later(path, end):
            return np.inf if radians < _MOST_RADIANS and self._stays(root.state, _FOR_EVER**0.5) else 0.0
        far, near = (self._distance(part, root.state).max() for part in np.array_split(late, 2))
        # So close that the rate equations are linear, and closing in as their eigenvalues say.
        if root.growth < 0 and near <= 1e3 and near <= far * np.exp(root.growth * end / 8):
            return self._confirmed(root, end)
        if radians > _MOST_RADIANS:
            return 0.0
        wait = 0.5 * self._wait(root) if root.growth else _MOST_RADIANS * end / radians
        if end < 0.999 * wait:
            return min(wait, 1.01 * _MOST_RADIANS * end / radians)
        return 0.0 if repeats else 3 * end

    def _repeats(self, path: np.ndarray) -> bool:
        """Whether its two halves cover the same range; only roughly, as a peak can fall between the rows."""
        first, second = (part[:, self.equations.free] for part in np.array_split(path, 2))
        reach = np.ptp(path[:, self.equations.free], axis=0) + self.tolerance(path[-1])[self.equations.free]
        return all((np.abs(edge(first, 0) - edge(second, 0)) <= 0.1 * reach).all() for edge in (np.min, np.max))

    def _reversals(self, path: np.ndarray) -> int:
        """How often the variable that does so most changes its direction."""
        steps, least = np.diff(path, axis=0), self.tolerance(path[-1])
        signs = (np.sign(step[np.abs(step) > gap]) for step, gap in zip(steps.T, least, strict=True))
        return max(
            (int(np.count_nonzero(np.diff(s))) for s, free in zip(signs, self.equations.free, strict=True) if free),
            default=0,
        )

    def _is_oscillating(self, path: np.ndarray) -> bool:
        return self._reversals(path) >= 4

    def _stays(self, state: np.ndarray, time: float) -> bool:
        """Whether no later time can fire an event or change a law, by bounds over all of them."""
        network = self._network
        if self._growth and not self._is_the_same_when_larger(state, time):
            return False
        if not self._has_clock:
            return True
        values = {**network.constants, **dict(zip(network.variables, state.tolist(), strict=True))}
        fixed = {name: (value, value) for name, value in values.items()}
        triggers = bounds([event.trigger for event in network.events], fixed, (time / 2, _FOR_EVER))
        laws = bounds(network.laws, fixed, (time, _FOR_EVER))
        changes = np.abs(np.hstack([network.stoichiometry, _driven(network)]))
        swing = changes @ np.array([np.nan_to_num(high - low, nan=np.inf) for low, high in laws], float)
        allowed = EMPTY * (self.equations.turnover(time, state) + self._sizes / time)
        return all(low == high for low, high in triggers) and bool((swing <= allowed)[self.equations.free].all())

    def _is_the_same_when_larger(self, state: np.ndarray, time: float) -> bool:
        """Whether growth alone will neither fire an event nor change how fast a concentration moves."""
        triggers = self._network.evaluator([event.trigger for event in self._network.events])
        drift, turnover = self.equations.drift(time, state), self.equations.turnover(time, state)
        for larger in (self._growth.magnified(state, factor) for factor in MAGNIFICATIONS):
            with np.errstate(all="ignore"):
                change = np.abs(self.equations.drift(time, larger) * state / larger - drift)
            if (change > AT_THE_ROOT * turnover)[np.isfinite(change)].any() or (
                triggers(larger, time) != triggers(state, time)
            ).any():
                return False
        return True

    def _slowest_reaction(self, state: np.ndarray, time: float) -> float:
        """The time in which the slowest reaction would visibly change an amount, if nothing undid it."""
        flows = np.abs(self._network.stoichiometry * self.equations.rates(state, time)[: len(self._network.reactions)])
        present = (np.abs(state) > 10 * self.tolerance(state)) & self.equations.free
        running = self.equations.rates(np.where(present | ~self.equations.free, state, 0.0), time) != 0
        speeds = (flows[present] / np.abs(state[present])[:, None]).max(axis=0, initial=0)[running[: flows.shape[1]]]
        return float(1 / speeds[speeds > 0].min()) if speeds.any() else 0.0

    def _holds_when_pushed(self, root: Root, end: float) -> bool:
        """Where eigenvalues cannot tell, a small change along each neutral direction must not grow tenfold."""
        scale = self._scale
        circling = np.flatnonzero((root.eigenvalues.real == 0) & (root.eigenvalues.imag > 0))
        if not all(self._spirals_in(root, int(k), end) for k in circling[:2]):
            return False
        for direction in root.directions.real.T[root.eigenvalues == 0][:4]:
            push = 1e-3 * direction / (np.abs(direction / scale).max() or 1.0)
            for pushed in (root.state + push, root.state - push):
                if (pushed >= -1e-12 * scale)[root.state >= 0].all():
                    pushed = np.where(root.state >= 0, np.maximum(pushed, 0), pushed)
                    speed = np.abs(self.equations.drift(end, pushed) / scale).max()
                    try:
                        moved = self._follow_from(pushed, end, min(1 / speed, 1e9 * end))[-1] if speed else pushed
                    except (Refusal, RunFailed):
                        return False
                    if (np.abs(moved - root.state) / scale)[self.equations.free].max(initial=0) > 1e-2:
                        return False
        return True

    def _spirals_in(self, root: Root, k: int, end: float) -> bool:
        """Whether an oscillation that the eigenvalues neither damp nor feed has faded after 300 periods."""
        direction, free = root.directions[:, k].real, self.equations.free
        pushed = root.state + 0.03 * direction / np.abs(direction / self._scale).max()
        try:
            path = self._follow_from(pushed, end, _OFF_BEAT * 600 * np.pi / root.eigenvalues[k].imag, 4000)
        except (Refusal, RunFailed):
            return False
        first, *_, last = (np.ptp(part / self._scale, axis=0)[free].max() for part in np.array_split(path, 10))
        return bool(last < 0.95 * first)

    def _rest(self, root: Root, own: np.ndarray, time: float, *, stable: bool, verified: bool = True) -> Rest:
        if not self._network.events and not self._growth:  # Newton's method kept the backend's totals
            kept = self.equations.with_totals_of(self._network.start, own, self._scale)
            if (np.abs(kept - own) > 10 * AT_THE_ROOT * self._scale).any():
                root, verified = self.equations.root_near(time, kept, self._sizes) or root, False
        state = np.where(self.equations.free, root.state, own)
        resolution = np.where(self.equations.free, self.tolerance(state), np.inf)
        found = Rest(state, own, resolution, time, stable, root.eigenvalues, self._provenance)
        return dataclasses.replace(found, verified=verified, growth=self._growth)

    def _confirmed(self, root: Root, time: float) -> Rest:
        """Our root counts as the backend's only if the backend, started there, stays."""
        rates = np.abs(root.eigenvalues[root.eigenvalues != 0])
        span = min(3 / root.growth if root.growth > 0 else np.inf, 3 / rates.min() if rates.size else time or 1.0)
        own = self._follow_from(root.state, time, min(span, self._latest_time(root.state, time) / 2))[-1]
        own = np.where(self.equations.free, own, root.state)
        circles = not root.growth and root.eigenvalues.all()
        stable = root.growth < 0 or bool(circles) and self._holds_when_pushed(root, time)
        return self._rest(root, own, time, stable=stable, verified=bool(self._distance(own, root.state) <= 1))

    def _unreached(self, path: np.ndarray, end: float, behaviour: str) -> Rest:
        """A steady state that the model does not run into. It must be one that rounding alone cannot have made."""
        start, late = self._network.start, path[len(path) // 2 :]
        runaway = not self._is_oscillating(late) and not self._growth
        if runaway:
            self._sizes = np.abs(np.nan_to_num(start))
        triggers = self._network.evaluator([event.trigger for event in self._network.events])
        early = [start, *path[1:2]] if not self._has_clock and not self._growth else []
        for guess in early if runaway else [late.mean(axis=0), path[-1], *early]:
            root = self.equations.root_near(end, guess, np.maximum(self._sizes, np.abs(guess)))
            if root is None or not root.uncertainty < 1e-9 or (root.state < 0)[start >= 0].any():
                continue
            if runaway and not root.eigenvalues.all():  # one of many, or just where the rates underflow
                continue
            if self._stays(root.state, end) and (triggers(root.state, end) == triggers(late.T, end).T).all():
                found, rates = self._confirmed(root, end), np.abs(root.eigenvalues)
                if found.verified or rates.min(initial=np.inf) > _DEGENERATE * rates.max(initial=0):
                    return dataclasses.replace(found, unreached=behaviour)
        unread = [name for name in self._moving(path) if name not in _must_rest(self._network, ())]
        remedy = "Ask for a time course instead."
        if unread and len(self._moving(path)) == len(unread):
            remedy = f"No law reads {abridge(unread)}, so leave that out of what you select."
        raise NoSteadyState(f"The model runs into no steady state: {behaviour}. {remedy}")

    def _moving(self, path: np.ndarray) -> list[str]:
        moving = (np.ptp(path[len(path) // 2 :], axis=0) > self.tolerance(path[-1])) & self.equations.free
        return [name for name, flag in zip(self._network.variables, moving, strict=True) if flag]

    def _behaviour(self, path: np.ndarray, end: float) -> str:
        late, names = path[len(path) // 2 :], abridge(self._moving(path), 3)
        if self._is_oscillating(late):
            return f"it still oscillates at t = {end:.3g}"
        if not names:
            return (
                f"its laws or events still depend on the time after t = {end:.3g}"
                if self._has_clock
                else (f"its rates are not in balance by t = {end:.3g}")
            )
        rising = all(np.abs(late[-1, i]) > np.abs(late[0, i]) for i in _places(self._network, self._moving(path)))
        return f"{names} still {'grow' if rising else 'change'}{'s' * (',' not in names)} at t = {end:.3g}"

    def _passed_no_saddle(self, end: float) -> bool:
        """To part from its neighbours, a path must linger where small changes grow. Rows close enough show that."""
        network = self._network
        if self._has_clock or self._growth or network.operations & {*COMPARISONS, *STEPPED} or len(network.start) > 30:
            return False
        with np.errstate(all="ignore"):
            slopes = self.equations.slopes_along(self._path) * end / _ROWS
        if not np.isfinite(slopes).all():
            return False
        rates = np.linalg.eigvals(slopes)
        return bool(np.abs(rates).max(initial=0) <= 10 and rates.real.max(axis=1, initial=0).sum() < 7)

    def leaves_for_another(self, rest: Rest) -> bool:
        """Whether a change of the start that is as small as a solver's error leads elsewhere."""
        network = self._network
        if not _may_have_several_states(network.laws, network.variables) or self._passed_no_saddle(rest.time):
            return False
        # What starts at 0 is changed only if it is being made anyway.
        made = np.nan_to_num(np.maximum(self.equations.drift(0.0, network.start), 0)) * self._first_moment
        reach, pattern = np.where(network.start != 0, network.start, made), np.cos(2.4 * np.arange(len(made)))
        for sign in (1, -1) if reach[self.equations.free].any() else ():
            changed = network.start + _NUDGE * reach * (sign * pattern + (network.start == 0)) * self.equations.free
            nudged = dict(zip(network.variables, changed.tolist(), strict=True))
            try:
                other = self._follow(self._document.with_starts({**network.constants, **nudged}), rest.time)
            except (Refusal, RunFailed):
                continue
            if self._distance(self._growth.at_size_of(other, rest.state)[-1], rest.state) > 1e4:
                return True
        return False


def _may_have_several_states(laws: Iterable[Formula], variables: Iterable[str]) -> bool:
    """Not if every law is a constant, or a constant times one variable."""
    moving = set(variables)

    def is_linear(law: Formula) -> bool:
        reading = [arg for arg in law.args if not moving.isdisjoint(symbols(arg))]
        if law.op in ("plus", "negate"):
            return all(map(is_linear, reading))
        in_proportion = law.op == "times" or law.op == "divide" and reading == [law.args[0]]
        return not reading or in_proportion and len(reading) == 1 and is_linear(reading[0])

    return any(reads_time(law) or not is_linear(law) for law in laws)


def _places(network: Network, names: list[str]) -> list[int]:
    return [i for i, name in enumerate(network.variables) if name in names]


def _driven(network: Network) -> np.ndarray:
    driven = [[name == target for target in network.rate_rules] for name in network.variables]
    return np.array(driven, float).reshape(len(network.variables), len(network.rate_rules))


def _fastest(slopes: np.ndarray) -> float:
    return float(np.abs(np.linalg.eigvals(np.nan_to_num(slopes, posinf=0, neginf=0))).max(initial=0))
