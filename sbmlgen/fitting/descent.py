"""Go downhill from a point with SciPy's trust-region solver for least squares."""

import warnings

import numpy as np
from scipy.optimize import least_squares

from sbmlgen.fitting.objective import COARSE, FINE, Accuracy, Objective, Point

_CANDIDATES, _MOST_CANDIDATES = 8, 200  # of which a start is the best, and which are drawn if none can be solved
_OFFSET_PER_TERM = 1e3  # more than the logarithm of any float, so that the sum of squares can equal the cost plus it
_OFF_A_BOUND = 1e-9
_MOST_STEPS, _STEPS_TO_POLISH = 100, 6
_MOST_ROUNDS, _OFF_A_PLATEAU = 3, 0.5  # a polish that gains so much has left a flat stretch, so the descent goes on
_METHODS = ("trf", "dogbox")  # each finds optima that the other misses, so they take turns


def descend(
    objective: Objective,
    x: np.ndarray,
    accuracy: Accuracy,
    held: int | None = None,
    bounds: tuple[np.ndarray, np.ndarray] | None = None,
    steps: int = _MOST_STEPS,
    method: str = "trf",
) -> Point:
    """The coordinate `held` stays as it is."""
    objective.accuracy, free = accuracy, [j for j in objective.searched if j != held]
    low, high = bounds or (objective.low, objective.high)
    settle, origin = [j for j in objective.closed if j != held], np.clip(x, low, high)
    if method == "trf":  # from a bound, its first trust region would be as small as its own step off that bound
        origin[free] = np.clip(origin, low + _OFF_A_BOUND, high - _OFF_A_BOUND)[free]
    best = latest = objective.at(origin, settle=settle)
    if not free or not np.isfinite(best.cost):
        return best
    origin, count = best.x, len(best.normalisers)
    offset = _OFFSET_PER_TERM * (len(best.residuals) + 1)

    def point_at(shift: np.ndarray) -> Point:
        nonlocal best, latest
        moved = latest.x.copy() if np.isfinite(latest.cost) else best.x.copy()
        moved[free] = origin[free] + shift
        if (moved != latest.x).any():
            latest = objective.at(moved, best, settle)
            best = latest if latest.cost < best.cost else best
        return latest

    # A normaliser u enters as a residual of 1 with the slope of u, which gives the right gradient, and Fisher's
    # curvature. A last entry without a slope brings the sum of squares to the cost, by which steps are judged.
    def residuals(shift: np.ndarray) -> np.ndarray:
        if not np.isfinite((point := point_at(shift)).cost):
            return np.full(len(best.residuals) + count + 1, np.inf)
        rest = 2 * (point.cost + offset) - point.residuals @ point.residuals - count
        return np.concatenate([point.residuals, np.ones(count), [np.sqrt(max(rest, 0))]])

    def slopes(shift: np.ndarray) -> np.ndarray:
        return np.vstack([*objective.slopes(point_at(shift), free), np.zeros(len(free))])

    limits = (low - origin)[free], (high - origin)[free]
    ends = {"ftol": max(accuracy.tolerance / offset, 1e-15), "xtol": 1e-10, "gtol": accuracy.tolerance / 100}
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        try:
            least_squares(residuals, np.zeros(len(free)), slopes, limits, method, max_nfev=steps, **ends)
        except (ValueError, IndexError, np.linalg.LinAlgError):  # its own sums overflow on a steep slope
            return best
    return best


def polish(objective: Objective, x: np.ndarray) -> Point:
    """Until a new descent, with a new trust region, gains next to nothing."""
    best = descend(objective, x, FINE)
    for method in _METHODS[::-1] * 2:
        before, again = best.cost, descend(objective, best.x, FINE, method=method)
        best = again if again.cost < before else best
        if method == _METHODS[0] and not before - best.cost > 100 * FINE.tolerance:
            break
    return best


def best_of_some_draws(objective: Objective, random: np.random.Generator, held: np.ndarray | None = None) -> Point:
    """`held` has a position for each coordinate, which is NaN for those that are drawn."""
    objective.accuracy, best = COARSE, None
    settle = [j for j in objective.factors if held is None or np.isnan(held[j])]
    for tried in range(1, _MOST_CANDIDATES + 1):
        x = np.array([coordinate.draw(random) for coordinate in objective.coordinates])
        point = objective.at(x if held is None else np.where(np.isnan(held), x, held), settle=settle)
        best = point if best is None or point.cost < best.cost else best
        if tried >= _CANDIDATES and (np.isfinite(best.cost) or held is not None):
            break
    assert best
    return best


def run_start(objective: Objective, seed: int, index: int) -> Point:
    """The first start is at the nominal values, if there are any. Each depends only on the seed and its index."""
    random = np.random.default_rng([seed, index])
    nominal = [c.parameter.nominal if j not in objective.factors else 1.0 for j, c in enumerate(objective.coordinates)]
    first, objective.accuracy = None, COARSE
    if index == 0 and not np.isnan(nominal).any():
        x = np.array(
            [coordinate.position(value) for coordinate, value in zip(objective.coordinates, nominal, strict=True)]
        )
        first = objective.at(np.clip(x, objective.low, objective.high), settle=list(objective.factors))
    if first is None or not np.isfinite(first.cost):
        first = best_of_some_draws(objective, random)
    return _to_an_optimum(objective, first, index)


def run_hop(objective: Objective, seed: int, index: int, x: np.ndarray) -> Point:
    """Start again from the optimum `x`, with a third of its coordinates drawn anew."""
    random, x, searched = np.random.default_rng([seed, index, 1]), x.copy(), objective.searched
    for j in random.choice(searched, -(-len(searched) // 3), replace=False).tolist():
        x[j] = objective.coordinates[j].draw(random)
    objective.accuracy = COARSE
    return _to_an_optimum(objective, objective.at(x, settle=list(objective.factors)), index)


def _to_an_optimum(objective: Objective, point: Point, index: int) -> Point:
    for _ in range(_MOST_ROUNDS if np.isfinite(point.cost) else 0):
        rough = descend(objective, point.x, COARSE, method=_METHODS[index % 2])
        fine = descend(objective, rough.x, FINE, steps=_STEPS_TO_POLISH)
        point = fine if np.isfinite(fine.cost) else rough
        if rough.cost - point.cost < _OFF_A_PLATEAU:
            break
    return point
