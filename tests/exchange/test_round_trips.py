"""Export a model, change it in the real tool as a user would, save it there, and read it back."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import FAULTS, RUN_IN_COPASI, model_of, python, without_sbmlgen

import sbmlgen

EDIT_IN_COPASI = """
import basico
data = basico.load_model("m.cps")
basico.set_parameters("k", exact=True, initial_value=2)
basico.add_event("dose", "Time > 0.55", [["[X]", "[X] + 10"]])
basico.add_parameter("half", type="assignment", expression="[X]/2")
basico.add_parameter("speed", type="assignment", expression="X.Rate")
basico.save_model("edited.cps")
for level, version in ((2, 1), (2, 4), (3, 1), (3, 2)):
    basico.save_model(f"edited_{level}_{version}.xml", type="sbml", sbml_level=level, sbml_version=version,
                      export_copasi_miriam=True)
assert data.exportCombineArchive("edited.omex", True, True, False, True, True)
basico.run_time_course().to_csv("copasi.csv")
"""
EDIT_IN_TELLURIUM = """
import numpy, pathlib, tellurium as te
text = pathlib.Path("m.ant").read_text().replace("k = 1;", "k = 2; at time > 0.55: X = X + 10; half := X/2;")
runner = te.loada(text)
pathlib.Path("edited.ant").write_text(runner.getAntimony())
runner.exportToSBML("edited.xml", current=False)
table = runner.simulate(0, 1, 11, ["time", "X", "half"])
numpy.savetxt("te.csv", table, delimiter=",", header="time,X,half")
"""
DECAY = "compartment V = 4; species X in V = 25; J: X => ; k*X*V; k = 1"
T = np.linspace(0, 1, 11)
EDITED = 100 * np.exp(-2 * T) + 40 * np.exp(-2 * (T - 0.55)) * (T > 0.55)


def assert_is_the_edited_model(path):
    result = sbmlgen.simulate(path, method="ode", t_end=1, points=11)
    np.testing.assert_allclose([result["X"][0], result["half"][0]], [EDITED, EDITED / 8], rtol=1e-6)
    comparison = sbmlgen.compare(path, methods=["ode"], t_end=1, points=11)
    assert comparison.verdict == "agree" and len(comparison.results) == 3
    return result


@pytest.mark.suites
def test_the_round_trip_through_copasi():
    sbmlgen.export(model_of(DECAY), "m.cps", method="ode", points=11)
    without_sbmlgen(EDIT_IN_COPASI)
    saved = sorted(Path().glob("edited*"))
    assert len(saved) == 6
    for path in saved:
        np.testing.assert_allclose(assert_is_the_edited_model(path)["speed"][0], -EDITED / 2, rtol=1e-6)
    ours = sbmlgen.simulate("edited.cps", select=["X=[X]"])
    assert sbmlgen.diff("copasi.csv", ours, select=["X"]).verdict == "agree"
    execution = sbmlgen.execute("edited.omex", "out")
    assert execution.status == 0 and list(Path("out").rglob("*.png"))


@pytest.mark.suites
def test_the_round_trip_through_tellurium():
    sbmlgen.export(model_of(DECAY), "m.ant")
    without_sbmlgen(EDIT_IN_TELLURIUM)
    for path in ("edited.ant", "edited.xml"):
        assert sbmlgen.diff("te.csv", assert_is_the_edited_model(path)).verdict == "agree"


def copasi_file_with(**settings):
    sbmlgen.export(model_of(DECAY), "m.cps", method="ode", points=11)
    calls = "; ".join(f"problem.set{name}({value!r})" for name, value in settings.items())
    python(
        f"import basico; data = basico.load_model('m.cps'); "
        f"problem = data.getTask('Time-Course').getProblem(); {calls}; basico.save_model('m.cps')"
    )
    return "m.cps"


@pytest.mark.suites
def test_a_copasi_files_time_course_settings(caplog):
    assert sbmlgen.simulate(FAULTS / "copasi-steady-start.cps")["X"][0, -1] == pytest.approx(50)
    late = sbmlgen.simulate(copasi_file_with(OutputStartTime=0.45, OutputEvent=True))
    np.testing.assert_allclose([late.times, late["X"][0]], [T[5:], 100 * np.exp(-T[5:])], rtol=1e-7)
    assert "output at events" in caplog.text
    assert sbmlgen.simulate(copasi_file_with(UseValues=True, Values="0.1 0.7 3")).times.tolist() == [0.1, 0.7, 3]


RUN_ARCHIVE_IN_TELLURIUM = """
import pandas, tellurium.sedml.tesedml as sedml
(result,) = sedml.executeCombineArchive("m.omex", createOutputs=False).values()
data = result["dataGenerators"]
pandas.DataFrame({i: data[f"data_{i}"].ravel() for i in range(len(data))}).to_csv("tellurium.csv", index=False)
"""
# The delayed event leaves the model without a portable form.
MODELS = {"portable": DECAY, "not portable": DECAY + "; p = 0; at 1 after X < 10: p = 1"}


@pytest.mark.suites
@pytest.mark.parametrize(
    ("kind", "select"), [("portable", ["[X]", "X", "J", "V", "both=X + [X]"]), ("not portable", None)]
)
def test_every_export_gives_the_selected_columns_in_the_real_tool(kind, select):
    model, options = (
        model_of(MODELS[kind]),
        {"method": "ode", "t_start": 0.5, "t_end": 1, "points": 3, "select": select},
    )
    ours = sbmlgen.simulate(model, **options)
    for name in ("m.cps", "m.py", "m.omex"):
        sbmlgen.export(model, name, **options)
    without_sbmlgen(RUN_IN_COPASI, "m.cps")
    without_sbmlgen(Path("m.py").read_text() + RUN_ARCHIVE_IN_TELLURIUM)
    without_sbmlgen(RUN_IN_COPASI, "m.omex", Path("sedml.txt").absolute())
    for table in ("m.txt", "m.csv", sbmlgen.execute("m.omex").reports["report"]):
        assert sbmlgen.diff(table, ours).verdict == "agree"
    for table in ("tellurium.csv", "sedml.txt"):
        lines = Path(table).read_text().replace(",", " ").splitlines()[-3:]
        np.testing.assert_allclose(np.loadtxt(lines)[:, 1:], ours.values[0], rtol=1e-4, err_msg=table)


def test_a_stochastic_export_executed_here_gives_what_run_gives():
    options = {"method": "ssa", "runs": 20, "points": 6, "seed": 9}
    sbmlgen.export("ab", "m.omex", **options)
    table = sbmlgen.execute("m.omex").reports["report"]
    assert np.array_equal(table[["A", "B"]], sbmlgen.simulate("ab", **options).to_frame()[["A", "B"]])


def test_a_copasi_export_keeps_a_stoichiometry_that_a_rule_sets():
    sbmlgen.export(FAULTS / "boundary-stoichiometry.ant", "m.cps", method="ode", t_end=2, select=["E"])
    without_sbmlgen(RUN_IN_COPASI, "m.cps")
    assert np.loadtxt("m.txt", skiprows=1)[-1, 1] == pytest.approx(100 * np.exp(-1.6))


READ_WITH_BIOSIMULATORS = """
from biosimulators_utils.report.io import ReportReader
from biosimulators_utils.sedml.data_model import DataSet, Report
report = Report(id="report", data_sets=[DataSet(id="column_1", label="A")])
print(ReportReader().run(report, "out", "simulation.sedml/report")["column_1"].shape)
"""


@pytest.mark.suites
def test_biosimulators_validates_our_archives_and_reads_our_results():
    folder = os.environ.get("BIOSIMULATORS_BIN")
    if not (validator := shutil.which("biosimulators-utils", path=folder)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("biosimulators-utils is not installed; run make suites")
    exports = [(model_of(MODELS["not portable"]), {"method": "ode"}), ("ab", {"runs": 4, "points": 3})]
    for model, options in exports:
        sbmlgen.export(model, "my model.omex", **options)
        done = subprocess.run([validator, "validate-project", "my model.omex"], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    sbmlgen.execute("my model.omex", "out")
    command = [Path(validator).with_name("python"), "-c", READ_WITH_BIOSIMULATORS]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip() == "(4, 1, 3)"
