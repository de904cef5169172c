"""The four kinds of check. Values have the axes (run, time, species); moments have (time, species)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from sbmlgen.agreement.tails import chernoff_p
from sbmlgen.agreement.two_sample import TwoSample, describe_shift, without_jitter
from sbmlgen.agreement.verdict import Check, Difference
from sbmlgen.corrections.leap_step import MEAN_TOLERANCE, NOISE_TOLERANCE, SD_TOLERANCE
from sbmlgen.results.distribution import Distribution, Marginal

ODE_TOLERANCE = 1e-5  # of each species' largest amount


@dataclass(frozen=True)
class Side:
    label: str
    values: np.ndarray


@dataclass(frozen=True)
class Moments:
    """A mean and SD with their standard errors, which are zero for a computed reference."""

    label: str
    mean: np.ndarray
    sd: np.ndarray
    runs: float = np.inf
    kurtosis: np.ndarray | float = 3.0

    @classmethod
    def of(cls, side: Side) -> "Moments":
        mean = side.values.mean(axis=0)
        squares = (side.values - mean) ** 2
        variance = squares.mean(axis=0)
        kurtosis = np.maximum((squares**2).mean(axis=0) / np.where(variance > 0, variance, 1) ** 2, 3)
        return cls(
            side.label, mean, np.sqrt(variance * len(squares) / max(len(squares) - 1, 1)), len(squares), kurtosis
        )

    def sd_is_unsteady(self) -> np.ndarray:
        """Where a few far runs carry the variance, leaving it under 30 degrees of freedom and far from normal."""
        return np.asarray(self.kurtosis > max(10, self.runs / 15))


@dataclass(frozen=True)
class Grid:
    times: np.ndarray
    species: Sequence[str]

    def difference(self, aspect: str, cell: tuple[int, ...], size: str, p: float | None = None) -> Difference:
        return Difference(aspect, (self.species[cell[1]],), float(self.times[cell[0]]), size, p)


def _worst(scores: np.ndarray) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(np.nan_to_num(scores, nan=-np.inf).argmax(), scores.shape))


def equal_distributions(grid: Grid, a: Side, b: Side, alpha: float, *, b_is_reference: bool = False) -> Check:
    test = TwoSample(a.values, b.values, grid.times, grid.species)
    resolution = f"a shift of {test.detectable(alpha):.2g} SD at one time would show"
    resolution = "the two hold the very same runs" if test.identical and len(a.values) > 1 else resolution
    return Check(a.label, b.label, "equal distributions", test.difference(alpha), resolution, b_is_reference)


def within_tolerance(
    grid: Grid,
    a: Side,
    b: Side,
    tolerance: float = ODE_TOLERANCE,
    *,
    slack: np.ndarray | float | None = None,
    b_is_reference: bool = False,
) -> Check:
    """`slack` is what each value may differ by besides. Without it, columns far below the largest are held loosely."""
    x, y = a.values[0], b.values[0]
    size = peaks(x, y)
    scale = size if slack is not None else np.maximum(size, 1e-5 * min(size.max(), 1))
    with np.errstate(invalid="ignore", over="ignore"):
        gap = np.maximum(np.abs(x - y) - (0 if slack is None else slack), 0) / (scale + 1e-300)
        gap = np.where((x == y) | np.isnan(x) & np.isnan(y), 0, np.nan_to_num(gap, nan=np.inf))
    cell = _worst(gap)
    found = grid.difference("value", cell, f"{x[cell]:.8g} against {y[cell]:.8g}") if gap[cell] > tolerance else None
    resolution = f"largest gap {gap[cell]:.0e} of a column's peak; tolerance {tolerance:.0e}"
    return Check(a.label, b.label, "solver tolerance", found, resolution, b_is_reference)


def peaks(*tables: np.ndarray) -> np.ndarray:
    """Each column's largest finite magnitude in any of the tables."""
    return np.asarray(np.nan_to_num(np.abs(np.vstack(tables)), posinf=0).max(axis=0))


