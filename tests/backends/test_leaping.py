"""A leap passes nothing by."""

import numpy as np
import pytest
import random_leaps
from helpers import assert_mean, assert_share, model_of, seeds

import sbmlgen


@pytest.mark.parametrize("some", seeds(24, 50), ids=str)
def test_random_laws_triggers_and_conditions(some):
    for seed in some:
        random_leaps.check(seed)


@pytest.mark.parametrize(
    ("text", "condition"),
    [("=> I; 1e8; I = 0; active := I^4/(1e32 + I^4)", "active > 0.5"), ("=> X; 1e8; X = 0", "X > 2e8 - 1e8*time")],
)
def test_a_condition_is_met_on_time(text, condition):
    found = sbmlgen.probability(model_of(text), condition, 24, runs=50, seed=1)
    assert found.provenance.method == "tau" and found.quantile(0.5) == pytest.approx(1, abs=1e-3)


def test_a_band_of_a_law_is_not_leapt_over():
    model = model_of("=> I; 1e8; => G; piecewise(100, I > 1e8 && I < 2e8, 0); I = 0; G = 0", 24)
    assert_mean(sbmlgen.simulate(model, method="tau", runs=200, seed=1)["G"][:, -1], 100)


def test_a_law_that_only_noise_turns_on():
    """The reference follows A − B as a Brownian motion."""
    model = model_of("=> A; 1e8; => B; 1e8; => Z; 1e-3*max(A - B, 0); A = 1000; B = 1000; Z = 0")
    walks = np.random.default_rng(1).normal(0, np.sqrt(2e8 * 3 / 500), (8000, 500)).cumsum(axis=1)
    right = 1 - np.exp(-1e-3 * np.maximum(walks, 0).mean(axis=1) * 3).mean()
    assert_share(sbmlgen.probability(model, "Z >= 1", 3, runs=400, seed=1).probability.value, right, 400)


def test_leaps_of_one_length_are_refused_or_short_enough_for_a_pulse():
    model = model_of("=> X; 1e6; => G; 1e8*exp(-((X - 3.33e6)/100)^2); X = 0; G = 0", 10)
    with pytest.raises(sbmlgen.Refusal, match="within tolerance"):
        sbmlgen.simulate(model, method="tau", backend="copasi")
