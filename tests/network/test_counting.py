import math

import pytest
from helpers import SAMPLERS, assert_mean, edited, model_of

import sbmlgen

DECAY = "J: X => ; k*X; X = 100; k = 1"


def exact_mean(model, name):
    return sbmlgen.simulate(model, backend="fsp", t_end=1, points=2).mean()[name].iloc[-1]


@pytest.mark.parametrize("law", ["2*A - 3*B", "-(3*B - 2*A)", "-2*(1.5*B - A)", "2*(A - B) - B", "A - (3*B - A)"])
def test_every_spelling_of_forward_minus_reverse_is_split_alike(law):
    exact = sbmlgen.simulate(model_of(f"A -> B; {law}; A = 0; B = 10"), backend="fsp", points=2)
    share = -0.6 * math.expm1(-5)
    assert exact.mean()["A"].iloc[-1] == pytest.approx(10 * share)
    assert exact.sd()["A"].iloc[-1] ** 2 == pytest.approx(10 * share * (1 - share))


def test_a_reversible_reaction_without_a_reverse_rate_gets_a_notice(caplog):
    assert exact_mean(model_of("J: A -> ; A; A = 10"), "A") == pytest.approx(10 / math.e)
    assert "so run one way: J." in caplog.text


def test_a_conversion_factor_does_not_raise_the_need_for_a_catalyst():
    model = edited(model_of("Y => Y + B; 5*Y; Y = 1; B = 0; c = 2"), conversion_factor)
    assert exact_mean(model, "B") == pytest.approx(5)


def test_particles_per_unit_leaves_a_rate_of_in_the_files_units():
    scaled = sbmlgen.load("A => ; A; A = 1\np := rateOf(A)", particles_per_unit=100)
    assert sbmlgen.simulate(scaled, method="ode", t_end=1)["p"][0, 0] == pytest.approx(-1)


def conversion_factor(model):
    model.getSpecies("Y").setConversionFactor("c")


@pytest.mark.parametrize(
    ("antimony", "refusal", "wanted"),
    [
        ("X => ; X; X = 0.3", "X starts at 0.3.*particles_per_unit=", 0.3 / math.e),
        ("X -> Y; X*sin(1 + 0*Y)/sin(1); X = 9; Y = 0", "not a forward rate minus a reverse rate", 9 / math.e),
        ("=> 0.5 X; 2; X = 0", "whole stoichiometries", 1),
        ("species X = 1; X' = -X", 'a rate rule.*method="ode": roadrunner, copasi', 1 / math.e),
        ("=> X; k; X = 0; k = 0; E: at 0.25 after time > 0.25: k = 2", "a delayed event", 1),
    ],
)
def test_an_ode_is_not_refused_for_what_troubles_only_stochastic_runs(antimony, refusal, wanted):
    model = model_of(antimony)
    with pytest.raises(sbmlgen.Refusal, match=refusal):
        sbmlgen.simulate(model, method="ssa")
    for backend in ("roadrunner", "copasi"):
        assert sbmlgen.simulate(model, backend=backend, method="ode")["X"][0, -1] == pytest.approx(wanted)


def test_moles_are_counts_with_a_notice_and_other_units_need_a_scale(caplog):
    runs = sbmlgen.simulate(model_of(f"{DECAY}; unit substance = mole"), method="ssa", seed=1)
    assert runs["X"][0, 0] == 100 and "read as counts" in caplog.text
    model_of("2X => ; k*X*X; X = 2; k = 0.25; unit substance = 1e-3 mole").write("m.xml")
    with pytest.raises(sbmlgen.Refusal, match="X is in 0.001 mole.*particles_per_unit="):
        sbmlgen.simulate("m.xml", method="ssa")
    scaled = sbmlgen.load("m.xml", particles_per_unit=5000)
    assert sbmlgen.simulate(scaled, method="ode", t_end=1)["X"][0, -1] == pytest.approx(5000)
    for backend in SAMPLERS:
        assert_mean(sbmlgen.simulate(scaled, backend=backend, method="ssa", runs=50, t_end=1, seed=1)["X"][:, -1], 5000)
