"""The KiSAO terms that reduce a variable along some of its axes, such as the mean over repeats."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sbmlgen.archives import kisao
from sbmlgen.archives.sedml_records import Variable
from sbmlgen.base.errors import InputError, Refusal
from sbmlgen.sedml.tasks import Series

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


def reduced(variable: Variable, series: Series) -> np.ndarray:
    if not variable.reduction:
        return series.values
    full_name = kisao.name_of(kisao.number(variable.reduction))
    name, values = full_name.removesuffix(" ignoring NaN"), series.values
    if name not in (*_REDUCTIONS, *_CUMULATIVE):
        raise Refusal(
            f"The variable {variable.id!r} is reduced by {full_name or variable.reduction}, which is not supported."
        )
    for target in (target for target in variable.reduced if not any(target in ids for ids in series.axes)):
        raise InputError(
            f"The variable {variable.id!r} is reduced over {target!r}, which is no part of its task. Correct it."
        )
    axes = tuple(i for i, ids in enumerate(series.axes) if not variable.reduced or ids & set(variable.reduced))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if name in _CUMULATIVE:
            result, holes = _CUMULATIVE[name](values, axis=axes[-1]), np.isnan(values).cumsum(axis=axes[-1]) > 0
        else:
            result, holes = _REDUCTIONS[name](values, axis=axes), np.isnan(values).any(axis=axes)
    if name == "length" and name == full_name:
        return np.asarray(np.ones_like(values).sum(axis=axes))
    return np.asarray(result if name != full_name else np.where(holes, np.nan, result))
