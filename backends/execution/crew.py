"""A few child processes that take function calls from one queue."""

import queue
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from backends.execution.children import Child


class ProcessCrew:
    """Leaving the `with` block ends the children at once, whatever they are doing."""

    def __init__(self, size: int) -> None:
        self._children = [Child() for _ in range(size)]
        self._threads = ThreadPoolExecutor(size)
        self._idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
        for child in self._children:
            self._idle.put(child)

    def __enter__(self) -> "ProcessCrew":
        return self

    def __exit__(self, *exception: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for child in self._children:
            child.kill()

    def submit(self, function: Callable[..., Any], *args: object) -> Future[Any]:
        return self._threads.submit(self._call, function, *args)

    def _call(self, function: Callable[..., Any], *args: object) -> Any:
        child = self._idle.get()
        try:
            return child.call(function, *args)
        finally:
            self._idle.put(child)
