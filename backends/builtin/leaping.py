"""Adaptive second-order tau-leaping, with exact steps wherever a species is scarce.

A leap is Anderson and Mattingly's weak trapezoidal step, with its mean corrected to third order. Its length is chosen
for accuracy, and then shortened until `leap_bounds` shows that it can pass nothing by. Both depend only on the past, so
they add no bias. Reactions that do not leap are proposed at a bound on their rate, and accepted by their true share.
"""

import math
from typing import NamedTuple

import numpy as np

from . import leap_bounds, status
from .events import Scratch as EventScratch
from .events import reset_events, set_slot, settle_events
from .interpreter import run_all
from .program import Program
from .random import poisson, stream_word, uniform
from .stepping import State, choose, fire, sum_afresh, total_rate

SCARCE = 100  # a reaction is exact while it would change a count by more than 1/100
MAX_TURNOVER = 0.1  # the share of a species that one leap may consume
MAX_RATE_CHANGE = 0.1  # over half a leap
ERROR_IN_SD = 0.02  # the whole run's error in the mean, in Poisson standard deviations
ERROR_FLOOR = 1e-6  # or this share of the mean, if that is more
_LEAST_LEFT = 0.1  # of the third-order term, after its correction
_EXACT_BURST = 30
_SHORTER, _LONGER = 0.4, 1.6  # the longest leap to try, after its bounds have failed and after they have held


class Scratch(NamedTuple):
    by_reaction: np.ndarray
    by_variable: np.ndarray
    leaps: np.ndarray
    bounds: leap_bounds.Scratch


_AT_START, _AT_MIDDLE, _MIXED = range(3)  # rows of `by_reaction`
_START, _OUTFLOW, _DRIFT_0, _DRIFT_1, _DRIFT_2 = range(5)  # rows of `by_variable`


def new_scratch(program: Program) -> Scratch:
    reactions = len(program.changes_at) - 1
    by_reaction, by_variable = np.zeros((3, reactions)), np.zeros((5, program.variables))
    return Scratch(by_reaction, by_variable, np.zeros(reactions, np.bool_), leap_bounds.new_scratch(program))


def _drift(program: Program, leaps: np.ndarray, rates: np.ndarray, drift: np.ndarray) -> None:
    for i in range(len(drift)):
        drift[i] = 0.0
    for j in range(len(rates)):
        if leaps[j]:
            for k in range(program.changes_at[j], program.changes_at[j + 1]):
                drift[program.changed[k]] += program.change[k] * rates[j]


def _classify(program: Program, state: State, scratch: Scratch) -> tuple[float, float, float]:
    """Note the state and mark the reactions that may leap. Returns their rate, the others', and the longest leap."""
    per_variable = scratch.by_variable
    for i in range(len(state.slots)):
        scratch.bounds.values[i] = state.slots[i]
    for i in range(program.variables):
        per_variable[_START, i], per_variable[_OUTFLOW, i] = state.slots[i], 0.0
    leaping, single, longest = 0.0, 0.0, math.inf
    for j in range(len(state.rates)):
        rate, plenty = state.rates[j], True
        for k in range(program.changes_at[j], program.changes_at[j + 1]):
            plenty &= state.slots[program.changed[k]] >= SCARCE * abs(program.change[k])
        scratch.by_reaction[_AT_START, j], scratch.leaps[j] = rate, plenty
        if plenty:
            leaping += rate
            for k in range(program.changes_at[j], program.changes_at[j + 1]):
                per_variable[_OUTFLOW, program.changed[k]] += max(-program.change[k], 0.0) * rate
        else:
            single += rate
    for i in range(program.variables):
        if per_variable[_OUTFLOW, i] > 0:
            longest = min(longest, MAX_TURNOVER * state.slots[i] / per_variable[_OUTFLOW, i])
    return leaping, single, longest


def _restore(program: Program, state: State, scratch: Scratch) -> None:
    for i in range(program.variables):
        state.slots[i] = scratch.by_variable[_START, i]
    run_all(program.code, state.slots, state.rates)


