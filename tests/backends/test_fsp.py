import json
import math

import numpy as np
import pytest
from helpers import cli, model_of, shared
from scipy import stats

import sbmlgen


def reference(part):
    return json.loads(shared("reference.json").read_text())[part]


@pytest.mark.suites
def test_fsp_gives_every_reference_row_to_six_digits():
    for row in reference("ab_consensus"):
        found = sbmlgen.consensus(sbmlgen.ab(**{key: row[key] for key in ("A", "B", "gamma", "delta")}), backend="fsp")
        for key in ("p_A", "p_B", "p_none", "mean_time"):
            assert getattr(found, key).value == pytest.approx(row[key], rel=1e-6, abs=0)
        assert found.provenance.settings["leaked"] <= 1e-7 * min(row["p_B"], row["p_none"])


def test_one_solve_answers_a_grid():
    rows = [row for row in reference("ab_consensus") if row["gamma"] == 1 and row["A"] < 200]
    table = sbmlgen.consensus_grid("ab", [(row["A"], row["B"]) for row in rows], least=1e-13)
    for key in ("p_A", "p_B", "p_none", "mean_time"):
        np.testing.assert_allclose(table[key], [row[key] for row in rows], rtol=1e-6)


def test_fsp_distribution_over_time():
    exact = sbmlgen.simulate(model_of("=> X; 10; X => ; 0.1*X; X = 0", 50), backend="fsp", points=6)
    table = exact.to_frame().query("time == 30")
    mean = 100 * -math.expm1(-3)
    np.testing.assert_allclose(table.probability, stats.poisson.pmf(table.amount, mean), atol=exact.leaked + 1e-13)
    assert exact.leaked <= 1e-9 and exact.quantile(0.9)["X"][30] == stats.poisson.ppf(0.9, mean)


def test_fsp_first_passage_over_time():
    exact = sbmlgen.simulate(sbmlgen.yule(X=1, Y=0), backend="fsp", until="X >= 4", t_end=3, points=4)
    np.testing.assert_allclose(exact.stopped, (1 - np.exp(-exact.times)) ** 3, atol=1e-9)


def test_fsp_refuses_past_its_size():
    assert "--backend builtin" in cli("run", "conjugation", "--backend", "fsp", status=2).stderr


def test_fsp_solves_a_growing_model_whose_stop_condition_bounds_it():
    model = model_of("X => 2 X; X; X = 1")
    found = sbmlgen.simulate(model, until="X == 200", t_end=16, points=3, backend="fsp")
    amounts, chances = found.final_distribution("X")
    assert (amounts[-1], chances[-1]) == (200, pytest.approx((1 - math.exp(-16)) ** 199))


def test_fsp_does_not_expect_a_fast_switch_to_speed_up_with_the_growth_beside_it():
    model = model_of("X => 2 X; X; G => H; 0.1 * G; H => G; 5000 * H; X = 30; G = 1; H = 0")
    found = sbmlgen.simulate(model, t_end=3, points=2, backend="fsp")
    assert found.mean()["X"].iloc[-1] == pytest.approx(30 * math.exp(3))
