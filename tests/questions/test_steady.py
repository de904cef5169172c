"""Steady states against closed forms and SciPy."""

import json

import numpy as np
import pandas as pd
import pytest
import sedml_documents as sed
from faulty_backends import AlwaysRaising, RoadRunnerWithWrongRate
from helpers import ODE_SOLVERS, cli, model_of, seeds
from random_steady_states import check

import sbmlgen

BRUSSELATOR = "=> X; 1; 2 X + Y => 3 X; X^2*Y; X => Y; b*X; X => ; X; X = 1.5; Y = 2.5; b = {}"
TOGGLE = "=> X; 4/(1 + Y^2); => Y; 4/(1 + X^2); X => ; X; Y => ; Y; X = {}; Y = {}"
HOPF = "species X = 1, Y = 1; X' = 1 - Y + s*(X - 1); Y' = X - 1 + s*(Y - 1); s := 0 {} ((X - 1)^2 + (Y - 1)^2)"
# The model, its values, whether they are stable, and whether it reaches them.
CASES = {
    "conserved": ("X -> Y; 3*X - Y; X = 8; Y = 4", [3, 9], True, True),
    "binding": (
        "A + B -> C; 1e9*A*B - C; A = 1e-9; B = 1e-9; C = 0",
        [0.618033989e-9] * 2 + [0.381966011e-9],
        True,
        True,
    ),
    "tiny beside huge": ("=> X; 1e12; X => ; X; => Y; 1e-15; Y => ; 2*Y; X = 0; Y = 1", [1e12, 5e-16], True, True),
    "used up": ("X => Y; X; X = 2; Y = 0", [0, 2], True, True),
    "used up slowly": ("2 X => ; X^2; X = 2", [0], True, True),
    "slow leak": ("X -> Y; 1e3*(X - Y); Y => ; 1e-6*Y; X = 1; Y = 1", [0, 0], True, True),
    "just above a threshold": ("X' = X*(1 - X)*(X - 0.5); X = 0.5000001", [1], True, True),
    "just below it": ("X' = X*(1 - X)*(X - 0.5); X = 0.4999999", [0], True, True),
    "on it": ("X' = X*(1 - X)*(X - 0.5); X = 0.5", [0.5], False, True),
    "a tiny invader": ("=> X; X*(1 - X); X = 1e-30", [1], True, True),
    "stable from one side": ("X' = (1 - X)^2; X = 0", [1], False, True),
    "a line of states": ("=> X; X*(1 - X - Y); => Y; Y*(1 - X - Y); X = 0.03; Y = 0.01", [0.75, 0.25], True, True),
    "a switch": (TOGGLE.format(1.01, 1), [2 + 3**0.5, 2 - 3**0.5], True, True),
    "weakly damped": (BRUSSELATOR.format(1.98), [1, 1.98], True, True),
    "an oscillator": (BRUSSELATOR.format(3), [1, 3], False, False),
    "a centre": ("X' = X*(1 - Y); Y' = Y*(X - 1); X = 2; Y = 1", [1, 1], False, False),
    "exponential growth": ("=> X; X; X = 1", [0], False, False),
    "negative": ("X' = -3 - X; X = 1", [-3], True, True),
    "a late dose": ("X -> Y; X - Y; X = 1; Y = 1; at time > 5000: X = X + 4", [3, 3], True, True),
    "a delayed dose": ("X -> Y; X - Y; X = 2; Y = 0; at 900 after Y > 0.5: X = 5", [3, 3], True, True),
    "a late pulse": (
        "X' = X*(1 - X)*(X - 0.5) + piecewise(1, time > 4000 && time < 4001, 0); X = 0.1",
        [1],
        True,
        True,
    ),
    "an input that ends": ("=> X; 2*exp(-time); X = 1", [3], True, True),
    "a fading input": ("=> X; 2 + exp(-time/50); X => ; X; X = 0", [2], True, True),
    "a volume that settles": (
        "compartment c = 1; c' = 3 - c; species X in c = 1; => X; c; X => ; c*X/2",
        [6],
        True,
        True,
    ),
    "a delay after a late trigger": (
        "=> X; 1; X => ; k*X; X = 0; k = 1; at 100 after X > 0.5: k = 0.25; at 700 after X > 3: k = 0.5",
        [2],
        True,
        True,
    ),
    "a delay that reads the state": (
        "=> X; 1; X => ; k*X; X = 0; k = 1; at 1e4*X after X > 0.5: k = 4",
        [0.25],
        True,
        True,
    ),
    "a huge start": ("X' = X^2/(0.16 + X^2) - X; X = 1e9", [0.8], True, True),
    "a vast start": ("=> X; X^2/(0.16 + X^2); X => ; X; X = 1e13", [0.8], True, True),
    "a huge start between close states": ("X' = -(X - 1)*(X - 2)*(X - 3)/(1 + X^2); X = 1e11", [3], True, True),
    "a fold": ("X' = X*(1 - X) - 0.25; X = 1", [0.5], False, True),
    "at a centre": ("X' = X*(1 - Y); Y' = Y*(X - 1); X = 1; Y = 1", [1, 1], False, True),
    "a weak sink": (HOPF.format("-"), [1, 1], True, True),
    "a weak source": (HOPF.format("+"), [1, 1], False, True),
    "a drift without a push back": ("X' = Y - 1; Y' = Z*(Y - 1); Z' = -Z; X = 1; Y = 1; Z = 0", [1, 1], False, True),
    "a volume with a distant limit": (
        "compartment c = 1; c' = 0.1*c*(1 - c/1e12); species X in c = 0; => X; c; X => ; c*0.4*X",
        [2.5e12],
        True,
        True,
    ),
    "a guarded infection": (
        "=> S; 1 - S; S => I; piecewise(3*S*I/(S + I), I > 0, 0); I => ; 2*I; S = 0; I = 0",
        [1, 0],
        False,
        True,
    ),
    "a kink at 0": ("=> X; 1.5*max(0, X)/(1 + X); X => ; X; X = 0", [0], False, True),
    "a harmless kink": ("=> X; 0.5*max(0, X); X => ; X; X = 1", [0], True, True),
    "back after a drug": ("=> B; B*(1 - B/1e9)/2; B => ; k*B; B = 1e6; k = 2; at time > 72: k = 0", [1e9], True, True),
    "waning immunity": (
        "S + I => 2 I; S*I/2; I => R; I/5; R => S; R/3650; S = 0.999; I = 0.001; R = 0",
        [0.4, 0.6 / 731],
        True,
        True,
    ),
    "a negative state inside a cycle": (
        "X' = X - X^3/3 - Y + 0.33; Y' = 0.08*(X + 0.7 - 0.8*Y); X = 2; Y = 0",
        [-0.968550365],
        True,
        False,
    ),
    "back after a timed drug": (
        "=> N; N*(1 - N/1e9)/10; N => ; N*piecewise(2, time < 50, 0); N = 1e9",
        [1e9],
        True,
        True,
    ),
    "back after a fading drug": ("=> N; N*(1 - N/1e9)/10; N => ; 2*N*exp(-time/100); N = 1e9", [1e9], True, True),
    "absent, and able to grow later": (
        "=> N; N*(1 - N); N => ; N*piecewise(2, time < 1000, 0); N = 0",
        [0],
        False,
        True,
    ),
    "dying at a varying rate": ("N => ; N*(2 + sin(time)); N = 1", [0], True, True),
    "a very low threshold": ("=> Y; k; Y => ; Y; X => ; X; Y = 0; X = 1; k = 0; at X < 1e-25: k = 1", [1], True, True),
    "nothing happens": ("species X = 4", [4], True, True),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name):
    antimony, values, stable, reached = CASES[name]
    found = sbmlgen.steady(model_of(antimony))
    np.testing.assert_allclose(list(found.values.values())[: len(values)], values, rtol=1e-7)
    assert (found.stable, found.reached) == (stable, reached)


