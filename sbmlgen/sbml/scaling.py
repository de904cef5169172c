"""Turn a model in moles, or any other unit of amount, into the same model in particles."""

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.errors import Refusal, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import apply, number, substitute, symbol, symbols
from sbmlgen.network.counting import nearly_whole
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.editing import declare_items, elements_with_math, formula_of, is_local, set_start_value, target_of
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import to_node
from sbmlgen.sbml.units import EXTENT

MAX_ROUNDING = 0.01


def in_particles(document: Document, particles_per_unit: float) -> Document:
    """Every amount, and every reaction rate, multiplied by `particles_per_unit`."""
    network = document.network
    units = {network.units.get(name, "item") for name in network.species}
    if len(units) > 1:
        raise Refusal(
            f"The model's species are in several units ({abridge(sorted(units))}), so one number of particles per "
            "unit cannot fit them all. Give them the same unit."
        )
    if units and (extent := network.units.get(EXTENT, min(units))) not in units:
        notice(f"The file gives the reaction extent in {extent}, but simulators apply it in the species' {min(units)}.")

    def in_whole_particles(name: str, verb: str, amount: float) -> float:
        particles = amount * particles_per_unit
        if name not in network.reacting or not abs(particles - np.rint(particles)) <= MAX_ROUNDING * particles:
            return particles
        if not nearly_whole(particles):
            notice(f"{name} {verb} {particles:.10g} particles, which is rounded to {round(particles)}.")
        return float(values.rounded(particles))

    edited = document.editable()
    model = edited.getModel()
    scaled = {*network.species, *(reaction.id for reaction in network.reactions)}
    for element in elements_with_math(model):
        formula = formula_of(element)
        names = [name for name in symbols(formula) if name in scaled and not is_local(element, name)]
        quantities = [quantity for name in names for quantity in (symbol(name), apply("rateOf", symbol(name)))]
        formula = substitute(formula, {quantity: quantity / particles_per_unit for quantity in quantities})
        is_amount = element.getElementName() == "kineticLaw" or target_of(element) in scaled
        element.setMath(to_node(formula * particles_per_unit if is_amount else formula))
    for name in network.species:
        if name in network.variables and name not in network.starting_at_random:
            set_start_value(model, name, in_whole_particles(name, "starts at", network.variables[name]))
    for event, element in zip(network.events, model.getListOfEvents(), strict=True):
        for name, amount in event.assignments.items():
            if name in network.reacting and network.is_constant(amount):
                count = number(in_whole_particles(name, "is set to", float(evaluate(amount, network.constants))))
                value = count / symbol(network.volumes[name]) if name in network.volumes else count
                element.getEventAssignment(name).setMath(to_node(value))
    declare_items(model)
    return Document(libsbml().writeSBMLToString(edited), document.origin)
