"""Which conditions COPASI cannot be left to watch. A latch has its own price, so only these get one.

Its ODE solver misses a short window in a piecewise law, and drops an event that coincides with a law's switch. Any
method hangs when one event switches two laws, and runs an event that another sets off out of turn.
"""

from collections.abc import Iterable, Sequence

from sbmlgen.formula.analysis import isolate_time
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import COMPARISONS, STEPPED, TIME, Formula, reads_time, symbols, walk
from sbmlgen.network.event_order import racing_events
from sbmlgen.network.flat_model import Network
from sbmlgen.network.switches import follows_the_state, has_window, moves

_ANY_TIME = "any time"


def unsafe_triggers(network: Network, stochastic: bool) -> list[bool]:
    triggers = [event.trigger for event in network.events]
    if racing_events(network) and network.variables.keys() & set(symbols(*triggers)):
        return [True] * len(triggers)
    if stochastic:
        return [False] * len(triggers)
    start = network.start_values
    sides = {
        t: {frozenset(n.args) for n in _comparisons(t) if not network.moving.isdisjoint(symbols(n))} for t in triggers
    }
    return [
        any(len({float(evaluate(side, start)) for side in pair}) == 1 for pair in sides[trigger])  # starts on its root
        or any(sides[trigger] & pairs for other, pairs in sides.items() if sides[trigger] and other is not trigger)
        for trigger in triggers
    ]


def unsafe_switches(
    nodes: Sequence[Formula], triggers: Sequence[Formula], network: Network, stochastic: bool
) -> set[Formula]:
    """Of piecewise, floor and ceiling `nodes`, the conditions and the floors or ceilings to latch."""
    switches = list(dict.fromkeys(map(switch_of, nodes)))
    smooth = [s for s in switches if reads_time(s) or not stochastic and moves(s, network)]
    fed = [s for s in switches if not network.assigned.isdisjoint(symbols(s))]
    guards = {switch_of(node) for node in nodes if _guards_its_branch(node)}
    unsafe = {s for s in fed if len(fed) > 1 and s.op not in STEPPED} - {*smooth, *guards}
    if stochastic:
        return unsafe
    found = {s for s in smooth if s.op not in STEPPED and has_window(s, network) and follows_the_state(s, network)}
    places = _places([*triggers, *found], network)
    while True:  # a latch is an event too
        unsafe |= found
        found = {s for s in smooth if s not in unsafe and _coincide(_places([s], network), places)}
        if not found:
            return unsafe
        places |= _places(found, network)


def switch_of(node: Formula) -> Formula:
    return node.args[0] if node.op == "if" else node


def _comparisons(formula: Formula) -> list[Formula]:
    return [node for node in walk([formula]) if node.op in COMPARISONS]


def _places(switches: Iterable[Formula], network: Network) -> set[object]:
    """Where they switch: at fixed times, at any time, or somewhere along the way of certain variables."""
    places: set[object] = set()
    for node in walk(switches):
        if node.op in (*COMPARISONS, *STEPPED) and reads_time(node):
            _, times = (node.op in COMPARISONS and isolate_time(node)) or (None, [TIME])
            fixed = not any(map(reads_time, times)) and set(symbols(*times)) <= network.constants.keys()
            places |= {f"{float(evaluate(t, network.constants)):.5g}" for t in times} if fixed else {_ANY_TIME}
        elif node.op in (*COMPARISONS, *STEPPED) and moves(node, network):
            places.add(frozenset(network.moving.intersection(symbols(node))))
    return places


def _coincide(first: set[object], second: set[object]) -> bool:
    timed = all(any(isinstance(place, str) for place in places) for places in (first, second))
    return bool(first & second) or timed and _ANY_TIME in first | second


def _guards_its_branch(node: Formula) -> bool:
    """As in piecewise(1/A, A > 0, 0), whose branch must never be computed on the wrong side."""
    risky = [n.args[n.op == "divide"] for n in walk(node.args[1:]) if n.op in ("divide", "power", "ln")]
    return not set(symbols(*risky)).isdisjoint(symbols(node.args[0]))
