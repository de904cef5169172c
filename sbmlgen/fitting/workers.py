"""Run the steps of a fit in child processes, each of which keeps its objective loaded."""

import hashlib
import pickle
import secrets
from collections.abc import Callable, Mapping
from concurrent.futures import as_completed
from typing import Any, Self

import cloudpickle

from sbmlgen.base.errors import SimulatorError
from sbmlgen.base.feedback import progress
from sbmlgen.base.processes import ChildProcesses, Kept
from sbmlgen.engine.simulators import Simulators
from sbmlgen.fitting.objective import Objective
from sbmlgen.fitting.rough_solver import RoughSolver
from sbmlgen.fitting.store import Store
from sbmlgen.petab.problem import Problem
from sbmlgen.petab.solving import Solver
from sbmlgen.running.choices import Choices

Step = Callable[..., dict[str, Any]]  # of an objective and further arguments; its result can be saved as JSON


class _Loaded:
    token = ""
    objective: Objective


def _run_in_child(loaded: _Loaded, token: str, packed: bytes, step: Step, *args: object) -> dict[str, Any]:
    if loaded.token != token:
        problem, choices, careful = pickle.loads(packed)
        last = max((m.time for m in problem.measurements if m.time < float("inf")), default=0.0)
        solver = Solver(choices, Simulators()) if careful else RoughSolver(choices, max(last, 1.0))
        loaded.token, loaded.objective = token, Objective(problem, solver)
    return step(loaded.objective, *args)


class Workers:
    """If `careful`, every solution has all of the plan's checks, which takes many times longer."""

    def __init__(self, problem: Problem, choices: Choices, count: int, store: Store, *, careful: bool) -> None:
        assert choices.backend
        scales = [parameter.linear_below for parameter in problem.parameters]
        rescaled = f"rescaled {hashlib.sha256(repr(scales).encode()).hexdigest()[:8]} " * any(scales)
        self._store, self._prefix = store, "careful " * careful + rescaled
        self._loading = secrets.token_hex(8), cloudpickle.dumps((problem, choices, careful))
        self._children = ChildProcesses(f"fit {choices.backend.name}", count)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._children.close()

    def run(self, label: str, step: Step, arguments: Mapping[str, tuple[object, ...]]) -> list[dict[str, Any]]:
        """The result for each name, from the store if it is there. That of a crash has only a `failure`."""
        results = {name: self._store.finished(self._prefix + name, args) for name, args in arguments.items()}
        waiting = [name for name, result in results.items() if result is None]
        with progress(label, len(waiting)) as advance:
            call = _run_in_child, Kept(_Loaded), *self._loading, step
            futures = {self._children.submit(*call, *arguments[name]): name for name in waiting}
            for future in as_completed(futures):
                name = futures[future]
                try:
                    results[name] = result = future.result()
                    self._store.keep(self._prefix + name, arguments[name], result)
                except SimulatorError as error:
                    results[name] = {"failure": f"The simulator failed: {error}"}
                advance(1)
        return [result for result in results.values() if result is not None]
