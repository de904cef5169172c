"""Bounds of a program's values over all that a leap could pass through.

Each value has a row: an interval, and the form  middle + slope·s ± (noise + bend + rough), where s goes from −1 to 1
over the leap. The shared s keeps what moves together from widening the bounds, as in A/(A + B) while both grow. Noise
comes from the firings, bend from smooth curvature, which a leap follows, and rough from all that it would not.
"""

import math

import numpy as np

from . import program as op
from .compiler.calling import inlined
from .interpreter import interval_of, plain_result

LOW, HIGH, MIDDLE, SLOPE, NOISE, BEND, ROUGH, VARIES = range(8)
SPARE_ROWS = 2
_GENTLE = 0.1  # a function is smooth over a range if it leaves its chord by no more than this share of its value


@inlined
def set_fixed(rows: np.ndarray, to: int, value: float) -> None:
    rows[to, LOW] = rows[to, HIGH] = rows[to, MIDDLE] = value
    rows[to, SLOPE] = rows[to, NOISE] = rows[to, BEND] = rows[to, ROUGH] = rows[to, VARIES] = 0.0


@inlined
def radius(rows: np.ndarray, row: int) -> float:
    return abs(rows[row, SLOPE]) + rows[row, NOISE] + rows[row, BEND] + rows[row, ROUGH]


def _set_interval(rows: np.ndarray, to: int, low: float, high: float) -> None:
    """For a value of which nothing more is known."""
    set_fixed(rows, to, (low + high) / 2 if high - low < math.inf else 0.0)
    rows[to, LOW], rows[to, HIGH], rows[to, VARIES] = low, high, 1.0 if low != high else 0.0
    rows[to, ROUGH] = (high - low) / 2 if low != high else 0.0


@inlined
def _finish(rows: np.ndarray, to: int, low: float, high: float) -> None:
    """With the form in place, narrow the interval by it, or replace it if the interval says more."""
    middle, reach = rows[to, MIDDLE], radius(rows, to)
    if abs(middle) + reach < math.inf and 2 * rows[to, ROUGH] <= high - low:
        rows[to, LOW], rows[to, HIGH], rows[to, VARIES] = max(low, middle - reach), min(high, middle + reach), 1.0
    elif low <= high:
        _set_interval(rows, to, low, high)
    else:
        _set_interval(rows, to, -math.inf, math.inf)


@inlined
def _scale(rows: np.ndarray, to: int, a: int, factor: float, shift: float) -> None:
    """The form alone."""
    rows[to, MIDDLE], rows[to, SLOPE] = factor * rows[a, MIDDLE] + shift, factor * rows[a, SLOPE]
    for part in range(NOISE, ROUGH + 1):
        rows[to, part] = abs(factor) * rows[a, part]


@inlined
def _multiple(rows: np.ndarray, to: int, a: int, factor: float) -> None:
    first, last = factor * rows[a, LOW], factor * rows[a, HIGH]
    rows[to, VARIES] = rows[a, VARIES]
    _scale(rows, to, a, factor, 0.0)
    rows[to, LOW], rows[to, HIGH] = min(first, last), max(first, last)
    if factor == 0:
        set_fixed(rows, to, 0.0)


def _sum(rows: np.ndarray, to: int, a: int, b: int, sign: float) -> None:
    low = rows[a, LOW] + (rows[b, LOW] if sign > 0 else -rows[b, HIGH])
    high = rows[a, HIGH] + (rows[b, HIGH] if sign > 0 else -rows[b, LOW])
    for part in range(MIDDLE, SLOPE + 1):
        rows[to, part] = rows[a, part] + sign * rows[b, part]
    for part in range(NOISE, ROUGH + 1):
        rows[to, part] = rows[a, part] + rows[b, part]
    _finish(rows, to, low, high)


def _product(rows: np.ndarray, to: int, a: int, b: int) -> None:
    """`to` may be `a`."""
    if not rows[b, VARIES]:
        _multiple(rows, to, a, rows[b, MIDDLE])
        return
    if not rows[a, VARIES]:
        _multiple(rows, to, b, rows[a, MIDDLE])
        return
    p, q = rows[a, LOW] * rows[b, LOW], rows[a, LOW] * rows[b, HIGH]
    r, s = rows[a, HIGH] * rows[b, LOW], rows[a, HIGH] * rows[b, HIGH]
    defined = p == p and q == q and r == r and s == s
    low, high = min(p, q, r, s) if defined else -math.inf, max(p, q, r, s) if defined else math.inf
    x, y, around_x, around_y = rows[a, MIDDLE], rows[b, MIDDLE], radius(rows, a), radius(rows, b)
    rough = (abs(x) + around_x) * rows[b, ROUGH] + (abs(y) + around_y) * rows[a, ROUGH]
    crossed = (around_x - rows[a, ROUGH]) * (around_y - rows[b, ROUGH])
    low = max(low, 0.0) if a == b else low
    rows[to, BEND] = abs(x) * rows[b, BEND] + abs(y) * rows[a, BEND] + crossed
    rows[to, NOISE] = abs(x) * rows[b, NOISE] + abs(y) * rows[a, NOISE]
    rows[to, MIDDLE], rows[to, SLOPE], rows[to, ROUGH] = x * y, x * rows[b, SLOPE] + y * rows[a, SLOPE], rough
    _finish(rows, to, low, high)


