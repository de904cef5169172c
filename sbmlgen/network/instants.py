"""Triggers such as time % 24 == 0, which hold only for instants that a solver would step past."""

import dataclasses
import itertools
from collections.abc import Callable

import numpy as np

from sbmlgen.formula.bounds import bounds
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import (
    TIME,
    Formula,
    apply,
    combine,
    fold,
    number,
    reads_time,
    substitute,
    symbol,
    symbols,
    walk,
)
from sbmlgen.network.flat_model import Network
from sbmlgen.network.pulses import can_be_cut, cut
from sbmlgen.network.switches import is_instant, moves_smoothly

_MOST_INSTANTS = 2000
_MOST_SPANS = 500_000
_LONGEST = 4e-6  # of the end time; sides that are equal for longer are so for more than an instant
_TOUCHING = 1e-7  # of the end time
_ROUNDING = 1e-12  # of the largest gap between the two sides


def instants_in_triggers(network: Network, t_end: float) -> dict[Formula, np.ndarray]:
    """Each condition in a trigger that the time alone makes true for instants only, or for `neq` false; with those."""
    changing, found = network.moving | network.assigned, dict[Formula, np.ndarray]()

    def in_time(node: Formula) -> bool:
        return reads_time(node) and changing.isdisjoint(symbols(node))

    for node in filter(in_time, walk(_triggers(network))):
        touches = node.op == "leq" and TIME not in node.args and _only_touches(node, network, t_end)
        if (touches or is_instant(node, network)) and (times := _instants(node, network, t_end)) is not None:
            found[node] = times
    return found


def triggers_with(network: Network, t_end: float, stand_in: Callable[[np.ndarray], Formula]) -> list[Formula]:
    """Each trigger, with `stand_in(times)` for each condition that holds only at those times."""
    instants, changing = network.remembered(instants_in_triggers, t_end), network.moving | network.assigned

    def holds_at(condition: Formula, times: np.ndarray) -> np.ndarray:
        own = list(instants)  # rounding must not decide these
        parts = [np.isin(times, instants[node]) ^ (node.op == "neq") for node in own]
        named = substitute(condition, {node: symbol(f" {place}") for place, node in enumerate(own)})
        values = {**network.start_values, **{f" {place}": part * 1.0 for place, part in enumerate(parts)}}
        return np.broadcast_to(evaluate(named, values, times) != 0, times.shape)

    def replaced(node: Formula) -> Formula:
        terms = _conjuncts(node)
        if first := next((term for term in terms if term in instants and term.op != "neq"), None):
            # What else the time decides is decided here, since a solver may be a hair to either side of the instant.
            timed = [term for term in terms if changing.isdisjoint(symbols(term))]
            times = instants[first][holds_at(combine("and", timed), instants[first])]
            return combine("and", [stand_in(times), *(replaced(term) for term in terms if term not in timed)])
        if node in instants:
            return apply("not", stand_in(instants[node]))
        return Formula(node.op, map(replaced, node.args), node.value) if instants.keys() & walk([node]) else node

    return [replaced(trigger) for trigger in _triggers(network)] if instants else [e.trigger for e in network.events]


def _triggers(network: Network) -> list[Formula]:
    """With each window of no length, as in time >= 3 && time <= 3, as an equality."""

    def visit(node: Formula, args: list[Formula]) -> Formula:
        terms = _conjuncts(node := Formula(node.op, args, node.value))
        ends = [t for t in terms if t.op == "leq" and TIME in t.args and any(map(network.is_constant, t.args))]
        for opens, closes in itertools.permutations(ends, 2):
            is_window = opens.args[1] is closes.args[0] is TIME
            if is_window and not evaluate(closes.args[1] - opens.args[0], network.constants):
                others = (term for term in terms if term not in (opens, closes))
                return combine("and", [apply("eq", *closes.args), *others])
        return node

    return fold((event.trigger for event in network.events), visit)


def _conjuncts(node: Formula) -> list[Formula]:
    return [term for arg in node.args for term in _conjuncts(arg)] if node.op == "and" else [node]


def time_at(times: np.ndarray, place: Formula) -> Formula:
    """The time whose place among `times` is the whole `place`."""
    period = float(f"{(times[-1] - times[0]) / max(len(times) - 1, 1):.12g}")
    if np.allclose(times, times[0] + period * np.arange(len(times)), rtol=1e-11, atol=0):
        return place * period + times[0] if len(times) > 1 else number(times[0])
    half = len(times) // 2
    return apply(
        "if", apply("lt", place, half - 0.5), time_at(times[:half], place), time_at(times[half:], place - half)
    )


def _from_each(times: np.ndarray, t_end: float) -> Formula:
    """A condition that turns true at each of the times, and holds for a while."""
    if len(times) < 2:
        return apply(
            "and", *(apply("leq", *pair) for t in [*times, -t_end][:1] for pair in ((t, TIME), (TIME, t + t_end / 300)))
        )
    period = (times[-1] - times[0]) / (len(times) - 1)
    if np.allclose(np.diff(times), period, rtol=1e-9, atol=0):
        phase = (TIME - times[0]) / period + 1e-12
        within = apply("and", apply("leq", times[0], TIME), apply("lt", TIME, times[-1] + period / 2))
        return apply("and", within, apply("lt", phase - apply("floor", phase), 1 / 3))
    width = np.diff(times).min() / 3
    return combine("or", (apply("and", apply("leq", t, TIME), apply("lt", TIME, t + width)) for t in times.tolist()))


def with_instants_as_windows(network: Network, t_end: float) -> Network:
    """Near enough to the truth for an estimate or a search."""
    if not network.remembered(instants_in_triggers, t_end):
        return network
    triggers = triggers_with(network, t_end, lambda times: _from_each(times, t_end))
    events = (dataclasses.replace(e, trigger=trigger) for e, trigger in zip(network.events, triggers, strict=True))
    return dataclasses.replace(network, events=tuple(events))


def _only_touches(comparison: Formula, network: Network, t_end: float) -> bool:
    """As cos(time) >= 1 does."""
    gap, edges = comparison.args[1] - comparison.args[0], np.linspace(0, t_end, 1001)
    ((_, high),) = bounds(
        [gap], {name: (network.start_values[name],) * 2 for name in symbols(gap)}, (edges[:-1], edges[1:])
    )
    return bool(np.max(high) == 0) and moves_smoothly(gap, network)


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
        flat = possible & (
            high - low <= 1e-15 * size
        )  # as at the top of a sine, where rounding makes it equal for a while
        finest = possible & (flat | ~can_be_cut(starts, ends, t_end) | (ends - starts < 1e-16 * t_end))
        # After a jump, only the new value counts. A crossing is tiny on both sides.
        found.append(np.where(first == 0, starts, ends)[finest & ((np.abs(last) <= _ROUNDING * size) | (first == 0))])
        if (ends - starts)[flat].max(initial=0) > _LONGEST * t_end:
            return None
        starts, ends = cut(starts[possible & ~finest], ends[possible & ~finest])
    times = np.unique(np.concatenate(found))
    # Where the sides only touch, rounding makes them equal for a while.
    groups = np.split(times, np.flatnonzero(np.diff(times) > _TOUCHING * t_end) + 1) if len(times) else []
    digits = (12 if group[-1] - group[0] < _ROUNDING * t_end else 8 for group in groups)
    listed = [float(f"{(g[0] + g[-1]) / 2 * (g[0] > 0):.{n}g}") for g, n in zip(groups, digits, strict=True)]
    return np.array(listed) if len(listed) <= _MOST_INSTANTS else None
