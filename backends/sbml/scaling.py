"""Turn a model in moles, or any other unit of amount, into the same model in particles."""

from backends.errors import Refusal
from backends.feedback import notice
from backends.formula.tree import substitute, symbol, symbols
from backends.sbml.counting import nearly_whole
from backends.sbml.document import Document
from backends.sbml.editing import declare_items, elements_with_math, formula_of, set_start_value
from backends.sbml.library import libsbml
from backends.sbml.mathml import to_node
from backends.sbml.units import EXTENT

MAX_ROUNDING = 0.01


def in_particles(document: Document, particles_per_unit: float) -> Document:
    """Every amount, and every reaction rate, multiplied by `particles_per_unit`."""
    network = document.network
    units = {network.units.get(name, "item") for name in network.species}
    if len(units | {network.units.get(EXTENT, min(units, default="item"))}) > 1:
        raise Refusal(
            "The model mixes several units of amount, so one number of particles per unit cannot fit them all. "
            "Give all species and the reaction extent the same unit."
        )
    edited = document.editable()
    model = edited.getModel()
    scaled = {*network.species, *(reaction.id for reaction in network.reactions)}
    for element in elements_with_math(model):
        formula, kind = formula_of(element), element.getElementName()
        shadowed = element.getParameter if kind == "kineticLaw" else lambda name: None
        names = [name for name in symbols(formula) if name in scaled and not shadowed(name)]
        formula = substitute(formula, {symbol(name): symbol(name) / particles_per_unit for name in names})
        target = element.getSymbol() if kind == "initialAssignment" else getattr(element, "getVariable", str)()
        element.setMath(to_node(formula * particles_per_unit if kind == "kineticLaw" or target in scaled else formula))
    for name in network.species:
        if name in network.variables:
            particles = network.variables[name] * particles_per_unit
            if name in network.reacting and abs(particles - round(particles)) <= MAX_ROUNDING * particles:
                if not nearly_whole(particles):
                    notice(f"{name} starts at {particles:.10g} particles, which is rounded to {round(particles)}.")
                particles = round(particles)
            set_start_value(model, name, particles)
    declare_items(model)
    return Document(libsbml().writeSBMLToString(edited), document.origin)
