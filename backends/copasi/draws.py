"""COPASI makes four kinds of random draw. On import it replaces the others by their means, or fails."""

from typing import Any

from sbmlgen.base.advice import option
from sbmlgen.base.errors import Refusal
from sbmlgen.formula.draws import DISTRIBUTIONS, chance_within_bounds, draw
from sbmlgen.formula.tree import Formula, apply, fold, number, walk
from sbmlgen.sbml import editing
from sbmlgen.sbml.mathml import to_node

_OWN = ("uniform", "normal", "gamma", "poisson")
_NEXT_TO_NEVER = 1e-6  # bounds that cut off less are dropped


def spell_out_start_draws(model: Any) -> None:
    for assignment in model.getListOfInitialAssignments():
        formula = editing.without_calls(model, editing.formula_of(assignment))
        if any(node.op == "draw" for node in walk([formula])):
            assignment.setMath(to_node(fold([formula], _in_its_own_terms)[0]))


def _in_its_own_terms(node: Formula, args: list[Formula]) -> Formula:
    if node.op != "draw":
        return Formula(node.op, args, node.value)
    kind = node.value[0]
    plain, numbers = args[: DISTRIBUTIONS[kind]], [arg.value for arg in args if arg.op == "number"]
    if plain == args or len(numbers) == len(args) and chance_within_bounds(kind, *numbers) > 1 - _NEXT_TO_NEVER:
        if kind in _OWN:
            return draw(kind, *plain)
        if kind == "lognormal":
            return apply("exp", draw("normal", *plain))
        if kind == "exponential":
            return draw("gamma", number(1), number(1) / plain[0])
    raise Refusal(
        f"COPASI cannot draw a start value from a {'bounded ' * (plain != args)}{kind} distribution. "
        f"Export with {option('to', 'tellurium')}."
    )
