"""Signs that the model does not describe the data."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtrc, fdtrc

from sbmlgen.base.errors import abridge
from sbmlgen.fitting.linearised import Linearised
from sbmlgen.petab.likelihood import Likelihood
from sbmlgen.petab.predicting import Prediction
from sbmlgen.petab.problem import Measurement

_ALPHA = 0.003  # of each test, for about 1% of false alarms in all
_NEXT_TO_EXACT = 1e-4  # of a measurement; a pattern in smaller residuals is the solver's, or that of rounding
_WIDE_SCATTER = 1.0  # in the natural logarithm
_RULED_OUT = 12.0  # the negative log-likelihood of one measurement, beyond that of a perfect fit


def misfits(
    measurements: Sequence[Measurement],
    likelihood: Likelihood,
    prediction: Prediction,
    fit: Linearised,
    simulated: np.ndarray,
    replicates: Sequence[np.ndarray],
) -> Iterator[str]:
    """`simulated` are the residuals of data that the model does describe. `replicates` are given if they differ."""
    values, seen = np.array([m.value for m in measurements]), ~likelihood.censored
    sizes = np.where(likelihood.logarithmic, values, np.abs(values).max())
    beyond = likelihood.terms(prediction.simulated, prediction.noise) - likelihood.normalisers(prediction.noise)
    if outliers := [measurements[i] for i in np.argsort(-beyond) if beyond[i] > _RULED_OUT + np.log(len(beyond) / 100)]:
        yield f"The model all but rules out {abridge(map(str, outliers), 2)}."
    if (np.abs(values - prediction.simulated) <= _NEXT_TO_EXACT * sizes)[seen].all():
        return
    stated = np.flatnonzero(seen & ~fit.noise_is_estimated)
    total, freedom = float(beyond[stated].sum() * 2), fit.freedom(stated) + likelihood.laplace[stated].sum()
    if freedom >= 1 and chdtrc(freedom, total) < _ALPHA:
        yield f"The residuals are {np.sqrt(total / freedom):.2g} times as large as the stated noise allows."
    scatter = np.where(likelihood.logarithmic & seen, np.abs(np.log(np.abs(values / prediction.simulated))), np.nan)
    if (likelihood.logarithmic & seen).any() and (typical := np.sqrt(np.nanmean(scatter**2))) > _WIDE_SCATTER:
        yield f"The data lie a factor of {np.exp(min(typical, 700)):.2g} from the curves, typically."
    cells: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for i, m in sorted(((i, m) for i, m in enumerate(measurements) if seen[i]), key=lambda pair: pair[1].time):
        cells[m.observable, m.experiment, m.time].append(i)
    residuals = np.vstack([fit.residuals, simulated])
    means = np.column_stack([residuals[:, rows].mean(axis=1) for rows in cells.values()] or [residuals[:, :0]])
    if _means_are_far(list(cells.values()), residuals, means, replicates):
        yield "The curves miss the means of the replicates by more than the replicates differ from each other."
    elif not replicates and _run_in_trends(list(cells), means):
        yield "The residuals run in trends over time, so the model lacks something, or the errors are not independent."


def _means_are_far(
    cells: Sequence[list[int]], residuals: np.ndarray, means: np.ndarray, replicates: Sequence[np.ndarray]
) -> bool:
    """The test for lack of fit. Replicates that differ as wholes leave it fewer degrees of freedom, after Box."""
    counts, own = np.array([len(rows) for rows in cells]), np.zeros_like(residuals)
    for i, rows in enumerate(cells):
        own[:, rows] = residuals[:, rows] - means[:, [i]]
    if (within := (counts - 1).sum()) < 2 or not (own[0] ** 2).sum() > 1e-12:
        return False
    between = (means**2 * counts)[:, counts > 1].mean(axis=1)
    ratios = between / ((own**2).sum(axis=1) / within)
    if not replicates:
        return bool((ratios[1:] >= ratios[0]).mean() < _ALPHA)
    cell_of, table = {row: i for i, rows in enumerate(cells) for row in rows}, np.zeros((len(replicates), len(cells)))
    for r, row in ((r, row) for r, rows in enumerate(replicates) for row in rows.tolist() if row in cell_of):
        table[r, cell_of[row]] += own[0, row]
    products = table @ table.T
    independent = np.trace(products) ** 2 / max((products**2).sum(), 1e-300)
    repeats = within / (counts > 1).sum()
    return bool(fdtrc(max(independent / repeats, 1), max(independent, repeats), ratios[0]) < _ALPHA)


def _run_in_trends(cells: Sequence[tuple[object, ...]], means: np.ndarray) -> bool:
    """By the correlation of each mean residual with the one before it in its series."""
    latest, pairs = dict[tuple[object, ...], int](), []
    for i, (*series, _) in enumerate(cells):
        pairs += [(latest[key], i)] if (key := tuple(series)) in latest else []
        latest[key] = i
    if len(pairs) < 3:
        return False
    earlier, later = np.array(pairs).T
    correlations = 1 - ((means[:, earlier] - means[:, later]) ** 2).sum(axis=1) / 2 / (means**2).sum(axis=1)
    return bool((correlations[1:] >= correlations[0]).mean() < _ALPHA)
