"""Things that are done to a culture at one time all happen: the transfer first, then the events as listed.

Left alone, SBML events would each start from the state before any of them, and overwrite each other in any order.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from sbmlgen.base.feedback import notice
from sbmlgen.formula.tree import TIME, Formula, apply, reads_time, substitute, symbol, symbols, walk
from sbmlgen.modelling.draft import Draft, DraftEvent
from sbmlgen.modelling.sbml_writer import level_and_version

_SAME_TIME = 1e-13  # relative; 3 × 20min need not round to the same number as 1h


def order_events(draft: Draft, first: Sequence[str], level: str) -> None:
    """Events that cannot get in each other's way are left as they are."""
    names = [*first, *(name for name, event in draft.events.items() if event.by_the_user)]
    events = draft.events
    # At set times, one event does it all. That means the same in every simulator, and needs no priorities.
    on_conditions = [events[name] for name in names if _time_of(events[name]) is None]
    for name in names[len(first) :]:
        group = [
            other for other in names if other in events and name in events and _together(events[other], events[name])
        ]
        members = [events[other] for other in group]
        entangled = any(
            _may_clash(member, other) or not member.assignments.keys().isdisjoint(symbols(other.trigger))
            for member, other in itertools.product(members, on_conditions)
        )
        if any(itertools.starmap(_may_clash, itertools.combinations(members, 2))):
            for other in group[1:]:
                if entangled:  # one on a condition may have its turn between them
                    events[other] = replace(events[other], trigger=members[0].trigger)
                else:
                    events[group[0]] = _merged(events[group[0]], events.pop(other))
    names = [name for name in names if name in events]
    listed = [events[name] for name in names]
    if not any(_race(a, b, listed) for b in listed[len(first) :] for a in listed if a is not b):
        return
    for rank, name in enumerate(names):
        event = events.pop(name)
        # Simulators disagree on whether time > 2 comes with time >= 2, or after it.
        later = {n: apply("leq", *n.args) for n in walk([event.trigger]) if n.op == "lt" and n.args[1] is TIME}
        events[name] = replace(event, trigger=substitute(event.trigger, later), priority=len(names) - rank)
    if level_and_version(level)[0] < 3:
        notice(
            "Level 2 has no priorities, so other tools may run events whose conditions come true together in another "
            "order than sbmlgen does. Use Level 3 to be sure."
        )


def _time_of(event: DraftEvent) -> float | None:
    trigger = event.trigger
    fixed = trigger.op == "leq" and trigger.args[1] is TIME and trigger.args[0].op == "quantity"
    return float(trigger.args[0].value[0]) if fixed else None


def _together(first: DraftEvent, second: DraftEvent) -> bool:
    times = _time_of(first), _time_of(second)
    return times[0] is not None and times[1] is not None and math.isclose(times[0], times[1], rel_tol=_SAME_TIME)


def _may_clash(first: DraftEvent, second: DraftEvent) -> bool:
    """Whether they set the same thing, and can fall due at one moment."""
    if first.assignments.keys().isdisjoint(second.assignments):
        return False
    return _time_of(first) is None or _time_of(second) is None or _together(first, second)


def _race(first: DraftEvent, second: DraftEvent, every: Sequence[DraftEvent]) -> bool:
    """Whether they clash, and are not sure to take turns by themselves."""
    timed, other = sorted((first, second), key=lambda event: _time_of(event) is None)
    if reads_time(other.trigger) and not timed.assignments.keys().isdisjoint(symbols(other.trigger)):
        return True
    if not _may_clash(first, second) or _are_opposite(first.trigger, second.trigger):
        return False
    if not _time_of(timed) or reads_time(other.trigger):
        return True
    # A condition on the state comes true at a set time only through what is done then.
    return any(_together(timed, third) for third in every if third is not timed)


def _are_opposite(first: Formula, second: Formula) -> bool:
    """As A > 100 and A < 10 are."""
    if {first.op, second.op} <= {"lt", "leq"}:
        for (low, one), (same, high) in itertools.permutations((first.args, second.args)):
            if one is same and low.op == high.op == "number" and high.value < low.value:
                return True
    return False


def _merged(first: DraftEvent, second: DraftEvent) -> DraftEvent:
    before = {symbol(name): value for name, value in first.assignments.items() if isinstance(value, Formula)}
    later = {n: substitute(x, before) if isinstance(x, Formula) else x for n, x in second.assignments.items()}
    return replace(first, name=f"{first.name}, then {second.name}", assignments={**first.assignments, **later})
