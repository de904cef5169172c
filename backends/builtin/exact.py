"""The table-driven exact kernel: any size of network, with events, stop conditions and time-dependent laws."""

import math

import numpy as np

from . import status
from .compiler.calling import inlined
from .events import Scratch, reset_events, set_slot, settle_events
from .interpreter import rate_headroom, run_all
from .program import Program
from .random import stream_word, uniform
from .stepping import State, choose, fire, sum_afresh, total_rate

_STEPS_BETWEEN_CHECKS = 1024


@inlined
def _record(slots: np.ndarray, times: np.ndarray, rows: np.ndarray, point: int, before: float) -> int:
    """Fill the rows from `point` whose time is before `before`, and return the next one."""
    while point < len(times) and times[point] < before:
        for i in range(rows.shape[1]):
            rows[point, i] = slots[i]
        point += 1
    return point


def _bound_ahead(program: Program, state: State, bounds: np.ndarray, now: float, later: float) -> float:
    for i in range(len(state.slots)):
        bounds[0, i] = bounds[1, i] = state.slots[i]
    bounds[0, program.variables], bounds[1, program.variables] = now, later
    return rate_headroom(program, state.slots, bounds[0], bounds[1])


def run_exact(
    program: Program,
    state: State,
    scratch: Scratch,
    bounds: np.ndarray | None,
    draws: np.ndarray | None,
    starts: np.ndarray,
    key: np.ndarray,
    first: int,
    times: np.ndarray,
    out: np.ndarray,
    stop_times: np.ndarray,
    pulse: np.ndarray,
) -> tuple[int, float]:
    """Fill `out[run, time, variable]`. Returns a status, and the time at which any trouble arose.

    `starts` has a row for each run, or one for all. `bounds` is scratch for time-dependent laws. Where it is None,
    none of the code for them is compiled, and likewise for `draws`, the program's own.
    """
    slots, clock, t_end = state.slots, program.variables, times[-1]
    reads_time = program.affected_at[clock + 1] > program.affected_at[clock]
    for run in range(len(out)):
        for word in range(4):
            state.stream[word] = stream_word(key, word, first + run)
        for i in range(len(slots)):
            slots[i] = starts[min(run, len(starts) - 1), i] if i < clock else program.start[i]
        reset_events(program, scratch)
        run_all(program.code, slots, state.rates)
        state.triggers_moved[0] = True
        now, window, point, steps, at_deadline = 0.0, t_end, 0, 0, True
        while point < len(times):
            if steps % _STEPS_BETWEEN_CHECKS == 0:
                sum_afresh(state.rates, state.groups)
                if status.is_cancelled(pulse, run, 1, now):
                    return status.CANCELLED, now
            steps += 1
            # A trigger such as time > 5 turns true just after its deadline, so look at that moment too.
            stopped = False
            for moment in range(2 if at_deadline and len(program.deadlines) else 1):
                if moment:
                    point = _record(slots, times, out[run], point, math.nextafter(now, math.inf))
                    set_slot(program, state, clock, math.nextafter(now, math.inf))
                if state.triggers_moved[0]:
                    outcome = settle_events(program, state, scratch, draws)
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
                    set_slot(program, state, clock, now)
                if not at_deadline:
                    if reads_time and not total_rate(state) < math.inf:
                        return status.BAD_RATE, now
                    reaction = choose(state, uniform(state.stream) * bound)
                    if reaction >= 0 and not fire(program, state, reaction):
                        return status.TOO_MANY, now
    return status.DONE, t_end
