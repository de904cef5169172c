import json
import shlex
from pathlib import Path

import pytest
from faulty_backends import Broken, RoadRunnerWithWrongRate, WrongRate
from helpers import EXTERNAL, cli, model_of

import sbmlgen


@pytest.mark.suites
def test_the_simulators_agree_and_the_report_repeats():
    command = ["compare", "ab", "--set", "A=51", "--set", "B=49", "--runs", 50, "--method", "ssa", "--method", "ode"]
    report = json.loads(cli(*command, "--seed", 1, "--json", "--report", "r.html").stdout)
    assert report["verdict"] == "agree" and "fsp cme" in report["results"]
    assert all(f"{name} {method}" in report["results"] for name in EXTERNAL for method in ("ssa", "ode"))
    assert not any("ode" in check["against"] and "ode" not in check["subject"] for check in report["checks"])
    assert all("SD" in check["resolution"] for check in report["checks"] if "ssa" in check["subject"])
    page = Path("r.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 2 and "http" not in page.replace("base64", "").split("data:")[0]
    assert report["command"] in page and report["results"]["copasi ssa"]["backend_version"] in page
    assert json.loads(cli(*shlex.split(report["command"])[1:], "--json").stdout) == report


@pytest.mark.suites
def test_a_planted_rate_is_caught_and_named():
    backends = ["builtin", RoadRunnerWithWrongRate("alpha", 1.05), "copasi", "gillespy2"]
    comparison = sbmlgen.compare("nand", backends=backends, methods=["ssa", "ode"], runs=300, seed=1)
    assert comparison.verdict == "differ" and comparison.odd_ones_out == ["roadrunner ssa", "roadrunner ode"]
    assert "Y_" in comparison.summary and "%" in comparison.summary and "at t =" in comparison.summary


def test_the_exact_solution_says_which_of_two_is_wrong():
    comparison = sbmlgen.compare("ab", backends=["builtin", WrongRate("gamma", 1.1)], seed=1)
    assert comparison.odd_ones_out == ["planted ssa", "planted tau"]


@pytest.mark.suites
@pytest.mark.parametrize(("factor", "verdict"), [(1.0001, "agree"), (1.005, "differ")])
def test_leaping_is_judged_by_its_bias(factor, verdict):
    comparison = sbmlgen.compare(
        "conjugation", backends=["builtin", WrongRate("delta", factor)], runs=100, seed=1, budget=5
    )
    assert comparison.verdict == verdict and {check.against for check in comparison.checks} == {"linear noise"}
    assert "would take about" in comparison.left_out["builtin ssa"]


def test_an_ode_at_a_tie_is_left_out():
    comparison = sbmlgen.compare(
        sbmlgen.ab(A=20, B=20), backends=["roadrunner", "copasi"], methods=["ssa", "ode"], runs=50, seed=1
    )
    assert comparison.verdict == "agree" and "tie" in comparison.left_out["copasi ode"]
    assert not any("ode" in check.subject for check in comparison.checks)


def test_too_little_is_never_agreement():
    assert "inconclusive" in cli("compare", "ab", "--backend", "roadrunner", "--runs", 50, status=4).stdout
    assert sbmlgen.compare("ab", backends=["builtin", "roadrunner"], runs=3, seed=1).verdict == "inconclusive"


def test_a_crash_leaves_the_others_but_no_agreement():
    comparison = sbmlgen.compare("ab", backends=["builtin", "roadrunner", Broken("crash")], runs=100, seed=1)
    assert comparison.verdict == "inconclusive" and "crashed" in comparison.failed["broken ssa"]
    assert comparison.checks and all(check.passed for check in comparison.checks)


@pytest.mark.suites
def test_as_is_shows_where_a_simulator_misleads():
    model = model_of(
        "2X => ; k*X*(X - 1)/2; $S => Y; S; X = 6; k = 1; S = 5; Y = 0; unit substance = item; unit extent = item"
    )
    comparison = sbmlgen.compare(model, methods=["ssa"], runs=400, seed=1, as_is=True)
    assert set(comparison.odd_ones_out) == {"copasi ssa as-is", "gillespy2 ssa as-is"}


def test_text_from_a_model_stays_text():
    sbmlgen.ab().write("<b>$x$.xml")
    sbmlgen.compare("<b>$x$.xml", methods=["ode"]).write_report("r.html")
    assert "<b>" not in (page := Path("r.html").read_text(encoding="utf-8")) and "&lt;b&gt;" in page
