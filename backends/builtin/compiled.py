"""How kernels are compiled, and how they report."""

from typing import Any

import numba

# Kernels allocate nothing, and reference counting on their arrays would cost more than the work itself.
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

kernel: Any = numba.njit(**_OPTIONS)
helper: Any = numba.njit(**_OPTIONS, no_cpython_wrapper=True)
inlined: Any = numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)

DONE, CANCELLED, BAD_RATE, TOO_MANY, NOT_A_COUNT, ENDLESS_EVENTS, UNBOUNDED_RATE = range(7)
MAX_COUNT = 2.0**53
