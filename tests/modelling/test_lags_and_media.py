"""Lags, fresh medium, real doses, Monod growth and changes at division, by every route to a result."""

import math
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import random_protocols
from helpers import RUN_IN_COPASI, Z, assert_mean, model_of, seeds, without_sbmlgen
from scipy.optimize import brentq

import sbmlgen
from sbmlgen import Exponential, Monod, Protocol, Reaction, compose

PER_UM_IN_200UL = 6.02214076e23 * 1e-6 * 200e-6


def drugged(dose, half, **options):
    """The drug comes with the fresh medium, and kills at up to 2 per hour."""
    kill = Reaction("X ->", law="kill*X*D/(K + D)")
    protocol = Protocol("drug", {"X": 200}, [kill], {"kill": "2/h", "K": half}, chemicals={"D": 0})
    return compose(protocol, Exponential(gamma="1/h"), volume="200uL", dilute=2, every="1h", medium_D=dose, **options)


def monod_at(time):
    """From the integral of Monod's equation, with 100 cells, 900 units of resource and a constant of 300."""
    return brentq(lambda x: 1.3 * math.log(x / 100) - 0.3 * math.log((1000 - x) / 900) - time, 100, 999.999)


# Each has a model, a species, and its value at the end of the run by the rate equations.
CASES = {
    "lag": (lambda: sbmlgen.yule(X=100, lag=0.5, dilute=4, every=1.5), "X", 100 * math.exp(2) / 4),
    "own lag": (lambda: sbmlgen.yule(X=100, lag=2, lag_X=0.25), "X", 100 * math.exp(2.75)),
    "molar drug": (lambda: drugged("100uM", "50uM"), "X", 100 * math.exp(2 - 1)),
    "weighed drug": (lambda: drugged("50ug/mL", "75 mg/L"), "X", 100 * math.exp(2 - 0.5)),
    "loss": (lambda: sbmlgen.mating(D=0, R=0, T=100, delta=0, T_to_R=0.1), "R", 100 * (math.exp(3) - math.exp(2.7))),
    "monod": (lambda: sbmlgen.yule(X=100, Y=0, growth=Monod(resource=900, half_saturation=300)), "X", monod_at(3)),
    "feed": (lambda: sbmlgen.yule(Y=0, growth="chemostat", k=0, flow=0.5, medium_Y=400), "Y", -400 * math.expm1(-1.5)),
    "total": (lambda: sbmlgen.yule(total=1000, mix=0.2), "X", 200 * math.exp(3)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_methods_agree_with_the_known_answer(case):
    make, species, expected = CASES[case]
    assert sbmlgen.simulate(make(), method="ode")[species][0, -1] == pytest.approx(expected, rel=1e-7)
    exact, leaps = (
        sbmlgen.simulate(make(), method=m, runs=400, seed=1, points=2)[species][:, -1] for m in ("ssa", "tau")
    )
    assert abs(exact.mean() - leaps.mean()) < Z * math.sqrt((exact.var() + leaps.var()) / 400)
    if case != "monod":  # the others are linear, so their mean follows the rate equations
        assert_mean(exact, expected)


@pytest.mark.suites
@pytest.mark.parametrize("case", CASES)
def test_exported_files_give_the_same(case):
    make, species, expected = CASES[case]
    for path in ("script.py", "file.cps"):
        sbmlgen.export(make(), path, method="ode")
    without_sbmlgen(Path("script.py").read_text())
    without_sbmlgen(RUN_IN_COPASI, Path("file.cps").resolve())
    assert pd.read_csv("script.csv")[species].iloc[-1] == pytest.approx(expected, rel=1e-5)
    assert pd.read_csv("file.txt", sep="\t").filter(like=species).iloc[-1, 0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("group", seeds(3, 50))
def test_random_protocols_by_leaping(group):
    """The smallest culture has 200,000 cells, so that the mean is that of the rate equations to well under 1%."""
    for seed in group:
        culture = random_protocols.random_culture(seed)
        if culture.growth in ("exponential", "logistic") and not culture.watched:
            model, wanted = random_protocols.model_of(culture, random.Random(seed)), random_protocols.reference(culture)
            runs = sbmlgen.simulate(model, method="tau", t_end=7.5, select=["[Off]", "[On]", "[I]"], runs=8, seed=seed)
            ends = runs.values[:, -1]
            gaps = np.abs(ends.mean(axis=0) - wanted[:3])
            assert (gaps <= 2 * Z * ends.std(axis=0) + 0.01 * np.array(wanted[:3]) + 50).all(), culture


def test_a_real_dose_is_thinned_and_topped_up():
    runs = sbmlgen.simulate(drugged("100uM", "50uM", transfers=2), runs=3, seed=1, select=["D"], times=[0.5, 1.5, 2.5])
    np.testing.assert_allclose(runs["D"] / PER_UM_IN_200UL, [[0, 50, 75]] * 3, rtol=1e-6)


def test_a_weight_cannot_meet_a_molarity():
    with pytest.raises(sbmlgen.InputError, match="by weight"):
        drugged("50ug/mL", "5uM")


def test_a_condition_takes_a_weight():
    found = sbmlgen.probability(drugged("50ug/mL", "5ug/mL", transfers=2), "[D] > 30ug/mL", "3h", method="ode")
    assert found.quantile(0.5) == pytest.approx(2)


def test_a_file_takes_a_lag_and_a_change_at_division():
    model_of("X => ; 0*X; Y => ; 0*Y; X = 100; Y = 0").write("m.xml")
    grown = sbmlgen.load("m.xml", changes={"dividing": "X,Y", "lag": 1, "X_to_Y": 0.5})
    assert sbmlgen.simulate(grown, method="ode", t_end=3)["X"][0, -1] == pytest.approx(100 * math.e, rel=1e-7)


def test_a_composed_model_is_made_again_with_other_options():
    def composed(doubling="30min", **options):
        growth = Exponential(doubling={"A": doubling, "B": "30min"})
        protocol = Protocol("pair", {"A": "0.01OD", "B": "0.01OD"})
        return compose(protocol, growth, volume="1uL", dilute=10, **{"every": "2h", **options})

    varied = composed().with_values({"mix": 0.75, "every": "1h"}).with_values({"doubling_A": "20min"})
    ends = [sbmlgen.simulate(m, method="ode").values[0, -1] for m in (varied, composed("20min", mix=0.75, every="1h"))]
    np.testing.assert_allclose(ends, [[12_000 * 2**6 / 10, 4000 * 2**4 / 10]] * 2, rtol=1e-7)
    found = sbmlgen.threshold(composed(), "mix=0.1..0.9", 0.5, of="A > 3*B", by="1h", method="ode")
    assert found.threshold == pytest.approx(0.75, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lag_C": 1}, "'C'"),
        ({"medium_A": 5}, "none comes"),
        ({"A_to_B": 1.5}, "at most 1"),
        ({"A_to_C": 0.1}, "A_to_B"),
        ({"growth": "monod"}, "half_saturation"),
        ({"A": 0, "B": 0, "total": 10}, "Also set mix"),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    with pytest.raises(sbmlgen.InputError, match=message):
        sbmlgen.ab(**options)


def test_an_event_on_the_shared_rate_names_the_strain_that_it_leaves_out(caplog):
    protocol = sbmlgen.Protocol("slowed", {"A": 1, "B": 1}, events=[sbmlgen.Event(at="1h", set={"doubling": "1h"})])
    model = sbmlgen.compose(protocol, sbmlgen.Exponential(doubling="30min"))
    assert not caplog.text
    model.with_values({"doubling_A": "30min"})
    assert "leaves out A" in caplog.text
    with pytest.raises(sbmlgen.InputError, match="say the same thing"):
        model.with_values({"doubling_A": "30min", "gamma_A": "1/h"})


def test_a_horizon_of_one_counts_if_it_is_given():
    protocol, growth = sbmlgen.Protocol("plain", {"A": 1}), sbmlgen.Exponential()
    assert [sbmlgen.compose(protocol, growth, dilute=2, every=3, **own).horizon for own in ({}, {"horizon": 1})] == [
        6,
        1,
    ]


def test_a_saved_culture_refuses_impossible_shares_and_a_race_names_who_can_return(caplog):
    sbmlgen.ab(A_to_B=0.1, dilute=10, every=1).write("m.xml")
    for changes, cause in (({"dilute": 0.01}, "at least 1"), ({"A_to_B": 1.5}, "above 1")):
        with pytest.raises(sbmlgen.InputError, match=cause):
            sbmlgen.load("m.xml", changes=changes)
    sbmlgen.consensus("m.xml", runs=5, seed=1)
    assert "although B can arise again" in caplog.text


def test_a_total_is_not_shared_with_a_default_amount():
    with pytest.raises(sbmlgen.InputError, match="B has no amount"):
        sbmlgen.ab(volume="200uL", A="0.01OD", total="0.05OD")
