"""A COPASI model as SBML: COPASI's own export, with what that would drop or change carried past it."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from sbmlgen.formula.tree import Formula, number, symbol
from sbmlgen.sbml.editing import add_initial_assignment, add_parameter, elements_with_math, formula_text, fresh_id
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import to_node
from sbmlgen.sbml.pasted_text import in_ascii

from .infix import REFERENCE, exportable

_CARRIED = re.compile(
    r"Vector=Metabolites\[.*\],Reference=(InitialConcentration|InitialParticleNumber|Rate|ParticleNumberRate)>$"
    r"|Vector=Reactions\[.*\],Reference=ParticleFlux>$"
    r"|,Reference=(Initial Time|Avogadro Constant|Quantity Conversion Factor)>$"
)


def entities(model: Any) -> list[Any]:
    return [*model.getCompartments(), *model.getMetabolites(), *model.getModelValues()]


def sbml_ids(model: Any) -> dict[str, str]:
    """By COPASI's keys. An export sets them."""
    return {part.getKey(): part.getSBMLId() for part in (*entities(model), *model.getReactions(), *model.getEvents())}


def _expressions(model: Any) -> Iterator[tuple[str, Callable[[str], Any], bool]]:
    """Each with its setter, and whether it is for the start."""
    for entity in entities(model):
        yield entity.getExpression(), entity.setExpression, False
        yield entity.getInitialExpression(), entity.setInitialExpression, True
    for event in model.getEvents():
        yield event.getTriggerExpression(), event.setTriggerExpression, False
        yield event.getDelayExpression(), event.setDelayExpression, False
        for assignment in event.getAssignments():
            yield assignment.getExpression(), assignment.setExpression, False


def _parameter(model: Any, name: str) -> Any:
    while not (made := model.createModelValue(name, 1.0)):
        name += "_"
    return made


def _name_ids(model: Any) -> None:
    """A name that is fit for an id becomes one first. Otherwise X* may get the id X, and X the id X_0."""
    parts = [*entities(model), *model.getReactions()]
    taken = {part.getSBMLId() for part in (model, *parts, *model.getEvents())}
    for part in parts:
        if (
            not part.getSBMLId()
            and re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name := part.getObjectName())
            and name not in taken
        ):
            part.setSBMLId(name)
            taken.add(name)
    for part in (part for part in parts if not part.getSBMLId() and not part.getObjectName().isascii()):
        # The export would give α no id at all.
        name = re.sub(r"[^A-Za-z0-9_]+|^(?=[0-9])", "_", "".join(map(in_ascii, part.getObjectName())))
        while name in taken:
            name += "_"
        part.setSBMLId(name)
        taken.add(name)


def as_sbml(data: Any) -> str:
    """This leaves the model in `data`, and the library of functions, fit for nothing else."""
    model = data.getModel()
    _name_ids(model)
    priorities = [
        (event, _parameter(model, "carried priority")) for event in model.getEvents() if event.getPriorityExpression()
    ]
    for event, carrier in priorities:
        carrier.setStatus(carrier.Status_ASSIGNMENT)
        carrier.setExpression(event.getPriorityExpression())
        event.setPriorityExpression("")
    carried: dict[tuple[str, bool], Any] = {}
    for text, replace, at_start in list(_expressions(model)):

        def carry(found: re.Match[str], at_start: bool = at_start) -> str:
            if not _CARRIED.search(found[0]):
                return found[0]
            if (key := (found[0], at_start)) not in carried:
                carried[key] = _parameter(model, f"carried {len(carried)}")
            value = carried[key].getInitialValueReference() if at_start else carried[key].getValueReference()
            return f"<{value.getCN().getString()}>"

        if (mended := exportable(re.sub(REFERENCE, carry, text))) != text:
            replace(mended)
    if not (sbml := _exported(data)):
        return sbml
    document = libsbml().readSBMLFromString(sbml)
    exported = document.getModel()
    # The export makes a local parameter global if an expression reads it, and forgets this attribute.
    promoted = [parameter for parameter in exported.getListOfParameters() if not parameter.isSetConstant()]
    if not (priorities or carried or promoted):
        return sbml
    for parameter in promoted:
        parameter.setConstant(True)
    meanings = {
        carrier.getSBMLId(): to_node(_meaning(data, exported, reference, at_start), units=False)
        for (reference, at_start), carrier in carried.items()
    }
    for event, carrier in priorities:
        exported.getEvent(event.getSBMLId()).createPriority().setMath(exported.getRule(carrier.getSBMLId()).getMath())
        exported.removeRule(carrier.getSBMLId())
    _inline(exported, meanings)
    for carrier in (*carried.values(), *(carrier for _, carrier in priorities)):
        exported.removeParameter(carrier.getSBMLId())
    return str(libsbml().writeSBMLToString(document))