NONE = {
    "=> X; 1; X => ; X/(1 + X); X = 0": "X still grows",
    "=> X; 1; X => ; 1 - exp(-X); X = 0": "X still grows",
    "=> X; 1; X = 0": "X still grows",
    "=> X; exp(-X); X = 0": "X still grows",
    "X' = exp(-X^2); X = 0": "X still grows",
    "X' = 1 + X^2; X = 0": "grows without bound",
    "=> X; h; X => ; 0.1*X; X = 0; h = 1; at X > 6: h = 0; at X < 2: h = 1": "oscillates",
    "=> X; time/(1e4 + time); X => ; X; X = 0": "may still approach one",
    "=> X; 2 + sin(time); X => ; X; X = 0": "oscillates",
    "X' = 1 - X; X = 0; at X > 0.9: X = 0": "oscillates",
    "compartment c = 1; c' = 0.1*c; species X in c = 0; => X; c; X => ; c*0.4*X": "c keeps growing",
    "=> X; k; X => ; X; X = 0; k = uniform(1, 2)": "random draw",
}


@pytest.mark.parametrize("antimony", NONE)
def test_what_has_no_steady_state_is_refused_with_the_reason(antimony):
    with pytest.raises(sbmlgen.Refusal, match=NONE[antimony]):
        sbmlgen.steady(model_of(antimony))


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("X*piecewise(1, time < 1000, 5)", 5),
        ("X*time/(1e6 + time)", 1),
        ("X + exp(-time/1e5)*sin(time)", 1),
        ("piecewise(1, time % 24 < 12, 0)", "depends on the time"),
        ("X*time", "depends on the time"),
        ("A/(A + B)", "divides by what vanishes"),
    ],
)
def test_an_output_has_its_limit_or_none(output, expected):
    model = model_of(f"=> X; 1; X => ; X; A => ; A; B => ; B/2; X = 0; A = 1; B = 1; y := {output}")
    if isinstance(expected, str):
        with pytest.raises(sbmlgen.Refusal, match=expected):
            sbmlgen.steady(model, select="y")
    else:
        assert sbmlgen.steady(model, select="y").values == {"y": pytest.approx(expected)}


