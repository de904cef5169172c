"""A saved result loads back as the object that was saved."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, model_of
from hypothesis import given
from hypothesis import strategies as st

import sbmlgen
from sbmlgen.results.answer import frame_from_json, frame_to_json

NEAR_A_TIE = sbmlgen.ab(A=51, B=49)


def through_a_file(result):
    result.write("result.json")
    back = sbmlgen.load_result("result.json")
    assert type(back) is type(result)
    return back


@given(st.integers(1, 4), st.integers(2, 5), st.sampled_from([".parquet", ".csv", ".tsv"]), st.booleans())
def test_saved_runs_load_back(runs, points, suffix, stops):
    saved = sbmlgen.simulate(NEAR_A_TIE, runs=runs, points=points, seed=runs, until="B < 2" if stops else None)
    saved.write(f"runs{suffix}")
    back = sbmlgen.load_result(f"runs{suffix}")
    pd.testing.assert_frame_equal(back.to_frame(), saved.to_frame())
    assert suffix != ".parquet" or back.provenance == saved.provenance
    assert np.array_equal(back.to_xarray()["A"], saved["A"])


@pytest.mark.parametrize("suffix", [".parquet", ".csv"])
def test_a_saved_distribution_loads_back(suffix):
    saved = sbmlgen.simulate(model_of("X => ; X; X = 4"), backend="fsp", points=3)
    saved.write(f"exact{suffix}")
    pd.testing.assert_frame_equal(sbmlgen.load_result(f"exact{suffix}").sd(), saved.sd())


def test_saved_answers_and_sweeps_load_back():
    model = sbmlgen.ab(A=6, B=4)
    for answer in (
        sbmlgen.probability(model, "B == 0", 1),
        sbmlgen.threshold(model, "A=4..12", 0.9, method="ssa", seed=1),
    ):
        answer.write("answer.json")
        assert sbmlgen.load_result("answer.json").to_dict() == answer.to_dict()
    table = sbmlgen.sweep(model, {"A": [5, 6], "B": [1, 2, 3]}, "sweep", runs=5, seed=1, workers=1)
    assert sbmlgen.load_result("sweep").to_xarray().equals(table.to_xarray())
    assert dict(table.to_xarray().sizes) == {"A": 2, "B": 3, "quantity": 5}


@pytest.mark.parametrize("name", ["x.json", "x.parquet", "x.csv"])
def test_a_damaged_result_is_refused(name):
    Path(name).write_text("[1, 2]")
    with pytest.raises(sbmlgen.InputError, match="no result that sbmlgen saved|no header line"):
        sbmlgen.load_result(name)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("x.csv", "", "empty|no header"),
        ("x.csv", "run,time,A\n0,0,1\n0,1,oops\n", "line 3"),
        ("x.json", "{\n,", "line 2"),
    ],
)
def test_the_damage_is_named(name, text, cause):
    Path(name).write_text(text)
    with pytest.raises(sbmlgen.InputError, match=cause):
        sbmlgen.load_result(name)


@pytest.mark.parametrize("backend", ["builtin", "fsp"])
def test_a_table_that_a_spreadsheet_saved_again_loads_back(backend):
    saved = sbmlgen.simulate(model_of("X => ; X; X = 4"), backend=backend, points=3, seed=1)
    saved.to_frame().rename(columns=str.upper).to_csv("x.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    pd.testing.assert_frame_equal(sbmlgen.load_result("x.csv").mean(), saved.mean())


def test_a_comparison_loads_back_with_its_runs():
    model = model_of("X => ; X; X = 4")
    saved = sbmlgen.compare(model, backends=["builtin", "fsp", "roadrunner"], runs=10, seed=1)
    back = through_a_file(saved)
    assert isinstance(back, sbmlgen.Comparison) and (back.verdict, back.to_dict()) == (saved.verdict, saved.to_dict())
    assert {type(result) for result in back.results.values()} == {sbmlgen.Ensemble, sbmlgen.Distribution}
    for name, result in saved.results.items():
        pd.testing.assert_frame_equal(back.results[name].to_frame(), result.to_frame())
    back.write_report("back.html")
    assert "<img" in Path("back.html").read_text() or "<svg" in Path("back.html").read_text()


def test_a_difference_and_many_comparisons_load_back():
    first, second = (sbmlgen.simulate(sbmlgen.ab(A=a), runs=50, points=3, seed=a) for a in (60, 80))
    saved = sbmlgen.diff(first, second)
    assert saved.verdict == "differ" and through_a_file(saved).checks == list(saved.checks)
    many = sbmlgen.compare(["ab", "absent.xml"], backends=["roadrunner", "copasi"], methods=["ode"])
    assert through_a_file(many).to_dict() == many.to_dict()


def test_a_truth_table_and_findings_load_back():
    saved = sbmlgen.truth("y = a & !b", runs=5, seed=1)
    back = through_a_file(saved)
    assert (back.rows, back.netlist, back.summary) == (saved.rows, saved.netlist, saved.summary) and saved.traces
    for row, trace in saved.traces.items():
        pd.testing.assert_frame_equal(back.traces[row], trace)
    back.write_report("truth.html")
    findings = sbmlgen.check(model_of("X => ; 1; X = 4"))
    assert findings.findings and through_a_file(findings) == findings


@pytest.mark.parametrize("backends", [None, ["roadrunner", "copasi"]])
def test_the_folder_of_an_execution_loads_back(backends):
    sbmlgen.export("yule", "yule.omex", method="ode")
    saved = sbmlgen.execute(".", "out", backends=backends)
    back = sbmlgen.load_result("out")
    assert back.to_dict() == saved.to_dict() and back.by_backend.keys() == saved.by_backend.keys()
    pd.testing.assert_frame_equal(back.to_frame(), saved.to_frame())


@given(st.lists(st.tuples(st.floats(), st.integers(-(2**53), 2**53), st.text("a,nN")), min_size=1, max_size=5))
def test_any_frame_passes_through_strict_json(rows):
    frame = pd.DataFrame(rows, columns=["x", "x", "name"])
    back = frame_from_json(json.loads(json.dumps(frame_to_json(frame), allow_nan=False)))
    pd.testing.assert_frame_equal(back, frame, check_exact=True)


@pytest.mark.parametrize(
    ("command", "key"), [("compare", "verdict"), ("check", "findings"), ("truth", "summary"), ("consensus", "p_A")]
)
def test_what_the_release_printed_loads(command, key):
    path = ROOT / f"tests/released/493b80c/{command}.json"
    assert sbmlgen.load_result(path).to_dict()[key] == json.loads(path.read_text())[key]
