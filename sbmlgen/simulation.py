"""Run a model: fill in what the caller left out, then hand the job to a backend."""

import dataclasses
from dataclasses import dataclass
from typing import Literal, overload

from sbmlgen.base import values
from sbmlgen.base.feedback import notice
from sbmlgen.engine import exact, runner
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job, Request
from sbmlgen.engine.registry import all_backends, choose_backend, find_backend, find_method, methods_of
from sbmlgen.engine.seeds import fresh_seed
from sbmlgen.loading.models import ModelSource, as_model
from sbmlgen.model import Model
from sbmlgen.network.counting import counting_problems
from sbmlgen.results.distribution import Distribution
from sbmlgen.results.ensemble import Ensemble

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
        "points", (model.defaults.points or default) if points is None else points, low=2, high=MAX_POINTS
    )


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
    t_end: float | None,
    points: int | None,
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
    job = Job(document, "ssa", end_time(model, t_end), grid_points(model, points, DEFAULT_POINTS), condition)
    if asked is None:
        only_exact = chosen is not None and all(own.distribution for own in methods_of(chosen))
        asked = find_method(not only_exact and stored.method or _default_method(job, chosen, count), *offering)
    job = job.using(asked)
    if not job.stochastic and not job.random and count > 1:
        notice("The rate equations give the same result every time, so they are solved once.")
    return Request(job, count if job.random else 1, checked_seed(stored.seed if seed is None else seed))


def _default_method(job: Job, backend: Backend | None, runs: int) -> str:
    """Exact where that is quick, else leaping, else the rate equations."""
    offering = [backend] if backend else all_backends()
    if backend and (len(backend.abilities) == 1 or backend.abilities.keys().isdisjoint(("ssa", "tau", "ode"))):
        return next(iter(backend.abilities))

    def possible(method: str) -> bool:
        return any(not b.reasons_to_refuse(dataclasses.replace(job, method=method)) for b in offering)

    wants_runs = runs > 1 or job.until is not None or not any("ode" in b.abilities for b in offering)
    if problems := counting_problems(job.document.network):
        if wants_runs:
            return "ssa"
        notice(f"Using the rate equations. {problems[0].cause}. {problems[0].remedy}.")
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
    result = carry_out(choose_backend(request.job, backend), request, resources)
    for message in result.notices:
        notice(message)
    return result


def sample(backend: Backend, request: Request, resources: Resources) -> Ensemble:
    return runner.sample(backend, request.job, request.runs, request.seed, resources.workers, resources.timeout)


def carry_out(backend: Backend, request: Request, resources: Resources) -> Ensemble | Distribution:
    if request.job.algorithm.distribution:
        return exact.solve(backend, request.job, resources.timeout)
    return sample(backend, request, resources)
