"""Rewrites that keep a simulator's counts whole: it would otherwise pass them through concentrations."""

from typing import Any

from backends.formula.evaluate import evaluate
from backends.formula.rounding import nearest_whole
from backends.formula.tree import ONE, apply, reads_time, substitute, symbol, symbols
from backends.sbml import editing
from backends.sbml.mathml import to_node
from backends.sbml.network import Network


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
        element.setMath(to_node(formula * symbol(place) if place else formula))
    home = None if keep_compartments else editing.add_compartment(model, "unit_volume")
    for species in model.getListOfSpecies():
        species.setHasOnlySubstanceUnits(True)
        if species.getId() in network.variables:
            editing.set_start_value(model, species.getId(), network.variables[species.getId()])
        if home:
            species.setCompartment(home)


def watch_assigned_counts(model: Any, network: Network) -> list[str]:
    """Round off what events assign to counts. Returns parameters that turn 1 when a value is no count at all."""
    alarms = []
    for event, element in zip(network.events, model.getListOfEvents(), strict=True):
        checks = []
        for name, amount in event.assignments.items():
            fixed = set(symbols(amount)) <= network.constants.keys() and not reads_time(amount)
            if name in network.reacting and not (fixed and float(evaluate(amount, network.constants)).is_integer()):
                assignment = element.getEventAssignment(name)
                value = editing.formula_of(assignment)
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
