"""Estimate a problem's parameters: search with quick solutions, and keep only what the checked ones confirm."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sbmlgen.base.errors import InputError, Refusal
from sbmlgen.base.feedback import notice
from sbmlgen.base.machine import core_count
from sbmlgen.engine.simulators import Simulators
from sbmlgen.fitting.linearised import Linearised
from sbmlgen.fitting.objective import Objective, Point
from sbmlgen.fitting.search import Optimum, Search, distinct
from sbmlgen.fitting.store import Store
from sbmlgen.fitting.uncertainty import Uncertainty
from sbmlgen.fitting.workers import Workers
from sbmlgen.petab.problem import Problem
from sbmlgen.petab.solving import Solver
from sbmlgen.running.choices import Choices

_MOST_IMPROVEMENTS = 4  # that profiles may find, after each of which they begin again
_MOST_UNSOLVABLE = 5  # of the best optima, that may be passed over as having no solution when checked
# A range from 0 says nothing of a value's size. If the best value is next to 0 on the search's scale, and its standard
# error is below 1/_STEEP there, that scale is too coarse.
_MOST_RESCALINGS, _NEXT_TO_ZERO, _STEEP = 6, 0.1, 30.0
_SAME_COST, _SAME_CURVE = 0.02, 1e-5


@dataclass(frozen=True)
class Estimation:
    objective: Objective
    search: Search
    best: Optimum
    checked: Point  # the best, solved with all checks
    uncertainty: Uncertainty
    draws: np.ndarray | None


class _Misled(Exception):
    """The quick solutions differ from the checked ones."""


def estimate(
    problem: Problem,
    choices: Choices,
    simulators: Simulators,
    store: Store,
    starts: int,
    *,
    intervals: bool,
    draws: bool,
    on_optimum: Callable[[np.ndarray], None] = lambda values: None,
) -> Estimation:
    """`choices` name the backend and the seed. `on_optimum` gets the parameters' values before the slow parts."""
    solver = Solver(dataclasses.replace(choices, seed=None), simulators)
    objective = Objective(problem, solver)
    if not objective.places:
        raise InputError(f"{problem.name} has nothing to estimate. Mark a parameter in the column estimate.")
    seed, count = choices.seed or 0, min(choices.workers or core_count(), 4 * core_count())

    def attempt(objective: Objective, careful: bool, rescalings: int) -> Estimation | Problem:
        with Workers(
            objective.problem, dataclasses.replace(choices, seed=None), count, store, careful=careful
        ) as workers:
            search = Search(workers, seed, starts)
            optima = [*search.starts, *search.hops]
            best, checked = _first_that_holds(objective, search, optima, careful)
            for improvement in range(_MOST_IMPROVEMENTS + 1):
                on_optimum(objective.values(checked.x))
                uncertainty = Uncertainty(objective, workers, best, seed)
                if rescalings < _MOST_RESCALINGS and (finer := _on_finer_scales(objective, best, uncertainty.linear)):
                    return finer
                if intervals:
                    uncertainty.find_intervals([each for each in optima if each.cost >= best.cost])
                if not uncertainty.better or improvement == _MOST_IMPROVEMENTS:
                    break
                best = search.polished(distinct(uncertainty.better)[0], f"polish after profiles {improvement}")
                checked = _checked(objective, best, careful)
                if not checked.prediction:
                    raise Refusal(f"The likelihood rises towards values that cannot be solved. {checked.failure}")
            for limit in () if careful else uncertainty.limits:
                _checked(objective, limit, careful)
            return Estimation(objective, search, best, checked, uncertainty, uncertainty.draws() if draws else None)

    careful, rescalings = False, 0
    while True:
        try:
            if isinstance(found := attempt(objective, careful, rescalings), Estimation):
                return found
            objective, rescalings = Objective(found, solver), rescalings + 1
        except _Misled:
            notice(
                "Quick solutions miss something in this model, so the search is repeated with every check, and slowly."
            )
            careful = True


def _on_finer_scales(objective: Objective, best: Optimum, linear: Linearised) -> Problem | None:
    parameters = list(objective.problem.parameters)
    for j, slope in zip(linear.curves, np.linalg.norm(linear.slopes, axis=0).tolist(), strict=True):
        coordinate = objective.coordinates[j]
        if coordinate.linear_below and abs(best.x[j]) < _NEXT_TO_ZERO and slope > _STEEP:
            finer = coordinate.linear_below * 3 / slope
            parameters[objective.places[j]] = dataclasses.replace(coordinate.parameter, linear_below=finer)
    changed = any(new is not old for new, old in zip(parameters, objective.problem.parameters, strict=True))
    return dataclasses.replace(objective.problem, parameters=parameters) if changed else None


def _first_that_holds(
    objective: Objective, search: Search, optima: list[Optimum], careful: bool
) -> tuple[Optimum, Point]:
    failure = ""
    for i, optimum in enumerate(distinct(optima)[:_MOST_UNSOLVABLE]):
        best = search.polished(optimum, f"polish {i}")
        if (checked := _checked(objective, best, careful)).prediction:
            if failure:
                notice(f"A better fit was passed over, as its solution does not stand the checks. {failure}")
            return best, checked
        failure = failure or checked.failure
    raise Refusal(f"At the best values that were found, the model has no solution that stands the checks. {failure}")


def _checked(objective: Objective, optimum: Optimum, careful: bool) -> Point:
    point = objective.at(np.array(optimum.x), settle=())
    if point.prediction and not careful and abs(point.cost - optimum.cost) > _SAME_COST:
        likelihood, curves = objective.likelihood, (point.prediction.simulated, np.array(optimum.simulated))
        sizes = np.where(likelihood.logarithmic, np.abs(curves[0]), np.abs(curves[0]).max())
        if (np.abs(curves[0] - curves[1]) > _SAME_CURVE * sizes)[~likelihood.censored].any():
            raise _Misled
    return point
