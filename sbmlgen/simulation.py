"""Run a model: fill in what the caller left out, then hand the job to a backend."""

import dataclasses
from dataclasses import dataclass
from typing import Literal, overload

from backends.contract import METHODS, Backend, Job
from backends.execution import limits, runner
from backends.execution.children import call_in_child
from backends.registry import all_backends, choose_backend, find_backend
from backends.results.distribution import Distribution
from backends.results.ensemble import Ensemble
from backends.sbml.counting import counting_problems
from sbmlgen.loading import ModelSource, as_model
from sbmlgen.model import Model
from sbmlgen.support import InputError, SimulatorError, notice, unknown_name, values

DEFAULT_POINTS = 101
FALLBACK_T_END = 10.0
MAX_POINTS = 10_000_000
_MAX_EVENTS_FOR_DEFAULT_SSA = 3e7


def end_time(model: Model, t_end: float | None) -> float:
    if t_end is None and model.horizon is None:
        notice(f"{model.name} names no end time, so the run ends at t = {FALLBACK_T_END:g}. Set another with --t-end.")
    return values.positive("t_end", (model.horizon or FALLBACK_T_END) if t_end is None else t_end)


def grid_points(model: Model, points: int | None, default: int) -> int:
    return values.whole(
        "points", (model._defaults.points or default) if points is None else points, low=2, high=MAX_POINTS
    )


def checked_seed(seed: int | None) -> int:
    return runner.fresh_seed() if seed is None else values.whole("seed", seed, high=2**64)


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


@dataclass(frozen=True)
class Request:
    """A job with its number of runs and its seed: all that a run, or an export of one, is made from."""

    job: Job
    runs: int
    seed: int


def make_request(
    model: Model,
    backend: str | Backend | None,
    method: str | None,
    t_end: float | None,
    points: int | None,
    runs: int | None,
    seed: int | None,
    until: str | None = None,
) -> Request:
    stored, document = model._defaults, model._document
    if method is not None and str(method).lower() not in METHODS:
        raise unknown_name("method", method, METHODS)
    count = values.whole("runs", (stored.runs or 1) if runs is None else runs, low=1)
    condition = None if until is None else document.condition(until)
    job = Job(document, "ssa", end_time(model, t_end), grid_points(model, points, DEFAULT_POINTS), condition)
    chosen = None if backend is None else find_backend(backend)
    only_exact = chosen is not None and list(chosen.abilities) == ["cme"]
    wanted = method.lower() if method else None if only_exact else stored.method
    job = dataclasses.replace(job, method=wanted or _default_method(job, chosen, count))
    if not job.stochastic and count > 1:
        notice("The rate equations give the same result every time, so they are solved once.")
    return Request(job, count if job.stochastic else 1, checked_seed(stored.seed if seed is None else seed))


def _default_method(job: Job, backend: Backend | None, runs: int) -> str:
    """Exact where that is quick, else leaping, else the rate equations."""
    offering = [backend] if backend else all_backends()
    if backend and len(backend.abilities) == 1:
        return next(iter(backend.abilities))

    def possible(method: str) -> bool:
        return any(not b.reasons_to_refuse(dataclasses.replace(job, method=method)) for b in offering)

    wants_runs = runs > 1 or job.until is not None or not any("ode" in b.abilities for b in offering)
    if problems := counting_problems(job.document.network):
        if wants_runs:
            return "ssa"
        notice(f"Using the rate equations. {problems[0].replace(', or use --method ode', '')}")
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
) -> Ensemble | Distribution:
    """Run a model on `points` evenly spaced times from 0 to `t_end`. The result's provenance names what was chosen.

    `until` is a condition such as "A == 0 || B == 0" at which each run stops. The backend "fsp" returns the exact
    `Distribution` instead of sampled runs.
    """
    resources = Resources.checked(workers, timeout)
    request = make_request(as_model(model), backend, method, t_end, points, runs, seed, until)
    job = request.job
    chosen = choose_backend(job, backend)
    result = (
        solve_exactly(chosen, job, resources.timeout) if job.method == "cme" else sample(chosen, request, resources)
    )
    for message in result.notices:
        notice(message)
    return result


def sample(backend: Backend, request: Request, resources: Resources) -> Ensemble:
    return runner.sample(backend, request.job, request.runs, request.seed, resources.workers, resources.timeout)


def solve_exactly(backend: Backend, job: Job, timeout: float | None) -> Distribution:
    from backends.fsp.transient import solve

    if job.points > 10_001:
        raise InputError("fsp keeps a distribution for every time, so it takes at most 10,001 --points.")
    limits.check_growth(job)
    try:
        return solve(backend, job) if timeout is None else call_in_child(solve, backend, job, timeout=timeout)
    except SimulatorError as error:
        raise SimulatorError(f"{backend.name} failed: {error} Raise --timeout, or ask for less.") from None
