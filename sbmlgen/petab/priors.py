"""Prior distributions, as SciPy has them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

SCALES: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "lin": (lambda x: x, lambda x: x),
    "log": (np.log, np.exp),
    "log10": (np.log10, lambda x: np.power(10.0, x)),
}
# Each takes `scipy.stats`, and then PEtab's parameters.
DISTRIBUTIONS: dict[str, Callable[..., Any]] = {
    "uniform": lambda stats, low, high: stats.uniform(low, high - low),
    "normal": lambda stats, mean, sd: stats.norm(mean, sd),
    "laplace": lambda stats, centre, scale: stats.laplace(centre, scale),
    "cauchy": lambda stats, centre, scale: stats.cauchy(centre, scale),
    "chisquare": lambda stats, freedom: stats.chi2(freedom),
    "exponential": lambda stats, scale: stats.expon(0, scale),
    "gamma": lambda stats, shape, scale: stats.gamma(shape, 0, scale),
    "rayleigh": lambda stats, scale: stats.rayleigh(0, scale),
    "log-normal": lambda stats, mean, sd: stats.lognorm(sd, 0, math.exp(mean)),
    "log-laplace": lambda stats, centre, scale: stats.loglaplace(1 / scale, 0, math.exp(centre)),
    "log-uniform": lambda stats, low, high: stats.loguniform(low, high),
}


@dataclass(frozen=True)
class Prior:
    """A distribution of the parameter on its `scale`, truncated to the bounds, which are linear."""

    distribution: str
    arguments: tuple[float, ...]
    low: float
    high: float
    scale: str = "lin"

    @cached_property
    def _whole(self) -> Any:
        from scipy import stats

        return DISTRIBUTIONS[self.distribution](stats, *self.arguments)

    def _scaled(self, value: Any) -> Any:
        with np.errstate(all="ignore"):
            return SCALES[self.scale][0](value)

    @cached_property
    def mass(self) -> float:
        """Between the bounds. NaN if the arguments are impossible."""
        bounds = self._scaled(np.array([self.low, self.high]))
        try:
            return float(max(np.diff(self._whole.cdf(bounds))[0], -np.diff(self._whole.sf(bounds))[0]))
        except (TypeError, ArithmeticError):
            return math.nan

    @property
    def support(self) -> tuple[float, float]:
        """Where the density is above 0."""
        with np.errstate(all="ignore"):
            low, high = SCALES[self.scale][1](np.array(self._whole.support(), float))
        return max(float(low), self.low), min(float(high), self.high)

    def log_density(self, value: Any) -> Any:
        inside = (self.low <= value) & (value <= self.high)
        return np.where(inside, self._whole.logpdf(self._scaled(value)) - math.log(self.mass), -np.inf)[()]

    def quantile(self, share: Any) -> Any:
        below = self._whole.cdf(self._scaled(self.low))
        return np.clip(SCALES[self.scale][1](self._whole.ppf(below + share * self.mass)), self.low, self.high)
