"""Rewrites that keep a simulator's counts whole: it would otherwise pass them through concentrations."""

from dataclasses import replace
from typing import Any

from sbmlgen.formula.draws import have_draws
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.rounding import is_whole, nearest_whole
from sbmlgen.formula.tree import ONE, Formula, apply, substitute, symbol, symbols
from sbmlgen.network.flat_model import Event, Network
from sbmlgen.sbml import editing
from sbmlgen.sbml.mathml import to_node


def in_unit_volumes(network: Network) -> bool:
    return all(network.constants.get(place) == 1 for place in network.compartments.values())


def write_in_amounts(model: Any, network: Network, *, keep_compartments: bool) -> None:
    """Make every species' id stand for its amount, and unless told otherwise move it to a volume of 1."""
    concentrations = {symbol(name): symbol(name) / symbol(place) for name, place in network.volumes.items()}
    for element in editing.elements_with_math(model):
        formula = editing.formula_of(element)
        read = [symbol(name) for name in symbols(formula) if not editing.is_local(element, name)]
        formula = substitute(formula, {name: concentrations[name] for name in read if name in concentrations})
        place = network.volumes.get(editing.target_of(element))
        formula = formula * symbol(place) if place else formula
        if place and element.getElementName() == "rateRule":  # the network's own includes the change of size
            formula = editing.in_file_terms(network.rate_rules[element.getVariable()], replace(network, volumes={}))
        element.setMath(to_node(formula))
    home = None if keep_compartments else editing.add_compartment(model, "unit_volume")
    for species in model.getListOfSpecies():
        species.setHasOnlySubstanceUnits(True)
        if species.getId() in network.variables and species.getId() not in network.starting_at_random:
            editing.set_start_value(model, species.getId(), network.variables[species.getId()])
        if home:
            species.setCompartment(home)


def watch_assigned_counts(model: Any, network: Network) -> list[str]:
    """Round off what events assign to counts. Returns parameters that turn 1 when a value is no count at all."""
    alarms = []
    for event, element in zip(network.events, model.getListOfEvents(), strict=True):
        checks = []
        for name in _unproven_counts(event, network):
            assignment = element.getEventAssignment(name)
            value = editing.formula_of(assignment)
            if have_draws([event.assignments[name]])[0]:  # each mention would draw again
                continue
            nearest, is_count = nearest_whole(value)
            assignment.setMath(to_node(apply("if", is_count, nearest, value)))
            checks.append(is_count)
        if checks:
            alarms.append(editing.add_parameter(model, "not_a_count", 0))
            alarm = symbol(alarms[-1])
            for check in checks:
                alarm = apply("if", check, alarm, ONE)
            editing.add_assignment(element, alarms[-1], alarm)
    return alarms


def may_assign_fractions(network: Network) -> list[str]:
    """The events whose new counts are not whole by their very shape, as with A = A / 2."""
    whole = network.reacting | {name for name, value in network.constants.items() if float(value).is_integer()}
    return [
        event.id
        for event in network.events
        if not all(
            is_whole(network.without_unit_volumes(event.assignments[name]), whole)
            for name in _unproven_counts(event, network)
        )
    ]


def _unproven_counts(event: Event, network: Network) -> list[str]:
    def is_fixed_count(amount: Formula) -> bool:
        return network.is_constant(amount) and float(evaluate(amount, network.constants)).is_integer()

    return [
        name for name, amount in event.assignments.items() if name in network.reacting and not is_fixed_count(amount)
    ]
