"""What reaches us through another tool's translation is held against that tool, or against its plain meaning."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import FAULTS, assert_mean, cli, model_of, python, seeds, without_sbmlgen
from random_copasi_files import assert_as_in_copasi, check, in_copasi
from scipy import stats
from sedml_documents import archive

import sbmlgen
from sbmlgen_backends.copasi import verification

FILES = FAULTS / "files"
AT_2 = {
    "initial-concentration-in-growing-volume": ("left", np.exp(-1) / 2),
    "concentration-rate-in-growing-volume": ("slope", -1.5 * np.exp(-1)),
    "particle-flux-expression-dropped": ("fired", 100 - 100 * np.exp(-1)),
    "sign-function": ("X", 1),
    "modulus-is-integer-in-copasi": ("X", 1),
}


@pytest.mark.parametrize("name", AT_2)
def test_what_copasis_export_changes_is_mended(name):
    column, value = AT_2[name]
    assert sbmlgen.simulate(FILES / f"{name}.cps", t_end=2)[column][0, -1] == pytest.approx(value, rel=1e-6)


UNMENDED = """
from sbmlgen_backends.copasi import reading
import pathlib, pickle, sys
def plain(data):
    try:
        return data.exportSBMLToString(3, 1)
    except Exception:
        return ""
reading.as_sbml = plain
sys.stdout.write(pickle.dumps(reading.read_file(pathlib.Path(sys.argv[1]).read_text(), "m")[:2]).hex())
"""


@pytest.mark.suites
@pytest.mark.parametrize("name", AT_2)
def test_the_check_alone_notices_each_of_those_changes(name, caplog):
    sbml, samples = pickle.loads(bytes.fromhex(python(UNMENDED, FILES / f"{name}.cps")))
    if AT_2[name][0] == "X":
        with pytest.raises(sbmlgen.Refusal, match="the rate of X is"):
            verification.verified(sbml, samples, "m")
    else:
        assert f'id="{AT_2[name][0]}"' not in verification.verified(sbml, samples, "m") and "left out" in caplog.text


@pytest.mark.parametrize("seeds", seeds(2, 10), ids=str)
def test_random_copasi_files(seeds):
    for seed in seeds:
        check(seed)


@pytest.mark.suites
@pytest.mark.parametrize("assignments", [{"A.ParticleNumber": "7e21"}, {"A": "7", "cell": "9"}])
def test_events_on_species_in_a_changing_volume(assignments):
    assert_as_in_copasi(in_copasi([("cell", "ODE", "1")], [("{model.Time} gt 0.93", "0.3", assignments)]))


@pytest.mark.suites
def test_what_sbml_cannot_say_is_left_out_or_refused(caplog):
    expected = in_copasi([("q", "ASSIGNMENT", "{A.TransitionTime}")])
    assert_as_in_copasi({name: values for name, values in expected.items() if name != "q"})
    assert "computes q, so that is left out" in caplog.text
    in_copasi([("q", "ASSIGNMENT", "{A.TransitionTime}"), ("C", "ODE", "{q.Value}")])
    with pytest.raises(sbmlgen.Refusal, match="the value of q is"):
        sbmlgen.load("m.cps")


@pytest.mark.suites
def test_repeats_that_go_on_from_each_other_are_refused():
    path = FILES / "copasi-repeat-continues-from-state.cps"
    assert "--runs 1" in cli("run", path, status=2).stderr
    packed = archive({"model.cps": path.read_bytes()})
    assert "Continue from current state" in cli("execute", packed, "-o", "out", status=2).stderr
    assert sbmlgen.simulate(path, runs=2)["X"][:, 0].tolist() == [100, 100]


LOST = {
    (FILES / "duplicate-reaction-label-drops-reaction.ant").read_text(): "line 2: the label J1",
    (FILES / "line-after-end-discards-model.ant").read_text(): "line 5: this stands outside",
    (FILES / "rate-with-pasted-unit-is-inverted.ant").read_text(encoding="utf-8"): "line 2: .* 0.25 to the power",
    "S => ; S\nS = 3 cm^2": "line 2: .* 3 to the power",
    "species S = 0\nE: at time > 1: S = 1\nE: at time > 2: S = 2": "line 3: the label E",
    "S' = -S\r\nS = 1\r\nS' = -2*S": "line 3: a rule for S is on line 1",
    "S = 1 # a\nk := 1\nk := 2": "line 3: a rule for k",
    "model *a\nS => ; k*S; S = 1; k = 1\nend\n\nk = 2": "line 5: .* drop that line",
    "k = 2\nmodel a()\nS => ; S; S = 1\nend": "line 1: .* drop the model",
    "S => ; S; S = 1\n_J0: S => ; 2*S": "line 2: the label _J0",
    "species S = 0\nat time > 1: S = 1\n_E0: at time > 2: S = 2": "line 3: the label _E0",
    "model *a\nS => ; k*S; S = 1; k = 1\nend k = 3": "line 3: .* drop that line",
    "S => ; x*S; S = 1; x := 2\nvar y := max(1, 2), x := S": "line 2: a rule for x",
    "S => ; x*S; S = 1\nx := 2\nx \\\n := 3": "line 3: a rule for x",
    "S => ; k*S; S = 1\nk = 5 e-1": "line 2: .* unit of 5",
    "D => 2E2F; D; D = 1": "line 1: .* 2E2 for one number",
    "C = 1; E = 0\nC => 2E+2 P; C": "line 2: .* 2E.2 for one number",
    "S => ; k*S; S = 1; k = 2 pi": "line 1: .* unit of 2",
    "S => ; S; S = 1; k = 1·5": "line 1: .*middle dot",
    "S => ; ½*S; S = 1": "line 1: .* fraction",
    "S => ; k′*S; S = 1; k = 1": "line 1: .*prime",
    "S => ; S\nS = 1\n/* open\nS = 2": "line 3: .* never closed",
    "S => ; S\nS = 1\n\0\nS = 2": "line 3: .* null",
}
DECAY = "J: S => ; S; S = 1"
WHOLE = [
    f"{DECAY}; y = 0; z = 0\nat time > 1:\n y = 1,\n z = 2\nS => 1e3 P + 2 E2F; S",
    f'model a\n{DECAY}\nend\na is "a name"\na identity "http://identifiers.org/go/GO:0008150"',
    f"function f(x)\nx\nend\nmodel *a()\n{DECAY}\nend",
    f"model a\n{DECAY}\nend\nmodel b\nJ: T => ; T; T = 1\nend\nx: a()\ny: b()",
    f'{DECAY} // J: and end\n/* J: S => ; 2\nend */\nS is "J: end"\nt_end = 2; weekend = 3',
    f"unit area = 1e-4 metre^2\n{DECAY}\nk = 1 s^-1; p = (2 area)^2; q = 1e3^2; r = S2^2; S2 = 1",
    "_J0: S => ; S\nS => 2 S; S\nS => ; 3·10⁻²*S\nspecies S = 1, T = max(1, 2)",
    f"k = 1\nmodel notes ```\nmodel b\n```\n{DECAY}",
]


@pytest.mark.parametrize("text", LOST)
def test_antimony_that_is_partly_dropped_is_refused_with_its_line(text):
    with pytest.raises(sbmlgen.InputError, match=LOST[text]):
        sbmlgen.load(text + "\n")


@pytest.mark.parametrize("text", WHOLE)
def test_antimony_that_is_read_whole_is_accepted(text, caplog):
    assert sbmlgen.load(text + "\n").document.network.reactions and not caplog.text


def test_antimony_that_overrides_itself_gets_a_notice(caplog):
    assert sbmlgen.load(f"model a\n{DECAY}\nend\nmodel b\nT => ; T; T = 1\nT = 2\nend").species == ("T",)
    assert "sets T (line 6) again" in caplog.text and "The last, b, is used" in caplog.text


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"model *a\n{DECAY}\nend\nmodel *b\n{DECAY}\nend", "marks several models"),
        ("compartment c = 2, d = 3\nspecies A in c\nspecies A in d\nA => ; A; A = 1", "the compartment of A (line 3)"),
        ("A => ; k*A; A = 1; k = 1\nk := 2", "sets k (line 2) again"),
    ],
)
def test_other_ways_in_which_antimony_keeps_only_the_last_get_a_notice(text, said, caplog):
    sbmlgen.load(text + "\n")
    assert said in caplog.text


def test_what_an_imported_file_loses(caplog):
    Path("part.ant").write_text("model part\nJ: S => ; S\nJ: S => ; 2*S\nS = 1\nend\n")
    Path("whole.ant").write_text('import "part.ant"\nmodel *whole\na: part()\nend\n')
    with pytest.raises(sbmlgen.InputError, match="part.ant, line 3: the label J"):
        sbmlgen.load("whole.ant")
    sbmlgen.load("v1: S => ; S\nS = 1; v1 = 0.5")
    sbmlgen.load("v2: S => ; S\nS = 1; v2 := 0.5\nE: at time > 1: S = 2\nE = time > 3")
    assert all(part in caplog.text for part in ("the law of v1", "the law of v2", "the trigger of E"))


COPASI_FILE = """
import basico
basico.new_model(name="m")
basico.add_species("X*", initial_concentration=0); basico.add_species("X", initial_concentration=8)
basico.add_reaction("R", "X = X*")
basico.set_reaction_parameters("(R).k1", value=3); basico.set_reaction_parameters("(R).k2", value=1)
basico.add_parameter("first", initial_expression="[X]_0")
basico.add_parameter("left", type="assignment", expression="[X]/[X]_0")
problem = basico.get_current_model().getTask("Time-Course").getProblem()
problem.setDuration(10); problem.setStepSize(3); problem.setStartInSteadyState(True)
basico.save_model("m.cps")
"""


@pytest.mark.suites
def test_a_steady_start_odd_names_and_an_uneven_grid(caplog):
    without_sbmlgen(COPASI_FILE)
    found = sbmlgen.simulate("m.cps", select=["X", "first", "left"])
    np.testing.assert_allclose(found.times, [0, 3, 6, 9, 12])
    np.testing.assert_allclose(found.values[0], [[2, 8, 0.25]] * 5, rtol=1e-6)
    sbmlgen.load("m.cps", changes={"R.k1": 1})
    assert "does not move" in caplog.text


@pytest.mark.suites
def test_an_expression_that_reads_a_local_parameter():
    reading = """
