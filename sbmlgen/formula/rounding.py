"""Keep floating-point rounding from deciding what a stochastic run does."""

import math
from collections.abc import Callable, Container

from sbmlgen.formula.draws import DISCRETE
from sbmlgen.formula.tree import COMPARISONS, ONE, STEPPED, Formula, apply, fold, reads_time

WHOLE_WITHIN = 1e-13  # relative
_ROUNDING = 2e-15


def is_whole(formula: Formula, whole_names: Container[str]) -> bool:
    """Whether the formula's shape proves it a whole number."""

    def visit(node: Formula, args: list[bool]) -> bool:
        if not node.args:
            return node.value in whole_names or (node.op == "number" and node.value.is_integer())
        if node.op == "draw":
            return node.value[0] in DISCRETE
        return node.op in STEPPED or (node.op in ("plus", "times", "negate", "abs") and all(args))

    return fold([formula], visit)[0]


def margin(left: Formula, right: Formula) -> Formula:
    """How far rounding can part two equal values. It follows the simpler one, as the other may be infinite."""
    return apply("abs", left if left.size < right.size else right) * _ROUNDING + 1e-100


def is_on_an_edge(node: Formula, is_exact: Callable[[Formula], bool]) -> bool:
    """Whether it is a comparison, floor or ceiling that rounding could tip."""
    return node.op in (*COMPARISONS, *STEPPED) and not reads_time(node) and not all(map(is_exact, node.args))


def forgiving(formula: Formula, is_exact: Callable[[Formula], bool]) -> Formula:
    """The formula with 21 / 0.7 <= 30 true, as it is on paper. What is exact, or reads time, is kept."""

    def visit(node: Formula, args: list[Formula]) -> Formula:
        if not is_on_an_edge(node, is_exact):
            return Formula(node.op, args, node.value)
        if node.op in STEPPED:
            return apply(node.op, args[0] + apply("abs", args[0]) * (_ROUNDING if node.op == "floor" else -_ROUNDING))
        gap, slack = args[1] - args[0], margin(*args)
        if node.op in ("lt", "neq"):
            return apply("lt", slack, gap if node.op == "lt" else apply("abs", gap))
        return apply("leq", apply("negate" if node.op == "leq" else "abs", gap), slack)

    return fold([formula], visit)[0]


def nearest_whole(value: Formula) -> tuple[Formula, Formula]:
    """The nearest whole number, and the condition that only rounding keeps a non-negative `value` from it."""
    nearest = apply("floor", value + 0.5)
    return nearest, apply("leq", apply("abs", value - nearest), value * WHOLE_WITHIN)


def off_the_edge(formula: Formula) -> Formula:
    """A simulator that finds comparisons as roots errs when a count sits exactly on one. Move each root just aside."""
    return fold([formula], _move_root)[0]


def _move_root(node: Formula, args: list[Formula]) -> Formula:
    if node.op in STEPPED:  # at exactly 0, its root would hide those of timed events
        return apply(node.op, args[0] + (1e-100 if node.op == "floor" else -1e-100))
    if node.op not in COMPARISONS or reads_time(node):
        return Formula(node.op, args, node.value)
    gap, slack = args[1] - args[0], margin(*args)
    if node.op in ("lt", "neq"):
        return apply("lt", slack, gap if node.op == "lt" else apply("abs", gap))
    # After an event, it takes a root that has shrunk by 15 digits for zero. So scale this one to about 1.
    excess = gap if node.op == "leq" else apply("negate", apply("abs", gap))
    return apply("lt", 0, apply("tanh", ONE + excess / slack))


def without_compared_steps(formula: Formula) -> Formula:
    """floor(x) < 3 as x < 3, and the like, wherever a floor or a ceiling is compared with a number."""

    def visit(node: Formula, args: list[Formula]) -> Formula:
        kinds = {"step" if arg.op in STEPPED else arg.op for arg in args}
        if node.op not in COMPARISONS or kinds != {"step", "number"} or not all(map(_is_finite, args)):
            return Formula(node.op, args, node.value)
        if node.op in ("eq", "neq"):
            equal = apply("and", _below("leq", *args), _below("leq", *args[::-1]))
            return equal if node.op == "eq" else apply("not", equal)
        return _below(node.op, *args)

    return fold([formula], visit)[0]


def _is_finite(node: Formula) -> bool:
    return node.op != "number" or math.isfinite(node.value)


def _below(op: str, left: Formula, right: Formula) -> Formula:
    if left.op in STEPPED:
        most = math.floor(right.value) if op == "leq" else math.ceil(right.value) - 1
        return apply("lt", left.args[0], most + 1) if left.op == "floor" else apply("leq", left.args[0], most)
    least = math.ceil(left.value) if op == "leq" else math.floor(left.value) + 1
    return apply("leq", least, right.args[0]) if right.op == "floor" else apply("lt", least - 1, right.args[0])
