"""Long work shows its progress, and leaves nothing behind when it is stopped."""

import os
import pty
import re
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

COMMAND = [sys.executable, "-m", "sbmlgen"]


@pytest.mark.parametrize("options", ["", "--backend copasi --t-end 3"])
def test_one_long_run_shows_how_long_is_left(options):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "run", "conjugation", "--method", "ssa", *options.split()]
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        while not re.search(rb" ssa .* [1-9]\d?%, about \d+ \w+ left", shown):
            shown += os.read(ours, 4096)  # fails once the process has ended
        assert process.poll() is None
        process.kill()


@pytest.mark.suites
def test_a_killed_run_leaves_no_gillespy2_executable():
    words = "run conjugation --method ssa --backend gillespy2 --set capacity=6e8 --timeout 500"
    with subprocess.Popen([*COMMAND, *words.split()], stderr=subprocess.DEVNULL) as process:
        running = []
        while not running:
            assert process.poll() is None
            time.sleep(0.2)
            running = [child for child in psutil.Process(process.pid).children(True) if is_a_solver(child)]
        process.kill()
    _, alive = psutil.wait_procs(running, 5)
    assert [child for child in alive if is_a_solver(child)] == []


def is_a_solver(process):
    try:
        return "--trajectories" in process.cmdline()
    except psutil.Error:
        return False


@pytest.mark.verify
def test_an_interrupted_reproduce_keeps_its_finished_figures():
    with subprocess.Popen([*COMMAND, "reproduce", "-o", "paper"], stderr=subprocess.DEVNULL) as process:
        while not list(Path("paper").glob("[0-9]*.csv")):
            assert process.poll() is None
            time.sleep(0.1)
        process.terminate()
    assert list(Path("paper").glob("*.png")) and not Path("paper/report.html").exists()
