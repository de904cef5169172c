"""The one place that decides how a job is run, and whether it can be."""

import dataclasses
from dataclasses import dataclass

from sbmlgen.base.advice import in_shell, option, spelt_for
from sbmlgen.base.errors import Refusal
from sbmlgen.base.feedback import notice
from sbmlgen.engine import limits
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job, Request
from sbmlgen.engine.registry import able_backends, all_backends, all_methods
from sbmlgen.network.counting import counting_problems, scale_option
from sbmlgen.network.switches import holds_for_an_instant
from sbmlgen.running.choices import Choices, checked_seed
from sbmlgen.running.method_choice import NEXT_TO_NO_EVENTS, chosen_method, doubt_about_counts


@dataclass(frozen=True)
class Plan(Request):
    backend: Backend
    choices: Choices

    @property
    def quick(self) -> bool:
        """Whether the master equation is solved only if that takes a few seconds."""
        return self.choices.exact_first


class BackendRefusal(Refusal):
    """Its message names the backends that can do the job, which are looked for only when it is read."""

    def __init__(self, backend: str, job: Job, reasons: list[str]) -> None:
        super().__init__(backend, job, reasons)
        self._in_shell = in_shell()

    @property
    def reason(self) -> str:
        return "; ".join(self.args[2])

    def __str__(self) -> str:
        backend, job, _ = self.args
        with spelt_for(shell=self._in_shell):
            return f"{backend} cannot run this with {job.method}: {self.reason}. {_alternatives(job)}"


def plan(job: Job, choices: Choices, *, for_export: bool = False) -> Plan:
    """Choose what `choices` leave open, refuse what cannot be done, and say what the caller should know.

    The method of `job` is replaced. A job that is planned `for_export` need not suit a backend, or this machine.
    """
    job = job.using(chosen_method(job, choices), choices.rtol)
    runs = choices.runs if job.random else 1
    _check_counts(job, runs)
    _report_unused(job, choices)
    backend = choices.backend or all_backends()[0] if for_export else _accepting_backend(job, choices.backend)
    planned = Plan(job, runs, checked_seed(choices.seed), backend, choices)
    if for_export:
        limits.check_growth(job)
    elif job.algorithm.distribution:
        limits.check_distributions(backend, job)
    else:
        limits.check_memory(job, runs)
        if job.stochastic and not backend.in_process:  # in this process, it is checked only if the run takes a while
            limits.check_effort(backend, planned, choices.workers, choices.timeout)
    return planned


def _check_counts(job: Job, runs: int) -> None:
    network = job.document.network
    if job.stochastic and not job.as_is and not counting_problems(network) and (doubt := doubt_about_counts(job)):
        if network.units and 0 < job.forecast.events * runs < NEXT_TO_NO_EVENTS:
            raise Refusal(
                f"Every run would stay at 0, as {doubt}. Say how many particles one unit holds with {scale_option()}, "
                f"or use {option('method', 'ode')}."
            )
        notice(f"The amounts are read as counts, although {doubt}. If they are not, use {scale_option()}.")


def _report_unused(job: Job, choices: Choices) -> None:
    if not job.random and (idle := [option(name) for name in ("runs", "seed") if name in choices.given]):
        cause = "the answer is exact" if job.stochastic else "the rate equations give the same result every time"
        notice(f"{' and '.join(idle)} {'have' if idle[1:] else 'has'} no effect, as {cause}.")
    if job.stochastic and "rtol" in choices.given:
        notice(f"{option('rtol')} has no effect, as it is for the rate equations and the method is {job.method}.")


def _accepting_backend(job: Job, wanted: Backend | None) -> Backend:
    candidates = [wanted] if wanted else [backend for backend in all_backends() if job.method in backend.abilities]
    refusals = []
    for backend in candidates:
        if not (reasons := backend.reasons_to_refuse(job)):
            return backend
        refusals.append(BackendRefusal(backend.name, job, reasons))
    raise refusals[0]


def _alternatives(job: Job) -> str:
    if job.until and not job.exact_stop_time and not job.stochastic and holds_for_an_instant(job.until, job.network):
        return f"Count a large share as a win, with {option('purity', 0.99)}."
    for method in dict.fromkeys((job.method, "ssa", "ode", *all_methods())):
        other = dataclasses.replace(job.using(all_methods().get(method, job.algorithm)), as_is=False)
        if able := [backend.name for backend in able_backends(other)]:
            if method == job.method:
                return f"Backends that can: {', '.join(able)}."
            return f"None can with {job.method}; with {option('method', method)}: {', '.join(able)}."
    if job.until is not None and any(able_backends(dataclasses.replace(job, until=None))):
        if not job.exact_stop_time:
            return f"Count a large share as a win, with {option('purity', 0.99)}."
        return (
            "Change the condition."
            if job.selection[:1] and job.selection[0].formula is job.until
            else f"Drop {option('until')}."
        )
    return "No backend can run it correctly, so the model has to be written without that."
