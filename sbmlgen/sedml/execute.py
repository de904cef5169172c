"""Run a COMBINE archive or a SED-ML file whole."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sbmlgen.agreement.verdict import Agreement
from sbmlgen.archives.archive import ZIP_MARK, Archive, Files, Folder
from sbmlgen.archives.experiment_models import Models
from sbmlgen.archives.sedml_reader import read_sedml
from sbmlgen.archives.sedml_records import Experiment, Panels, Report
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, SbmlgenError, abridge
from sbmlgen.base.feedback import notice, notices_to
from sbmlgen.base.files import FilePath, as_path, check_writable, read_bytes
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.running.choices import Choices, checked_seed
from sbmlgen.sedml import verdicts
from sbmlgen.sedml.execution_result import Execution, Problem
from sbmlgen.sedml.implied import implied_experiment
from sbmlgen.sedml.outcome import run_experiment
from sbmlgen.sedml.simulating import Simulator
from sbmlgen.sedml.stored_results import stored_table
from sbmlgen.sedml.verdicts import Run

MAX_ARCHIVE_BYTES = 2**30

Runs = Mapping[str, Sequence[Run]]  # for each backend, a run of each SED-ML file


def execute_experiments(
    source: FilePath, target: Path | None, backends: Sequence[Backend], choices: Choices
) -> Execution:
    chosen: dict[str, Backend | None] = {backend.name: backend for backend in backends} or {"": None}
    seeded, seed = choices.seed is not None, checked_seed(choices.seed)
    choices = Choices(workers=choices.workers, timeout=choices.timeout)
    said: dict[str, None] = {}
    with notices_to(said.setdefault):
        files, experiments, unread = _open(as_path(source))
    places = {label: target / label if len(chosen) > 1 else target for label in chosen} if target else {}
    _check_places(places.values(), experiments)
    runs: dict[str, list[Run]] = {label: [] for label in chosen}
    for experiment in experiments:
        models = Models(experiment, files)
        for label, one in chosen.items():
            own_seed = derived_seed(seed, experiment.location) if experiment.seed is None else experiment.seed
            simulator = Simulator(one, own_seed, choices, compared=len(chosen) > 1)
            runs[label].append(Run(run_experiment(experiment, models, simulator), models, simulator))
    notices = list(said | {text: None for group in runs.values() for run in group for text in run.simulator.notices})
    pictures = _write_outputs(runs, places, unread, notices) if target else {}
    execution = _assemble(str(source), files, runs, unread, notices, seed)
    if seeded and execution.seed is None and not execution.problems:
        cause = "the experiment has a seed of its own" if experiments[0].seed is not None else "no task is random"
        notice(f"{option('seed')} has no effect, as {cause}.")
    if target:
        from sbmlgen.sedml.writing import write_page

        write_page(execution, pictures, list(_sources(runs)), target / "report.html")
    for message in (*notices, *(f"Not done: {problem.part}: {problem.reason}" for problem in execution.problems)):
        notice(message)
    return execution


def _open(path: Path) -> tuple[Files, list[Experiment], dict[str, SbmlgenError]]:
    if path.is_dir():
        path = _only_sedml_in(path)
    data = read_bytes(path, MAX_ARCHIVE_BYTES)
    files = Archive(data, str(path)) if data.startswith(ZIP_MARK) else Folder(path)
    if isinstance(files, Archive) and not files.experiments:
        implied, own_files = implied_experiment(files)
        return own_files, [implied], {}
    experiments, unread = [], {}
    if files.masters and (others := [name for name in files.experiments if name not in files.masters]):
        notice(f"Only the master files of {path} are run, so not {abridge(others)}. Unzip it to run those.")
    for location in files.masters or files.experiments:
        try:
            experiments.append(read_sedml(files.text(location), location, files.describe(location)))
        except SbmlgenError as error:
            unread[location] = error
    if not experiments:
        raise next(iter(unread.values()))
    if not any(experiment.outputs for experiment in experiments):
        raise InputError(f"{path} asks for no report and no plot. Add one, or use `sbmlgen run`.")
    return files, experiments, unread


def _check_places(places: Iterable[Path], experiments: Sequence[Experiment]) -> None:
    """Before the work. Each SED-ML file's results go into a folder with the file's own name."""
    for place in places:
        from sbmlgen.sedml.writing import folder_of

        for folder in (place / folder_of(experiment) for experiment in experiments):
            if folder.is_file():
                raise InputError(
                    f"The reports would go into a folder {folder}, but that is a file. Name another folder for the "
                    "results, such as results."
                )
            check_writable(folder / "report.csv")


def _only_sedml_in(folder: Path) -> Path:
    found = sorted(path for path in folder.iterdir() if path.suffix.lower() in (".sedml", ".omex", ".sedx"))
    if len(found) != 1:
        listed = abridge(path.name for path in found) or "no archive and no SED-ML file"
        raise InputError(f"{folder} is a folder with {listed}. Name the file to run.")
    return found[0]


def _write_outputs(
    runs: Runs, places: Mapping[str, Path], unread: dict[str, SbmlgenError], notices: list[str]
) -> dict[str, list[tuple[str, bytes]]]:
    from sbmlgen.sedml import biosimulators
    from sbmlgen.sedml.writing import write_outputs

    pictures = {}
    for label, group in runs.items():
        outcomes = [run.outcome for run in group]
        pictures[label] = [picture for outcome in outcomes for picture in write_outputs(outcome, places[label])]
        biosimulators.write_reports(outcomes, places[label] / "reports.h5")
        biosimulators.write_log(outcomes, unread, notices, places[label] / "log.yml")
    return pictures


def _assemble(
    name: str, files: Files, runs: Runs, unread: dict[str, SbmlgenError], notices: list[str], seed: int
) -> Execution:
    experiments = [run.outcome.experiment for run in next(iter(runs.values()))]
    listed = [(i, o) for i, e in enumerate(experiments) for o in e.outputs.values() if isinstance(o, Report)]
    uses, alpha = Counter(report.id for _, report in listed), verdicts.ALPHA / max(len(listed), 1)
    problems = [Problem(location, "", str(error), error.exit_status) for location, error in unread.items()]
    problems += _problems(runs, several=len(experiments) > 1)
    frames: dict[str, dict[str, Any]] = {label: {} for label in runs}
    reports: dict[str, Any] = {}
    comparisons, reproduced = {}, {}
    for i, report in listed:
        location = experiments[i].location
        key = report.id if uses[report.id] == 1 else f"{location}/{report.id}"
        each = {label: group[i] for label, group in runs.items()}
        made = {label: run for label, run in each.items() if report.id not in run.outcome.failed_outputs}
        for label, run in made.items():
            frames[label][key] = frame = run.outcome.frame(report)
            reports.setdefault(key, frame)
        try:
            if len(each) > 1:
                comparisons[key] = verdicts.across_backends(report, key, each, alpha)
            if (
                made
                and (stored := stored_table(files, location, report, next(iter(made.values())).outcome.columns(report)))
                is not None
            ):
                found = [
                    verdicts.against_stored(report, key, label or "Ours", run, stored, alpha / len(made))
                    for label, run in made.items()
                ]
                reproduced[key] = Agreement(key, [c for one in found for c in one.checks], alpha, notes=found[0].notes)
        except SbmlgenError as error:
            problems.append(Problem(f"the verdict on {key}", "", str(error), error.exit_status))
    outcomes = [run.outcome for group in runs.values() for run in group if run.outcome.experiment.seed is None]
    random = any(outcome.is_random(o) for outcome in outcomes for o in outcome.made if not isinstance(o, Panels))
    by_backend = {label: made_by for label, made_by in frames.items() if label}
    return Execution(name, reports, by_backend, problems, comparisons, reproduced, notices, seed if random else None)


def _problems(runs: Runs, *, several: bool) -> Iterator[Problem]:
    for label, outcome in ((label, run.outcome) for label, group in runs.items() for run in group):
        where = f" in {outcome.experiment.location}" * several
        failed = {name: log.error for name, log in outcome.tasks.items() if log.error}
        for name, error in failed.items():
            yield Problem(f"task {name}{where}", label, str(error), error.exit_status)
        for name, error in outcome.failed_outputs.items():
            task = next((task for task, cause in failed.items() if cause is error), None)
            yield Problem(
                f"output {name}{where}", label, f"It needs the task {task}." if task else str(error), error.exit_status
            )
        for name in outcome.experiment.data_descriptions:
            yield Problem(f"data description {name}{where}", label, "Data files are not supported.", 2)


def _sources(runs: Runs) -> Iterator[tuple[object, ...]]:
    for run in (run for group in runs.values() for run in group):
        for name, log in run.outcome.tasks.items():
            if source := log.provenance:
                yield name, source.backend, source.backend_version, source.method, source.seed or ""
