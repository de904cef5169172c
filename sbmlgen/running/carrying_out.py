"""Do what a plan says."""

import contextlib
import dataclasses
import itertools
import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from sbmlgen.base.errors import NoQuickExactAnswer, Refusal, RunFailed, SbmlgenError, TimedOut
from sbmlgen.base.feedback import notice, notices_to
from sbmlgen.engine import exact, limits, sampling
from sbmlgen.engine.allowance import USUAL_SECONDS, allowing
from sbmlgen.engine.registry import able_backends
from sbmlgen.engine.simulators import Simulators
from sbmlgen.engine.validation import solutions_agree
from sbmlgen.results.distribution import Distribution
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.running.choices import Choices
from sbmlgen.running.plan import Plan

T = TypeVar("T")
_LARGEST_GROUP, _SECONDS_PER_GROUP = 64, 0.2


def carry_out(plan: Plan, simulators: Simulators) -> Ensemble | Distribution:
    return solve(plan) if plan.job.algorithm.distribution else sample(plan, simulators)


def carry_out_each(plans: Iterable[Plan], simulators: Simulators) -> Iterator[Ensemble | Distribution]:
    """Small ODEs take less time than an exchange with a child, so they go in groups that grow while quick."""
    pending, size = iter(plans), 1
    while group := list(itertools.islice(pending, size)):
        began, first, results = time.monotonic(), group[0], None
        alike = all(plan.backend is first.backend and not plan.job.stochastic and not plan.job.random for plan in group)
        if alike and len(group) > 1 and not first.backend.in_process:
            with contextlib.suppress(SbmlgenError):
                patience = first.choices.timeout or limits.SILENCE_SECONDS
                results = sampling.solve_each(first.backend, group, patience, simulators)
        for message in (message for result in results or () for message in result.notices):
            notice(message)
        yield from results or (carry_out(plan, simulators) for plan in group)
        size = min(2 * size, _LARGEST_GROUP) if time.monotonic() - began < _SECONDS_PER_GROUP else max(size // 2, 1)


def sample(plan: Plan, simulators: Simulators) -> Ensemble:
    result = _sample_on_any_solver(plan, simulators)
    for message in result.notices:
        notice(message)
    return result


def _sample_on_any_solver(plan: Plan, simulators: Simulators) -> Ensemble:
    """With no backend named, an ODE on which one solver fails goes to the next, which must agree with itself."""
    job, choices = plan.job, plan.choices
    try:
        return sampling.sample(plan.backend, plan, choices.workers, choices.timeout, simulators)
    except RunFailed as failure:
        if choices.backend or job.stochastic or isinstance(failure.cause, TimedOut):
            raise
        for other in (other for other in able_backends(job) if other is not plan.backend):
            with contextlib.suppress(RunFailed, Refusal):
                result = sampling.sample(other, plan, choices.workers, choices.timeout, simulators)
                looser = dataclasses.replace(plan, job=job.using(job.algorithm, 100 * job.rtol))
                witness = sampling.sample(other, looser, choices.workers, choices.timeout, simulators)
                if all(map(solutions_agree, result.values, witness.values)):
                    notice(f"{other.name} is used, because {plan.backend.name} failed: {failure.cause}")
                    return result
        remedy = "No other backend can solve it either, so check the model for values that explode or are undefined."
        raise RunFailed(f"{plan.backend.name} ({job.method})", failure.cause, remedy) from failure


def solve(plan: Plan) -> Distribution:
    with solving(plan):
        return exact.solve(plan.backend, plan.job, plan.choices.timeout, quick=plan.quick)


@contextlib.contextmanager
def solving(plan: Plan) -> Iterator[None]:
    """Around any work on the master equation."""
    try:
        with allowing(math.inf if plan.choices.timeout else USUAL_SECONDS):
            yield
    except Refusal as refusal:
        if not plan.quick or isinstance(refusal, NoQuickExactAnswer):
            raise
        raise NoQuickExactAnswer(str(refusal)) from refusal
    for message in plan.job.network.notices:
        notice(message)


def exactly_if_quick(choices: Choices, answer: Callable[[Choices], T]) -> T:
    """Answer from the master equation if the choice is ours and that takes only seconds, and otherwise from runs."""
    if choices.backend or choices.method:
        return answer(choices)
    said: list[str] = []
    try:
        with notices_to(said.append):
            return answer(dataclasses.replace(choices, exact_first=True))
    except NoQuickExactAnswer:
        said = ["The model is too large or too complex for a quick exact answer, so it is sampled."]
    finally:
        for message in said:
            notice(message)
    return answer(choices)
