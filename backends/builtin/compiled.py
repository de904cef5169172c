"""How kernels are compiled, and how they report."""

import functools
import hashlib
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock

from sbmlgen.base.files import cache_folder

# Kernels allocate nothing, and reference counting on their arrays would cost more than the work itself.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

helper: Any = numba.njit(**_OPTIONS, no_cpython_wrapper=True)
inlined: Any = numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)

DONE, CANCELLED, BAD_RATE, TOO_MANY, NOT_A_COUNT, ENDLESS_EVENTS, UNBOUNDED_RATE, BAD_DRAW = range(8)
MAX_COUNT = 2.0**53

_ready: set[object] = set()


@functools.cache
def _cache() -> Path:
    """Numba notices changes to a kernel's own file only, so each state of this folder gets a cache of its own."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return cache_folder(f"kernels/{hashlib.sha256(sources).hexdigest()[:16]}")


def kernel(function: Any) -> Any:
    """Compile on first use, and keep the code in our cache folder rather than beside the source."""
    with global_compiler_lock:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_cache())
        try:
            return numba.njit(**_OPTIONS, cache=True)(function)
        finally:
            numba.config.CACHE_DIR = usual


def call(function: Any, args: tuple[object, ...]) -> tuple[int, float]:
    """Call a kernel, compiling it first if need be: one process at a time, as Numba's cache index has no lock."""
    variant = function, tuple(arg is None for arg in args)
    if variant not in _ready:
        with global_compiler_lock, FileLock(_cache() / "numba.lock"):
            # Our loops are short, so vectorising them would gain nothing and double the time to compile.
            vectorise, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, 0
            try:
                function.compile(tuple(map(numba.typeof, args)))
            finally:
                numba.config.LOOP_VECTORIZE = vectorise
        _ready.add(variant)
    outcome, time = function(*args)
    return outcome, time
