"""Samplers for the random draws of events."""

import math

import numpy as np

from sbmlgen.formula.draws import DISTRIBUTIONS

from .random import poisson, uniform

(UNIFORM, NORMAL, LOGNORMAL, GAMMA, CAUCHY, LAPLACE, BINOMIAL, EXPONENTIAL, CHISQUARE, RAYLEIGH, POISSON, BERNOULLI) = (
    range(len(DISTRIBUTIONS))
)
_MOST_TRIES = 10_000_000


def bounded_draw(s: np.ndarray, kind: int, a: float, b: float, low: float, high: float) -> float:
    """NaN if the parameters are impossible, or the bounds hold next to nothing."""
    for _ in range(_MOST_TRIES):
        value = _draw(s, kind, a, b)
        if low <= value <= high or value != value:
            return value
    return math.nan


def _draw(s: np.ndarray, kind: int, a: float, b: float) -> float:
    if kind == UNIFORM:
        return a + (b - a) * uniform(s) if a <= b else math.nan
    if not (b if kind <= BINOMIAL else a) >= 0:
        return math.nan
    if kind <= LOGNORMAL:
        value = a + b * _normal(s)
        return value if kind == NORMAL else math.exp(value)
    if kind in (GAMMA, CHISQUARE):
        return (b if kind == GAMMA else 2.0) * _gamma(s, a if kind == GAMMA else a / 2)
    if kind == BINOMIAL:
        return _binomial(s, a, b)
    if kind == POISSON:
        return poisson(s, a)
    u = uniform(s)
    if kind == CAUCHY:
        return a + b * math.tan(math.pi * (u - 0.5))
    if kind == LAPLACE:
        return a + b * (math.log(2 * u) if u < 0.5 else -math.log(2 - 2 * u))
    if kind == BERNOULLI:
        return math.nan if a > 1 else 1.0 if u < a else 0.0
    return -math.log(u) / a if kind == EXPONENTIAL else a * math.sqrt(-2 * math.log(u))


def _normal(s: np.ndarray) -> float:
    return math.sqrt(-2 * math.log(uniform(s))) * math.cos(2 * math.pi * uniform(s))


def _gamma(s: np.ndarray, shape: float) -> float:
    """Marsaglia and Tsang's method (2000)."""
    if not 0 < shape < math.inf:
        return math.nan
    boost = math.exp(math.log(uniform(s)) / shape) if shape < 1 else 1.0
    d = shape + (2 / 3 if shape < 1 else -1 / 3)
    while True:
        z = _normal(s)
        w = z / math.sqrt(9 * d)
        if w > -1 and math.log(uniform(s)) < z * z / 2 + d * (3 * math.log1p(w) - w * (3 + w * (3 + w))):
            return boost * d * (1 + w) * (1 + w) * (1 + w)


def _binomial(s: np.ndarray, trials: float, chance: float) -> float:
    """Exact at any size: the middle one of many uniform numbers follows a beta law, and settles half of the trials."""
    if not (0 <= trials < math.inf and chance <= 1 and abs(trials - np.rint(trials)) <= 1e-13 * trials):
        return math.nan
    trials, hits = np.rint(trials), 0.0
    while trials > 16:
        rank = np.floor(trials / 2) + 1
        below = _gamma(s, rank)
        middle = below / (below + _gamma(s, trials + 1 - rank))
        if middle < chance:
            hits, trials, chance = hits + rank, trials - rank, (chance - middle) / (1 - middle)
        else:
            trials, chance = rank - 1, chance / middle
    for _ in range(int(trials)):
        hits += uniform(s) < chance
    return hits
