"""Events at set times, applied to a whole distribution."""

import functools
from collections.abc import Iterator

import numpy as np

from sbmlgen.base.errors import Refusal, TooManyStates
from sbmlgen.formula.draws import DISCRETE, DISTRIBUTIONS
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import Formula, substitute, symbol, symbols, walk
from sbmlgen.network.flat_model import Event, Network

_MOST_OUTCOMES = 30_000_000


def objections_to_events(network: Network) -> Iterator[str]:
    for event in network.events:
        if not network.variables.keys().isdisjoint(symbols(event.trigger, *filter(None, [event.priority]))):
            yield f"the event {event.id} depends on the state, and it takes only events at set times"
        draws = [node for node in walk(event.formulas) if node.op == "draw"]
        if any(node.value[0] not in DISCRETE or len(node.args) != DISTRIBUTIONS[node.value[0]] for node in draws):
            yield f"the event {event.id} has a random draw that is continuous or bounded"


def schedule(network: Network, t_end: float) -> list[tuple[float, bool, list[Event]]]:
    """Each moment at which events fall due, whether that is just after it, and the events in their order."""
    held, moments = [event.initially_true for event in network.events], []
    for time in sorted({0.0, *(time for time in network.fixed_deadlines() if 0 <= time <= t_end)}):
        for after, clock in ((False, time), (True, np.nextafter(time, np.inf))):
            holds = [bool(evaluate(event.trigger, network.constants, clock)) for event in network.events]
            due = [event for event, now, before in zip(network.events, holds, held, strict=True) if now and not before]
            ranks = [
                float(evaluate(event.priority, network.constants, clock)) if event.priority else -np.inf
                for event in due
            ]
            if len(set(given := [rank for rank in ranks if rank > -np.inf])) < len(given):
                raise Refusal("Events of one priority fall due together, in a random order. Use a sampling backend.")
            ordered = [due[i] for i in np.argsort(np.negative(ranks), kind="stable")]
            moments += [(time, after, ordered)] * bool(due)
            held = holds
    return moments


def apply_events(
    network: Network, events: list[Event], time: float, states: np.ndarray, chances: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """The distribution after the events. Outcomes with a chance under `least` may be dropped."""
    names = list(network.variables)
    steps = [(e, name, value) for e in events for name, value in e.assignments.items()]
    # Extra rows keep the old values that later assignments still read, for as long as they do.
    rows = {name: states[i] for i, name in enumerate(names)}
    for position, (event, name, value) in enumerate(steps):
        first_of_event = position == 0 or steps[position - 1][0] is not event
        for scope in [None] * (position == 0) + [event.id] * first_of_event:
            rows |= {f"{scope} {variable}": rows[variable] for variable in names}
        rows, chances = _assign(network, rows, chances, name, _reading_old(event, value, names), time, least)
        needed = {*names, *symbols(*(_reading_old(e, formula, names) for e, _, formula in steps[position + 1 :]))}
        rows, chances = _merged({key: row for key, row in rows.items() if key in needed}, chances)
    return np.array([rows[name] for name in names]), chances


def _reading_old(event: Event, value: Formula, names: list[str]) -> Formula:
    scope = None if event.values_from_trigger_time else event.id
    return substitute(value, {symbol(name): symbol(f"{scope} {name}") for name in names})


def _assign(
    network: Network,
    rows: dict[str, np.ndarray],
    chances: np.ndarray,
    name: str,
    value: Formula,
    time: float,
    least: float,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    while draw := next((node for node in walk([value]) if node.op == "draw"), None):
        args = [np.broadcast_to(evaluate(arg, {**network.constants, **rows}, time), chances.shape) for arg in draw.args]
        source, outcomes, shares = _outcomes(draw.value[0], args, np.clip(least / chances, 1e-300, 0.1))
        key = f"draw {len(rows)}"
        rows, chances = {**{k: row[source] for k, row in rows.items()}, key: outcomes}, chances[source] * shares
        value = substitute(value, {draw: symbol(key)})
    result = np.broadcast_to(evaluate(value, {**network.constants, **rows}, time), chances.shape).astype(float)
    if name in network.reacting:
        if not (np.abs(result - np.rint(result)) <= 1e-13 * result).all():
            raise Refusal(
                f"An event sets {name} to a value that is not a whole count at t = {time:g}. Round it with floor."
            )
        result = np.rint(result)
    return rows | {name: result}, chances


def _outcomes(distribution: str, args: list[np.ndarray], tails: np.ndarray) -> tuple[np.ndarray, ...]:
    """For every outcome worth keeping: the state that it comes from, its value, and its chance in that state."""
    from scipy import stats

    law = {"binomial": stats.binom, "poisson": stats.poisson, "bernoulli": stats.bernoulli}[distribution]
    mean, variance = law.stats(*args, moments="mv")
    if not np.isfinite(mean).all():
        raise Refusal("A random draw has impossible parameters. Correct the model.")
    reach = -np.log(tails) / 3 + np.sqrt(np.log(tails) ** 2 / 9 - 2 * variance * np.log(tails))  # Bernstein's bound
    low, high = np.maximum(np.ceil(mean - reach), 0), np.minimum(np.floor(mean + reach), law.support(*args)[1])
    widths = (high - low + 1).astype(int)
    if widths.sum() > _MOST_OUTCOMES:
        raise TooManyStates("A random draw has too many outcomes for an exact solution. Use a sampling backend.")
    source = np.repeat(np.arange(len(widths)), widths)
    outcomes = low[source] + np.arange(len(source)) - np.repeat(np.cumsum(widths) - widths, widths)
    return source, outcomes, law.pmf(outcomes, *(arg[source] for arg in args))


def _merged(rows: dict[str, np.ndarray], chances: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
    def refine(labels: np.ndarray, row: np.ndarray) -> np.ndarray:
        levels, which = np.unique(row, return_inverse=True)
        return np.asarray(np.unique(labels * len(levels) + which, return_inverse=True)[1])

    labels = functools.reduce(refine, rows.values(), np.zeros(len(chances), int))
    first, totals = np.unique(labels, return_index=True)[1], np.bincount(labels, chances)
    return {key: row[first[totals > 0]] for key, row in rows.items()}, totals[totals > 0]
