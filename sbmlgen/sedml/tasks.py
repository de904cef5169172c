"""Run a task, repeated or not, and gather its variables."""

import dataclasses
import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from sbmlgen.archives import kisao
from sbmlgen.archives.experiment_models import Models, ModelStates
from sbmlgen.archives.model_changes import ChangedModel, term_of
from sbmlgen.archives.sedml_records import Experiment, RepeatedTask, Task, Variable
from sbmlgen.archives.variables import formula_of
from sbmlgen.base.errors import Refusal, SbmlgenError, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.base.machine import usable_memory
from sbmlgen.formula.tree import Formula, number
from sbmlgen.sedml.series import REPEAT, SUBTASK, TIME, Dimension, Series, joined
from sbmlgen.sedml.simulating import Simulator
from sbmlgen.sedml.task_outline import outline

_BYTES_PER_VALUE = 32  # with the copies for a table and a file


class TaskRunner:
    def __init__(
        self, experiment: Experiment, models: Models, simulator: Simulator, variables: Sequence[Variable]
    ) -> None:
        self._experiment, self._models, self._simulator, self._variables = experiment, models, simulator, variables
        self._formulas: dict[tuple[Variable, ChangedModel], Formula] = {}
        ids = Counter(variable.id for variable in variables)
        self._labels = {v.id + f" (number {i + 1})" * (ids[v.id] > 1): v for i, v in enumerate(variables)}
        self._used: set[str] = set()
        self._errors: dict[Variable, SbmlgenError] = {}
        self._timeless: dict[str, bool] = {}

    def run(self, name: str) -> dict[Variable, Series | SbmlgenError]:
        experiment, found = self._experiment, outline(self._experiment, name)
        rows = math.prod(found.shape)
        if (needed := _BYTES_PER_VALUE * rows * (len(self._variables) + 2)) > 2**27 and needed > usable_memory():
            raise Refusal(f"The task {name!r} has {rows:,} rows of results, too many for the memory. Use fewer steps.")
        self._used = {task.model for task in found.tasks}
        counted = frozenset(
            task.model
            for task in found.tasks
            if self._simulator.reads_as_counts(experiment.course(task.course), self._models[task.model])
        )
        self._notice_idle_changes(experiment.task(name))
        states = ModelStates(self._models, min(self._used) if len(self._used) == 1 else None, counted)
        columns = self._run(experiment.task(name), states, {}, goes_on=False)
        if not self._simulator.random and _repeats_itself(self._experiment, task := experiment.task(name)):
            notice(f"The task {task.id!r} changes nothing and is not random, so all its repeats are the same.")
        return {v: self._errors.get(v) or column for v, column in zip(self._variables, columns, strict=True)}

    def _notice_idle_changes(self, task: Task | RepeatedTask) -> None:
        if isinstance(task, RepeatedTask):
            for change in (*task.changes, *(change for step in task.subtasks for change in step.changes)):
                if change.model in set(self._experiment.models) - self._used:
                    notice(f"The task {task.id!r} changes the model {change.model!r}, which it does not run.")
            for inner in dict.fromkeys(step.task for step in task.subtasks):
                self._notice_idle_changes(self._experiment.task(inner))

    def _run(
        self, task: Task | RepeatedTask, states: ModelStates, ranges: Mapping[str, float], *, goes_on: bool
    ) -> list[Series]:
        """A series for each variable."""
        if isinstance(task, Task):
            return self._simulate(task, states, 1, goes_on)[0]
        if task.reset and states.simulated:
            notice(
                f"Each repeat of {task.id!r} starts from the state that the task around it has reached. Some tools "
                "go back to the model's definition instead."
            )
        first = self._experiment.task(task.subtasks[0].task)
        if task.is_ensemble and isinstance(first, Task):
            parts = self._simulate(first, states, task.count, goes_on)
        else:
            parts, start = [], states.copy()
            for index in range(task.count):
                if task.reset:
                    states.restore(start)
                known = start.range_values(task, index, ranges)  # the repeats never affect a range
                states.apply(task.changes, known)
                for step in task.subtasks:
                    states.apply(step.changes, known)
                    more = goes_on or not task.reset or step is not task.subtasks[-1]
                    parts.append(self._run(self._experiment.task(step.task), states, known, goes_on=more))
        columns = zip(self._variables, zip(*parts, strict=True), strict=True)
        return [_gathered(task, v, column, self._is_timeless(task.id)) for v, column in columns]

    def _is_timeless(self, name: str) -> bool:
        if name not in self._timeless:
            courses = (self._experiment.course(task.course) for task in outline(self._experiment, name).tasks)
            self._timeless[name] = all(course.kind == "steadyState" for course in courses)
        return self._timeless[name]

    def _simulate(self, task: Task, states: ModelStates, runs: int, goes_on: bool) -> list[list[Series]]:
        formulas = {name: self._formula(variable, task.model, states) for name, variable in self._labels.items()}
        course, time = self._experiment.course(task.course), (Dimension(TIME, frozenset([task.id])),)
        values, states[task.model] = self._simulator.run(
            course, states[task.model], formulas, runs, goes_on=goes_on, counted=task.model in states.counted
        )
        return [[Series(column, time) for column in run.T] for run in values]

    def _formula(self, variable: Variable, running: str, states: ModelStates) -> Formula:
        """A variable of a model that is not running keeps its last value."""
        try:
            if variable.model and variable.model not in self._experiment.models:
                raise unknown_name(f"model of the variable {variable.id}:", variable.model, self._experiment.models)
            if variable.target and variable.model not in self._used and (variable.model or len(self._used) > 1):
                notice(
                    f"The variable {variable.id!r} names no model that its task runs, so it is read from the one "
                    "that is running."
                )
            read = dataclasses.replace(self._as_measured(variable), reduction="")
            if variable.target and variable.model in self._used - {running}:
                return number(states.value_of(read))
            if (key := (variable, states[running].model)) not in self._formulas:
                self._formulas[key] = formula_of(read, key[1], counted=running in states.counted)
            return self._formulas[key]
        except SbmlgenError as error:  # the task's other variables can still be had
            self._errors[variable] = error
            return number(np.nan)

    def _as_measured(self, variable: Variable) -> Variable:
        measure = self._simulator.measure
        if measure == kisao.CONCENTRATION and variable.target and not variable.terms:
            return dataclasses.replace(variable, terms=(kisao.term(measure),))
        if measure == kisao.AMOUNT and kisao.PARTICLE_NUMBER in map(term_of, variable.terms):
            return dataclasses.replace(variable, terms=(kisao.term(measure),))
        return variable


