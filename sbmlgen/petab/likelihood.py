"""How likely each measurement is, given its simulated value and its noise."""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr

from sbmlgen.petab.predicting import Prediction
from sbmlgen.petab.problem import Measurement

_LOG_OF_BASE = {"lin": np.nan, "log": 1.0, "log10": np.log(10)}


class Likelihood:
    """Each array has a value per measurement."""

    def __init__(self, measurements: Sequence[Measurement]) -> None:
        self._measurements = measurements
        self._log_of_base = np.array([_LOG_OF_BASE[m.observable.transformation] for m in measurements])
        self.logarithmic = ~np.isnan(self._log_of_base)
        self.laplace = np.array([m.observable.distribution == "laplace" for m in measurements])
        self.censored = np.array([m.limits is not None for m in measurements])
        values = np.array([measurement.value for measurement in measurements])
        self.measured = self.transformed(values)
        self._limits = self.transformed(np.array([m.limits or (np.nan, np.nan) for m in measurements]).T)
        with np.errstate(all="ignore"):
            stretch = np.where(self.logarithmic, np.log(values * self._log_of_base), 0.0)
        self._constant = stretch + np.where(self.laplace, np.log(2), np.log(2 * np.pi) / 2)

    def transformed(self, values: np.ndarray) -> np.ndarray:
        """On the scale of the noise. On a log scale, what is not above 0 becomes -inf."""
        with np.errstate(all="ignore"):
            return np.where(self.logarithmic, np.log(np.maximum(values, 0)) / self._log_of_base, values)

    def residuals(self, simulated: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Measured less simulated, in units of the noise. NaN for a censored measurement."""
        with np.errstate(all="ignore"):
            gap = self.measured - self.transformed(simulated)
            return np.where(self.censored | ~(noise > 0), np.nan, gap / noise)

    def normalisers(self, noise: np.ndarray) -> np.ndarray:
        """The part of `terms` that a perfect fit would leave."""
        with np.errstate(all="ignore"):
            return np.where(self.censored, 0.0, np.log(noise) + self._constant)

    def censored_terms(self, simulated: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """For the censored measurements alone: minus the logarithm of the chance to lie between their limits."""
        own = self.censored
        limits, laplace = self._limits[:, own], self.laplace[own]
        with np.errstate(all="ignore"):
            gaps = (limits - self.transformed(simulated)[own]) / np.where(noise[own] > 0, noise[own], np.nan)
            low, high = np.where(np.isinf(limits), limits, gaps)
            low, high = np.where(low > 0, (-high, -low), (low, high))  # the lower tail keeps its digits
            below, within = (np.where(laplace, _log_laplace_cdf(z), log_ndtr(z)) for z in (low, high))
            return np.asarray(-within - np.log1p(-np.exp(np.where(below == -np.inf, -np.inf, below - within))))

    def terms(self, simulated: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The negative log-likelihood of each."""
        z = self.residuals(simulated, noise)
        with np.errstate(all="ignore"):
            terms = self.normalisers(noise) + np.where(self.laplace, np.abs(z), z * z / 2)
        terms[self.censored] = self.censored_terms(simulated, noise)
        return np.asarray(terms)

    def flaw(self, prediction: Prediction) -> str:
        """Why the likelihood has no finite value, or "" if it has."""
        simulated, noise = prediction.simulated, prediction.noise
        for i in np.flatnonzero(~np.isfinite(self.terms(simulated, noise))).tolist():
            measurement = self._measurements[i]
            if np.isfinite(simulated[i]) and not 0 < noise[i] < np.inf:
                return (
                    f"The noise of {measurement} is {noise[i]:g}, but must be above 0. Correct its formula or values."
                )
            if self.logarithmic[i] and simulated[i] <= 0:
                return (
                    f"The model gives {simulated[i]:g} for {measurement}, so noise on the log scale can never make it "
                    f"{measurement.value:g}. Check the start values, or use normal noise."
                )
            return f"The model gives {simulated[i]:g} for {measurement}, which has no likelihood. Check its formula."
        return ""


def _log_laplace_cdf(z: np.ndarray) -> np.ndarray:
    return np.where(z < 0, z - np.log(2), np.log1p(-np.exp(-np.abs(z)) / 2))
