"""Find where a chance of success reaches a level, from exact values or from runs. It knows nothing of models."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import isotonic_regression

from sbmlgen.results.estimates import Estimate, proportion

_GRID_POINTS, _REFINEMENTS, _LOOKS = 9, 16, 3
# Each look at the runs may put a value on the wrong side with this chance, so the interval covers 95% or more.
_TAIL = 0.05 / ((_GRID_POINTS + _REFINEMENTS + 2) * _LOOKS)
_GRID_RUNS = 100
_ACCURACY = 2e-6  # of an exact chance, relative
_NO_VALUE = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Span:
    low: float
    high: float
    step: float  # between the values that can be tried; 0 if any can

    @property
    def logarithmic(self) -> bool:
        return self.low > 0 and self.high >= 100 * self.low

    def nearest(self, x: float, rounded: Callable[[float], int] = round) -> float:
        return float(f"{self.low + rounded((x - self.low) / self.step) * self.step:.15g}" if self.step else f"{x:.12g}")

    def grid(self) -> list[float]:
        spaced = (np.geomspace if self.logarithmic else np.linspace)(self.low, self.high, _GRID_POINTS)
        return list(dict.fromkeys(map(self.nearest, spaced)))

    def any_other(self) -> float:
        """A value that a search might try, and that is unlike those of the grid."""
        return self.nearest(self.low + (self.step or (self.high - self.low) / math.e))

    def between(self, a: float, b: float) -> float | None:
        """A value about halfway, or None if there is no other worth trying."""
        middle = math.sqrt(a * b) if self.logarithmic else (a + b) / 2
        if not (a and b or self.step) and abs(a - b) < 1e-3 * (self.high - self.low):
            middle /= 100  # a crossing this near 0 may be nearer by many powers of ten
        middle = self.nearest(middle)
        apart = abs(a - b) > (0 if self.step else 1e-6 * max(abs(a), abs(b), 1e-30 * (self.high - self.low)))
        return middle if apart and min(a, b) < middle < max(a, b) else None


@dataclass
class Crossing:
    """`problem` is "", "never", "always", "not monotone" or "unresolved"."""

    value: Estimate = _NO_VALUE
    problem: str = ""
    rising: bool = True
    curve: dict[float, Estimate] = field(default_factory=dict)
    runs: dict[float, int] = field(default_factory=dict)


def _surely_below(a: Estimate, b: Estimate) -> bool:
    return b.low - a.high > _ACCURACY * max(abs(a.high), abs(b.low))


def _direction(curve: dict[float, Estimate]) -> tuple[bool, bool]:
    """Whether success rises, and whether it is monotone: no two intervals show a fall and two others a rise."""
    pairs = list(itertools.combinations([curve[x] for x in sorted(curve)], 2))
    rises, falls = any(_surely_below(a, b) for a, b in pairs), any(_surely_below(b, a) for a, b in pairs)
    return rises or not falls and curve[max(curve)].value >= curve[min(curve)].value, not (rises and falls)


def exact_crossing(span: Span, level: float, success: Callable[[float], Estimate]) -> Crossing:
    """Every crossing between two values of the grid is narrowed down, also if there are several."""
    curve, crossings = {x: success(x) for x in span.grid()}, []
    for ends in itertools.pairwise(sorted(curve)):
        failing, passing = sorted(ends, key=lambda x: curve[x].value)
        if curve[failing].value < level <= curve[passing].value:
            while (x := span.between(failing, passing)) is not None:
                curve[x] = success(x)
                failing, passing = (failing, x) if curve[x].value >= level else (x, passing)
            crossings.append((failing, passing))
    rising, monotone = _direction(curve)
    if not monotone or len(crossings) != 1:
        settled = "always" if curve[min(curve)].value >= level else "never"
        return Crossing(problem=settled if monotone and not crossings else "not monotone", rising=rising, curve=curve)
    failing, passing = crossings[0]
    low, high = (passing, passing) if span.step else sorted((failing, passing))
    return Crossing(Estimate(passing, low, high), "", passing > failing, curve)


def fewest_runs(level: float) -> int:
    """With fewer, not even runs that all come out alike put a value on the far side of the level."""
    return math.ceil(math.log(_TAIL) / math.log(max(level, 1 - level))) + 1


class _Sampler:
    def __init__(self, level: float, most: int, successes: Callable[[float, int], int]) -> None:
        self._level, self._successes = level, successes
        self._looks = sorted({min(_GRID_RUNS, most), min(fewest_runs(level), most), most})
        self.tallies: dict[float, tuple[int, int]] = {}

    def bounds(self, x: float) -> Estimate:
        return proportion(*self.tallies[x], _TAIL)

    def side(self, x: float) -> int:
        """-1 if success is surely below the level, 1 if surely above, and otherwise 0."""
        return int(self.bounds(x).low > self._level) - int(self.bounds(x).high < self._level)

    def try_at(self, x: float, looks: int = _LOOKS) -> None:
        """Add runs until it is clear on which side `x` is."""
        for total in self._looks[:looks]:
            hits, runs = self.tallies.get(x, (0, 0))
            if total > runs and not (runs and self.side(x)):
                self.tallies[x] = hits + self._successes(x, total - runs), total


def sampled_crossing(span: Span, level: float, most_runs: int, successes: Callable[[float, int], int]) -> Crossing:
    """The interval reaches from the last value that surely fails to the first that surely succeeds."""
    sampler = _Sampler(level, most_runs, successes)
    for x in span.grid():
        sampler.try_at(x, looks=1)
    rising, monotone = _direction({x: sampler.bounds(x) for x in sampler.tallies})
    worst, best = (span.low, span.high) if rising else (span.high, span.low)
    if monotone:
        _refine(sampler, span, worst, best)
        _settle_the_claim(sampler, level, rising)
        monotone = _direction({x: sampler.bounds(x) for x in sampler.tallies})[1]
    path = sorted(sampler.tallies, reverse=not rising)
    failing, passing = ([x for x in path if sampler.side(x) == side] for side in (-1, 1))
    curve = {x: proportion(*tally) for x, tally in sampler.tallies.items()}
    crossing = Crossing(rising=rising, curve=curve, runs={x: runs for x, (_, runs) in sampler.tallies.items()})
    monotone = monotone and not (failing and passing and path.index(passing[0]) < path.index(failing[-1]))
    above = [curve[x].value >= level for x in path]
    if not monotone or all(above) or not any(above):
        settled = "never" if best in failing else "always" if worst in passing else "unresolved"
        crossing.problem = settled if monotone else "not monotone"
        return crossing
    fitted = isotonic_regression([curve[x].value for x in path], weights=[crossing.runs[x] for x in path]).x
    i = min(max(int(np.searchsorted(fitted, level)), 1), len(path) - 1)
    value = float(np.interp(level, fitted[i - 1 : i + 1], path[i - 1 : i + 1]))
    # The interval takes in every value whose runs came out on the other side.
    last_below = len(path) - 1 - above[::-1].index(False)
    failing = [x for x in failing if x in path[: above.index(True)]]
    passing = [x for x in passing if x in path[last_below:]]
    crossing.problem = "" if failing and passing else "unresolved"
    # A step that fails is not the threshold.
    first = span.nearest(failing[-1] + (1 if rising else -1) * span.step) if failing else worst
    low, high = sorted((first, passing[0] if passing else best))
    value = span.nearest(value, math.ceil if rising else math.floor)
    crossing.value = Estimate(float(np.clip(value, low, high)), low, high)
    return crossing


def _settle_the_claim(sampler: _Sampler, level: float, rising: bool) -> None:
    """Give all their runs to the values that speak against the answer, or to every value if none crosses."""
    path = sorted(sampler.tallies, reverse=not rising)
    sides = [sampler.side(x) for x in path]
    for i, x in enumerate(path):
        against = 1 in sides[:i] if sampler.bounds(x).value < level else -1 in sides[i + 1 :]
        if against or not (1 in sides and -1 in sides):
            sampler.try_at(x)


def _refine(sampler: _Sampler, span: Span, worst: float, best: float) -> None:
    """Close in from both sides by turns, on the values whose side the runs cannot tell."""
    tried: set[float] = set()
    for turn in range(_REFINEMENTS + 2):
        path = sorted(sampler.tallies, reverse=worst > best)
        failing = next((x for x in reversed(path) if sampler.side(x) < 0), None)
        beyond = path[path.index(failing) + 1 :] if failing is not None else path
        passing = next((x for x in beyond if sampler.side(x) > 0), None)
        inside = beyond[: beyond.index(passing)] if passing is not None else beyond
        unsure = [x for x in inside if x in tried]
        if untried := [x for x in inside if x not in tried]:
            x = untried[0] if passing is None and failing is not None else untried[len(untried) // 2]
        elif failing is None or passing is None:
            return
        else:
            gaps = [(failing, (unsure or [passing])[0]), ((unsure or [failing])[-1], passing)]
            options = [middle for gap in gaps[:: 1 if turn % 2 else -1] if (middle := span.between(*gap)) is not None]
            if not options:
                return
            x = options[0]
        tried.add(x)
        sampler.try_at(x)
