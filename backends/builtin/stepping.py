"""One exact step of the direct method on a program: choose a reaction, fire it, redo only what it affects."""

from typing import NamedTuple

import numpy as np

from .compiler.calling import inlined
from .interpreter import result_of
from .program import TRIGGER, Program

GROUP_BITS = 5  # rates are summed in groups of 32, so that a choice scans few of them


class State(NamedTuple):
    slots: np.ndarray
    rates: np.ndarray
    groups: np.ndarray
    stream: np.ndarray
    triggers_moved: np.ndarray  # one flag


def new_state(program: Program) -> State:
    reactions = len(program.changes_at) - 1
    groups = np.zeros((reactions >> GROUP_BITS) + 1)
    return State(program.start.copy(), np.zeros(reactions), groups, np.zeros(4, np.uint64), np.zeros(1, np.bool_))


def sum_afresh(rates: np.ndarray, groups: np.ndarray) -> None:
    for g in range(len(groups)):
        total = 0.0
        for j in range(g << GROUP_BITS, min((g + 1) << GROUP_BITS, len(rates))):
            total += rates[j]
        groups[g] = total


@inlined
def total_rate(state: State) -> float:
    """Group sums are kept by adding differences; `propagate` marks one as NaN when that would lose precision."""
    total = 0.0
    for attempt in range(2):
        total = 0.0
        for g in range(len(state.groups)):
            total += state.groups[g]
        if attempt or total > 0:
            break
        sum_afresh(state.rates, state.groups)
    return total


def propagate(program: Program, state: State, variable: int) -> None:
    code = program.code
    for k in range(program.affected_at[variable], program.affected_at[variable + 1]):
        i = program.affected[k]
        value = result_of(code, i, state.slots)
        target = code[i, 4]
        if value == state.slots[target]:
            continue
        state.slots[target] = value
        if code[i, 5] == TRIGGER:
            state.triggers_moved[0] = True
        elif code[i, 5] >= 0:
            j = code[i, 5]
            before = state.groups[j >> GROUP_BITS]
            after = before + (value - state.rates[j])
            state.groups[j >> GROUP_BITS] = after if after >= 1e-4 * before else np.nan
            state.rates[j] = value


def choose(state: State, threshold: float) -> int:
    """The reaction at which the running sum of rates passes `threshold`, or -1 if none does."""
    for g in range(len(state.groups)):
        if threshold < state.groups[g]:
            for j in range(g << GROUP_BITS, min((g + 1) << GROUP_BITS, len(state.rates))):
                threshold -= state.rates[j]
                if threshold < 0:
                    return j
            break
        threshold -= state.groups[g]
    sum_afresh(state.rates, state.groups)
    return -1


def fire(program: Program, state: State, reaction: int) -> bool:
    """False if a count would pass 2^53."""
    first, last = program.changes_at[reaction], program.changes_at[reaction + 1]
    for k in range(first, last):
        if state.slots[program.changed[k]] > program.largest[program.changed[k]] - program.change[k]:
            return False
        state.slots[program.changed[k]] += program.change[k]
    for k in range(first, last):
        propagate(program, state, program.changed[k])
    return True
