"""What is known of a job's pulses: those in time before it is solved, and the others from each solution."""

import numpy as np

from sbmlgen.base.errors import Refusal
from sbmlgen.corrections.diagnosis import RoughSolution
from sbmlgen.corrections.legs import USUAL_STEPS, Legs, cut_evenly
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import Formula, symbols, walk
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.network.instants import with_instants_as_windows
from sbmlgen.network.path import Path
from sbmlgen.network.pulses import Pulses, find_pulses
from sbmlgen.network.switches import switching_formulas
from sbmlgen.network.watched import Watched, watched

_ERROR_OVER_TOLERANCE = 30  # a solver's errors add up
_MOST_SAMPLES = 2000
_ROUNDS_BEFORE_SHORTER_STEPS, _MOST_EVEN_STEPS = 3, 1e6
# How far rows may be from their slopes, as a share of the peak. The first gives a cubic that is right to 3·10⁻⁷, which
# shows whether a threshold is grazed. Beyond the last, a cubic says next to nothing.
_FIT_FOR_SWITCHES, _FIT_FOR_CURVES, _USELESS = 1e-4, 3e-3, 0.1
_MOST_REFINEMENTS, _MOST_ROWS, _MOST_VALUES = 4, 300_000, 10_000_000
_EVENTS_TO_TRY = 12  # if nothing fast follows any of these, the others are left to the rows
_WORK_AT_EVENTS = 4e6  # of our own solver; about two seconds
_AFTER_THE_START = 0.5 ** np.arange(1, 25)  # of a usual step; many models begin with a fast transient
_BEYOND_ROUGH_EVENTS = {Feature.RANDOM_EVENT, Feature.EVENT_PRIORITY, Feature.EVENT_DELAY}
_ALWAYS_DEFINED = {"number", "symbol", "time", "plus", "negate", "times", "abs", "floor", "ceiling", "min", "max"}


