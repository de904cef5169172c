"""The random draws of SBML's `distrib` package. Two further arguments, where allowed, bound the draw."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np

from sbmlgen.formula.tree import Formula, contains

# How many parameters each has.
DISTRIBUTIONS = {
    **{"uniform": 2, "normal": 2, "lognormal": 2, "gamma": 2, "cauchy": 2, "laplace": 2, "binomial": 2},
    **{"exponential": 1, "chisquare": 1, "rayleigh": 1, "poisson": 1, "bernoulli": 1},
}
DISCRETE = ("binomial", "poisson", "bernoulli")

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


def quantile(distribution: str, share: float, *args: Any) -> Any:
    """The value below which `share` of the draws fall. It is NaN where the parameters are impossible."""
    from scipy import stats

    a, b, *_ = *args, None
    law = {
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
    if bounds := args[DISTRIBUTIONS[distribution] :]:
        low, high = law.cdf(np.ceil(bounds[0]) - 1 if distribution in DISCRETE else bounds[0]), law.cdf(bounds[1])
        return law.ppf(np.where(low < high, low + share * (high - low), np.nan))
    return law.ppf(share)
