"""The readings of one well, and what they show before any fit."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import median_filter

FEWEST_READINGS = 6  # one more than the most values that a well's fit has
_SD_PER_MEDIAN = 1.4826  # of the absolute values of normal noise
# Noise with a lag-one correlation of 0.97 wanders over some 30 times its jitter.
_BEYOND_WANDERING = 40
_BEYOND_NOISE = 8  # standard deviations; noise alone spans about 5
_LEAST_RISE = 0.25  # as a share of the level before it; evaporation and settling do less
FEW_READINGS, _STEADY = 30, 1.6  # the most that all steps of a steady curve add up to, over its rise
_WIDEST_MEDIAN = 11  # readings, so a spike has at most five
_DECLINE = 1 / 3  # of a rise; a fall by that much is death or lysis, and no plateau
_CLEAR_SHARE, _DRIFT_SHARE = 0.1, 0.03  # of the plate's greatest rise: surely growth, and what empty wells drift by


@dataclass(frozen=True)
class Curve:
    times: np.ndarray  # in hours, rising
    values: np.ndarray

    @cached_property
    def smooth(self) -> np.ndarray:
        """Without single bubbles."""
        width = 5 if len(self.values) >= 40 else 3
        return np.asarray(median_filter(self.values, width, mode="nearest"))

    @cached_property
    def peak(self) -> int:
        """The place of the greatest rise over any earlier reading."""
        return int(np.argmax(self.smooth - np.minimum.accumulate(self.smooth)))

    @cached_property
    def trough(self) -> int:
        """The place at which that rise begins."""
        return int(np.argmin(self.smooth[: self.peak + 1]))

    @property
    def top(self) -> float:
        return float(self.smooth[self.peak])

    @property
    def bottom(self) -> float:
        return float(self.smooth[self.trough])

    @property
    def rise(self) -> float:
        return self.top - self.bottom

    @cached_property
    def start(self) -> float:
        """The level before growth. The lowest reading alone would lie below it, by the noise."""
        return float(np.median(self.values[: self.trough + 2]))

    @cached_property
    def jitter(self) -> float:
        """The noise from one reading to the next among the lowest ones, which is at least that of their rounding."""
        count = len(self.values)
        lowest = np.argsort(self.smooth[1:-1], kind="stable")[: max(count // 4, min(count // 3, 8))]
        found = _jitter(np.abs(np.diff(self.values, 2))[lowest])
        if self.values.min() > 0:  # growth itself bends a curve with no lag, but not its logarithm
            found = min(found, self.start * _jitter(np.abs(np.diff(np.log(self.values), 2))[lowest]))
        steps = np.diff(np.unique(self.values))
        return float(max(found, steps.min() / np.sqrt(12) if len(steps) else 0))

    @property
    def rises_clearly(self) -> bool:
        """Few readings show no jitter apart from the curve's own bends, but noise would not keep its direction."""
        steady = np.abs(np.diff(self.values)).sum() < _STEADY * self.rise and self.rise > abs(self.bottom)
        return self.rise > _BEYOND_WANDERING * self.jitter or len(self.values) < FEW_READINGS and bool(steady)

    def before_decline(self) -> "Curve":
        """Up to the first high peak from which the readings fall far, or else all of them."""
        after = self.smooth[self.trough :]
        highest = np.maximum.accumulate(after)
        risen, wandering = highest - self.bottom, _BEYOND_WANDERING * _jitter(np.abs(np.diff(self.values, 2)))
        fallen = (risen > _DECLINE * self.rise) & (highest - after > np.maximum(_DECLINE * risen, wandering))
        end = self.trough + int(np.argmax(after[: np.argmax(fallen) + 1])) + 1
        return Curve(self.times[:end], self.values[:end]) if fallen.any() and end >= FEWEST_READINGS else self

    def without_spikes(self) -> "Curve":
        """A bubble or a failed reading jumps away and back. A median follows any rise or fall that lasts."""
        width = min(len(self.values) // 10 * 2 + 1, _WIDEST_MEDIAN)
        if width < 5:
            return self
        median = median_filter(self.values, width, mode="nearest")
        limit = max(_CLEAR_SHARE * np.ptp(median), _BEYOND_NOISE * np.quantile(np.abs(np.diff(self.values, 2)), 0.7))
        kept = np.abs(self.values - median) <= max(limit, _BEYOND_WANDERING * self.jitter)
        return Curve(self.times[kept], self.values[kept])

    def at(self, times: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(times, self.times, self.values))


def _jitter(bends: np.ndarray) -> float:
    return float(_SD_PER_MEDIAN * np.median(bends) / 2)


def greatest_rise(curves: Iterable[Curve]) -> float:
    return max((curve.rise for curve in curves if curve.rises_clearly), default=0.0)


def rose(curve: Curve, noise: float, greatest: float) -> bool:
    """By more than noise or settling. `noise` is that of the blanks over time, and `greatest` the plate's rise."""
    if curve.rise <= _BEYOND_NOISE * noise or curve.rise < _LEAST_RISE * abs(curve.bottom):
        return False
    if _only_returns_to(float(np.median(curve.values[:3])), curve):
        return False
    if curve.rises_clearly:
        return True
    doubled = curve.rise > abs(curve.bottom)
    return doubled and curve.rise > _BEYOND_NOISE * curve.jitter and (noise > 0 or curve.rise > _CLEAR_SHARE * greatest)


def is_more_than_drift(curve: Curve, greatest: float) -> bool:
    """Beside the `greatest` rise of the wells that it is held against."""
    if _only_returns_to(curve.values[0], curve):
        return False
    if not curve.rises_clearly:
        return curve.rise > _CLEAR_SHARE * greatest
    return curve.rise > _DRIFT_SHARE * greatest or curve.rise > curve.bottom > _BEYOND_NOISE * curve.jitter


def _only_returns_to(level: float, curve: Curve) -> bool:
    """From a dip, as when condensation clears."""
    return curve.rise <= abs(curve.bottom) and curve.top - level < _LEAST_RISE * abs(curve.bottom)
