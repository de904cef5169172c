"""One simulation of one model, from the state in which it was left."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from sbmlgen.agreement.retries import retried
from sbmlgen.agreement.solvers import Retry
from sbmlgen.archives.algorithms import Algorithm, read_algorithm
from sbmlgen.archives.model_state import ModelState
from sbmlgen.archives.sedml_records import Course
from sbmlgen.base.errors import Refusal
from sbmlgen.base.feedback import notices_to
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job
from sbmlgen.engine.registry import all_backends, find_method, methods_of
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.engine.simulators import Simulators
from sbmlgen.formula.tree import Formula, symbol
from sbmlgen.network.counting import counting_problems
from sbmlgen.network.flat_model import Feature
from sbmlgen.network.forecast import forecast
from sbmlgen.network.methods import Method
from sbmlgen.network.outputs import Output
from sbmlgen.questions.steady_state import steady_state
from sbmlgen.results.provenance import Provenance
from sbmlgen.running.carrying_out import sample
from sbmlgen.running.choices import Choices
from sbmlgen.running.method_choice import NEXT_TO_NO_EVENTS
from sbmlgen.running.plan import Plan, plan
from sbmlgen.running.recording import unplanned_job
from sbmlgen.sbml.continuation import CLOCK_OFFSET, continued, without_events
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.scaling import in_particles


@dataclass
class Simulator:
    """Runs an experiment's simulations on one backend, or on the first that can, and keeps what there is to say."""

    backend: Backend | None
    seed: int
    choices: Choices  # of the workers and the timeout
    own_seeds: bool = True  # use the seeds that the simulations give
    retry: Retry | None = None
    concentrations: bool = False  # report every species as one, as tellurium does for the rate equations
    notices: dict[str, None] = field(default_factory=dict)
    latest: Provenance | None = None
    random: bool = False  # whether any simulation so far could have come out otherwise
    loaded: Simulators = field(default_factory=Simulators)
    _calls: dict[str, int] = field(default_factory=dict)
    _algorithms: dict[str, Algorithm] = field(default_factory=dict)
    _continued: Callable[..., Document] = field(default_factory=lambda: functools.lru_cache(maxsize=16)(continued))

    def run(
        self, course: Course, state: ModelState, formulas: Sequence[Formula], runs: int = 1, *, goes_on: bool = False
    ) -> tuple[np.ndarray, ModelState]:
        """The formulas with the axes (run, time, formula), and if the model `goes_on`, its state after the last run."""
        if course.id not in self._algorithms:
            self._algorithms[course.id] = read_algorithm(course)
        algorithm, network = self._algorithms[course.id], state.document.network
        self.notices |= dict.fromkeys(algorithm.notices)
        if state.triggers is not None and Feature.EVENT_DELAY in network.features:
            raise Refusal(
                "A model with delayed events cannot go on from an earlier simulation. Set resetModel to true."
            )
        initial, times = _times(course, state.time)
        if course.kind == "steadyState":
            states = self._steady_state(state.document, algorithm)[None, None]
        else:
            states = self._time_course(course, state, algorithm, initial, times - initial, runs)
        variables = list(network.variables)
        values = np.moveaxis(network.evaluator(list(formulas))(np.moveaxis(states, -1, 0), times), 0, -1)
        if goes_on:
            last, triggers = states[-1, -1], network.evaluator([event.trigger for event in network.events])
            starts = {**network.constants, **dict(zip(variables, last.tolist(), strict=True))}
            state = ModelState(state.model, starts, float(times[-1]), tuple(triggers(last, times[-1]) != 0))
        return np.broadcast_to(values, (runs, *values.shape[1:])), state

    def _time_course(
        self, course: Course, state: ModelState, algorithm: Algorithm, initial: float, elapsed: np.ndarray, runs: int
    ) -> np.ndarray:
        document = state.document
        if initial or state.triggers:
            document = self._continued(state.model.document, state.triggers, bool(initial)).with_starts(state.values)
            if CLOCK_OFFSET in document.quantities:
                document = document.with_starts({CLOCK_OFFSET: initial})
        names = list(state.document.network.variables)
        distinct, rows = np.unique(elapsed, return_inverse=True)
        if not distinct[-1] or not names:
            return np.array([[[document.network.start_values[name] for name in names]] * len(elapsed)], dtype=float)
        method, scale = self._method(course, algorithm), np.ones(len(names))
        if method.stochastic and (particles := _particles_per_unit(document, state.model.document, distinct[-1])):
            self.notices[
                f"For the stochastic run, one unit of amount is {particles:.6g} particles, as its unit says."
            ] = None
            scale[[name in document.network.species for name in names]] = particles
            document = in_particles(document, particles)
        job = self._job(document, names, method, algorithm, distinct)
        call = self._calls[course.id] = self._calls.get(course.id, -1) + 1
        seed = algorithm.seed if self.own_seeds and algorithm.seed is not None else derived_seed(self.seed, course.id)
        return self._carry_out(self._plan(job, runs, derived_seed(seed, call) if call else seed))[:, rows] / scale

    def _steady_state(self, document: Document, algorithm: Algorithm) -> np.ndarray:
        network = document.network
        if odd := network.features.keys() & {Feature.TIMED_LAW, Feature.ALGEBRAIC_RULE, Feature.VARYING_STOICHIOMETRY}:
            raise Refusal(
                f"The steady state of a model with {min(f.value for f in odd)} is not supported. Ask for a time course."
            )
        plain, names = without_events(document), list(network.variables)
        if network.events:
            self.notices["Events play no part in a steady state."] = None

        def job(time: float) -> Job:
            return self._job(plain, names, find_method("ode"), algorithm, np.array([0, time]))

        self._plan(job(1.0))  # which refuses a backend that cannot do it, even if the model starts at rest
        return steady_state(network, lambda time: self._carry_out(self._plan(job(time)))[0, -1])

    def _job(
        self, document: Document, names: list[str], method: Method, algorithm: Algorithm, times: np.ndarray
    ) -> Job:
        selection = tuple(Output(name, symbol(name), "formula") for name in names)
        job = unplanned_job(document, selection, None, algorithm.rtol).using(method).at(times)
        job = dataclasses.replace(job, atol=algorithm.atol)
        return retried(job, self.retry) if self.retry and not job.random else job

    def _plan(self, job: Job, runs: int = 1, seed: int = 1) -> Plan:
        choices = dataclasses.replace(self.choices, backend=self.backend, method=job.algorithm, runs=runs, seed=seed)
        with notices_to(self.notices.setdefault):
            return plan(job, choices)

    def _carry_out(self, planned: Plan) -> np.ndarray:
        with notices_to(self.notices.setdefault):
            result = sample(planned, self.loaded)
        self.latest, self.random = result.provenance, self.random or planned.job.random
        return result.values

    def _method(self, course: Course, algorithm: Algorithm) -> Method:
        """A backend's own method for the very term, else the standard one, else exact runs in place of leaping."""
        offered = [method for b in ([self.backend] if self.backend else all_backends()) for method in methods_of(b)]
        exact_term = [method for method in offered if method.kisao == course.kisao and not method.distribution]
        same_family = [method for method in offered if method.family == algorithm.method]
        if not exact_term + same_family and algorithm.method == "tau" and self.backend:
            self.notices[f"{self.backend.name} has no tau-leaping, so exact runs replace it."] = None
            return find_method("ssa")
        return [*exact_term, *same_family, find_method(algorithm.method)][0]


def _times(course: Course, now: float) -> tuple[float, np.ndarray]:
    """The time at which the simulation starts, and its output times."""
    if course.kind != "uniformTimeCourse":
        return now, np.array([now + course.end])
    even = course.start + np.arange(course.points) * (course.end - course.start) / max(course.steps, 1)
    even[-1] = course.end
    return course.initial, np.array(course.listed_times) if course.listed_times else even


def _particles_per_unit(document: Document, as_read: Document, t_end: float) -> float | None:
    """The scale of a model whose amounts are not counts, if its units give one."""
    network = document.network
    scales = {document.particles_per_unit(name) for name in network.species}
    if len(scales) != 1 or scales == {1.0}:
        return None
    if counting_problems(network) or counting_problems(as_read.network):
        return scales.pop()
    empty = not any(network.variables[name] for name in network.reacting)  # zeros are whole in any unit
    return scales.pop() if empty and 0 < forecast(network, t_end, None).events < NEXT_TO_NO_EVENTS else None
