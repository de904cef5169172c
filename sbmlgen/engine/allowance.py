"""How long an exact solver may work on one question before it gives up."""

import contextlib
import contextvars
import math
import time
from collections.abc import Iterator

USUAL_SECONDS = 6.5  # so that the answer or the refusal comes within 10 s, start-up included
_end: contextvars.ContextVar[float | None] = contextvars.ContextVar("end of the allowance", default=None)


@contextlib.contextmanager
def allowing(seconds: float) -> Iterator[None]:
    """The outermost allowance counts. It is in processor time, so that a busy machine gives the same answers."""
    token = _end.set(time.thread_time() + seconds if _end.get() is None else _end.get())
    try:
        yield
    finally:
        _end.reset(token)


def seconds_left() -> float:
    return math.inf if (end := _end.get()) is None else end - time.thread_time()
