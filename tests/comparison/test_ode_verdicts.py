"""`compare` on rate equations: no false alarms, but a small error is still caught and blamed."""

import json
from pathlib import Path

import pytest
from faulty_backends import RoadRunnerWithWrongRate
from helpers import cli, model_of

import sbmlgen

ENGINES = ["roadrunner", "copasi", "bngsim"]


def compare(text, t_end, backends=ENGINES, **options):
    return sbmlgen.compare(model_of(text, t_end), methods=["ode"], backends=backends, **options)


@pytest.mark.parametrize("size", [1, 1e-15])
def test_a_rate_that_is_a_thousandth_off_is_caught_and_named(size):
    planted = [RoadRunnerWithWrongRate("k", 1.001), *ENGINES[1:]]
    comparison = compare(f"Big => ; Big; Big = 1; X => ; k*X; X = {size}; k = 1", 2, planted)
    assert comparison.verdict == "differ" and comparison.odd_ones_out == ["roadrunner ode"]


def test_noise_around_zero_is_no_difference():
    assert compare("A -> B; A - 0.3*B; A = 0.7; B = 0.1; Lost := A + B - 0.8", 50).verdict == "agree"


def test_chaos_is_called_that():
    lorenz = "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8*z/3; x = 1; y = 2; z = 3"
    assert compare(lorenz, 5).verdict == "agree"
    comparison = compare(lorenz, 80)
    assert comparison.verdict == "inconclusive" and "chaotic or ill-conditioned" in comparison.summary


@pytest.mark.parametrize("trigger", ["time >= 1", "time > 1", "clock >= 1", "clock > 0.5"])
def test_an_event_on_an_output_time_is_no_difference(trigger):
    assert compare(f"X => ; X; X = 1; clock' = 1; clock = 0; at {trigger}: X = 5", 2).verdict == "agree"


def test_a_folder_goes_on_past_a_bad_file():
    Path("models/more").mkdir(parents=True)
    Path("models/a.xml").write_text("<sbml")
    Path("models/more/b.ant").write_text("X => ; X; X = 1")
    options = "--method", "ode", "--t-end", 1, "--backend", "roadrunner", "--backend", "copasi"
    done = cli("compare", "models", *options, "--report", "r.html", "--json", status=2)
    assert [model["verdict"] for model in json.loads(done.stdout)["models"]] == ["inconclusive", "agree"]
    assert "not well-formed" in Path("r.html").read_text()
