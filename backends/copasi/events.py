"""Make events exact under COPASI's direct method."""

from typing import Any

from backends.contract import Job
from backends.formula.tree import Formula, apply, fold, number
from backends.sbml import editing
from backends.sbml.mathml import to_node


def make_events_exact(model: Any, job: Job) -> None:
    for trigger in (event.getTrigger() for event in model.getListOfEvents()):
        trigger.setMath(to_node(fold([editing.formula_of(trigger)], _without_unequal)[0]))
    if any(event.deadlines for event in job.network.events):
        # With nothing left to fire it jumps to the end, past any timed event.
        beats = editing.add_species(model, "heartbeats", 0)
        editing.add_reaction(model, "heartbeat", {}, {beats: 1}, number(1 / job.t_end))


def _without_unequal(node: Formula, args: list[Formula]) -> Formula:
    """COPASI takes `a != b` to hold from the start."""
    if node.op == "neq":
        return apply("or", apply("lt", *args), apply("lt", *reversed(args)))
    return Formula(node.op, args, node.value)
