"""From a plate's curves to the fit of each well and the means of each strain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sbmlgen.base.feedback import progress
from sbmlgen.lab.blanks import Blanks, blanks_from
from sbmlgen.lab.curves import FEW_READINGS, Curve, greatest_rise, is_more_than_drift, rose
from sbmlgen.lab.growth_checks import misfitting, standing_apart
from sbmlgen.lab.strain_means import StrainMean, strain_mean
from sbmlgen.lab.well_fit import LAG, LOG_GAMMA, Scale, WellFit, fit_well

BLANK = "blank"
# In standard deviations of the noise at the blank's level:
_LINEAR_WITHIN = 10  # the scale is linear, so that no reading counts as more precise than some 10% of that level
_VISIBLE = 2  # an inoculum can be told from none
_MOST_HIDDEN = 6  # the most that an inoculum can be if it was not seen
_NOISE_PER_JITTER = 2  # without blanks; right for a lag-one correlation near 0.85
_LEAST_HIDDEN_SHARE = 0.01  # of the rise, for the same bound where a file's own blank was too high
_LEAST_GROWTH = 1.1  # of the fitted curve; one that misses a brief rise is flat
_LATE = 0.3  # in the natural logarithm, the growth that can come before a first reading that still shows the start
_WIDEST_LOG_ERROR = 1.0  # of a well's rate, even if its noise were independent; then it only jumped


@dataclass(frozen=True)
class Strain:
    curves: Mapping[str, Curve]  # of all its wells, with the blanks subtracted
    fits: Mapping[str, WellFit]  # of those that give a rate
    lag_ends_by: float | None = None  # all that is known of the lag, if the inoculum was not seen
    mean: StrainMean | None = None
    apart: Mapping[str, Sequence[str]] = field(default_factory=dict)
    unfitted: Sequence[str] = ()  # wells whose readings rise, but give no rate
    read_late: bool = False  # the inoculum was not seen because the lag may have ended before the first reading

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
            risen = {well: curve for well, curve in group.items() if rose(curve, over_time, greatest)}
            # Blanks show the drift of empty wells. Without them, only the other strains say what growth looks like.
            beside = max(c.rise for c in group.values()) if len(blanks.curves) > 1 else greatest
            growing = {well: c.before_decline() for well, c in risen.items() if is_more_than_drift(c, beside)}
            strain = _strain(group, growing, blanks, in_all) if growing else Strain(group, {})
            strains[name] = replace(strain, unfitted=[well for well in risen if well not in strain.fits])
            advance(1)
    fitted = {name: list(strain.fits.values()) for name, strain in strains.items() if strain.fits}
    return FittedPlate(strains, blanks, blank_curves, misfitting(fitted, len(blanks.curves)))


def _strain(curves: Mapping[str, Curve], growing: Mapping[str, Curve], blanks: Blanks, noise: float) -> Strain:
    """All its wells are fitted alike, since choosing for each by its own noise would bias their mean."""
    jitter = float(np.median([curve.jitter for curve in growing.values()]))
    if len(blanks.curves) > 1 and max(len(curve.times) for curve in growing.values()) < FEW_READINGS:
        jitter = min(jitter, noise) or jitter  # it is mostly the curve's own bends
    noise = max(noise, jitter) if blanks.curves else _NOISE_PER_JITTER * jitter
    starts = [curve.start for curve in growing.values()]
    hidden = bool(np.mean(starts) < _VISIBLE * noise or min(starts) <= 0)
    clear_of_zero = not blanks.curves and all(curve.values.min() > _VISIBLE * noise for curve in growing.values())
    scale, fits = Scale(0.0 if clear_of_zero else _LINEAR_WITHIN * noise), {}
    seen_at = {}
    # Software that takes off each well's first reading takes off the inoculum with it.
    zeroed = not blanks.curves or not any(curve.values[0] for curve in (*curves.values(), *blanks.curves))
    for well, curve in growing.items():
        if hidden:  # the scale's linear part must lie at the well's own baseline
            most = max(_MOST_HIDDEN * noise, _LEAST_HIDDEN_SHARE * curve.rise, 2 * max(starts))
            fit = fit_well(
                Curve(curve.times, curve.values - min(curve.start, 0)), scale, max(most, zeroed * curve.rise)
            )
            seen = _LEAST_GROWTH * (most + zeroed * fit.start)
            seen_at[well] = float(np.interp(seen, fit.fitted - fit.baseline, curve.times))
        else:
            fit = fit_well(curve, scale)
        if fit.end > _LEAST_GROWTH * fit.start and fit.least_covariance[LOG_GAMMA, LOG_GAMMA] < _WIDEST_LOG_ERROR**2:
            fits[well] = fit
    if not fits:
        return Strain(curves, fits)
    mean = strain_mean(list(fits.values()), blanks)
    first, lags = max(fit.curve.times[0] for fit in fits.values()), [fit.values[LAG] for fit in fits.values()]
    late = not hidden and first * np.exp(mean.centre[LOG_GAMMA]) > _LATE and min(*lags, mean.limits(LAG)[0]) <= first
    lag_ends_by = max(seen_at[well] for well in fits) if hidden else float(max(first, *lags)) if late else None
    apart = standing_apart(fits, capacity=mean.has_capacity, lag=lag_ends_by is None)
    return Strain(curves, fits, lag_ends_by, mean, apart, read_late=bool(late))
