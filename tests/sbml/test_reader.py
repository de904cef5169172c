"""Files as people save them, what they can hold, and what is refused."""

import math
import re

import pytest
from helpers import EXTERNAL, SAMPLERS, assert_mean, edited, from_sbml, model_of

import sbmlgen
from sbmlgen.sbml.library import libsbml

AB = sbmlgen.ab().sbml
DECAY = "J: X => ; k*X; X = 100; k = 1"


def test_two_initial_assignments_are_refused():
    text = model_of("X => ; X; X = 2*k; k = 1").sbml
    assignment = re.search("<initialAssignment.*</initialAssignment>", text, re.DOTALL)[0]
    with pytest.raises(sbmlgen.InputError, match="two initial assignments"):
        from_sbml(text.replace(assignment, assignment * 2))


def local_parameters(model):
    law = model.getReaction(0).getKineticLaw()
    parameter = law.createLocalParameter()
    parameter.setId("k")
    parameter.setValue(2)


def conversion_factor(model):
    model.getSpecies("Y").setConversionFactor("c")


def renamed(**ids):
    from sbmlgen.sbml.editing import rename

    def edit(model):
        for old, new in ids.items():
            rename(model, old, new)

    return edit


@pytest.mark.parametrize("backend", SAMPLERS)
def test_local_parameters_and_conversion_factors(backend):
    local = edited(model_of("J: => X; k; X = 0; k = 100"), local_parameters)
    converted = edited(model_of("=> Y; 2; Y = 0; c = 3"), conversion_factor)
    for model, name, wanted in ((local, "X", 10), (converted, "Y", 30), (local.with_values({"J.k": 4}), "X", 20)):
        assert_mean(
            sbmlgen.simulate(model, backend=backend, method="ssa", runs=300, t_end=5, seed=1)[name][:, -1], wanted
        )
        if backend != "builtin":
            assert sbmlgen.simulate(model, backend=backend, method="ode", t_end=5)[name][0, -1] == pytest.approx(wanted)


@pytest.mark.parametrize("backend", SAMPLERS)
def test_awkward_ids_mean_what_the_file_says(backend):
    plain = model_of(
        "S => Sa; (a + b + c + d)*S/10; => r; 4; => q; 2; S = 100; Sa = 0; r = 0; q = 0; a = 1; b = 2; c = 3; d = 4"
    )
    model = edited(plain, renamed(a="e", b="t", c="gamma", d="lambda", r="run", q="time"))
    runs = sbmlgen.simulate(model, backend=backend, method="ssa", runs=300, t_end=1, points=2, seed=1)
    for name, wanted in {"S": 100 / math.e, "Sa": 100 - 100 / math.e, "run": 4, "time": 2}.items():
        assert_mean(runs[name][:, -1], wanted)
    assert list(runs.to_frame()) == ["run", "time", "S", "Sa", "run_", "time_"]
    if backend != "builtin":
        assert sbmlgen.simulate(model, backend=backend, method="ode", t_end=1)["time"][0, -1] == pytest.approx(2)


def fast(model):
    model.getSBMLDocument().setLevelAndVersion(3, 1, False)
    model.getReaction(0).setFast(True)


def test_what_no_backend_can_do_is_refused_by_name():
    package = AB.replace(
        'level="3"', 'xmlns:new="http://www.sbml.org/sbml/level3/version1/new/version1" new:required="true" level="3"'
    ).replace("</listOfReactions>", "</listOfReactions><new:listOfThings/>")
    for make, named in (
        (lambda: model_of("J: X => ; delay(X, 1); X = 9"), r"a delay \(J\)"),
        (lambda: edited(model_of(DECAY), fast), r"a fast reaction \(J\)"),
        (lambda: from_sbml(package), r"a required package \(new\)"),
        (lambda: from_sbml(package.replace("<sbml", "<!-- sbml at gene level -->\n<sbml", 1)), "a required package"),
        (lambda: model_of("=> A; 1; A = 0; E: at delay(A, 0.1) after time > 0.5: A = 0"), r"a delay \(E\)"),
    ):
        for backend, method in [("builtin", "ssa"), ("fsp", "cme"), *((name, "ode") for name in EXTERNAL)]:
            with pytest.raises(sbmlgen.Refusal, match=f"{named}.*No backend can"):
                sbmlgen.simulate(make(), backend=backend, method=method, t_end=1)


def test_set_reaches_initial_assignments():
    model = model_of("X => ; k2*X; X = 10*k1; k1 = 0.5; k2 = 2*k1").with_values({"k1": 1})
    for backend in EXTERNAL:
        assert sbmlgen.simulate(model, backend=backend, method="ode")["X"][0, -1] == pytest.approx(10 / math.e**2)


def test_constraints_are_not_ignored():
    def constrain(model):
        model.createConstraint().setMath(libsbml().parseL3Formula("X > 50"))

    model = edited(model_of(DECAY), constrain)
    assert sbmlgen.simulate(model, method="ode", t_end=0.5)["X"][0, -1] > 50
    with pytest.raises(sbmlgen.Refusal, match="constraint 1 is violated"):
        sbmlgen.simulate(model, method="ode", t_end=1)
