"""A variable whose rate rule is a constant is a clock. The kernels keep only its offset from rate × time."""

import dataclasses

import numpy as np

from sbmlgen.base.errors import Refusal
from sbmlgen.formula.analysis import isolate_time
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import TIME, Formula, number, reads_time, substitute, symbol
from sbmlgen.network.flat_model import Event, Network


def without_clocks(network: Network, until: Formula | None) -> tuple[Network, Formula | None]:
    if not network.rate_rules:
        return network, until
    elapsed = {name: number(rate) * TIME for name, rate in _rates(network).items()}
    readings = {symbol(name): symbol(name) + formula for name, formula in elapsed.items()}

    def timed(event: Event) -> Event:
        trigger = substitute(event.trigger, readings)
        if (isolated := isolate_time(trigger) if reads_time(trigger) else (trigger, [])) is None:
            raise Refusal(f"the trigger of {event.id} is no plain comparison of a clock")
        values = {name: substitute(value, readings) for name, value in event.assignments.items()}
        return dataclasses.replace(
            event,
            trigger=isolated[0],
            deadlines=tuple(isolated[1]),
            priority=event.priority and substitute(event.priority, readings),
            assignments={name: value - elapsed[name] if name in elapsed else value for name, value in values.items()},
        )

    reactions = tuple(dataclasses.replace(r, law=substitute(r.law, readings)) for r in network.reactions)
    plain = dataclasses.replace(network, reactions=reactions, events=tuple(map(timed, network.events)), rate_rules={})
    return plain, until and substitute(until, readings)


def advance_clocks(network: Network, states: np.ndarray, times: np.ndarray, stop_times: np.ndarray) -> None:
    """Turn the recorded offsets into readings."""
    for name, rate in _rates(network).items():
        states[:, :, list(network.variables).index(name)] += rate * np.fmin(times, stop_times[:, None])


def _rates(network: Network) -> dict[str, float]:
    for name in (name for name, rate in network.rate_rules.items() if not network.is_constant(rate)):
        raise Refusal(f"the model has a rate rule ({name}) whose rate is not constant")
    return {name: float(evaluate(rate, network.constants)) for name, rate in network.rate_rules.items()}
