"""Fit logistic growth after a lag to one well.

This is the law of `Logistic` with `lag`, in closed form, since a simulator would take minutes for a plate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares
from scipy.signal import lfilter

from sbmlgen.fitting.linearised import inverse
from sbmlgen.lab.curves import Curve

# The search's coordinates, with readings in units of the well's highest. Crowding is 1/capacity, and may pass 0.
LOG_GAMMA, CROWDING, LAG, _LOG_START, _BASELINE = range(5)
_LEAST_LOG_START = -60.0  # far less than one cell
_LEAST_CROWDING = -1.0  # a bound at 0 would push the rate of every well that has no plateau upwards
_MOST_CROWDING = 1e3  # for a well that lyses, whose mean level is far below its highest
_MOST_GROWTH_PER_READING = 10.0  # in the natural logarithm; any faster rise looks the same
_ON_THE_BOUND = 1e-3  # of the time between readings
_WEAK_PRIOR = 1e-6  # keeps the variance finite in a direction that the readings leave open
_CORRELATIONS = 1 - np.geomspace(1, 0.01, 14)  # tried for the noise


@dataclass(frozen=True)
class Scale:
    """Logarithmic, but linear within `linear_below` of 0, where noise is additive and readings may be negative."""

    linear_below: float = 0.0

    def of(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.arcsinh(values / self.linear_below) if self.linear_below else np.log(values))

    def slope(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(1 / np.hypot(values, self.linear_below))


@dataclass(frozen=True)
class WellFit:
    """The arrays `values`, `influence` and the covariances are indexed by LOG_GAMMA, CROWDING and LAG."""

    curve: Curve
    scale: Scale
    values: np.ndarray
    start: float  # the cells at the first reading
    baseline: float
    fitted: np.ndarray
    influence: np.ndarray  # of each reading on each value
    covariance: np.ndarray  # from this well's own noise, with its correlation in time
    least_covariance: np.ndarray  # the same if the noise were independent
    freedom: float

    @property
    def residuals(self) -> np.ndarray:
        return np.asarray(self.scale.of(self.curve.values) - self.scale.of(self.fitted))

    @property
    def gamma(self) -> float:
        return float(np.exp(self.values[LOG_GAMMA]))

    @property
    def end(self) -> float:
        """The cells at the last reading."""
        return float(self.fitted[-1] - self.baseline)

    @property
    def share_of_capacity(self) -> float:
        return float(self.end * self.values[CROWDING])


def cells_and_slopes(x: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The law at the coordinates `x`, and its derivative by each."""
    gamma, growing = np.exp(x[LOG_GAMMA]), np.maximum(times - x[LAG], 0)
    fading = np.exp(-np.minimum(gamma * growing, 200))  # beyond which a square would overflow
    of_start = fading * np.exp(-x[_LOG_START])
    cells = 1 / (x[CROWDING] * (1 - fading) + of_start)
    speed = gamma * (of_start - x[CROWDING] * fading)
    slopes = np.column_stack([speed * growing, fading - 1, -speed * (growing > 0), of_start]) * cells[:, None] ** 2
    if len(x) > _BASELINE:
        return cells + x[_BASELINE], np.column_stack([slopes, np.ones(len(times))])
    return cells, slopes


