"""Turn an algebraic rule into an assignment rule where it can be solved for its unknown, as a conservation law can."""

import contextlib
from collections.abc import Iterator
from typing import Any

from sbmlgen.formula.calculus import time_derivative
from sbmlgen.formula.tree import ONE, TIME, ZERO, Formula, substitute, symbol, symbols, walk
from sbmlgen.sbml import editing


def solve_linear_rules(model: Any) -> Iterator[None]:
    """Yields once for each rule that it replaces. Rules that need each other, or are not linear, stay."""
    if not any(rule.isAlgebraic() for rule in model.getListOfRules()):
        return
    sides = (side for reaction in model.getListOfReactions() for side in editing.references(reaction))
    reacting = {reference.getSpecies() for side in sides for reference in side}
    settled = {name for name in reacting if (species := model.getSpecies(name)) and not species.getBoundaryCondition()}
    settled |= {
        assignment.getVariable()
        for event in model.getListOfEvents()
        for assignment in event.getListOfEventAssignments()
    }
    while found := next(filter(None, (_solved(model, rule, settled) for rule in model.getListOfRules())), None):
        rule, name, value = found
        rule.removeFromParentAndDelete()
        model.removeInitialAssignment(name)
        editing.add_rule(model, name, value)
        yield


def _solved(model: Any, rule: Any, settled: set[str]) -> tuple[Any, str, Formula] | None:
    if not rule.isAlgebraic():
        return None
    formula = editing.formula_of(rule)
    unknowns = [name for name in symbols(formula) if name not in settled and _is_free(model, name)]
    if len(unknowns) != 1:
        return None
    (name,) = unknowns
    whole = editing.without_calls(model, editing.inliner(model)(rule))
    if (
        any(node.op in ("rateOf", "delay", "draw") for node in walk([whole]))
        or model.getCompartment(name)
        and any(map(model.getSpecies, symbols(whole)))
    ):
        return None  # a concentration would hide the unknown size
    with contextlib.suppress(NotImplementedError):
        slope = time_derivative(
            substitute(whole, {TIME: symbol(" time")}), lambda other: ONE if other == name else ZERO
        )
        switches = [node for node in walk([whole]) if node.op in ("if", "floor", "ceiling", "lt", "leq", "eq", "neq")]
        if slope is not ZERO and name not in symbols(slope, *switches):
            return (
                rule,
                name,
                substitute(ZERO - substitute(whole, {symbol(name): ZERO}) / slope, {symbol(" time"): TIME}),
            )
    return None


def _is_free(model: Any, name: str) -> bool:
    element = (
        model.getSpecies(name)
        or model.getParameter(name)
        or model.getCompartment(name)
        or model.getSpeciesReference(name)
    )
    return element is not None and not element.getConstant() and model.getRuleByVariable(name) is None