class PulseWatch:
    """It is false if nothing in the model could hide a pulse, and no event could set what is undefined."""

    def __init__(self, job: Job) -> None:
        network = job.document.network
        self._job, self._rounds, self._usual_step = job, 0, job.t_end / USUAL_STEPS
        self._network = network.remembered(with_instants_as_windows, job.t_end) if network.events else network
        self._watched = self._network.remembered(watched, job.until)
        # Of the rows that `learn_from` needs.
        self.spacing = self._usual_step if self._watched or _may_assign_undefined(network) else 0.0
        longest = self._usual_step if Feature.TIMED_LAW in network.features else self.spacing
        self.legs = Legs(np.array([0, job.t_end]), np.array([longest]))
        self.samples: np.ndarray | None = None  # a column per pulse, with its time and then the state there
        self.notices: dict[str, None] = {}
        self.unbounded_at: list[float] = []  # times at which a law may have no bound
        self._spans = np.empty((0, 3))
        self._in_time, self._on_the_state = self._watched.split(self._network) if self._watched else [self._watched] * 2
        self._refinements = 0
        self.extra_times = _AFTER_THE_START[: len(_AFTER_THE_START) * bool(self._on_the_state)] * self._usual_step
        if self._in_time:
            times = np.linspace(0, job.t_end, USUAL_STEPS + 1)
            at_the_start = np.tile(network.start[:, None], len(times))
            self._look(self._in_time, Path(self._network, times, at_the_start, 0 * network.start, 0.0))

    def __bool__(self) -> bool:
        return bool(self.spacing)

    def learn_from(self, times: np.ndarray, states: np.ndarray, atols: np.ndarray, rtol: float) -> bool:
        """Whether the solution may have passed over a pulse. If so, the legs or the extra times are changed."""
        if not (self._on_the_state or self._network.events) or len(times) < 2:
            return False
        events = self._network.events
        risky = (
            [x for event in events for x in event.assignments.values()] if _may_assign_undefined(self._network) else []
        )
        felt = self._network.assigned & {*self._on_the_state.names, *symbols(*self._network.laws, *risky)}
        noise, error = _ERROR_OVER_TOLERANCE * np.nan_to_num(atols), _ERROR_OVER_TOLERANCE * rtol
        path = Path(self._network, times, states, noise, error, felt)
        read = {*self._on_the_state.names} & self._network.moving
        misfit = np.nan_to_num(path.misfit[[name in read for name in self._network.variables]]).max(axis=0, initial=0)
        triggers = (
            self._network.evaluator([e.trigger for e in events if risky or felt & e.assignments.keys()])(states, times)
            != 0
        )
        eventful = (triggers[:, 1:] & ~triggers[:, :-1]).any(axis=0) | (np.bincount(path.rows) > 1)
        if self._asks_for_more_rows(times, misfit * ~eventful, len(states)):
            return True
        if eventful.any():
            times, states = self._filled(times, states, np.flatnonzero(eventful))
            path = Path(self._network, times, states, noise, error, felt)
        return self._look_along(path)

    def _asks_for_more_rows(self, times: np.ndarray, misfit: np.ndarray, variables: int) -> bool:
        """Where the solution moves too fast for its rows, as in a transient or an oscillator."""
        fit = _FIT_FOR_SWITCHES if self._on_the_state.switches else _FIT_FOR_CURVES
        beside = np.pad(misfit, 1)  # at a peak the slopes fit by symmetry, but its neighbours tell
        misfit = np.maximum(misfit, np.minimum(beside[:-2], beside[2:]))
        coarse = np.flatnonzero((misfit > fit) & (np.diff(times) > 1e-9 * times[1:]))
        parts = 2 ** np.ceil(np.log2(1.5 * (misfit[coarse] / fit) ** (1 / 3))).clip(1, 5).astype(int)
        affordable = len(times) + parts.sum() <= min(_MOST_ROWS, _MOST_VALUES / variables)
        if not len(coarse) or not affordable or self._refinements == _MOST_REFINEMENTS:
            if not affordable and misfit.max() > _USELESS:
                self.notices["The solution changes too often to be searched for short pulses everywhere."] = None
            return False
        self._refinements += 1
        self.extra_times = np.append(self.extra_times, cut_evenly(times[coarse], times[coarse + 1], parts))
        return True

    def _filled(self, times: np.ndarray, states: np.ndarray, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With rows of our own solver around events, after which much can come and go before the next row."""
        added: dict[int, RoughSolution] = {}
        work, peaks, hurried = _WORK_AT_EVENTS, np.abs(states).max(axis=1), False
        tried_first = gaps[np.linspace(0, len(gaps) - 1, _EVENTS_TO_TRY).astype(int)].tolist() + gaps[-4:].tolist()
        for count, row in enumerate(dict.fromkeys([*tried_first, *gaps.tolist()])):
            if count >= len(set(tried_first)) and not hurried:
                break
            rough = RoughSolution(self._job, times[row], states[:, row], self.legs, end=times[row + 1], work=work)
            if rough.piled_up:  # the SBML Test Suite expects a solver to go on
                beyond = "The solver cannot follow that to its end, so check whether the later values make sense."
                self.notices[f"{rough.ending}. {beyond}"] = None
            elif self._network.features.keys().isdisjoint(_BEYOND_ROUGH_EVENTS):
                rough.refuse_if_it_ends()
            added |= {row: rough} if rough.finished else {}
            hurried = hurried or _bends_after_its_events(rough, peaks)
            if (work := rough.work_left - _WORK_AT_EVENTS / 2000) <= 0:
                break
        added = dict(sorted(added.items()))
        places = np.array([row + 1 for row, rough in added.items() for _ in rough.times[1:]], int)
        new_times = [time for rough in added.values() for time in rough.times[1:]]
        new_states = np.reshape([x for rough in added.values() for x in rough.states[1:]], (len(places), len(states)))
        return np.insert(times, places, new_times), np.insert(states, places, new_states.T, axis=1)

    def learn_from_a_rough_solution(self) -> None:
        """For a file that is exported, and so cannot be checked afterwards."""
        network = self._network
        for _ in range(_ROUNDS_BEFORE_SHORTER_STEPS + 2 if self._on_the_state else 0):
            rough = RoughSolution(self._job, 0.0, network.start, self.legs if len(self._spans) else None)
            if len(rough.times) < 2:
                break
            path = Path(network, np.array(rough.times), np.array(rough.states).T, 0 * network.start, 1e-8)
            if not self._look_along(path) and rough.finished:
                return
            if not rough.finished:
                break
        if self._on_the_state:
            self.notices["The model could not be searched to the end for short pulses, which a solver can miss."] = None

    def _look_along(self, path: Path) -> bool:
        self._rounds += 1
        own = self._on_the_state
        # A switch in time and one on the state can make a pulse between them.
        return self._look(Watched(own.switches + self._in_time.switches * bool(own.switches), own.curves), path)

    def _look(self, formulas: Watched, path: Path) -> bool:
        found = find_pulses(formulas, path, self._usual_step)
        self._report(found)
        if self.legs.resolve(found.spans).all():
            return False
        self._spans = np.vstack([self._spans, found.spans])
        longest = self._usual_step
        if self._rounds > _ROUNDS_BEFORE_SHORTER_STEPS:  # each pulse seems to move those after it
            longest = min(max(found.spans[:, 2].min() / 3, self._job.t_end / _MOST_EVEN_STEPS), longest)
        self.legs = Legs.around(self._spans, self._job.t_end, longest)
        middles = found.spans[:: len(found.spans) // _MOST_SAMPLES + 1, :2].mean(axis=1)
        pieces = np.minimum(np.searchsorted(path.ends, middles), len(path.ends) - 1)
        samples = np.array([middles, *(path.at(name, pieces, middles) for name in self._network.variables)])
        if formulas is self._in_time:  # so that the laws are checked there
            self.extra_times = np.append(self.extra_times, middles)
        self.samples = samples if self.samples is None else np.hstack([self.samples, samples])
        return True

    def _report(self, found: Pulses) -> None:
        for formula, time in found.too_narrow:
            raise Refusal(
                f"Near t = {time:.6g}, {self._owner(formula)} has a pulse under a billionth of that time long, which "
                "is too short for an ODE solver. Make it longer, or write it as an event."
            )
        for formula in found.unsettled[:1]:
            doubt = f"{self._owner(formula)} changes too often, or is too loosely bounded, to be searched for pulses"
            self.notices[f"In places, {doubt}. The solver may have passed over one."] = None
        self.unbounded_at += [time for formula, time in found.unbounded if formula in self._network.laws]

    def _owner(self, part: Formula) -> str:
        formulas = switching_formulas(self._network)
        parts = (node for node in reversed(walk([part])) if node.args)
        return next((name for node in parts for name, whole in formulas if node in walk([whole])), "a condition")


def _may_assign_undefined(network: Network) -> bool:
    nodes = walk(x for event in network.events for name, x in event.assignments.items() if name in network.moving)
    return any(n.op not in _ALWAYS_DEFINED and not (n.op == "divide" and network.is_constant(n.args[1])) for n in nodes)


def _bends_after_its_events(rough: RoughSolution, peaks: np.ndarray) -> bool:
    """Whether a straight line would not do from its latest event to its end."""
    times, states = np.array(rough.times), np.array(rough.states)
    first = np.flatnonzero(np.diff(times, prepend=times[0]) == 0)[-1]
    if times[first] == times[-1]:
        return False
    share = (times[first:, None] - times[first]) / (times[-1] - times[first])
    line = states[first] + share * (states[-1] - states[first])
    return bool((np.abs(states[first:] - line) > 0.02 * peaks).any())
