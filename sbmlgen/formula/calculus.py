"""Rates of change."""

from collections.abc import Callable

from sbmlgen.formula.tree import COMPARISONS, LOGIC, ONE, STEPPED, TIME, ZERO, Formula, apply, combine, fold

_SLOPES: dict[str, Callable[[Formula], Formula]] = {
    "exp": lambda x: apply("exp", x),
    "ln": lambda x: ONE / x,
    "abs": lambda x: apply("if", apply("lt", x, 0), -1, 1),
    "sin": lambda x: apply("cos", x),
    "cos": lambda x: ZERO - apply("sin", x),
    "tan": lambda x: apply("power", apply("cos", x), -2),
    "sinh": lambda x: apply("cosh", x),
    "cosh": lambda x: apply("sinh", x),
    "tanh": lambda x: apply("power", apply("cosh", x), -2),
    "arctan": lambda x: ONE / (x * x + 1),
}


def time_derivative(formula: Formula, rate_of_symbol: Callable[[str], Formula]) -> Formula:
    """Raises NotImplementedError, with the operator's name, for a function whose derivative is not known here."""

    def visit(node: Formula, rates: list[Formula]) -> Formula:
        args = node.args
        if not args:
            return ONE if node is TIME else rate_of_symbol(node.value) if node.op == "symbol" else ZERO
        if all(rate is ZERO for rate in rates) or node.op in (*COMPARISONS, *LOGIC, *STEPPED):
            return ZERO
        if node.op in ("plus", "negate"):
            return Formula(node.op, rates)
        if node.op == "times":
            terms = ((*args[:i], rate, *args[i + 1 :]) for i, rate in enumerate(rates) if rate is not ZERO)
            return combine("plus", (combine("times", factors) for factors in terms))
        if node.op == "divide":
            return (rates[0] if rates[1] is ZERO else rates[0] - node * rates[1]) / args[1]
        if node.op == "power":
            by_base = args[1] * apply("power", args[0], args[1] - 1) * rates[0]
            return by_base if rates[1] is ZERO else by_base + node * apply("ln", args[0]) * rates[1]
        if node.op == "if":
            return apply("if", args[0], *rates[1:])
        if node.op in ("min", "max"):
            chosen = rates[-1]
            for arg, rate in zip(args[:-1], rates[:-1], strict=True):
                chosen = apply("if", apply("eq", node, arg), rate, chosen)
            return chosen
        if node.op not in _SLOPES:
            raise NotImplementedError(node.op)
        return _SLOPES[node.op](args[0]) * rates[0]

    return fold([formula], visit)[0]
