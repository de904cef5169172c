"""Cross-check one model, or many."""

import functools
import os
from collections.abc import Callable, Sequence
from typing import Any, TypedDict, Unpack, cast, overload

from sbmlgen.base.errors import SbmlgenError
from sbmlgen.base.feedback import progress
from sbmlgen.base.files import FilePath
from sbmlgen.comparison.comparison_result import Comparison, Comparisons
from sbmlgen.comparison.cross_check import DEFAULT_ALPHA, compare_one, false_alarm_rate
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.registry import find_backend
from sbmlgen.loading.folders import is_folder, models_in
from sbmlgen.loading.models import ModelSource, Unloaded
from sbmlgen.model import Model
from sbmlgen.running.choices import Choices
from sbmlgen.running.recording import Recording


class _Options(TypedDict, total=False):
    backends: Sequence[str | Backend] | None
    methods: Sequence[str] | None
    runs: int | None
    t_end: float | None
    points: int | None
    seed: int | None
    alpha: float
    as_is: bool
    budget: float | None
    workers: int | None
    timeout: float | None
    select: str | Sequence[str] | None
    concentrations: bool
    t_start: float | None
    times: str | Sequence[float] | None


@overload
def compare(model: Model | Unloaded, **options: Unpack[_Options]) -> Comparison: ...
@overload
def compare(model: list[Any] | tuple[ModelSource, ...], **options: Unpack[_Options]) -> Comparisons: ...
@overload
def compare(model: FilePath, **options: Unpack[_Options]) -> Comparison | Comparisons: ...
def compare(
    model: ModelSource | Sequence[ModelSource],
    *,
    backends: Sequence[str | Backend] | None = None,
    methods: Sequence[str] | None = None,
    runs: int | None = None,
    t_end: float | None = None,
    points: int | None = None,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    as_is: bool = False,
    budget: float | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    select: str | Sequence[str] | None = None,
    concentrations: bool = False,
    t_start: float | None = None,
    times: str | Sequence[float] | None = None,
) -> Comparison | Comparisons:
    """Run a model on several backends and test whether their results agree.

    Parameters
    ----------
    model : Model, path or list
        A model, a generator's name or a file. With a folder or a list, every model is compared, and one that fails
        does not stop the rest.
    backends : list of str, default all
        The backends to compare.
    methods : list of str, default all
        The methods to use, such as "ssa", "tau" and "ode".
    runs : int, optional
        The stochastic runs on each backend. The default is 1000, or as many as fit the budget.
    t_end, points, t_start, times, select, concentrations
        What to record and when, as for `simulate`. The default is 21 points.
    seed : int, default random
        Makes the comparison repeatable.
    alpha : float, default 0.01
        The chance of a false alarm over the whole comparison.
    as_is : bool, default False
        Also run each simulator through its own importer, with none of our corrections.
    budget : float, optional
        Leave out a backend and method that would take more seconds than this. The default is 8, or 40 with `runs`.
    workers : int, default as needed
        The threads or processes to use.
    timeout : float, optional
        Give up on a simulator after this many seconds.

    Returns
    -------
    Comparison or Comparisons
        The verdict and each check; for a folder or a list, those of every model.

    Examples
    --------
    >>> sbmlgen.compare("m_chain", backends=["builtin", "fsp"], seed=1).verdict
    'agree'
    """
    for backend in [backends] if isinstance(backends, str) else backends or ():
        find_backend(backend)
    one = functools.partial(
        compare_one,
        recording=Recording(t_end, points, t_start, times, select, concentrations),
        backends=backends,
        methods=methods,
        runs=runs,
        seed=seed,
        as_is=as_is,
        budget=budget,
        choices=Choices.checked(workers=workers, timeout=timeout),
    )
    alpha = false_alarm_rate(alpha)
    if isinstance(model, list | tuple) or is_folder(model):
        return _compare_each(models_in(model if isinstance(model, list | tuple) else [model]), one, alpha)
    return one(cast(ModelSource, model), alpha=alpha)


def _compare_each(sources: Sequence[ModelSource], one: Callable[..., Comparison], alpha: float) -> Comparisons:
    comparisons = Comparisons()
    with progress("comparing models", len(sources)) as advance:
        for source in sources:
            try:
                comparisons.append(one(source, alpha=alpha / len(sources)))  # one false-alarm rate over all of them
            except SbmlgenError as error:
                name = getattr(source, "name", "") if not isinstance(source, str | os.PathLike) else str(source)
                comparisons.append(Comparison(name, [], alpha, [str(error)], error_status=error.exit_status))
            advance(1)
    return comparisons
