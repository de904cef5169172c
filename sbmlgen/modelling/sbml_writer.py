"""Write a draft as SBML."""

import re
from typing import Any
from xml.sax.saxutils import escape

from sbmlgen.base.errors import unknown_name
from sbmlgen.formula.tree import Formula, quantity, symbol
from sbmlgen.modelling.draft import Draft, DraftEvent, DraftReaction, Parameter
from sbmlgen.sbml.annotation import Annotation
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import to_node

LEVELS = {"L3V2": (3, 2), "L3V1": (3, 1), "L2V4": (2, 4)}
SECONDS_PER = {"second": 1, "minute": 60, "hour": 3600}
CITATION = (
    "After Cho, Függer, Hopper, Kushwaha, Nowak and Soubeyran, Distributed Computation with Continual Population "
    "Growth (preprint; journal version in Distributed Computing 35, 547-569). Written by sbmlgen."
)
_READING = "Amounts are whole cells in a volume of 1, and each kinetic law is the reaction's propensity as written."

_DISCRETE_FRAMEWORK, _COMPARTMENT, _MATERIAL_ENTITY, _PROCESS = 295, 290, 240, 375
_KINETIC_CONSTANT, _PARAMETER, _REACTANT, _PRODUCT, _MODIFIER, _RATE_LAW = 9, 2, 10, 11, 19, 1
_MASS_ACTION = {(1,): 141, (1, 1): 143, (2,): 142}


def level_and_version(level: str) -> tuple[int, int]:
    if str(level).upper() not in LEVELS:
        raise unknown_name("SBML level", level, LEVELS)
    return LEVELS[level.upper()]


def to_sbml(draft: Draft, annotation: Annotation, level: str, time_unit: str) -> str:
    if time_unit not in SECONDS_PER:
        raise unknown_name("time unit", time_unit, SECONDS_PER)
    lib = libsbml()
    document = lib.SBMLDocument(*level_and_version(level))
    _Writer(document.createModel(), SECONDS_PER[time_unit]).write(draft, annotation)
    return str(lib.writeSBMLToString(document))


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


class _Writer:
    def __init__(self, model: Any, seconds: int) -> None:
        self._lib, self._model, self._seconds = libsbml(), model, seconds
        self._level_3 = model.getLevel() > 2

    def write(self, draft: Draft, annotation: Annotation) -> None:
        model = self._model
        self._label(model, draft.id, draft.name, _DISCRETE_FRAMEWORK)
        paragraphs = "".join(f"<p>{escape(_printable(note))}</p>" for note in (*draft.notes, _READING, CITATION))
        model.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')
        model.setAnnotation(annotation.to_xml())
        self._define_unit("substance", items=1, times=0)
        self._define_unit("time", items=0, times=1)
        if self._level_3:
            model.setSubstanceUnits("item")
            model.setExtentUnits("item")
            model.setTimeUnits("time")
            model.setVolumeUnits("litre")
        culture = self._label(model.createCompartment(), "culture", "culture", _COMPARTMENT)
        culture.initDefaults()
        culture.setSize(1)
        for name, (label, count) in draft.species.items():
            self._add_species(name, label, count)
        for name, original in draft.aliases.items():
            self._add_species(name, f"{name}, another name for {original}", 0)
            self._add_rule(name, symbol(original))
        for name, parameter in draft.parameters.items():
            self._add_parameter(name, parameter)
        for name, reaction in draft.reactions.items():
            self._add_reaction(name, reaction)
        for name, event in draft.events.items():
            self._add_event(name, event)

    def _label(self, element: Any, name: str, label: str, term: int | None = None) -> Any:
        element.setId(name)
        element.setName(_printable(label))
        if term is not None:
            element.setSBOTerm(term)
        return element

    def _math(self, formula: Formula) -> Any:
        return to_node(formula, units=self._level_3)

    def _define_unit(self, name: str, *, items: int, times: int) -> None:
        definition = self._model.createUnitDefinition()
        definition.setId(name)
        for kind, exponent, size in (
            (self._lib.UNIT_KIND_ITEM, items, 1),
            (self._lib.UNIT_KIND_SECOND, times, self._seconds),
        ):
            if exponent:
                unit = definition.createUnit()
                unit.initDefaults()
                unit.setKind(kind)
                unit.setExponent(exponent)
                unit.setMultiplier(size)

    def _add_species(self, name: str, label: str, count: int) -> None:
        species = self._label(self._model.createSpecies(), name, label, _MATERIAL_ENTITY)
        species.setCompartment("culture")
        species.setInitialAmount(float(count))
        species.setSubstanceUnits("item")
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(False)
        species.setConstant(False)

    def _add_parameter(self, name: str, parameter: Parameter) -> None:
        order = re.fullmatch(r"rate_of_order_(\d+)", parameter.unit)
        if order and not self._model.getUnitDefinition(parameter.unit):
            self._define_unit(parameter.unit, items=1 - int(order[1]), times=-1)
        element = self._label(
            self._model.createParameter(), name, parameter.name, _KINETIC_CONSTANT if order else _PARAMETER
        )
        element.setUnits(parameter.unit)
        element.setConstant(not parameter.set_by_events and parameter.rule is None)
        if parameter.rule is None:
            element.setValue(parameter.value)
        else:
            self._add_rule(name, parameter.rule)

    def _add_rule(self, name: str, formula: Formula) -> None:
        rule = self._model.createAssignmentRule()
        rule.setVariable(name)
        rule.setMath(self._math(formula))

    def _add_reaction(self, name: str, drafted: DraftReaction) -> None:
        reaction = self._label(self._model.createReaction(), name, drafted.name, _PROCESS)
        reaction.setReversible(False)
        reaction.setFast(False)
        sides = (
            (reaction.createReactant, drafted.reactants, _REACTANT),
            (reaction.createProduct, drafted.products, _PRODUCT),
        )
        for create, side, term in sides:
            for species, count in side.items():
                reference = create()
                reference.setSpecies(species)
                reference.setStoichiometry(count)
                reference.setConstant(True)
                reference.setSBOTerm(term)
        for species in drafted.modifiers:
            modifier = reaction.createModifier()
            modifier.setSpecies(species)
            modifier.setSBOTerm(_MODIFIER)
        law = reaction.createKineticLaw()
        law.setMath(self._math(drafted.law))
        law.setSBOTerm(
            _MASS_ACTION.get(tuple(drafted.reactants.values()), _RATE_LAW) if drafted.mass_action else _RATE_LAW
        )

    def _add_event(self, name: str, drafted: DraftEvent) -> None:
        event = self._label(self._model.createEvent(), name, drafted.name)
        event.setUseValuesFromTriggerTime(True)
        trigger = event.createTrigger()
        trigger.setMath(self._math(drafted.trigger))
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
        for target, value in drafted.assignments.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(target)
            assignment.setMath(self._math(quantity(value)))
