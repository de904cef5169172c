"""Programs written against the released commit keep working, and what it stored still opens.

Everything in `files/` was written by that commit, and is never regenerated.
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

FILES = Path(__file__).parent / "files"
RELEASED = json.loads((FILES / "surface.json").read_text())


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


@pytest.mark.parametrize("name", RELEASED["names"])
def test_exported_names_keep_their_members_and_arguments(name):
    assert_accepts_the_same_calls(RELEASED["names"][name], surface.exported_names()[name])


def test_commands_keep_their_flags():
    now = surface.flags()
    for command, flags in RELEASED["flags"].items():
        assert {flag: now[command].get(flag) for flag in flags} == flags
        assert [flag for flag, (required, *_) in now[command].items() if required and flag not in flags] == []


def test_generators_write_the_same_bytes():
    assert surface.model_hashes() == RELEASED["models"]


def test_generated_sbml_keeps_its_horizon_and_right_output():
    model = sbmlgen.load(FILES / "nand.xml")
    assert model.sbml == sbmlgen.nand(a=0, n=60).sbml and model.horizon == 1 / 60
    table = sbmlgen.sweep(model, {"alpha": [5]}, "s", runs=5, seed=1, workers=1)
    assert table.query("quantity == 'p_right(Y)'").value.item() == 1


def test_parquet_results_open_and_their_seed_repeats():
    again = sbmlgen.simulate("ab", runs=25, points=3, seed=1)
    pd.testing.assert_frame_equal(pd.read_parquet(FILES / "runs.parquet"), again.to_frame())
    assert sbmlgen.diff(FILES / "runs.parquet", again).verdict == "agree"
    assert sbmlgen.diff(FILES / "ode.parquet", sbmlgen.simulate("ab", method="ode", points=3)).verdict == "agree"


def test_a_half_finished_sweep_resumes_with_its_points_intact():
    shutil.copytree(FILES / "sweep", "s")
    (part,) = Path("s/points").iterdir()
    stored = part.read_bytes()
    done = cli("sweep", "ab", "--vary", "A=3..6", "--set", "B=2", "--runs", "50", "--seed", "1", "-o", "s")
    assert "2 of 4 points are already done" in done.stderr and part.read_bytes() == stored
    pd.testing.assert_frame_equal(pd.read_csv("s/results.csv"), pd.read_csv(FILES / "sweep_results.csv"))


@pytest.mark.parametrize(("name", "runs"), [("ab.omex", 5), ("ab.cps", 1)])
def test_exports_load_with_their_time_course(name, runs):
    result = sbmlgen.simulate(FILES / name)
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
    "check": lambda: sbmlgen.check(FILES / "nand.xml"),
    "truth": lambda: sbmlgen.truth("y = a & b", runs=3, seed=1),
}


@pytest.mark.parametrize("command", JSON_OUTPUTS)
def test_json_output_keeps_its_keys(command):
    now = json.loads(json.dumps(JSON_OUTPUTS[command]().to_dict()))
    assert_has_the_same_keys(json.loads((FILES / f"{command}.json").read_text()), now)


def test_the_list_of_backends_keeps_its_keys():
    now = {backend["name"]: backend for backend in json.loads(cli("backends", "--json").stdout)}
    for backend in json.loads((FILES / "backends.json").read_text()):
        assert_has_the_same_keys(backend, now[backend["name"]])


def test_a_backend_for_the_released_contract_runs_unchanged():
    """The example returns the default columns, as every backend did at the release."""
    python(f"""
import sys; sys.path.append({str(ROOT / "examples/rebop_backend")!r})
import sbmlgen, sbmlgen_rebop
cases = [case for case in sbmlgen.testing.CASES if case.name in ("decay", "rule-and-initial-assignment", "reversible")]
assert [sbmlgen.testing.check_case(sbmlgen_rebop.Rebop(), "ssa", case, runs=200) for case in cases] == [True] * 3
""")
