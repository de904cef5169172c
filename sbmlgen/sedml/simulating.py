"""One simulation of one model, from the state in which it was left."""

import contextlib
import dataclasses
import functools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from sbmlgen.agreement.retries import retried
from sbmlgen.agreement.solvers import Retry
from sbmlgen.archives import kisao
from sbmlgen.archives.algorithms import Algorithm, read_algorithm
from sbmlgen.archives.model_state import ModelState
from sbmlgen.archives.sedml_reader import read_seed
from sbmlgen.archives.sedml_records import Course, Experiment
from sbmlgen.base.errors import Refusal, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job
from sbmlgen.engine.random_starts import drawn_starts
from sbmlgen.engine.registry import all_backends, find_method, methods_of
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.engine.simulators import Simulators
from sbmlgen.formula.tree import TIME, Formula, number, symbol
from sbmlgen.network.counting import counting_problems, scale_option
from sbmlgen.network.flat_model import Feature
from sbmlgen.network.forecast import forecast
from sbmlgen.network.methods import Method
from sbmlgen.network.outputs import Output
from sbmlgen.questions.rest import NoSteadyState, Rest, values_at_rest
from sbmlgen.questions.steady_search import find_rest
from sbmlgen.results.provenance import Provenance
from sbmlgen.running.carrying_out import sample
from sbmlgen.running.choices import Choices
from sbmlgen.running.handover import MOMENT, triggered
from sbmlgen.running.method_choice import NEXT_TO_NO_EVENTS
from sbmlgen.running.plan import plan
from sbmlgen.running.recording import unplanned_job
from sbmlgen.sbml.continuation import CLOCK_OFFSET, Triggered, continued, without_events
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.scaling import in_particles

_AN_INSTANT = 1e-9  # solvers need an end after the start
_SMALL_UNIT = 1e7  # particles; no tool has so small a unit as its default, so the author meant it


