"""`probability` and `threshold`, against exact answers."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, assert_share, cli, model_of, shared
from scipy.special import betainc, expit
from scipy.stats import binomtest, chi2

import sbmlgen
from sbmlgen.questions.crossing import Span, sampled_crossing

DECAY = "X => ; k*X; X = 1; k = 1"


def test_rare_events_are_exact():
    first, second = json.loads(shared("reference-cultures.json").read_text(encoding="utf-8"))["probability"].values()
    for text, of, by, wanted in [
        ("=> X; 1; X => ; 0.025*X; X = 40", "X >= 80", 100, first),
        ("A => B; 0.12*A; B => A; B; A = 100; B = 0", "B >= 30", 10, second),
        ("X => ; X; X = 10", "X == 0", 0.05, (-math.expm1(-0.05)) ** 10),  # 8e-14
    ]:
        assert sbmlgen.probability(model_of(text), of, by).probability.value == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("method", ["cme", "ssa", "tau"])
def test_the_distribution_of_when(method):
    found = sbmlgen.probability(model_of(DECAY), "X == 0", 2, method=method, runs=4000, seed=1)
    assert_share(found.probability.value, -math.expm1(-2), 4000)
    assert_share(-math.expm1(-found.quantile(0.5)), -math.expm1(-2) / 2, 4000)


def test_no_hits_give_an_upper_bound():
    said = cli("probability", "yule", "--of", "X > 1e6", "--by", 0.1, "--method", "ssa").stdout
    assert "≤ 0.0037" in said and "none of 1,000" in said  # 1 - 0.025^(1/1000)


def test_an_exact_threshold_of_a_count():
    wanted = next(a for a in range(10, 99) if betainc(10, a, 0.5) >= 0.99)
    found = sbmlgen.threshold(sbmlgen.ab(B=10, amplifier="one-sided"), "A=10..60", 0.99)
    assert (found.threshold.low, found.threshold.high) == (wanted, wanted)
    assert found.plot().axes[0].get_xlabel() == "A"


@pytest.mark.suites
@pytest.mark.parametrize("method", ["cme", "ssa"])
def test_the_threshold_of_a_rate(method):
    found = sbmlgen.threshold(model_of(DECAY), {"k": (0.1, 10)}, 0.9, of="X == 0", by=1, method=method, seed=1)
    assert found.threshold.low - 1e-6 <= math.log(10) <= found.threshold.high + 1e-6
    assert found.threshold.high - found.threshold.low < (1e-4 if method == "cme" else 1)


def test_the_threshold_of_a_gate():
    found = sbmlgen.threshold("nand", "n=2..200", 0.9, seed=1)
    assert not found.problem and found.goal == "the output is right"


@pytest.mark.suites
@pytest.mark.parametrize("method", ["cme", "ssa"])
@pytest.mark.parametrize(
    ("law", "span", "problem"),
    [("k", "k=0.01..0.1", "never"), ("k", "k=5..9", "always"), ("(k - 3)^2", "k=0..6", "not monotone")],
)
def test_a_range_with_no_one_crossing(law, span, problem, method):
    model = model_of(f"X => ; {law}*X; X = 1; k = 1")
    found = sbmlgen.threshold(model, span, 0.9, of="X == 0", by=1, method=method, seed=1)
    assert found.problem == problem and math.isnan(found.threshold.value)


@pytest.mark.parametrize(("level", "slope"), [(0.5, 10), (0.9, -30), (0.99, 300)])
def test_a_sampled_interval_covers_95_percent(level, slope):
    random, searches, covered = np.random.default_rng(1), 150, 0
    for _ in range(searches):
        crossing = random.uniform(0.3, 0.7)

        def successes(x, runs, crossing=crossing):
            return random.binomial(runs, expit(slope * (x - crossing) + math.log(level / (1 - level))))

        found = sampled_crossing(Span(0, 1, False), level, 2000, successes).value
        covered += found.low <= crossing <= found.high
    print(f"{covered} of {searches}")
    assert binomtest(covered, searches, 0.95, alternative="less").pvalue > 1e-3


@pytest.mark.verify
def test_the_example_answers_its_three_questions():
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["sh", ROOT / "examples/culture.sh"], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "median time is 15.58 h" in done.stdout and "mix ≥ 0.58" in done.stdout
    assert Path("purity.png").exists() and Path("threshold.png").exists()


@pytest.mark.suites
def test_a_threshold_names_its_time_limit():
    assert "A wins by 2 is at least" in sbmlgen.threshold(sbmlgen.ab(B=2), "A=2..9", 0.9, t_end=2).summary


@pytest.mark.suites
@pytest.mark.parametrize("span", ["doubling=6min..5h", "doubling=0.1h..300min"])
def test_the_ends_of_a_range_may_be_in_different_units(span):
    """One cell has divided by 1 h with the chance 1 - 2^(-1 h / doubling), which is 3/4 at half an hour."""
    found = sbmlgen.threshold(sbmlgen.yule(X=1, Y=0, doubling="1h"), span, 0.75, of="X >= 2", by="1h")
    hour = {"h": 1, "min": 60}[found.unit]
    assert (min(found.curve), max(found.curve)) == pytest.approx((0.1 * hour, 5 * hour))
    assert found.threshold.value == pytest.approx(0.5 * hour, rel=1e-4)


def test_the_trials_of_a_search_are_independent():
    """The varied rate does not touch X, so trials with one seed would all have the same successes."""
    model = model_of("X => ; X; X = 1; => Y; 1e-300*k; Y = 0; k = 1")
    found = sbmlgen.threshold(model, "k=1..9", 0.01, of="X == 0", by=math.log(2), method="ssa", runs=100, seed=1)
    scores = [(chance.value - 0.5) / 0.05 for chance in found.curve.values()]
    assert len(scores) == 9 and chi2(8).ppf(7e-6) < 9 * np.var(scores) < chi2(8).isf(7e-6)


@pytest.mark.suites
def test_a_search_over_random_rate_equations_is_sampled():
    model = model_of("X => ; k*X; X = 10; k = uniform(0, 2*u); u = 1")
    found = sbmlgen.threshold(model, "u=1..100", 0.5, of="X < 1", by=1, method="ode", runs=30, seed=1)
    assert found.runs and found.threshold.low < math.log(10) < found.threshold.high
