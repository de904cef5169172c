"""The points at which a law or a trigger switches, at which an ODE solver has to stop.

A solver tests a condition only at the ends of its steps, so it misses one that turns on and off within a step.
"""

import math
from collections.abc import Iterable

import numpy as np

from sbmlgen.formula.tree import (
    COMPARISONS,
    STEPPED,
    TIME,
    ZERO,
    Formula,
    apply,
    contains,
    fold,
    reads_time,
    substitute,
    symbols,
    walk,
)
from sbmlgen.network.flat_model import Network


def switching_formulas(network: Network) -> list[tuple[str, Formula]]:
    """Laws, rate rules and triggers, each with its element's id."""
    laws = ((reaction.id, reaction.law) for reaction in network.reactions)
    return [*laws, *network.rate_rules.items(), *((event.id, event.trigger) for event in network.events)]


def switches_with_the_state(network: Network) -> bool:
    nodes = walk(formula for _, formula in switching_formulas(network))
    switches = [node for node in nodes if node.op in (*COMPARISONS, *STEPPED)]
    return any(contains(switches, lambda node: node.op == "symbol" and node.value in network.moving))


def moves(formula: Formula, network: Network) -> bool:
    """Whether it changes between events."""
    return reads_time(formula) or not network.moving.isdisjoint(symbols(formula))


def holds_for_an_instant(condition: Formula, network: Network) -> bool:
    """Whether it asks for equality with something that the rate equations move smoothly."""

    def is_instant(node: Formula) -> bool:
        jumps = {part: ZERO for part in walk([node]) if part.op in ("if", *STEPPED)}
        return node.op in ("eq", "neq") and moves(substitute(node, jumps), network)

    return any(map(is_instant, walk([condition])))


def landmarks(formulas: Iterable[Formula], network: Network) -> list[Formula]:
    """Simple conditions that change at the edge of, or inside, each window in which a compound one holds."""
    found: list[Formula] = []
    for formula in formulas:
        comparisons = _moving_comparisons(formula, network)
        found += [node for node in comparisons if len(comparisons) > 1 and node.op in ("lt", "leq")]
        found += _turning_points(comparisons, network)
    return list(dict.fromkeys(found))


def has_window(condition: Formula, network: Network) -> bool:
    """Whether it can turn on and off again as one quantity moves steadily on."""
    comparisons = _moving_comparisons(condition, network)
    read = [{*network.moving.intersection(symbols(node)), *[TIME] * reads_time(node)} for node in comparisons]
    return sum(map(len, read)) > len(set().union(*read)) or bool(_turning_points(comparisons, network))


def switches_rarely_in_time(formula: Formula, network: Network, t_end: float) -> bool:
    """Whether it switches on time alone, at moments so far apart that a solver's steps cannot pass over a window."""
    nodes = [node for node in walk([formula]) if node.op in (*COMPARISONS, *STEPPED) and moves(node, network)]
    if not nodes or not network.variables.keys().isdisjoint(symbols(*nodes)):
        return False
    evaluator = network.evaluator(nodes)

    def read(times: np.ndarray) -> np.ndarray:
        return evaluator(np.empty((len(network.variables), len(times))), times)

    times = np.linspace(0, t_end, 5_001)
    values = read(times)
    changed = np.flatnonzero((values[:, 1:] != values[:, :-1]).any(axis=0))
    if len(changed) > 500 or any(node.op == "abs" for node in walk(nodes)):
        return False
    before, after = times[changed], times[changed + 1]
    for _ in range(30):
        middle = (before + after) / 2
        unchanged = (read(middle) == values[:, changed]).all(axis=0)
        before, after = np.where(unchanged, middle, before), np.where(unchanged, after, middle)
    if (np.diff(after)[np.diff(after) > 1e-11 * t_end] < 5 * times[1]).any():
        return False
    # Each change must be the only one in its step, and none may hide right at the start.
    moments, ends = np.append(after, 0) + 1e-12 * t_end, np.append(times[changed + 1], times[1]) + 1e-12 * t_end
    return bool((read(moments) == read(ends)).all())


def _moving_comparisons(formula: Formula, network: Network) -> list[Formula]:
    return [node for node in walk([formula]) if node.op in COMPARISONS and moves(node, network)]


def _turning_points(comparisons: list[Formula], network: Network) -> list[Formula]:
    def count_moving(node: Formula, args: list[int]) -> int:
        return sum(args) if node.args else moves(node, network)

    found = []
    for comparison, mentions in zip(comparisons, fold(comparisons, count_moving), strict=True):
        saws = mentions > 1 or comparison.op in ("eq", "neq")  # unlike floor(A) >= 3
        for node in walk([comparison]):
            if node.op == "abs" and moves(node, network):
                # Any point inside the window will do, and amounts often rest at exactly 0.
                widths = [side for side in comparison.args if node in comparison.args and not moves(side, network)]
                found.append(apply("lt", widths[0] * 0.37 if widths else 0, node.args[0]))
            elif node.op in STEPPED and saws and moves(node, network):
                found.append(apply("lt", 0, apply("sin", node.args[0] * math.pi)))
    return found
