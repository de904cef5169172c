"""Notices and progress bars. Both go to standard error."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from contextvars import ContextVar

from sbmlgen.base.progress_display import Task, shown

_log = logging.getLogger("sbmlgen")


def _logged(message: str) -> None:
    _log.warning("%s", message)


_receiver: ContextVar[Callable[[str], None]] = ContextVar("receiver", default=_logged)


def notice(message: str) -> None:
    _receiver.get()(message)


@contextlib.contextmanager
def notices_to(receiver: Callable[[str], None]) -> Iterator[None]:
    token = _receiver.set(receiver)
    try:
        yield
    finally:
        _receiver.reset(token)


def each_notice_once(seen: set[str] | None = None) -> contextlib.AbstractContextManager[None]:
    """For work that repeats one step many times. Those already `seen` are left out too."""
    said, outer = set() if seen is None else seen, _receiver.get()

    def pass_on_if_new(message: str) -> None:
        if message not in said:
            said.add(message)
            outer(message)

    return notices_to(pass_on_if_new)


@contextlib.contextmanager
def progress(
    label: str, total: float, under_way: Callable[[float], float] = lambda seconds: 0.0
) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances a bar, which only a terminal or a notebook shows.

    `under_way` estimates how much more has been done, from the seconds that have passed.
    """
    task = Task(label, total, under_way)
    with shown(task):
        yield task.advance


def activity(label: str) -> contextlib.AbstractContextManager[object]:
    """Show what is being done, for work of unknown length."""
    return progress(label, 0)
