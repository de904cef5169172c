"""Programs written against the released commits keep working, and what they stored still opens.

Everything in a commit's folder was written by that commit, and is never regenerated.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import released_surface as surface
from helpers import ROOT, cli, python

import sbmlgen

FIRST, SECOND = (Path(__file__).parent / commit for commit in ("493b80c", "05f2eaf"))
SURFACES = {folder.name: json.loads((folder / "surface.json").read_text()) for folder in (FIRST, SECOND)}


def assert_accepts_the_same_calls(old, new):
    if "parameters" in old:
        before, now = old["parameters"], new["parameters"]
        positional = [p for p in before if p[1].startswith("POSITIONAL")]
        assert [p[:2] for p in now[: len(positional)]] == [p[:2] for p in positional]
        defaults = {name: default for name, _, default in now}
        assert all(name in defaults and default in ("required", defaults[name]) for name, _, default in before)
        required = {name for name, _, default in before if default == "required"}
        assert {name for name, kind, default in now if default == "required" and "VAR" not in kind} <= required
    for name, member in old.get("members", {}).items():
        assert_accepts_the_same_calls(member, new["members"][name])


@pytest.mark.parametrize("commit", SURFACES)
def test_exported_names_keep_their_members_and_arguments(commit):
    now = surface.exported_names()
    for name, released in SURFACES[commit]["names"].items():
        assert_accepts_the_same_calls(released, now[name])


@pytest.mark.parametrize("commit", SURFACES)
def test_commands_keep_their_flags(commit):
    now = surface.flags()
    for command, flags in SURFACES[commit]["flags"].items():
        assert {flag: now[command].get(flag) for flag in flags} == flags
        assert [flag for flag, (required, *_) in now[command].items() if required and flag not in flags] == []


@pytest.mark.parametrize(("commit", "models"), [("493b80c", surface.generated_models), ("05f2eaf", surface.cultures)])
def test_generators_write_the_same_bytes(commit, models):
    assert surface.model_hashes(models()) == SURFACES[commit]["models"]


def test_generated_sbml_keeps_its_horizon_and_right_output():
    model = sbmlgen.load(FIRST / "nand.xml")
    assert model.sbml == sbmlgen.nand(a=0, n=60).sbml and model.horizon == 1 / 60
    table = sbmlgen.sweep(model, {"alpha": [5]}, "s", runs=5, seed=1, workers=1)
    assert table.query("quantity == 'p_right(Y)'").value.item() == 1


def test_parquet_results_open_and_their_seed_repeats():
    again = sbmlgen.simulate("ab", runs=25, points=3, seed=1)
    pd.testing.assert_frame_equal(pd.read_parquet(FIRST / "runs.parquet"), again.to_frame())
    assert sbmlgen.diff(FIRST / "runs.parquet", again).verdict == "agree"
    assert sbmlgen.diff(FIRST / "ode.parquet", sbmlgen.simulate("ab", method="ode", points=3)).verdict == "agree"


CULTURE = (
    "ab --set volume=1nL --set A=0.0275OD --set B=0.0225OD --set capacity=1e9/mL --set doubling=27min "
    "--set delta=1e-9mL/h --set amplifier=one-sided --set dilute=10 --set every=4h --set transfers=2"
)


@pytest.mark.parametrize(
    ("release", "command"),
    [
        (FIRST, "ab --vary A=3..6 --set B=2 --runs 50"),
        (SECOND, f"{CULTURE} --vary doubling_B=20min,25min,30min,35min --runs 30"),
    ],
)
def test_a_half_finished_sweep_resumes_with_its_points_intact(release, command):
    shutil.copytree(release / "sweep", "s")
    (part,) = Path("s/points").iterdir()
    stored = part.read_bytes()
    done = cli("sweep", *command.split(), "--seed", "1", "-o", "s")
    assert "2 of 4 points are already done" in done.stderr and part.read_bytes() == stored
    pd.testing.assert_frame_equal(pd.read_csv("s/results.csv"), pd.read_csv(release / "sweep_results.csv"))


def assert_holds(old, new):
    if isinstance(old, dict):
        for key in old:
            assert_holds(old[key], new[key])
    elif isinstance(old, list):
        for before, now in zip(old, new, strict=True):
            assert_holds(before, now)
    else:
        assert new == old


SAVED = sorted(path for path in SECOND.rglob("*.json") if path.stem not in ("surface", "manifest"))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_saved_results_open_whole(path):
    result = sbmlgen.load_result(path.parent if path.stem == "execution" else path)
    assert type(result).__name__.lower() == path.stem.removeprefix("sampled_")
    result.write("again.json")
    assert_holds(json.loads(path.read_text()), json.loads(Path("again.json").read_text()))


@pytest.mark.parametrize("name", ["runs.parquet", "runs.csv", "leaps.parquet", "distribution.parquet"])
def test_saved_tables_open_whole(name):
    stored = (pd.read_csv if name.endswith("csv") else pd.read_parquet)(SECOND / name)
    pd.testing.assert_frame_equal(sbmlgen.load_result(SECOND / name).to_frame(), stored)


def test_a_seed_repeats_the_saved_runs_and_a_finished_sweep():
    again = sbmlgen.simulate(sbmlgen.ab(A=6, B=4), runs=4, points=3, seed=1, until="B == 0")
    pd.testing.assert_frame_equal(sbmlgen.load_result(SECOND / "runs.parquet").to_frame(), again.to_frame())
    table = sbmlgen.sweep("yule", {"X": [1, 2]}, "s", runs=5, seed=1, workers=1)
    pd.testing.assert_frame_equal(sbmlgen.load_result(SECOND / "finished_sweep"), table)


def test_an_exported_archive_gives_the_saved_execution():
    saved, again = sbmlgen.load_result(SECOND / "execution"), sbmlgen.execute(SECOND / "yule.omex")
    pd.testing.assert_frame_equal(saved.to_frame(), again.to_frame(), rtol=1e-8)


@pytest.mark.parametrize(("name", "runs"), [("ab.omex", 5), ("ab.cps", 1)])
def test_exports_load_with_their_time_course(name, runs):
    result = sbmlgen.simulate(FIRST / name)
    assert result.values.shape == (runs, 6, 2) and (result.provenance.seed, result.provenance.method) == (7, "ssa")
    assert np.allclose(result.times, np.linspace(0, 0.5, 6)) and (result.values[:, 0] == [60, 40]).all()


def assert_has_the_same_keys(old, new):
    if isinstance(old, dict):
        assert old.keys() <= new.keys() and new.get("format_version", 1) == 1
        for key in old:
            assert_has_the_same_keys(old[key], new[key])
    elif isinstance(old, list) and old and new:
        assert_has_the_same_keys(old[0], new[0])


JSON_OUTPUTS = {
    "consensus": lambda: sbmlgen.consensus("ab", runs=20, seed=1),
    "compare": lambda: sbmlgen.compare("ab", runs=20, seed=1, backends=["builtin", "roadrunner"], methods=["ssa"]),
    "check": lambda: sbmlgen.check(FIRST / "nand.xml"),
    "truth": lambda: sbmlgen.truth("y = a & b", runs=3, seed=1),
}


@pytest.mark.parametrize("command", JSON_OUTPUTS)
def test_json_output_keeps_its_keys(command):
    now = json.loads(json.dumps(JSON_OUTPUTS[command]().to_dict()))
    assert_has_the_same_keys(json.loads((FIRST / f"{command}.json").read_text()), now)


def test_the_list_of_backends_keeps_its_keys():
    now = {backend["name"]: backend for backend in json.loads(cli("backends", "--json").stdout)}
    for backend in json.loads((FIRST / "backends.json").read_text()):
        assert_has_the_same_keys(backend, now[backend["name"]])


@pytest.mark.suites
def test_a_backend_for_the_released_contract_runs_unchanged():
    """The example returns the default columns, as every backend did at the release."""
    python(f"""
import sys; sys.path.append({str(ROOT / "examples/rebop_backend")!r})
import sbmlgen, sbmlgen_rebop
cases = [case for case in sbmlgen.testing.CASES if case.name in ("decay", "rule-and-initial-assignment", "reversible")]
assert [sbmlgen.testing.check_case(sbmlgen_rebop.Rebop(), "ssa", case, runs=200) for case in cases] == [True] * 3
""")