def _exported(data: Any) -> str:
    import COPASI

    for function in COPASI.CRootContainer.getFunctionList().loadedFunctions():
        if (mended := exportable(function.getInfix())) != function.getInfix():
            function.setInfix(mended)
    data.getModel().compileIfNecessary()
    try:
        return str(data.exportSBMLToString(3, 1))
    except Exception:  # the binding raises a bare Exception
        return ""


def _meaning(data: Any, exported: Any, reference: str, at_start: bool) -> Formula:
    import COPASI

    model, value = data.getModel(), data.getObject(COPASI.CCommonName(reference[1:-1]))
    kind, per_unit = value.getObjectName(), model.getQuantity2NumberFactor()
    constants = {"Initial Time": 0, "Avogadro Constant": model.getAvogadro(), "Quantity Conversion Factor": per_unit}
    if kind in constants:
        return number(constants[kind])
    name = sbml_ids(model)[value.getObjectParent().getKey()]
    if kind == "ParticleFlux":
        return symbol(name) * per_unit
    species = exported.getSpecies(name)
    own, place = symbol(name), symbol(species.getCompartment())
    amount, concentration = (own, own / place) if species.getHasOnlySubstanceUnits() else (own * place, own)
    if kind.startswith("Initial"):
        start = concentration if kind == "InitialConcentration" else amount * per_unit
        if at_start:
            return start
        kept = add_parameter(exported, f"{name}_{kind}", 0)
        exported.getParameter(kept).setConstant(True)
        add_initial_assignment(exported, kept, start)
        return symbol(kept)
    rate, growth = (Formula("call", [node], _rate_function(exported)) for node in (own, place))
    if not species.getHasOnlySubstanceUnits():  # the export writes concentrations only if no volume changes
        return rate if kind == "Rate" else rate * place * per_unit
    return (rate - concentration * growth) / place if kind == "Rate" else rate * per_unit


def _rate_function(exported: Any) -> str:
    """Level 3 Version 1 has no rateOf, so it is a function with an annotation, as in COPASI's own export."""
    for function in exported.getListOfFunctionDefinitions():
        if "wiki/Derivative" in function.getAnnotationString():
            return str(function.getId())
    name = fresh_id(exported, "rateOf")
    function = exported.createFunctionDefinition()
    function.setId(name)
    function.setMath(libsbml().parseL3Formula("lambda(a, NaN)"))
    function.setAnnotation(
        '<symbols xmlns="http://sbml.org/annotations/symbols" definition="http://en.wikipedia.org/wiki/Derivative"/>'
    )
    return name


def _inline(exported: Any, meanings: dict[str, Any]) -> None:
    def replaced(node: Any) -> Any:
        if node.isName() and node.getName() in meanings:
            return meanings[node.getName()].deepCopy()
        copy = node.deepCopy()
        for name, meaning in meanings.items():
            copy.replaceArgument(name, meaning)
        return copy

    for element in elements_with_math(exported):
        if element.isSetMath() and any(name in formula_text(element) for name in meanings):
            element.setMath(replaced(element.getMath()))
