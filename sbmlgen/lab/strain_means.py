"""The mean values of a strain's wells, with intervals from the spread between them, and joint draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, ndtr, ndtri, stdtrit

from sbmlgen.fitting.linearised import LEVEL
from sbmlgen.lab.blanks import Blanks
from sbmlgen.lab.well_fit import CROWDING, LAG, LOG_GAMMA, WellFit

DRAWS = 1000
_UPPER = (1 + LEVEL) / 2
# The shares of its capacity that the typical well, and each well, must reach. Before the curve's turning point, at a
# half, a capacity would rest on the law's shape rather than on readings.
REACHED_BY_MOST, _REACHED_BY_ALL = 0.5, 0.2
_WIDEST = np.log(1e3)  # limits further from the value than this factor say nothing


@dataclass(frozen=True)
class StrainMean:
    """Arrays hold the logarithm of gamma, the crowding (its logarithm if `has_capacity`), and the lag."""

    centre: np.ndarray
    half_widths: np.ndarray
    freedom: np.ndarray
    own_covariance: np.ndarray
    from_blanks: np.ndarray  # a row per blank: the errors that all strains share
    has_capacity: bool
    lag_may_be_zero: bool

    def limits(self, j: int) -> tuple[float, float]:
        low, high = self.centre[j] - self.half_widths[j], self.centre[j] + self.half_widths[j]
        return float(low if j != LAG else 0 if self.lag_may_be_zero else max(low, 0)), float(high)

    def is_bounded(self, j: int) -> bool:
        return bool(self.half_widths[j] < _WIDEST)

    def draws(self, random: np.random.Generator, of_blanks: np.ndarray) -> np.ndarray:
        """Each column follows Student's distribution up to the limits of its interval.

        Beyond them it falls off as a normal one, since with two wells Student's tails hold absurd rates.
        """
        own = random.multivariate_normal(np.zeros(3), _correlations(self.own_covariance), DRAWS, method="eigh")
        variances = np.diag(self.own_covariance)
        normal = own * np.sqrt(variances) + of_blanks[:, : len(self.from_blanks)] @ self.from_blanks
        normal /= np.sqrt(variances + (self.from_blanks**2).sum(axis=0)) + 1e-300
        inner = stdtrit(self.freedom, ndtr(normal)) / stdtrit(self.freedom, _UPPER)
        shares = np.where(np.abs(normal) < ndtri(_UPPER), inner, normal / ndtri(_UPPER))
        below = self.half_widths.copy()
        below[LAG] = max(below[LAG], self.centre[LAG] * self.lag_may_be_zero)
        draws = self.centre + shares * np.where(shares < 0, below, self.half_widths)
        draws[:, LAG] = np.maximum(draws[:, LAG], 0)
        return np.asarray(draws)


def _correlations(covariance: np.ndarray) -> np.ndarray:
    sizes = np.sqrt(np.diag(covariance)) + 1e-150
    return np.asarray(covariance / sizes / sizes[:, None])


def strain_mean(fits: Sequence[WellFit], blanks: Blanks) -> StrainMean:
    """The well is the unit of replication. The error of the blanks' mean, which no spread of wells shows, is added."""
    count, reached = len(fits), [fit.share_of_capacity for fit in fits]
    has_capacity = bool(np.median(reached) >= REACHED_BY_MOST and min(reached) >= _REACHED_BY_ALL)
    values, stretch = np.array([fit.values for fit in fits]), np.ones((count, 3))
    if has_capacity:
        stretch[:, CROWDING], values[:, CROWDING] = 1 / values[:, CROWDING], np.log(values[:, CROWDING])
    squares = stretch[:, :, None] * stretch[:, None, :]
    within = (squares * [fit.covariance for fit in fits]).mean(axis=0) / count
    least = np.diag((squares * [fit.least_covariance for fit in fits]).mean(axis=0)) / count
    shifts = np.array([blanks.errors(fit.curve.times) @ fit.influence.T for fit in fits])
    from_blanks = (shifts * stretch[:, None, :]).mean(axis=0)

    own, freedom = (np.cov(values.T) / count, count - 1) if count > 1 else (within, fits[0].freedom)
    parts = [(np.diag(own), freedom), ((from_blanks**2).sum(axis=0), max(len(from_blanks) - 1, 1))]
    if len(blanks.curves) == 1 and count > 1:  # its error is unknown, but no more than that of any one well
        parts.append((np.diag(within) * count, fits[0].freedom))
    variance = np.sum([part for part, _ in parts], axis=0)
    shares = [(part / (variance + 1e-300), own_freedom) for part, own_freedom in parts]
    # Welch's degrees of freedom shape the draws. His interval is too narrow for few wells, and Banerjee's is not.
    freedoms = 1 / np.clip(np.sum([share**2 / own_freedom for share, own_freedom in shares], axis=0), 1e-6, 1)
    half_widths = np.sqrt(np.sum([stdtrit(own_freedom, _UPPER) ** 2 * part for part, own_freedom in parts], axis=0))

    # Wells may agree by chance, or because they lie on a bound, but the mean is no more precise than their readings.
    without_lag = int((values[:, LAG] == 0).sum())
    floor = np.where([False, not has_capacity, without_lag and count < 3], np.diag(within), least)
    half_widths = np.maximum(half_widths, ndtri(_UPPER) * np.sqrt(floor))
    centre = values.mean(axis=0)
    half_widths[LAG] = max(half_widths[LAG], max(fit.curve.times[0] for fit in fits) - centre[LAG])
    # No well's lag can be negative, so their mean is positive even if there is no lag. Then about half are 0.
    may_be_zero = bool(without_lag and bdtr(without_lag, count, 1 / 3) > 1 - _UPPER)
    if may_be_zero:  # and the other half have rates that are too high by as much as their lags explain
        slopes = [fit.least_covariance[LOG_GAMMA, LAG] / fit.least_covariance[LAG, LAG] for fit in fits]
        half_widths[LOG_GAMMA] += abs(np.mean(slopes * values[:, LAG]))
    return StrainMean(centre, half_widths, freedoms, own + np.diag(floor), from_blanks, has_capacity, may_be_zero)
