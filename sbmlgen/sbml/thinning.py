"""The function by which a model keeps each cell at random, as at a transfer.

Its body is the mean, which any simulator reads and which is right for the rate equations. A stochastic run draws.
"""

from typing import Any

from sbmlgen.formula.draws import draw
from sbmlgen.formula.tree import Formula, fold
from sbmlgen.sbml import editing
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import to_node

KEPT_AT_RANDOM = "sbmlgen_kept_at_random"


def define_function(model: Any) -> None:
    if not model.getFunctionDefinition(KEPT_AT_RANDOM):
        function = model.createFunctionDefinition()
        function.setId(KEPT_AT_RANDOM)
        function.setMath(libsbml().parseL3Formula("lambda(count, chance, count * chance)"))


def write_as_draws(document: Any) -> None:
    """For a simulator that knows the binomial draws of `distrib`. Needs Level 3."""
    model = document.getModel()
    if not model.getFunctionDefinition(KEPT_AT_RANDOM):
        return

    def visit(node: Formula, args: list[Formula]) -> Formula:
        return (
            draw("binomial", *args)
            if (node.op, node.value) == ("call", KEPT_AT_RANDOM)
            else Formula(node.op, args, node.value)
        )

    editing.enable_draws(document)
    for assignment in (a for event in model.getListOfEvents() for a in event.getListOfEventAssignments()):
        assignment.setMath(to_node(fold([editing.formula_of(assignment)], visit)[0]))
