"""Archives as people make them, and what `execute` writes and concludes."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import yaml
from faulty_backends import RoadRunnerWithWrongRate
from helpers import FAULTS, cli, model_of
from hypothesis import given
from hypothesis import strategies as st
from sedml_documents import (
    MODEL,
    K,
    algorithm,
    archive,
    course,
    document,
    generator,
    model,
    repeated,
    set_value,
    task,
    write,
)

import sbmlgen
from sbmlgen.archives.archive import Folder
from sbmlgen.archives.experiment_models import Models
from sbmlgen.archives.sedml_reader import read_sedml
from sbmlgen.running.choices import Choices
from sbmlgen.sedml.outcome import run_experiment
from sbmlgen.sedml.plots import draw
from sbmlgen.sedml.simulating import Simulator

RIGHT = 50 * np.exp([0, -0.5, -1])
MANIFEST = """<omexManifest xmlns="http://identifiers.org/combine.specifications/omex-manifest">
<content location="{}" format="http://identifiers.org/combine.specifications/sed-ml" master="true"/></omexManifest>"""


def members(source="model.xml", location="model.xml", sedml="run.sedml"):
    return [(sedml, document(models=model(source=source))), (location, model_of(MODEL).sbml)]


ARCHIVES = {
    "no manifest": members,
    "stale manifest": lambda: [*members(), ("manifest.xml", MANIFEST.format("gone.sedml"))],
    "manifest twice": lambda: [
        ("manifest.xml", MANIFEST.format("x")),
        *members(),
        ("manifest.xml", MANIFEST.format("./run.sedml")),
    ],
    "broken manifest": lambda: [*members(), ("manifest.xml", MANIFEST[:-5])],
    "backslashes": lambda: members("..\\models\\m.xml", "models\\m.xml", "sims\\run.xml"),
    "percent-encoded": lambda: members("my%20model.xml", "my model.xml"),
    "letter case": lambda: members("Model.XML"),
    "zipped on a Mac": lambda: [
        *members(location="a/model.xml", sedml="a/run.sedml"),
        ("__MACOSX/a/._run.sedml", "\0"),
    ],
    "UTF-16": lambda: [(name, text.encode("utf-16")) for name, text in members()],
}


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize("kind", ARCHIVES)
def test_archives_as_people_make_them(kind):
    path = archive(ARCHIVES[kind]())
    np.testing.assert_allclose(sbmlgen.execute(path).reports["report"].X, RIGHT, rtol=1e-7)
    np.testing.assert_allclose(sbmlgen.simulate(path)["X"][0], 2 * RIGHT, rtol=1e-7)


def test_an_archive_with_only_a_copasi_file():
    path = archive({"m.cps": (FAULTS / "copasi-steady-start.cps").read_bytes()})
    assert sbmlgen.execute(path).reports["report"].X.iloc[-1] == pytest.approx(50)
    assert sbmlgen.simulate(path)["X"][0, -1] == pytest.approx(50)


@given(st.integers(0, 1500), st.integers(0, 30), st.sampled_from(["", "<", '"', "-1", "1e999", "x"]))
def test_damaged_sedml_never_gives_a_traceback(at, length, filler):
    text = document(tasks=task() + repeated(changes=set_value(K)), generators=[generator("X", task="r")])
    try:
        execution = sbmlgen.execute(
            archive({"a.sedml": text[:at] + filler + text[at + length :], "model.xml": model_of(MODEL).sbml})
        )
        assert execution.reports or execution.problems
    except sbmlgen.SbmlgenError as error:
        assert str(error).endswith(".")


def test_the_folder_of_an_archive_with_two_files_and_a_failure():
    scan = document(tasks=task() + repeated(changes=set_value(K)), generators=[generator("X", task="r")])
    labelled = document().replace('label="X"', 'label="=&lt;b&gt;X"')
    path = archive([*members()[1:], ("a.sedml", labelled), ("more/b.sedml", scan), ("c.sedml", "<sedML")])
    done = cli("execute", path, "-o", "out", status=2)
    assert "c.sedml" in done.stderr and "a.sedml/report" in done.stdout
    np.testing.assert_allclose(pd.read_csv("out/a.sedml/report.csv")["'=<b>X"], RIGHT, rtol=1e-7)
    assert len(pd.read_csv("out/more/b.sedml/report.csv")) == 6 and "<b>" not in Path("out/report.html").read_text()
    with h5py.File("out/reports.h5") as file:
        assert file["more/b.sedml/report"].shape == (1, 2, 1, 3)
        assert list(file["a.sedml/report"].attrs["sedmlDataSetIds"]) == ["report_time", "report_X"]
    log = yaml.safe_load(Path("out/log.yml").read_text())
    assert [part["status"] for part in (log, *log["sedDocuments"])] == ["FAILED", "SUCCEEDED", "SUCCEEDED", "FAILED"]


def test_a_plot_has_its_labels_scales_and_styles():
    plot = """<plot2D id="p" name="Decay $1"><xAxis type="linear" name="Hours" min="0" max="3"/><yAxis type="log10"/>
        <listOfCurves><curve id="c" name="cells" style="red" xDataReference="time" yDataReference="X"/>
        </listOfCurves></plot2D>"""
    styles = """<style id="base"><line type="dash" thickness="3"/></style>
        <style id="red" baseStyle="base"><line color="FF0000"/><marker type="square"/></style>"""
    path = write(outputs=plot, styles=styles)
    experiment = read_sedml(Path(path).read_text(), path, path)
    outcome = run_experiment(experiment, Models(experiment, Folder(Path(path))), Simulator(None, 1, Choices()))
    (axes,) = draw(experiment.outputs["p"], outcome).axes
    (line,) = axes.lines
    assert (axes.get_xlabel(), axes.get_xlim(), axes.get_yscale(), axes.get_title()) == (
        "Hours",
        (0, 3),
        "log",
        r"Decay \$1",
    )
    assert (line.get_color(), line.get_linestyle(), line.get_linewidth(), line.get_marker()) == (
        "#FF0000",
        "--",
        3,
        "s",
    )
    assert sbmlgen.execute(path, "out").status == 0 and Path("out/run.sedml/p.png").exists()


@pytest.mark.parametrize(("term", "factor"), [(19, 1.001), (29, 1.6)])
def test_several_backends_are_compared(term, factor):
    path = write(courses=course(how=algorithm(term)))
    assert sbmlgen.execute(path, backend=["roadrunner", "copasi"], seed=1).comparisons["report"].verdict == "agree"
    planted = sbmlgen.execute(path, backend=[RoadRunnerWithWrongRate("k", factor), "copasi", "bngsim"], seed=1)
    assert planted.comparisons["report"].odd_ones_out == ["roadrunner"] and planted.status == 1


@pytest.mark.parametrize(("factor", "verdict"), [(1, "agree"), (1.05, "differ")])
def test_stored_results_are_checked(factor, verdict):
    stored = pd.DataFrame({"time": [0, 0.5, 1], "X": RIGHT * factor})
    for text in (
        stored.to_csv(index=False),
        stored.T.to_csv(header=False),
        stored.to_csv(index=False, sep=";", decimal=","),
    ):
        assert sbmlgen.execute(archive([*members(), ("out/report.csv", text)])).reproduced["report"].verdict == verdict


def test_an_archive_without_stored_results_says_so():
    assert "no stored results" in repr(sbmlgen.execute(archive(members())))
    assert "no stored results" in cli("execute", archive(members()), "-o", "out").stderr


@pytest.mark.parametrize(("k", "verdict"), [(1, "agree"), (6, "differ")])
def test_a_stored_stochastic_run_is_judged_by_its_statistics(k, verdict):
    parts = {"courses": course(steps=20, how=algorithm(29))}
    sbmlgen.execute(write(MODEL.replace("k = 1", f"k = {k}"), **parts), "theirs", seed=2)
    path = archive(
        {
            "run.sedml": document(**parts),
            "model.xml": model_of(MODEL).sbml,
            "reports.h5": Path("theirs/reports.h5").read_bytes(),
        }
    )
    assert sbmlgen.execute(path, seed=1).reproduced["report"].verdict == verdict
