"""Ensembles, consensus, bad input and failing simulators."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers import Z, cli

import sbmlgen


def test_an_ensemble_its_files_and_its_provenance():
    runs = sbmlgen.simulate(sbmlgen.ab(), runs=50, points=11, seed=1)
    frame = runs.to_frame()
    assert list(frame) == ["run", "time", "A", "B"] and len(frame) == 550 and frame["A"].dtype == np.int64
    by_time = frame.groupby("time")[["A", "B"]]
    for ours, theirs in (
        (runs.mean(), by_time.mean()),
        (runs.sd(), by_time.std()),
        (runs.quantile(0.3), by_time.quantile(0.3)),
    ):
        pd.testing.assert_frame_equal(ours, theirs)
    done = cli("run", "ab", "--runs", 50, "--points", 11, "--seed", 1, "-o", "x.csv", "--plot", "x.png")
    assert "builtin ssa, 50 runs, seed 1" in done.stderr and done.stdout == ""
    pd.testing.assert_frame_equal(pd.read_csv("x.csv"), frame)
    assert Path("x.png").read_bytes().startswith(b"\x89PNG")
    runs.write("x.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("x.parquet"), frame)
    stored = json.loads(pq.read_schema("x.parquet").metadata[b"sbmlgen"])
    assert stored == runs.provenance.to_dict() and stored["format_version"] == 1 and len(stored["model_sha256"]) == 64


@pytest.mark.parametrize(("name", "chosen"), [("ab", ("builtin", "ssa")), ("conjugation", ("builtin", "tau"))])
def test_what_is_left_out_is_chosen_and_named(name, chosen):
    source = sbmlgen.simulate(name).provenance
    assert (source.backend, source.method) == chosen and source.seed


@pytest.mark.parametrize("backend", ["builtin", "roadrunner", "copasi"])
def test_until_records_the_exact_time_and_state(backend):
    runs = sbmlgen.simulate(sbmlgen.yule(X=1, Y=0), backend=backend, until="X >= 4", t_end=100, runs=1000, seed=1)
    assert (runs["X"][:, -1] == 4).all() and "stop_time" in runs.to_frame()
    assert abs(runs.stop_times.mean() - (1 + 1 / 2 + 1 / 3)) < Z * np.sqrt((1 + 1 / 4 + 1 / 9) / 1000)
    assert np.array_equal(runs["X"] == 4, runs.times >= runs.stop_times[:, None])


@pytest.mark.parametrize(("choice", "said"), [({}, True), ({"runs": 1}, False), ({"method": "ssa"}, False)])
def test_a_random_run_that_nobody_asked_for_gets_a_notice(choice, said, caplog):
    sbmlgen.simulate(sbmlgen.load("X => ; X\nX = 40\n"), **choice)
    assert ("one stochastic run" in caplog.text) == said
