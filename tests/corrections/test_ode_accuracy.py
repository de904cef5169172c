"""ODE results must not depend on the scale of a model, nor on what a simulator does with rare features."""

import math

import numpy as np
import pytest
from helpers import FAULTS, ODE_SOLVERS, model_of
from hypothesis import given, settings
from hypothesis import strategies as st

import sbmlgen

READERS = ODE_SOLVERS[:3]


def final(model, backend, name, t_end, **options):
    return sbmlgen.simulate(model, backend=backend, method="ode", t_end=t_end, select=[name], **options).values[
        0, -1, 0
    ]


@pytest.mark.parametrize("backend", READERS)
@pytest.mark.parametrize(
    ("file", "name", "t_end", "right"),
    [
        ("tiny-dose.ant", "X", 10, 1e-12 * math.exp(-9)),
        ("tiny-cell.ant", "P", 10, 1e-21),
        ("boundary-stoichiometry.ant", "E", 2, 100 * math.exp(-1.6)),
        ("growing-volume.ant", "S", 2, 14),
        ("changing-stoichiometry.ant", "X", 2, 4),
        ("copasi-rate.xml", "speed", 10, -10 / math.e),
        ("copasi-rate.xml", "Y", 10, 1),
    ],
)
def test_known_values(backend, file, name, t_end, right):
    assert final(FAULTS / file, backend, name, t_end) == pytest.approx(right, rel=1e-6, abs=0)


def scaled(amount, volume, time, dosed):
    """A feed that fills an empty species, a second-order step, and a dose into another empty one."""
    c = amount / volume
    dose = f"; at time >= {0.7 * time}: D = {2 * c}" * dosed
    return model_of(
        f"compartment V = {volume}; species A in V = {3 * c}, B in V = 0, C in V = 0, D in V = 0; "
        f"A => B; V*A/{time}; B + A => C; V*A*B/{c * time}; D => C; V*D/{time}{dose}"
    )


