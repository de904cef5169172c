"""Each export is run in the real tool, in a process that cannot import sbmlgen, and held against a known answer."""

import json
import math
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import RUN_IN_COPASI, assert_mean, cli, model_of, without_sbmlgen

import sbmlgen
from sbmlgen.comparison.result_sets import read_pair

# Each part trips at least one importer. X: a pair that reacts at rate 1. Y: fed by a boundary species in volume 4.
TRICKY = "compartment V = 4; species Y in V, $S in V; 2X => ; X*(X - 1)/2; S => Y; f(S); X = 2; Y = 0; S = 2.5"
TRICKY = f"function f(s) 4*s end; {TRICKY}; species T; T := X + 1"
RUN_SCRIPT = "import runpy, sys; runpy.run_path(sys.argv[1])"
RUN_ARCHIVE = """
import json, sys
from tellurium.sedml.tesedml import executeCombineArchive
(result,) = executeCombineArchive(sys.argv[1], createOutputs=True, saveOutputs=False).values()
print("RESULT", json.dumps(result["dataGenerators"]["data_1"][-1].tolist()))
"""


def check_tricky(path):
    results = read_pair(path, path)[0]
    final = dict(zip(results.species, results.values[:, -1].T, strict=True))
    assert len(results.values) == 400
    for name, wanted in {"X": 2 / math.e, "Y": 10, "T": 1 + 2 / math.e}.items():
        assert_mean(final[name], wanted)


def test_copasi_file_is_ready_to_run_and_loads_back():
    warnings = sbmlgen.export(model_of(TRICKY), "m.cps", runs=400, points=3, seed=1)
    assert any("seed is switched off" in warning for warning in warnings)
    assert without_sbmlgen(RUN_IN_COPASI, "m.cps").strip() == "Stochastic (Direct method) 1"
    check_tricky("m.txt")
    again = sbmlgen.simulate("m.cps", seed=1)
    assert again.values.shape[:2] == (400, 3)
    assert_mean(again["Y"][:, -1], 10)


def test_copasi_file_keeps_its_seed_and_leaps_at_5e8_cells():
    cli("export", "conjugation", "--to", "copasi", "--seed", 4, "-o", "m.cps")
    reports = []
    for _ in range(2):
        assert "Leap" in without_sbmlgen(RUN_IN_COPASI, "m.cps")
        reports.append(pd.read_csv("m.txt", sep="\t"))
    assert reports[0].equals(reports[1]) and reports[0]["Y_0.ParticleNumber"].iloc[-1] == pytest.approx(
        91302607, rel=1e-3
    )


@pytest.mark.suites
def test_tellurium_script_runs_alone():
    sbmlgen.export(model_of(TRICKY), "m.py", runs=400, points=3, seed=1)
    without_sbmlgen(RUN_SCRIPT, "m.py")
    check_tricky("m.csv")
    assert Path("m.png").exists() and len(Path("m.py").read_text().splitlines()) < 90


@pytest.mark.suites
def test_tellurium_script_fires_timed_events_on_time():
    sbmlgen.export(model_of("=> X; k; X = 0; k = 0; E: at time >= 0.5: k = 20"), "m.py", runs=300, points=2, seed=1)
    without_sbmlgen(RUN_SCRIPT, "m.py")
    assert_mean(pd.read_csv("m.csv").query("time == 1")["X"], 10)


@pytest.mark.suites
def test_tellurium_script_uses_the_ode_at_5e8_cells_and_says_why():
    cli("export", "conjugation", "--to", "tellurium", "-o", "m.py")
    assert "no tau-leaping" in Path("m.py").read_text().replace("\n# ", " ")
    without_sbmlgen(RUN_SCRIPT, "m.py")
    assert pd.read_csv("m.csv")["Y_0"].iloc[-1] == pytest.approx(91302607, rel=1e-6)


@pytest.mark.suites
def test_text_from_a_model_never_becomes_code():
    note = '""" + str(open("broken", "w")) + """ ``` \\'
    model = sbmlgen.compose(sbmlgen.Protocol(note, {"X": 3}, notes=[note]), sbmlgen.Exponential())
    sbmlgen.export(model, "m.ant")
    sbmlgen.export(model, "it's.py", to="tellurium")
    without_sbmlgen(RUN_SCRIPT, "it's.py")
    assert sbmlgen.load("m.ant").species == ("X",) and Path("it's.csv").exists() and not Path("broken").exists()


@pytest.mark.suites
def test_antimony_runs_in_tellurium():
    sbmlgen.export("conjugation", "m.ant")
    printed = without_sbmlgen("import tellurium as te; print(te.loada('m.ant').simulate(0, 60, 2)['[Y_0]'][-1])")
    assert float(printed) == pytest.approx(91302607, rel=1e-4)


@pytest.mark.suites
@pytest.mark.parametrize(("method", "runs"), [("ssa", 200), ("ode", 1)])
def test_both_tools_execute_an_archive(method, runs):
    sbmlgen.export(model_of("$S => X; 2*S; X = 0; S = 5"), "m.omex", method=method, runs=runs, points=3, seed=1)
    with zipfile.ZipFile("m.omex") as archive:
        assert {"manifest.xml", "model.xml", "simulation.sedml", "metadata.rdf"} == set(archive.namelist())
    first = sbmlgen.load("m.omex").species[0]
    from_tellurium = json.loads(
        without_sbmlgen(RUN_ARCHIVE.replace("data_1", "data_1" if first == "X" else "data_2"), "m.omex")
        .partition("RESULT")[2]
        .splitlines()[0]
    )
    without_sbmlgen(RUN_IN_COPASI, "m.omex", Path("out.txt").absolute())
    from_copasi = read_pair("out.txt", "out.txt")[0]
    for finals in (from_tellurium, from_copasi.values[:, -1, from_copasi.species.index("X")]):
        if method == "ode":
            assert finals == pytest.approx([10])
        else:
            assert_mean(finals, 10)
            assert np.std(finals) > 2


