"""The negative log-posterior as a function of a vector, in the form that a least-squares solver needs.

Each measurement and each prior adds r²/2 + u, where r is a residual and u the logarithm of the noise.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbmlgen.base.errors import SbmlgenError
from sbmlgen.base.feedback import notices_to
from sbmlgen.fitting.coordinates import Coordinate
from sbmlgen.fitting.noise_factors import noise_factors
from sbmlgen.petab.likelihood import Likelihood
from sbmlgen.petab.predicting import Prediction, Predictor
from sbmlgen.petab.problem import Problem
from sbmlgen.petab.solving import Solver

_HOPELESS = 1e100  # a cost whose square would overflow in the solver's sums


@dataclass(frozen=True)
class Accuracy:
    rtol: float
    step: float  # of a forward difference: far above the solver's error, and where the model is still linear
    tolerance: float  # a descent ends once a step gains less than this
    smoothing: float  # the width, in units of the noise, over which the kink of a Laplace distribution is rounded


COARSE = Accuracy(1e-7, 1e-3, 1e-3, 3e-2)
FINE = Accuracy(1e-10, 1e-5, 1e-5, 3e-4)


@dataclass(frozen=True)
class Point:
    x: np.ndarray  # on the search's scale, for each estimated parameter
    cost: float  # infinite at a bad point
    prediction: Prediction | None = None
    residuals: np.ndarray = dataclasses.field(default_factory=lambda: np.empty(0))  # of measurements, then of priors
    normalisers: np.ndarray = dataclasses.field(default_factory=lambda: np.empty(0))
    failure: str = ""


class _PriorResidual:
    """The signed root of twice the fall in log density from the prior's peak."""

    def __init__(self, coordinate: Coordinate) -> None:
        from scipy.optimize import minimize_scalar

        assert (prior := coordinate.parameter.prior)
        self._fall = lambda x: -float(prior.log_density(np.clip(coordinate.value(x), *prior.support)))
        quantiles = map(coordinate.position, prior.quantile(np.linspace(0.01, 0.99, 50)).tolist())
        grid = np.unique(np.clip([coordinate.low, *quantiles, coordinate.high], coordinate.low, coordinate.high))
        falls = np.nan_to_num([self._fall(x) for x in grid], nan=np.inf, neginf=-1e3)
        i = int(falls.argmin())
        self.peak, self.least = grid[i], falls[i] - 1  # a peak at a bound has a slope, at which a root would be steep
        if 0 < i < len(grid) - 1:
            found = minimize_scalar(self._fall, bounds=grid[[i - 1, i + 1]], options={"xatol": 1e-10})
            self.peak, self.least = found.x, min(found.fun, falls[i])
        self.least = float(self.least)

    def __call__(self, x: float) -> float:
        sign = 1 if self.least < self._fall(self.peak) - 0.5 else np.sign(x - self.peak)
        return float(sign * np.sqrt(2 * max(self._fall(x) - self.least, 0)))


