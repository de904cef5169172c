"""Run a program's instructions: at one time, or as bounds over a span of time."""

import math

import numpy as np

from . import program as op
from .compiler.calling import inlined

_LOWEST_FACTORIAL_AT = 0.46163214496836


@inlined
def result_of(code: np.ndarray, i: int, slots: np.ndarray) -> float:
    a, b, c = slots[code[i, 1]], slots[code[i, 2]], slots[code[i, 3]]
    operation = code[i, 0]
    if operation <= op.TIMES:
        product = a * b * c
        return 0.0 if operation == op.RATE and product < 0 else product
    if operation == op.PLUS:
        return a + b
    return plain_result(operation, a, b, c)


def plain_result(operation: int, a: float, b: float, c: float) -> float:
    if operation == op.NEGATE:
        return -a
    if operation == op.DIVIDE:
        return a / b
    if operation == op.ABS:
        return abs(a)
    if operation == op.IF:
        return b if a != 0 else c
    if operation <= op.NEQ:
        return 1.0 if (a < b, a <= b, a == b, a != b)[operation - op.LT] else 0.0
    if operation <= op.NOT:
        return 1.0 if ((a != 0) & (b != 0), (a != 0) | (b != 0), a == 0)[operation - op.AND] else 0.0
    if operation <= op.MAX:
        return a + b if a != a or b != b else a if (a < b) == (operation == op.MIN) else b
    if operation == op.POWER:
        return a * a if b == 2 else a**b
    if operation <= op.CEILING:
        return np.floor(a) if operation == op.FLOOR else np.ceil(a)
    if operation <= op.LN:
        return math.exp(a) if operation == op.EXP else math.log(a)
    if operation <= op.TAN:
        return math.sin(a) if operation == op.SIN else math.cos(a) if operation == op.COS else math.tan(a)
    if operation <= op.ARCTAN:
        return math.asin(a) if operation == op.ARCSIN else math.acos(a) if operation == op.ARCCOS else math.atan(a)
    if operation <= op.TANH:
        return math.sinh(a) if operation == op.SINH else math.cosh(a) if operation == op.COSH else math.tanh(a)
    if operation <= op.ARCTANH:
        return math.asinh(a) if operation == op.ARCSINH else math.acosh(a) if operation == op.ARCCOSH else math.atanh(a)
    return math.gamma(a + 1)


def run_all(code: np.ndarray, slots: np.ndarray, rates: np.ndarray) -> None:
    for i in range(len(code)):
        value = result_of(code, i, slots)
        slots[code[i, 4]] = value
        if code[i, 5] >= 0:
            rates[code[i, 5]] = value


def rate_headroom(program: op.Program, slots: np.ndarray, low: np.ndarray, high: np.ndarray) -> float:
    """By how much the total rate can exceed its present value, given the time's range in `low` and `high`.

    Interval arithmetic over the instructions that read the time. Other slots must hold their present value in
    both arrays.
    """
    headroom, code = 0.0, program.code
    for k in range(program.affected_at[program.variables], program.affected_at[program.variables + 1]):
        i = program.affected[k]
        operation, a, b, c, target = code[i, 0], code[i, 1], code[i, 2], code[i, 3], code[i, 4]
        least, most = interval_of(operation, low[a], high[a], low[b], high[b], low[c], high[c])
        if operation <= op.TIMES:
            least, most = interval_of(operation, least, most, low[c], high[c], 0.0, 0.0)
        low[target], high[target] = least, most
        if code[i, 5] >= 0 and not most <= 0:
            headroom += most - slots[target]
    return headroom


def interval_of(
    operation: int, a0: float, a1: float, b0: float, b1: float, c0: float, c1: float
) -> tuple[float, float]:
    if operation == op.IF:
        if a0 > 0 or a1 < 0:
            return b0, b1
        return (c0, c1) if a0 == 0 and a1 == 0 else ((b0 if b0 < c0 else c0), (b1 if b1 > c1 else c1))
    if operation == op.PLUS:
        return a0 + b0, a1 + b1
    if operation in (op.SIN, op.COS):
        if not a1 - a0 < 2 * math.pi:
            return -1.0, 1.0
        top, first, last = 0.25 if operation == op.SIN else 0.0, a0 / (2 * math.pi), a1 / (2 * math.pi)
        ends = plain_result(operation, a0, 0.0, 0.0), plain_result(operation, a1, 0.0, 0.0)
        lowest = -1.0 if np.ceil(first - top - 0.5) <= np.floor(last - top - 0.5) else min(ends[0], ends[1])
        return lowest, 1.0 if np.ceil(first - top) <= np.floor(last - top) else max(ends[0], ends[1])
    if operation in (op.EQ, op.NEQ) and a0 <= b1 and b0 <= a1 and (a0 < a1 or b0 < b1):
        return 0.0, 1.0
    if operation == op.DIVIDE and b0 <= 0 <= b1:
        return -math.inf, math.inf
    if operation == op.TAN and np.floor(a0 / math.pi + 0.5) != np.floor(a1 / math.pi + 0.5):
        return -math.inf, math.inf
    if operation == op.POWER and a0 < 0 and (b0 < b1 or b0 < 0 <= a1) or operation == op.FACTORIAL and a0 <= -1:
        return -math.inf, math.inf
    # Every other operation has its extremes at the corners, or where it turns.
    least, most, turn = math.inf, -math.inf, _LOWEST_FACTORIAL_AT if operation == op.FACTORIAL else 0.0
    for a in (a0, a1, turn if a0 < turn < a1 else a0):
        for b in (b0, b1, 0.0 if b0 < 0 < b1 else b0):
            value = a * b if operation <= op.TIMES else plain_result(operation, a, b, 0.0)
            if value != value:
                return -math.inf, math.inf
            least, most = min(least, value), max(most, value)
    return least, most
