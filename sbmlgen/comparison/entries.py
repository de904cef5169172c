"""Who takes part in a comparison, with how many runs, and why the others do not."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from sbmlgen.base.advice import option
from sbmlgen.base.errors import Refusal
from sbmlgen.engine import limits
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job
from sbmlgen.network.methods import Method
from sbmlgen.results.provenance import result_label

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
    return result_label(backend.name, job.method, job.as_is)


def plan(
    template: Job,
    backends: Sequence[Backend],
    methods: Sequence[Method],
    runs: int | None,
    budget: float | None,
    as_is: bool,
) -> tuple[list[Entry], dict[str, str]]:
    """Estimates come from the model, not from a clock, so the same command always makes the same plan."""
    seconds = budget or (SECONDS_EACH if runs is None else SECONDS_EACH_FOR_GIVEN_RUNS)
    entries, left_out = [], {}
    for method in methods:
        for backend in (backend for backend in backends if method.name in backend.abilities):
            for unaided in (False, True) if as_is and backend.has_importer else (False,):
                job = dataclasses.replace(template.using(method), as_is=unaided)
                try:
                    entries.append(_entry(backend, job, runs, seconds))
                except Refusal as refusal:
                    left_out[label_of(backend, job)] = refusal.reason
    return entries, left_out


def _entry(backend: Backend, job: Job, runs: int | None, budget: float) -> Entry:
    if job.as_is and job.selection:
        raise Refusal("unaided, it reports its own default columns; drop the selection to include it")
    if reasons := backend.reasons_to_refuse(job):
        raise Refusal("; ".join(reasons))
    corrected = dataclasses.replace(job, as_is=False)
    if job.stochastic:  # the rate equations are cheap to try
        limits.check_growth(corrected)
    count = (runs or DEFAULT_RUNS) if job.random else 1
    while runs is None and count > FEWEST_RUNS and backend.seconds(corrected, count) > budget:
        count = max(count // 2 // 10 * 10, FEWEST_RUNS)
    seconds = backend.seconds(corrected, count)
    if seconds > budget * (1 if job.stochastic else 5):
        work = f"{count:,} runs" if job.random else "it"
        raise Refusal(f"{work} would take about {limits.duration(seconds)}; raise {option('budget')} to include it")
    return Entry(backend, job, count, seconds)