def test_an_archive_warns_of_what_the_tools_do_with_it():
    said = " ".join(sbmlgen.export("ab", "m.omex", method="tau"))
    assert "tellurium runs a tau-leaping request as exact SSA" in said and "COPASI ignores the seed" in said
    assert b"KISAO:0000039" in zipfile.ZipFile("m.omex").read("simulation.sedml")


def archive_with(old="", new="", extra=None):
    sbmlgen.export("ab", "plain.omex", t_end=0.5, points=6, runs=30, seed=9)
    with zipfile.ZipFile("plain.omex") as source, zipfile.ZipFile("m.omex", "w", zipfile.ZIP_DEFLATED) as target:
        members = {name: source.read(name).decode() for name in source.namelist()}
        assert old in members["simulation.sedml"]
        members["simulation.sedml"] = members["simulation.sedml"].replace(old, new, 1)
        for name, content in (members | (extra or {})).items():
            target.writestr(name, content)
    return "m.omex"


def test_an_archive_gives_its_time_course_as_defaults():
    change = """source="model.xml"><listOfChanges><changeAttribute newValue="77"
    target="/sbml:sbml/sbml:model/sbml:listOfSpecies/sbml:species[@id='A']/@initialAmount"/></listOfChanges></model>"""
    path = archive_with('source="model.xml"/>', change)
    runs = sbmlgen.simulate(path)
    assert (runs.values.shape, runs.times[-1], runs.provenance.seed, runs["A"][0, 0]) == ((30, 6, 2), 0.5, 9, 77)
    assert list(sbmlgen.compare(path, methods=["ode"]).results["copasi ode"].times) == list(runs.times)


@pytest.mark.parametrize(
    ("old", "new", "extra", "message"),
    [
        ('initialTime="0"', 'initialTime="-1"', None, "sbmlgen execute"),
        ("KISAO:0000029", "KISAO:0000437", None, "KISAO:0000437"),
        ('resetModel="true"', 'resetModel="false"', None, "without resetModel"),
        ('source="model.xml"', 'source="../plain.xml"', None, "does not contain"),
        ('source="model.xml"', 'source="urn:miriam:biomodels.db:1"', None, "nothing is ever fetched"),
        ("", "", {"../escaped.txt": "x"}, "outside its own folder"),
        ("", "", {"model.xml": " " * 70_000_000}, "unpacks past the limit"),
    ],
    ids=range(7),
)
def test_what_an_archive_cannot_have_is_named(old, new, extra, message):
    with pytest.raises(sbmlgen.SbmlgenError, match=message):
        sbmlgen.load(archive_with(old, new, extra))
    assert not Path("../escaped.txt").exists()


@pytest.mark.suites
def test_portable_sbml_is_right_in_every_importer():
    model = model_of(
        "function f(s) 4*s end; compartment V = 4; species Y in V, $S in V; S => Y; f(S); Y = 0; S = 2.5; "
        "A -> B; 2*A - B; A = 60; B = 0; C => ; 3; C = 2; => D; e*B/A0 + 1/2; species A0 = 50; D = 0; e = 3; T := A + B"
    )
    options = {"methods": ["ssa"], "runs": 300, "t_end": 1, "seed": 1, "as_is": True}
    sbmlgen.export(model, "m.xml", portable=True)
    comparison = sbmlgen.compare("m.xml", **options)
    assert comparison.verdict == "agree" and len([name for name in comparison.results if "as-is" in name]) == 3
    assert (
        sbmlgen.diff(
            sbmlgen.simulate(model, runs=300, points=21, seed=2), comparison.results["copasi ssa as-is"]
        ).verdict
        == "agree"
    )


def test_what_no_export_can_prevent_is_said():
    assert "combinatorial" in " ".join(sbmlgen.export(model_of(TRICKY), "m.xml", portable=True))
    said = cli("export", written("=> X; 2*time; X = 0"), "--to", "copasi", "--method", "ssa", "-o", "m.cps").stderr
    assert "no export can prevent" in said and "time-dependent law" in said


def written(antimony):
    Path("m.ant").write_text(antimony)
    return "m.ant"


def test_portable_triggers_avoid_max():
    sbmlgen.export(model_of("A => ; A; A = 9; species B = 0; E: at max(A, 1) < 5: B = A"), "m.xml", portable=True)
    assert sbmlgen.simulate("m.xml", t_end=50, seed=1)["B"][0, -1] == 4


def test_levels_convert_or_refuse():
    for level in ("L2V4", "L3V1"):
        sbmlgen.export("conjugation", "m.xml", level=level)
        assert f'level="{level[1]}" version="{level[3]}"' in Path("m.xml").read_text(encoding="utf-8")
        assert sbmlgen.simulate("m.xml", method="ode")["Y_0"][0, -1] == pytest.approx(91302607, rel=1e-6)
    with pytest.raises(sbmlgen.Refusal, match="L2V4"):
        sbmlgen.export(model_of("A => ; A; A = 2; E: at A < 1, priority = 1: A = 1"), "m.xml", level="L2V4")
