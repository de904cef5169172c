"""Notices and progress bars. Both go to standard error."""

import contextlib
import logging
import sys
import threading
from collections.abc import Callable, Iterator

_log = logging.getLogger("sbmlgen")
_bar_in_use = threading.Lock()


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
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar. Only a terminal or notebook shows it, and only the outermost one."""
    watched = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules and _in_notebook()
    if not watched or not _bar_in_use.acquire(blocking=False):
        yield lambda done: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(escape(label), total=total)
    delayed_start = threading.Timer(0.5, bar.start)  # quick work should not flicker
    delayed_start.start()
    try:
        yield lambda done: bar.advance(task, done)
    finally:
        delayed_start.cancel()
        delayed_start.join()
        if bar.live.is_started:
            bar.stop()
        _bar_in_use.release()


def _in_notebook() -> bool:
    return type(sys.stderr).__module__.startswith("ipykernel")
