"""GillesPy2's C++ solvers, built once per model structure and kept on disk."""

import hashlib
import os
import platform
import shutil
import sysconfig
from pathlib import Path
from typing import Any

import gillespy2
from filelock import FileLock

from sbmlgen.base.files import atomic_path, cache_folder


def put_build_tool_on_path() -> None:
    """GillesPy2 finds SCons only through PATH, which lacks it unless the environment was activated."""
    scripts = sysconfig.get_path("scripts")
    if scripts not in os.environ.get("PATH", "").split(os.pathsep):
        os.environ["PATH"] = os.pathsep.join([scripts, os.environ.get("PATH", "")])


def _cached(*key: object) -> Path:
    text = repr((gillespy2.__version__, platform.platform(), *key))
    return cache_folder("gillespy2") / hashlib.sha256(text.encode()).hexdigest()[:32]


def cached_solver(solver_class: type, model: Any, structure: object, **options: object) -> Any:
    """A solver that takes its start counts and parameters from `model` at run time."""
    executable = _cached(solver_class.__name__, options, structure).with_suffix(".exe")
    # One workshop per solver keeps its object files, so that a new model compiles only its own template.
    workshop = _cached(solver_class.__name__, gillespy2.__file__)

    class Cached(solver_class):
        def _build(self, *args: object, **kwargs: object) -> str:
            if not executable.exists():
                with FileLock(workshop.with_suffix(".lock")):
                    if not executable.exists():
                        shutil.rmtree(workshop / "gillespy2_template", ignore_errors=True)
                        self.output_directory = str(workshop)
                        built = Path(super()._build(*args, **kwargs))
                        with atomic_path(executable) as scratch:
                            shutil.copy(built, scratch)
            return str(executable)

    return Cached(model=model, variable=True, delete_directory=False, **options)
