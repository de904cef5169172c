"""Write stoichiometries and conversion factors in the plain form that every simulator reads correctly."""

from typing import Any

from sbmlgen.formula.tree import ZERO, Formula, number, symbol
from sbmlgen.network.flat_model import Network
from sbmlgen.sbml import editing


def as_numbers(model: Any, network: Network) -> None:
    """For stoichiometries that never change. Conversion factors are folded in."""
    _unset_conversion_factors(model)
    elements = (model.getReaction(i) for i in range(model.getNumReactions()))
    for element, reaction in zip(elements, (r for r in network.reactions if not r.reverse_of), strict=True):
        if _plain_sides(element, network) != (reaction.reactants, reaction.products):
            _set_sides(model, element, reaction.reactants, reaction.products)


def as_factors_of_laws(model: Any) -> None:
    """For stoichiometries that change: each species gets a reaction of its own, at the stoichiometry times the rate."""
    for element in list(model.getListOfReactions()):
        law, changes = (
            editing.with_local_values(element.getKineticLaw(), editing.formula_of(element.getKineticLaw())),
            [],
        )
        for sign, side in zip((-1, 1), editing.references(element), strict=True):
            for reference in side:
                species = model.getSpecies(reference.getSpecies())
                factor = species.getConversionFactor() or model.getConversionFactor()
                change = _stoichiometry(reference) * symbol(factor) if factor else _stoichiometry(reference)
                if not (species.getBoundaryCondition() or species.getConstant()):
                    changes.append((species.getId(), change if sign > 0 else ZERO - change))
        _set_sides(model, element, {}, {})
        editing.replace_formula(model, element.getKineticLaw(), law)  # COPASI drops an empty reaction's parameters
        for name, change in changes:
            editing.add_reaction(model, f"{element.getId()}_{name}", {}, {name: 1}, change * law)
            model.getReaction(model.getNumReactions() - 1).setReversible(True)
    _unset_conversion_factors(model)


def _stoichiometry(reference: Any) -> Formula:
    if reference.isSetStoichiometryMath():
        return editing.formula_of(reference.getStoichiometryMath())
    named = reference.isSetId() and reference.getLevel() > 2
    return symbol(reference.getId()) if named else number(reference.getStoichiometry())


def _unset_conversion_factors(model: Any) -> None:
    model.unsetConversionFactor()
    for species in model.getListOfSpecies():
        species.unsetConversionFactor()


def _plain_sides(element: Any, network: Network) -> tuple[dict[str, float], ...] | None:
    """The reaction's two sides, or None if they are written in a way that simulators stumble over."""
    sides = []
    for references in editing.references(element):
        listed = [r for r in references if r.getSpecies() in network.reacting]
        side = {reference.getSpecies(): reference.getStoichiometry() for reference in listed}
        if len(side) < len(listed) or any(r.isSetStoichiometryMath() or r.isSetId() for r in references):
            return None
        sides.append(side)
    return tuple(sides)


def _set_sides(model: Any, element: Any, reactants: Any, products: Any) -> None:
    """A stoichiometry with an id lives on as a parameter, which formulas may read and rules may set."""
    references = sum(editing.references(element), []) if model.getLevel() > 2 else []
    named = {r.getId(): r.getStoichiometry() if r.isSetStoichiometry() else 1.0 for r in references if r.isSetId()}
    editing.set_sides(element, reactants, products)
    for name, value in named.items():
        editing.add_parameter(model, name, value)
    editing.set_law(model, element, editing.formula_of(element.getKineticLaw()))
