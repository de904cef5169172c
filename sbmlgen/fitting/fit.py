"""Estimate the parameters of a PEtab problem, or of any model from a plain table."""

import contextlib
import dataclasses
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, abridge
from sbmlgen.base.feedback import activity, notice, notices_to
from sbmlgen.base.files import FilePath, as_path, write_text
from sbmlgen.base.folder_lock import locked_folder
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.registry import able_backends, find_method
from sbmlgen.engine.simulators import Simulators
from sbmlgen.fitting.data_table import read_data, read_data_table
from sbmlgen.fitting.estimating import estimate
from sbmlgen.fitting.free_values import Free, free_values, model_with, read_ranges
from sbmlgen.fitting.result import Fit
from sbmlgen.fitting.store import MANIFEST, Store
from sbmlgen.fitting.summarising import summarised
from sbmlgen.fitting.table_problem import INDEX, table_problem
from sbmlgen.formula.tree import Formula, symbols
from sbmlgen.loading.models import ModelSource, Unloaded
from sbmlgen.petab.periods import at_the_start
from sbmlgen.petab.problem import Problem
from sbmlgen.petab.reading import problem_file, read_problem
from sbmlgen.petab.scoring import Scorer
from sbmlgen.running.choices import Choices
from sbmlgen.running.plan import plan
from sbmlgen.running.recording import job_of_states
from sbmlgen.sbml.document import Document

USUAL_STARTS, _MOST_STARTS = 20, 100_000


def fit(
    source: ModelSource,
    folder: FilePath | None = None,
    *,
    data: Any = None,
    free: Free = (),
    noise: str | None = None,
    starts: int = USUAL_STARTS,
    seed: int | None = None,
    intervals: bool = True,
    backend: str | Backend | None = None,
    workers: int | None = None,
) -> Fit:
    """Estimate parameters from data by the rate equations, each with a 95% interval.

    Parameters
    ----------
    source : path or Model
        A PEtab problem's YAML file. Or else a model, a generator's name or a model's file, with `data` and `free`.
    folder : path, optional
        Where to write the page, the fitted SBML, the draws and the finished starts. The same call resumes the fit.
    data : path or pandas.DataFrame, optional
        A table with a time column, and a column for each species or formula. Units go in the header, as in
        "time [min]" or "A + B [cells/mL]". It may have the columns "replicate" and "condition", whose cells are
        changes such as "A=100 B=50". A 0 or a cell such as "<10" is below the limit of detection.
    free : str, list of str or mapping, optional
        The parameters, start amounts or doubling times to estimate, such as ["delta", "doubling_A=20min..60min"].
        Without a range, each may go from a millionth of the model's own value to a million times that.
    noise : str, default "log-normal" unless a column has negative values
        The errors of the `data`: "log-normal" if they are in proportion to the values, or "normal". Their size is
        estimated too.
    starts : int, default 20
        The number of local searches, each from other values.
    seed : int, default random
        Makes the fit repeatable.
    intervals : bool, default True
        If false, there are no intervals and no draws, which take most of the time with many parameters.
    backend : str, default the first that can
        The simulator for the search. Another checks the result.
    workers : int, default the local cores
        The processes to use. The result does not depend on it.

    Returns
    -------
    Fit
        The values, their intervals, joint draws, and any signs that the model does not describe the data.

    Examples
    --------
    >>> import pandas as pd
    >>> counts = pd.DataFrame({"time": [0, 1, 2, 3, 4], "X": [11, 19, 42, 78, 165]})
    >>> found = sbmlgen.fit("yule", data=counts, free=["X", "doubling"], starts=2, seed=1)
    >>> found.parameters["doubling"]["low"] < 1 < found.parameters["doubling"]["high"]
    True
    """
    choices = Choices.checked(backend, "ode", seed=seed, workers=workers)
    count, target = (
        values.whole("starts", starts, low=1, high=_MOST_STARTS),
        None if folder is None else as_path(folder),
    )
    said: dict[str, None] = {}
    with _also_kept_in(said):
        task = _task(source, data, free, noise)
    problem, store = task.problem, Store(target)
    choices = dataclasses.replace(choices, backend=_backends(problem, choices)[0], given=frozenset())
    assert choices.backend
    with locked_folder(target, MANIFEST, "fit") if target else contextlib.nullcontext(), Simulators() as simulators:
        choices = dataclasses.replace(choices, seed=store.begin(problem.sha256, choices.backend.name, choices.seed))

        def write_models(found: np.ndarray) -> None:
            if target:
                from sbmlgen.fitting import writing

                writing.write_models(task.fitted(found), target)
                for name, text in task.files(found.tolist()).items():
                    write_text(target / "problem" / name, text)

        with _also_kept_in(said):
            found = estimate(
                problem,
                choices,
                simulators,
                store,
                count,
                intervals=intervals,
                draws=intervals,
                on_optimum=write_models,
            )
            scorer = _on_two_backends(problem, found.objective.values(found.checked.x).tolist(), choices, simulators)
            result = summarised(found, scorer.score(), task.names, task.units, count, choices.seed or 0)
            for message in (*result.score.notices, *result.notices):
                notice(message)
        for sign in result.misfits:
            notice(f"The model does not describe the data. {sign}")
        result = dataclasses.replace(result, notices=list(said))
        if target:
            from sbmlgen.fitting import writing

            with activity("drawing"):
                first = scorer.predictions[result.score.backend]
                writing.write_fit(result, problem, first, scorer.solver(choices.backend), target)
    return result


