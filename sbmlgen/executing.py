"""Run what a file describes whole: the experiments of a COMBINE archive or a SED-ML file, or a PEtab problem."""

from collections.abc import Sequence
from typing import Any

from sbmlgen.base.advice import option
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import FilePath, as_path, check_writable
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.registry import find_backend
from sbmlgen.petab.execute import execute_problem
from sbmlgen.petab.reading import problem_file
from sbmlgen.running.choices import Choices
from sbmlgen.sedml.execute import execute_experiments
from sbmlgen.sedml.execution_result import SAVED_NAME


def execute(
    source: FilePath,
    folder: FilePath | None = None,
    *,
    backend: str | Backend | Sequence[str | Backend] | None = None,
    backends: Sequence[str | Backend] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    timeout: float | None = None,
) -> Any:
    """Run every task of a COMBINE archive or a SED-ML file, or score a PEtab problem at its nominal values.

    A part of an experiment that is not supported is named in the result's `problems`, and the rest is still made.

    Parameters
    ----------
    source : path
        The archive, the SED-ML file, the problem's YAML file, or a folder that holds one.
    folder : path, optional
        Where to write `report.html`, and `execution.json`, which `load_result` reads. An experiment adds its reports,
        its plots, `reports.h5` and `log.yml`, and a problem adds `simulations.tsv`. By default, nothing is written.
    backend, backends : str or list of str, default the first that can do each task
        The simulator. With several, each runs everything, and their results are compared.
    seed : int, default random
        The seed of the stochastic simulations that give none.
    workers : int, default as needed
        The threads or processes to use.
    timeout : float, optional
        Give up on a simulation after this many seconds.

    Returns
    -------
    Execution or Score
        For experiments, the reports as frames, the problems, and the verdicts. For a PEtab problem, its likelihood.

    Examples
    --------
    >>> _ = sbmlgen.export("yule", "yule.omex", method="ode")
    >>> sbmlgen.execute("yule.omex", "out").problems
    []
    """
    named = [
        *([backend] if isinstance(backend, str | Backend) else backend or ()),
        *([backends] if isinstance(backends, str) else backends or ()),
    ]
    chosen = list({found.name: found for found in map(find_backend, named)}.values())
    choices = Choices.checked(seed=seed, workers=workers, timeout=timeout)
    target = None if folder is None else as_path(folder)
    if target:
        check_writable(target / "report.html")
    result: Any
    if problem := problem_file(as_path(source)):
        if seed is not None:
            notice(f"{option('seed')} has no effect, as a PEtab problem is solved by the rate equations.")
        result = execute_problem(problem, target, chosen, Choices(timeout=choices.timeout))
    else:
        result = execute_experiments(source, target, chosen, choices)
    if target:
        result.write(target / SAVED_NAME)
    return result
