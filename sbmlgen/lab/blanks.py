"""What the medium alone reads, and how well that is known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbmlgen.lab.curves import Curve

# A blank is contaminated if it rises by these shares both of the plate's greatest rise and of its own first level.
_OF_THE_PLATE, _OF_ITS_LEVEL = 0.05, 0.5
_APART = 6  # it is soiled if it lies so many times the range of the others away from them


@dataclass(frozen=True)
class Blanks:
    curves: Sequence[Curve]
    contaminated: Sequence[str] = ()

    def at(self, times: np.ndarray) -> np.ndarray:
        """Their mean at each time, so that a drift of the whole plate is taken off too."""
        return np.mean([curve.at(times) for curve in self.curves], axis=0) if self.curves else np.zeros(len(times))

    def subtracted_from(self, curve: Curve) -> Curve:
        return Curve(curve.times, curve.values - self.at(curve.times))

    def errors(self, times: np.ndarray) -> np.ndarray:
        """A row for each blank, scaled so that the sum of their squares is the variance of the blanks' mean."""
        if (count := len(self.curves)) < 2:
            return np.zeros((0, len(times)))
        each = np.array([curve.at(times) for curve in self.curves])
        return np.asarray((each - each.mean(axis=0)) / np.sqrt(count * (count - 1)))

    def noise(self, *, between_wells: bool) -> float:
        """The standard deviation of a typical blank over time, with or without its lasting distance from the rest."""
        if len(self.curves) < 2:
            return float(self.curves[0].values.std()) if self.curves else 0.0
        errors = self.errors(self.curves[0].times) * len(self.curves)
        errors = errors if between_wells else errors - errors.mean(axis=1, keepdims=True)
        return float(np.median(np.sqrt((errors**2).mean(axis=1))))


def blanks_from(curves: Mapping[str, Curve], greatest_rise: float) -> Blanks:
    """Those that are soiled, or in which something grew, are left out. If it did in all, their first levels count."""
    contaminated = [
        well
        for well, curve in curves.items()
        if curve.rises_clearly and curve.rise > max(_OF_THE_PLATE * greatest_rise, _OF_ITS_LEVEL * abs(curve.start))
    ]
    levels = {well: float(np.median(curve.values)) for well, curve in curves.items() if well not in contaminated}
    for well, level in levels.items() if len(levels) > 2 else ():
        others = [x for other, x in levels.items() if other != well]
        least = max(_APART * np.ptp(others), _OF_ITS_LEVEL * abs(np.median(others)), _OF_THE_PLATE * greatest_rise / 2)
        contaminated += [well] * bool(abs(level - np.median(others)) > least)
    clean = [curve for well, curve in curves.items() if well not in contaminated]
    return Blanks(clean or [Curve(c.times, np.full(len(c.times), c.start)) for c in curves.values()], contaminated)
