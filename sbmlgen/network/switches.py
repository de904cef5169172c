"""The conditions at which a law or a trigger switches.

A solver tests a condition only at the ends of its steps, so it misses one that turns on and off within a step.
"""

from collections.abc import Iterable

from sbmlgen.formula.tree import COMPARISONS, STEPPED, TIME, Formula, fold, reads_time, symbols, walk
from sbmlgen.network.flat_model import Network


def switching_formulas(network: Network) -> list[tuple[str, Formula]]:
    """Laws, rate rules and triggers, each with its element's id."""
    laws = ((reaction.id, reaction.law) for reaction in network.reactions)
    return [*laws, *network.rate_rules.items(), *((event.id, event.trigger) for event in network.events)]


def moves(formula: Formula, network: Network) -> bool:
    """Whether it changes between events."""
    return reads_time(formula) or not network.moving.isdisjoint(symbols(formula))


def moves_smoothly(formula: Formula, network: Network) -> bool:
    """Whether it changes between events other than in steps."""

    def visit(part: Formula, args: list[bool]) -> bool:
        if part.op in (*STEPPED, *COMPARISONS):
            return False
        return any(args[part.op == "if" :]) or part is TIME or part.value in network.moving

    return fold([formula], visit)[0]


def is_instant(node: Formula, network: Network) -> bool:
    """Whether it is an equality with something that the rate equations move smoothly."""
    return node.op in ("eq", "neq") and any(moves_smoothly(side, network) for side in node.args)


def holds_for_an_instant(condition: Formula, network: Network) -> bool:
    return any(is_instant(node, network) for node in walk([condition]))


def landmarks(formulas: Iterable[Formula], network: Network) -> list[Formula]:
    """The comparisons in each compound condition on the state. Given them one by one, a solver locates each."""
    groups = (moving_comparisons(formula, network) for formula in formulas if follows_the_state(formula, network))
    return list(dict.fromkeys(n for group in groups if len(group) > 1 for n in group if n.op in ("lt", "leq")))


def follows_the_state(formula: Formula, network: Network) -> bool:
    """Whether any of its comparisons that change between events reads more than the time."""
    return not (network.moving | network.assigned).isdisjoint(symbols(*moving_comparisons(formula, network)))


def has_window(condition: Formula, network: Network) -> bool:
    """Whether several of its comparisons read one quantity, so that it can turn on and off as that moves on."""
    comparisons = moving_comparisons(condition, network)
    read = [{*network.moving.intersection(symbols(node)), *[TIME] * reads_time(node)} for node in comparisons]
    return sum(map(len, read)) > len(set().union(*read))


def moving_comparisons(formula: Formula, network: Network) -> list[Formula]:
    return [node for node in walk([formula]) if node.op in COMPARISONS and moves(node, network)]