def _excess(program: Program, state: State, scratch: Scratch, step: float, t_end: float) -> float:
    """By what factor `step` is too long, from the gap between a second- and a third-order noise-free step."""
    per_variable, per_reaction, excess = scratch.by_variable, scratch.by_reaction, 0.0
    for stage in range(3):
        if stage:
            for i in range(program.variables):
                first = per_variable[_DRIFT_0, i]
                slope = first / 2 if stage == 1 else 2 * per_variable[_DRIFT_1, i] - first
                state.slots[i] = max(per_variable[_START, i] + step * slope, 0.0)
            run_all(program.code, state.slots, per_reaction[stage])
        _drift(program, scratch.leaps, per_reaction[stage], per_variable[_DRIFT_0 + stage])
    for j in range(len(state.rates)):
        before, middle, end = per_reaction[_AT_START, j], per_reaction[_AT_MIDDLE, j], per_reaction[_MIXED, j]
        if not middle + end < math.inf:
            return 10.0
        change = max(abs(middle - before), abs(end - before) / 2)
        excess = max(excess, change / (MAX_RATE_CHANGE * max(before, middle) + 0.01 / step))
    for i in range(program.variables):
        count = per_variable[_START, i]
        if count > 0:
            second = per_variable[_DRIFT_1, i] - per_variable[_DRIFT_0, i]
            third = abs(per_variable[_DRIFT_2, i] - per_variable[_DRIFT_1, i] - second)
            # The leap corrects the third-order term, and the next one is smaller by about the ratio of the last two.
            error = third / 6 * max(min(1.0, 2 * third / abs(second)), _LEAST_LEFT)
            forgetting = max(1 / t_end, per_variable[_OUTFLOW, i] / count / 4)  # an error fades as cells turn over
            allowed = (ERROR_IN_SD * math.sqrt(count) + ERROR_FLOOR * count) * forgetting
            excess = max(excess, math.sqrt(error / allowed))
    return excess


def _leap(program: Program, state: State, scratch: Scratch, step: float, probed: float) -> bool:
    """Two Poisson half-steps from the noted state, which was probed with the step `probed`.

    False if it leaves its bounds, which next to never happens.
    """
    correction = (step / probed) * (step / probed) / 3
    for i in range(program.variables):
        state.slots[i] = scratch.by_variable[_START, i]
    for half in range(2):
        for j in range(len(state.rates)):
            if scratch.leaps[j]:
                before = scratch.by_reaction[_AT_START, j]
                bend = before - 2 * scratch.by_reaction[_AT_MIDDLE, j] + scratch.by_reaction[_MIXED, j]
                rate = 2 * state.rates[j] - before + correction * bend if half else before
                firings = poisson(state.stream, rate * step / 2) if rate < math.inf else math.inf
                for k in range(program.changes_at[j], program.changes_at[j + 1]):
                    state.slots[program.changed[k]] += program.change[k] * firings
        run_all(program.code, state.slots, state.rates)
        if not leap_bounds.hold(program, scratch.bounds, state.slots):
            return False
    return True


def _fire_single(program: Program, state: State, scratch: Scratch, bound: float) -> bool:
    for j in range(len(state.rates)):
        if scratch.leaps[j]:
            state.rates[j] = 0.0
    sum_afresh(state.rates, state.groups)
    return _fire_one(program, state, bound)


def _fire_one(program: Program, state: State, total: float) -> bool:
    reaction = choose(state, uniform(state.stream) * total)
    return reaction < 0 or fire(program, state, reaction)


def _next_deadline(program: Program, state: State, now: float, limit: float) -> float:
    for slot in program.deadlines:
        limit = state.slots[slot] if now < state.slots[slot] < limit else limit
    return limit


