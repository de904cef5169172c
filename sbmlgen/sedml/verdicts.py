"""Whether backends agree on a report, and whether a stored report was reproduced."""

import contextlib
import dataclasses
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from sbmlgen.agreement import checks
from sbmlgen.agreement.checks import Grid, Moments, Side
from sbmlgen.agreement.solvers import Retry, judge_solvers
from sbmlgen.agreement.verdict import MIN_RUNS_TO_AGREE, Agreement, Check, Difference
from sbmlgen.archives import kisao
from sbmlgen.archives.experiment_models import Models
from sbmlgen.archives.sedml_records import Report
from sbmlgen.base.errors import SbmlgenError
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.sedml.generators import variables_of
from sbmlgen.sedml.outcome import Outcome, run_experiment
from sbmlgen.sedml.simulating import Simulator

ALPHA = 0.01
REPLICATES = 30
_MOST_TIMES = 21
# How other tools, which may have made a stored report, read species.
_OTHER_MEASURES = {
    kisao.CONCENTRATION: "concentrations for species that the model, and our report, give as amounts",
    kisao.AMOUNT: "amounts where the SED-ML, and our report, have particle numbers",
}
_SHARE, _WITHIN = 0.99, 0.01  # of a stored column's values, and of its largest magnitude


@dataclass
class Run:
    """An experiment's outcome on one backend, with what it takes to run a report again."""

    outcome: Outcome
    models: Models
    simulator: Simulator
    _replicates: dict[str, np.ndarray] = field(default_factory=dict)

    def again(
        self, report: Report, retry: Retry | None = None, replicate: int = 0, measure: int | None = None
    ) -> np.ndarray:
        first = self.simulator
        seed = derived_seed(first.seed, "replicate", replicate, first.backend.name if first.backend else "")
        simulator = Simulator(
            first.backend,
            seed if replicate else first.seed,
            first.choices,
            not replicate,
            retry,
            measure,
            first.compared,
        )
        outcome = run_experiment(self.outcome.experiment, self.models, simulator, report)
        for error in outcome.failed_outputs.values():
            raise error
        return outcome.table(report)

    def replicates(self, report: Report) -> np.ndarray:
        """The whole report, made many times with other seeds. The axes are (replicate, row, column)."""
        if report.id not in self._replicates:
            self._replicates[report.id] = np.array([self.again(report, None, i + 1) for i in range(REPLICATES)])
        return self._replicates[report.id]

    def ensemble(self, report: Report) -> np.ndarray | None:
        """The report's own runs, with the axes (run, time, column), if it is many repeats of one stochastic run."""
        columns, experiment = [series.values for series in self.outcome.columns(report)], self.outcome.experiment
        tasks = [experiment.tasks[variable.task] for variable in variables_of(experiment, report.generators)]
        shape = columns[0].shape
        alike = all(getattr(task, "is_ensemble", False) for task in tasks) and all(c.shape == shape for c in columns)
        # A draw in a model's definition is shared by all its runs.
        if (
            not alike
            or self.models.random
            or len(shape) != 3
            or shape[0] < MIN_RUNS_TO_AGREE
            or np.isnan(columns).any()
        ):
            return None
        return np.stack([column[:, 0] for column in columns], axis=-1)

    def leaps(self) -> bool:
        return any(log.provenance and log.provenance.family == "tau" for log in self.outcome.tasks.values())


def _grid(report: Report, table: np.ndarray) -> Grid:
    """Rows are named by the first column, which is the time in most reports."""
    return Grid(table[:, 0], [data_set.label for data_set in report.data_sets])


def across_backends(report: Report, name: str, runs: Mapping[str, Run], alpha: float) -> Agreement:
    left_out = {
        label: run.outcome.failed_outputs[report.id].reason
        for label, run in runs.items()
        if report.id in run.outcome.failed_outputs
    }
    runs = {label: run for label, run in runs.items() if label not in left_out}
    if len(runs) < 2:
        return Agreement(name, [], alpha, ["Fewer than two backends made this report."], left_out=left_out)
    tables = {label: run.outcome.table(report) for label, run in runs.items()}
    if not any(run.outcome.is_random(report) for run in runs.values()):
        grid = _grid(report, next(iter(tables.values())))
        found = judge_solvers(grid, tables, lambda label, retry: runs[label].again(report, retry))
        return Agreement(name, found.checks, alpha, found.doubts, found.notes, left_out)
    samples = {
        label: own if (own := run.ensemble(report)) is not None else run.replicates(report)
        for label, run in runs.items()
    }
    pairs = list(itertools.combinations(samples, 2))
    leaping = any(run.leaps() for run in runs.values())
    done = [
        _same_process(report, Side(a, samples[a]), Side(b, samples[b]), alpha / len(pairs), leaping) for a, b in pairs
    ]
    return Agreement(name, done, alpha, left_out=left_out)


