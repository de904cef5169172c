"""Random draws in events and start values, against SciPy's distributions."""

from pathlib import Path

import numpy as np
import pytest
from helpers import FAULTS, ODE_SOLVERS, RUN_IN_COPASI, assert_mean, model_of, without_sbmlgen
from scipy import stats

import sbmlgen

LEAST_P = 7e-6
CONTINUOUS = {
    "uniform(2, 5)": stats.uniform(2, 3),
    "normal(1, 2)": stats.norm(1, 2),
    "normal(0, 1, 0.5, 2)": stats.truncnorm(0.5, 2),
    "lognormal(1, 0.5)": stats.lognorm(0.5, scale=np.e),
    "gamma(0.4, 3)": stats.gamma(0.4, scale=3),
    "exponential(4)": stats.expon(scale=0.25),
    "cauchy(1, 2)": stats.cauchy(1, 2),
    "laplace(1, 2)": stats.laplace(1, 2),
    "chisquare(3)": stats.chi2(3),
    "rayleigh(2)": stats.rayleigh(scale=2),
    "binomial(2e8, 0.01)": stats.binom(2e8, 0.01),
    "normal(0, 1) - normal(0, 1)": stats.norm(0, 2**0.5),
}


def draws(text, backend, runs, **options):
    result = sbmlgen.simulate(model_of(text), backend=backend, runs=runs, seed=1, points=2, select=["p"], **options)
    return result["p"][:, -1]


@pytest.mark.parametrize("call", CONTINUOUS)
@pytest.mark.parametrize(("backend", "runs"), [("builtin", 5000), ("roadrunner", 200)])
def test_a_draw_in_an_event(call, backend, runs):
    sample = draws(f"=> X; 1; X = 0; p = 0; at time > 0.5: p = {call}", backend, runs, method="ssa")
    assert stats.kstest(sample, CONTINUOUS[call].cdf).pvalue > LEAST_P


@pytest.mark.parametrize("backend", ["builtin", *ODE_SOLVERS])
def test_a_random_start_runs_everywhere_and_repeats(backend):
    text = "X => ; p*X; X = 20; q = uniform(1, 2); p = 2*q"
    sample = draws(text, backend, 40)
    assert stats.kstest(sample, stats.uniform(2, 2).cdf).pvalue > LEAST_P
    np.testing.assert_allclose(sample[:5], draws(text, "builtin", 5), rtol=1e-13)


def test_the_ode_follows_each_runs_own_draw():
    result = sbmlgen.simulate(model_of("X => ; p*X; X = 1; p = uniform(1, 2)"), method="ode", runs=5, select=["X", "p"])
    np.testing.assert_allclose(result["X"][:, -1], np.exp(-result["p"][:, -1]), rtol=1e-7)


@pytest.mark.parametrize(("backend", "method"), [(None, None), ("roadrunner", "ssa"), ("roadrunner", "ode")])
def test_copasis_annotated_functions_are_draws(backend, method):
    def run():
        return sbmlgen.simulate(FAULTS / "copasi-random.xml", backend=backend, method=method, t_end=2, runs=100, seed=1)

    assert stats.kstest(run()["X"][:, -1], stats.uniform(0, 10).cdf).pvalue > LEAST_P
    assert np.array_equal(run().values, run().values)


@pytest.mark.parametrize("backend", ["builtin", "roadrunner"])
def test_a_count_is_thinned_by_a_binomial_draw(backend):
    model = model_of("X => ; 0*X; X = 30; at time >= 0.5: X = binomial(X, 0.2)")
    kept = sbmlgen.simulate(model, backend=backend, runs=500, seed=1, points=2)["X"][:, -1]
    assert_mean(kept, 6)
    assert_mean((kept - 6) ** 2, 4.8)


def test_what_has_no_meaning_is_refused():
    with pytest.raises(sbmlgen.Refusal, match="no defined meaning"):
        sbmlgen.simulate(model_of("=> X; uniform(0, 1); X = 0"))
    with pytest.raises(sbmlgen.Refusal, match="impossible parameters"):
        draws("=> X; 1; X = 0; p = 0; at time > 0.5: p = normal(0, -1)", "builtin", 2)


@pytest.mark.parametrize("call", ["lognormal(1, 0.5)", "exponential(4)"])
def test_a_copasi_file_draws_its_start_rather_than_taking_the_mean(call):
    model = model_of(f"X => ; p*X; X = 1; p = {call}")
    sbmlgen.export(model, "m.cps", method="ode", runs=200, points=2, select=["p"])
    without_sbmlgen(RUN_IN_COPASI, Path("m.cps").resolve())
    assert stats.kstest(np.loadtxt("m.txt", skiprows=1)[::2, 1], CONTINUOUS[call].cdf).pvalue > LEAST_P