@dataclass
class Simulator:
    """Runs an experiment's simulations on one backend, or on the first that can, and keeps what there is to say."""

    backend: Backend | None
    seed: int
    choices: Choices  # of the workers and the timeout
    own_seeds: bool = True  # use the seeds that the experiment gives
    retry: Retry | None = None
    measure: int | None = None  # a KiSAO term by which to report species as another tool would
    compared: bool = False  # with other backends
    notices: dict[str, None] = field(default_factory=dict)
    latest: Provenance | None = None
    random: bool = False  # whether any simulation so far could have come out otherwise
    stability: list[bool] = field(default_factory=list)  # of each steady state so far
    loaded: Simulators = field(default_factory=Simulators)
    _calls: dict[str, int] = field(default_factory=dict)
    _algorithms: dict[str, Algorithm] = field(default_factory=dict)
    _continued: Callable[..., Document] = field(default_factory=lambda: functools.lru_cache(maxsize=16)(continued))
    _eventless: Callable[..., Document] = field(default_factory=lambda: functools.lru_cache(maxsize=16)(without_events))

    def seed_of_formulas(self, experiment: Experiment) -> int:
        """Before Version 4, a simulation's seed was the only way to make a whole experiment repeatable."""
        courses = (course for course in experiment.courses.values() if isinstance(course, Course))
        texts = (course.settings.get(kisao.SEED, "") for course in courses)
        own = next((read_seed(text) for text in texts if text.isdecimal() and len(text) < 20), None)
        shared = own is None or experiment.seed is not None or not self.own_seeds
        return derived_seed(self.seed if shared else own or 0, "formulas")

    def reads_as_counts(self, course: Course, state: ModelState) -> bool:
        """Whether a stochastic run takes the model's amounts as they stand."""
        return self._algorithm(course).method != "ode" and not _particles_per_unit(state, course)

    def _algorithm(self, course: Course) -> Algorithm:
        if course.id not in self._algorithms:
            self._algorithms[course.id] = read_algorithm(course)
            for message in self._algorithms[course.id].notices:
                notice(message)
        return self._algorithms[course.id]

    def run(
        self,
        course: Course,
        state: ModelState,
        formulas: Mapping[str, Formula],
        runs: int = 1,
        *,
        goes_on: bool = False,
        counted: bool = False,
    ) -> tuple[np.ndarray, ModelState]:
        """The formulas with the axes (run, time, formula), and if the model `goes_on`, its state after the last run."""
        if course.kind == "steadyState":
            return self._steady_states(course, state, formulas, runs, goes_on)
        if any(trigger.pending for trigger in state.triggers or ()):
            raise Refusal(
                "A delayed event may still be pending at the end of a simulation, so the next cannot go on from there. "
                "Set resetModel to true, or end that simulation after the delay."
            )
        (initial, times), network = _times(course, state.time), state.document.network
        counting, elapsed = goes_on and bool(network.events), times - initial
        document, moment = self._starting_at(initial, state, counting), MOMENT * elapsed[-1]
        names = list(network.variables)
        names += [name for name in document.network.variables if name not in network.variables]
        elapsed = np.append(elapsed, [elapsed[-1] - moment] * counting)
        recorded = self._time_course(course, document, names, elapsed, runs, None if counted else state)
        states = recorded[:, : len(times), : len(network.variables)]
        # An initial assignment that reads the time gives other constants when the start is not at 0.
        network = network.with_other_values(constants={k: document.network.constants[k] for k in network.constants})
        values = np.moveaxis(network.evaluator(list(formulas.values()))(np.moveaxis(states, -1, 0), times), 0, -1)
        if goes_on:
            end, smooth, rows = float(times[-1]), not self._method(course).stochastic, recorded[-1, :-3:-1].T
            events = (
                triggered(network, dict(zip(names, rows, strict=True)), end, moment, smooth=smooth) if counting else ()
            )
            state = ModelState(state.model, {}, network.values_in(states[-1, -1]), end, events)
        return np.broadcast_to(values, (runs, *values.shape[1:])), state

    def _starting_at(self, time: float, state: ModelState, counting: bool) -> Document:
        if not time and not state.triggers and not counting:
            return state.document
        document = self._continued(state.model.document, state.triggers, bool(time), counting).with_starts(state.starts)
        return document.with_starts({CLOCK_OFFSET: time}) if CLOCK_OFFSET in document.quantities else document

    def _time_course(
        self,
        course: Course,
        document: Document,
        names: list[str],
        elapsed: np.ndarray,
        runs: int,
        in_units: ModelState | None,
    ) -> np.ndarray:
        """A stochastic run of a model that is `in_units` is made in particles."""
        if not names:
            return np.empty((1, len(elapsed), 0))
        distinct, rows = np.unique(elapsed, return_inverse=True)
        method, scale = self._method(course), np.ones(len(names))
        if method.stochastic and in_units and (particles := _unit(document)):
            notice(f"For the stochastic run, one unit of amount is {particles:.6g} particles, as its unit says.")
            scale[[name in document.network.species for name in names]] = particles
            document = in_particles(document, particles)
        for problem in counting_problems(document.network) if method.stochastic else ():
            remedy = (
                "Give the species a unit of substance or whole amounts"
                if scale_option() in problem.remedy
                else problem.remedy
            )
            raise Refusal(f"{problem.cause}. {remedy}, or give the simulation {course.id!r} an ODE algorithm.")
        job = self._job(course, document, names, method).at(distinct if distinct[-1] else [0, _AN_INSTANT])
        job = retried(job, self.retry) if self.retry and not job.random else job
        choices = dataclasses.replace(
            self.choices, backend=self.backend, method=method, runs=runs, seed=self._next_seed(course)
        )
        result = sample(plan(job, choices), self.loaded)
        self.latest, self.random = result.provenance, self.random or job.random
        return np.asarray(result.values[:, rows] / scale)

    def _next_seed(self, course: Course) -> int:
        call = self._calls[course.id] = self._calls.get(course.id, -1) + 1
        own = self._algorithm(course).seed if self.own_seeds else None
        seed = derived_seed(self.seed, course.id) if own is None else own
        return derived_seed(seed, call) if call else seed

    def _steady_states(
        self, course: Course, state: ModelState, formulas: Mapping[str, Formula], runs: int, goes_on: bool
    ) -> tuple[np.ndarray, ModelState]:
        network = state.document.network
        if network.events:
            notice("Events play no part in a SED-ML steady state.")
        timed = Feature.TIMED_LAW in network.features
        eventless = self._eventless(state.model.document)
        document = (self._continued(eventless, None, True) if timed and state.time else eventless).with_starts(
            state.starts
        )
        if timed and state.time and CLOCK_OFFSET in document.quantities:
            document = document.with_starts({CLOCK_OFFSET: state.time})
        job = self._job(course, document, [], find_method("ode"))
        document = retried(job, self.retry).document if self.retry else document
        names, drawn = list(document.network.variables), drawn_starts(job, runs, self._next_seed(course))
        self.random |= drawn is not None
        starts = [{}] if drawn is None else [dict(zip(names, row.tolist(), strict=True)) for row in drawn]
        # The clock stands still, and no other quantity may.
        asked = {name: number(state.time) if f is TIME else f for name, f in formulas.items()}
        choices, found = dataclasses.replace(self.choices, backend=self.backend), []
        for start in starts:
            own = document.with_starts(start)
            rest = self._rest(own, list(asked.values()), choices, goes_on)
            resting = rest.own_state if self.compared else rest.state
            found.append(values_at_rest(own.network, rest, resting, asked))
            self.latest = rest.provenance
            self.stability += [rest.stable] * (runs // len(starts))
            for message in rest.remarks:
                notice(re.sub(r" (at|by|after) t = [\d.e+-]*\d", "", message))  # so that a scan says it once
        if goes_on and rest.growing:
            raise Refusal(f"{rest.growing[0]} keeps growing, so there is no state to go on from. Reset the model.")
        if goes_on:
            idle = np.isinf(rest.resolution) & (resting != own.network.start)
            if piling := abridge(name for name, flag in zip(own.network.variables, idle, strict=True) if flag):
                notice(
                    f"Nothing reads {piling}, and not all of that comes to rest, so a steady state leaves it as it was."
                )
            resting = np.where(idle, own.network.start, resting)
            reached = {name: value for name, value in own.network.values_in(resting).items() if name != CLOCK_OFFSET}
            state = dataclasses.replace(state, settings={}, reached=reached)
            if state.triggers is None and network.events:  # so that a later change can set an event off
                there = state.document.network
                holding = there.evaluator([event.trigger for event in there.events])(there.start, state.time)
                held = (bool(now and event.initially_true) for event, now in zip(there.events, holding, strict=True))
                state = dataclasses.replace(state, triggers=tuple(map(Triggered, held)))
            if timed:
                notice("A steady state takes no time, so a law that reads the time goes on from where it was before.")
        return np.broadcast_to(np.array(found)[:, None], (runs, 1, len(formulas))), state

    def _rest(self, document: Document, outputs: list[Formula], choices: Choices, goes_on: bool) -> Rest:
        """A model that goes on rests as a whole, if it can."""
        if goes_on:
            with contextlib.suppress(NoSteadyState):
                return find_rest(document, None, choices, self.loaded, compared=self.compared)
        return find_rest(document, outputs, choices, self.loaded, compared=self.compared)

    def _job(self, course: Course, document: Document, names: list[str], method: Method) -> Job:
        algorithm, selection = self._algorithm(course), tuple(Output(name, symbol(name), "formula") for name in names)
        return dataclasses.replace(unplanned_job(document, selection, None, algorithm.rtol), atol=algorithm.atol).using(
            method
        )

    def _method(self, course: Course) -> Method:
        """A backend's own method for the very term, else the standard one, else exact runs in place of leaping."""
        family = self._algorithm(course).method
        offered = [method for b in ([self.backend] if self.backend else all_backends()) for method in methods_of(b)]
        exact_term = [method for method in offered if method.kisao == course.kisao and not method.distribution]
        same_family = [method for method in offered if method.family == family]
        if not exact_term + same_family and family == "tau" and self.backend:
            notice(f"{self.backend.name} has no tau-leaping, so exact runs replace it.")
            return find_method("ssa")
        return [*exact_term, *same_family, find_method(family)][0]


def _times(course: Course, now: float) -> tuple[float, np.ndarray]:
    """The time at which the simulation starts, and its output times."""
    if course.kind != "uniformTimeCourse":
        return now, np.array([float(f"{now + course.end:.15g}")])  # so that eight steps of 0.1 meet an event at 0.8
    even = course.start + np.arange(course.points) * (course.end - course.start) / max(course.steps, 1)
    even[-1] = course.end
    return course.initial, np.array(course.listed_times) if course.listed_times else even


def _unit(document: Document) -> float | None:
    """The particles in the one unit of all species, unless that is a plain count."""
    scales = {document.particles_per_unit(name) for name in document.network.species}
    return scales.pop() if len(scales) == 1 and scales != {1.0} else None


def _particles_per_unit(state: ModelState, course: Course) -> float | None:
    """The scale of a model whose amounts are not counts, if its units give one. It holds for a whole task."""
    network = state.document.network
    if (unit := _unit(state.document)) is None or unit < _SMALL_UNIT or counting_problems(network):
        return unit
    empty = not any(network.variables[name] for name in network.reacting)  # zeros are whole in any unit
    span = course.end - course.initial or 1.0
    return unit if empty and 0 < forecast(network, span, None).events < NEXT_TO_NO_EVENTS else None
