"""From an optimum to an interval for each parameter, joint draws, and the signs of a misfit."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import chdtri

from sbmlgen.base.errors import SimulatorError
from sbmlgen.base.feedback import notice
from sbmlgen.fitting import profiles
from sbmlgen.fitting.draws import CHAINS, chain
from sbmlgen.fitting.linearised import LEVEL, Linearised, linearise
from sbmlgen.fitting.objective import Objective
from sbmlgen.fitting.replicates import SIMULATED_DATA_SETS, replicates_of, spread_between
from sbmlgen.fitting.search import Optimum
from sbmlgen.fitting.workers import Workers

_SIDES = {-1: "lower", 1: "upper"}
_MOST_SIMULATED_VALUES = 2e7


@dataclass
class Interval:
    """On the search's scale. For each side, it has a limit or the reason why there is none."""

    rise: float
    limits: dict[int, float] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)
    points: list[list[float]] = field(default_factory=list)  # of the profile: a position, and the rise there
    resampled: bool = False


class Uncertainty:
    def __init__(self, objective: Objective, workers: Workers, best: Optimum, seed: int) -> None:
        self._objective, self._workers, self._best, self._seed = objective, workers, best, seed
        (record,) = _checked(workers.run("linearising", linearise, {"slopes": (best.x,)}))
        self.linear = Linearised(objective, record)
        self._precise = np.abs(self.linear.slopes).max(initial=0) > profiles.PRECISE_DATA
        self._precise = bool(self._precise or objective.likelihood.laplace.any())
        count = int(min(SIMULATED_DATA_SETS, max(_MOST_SIMULATED_VALUES / len(self.linear.residuals), 400)))
        self.simulated = self.linear.simulated_residuals(np.random.default_rng(0), count)
        self.replicates = replicates_of(objective.problem.measurements)
        self.spread = spread_between(self.replicates, self.linear, self.simulated)
        self.without_scatter = self.linear.without_scatter()
        self.intervals: list[Interval] = []
        self.limits: list[Optimum] = []  # the points at which profiles end, which the caller should check
        self.better: list[Optimum] = []  # than the best, as a profile may come across

    def find_intervals(self, optima: Sequence[Optimum]) -> None:
        objective, linear = self._objective, self.linear
        self.intervals = [Interval(linear.rise(j)) for j in range(len(objective.places))]
        for j in self.without_scatter:
            self.intervals[j].reasons = dict.fromkeys(_SIDES, profiles.MATCHED_EXACTLY)
        profiled = (j for j in range(len(objective.places)) if j not in self.without_scatter)
        sides = [(j, side) for j in profiled if not self._by_chi_square(j) for side in _SIDES]
        arguments = {}
        for j, side in sides:
            rise, error = self.intervals[j].rise, float(np.sqrt(linear.covariance[j, j]))
            near = [each for each in optima if each.cost < self._best.cost + rise]
            furthest = max([self._best, *near], key=lambda each: side * each.x[j])
            others = [each.x for each in sorted(optima, key=lambda each: each.cost) if each not in near][:1]
            own = [self._best.x, furthest.x, *others]
            arguments[f"profile {j} {_SIDES[side]}"] = (j, side, rise, error, self._precise, own, self._seed)
        for (j, side), found in zip(sides, self._workers.run("profiles", profiles.profile, arguments), strict=True):
            if found.get("failure"):
                notice(f"A profile was cut short. {found['failure']}")
            interval = self.intervals[j]
            interval.points = sorted([*interval.points, *found.get("points", [])])
            self.better += filter(None, [found.get("better") and Optimum.of(found["better"])])
            if reason := found.get("reason", profiles.CANNOT_BE_SOLVED):
                interval.reasons[side] = reason
            else:
                interval.limits[side] = found["limit"]["x"][j]
                self.limits += filter(None, [Optimum.of(found["limit"])])
        if self.spread:
            for j, width in zip(linear.curves, self.spread.half_widths.tolist(), strict=True):
                self._widen(j, width)

    def _by_chi_square(self, j: int) -> bool:
        """A noise factor's profile would ignore that the fit has used up some of the scatter."""
        objective = self._objective
        if j not in objective.factors or objective.coordinates[j].parameter.prior and j not in objective.closed:
            return False
        rows, coordinate = objective.factors[j].rows, objective.coordinates[j]
        if np.delete(self.linear.noise_slopes[rows], [j, *self.linear.curves], axis=1).any():
            return False  # it is not the only estimate in their noise
        rows, laplace = rows[~objective.likelihood.censored[rows]], objective.likelihood.laplace[rows[0]]
        freedom, count = (size * (1 + laplace) for size in (self.linear.freedom(rows), len(rows)))
        if freedom < 0.5 or coordinate.side_at(self._best.x[j]):
            return False
        for side in _SIDES:
            factor = (count / chdtri(freedom, (1 + side * LEVEL) / 2)) ** (1 if laplace else 0.5)
            self._set_limit(j, side, coordinate.position(coordinate.value(self._best.x[j]) * factor))
        return True

    def _set_limit(self, j: int, side: int, position: float) -> None:
        interval, position = self.intervals[j], side * max(side * position, side * self._best.x[j])
        if self._objective.coordinates[j].side_at(position) == side:
            interval.limits.pop(side, None)
            interval.reasons[side] = profiles.REACHES_ITS_BOUND
        else:
            interval.limits[side] = position

    def _widen(self, j: int, width: float) -> None:
        interval = self.intervals[j]
        for side, limit in list(interval.limits.items()):
            if side * (limit - self._best.x[j]) < width:
                interval.resampled = True
                self._set_limit(j, side, self._best.x[j] + side * width)

    def draws(self) -> np.ndarray | None:
        """On the search's scale, with a row per draw."""
        if self.without_scatter:
            return None
        common = self._best.x, self.linear.covariance.tolist(), self._precise, self._seed
        chains = _checked(self._workers.run("draws", chain, {f"draws {i}": (*common, i) for i in range(CHAINS)}))
        random = np.random.default_rng([self._seed, 4])
        draws = random.permutation(np.vstack([each["draws"] for each in chains]))
        if self.spread:
            freedom, shifts = float(np.median(self.spread.freedom)), self.spread.shifts
            tails = np.sqrt(freedom / random.chisquare(freedom, (len(draws), 1)))
            draws[:, self.linear.curves] += tails * (random.standard_normal((len(draws), len(shifts))) @ shifts)
        return np.asarray(np.clip(draws, self._objective.low, self._objective.high))


def _checked(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    for record in (record for record in records if record.get("failure")):
        raise SimulatorError(f"The model cannot be solved again at the best values. {record['failure']}")
    return records
