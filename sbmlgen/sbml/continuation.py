"""Every run starts at time 0 from the file's own start. These edits make that a later moment of an earlier run."""

from collections.abc import Sequence
from dataclasses import dataclass

from sbmlgen.formula.tree import TIME, apply, number, reads_time, substitute, symbol
from sbmlgen.sbml import editing
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import to_node

CLOCK_OFFSET = "sbmlgen_clock_offset"


@dataclass(frozen=True)
class Triggered:
    """The state of an event at the end of a run."""

    held: bool  # so that it must become false before the event can fire again
    held_for: float = 0.0  # a time for which it still counts as true, since rounding could let it fire twice
    pending: bool = False  # its delay has not passed


def counters_of(event: int) -> tuple[str, str]:
    """The ids that count how often an event was carried out, and, if it has a delay, how often it was triggered."""
    return f"sbmlgen_event_{event}_done", f"sbmlgen_event_{event}_triggered"


def continued(
    document: Document, triggers: Sequence[Triggered] | None, shift_time: bool, counting: bool = False
) -> Document:
    """With `shift_time`, `CLOCK_OFFSET` is added to the time. With `counting`, each event gets its `counters_of`."""
    edited = document.editable()
    if triggers or counting:
        editing.raise_to_level_3(edited)
    model = edited.getModel()
    if shift_time:
        editing.inline_functions(model)
        timed = [element for element in editing.elements_with_math(model) if reads_time(editing.formula_of(element))]
        if timed:
            model.getParameter(editing.add_parameter(model, CLOCK_OFFSET, 0)).setConstant(True)
        for element in timed:
            element.setMath(to_node(substitute(editing.formula_of(element), {TIME: TIME + symbol(CLOCK_OFFSET)})))
    for trigger, state in zip(editing.triggers(model), triggers or (), strict=False):
        trigger.setInitialValue(state.held)
        if state.held_for and trigger.isSetMath():
            early = apply("lt", TIME, number(state.held_for))
            trigger.setMath(to_node(apply("or", editing.formula_of(trigger), early)))
    for i, event in enumerate(list(model.getListOfEvents()) if counting else ()):
        counted = [event]
        if event.isSetDelay():
            counted.append(twin := model.createEvent())
            twin.setTrigger(event.getTrigger())
            twin.getTrigger().unsetMetaId()
            twin.getTrigger().setPersistent(True)
            twin.setUseValuesFromTriggerTime(True)
        for each, name in zip(counted, counters_of(i), strict=False):
            editing.add_assignment(each, editing.add_parameter(model, name, 0), symbol(name) + 1)
    return Document(libsbml().writeSBMLToString(edited), document.origin)


def without_events(document: Document) -> Document:
    if not document.network.events:
        return document
    edited = document.editable()
    edited.getModel().getListOfEvents().clear()
    return Document(libsbml().writeSBMLToString(edited), document.origin)
