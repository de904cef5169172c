"""Runs of a model on its way to a steady state, and what they show."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from sbmlgen.base.errors import abridge
from sbmlgen.base.feedback import notices_to
from sbmlgen.corrections.ode_settings import MARGIN
from sbmlgen.engine.job import DEFAULT_RTOL
from sbmlgen.engine.registry import find_method
from sbmlgen.engine.simulators import Simulators
from sbmlgen.formula.tree import Formula, symbol, symbols
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.network.outputs import Output
from sbmlgen.questions.rest import AT_THE_ROOT, EMPTY
from sbmlgen.questions.steady_equations import SteadyEquations
from sbmlgen.questions.steady_growth import Growth
from sbmlgen.results.provenance import Provenance
from sbmlgen.running.carrying_out import sample
from sbmlgen.running.choices import Choices
from sbmlgen.running.plan import plan
from sbmlgen.running.recording import unplanned_job
from sbmlgen.sbml.continuation import CLOCK_OFFSET, continued, without_events
from sbmlgen.sbml.document import Document

ROWS = 200
OFF_BEAT = 1 + 0.01 * np.pi  # so that the rows do not keep step with a daily rhythm, and hide it
_SECONDS = 60.0  # for one solution, unless a timeout is set


def must_rest(network: Network, outputs: Sequence[Formula] | None) -> set[str]:
    formulas = [*network.laws, *(formula for event in network.events for formula in event.formulas)]
    return set(network.moving if outputs is None else network.moving & {*symbols(*formulas, *outputs)})


def places(network: Network, names: list[str]) -> list[int]:
    return [i for i, name in enumerate(network.variables) if name in names]


class Runs:
    """States are judged by the `sizes` that the variables have had so far."""

    def __init__(
        self, document: Document, outputs: Sequence[Formula] | None, choices: Choices, simulators: Simulators
    ) -> None:
        self.document, self.network, self._simulators = document, document.network, simulators
        self._choices = dataclasses.replace(
            choices, method=find_method("ode"), timeout=choices.timeout or _SECONDS, given=frozenset()
        )
        self.resting, self.growth = must_rest(self.network, outputs), Growth(self.network)
        self._columns = tuple(Output(name, symbol(name), "formula") for name in self.network.variables)
        self.equations = SteadyEquations(self.network, self.resting, self.growth)
        self.sizes = np.abs(np.nan_to_num(self.network.start))
        self.has_clock = Feature.TIMED_LAW in self.network.features or bool(self.network.events)
        self.largest = np.full(len(self.sizes), np.inf)  # the size by which each is judged, at most
        self.has_delays = Feature.EVENT_DELAY in self.network.features
        self.provenance: Provenance
        self.first_moment, self.path = 0.0, self.network.start[None]

    def follow(self, document: Document, end: float, rows: int = 1, rtol: float = DEFAULT_RTOL) -> np.ndarray:
        """The backend's states, a row per time."""
        job = dataclasses.replace(unplanned_job(document, self._columns, None, DEFAULT_RTOL), rtol=rtol)
        job = dataclasses.replace(job, atol=min(job.atol, MARGIN * rtol * self.largest.min(initial=np.inf)))
        with notices_to(lambda made_needless_by_the_verification: None):
            result = sample(plan(dataclasses.replace(job, t_end=end, points=rows + 1), self._choices), self._simulators)
        self.provenance = result.provenance
        return result.values[0][:, : len(self._columns)]

    def follow_from(self, state: np.ndarray, time: float, span: float, rows: int = 1) -> np.ndarray:
        """The backend's states from `state` on, once all events are over."""
        document = self.document
        if self.has_clock:
            document = continued(without_events(document), None, shift_time=True)
            document = document.with_starts({CLOCK_OFFSET: time} if CLOCK_OFFSET in document.quantities else {})
        starts = self.network.values_in(state)
        return self.growth.at_size_of(self.follow(document.with_starts(starts), span, rows), state)

    @property
    def scale(self) -> np.ndarray:
        return np.where(self.sizes > 0, self.sizes, self.sizes.max(initial=0) or 1.0)

    def tolerance(self, state: np.ndarray) -> np.ndarray:
        return np.asarray(AT_THE_ROOT * np.abs(state) + EMPTY * self.sizes + 1e-300)

    def distance(self, states: np.ndarray, state: np.ndarray) -> np.ndarray:
        """In tolerances."""
        return np.asarray((np.abs(states - state) / self.tolerance(state))[..., self.equations.free].max(-1, initial=0))

    def centre(self, path: np.ndarray) -> np.ndarray:
        """The mean of its rows. What only events change never has a value between theirs, so it keeps its last."""
        network = self.network
        flowing = [name in network.reacting or name in network.rate_rules for name in network.variables]
        return np.where(flowing, path.mean(axis=0), path[-1])

    def repeats(self, path: np.ndarray) -> bool:
        """Whether its two halves cover the same range; only roughly, as a peak can fall between the rows."""
        first, second = (part[:, self.equations.free] for part in np.array_split(path, 2))
        reach = np.ptp(path[:, self.equations.free], axis=0) + self.tolerance(path[-1])[self.equations.free]
        return all((np.abs(edge(first, 0) - edge(second, 0)) <= 0.1 * reach).all() for edge in (np.min, np.max))

    def reversals(self, path: np.ndarray) -> int:
        """How often the variable that does so most changes its direction."""
        steps, least = np.diff(path, axis=0), self.tolerance(path[-1])
        signs = (np.sign(step[np.abs(step) > gap]) for step, gap in zip(steps.T, least, strict=True))
        return max(
            (int(np.count_nonzero(np.diff(s))) for s, free in zip(signs, self.equations.free, strict=True) if free),
            default=0,
        )

    def is_oscillating(self, path: np.ndarray) -> bool:
        return self.reversals(path) >= 4

    def moving(self, path: np.ndarray) -> list[str]:
        moving = (np.ptp(path[len(path) // 2 :], axis=0) > self.tolerance(path[-1])) & self.equations.free
        return [name for name, flag in zip(self.network.variables, moving, strict=True) if flag]

    def behaviour(self, path: np.ndarray, end: float) -> str:
        late, names = path[len(path) // 2 :], abridge(self.moving(path), 3)
        if self.is_oscillating(late):
            return f"it still oscillates at t = {end:.3g}"
        if not names:
            return (
                f"its laws or events still depend on the time after t = {end:.3g}"
                if self.has_clock
                else (f"its rates are not in balance by t = {end:.3g}")
            )
        rising = all(np.abs(late[-1, i]) > np.abs(late[0, i]) for i in places(self.network, self.moving(path)))
        return f"{names} still {'grow' if rising else 'change'}{'s' * (',' not in names)} at t = {end:.3g}"
