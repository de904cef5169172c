"""The operators and functions that a kernel may use, and on which types."""

import ast
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from .syntax import Unsupported
from .values import BOOL, HELD_AS, INT, REAL, Array, Number, call_at, code_of, converted, kind_of, lowest_bit

# For constants, and then for each type that the operands can meet in.
_OPERATORS: dict[type, tuple[Callable[[Any, Any], Any], dict[type, str]]] = {
    ast.Add: (operator.add, {int: "add", np.uint64: "add", float: "fadd"}),
    ast.Sub: (operator.sub, {int: "sub", np.uint64: "sub", float: "fsub"}),
    ast.Mult: (operator.mul, {int: "mul", np.uint64: "mul", float: "fmul"}),
    ast.Div: (operator.truediv, {float: "fdiv"}),
    ast.Pow: (operator.pow, {float: "pow"}),
    ast.Mod: (operator.mod, {int: "srem", np.uint64: "urem"}),
    ast.LShift: (operator.lshift, {int: "shl", np.uint64: "shl"}),
    ast.RShift: (operator.rshift, {int: "ashr", np.uint64: "lshr"}),
    ast.BitAnd: (operator.and_, dict.fromkeys((bool, int, np.uint64), "and_")),
    ast.BitOr: (operator.or_, dict.fromkeys((bool, int, np.uint64), "or_")),
    ast.BitXor: (operator.xor, dict.fromkeys((bool, int, np.uint64), "xor")),
}
_RELATIONS: dict[type, str]
_RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}

_SAME_IN_C = "exp log log1p sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh lgamma nextafter"
_MATH: dict[object, str] = {getattr(math, name): name for name in _SAME_IN_C.split()}
_MATH |= {math.gamma: "tgamma", math.sqrt: "llvm.sqrt.f64"}
_ROUNDING: dict[object, str] = {np.floor: "floor", np.ceil: "ceil", np.rint: "rint"}
# The least and the most arguments of each function that is not translated from its source.
ARITIES: dict[object, tuple[int, float]] = {
    **dict.fromkeys((*_MATH, *_ROUNDING, abs, len, bool, int, float, np.uint64, lowest_bit), (1, 1)),
    **dict.fromkeys((min, max, call_at), (2, math.inf)),
    math.nextafter: (2, 2),
}


def _meeting_kind(left: Any, right: Any) -> type:
    kinds = {kind_of(left), kind_of(right)}
    return next(kind for kind in (np.uint64, float, int, bool) if kind in kinds)


def _require_exact_floats(*numbers: Any) -> None:
    """Python divides integers, and compares them with floats, without rounding them first."""
    for value in numbers:
        if kind_of(value) is int and not (value.small if isinstance(value, Number) else abs(value) <= 2**53):
            raise Unsupported("the int may be too large for a float to hold, so convert it with float()")


def calculated(b: Any, operation: type, left: Any, right: Any) -> Any:
    kind = _meeting_kind(left, right)
    if operation is ast.Div and kind is int:
        _require_exact_floats(left, right)
        kind = float
    in_python, instructions = _OPERATORS.get(operation, (None, {}))
    if in_python and not isinstance(left, Number) and not isinstance(right, Number):
        try:
            return in_python(left, right)
        except (ArithmeticError, TypeError, ValueError) as error:
            raise Unsupported(f"it raises {error!r}") from None
    if kind not in instructions:  # such as the sum of two bools, about which Python and NumPy disagree
        raise Unsupported(f"{operation.__name__} is not supported on {kind.__name__}")
    if operation is ast.Mod and (isinstance(right, Number) or right <= 0):
        raise Unsupported("the modulus must be a positive constant")
    name, x, y = instructions[kind], converted(b, left, kind), converted(b, right, kind)
    if name == "pow":
        return Number(float, called_in_c(b, name, REAL, x, y))
    if name == "ashr":  # LLVM leaves a shift by 64 or more undefined
        y = b.select(b.icmp_unsigned("<", y, INT(64)), y, INT(63))
    result = getattr(b, name)(x, y)
    if name in ("shl", "lshr"):
        result = b.select(b.icmp_unsigned("<", y, INT(64)), result, INT(0))
    if name == "srem":
        result = b.select(b.icmp_signed("<", result, INT(0)), b.add(result, y), result)
    return Number(kind, result)


