"""Between libSBML's formula nodes and ours."""

import functools
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from sbmlgen.base.errors import InputError
from sbmlgen.formula.analysis import is_condition
from sbmlgen.formula.draws import DISTRIBUTIONS, draw
from sbmlgen.formula.tree import ONE, TIME, TRANSCENDENTAL, ZERO, Formula, apply, combine, fold, number, symbol
from sbmlgen.sbml.library import libsbml

MAX_DEPTH = 200
AVOGADRO = 6.02214179e23  # the value that SBML fixes

DISTRIB = "http://www.sbml.org/sbml/level3/version1/distrib/version1"
_LEVEL_3 = "http://www.sbml.org/sbml/level3/version2/core"
RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_UNARY = (*TRANSCENDENTAL, "abs", "floor", "ceiling")


def _chained(op: str, order: int) -> Callable[..., Formula]:
    return lambda *args: combine("and", (Formula(op, pair[::order]) for pair in zip(args, args[1:], strict=False)))


def piecewise(*args: Formula) -> Formula:
    result = args[-1] if len(args) % 2 else number(math.nan)
    for value, condition in reversed(list(zip(args[::2], args[1::2], strict=False))):
        result = apply("if", condition, value, result)
    return result


def _xor(*args: Formula) -> Formula:
    result = ZERO
    for arg in args:
        result = (
            arg if result is ZERO else apply("and", apply("or", result, arg), apply("not", apply("and", result, arg)))
        )
    return result


def _quotient(a: Formula, b: Formula) -> Formula:
    return apply("if", apply("lt", a / b, 0), apply("ceiling", a / b), apply("floor", a / b))


def _builders() -> dict[str, Callable[..., Formula]]:
    """By the name of libSBML's node type. A wrong number of operands raises TypeError."""

    def unary(op: str) -> Callable[[Formula], Formula]:
        return lambda x: apply(op, x)

    table: dict[str, Callable[..., Formula]] = {f"FUNCTION_{op.upper()}": unary(op) for op in _UNARY}
    for name, base in RECIPROCALS.items():
        table[f"FUNCTION_{name.upper()}"] = lambda x, *, base=base: ONE / apply(base, x)
        table[f"FUNCTION_ARC{name.upper()}"] = lambda x, *, base=base: apply(f"arc{base}", ONE / x)
    table |= {f"DISTRIB_FUNCTION_{name.upper()}": functools.partial(draw, name) for name in DISTRIBUTIONS}
    return table | {
        "DIVIDE": lambda a, b: a / b,
        "POWER": lambda a, b: apply("power", a, b),
        "FUNCTION_POWER": lambda a, b: apply("power", a, b),
        "FUNCTION_ROOT": lambda degree, x: apply("power", x, ONE / degree),
        "FUNCTION_LOG": lambda base, x: apply("ln", x) / apply("ln", base),
        "FUNCTION_MIN": lambda first, *rest: combine("min", (first, *rest)),
        "FUNCTION_MAX": lambda first, *rest: combine("max", (first, *rest)),
        "FUNCTION_QUOTIENT": _quotient,
        "FUNCTION_REM": lambda a, b: a - b * _quotient(a, b),
        "FUNCTION_PIECEWISE": piecewise,
        "FUNCTION_DELAY": lambda value, lag: apply("delay", value, lag),
        "FUNCTION_RATE_OF": unary("rateOf"),
        "LOGICAL_AND": lambda *args: combine("and", args),
        "LOGICAL_OR": lambda *args: combine("or", args),
        "LOGICAL_NOT": unary("not"),
        "LOGICAL_XOR": _xor,
        "LOGICAL_IMPLIES": lambda a, b: apply("or", apply("not", a), b),
        "RELATIONAL_EQ": _chained("eq", 1),
        "RELATIONAL_NEQ": lambda a, b: apply("neq", a, b),
        "RELATIONAL_LT": _chained("lt", 1),
        "RELATIONAL_LEQ": _chained("leq", 1),
        "RELATIONAL_GT": _chained("lt", -1),
        "RELATIONAL_GEQ": _chained("leq", -1),
        "NAME_TIME": lambda: TIME,
        "NAME_AVOGADRO": lambda: number(AVOGADRO),
        "CONSTANT_E": lambda: number(math.e),
        "CONSTANT_PI": lambda: number(math.pi),
        "CONSTANT_TRUE": lambda: apply("leq", 0, 1),
        "CONSTANT_FALSE": lambda: apply("leq", 1, 0),
    }


