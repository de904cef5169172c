"""What an expression can be while it is translated. A constant is its Python value."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir

from .syntax import Unsupported

BOOL, BYTE, INT, REAL = ir.IntType(1), ir.IntType(8), ir.IntType(64), ir.DoubleType()
HELD_AS: dict[type, Any] = {bool: BOOL, int: INT, np.uint64: INT, float: REAL}
STORED_AS = {"bool": BYTE, "int32": ir.IntType(32), "int64": INT, "uint64": INT, "float64": REAL}
READ_AS: dict[str, type] = {"bool": bool, "int32": int, "int64": int, "uint64": np.uint64, "float64": float}


@dataclass(frozen=True)
class Number:
    kind: type
    code: Any
    small: bool = False  # an integer that a float is sure to hold exactly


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


def is_number(value: Any) -> bool:
    return type(value) in (Number, bool, int, float)


def kind_of(*numbers: Any) -> type:
    """The one type that they share. Widening some of them would change what later operations give."""
    for value in numbers:
        if not is_number(value):
            raise Unsupported(f"a number is needed, not {type(value).__name__}")
    kinds = {value.kind if isinstance(value, Number) else type(value) for value in numbers}
    if len(kinds) != 1:
        raise Unsupported(f"one type is needed, not {sorted(kind.__name__ for kind in kinds)}")
    return kinds.pop()


def code_of(value: Any, kind: type) -> Any:
    if (own := kind_of(value)) is not kind:
        raise Unsupported(f"{kind.__name__} is needed, not {own.__name__}")
    if isinstance(value, Number):
        return value.code
    if kind is int and not -(2**63) <= value < 2**63:
        raise Unsupported(f"{value} does not fit in 64 bits")
    return HELD_AS[kind](value)


def converted(b: Any, value: Any, kind: type) -> Any:
    """The code for a number as `kind`, where Python or NumPy would convert it unasked."""
    own = kind_of(value)
    if kind is np.uint64 and type(value) is int and 0 <= value < 2**64:
        return INT(value)
    if own is bool and kind in (int, float):
        return (b.zext if kind is int else b.uitofp)(code_of(value, bool), HELD_AS[kind])
    if own in (int, np.uint64) and kind is float:
        return (b.sitofp if own is int else b.uitofp)(code_of(value, own), REAL)
    return code_of(value, kind)


def lowest_bit(word: int) -> int:
    """The position of the lowest bit that is set, or -1."""
    return (word & -word).bit_length() - 1


def call_at(address: int, *arrays: np.ndarray) -> int:
    """Call the machine code at `address` with the arrays' data. No bounds are checked in there."""
    raise TypeError("Only compiled code can call an address.")
