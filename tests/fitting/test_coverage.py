"""How often the 95% intervals hold the true values, and how often a right model is said to be wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import sbmlgen

DATA_SETS = 200
TRUE = {"delta": 1e-4, "doubling_A": 0.6}
TIMES = np.arange(7.0)


def counts(doubling=TRUE["doubling_A"], start=(600, 500)):
    def drift(time, logs):
        return np.log(2) / np.array([doubling, 0.7]) - TRUE["delta"] * np.exp(logs[::-1])

    return np.exp(solve_ivp(drift, (0, 5), np.log(start), t_eval=TIMES * 5 / 6, rtol=1e-10, atol=1e-10).y)


def one_culture(random):
    return [counts() * np.exp(0.2 * random.normal(size=(2, 7)))]


def with_zeros(random):
    return [np.where(each < 100, 0, each) for _ in range(3) for each in one_culture(random)]


def differing_replicates(random):
    """Each has its own inoculum and its own growth rate."""
    own = (
        counts(0.6 * np.exp(0.02 * random.normal()), (600, 500) * np.exp(0.1 * random.normal(size=2))) for _ in range(4)
    )
    return [each * np.exp(0.1 * random.normal(size=(2, 7))) for each in own]


def two_replicates_that_differ_a_little(random):
    own = (counts(0.6 * np.exp(0.005 * random.normal())) for _ in range(2))
    return [each * np.exp(0.1 * random.normal(size=(2, 7))) for each in own]


@pytest.mark.verify
@pytest.mark.parametrize("design", [one_culture, with_zeros, differing_replicates, two_replicates_that_differ_a_little])
def test_intervals_cover_the_true_values(design):
    model, covered, alarms = sbmlgen.ab(A=600, B=500, doubling=0.7, delta=1e-3), dict.fromkeys(TRUE, 0), 0
    for seed in range(DATA_SETS):
        replicates = enumerate(design(np.random.default_rng(seed)))
        data = pd.concat(
            pd.DataFrame({"time": TIMES * 5 / 6, "replicate": i, "A": a, "B": b}) for i, (a, b) in replicates
        )
        found = sbmlgen.fit(model, data=data, free=list(TRUE), starts=4, seed=seed, workers=1)
        alarms += bool(found.misfits)
        for name, value in TRUE.items():  # a missing limit counts as a miss
            covered[name] += (found.parameters[name]["low"] or np.inf) <= value <= (found.parameters[name]["high"] or 0)
    print(f"{design.__name__}: covered {covered} of {DATA_SETS}; called a misfit {alarms} times")
    assert min(covered.values()) >= 0.9 * DATA_SETS
    assert alarms <= 0.05 * DATA_SETS