class MathReader:
    """Turns libSBML nodes into formulas, with names and calls left as the file has them."""

    def __init__(self) -> None:
        self._lib = libsbml()
        self._builders = {getattr(self._lib, f"AST_{name}"): build for name, build in _builders().items()}

    def read(self, node: Any, where: str, depth: int = 0) -> Formula:
        lib = self._lib
        if node is None:
            raise InputError(f"{where} has no formula. Add one, or remove the element.")
        if depth > MAX_DEPTH:
            raise InputError(f"{where} is nested deeper than the limit of {MAX_DEPTH}. Simplify the formula.")
        kind = node.getType()
        if kind == lib.AST_NAME:
            return symbol(node.getName())
        if kind in (lib.AST_PLUS, lib.AST_MINUS, lib.AST_TIMES):
            return self._read_chain(node, kind == lib.AST_TIMES, where, depth)
        if kind == lib.AST_REAL_E:  # libSBML's own product of the two parts is a rounding off
            return number(float(f"{Decimal(repr(node.getMantissa())):f}e{node.getExponent()}"))
        if node.isNumber():
            return number(node.getValue())
        args = [self.read(node.getChild(i), where, depth + 1) for i in range(node.getNumChildren())]
        if kind == lib.AST_FUNCTION:
            return Formula("call", args, node.getName())
        try:
            return self._builders[kind](*args)
        except (KeyError, TypeError):
            name = node.getName() or node.getOperatorName() or "an operator"
            raise InputError(
                f"{where} uses {name!r} with {len(args)} operands, which SBML does not define. Correct the formula."
            ) from None

    def _read_chain(self, node: Any, product: bool, where: str, depth: int) -> Formula:
        """libSBML stores a long sum or product as a left-leaning chain; flatten it without recursion."""
        kinds = (self._lib.AST_TIMES,) if product else (self._lib.AST_PLUS, self._lib.AST_MINUS)
        operands: list[Formula] = []
        while node is not None and (kind := node.getType()) in kinds:
            children = [node.getChild(i) for i in range(node.getNumChildren())]
            minus = kind == self._lib.AST_MINUS
            if minus and len(children) not in (1, 2):
                raise InputError(f"{where} has a minus with {len(children)} operands. Give it one or two.")
            node = children.pop(0) if len(children) > minus else None
            for child in reversed(children):
                operand = self.read(child, where, depth + 1)
                operands.append(apply("negate", operand) if minus else operand)
        if node is not None:
            operands.append(self.read(node, where, depth + 1))
        return combine("times" if product else "plus", reversed(operands))


def to_node(formula: Formula, *, units: bool = True) -> Any:
    """A libSBML node for a formula. Without `units`, as Level 2 requires, its quantities are plain numbers."""
    lib = libsbml()
    body = fold(fold([formula], _without_double_negation), functools.partial(_to_mathml, units=units))[0]
    namespaces = lib.XMLNamespaces()
    namespaces.add(_LEVEL_3, "sbml")
    namespaces.add(DISTRIB, "distrib")
    text = f'<math xmlns="http://www.w3.org/1998/Math/MathML" xmlns:sbml="{_LEVEL_3}">{body}</math>'
    return lib.readMathMLFromStringWithNamespaces(text, namespaces)


def _without_double_negation(node: Formula, args: list[Formula]) -> Formula:
    """COPASI cannot read one, and then never fires an event with such a trigger."""
    if (
        node.op in ("negate", "not")
        and args[0].op == node.op
        and (node.op == "negate" or is_condition(args[0].args[0]))
    ):
        return args[0].args[0]
    if node.op == "negate" and args[0].op == "number" and args[0].value < 0:
        return number(-args[0].value)
    return Formula(node.op, args, node.value)


def _to_mathml(node: Formula, args: list[str], *, units: bool) -> str:
    if node.op == "quantity":
        value, unit = node.value
        whole = value.is_integer() and abs(value) < 2**31
        attributes = f' sbml:units="{unit}"' * (units and bool(unit)) + ' type="integer"' * whole
        return f"<cn{attributes}>{int(value) if whole else value!r}</cn>"
    if node.op == "number":
        special = {"nan": "<notanumber/>", "inf": "<infinity/>", "-inf": "<apply><minus/><infinity/></apply>"}
        return special.get(repr(node.value), f"<cn>{node.value!r}</cn>")
    if node.op == "symbol":
        return f"<ci>{node.value}</ci>"
    if node.op == "if":
        return f"<piecewise><piece>{args[1]}{args[0]}</piece><otherwise>{args[2]}</otherwise></piecewise>"
    if node.op in ("time", "delay", "rateOf", "draw"):
        folder, name = ("distrib/", node.value[0]) if node.op == "draw" else ("", node.op)
        head = f'<csymbol definitionURL="http://www.sbml.org/sbml/symbols/{folder}{name}">{name}</csymbol>'
    else:
        head = {"call": f"<ci>{node.value}</ci>", "negate": "<minus/>"}.get(node.op, f"<{node.op}/>")
    return head if node.op == "time" else f"<apply>{head}{''.join(args)}</apply>"