def unary(b: Any, operation: type, value: Any) -> Any:
    kind = kind_of(value)
    if operation is not ast.USub or kind not in (int, float):
        raise Unsupported(f"{operation.__name__} is not supported on {kind.__name__}")
    return Number(kind, (b.neg if kind is int else b.fneg)(value.code)) if isinstance(value, Number) else -value


def truth(b: Any, value: Any) -> Any:
    kind = kind_of(value)
    if not isinstance(value, Number):
        return bool(value)
    return value if kind is bool else compared(b, ast.NotEq, value, 0)


def negation(b: Any, condition: Any) -> Any:
    return calculated(b, ast.BitXor, condition, True)


def compared(b: Any, relation: type, left: Any, right: Any) -> Any:
    if relation in (ast.Is, ast.IsNot):
        if right is not None:
            raise Unsupported("only None may follow `is`")
        return (left is None) == (relation is ast.Is)
    if relation in (ast.In, ast.NotIn):
        if not isinstance(right, tuple) or kind_of(left, *right) is not int:  # a NaN would be found by its identity
            raise Unsupported("`in` needs an int and a tuple of them")
        found = False
        for item in right:
            found = calculated(b, ast.BitOr, found, compared(b, ast.Eq, left, item))
        return found if relation is ast.In else negation(b, found)
    kind, sign = _meeting_kind(left, right), _RELATIONS[relation]
    compare = b.icmp_signed if kind is int else b.icmp_unsigned
    if kind is float:
        _require_exact_floats(left, right)
        compare = b.fcmp_unordered if sign == "!=" else b.fcmp_ordered
    return Number(bool, compare(sign, converted(b, left, kind), converted(b, right, kind)))


def chosen(b: Any, condition: Number, then: Any, otherwise: Any) -> Number:
    kind = kind_of(then, otherwise)
    return Number(kind, b.select(condition.code, code_of(then, kind), code_of(otherwise, kind)))


def called_in_c(b: Any, name: str, result: Any, *args: Any) -> Any:
    if name not in b.module.globals:
        function = ir.Function(b.module, ir.FunctionType(result, [arg.type for arg in args]), name)
        function.attributes.add("readnone")
        if name == "pow":  # LLVM would rewrite some powers in ways that round differently
            function.attributes.add("nobuiltin")
    return b.call(b.module.globals[name], args)


def built_in(b: Any, function: Any, args: list[Any]) -> Any:
    least, most = ARITIES[function]
    if not least <= len(args) <= most:
        raise Unsupported(f"{function.__name__} is not supported with {len(args)} arguments")
    first, *others = args
    if function in _MATH:
        return Number(float, called_in_c(b, _MATH[function], REAL, *(converted(b, arg, float) for arg in args)))
    if function in _ROUNDING:
        return Number(float, called_in_c(b, _ROUNDING[function], REAL, code_of(first, float)))
    if function is min or function is max:
        for arg in others:
            first = chosen(b, compared(b, ast.Lt if function is min else ast.Gt, arg, first), arg, first)
        return first
    if function is len and isinstance(first, Array | tuple):
        return Number(int, first.shape[0], small=True) if isinstance(first, Array) else len(first)
    if function is call_at and all(isinstance(array, Array) for array in others):
        signature = ir.FunctionType(INT, [array.data.type for array in others])
        return Number(int, b.call(b.inttoptr(code_of(first, int), signature.as_pointer()), [a.data for a in others]))
    kind = kind_of(first)
    if function is abs and kind is float:
        return Number(float, called_in_c(b, "llvm.fabs.f64", REAL, code_of(first, float)))
    if function is abs and kind is int:
        return chosen(b, compared(b, ast.Lt, first, 0), unary(b, ast.USub, first), first)
    if function is lowest_bit:
        return chosen(b, compared(b, ast.Eq, first, 0), -1, Number(int, b.cttz(code_of(first, int), BOOL(True))))
    if function is bool:
        return truth(b, first)
    if function is int and kind is float:
        return Number(int, called_in_c(b, "llvm.fptosi.sat.i64.f64", INT, code_of(first, float)))
    if function is np.uint64 and kind is int and isinstance(first, Number):
        return Number(np.uint64, first.code)
    if function in HELD_AS:
        return Number(function, converted(b, first, function))
    raise Unsupported(f"{function.__name__} is not supported on {kind.__name__}")