def _exact_burst(program: Program, state: State, now: float, latest: float) -> tuple[int, float]:
    """A few exact steps, up to the time `latest` or until a trigger or the stop condition changes."""
    sum_afresh(state.rates, state.groups)
    for _ in range(_EXACT_BURST):
        total = total_rate(state)
        if not total < math.inf:
            return status.BAD_RATE, now
        limit = _next_deadline(program, state, now, latest)
        now = min(now - math.log(uniform(state.stream)) / total, limit)
        if now == limit:
            break
        if len(program.deadlines):
            set_slot(program, state, program.variables, now)
        if not _fire_one(program, state, total):
            return status.TOO_MANY, now
        if state.triggers_moved[0] or (program.stop >= 0 and state.slots[program.stop] != 0):
            break
    return status.DONE, now


def run_leaping(
    program: Program,
    state: State,
    scratch: Scratch,
    events: EventScratch | None,
    draws: np.ndarray | None,
    starts: np.ndarray,
    key: np.ndarray,
    first: int,
    times: np.ndarray,
    out: np.ndarray,
    stop_times: np.ndarray,
    pulse: np.ndarray,
) -> tuple[int, float]:
    """The same contract as `run_exact`. `events` is None if there are none and no stop condition either."""
    worthwhile = max(10.0, len(state.rates) / 2)  # firings that repay the cost of a leap
    slots, clock = state.slots, program.variables
    for run in range(len(out)):
        for word in range(4):
            state.stream[word] = stream_word(key, word, first + run)
        for i in range(len(slots)):
            slots[i] = starts[min(run, len(starts) - 1), i] if i < clock else program.start[i]
        run_all(program.code, slots, state.rates)
        if events is not None:
            reset_events(program, events)
        leap_bounds.reset(program, scratch.bounds)
        now, proposal, bounded, point, stopped = 0.0, times[-1], times[-1], 0, False
        while True:
            if status.is_cancelled(pulse, run, 1, now):
                return status.CANCELLED, now
            # A trigger such as time > 5 turns true just after its deadline, so look at that moment too.
            for moment in range(1 if events is None else 2):
                if events is not None and not stopped:
                    set_slot(program, state, clock, math.nextafter(now, math.inf) if moment else now)
                    if (outcome := settle_events(program, state, events, draws)) != status.DONE:
                        return outcome, now
                    if program.stop >= 0 and slots[program.stop] != 0:
                        stopped, stop_times[run] = True, now
                while point < len(times) and (stopped or times[point] <= now):
                    for i in range(clock):
                        out[run, point, i] = slots[i]
                    point += 1
            if point == len(times):
                break
            leaping, single, longest = _classify(program, state, scratch)
            if not leaping + single < math.inf:
                return status.BAD_RATE, now
            limit, bound = _next_deadline(program, state, now, times[point]), math.inf
            step = min(proposal, bounded, longest, limit - now, 3 / single)
            while bound == math.inf and leaping * min(step, 1 / single) >= worthwhile:
                excess = _excess(program, state, scratch, step, times[-1])
                proposal = step * min(max(0.85 / excess, 0.2), 3.0)
                if excess > 1:
                    step = proposal
                    continue
                end = limit if step >= limit - now else now + step
                bound = leap_bounds.rate_of_singles(
                    program, scratch.bounds, scratch.by_reaction, scratch.leaps, step, end
                )
                if bound == math.inf:
                    step = bounded = _SHORTER * step
            if bound == math.inf:
                _restore(program, state, scratch)
                proposal, bounded = min(2 * proposal, times[-1]), min(2 * bounded, times[-1])
                outcome, now = _exact_burst(program, state, now, times[point])
                if outcome != status.DONE:
                    return outcome, now
                continue
            wait, bounded = -math.log(uniform(state.stream)) / bound, min(_LONGER * bounded, times[-1])
            if not _leap(program, state, scratch, min(step, wait), step):
                _restore(program, state, scratch)
                proposal = step / 4
                continue
            for i in range(clock):
                if slots[i] > program.largest[i]:
                    return status.TOO_MANY, now
            if wait < step:
                if not _fire_single(program, state, scratch, bound):
                    return status.TOO_MANY, now
                run_all(program.code, slots, state.rates)
            now = limit if min(step, wait) >= limit - now else now + min(step, wait)
    return status.DONE, times[-1]
