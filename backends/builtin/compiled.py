"""How kernels are compiled, and how they report."""

from typing import Any

import numba
from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock

from backends.files import cache_folder

# Kernels allocate nothing, and reference counting on their arrays would cost more than the work itself.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

kernel: Any = numba.njit(**_OPTIONS, cache=True)
helper: Any = numba.njit(**_OPTIONS, no_cpython_wrapper=True)
inlined: Any = numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)

DONE, CANCELLED, BAD_RATE, TOO_MANY, NOT_A_COUNT, ENDLESS_EVENTS, UNBOUNDED_RATE = range(7)
MAX_COUNT = 2.0**53

_ready: set[object] = set()


def call(function: Any, args: tuple[object, ...]) -> tuple[int, float]:
    """Call a kernel, compiling it first if need be: one process at a time, as Numba's cache index has no lock."""
    variant = function, any(arg is None for arg in args)
    if variant not in _ready:
        with global_compiler_lock, FileLock(cache_folder("kernels") / "numba.lock"):
            # Our loops are short, so vectorising them would gain nothing and double the time to compile.
            vectorise, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, 0
            try:
                function.compile(tuple(map(numba.typeof, args)))
            finally:
                numba.config.LOOP_VECTORIZE = vectorise
        _ready.add(variant)
    outcome, time = function(*args)
    return outcome, time
