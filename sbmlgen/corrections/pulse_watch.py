"""What is known of a job's pulses: those in time before it is solved, and the others from each solution."""

import numpy as np

from sbmlgen.base.errors import Refusal
from sbmlgen.corrections.diagnosis import RoughSolution
from sbmlgen.corrections.legs import USUAL_STEPS, Legs
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import Formula, walk
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.network.instants import with_instants_as_windows
from sbmlgen.network.path import Path
from sbmlgen.network.pulses import Pulses, find_pulses
from sbmlgen.network.switches import switching_formulas
from sbmlgen.network.watched import Watched, watched

_ERROR_OVER_TOLERANCE = 30  # a solver's errors add up
_MOST_SAMPLES = 2000
_ROUNDS_BEFORE_SHORTER_STEPS, _MOST_EVEN_STEPS = 3, 1e6
# Rows this close to their slopes give a cubic that is right to 10⁻⁸. Beyond the second figure, it says next to nothing.
_FITTING, _USELESS = 1e-5, 1e-2
_MOST_ROWS, _MOST_VALUES = 300_000, 10_000_000
_MANY_GAPS, _STEPS_IN_GAPS = 150, 30_000  # the first are better filled by more rows; the second take a few seconds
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
        if self._in_time:
            times = np.linspace(0, job.t_end, USUAL_STEPS + 1)
            at_the_start = np.tile(network.start[:, None], len(times))
            self._look(self._in_time, Path(self._network, times, at_the_start, 0 * network.start, 0.0))

    def __bool__(self) -> bool:
        return bool(self.spacing)

    def learn_from(self, times: np.ndarray, states: np.ndarray, atols: np.ndarray, rtol: float) -> bool:
        """Whether the solution may have passed over a pulse. If so, the legs or the spacing are changed."""
        if not (self._on_the_state or self._network.events) or len(times) < 2:
            return False
        error = _ERROR_OVER_TOLERANCE * np.nan_to_num(atols), _ERROR_OVER_TOLERANCE * rtol
        path = Path(self._network, times, states, *error)
        read = [name in {*self._on_the_state.names} & self._network.moving for name in self._network.variables]
        misfit = np.nan_to_num(path.misfit[read]).max(axis=0, initial=0)
        if self._asks_for_more_rows(misfit, len(states)):
            return True
        triggers = self._network.evaluator([event.trigger for event in self._network.events])(states, times) != 0
        eventful = (triggers[:, 1:] & ~triggers[:, :-1]).any(axis=0) | (np.bincount(path.rows) > 1)
        if (gaps := np.flatnonzero((misfit > _FITTING) | eventful)).size:
            path = Path(self._network, *self._filled(times, states, gaps, misfit), *error)
        return self._look_along(path)

    def _asks_for_more_rows(self, misfit: np.ndarray, variables: int) -> bool:
        """Where long stretches move too fast for the rows, as in an oscillator."""
        coarse = np.minimum(np.minimum(misfit[:-2], misfit[2:]), misfit[1:-1]) if len(misfit) > 2 else misfit
        least = self._job.t_end / min(_MOST_ROWS, _MOST_VALUES / variables)
        if (coarse > _FITTING).sum() < _MANY_GAPS or self.spacing < 1.5 * least:
            return False
        worst = np.sort(misfit)[-_MANY_GAPS // 3]
        self.spacing = max(self.spacing / min(1.3 * (worst / _FITTING) ** (1 / 3), 64), least)
        return True

    def _filled(
        self, times: np.ndarray, states: np.ndarray, gaps: np.ndarray, misfit: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """With rows of our own solver where much can happen between two: at an event, or in a fast transient."""
        added: dict[int, RoughSolution] = {}
        steps = 0
        for row in sorted(gaps.tolist(), key=lambda row: -misfit[row]):
            if steps > _STEPS_IN_GAPS:
                if misfit[row] > _USELESS:
                    self.notices["The solution changes too often to be searched for short pulses everywhere."] = None
                break
            rough = RoughSolution(self._job, times[row], states[:, row], self.legs, end=times[row + 1])
            if self._network.features.keys().isdisjoint(
                {Feature.RANDOM_EVENT, Feature.EVENT_PRIORITY, Feature.EVENT_DELAY}
            ):
                rough.refuse_if_it_ends()
            steps += len(rough.times) + 10
            added |= {row: rough} if rough.finished else {}
        rows = sorted(added)  # each ends with the time of the next row, as after an event
        places = np.array([row + 1 for row in rows for _ in added[row].times[1:]], int)
        new_states = np.reshape([state for row in rows for state in added[row].states[1:]], (len(places), len(states)))
        new_times = [time for row in rows for time in added[row].times[1:]]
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
