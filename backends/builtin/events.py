"""Run a program's events."""

import math
from typing import NamedTuple

import numpy as np

from . import status
from .distributions import bounded_draw
from .program import Program
from .random import uniform
from .stepping import State, propagate

_MAX_CASCADE = 100_000


class Scratch(NamedTuple):
    held: np.ndarray  # per event: its trigger's last value
    due: np.ndarray  # per event: triggered and not yet executed
    new_values: np.ndarray  # per assignment


def new_scratch(program: Program) -> Scratch:
    held, due = np.zeros((2, len(program.events)), np.bool_)
    return Scratch(held, due, np.zeros(len(program.assignments)))


def reset_events(program: Program, scratch: Scratch) -> None:
    for e in range(len(program.events)):
        scratch.held[e], scratch.due[e] = program.events[e, 2] != 0, False


def set_slot(program: Program, state: State, variable: int, value: float) -> None:
    state.slots[variable] = value
    propagate(program, state, variable)


def _draw_for(program: Program, state: State, event: int) -> bool:
    slots, draws = state.slots, program.draws
    for k in range(program.draws_at[event], program.draws_at[event + 1]):
        a, b, low, high = slots[draws[k, 2]], slots[draws[k, 3]], slots[draws[k, 4]], slots[draws[k, 5]]
        value = bounded_draw(state.stream, draws[k, 1], a, b, low, high)
        if value != value:
            return False
        set_slot(program, state, draws[k, 0], value)
    return True


def settle_events(program: Program, state: State, scratch: Scratch, draws: np.ndarray | None) -> int:
    """Execute due events one at a time, by priority, testing all triggers again after each, as SBML prescribes."""
    slots, events, assignments = state.slots, program.events, program.assignments
    for _ in range(_MAX_CASCADE):
        if program.stop >= 0 and slots[program.stop] != 0:  # a stop comes before the events of the same moment
            return status.DONE
        chosen, top, ties = -1, -math.inf, 0
        for e in range(len(events)):
            holds = slots[events[e, 0]] != 0
            if holds and not scratch.held[e]:
                scratch.due[e] = True
                if draws is not None and not _draw_for(program, state, e):
                    return status.BAD_DRAW
                for k in range(program.assignments_at[e], program.assignments_at[e + 1]):
                    scratch.new_values[k] = slots[assignments[k, 1]]
            scratch.held[e] = holds
            scratch.due[e] &= holds or events[e, 3] != 0
            if scratch.due[e]:
                priority = slots[events[e, 1]] if events[e, 1] >= 0 else -math.inf
                ties = 1 if priority > top else ties + (priority == top)
                if chosen < 0 or priority > top or (priority == top > -math.inf and uniform(state.stream) * ties < 1):
                    chosen, top = e, priority
        if chosen < 0:
            state.triggers_moved[0] = False
            return status.DONE
        scratch.due[chosen] = False
        first, last = program.assignments_at[chosen], program.assignments_at[chosen + 1]
        if not events[chosen, 4]:
            if draws is not None and not _draw_for(program, state, chosen):
                return status.BAD_DRAW
            for k in range(first, last):
                scratch.new_values[k] = slots[assignments[k, 1]]
        for k in range(first, last):
            value = scratch.new_values[k]
            if assignments[k, 2]:
                largest = program.largest[assignments[k, 0]]
                if not (0 <= np.rint(value) <= largest and abs(value - np.rint(value)) <= 1e-13 * value):
                    return status.NOT_A_COUNT
                value = np.rint(value)
            set_slot(program, state, assignments[k, 0], value)
    return status.ENDLESS_EVENTS
