"""Child processes that run functions for us, so that a simulator's crash or hang is never the caller's.

They are plain subprocesses rather than `multiprocessing` ones, which would import the user's script again.
"""

import atexit
import contextlib
import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from backends.errors import SbmlgenError, SimulatorError

_BOOT = "import sys, json; sys.path[:] = json.loads(sys.argv[1]); import backends.execution.children as c; c.serve()"
_MAX_IDLE = 4


class Child:
    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._scratch = tempfile.TemporaryDirectory(prefix="sbmlgen-", ignore_cleanup_errors=True)
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        # Linux ends a child with the thread that started it, so that thread must be a lasting one.
        self._process = _pool.starter.submit(
            subprocess.Popen,
            [sys.executable, "-c", _BOOT, json.dumps([os.fspath(entry) for entry in sys.path])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | threads | {"TMPDIR": self._scratch.name, "MPLBACKEND": "agg"},
            start_new_session=True,  # Ctrl-C reaches only us, and we end the children
        ).result()
        self.environment = _environment()
        _pool.alive.add(self)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[..., Any], *args: object) -> Any:
        import cloudpickle

        assert self._process.stdin and self._process.stdout
        request = cloudpickle.dumps((function, args))
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            succeeded, answer = pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise SimulatorError(self._last_words()) from None
        if succeeded:
            return answer
        raise answer

    def _last_words(self) -> str:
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
        self._scratch.cleanup()
        _pool.alive.discard(self)


class _Pool:
    """Idle children, kept because importing a simulator takes seconds."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.lock = threading.Lock()
        self.starter = ThreadPoolExecutor(1, "sbmlgen-starter")
        self.idle: list[tuple[str, Child]] = []
        self.alive: set[Child] = set()


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.forget)


def _environment() -> tuple[object, ...]:
    return os.environ.get("PATH"), os.environ.get("SBMLGEN_CACHE"), tuple(sys.path)


def borrow(purpose: str) -> Child:
    """A child that has served nothing but `purpose`: the simulators' libraries clash in one process."""
    with _pool.lock:
        for entry in reversed(_pool.idle):
            if entry[0] == purpose and entry[1].alive and entry[1].environment == _environment():
                _pool.idle.remove(entry)
                return entry[1]
    return Child()


def give_back(purpose: str, child: Child) -> None:
    with _pool.lock:
        _pool.idle.append((purpose, child))
        surplus = _pool.idle.pop(0)[1] if len(_pool.idle) > _MAX_IDLE + 4 * (os.cpu_count() or 1) else None
    if surplus:
        surplus.kill()


@atexit.register
def end_all() -> None:
    for child in list(_pool.alive):
        child.kill()


def call_in_child(function: Callable[..., Any], *args: object, timeout: float | None = None) -> Any:
    purpose, expired = function.__module__, threading.Event()
    child = borrow(purpose)

    def expire() -> None:
        expired.set()
        child.kill()

    timer = threading.Timer(timeout or threading.TIMEOUT_MAX, expire)
    timer.daemon = True
    timer.start()
    reusable = False
    try:
        answer = child.call(function, *args)
        reusable = True
        return answer
    except SbmlgenError as error:
        reusable = not isinstance(error, SimulatorError)
        if expired.is_set():
            raise SimulatorError(f"it did not finish within {timeout:g} s.") from None
        raise
    finally:
        timer.cancel()
        if reusable:
            give_back(purpose, child)
        else:
            child.kill()


def serve() -> None:
    """The child's main loop."""
    _end_with_parent()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # simulators print
    while True:
        try:
            request = pickle.load(requests)
        except EOFError:
            return
        try:
            function, args = pickle.loads(request)
            reply = True, function(*args)
        except Exception as error:
            reply = False, as_our_error(error)
        pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()


def as_our_error(error: Exception) -> SbmlgenError:
    if isinstance(error, SbmlgenError):
        return error
    return SimulatorError(f"{type(error).__name__}: {' '.join(str(error).split())[:400].rstrip('.')}.")


def _end_with_parent() -> None:
    if sys.platform == "linux":
        import ctypes

        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
