"""The KiSAO terms that reduce a variable along some of its dimensions, such as the mean over repeats."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sbmlgen.archives import kisao
from sbmlgen.archives.sedml_records import Variable
from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice
from sbmlgen.sedml.series import SUBTASK, Series

_Reduce = Callable[..., Any]


def _standard_error(values: np.ndarray, axis: Any) -> Any:
    return np.nanstd(values, axis=axis, ddof=1) / np.sqrt((~np.isnan(values)).sum(axis=axis))


# By the term's name. Each ignores NaN.
_REDUCTIONS: dict[str, _Reduce] = {
    "mean": np.nanmean,
    "median": np.nanmedian,
    "minimum": np.nanmin,
    "maximum": np.nanmax,
    "sum": np.nansum,
    "product": np.nanprod,
    "standard deviation": partial(np.nanstd, ddof=1),
    "variance": partial(np.nanvar, ddof=1),
    "standard error": _standard_error,
    "count": lambda values, axis: np.nansum(np.where(np.isnan(values), np.nan, values != 0), axis=axis),
    "length": lambda values, axis: (~np.isnan(values)).sum(axis=axis) * 1.0,
}
_CUMULATIVE: dict[str, _Reduce] = {"cumulative sum": np.nancumsum, "cumulative product": np.nancumprod}


def reduced(variable: Variable, series: Series) -> Series:
    """Padding never counts. A NaN among the values does, unless the term ignores it."""
    if not variable.reduction:
        return series
    full_name = kisao.name_of(kisao.number(variable.reduction))
    name, values, axes = full_name.removesuffix(" ignoring NaN"), series.values, _axes(variable, series)
    holes = np.isnan(values) & ~series.padded & (name == full_name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if name in _CUMULATIVE:
            along = [axis for axis in axes if values.shape[axis] > 1] or list(axes)
            if along[1:]:
                notice(f"The {name} of {variable.id!r} runs along its last dimension only.")
            if not along:
                return series
            spoilt = (holes.cumsum(axis=along[-1]) > 0) | series.padded
            result = np.where(spoilt, np.nan, _CUMULATIVE[name](values, axis=along[-1]))
            return Series(result, series.dimensions, series.padding)
        if name == "length":
            values, holes = np.where(holes, 0.0, values), np.zeros_like(holes)
        result = _REDUCTIONS[name](values, axis=axes)
    padding = np.asarray(series.padded.all(axis=axes))
    left = tuple(dimension for axis, dimension in enumerate(series.dimensions) if axis not in axes)
    found = Series(np.where(holes.any(axis=axes) | padding, np.nan, result), left, padding if padding.any() else None)
    # A lone subtask is a dimension only between its repeats and what it runs.
    before = [axis for axis in range(values.ndim) if axis not in axes]
    kept = [
        i
        for i, axis in enumerate(before)
        if left[i].kind != SUBTASK or values.shape[axis] > 1 or axis - 1 not in axes and i < len(left) - 1
    ]
    return found.reshaped([found.values.shape[i] for i in kept], [left[i] for i in kept])


def _axes(variable: Variable, series: Series) -> tuple[int, ...]:
    known = frozenset[str]().union(*(dimension.ids for dimension in series.dimensions))
    for target in (target for target in variable.reduced if target not in known):
        raise InputError(
            f"The variable {variable.id!r} is reduced over {target!r}, which is no part of its task. Correct it."
        )
    axes = tuple(i for i, d in enumerate(series.dimensions) if not variable.reduced or d.ids & set(variable.reduced))
    if axes and all(series.dimensions[i].kind == SUBTASK and series.values.shape[i] == 1 for i in axes):
        notice(
            f"The variable {variable.id!r} is reduced over the subtasks of a task that has only one. To reduce it "
            "over time, name the task that the subtask runs."
        )
    return axes
