"""Make events and piecewise laws exact under COPASI's direct method."""

from typing import Any

from backends.contract import Job
from backends.formula.tree import COMPARISONS, Formula, apply, fold, number, reads_time
from backends.sbml import editing
from backends.sbml.mathml import to_node


def make_conditions_exact(model: Any, job: Job) -> None:
    for element in editing.elements_with_math(model):
        if editing.compares(element) and element.getElementName() != "initialAssignment":
            element.setMath(to_node(off_the_edge(editing.formula_of(element))))
    if any(event.deadlines for event in job.network.events):
        # With nothing left to fire it jumps to the end, past any timed event.
        beats = editing.add_species(model, "heartbeats", 0)
        editing.add_reaction(model, "heartbeat", {}, {beats: 1}, number(1 / job.t_end))


def off_the_edge(formula: Formula) -> Formula:
    """COPASI finds comparisons as roots, and errs when a count sits exactly on one. Move each root just aside."""
    return fold([formula], _move_root)[0]


def _move_root(node: Formula, args: list[Formula]) -> Formula:
    if node.op not in COMPARISONS or reads_time(node):
        return Formula(node.op, args, node.value)
    gap, margin = args[1] - args[0], (apply("abs", args[0]) + apply("abs", args[1])) * 1e-15 + 1e-100
    if node.op in ("lt", "leq"):
        return apply("lt", margin if node.op == "lt" else apply("negate", margin), gap)
    return apply("lt", *(apply("abs", gap), margin)[:: 1 if node.op == "eq" else -1])
