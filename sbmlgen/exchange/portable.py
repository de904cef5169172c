"""Rewrite a model in the small part of SBML that every simulator's own importer reads alike."""

import dataclasses
import keyword
from collections.abc import Sequence
from typing import Any

import numpy as np

from sbmlgen.base.advice import option
from sbmlgen.base.errors import Refusal, abridge
from sbmlgen.corrections.pitfalls import PORTABLE
from sbmlgen.corrections.rewrite import truth_values_spelt_out
from sbmlgen.engine.contract import Backend
from sbmlgen.formula.analysis import branch_free
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.rounding import off_the_edge
from sbmlgen.formula.tree import Formula, fold, substitute, symbol, symbols, walk
from sbmlgen.network.flat_model import Event, Feature, Network
from sbmlgen.sbml import editing
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import to_node

_KEPT = {
    *(Feature.RATE_RULE, Feature.TIMED_LAW, Feature.EVENT, Feature.EVENT_PRIORITY),
    *(Feature.TIMED_EVENT, Feature.MOVING_DEADLINE, Feature.IRREGULAR_TRIGGER),
}
_RESERVED = {"e", "t", "time", "vol", "V", "pi", "abs", "pow", "exp", "log", "ln", *keyword.kwlist}


def to_portable(
    document: Document, stochastic: bool, keep: Sequence[str] = ()
) -> tuple[str, list[str], dict[str, str]]:
    """One compartment of size 1, counts of items, global parameters, irreversible reactions and nothing to inline.

    `keep` names parameters with rules that must stay although they never change. Returns the SBML, warnings,
    and the new id of each old one.
    """
    network = document.counted if stochastic else document.network
    lacking = [f"{f.value} ({abridge(names, 3)})" for f, names in network.features.items() if f not in _KEPT]
    lacking += [f"the random start of {abridge(network.drawn)}"] if network.drawn else []
    if lacking:
        raise Refusal(f"No portable form exists for {', '.join(lacking)}. Export without {option('portable')}.")
    network = dataclasses.replace(network, outputs={**network.outputs, **{name: network.rules[name] for name in keep}})
    writer = _Writer(_with_tallies(network), stochastic)
    original = document.editable()
    source = original.getModel()
    writer.model.setName(source.getName() or source.getId())
    if source.isSetNotes():
        writer.model.setNotes(source.getNotes())
    if ours := [child for child in _annotations(source) if child.getPrefix() == "sbmlgen"]:
        writer.model.setAnnotation(ours[0])
    if time_unit := source.getUnitDefinition(source.getTimeUnits() or "time"):
        writer.keep_time_unit(time_unit)
    warnings = [
        f"{old} is renamed {new}, since a simulator reserves the name."
        for old, new in writer.ids.items()
        if old in _RESERVED
    ]
    if network.constraints:
        warnings.append(f"Constraints are left out: {abridge(network.constraints)}.")
    if any(reaction.guards or reaction.may_be_negative for reaction in network.reactions):
        warnings.append(
            "Laws are guarded for stochastic runs, which can change the ODE. "
            f"For ODE work, export with {option('method', 'ode')}."
        )
    return str(libsbml().writeSBMLToString(writer.document)), warnings, writer.ids


def _annotations(model: Any) -> list[Any]:
    annotation = model.getAnnotation()
    return [annotation.getChild(i) for i in range(annotation.getNumChildren())] if annotation else []


def remaining_pitfalls(sbml: str, backends: Sequence[Backend], method: str) -> list[str]:
    """What each simulator would still get wrong in a portable file, with this method."""
    document, warnings = Document(sbml, "the export"), []
    for backend in backends:
        able = backend.abilities.get(method) or next(iter(backend.abilities.values()))
        for feature, elements in document.network.features.items():
            if feature not in able.features:
                warnings.append(f"{backend.title}, {abridge(elements)}: It rejects or gets wrong {feature.value}.")
        for pitfall in backend.pitfalls(document):
            if method in pitfall.despite_portable:
                remedy = "" if pitfall.remedy == f"{PORTABLE}." else f" {pitfall.remedy}"
                warnings.append(f"{backend.title}, {pitfall.element}: {pitfall.problem}{remedy}")
    return warnings


def _with_tallies(network: Network) -> Network:
    """Turn each rule that only adds up species into a species that the reactions keep, as GillesPy2 takes no rules."""
    if network.events or network.rate_rules:
        return network
    variables, outputs, reactions = dict(network.variables), dict(network.outputs), list(network.reactions)
    for name, rule in network.outputs.items():
        if name in variables or not _is_sum_of_species(rule, network):
            continue
        zero = dict.fromkeys(network.variables, 0.0) | dict(network.constants)
        steps = [evaluate(rule, zero | dict(r.changes)) - evaluate(rule, zero) for r in network.reactions]
        # COPASI would apply its combinatorial factor to a tally that drops by more than one.
        if all(float(step).is_integer() and step >= -1 for step in steps):
            variables[name], outputs[name] = float(evaluate(rule, zero | dict(network.variables))), symbol(name)
            for j, (reaction, step) in enumerate(zip(reactions, steps, strict=True)):
                if step > 0:
                    reactions[j] = dataclasses.replace(reaction, products={**reaction.products, name: step})
                elif step < 0:
                    reactions[j] = dataclasses.replace(reaction, reactants={**reaction.reactants, name: -step})
    return dataclasses.replace(network, variables=variables, outputs=outputs, reactions=tuple(reactions))


