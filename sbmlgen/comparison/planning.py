"""Who takes part in a comparison, with how many runs, and why the others do not."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from backends.contract import Backend, Job
from backends.execution import limits
from sbmlgen.support import Refusal

DEFAULT_RUNS = 1000
FEWEST_RUNS = 30
SECONDS_EACH = 8.0  # when we choose the runs
SECONDS_EACH_FOR_GIVEN_RUNS = 40.0


@dataclass(frozen=True)
class Entry:
    backend: Backend
    job: Job
    runs: int
    seconds: float

    @property
    def label(self) -> str:
        return label_of(self.backend, self.job)


def label_of(backend: Backend, job: Job) -> str:
    return f"{backend.name} {job.method}" + " as-is" * job.as_is


def plan(
    template: Job,
    backends: Sequence[Backend],
    methods: Sequence[str],
    runs: int | None,
    budget: float | None,
    as_is: bool,
) -> tuple[list[Entry], dict[str, str]]:
    """Prices come from the model, not from a clock, so the same command always makes the same plan."""
    seconds = budget or (SECONDS_EACH if runs is None else SECONDS_EACH_FOR_GIVEN_RUNS)
    entries, left_out = [], {}
    for method in methods:
        for backend in (backend for backend in backends if method in backend.abilities):
            for unaided in (False, True) if as_is and backend.has_importer else (False,):
                job = dataclasses.replace(template, method=method, as_is=unaided)
                try:
                    entries.append(_entry(backend, job, runs, seconds))
                except Refusal as refusal:
                    left_out[label_of(backend, job)] = str(refusal).rstrip(".")
    return entries, left_out


def _entry(backend: Backend, job: Job, runs: int | None, budget: float) -> Entry:
    if reasons := backend.reasons_to_refuse(job):
        raise Refusal("; ".join(reasons))
    priced = dataclasses.replace(job, as_is=False)
    limits.check_growth(priced)
    count = (runs or DEFAULT_RUNS) if job.stochastic else 1
    while runs is None and count > FEWEST_RUNS and backend.seconds(priced, count) > budget:
        count = max(count // 2 // 10 * 10, FEWEST_RUNS)
    seconds = backend.seconds(priced, count)
    if seconds > budget * (1 if job.stochastic else 5):
        work = f"{count:,} runs" if job.stochastic else "it"
        raise Refusal(f"{work} would take about {limits.duration(seconds)}; raise --budget to include it")
    return Entry(backend, job, count, seconds)
