"""What an expression can be while it is translated, and the operations on numbers."""

import ast
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir

BOOL, INT, REAL = ir.IntType(1), ir.IntType(64), ir.DoubleType()
NUMBER_TYPES = {bool: BOOL, int: INT, float: REAL}  # in rising order of width
STORED_AS = {"bool": ir.IntType(8), "int32": ir.IntType(32), "int64": INT, "uint64": INT, "float64": REAL}

_SAME_IN_C = ("exp", "log", "log1p", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "lgamma")
_SAME_IN_C_TOO = ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")
C_FUNCTIONS: dict[object, str] = {getattr(math, name): name for name in (*_SAME_IN_C, *_SAME_IN_C_TOO)}
C_FUNCTIONS |= {
    math.gamma: "tgamma",
    math.nextafter: "nextafter",
    np.floor: "floor",
    np.ceil: "ceil",
    np.rint: "rint",
    math.sqrt: "llvm.sqrt.f64",
}

# In Python, on integers and on reals.
_ARITHMETIC: dict[type, tuple[Callable[[Any, Any], Any], str, str]] = {
    ast.Add: (operator.add, "add", "fadd"),
    ast.Sub: (operator.sub, "sub", "fsub"),
    ast.Mult: (operator.mul, "mul", "fmul"),
    ast.Div: (operator.truediv, "", "fdiv"),
    ast.Pow: (operator.pow, "", ""),
    ast.Mod: (operator.mod, "urem", ""),
    ast.LShift: (operator.lshift, "shl", ""),
    ast.RShift: (operator.rshift, "lshr", ""),
    ast.BitAnd: (operator.and_, "and_", ""),
    ast.BitOr: (operator.or_, "or_", ""),
    ast.BitXor: (operator.xor, "xor", ""),
}
COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}


@dataclass(frozen=True)
class Array:
    dtype: str
    data: Any
    shape: tuple[Any, ...]


@dataclass(frozen=True)
class InFrame:
    """Where an argument of the kernel lies among the words that it is called with. An array's shape comes after it."""

    place: int
    dtype: str
    dimensions: int


@dataclass(frozen=True)
class Record:
    fields: tuple[tuple[str, "InFrame | Record | None"], ...]


def type_of(value: Any) -> Any:
    return value.type if isinstance(value, ir.Value) else NUMBER_TYPES[type(value)]


def widest(*values: Any) -> Any:
    return max(map(type_of, values), key=list(NUMBER_TYPES.values()).index)


def converted(b: Any, value: Any, wanted: Any) -> Any:
    """Any number can be read as a truth value. Otherwise, only widening is implicit."""
    own = type_of(value)
    if own == REAL and wanted == INT:
        raise TypeError("A kernel uses a real number as an integer.")
    if not isinstance(value, ir.Value):
        return wanted(float(value) if wanted == REAL else bool(value) if wanted == BOOL else int(value))
    if own == wanted:
        return value
    if wanted == BOOL:
        return compared(b, "!=", value, 0)
    return b.zext(value, INT) if wanted == INT else (b.uitofp if own == BOOL else b.sitofp)(value, REAL)


def compared(b: Any, relation: str, left: Any, right: Any) -> Any:
    kind = widest(left, right, 0)
    compare = b.icmp_signed if kind == INT else b.fcmp_unordered if relation == "!=" else b.fcmp_ordered
    return compare(relation, converted(b, left, kind), converted(b, right, kind))


def chosen(b: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    kind = widest(then, otherwise)
    return b.select(condition, converted(b, then, kind), converted(b, otherwise, kind))


def calculated(b: Any, operation: type, left: Any, right: Any) -> Any:
    in_python, on_integers, on_reals = _ARITHMETIC[operation]
    if not isinstance(left, ir.Value) and not isinstance(right, ir.Value):
        return in_python(left, right)
    if operation is ast.Pow:
        return called_in_c(b, "pow", left, right)
    kind = widest(left, right, 0.0 if not on_integers else 0 if on_reals else False)
    return getattr(b, on_reals if kind == REAL else on_integers)(converted(b, left, kind), converted(b, right, kind))


def called_in_c(b: Any, name: str, *args: Any) -> Any:
    if name not in b.module.globals:
        ir.Function(b.module, ir.FunctionType(REAL, [REAL] * len(args)), name).attributes.add("readnone")
    return b.call(b.module.globals[name], [converted(b, arg, REAL) for arg in args])


def lowest_bit(word: int) -> int:
    """The position of the lowest bit that is set."""
    return (word & -word).bit_length() - 1


def call_at(address: int, *arrays: np.ndarray) -> int:
    """Call the machine code at `address` with the arrays' data."""
    raise TypeError("Only compiled code can call an address.")


def built_in(b: Any, function: object, args: list[Any]) -> Any:
    """The result of a function that is not translated from its source, or None if this is no such function."""
    if function in C_FUNCTIONS:
        return called_in_c(b, C_FUNCTIONS[function], *args)
    if function is min or function is max:
        result = args[0]
        for arg in args[1:]:
            result = chosen(b, compared(b, "<" if function is min else ">", arg, result), arg, result)
        return result
    if function is len:
        return args[0].shape[0]
    if function is abs:
        return called_in_c(b, "llvm.fabs.f64", *args)
    if function is float or function is bool:
        return converted(b, args[0], REAL if function is float else BOOL)
    if function is int:
        return b.fptosi(args[0], INT) if type_of(args[0]) == REAL else converted(b, args[0], INT)
    if function is lowest_bit:
        return b.cttz(args[0], BOOL(True))
    if function is call_at:
        data = [array.data for array in args[1:]]
        kind = ir.FunctionType(INT, [pointer.type for pointer in data])
        return b.call(b.inttoptr(args[0], kind.as_pointer()), data)
    return None
