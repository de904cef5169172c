"""Laboratory units, from the options to the SBML and back to the results."""

import math

import numpy as np
import pint
import pytest
from helpers import ODE_SOLVERS, cli, model_of, without_sbmlgen
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import sbmlgen
from sbmlgen.sbml.library import libsbml

CULTURE = {
    "volume": "200uL",
    "A": "0.0275OD",
    "B": "0.0225OD",
    "capacity": "1e9/mL",
    "doubling_A": "27min",
    "doubling_B": "25min",
    "delta": "1e-9mL/h",
    "amplifier": "one-sided",
}
TRANSFERS = {"dilute": 100, "every": "8h", "transfers": 2}


def at_the_end():
    """The culture's rate equations in cells and hours, written out by hand."""

    def slope(_, cells):
        return np.log(2) * 60 / np.array([27, 25]) * cells * (1 - cells.sum() / 2e8) - 1e-9 / 0.2 * cells.prod()

    cells = np.array([4.4e6, 3.6e6]) * 100
    for _ in range(3):
        cells = solve_ivp(slope, (0, 8), cells / 100, rtol=1e-11, atol=1e-6).y[:, -1]
    return cells


@pytest.mark.parametrize("backend", [name for name in ODE_SOLVERS if name != "gillespy2"])
def test_the_rate_equations_of_a_culture(backend):
    model = sbmlgen.ab(**CULTURE, **TRANSFERS)
    found = sbmlgen.simulate(model, backend=backend, method="ode", select=["A", "B", "[B]", "B.OD"])
    a, b = at_the_end()
    assert found.times[-1] == 24
    np.testing.assert_allclose(found.values[0, -1], [a, b, b / 0.2, b / 0.2 / 8e8], rtol=1e-4)


IN_PLAIN = {
    "tellurium": "import tellurium as te; r = te.loadSBMLModel('c.xml'); r.simulate(0, 24, 100); print(r['A'], r['B'])",
    "copasi": "import basico; basico.load_model('c.xml'); "
    "print(*basico.run_time_course(duration=24, use_numbers=True, use_sbml_id=True)[['A', 'B']].iloc[-1])",
}


@pytest.mark.suites
@pytest.mark.parametrize("tool", IN_PLAIN)
def test_a_culture_is_right_when_opened_directly(tool):
    sbmlgen.ab(**CULTURE, **TRANSFERS).write("c.xml")
    found = [float(word) for word in without_sbmlgen(IN_PLAIN[tool]).split()[-2:]]
    np.testing.assert_allclose(found, at_the_end(), rtol=5e-3)  # at their default tolerances


@pytest.mark.parametrize("level", ["L3V2", "L3V1"])  # Level 2 cannot give a number a unit
@pytest.mark.parametrize(
    ("generator", "options"),
    [
        ("ab", CULTURE | TRANSFERS | {"death": "0.01/h", "within": "1e-10mL/h"}),
        ("yule", {"volume": "1mL", "X": "1e3/mL", "doubling": "20min", "growth": "resource", "resource": "1e6/mL"}),
        ("approximate_majority", {"volume": "1uL", "k": "1e-6mL/h", "doubling": "1h"}),
        ("conjugation", {"volume": "1mL", "doubling": "30min", "delta": "1e-9mL/h"}),
    ],
)
def test_the_sbml_passes_the_unit_checks(generator, options, level):
    document = libsbml().readSBMLFromString(getattr(sbmlgen, generator)(**options, level=level).sbml)
    document.checkConsistency()
    assert [document.getError(i).getMessage() for i in range(document.getNumErrors())] == []


@given(st.integers(1, 5000), st.sampled_from(["uL", "ul", "µL", "μl", " uL", " microliter"]))
def test_spellings_of_a_volume_read_alike(size, unit):
    model = sbmlgen.yule(volume=f"{size}{unit}", X="1e6 / ml")
    assert model.document.network.start_values["X"] == 1000 * size


def test_quantities_read_like_text():
    units = pint.UnitRegistry()
    quantities = {"volume": 0.2 * units.mL, "doubling_A": 0.45 * units.hour, "delta": 1e-9 * units.mL / units.hour}
    assert sbmlgen.ab(**CULTURE | quantities).sbml == sbmlgen.ab(**CULTURE).sbml


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"volume": "200min"}, "volume.*200uL"),
        ({"volume": 200}, "volume.*200uL"),
        ({"volume": None}, "Also set volume"),
        ({"delta": 0.1}, "ambiguous.*mL/h"),
        ({"delta": "1e-9/h"}, "mL/h"),
        ({"doubling_A": 27}, "time such as"),
        ({"A": "3 parsnips"}, "0.05OD"),
        ({"capacity": 0.5}, "0.05OD"),
        ({"dilute": 100}, "both dilute and every"),
    ],
)
def test_a_wrong_unit_is_answered_with_the_right_one(change, message):
    with pytest.raises(sbmlgen.InputError, match=message):
        sbmlgen.ab(**CULTURE | change)


