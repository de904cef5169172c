"""How much work a run is likely to be, judged from the rate equations."""

from dataclasses import dataclass

import numpy as np

from sbmlgen.base.values import MAX_EXACT_COUNT, MAX_MOLECULES
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import Formula, apply, substitute, walk
from sbmlgen.network.flat_model import Network
from sbmlgen.network.rate_equations import RateEquations, Stepper

RUNAWAY = 1e250
_WORK_BUDGET = 1.5e6


@dataclass(frozen=True)
class Forecast:
    events: float  # reaction events in one run, extrapolated if the forecast ended early
    events_seen: float  # those before it ended
    peak: float  # the largest amount; a dose past 2^53 counts as 2^53, since it may be that large
    milestones: tuple[tuple[float, float, float], ...]  # time, events so far, peak so far
    travel: float = 0.0  # the furthest that any count moves from its start

    def last_time_within(self, *, events: float = np.inf, peak: float = np.inf) -> float:
        return max((t for t, fired, top in self.milestones if fired <= events and top <= peak), default=0.0)


def forecast(network: Network, t_end: float, until: Formula | None) -> Forecast:
    return network.remembered(_follow, t_end, until)


def _follow(network: Network, t_end: float, until: Formula | None) -> Forecast:
    equations = RateEquations(network)
    changes = np.vstack([equations.changes, np.ones(equations.changes.shape[1])])  # the last row counts events
    counts = np.array([name in network.reacting for name in network.variables], dtype=bool)
    # Noise would break a tie that the rate equations keep, and then one side runs away.
    nudge = 0.4 * np.cos(2.4 * np.arange(len(counts))) * np.sqrt(np.abs(equations.start)) * (equations.start >= 1)
    state = np.append(np.nan_to_num(equations.start + nudge * counts), 0.0)
    stepper = Stepper(lambda t, y: changes @ equations.rates(y[:-1], t), equations.rates.cost, _WORK_BUDGET, 1e-4, 1e-4)
    events = _Events(network, counts, until and _reached(until, network))
    chemicals = np.array([name in network.chemicals for name in network.variables], dtype=bool)

    def largest(amounts: np.ndarray) -> float:
        sizes = np.abs(amounts)
        np.minimum(sizes, MAX_EXACT_COUNT, out=sizes, where=chemicals & (sizes <= MAX_MOLECULES))
        return float(sizes[counts].max(initial=0))

    time, peak = 0.0, largest(equations.start)
    milestones = [(time, 0.0, peak)]
    events.act(time, state)
    restart, start, travel = True, state.copy(), 0.0
    while restart and not events.stopped and time < t_end and len(milestones) < 20_000:
        restart = False
        for solver in stepper.steps(time, state, t_end, t_end / 50):
            time, state = solver.t, solver.y.copy()
            peak = max(peak, largest(state[:-1]))
            travel = max(travel, float(np.abs(state - start)[:-1][counts].max(initial=0)))
            milestones.append((time, state[-1], peak))
            restart = events.act(time, state)
            if restart or events.stopped or peak > RUNAWAY:
                break
    seen = max(float(state[-1]), 0.0)
    remaining = 0.0 if events.stopped else t_end - time
    rate = float(np.nan_to_num(np.abs(equations.rates(state[:-1], time)).sum(), posinf=RUNAWAY))
    return Forecast(seen + remaining * rate, seen, peak, tuple(milestones), travel)


def _reached(condition: Formula, network: Network) -> Formula:
    """With each equality true from the moment that it is crossed, as a step would jump over it."""
    for node in (node for node in walk([condition]) if node.op == "eq"):
        low, high = sorted(node.args, key=lambda side: float(evaluate(side, network.start_values)))
        condition = substitute(condition, {node: apply("leq", high, low)})
    return condition


class _Events:
    """Events and the stop condition, tested on rounded counts after each step. Crude, but enough for an estimate."""

    def __init__(self, network: Network, counts: np.ndarray, until: Formula | None) -> None:
        self.stopped = False
        self._network, self._counts = network, counts
        self._conditions = network.evaluator([*(e.trigger for e in network.events), *filter(None, [until])])
        self._held = np.array([event.initially_true for event in network.events], dtype=bool)

    def act(self, time: float, state: np.ndarray) -> bool:
        """Apply the events that are due to `state`, and say whether there were any."""
        events, names, acted = self._network.events, list(self._network.variables), False
        for _ in range(100):
            rounded = np.where(self._counts, np.round(state[:-1]), state[:-1])
            holds = self._conditions(rounded, time) != 0
            self.stopped = bool(holds[len(events) :].any())
            due, self._held = holds[: len(events)] & ~self._held, holds[: len(events)]
            if not due.any():
                break
            acted = True
            for event in (events[i] for i in np.flatnonzero(due)):
                values = self._network.evaluator(list(event.assignments.values()))(rounded, time)
                state[[names.index(name) for name in event.assignments]] = np.nan_to_num(values)
        return acted
