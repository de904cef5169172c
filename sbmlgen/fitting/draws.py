"""Joint draws of the parameters, by Metropolis and Hastings' rule. A missing prior is flat on the search's scale."""

from typing import Any

import numpy as np

from sbmlgen.fitting.objective import COARSE, FINE, Objective, Point

CHAINS, DRAWS_PER_CHAIN = 4, 250
_WARM_UP, _FREEDOM = 50, 4  # of the Student distribution that proposes, whose tails must be wider than the target's


def chain(
    objective: Objective, best: list[float], covariance: list[list[float]], precise: bool, seed: int, index: int
) -> dict[str, Any]:
    """Each draw follows a proposal from around the optimum, and one from around the latest point."""
    random, free = np.random.default_rng([seed, index, 3]), objective.searched
    objective.accuracy = FINE if precise else COARSE
    point, centre = objective.at(np.array(best)), np.array(best)[free]
    if not np.isfinite(point.cost):
        return {"failure": point.failure}
    values, vectors = np.linalg.eigh(np.array(covariance)[np.ix_(free, free)])
    spread = np.sqrt(np.maximum(values, 1e-30))

    def surprise(x: np.ndarray) -> float:
        """Minus the log density with which it is proposed from around the optimum."""
        z = (x[free] - centre) @ vectors / spread
        return float((_FREEDOM + len(free)) / 2 * np.log1p(z @ z / _FREEDOM))

    def cost(point: Point) -> float:
        return point.cost - sum(c.log_stretch(x) for c, x in zip(objective.coordinates, point.x.tolist(), strict=True))

    stride, draws = 2.4 / np.sqrt(len(free) or 1), []
    for step in range(_WARM_UP + DRAWS_PER_CHAIN):
        for nearby in (False, True) if free else ():
            x, jump = point.x.copy(), vectors @ (spread * random.standard_normal(len(free)))
            x[free] = (
                x[free] + stride * jump if nearby else centre + jump / np.sqrt(random.chisquare(_FREEDOM) / _FREEDOM)
            )
            inside = ((objective.low <= x) & (x <= objective.high)).all()
            proposed = objective.at(x, point) if inside else Point(x, np.inf)
            gain = cost(point) - cost(proposed) if inside else -np.inf
            gain += 0 if nearby else surprise(x) - surprise(point.x)
            point = proposed if (taken := np.log(random.uniform()) < gain) else point
            stride *= np.exp(0.5 * (taken - 0.3)) if nearby and step < _WARM_UP else 1
        draws += [_with_drawn_noise(objective, point, random).tolist()] if step >= _WARM_UP else []
    return {"draws": draws}


def _with_drawn_noise(objective: Objective, point: Point, random: np.random.Generator) -> np.ndarray:
    """The chain runs with each closed noise factor at its best, which is the same as averaging over it."""
    x = point.x.copy()
    for j in objective.closed:
        rows, coordinate = objective.factors[j].rows, objective.coordinates[j]
        laplace = objective.likelihood.laplace[rows[0]]
        prior = coordinate.parameter.prior  # which is uniform, if there is one
        shape = max(len(rows) - bool(prior and prior.scale == "lin"), 0.5)
        factor = len(rows) / random.gamma(shape) if laplace else np.sqrt(len(rows) / random.chisquare(shape))
        x[j] = np.clip(coordinate.position(coordinate.value(x[j]) * factor), coordinate.low, coordinate.high)
    return x
