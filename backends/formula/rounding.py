"""Keep floating-point rounding from deciding what a stochastic run does."""

from collections.abc import Callable, Container

from backends.formula.tree import COMPARISONS, Formula, apply, fold, reads_time

WHOLE_WITHIN = 1e-13  # relative


def is_whole(formula: Formula, whole_names: Container[str]) -> bool:
    """Whether the formula's shape proves it a whole number."""

    def visit(node: Formula, args: list[bool]) -> bool:
        if not node.args:
            return node.value in whole_names or (node.op == "number" and node.value.is_integer())
        return node.op in ("floor", "ceiling") or (node.op in ("plus", "times", "negate", "abs") and all(args))

    return fold([formula], visit)[0]


def margin(left: Formula, right: Formula) -> Formula:
    """How far rounding can part two equal values. It follows the simpler one, as the other may be infinite."""
    return apply("abs", left if left.size < right.size else right) * 2e-15 + 1e-100


def forgiving(formula: Formula, is_exact: Callable[[Formula], bool]) -> Formula:
    """The formula with 21 / 0.7 <= 30 true, as it is on paper. Comparisons of exact values or of time are kept."""

    def visit(node: Formula, args: list[Formula]) -> Formula:
        if node.op not in COMPARISONS or reads_time(node) or all(map(is_exact, node.args)):
            return Formula(node.op, args, node.value)
        gap, slack = args[1] - args[0], margin(*args)
        if node.op in ("lt", "neq"):
            return apply("lt", slack, gap if node.op == "lt" else apply("abs", gap))
        return apply("leq", apply("negate" if node.op == "leq" else "abs", gap), slack)

    return fold([formula], visit)[0]


def nearest_whole(value: Formula) -> tuple[Formula, Formula]:
    """The nearest whole number, and the condition that only rounding keeps a non-negative `value` from it."""
    nearest = apply("floor", value + 0.5)
    return nearest, apply("leq", apply("abs", value - nearest), value * WHOLE_WITHIN)