def _repeats_itself(experiment: Experiment, task: Task | RepeatedTask) -> bool:
    if not isinstance(task, RepeatedTask) or not task.reset or task.count < 2 or task.changes:
        return False
    return all(not step.changes and isinstance(experiment.task(step.task), Task) for step in task.subtasks)


def _tells_apart(variable: Variable, task: RepeatedTask) -> bool:
    """Whether it is reduced over the runs of `task`, or over its repeats, but not over both."""
    over_runs = any(name in variable.reduced for step in task.subtasks for name in (step.id, step.task))
    return bool(variable.reduction) and over_runs != (task.id in variable.reduced)


def _gathered(task: RepeatedTask, variable: Variable, parts: Sequence[Series], timeless: bool) -> Series:
    """A reduction that names a dimension needs it apart from the others, even where the task joins its runs."""
    joins = task.concatenate and not _tells_apart(variable, task)
    whole, steps = joined(parts, concatenate=joins), frozenset(step.id for step in task.subtasks if step.id)
    first, *rest = whole.dimensions
    if joins:
        # Steady states are no time course, and neither is a value per repeat, unless each goes on from the last.
        kind = REPEAT if timeless or task.reset and len(whole.values) == task.count else first.kind
        along = Dimension(kind, first.ids | steps | {task.id}, first.joins | {task.id}, first.parts)
        return dataclasses.replace(whole, dimensions=(along, *rest))
    leading = Dimension(REPEAT, frozenset([task.id])), Dimension(SUBTASK, steps | {f"the subtasks of {task.id}"})
    kept_apart = {task.id} if task.concatenate else set()
    dimensions = [dataclasses.replace(each, parts=each.parts | kept_apart) for each in (*leading, *rest)]
    return whole.reshaped((task.count, len(task.subtasks), *whole.values.shape[1:]), dimensions)
