"""Run a model: fill in what the caller left out, then hand the job to a backend."""

import contextlib
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, overload

from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.errors import Refusal, RunFailed, TimedOut
from sbmlgen.base.feedback import notice
from sbmlgen.engine import exact, runner
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job, Request
from sbmlgen.engine.registry import able_backends, all_backends, choose_backend, find_backend, find_method, methods_of
from sbmlgen.engine.seeds import fresh_seed
from sbmlgen.loading.models import ModelSource, as_model
from sbmlgen.model import Model
from sbmlgen.network.counting import counting_problems, scale_option
from sbmlgen.results.distribution import Distribution
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.running.recording import Recording, amounts_notice

_MAX_EVENTS_FOR_DEFAULT_SSA = 3e7


def checked_seed(seed: int | None) -> int:
    return fresh_seed() if seed is None else values.whole("seed", seed, high=2**64)


@dataclass(frozen=True)
class Resources:
    workers: int | None = None
    timeout: float | None = None

    @classmethod
    def checked(cls, workers: int | None, timeout: float | None) -> "Resources":
        return cls(
            None if workers is None else values.whole("workers", workers, low=1),
            None if timeout is None else values.positive("timeout", timeout),
        )


def make_request(
    model: Model,
    backend: str | Backend | None,
    method: str | None,
    wanted: Recording,
    runs: int | None,
    seed: int | None,
    until: str | None = None,
) -> Request:
    stored, document = model.defaults, model.document
    chosen = None if backend is None else find_backend(backend)
    offering = [chosen] if chosen else []
    asked = None if method is None else find_method(method, *offering)
    count = values.whole("runs", (stored.runs or 1) if runs is None else runs, low=1)
    condition = None if until is None else document.condition(until)
    job = dataclasses.replace(wanted.job_for(model), until=condition)
    if asked is None:
        only_exact = chosen is not None and all(own.distribution for own in methods_of(chosen))
        asked = find_method(not only_exact and stored.method or default_method(job, chosen, count), *offering)
    job = job.using(asked)
    if job.stochastic and not counting_problems(document.network) and (doubt := doubt_about_counts(job)):
        if document.network.units and 0 < job.forecast.events * count < 1e-3:
            raise Refusal(
                f"Every run would stay at 0, as {doubt}. Say how many particles one unit holds with {scale_option()}, "
                f"or use {option('method', 'ode')}."
            )
        notice(f"The amounts are read as counts, although {doubt}. If they are not, use {scale_option()}.")
    if not job.stochastic and not job.random and count > 1:
        notice("The rate equations give the same result every time, so they are solved once.")
    return Request(job, count if job.random else 1, checked_seed(stored.seed if seed is None else seed))


def doubt_about_counts(job: Job) -> str | None:
    """Whole start amounts suggest counts, but zeros alone say nothing."""
    network = job.document.network
    if network.declares_items or not network.reacting or any(network.variables[name] for name in network.reacting):
        return None
    if network.units and network.reacting & network.volumes.keys():
        return "the model is in molar concentrations that all start at 0"
    small = 0 < dataclasses.replace(job, method="ode").forecast.events < 1e-3
    return "all amounts start at 0 and stay far below one particle" if small else None


def default_method(job: Job, backend: Backend | None, runs: int) -> str:
    """Exact where that is quick, else leaping, else the rate equations."""
    offering = [backend] if backend else all_backends()
    if backend and (len(backend.abilities) == 1 or backend.abilities.keys().isdisjoint(("ssa", "tau", "ode"))):
        return next(iter(backend.abilities))

    def possible(method: str) -> bool:
        return any(not b.reasons_to_refuse(dataclasses.replace(job, method=method)) for b in offering)

    network = job.document.network
    # Random draws make the rate equations differ from run to run too.
    many = runs > 1 and not dataclasses.replace(job, method="ode").random
    wants_runs = many or not any("ode" in b.abilities for b in offering)
    if problems := counting_problems(network):
        if wants_runs or job.until is not None and not possible("ode"):
            return "ssa"
        notice(f"Using the rate equations. {problems[0].cause}. {problems[0].remedy}.")
        return "ode"
    if not wants_runs and (doubt := doubt_about_counts(job)) and possible("ode"):
        notice(f"Using the rate equations, as {doubt}. If the amounts are counts, use {option('method', 'ssa')}.")
        return "ode"
    if network.rate_rules and not wants_runs and possible("ode"):  # a rate rule marks a continuous model
        return "ode"
    if possible("ssa") and job.forecast.events <= _MAX_EVENTS_FOR_DEFAULT_SSA:
        return "ssa"
    if possible("tau"):
        return "tau"
    return "ssa" if wants_runs or not possible("ode") else "ode"


