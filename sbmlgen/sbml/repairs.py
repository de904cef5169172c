"""Spell out what a file leaves to convention, so that our reader and every simulator take it in the same way."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.formula.draws import DISTRIBUTIONS, draw, have_draws
from sbmlgen.formula.tree import TIME, ZERO, Formula, apply, symbol, symbols, walk
from sbmlgen.sbml import editing
from sbmlgen.sbml.algebraic_rules import solve_linear_rules
from sbmlgen.sbml.library import errors_in
from sbmlgen.sbml.mathml import to_node


def repair(document: Any, origin: str) -> Iterator[str]:
    """Edit the document. Yields a notice for each repair that assumes something, and "" for each that does not."""
    if document.getLevel() < 2:
        _convert(document, origin, 2, 4)
        yield ""
    yield from _fill_in_reactions(document.getModel(), origin)
    yield from _drop_what_has_no_formula(document.getModel())
    yield from _replace_stand_in_functions(document, origin)
    yield from ("" for _ in solve_linear_rules(document.getModel()))
    yield from _set_times_of_delayed_events(document.getModel())


def _convert(document: Any, origin: str, level: int, version: int) -> None:
    if (document.getLevel(), document.getVersion()) < (level, version):  # noqa: SIM102
        if not document.setLevelAndVersion(level, version, False):
            reason = next(iter(errors_in(document)), "libSBML gave no reason")
            raise InputError(f"{origin} cannot be converted to SBML Level {level}, {reason}. Repair the file.")


def _fill_in_reactions(model: Any, origin: str) -> Iterator[str]:
    lawless: list[str] = []
    unnumbered: list[str] = []
    for reaction in (model.getReaction(i) for i in range(model.getNumReactions())):
        if not (reaction.isSetKineticLaw() and reaction.getKineticLaw().isSetMath()):
            editing.set_law(model, reaction, ZERO)
            lawless.append(reaction.getId())
        for reference in sum(editing.references(reaction), []) if model.getLevel() > 2 else ():
            name = reference.getId()
            if not (
                reference.isSetStoichiometry()
                or name
                and (model.getInitialAssignment(name) or model.getAssignmentRule(name))
            ):
                reference.setStoichiometry(1)
                unnumbered.append(reaction.getId())
    if len(lawless) == model.getNumReactions() > 0 and not model.getNumRules() + model.getNumEvents():
        raise InputError(f"No reaction of {origin} has a kinetic law, so it has no time course. Add the laws.")
    if lawless:
        yield f"These reactions have no kinetic law, so they never fire: {abridge(lawless)}."
    if unnumbered:
        yield f"The file leaves stoichiometries out; using 1 in {abridge(dict.fromkeys(unnumbered))}."


def _drop_what_has_no_formula(model: Any) -> Iterator[str]:
    """Level 3 Version 2 allows such elements, and gives them no effect."""
    holders = [*model.getListOfRules(), *model.getListOfInitialAssignments(), *model.getListOfConstraints()]
    empty = [holder for holder in holders if not holder.isSetMath()]
    for event in model.getListOfEvents():
        if not (event.isSetTrigger() and event.getTrigger().isSetMath()):
            empty.append(event)
        else:
            parts = [event.getPriority(), event.getDelay(), *event.getListOfEventAssignments()]
            empty += [part for part in parts if part is not None and not part.isSetMath()]
    for element in empty:
        element.removeFromParentAndDelete()
        yield ""


def _stands_for(function: Any) -> str | None:
    """ "rateOf" or a distribution's name, for a function whose annotation says that its body is only a stand-in."""
    annotation = function.getAnnotationString()
    if "sbml.org/annotations/symbols" in annotation and "Derivative" in annotation:
        return "rateOf"
    if "sbml.org/annotations/distribution" not in annotation:
        return None
    found = re.search(r"""definition=["'][^"']*/([^"'/]+)["']""", annotation)
    name = re.sub(r"truncated|distribution|continuous|[^a-z]", "", found[1].lower()) if found else ""
    return {"chisquared": "chisquare"}.get(name, name)


def _replace_stand_in_functions(document: Any, origin: str) -> Iterator[str]:
    """COPASI and iBioSim write a random draw as a function that gives its mean, and rateOf as one that gives NaN."""
    functions = document.getModel().getListOfFunctionDefinitions()
    meanings = {function.getId(): meaning for function in functions if (meaning := _stands_for(function)) is not None}

    def replaced(node: Formula, args: list[Formula]) -> Formula:
        if node.op != "call" or node.value not in meanings:
            return Formula(node.op, args, node.value)
        try:
            return apply("rateOf", *args) if meanings[node.value] == "rateOf" else draw(meanings[node.value], *args)
        except (KeyError, TypeError):
            raise InputError(
                f"{origin} marks {node.value!r} as a random draw of a kind that is not known. "
                f"Use one of: {', '.join(DISTRIBUTIONS)}."
            ) from None

    def is_called(element: Any) -> bool:
        return any(node.op == "call" and node.value in meanings for node in walk([editing.formula_of(element)]))

    if not meanings:
        return
    elements = [*functions, *editing.elements_with_math(document.getModel())]
    if not any(meanings.keys() & set(re.findall(r"(\w+)\(", editing.formula_text(element))) for element in elements):
        return
    _convert(document, origin, 3, 2)
    editing.inline_functions(document.getModel(), keep=meanings)
    model = document.getModel()
    for element in filter(is_called, list(editing.elements_with_math(model))):
        formula = _each_call_anew(editing.formula_of(element), replaced)
        if have_draws([formula])[0]:
            editing.enable_draws(document)
        element.setMath(to_node(formula))
    for name in meanings:
        model.removeFunctionDefinition(name)
    yield ""


def _each_call_anew(node: Formula, visit: Callable[[Formula, list[Formula]], Formula]) -> Formula:
    """Unlike `fold`, this visits equal calls one by one, as each is a draw of its own."""
    return visit(node, [_each_call_anew(arg, visit) for arg in node.args])


def _set_times_of_delayed_events(model: Any) -> Iterator[str]:
    """MobsPy and iBioSim write "at time T" as a trigger that is true from the start, and the delay T."""
    for event in [event for event in model.getListOfEvents() if event.isSetDelay()]:
        trigger, delay = event.getTrigger(), editing.formula_of(event.getDelay())
        values = [editing.formula_of(assignment) for assignment in event.getListOfEventAssignments()]
        read_early = [
            value for value in values if event.getUseValuesFromTriggerTime() and not _is_constant(model, value)
        ]
        always = editing.formula_text(trigger) == "true" and not trigger.getInitialValue()
        if not always or not _is_constant(model, delay) or have_draws([delay])[0]:
            continue
        for assignment, value in zip(event.getListOfEventAssignments(), values, strict=True):
            if value in read_early:
                assignment.setMath(to_node(symbol(_value_at_the_start(model, event, value))))
        trigger.setMath(to_node(apply("leq", delay, TIME)))
        event.unsetDelay()
        yield ""


def _value_at_the_start(model: Any, event: Any, value: Formula) -> str:
    name = editing.add_parameter(model, f"{event.getId() or 'event'}_value", 0)
    model.getParameter(name).setConstant(True)
    editing.add_initial_assignment(model, name, value)
    return name


def _is_constant(model: Any, formula: Formula) -> bool:
    parameters = map(model.getParameter, symbols(formula))
    return TIME not in walk([formula]) and all(parameter and parameter.getConstant() for parameter in parameters)
