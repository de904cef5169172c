"""Which events can fall due at one moment, with an outcome that depends on their order.

SBML leaves that order open unless priorities settle it. Ours is by priority, then as the file lists them.
"""

import itertools
from functools import cache

from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import symbols
from sbmlgen.network.flat_model import Feature, Network

_UNFORESEEN = (Feature.EVENT_DELAY, Feature.MOVING_DEADLINE, Feature.IRREGULAR_TRIGGER)


def racing_events(network: Network) -> list[str]:
    """Judged by what events read and set, so no run need meet the race."""
    events = network.events
    watched = [set(symbols(event.trigger)) for event in events]
    written = [set(event.assignments) for event in events]
    touched = [watched[i] | written[i] | set(symbols(*e.assignments.values())) for i, e in enumerate(events)]
    causes = [{j for j in range(len(events)) if j != i and written[j] & watched[i]} for i in range(len(events))]
    own = _own_moments(network, watched)

    @cache
    def moments(event: int, without: int) -> set[object]:
        """Its own, and those of the events that can set it off other than through `without`."""
        chain, frontier = {event}, {event}
        while frontier := set().union(*(causes[i] for i in frontier)) - chain - {without}:
            chain |= frontier
        return set().union(*(own[i] for i in chain))

    racing: set[int] = set()
    for i, j in itertools.combinations(range(len(events)), 2):
        interfere = written[i] & touched[j] or written[j] & touched[i]
        if interfere and not racing >= {i, j} and moments(i, j) & moments(j, i):
            racing |= {i, j}
    return [events[i].id for i in sorted(racing)]


def _own_moments(network: Network, watched: list[set[str]]) -> list[set[object]]:
    """When each event can fall due with no other's help: at fixed times, or as the state moves."""
    unforeseen = {name for feature in _UNFORESEEN for name in network.features.get(feature, ())}
    moments: list[set[object]] = []
    for event, names in zip(network.events, watched, strict=True):
        deadlines = () if event.id in unforeseen else event.deadlines
        own: set[object] = {float(evaluate(deadline, network.constants)) for deadline in deadlines}
        moments.append(
            own | ({"state"} if names & network.moving else set()) | (set() if event.initially_true else {0.0})
        )
    every = {"state"}.union(*moments)
    return [every if event.id in unforeseen else own for event, own in zip(network.events, moments, strict=True)]
