"""A SED-ML algorithm and its parameters as one of our methods."""

import math
from dataclasses import dataclass

from sbmlgen.archives import kisao
from sbmlgen.archives.sedml_reader import read_seed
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
    for term in (term for term in kisao.CHANGING_THE_QUESTION if settings.get(term, "0") not in ("", "0", "false")):
        raise Refusal(f"The simulation {course.id!r} sets {kisao.describe(term)}, which is not supported. Remove it.")
    if course.kisao != STANDARD_METHODS[method].kisao:
        title = "integration, then Newton's method" if course.kind == "steadyState" else f"the method {method}"
        notices.append(f"{kisao.describe(course.kisao)} is replaced by {title}.")
    others = [term for term in settings if term not in _OURS_ALREADY]
    if unknown := [term for term in others if not kisao.name_of(term)]:
        notices.append(f"These settings are not known, and are not used: {', '.join(map(kisao.term, unknown))}.")
    if tuning := [term for term in others if term not in unknown]:
        names = ", ".join(map(kisao.describe, tuning))
        notices.append(f"These settings only tune a solver, so ours are used in their place: {names}.")

    def tolerance(term: int) -> float:
        return values.real(kisao.term(term), settings[term], low=0) or math.inf if settings.get(term) else math.inf

    seed = read_seed(settings[kisao.SEED]) if settings.get(kisao.SEED) else None
    rtol = tolerance(kisao.RELATIVE_TOLERANCE)
    return Algorithm(method, seed, rtol, tolerance(kisao.ABSOLUTE_TOLERANCE), tuple(notices))
