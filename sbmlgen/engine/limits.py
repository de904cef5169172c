"""Refuse what cannot finish, with a suggestion that can."""

import dataclasses

from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, NoSolution, Refusal, RunFailed, SimulatorError, TimedOut
from sbmlgen.base.machine import core_count, usable_memory
from sbmlgen.base.progress_display import duration
from sbmlgen.base.values import MAX_EXACT_COUNT
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job, Request
from sbmlgen.engine.registry import able_backends
from sbmlgen.network.forecast import RUNAWAY

MAX_DISTRIBUTIONS = 10_001
PATIENCE_SECONDS = 3600.0
SILENCE_SECONDS = 600.0
_YEAR = 365 * 86400.0


def check_memory(job: Job, runs: int) -> None:
    needed = 8 * runs * job.points * (len(job.outputs) + 2)
    if needed > 2**27 and 3 * needed > (usable := usable_memory()):  # a frame and a file copy come on top
        raise Refusal(
            f"{runs:,} runs of {job.points:,} points need {3 * needed / 2**30:,.1f} GiB, and "
            f"{usable / 2**30:,.1f} GiB are free. Use fewer {option('runs')} or {option('points')}."
        )


def check_distributions(backend: Backend, job: Job) -> None:
    if job.points > MAX_DISTRIBUTIONS:
        raise InputError(
            f"{backend.name} keeps a distribution for every time, "
            f"so it takes at most {MAX_DISTRIBUTIONS:,} {option('points')}."
        )


def check_growth(job: Job) -> None:
    limit, name = (MAX_EXACT_COUNT, "2^53") if job.stochastic else (RUNAWAY, f"{RUNAWAY:g}")
    if job.forecast.peak > limit:
        reach = job.forecast.last_time_within(peak=limit, events=1e8 if job.algorithm.family == "ssa" else RUNAWAY)
        raise NoSolution(
            f"This run cannot finish: its amounts grow past {name} before t = {job.t_end:g}. "
            f"Use a {option('t_end')} under {reach:.2g}"
            + (f", or {option('method', 'ode')}." if job.stochastic and job.forecast.peak < RUNAWAY else ".")
        )


def check_effort(backend: Backend, request: Request, workers: int | None, timeout: float | None) -> None:
    """A timeout is the user's own limit, so with one only the hopeless is refused."""
    job, runs = request.job, request.runs
    check_growth(job)
    forecast = job.forecast
    if job.algorithm.family != "ssa" or not forecast.events_seen:
        return
    seconds = (
        backend.seconds(job, runs) * forecast.events_seen / forecast.events / min(workers or runs, runs, core_count())
    )
    if seconds > (_YEAR if timeout else PATIENCE_SECONDS):
        leaping = dataclasses.replace(job, method="tau")
        leaper = backend if not backend.reasons_to_refuse(leaping) else next(able_backends(leaping), None)
        where = f" with {option('backend', leaper.name)}" if leaper and leaper is not backend else ""
        leap = "" if leaper is None else f"{option('method', 'tau')}{where}, "
        fewer = f"{option('runs', most)}, " if (most := int(runs * 600 / seconds)) > 1 else ""
        reach = forecast.last_time_within(events=forecast.events_seen * 60 / seconds)
        raise Refusal(
            f"This would take {backend.name} about {duration(seconds)}: {runs:,} × {forecast.events_seen:.1e} events. "
            f"Use {leap}{fewer}{'or ' * bool(leap or fewer)}a {option('t_end')} near {reach:.2g}"
            + ("." if timeout else f", or set {option('timeout')} to run it regardless.")
        )


def longest_silence(backend: Backend, job: Job, runs: int) -> float:
    """How long a batch may take before its simulator counts as hung, where the user has set no timeout."""
    return SILENCE_SECONDS + 100 * backend.seconds(job, runs)


def failure(label: str, cause: SimulatorError, timeout: float | None) -> RunFailed:
    if not isinstance(cause, TimedOut):
        return RunFailed(label, cause, f"Try another {option('backend')}.")
    if timeout:
        return RunFailed(label, cause, f"Raise {option('timeout')}, or ask for less.")
    return RunFailed(label, cause, f"Try another {option('backend')}, or set a longer {option('timeout')}.")
