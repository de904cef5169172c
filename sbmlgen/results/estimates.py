"""A measured value with its 95% interval."""

import math
import operator as op
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv, stdtrit

from sbmlgen.base.display import Displayed, Table

_TAIL = 0.025
NEAR_CERTAIN = 1e-4  # a chance this close to 1 is given by its opposite


def _on_value(operation: Any, *, reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Estimate", *others: Any) -> Any:
        numbers = [self.value, *(other.value if isinstance(other, Estimate) else other for other in others)]
        return operation(*numbers[:: -1 if reflected else 1])

    return method


@dataclass(frozen=True, repr=False)
class Estimate(Displayed):
    """A value with its interval. In arithmetic, comparisons and formatting, it acts as its value.

    Attributes
    ----------
    value : float
        The best estimate.
    low, high : float
        A 95% confidence interval if the value was sampled. With fsp, it is a bound on the truncation error.

    Examples
    --------
    >>> chance = sbmlgen.Estimate(0.8, 0.77, 0.83)
    >>> f"{chance:.0%}", chance > 0.5
    ('80%', True)
    """

    value: float
    low: float
    high: float

    __float__, __int__, __round__, __abs__, __neg__ = map(_on_value, (float, int, round, abs, op.neg))
    __add__, __sub__, __mul__, __truediv__, __pow__ = map(_on_value, (op.add, op.sub, op.mul, op.truediv, pow))
    __radd__, __rsub__, __rmul__, __rtruediv__, __rpow__ = (
        _on_value(operation, reflected=True) for operation in (op.add, op.sub, op.mul, op.truediv, pow)
    )
    __lt__, __le__, __gt__, __ge__ = map(_on_value, (op.lt, op.le, op.gt, op.ge))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Estimate):
            return (self.value, self.low, self.high) == (other.value, other.low, other.high)
        return self.value == other

    def __hash__(self) -> int:
        return hash(self.value)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.value, dtype)

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def __str__(self) -> str:
        digits = 7 if self.high - self.low < 1e-3 * abs(self.value) else 4
        value, low, high = (f"{number:.{digits}g}" for number in (self.value, self.low, self.high))
        return value if low == high else f"{value} ({low} to {high})"

    def _headline(self) -> str:
        return str(self)

    def _tables(self) -> list[Table]:
        return []

    def to_dict(self) -> dict[str, float | None]:
        """JSON has no NaN, so what is undefined becomes None."""
        return {key: value if math.isfinite(value) else None for key, value in vars(self).items()}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Estimate":
        return cls(*(math.nan if stored[key] is None else float(stored[key]) for key in ("value", "low", "high")))


def chance_text(chance: float, digits: int = 4, rest: float | None = None) -> str:
    """A chance just short of 1 does not read as 1. `rest` is the chance of the opposite, if it is known by itself."""
    if rest is not None and 0 < rest < NEAR_CERTAIN:
        return f"1 − {rest:.{digits}g}"
    if 1e-13 < 1 - chance < 10 ** (1 - digits):
        digits = 1 - math.floor(math.log10(1 - chance))
    return f"{chance:.{digits}g}"


def opposite(chance: Estimate) -> Estimate:
    return Estimate(1 - chance.value, 1 - chance.high, 1 - chance.low)


def proportion(hits: int, trials: int, tail: float = _TAIL) -> Estimate:
    """With the Clopper–Pearson interval, which never covers too little. Each end errs with the chance `tail`."""
    low = betaincinv(hits, trials - hits + 1, tail) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - tail) if hits < trials else 1.0
    return Estimate(float(hits / trials), float(low), float(high))


def average(samples: np.ndarray) -> Estimate:
    """With Student's interval."""
    if len(samples) < 2:
        return Estimate(float(samples[0]) if len(samples) else math.nan, math.nan, math.nan)
    mean = float(samples.mean())
    margin = float(stdtrit(len(samples) - 1, 1 - _TAIL) * samples.std(ddof=1) / math.sqrt(len(samples)))
    return Estimate(mean, mean - margin, mean + margin)


def exactly(value: float | np.floating) -> Estimate:
    return Estimate(float(value), float(value), float(value))


def chance_of(hits: np.ndarray, *, random: bool) -> Estimate:
    """From a truth value per run. If the runs are not `random`, there is one, and it is certain."""
    return proportion(int(hits.sum()), len(hits)) if random else exactly(hits[0])


def mean_of(samples: np.ndarray, *, random: bool) -> Estimate:
    """From a value per run, likewise."""
    return average(samples) if random or not len(samples) else exactly(samples[0])
