import json
import math
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from helpers import ROOT, assert_share, cli, model_of
from hypothesis import given
from hypothesis import strategies as st

import sbmlgen
from sbmlgen.sweeps.axes import parse_axes
from sbmlgen.sweeps.store import Store

LONG = ["sweep", "ab", "--vary", "A=2000..2005", "--vary", "B=1990..1999", "--runs", "8000", "--seed", "1"]


@pytest.mark.suites
def test_consensus_over_a_grid():
    table = sbmlgen.sweep("ab", {"A": [1, 2], "B": [1], "delta": "log:1:100:3"}, "s", runs=4000, seed=1)
    assert list(table) == ["A", "B", "delta", "quantity", "value", "low", "high", "t_end", "backend", "method", "error"]
    assert len(table) == 30 and ((table.low <= table.value) & (table.value <= table.high)).all()
    assert_share(table.query("A == 2 and delta == 1 and quantity == 'p_A'").value.item(), 0.866992761, 4000)
    pd.testing.assert_frame_equal(pd.read_parquet("s/results.parquet"), table)
    assert json.loads(Path("s/manifest.json").read_text())["format_version"] == 1 and Path("s/plot.png").exists()


@pytest.mark.suites
def test_final_counts_share_one_time_and_rivals_keep_their_names():
    table = sbmlgen.sweep("yule", {"gamma": [1, 2]}, "s", method="ode", species=["X"], workers=1)
    assert table.value.tolist() == pytest.approx([6 * math.e**3, 6 * math.e**6]) and set(table.t_end) == {3}
    table = sbmlgen.sweep("ab", {"A": [5]}, "t", species="B,A", runs=20, seed=1)
    assert dict(zip(table.quantity, table.value, strict=True))["p_B"] == 1


def test_gate_correctness_and_words():
    table = sbmlgen.sweep("conjugation", {"gate": "nand,0110", "error": [0.05, 0.45]}, "s", runs=5, seed=1, workers=1)
    assert table.query("quantity == 'p_right(Y)'").value.tolist() == [1, 0, 1, 0] and table.gate.iloc[-1] == "0110"


@pytest.mark.parametrize(
    ("backend", "method"), [("roadrunner", "ode"), ("copasi", "ode"), ("gillespy2", "ode"), ("fsp", None)]
)
def test_final_counts_of_a_file_on_any_backend(backend, method):
    model_of("X => ; k*X; X = 10; k = 1").write("m.xml")
    table = sbmlgen.sweep(
        "m.xml", {"k": "lin:0:2:3", "X": "10,20"}, "s", backend=backend, method=method, t_end=1, workers=1
    )
    assert table.value.tolist() == pytest.approx([x * math.exp(-k) for k in (0, 1, 2) for x in (10, 20)])


def test_a_failed_point_is_recorded_and_stays_text(caplog):
    table = sbmlgen.sweep("nand", {"gate": ["=1+1", "and"]}, "s", runs=5, workers=1)
    assert "Unknown gate" in table.error[0] and (table.error[1:] == "").all() and "1 of 2 points failed" in caplog.text
    assert Path("s/results.csv").read_text().splitlines()[1].startswith("'=1+1")


def test_other_folders_and_wrong_names_are_refused():
    first = sbmlgen.sweep("ab", {"A": [5]}, "s", runs=10, workers=1)
    assert sbmlgen.sweep("ab", {"A": [5]}, "s", runs=10).equals(first)  # it keeps the seed that it drew
    before = {path: path.read_bytes() for path in Path("s").rglob("*.*")}
    with pytest.raises(sbmlgen.InputError, match=r"different sweep \(it differs in runs\)"):
        sbmlgen.sweep("ab", {"A": [5]}, "s", runs=11)
    assert before == {path: path.read_bytes() for path in Path("s").rglob("*.*")}
    with pytest.raises(sbmlgen.InputError, match="holds other files"):
        sbmlgen.sweep("ab", {"A": [5]}, ".")
    with pytest.raises(sbmlgen.InputError, match="Did you mean 'gamma'"):
        sbmlgen.sweep("ab", {"gama": [5]}, "t")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    cli(*LONG, "-o", folder)
    return (folder / "results.csv").read_bytes()


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def saved_parts():
    return len(list(Path("s/points").glob("[!.]*.parquet")))


