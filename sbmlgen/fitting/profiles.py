"""Follow one parameter away from the optimum, with all others fitted anew, until the data rule it out."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sbmlgen.fitting.descent import best_of_some_draws, descend
from sbmlgen.fitting.objective import COARSE, FINE, Objective, Point
from sbmlgen.fitting.search import SAME_OPTIMUM, record_of

# Why a profile has no limit.
REACHES_ITS_BOUND, HELD_BY_ANOTHER_BOUND, CANNOT_BE_SOLVED = "own bound", "other bound", "failure"
MATCHED_EXACTLY = "no scatter"
_STRIDE = 0.6  # in the root of twice the rise, which is the number of standard errors in a linear model
_NEAR_ENOUGH, _LONGEST_STEP, _MOST_POINTS, _STEPS = 0.005, 3.0, 120, 25
_BEYOND = math.log(1e3)  # how far the bounds are moved, to see whether they are what ends a profile
PRECISE_DATA = 1e3  # a residual's slope from which the coarse solver's error would show in the likelihood


class _Profile:
    def __init__(self, objective: Objective, j: int, side: int, rise: float, best: Point, precise: bool) -> None:
        self._objective, self._j, self._side, self._goal = objective, j, side, math.sqrt(2 * rise)
        self._accuracy, self._best, self.lowest = FINE if precise else COARSE, best, best
        self._bound = (objective.low if side < 0 else objective.high)[j]
        self.inside, self.outside = [best], list[Point]()

    def _height(self, point: Point) -> float:
        return math.sqrt(2 * max(point.cost - self._best.cost, 0))

    def _descend(self, x: np.ndarray, bounds: tuple[np.ndarray, np.ndarray] | None = None) -> Point:
        point = descend(self._objective, x, self._accuracy, self._j, bounds, _STEPS)
        self.lowest = point if point.cost < self.lowest.cost and not bounds else self.lowest
        return point

    def _at(self, position: float) -> Point:
        """From the last point as it is, or moved on along the last step, whichever fits better."""
        objective, j, last = self._objective, self._j, self.inside[-1].x
        guesses = [last.copy()]
        for other in (*self.inside[-2:-1], *self.outside[-1:]):
            if other.x[j] != last[j] and np.isfinite(other.cost):
                along = last + (other.x - last) * (position - last[j]) / (other.x[j] - last[j])
                guesses.append(np.clip(along, objective.low, objective.high))
        objective.accuracy, settle = self._accuracy, [k for k in objective.closed if k != j]
        for guess in guesses:
            guess[j] = position
        return self._descend(min(guesses, key=lambda guess: objective.at(guess, settle=settle).cost))

    def follow(self, step: float, others: Sequence[np.ndarray], random: np.random.Generator) -> str:
        """Why there is no limit, or "" if the last point inside is one."""
        j, side = self._j, self._side
        for _ in range(_MOST_POINTS):
            last = self.inside[-1]
            if self.lowest.cost < self._best.cost - SAME_OPTIMUM:
                return CANNOT_BE_SOLVED  # the search goes on from there
            if self._objective.coordinates[j].side_at(last.x[j]) == side:
                return REACHES_ITS_BOUND
            if self.outside and (abs(self._height(last) - self._goal) < _NEAR_ENOUGH or self._is_bracketed()):
                # The others may be stuck, so the first point beyond is fitted again from elsewhere.
                if (lower := self._from_elsewhere(self.outside[-1], others, random)) is None:
                    return self._judge_limit()
                self.inside.append(lower)
                self.outside.clear()
                continue
            position = self._between() if self.outside else last.x[j] + side * min(step, abs(self._bound - last.x[j]))
            point = self._at(position)
            (self.inside if self._height(point) <= self._goal + _NEAR_ENOUGH / 2 else self.outside).append(point)
            gain = self._height(point) - self._height(last)
            step = min(step * min(_STRIDE / max(gain, 1e-9), 3.0), _LONGEST_STEP) if not self.outside else step
        return CANNOT_BE_SOLVED

    def _is_bracketed(self) -> bool:
        first, near, far = (point.x[self._j] for point in (self._best, self.inside[-1], self.outside[-1]))
        return bool(abs(far - near) <= 1e-3 * abs(far - first) or abs(far - near) < 1e-12)

    def _between(self) -> float:
        near, far = self.inside[-1], self.outside[-1]
        share = (self._goal - self._height(near)) / (self._height(far) - self._height(near))
        share = min(max(share, 0.02), 0.98) if self._height(far) < 2 * self._goal else 0.4
        return float(near.x[self._j] + share * (far.x[self._j] - near.x[self._j]))

    def _from_elsewhere(self, point: Point, others: Sequence[np.ndarray], random: np.random.Generator) -> Point | None:
        held = np.where(np.arange(len(point.x)) == self._j, point.x, np.nan)
        if len(set(self._objective.searched) - {self._j}) == 0:
            return None
        guesses = [self.inside[-1].x, *others, best_of_some_draws(self._objective, random, held).x]
        for guess in guesses:
            found = self._descend(np.where(np.isnan(held), guess, held))
            if self._height(found) < self._goal - 10 * _NEAR_ENOUGH:
                return found
        return None

    def _judge_limit(self) -> str:
        """One factor of a product is ruled out only because the other has reached its bound."""
        objective, limit = self._objective, self.inside[-1]
        if not np.isfinite(self.outside[-1].cost) and self._height(limit) < self._goal - 10 * _NEAR_ENOUGH:
            return CANNOT_BE_SOLVED
        beyond, low, high = self.outside[-1], objective.low.copy(), objective.high.copy()
        for k in (k for k in objective.searched if k != self._j and k not in objective.factors):
            coordinate = objective.coordinates[k]
            near = 0.02 * min(high[k] - low[k], 1.0)
            low[k] -= _BEYOND * (limit.x[k] < low[k] + near and coordinate.parameter.low != 0)
            high[k] += _BEYOND * (limit.x[k] > high[k] - near and coordinate.parameter.high != 0)
        if (low == objective.low).all() and (high == objective.high).all():
            return ""
        freed, base = (self._descend(point.x, (low, high)).cost for point in (beyond, self._best))
        return HELD_BY_ANOTHER_BOUND if freed - min(base, self._best.cost) < self._goal**2 / 8 else ""


def profile(
    objective: Objective,
    j: int,
    side: int,
    rise: float,
    error: float,
    precise: bool,
    optima: list[list[float]],
    seed: int,
) -> dict[str, Any]:
    """`error` is the standard error in a linear model. The first of the `optima` is the best."""
    objective.accuracy = FINE if precise else COARSE
    best, *others = (objective.at(np.array(x)) for x in optima)
    if not np.isfinite(best.cost):
        return {"failure": best.failure}
    walk = _Profile(objective, j, side, rise, best, precise)
    if j in objective.priors:  # one with heavy tails can make a second optimum, which starts drawn from it miss
        reach = objective.coordinates[j].starts[side > 0] - best.x[j]
        for position in (objective.priors[j].peak, best.x[j] + reach / 8, best.x[j] + reach / 2):
            start = np.where(np.arange(len(best.x)) == j, position, best.x)
            others.append(descend(objective, start, objective.accuracy))
        walk.lowest = min(best, *others[-3:], key=lambda point: point.cost)
    further = [point for point in others if point.cost < best.cost + rise and side * (point.x[j] - best.x[j]) > error]
    walk.inside += sorted(further, key=lambda point: side * point.x[j])[-1:]
    elsewhere = [point.x for point in others if point.cost > best.cost + SAME_OPTIMUM][:1]
    reason = walk.follow(min(_STRIDE * error, 0.5), elsewhere, np.random.default_rng([seed, j, side + 1, 2]))
    points = sorted((*walk.inside, *walk.outside), key=lambda point: point.x[j])
    return {
        "reason": reason,
        "limit": record_of(walk.inside[-1]),
        "points": [[point.x[j], point.cost - best.cost] for point in points if np.isfinite(point.cost)],
        "better": record_of(walk.lowest) if walk.lowest.cost < best.cost - SAME_OPTIMUM else None,
    }
