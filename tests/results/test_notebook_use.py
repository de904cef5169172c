"""Displays and plots, as a notebook meets them."""

import dataclasses
import json
from pathlib import Path

import matplotlib as mpl
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from matplotlib.figure import Figure

import sbmlgen

NEAR_A_TIE = sbmlgen.ab(A=51, B=49)


def outputs_of(notebook):
    nbclient.NotebookClient(notebook, timeout=500).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


@pytest.mark.parametrize(
    ("name", "pictures"),
    [
        pytest.param("three_models", 2, marks=pytest.mark.suites),
        pytest.param("checking_a_model", 0, marks=pytest.mark.suites),
    ],
)
def test_the_notebooks_run_in_a_real_kernel(name, pictures):
    outputs = outputs_of(nbformat.read(ROOT / f"examples/notebooks/{name}.ipynb", 4))
    assert sum("image/png" in output.get("data", ()) for output in outputs) == pictures
    assert any("<table>" in output.get("data", {}).get("text/html", "") for output in outputs)
    text = json.dumps([output.get("text") or output["data"]["text/plain"] for output in outputs])
    assert "Warning" not in text and "differ:" not in text


@pytest.mark.suites
def test_the_notebook_from_a_plate_finds_the_known_rates_and_a_mix_that_wins():
    notebook = nbformat.read(ROOT / "examples/notebooks/from_plate_to_plan.ipynb", 4)
    notebook.cells.append(
        nbformat.v4.new_code_cell(
            "needed.write('needed.json'); pd.Series(KNOWN).to_json('known.json', double_precision=15)"
        )
    )
    assert sum("image/png" in output.get("data", ()) for output in outputs_of(notebook)) == 3
    known, found = json.loads(Path("known.json").read_text()), dict(sbmlgen.load_result("mating").parameters)
    found |= {f"{key}_{name}": own[key] for name, own in sbmlgen.load_result("growth").strains.items() for key in own}
    assert [name for name, x in known.items() if not found[name]["low"] < x < found[name]["high"]] == []
    mix = sbmlgen.load_result("needed.json").threshold
    assert 0.5 < mix.low < mix.high < 0.8
    lab = {"volume": "200uL", "total": "0.05OD", "capacity": "1.2OD", "dilute": 100, "every": "8h", "transfers": 2}
    units = {"gamma": "/h", "lag": "h", "delta": "mL/h"}
    true = sbmlgen.ab(
        **lab, amplifier="one-sided", **{key: f"{x}{units[key.split('_')[0]]}" for key, x in known.items()}
    )
    assert sbmlgen.consensus(true.with_values({"mix": mix.value}), purity=0.99, method="ode").p_A == 1


def test_displays_are_short_and_keep_text_as_text():
    protocol = sbmlgen.Protocol("<script>x", {"A": 5, "B": 3}, [sbmlgen.Reaction("A + B ->", "k")], {"k": 1})
    model = sbmlgen.compose(protocol, growth := sbmlgen.Logistic(capacity=50))
    runs, outcome = sbmlgen.simulate(model, runs=30, seed=1), sbmlgen.consensus(model, seed=1)
    results = [model, runs, outcome, sbmlgen.simulate(model, backend="fsp"), sbmlgen.diff(runs, runs)]
    results += [sbmlgen.check(model), sbmlgen.probability(model, "A<2", 1), sbmlgen.truth("y = !a", runs=5, seed=1)]
    for shown in (*results, protocol, growth, outcome.p_A, model.document.network, runs.provenance):
        assert len(repr(shown)) < 260 and "<script" not in shown._repr_html_()
    assert all(isinstance(result.to_frame(), pd.DataFrame) for result in results)
    assert "&lt;script&gt;x" in model._repr_html_() and "k * A * B" in model._repr_html_()


def test_an_estimate_works_as_a_number():
    chance = sbmlgen.Estimate(0.25, 0.2, 0.3)
    assert (float(chance), 1 - chance, chance / chance, f"{chance:.1%}", np.sqrt(chance)) == (
        0.25,
        0.75,
        1,
        "25.0%",
        0.5,
    )
    assert 0.2 < chance == 0.25 and chance != sbmlgen.Estimate(0.25, 0, 1)


