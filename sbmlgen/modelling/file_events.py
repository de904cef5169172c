"""A loaded file's events that can fall due with a transfer wait for it, and so start from what it leaves."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from sbmlgen.base.feedback import notice
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import (
    TIME,
    ZERO,
    Formula,
    apply,
    number,
    quantity,
    reads_time,
    substitute,
    symbol,
    symbols,
    walk,
)
from sbmlgen.modelling.draft import Draft, Parameter
from sbmlgen.network.flat_model import Event, Network
from sbmlgen.network.switches import is_instant
from sbmlgen.sbml import editing
from sbmlgen.sbml.mathml import to_node

_BEYOND_OTHERS = 10**9  # as a priority
_SAME_TIME = 1e-13  # relative; 3 × 0.7 does not round to 2.1
_NEVER = 1e100


def put_after_transfers(document: Any, network: Network, draft: Draft, transfers: Sequence[str]) -> None:
    """Among themselves, the file's events keep their meaning."""
    times = [draft.events[name].trigger.args[0].value[0] for name in transfers]
    diluted = {name for transfer in transfers[:1] for name in draft.events[transfer].assignments}
    involved = any(diluted & {*event.assignments, *symbols(*event.formulas)} for event in network.events)
    coinciding = [_may_coincide(event, network, times) for event in network.events]
    if not (involved and any(coinciding)):
        return
    changed = {
        name for event, flag in zip(network.events, coinciding, strict=True) if flag for name in event.assignments
    }
    editing.raise_to_level_3(document)
    coming = Parameter("time of the next transfer", times[0], "", set_by_events=True)
    next_transfer = draft.add_parameter("next_transfer", coming)
    for name, following in zip(transfers, [*times[1:], _NEVER], strict=True):
        assignments = {**draft.events[name].assignments, next_transfer: quantity(following, "time")}
        draft.events[name] = dataclasses.replace(draft.events[name], assignments=assignments, priority=_BEYOND_OTHERS)
    for rank, (element, event) in enumerate(zip(document.getModel().getListOfEvents(), network.events, strict=True)):
        # One that the transfer itself sets off comes last, and must not write back what the others have changed.
        set_off = (
            not coinciding[rank]
            and diluted & {*symbols(event.trigger)}
            and changed & {*symbols(*event.assignments.values())}
        )
        if set_off:
            element.setUseValuesFromTriggerTime(False)
        if not element.isSetPriority():
            element.createPriority().setMath(to_node(number(-_BEYOND_OTHERS * (2 if set_off else 1) - rank)))
        reads_diluted = not diluted.isdisjoint(symbols(*event.assignments.values()))
        if event.delay is not ZERO:
            if event.values_from_trigger_time and reads_diluted:
                notice(f"{event.id} computes its values before its delay, so it undoes a transfer that comes between.")
        elif not coinciding[rank]:
            continue
        elif (waiting := _waiting(event.trigger, symbol(next_transfer), network)) is not event.trigger:
            element.getTrigger().setMath(to_node(editing.in_file_terms(waiting, network)))
        elif reads_diluted:  # its trigger cannot be made to wait, so its values must
            element.setUseValuesFromTriggerTime(False)


def _may_coincide(event: Event, network: Network, times: Sequence[float]) -> bool:
    if event.delay is not ZERO or not event.deadlines or not all(map(network.is_constant, event.deadlines)):
        clocked = reads_time(event.trigger) or not network.rate_rules.keys().isdisjoint(symbols(event.trigger))
        return clocked or event.delay is not ZERO
    deadlines = [float(evaluate(deadline, network.constants)) for deadline in event.deadlines]
    return bool(np.isclose(np.array(deadlines)[:, None], times, rtol=_SAME_TIME, atol=0).any())


def _waiting(trigger: Formula, next_transfer: Formula, network: Network) -> Formula:
    """The trigger, in which no time counts as reached until the transfers up to it are done."""
    replacements = {}
    for node in filter(reads_time, walk([trigger])):
        if node.op in ("lt", "leq", "eq") and TIME in node.args:
            deadline = node.args[node.args[0] is TIME]
            if not reads_time(deadline):
                done = apply("lt", deadline, next_transfer * (1 - _SAME_TIME))
                until_then = node.op != "eq" and node.args[0] is TIME
                replacements[node] = apply("or", node, apply("not", done)) if until_then else apply("and", node, done)
        elif node.op == "eq" and is_instant(node, network):
            replacements[node] = apply("and", node, apply("lt", TIME, next_transfer))
    return substitute(trigger, replacements)
