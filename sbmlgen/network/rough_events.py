"""Events for a solver of our own. They are located and delayed, but run in the file's order, and draws are medians."""

from collections import deque
from collections.abc import Callable

import numpy as np

from sbmlgen.formula.tree import Formula
from sbmlgen.network.flat_model import Network

_MOST_AT_ONCE = 100
_PILING_UP, _PILED_WITHIN = 8, 1e-4  # so many ever shorter waits, down to this share of the time, never end


class RoughEvents:
    """`trouble` is a clause, once they cannot go on. `latest_wait` is the time between an event's last two turns."""

    def __init__(self, network: Network, until: Formula | None, time: float, state: np.ndarray) -> None:
        self._network, self._events = network, network.events
        self._conditions = network.evaluator([*(event.trigger for event in self._events), *filter(None, [until])])
        at_the_start = [event.initially_true for event in self._events] + [False] * (until is not None)
        self._held = self._holding(time, state) if time else np.array(at_the_start, bool)
        self._waiting: list[tuple[float, int, np.ndarray]] = []  # each with its time and the state that set it off
        self._turns = [deque[float](maxlen=_PILING_UP + 1) for _ in self._events]
        self.stopped, self.trouble, self.latest_wait = False, "", np.inf
        self.piled_up = False

    def _holding(self, time: float, state: np.ndarray) -> np.ndarray:
        return self._conditions(state, time) != 0

    @property
    def next_delayed(self) -> float:
        return min((time for time, _, _ in self._waiting), default=np.inf)

    def first_due(self, start: float, end: float, state: np.ndarray, between: Callable[[], Callable]) -> float | None:
        """When within a step a condition turns true, if one does. `between()` gives the state at any time in it."""
        holding = self._holding(end, state)
        if not (holding & ~self._held).any():
            self._held = holding
            return end if end >= self.next_delayed else None
        state_at = between()
        while start < (middle := (start + end) / 2) < end and end - start > 1e-13 * end:
            start, end = (
                (start, middle) if (self._holding(middle, state_at(middle)) & ~self._held).any() else (middle, end)
            )
        return end

    def act(self, time: float, state: np.ndarray) -> bool:
        """Apply to `state` what is due, and say whether anything was."""
        acted, names = False, list(self._network.variables)
        for _ in range(_MOST_AT_ONCE + len(self._events)):
            holding = self._holding(time, state)
            self.stopped = bool(holding[len(self._events) :].any())
            self._waiting = [entry for entry in self._waiting if holding[entry[1]] or self._events[entry[1]].persistent]
            for i in np.flatnonzero((holding & ~self._held)[: len(self._events)]).tolist():
                delay = self._network.evaluator([self._events[i].delay])(state, time)[0]
                self._waiting.append((time + delay, i, state.copy()))
            self._held = holding
            due = [place for place, entry in enumerate(self._waiting) if entry[0] <= time]
            if self.stopped or self.trouble or not due:
                break
            _, i, earlier = self._waiting.pop(due[0])
            event, acted = self._events[i], True
            read = earlier if event.values_from_trigger_time else state
            values = self._network.evaluator(list(event.assignments.values()))(read, time)
            for name, value in zip(event.assignments, values, strict=True):
                state[names.index(name)] = np.nan_to_num(value)
                if name in self._network.moving and not np.isfinite(value):
                    self.trouble = f"{event.id} sets {name} to an infinite or undefined value at t = {time:.6g}"
            self._note_turn(i, time)
        return acted

    def _note_turn(self, event: int, time: float) -> None:
        self._turns[event].append(time)
        waits = np.diff(self._turns[event])
        self.latest_wait = waits[-1] if len(waits) and waits[-1] else np.inf
        if len(waits) == _PILING_UP and (waits[1:] < 0.99 * waits[:-1]).all() and 0 < waits[-1] < _PILED_WITHIN * time:
            self.trouble = f"{self._events[event].id} fires ever more often near t = {time:.4g}"
            self.piled_up = True
