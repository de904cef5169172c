"""From a plate's curves to the fit of each well and the means of each strain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sbmlgen.base.feedback import progress
from sbmlgen.lab.blanks import Blanks, blanks_from
from sbmlgen.lab.curves import Curve, greatest_rise, grew
from sbmlgen.lab.growth_checks import misfitting, standing_apart
from sbmlgen.lab.strain_means import StrainMean, strain_mean
from sbmlgen.lab.well_fit import LOG_GAMMA, Scale, WellFit, fit_well

BLANK = "blank"
# In standard deviations of the noise at the blank's level:
_LINEAR_WITHIN = 10  # the scale is linear, so that no reading counts as more precise than some 10% of that level
_VISIBLE = 2  # an inoculum can be told from none
_MOST_HIDDEN = 6  # the most that an inoculum can be if it was not seen
_NOISE_PER_JITTER = 2  # without blanks; right for a lag-one correlation near 0.85
_LEAST_HIDDEN_SHARE = 0.01  # of the rise, for the same bound where a file's own blank was too high
_LEAST_GROWTH = 1.1  # of the fitted curve; one that misses a brief rise is flat
_WIDEST_LOG_ERROR = 1.0  # of a well's rate, even if its noise were independent; then it only jumped


@dataclass(frozen=True)
class Strain:
    curves: Mapping[str, Curve]  # of all its wells, with the blanks subtracted
    fits: Mapping[str, WellFit]  # of those that give a rate
    unfitted: Sequence[str]  # wells whose readings rise, but give no rate
    lag_ends_by: float | None = None  # all that is known of the lag, if the inoculum was too small to be seen
    mean: StrainMean | None = None
    apart: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def declining(self) -> list[str]:
        """The wells that are fitted only up to their peak."""
        return [well for well, fit in self.fits.items() if len(fit.fitted) < len(self.curves[well].times)]


@dataclass(frozen=True)
class FittedPlate:
    strains: Mapping[str, Strain]
    blanks: Blanks
    blank_curves: Mapping[str, Curve]  # with their mean subtracted
    misfitting: Sequence[str]


def fit_plate(curves: Mapping[str, Curve], layout: Mapping[str, str]) -> FittedPlate:
    """`layout` names the strain of each of the `curves`."""
    blanks = blanks_from({w: c for w, c in curves.items() if layout[w] == BLANK}, greatest_rise(curves.values()))
    groups: dict[str, dict[str, Curve]] = {}
    for well, curve in curves.items():
        groups.setdefault(layout[well], {})[well] = blanks.subtracted_from(curve)
    blank_curves, strains = groups.pop(BLANK, {}), {}
    greatest = greatest_rise(curve for group in groups.values() for curve in group.values())
    over_time, in_all = (blanks.noise(between_wells=between) for between in (False, True))
    with progress("fitting", len(groups)) as advance:
        for name, group in groups.items():
            growing = {well: c.before_decline() for well, c in group.items() if grew(c, over_time, greatest)}
            strains[name] = _strain(group, growing, blanks, in_all) if growing else Strain(group, {}, ())
            advance(1)
    fitted = {name: list(strain.fits.values()) for name, strain in strains.items() if strain.fits}
    return FittedPlate(strains, blanks, blank_curves, misfitting(fitted))


def _strain(curves: Mapping[str, Curve], growing: Mapping[str, Curve], blanks: Blanks, noise: float) -> Strain:
    """All its wells are fitted alike, since choosing for each by its own noise would bias their mean."""
    jitter = float(np.median([curve.jitter for curve in growing.values()]))
    noise = max(noise, jitter) if blanks.curves else _NOISE_PER_JITTER * jitter
    starts = [curve.start for curve in growing.values()]
    hidden = bool(np.mean(starts) < _VISIBLE * noise or min(starts) <= 0)
    clear_of_zero = not blanks.curves and all(curve.values.min() > _VISIBLE * noise for curve in growing.values())
    scale, fits = Scale(0.0 if clear_of_zero else _LINEAR_WITHIN * noise), {}
    seen_at = {}
    for well, curve in growing.items():
        if hidden:  # the scale's linear part must lie at the well's own baseline
            most = max(_MOST_HIDDEN * noise, _LEAST_HIDDEN_SHARE * curve.rise, 2 * max(starts))
            fit = fit_well(Curve(curve.times, curve.values - min(curve.start, 0)), scale, most)
            seen_at[well] = float(np.interp(_LEAST_GROWTH * most, fit.fitted - fit.baseline, curve.times))
        else:
            fit = fit_well(curve, scale)
        if fit.end > _LEAST_GROWTH * fit.start and fit.least_covariance[LOG_GAMMA, LOG_GAMMA] < _WIDEST_LOG_ERROR**2:
            fits[well] = fit
    unfitted = [well for well in growing if well not in fits]
    if not fits:
        return Strain(curves, fits, unfitted)
    mean = strain_mean(list(fits.values()), blanks)
    apart = standing_apart(fits, capacity=mean.has_capacity, lag=not hidden)
    return Strain(curves, fits, unfitted, max(seen_at[well] for well in fits) if hidden else None, mean, apart)
