"""Bounds of formulas over boxes of states and times, by interval arithmetic on whole arrays of boxes.

They hold wherever the formula is defined, up to rounding. Both are NaN for a box in which it is defined nowhere.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sbmlgen.formula.evaluate import operation
from sbmlgen.formula.tree import Formula, fold

Range = tuple[Any, Any]
_INF = math.inf
_DOMAINS = {"ln": (0, _INF), "arcsin": (-1, 1), "arccos": (-1, 1), "arccosh": (1, _INF), "arctanh": (-1, 1)}
_MONOTONE = {"negate", "exp", "arctan", "sinh", "tanh", "arcsinh", "floor", "ceiling", *_DOMAINS}
_LOWEST_AT = {"abs": 0.0, "cosh": 0.0, "factorial": 0.46163214496836}


def bounds(formulas: Sequence[Formula], symbols: Mapping[str, Range], time: Range) -> list[Range]:
    def visit(node: Formula, args: list[Range]) -> Range:
        if not args:
            return symbols[node.value] if node.op == "symbol" else time if node.op == "time" else (node.value,) * 2
        if all(low is high for low, high in args):
            return (operation(node)(*(low for low, _ in args)),) * 2
        if node.op == "times" and len(args) == 2 and node.args[0] is node.args[1]:
            return _power(args[0], (2.0, 2.0))
        return _bounded(node, args)

    with np.errstate(all="ignore"):
        return fold(formulas, visit)


def _bounded(node: Formula, args: list[Range]) -> Range:
    op, function, (low, high) = node.op, operation(node), args[0]
    if op in ("plus", "min", "max"):
        least, most = function(*(a for a, _ in args)), function(*(b for _, b in args))
        return _where(np.isnan(least) != np.isnan(most), (-_INF, _INF), (least, most))  # as from ∞ − ∞
    if op in _PAIRWISE:
        return functools.reduce(_PAIRWISE[op], args)
    if op in _MONOTONE:
        first, last = _DOMAINS.get(op, (-_INF, _INF))
        ends = _hull(function(np.maximum(low, first)), function(np.minimum(high, last)))
        return _where((high < first) | (low > last), (np.nan, np.nan), ends)
    if op in _LOWEST_AT:
        ends = _hull(function(low), function(high), function(np.clip(_LOWEST_AT[op], low, high)))
        return _where((op == "factorial") & (low <= -1) & (low < high), (-_INF, _INF), ends)
    if op in ("sin", "cos"):
        top = math.pi / 2 * (op == "sin")
        least, most = _hull(function(low), function(high))
        passes = (_passes(low, high, at, 2 * math.pi) for at in (top + math.pi, top))
        return np.where(next(passes), -1.0, least), np.where(next(passes), 1.0, most)
    if op == "tan":
        return _where(_passes(low, high, math.pi / 2, math.pi), (-_INF, _INF), (function(low), function(high)))
    if op == "if":
        surely, maybe = _truth(args[0])
        return _where(surely, args[1], _where(maybe, _hull(*args[1], *args[2]), args[2]))
    if op in ("and", "or", "not"):
        sure, possible = zip(*map(_truth, args), strict=True)
        return (function(*possible), function(*sure)) if op == "not" else (function(*sure), function(*possible))
    if op in ("lt", "leq"):
        return function(high, args[1][0]), function(low, args[1][1])
    if op in ("eq", "neq"):
        surely = (low == high) & (low == args[1][0]) & (low == args[1][1])
        maybe = (low <= args[1][1]) & (args[1][0] <= high)
        return (surely * 1.0, maybe * 1.0) if op == "eq" else (1.0 - maybe, 1.0 - surely)
    return -_INF, _INF  # a delay or a draw


def _hull(*values: Any) -> Range:
    return functools.reduce(np.fmin, values), functools.reduce(np.fmax, values)


def _where(condition: Any, then: Range, otherwise: Range) -> Range:
    if not np.any(condition):
        return otherwise
    return np.where(condition, then[0], otherwise[0]), np.where(condition, then[1], otherwise[1])


def _truth(value: Range) -> Range:
    """Whether it is surely not 0, and whether it may not be."""
    return (value[0] > 0) | (value[1] < 0), (value[0] != 0) | (value[1] != 0)


def _passes(low: Any, high: Any, at: float, period: float) -> Any:
    return np.ceil((low - at) / period) <= np.floor((high - at) / period)


def _times(a: Range, b: Range) -> Range:
    return _hull(*(x * y for x in a[: 2 - (a[0] is a[1])] for y in b[: 2 - (b[0] is b[1])]))


def _divide(a: Range, b: Range) -> Range:
    corners = _hull(*(np.divide(x, y) for x in a for y in b))
    through_zero = (b[0] < 0) & (b[1] >= 0) | (b[0] == 0) & np.signbit(b[0])
    return _where(through_zero & ((a[0] != 0) | (a[1] != 0)), (-_INF, _INF), corners)


def _power(base: Range, exponent: Range) -> Range:
    whole = (exponent[0] == exponent[1]) & (exponent[0] == np.floor(exponent[0]))
    low: Any = base[0]
    high = base[1]
    low = np.where(whole, low, np.maximum(low, 0.0))
    corners = _hull(*(np.power(x, y) for x in (low, high, np.clip(0.0, low, high)) for y in exponent))
    pole = whole & (exponent[0] < 0) & (exponent[0] % 2 == 1) & (low < 0) & (high >= 0)
    any_sign = (base[0] < 0) & (exponent[0] < exponent[1])
    return _where(pole | any_sign, (-_INF, _INF), corners)


_PAIRWISE: dict[str, Callable[[Range, Range], Range]] = {"times": _times, "divide": _divide, "power": _power}