def _is_sum_of_species(rule: Formula, network: Network) -> bool:
    def degree(node: Formula, args: list[float]) -> float:
        if not node.args:
            value = node.value if node.op == "number" else network.constants.get(node.value, 0)
            return np.inf if node.op == "time" or value < 0 else float(node.value in network.variables)
        if node.op == "divide":
            return np.inf if args[1] else args[0]
        return max(args) if node.op == "plus" else sum(args) if node.op == "times" else np.inf

    start = evaluate(rule, {**network.constants, **network.variables})
    return fold([rule], degree)[0] <= 1 and float(start).is_integer()


class _Writer:
    def __init__(self, network: Network, stochastic: bool) -> None:
        self._network, self._stochastic = network, stochastic
        self.document = libsbml().SBMLDocument(3, 1)
        self.model = model = self.document.createModel()
        names = dict.fromkeys([*network.outputs, *network.variables, *network.constants])
        self._taken = {*names, *_RESERVED}
        self.ids = {name: self._new_id(name) if name in _RESERVED or "." in name else name for name in names}
        self._symbols = {symbol(old): symbol(new) for old, new in self.ids.items()}
        model.setId(self._new_id("portable"))
        model.setVolumeUnits("litre")
        model.setTimeUnits("second")
        compartment = model.createCompartment()
        compartment.initDefaults()
        compartment.setId(self._new_id("volume"))
        compartment.setSize(1)
        self._one = self._new_id("one")
        self._add_parameter(self._one, 1.0, constant=True)
        self._add_quantities(compartment.getId())
        for reaction in network.reactions:
            element = model.createReaction()
            element.setId(self._new_id(f"{reaction.reverse_of}_reverse" if reaction.reverse_of else reaction.id))
            element.setReversible(False)
            element.setFast(False)
            editing.set_sides(
                element,
                *({self.ids[s]: n for s, n in side.items()} for side in (reaction.reactants, reaction.products)),
            )
            editing.set_law(model, element, self._law(reaction.smooth_propensity))
        for event in network.events:
            self._add_event(event)
        editing.declare_items(model)

    def keep_time_unit(self, definition: Any) -> None:
        copy = self.model.createUnitDefinition()
        copy.setId("time")
        for part in definition.getListOfUnits():
            unit = copy.createUnit()
            unit.initDefaults()
            unit.setKind(part.getKind())
            unit.setMultiplier(part.getMultiplier() * 10.0 ** part.getScale())
        self.model.setTimeUnits("time")

    def _new_id(self, wanted: str) -> str:
        name = wanted.replace(".", "_").replace(" ", "_")
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def _add_parameter(self, name: str, value: float, *, constant: bool) -> None:
        parameter = self.model.createParameter()
        parameter.setId(name)
        parameter.setConstant(constant)
        parameter.setValue(value)

    def _add_quantities(self, compartment: str) -> None:
        network = self._network
        formulas = [*network.outputs.values(), *network.rate_rules.values(), *(r.law for r in network.reactions)]
        formulas += [f for e in network.events for f in (e.trigger, *e.assignments.values(), e.priority) if f]
        used = set(symbols(*formulas))
        for name, new in self.ids.items():
            ruled = name in network.outputs and name not in network.variables
            if name in network.species or (name in network.outputs and not ruled and name not in network.rate_rules):
                species = self.model.createSpecies()
                species.initDefaults()
                species.setId(new)
                species.setCompartment(compartment)
                species.setHasOnlySubstanceUnits(True)
                species.setInitialAmount(network.variables.get(name, 0.0))
            elif ruled or name in network.variables or name in used:
                value = network.variables.get(name, network.constants.get(name, 0.0))
                self._add_parameter(new, value, constant=name in network.constants)
            if ruled or name in network.rate_rules:
                rule = self.model.createAssignmentRule() if ruled else self.model.createRateRule()
                rule.setVariable(new)
                rule.setMath(to_node(self._plain((network.outputs if ruled else network.rate_rules)[name])))

    def _plain(self, formula: Formula) -> Formula:
        return truth_values_spelt_out(self._renamed(formula))

    def _renamed(self, formula: Formula) -> Formula:
        """In the new ids, and without min and max, which Level 3 Version 1 lacks."""

        def visit(node: Formula, args: list[Formula]) -> Formula:
            if node.op not in ("min", "max"):
                return Formula(node.op, args, node.value)
            slots = [symbol(str(i)) for i in range(len(args))]
            return substitute(branch_free(Formula(node.op, slots), ()) or node, dict(zip(slots, args, strict=True)))

        return substitute(fold([formula], visit)[0], self._symbols)

    def _law(self, law: Formula) -> Formula:
        """GillesPy2 compiles whole numbers and counts as 32-bit integers, unless each first meets a real number."""
        counts = self._network.reacting if self._stochastic else frozenset()
        one, species = symbol(self._one), {symbol(self.ids[name]) for name in self._network.species}

        def visit(node: Formula, args: list[Formula]) -> Formula:
            if node.op == "divide" and not any(n in species for n in walk(args[:1])):
                args[0] = one * args[0]
            return one * node if node in species else Formula(node.op, args, node.value)

        smooth = branch_free(self._network.without_unit_volumes(law), counts)
        plain = self._plain(smooth or law)
        return fold([off_the_edge(plain) if self._stochastic else plain], visit)[0]

    def _add_event(self, event: Event) -> None:
        trigger = self._renamed(event.trigger)
        assignments = {self.ids[name]: self._plain(value) for name, value in event.assignments.items()}
        editing.add_event(
            self.model, self._new_id(event.id), off_the_edge(trigger) if self._stochastic else trigger, assignments
        )
        element = self.model.getEvent(self.model.getNumEvents() - 1)
        element.setUseValuesFromTriggerTime(event.values_from_trigger_time)
        element.getTrigger().setInitialValue(event.initially_true)
        element.getTrigger().setPersistent(event.persistent)
        if event.priority is not None:
            element.createPriority().setMath(to_node(self._plain(event.priority)))
