"""The one rule by which a method is chosen. docs/backends.md states it."""

import dataclasses
from collections.abc import Sequence

from sbmlgen.base.advice import option
from sbmlgen.base.errors import NoQuickExactAnswer
from sbmlgen.base.feedback import notice
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job
from sbmlgen.engine.registry import able_backends, all_backends, find_method, methods_of
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import COMPARISONS, Formula, symbols, walk
from sbmlgen.network.counting import counting_problems
from sbmlgen.network.forecast import forecast
from sbmlgen.network.methods import STANDARD_METHODS, Method
from sbmlgen.network.switches import switching_formulas
from sbmlgen.running.choices import Choices

_SSA, _TAU, _ODE, _CME = (STANDARD_METHODS[name] for name in ("ssa", "tau", "ode", "cme"))
_MOST_EXACT_EVENTS = 3e7  # in one run; a few seconds
_MOST_EXACT_SECONDS = 20  # for all runs, on one core
_FEWEST_TO_LEAP = 1e4  # with smaller counts, a leap holds too few events to save much
NEXT_TO_NO_EVENTS = 1e-3


def chosen_method(job: Job, choices: Choices) -> Method:
    if method := _settled_method(choices):
        return method
    if cause := _why_continuous(job, choices):
        notice(cause)
        return _ODE
    if choices.exact_first and not choices.backend and not counting_problems(job.document.network):
        if not any(able_backends(job.using(_CME))):
            raise NoQuickExactAnswer("No exact solver can do this.")
        return _CME
    if _stored_method(choices):
        return find_method(str(choices.stored_method))
    return _sampling_method(job, choices)


def read_alike(jobs: Sequence[Job], choices: Choices, as_given: Job | None = None) -> Choices:
    """Choices with which the points of a sweep or a search, of which `jobs` are some, all count or all do not.

    Where whole amounts leave that open, and the points would be read differently, the model `as_given` decides.
    """
    if _settled_method(choices) or not jobs:
        return choices
    uncountable = [job for job in jobs if counting_problems(job.document.network)]
    # A point at which nothing happens, such as a control, is the same by any method.
    telling = uncountable or [job for job in jobs if _is_eventful(job)]
    continuous = [job for job in telling or jobs if _why_continuous(job, choices)]
    if len(continuous) == len(telling or jobs) or continuous and as_given and _why_continuous(as_given, choices):
        return dataclasses.replace(choices, method=chosen_method(continuous[0], choices))
    return dataclasses.replace(choices, stochastic=True)


def _is_eventful(job: Job) -> bool:
    network = job.document.network
    return bool(network.start.any() or network.rate_rules or _events_without_a_stop(job))


def _settled_method(choices: Choices) -> Method | None:
    """The one that is named, or the only kind that the named backend has."""
    if choices.method or not choices.backend:
        return choices.method
    offered = methods_of(choices.backend)
    return offered[0] if len(offered) == 1 or {_SSA, _TAU, _ODE}.isdisjoint(offered) else None


def _stored_method(choices: Choices) -> Method | None:
    stored, backend = choices.stored_method, choices.backend
    return find_method(stored) if stored and (not backend or stored in backend.abilities) else None


def _able(job: Job, method: Method, backend: Backend | None) -> Backend | None:
    if backend is None:
        return next(able_backends(job.using(method)), None)
    return None if backend.reasons_to_refuse(job.using(method)) else backend


def _why_continuous(job: Job, choices: Choices) -> str | None:
    """A notice that says why the rate equations are used; None if the amounts are to be counted."""
    network, backend, insist = job.document.network, choices.backend, option("method", "ssa")
    if stored := _stored_method(choices):
        return None if stored.stochastic else f"Using the rate equations, as the file does. For runs, use {insist}."
    if choices.stochastic or backend and "ode" not in backend.abilities:
        return None
    if problems := counting_problems(network):
        return f"Using the rate equations. {problems[0].cause}. {problems[0].remedy}."
    if not _able(job, _SSA, None):
        cause = "Using the rate equations, as no backend can make stochastic runs of this."
    elif network.rate_rules and not (network.declares_items and network.reacting):
        cause = f"Using the rate equations, as the model has a rate rule. If the amounts are counts, use {insist}."
    elif doubt := doubt_about_counts(job):
        cause = f"Using the rate equations, as {doubt}. If the amounts are counts, use {insist}."
    else:
        return None
    return cause if _able(job, _ODE, backend) else None


def doubt_about_counts(job: Job) -> str | None:
    """Whole start amounts suggest counts, but zeros alone say nothing."""
    network = job.document.network
    if network.declares_items or not network.reacting or any(network.variables[name] for name in network.reacting):
        return None
    if network.units and network.reacting & network.volumes.keys():
        return "the model is in molar concentrations that all start at 0"
    tiny = 0 < _events_without_a_stop(job) < NEXT_TO_NO_EVENTS and not _asks_about_whole_particles(job)
    return "all amounts start at 0 and stay far below one particle" if tiny else None


def _events_without_a_stop(job: Job) -> float:
    return forecast(job.document.network, job.t_end, None).events


def _asks_about_whole_particles(job: Job) -> bool:
    """Whether there is a stop condition, and it and the model only compare counts plainly, as X + Y >= 1 does."""
    network = job.document.network

    def is_plain(side: Formula) -> bool:
        if network.is_constant(side):
            return not 0 < abs(float(evaluate(side, network.constants))) < 0.5
        return all(node.op in ("symbol", "plus") for node in walk([network.without_unit_volumes(side)]))

    nodes = walk([*(formula for _, formula in switching_formulas(network)), *filter(None, [job.until])])
    compared = (node for node in nodes if node.op in COMPARISONS and not network.reacting.isdisjoint(symbols(node)))
    return job.until is not None and all(is_plain(side) for node in compared for side in node.args)


def _sampling_method(job: Job, choices: Choices) -> Method:
    exact, backend, runs = job.using(_SSA), choices.backend, choices.runs_in_all or choices.runs
    if counting_problems(job.document.network):
        return _SSA  # whose refusal says what to do
    sampler = _able(job, _SSA, backend)
    if sampler is None:
        cause, beyond_one_run = (
            f"exact runs would be wrong ({'; '.join((backend or all_backends()[0]).reasons_to_refuse(exact))})",
            True,
        )
    else:
        cause, beyond_one_run = "exact runs would take long", exact.forecast.events > _MOST_EXACT_EVENTS
        slow = exact.forecast.peak >= _FEWEST_TO_LEAP and sampler.seconds(exact, runs) > _MOST_EXACT_SECONDS
        if not (beyond_one_run or slow):
            return _SSA
    insist = f" Use {option('method', 'ssa')} to insist on them." if sampler else ""
    if _able(job, _TAU, backend):
        notice(f"Using tau-leaping, as {cause}.{insist}")
        return _TAU
    # One solution of the rate equations can stand for one run, but says nothing of how runs differ.
    if beyond_one_run and (runs == 1 or job.using(_ODE).random) and _able(job, _ODE, backend):
        lacking = (
            f", and {backend.title or backend.name} has no tau-leaping"
            if backend and "tau" not in backend.abilities
            else ""
        )
        notice(f"Using the rate equations, as {cause}{lacking}.{insist}")
        return _ODE
    return _SSA
