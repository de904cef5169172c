"""Call a kernel from Python, without the interpreter lock, and compile it first if need be."""

import ctypes
import functools
import hashlib
import inspect
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .machine_code import address_of
from .values import STORED_AS, InFrame, Record

Function = TypeVar("Function", bound=Callable[..., Any])
_ENTRY = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)


def inlined(function: Function) -> Function:
    """Mark a function whose code is to be copied into its callers."""
    vars(function)["inlined"] = True
    return function


def call(kernel: Callable[..., Any], *args: Any) -> tuple[float, float]:
    """The kernel's results as floats, of which it may have two. Each pattern of argument types has code of its own."""
    words = [0]  # for the address of a message from a bounds check
    layout = _laid_out((("", arg) for arg in args), words)
    frame, results = (ctypes.c_int64 * len(words))(*words), (ctypes.c_double * 2)()
    _entry(kernel, layout, os.environ.get("SBMLGEN_CHECK_BOUNDS") == "1")(frame, results)
    if frame[0]:
        raise IndexError(ctypes.string_at(frame[0]).decode())
    return results[0], results[1]


def _laid_out(fields: Iterable[tuple[str, Any]], words: list[int]) -> Record:
    def place(value: Any) -> InFrame | Record | None:
        if value is None:
            return None
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            return _laid_out(zip(getattr(value, "_fields"), value, strict=True), words)  # noqa: B009
        start, array = len(words), np.asarray(value)
        dtype = _name_of(array.dtype)
        if dtype in STORED_AS and array.ndim and array is value and array.flags.c_contiguous:
            words.extend((array.ctypes.data, *array.shape))
        elif dtype in STORED_AS and np.isscalar(value) and (dtype != "uint64" or isinstance(value, np.uint64)):
            words.append(int(array.view(np.int64) if dtype == "float64" else array))
        else:
            raise TypeError(f"A kernel cannot take {value!r}: only numbers, contiguous arrays, named tuples and None.")
        return InFrame(start, dtype, array.ndim)

    return Record(tuple((name, place(value)) for name, value in fields))


_name_of = functools.cache(str)


@functools.cache
def _entry(kernel: Callable[..., Any], layout: Record, checked: bool) -> Any:
    def write() -> str:
        from .translation import translate

        return translate(kernel, layout, checked)

    folders = sorted({Path(__file__).parent, Path(inspect.getfile(kernel)).parent})
    sources = hashlib.sha256(b"".join(path.read_bytes() for folder in folders for path in sorted(folder.glob("*.py"))))
    identity = repr((kernel.__module__, kernel.__name__, layout, checked, sources.hexdigest()))
    return _ENTRY(address_of("entry", identity, write))
