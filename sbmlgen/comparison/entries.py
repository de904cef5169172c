"""Who takes part in a comparison, with how many runs, and why the others do not."""

import dataclasses
from collections.abc import Sequence

from sbmlgen.base.advice import option
from sbmlgen.base.errors import Refusal, abridge
from sbmlgen.engine import limits
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.formula.tree import symbol, symbols
from sbmlgen.network.methods import Method
from sbmlgen.results.provenance import result_label
from sbmlgen.running.choices import Choices
from sbmlgen.running.plan import Plan, plan

DEFAULT_RUNS = 1000
FEWEST_RUNS = 30
SECONDS_EACH = 8.0  # when we choose the runs
SECONDS_EACH_FOR_GIVEN_RUNS = 40.0


def choose_entries(
    template: Job,
    backends: Sequence[Backend],
    methods: Sequence[Method],
    runs: int | None,
    budget: float | None,
    as_is: bool,
    choices: Choices,
) -> tuple[dict[str, Plan], dict[str, str]]:
    """By label. Estimates come from the model, not from a clock, so the same command always gives the same entries."""
    seconds = budget or (SECONDS_EACH if runs is None else SECONDS_EACH_FOR_GIVEN_RUNS)
    entries, left_out = {}, {}
    for method in methods:
        for backend in (backend for backend in backends if method.name in backend.abilities):
            for unaided in (False, True) if as_is and backend.has_importer else (False,):
                label = result_label(backend.name, method.name, unaided)
                own = dataclasses.replace(
                    choices, backend=backend, method=method, seed=derived_seed(choices.seed or 0, label)
                )
                try:
                    entries[label] = _entry(dataclasses.replace(template, as_is=unaided), own, runs, seconds)
                except Refusal as refusal:
                    left_out[label] = refusal.reason
    return entries, left_out


def _beyond_the_default_columns(job: Job) -> list[str]:
    network = job.document.network
    read = symbols(*(output.formula for output in job.selection))
    return [name for name in read if name in network.variables and symbol(name) not in network.outputs.values()]


def _entry(job: Job, choices: Choices, runs: int | None, budget: float) -> Plan:
    if job.as_is and (hidden := abridge(_beyond_the_default_columns(job))):
        raise Refusal(f"unaided, it does not report {hidden}; leave that out of the selection to include it")
    # The budget takes the place of the limit on effort, which a timeout lifts.
    planned = plan(job, dataclasses.replace(choices, timeout=budget))
    job, backend = planned.job, planned.backend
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
    timeout = choices.timeout or (120 if job.random and not job.as_is else 30) + 20 * seconds
    return dataclasses.replace(planned, runs=count, choices=dataclasses.replace(choices, timeout=timeout))
