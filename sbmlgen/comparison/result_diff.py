"""Compare two sets of results, wherever they were made."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from sbmlgen.agreement import checks
from sbmlgen.agreement.checks import Grid, Moments, Side
from sbmlgen.agreement.verdict import MIN_RUNS_TO_AGREE, Check
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, abridge, unknown_name
from sbmlgen.comparison.comparison_result import Comparison
from sbmlgen.comparison.cross_check import DEFAULT_ALPHA, false_alarm_rate
from sbmlgen.comparison.result_sets import ResultSet, ResultSource, aligned, on_common_columns, read_pair, with_names_of
from sbmlgen.questions.race import species_names

_SOLVER_TOLERANCE = 1e-3  # of a species' peak: results made elsewhere use their solvers' default accuracy
_PRINTED_DIGITS = 6


def diff(
    first: ResultSource,
    second: ResultSource,
    *,
    species: Sequence[str] | None = None,
    alpha: float = DEFAULT_ALPHA,
    leaping: bool = False,
    select: str | Sequence[str] | None = None,
) -> Comparison:
    """Compare two sets of results, wherever they were made.

    Ensembles are tested for equal distributions, and two single deterministic runs are compared by tolerance.

    Parameters
    ----------
    first, second : path, pandas.DataFrame or Ensemble
        Each is a table, a folder with a table per run, a report that `execute` wrote, a frame or a result.
    species, select : list of str, default all
        The columns to compare, such as "A" or "[A]". The two arguments mean the same.
    alpha : float, default 0.01
        The chance of a false alarm.
    leaping : bool, default False
        One side is from tau-leaping, so allow it the leaping tolerance.

    Returns
    -------
    Comparison
        The verdict and its reason.

    Examples
    --------
    >>> first, second = (sbmlgen.simulate("ab", runs=100, seed=seed) for seed in (1, 2))
    >>> sbmlgen.diff(first, second).verdict
    'agree'
    """
    alpha = false_alarm_rate(alpha)
    names = [*(species_names(species) or ()), *(species_names(select) or ())]
    a, b = read_pair(first, second)
    if b.display_names and not a.display_names:
        a, spelt = with_names_of(b, a)
    else:
        b, spelt = with_names_of(a, b)
    names = [spelt.get(name) or spelt.get(f"[{name}]") or name for name in names]
    a, b = on_common_columns(_selected(a, names), _selected(b, names))
    b = dataclasses.replace(b, values=aligned(b, a), species=a.species)
    _check_finite(a, b)
    _check_same_quantities(a, b)
    grid, notes, doubts = Grid(a.times, a.species), [], []
    sides = Side(a.label, a.values.copy()), Side(b.label, b.values.copy())
    if _match_precision(*sides):
        notes.append(f"One side is printed to {_PRINTED_DIGITS} digits, so both are compared at that precision.")
    fewest = min(len(a.values), len(b.values))
    deterministic = [r.method == "ode" or (r.method is None and _looks_deterministic(r)) for r in (a, b)]
    if any(map(_has_an_order, (a.values, b.values))) and a.values.shape == b.values.shape and _are_smooth(a, b):
        notes.append("The runs follow an order, as those of a scan do, so each is compared with its counterpart.")
        pairs = (
            (Side(a.label, x[None]), Side(b.label, y[None])) for x, y in zip(*(s.values for s in sides), strict=True)
        )
        found = [
            min((checks.within_tolerance(grid, x, y, _SOLVER_TOLERANCE) for x, y in pairs), key=lambda c: c.passed)
        ]
    elif all(deterministic) or fewest == max(len(a.values), len(b.values)) == 1 and np.array_equal(a.values, b.values):
        found = [checks.within_tolerance(grid, *sides, _SOLVER_TOLERANCE)]
    elif any(deterministic) or fewest == 1:
        found = []
        doubts.append(
            "One side is a deterministic run, which is no reference for the mean of stochastic ones."
            if any(deterministic)
            else "A single stochastic run cannot be compared. Save many runs a side."
        )
    else:
        if leaping or "tau" in (a.method, b.method):
            exact = "ssa" in (a.method, b.method)
            subject, reference = sides[::-1] if a.method == "ssa" else sides
            found = [checks.small_bias(grid, subject, Moments.of(reference), alpha, trusted=exact)]
        else:
            found = [checks.equal_distributions(grid, *sides, alpha)]
        if ordered := [results.label for results in (a, b) if _has_an_order(results.values)]:
            doubts.append(f"The runs of {ordered[0]} follow an order, as those of a scan do, so they are no ensemble.")
        if fewest < MIN_RUNS_TO_AGREE:
            doubts.append(f"Fewer than {MIN_RUNS_TO_AGREE} runs a side cannot show agreement.")
    if renamed := abridge(f"{old} as {new}" for old, new in spelt.items() if old != new):
        notes.append(f"Columns are matched by reading {renamed}.")
    if a.by_row:
        found = [_by_row(check) for check in found]
        notes.append(f"{len(a.times):,} rows of {len(a.species)} columns, compared row by row.")
    else:
        runs = f"{len(a.values):,} and {len(b.values):,} runs"
        notes.append(f"{runs} of {len(a.species)} species, on a grid of {len(a.times)}.")
    return Comparison(f"{a.label} and {b.label}", found, alpha, doubts, notes)


def _by_row(check: Check) -> Check:
    if (found := check.difference) is None:
        return check
    in_a_row = dataclasses.replace(found, time=None, size=f"{found.size}, in row {found.time:.0f}")
    return dataclasses.replace(check, difference=in_a_row)


def _selected(results: ResultSet, species: Sequence[str] | None) -> ResultSet:
    kept = []
    for name in species or results.species:
        if not (found := [column for column in (name, f"[{name}]") if column in results.species]):
            raise unknown_name(f"column in {results.label}:", name, results.species)
        kept.append(found[0])
    kept = list(dict.fromkeys(kept))
    values = results.values[:, :, [results.species.index(name) for name in kept]] if species else results.values
    return dataclasses.replace(results, species=kept, values=values)


def _has_an_order(values: np.ndarray) -> bool:
    """Whether each run is like the one before, which in independent runs has a chance of under 1e-6."""
    from scipy.stats import rankdata

    ends = np.nan_to_num(values[:, [values.shape[1] // 2, -1]].reshape(len(values), -1), posinf=0, neginf=0)
    if len(values) < MIN_RUNS_TO_AGREE or not (varied := np.ptp(ends, axis=0) > 0).any():
        return False
    ranks = rankdata(ends[:, varied], axis=0)
    ranks -= ranks.mean(axis=0)
    common = np.array([np.unique(column, return_counts=True)[1].max() <= len(values) / 2 for column in ranks.T])
    likeness = (ranks[1:] * ranks[:-1]).sum(axis=0) / (ranks * ranks).sum(axis=0)
    return bool((likeness[common] > min(0.84, 6 / np.sqrt(len(values)))).any())


def _are_smooth(*sets: ResultSet) -> bool:
    return all(
        r.method in (None, "ode") and _looks_deterministic(dataclasses.replace(r, values=r.values[-1:])) for r in sets
    )


def _looks_deterministic(results: ResultSet) -> bool:
    """One run, in which amounts do not move by multiples of one step, as counts do in any volume."""
    if len(results.values) > 1:
        return False
    moving = [column for column in results.values[0].T if np.ptp(column) > 0]
    return bool(moving) and not any(
        np.array_equal(column, np.rint(column)) and np.abs(column).max() < 1e5 for column in moving
    )


def _check_finite(a: ResultSet, b: ResultSet) -> None:
    """A rule such as A / (A + B) may be undefined on both sides. On one side alone, values are missing."""
    for i, name in enumerate(a.species):
        holes = [results.label for results in (a, b) if not np.isfinite(results.values[:, :, i]).all()]
        if len(holes) == 1:
            raise InputError(
                f"{holes[0]} has missing or infinite values of {name}. "
                f"Repair it, or name the other columns with {option('species')}."
            )


def _check_same_quantities(a: ResultSet, b: ResultSet) -> None:
    """A concentration is fine against a count if the volume is 1, which equal start values and whole numbers show."""
    with np.errstate(all="ignore"):
        ratios = (b.values[0, 0] / a.values[0, 0])[(a.values[0, 0] != 0) | (b.values[0, 0] != 0)]
    if (
        len(ratios)
        and 0 < ratios[0] < np.inf
        and not 0.002 < ratios[0] < 500
        and np.allclose(ratios, ratios[0], rtol=1e-4, atol=0)
    ):
        raise InputError(
            f"Every amount in {b.label} starts at {ratios[0]:.6g} times that in {a.label}, so their units differ, as "
            "concentrations or moles do from counts. Save both as amounts in the same unit."
        )
    for i, name in enumerate(a.species):
        if (name in a.concentrations) == (name in b.concentrations):
            continue
        diluted, counted = (a, b) if name in a.concentrations else (b, a)
        x, y = diluted.values[:, :, i], counted.values[:, :, i]
        starts_differ = (
            not np.ptp(x[:, 0]) and not np.ptp(y[:, 0]) and not np.isclose(x[0, 0], y[0, 0], rtol=1e-5, atol=0)
        )
        only_one_whole = len(x) > 1 and np.array_equal(y, np.rint(y)) and not np.array_equal(x, np.rint(x))
        if starts_differ or only_one_whole:
            ratio = f" (a ratio of {y[0, 0] / x[0, 0]:.6g} at the start)" if x[0, 0] and starts_differ else ""
            raise InputError(
                f"{diluted.label} holds the concentration of {name}, but {counted.label} holds its amount{ratio}. "
                "Save amounts: particle numbers in COPASI, or selections without brackets in tellurium."
            )


def _match_precision(a: Side, b: Side) -> bool:
    """Round in place each species that only one side printed in full."""
    rounded_any = False
    for i in range(a.values.shape[2]):
        columns = [side.values[:, :, i] for side in (a, b)]
        rounded = [_printed(column) for column in columns]
        short = [np.allclose(x, y, rtol=1e-14, atol=0, equal_nan=True) for x, y in zip(columns, rounded, strict=True)]
        if short[0] != short[1]:
            rounded_any = True
            for column, shortened in zip(columns, rounded, strict=True):
                column[:] = shortened
    return rounded_any


def _printed(values: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        unit = 10.0 ** (np.floor(np.log10(np.abs(values))) + 1 - _PRINTED_DIGITS)
        return np.where(np.isfinite(values) & (np.abs(values) > 1e-300), np.rint(values / unit) * unit, values)
