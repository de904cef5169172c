"""The formula tree. Equal formulas are one object, so inlined rules cost no copies and compare by identity."""

import functools
import threading
import weakref
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeVar

T = TypeVar("T")

COMPARISONS = frozenset({"lt", "leq", "eq", "neq"})
LOGIC = frozenset({"and", "or", "not"})
STEPPED = ("floor", "ceiling")
TRANSCENDENTAL = (
    *("exp", "ln", "sin", "cos", "tan", "arcsin", "arccos", "arctan"),
    *("sinh", "cosh", "tanh", "arcsinh", "arccosh", "arctanh", "factorial"),
)


class Formula:
    """A node: `op` over `args`. Operators carry their MathML names; leaves are "number", "symbol" and "time".

    Beside those: "negate", "if" (condition, then, else), "draw", and "call" for a function definition not yet inlined.
    Formulas that are only written out may also use "minus", "gt" and the leaf "quantity", a number with its unit.

    Examples
    --------
    >>> sbmlgen.ab().document.network.reactions[0].propensity.op
    'times'
    """

    __slots__ = ("__weakref__", "args", "op", "size", "value")
    op: str
    args: tuple["Formula", ...]
    value: Any
    size: int  # nodes when written out as a tree

    def __new__(cls, op: str, args: Iterable["Formula"] = (), value: Hashable = None) -> "Formula":
        key = (op, tuple(args), value)
        if (node := _interned.get(key)) is not None:
            return node
        with _interning:
            node = _interned.get(key)
            if node is None:
                node = _interned[key] = super().__new__(cls)
                node.op, node.args, node.value = key
                node.size = 1 + sum(arg.size for arg in node.args)
        return node

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.op, self.args, self.value)

    def __repr__(self) -> str:
        label = self.op if self.value is None else str(self.value)
        return f"{label}({', '.join(map(repr, self.args))})" if self.args else label

    def __add__(self, other: "Formula | float") -> "Formula":
        return apply("plus", self, other)

    def __sub__(self, other: "Formula | float") -> "Formula":
        return apply("plus", self, apply("negate", other))

    def __mul__(self, other: "Formula | float") -> "Formula":
        return apply("times", self, other)

    def __truediv__(self, other: "Formula | float") -> "Formula":
        return apply("divide", self, other)


_interned: "weakref.WeakValueDictionary[Any, Formula]" = weakref.WeakValueDictionary()
_interning = threading.RLock()


def number(value: float) -> Formula:
    return Formula("number", value=float(value))


def quantity(value: float, unit: str = "dimensionless") -> Formula:
    return Formula("quantity", value=(float(value), unit))


def symbol(name: str) -> Formula:
    return Formula("symbol", value=name)


def apply(op: str, *args: Formula | float) -> Formula:
    return Formula(op, (arg if isinstance(arg, Formula) else number(arg) for arg in args))


TIME, ZERO, ONE = Formula("time"), number(0), number(1)


def combine(op: str, args: Iterable[Formula]) -> Formula:
    """A sum, product, "and" or "or" of any number of operands."""
    operands = tuple(args)
    if len(operands) > 1:
        return Formula(op, operands)
    return operands[0] if operands else ONE if op in ("times", "and") else ZERO


def positive_part(formula: Formula) -> Formula:
    """max(0, x) in the one spelling that every simulator and SBML level accepts."""
    return (formula + apply("abs", formula)) / 2


def walk(roots: Iterable[Formula]) -> tuple[Formula, ...]:
    """Each distinct node once, operands first."""
    return _walk(tuple(roots))


@functools.lru_cache(maxsize=128)  # a loop over parameter values asks about the same formulas in every call
def _walk(roots: tuple[Formula, ...]) -> tuple[Formula, ...]:
    order: dict[Formula, None] = {}
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, expanded = stack.pop()
        if expanded or not node.args:
            order[node] = None
        elif node not in order:
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return tuple(order)


def fold(roots: Iterable[Formula], visit: Callable[[Formula, list[T]], T]) -> list[T]:
    """Call `visit(node, results for its operands)` once per distinct node; return the roots' results."""
    roots = list(roots)
    done: dict[Formula, T] = {}
    for node in walk(roots):
        done[node] = visit(node, [done[arg] for arg in node.args])
    return [done[root] for root in roots]


def substitute(formula: Formula, replacements: Mapping[Formula, Formula]) -> Formula:
    def visit(node: Formula, args: list[Formula]) -> Formula:
        return replacements[node] if node in replacements else Formula(node.op, args, node.value)

    return fold([formula], visit)[0]


def symbols(*formulas: Formula) -> list[str]:
    return [node.value for node in walk(formulas) if node.op == "symbol"]


def contains(roots: Iterable[Formula], matches: Callable[[Formula], bool]) -> list[bool]:
    """For each root, whether any node in it matches."""
    return fold(roots, lambda node, args: any(args) or matches(node))


def reads_time(formula: Formula) -> bool:
    return TIME in walk([formula])
