"""Run all of one SED-ML document on one backend, and keep what came of each part."""

import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from sbmlgen.archives.experiment_models import Draws, Models
from sbmlgen.archives.sedml_records import Experiment, Panels, Plot, RepeatedTask, Report, Unsupported, Variable
from sbmlgen.base.errors import InputError, Refusal, SbmlgenError, abridge
from sbmlgen.base.feedback import notice, notices_to, progress
from sbmlgen.formula.draws import have_draws
from sbmlgen.formula.tree import symbols
from sbmlgen.results.provenance import Provenance
from sbmlgen.sedml.generators import Generators, generators_behind, variables_of
from sbmlgen.sedml.series import Series, side_by_side
from sbmlgen.sedml.simulating import Simulator
from sbmlgen.sedml.tasks import TaskRunner

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class TaskLog:
    seconds: float = 0.0
    provenance: Provenance | None = None  # of its last simulation
    random: bool = False
    error: SbmlgenError | None = None
    warning: str = ""  # what every output that uses it must say


@dataclass
class Outcome:
    experiment: Experiment
    tasks: dict[str, TaskLog] = field(default_factory=dict)
    data: dict[str, Series] = field(default_factory=dict)  # by data generator
    failed_outputs: dict[str, SbmlgenError] = field(default_factory=dict)

    @property
    def made(self) -> list[Report | Plot | Panels]:
        outputs = self.experiment.outputs.values()
        return [o for o in outputs if o.id not in self.failed_outputs and not isinstance(o, Unsupported)]

    @property
    def reports(self) -> list[Report]:
        return [output for output in self.made if isinstance(output, Report)]

    def columns(self, output: Report | Plot) -> list[Series]:
        return [self.data[name] for name in output.generators]

    def table(self, report: Report) -> np.ndarray:
        """A column per data set. The runs of a repeated task follow one another."""
        return side_by_side(self.columns(report))

    def frame(self, report: Report) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.table(report), columns=[data_set.label for data_set in report.data_sets])

    def logs_behind(self, output: Report | Plot) -> list[TaskLog]:
        return [
            self.tasks[name] for name in dict.fromkeys(v.task for v in variables_of(self.experiment, output.generators))
        ]

    def is_random(self, output: Report | Plot) -> bool:
        formulas = (g.calculation.formula for g in generators_behind(self.experiment, output.generators))
        return any(log.random for log in self.logs_behind(output)) or any(have_draws(formulas))

    def is_a_scan(self, output: Report | Plot) -> bool:
        """Whether its repeats differ by more than chance, so that they are no ensemble."""

        def scans(name: str) -> bool:
            if not isinstance(task := self.experiment.tasks[name], RepeatedTask):
                return False
            changes = (*task.changes, *(change for step in task.subtasks for change in step.changes))
            sums = [change.calculation for change in changes if change.calculation]
            read = {*symbols(*(s.formula for s in sums)), *(v.target[1:] for s in sums for v in s.variables)}
            drawn = {r.id for r in task.ranges if r.calculation and any(have_draws([r.calculation.formula]))}
            varied = not read.isdisjoint({span.id for span in task.ranges} - drawn)
            return varied or not task.reset or len(task.subtasks) > 1 or scans(task.subtasks[0].task)

        return any(scans(variable.task) for variable in variables_of(self.experiment, output.generators))

    def family(self, output: Report | Plot) -> str:
        """ "ode" if nothing behind it is random, "tau" or "ssa" if it is all made by that method, and else empty."""
        families = {log.provenance.family if log.provenance else "" for log in self.logs_behind(output)}
        return "ode" if not self.is_random(output) else min(families) if families in ({"ssa"}, {"tau"}) else ""

    def warning(self, output: Report | Plot) -> str:
        return " ".join(log.warning for log in self.logs_behind(output) if log.warning)


def run_experiment(experiment: Experiment, models: Models, simulator: Simulator, only: Report | None = None) -> Outcome:
    """Run every task, or `only` those that one report needs. A part that fails stops just what depends on it."""
    outcome, models = Outcome(experiment), models.drawing_from(Draws(simulator.seed_of_formulas(experiment)))
    variables = variables_of(experiment, only.generators if only else experiment.generators)
    inner = {
        step.task for task in experiment.tasks.values() if isinstance(task, RepeatedTask) for step in task.subtasks
    }
    names = [
        name for name in experiment.tasks if any(v.task == name for v in variables) or not only and name not in inner
    ]
    results: dict[Variable, Series | SbmlgenError] = {}
    with notices_to(simulator.notices.setdefault):
        with simulator.loaded, progress(experiment.location, len(names)) as advance:
            for name in names:
                wanted = list(dict.fromkeys(variable for variable in variables if variable.task == name))
                results |= _run_task(name, wanted, outcome, models, simulator)
                advance(1)
        generators = Generators(experiment, results, models.draws)
        outcome.data = generators.data
        for output in [only] if only else sorted(experiment.outputs.values(), key=lambda o: isinstance(o, Panels)):
            try:
                _gather(output, outcome, generators)
            except SbmlgenError as error:
                outcome.failed_outputs[output.id] = error
    return outcome


def _run_task(
    name: str, variables: list[Variable], outcome: Outcome, models: Models, simulator: Simulator
) -> dict[Variable, Series | SbmlgenError]:
    log = outcome.tasks[name] = TaskLog()
    started, drawn = time.monotonic(), models.draws.made
    simulator.latest, simulator.random, simulator.stability = None, False, []
    try:
        results = TaskRunner(outcome.experiment, models, simulator, variables).run(name)
    except SbmlgenError as error:
        log.error, results = error, dict.fromkeys(variables, error)
    log.seconds, log.provenance = time.monotonic() - started, simulator.latest
    log.random = simulator.random or models.random or models.draws.made > drawn
    if unstable := [str(i + 1) for i, stable in enumerate(simulator.stability) if not stable]:
        count = len(simulator.stability)
        which = f"{len(unstable)} of the {count} steady states of {name!r} (number {abridge(unstable, 8)}) are"
        log.warning = (which if count > 1 else f"The steady state of {name!r} is") + " unstable."
        notice(log.warning)
    return results


def _gather(output: Report | Plot | Panels | Unsupported, outcome: Outcome, generators: Generators) -> None:
    if isinstance(output, Unsupported):
        raise Refusal(output.reason)
    if not (output.panels if isinstance(output, Panels) else output.generators):
        raise InputError("It is empty. Give it some data, or remove it.")
    if not isinstance(output, Panels):
        for name in output.generators:
            generators.value(name)
        return
    for name, *place in output.panels:
        if name in outcome.failed_outputs:
            raise outcome.failed_outputs[name]
        if not isinstance(outcome.experiment.outputs.get(name), Plot) or max(*place, output.rows, output.columns) > 50:
            raise InputError(f"Its panel {name!r} is no plot, or has no place in a grid of 50 by 50. Correct it.")