def small_bias(
    grid: Grid, side: Side, reference: Moments, alpha: float, *, leaping: bool = True, trusted: bool = True
) -> Check:
    """Fails if the mean or SD misses the reference by more than the tolerance, beyond what chance explains.

    An untrusted reference is itself a leaping result, and brings its own tolerance.
    """
    own, slack = Moments.of(side), 1 if trusted else 2
    fewest = min(own.runs, reference.runs)
    z = -stdtrit(max(fewest - 1, 1), alpha / (4 * own.mean.size))
    spread = np.maximum(own.sd, reference.sd)
    # The last term covers rare events, of which a sample shows too few to know their spread.
    rare = (
        z
        * z
        / fewest
        * np.minimum(np.abs(own.mean) + np.abs(reference.mean) + 1, np.maximum(spread * 10, 1))
        * (spread > 0)
    )
    chance = z * spread * np.sqrt(1 / own.runs + 1 / reference.runs) + rare * (np.abs(reference.mean) < 3 * spread + 1)
    allowed = slack * (leaping * MEAN_TOLERANCE * np.abs(reference.mean) + NOISE_TOLERANCE * reference.sd)
    bias = np.abs(own.mean - reference.mean)
    excess = bias / (allowed + chance + 1e-9 * np.abs(reference.mean) + 1e-12)
    cell, found = _worst(excess), None
    if excess[cell] > 1:
        found = grid.difference("mean", cell, describe_shift(own.mean[cell], reference.mean[cell], reference.sd[cell]))
    else:
        kurtosis = (
            np.maximum(own.kurtosis, reference.kurtosis) + 1 / np.maximum(np.minimum(own.sd, reference.sd), 1e-6) ** 2
        )
        chance = z * np.sqrt((kurtosis - 1) / 4 * (1 / own.runs + 1 / reference.runs))
        excess = np.abs(np.log((own.sd + 1e-9) / (reference.sd + 1e-9))) / (slack * SD_TOLERANCE + chance)
        excess = np.where((own.sd == 0) & (reference.sd > 3), np.inf, excess)
        excess = np.where(own.sd_is_unsteady() & reference.sd_is_unsteady(), 0, excess)
        if excess[cell := _worst(excess)] > 1 and own.runs >= 10:
            found = grid.difference("spread", cell, f"SD {own.sd[cell]:.4g} against {reference.sd[cell]:.4g}")
    tolerance = f"{slack * MEAN_TOLERANCE:.1%} + " * leaping + f"{slack * NOISE_TOLERANCE:g} SD"
    beyond = (z + ndtri(0.8)) * np.sqrt(1 / own.runs + 1 / reference.runs)
    resolution = f"tolerance {tolerance}; a further {beyond:.2g} SD would show"
    return Check(side.label, reference.label, "bias", found, resolution, trusted)


def matches_exact(grid: Grid, side: Side, exact: Distribution, label: str, alpha: float) -> Check:
    """Each species at each time against its exact distribution, in location and in spread."""
    runs = len(side.values)
    cells = [(t, s) for t, row in enumerate(exact.marginals) for s in range(len(row))]
    tests = 2 * max(sum(len(exact.marginals[t][s].amounts) > 1 for t, s in cells), 1)
    found = None
    for aspect in ("mean", "spread"):
        p, cell = min(
            (_exact_p(side.values[:, t, s], exact.marginals[t][s], aspect, exact.leaked), (t, s)) for t, s in cells
        )
        if p * tests < alpha:
            sample, marginal = side.values[:, cell[0], cell[1]], exact.marginals[cell[0]][cell[1]]
            shift = describe_shift(sample.mean(), marginal.mean(), marginal.sd())
            size = shift if aspect == "mean" else f"SD {sample.std():.4g} against {marginal.sd():.4g}"
            found = grid.difference(aspect, cell, size, p * tests)
            break
    detectable = (np.sqrt(2 * np.log(2 * tests / alpha)) + ndtri(0.8)) / np.sqrt(runs)
    return Check(
        side.label, label, "exact distribution", found, f"a shift of {detectable:.2g} SD at one time would show", True
    )


def _exact_p(sample: np.ndarray, marginal: Marginal, aspect: str, leaked: float) -> float:
    amounts, which = np.unique(without_jitter(marginal.amounts), return_inverse=True)
    chances = np.bincount(which, marginal.probabilities) / marginal.probabilities.sum()
    sample = without_jitter(sample)
    slack = 1e-8 * max(abs(amounts[0]), abs(amounts[-1]))
    if sample.min() < amounts[0] - slack or sample.max() > amounts[-1] + slack:
        return len(sample) * max(leaked, 1e-15)  # only a run that left the state set could get there
    scores = ndtri(np.clip(np.cumsum(chances) - chances / 2, 1e-9, 1 - 1e-9))
    if aspect == "spread":
        scores = (scores - chances @ scores) ** 2
    observed, expected = np.interp(sample, amounts, scores).mean(), chances @ scores
    if abs(observed - expected) <= 3 * np.sqrt(chances @ (scores - expected) ** 2 / len(sample)) + 1e-12:
        return 1.0
    return chernoff_p(scores, chances, observed, len(sample))
