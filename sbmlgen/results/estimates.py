"""A measured value with its 95% interval."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, stdtrit

_TAIL = 0.025


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    def to_dict(self) -> dict[str, float | None]:
        """JSON has no NaN, so what is undefined becomes None."""
        return {key: value if math.isfinite(value) else None for key, value in vars(self).items()}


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
