"""The points at which a law or a trigger switches, and how to make an ODE solver stop at each.

A solver tests a condition only at the ends of its steps, so it misses one that turns on and off within a step.
"""

import math
from collections.abc import Iterable
from typing import Any

from backends.formula.tree import COMPARISONS, ONE, TIME, Formula, apply, contains, walk
from backends.sbml import editing
from backends.sbml.network import Network

STEPPED = ("floor", "ceiling")


def switching_formulas(network: Network) -> list[tuple[str, Formula]]:
    """Laws, rate rules and triggers, each with its element's id."""
    laws = ((reaction.id, reaction.law) for reaction in network.reactions)
    return [*laws, *network.rate_rules.items(), *((event.id, event.trigger) for event in network.events)]


def switches_with_the_state(network: Network) -> bool:
    nodes = walk(formula for _, formula in switching_formulas(network))
    switches = [node for node in nodes if node.op in (*COMPARISONS, *STEPPED)]
    return any(contains(switches, lambda node: node.op == "symbol" and node.value in network.moving))


def landmarks(formulas: Iterable[Formula], network: Network) -> list[Formula]:
    """Simple conditions that change at the edge of, or inside, each window in which a compound one holds."""

    def is_moving(node: Formula) -> bool:
        return node is TIME or node.op == "symbol" and node.value in network.moving

    def those_that_move(nodes: Iterable[Formula]) -> list[Formula]:
        listed = list(nodes)
        return [node for node, moves in zip(listed, contains(listed, is_moving), strict=True) if moves]

    found: list[Formula] = []
    for formula in formulas:
        comparisons = those_that_move(node for node in walk([formula]) if node.op in COMPARISONS)
        found += [node for node in comparisons if len(comparisons) > 1 and node.op in ("lt", "leq")]
        for node in those_that_move(walk(comparisons)):
            if node.op == "abs":
                found.append(apply("lt", 0, node.args[0]))
            elif node.op in STEPPED:
                found.append(apply("lt", 0, apply("sin", node.args[0] * math.pi)))
    return list(dict.fromkeys(found))


def add_landmarks(document: Any, network: Network) -> None:
    """An event that changes nothing, for each landmark."""
    if conditions := landmarks((formula for _, formula in switching_formulas(network)), network):
        editing.raise_to_level_3(document)
        model = document.getModel()
        passed = editing.add_parameter(model, "passed_a_landmark", 0)
        for i, condition in enumerate(conditions):
            editing.add_event(model, f"landmark_{i}", editing.in_file_terms(condition, network), {passed: ONE})
