"""Call a kernel from Python, without the interpreter lock, and compile it first if need be."""

import ctypes
import functools
import hashlib
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .machine_code import address_of
from .values import InFrame, Record

Function = TypeVar("Function", bound=Callable[..., Any])
_ENTRY = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)


def inlined(function: Function) -> Function:
    """Mark a function whose code is to be copied into its callers."""
    vars(function)["inlined"] = True
    return function


def call(kernel: Callable[..., Any], *args: Any) -> tuple[float, float]:
    """The kernel's results, of which it may have two. Each pattern of argument types has code of its own."""
    words: list[int] = []
    layout = _laid_out((("", arg) for arg in args), words)
    frame, results = (ctypes.c_int64 * len(words))(*words), (ctypes.c_double * 2)()
    _entry(kernel, layout)(frame, results)
    return results[0], results[1]


def _laid_out(fields: Iterable[tuple[str, Any]], words: list[int]) -> Record:
    def place(value: Any) -> InFrame | Record | None:
        if value is None:
            return None
        if isinstance(value, tuple):
            return _laid_out(zip(getattr(value, "_fields"), value, strict=True), words)  # noqa: B009
        start = len(words)
        if not isinstance(value, np.ndarray):
            words.append(int(np.float64(value).view(np.int64) if isinstance(value, float) else value))
            return InFrame(start, "float64" if isinstance(value, float) else "int64", 0)
        if not value.flags.c_contiguous:
            raise TypeError("A kernel takes only contiguous arrays.")
        words.extend((value.ctypes.data, *value.shape))
        return InFrame(start, _name_of(value.dtype), value.ndim)

    return Record(tuple((name, place(value)) for name, value in fields))


_name_of = functools.cache(str)


@functools.cache
def _entry(kernel: Callable[..., Any], layout: Record) -> Any:
    def write() -> str:
        from .translation import translate

        return translate(kernel, layout)

    folders = sorted({Path(__file__).parent, Path(inspect.getfile(kernel)).parent})
    sources = hashlib.sha256(b"".join(path.read_bytes() for folder in folders for path in sorted(folder.glob("*.py"))))
    return _ENTRY(address_of("entry", repr((kernel.__module__, kernel.__name__, layout, sources.hexdigest())), write))
