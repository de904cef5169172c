"""Notices and progress bars. Both go to standard error."""

import contextlib
import logging
from collections.abc import Callable, Iterator

from sbmlgen.base.progress_display import Task, shown

_log = logging.getLogger("sbmlgen")


def notice(message: str) -> None:
    _log.warning("%s", message)


@contextlib.contextmanager
def each_notice_once() -> Iterator[None]:
    """For work that repeats one step many times."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in seen
        seen.add(record.getMessage())
        return new

    _log.addFilter(is_new)
    try:
        yield
    finally:
        _log.removeFilter(is_new)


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
