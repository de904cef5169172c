"""The fit as a linear model around its optimum, from which follow the sizes of steps and the degrees of freedom."""

from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from sbmlgen.fitting.objective import FINE, Objective

LEVEL = 0.95
USUAL_RISE = ndtri((1 + LEVEL) / 2) ** 2 / 2  # of the negative log-likelihood at an interval's limits


def linearise(objective: Objective, x: list[float]) -> dict[str, Any]:
    objective.accuracy = FINE
    point = objective.at(np.array(x))
    if not point.prediction:
        return {"failure": point.failure}
    slopes, of_normalisers = objective.slopes(point, range(len(x)))
    return {"residuals": point.residuals.tolist(), "slopes": slopes.tolist(), "normalisers": of_normalisers.tolist()}


class Linearised:
    """`slopes` has a row per measurement, and a column for each of the coordinates `curves`, which move the curves."""

    def __init__(self, objective: Objective, record: dict[str, Any]) -> None:
        count, every = len(objective.problem.measurements), np.array(record["slopes"])
        self._objective, self.noise_slopes = objective, (noise_slopes := np.array(record["normalisers"]))
        # The bounds count as a weak prior, so that a direction which the data leave open has a finite variance.
        self._weak = np.diag(12 / (objective.high - objective.low) ** 2)
        self.covariance = inverse(every.T @ every + noise_slopes.T @ noise_slopes + self._weak)
        moving = objective.predictor.observed | objective.predictor.dynamic
        self.curves = [j for j, place in enumerate(objective.places) if place in moving]
        self.noise_is_estimated = np.delete(noise_slopes, self.curves, axis=1).any(axis=1)
        self.residuals, self.slopes = np.array(record["residuals"])[:count], every[:count, self.curves]
        self.information = (every.T @ every + self._weak)[np.ix_(self.curves, self.curves)]
        self.influence = self.slopes @ inverse(self.information)  # of each measurement on each coordinate
        self.leverage = (self.influence * self.slopes).sum(axis=1)

    def noise_groups(self) -> list[np.ndarray]:
        """The measurements, but the censored, that share an estimate of their noise."""
        left = self.noise_is_estimated & ~self._objective.likelihood.censored
        groups = [factor.rows[left[factor.rows]] for factor in self._objective.factors.values()]
        for rows in groups:
            left[rows] = False
        return [rows for rows in (*groups, np.flatnonzero(left)) if len(rows)]

    def freedom(self, rows: np.ndarray) -> float:
        """Of the residuals in these rows."""
        return float(len(rows) - self.leverage[rows].sum())

    def without_scatter(self) -> set[int]:
        """The coordinates that rest on measurements which the fit matches exactly, so that their noise is unknown."""
        found, weights = set[int](), self.influence**2 / ((self.influence**2).sum(axis=0) + 1e-300)
        for rows in (rows for rows in self.noise_groups() if self.freedom(rows) < 0.5):
            found |= {j for j, share in zip(self.curves, weights[rows].sum(axis=0), strict=True) if share > 0.01}
            found |= {j for j, factor in self._objective.factors.items() if rows[0] in factor.rows}
        return found

    def rise(self, j: int) -> float:
        """Of the profile at the limits of coordinate j.

        Where the noise is estimated, this is the rise that gives Student's interval in a linear model. Each group of
        measurements counts by its share of the coordinate's variance.
        """
        if j not in self.curves:
            return USUAL_RISE
        weights = self.influence[:, self.curves.index(j)] ** 2
        rise, shares = USUAL_RISE, weights / (weights.sum() or 1)
        for rows in self.noise_groups():
            freedom = max(self.freedom(rows), 0.5)
            own = len(rows) / 2 * np.log1p(stdtrit(freedom, (1 + LEVEL) / 2) ** 2 / freedom)
            rise += shares[rows].sum() * max(own - USUAL_RISE, 0)
        return float(rise)

    def simulated_residuals(self, random: np.random.Generator, count: int) -> np.ndarray:
        """A row for each of `count` data sets that the model describes, as they would be after a fit."""
        noise = random.standard_normal((count, len(self.residuals))) * ~self._objective.likelihood.censored
        residuals = noise - noise @ self.influence @ self.slopes.T
        for rows in self.noise_groups():
            residuals[:, rows] /= np.sqrt((residuals[:, rows] ** 2).mean(axis=1, keepdims=True)) + 1e-300
        return np.asarray(residuals)


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Of a positive definite matrix whose scales may differ by more than the digits of a float."""
    scale = np.sqrt(np.diag(matrix))
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    return np.asarray((vectors / np.maximum(values, 1e-14)) @ vectors.T / np.outer(scale, scale))
