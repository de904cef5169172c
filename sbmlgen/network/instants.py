"""Triggers such as time % 24 == 0, which hold only for instants that a solver would step past."""

import dataclasses

import numpy as np

from sbmlgen.formula.bounds import bounds
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import TIME, Formula, apply, combine, substitute, symbols, walk
from sbmlgen.network.flat_model import Network
from sbmlgen.network.pulses import can_be_cut, cut
from sbmlgen.network.switches import is_instant

_MOST_INSTANTS = 2000
_MOST_SPANS = 500_000
_LONGEST = 4e-6  # of the end time; sides that are equal for longer are so for more than an instant
_ROUNDING = 1e-12  # of the largest gap between the two sides


def instants_in_triggers(network: Network, t_end: float) -> dict[Formula, np.ndarray]:
    """Each equality in a trigger that depends on the time alone, with the times at which its sides are equal."""
    changing, found = network.moving | network.assigned, {}
    for node in walk(event.trigger for event in network.events):
        in_time = is_instant(node, network) and changing.isdisjoint(symbols(node))
        if in_time and (times := _instants(node, network, t_end)) is not None:
            found[node] = times
    return found


def from_each(times: np.ndarray, t_end: float) -> Formula:
    """A condition that turns true at each of the times, and holds for a while."""
    width = np.diff(times).min(initial=t_end / 100) / 3
    each = [apply("and", apply("leq", t, TIME), apply("lt", TIME, t + width)) for t in times.tolist()]
    return _any_of(each or [apply("lt", TIME, -1)])


def with_instants_as_windows(network: Network, t_end: float) -> Network:
    """Near enough to the truth for an estimate or a search."""
    windows = {
        node: from_each(times, t_end) if node.op == "eq" else apply("not", from_each(times, t_end))
        for node, times in network.remembered(instants_in_triggers, t_end).items()
    }
    if not windows:
        return network
    events = tuple(dataclasses.replace(e, trigger=substitute(e.trigger, windows)) for e in network.events)
    return dataclasses.replace(network, events=events)


def _any_of(conditions: list[Formula]) -> Formula:
    """Nested in short groups, since parsers recurse along a long list."""
    while len(conditions) > 1:
        conditions = [combine("or", conditions[i : i + 2]) for i in range(0, len(conditions), 2)]
    return conditions[0]


def _instants(equality: Formula, network: Network, t_end: float) -> np.ndarray | None:
    """None if there are too many, or the sides are equal over whole spans."""
    gap, values = equality.args[1] - equality.args[0], network.start_values
    fixed = {name: (values[name],) * 2 for name in symbols(gap)}
    edges = np.linspace(0, t_end * (1 + _ROUNDING), 1001)
    size = np.abs(np.nan_to_num(evaluate(gap, values, edges * 0.999), posinf=0, neginf=0)).max()
    starts, ends, found = edges[:-1], edges[1:], []
    while len(starts):
        if len(starts) > _MOST_SPANS:
            return None
        ((low, high),) = bounds([gap], fixed, (starts, ends))
        first, last = (np.broadcast_to(evaluate(gap, values, times), starts.shape) for times in (starts, ends))
        possible = (low <= 1e-15 * size) & (high >= -1e-15 * size) | (np.abs(last - first) > 0.5 * size)
        flat = possible & (low == high)  # as at the top of a sine, where rounding makes it equal for a while
        finest = possible & (flat | ~can_be_cut(starts, ends, t_end) | (ends - starts < 1e-16 * t_end))
        # After a jump, only the new value counts. A crossing is tiny on both sides.
        found.append(np.where(first == 0, starts, ends)[finest & ((np.abs(last) <= _ROUNDING * size) | (first == 0))])
        if (ends - starts)[flat].max(initial=0) > _LONGEST * t_end:
            return None
        starts, ends = cut(starts[possible & ~finest], ends[possible & ~finest])
    times = np.unique(np.concatenate(found))
    times = times[np.diff(times, prepend=-np.inf) > _ROUNDING * t_end]
    return np.array([float(f"{time:.12g}") for time in times]) if len(times) <= _MOST_INSTANTS else None
