"""Child processes that run functions for us, so that a simulator's crash or hang is never the caller's.

They are plain subprocesses rather than `multiprocessing` ones, which would import the user's script again.
"""

import atexit
import contextlib
import json
import os
import pickle
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from sbmlgen.base.advice import in_shell, spelt_for
from sbmlgen.base.errors import SbmlgenError, SimulatorError, TimedOut
from sbmlgen.base.machine import core_count

_BOOT = "import sys, json; sys.path[:] = json.loads(sys.argv[1]); import sbmlgen.base.processes as c; c.serve()"
_MAX_IDLE = 4


class ChildTraceback(Exception):
    """The traceback of an exception in a child process, as the cause of the one that is raised here."""


@dataclass(frozen=True)
class Kept:
    """As an argument of a call, it stands for the one object of this class that the child keeps for its lifetime."""

    kind: type


class Child:
    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        # Not a TemporaryDirectory, which a forked copy of this process would remove when it forgets its children.
        self._scratch = tempfile.mkdtemp(prefix="sbmlgen-")
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        # Linux ends a child with the thread that started it, so that thread must be a lasting one.
        self._process = _family.starter.submit(
            subprocess.Popen,
            [sys.executable, "-c", _BOOT, json.dumps([os.fspath(entry) for entry in sys.path])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | threads | {"TMPDIR": self._scratch, "MPLBACKEND": "agg"},
            start_new_session=True,  # Ctrl-C reaches only us, and we end the children
        ).result()
        self.environment = _environment()
        self.holds: dict[str, object] = {}  # for the caller to note what it has left in the child
        _family.alive.add(self)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[..., Any], *args: object, watch: Callable[[], None] | None = None) -> Any:
        """`watch` is called every tenth of a second until the answer comes, and may raise to give up on it."""
        import cloudpickle

        assert self._process.stdin and self._process.stdout
        request = cloudpickle.dumps((function, args, in_shell()))
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            while watch and not select.select([self._process.stdout], [], [], 0.1)[0]:
                watch()
            answer, failure = pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise SimulatorError(self._crash_report()) from None
        if failure is None:
            return answer
        raise answer from ChildTraceback(f"\n{failure}")

    def _crash_report(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        status = self._process.returncode
        cause = signal.strsignal(-status) if status and status < 0 else f"exit status {status}"
        said = ""
        with contextlib.suppress(ValueError, OSError):
            self._log.seek(max(self._log.seek(0, os.SEEK_END) - 300, 0))
            said = " ".join(self._log.read().decode(errors="replace").split())
        return f"its process crashed ({cause})" + (f", saying {said!r}." if said else ".")

    def kill(self) -> None:
        import psutil

        if self.alive:
            with contextlib.suppress(psutil.Error):
                root = psutil.Process(self._process.pid)
                root.suspend()  # so that it starts nothing more
                for process in root.children(recursive=True):
                    with contextlib.suppress(psutil.Error):
                        process.kill()
            self._process.kill()
        self._process.wait()
        for stream in (self._process.stdin, self._process.stdout, self._log):
            with contextlib.suppress(OSError, ValueError):
                assert stream
                stream.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
        _family.alive.discard(self)


class IdleChildren:
    """Children that are kept because importing a simulator takes seconds, and loading a model can too.

    Each has served one purpose only, as the simulators' libraries clash in one process. A pool that has no fitting
    child takes one from the pool that everyone shares, and gives it back when it is emptied.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()  # the garbage collector may empty another pool into this one at any moment
        self._idle: list[tuple[str, Child]] = []

    def take(self, purpose: str, model: object = None) -> Child:
        """A child that already holds `model`, if there is one."""
        with self._lock:
            fitting = [entry for entry in reversed(self._idle) if entry[0] == purpose]
            for entry in sorted(fitting, key=lambda entry: entry[1].holds.get("model") != model):
                child = entry[1]
                if entry in self._idle and child in _family.alive:
                    self._idle.remove(entry)
                    if child.alive and child.environment == _environment():
                        return child
                    child.kill()
        return Child() if self is _family.idle else _family.idle.take(purpose, model)

    def put(self, purpose: str, child: Child) -> None:
        with self._lock:
            self._idle.append((purpose, child))
            surplus = self._idle.pop(0)[1] if len(self._idle) > _MAX_IDLE + 4 * core_count() else None
        if surplus and surplus in _family.alive:
            surplus.kill()

    def empty(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for entry in idle:
            _family.idle.put(*entry)


class _Family:
    """This process's children. A forked copy starts with none."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.starter = ThreadPoolExecutor(1, "sbmlgen-starter")
        self.idle = IdleChildren()
        self.alive: set[Child] = set()


_family = _Family()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_family.forget)