def _along_chord(rows: np.ndarray, to: int, operation: int, a: int, b: int) -> None:
    """For a function of the one operand that varies. A convex or concave one is at most twice as far from its chord as
    at the middle. The second derivative of the others here is at most 1.
    """
    moving = a if rows[a, VARIES] else b
    start, end, x, y = rows[moving, LOW], rows[moving, HIGH], rows[a, MIDDLE], rows[b, MIDDLE]
    first = plain_result(operation, start if moving == a else x, y if moving == a else start, 0.0)
    last = plain_result(operation, end if moving == a else x, y if moving == a else end, 0.0)
    half = (start + end) / 2
    sag = plain_result(operation, half if moving == a else x, y if moving == a else half, 0.0) - (first + last) / 2
    low, high = interval_of(operation, rows[a, LOW], rows[a, HIGH], rows[b, LOW], rows[b, HIGH], 0.0, 0.0)
    slope, gentle = (last - first) / (end - start), abs(sag) <= _GENTLE * max(abs(first), abs(last))
    wavy = operation in (op.SIN, op.COS, op.TANH, op.ARCTAN)
    _scale(rows, to, moving, slope, first - slope * start + (0.0 if wavy else sag))
    if wavy:
        rows[to, BEND if end - start <= 1 else ROUGH] += (end - start) * (end - start) / 8
    else:
        smooth = end < 2 * start if operation == op.LN else gentle and operation != op.ABS
        rows[to, BEND if smooth else ROUGH] += abs(sag)
    _finish(rows, to, low, high)


def _has_a_chord(rows: np.ndarray, operation: int, a: int, b: int) -> bool:
    if operation == op.POWER:
        if rows[b, VARIES]:
            return not rows[a, VARIES] and rows[a, LOW] > 0
        even = rows[b, LOW] > 0 and np.floor(rows[b, LOW] / 2) == rows[b, LOW] / 2
        return rows[a, LOW] >= 0 or rows[a, HIGH] < 0 or even
    return operation in (op.ABS, op.EXP, op.LN, op.COSH, op.SIN, op.COS, op.TANH, op.ARCTAN)


def _compare(rows: np.ndarray, to: int, operation: int, a: int, b: int, gap: int, value: float) -> None:
    """Also for min and max. `gap` is the row of b − a."""
    low, high = rows[gap, LOW], rows[gap, HIGH]
    if operation >= op.MIN:
        if low >= 0 or high <= 0:
            _multiple(rows, to, a if (low >= 0) == (operation == op.MIN) else b, 1.0)
            return
        _scale(rows, to, a, 1.0, 0.0)
        rows[to, ROUGH] += -low if operation == op.MIN else high
        least, most = interval_of(operation, rows[a, LOW], rows[a, HIGH], rows[b, LOW], rows[b, HIGH], 0.0, 0.0)
        _finish(rows, to, least, most)
    elif (
        low > 0
        or high < 0
        or (high == 0 and operation == op.LT)
        or (low == 0 and operation == op.LEQ)
        or not rows[gap, VARIES]
        or rows[a, LOW] != rows[a, LOW]
        or rows[b, LOW] != rows[b, LOW]  # a comparison with 0/0
    ):
        set_fixed(rows, to, value)
    else:
        _set_interval(rows, to, 0.0, 1.0)


def enclose(program: op.Program, values: np.ndarray, rows: np.ndarray) -> None:
    """Fill the row of each instruction's result. `values` are the slots at the start of the leap.

    The rows of the variables, the time, the constants and the program's `sums` must be in place.
    """
    code, spare = program.code, len(values)
    for i in range(len(code)):
        operation, a, b, c, to = code[i, 0], code[i, 1], code[i, 2], code[i, 3], code[i, 4]
        if program.is_sum[to]:
            continue
        if not (rows[a, VARIES] or rows[b, VARIES] or rows[c, VARIES]):
            set_fixed(rows, to, values[to])
        elif operation <= op.TIMES:
            _product(rows, to, a, b)
            if rows[c, VARIES] or rows[c, MIDDLE] != 1:
                _product(rows, to, to, c)
        elif operation == op.PLUS:
            _sum(rows, to, a, b, 1.0)
        elif operation == op.NEGATE or operation == op.ABS and (rows[a, LOW] >= 0 or rows[a, HIGH] <= 0):
            _multiple(rows, to, a, 1.0 if operation == op.ABS and rows[a, LOW] >= 0 else -1.0)
        elif operation == op.DIVIDE and not rows[b, VARIES] and rows[b, MIDDLE] != 0:
            _multiple(rows, to, a, 1 / rows[b, MIDDLE])
        elif operation == op.DIVIDE and (rows[b, LOW] > 0 or rows[b, HIGH] < 0):
            set_fixed(rows, spare, 1.0)
            _along_chord(rows, spare + 1, operation, spare, b)
            _product(rows, to, a, spare + 1)
        elif operation == op.IF and not rows[a, VARIES]:
            _multiple(rows, to, b if values[a] != 0 else c, 1.0)
        elif op.LT <= operation <= op.NEQ or operation in (op.MIN, op.MAX):
            if not program.is_sum[c]:
                _sum(rows, spare, b, a, -1.0)
            _compare(rows, to, operation, a, b, c if program.is_sum[c] else spare, values[to])
        elif _has_a_chord(rows, operation, a, b):
            _along_chord(rows, to, operation, a, b)
        else:
            low, high = interval_of(
                operation, rows[a, LOW], rows[a, HIGH], rows[b, LOW], rows[b, HIGH], rows[c, LOW], rows[c, HIGH]
            )
            if operation in (op.FLOOR, op.CEILING) and high - low > 1:
                _scale(rows, to, a, 1.0, -0.5 if operation == op.FLOOR else 0.5)
                rows[to, ROUGH] += 0.5
                _finish(rows, to, low, high)
            else:
                _set_interval(rows, to, low, high)