class Objective:
    def __init__(self, problem: Problem, solver: Solver) -> None:
        self.problem, self._solver, self.accuracy = problem, solver, FINE
        self.predictor, self.likelihood = Predictor(problem), Likelihood(problem.measurements)
        self.places = [i for i, p in enumerate(problem.parameters) if p.estimated and p.low < p.high]
        self.coordinates = [Coordinate.of(problem.parameters[i]) for i in self.places]
        self.low, self.high = np.array([[c.low, c.high] for c in self.coordinates]).reshape(-1, 2).T
        self._fixed = np.array([p.low if p.estimated else p.nominal for p in problem.parameters])
        factors = noise_factors(problem, set(self.places) - self.predictor.dynamic - self.predictor.observed)
        self.factors = {self.places.index(factor.parameter): factor for factor in factors}
        self.closed = [j for j, factor in self.factors.items() if factor.closed]
        self.searched = [j for j in range(len(self.places)) if j not in self.closed]
        priors = ((j, c) for j, c in enumerate(self.coordinates) if c.parameter.prior)
        self.priors = {j: _PriorResidual(c) for j, c in priors if c.parameter.prior.distribution != "uniform"}  # type: ignore[union-attr]

    def values(self, x: np.ndarray) -> np.ndarray:
        """Of all the problem's parameters."""
        values = self._fixed.copy()
        values[self.places] = [c.value(position) for c, position in zip(self.coordinates, x.tolist(), strict=True)]
        return values

    def at(self, x: np.ndarray, like: Point | None = None, settle: Sequence[int] | None = None) -> Point:
        """The noise factors to `settle` are given their best value. By default, those are the closed ones."""
        self._solver.rtol = self.accuracy.rtol
        try:
            with notices_to(lambda said_of_the_result: None):
                prediction = self.predictor.predict(self.values(x), self._solver, like.prediction if like else None)
        except SbmlgenError as error:
            return Point(x, np.inf, failure=str(error))
        x, prediction = self._settled(x, prediction, self.closed if settle is None else settle)
        residuals, normalisers = self._residuals(prediction, x), self.likelihood.normalisers(prediction.noise)
        with np.errstate(all="ignore"):
            cost = float(residuals @ residuals / 2 + normalisers.sum()) + sum(p.least for p in self.priors.values())
        if not abs(cost) < _HOPELESS:
            return Point(x, np.inf, failure=self.likelihood.flaw(prediction) or "The data are all but impossible.")
        return Point(x, cost, prediction, residuals, normalisers)

    def _settled(self, x: np.ndarray, prediction: Prediction, settle: Sequence[int]) -> tuple[np.ndarray, Prediction]:
        if not len(settle):
            return x, prediction
        x, values, noise = x.copy(), prediction.values.copy(), prediction.noise.copy()
        z = self.likelihood.residuals(prediction.simulated, noise)
        for j in settle:
            factor, coordinate = self.factors[j], self.coordinates[j]
            own = z[factor.rows][~self.likelihood.censored[factor.rows]]
            with np.errstate(all="ignore"):
                laplace = self.likelihood.laplace[factor.rows[0]]
                spread = np.abs(own).mean() if laplace else np.sqrt(own @ own / len(own)) if len(own) else np.nan
            if np.isfinite(best := values[factor.parameter] * spread):
                x[j] = min(
                    max(coordinate.position(best), coordinate.low + 1e-9 * (not coordinate.low)), coordinate.high
                )
                noise[factor.rows] *= coordinate.value(x[j]) / values[factor.parameter]
                values[factor.parameter] = coordinate.value(x[j])
        return x, Prediction(values, prediction.states, prediction.simulated, noise)

    def _residuals(self, prediction: Prediction, x: np.ndarray) -> np.ndarray:
        likelihood, width = self.likelihood, self.accuracy.smoothing
        z = likelihood.residuals(prediction.simulated, prediction.noise)
        with np.errstate(all="ignore"):
            if likelihood.laplace.any():
                z = np.where(likelihood.laplace, z * np.sqrt(2 / (np.hypot(z, width) + width)), z)
            if likelihood.censored.any():
                z[likelihood.censored] = -np.sqrt(2 * likelihood.censored_terms(prediction.simulated, prediction.noise))
        return np.append(z, [prior(x[j]) for j, prior in self.priors.items()]) if self.priors else z

    def slopes(self, point: Point, free: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Of the residuals and of the normalisers, with a column for each of the `free` coordinates.

        A settled noise factor is held, which leaves the gradient as it is, since that factor is at its optimum.
        """
        slopes = np.zeros((len(point.residuals), len(free))), np.zeros((len(point.normalisers), len(free)))
        for column, j in enumerate(free):
            step = self.accuracy.step * min(self.high[j] - self.low[j], 1.0)
            for signed in (step, -step) if point.x[j] + step <= self.high[j] else (-step,):
                x = point.x.copy()
                x[j] += signed
                if np.isfinite((beside := self.at(x, point, settle=())).cost):
                    slopes[0][:, column] = (beside.residuals - point.residuals) / signed
                    slopes[1][:, column] = (beside.normalisers - point.normalisers) / signed
                    break
        return slopes
