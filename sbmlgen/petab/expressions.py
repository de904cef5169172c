"""PEtab's expression syntax. It differs from libSBML's in `log`, in chained comparisons and in `&&` beside `||`."""

import math
import re
from collections.abc import Callable

from sbmlgen.base.errors import InputError
from sbmlgen.base.values import DECIMAL
from sbmlgen.formula.tree import ONE, TIME, TRANSCENDENTAL, ZERO, Formula, apply, combine, number, symbol
from sbmlgen.sbml.mathml import RECIPROCALS, piecewise

MAX_LENGTH, MAX_DEPTH = 100_000, 100
ID = r"[A-Za-z_][A-Za-z0-9_]*"
_TOKEN = re.compile(rf"\s*({DECIMAL}(?:[eE][-+]?\d+)?|{ID}|\*\*|&&|\|\||[<>=!]=|\S)", re.ASCII)
_CONSTANTS = {"true": ONE, "false": ZERO, "inf": number(math.inf), "time": TIME}
RESERVED = frozenset({*_CONSTANTS, "nan"})
_Builder = Callable[..., Formula]
# From the loosest to the tightest. All are read from left to right.
_OPERATORS: tuple[dict[str, _Builder], ...] = (
    {"&&": lambda a, b: apply("and", a, b), "||": lambda a, b: apply("or", a, b)},
    {
        "<": lambda a, b: apply("lt", a, b),
        "<=": lambda a, b: apply("leq", a, b),
        ">": lambda a, b: apply("lt", b, a),
        ">=": lambda a, b: apply("leq", b, a),
        "==": lambda a, b: apply("eq", a, b),
        "!=": lambda a, b: apply("neq", a, b),
    },
    {"+": Formula.__add__, "-": Formula.__sub__},
    {"*": Formula.__mul__, "/": Formula.__truediv__},
)


def _log(x: Formula, base: Formula | None = None) -> Formula:
    return apply("ln", x) / apply("ln", base) if base else apply("ln", x)


def _piecewise(*args: Formula) -> Formula:
    if len(args) % 2 == 0:
        raise TypeError
    return piecewise(*args)


def _unary(op: str) -> _Builder:
    return lambda x: apply(op, x)


def _functions() -> dict[str, _Builder]:
    table = {op: _unary(op) for op in (*TRANSCENDENTAL, "abs") if op != "factorial"}
    for name, base in RECIPROCALS.items():
        table[name] = lambda x, *, base=base: ONE / apply(base, x)
        table[f"arc{name}"] = lambda x, *, base=base: apply(f"arc{base}", ONE / x)
    return table | {
        "pow": lambda a, b: apply("power", a, b),
        "sqrt": lambda x: apply("power", x, 0.5),
        "log": _log,
        "log2": lambda x: _log(x, number(2)),
        "log10": lambda x: _log(x, number(10)),
        "sign": lambda x: apply("lt", 0, x) - apply("lt", x, 0),
        "min": lambda a, b, *rest: combine("min", (a, b, *rest)),
        "max": lambda a, b, *rest: combine("max", (a, b, *rest)),
        "piecewise": _piecewise,
    }


_FUNCTIONS = _functions()


def read_expression(text: str) -> Formula:
    """Names are left as symbols. The message of an error is a clause, to follow the place of the text."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"it is longer than the limit of {MAX_LENGTH:,} characters")
    parser = _Parser(_TOKEN.findall(text))
    formula = parser.operations()
    parser.expect("")
    return formula


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self._left, self._depth = ["", *reversed(tokens)], 0

    def _takes(self, *tokens: str) -> str | None:
        return self._left.pop() if self._left[-1] in tokens else None

    def expect(self, token: str) -> None:
        if self._takes(token) is None:
            raise self._unexpected()

    def _unexpected(self) -> InputError:
        return InputError(f"{self._left[-1]!r} is not expected there" if self._left[-1] else "it ends too early")

    def operations(self, level: int = 0) -> Formula:
        if level == len(_OPERATORS):
            return self._signed()
        formula = self.operations(level + 1)
        while operator := self._takes(*_OPERATORS[level]):
            formula = _OPERATORS[level][operator](formula, self.operations(level + 1))
        return formula

    def _signed(self) -> Formula:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError(f"it is nested deeper than the limit of {MAX_DEPTH}")
        if sign := self._takes("+", "-", "!"):
            formula = self._signed() if sign == "+" else apply("negate" if sign == "-" else "not", self._signed())
        else:
            formula = self._operand()
            if self._takes("^", "**"):
                formula = apply("power", formula, self._signed())
        self._depth -= 1
        return formula

    def _operand(self) -> Formula:
        if self._takes("("):
            formula = self.operations()
            self.expect(")")
            return formula
        if re.match(DECIMAL, self._left[-1], re.ASCII):
            return number(float(self._left.pop()))
        if not re.fullmatch(ID, self._left[-1]):
            raise self._unexpected()
        name = self._left.pop()
        return self._call(name) if self._takes("(") else _CONSTANTS.get(name) or symbol(name)

    def _call(self, name: str) -> Formula:
        if name not in _FUNCTIONS:
            raise InputError(f"PEtab has no function {name!r}")
        args = [self.operations()]
        while self._takes(","):
            args.append(self.operations())
        self.expect(")")
        try:
            return _FUNCTIONS[name](*args)
        except TypeError:
            raise InputError(f"{name} does not take {len(args)} argument{'s' * (len(args) > 1)}") from None
