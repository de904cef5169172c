"""Run a task, repeated or not, and gather its variables."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbmlgen.archives import kisao
from sbmlgen.archives.model_changes import ChangedModel
from sbmlgen.archives.model_state import ModelStates
from sbmlgen.archives.sedml_records import Course, Experiment, RepeatedTask, Task, Unsupported, Variable
from sbmlgen.base.errors import InputError, Refusal, SbmlgenError, unknown_name
from sbmlgen.base.machine import usable_memory
from sbmlgen.formula.tree import Formula, number
from sbmlgen.sedml.simulating import Simulator
from sbmlgen.sedml.variables import formula_of

MAX_RUNS = 100_000
_MAX_NESTING = 20


@dataclass(frozen=True)
class Series:
    """A repeated task adds two leading axes, for its repeats and its subtasks. Shorter parts are padded with NaN."""

    values: np.ndarray
    axes: tuple[frozenset[str], ...]  # for each axis, the ids by which SED-ML can name it


def padded(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """The arrays along a new first axis. One with fewer axes than the others gets leading ones."""
    rank = max(array.ndim for array in arrays)
    arrays = [array.reshape((1,) * (rank - array.ndim) + array.shape) for array in arrays]
    stacked = np.full((len(arrays), *np.max([array.shape for array in arrays], axis=0).astype(int)), np.nan)
    for i, array in enumerate(arrays):
        stacked[i, ...][tuple(slice(n) for n in array.shape)] = array
    return stacked


class TaskRunner:
    def __init__(self, experiment: Experiment, simulator: Simulator, variables: Sequence[Variable]) -> None:
        self._experiment, self._simulator, self._variables = experiment, simulator, variables
        self._formulas: dict[tuple[str, ChangedModel], list[Formula]] = {}
        self._models: list[str] = []
        self._errors: dict[Variable, SbmlgenError] = {}

    def run(self, name: str, states: ModelStates) -> dict[Variable, Series | SbmlgenError]:
        runs, rows = self._size(name, 0)
        if runs > MAX_RUNS:
            raise Refusal(
                f"The task {name!r} has {runs:,} runs, over the limit of {MAX_RUNS:,}. Give its ranges fewer values."
            )
        if (needed := 32 * rows * (len(self._variables) + 2)) > 2**27 and needed > usable_memory():
            raise Refusal(f"The task {name!r} has {rows:,} rows of results, too many for the memory. Use fewer steps.")
        values, axes = self._run(self._task(name), states, {}, goes_on=False)
        return {
            variable: self._errors.get(variable) or Series(values[..., i], axes)
            for i, variable in enumerate(self._variables)
        }

    def _task(self, name: str) -> Task | RepeatedTask:
        if name not in self._experiment.tasks:
            raise unknown_name("task", name, self._experiment.tasks)
        if isinstance(task := self._experiment.tasks[name], Unsupported):
            raise Refusal(task.reason)
        return task

    def _course(self, task: Task) -> Course:
        if task.course not in self._experiment.courses:
            raise unknown_name("simulation", task.course, self._experiment.courses)
        if isinstance(course := self._experiment.courses[task.course], Unsupported):
            raise Refusal(course.reason)
        return course

    def _size(self, name: str, depth: int) -> tuple[int, int]:
        """The runs and the rows of a task."""
        if depth > _MAX_NESTING:
            raise InputError(f"The task {name!r} contains itself, or is nested over {_MAX_NESTING} deep. Flatten it.")
        if isinstance(task := self._task(name), Task):
            self._models.append(task.model)
            return 1, self._course(task).points
        runs = rows = 0
        for step in task.subtasks:
            inner = self._size(step.task, depth + 1)
            runs, rows = runs + task.count * inner[0], rows + task.count * inner[1]
            if runs > MAX_RUNS:
                break
        return runs, rows

    def _run(
        self, task: Task | RepeatedTask, states: ModelStates, ranges: Mapping[str, float], *, goes_on: bool
    ) -> tuple[np.ndarray, tuple[frozenset[str], ...]]:
        """The variables along the last axis."""
        if isinstance(task, Task):
            return self._simulate(task, states, 1, goes_on)[0], (frozenset([task.id]),)
        first = self._task(task.subtasks[0].task)
        parts: list[tuple[np.ndarray, tuple[frozenset[str], ...]]]
        if task.is_ensemble and isinstance(first, Task):
            whole = self._simulate(first, states, task.count, goes_on)
            parts, inner = [(run, (frozenset([first.id]),)) for run in whole], 1
        else:
            parts, inner, start = [], len(task.subtasks), states.copy()
            for index in range(task.count):
                if task.reset:
                    states.restore(start)
                known = states.range_values(task, index, ranges, self._models[0])
                states.apply(task.changes, known, self._models[0])
                for step in task.subtasks:
                    states.apply(step.changes, known, self._models[0])
                    more = goes_on or not task.reset or step is not task.subtasks[-1]
                    parts.append(self._run(self._task(step.task), states, known, goes_on=more))
        below = [
            frozenset().union(*(axes[-i] for _, axes in parts if len(axes) >= i))
            for i in range(max(len(a) for _, a in parts), 0, -1)
        ]
        if task.concatenate and len(below) == 1:
            return np.concatenate([values for values, _ in parts]), (below[0] | {task.id},)
        stacked = padded([values for values, _ in parts])
        steps = frozenset(step.id for step in task.subtasks)
        return stacked.reshape(task.count, inner, *stacked.shape[1:]), (frozenset([task.id]), steps, *below)

    def _simulate(self, task: Task, states: ModelStates, runs: int, goes_on: bool) -> np.ndarray:
        state = states[task.model]
        if (task.model, state.model) not in self._formulas:
            self._formulas[task.model, state.model] = [self._formula(v, task.model, states) for v in self._variables]
        formulas = self._formulas[task.model, state.model]
        values, states[task.model] = self._simulator.run(self._course(task), state, formulas, runs, goes_on=goes_on)
        return values

    def _formula(self, variable: Variable, model: str, states: ModelStates) -> Formula:
        """In a task over several models, a variable of one model is NaN while another runs."""
        several = len(set(self._models)) > 1
        if several and variable.model in self._models and variable.model != model:
            return number(np.nan)
        if self._simulator.concentrations and not variable.terms:
            variable = dataclasses.replace(variable, symbol=kisao.term(kisao.CONCENTRATION))
        try:
            return formula_of(variable, states[model].model, self._simulator.notices.setdefault)
        except SbmlgenError as error:  # the task's other variables can still be had
            self._errors[variable] = error
            return number(np.nan)
