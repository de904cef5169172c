"""Make events and piecewise laws exact in COPASI."""

import functools
import re
from typing import Any

from backends.contract import Job
from backends.copasi.latches import back_up, latch_conditions, latch_floors, mark_triggers
from backends.formula.rounding import margin
from backends.formula.tree import (
    COMPARISONS,
    ONE,
    Formula,
    apply,
    fold,
    number,
    reads_time,
    substitute,
    symbol,
    symbols,
)
from backends.sbml import editing
from backends.sbml.mathml import to_node
from backends.sbml.rewrite import Rewritten, prioritise_as_listed
from backends.sbml.switches import STEPPED

_MISREAD = re.compile(r"--|-\(-|%|\b(rem|quotient)\(")  # as libSBML prints them


def make_events_exact(source: Rewritten, job: Job) -> None:
    for element in editing.laws_and_rules(source.model):
        if _MISREAD.search(editing.formula_text(element)):
            element.setMath(to_node(editing.formula_of(element)))
    # It brings rules up to date too late for an event that another has set off.
    _inline_rules(
        source.model, [a for event in source.model.getListOfEvents() for a in event.getListOfEventAssignments()]
    )
    mark_triggers(source.model, job.network)
    latching = latch_conditions(source.document) if job.network.events or not job.stochastic else []
    _inline_rules(source.model, editing.triggers(source.model))
    if not job.stochastic:
        back_up(source.model, latching, job.network)
        latch_floors(source.document)
    if source.model.getNumEvents() > 1:  # without priorities, it hangs when one event sets off two others
        prioritise_as_listed(source)
    model = source.model
    for element in [*editing.laws_and_rules(model), *editing.triggers(model)] if job.stochastic else ():
        if re.search(r"[<>=]|floor|ceil", editing.formula_text(element)):
            element.setMath(to_node(off_the_edge(editing.formula_of(element))))
    if job.stochastic and any(event.deadlines for event in job.network.events):
        # With nothing left to fire it jumps to the end, past any timed event.
        beats = editing.add_species(model, "heartbeats", 0)
        editing.add_reaction(model, "heartbeat", {}, {beats: 1}, number(1 / job.t_end))


def _inline_rules(model: Any, elements: list[Any]) -> None:
    rules = {r.getVariable(): r for r in model.getListOfRules() if r.isAssignment() and r.isSetMath()}

    def inlined(element: Any) -> Formula:
        formula = editing.formula_of(element)
        return substitute(formula, {symbol(name): meaning(name) for name in symbols(formula) if name in rules})

    @functools.cache
    def meaning(name: str) -> Formula:
        return inlined(rules[name])

    for element in elements:
        if element.isSetMath():
            element.setMath(to_node(inlined(element)))


def off_the_edge(formula: Formula) -> Formula:
    """COPASI finds comparisons as roots, and errs when a count sits exactly on one. Move each root just aside."""
    return fold([formula], _move_root)[0]


def _move_root(node: Formula, args: list[Formula]) -> Formula:
    if node.op in STEPPED:  # at exactly 0, its root would hide those of timed events
        return apply(node.op, args[0] + (1e-100 if node.op == "floor" else -1e-100))
    if node.op not in COMPARISONS or reads_time(node):
        return Formula(node.op, args, node.value)
    gap, slack = args[1] - args[0], margin(*args)
    if node.op in ("lt", "neq"):
        return apply("lt", slack, gap if node.op == "lt" else apply("abs", gap))
    # After an event, it takes a root that has shrunk by 15 digits for zero. So scale this one to about 1.
    return apply(
        "lt", 0, apply("tanh", ONE + (gap if node.op == "leq" else apply("negate", apply("abs", gap))) / slack)
    )