def test_the_default_plot_shows_a_split_outcome():
    split, smooth = (sbmlgen.simulate(model, runs=300, seed=1).plot() for model in (NEAR_A_TIE, "nand"))
    assert [axes.get_title() for axes in split.axes] == ["the first 20 runs", "at t = 1"]
    assert [axes.get_title() for axes in smooth.axes] == ["mean and 5–95% band"]
    assert len({line.get_markevery() for line in smooth.axes[0].lines}) == 6  # so that equal curves all show


@pytest.mark.parametrize("kind", [None, "bands", "runs", "final", "phase"])
def test_plots_draw_on_given_axes_and_change_no_settings(kind):
    before, axes = dict(mpl.rcParams), Figure().subplots()
    assert sbmlgen.simulate(NEAR_A_TIE, runs=30, seed=1).plot(kind=kind, ax=axes, log=True) is axes.figure
    assert axes.has_data() and axes.get_xlabel() and axes.get_ylabel() and dict(mpl.rcParams) == before


@pytest.mark.parametrize("options", [{"seed": 1}, {"backend": "fsp"}, {"backend": "fsp", "t_end": 2}])
def test_a_consensus_is_plotted_and_saved(options):
    found = sbmlgen.consensus(sbmlgen.ab(A=6, B=4), **options)
    (axes,) = found.plot("who.png").axes
    top_of_A = axes.collections[0].get_paths()[0].vertices[:, 1].max()
    assert axes.get_xlabel() == "time" and top_of_A == pytest.approx(found.p_A.value, abs=0.005)
    found.write("who.json")
    back = sbmlgen.load_result("who.json")
    assert back == found and np.array_equal(back.course, found.course) and Path("who.png").exists()


def test_the_settling_time_does_not_follow_the_output_grid():
    usual, short = (sbmlgen.truth("y = a ^ b", t_end=t_end, seed=1).to_frame().settling_time for t_end in (None, 0.1))
    np.testing.assert_allclose(usual, short, rtol=0.05)  # the two grids' half steps


def test_the_plot_of_a_sampled_consensus_shows_no_win_before_the_first():
    found = sbmlgen.consensus(sbmlgen.ab(A=600, B=400, delta=1e-3), purity=0.99, seed=1)
    (axes,) = found.plot().axes
    assert not axes.collections[0].get_paths()[0].contains_point((0.9 * found.course[0][1], 1e-3))
    assert axes.get_legend().get_texts()[0].get_text().startswith("A reaches 99%")


def test_a_chance_short_of_one_is_not_shown_as_one():
    found = sbmlgen.consensus(sbmlgen.ab(A=30, B=16), backend="fsp")
    rest = float(found.summary.split(",")[0].split(" = 1 − ")[1])
    assert 0 < 1 - found.p_A < 5e-5 and rest == pytest.approx(1 - found.p_A, rel=1e-3)


@pytest.mark.parametrize("backend", ["builtin", "fsp"])
def test_a_consensus_holds_plain_data(backend):
    found = sbmlgen.consensus(sbmlgen.ab(A=6, B=4), backend=backend, seed=1)
    assert json.loads(json.dumps(dataclasses.asdict(found)))["p_A"]["value"] == found.p_A


def test_a_logarithmic_final_distribution_spreads_the_amounts_and_keeps_every_run():
    runs = sbmlgen.simulate(sbmlgen.ab(A=51, B=49), t_end=5, runs=100, seed=1)
    (axes,) = runs.plot(kind="final", species=["A"], log=True).axes
    heights = axes.patches[0].get_xy()[1 : len(axes.patches[0].get_xy()) // 2 : 2, 1]
    assert (axes.get_xscale(), axes.get_yscale()) == ("symlog", "linear") and heights.sum() == pytest.approx(1)


def test_printed_findings_list_each_problem():
    found = sbmlgen.check("conjugation")
    assert found.findings and all(finding.problem in str(found) for finding in found.findings)
