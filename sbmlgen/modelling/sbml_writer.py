"""Write a draft as SBML."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any
from xml.sax.saxutils import escape

from sbmlgen.base.errors import unknown_name
from sbmlgen.formula.tree import Formula, quantity, reads_time, substitute, symbol, symbols, walk
from sbmlgen.modelling.draft import Draft, DraftEvent, DraftReaction, Parameter, product
from sbmlgen.modelling.vessel import Vessel
from sbmlgen.sbml.annotation import Annotation
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import to_node
from sbmlgen.sbml.thinning import define_function
from sbmlgen.sbml.units import CELLS_PER_OD_ID, COUNTED_MASS, SIMPLE_CHEMICAL

LEVELS = {"L3V2": (3, 2), "L3V1": (3, 1), "L2V4": (2, 4)}
CITATION = (
    "After Cho, Függer, Hopper, Kushwaha, Nowak and Soubeyran, Distributed Computation with Continual Population "
    "Growth (preprint; journal version in Distributed Computing 35, 547-569). Written by sbmlgen."
)
_READING = "Amounts are whole cells in a volume of {}, and each kinetic law is the reaction's propensity as written."

_DISCRETE_FRAMEWORK, _COMPARTMENT, _MATERIAL_ENTITY, _PROCESS = 295, 290, 240, 375
_KINETIC_CONSTANT, _PARAMETER, _REACTANT, _PRODUCT, _MODIFIER, _RATE_LAW = 9, 2, 10, 11, 19, 1
_MASS_ACTION = {(1,): 141, (1, 1): 143, (2,): 142}


def level_and_version(level: str) -> tuple[int, int]:
    if str(level).upper() not in LEVELS:
        raise unknown_name("SBML level", level, LEVELS)
    return LEVELS[level.upper()]


def to_sbml(draft: Draft, annotation: Annotation, level: str, vessel: Vessel) -> str:
    """`draft` is as `per_volume` gives it."""
    lib = libsbml()
    document = lib.SBMLDocument(*level_and_version(level))
    _Writer(document.createModel(), vessel).write(draft, annotation)
    return str(lib.writeSBMLToString(document))


def add_to_model(
    model: Any, draft: Draft, in_file_terms: Callable[[Formula], Formula], sizes: Mapping[str, str]
) -> None:
    """Add what a draft has beyond the species of somebody else's model, whose units are its own.

    `sizes` names the compartment of each species whose id stands for a concentration.
    """
    writer = _Writer(model, Vessel(), in_file_terms)
    if draft.resource:
        writer.add_species(
            draft.resource, *draft.species[draft.resource], model.getSpecies(draft.cells[0]).getCompartment()
        )
    parameters = {name: replace(parameter, unit="") for name, parameter in draft.parameters.items()}

    def as_assigned(name: str, amount: Any) -> Any:
        return amount / symbol(sizes[name]) if name in sizes else amount

    events = {
        key: replace(e, assignments={n: as_assigned(n, x) for n, x in e.assignments.items()})
        for key, e in draft.events.items()
    }
    writer.add_dynamics(replace(draft, parameters=parameters, events=events))


def per_volume(draft: Draft, vessel: Vessel) -> Draft:
    """Rate constants as a laboratory states them. The laws divide by the volume, and so come to the same."""
    if (millilitres := vessel.millilitres) is None:
        return draft
    parameters, scales = dict(draft.parameters), {}
    for name, parameter in draft.parameters.items():
        if parameter.order not in (None, 1) and parameter.value is not None and (power := (parameter.order or 0) - 1):
            parameters[name] = replace(parameter, value=parameter.value * millilitres**power, per_volume=True)
            scales[name] = power

    def diluted(name: str) -> Formula:
        volume = product(*["culture"] * abs(scales[name]))
        return symbol(name) / volume if scales[name] > 0 else symbol(name) * volume

    def assigned(name: str, value: Any) -> Any:
        return (
            quantity(value.value[0] * millilitres ** scales[name], parameters[name].unit_id)
            if name in scales
            else value
        )

    density = Parameter("cells per mL at an OD of 1", vessel.cells_per_od, "density")
    parameters[draft.claim(CELLS_PER_OD_ID, "parameter")] = density
    laws = {symbol(name): diluted(name) for name in scales}
    return replace(
        draft,
        parameters=parameters,
        reactions={key: replace(r, law=substitute(r.law, laws)) for key, r in draft.reactions.items()},
        events={
            key: replace(
                e,
                trigger=substitute(e.trigger, laws),
                assignments={n: assigned(n, x) for n, x in e.assignments.items()},
            )
            for key, e in draft.events.items()
        },
    )


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


class _Writer:
    def __init__(self, model: Any, vessel: Vessel, in_file_terms: Callable[[Formula], Formula] | None = None) -> None:
        self._lib, self._model, self._vessel, self._in_file_terms = libsbml(), model, vessel, in_file_terms
        self._level_3 = model.getLevel() > 2

    def write(self, draft: Draft, annotation: Annotation) -> None:
        model = self._model
        self._label(model, draft.id, draft.name, _DISCRETE_FRAMEWORK)
        millilitres = self._vessel.millilitres
        reading = _READING.format(f"{millilitres:g} mL" if millilitres else 1)
        paragraphs = "".join(f"<p>{escape(_printable(note))}</p>" for note in (*draft.notes, reading, CITATION))
        model.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')
        model.setAnnotation(annotation.to_xml())
        self._define_unit("substance", items=1, times=0)
        self._define_unit("time", items=0, times=1)
        if millilitres:
            self._define_unit("volume", items=0, times=0, volumes=1)
            self._define_unit("density", items=1, times=0, volumes=-1)
        if self._level_3:
            model.setSubstanceUnits("item")
            model.setExtentUnits("item")
            model.setTimeUnits("time")
            model.setVolumeUnits("volume" if millilitres else "litre")
        culture = self._label(model.createCompartment(), "culture", "culture", _COMPARTMENT)
        culture.initDefaults()
        culture.setSize(millilitres or 1)
        if millilitres:
            culture.setUnits("volume")
        if draft.weighed:
            self._define_unit(COUNTED_MASS, items=0, times=0, masses=1)
        for name, (label, count) in draft.species.items():
            self.add_species(name, label, count, chemical=name in draft.chemicals, unit=draft.unit_of(name))
        for name, original in draft.aliases.items():
            self.add_species(name, f"{name}, another name for {original}", 0)
            self._add_rule(name, symbol(original))
        self.add_dynamics(draft)

    def add_dynamics(self, draft: Draft) -> None:
        assigned = (value for event in draft.events.values() for value in event.assignments.values())
        if any(node.op == "call" for node in walk(value for value in assigned if isinstance(value, Formula))):
            define_function(self._model)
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
        if self._in_file_terms:
            return to_node(self._in_file_terms(formula), units=False)
        return to_node(formula, units=self._level_3)

    def _define_unit(self, name: str, *, items: int, times: int, volumes: int = 0, masses: int = 0) -> None:
        definition = self._model.createUnitDefinition()
        definition.setId(name)
        for kind, exponent, size in (
            (self._lib.UNIT_KIND_ITEM, items, 1),
            (self._lib.UNIT_KIND_SECOND, times, self._vessel.seconds or 1),
            (self._lib.UNIT_KIND_LITRE, volumes, 1e-3),
            (self._lib.UNIT_KIND_GRAM, masses, 1e-18),
        ):
            if exponent:
                unit = definition.createUnit()
                unit.initDefaults()
                unit.setKind(kind)
                unit.setExponent(exponent)
                unit.setMultiplier(size)

    def add_species(
        self, name: str, label: str, count: float, place: str = "culture", *, chemical: bool = False, unit: str = "item"
    ) -> None:
        species = self._label(
            self._model.createSpecies(), name, label, SIMPLE_CHEMICAL if chemical else _MATERIAL_ENTITY
        )
        species.setCompartment(place)
        species.setInitialAmount(float(count))
        if not self._in_file_terms:
            species.setSubstanceUnits(unit)
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(False)
        species.setConstant(False)

    def _add_parameter(self, name: str, parameter: Parameter) -> None:
        order = parameter.order
        if order is not None and not self._model.getUnitDefinition(parameter.unit_id):
            self._define_unit(parameter.unit_id, items=1 - order, times=-1, volumes=(order - 1) * parameter.per_volume)
        element = self._label(
            self._model.createParameter(), name, parameter.name, _PARAMETER if order is None else _KINETIC_CONSTANT
        )
        element.setUnits(parameter.unit_id)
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
        event.setUseValuesFromTriggerTime(drafted.priority is None)
        if drafted.priority is not None and self._level_3:
            event.createPriority().setMath(self._math(quantity(drafted.priority)))
        trigger = event.createTrigger()
        trigger.setMath(self._math(drafted.trigger))
        trigger.setInitialValue(False)
        # A condition with a time in it must still hold after what comes first at that time.
        trigger.setPersistent(
            drafted.priority is None or not (reads_time(drafted.trigger) and symbols(drafted.trigger))
        )
        for target, value in drafted.assignments.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(target)
            assignment.setMath(self._math(value if isinstance(value, Formula) else quantity(value)))