def test_a_pool_that_is_used_up_slowly_does_not_pile_up():
    model = model_of("A + B -> C; 1e9*A*B - 1e3*C; C => D + B; 1e-8*C; A = 1e-3; B = 1e-9; C = 0; D = 0")
    assert sbmlgen.steady(model).values["D"] == pytest.approx(1e-3)


@pytest.mark.suites
@pytest.mark.parametrize("contents", ["=> X; 2*c; X => ; X*c", "X' = 2 - X", "X -> Y; c*(X - Y)", "Y => ; Y"])
@pytest.mark.parametrize("rate", [0.1, 0.01])
def test_a_concentration_in_a_vanishing_volume_is_refused(contents, rate):
    cell = model_of(f"compartment c = 1; c' = -{rate}*c; species X in c = 1, Y in c = 0; {contents}")
    with pytest.raises(sbmlgen.Refusal, match="time course"):
        sbmlgen.steady(cell, select="[X]")


def test_what_growth_dilutes_away_is_gone():
    cell = model_of("compartment c = 1; c' = 0.1*c; species A in c = 1e6, Y in c = 0; => Y; c; Y => ; c*Y")
    assert sbmlgen.steady(cell, select=["[A]", "[Y]"]).values == {"[A]": 0, "[Y]": pytest.approx(1 / 1.1)}


@pytest.mark.suites
def test_the_race_runs_into_none():
    found = sbmlgen.steady("ab")
    assert not found.reached and not found.stable and found.values == pytest.approx({"A": 1, "B": 1})


def test_the_remedies_work():
    cell = model_of("compartment c = 1; c' = 0.1*c; species X in c = 0; => X; c; X => ; c*0.4*X")
    found = sbmlgen.steady(cell, select=["[X]"])
    assert found.values == {"[X]": pytest.approx(2)} and found.eigenvalues == [pytest.approx(-0.5)]
    chain = model_of("=> X; 2; J: X => Waste; X; X = 0; Waste = 0")
    with pytest.raises(sbmlgen.Refusal, match="No law reads Waste"):
        sbmlgen.steady(chain)
    assert sbmlgen.steady(chain, select=["X", "J"]).values == pytest.approx({"X": 2, "J": 2})


@pytest.mark.parametrize("volume", ["c := M; M = 1; M' = 0.1*M", "c := 4*r^2; r = 1; r' = 0.05*r"])
def test_a_volume_that_follows_what_grows(volume):
    cell = model_of(f"compartment c; {volume}; species X in c = 0; => X; c; X => ; c*0.4*X")
    found = sbmlgen.steady(cell, select=["[X]"])
    assert found.values == {"[X]": pytest.approx(2)} and found.stable and found.reached
    with pytest.raises(sbmlgen.Refusal, match="c keeps growing"):
        sbmlgen.steady(cell, select=["X"])


def test_growth_is_followed_to_what_it_sets_off():
    cell = "compartment c = 1; c' = g*c; g = 0.1; species X in c = 0; => X; c; X => ; c*0.4*X; at c > 1e30: g = 0"
    assert sbmlgen.steady(model_of(cell), select=["[X]"]).values == {"[X]": pytest.approx(2.5)}


def test_the_totals_are_those_of_the_start():
    model = model_of("X -> Y; 3*X - Y; X = total; Y = 0; total = 8")
    found = sbmlgen.steady(model, backend=[RoadRunnerWithWrongRate("total", 1.001), "copasi"])
    assert found.comparison.odd_ones_out == ["roadrunner"] and found.values == pytest.approx({"X": 2, "Y": 6})


