"""Adaptive second-order tau-leaping, with exact steps wherever a species is scarce.

A leap is Anderson and Mattingly's weak trapezoidal step, with its mean corrected to third order.

Reactions that change a scarce species never leap: they fire one at a time, with a hazard that follows the leaping
species linearly. The step size depends only on the state, through noise-free probes, so choosing it adds no bias. Leaps
shrink as a trigger comes near, and it is crossed by exact steps.
"""

import math
from typing import NamedTuple

import numpy as np

from . import status
from .events import Scratch as EventScratch
from .events import reset_events, set_slot, settle_events
from .interpreter import result_of, run_all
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
_GAP_IN_SD = 6.0  # a leap may bring a trigger's gap no nearer to closing than this
_GAP_IN_FIRINGS = 30.0  # plus this, since a few firings have heavier tails than many


class Scratch(NamedTuple):
    by_reaction: np.ndarray
    by_variable: np.ndarray
    leaps: np.ndarray
    slopes: np.ndarray  # per gap and variable


_AT_START, _AT_MIDDLE, _MIXED = range(3)  # rows of `by_reaction`
_START, _OUTFLOW, _DRIFT_0, _DRIFT_1, _DRIFT_2 = range(5)  # rows of `by_variable`


def new_scratch(program: Program) -> Scratch:
    reactions = len(program.changes_at) - 1
    slopes = np.zeros((len(program.gaps), program.variables + 1))
    return Scratch(np.zeros((3, reactions)), np.zeros((5, program.variables)), np.zeros(reactions, np.bool_), slopes)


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

    False if a count would turn negative.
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
        for i in range(program.variables):
            if not state.slots[i] >= 0:
                return False
        run_all(program.code, state.slots, state.rates)
    return True


def _next_single(state: State, scratch: Scratch, single: float, step: float) -> float:
    """When a reaction that does not leap next fires, with the hazard linear through its probed middle value."""
    middle = 0.0
    for j in range(len(state.rates)):
        if not scratch.leaps[j]:
            middle += scratch.by_reaction[_AT_MIDDLE, j]
    slope, needed = 2 * (middle - single) / step, -math.log(uniform(state.stream))
    discriminant = single * single + 2 * slope * needed
    return 2 * needed / (single + math.sqrt(discriminant)) if discriminant > 0 else math.inf


def _fire_single(program: Program, state: State, scratch: Scratch) -> bool:
    for j in range(len(state.rates)):
        if scratch.leaps[j]:
            state.rates[j] = 0.0
    sum_afresh(state.rates, state.groups)
    return _fire_one(program, state, total_rate(state))


def _fire_one(program: Program, state: State, total: float) -> bool:
    reaction = choose(state, uniform(state.stream) * total)
    return reaction < 0 or fire(program, state, reaction)


def _longest_before_a_trigger(program: Program, state: State, scratch: Scratch) -> float:
    """The longest leap in which neither drift nor noise is likely to tip any comparison that a trigger makes."""
    slots, slopes, gaps, last = state.slots, scratch.slopes, program.gaps, program.variables
    for g in range(len(gaps)):
        slopes[g, last] = slots[gaps[g]]
    for i in range(last if len(gaps) else 0):
        for nudge in (1.0, -1.0):  # there and back
            slots[i] += nudge
            for k in range(program.affected_at[i], program.affected_at[i + 1]):
                slots[program.code[program.affected[k], 4]] = result_of(program.code, program.affected[k], slots)
            for g in range(len(gaps) if nudge > 0 else 0):
                slopes[g, i] = slots[gaps[g]] - slopes[g, last]
    longest = math.inf
    for g in range(len(gaps)):
        gap, drift, variance, largest = abs(slopes[g, last]), 0.0, 0.0, 0.0
        for j in range(len(state.rates)):
            jump = 0.0
            for k in range(program.changes_at[j], program.changes_at[j + 1] if scratch.leaps[j] else 0):
                jump += slopes[g, program.changed[k]] * program.change[k]
            drift, variance = drift + jump * state.rates[j], variance + jump * jump * state.rates[j]
            largest = max(largest, abs(jump))
        if variance > 0:
            gap = max(gap - _GAP_IN_FIRINGS * largest, 0.0)
            allowed_sd = gap / _GAP_IN_SD
            longest = min(longest, allowed_sd * allowed_sd / variance, 0.5 * gap / abs(drift))
    return longest


def _exact_burst(program: Program, state: State, now: float, limit: float) -> tuple[int, float]:
    """A few exact steps, up to the time `limit` or until a trigger or the stop condition changes."""
    sum_afresh(state.rates, state.groups)
    for _ in range(_EXACT_BURST):
        total = total_rate(state)
        if not total < math.inf:
            return status.BAD_RATE, now
        now = min(now - math.log(uniform(state.stream)) / total, limit)
        if now == limit:
            break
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
        now, proposal, point, stopped = 0.0, times[-1], 0, False
        while True:
            if status.is_cancelled(pulse, run, 1, now):
                return status.CANCELLED, now
            horizon = math.inf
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
            if events is not None:
                longest = min(longest, _longest_before_a_trigger(program, state, scratch))
                for slot in program.deadlines:
                    horizon = slots[slot] if now < slots[slot] < horizon else horizon
            limit = min(times[point], horizon)
            step, worth_it = min(proposal, longest, limit - now, 3 / single), False
            while not worth_it and leaping * min(step, 1 / single) >= worthwhile:
                excess = _excess(program, state, scratch, step, times[-1])
                proposal, worth_it = step * min(max(0.85 / excess, 0.2), 3.0), excess <= 1
                step = step if worth_it else proposal
            if not worth_it:
                _restore(program, state, scratch)
                proposal *= 2
                outcome, now = _exact_burst(program, state, now, limit)
                if outcome != status.DONE:
                    return outcome, now
                continue
            wait = _next_single(state, scratch, single, step)
            if not _leap(program, state, scratch, min(step, wait), step):
                _restore(program, state, scratch)
                proposal = step / 4
                continue
            for i in range(clock):
                if slots[i] > status.MAX_COUNT:
                    return status.TOO_MANY, now
            if wait < step:
                if not _fire_single(program, state, scratch):
                    return status.TOO_MANY, now
                run_all(program.code, slots, state.rates)
            now = limit if min(step, wait) >= limit - now else now + min(step, wait)
    return status.DONE, times[-1]
