"""The table-driven exact kernel: any size of network, with events, stop conditions and time-dependent laws."""

import math
from typing import NamedTuple

import numpy as np

from . import compiled as status
from .compiled import helper, inlined, kernel
from .interpreter import rate_headroom, run_all
from .program import Program
from .random import stream_word, uniform
from .stepping import State, choose, fire, propagate, sum_afresh, total_rate

_MAX_CASCADE = 100_000
_STEPS_BETWEEN_CHECKS = 1024


class Scratch(NamedTuple):
    held: np.ndarray  # per event: its trigger's last value
    due: np.ndarray  # per event: triggered and not yet executed
    new_values: np.ndarray  # per assignment


def new_scratch(program: Program) -> Scratch:
    held, due = np.zeros((2, len(program.events)), np.bool_)
    return Scratch(held, due, np.zeros(len(program.assignments)))


@inlined
def _record(slots: np.ndarray, times: np.ndarray, rows: np.ndarray, point: int, before: float) -> int:
    """Fill the rows from `point` whose time is before `before`, and return the next one."""
    while point < len(times) and times[point] < before:
        for i in range(rows.shape[1]):
            rows[point, i] = slots[i]
        point += 1
    return point


@helper
def _set(program: Program, state: State, variable: int, value: float) -> None:
    state.slots[variable] = value
    propagate(program, state, variable)


@helper
def _settle_events(program: Program, state: State, scratch: Scratch) -> int:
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
            for k in range(first, last):
                scratch.new_values[k] = slots[assignments[k, 1]]
        for k in range(first, last):
            value = scratch.new_values[k]
            if assignments[k, 2]:
                if not (0 <= np.rint(value) <= status.MAX_COUNT and abs(value - np.rint(value)) <= 1e-13 * value):
                    return status.NOT_A_COUNT
                value = np.rint(value)
            _set(program, state, assignments[k, 0], value)
    return status.ENDLESS_EVENTS


@helper
def _bound_ahead(program: Program, state: State, bounds: np.ndarray, now: float, later: float) -> float:
    for i in range(len(state.slots)):
        bounds[0, i] = bounds[1, i] = state.slots[i]
    bounds[0, program.variables], bounds[1, program.variables] = now, later
    timed = program.affected[program.affected_at[program.variables] :]
    return rate_headroom(program.code, timed, state.slots, bounds[0], bounds[1])


@kernel
def run_exact(
    program: Program,
    state: State,
    scratch: Scratch,
    bounds: np.ndarray | None,
    key: np.ndarray,
    first: int,
    times: np.ndarray,
    out: np.ndarray,
    stop_times: np.ndarray,
    cancelled: np.ndarray,
) -> tuple[int, float]:
    """Fill `out[run, time, variable]`. Returns a status, and the time at which any trouble arose.

    `bounds` is scratch for time-dependent laws. Where it is None, Numba compiles none of the code for them.
    """
    slots, clock, t_end = state.slots, program.variables, times[-1]
    reads_time = program.affected_at[clock + 1] > program.affected_at[clock]
    for run in range(len(out)):
        for word in range(4):
            state.stream[word] = stream_word(key, word, first + run)
        for i in range(len(slots)):
            slots[i] = program.start[i]
        for e in range(len(program.events)):
            scratch.held[e], scratch.due[e] = program.events[e, 2] != 0, False
        run_all(program.code, slots, state.rates)
        state.triggers_moved[0] = True
        now, window, point, steps, at_deadline = 0.0, t_end, np.int64(0), 0, True
        while point < len(times):
            if steps % _STEPS_BETWEEN_CHECKS == 0:
                sum_afresh(state.rates, state.groups)
                if cancelled[0]:
                    return status.CANCELLED, now
            steps += 1
            # A trigger such as time > 5 turns true just after its deadline, so look at that moment too.
            stopped = False
            for moment in range(2 if at_deadline and len(program.deadlines) else 1):
                if moment:
                    point = _record(slots, times, out[run], point, np.nextafter(now, math.inf))
                    _set(program, state, clock, np.nextafter(now, math.inf))
                if state.triggers_moved[0]:
                    outcome = _settle_events(program, state, scratch)
                    if outcome != status.DONE:
                        return outcome, now
                stopped = program.stop >= 0 and slots[program.stop] != 0
                if stopped:
                    stop_times[run] = now
                    break
            bound, horizon = total_rate(state), math.inf
            if not bound < math.inf and not stopped:
                return status.BAD_RATE, now
            for slot in program.deadlines:
                if now < slots[slot] < horizon:
                    horizon = slots[slot]
            if bounds is not None:
                # Thinning: propose events at a rate that holds over a window, and accept each by its true share.
                window = min(2 * window, t_end)
                headroom = 0.0
                while not stopped:
                    headroom = _bound_ahead(program, state, bounds, now, now + window)
                    if headroom <= bound or headroom * window <= 1:
                        break
                    window /= 2
                    if now + window == now or window < 1e-200:
                        return status.UNBOUNDED_RATE, now
                bound, horizon = bound + max(headroom, 0.0), min(horizon, now + window)
            later = math.inf if stopped else now - math.log(uniform(state.stream)) / bound
            at_deadline = later >= horizon and not stopped
            now = horizon if at_deadline else later
            point = _record(slots, times, out[run], point, now)
            if point < len(times):
                if reads_time:
                    _set(program, state, clock, now)
                if not at_deadline:
                    if reads_time and not total_rate(state) < math.inf:
                        return status.BAD_RATE, now
                    reaction = choose(state, uniform(state.stream) * bound)
                    if reaction >= 0 and not fire(program, state, reaction):
                        return status.TOO_MANY, now
    return status.DONE, t_end