def test_the_values_are_not_those_of_the_odd_one_out():
    model = model_of("X' = X*(1 - X)*(X - 0.5); X = a; a = 0.45")
    found = sbmlgen.steady(model, backend=[RoadRunnerWithWrongRate("a", 1.2), "copasi", "bngsim"])
    assert found.comparison.odd_ones_out == ["roadrunner"] and found.values == {"X": 0}


@pytest.mark.parametrize("start", [0, 1])
def test_a_tie_is_never_broken_in_silence(start):
    found = sbmlgen.steady(model_of(TOGGLE.format(start, start)))
    assert not found.stable or "rounding decides" in " ".join(found.notices)
    several = sbmlgen.steady(model_of(TOGGLE.format(start, start)), backend=ODE_SOLVERS[:3])
    assert several.comparison.verdict != "differ"


@pytest.mark.parametrize("seeds", seeds(12, 50), ids=str)
def test_random_networks(seeds):
    assert sum(map(check, seeds)) > len(seeds) / 3


@pytest.mark.parametrize("b", [1, 3])
def test_backends_are_compared_by_their_own_answers(b):
    model = model_of(BRUSSELATOR.format(b))
    assert sbmlgen.steady(model, backend=ODE_SOLVERS[:3]).comparison.verdict == "agree"
    planted = RoadRunnerWithWrongRate("b", 1.001)
    found = sbmlgen.steady(model, backend=[planted, "copasi"])
    assert found.comparison.odd_ones_out == ["roadrunner"] and found.values["Y"] == pytest.approx(b)
    with pytest.raises(sbmlgen.SimulatorError, match="comes to rest at"):
        sbmlgen.steady(model, backend=planted)
    failing = sbmlgen.steady(model, backend=[AlwaysRaising(), "copasi"]).comparison
    assert failing.verdict == "inconclusive" and "out of luck" in failing.failed["raising"]


def test_no_stand_in_for_a_backend_in_sedml():
    path = sed.write(
        "=> X; k; X => ; X; X = 0; k = 2", courses=f'<steadyState id="s">{sed.algorithm(407)}</steadyState>'
    )
    assert sbmlgen.execute(path, backend=[AlwaysRaising(), "copasi"]).status == 3
    assert sbmlgen.execute(path, backend=[RoadRunnerWithWrongRate("k", 1.001), "copasi"]).status == 1
    assert sbmlgen.execute(path, backend=["roadrunner", "copasi"]).status == 0


def test_the_command_and_its_files():
    model_of(BRUSSELATOR.format(3)).write("m.xml")
    done = cli("steady", "m.xml", "--select", "Y", "--select", "twice=2*X", "--set", "b=1.5", "-o", "s.csv")
    assert "which is stable" in done.stdout
    assert pd.read_csv("s.csv").to_dict("records") == [
        {"Y": pytest.approx(1.5), "twice": pytest.approx(2), "stable": True}
    ]
    printed = json.loads(
        cli("steady", "m.xml", "--json", "-o", "s.json", "--backend", "copasi", "--backend", "roadrunner").stdout
    )
    assert sbmlgen.load_result("s.json").to_dict() == printed and not printed["stable"]
    assert printed["eigenvalues"][0] == pytest.approx([0.5, 0.75**0.5])


def test_a_sweep_of_steady_states():
    table = sbmlgen.sweep(model_of(BRUSSELATOR.format(1)), {"b": [1, 1.9, 2.1, 3]}, "s", measure="steady", workers=1)
    grid = table.pivot(index="b", columns="quantity", values="value")
    np.testing.assert_allclose(grid.Y, grid.index)
    assert grid.stable.tolist() == grid.reached.tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2 A => ; A^2; => P; A; A = 1; P = 1e8", "P keeps creeping"),  # by ln(1 + 2t)/2
        ("S => ; S; => Y; piecewise(1, S > 0, 0); Y => ; Y; S = 1; Y = 0", "rounded to 0"),
        ("A => ; A; B => ; 2*B; A = 1; B = 3; f := piecewise(A/(A + B), A + B > 0, 0)", "no steady value of f"),
    ],
)
def test_a_state_that_only_rounding_makes_steady_is_refused(text, cause):
    with pytest.raises(sbmlgen.Refusal, match=cause):
        sbmlgen.steady(model_of(text))


def test_a_guard_that_makes_no_difference_at_the_limit_is_not_refused():
    assert sbmlgen.steady(model_of("S => P; piecewise(S, S > 0, 0); S = 1; P = 0")).values["P"] == pytest.approx(1)
