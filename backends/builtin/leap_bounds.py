"""Whether a leap could pass by anything that a law, a trigger or the stop condition would notice."""

import math
from typing import NamedTuple

import numpy as np

from . import enclosures
from .enclosures import BEND, HIGH, LOW, MIDDLE, NOISE, ROUGH, SLOPE, VARIES, radius, set_fixed
from .program import Program

# A count strays further than this from its mean path in about one leap in 10^9.
_STANDARD_DEVIATIONS = 6.0
_FIRINGS = 8.0  # more, since a few firings have heavier tails than many
_ROOM = 1.1  # for the noise that comes in through the rates
_MOST_ROUGH = 3e-4  # of a leaping reaction's rate; a third of the tolerance of leaping
_MOST_PROPOSALS = 3.0  # in one leap, of a reaction that is taken out of leaping, or in vain
_ATTEMPTS = 3


class Scratch(NamedTuple):
    values: np.ndarray  # the slots at the start of the leap
    rows: np.ndarray  # per slot, as `enclosures` has them
    own_noise: np.ndarray  # per sum: from its reactions' firings
    carried_noise: np.ndarray  # and from the noise in their rates, per step^1.5, as the last leap showed it
    rate_slots: np.ndarray


def new_scratch(program: Program) -> Scratch:
    rows = np.zeros((len(program.start) + enclosures.SPARE_ROWS, VARIES + 1))
    own, carried = np.zeros((2, len(program.sums)))
    rates = program.code[program.code[:, 5] >= 0]
    return Scratch(np.zeros(len(program.start)), rows, own, carried, rates[rates[:, 5].argsort(), 4].astype(np.int64))


def reset(program: Program, scratch: Scratch) -> None:
    for slot in range(len(program.start)):
        set_fixed(scratch.rows, slot, program.start[slot])
    for i in range(len(program.sums)):
        scratch.carried_noise[i] = 0.0


def _enclose_sums(program: Program, scratch: Scratch, rates: np.ndarray, leaps: np.ndarray, step: float) -> None:
    """`rates` has a row for the start, the middle and the end of the leap without noise."""
    rows, scale = scratch.rows, step * math.sqrt(step)
    for i in range(len(program.sums)):
        slot, first, middle, last, variance, largest = program.sums[i], 0.0, 0.0, 0.0, 0.0, 0.0
        for k in range(program.jumps_at[i], program.jumps_at[i + 1]):
            j, jump = program.jumping[k], program.jump[k]
            most = max(rates[0, j], rates[1, j], rates[2, j])
            if leaps[j] and most > 0:
                first, middle, last = first + jump * rates[0, j], middle + jump * rates[1, j], last + jump * rates[2, j]
                variance, largest = variance + jump * jump * most, max(largest, abs(jump))
        own = scratch.own_noise[i] = _STANDARD_DEVIATIONS * math.sqrt(variance * step) + _FIRINGS * largest
        carried = 1.2 * scratch.carried_noise[i] * scale
        set_fixed(rows, slot, scratch.values[slot])
        if own + carried > 0:
            rows[slot, SLOPE] = step * (first + 4 * middle + last) / 12
            rows[slot, MIDDLE] += rows[slot, SLOPE]
            rows[slot, BEND] = 0.3 * step * (abs(last - first) + abs(first - 2 * middle + last))
            rows[slot, NOISE], rows[slot, VARIES] = _ROOM * math.sqrt(own * own + carried * carried), 1.0
            low = rows[slot, MIDDLE] - radius(rows, slot)
            rows[slot, LOW] = max(low, 0.0) if slot < program.variables else low
            rows[slot, HIGH] = rows[slot, MIDDLE] + radius(rows, slot)


def _noise_fits(program: Program, scratch: Scratch, leaps: np.ndarray, step: float) -> bool:
    """Whether the rates' bounds keep each sum within the bounds from which they were found."""
    rows, fits, scale = scratch.rows, True, math.sqrt(step)
    for i in range(len(program.sums)):
        carried = 0.0
        for k in range(program.jumps_at[i], program.jumps_at[i + 1]):
            if leaps[program.jumping[k]]:
                carried += abs(program.jump[k]) * rows[scratch.rate_slots[program.jumping[k]], NOISE]
        scratch.carried_noise[i] = carried / scale if carried < math.inf else 0.0
        own, allowed = scratch.own_noise[i], rows[program.sums[i], NOISE]
        fits &= own * own + (carried * step) * (carried * step) <= allowed * allowed
    return fits


def _is_tight(rows: np.ndarray, slot: int) -> bool:
    """Whether a leap follows this rate: it is smooth, and too far from 0 for noise to clip it."""
    middle = rows[slot, MIDDLE]
    return rows[slot, HIGH] <= 0 or rows[slot, ROUGH] <= _MOST_ROUGH * middle and radius(rows, slot) <= middle


def rate_of_singles(
    program: Program, scratch: Scratch, rates: np.ndarray, leaps: np.ndarray, step: float, end: float
) -> float:
    """A bound on the total rate of the reactions that do not leap, or infinity if the leap must be shorter.

    A slow reaction whose rate is not tightly bounded is taken out of `leaps`.
    """
    rows, values, clock = scratch.rows, scratch.values, program.variables
    for slot in range(len(program.affected_at) - 1):  # the variables, the time and the draws
        set_fixed(rows, slot, values[slot])
    rows[clock, HIGH], rows[clock, VARIES] = max(math.nextafter(end, 0.0), values[clock]), 1.0
    rows[clock, MIDDLE], rows[clock, SLOPE], rows[clock, BEND] = end - step / 2, step / 2, 1e-15 * end
    for attempt in range(_ATTEMPTS + 1):
        if attempt == _ATTEMPTS:
            for i in range(len(program.sums)):
                scratch.carried_noise[i] = 0.0
            return math.inf
        _enclose_sums(program, scratch, rates, leaps, step)
        enclosures.enclose(program, values, rows)
        if _noise_fits(program, scratch, leaps, step):
            break
    if program.stop >= 0 and rows[program.stop, VARIES]:
        return math.inf
    for e in range(len(program.events)):
        if rows[program.events[e, 0], VARIES]:
            return math.inf
    bound, in_vain = 0.0, 0.0
    for j in range(len(leaps)):
        slot = scratch.rate_slots[j]
        if not leaps[j] or not _is_tight(rows, slot):
            most = max(rows[slot, HIGH], 0.0)
            bound, in_vain = bound + most, in_vain + (most if leaps[j] else most - rates[0, j])
    if not in_vain * step <= _MOST_PROPOSALS:
        return math.inf
    for j in range(len(leaps)):
        leaps[j] = leaps[j] and _is_tight(rows, scratch.rate_slots[j])
    return bound


def hold(program: Program, scratch: Scratch, slots: np.ndarray) -> bool:
    """The check after a leap."""
    for slot in program.sums:
        if scratch.rows[slot, VARIES] and not scratch.rows[slot, LOW] <= slots[slot] <= scratch.rows[slot, HIGH]:
            return False
    return True