@contextlib.contextmanager
def _also_kept_in(said: dict[str, None]) -> Iterator[None]:
    """Each notice is given once, when the block ends."""
    before = len(said)
    try:
        with notices_to(said.setdefault):
            yield
    finally:
        for message in list(said)[before:]:
            notice(message)


@dataclass(frozen=True)
class _Task:
    problem: Problem
    fitted: Callable[[np.ndarray], Mapping[str, Document]]  # the models, from the values of the problem's parameters
    names: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    files: Callable[[Sequence[float]], Mapping[str, str]] = lambda values: {}  # of a problem that we made


def _task(source: ModelSource, data: Any, free: Free, noise: str | None) -> _Task:
    named = source.name if isinstance(source, Unloaded) else source
    if path := problem_file(as_path(named)) if isinstance(named, str | os.PathLike) and data is None else None:
        if free or noise or isinstance(source, Unloaded) and (source.changes or source.particles_per_unit):
            raise InputError(f"{path} has its own values, noise and parameters to fit. Change them in its tables.")
        problem = read_problem(path)
        shared = {model: _shared_changes(problem, model) for model in problem.models.values()}

        def fitted(found: np.ndarray) -> dict[str, Document]:
            given = dict(zip((parameter.id for parameter in problem.parameters), found.tolist(), strict=True))
            return {
                k: at_the_start(_with_values(problem, m, found), shared[m], given) for k, m in problem.models.items()
            }

        return _Task(problem, fitted)
    if data is None or isinstance(named, str | os.PathLike) and as_path(named).suffix.lower() in (".yaml", ".yml"):
        raise InputError(f"Give a PEtab problem alone, or a model with {option('data')} and {option('free')}.")
    return _task_from_table(source, data, free, noise)


def _shared_changes(problem: Problem, model: Document) -> set[tuple[str, Formula]]:
    """Those with which all experiments start. One SBML file can hold no others."""
    experiments = {m.experiment for m in problem.measurements if m.experiment.model is model}
    shared = set.intersection(*({*e.periods[0].changes} for e in experiments)) if experiments else set()
    others = {change for e in experiments for period in e.periods for change in period.changes} - shared
    read = symbols(*(value for _, value in others))
    if lacking := abridge(p.id for p in problem.parameters if p.estimated and p.id in read):
        notice(f"The fitted SBML does not apply {lacking}, as only some conditions do. parameters.csv has all values.")
    return shared


def _with_values(problem: Problem, model: Document, found: Sequence[float] | np.ndarray) -> Document:
    by_id = dict(zip((parameter.id for parameter in problem.parameters), map(float, found), strict=True))
    return model.as_read().with_starts({entity: by_id[name] for name, entity in problem.entities[model].items()})


def _task_from_table(source: ModelSource, data: Any, free: Free, noise: str | None) -> _Task:
    ranges, table = read_ranges(free), read_data_table(data)
    model = model_with(source, ranges)
    free_ones = free_values(model, ranges)
    made = table_problem(model, read_data(table, model), free_ones, noise)
    with tempfile.TemporaryDirectory(prefix="sbmlgen-") as scratch:
        for name, text in made.files.items():
            Path(scratch, name).write_bytes(text.encode())
        problem = read_problem(Path(scratch, INDEX), model.name)
    placed = [dataclasses.replace(m, place=place) for m, place in zip(problem.measurements, made.places, strict=True)]

    def fitted(found: np.ndarray) -> dict[str, Document]:
        # The free values are the first parameters.
        starts = {each.target: each.of_target(x) for each, x in zip(free_ones, found.tolist(), strict=False)}
        return {"": model.document.with_starts(starts)}

    return _Task(dataclasses.replace(problem, measurements=placed), fitted, made.names, made.units, made.files_at)


def _backends(problem: Problem, choices: Choices, found: Sequence[float] | None = None) -> list[Backend]:
    """The one that the plan chooses, and then the others that can run the models."""
    if found is None:
        found = [1.0 if np.isnan(p.nominal) else p.nominal for p in problem.parameters]
    jobs = []
    for model in problem.models.values():
        document = _with_values(problem, model, found)
        jobs.append(job_of_states(document.with_starts(dict.fromkeys(document.lacking, 1.0))).using(find_method("ode")))
    with notices_to(lambda said_of_the_result: None):
        first = plan(jobs[0], dataclasses.replace(choices, given=frozenset())).backend
    return [
        first,
        *(b for b in able_backends(jobs[0]) if b is not first and all(b in able_backends(j) for j in jobs[1:])),
    ]


def _on_two_backends(problem: Problem, found: list[float], choices: Choices, simulators: Simulators) -> Scorer:
    scorer = Scorer(problem, found, Choices(), simulators)
    first, *others = _backends(problem, choices, found)
    scorer.run_on(first, compared=False)
    for other in others if scorer.predictions else ():
        scorer.errors.clear()
        scorer.run_on(other, compared=True)
        if not scorer.errors:
            break
    return scorer
