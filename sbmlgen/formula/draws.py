"""The random draws of SBML's `distrib` package. Two further arguments, where allowed, bound the draw."""

import itertools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from sbmlgen.formula.tree import Formula, contains

# How many parameters each has.
DISTRIBUTIONS = {
    **{"uniform": 2, "normal": 2, "lognormal": 2, "gamma": 2, "cauchy": 2, "laplace": 2, "binomial": 2},
    **{"exponential": 1, "chisquare": 1, "rayleigh": 1, "poisson": 1, "bernoulli": 1},
}
DISCRETE = ("binomial", "poisson", "bernoulli")
_MOST_TRIALS = 1e14  # SciPy's binomial quantile fails not far beyond, as for the molecules of a dose

_serial_numbers = itertools.count()


def draw(distribution: str, *args: Formula) -> Formula:
    """Each draw is a node of its own, since two that look alike are still independent."""
    if distribution in ("cauchy", "laplace") and len(args) == 1:
        args = (Formula("number", value=0.0), *args)
    if len(args) - DISTRIBUTIONS[distribution] not in ((0,) if distribution in ("uniform", "bernoulli") else (0, 2)):
        raise TypeError(f"{distribution} does not take {len(args)} arguments")
    return Formula("draw", args, (distribution, next(_serial_numbers)))


def have_draws(formulas: Iterable[Formula]) -> list[bool]:
    return contains(formulas, lambda node: node.op == "draw")


def _law(distribution: str, *args: Any) -> Any:
    from scipy import stats

    a, b, *_ = *args, None
    return {
        "uniform": lambda: stats.uniform(a, np.maximum(b - a, 1e-300) + np.where(b < a, np.nan, 0)),
        "normal": lambda: stats.norm(a, np.where(b == 0, 1e-300, b)),
        "lognormal": lambda: stats.lognorm(np.where(b == 0, 1e-300, b), scale=np.exp(a)),
        "gamma": lambda: stats.gamma(a, scale=b),
        "cauchy": lambda: stats.cauchy(a, b),
        "laplace": lambda: stats.laplace(a, b),
        "binomial": lambda: stats.binom(a, b),
        "exponential": lambda: stats.expon(scale=np.divide(1, a)),
        "chisquare": lambda: stats.chi2(a),
        "rayleigh": lambda: stats.rayleigh(scale=a),
        "poisson": lambda: stats.poisson(a),
        "bernoulli": lambda: stats.bernoulli(a),
    }[distribution]()


def _bounds(distribution: str, *args: Any) -> tuple[Any, ...]:
    """The lower one is excluded."""
    given = args[DISTRIBUTIONS[distribution] :]
    return (np.ceil(given[0]) - 1, given[1]) if given and distribution in DISCRETE else given


def quantile(distribution: str, share: float, *args: Any) -> Any:
    """The value below which `share` of the draws fall. It is NaN where the parameters are impossible."""
    if distribution == "binomial" and len(args) == 2 and np.any(args[0] > _MOST_TRIALS):
        trials, chance = args
        normal = quantile("normal", share, trials * chance, np.sqrt(trials * chance * (1 - chance)))
        few = quantile(distribution, share, np.minimum(trials, _MOST_TRIALS), chance)
        return np.where(trials > _MOST_TRIALS, np.rint(normal), few)[()]
    law, bounds = _law(distribution, *args), _bounds(distribution, *args)
    return _between(law, share, *bounds) if bounds else law.ppf(share)


def chance_within_bounds(distribution: str, *args: float) -> float:
    """Of one draw without the bounds. It is NaN if the parameters are impossible."""
    low, high = _law(distribution, *args).cdf(_bounds(distribution, *args) or [-np.inf, np.inf])
    return float(high - low)


def _between(law: Any, share: float, lowest: Any, highest: Any) -> Any:
    low, high = law.cdf(lowest), law.cdf(highest)
    plain = law.ppf(np.where(low < high, low + share * (high - low), np.nan))
    far_above, far_below = low > 1 - 1e-6, high < 1e-300
    if not np.any(far_above | far_below):
        return plain
    above = _in_the_tail(law.logsf, share, lowest, highest)
    below = -_in_the_tail(lambda x: law.logcdf(-x), 1 - share, -highest, -lowest)
    found = np.where(far_above, above, np.where(far_below, below, plain))
    return (np.rint(found) if hasattr(law.dist, "pmf") else found)[()]


def _in_the_tail(log_tail: Callable[[Any], Any], share: Any, near: Any, far: Any) -> Any:
    """By bisection on the logarithm of the tail's probability, where the distribution function rounds to 0 or 1."""
    with np.errstate(all="ignore"):
        target = log_tail(near) + np.log1p(share * np.expm1(log_tail(far) - log_tail(near)))
        possible = np.isfinite(target) & (near < far)
        reach = np.maximum(np.abs(near), 1e-300) * np.ones_like(target)
        while np.any(short := possible & (log_tail(near + reach) > target) & np.isfinite(reach)):
            reach = np.where(short, 2 * reach, reach)
        far = np.minimum(far, near + reach)
        for _ in range(64):
            beyond = log_tail(middle := (near + far) / 2) <= target
            near, far = np.where(beyond, near, middle), np.where(beyond, middle, far)
    return np.where(possible, far, np.nan)
