"""A SED-ML algorithm and its parameters as one of our methods."""

import math
from dataclasses import dataclass

from sbmlgen.archives import kisao
from sbmlgen.archives.sedml_records import Course
from sbmlgen.base import values
from sbmlgen.base.errors import Refusal
from sbmlgen.network.methods import STANDARD_METHODS

_OURS_ALREADY = (kisao.SEED, kisao.RELATIVE_TOLERANCE, kisao.ABSOLUTE_TOLERANCE, kisao.NUMBER_OF_RUNS)


@dataclass(frozen=True)
class Algorithm:
    """The tolerances are upper limits: ours are used where they are tighter."""

    method: str
    seed: int | None
    rtol: float
    atol: float
    notices: tuple[str, ...]


def read_algorithm(course: Course) -> Algorithm:
    settings, notices = course.settings, []
    method = "ode" if course.kind == "steadyState" else kisao.family_of(course.kisao)
    if method is None or course.kind == "steadyState" and not kisao.finds_steady_states(course.kisao):
        raise Refusal(
            f"The simulation {course.id!r} asks for {kisao.describe(course.kisao)}, which is not supported. "
            "Use an ODE solver, Gillespie's algorithm or tau-leaping."
        )
    if settings.get(kisao.NUMBER_OF_RUNS, "1").strip() != "1":
        raise Refusal(
            f"The simulation {course.id!r} sets a number of runs, which is not supported. Use a repeated task."
        )
    if course.kisao != STANDARD_METHODS[method].kisao:
        title = "integration, then Newton's method" if course.kind == "steadyState" else f"the method {method}"
        notices.append(f"{kisao.describe(course.kisao)} is replaced by {title}.")
    if tuning := [term for term in settings if term not in _OURS_ALREADY]:
        names = ", ".join(map(kisao.describe, tuning))
        notices.append(f"These settings only tune a solver, so ours are used in their place: {names}.")

    def tolerance(term: int) -> float:
        return values.real(kisao.term(term), settings[term], low=0) or math.inf if term in settings else math.inf

    seed = values.whole("The seed", settings[kisao.SEED], low=-(2**63), high=2**64) if kisao.SEED in settings else -1
    rtol = tolerance(kisao.RELATIVE_TOLERANCE)
    return Algorithm(method, seed if seed >= 0 else None, rtol, tolerance(kisao.ABSOLUTE_TOLERANCE), tuple(notices))