def fit_well(curve: Curve, scale: Scale, most_start: float | None = None) -> WellFit:
    """With `most_start`, the inoculum is known only to be below that, and the well's own baseline is fitted too."""
    times, size = curve.times, max(curve.top, curve.rise)
    reduced, interval = Scale(scale.linear_below / size), float(np.median(np.diff(times)))
    target = reduced.of(curve.values / size)
    # A lag that ends before the first reading looks like none.
    low = [np.log(1e-3 / (times[-1] - times[0])), _LEAST_CROWDING, times[0], _LEAST_LOG_START]
    high = [np.log(_MOST_GROWTH_PER_READING / interval), _MOST_CROWDING, times[-2], 1.0]
    if most_start is not None:
        low, high = [*low, -np.inf], [*high[:-1], np.log(most_start / size), np.inf]

    def residuals(x: np.ndarray) -> np.ndarray:
        return np.asarray(reduced.of(cells_and_slopes(x, times)[0]) - target)

    def slopes(x: np.ndarray) -> np.ndarray:
        cells, of_cells = cells_and_slopes(x, times)
        return np.asarray(of_cells * reduced.slope(cells)[:, None])

    with np.errstate(all="ignore"):
        guesses = (np.clip(x, low, high) for x in _guesses(curve, size, most_start))
        searches = [least_squares(residuals, x, slopes, (low, high), max_nfev=100) for x in guesses]
    best = min(searches, key=lambda search: search.cost)
    x, fitted = best.x, cells_and_slopes(best.x, times)[0]
    own_slopes, units = slopes(x), np.array([1, 1 / size, 1])
    influence = (inverse(own_slopes.T @ own_slopes + _WEAK_PRIOR * np.eye(len(x))) @ own_slopes.T)[:3] * units[:, None]
    values = x[:3] * units
    values[LAG] *= x[LAG] - times[0] > _ON_THE_BOUND * interval
    return WellFit(
        curve,
        scale,
        values,
        float(np.exp(x[_LOG_START]) * size),
        0.0 if most_start is None else float(x[_BASELINE] * size),
        fitted * size,
        influence * scale.slope(fitted * size),
        *_covariances(best.fun, own_slopes, influence),
    )


def _guesses(curve: Curve, size: float, most_start: float | None) -> list[np.ndarray]:
    """One with the lag that the steepest stretch points to, and one with next to none: each can be an optimum."""
    baseline = [] if most_start is None else [curve.start / size]
    start = max(curve.start, 1e-6 * curve.rise) if most_start is None else most_start / 10
    rising = np.maximum.accumulate(np.maximum(curve.smooth - sum(baseline) * size, start)[curve.trough :])
    levels = np.geomspace(max(start, rising[-1] / 100), max(rising[-1], 1.1 * start), 5)[[1, 3]]
    early, late = np.interp(levels, rising, curve.times[curve.trough :])
    first, interval = curve.times[0], np.median(np.diff(curve.times))
    gamma = np.log(levels[1] / levels[0]) / max(late - early, interval)
    lag = max(early - np.log(levels[0] / start) / gamma, first + 2.5 * interval)
    without_lag = np.log(levels[0] / size) - gamma * (early - first)
    return [
        np.array([np.log(gamma), 1, lag, np.log(start / size), *baseline]),
        np.array([np.log(gamma), 1, first + interval / 2, without_lag, *baseline]),
    ]


def _covariances(
    residuals: np.ndarray, slopes: np.ndarray, influence: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """For noise that is autoregressive and changes its size over time, and for independent noise; and the freedom.

    A fit takes up the slowest part of the noise, so the residuals look smaller and less correlated than it is. The
    correlation is therefore the one at which residuals would be as rough as these.
    """
    count = len(residuals)
    steps = np.diff(residuals, prepend=residuals[1]) ** 2
    sizes = np.sqrt(uniform_filter1d(steps, max(count // 4, 10), mode="reflect").clip(0) + steps.mean() / 100 + 1e-30)
    even, basis = residuals / sizes, np.linalg.qr(slopes / sizes[:, None])[0]
    roughness, rough_basis = (np.diff(even) ** 2).sum() / (even @ even + 1e-30), np.diff(basis, axis=0)
    for correlation in _CORRELATIONS:
        spread = _correlated(basis, correlation)
        taken_up = basis.T @ spread
        left = count - np.trace(taken_up)
        expected = 2 * (count - 1) * (1 - correlation) - 2 * (rough_basis * np.diff(spread, axis=0)).sum()
        if expected + (rough_basis @ taken_up * rough_basis).sum() <= roughness * left:
            break
    weights = (influence * sizes).T
    freedom = max(
        count * (1 - correlation**2) / (1 + correlation**2) - slopes.shape[1], min(3, count - slopes.shape[1])
    )
    covariance = weights.T @ _correlated(weights, correlation) * (even @ even) / left
    return covariance, weights.T @ weights * (even @ even) / (count - slopes.shape[1]), float(freedom)


def _correlated(columns: np.ndarray, correlation: float) -> np.ndarray:
    """The product with the matrix of correlation^|i - j|, which is never formed."""
    forwards, backwards = (lfilter([1], [1, -correlation], each, axis=0) for each in (columns, columns[::-1]))
    return np.asarray(forwards + backwards[::-1] - columns)