@overload
def simulate(  # type: ignore[overload-overlap]
    model: ModelSource,
    *,
    backend: Literal["fsp"],
    t_end: float | None = None,
    points: int | None = None,
    until: str | None = None,
    timeout: float | None = None,
    select: str | Sequence[str] | None = None,
    concentrations: bool = False,
    t_start: float | None = None,
    times: str | Sequence[float] | None = None,
) -> Distribution: ...


@overload
def simulate(
    model: ModelSource,
    *,
    backend: str | Backend | None = None,
    method: str | None = None,
    t_end: float | None = None,
    points: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    until: str | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    select: str | Sequence[str] | None = None,
    concentrations: bool = False,
    t_start: float | None = None,
    times: str | Sequence[float] | None = None,
) -> Ensemble: ...


def simulate(
    model: ModelSource,
    *,
    backend: str | Backend | None = None,
    method: str | None = None,
    t_end: float | None = None,
    points: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    until: str | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    select: str | Sequence[str] | None = None,
    concentrations: bool = False,
    t_start: float | None = None,
    times: str | Sequence[float] | None = None,
) -> Ensemble | Distribution:
    """Run a model, and record it over time.

    Parameters
    ----------
    model : Model or path
        A model, a generator's name, or a file.
    backend : str, default the first that can
        The simulator. One that you name is never swapped for another.
    method : str, default by the model's size
        "ssa" for exact stochastic runs, "tau" for tau-leaping, "ode" for the rate equations, or "cme" for the exact
        distribution.
    t_end : float, default the model's horizon, or else 10
        The last output time.
    points : int, default 101
        The number of evenly spaced output times.
    runs : int, default 1
        The number of stochastic runs.
    seed : int, default random
        Makes the result repeatable.
    until : str, optional
        A condition such as "A == 0 || B == 0" or "A > 0.3OD", at which each run stops.
    workers : int, default as needed
        The threads or processes to use. The result does not depend on it.
    timeout : float, optional
        Give up after this many seconds.
    select : list of str, default every species, then the parameters that rules keep changing
        The columns. Each is a species' amount "S", its concentration "[S]", a parameter, a compartment, a reaction
        (for its rate), or a formula such as "total=A+B". In a culture with a volume, "S.OD" is the optical density.
    concentrations : bool, default False
        Report species as concentrations rather than amounts.
    t_start : float, default 0
        The first output time. The model still starts at 0.
    times : list of float, optional
        The output times, in place of `t_start`, `t_end` and `points`.

    Returns
    -------
    Ensemble or Distribution
        The runs, or with the method "cme" the distribution. Its `provenance` names what was chosen.

    Examples
    --------
    >>> sbmlgen.simulate("ab", runs=100, seed=1)["A"].shape
    (100, 101)
    """
    resources = Resources.checked(workers, timeout)
    wanted = Recording(t_end, points, t_start, times, select, concentrations)
    model = as_model(model)
    request = make_request(model, backend, method, wanted, runs, seed, until)
    left_open = all(
        choice is None for choice in (method, backend, runs, model.defaults.method, model.annotation.horizon)
    )
    if left_open and request.job.stochastic:
        notice(
            f"This is one stochastic run ({request.job.method}), as the amounts are whole numbers. "
            f"Use {option('method', 'ode')} for the rate equations."
        )
    result = carry_out(backend, request, resources)
    for message in (*result.notices, *amounts_notice(request.job)):
        notice(message)
    return result


def sample(backend: Backend, request: Request, resources: Resources) -> Ensemble:
    return runner.sample(backend, request.job, request.runs, request.seed, resources.workers, resources.timeout)


def carry_out(backend: str | Backend | None, request: Request, resources: Resources) -> Ensemble | Distribution:
    """With no backend named, an ODE on which one solver fails goes to the next."""
    job = request.job
    chosen = choose_backend(job, backend)
    if job.algorithm.distribution:
        return exact.solve(chosen, job, resources.timeout)
    try:
        return sample(chosen, request, resources)
    except RunFailed as failure:
        if backend is not None or job.stochastic or isinstance(failure.cause, TimedOut):
            raise
        for other in (other for other in able_backends(job) if other is not chosen):
            with contextlib.suppress(RunFailed, Refusal):
                result = sample(other, request, resources)
                notice(f"{other.name} is used, because {chosen.name} failed: {failure.cause}")
                return result
        remedy = "No other backend can solve it either, so check the model for values that explode or are undefined."
        raise RunFailed(f"{chosen.name} ({job.method})", failure.cause, remedy) from failure
