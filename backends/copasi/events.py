"""Make events and piecewise laws exact in COPASI."""

import re
from typing import Any

from sbmlgen.corrections.rewrite import Rewritten, prioritise_as_listed
from sbmlgen.engine.job import Job
from sbmlgen.formula.analysis import isolate_time
from sbmlgen.formula.rounding import off_the_edge
from sbmlgen.formula.tree import (
    ONE,
    STEPPED,
    TIME,
    ZERO,
    Formula,
    apply,
    fold,
    substitute,
    symbols,
    walk,
)
from sbmlgen.network.event_order import racing_events
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.network.switches import moves
from sbmlgen.sbml import editing
from sbmlgen.sbml.mathml import to_node

from .hazards import switch_of, unsafe_switches, unsafe_triggers
from .latches import Latches
from .slow_starts import off_its_start

_NEXT_TO_NOTHING = 1e-200
_MISREAD = re.compile(r"--|-\(-|!!|!\(!|%|\b(rem|quotient)\(")  # as libSBML prints them


def make_events_exact(source: Rewritten, job: Job) -> None:
    for element in editing.laws_and_rules(source.model):
        if _MISREAD.search(editing.formula_text(element)):
            element.setMath(to_node(editing.formula_of(element)))
    if job.network.events or _switching(source.model):
        editing.raise_to_level_3(source.document)
        _latch_what_it_would_miss(source.model, job, source.network)
    if source.model.getNumEvents() > 1:  # without priorities, it hangs when one event sets off two others
        prioritise_as_listed(source)
    model = source.model
    for element in [*_switching(model), *editing.triggers(model)] if job.stochastic else ():
        element.setMath(to_node(off_the_edge(editing.formula_of(element))))
    for element in () if job.stochastic else [*_switching(model), *editing.triggers(model)]:
        formula = editing.formula_of(element)
        if (moved := _never_exactly_zero(formula, job.network)) is not formula:
            element.setMath(to_node(moved))
    if job.stochastic and any(event.deadlines for event in job.network.events):
        # With nothing left to fire it jumps to the end, past any timed event.
        beats = editing.add_species(model, "heartbeats", 0)
        editing.add_reaction(model, "heartbeat", {}, {beats: 1}, ONE / job.t_end)


def keep_trigger_time_values(model: Any, job: Job) -> None:
    """Its own files hold `useValuesFromTriggerTime` only for events with a delay."""
    racing = racing_events(job.network)
    for event, element in zip(job.network.events, model.getListOfEvents(), strict=False):
        if event.id in racing and event.values_from_trigger_time and not element.isSetDelay():
            element.createDelay().setMath(to_node(ZERO))


def _never_exactly_zero(formula: Formula, network: Network) -> Formula:
    """Where the two sides part slowly, rounding keeps them equal for a while, and it then finds the root twice."""

    def visit(node: Formula, args: list[Formula]) -> Formula:
        changes = moves(node, network) or not network.rules.keys().isdisjoint(symbols(node))
        if node.op not in ("lt", "leq") or not changes or TIME in args:
            return Formula(node.op, args, node.value)
        return apply("lt", _NEXT_TO_NOTHING if node.op == "lt" else -_NEXT_TO_NOTHING, args[1] - args[0])

    return fold([formula], visit)[0]


def _with_plain_times(trigger: Formula, network: Network) -> Formula:
    """An event that is due at an output time shows in that row only if the time is alone on its side."""
    plain, deadlines = isolate_time(trigger, network.is_positive_constant) or (trigger, [])
    return plain if all(map(network.is_constant, deadlines)) else trigger


def _switching(model: Any) -> list[Any]:
    return list(filter(editing.switches, editing.laws_and_rules(model)))


def _latch_what_it_would_miss(model: Any, job: Job, as_written: Network) -> None:
    network, inlined = job.network, editing.inliner(model)
    events = list(model.getListOfEvents())[: len(network.events)]
    for assignment in (a for event in events for a in event.getListOfEventAssignments() if a.isSetMath()):
        # It brings rules and rates up to date too late for an event at the moment that they switch.
        assignment.setMath(to_node(inlined(assignment)))
    for element, event in zip(events, network.events, strict=True):
        for part, formula in ((element.getDelay(), event.delay), (element.getPriority(), event.priority)):
            if part and formula and Feature.RATE_OF in network.features:  # there it takes every rate for 0
                part.setMath(to_node(editing.in_file_terms(formula, as_written)))
    triggers = [_with_plain_times(inlined(event.getTrigger()), network) for event in events]
    elements = _switching(model)
    formulas = [inlined(element) for element in elements]
    nodes = [node for node in walk(formulas) if node.op in ("if", *STEPPED)]
    unsafe = unsafe_switches(nodes, triggers, network, job.stochastic)
    latches = Latches(model, job)

    def with_steps_latched(condition: Formula) -> Formula:
        """It does not watch a floor in a trigger at all."""
        steps = [n for n in walk([condition]) if n.op in STEPPED and not job.stochastic and moves(n, network)]
        return substitute(condition, {node: latches.stepped(node) for node in steps})

    def visit(node: Formula, args: list[Formula]) -> Formula:
        if switch_of(node) in unsafe and node.op == "if":
            return apply("if", latches.condition(with_steps_latched(node.args[0])), *args[1:])
        if node.op == "if" and not job.stochastic:
            args[0] = off_its_start(args[0], job)
        return latches.stepped(node) if node in unsafe and node.op in STEPPED else Formula(node.op, args, node.value)

    for element, formula in zip(elements, formulas, strict=True):
        if (mended := fold([formula], visit)[0]) is not formula:
            editing.replace_formula(model, element, mended)
    for event, trigger, latch in zip(events, triggers, unsafe_triggers(network, job.stochastic), strict=True):
        watched = with_steps_latched(trigger)
        event.getTrigger().setMath(to_node(latches.condition(watched) if latch else watched))