def start(*args, **options):
    return subprocess.Popen(
        [sys.executable, "-m", *args], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options
    )


@pytest.mark.verify
def test_a_killed_sweep_resumes_to_the_same_table(unbroken):
    process = start("sbmlgen", *LONG, "-o", "s", "--workers", "1")
    wait_for(lambda: saved_parts() >= 2)
    family = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.wait()
    wait_for(lambda: not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in family))
    assert not Path("s/results.csv").exists()
    next(Path("s/points").glob("[!.]*.parquet")).write_bytes(b"PAR1 damaged")
    assert "Resuming" in cli(*LONG, "-o", "s").stderr
    assert Path("s/results.csv").read_bytes() == unbroken


def test_a_full_disk_loses_nothing_saved(monkeypatch):
    import pyarrow.parquet as pq

    arguments, write = ("ab", {"A": "1..8"}), pq.write_table

    def until_full(table, path):
        if saved_parts():
            Path(path).write_bytes(b"PAR1")
            raise OSError(28, "No space left on device")
        write(table, path)

    with monkeypatch.context() as patch, pytest.raises(sbmlgen.InputError, match="No space left"):
        patch.setattr(pq, "write_table", until_full)
        sbmlgen.sweep(*arguments, "s", seed=1, workers=1)
    assert len(list(Path("s/points").iterdir())) == 1 and len(Store(Path("s")).missing(8)) == 7
    assert sbmlgen.sweep(*arguments, "s", seed=1).equals(sbmlgen.sweep(*arguments, "t", seed=1))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.mark.verify
def test_a_dask_cluster_gives_the_same_numbers_after_losing_a_worker(unbroken, tmp_path_factory):
    port = free_port()
    address, elsewhere = f"tcp://127.0.0.1:{port}", tmp_path_factory.mktemp("node")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    cluster = [start("dask", "scheduler", *local, "--port", str(port), cwd=elsewhere)]
    cluster += [
        start("dask", "worker", address, *local, "--no-nanny", "--nthreads", "1", cwd=elsewhere) for _ in range(2)
    ]
    try:
        from distributed import Client

        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        sweep = start("sbmlgen", *LONG, "-o", "s", "--scheduler", address)
        cluster.append(sweep)
        wait_for(saved_parts)
        assert sweep.poll() is None
        cluster[1].kill()
        assert sweep.wait(200) == 0
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert Path("s/results.csv").read_bytes() == unbroken


@given(st.sampled_from(["lin", "log"]), st.floats(1e-6, 1), st.floats(2, 1e6), st.integers(2, 30))
def test_ranges(kind, low, high, count):
    (axis,) = parse_axes({"k": f"{kind}:{low}:{high}:{count}"}, (), ()).values.values()
    steps = [b - a if kind == "lin" else b / a for a, b in zip(axis, axis[1:], strict=False)]
    assert [len(axis), axis[0], axis[-1]] == pytest.approx([count, low, high]) and steps == pytest.approx(
        steps[:1] * (count - 1)
    )


@pytest.mark.verify
def test_the_slurm_script():
    Path("bin").mkdir()
    Path("bin/srun").write_text('#!/bin/sh\nexec "$@" --host 127.0.0.1 --dashboard-address 127.0.0.1:0\n')
    Path("bin/srun").chmod(0o755)
    path = os.pathsep.join([str(Path("bin").absolute()), str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "SWEEP_HOST": "127.0.0.1", "SWEEP_PORT": str(free_port())}
    subprocess.run(["bash", ROOT / "examples" / "sweep.sbatch"], env=environment, check=True, timeout=300)
    assert len(pd.read_csv("gap/results.csv")) == 21 * 3 * 5