model = basico.get_current_model().getModel()
local = model.getReaction("R").getParameters().getParameter("k1").getValueReference()
assert model.getModelValue("left").setExpression(f"2*<{local.getCN().getString()}>")
"""
    without_sbmlgen(COPASI_FILE.replace("problem =", f"{reading}problem ="))
    assert sbmlgen.simulate("m.cps", select="left")["left"][0, -1] == pytest.approx(6)


@pytest.mark.suites
def test_a_trigger_that_a_steady_start_would_change():
    event = 'basico.add_event("e", "[X] > 5", [("Values[first]", "1")], fire_at_initial_time=True)\n'
    without_sbmlgen(COPASI_FILE.replace("problem =", f"{event}problem ="))
    with pytest.raises(sbmlgen.Refusal, match="may fire at the initial time"):
        sbmlgen.load("m.cps")


@pytest.mark.suites
def test_greek_names():
    without_sbmlgen(COPASI_FILE.replace("X*", "\\u03b1").replace('"first"', '"\\u03bc"'))
    np.testing.assert_allclose(sbmlgen.simulate("m.cps", select=["alpha", "mu"]).values[0, -1], [6, 8], rtol=1e-6)


POISSON = stats.poisson(2).pmf(np.arange(40, 51))
TAILS = {
    "normal(0, 1, 9, 10)": stats.truncnorm(9, 10).mean(),
    "normal(0, 1, 50, inf)": stats.truncnorm(50, np.inf).mean(),
    "normal(0, 1, -60, -50)": stats.truncnorm(-60, -50).mean(),
    "exponential(1, 100, inf)": 101,
    "poisson(2, 40, 50)": POISSON @ np.arange(40, 51) / POISSON.sum(),
}


@pytest.mark.parametrize("draw", TAILS)
def test_a_draw_from_a_far_tail(draw):
    model = model_of(f"species X = 1; X => ; X; p = {draw}")
    assert_mean(sbmlgen.simulate(model, method="ssa", runs=2000, seed=1, select="p")["p"][:, 0], TAILS[draw])


@pytest.mark.parametrize("text", ["p = normal(0, 1, 3, 2)", "p = 0; at time > 0.5: p = normal(0, 1, 9, 10)"])
@pytest.mark.parametrize("method", ["ode", "ssa"])
def test_a_draw_that_cannot_be_made_is_refused(text, method):
    with pytest.raises(sbmlgen.Refusal, match="impossible parameters"):
        sbmlgen.simulate(model_of(f"species X = 1; X => ; X; {text}"), method=method, select="p")
