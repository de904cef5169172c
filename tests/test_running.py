"""Ensembles, consensus, bad input and failing simulators."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow.parquet as pq
import pytest
from faulty_backends import Broken
from helpers import SAMPLERS, Z, assert_share, cli, python, shared

import sbmlgen
from backends.files import atomic_path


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


def reference_rows():
    return json.loads(shared("reference.json").read_text())["ab_consensus"]


def ab_of(row):
    return sbmlgen.ab(**{key: row[key] for key in ("A", "B", "gamma", "delta")})


def check_consensus(backend, row, runs):
    found = sbmlgen.consensus(ab_of(row), backend=backend, runs=runs, seed=1)
    for outcome in ("p_A", "p_B", "p_none"):
        assert_share(getattr(found, outcome).value, row[outcome], runs)
    standard_error = (found.mean_time.high - found.mean_time.value) / 1.96
    assert abs(found.mean_time.value - row["mean_time"]) < Z * standard_error and found.p_undecided.value == 0


@pytest.mark.parametrize("backend", SAMPLERS)
def test_consensus_matches_the_reference(backend):
    for row in reference_rows():
        if backend == "builtin" or row["A"] < 200:
            check_consensus(backend, row, 20_000 if backend == "builtin" else 400)


@pytest.mark.verify
@pytest.mark.parametrize("backend", SAMPLERS)
def test_consensus_matches_the_reference_in_full(backend):
    for row in reference_rows():
        check_consensus(backend, row, 200_000 if backend == "builtin" else 5000)


@pytest.mark.parametrize("backend", [*SAMPLERS, "fsp"])
def test_consensus_from_the_start_and_never(backend):
    done = sbmlgen.consensus(sbmlgen.ab(A=5, B=0), backend=backend, runs=20)
    assert (done.p_A.value, done.mean_time.value) == (1, 0)
    idle = sbmlgen.consensus(sbmlgen.ab(gamma=0, delta=0), backend=backend, runs=20)
    assert idle.p_undecided.value == 1 and idle.to_dict()["mean_time"]["value"] is None


def test_gillespy2_times_consensus_under_a_distant_limit():
    found = sbmlgen.consensus("ab", backend="gillespy2", t_end=1e5, runs=300, seed=1).mean_time
    assert abs(found.value - 0.152824377) < Z * (found.high - found.value) / 1.96 < 0.03


def test_consensus_json():
    report = json.loads(cli("consensus", "ab", "--set", "A=6", "--set", "B=4", "--seed", 1, "--json").stdout)
    for key in ("p_A", "p_B", "p_none", "p_undecided", "mean_time"):
        assert report[key]["low"] <= report[key]["value"] <= report[key]["high"]


@pytest.mark.parametrize("backend", ["builtin", "roadrunner", "copasi"])
def test_until_records_the_exact_time_and_state(backend):
    runs = sbmlgen.simulate(sbmlgen.yule(X=1, Y=0), backend=backend, until="X >= 4", t_end=100, runs=1000, seed=1)
    assert (runs["X"][:, -1] == 4).all() and "stop_time" in runs.to_frame()
    assert abs(runs.stop_times.mean() - (1 + 1 / 2 + 1 / 3)) < Z * np.sqrt((1 + 1 / 4 + 1 / 9) / 1000)
    assert np.array_equal(runs["X"] == 4, runs.times >= runs.stop_times[:, None])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("generate abc", "Did you mean 'ab'"),
        ("generate ab --set gama=1", "Did you mean 'gamma'"),
        ("generate ab --set gamma=-1", "gamma must be at least 0"),
        ("generate ab --set A=1.5", "A must be a whole number"),
        ("generate ab --set A", "NAME=VALUE"),
        ("generate ab --set flow=1", "growth=chemostat"),
        ("run absent.xml", "Cannot read absent.xml"),
        ("run ab --backend copsi", "Did you mean 'copasi'"),
        ("run ab --runs 0", "runs must be at least 1"),
        ("run ab --t-end nan", "finite number"),
        ("run ab -o x.xlsx", "End the name in .csv"),
        ("run ab --until A=", "as a condition"),
        ("run ab --until A==0 --backend gillespy2", "Backends that can: builtin, roadrunner, copasi"),
        ("run ab --method ssa --t-end 100", "Use a --t-end under"),
        ("run ab --method ssa --t-end 100 --set A=40 --backend copasi", "Use a --t-end under"),
        ("run conjugation --method ssa --runs 1000 --backend roadrunner", "Use --method tau"),
        ("run ab --runs 1e9 --points 1000", "Use fewer --runs or --points"),
        ("consensus nand", "--species"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(command, message):
    done = cli(*command.split(), status=2)
    assert message in done.stderr and done.stderr.count("\n") == 1 and done.stdout == ""


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("crash", "crashed"),
        ("hang", "did not finish within 3 s"),
        ("raise", "out of luck"),
        ("short", "stopped before t = 1"),
        (-1.0, "not a count"),
        (0.5, "not a count"),
        (np.nan, "not a count"),
    ],
)
def test_a_failing_simulator_is_reported_and_the_caller_lives(fault, message):
    with pytest.raises(sbmlgen.SimulatorError, match=message):
        sbmlgen.simulate("ab", backend=Broken(fault), timeout=3 if fault == "hang" else None)


def test_a_hang_ends_without_a_timeout_too(monkeypatch):
    monkeypatch.setattr("backends.execution.limits.SILENCE_SECONDS", 2.0)
    with pytest.raises(sbmlgen.SimulatorError, match="seems to hang.*longer --timeout"):
        sbmlgen.simulate("ab", backend=Broken("hang"))


@pytest.mark.parametrize("backend", ["builtin", "roadrunner"])
def test_timeout_gives_status_3(backend):
    cli(
        "run",
        "conjugation",
        "--method",
        "ssa",
        "--runs",
        64,
        "--backend",
        backend,
        "--timeout",
        2,
        "-o",
        "x.csv",
        status=3,
    )
    assert not list(Path().iterdir())


@pytest.mark.parametrize("backend", ["builtin", "copasi", "gillespy2"])
def test_ctrl_c_leaves_no_process_and_no_file(backend):
    command = f"run conjugation --method ssa --runs 64 --workers 2 --timeout 600 --backend {backend} -o x.csv"
    process = subprocess.Popen(
        [sys.executable, "-m", "sbmlgen", *command.split()],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job's tests inherit "ignore"
    )
    root, family = psutil.Process(process.pid), []
    while (sum(root.cpu_times()[:2]) < 4) if backend == "builtin" else len(family) < 2 + (backend == "gillespy2"):
        assert process.poll() is None
        time.sleep(0.2)
        family = root.children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[1].strip() == b"Interrupted."
    # Python ends by the signal itself if that came during an `exec`; a shell shows either as 130.
    assert process.returncode in (130, -signal.SIGINT)
    _, alive = psutil.wait_procs(family, timeout=3)
    assert [p for p in alive if p.status() != psutil.STATUS_ZOMBIE] == [] and not list(Path().iterdir())


def test_workers_need_no_main_guard():
    Path("script.py").write_text(
        "import sbmlgen\nprint(len(sbmlgen.simulate('ab', backend='roadrunner', runs=9, workers=2)))"
    )
    assert python("import runpy; runpy.run_path('script.py', run_name='__main__')") == "9\n"


def test_a_failed_write_keeps_the_old_file():
    Path("x.csv").write_text("old")
    with pytest.raises(sbmlgen.InputError, match="No space left"), atomic_path("x.csv") as scratch:
        scratch.write_text("new")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def test_progress_shows_on_a_terminal_only():
    import pty

    command = [sys.executable, "-m", "sbmlgen", "run", "ab", "--backend", "copasi", "--runs", "50", "-o", "x.csv"]
    assert "%" not in subprocess.run(command, capture_output=True, text=True).stderr
    ours, theirs = pty.openpty()
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        shown = b""
        while b"Wrote" not in shown and b"Error" not in shown:
            shown += os.read(ours, 4096)
    assert b"%" in shown