def _same_process(report: Report, a: Side, b: Side, alpha: float, leaping: bool) -> Check:
    rows = np.unique(np.linspace(0, a.values.shape[1] - 1, _MOST_TIMES).round().astype(int))
    a, b = (dataclasses.replace(side, values=side.values[:, rows]) for side in (a, b))
    grid = _grid(report, a.values[0])
    if leaping:
        return checks.small_bias(grid, a, Moments.of(b), alpha, trusted=False)
    return checks.equal_distributions(grid, a, b, alpha)


def against_stored(report: Report, name: str, label: str, run: Run, stored: np.ndarray, alpha: float) -> Agreement:
    ours, notes = run.outcome.table(report), []
    present = ~np.isnan(stored).all(axis=0)
    if not present.all():
        notes.append(f"The stored report lacks {int((~present).sum())} of the columns.")
    if len(stored) != len(ours):
        if len(stored) != max(np.atleast_1d(series.values).shape[-1] for series in run.outcome.columns(report)):
            size = f"{len(ours):,} against {len(stored):,}"
            return Agreement(
                name, [Check(label, "the stored report", "shape", Difference("rows", (), None, size), "")], alpha
            )
        notes.append("The stored report holds only one run of the repeated task, so it is held against the last.")
    rows = slice(-len(stored), None)
    kept = Report(report.id, report.name, tuple(s for s, has in zip(report.data_sets, present, strict=True) if has))
    stored, grid = stored[:, present], _grid(kept, ours[rows][:, present])
    if not run.outcome.is_random(report):
        check = _within_a_percent(grid, label, ours[rows][:, present], stored)
        for measure, what in _OTHER_MEASURES.items() if not check.passed else ():
            with contextlib.suppress(SbmlgenError):
                other = run.again(report, measure=measure)[rows][:, present]
                if not check.passed and (found := _within_a_percent(grid, label, other, stored)).passed:
                    check = found
                    notes.append(f"The stored report has {what}.")
    elif (runs := run.ensemble(report)) is not None and len(stored) == len(ours):
        theirs = Side("the stored report", stored.reshape(*runs.shape[:2], -1))
        check = _same_process(kept, Side(label, runs[:, :, present]), theirs, alpha, run.leaps())
    else:
        sample = runs if runs is not None else run.replicates(report)[:, rows]
        check = _a_likely_run(grid, label, sample[:, :, present], stored, alpha)
    return Agreement(name, [check], alpha, notes=notes)


def _within_a_percent(grid: Grid, label: str, ours: np.ndarray, stored: np.ndarray) -> Check:
    """Stored results were solved at their authors' tolerances, so a spike may be a row early or late."""
    size = checks.peaks(stored)
    with np.errstate(invalid="ignore"):
        gap = np.where(
            (ours == stored) | np.isnan(ours) & np.isnan(stored), 0, np.nan_to_num(np.abs(ours - stored), nan=np.inf)
        )
    noise = 1e-12 * size.max() * (np.maximum(size, checks.peaks(ours)) < 1e-12 * size.max())
    shares = (gap <= _WITHIN * size + noise).mean(axis=0)
    column, found = int(shares.argmin()), None
    if shares[column] < _SHARE:
        row = int(gap[:, column].argmax())
        found = grid.difference("value", (row, column), f"{ours[row, column]:.6g} against {stored[row, column]:.6g}")
    resolution = f"in every column, {_SHARE:.0%} of the values are within {_WITHIN:.0%} of its peak"
    return Check(label, "the stored report", "tolerance", found, resolution)


def _a_likely_run(grid: Grid, label: str, sample: np.ndarray, stored: np.ndarray, alpha: float) -> Check:
    """One stored run is held against the spread of ours, in each column's mean, range of values and roughness."""

    def features(table: np.ndarray) -> np.ndarray:
        steps = np.abs(np.diff(table, axis=0, prepend=table[:1]))
        return np.cbrt(np.nan_to_num([table.mean(axis=0), table.std(axis=0), steps.mean(axis=0)]))  # less skewed

    ours, theirs = np.array([features(run) for run in sample]), features(stored)
    limit = -stdtrit(len(ours) - 1, alpha / (20 * theirs.size))  # a tenth of the level, as the tails may be heavy
    spread = ours.std(axis=0, ddof=1) * np.sqrt(1 + 1 / len(ours)) + 1e-4 * np.abs(theirs) + 1e-300
    scores = np.abs(theirs - ours.mean(axis=0)) / spread
    found = None
    if scores.max() > limit:
        kind, column = np.unravel_index(scores.argmax(), scores.shape)
        size = f"{np.median(ours[:, kind, column]) ** 3:.4g} against {theirs[kind, column] ** 3:.4g}"
        found = Difference(
            ("mean over time", "spread over time", "roughness")[kind], (grid.species[column],), None, size
        )
    return Check(label, "the stored report", "a likely run", found, f"it is within the spread of {len(sample)} runs")
