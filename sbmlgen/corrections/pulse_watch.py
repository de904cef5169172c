"""What is known of a job's pulses: those in time before it is solved, and the others from each solution."""

import numpy as np

from sbmlgen.base.errors import Refusal
from sbmlgen.corrections.diagnosis import RoughSolution
from sbmlgen.corrections.legs import USUAL_STEPS, Legs
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import Formula, walk
from sbmlgen.network.flat_model import Feature
from sbmlgen.network.instants import with_instants_as_windows
from sbmlgen.network.path import Path
from sbmlgen.network.pulses import Pulses, find_pulses
from sbmlgen.network.switches import switching_formulas
from sbmlgen.network.watched import Watched, watched

_ERROR_OVER_TOLERANCE = 30  # a solver's errors add up
_MOST_SAMPLES = 2000
_ROUNDS_BEFORE_SHORTER_STEPS, _MOST_EVEN_STEPS = 3, 1e6


class PulseWatch:
    """It is false if nothing in the model could hide a pulse."""

    def __init__(self, job: Job) -> None:
        network = job.document.network
        self._job, self._rounds = job, 0
        self._network = network.remembered(with_instants_as_windows, job.t_end) if network.events else network
        self._watched = self._network.remembered(watched, job.until)
        self.spacing = job.t_end / USUAL_STEPS if self._watched else 0.0  # of the rows that `learn_from` needs
        longest = job.t_end / USUAL_STEPS if Feature.TIMED_LAW in network.features else self.spacing
        self.legs = Legs(np.array([0, job.t_end]), np.array([longest]))
        self.samples: np.ndarray | None = None  # a column per pulse, with its time and then the state there
        self.notices: dict[str, None] = {}
        self.unbounded_at: list[float] = []  # times at which a law may have no bound
        self._spans = np.empty((0, 3))
        if self._watched:
            in_time = self._watched.split(self._network)[0]
            times = np.linspace(0, job.t_end, USUAL_STEPS + 1)
            if in_time:
                self._look(in_time, times, np.tile(network.start[:, None], len(times)), 0 * network.start, 0.0)

    def __bool__(self) -> bool:
        return bool(self._watched)

    def learn_from(self, times: np.ndarray, states: np.ndarray, atols: np.ndarray, rtol: float) -> bool:
        """Whether a solution along the present legs may have passed over a pulse. If so, the legs are changed."""
        in_time, on_the_state = self._watched.split(self._network)
        if not on_the_state or len(times) < 2:
            return False
        self._rounds += 1
        # A switch in time and one on the state can make a pulse between them.
        both = Watched(on_the_state.switches + in_time.switches * bool(on_the_state.switches), on_the_state.curves)
        return self._look(both, times, states, _ERROR_OVER_TOLERANCE * atols, _ERROR_OVER_TOLERANCE * rtol)

    def learn_from_a_rough_solution(self) -> None:
        """For a file that is exported, and so cannot be checked afterwards."""
        if self._watched.split(self._network)[1]:
            rough = RoughSolution(self._job, 0.0, self._network.start)
            times, rows = np.unique(rough.times, return_index=True)
            self.learn_from(times, np.array(rough.states)[rows].T, 0 * self._network.start, 1e-8)

    def _look(self, formulas: Watched, times: np.ndarray, states: np.ndarray, noise: np.ndarray, rtol: float) -> bool:
        path = Path(self._network, times, states, np.nan_to_num(noise), rtol)
        found = find_pulses(formulas, path, self.spacing)
        self._report(found)
        if self.legs.resolve(found.spans).all():
            return False
        self._spans = np.vstack([self._spans, found.spans])
        longest = self.spacing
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