def test_times_follow_the_unit_that_a_file_declares():
    model = model_of("unit time_unit = 60 second; X => ; 0.01*X; X = 1")
    assert sbmlgen.simulate(model, method="ode", t_end="2h")["X"][0, -1] == pytest.approx(math.exp(-1.2), rel=1e-5)
    assert "no unit" in cli("run", "ab", "--t-end", "2h", status=2).stderr


def test_time_without_a_unit_is_not_called_seconds():
    assert sbmlgen.simulate("ab", method="ode").plot().axes[0].get_xlabel() == "time"


@pytest.mark.parametrize(
    ("condition", "hours"),
    [("X > 0.4OD", 2), ("X > 3.2e8/mL", 2), ("X.OD > 0.4", 2), ("time >= 90 min && X > 1e1", 1.5)],
)
def test_units_in_a_condition_are_converted(condition, hours):
    model = sbmlgen.yule(volume="1uL", X="0.1OD", Y=0, doubling="1h")
    assert sbmlgen.simulate(model, method="ode", t_end=3, until=condition).stop_times[0] == pytest.approx(hours, 1e-5)


@pytest.mark.parametrize("options", [{"until": "X > 5 bananas"}, {"select": ["y=X/2bananas"]}, {"until": "2 X > 9"}])
def test_a_unit_in_a_formula_is_never_dropped(options):
    with pytest.raises(sbmlgen.InputError):
        sbmlgen.simulate(sbmlgen.yule(volume="1uL", X="0.1OD"), **options)


def test_units_in_a_protocol_s_law_and_trigger():
    """The culture reaches OD 0.2 after an hour, and P is then made at half of v."""
    protocol = sbmlgen.Protocol(
        "induced",
        {"C": "0.1OD"},
        [sbmlgen.Reaction("-> P", law="v*I/(10nM + I)")],
        {"v": "6/h"},
        chemicals={"I": 0, "P": 0},
        events=[sbmlgen.Event(when="C > 0.2OD", add={"I": "10nM"})],
    )
    model = sbmlgen.compose(protocol, sbmlgen.Exponential(doubling="1h"), volume="1nL", horizon="3h")
    assert sbmlgen.simulate(model, method="ode")["P"][0, -1] == pytest.approx(6, rel=1e-5)


@pytest.mark.parametrize("text", ["OD 0.01", "od=0.01", "OD600 0.01", "0.01 OD600"])
def test_an_optical_density_reads_with_its_unit_on_either_side(text):
    assert sbmlgen.yule(X=text, volume="1mL").document.network.variables["X"] == 8e6


@pytest.mark.parametrize("when", ["A.OD > 0.02", "[A] > 1.6e7", "A > 0.02OD"])
def test_a_protocol_watches_an_optical_density(when):
    event = sbmlgen.Event(when=when, add={"I": "1nM"})
    protocol = sbmlgen.Protocol("p", {"A": "0.01OD"}, chemicals={"I": 0}, events=[event])
    model = sbmlgen.compose(protocol, sbmlgen.Exponential(doubling="1h"), volume="200uL")
    added = sbmlgen.simulate(model, method="ode", times=[0.99, 1.01])["I"][0] > 0
    assert added.tolist() == [False, True]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"volume": "1mL"}, "no capacity"),
        ({"volume": "1mL", "capacity": "50/mL"}, "more cells than its capacity"),
        ({"volume": "1mL", "capacity": "1e9/mL"}, None),
        ({"volume": "1mL", "growth": "exponential"}, None),
    ],
)
def test_a_culture_without_a_fitting_capacity_gets_a_notice(options, said, caplog):
    sbmlgen.ab(delta=0, **options)
    assert said in caplog.text if said else not caplog.text


def test_an_open_race_suggests_a_purity_that_decides_it(caplog):
    model = sbmlgen.ab(A=50, B=50, delta=0, gamma=1, gamma_B=0)
    assert sbmlgen.consensus(model, t_end=6, runs=20, seed=1).p_undecided == 1 and "purity=0.99" in caplog.text
    assert sbmlgen.consensus(model, t_end=6, runs=20, seed=1, purity=0.99).p_A == 1
