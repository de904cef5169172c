"""The questions claim only what they know."""

import itertools
import json
import math

import numpy as np
import pytest
from helpers import assert_share, cli, model_of
from scipy.optimize import brentq

import sbmlgen
from sbmlgen.engine import allowance

FIGHTS = "A + B => ; A*B; B + C => ; B*C; A + C => ; A*C; "


def chances_of_three(start):
    """Of each winner and of none, by recursion over the fights."""
    if sum(map(bool, start)) < 2:
        return np.array([*map(bool, start), not any(start)], float)
    pairs = [(i, j) for i, j in itertools.combinations(range(3), 2) if start[i] * start[j]]
    after = [chances_of_three([n - (k in pair) for k, n in enumerate(start)]) for pair in pairs]
    return np.average(after, axis=0, weights=[start[i] * start[j] for i, j in pairs])


@pytest.mark.parametrize("options", [{"backend": "fsp"}, {"backend": "fsp", "t_end": 40}, {"runs": 2000, "seed": 1}])
def test_a_race_of_three(options):
    found = sbmlgen.consensus(model_of(FIGHTS + "A = 4; B = 3; C = 5"), species="C,A,B", **options)
    for chance, right in zip((found.p_A, found.p_B, found.p_C, found.p_none), chances_of_three([4, 3, 5]), strict=True):
        if "runs" in options:
            assert_share(chance.value, right, 2000)
        else:
            assert chance.value == pytest.approx(right, rel=1e-6)
    found.write("c.json")
    assert sbmlgen.load_result("c.json").wins == found.wins and found.to_dict()["p_C"]["value"] == found.p_C
    assert len(found.plot().axes[0].get_legend().texts) == 6


def test_a_strain_outside_the_race_is_named(caplog):
    model = sbmlgen.load(FIGHTS + "\nA = 40; B = 35; C = 45", changes={"dividing": "A,B,C"})
    sbmlgen.consensus(sbmlgen.ab(growth="resource"), runs=5)
    sbmlgen.consensus(model, runs=5, species="A,B,C")
    assert "part of the culture" not in caplog.text
    sbmlgen.consensus(model, runs=50, seed=1)
    assert "C can hold part of the culture" in caplog.text


@pytest.mark.parametrize("by", [0.5, 24, 1000])
def test_exact_quantiles_do_not_depend_on_the_end_time(by):
    found = sbmlgen.probability(model_of("X => ; 50*X; X = 3"), "X == 0", by)
    for q, digits in ((0.05, 1e-5), (0.5, 1e-5), (0.95, 1e-5), (0.3, 1e-3), (0.002, 1e-2)):
        assert found.quantile(q) == pytest.approx(-math.log(1 - q ** (1 / 3)) / 50, rel=digits)


def test_a_quantile_at_a_jump():
    found = sbmlgen.probability(model_of("X => ; 0.1*X; X = 1; at time >= 1.2345: X = 0"), "X == 0", 50)
    assert found.quantile(0.5) == pytest.approx(1.2345, rel=1e-8)


@pytest.mark.suites
def test_a_chance_near_one_is_given_by_its_small_side():
    found = sbmlgen.probability(model_of("=> X; 1; => Y; 1; X = 0; Y = 0"), "X >= 1", 25)
    assert found.opposite.value == pytest.approx(math.exp(-25), rel=1e-6) and "= 1 − 1.38879e-11" in found.summary
    assert found.plot().axes[0].get_yscale() == "log"
    found = sbmlgen.threshold(model_of("=> X; k; X = 0; k = 1"), "k=1..40", 0.999999999, of="X >= 1", by=1)
    assert found.threshold.value == pytest.approx(9 * math.log(10), rel=2e-6)
    assert found.summary.endswith("at least 1 − 1e-09 for k ≥ 20.724.") and found.plot().axes[0].get_yscale() == "log"
    printed = cli("consensus", "ab", "--set", "A=60", "--set", "B=20", "--backend", "fsp").stdout
    assert "1 − " in printed.splitlines()[2]


@pytest.mark.suites
def test_a_search_does_not_contradict_its_own_points():
    dip = model_of("=> X; 6 - 8*k*exp(-k); X = 0; k = 1")
    for seed in (1, 2):
        found = sbmlgen.threshold(dip, "k=0..10", 0.99, of="X >= 1", by=1, method="ssa", seed=seed)
        assert found.problem == "not monotone"
    found = sbmlgen.threshold(model_of("=> X; 1e-10*k*exp(-k); X = 0; k = 1"), "k=0..10", 2e-11, of="X >= 1", by=1)
    low, high = (brentq(lambda k: k * math.exp(-k) - 0.2, *ends) for ends in ((0, 1), (1, 9)))
    assert found.problem == "not monotone" and f"from {low:.5g} to {high:.5g}" in found.summary


def test_answers_by_the_rate_equations_are_not_called_chances():
    found = sbmlgen.threshold(model_of("X => ; k*X; X = 0.5; k = 1"), "k=0.1..9", 0.5, of="X < 0.25", by=1)
    assert found.summary == "By the rate equations, X < 0.25 by 1 for k ≥ 0.69315."
    assert "exact" not in [text.get_text() for text in found.plot().axes[0].get_legend().texts]
    assert "interval" not in cli("consensus", "ab", "--method", "ode", "--purity", 0.9).stdout


def test_fsp_gives_up_when_its_time_is_used_unless_there_is_a_timeout(monkeypatch):
    monkeypatch.setattr("sbmlgen.running.carrying_out.USUAL_SECONDS", 0)
    for command in (["consensus", "ab"], ["run", "ab", "--t-end", 0.1]):
        assert "--timeout 600" in cli(*command, "--backend", "fsp", status=2).stderr
    assert (
        json.loads(cli("consensus", "ab", "--backend", "fsp", "--timeout", 600, "--json").stdout)["p_A"]["value"] > 0.99
    )
    assert allowance.seconds_left() == math.inf


def test_fsp_with_a_fractional_rate_that_an_event_changes():
    found = sbmlgen.probability(model_of("X => ; k*X; X = 1; k = 0.5; at time >= 1: k = 0"), "X == 0", 3, backend="fsp")
    assert found.probability.value == pytest.approx(-math.expm1(-0.5))


def test_a_chance_below_the_solvers_accuracy_is_a_bound():
    assert "≤ 1e-19" in sbmlgen.probability(model_of("X => ; X; X = 100"), "X == 0", 0.001).summary


def test_too_few_runs_give_a_guess_within_an_interval_that_reaches_the_end():
    found = sbmlgen.threshold(
        model_of("=> X; k; X = 0; k = 1"), "k=0.1..4", 0.8, of="X >= 1", by=1, method="ssa", runs=20, seed=1
    )
    assert found.problem == "unresolved" and found.threshold.low < math.log(5) < found.threshold.high == 4
    assert "If it does, that is near" in found.summary
