"""Every run starts at time 0 from the file's own start. These edits make that a later moment of an earlier run."""

from collections.abc import Sequence

from sbmlgen.formula.tree import TIME, reads_time, substitute, symbol
from sbmlgen.sbml import editing
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import to_node

CLOCK_OFFSET = "sbmlgen_clock_offset"


def continued(document: Document, triggers: Sequence[bool] | None, shift_time: bool) -> Document:
    """`triggers` says which held just before. With `shift_time`, the parameter `CLOCK_OFFSET` is added to the time."""
    edited = document.editable()
    if triggers:
        editing.raise_to_level_3(edited)
        for trigger, held in zip(editing.triggers(edited.getModel()), triggers, strict=True):
            trigger.setInitialValue(bool(held))
    model = edited.getModel()
    if shift_time:
        editing.inline_functions(model)
        timed = [element for element in editing.elements_with_math(model) if reads_time(editing.formula_of(element))]
        if timed:
            model.getParameter(editing.add_parameter(model, CLOCK_OFFSET, 0)).setConstant(True)
        for element in timed:
            element.setMath(to_node(substitute(editing.formula_of(element), {TIME: TIME + symbol(CLOCK_OFFSET)})))
    return Document(libsbml().writeSBMLToString(edited), document.origin)


def without_events(document: Document) -> Document:
    if not document.network.events:
        return document
    edited = document.editable()
    edited.getModel().getListOfEvents().clear()
    return Document(libsbml().writeSBMLToString(edited), document.origin)
