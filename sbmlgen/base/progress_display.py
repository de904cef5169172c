"""Show the work under way, in a terminal or a notebook. Work within work gets a line of its own."""

import contextlib
import html
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

_DELAY, _REFRESH = 0.5, 0.2  # seconds; quick work should not flicker
_WIDTH = 24
_YEAR = 365 * 86400.0
_tasks: list["Task"] = []
_lock = threading.Lock()


def duration(seconds: float) -> str:
    for unit, length in (("years", _YEAR), ("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.2g} {unit}" if seconds > 1e4 * length else f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


@dataclass(eq=False)
class Task:
    """`total` is 0 if it is not known."""

    label: str
    total: float
    under_way: Callable[[float], float]
    done: float = 0.0
    began: float = field(default_factory=time.monotonic)

    def advance(self, amount: float) -> None:
        self.done += amount

    def line(self) -> str:
        seconds = time.monotonic() - self.began
        share = min((self.done + self.under_way(seconds)) / self.total, 0.99) if self.total else 0.0
        if not share > 0:
            return f"{self.label}, {duration(seconds)} so far"
        bar = ("━" * round(_WIDTH * share)).ljust(_WIDTH, "·")
        return f"{self.label} {bar} {share:.0%}, about {duration(max(seconds * (1 - share) / share, 1))} left"


@contextlib.contextmanager
def shown(task: Task) -> Iterator[None]:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    if not (in_notebook or sys.stderr is not None and sys.stderr.isatty()):
        yield
        return
    over = threading.Event()
    painter = threading.Thread(target=_paint, args=(_in_notebook if in_notebook else _in_terminal, over), daemon=True)
    with _lock:
        _tasks.append(task)
        if outermost := len(_tasks) == 1:
            painter.start()
    try:
        yield
    finally:
        with _lock:
            _tasks.remove(task)
        if outermost:
            over.set()
            painter.join()


Screen = Callable[[], contextlib.AbstractContextManager[Callable[[str], None]]]


def _paint(screen: Screen, over: threading.Event) -> None:
    if not over.wait(_DELAY):
        with screen() as show:
            while not over.is_set():
                lasting = [task for task in list(_tasks) if time.monotonic() - task.began > _DELAY / 2]
                show("\n".join(task.line() for task in lasting))
                over.wait(_REFRESH)


@contextlib.contextmanager
def _in_terminal() -> Iterator[Callable[[str], None]]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    with Live(console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False) as live:
        yield lambda text: live.update(Text(text), refresh=True)


@contextlib.contextmanager
def _in_notebook() -> Iterator[Callable[[str], None]]:
    display = sys.modules["IPython.display"].display
    handle = display({"text/plain": ""}, raw=True, display_id=True)
    try:
        yield lambda text: handle.update({"text/plain": text, "text/html": f"<pre>{html.escape(text)}</pre>"}, raw=True)
    finally:
        handle.update({"text/plain": "", "text/html": ""}, raw=True)