@pytest.mark.parametrize("backend", ODE_SOLVERS)
@settings(max_examples=8)
@given(st.integers(-24, 18), st.integers(-18, 9), st.integers(-9, 9))
def test_a_model_scaled_by_powers_of_ten_gives_the_same_curve(backend, amount, volume, time):
    def curve(amount, volume, time):
        model = scaled(amount, volume, time, backend != "gillespy2")
        return sbmlgen.simulate(model, backend=backend, method="ode", t_end=3 * time, points=7).values[0] / amount

    np.testing.assert_allclose(curve(10.0**amount, 10.0**volume, 10.0**time), curve(1, 1, 1), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("backend", ODE_SOLVERS)
def test_an_amount_that_nearly_dies_out_grows_back_from_the_right_value(backend):
    model = model_of("X => ; 8*X*(5 - time)/2; X = 1")  # down to e^-50, and up again
    assert final(model, backend, "X", 10) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("backend", ODE_SOLVERS)
def test_a_narrow_smooth_spike_is_seen(backend):
    model = model_of("=> X; exp(-((time - 61.2345)/0.002)^2); X = 0")
    assert final(model, backend, "X", 100) == pytest.approx(0.002 * math.sqrt(math.pi), rel=1e-5)


def test_a_spike_too_narrow_for_the_clock_is_refused():
    with pytest.raises(sbmlgen.Refusal, match="too short"):
        final(model_of("=> X; exp(-((time - 61.23456789)/1e-10)^2); X = 0"), None, "X", 100)


@pytest.mark.parametrize("backend", ["roadrunner", "bngsim"])
def test_a_comparison_that_becomes_zero_over_zero_is_false(backend):
    model = model_of("species A = 1, B = 1; => X; piecewise(1, A/(A + B) > 0.9, 0); X = 0; at time > 1: A = 0, B = 0")
    result = sbmlgen.simulate(model, backend=backend, method="ode", t_end=3)
    assert result["X"][0, -1] == 0 and "0/0" in " ".join(result.notices)


@pytest.mark.parametrize("backend", READERS)
@pytest.mark.parametrize(
    ("condition", "right"),
    [
        ("implies(time > 1, time > 2)", 3),
        ("piecewise(time > 2, time > 1, time < 0.5)", 2.5),
        ("xor(time > 1, time > 2, time > 3)", 2),
        ("1 < time < 2.5", 1.5),
        ("floor(time/3)", 1),
    ],
)
def test_rare_forms_of_a_condition(backend, condition, right):
    assert final(model_of(f"=> X; piecewise(1, {condition}, 0); X = 0"), backend, "X", 4) == pytest.approx(
        right, rel=1e-6
    )


@pytest.mark.parametrize("backend", ODE_SOLVERS)
def test_a_conservation_law_as_an_algebraic_rule(backend):
    model = model_of("species E = 2, C = 0; var E; => C; E; 0 = E + C - 2")
    assert final(model, backend, "C", 1) == pytest.approx(2 - 2 / math.e, rel=1e-7)


def test_an_algebraic_rule_that_no_simulator_solves_is_refused():
    with pytest.raises(sbmlgen.Refusal, match="as assignment rules"):
        sbmlgen.simulate(model_of("var y = 1; 0 = y^3 + y - 2 - 8*time; => X; 1; X = 0"))


def test_a_delayed_event_of_the_start_fires_once_in_every_run():
    model = model_of("p = 1.5; at 0.5 after p > 1, t0 = false, fromTrigger = false: p = p^2")
    assert [final(model, "roadrunner", "p", t_end) for t_end in (1, 0.2, 1)] == [2.25, 1.5, 2.25]


@pytest.mark.parametrize(("rate", "stiff"), [("2", False), ("1e6", True), ("1e7 * Z", True)])
def test_libroadrunner_is_accurate_whether_a_model_is_stiff_at_once_later_or_never(rate, stiff):
    model = model_of(f"X' = -({rate}) * (X - Y); Y' = -Y; Z' = 1 - Z; X = 1; Y = 1; Z = 0")
    ours, other = (sbmlgen.simulate(model, backend=b, method="ode", t_end=5) for b in ("roadrunner", "copasi"))
    assert ours.provenance.settings["stiff"] is stiff
    assert ours["Y"][0] == pytest.approx(np.exp(-ours.times), rel=1e-7)
    assert ours["X"] == pytest.approx(other["X"], rel=1e-7)


@pytest.mark.parametrize("backend", READERS)
@pytest.mark.parametrize(
    ("bell", "area"),
    [
        ("exp(-u^2)", math.sqrt(math.pi)),
        ("2^(-u^2)", math.sqrt(math.pi / math.log(2))),
        ("tanh(u + 1) - tanh(u - 1)", 4),
        ("1/(1 + u^20)", math.pi / 10 / math.sin(math.pi / 20)),
        ("(1 + u*u)^-3", 3 * math.pi / 8),
        ("1/(1 + u^4)^4", 77 * math.pi / 128 / math.sqrt(2)),
    ],
)
def test_a_smooth_pulse_in_the_state_is_seen_wherever_it_lies(backend, bell, area):
    model = model_of(f"x' = 1; y' = ({bell}) / 0.02; u := (x - centre) / 0.02; x = 0; y = 1; centre = 5")
    for centre in (2.5, 4, 5, 6.5, 8):
        assert final(model.with_values({"centre": centre}), backend, "y", 10) == pytest.approx(1 + area, rel=1e-5)


@pytest.mark.parametrize("backend", READERS)
def test_a_pulse_with_long_tails_is_seen_without_forced_steps(backend):
    model = model_of("x' = 1; y' = 100 / (1 + (100 * (x - centre))^2)^1.5; x = 0; y = 1; centre = 5")
    for centre in (2.5, 4, 5, 6.5, 8):
        assert final(model.with_values({"centre": centre}), backend, "y", 10) == pytest.approx(3, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "time", "end", "right"),
    [("=> X; exp(time); X = 1", 2, 40, math.exp(2)), ("=> X; 21*time^20; X = 0", 1, 100, 1)],
)
def test_an_early_value_does_not_depend_on_how_large_a_law_in_time_gets_later(text, time, end, right):
    found = sbmlgen.simulate(model_of(text), method="ode", times=[0, time, end])["X"][0, 1]
    assert found == pytest.approx(right, rel=1e-5)


@pytest.mark.parametrize(("pole", "points"), [(1.7, 4), (2.03, 3)])
def test_a_pole_in_time_is_refused_on_a_coarse_grid(pole, points):
    with pytest.raises(sbmlgen.Refusal, match=f"X grows without bound near t = {pole}"):
        sbmlgen.simulate(model_of(f"=> X; 1/(time - {pole})^2; X = 1"), method="ode", t_end=5, points=points)


def test_a_window_of_no_length_fires_its_event():
    model = model_of("species X = 0; at (time >= start && time <= start + width): X = X + 1; start = 3; width = 0")
    assert final(model, "roadrunner", "X", 5.5, points=3) == 1
