"""Run all of one SED-ML document on one backend, and keep what came of each part."""

import time
from collections.abc import Container
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from sbmlgen.archives.model_changes import Models, calculate
from sbmlgen.archives.model_state import ModelStates
from sbmlgen.archives.sedml_records import (
    Experiment,
    Generator,
    Panels,
    Plot,
    RepeatedTask,
    Report,
    Unsupported,
    Variable,
)
from sbmlgen.base.errors import InputError, Refusal, SbmlgenError, unknown_name
from sbmlgen.base.feedback import progress
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.results.provenance import Provenance
from sbmlgen.sedml.reductions import reduced
from sbmlgen.sedml.simulating import Simulator
from sbmlgen.sedml.tasks import Series, TaskRunner, padded

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class TaskLog:
    seconds: float = 0.0
    provenance: Provenance | None = None  # of its last simulation
    random: bool = False
    error: SbmlgenError | None = None


@dataclass
class Outcome:
    experiment: Experiment
    tasks: dict[str, TaskLog] = field(default_factory=dict)
    data: dict[str, np.ndarray] = field(default_factory=dict)  # by data generator
    failed_outputs: dict[str, SbmlgenError] = field(default_factory=dict)

    @property
    def made(self) -> list[Report | Plot | Panels]:
        outputs = self.experiment.outputs.values()
        return [o for o in outputs if o.id not in self.failed_outputs and not isinstance(o, Unsupported)]

    @property
    def reports(self) -> list[Report]:
        return [output for output in self.made if isinstance(output, Report)]

    def stacked(self, output: Report | Plot) -> np.ndarray:
        """The output's data generators along the first axis."""
        return padded([np.atleast_1d(self.data[name]) for name in output.generators])

    def table(self, report: Report) -> np.ndarray:
        """A column per data set. The runs of a repeated task follow one another."""
        arrays = [np.atleast_1d(self.data[name]) for name in report.generators]
        rows = padded(arrays).reshape(len(arrays), -1).T
        return rows[~np.isnan(rows).all(axis=1)] if max(array.ndim for array in arrays) > 1 else rows

    def frame(self, report: Report) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.table(report), columns=[data_set.label for data_set in report.data_sets])

    def is_random(self, report: Report) -> bool:
        return any(self.tasks[variable.task].random for variable in variables_of(self.experiment, report.generators))


def variables_of(experiment: Experiment, generators: Container[str]) -> list[Variable]:
    used = [g for g in experiment.generators.values() if isinstance(g, Generator) and g.id in generators]
    return [variable for generator in used for variable in generator.calculation.variables]


def run_experiment(experiment: Experiment, models: Models, simulator: Simulator, only: Report | None = None) -> Outcome:
    """Run every task, or `only` those that one report needs. A part that fails stops just what depends on it."""
    outcome, random = Outcome(experiment), np.random.default_rng(derived_seed(simulator.seed, "formulas"))
    variables = variables_of(experiment, only.generators if only else experiment.generators)
    inner = {
        step.task for task in experiment.tasks.values() if isinstance(task, RepeatedTask) for step in task.subtasks
    }
    names = [
        name for name in experiment.tasks if any(v.task == name for v in variables) or not only and name not in inner
    ]
    series: dict[Variable, Series | SbmlgenError] = {}
    with simulator.loaded, progress(experiment.location, len(names)) as advance:
        for name in names:
            wanted = list(dict.fromkeys(variable for variable in variables if variable.task == name))
            log = outcome.tasks[name] = TaskLog()
            started, simulator.latest, simulator.random = time.monotonic(), None, False
            try:
                series |= TaskRunner(experiment, simulator, wanted).run(name, ModelStates(models, random))
            except SbmlgenError as error:
                log.error = error
                series |= dict.fromkeys(wanted, error)
            log.seconds, log.provenance, log.random = time.monotonic() - started, simulator.latest, simulator.random
            advance(1)
    for output in [only] if only else sorted(experiment.outputs.values(), key=lambda o: isinstance(o, Panels)):
        try:
            _gather(output, outcome, series, random)
        except SbmlgenError as error:
            outcome.failed_outputs[output.id] = error
    return outcome


def _gather(
    output: Report | Plot | Panels | Unsupported,
    outcome: Outcome,
    series: dict[Variable, Series | SbmlgenError],
    random: np.random.Generator,
) -> None:
    experiment = outcome.experiment
    if isinstance(output, Unsupported):
        raise Refusal(output.reason)
    if isinstance(output, Panels):
        for name, *place in output.panels:
            if not isinstance(experiment.outputs.get(name), Plot) or not 0 <= min(place) <= max(place) <= 50:
                raise InputError(f"Its panel {name!r} is no plot, or has no place in a grid of 50 by 50. Correct it.")
            if name in outcome.failed_outputs:
                raise outcome.failed_outputs[name]
    if not (output.panels if isinstance(output, Panels) else output.generators):
        raise InputError("It is empty. Give it some data, or remove it.")
    for name in () if isinstance(output, Panels) else output.generators:
        if name not in experiment.generators:
            raise unknown_name("data generator", name, experiment.generators)
        if isinstance(generator := experiment.generators[name], Unsupported):
            raise Refusal(generator.reason)
        if name not in outcome.data:
            outcome.data[name] = _generate(generator, experiment, series, random)


def _generate(
    generator: Generator,
    experiment: Experiment,
    series: dict[Variable, Series | SbmlgenError],
    random: np.random.Generator,
) -> np.ndarray:
    values = {}
    for variable in generator.calculation.variables:
        if variable.target.startswith("#") and not variable.task:
            raise Refusal(
                f"{generator.id!r} reads the data file {variable.target[1:]!r}, and data files are not supported."
            )
        if variable not in series:
            raise unknown_name(f"task of the variable {variable.id}:", variable.task, experiment.tasks)
        if isinstance(found := series[variable], SbmlgenError):
            raise found
        values[variable.id] = reduced(variable, found)
    try:
        np.broadcast_shapes(*(array.shape for array in values.values()))
    except ValueError:  # as the specification says, the shorter ones are filled up with NaN
        values = dict(zip(values, padded(list(values.values())), strict=True))
    return np.asarray(calculate(generator.calculation, values, random), dtype=float)
