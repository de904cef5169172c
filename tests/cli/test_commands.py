import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from helpers import cli, cli_process


@pytest.mark.suites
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
        ("execute . -o out", "no archive and no SED-ML file"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(command, message):
    done = cli(*command.split(), status=2)
    assert message in done.stderr and done.stderr.count("\n") == 1 and done.stdout == ""


@pytest.mark.suites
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


@pytest.mark.suites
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


@pytest.mark.suites
def test_progress_stays_out_of_a_pipe():
    assert cli_process("run", "ab", "--backend", "copasi", "--runs", "50", "-o", "x.csv").stderr.count("\n") == 2
