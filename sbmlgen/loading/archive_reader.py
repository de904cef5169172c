"""The one model and time course of an archive or a SED-ML file, for the commands that take a model."""

import math
from collections.abc import Iterable, Iterator

from sbmlgen.archives.algorithms import read_algorithm
from sbmlgen.archives.archive import Archive, Files
from sbmlgen.archives.experiment_models import Models, ModelStates
from sbmlgen.archives.sedml_reader import read_sedml
from sbmlgen.archives.sedml_records import Course, Experiment, Generator, RepeatedTask, Task
from sbmlgen.base.errors import InputError, Refusal, SbmlgenError, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.engine.registry import all_backends
from sbmlgen.formula.draws import have_draws
from sbmlgen.model import Model, RunDefaults
from sbmlgen.sbml.annotation import Annotation
from sbmlgen.sbml.document import Document

_USE_EXECUTE = "Use `sbmlgen execute`, which runs all of it."
_MOST_REPEATS_CHECKED = 100_000


def read_archive(files: Files) -> tuple[str, RunDefaults]:
    if not files.experiments:
        assert isinstance(files, Archive)
        return model_without_experiment(files)[1:]
    location = _only(files.masters or files.experiments, "SED-ML files", files.origin)
    experiment = read_sedml(files.text(location), location, files.describe(location))
    inner = {s.task for task in experiment.tasks.values() if isinstance(task, RepeatedTask) for s in task.subtasks}
    name = _only([name for name in experiment.tasks if name not in inner], "tasks", files.origin)
    task, states, runs = _single_task(experiment, name, Models(experiment, files), files.origin)
    course = experiment.course(task.course)
    if course.kind != "uniformTimeCourse" or course.initial != 0 or course.start == course.end:
        raise Refusal(f"{files.origin} asks for something other than a time course from time 0. {_USE_EXECUTE}")
    generators = [g for g in experiment.generators.values() if isinstance(g, Generator)]
    if computed := [generator.id for generator in generators if generator.calculation.formula.args]:
        notice(f"{files.origin} derives {abridge(computed)} from its results, which only `sbmlgen execute` does.")
    return states[task.model].document.sbml, _defaults(course, runs, experiment.seed)


def models_of(files: Files) -> Iterator[tuple[str, Model | SbmlgenError]]:
    """Every model that the SED-ML files define, by a name that says where, or the reason why it cannot be made.

    An SBML file that cannot be read is among them, even if no SED-ML uses it.
    """
    for location in files.with_root("sbml") if isinstance(files, Archive) else ():
        try:
            document = Document(files.flatten(files.text(location), location), files.describe(location))
            if not files.experiments:
                yield location, Model(document, location, Annotation.from_xml(document.annotation, location))
        except SbmlgenError as error:
            yield location, error
    for location in files.masters or files.experiments:
        try:
            experiment = read_sedml(files.text(location), location, files.describe(location))
        except SbmlgenError as error:
            yield location, error
            continue
        models = Models(experiment, files)
        for name in experiment.models:
            try:
                document = models[name].document
                yield f"{location}: {name}", Model(document, name, Annotation.from_xml(document.annotation, name))
            except SbmlgenError as error:
                yield f"{location}: {name}", error


def model_without_experiment(archive: Archive) -> tuple[str, str, RunDefaults]:
    """The location, SBML and time course of the only model. A tool's own file comes first, as it has a time course."""
    for form in (backend.file_format for backend in all_backends()):
        if form and form.root_element and (found := archive.with_root(form.root_element)):
            location = _only(found, f"{form.root_element} files", archive.origin, "Unzip it, and run one.")
            return location, *form.read(archive.text(location), archive.describe(location))
    if not (found := archive.with_root("sbml")):
        raise InputError(f"{archive.origin} holds no SED-ML and no model that can be read. Add an SBML file.")
    location = _only(found, "SBML models", archive.origin, "Unzip it, and run one.")
    return location, archive.flatten(archive.text(location), location), RunDefaults()


def _only(names: Iterable[str], what: str, origin: str, remedy: str = _USE_EXECUTE) -> str:
    if len(listed := list(names)) != 1:
        raise Refusal(f"{origin} has {len(listed)} {what} ({abridge(listed) or 'none'}), and this takes one. {remedy}")
    return listed[0]


def _single_task(
    experiment: Experiment, name: str, models: Models, origin: str
) -> tuple[Task, ModelStates, int | None]:
    """A task, or a repeated one whose every repeat is the same run."""
    if models.random:
        raise Refusal(f"{origin} changes a model by a random draw. {_USE_EXECUTE}")
    if isinstance(task := experiment.task(name), Task):
        return task, ModelStates(models, task.model), None
    step = task.subtasks[0]
    inner = experiment.task(step.task)
    if len(task.subtasks) > 1 or not isinstance(inner, Task) or not task.reset and task.count > 1:
        raise Refusal(f"{origin} repeats {name!r} with several steps, or without resetModel. {_USE_EXECUTE}")
    changes = (*task.changes, *step.changes)
    calculations = list(filter(None, [*(c.calculation for c in changes), *(r.calculation for r in task.ranges)]))
    scan = Refusal(f"{origin} scans over values in {name!r}. {_USE_EXECUTE}")
    if changes and (task.count > _MOST_REPEATS_CHECKED or any(have_draws(c.formula for c in calculations))):
        raise scan
    first = None
    for index in range(task.count if changes else 1):
        changed = ModelStates(models, inner.model)
        changed.apply(changes, changed.range_values(task, index, {}))
        first = first or changed
        if changed[inner.model].document.sbml != first[inner.model].document.sbml:
            raise scan
    assert first
    return inner, first, task.count


def _defaults(course: Course, runs: int | None, shared_seed: int | None) -> RunDefaults:
    algorithm = read_algorithm(course)
    rtol = algorithm.rtol if math.isfinite(algorithm.rtol) else None
    seed = shared_seed if algorithm.seed is None else algorithm.seed
    return RunDefaults(course.end, course.points, algorithm.method, runs, seed, course.start, rtol=rtol)
