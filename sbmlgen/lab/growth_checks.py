"""Signs that the logistic law does not describe a strain, and wells that stand apart from their strain."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import bdtrc, fdtrc

from sbmlgen.lab.well_fit import CROWDING, LAG, LOG_GAMMA, WellFit

_ALPHA = 0.01  # the chance of any false alarm on a plate of logistic wells
_MOST_READINGS = 60  # with more, the change from one to the next is mostly noise, so only every so many are used
_MOST_INDEPENDENT_WELLS = 6  # wells share the noise of the blanks and of the reader, so more add no certainty
_FREEDOM_OF_A_WELL = (3, 12)  # the least and the most; noise of uneven size leaves less than its correlation says
_NEGLIGIBLE = 0.02  # a typical residual, as a share of the reading; no law fits a real well better
_APART_FACTOR, _APART_SPREADS = 1.5, 5.0  # both must be passed, since two or three wells often agree by chance


def typical_miss(fits: Sequence[WellFit]) -> float:
    """The root mean square of the residuals, on the log scale."""
    return float(np.median([np.sqrt(np.mean(fit.residuals**2)) for fit in fits]))


def misfitting(strains: Mapping[str, Sequence[WellFit]], blanks: int) -> list[str]:
    """The strains whose residuals run in smooth or in shared waves, chosen by Benjamini and Hochberg's rule."""
    chances = {
        name: 2 * min(_chance_of_such_waves(fits), _chance_of_shared_waves(fits, blanks))
        for name, fits in strains.items()
    }
    ranked = enumerate(sorted(chances.values()), 1)
    limit = max((chance for rank, chance in ranked if chance <= _ALPHA * rank / len(chances)), default=-1.0)
    return [name for name, chance in chances.items() if chance <= limit and typical_miss(strains[name]) > _NEGLIGIBLE]


def _chance_of_such_waves(fits: Sequence[WellFit]) -> float:
    """Noise that depends on its last value, however strongly, goes on in one direction at most half of the time.

    A wrong law leaves residuals that keep their direction. Only signs count, so the noise may change its size.
    """
    kept = pairs = 0.0
    for fit in fits:
        stride = -(-len(fit.fitted) // _MOST_READINGS)
        changes = fit.residuals[stride:] - fit.residuals[:-stride]
        # Where rounded readings stay the same, the residuals only mirror the smooth curve.
        signs = np.sign(changes) * (fit.curve.values[stride:] != fit.curve.values[:-stride])
        products = signs[stride:] * signs[:-stride]
        kept, pairs = kept + (products > 0).sum() / stride, pairs + (products != 0).sum() / stride
    weight = min(1, _MOST_INDEPENDENT_WELLS / len(fits))
    return float(bdtrc(round(kept * weight) - 1, round(pairs * weight), 0.5)) if round(kept * weight) else 1.0


def _chance_of_shared_waves(fits: Sequence[WellFit], blanks: int) -> float:
    """By Fisher's test of the mean residual against the wells' own. The noise of the blanks' mean is in all wells."""
    times = min((fit.curve.times for fit in fits), key=lambda times: times[-1])
    residuals = np.array([np.interp(times, fit.curve.times, fit.residuals) for fit in fits])
    count, shared = len(fits), residuals.mean(axis=0)
    own = residuals - shared
    if not own.any() or np.sqrt(np.mean(shared**2)) < _NEGLIGIBLE:
        return 1.0
    correlation = (own[:, 1:] * own[:, :-1]).sum() / (own**2).sum()
    freedom = np.clip(len(times) * (1 - correlation**2) / (1 + correlation**2) / 2, *_FREEDOM_OF_A_WELL)
    ratio = count * (shared @ shared) / ((own**2).sum() / (count - 1)) / (1 + count / blanks if blanks else 1)
    return float(fdtrc(freedom, freedom * (count - 1), ratio))


def standing_apart(fits: Mapping[str, WellFit], *, capacity: bool, lag: bool) -> dict[str, list[str]]:
    """For each such well, the quantities in which it does. `capacity` and `lag` say whether the data fix those."""
    if len(fits) < 3:
        return {}
    values = np.array([fit.values for fit in fits.values()])
    columns = {"rate": values[:, LOG_GAMMA]}
    if capacity:
        columns["capacity"] = np.log(values[:, CROWDING])
    if lag:  # as half of the growth that it costs, since lags scatter more than rates
        columns["lag"] = values[:, LAG] * np.exp(np.median(values[:, LOG_GAMMA])) / 2
    found: dict[str, list[str]] = {}
    for quantity, column in columns.items():
        for i, well in enumerate(fits):
            others = np.delete(column, i)
            spread = np.median(np.abs(np.subtract.outer(others, others))[np.triu_indices(len(others), 1)])
            if abs(column[i] - np.median(others)) > max(np.log(_APART_FACTOR), _APART_SPREADS * spread):
                found.setdefault(well, []).append(quantity)
    return found