def _environment() -> tuple[object, ...]:
    return os.environ.get("PATH"), os.environ.get("SBMLGEN_CACHE"), tuple(sys.path)


@atexit.register
def end_all() -> None:
    for child in list(_family.alive):
        child.kill()


class ChildProcesses:
    """A child for each thread that calls. Closing ends the busy ones at once, and puts the rest into `pool`."""

    def __init__(self, purpose: str, size: int = 1, pool: IdleChildren | None = None) -> None:
        self._purpose, self._size, self._pool = purpose, size, pool or _family.idle
        self._threads: ThreadPoolExecutor | None = None
        self._lock = threading.Lock()
        self._children: dict[int, Child] = {}
        self._unusable: set[Child] = set()  # busy, or left in an unknown state by a failure
        self._closed = False

    def __enter__(self) -> "ChildProcesses":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def own(self, model: object = None) -> Child:
        """This thread's child, which keeps its state from one call to the next."""
        with self._lock:
            if self._closed:
                raise SimulatorError("it was cancelled.")
            if (child := self._children.get(threading.get_ident())) and child in self._unusable and not child.alive:
                child.kill()  # it has crashed, and the caller goes on
                child = None
            if child is None:
                child = self._children[threading.get_ident()] = self._pool.take(self._purpose, model)
            self._unusable.add(child)
        return child

    def call(self, function: Callable[..., Any], *args: object, watch: Callable[[], None] | None = None) -> Any:
        child = self.own()
        try:
            answer = child.call(function, *args, watch=watch)
        except SbmlgenError as error:
            if not isinstance(error, SimulatorError):
                self._unusable.discard(child)
            raise
        self._unusable.discard(child)
        return answer

    def submit(self, function: Callable[..., Any], *args: object) -> Future[Any]:
        """Queue a call, to run in the first of `size` children that is free."""
        self._threads = self._threads or ThreadPoolExecutor(self._size)
        return self._threads.submit(self.call, function, *args)

    def retire(self) -> None:
        self._unusable.update(self._children.values())

    def close(self) -> None:
        with self._lock:
            self._closed, children, self._children = True, self._children, {}
        if self._threads:
            self._threads.shutdown(wait=False, cancel_futures=True)
        for child in children.values():
            if child in self._unusable:
                child.kill()
            else:
                self._pool.put(self._purpose, child)


def call_in_child(function: Callable[..., Any], *args: object, timeout: float | None = None, reuse: bool = True) -> Any:
    """Without `reuse`, the child ends afterwards, so that no later call meets what this one left behind."""
    with ChildProcesses(function.__module__) as children:
        try:
            return children.submit(function, *args).result(timeout)
        except TimeoutError:
            raise TimedOut(f"it did not finish within {timeout:g} s.") from None
        finally:
            if not reuse:
                children.retire()


def serve() -> None:
    """The child's main loop."""
    end_with_parent()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # simulators print
    kept: dict[type, object] = {}
    while True:
        try:
            request = pickle.load(requests)
        except EOFError:
            return
        reply: tuple[object, str | None]
        try:
            function, args, shell = pickle.loads(request)
            args = [kept.setdefault(arg.kind, arg.kind()) if isinstance(arg, Kept) else arg for arg in args]
            with spelt_for(shell=shell):
                reply = function(*args), None
        except Exception as error:
            reply = as_our_error(error), traceback.format_exc()
        pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()


def as_our_error(error: Exception) -> SbmlgenError:
    if isinstance(error, SbmlgenError):
        return error
    ours = SimulatorError(f"{type(error).__name__}: {' '.join(str(error).split())[:400].rstrip('.')}.")
    ours.__cause__ = error
    return ours


def end_with_parent() -> None:
    if sys.platform == "linux":
        import ctypes

        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
