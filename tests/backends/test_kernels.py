"""The kernels under bounds checks, and the rejection kernel against exact answers."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT, assert_mean, model_of

import sbmlgen
from sbmlgen.base.errors import RunFailed
from sbmlgen_backends.builtin import program

BIRTH_AND_DEATH = "=> X; 5000; X => ; X; G => ; 1e-4*G*X; X = 0; G = 3; p = 0; "
EVENTS = "at X > 2000, priority = 1: X = 500; at time > 0.5, fromTrigger = false: G = G + 2; "
DRAW = "at time > 0.2: p = normal(0, 1, 0, 2) + binomial(100, 0.3); "
TIMED_LAW = "=> G; 2 + sin(9*time); "
MANY = "".join(f"X{i} + X => X{i + 1}; 1e-3*X{i}*X; X{i} = 20; " for i in range(70)) + "X70 = 0; "
PATHS = {
    "vector": ("vector", "ssa", "", None),
    "vector with a stop": ("vector", "ssa", "", "G < 3"),
    "rejection": ("rejection", "ssa", MANY, None),
    "exact with events": ("table", "ssa", EVENTS + MANY, "G > 4"),
    "exact with timed laws and draws": ("table", "ssa", EVENTS + DRAW + TIMED_LAW, None),
    "leaping": ("table", "tau", "", None),
    "leaping with events and draws": ("table", "tau", EVENTS + DRAW, "G > 4"),
}


@pytest.mark.parametrize(("kernel", "method", "extra", "until"), PATHS.values(), ids=PATHS)
def test_each_kernel_stays_within_its_arrays(kernel, method, extra, until, monkeypatch):
    model, results = model_of(BIRTH_AND_DEATH + extra), []
    for checked in "10":
        monkeypatch.setenv("SBMLGEN_CHECK_BOUNDS", checked)
        results.append(sbmlgen.simulate(model, backend="builtin", method=method, until=until, runs=21, seed=1))
    assert results[0].provenance.settings["kernel"] == kernel
    np.testing.assert_array_equal(results[0].values, results[1].values)


def test_the_bounds_check_notices_a_table_that_is_too_short(monkeypatch):
    def shortened(*args, assemble=program.assemble, **options):
        whole = assemble(*args, **options)
        return whole._replace(change=whole.change[:-1])

    monkeypatch.setenv("SBMLGEN_CHECK_BOUNDS", "1")
    monkeypatch.setattr(program, "assemble", shortened)
    with pytest.raises(RunFailed, match=r"IndexError.*program\.change\[k\]"):
        sbmlgen.simulate(model_of(BIRTH_AND_DEATH), backend="builtin", method="tau", seed=1)


@pytest.mark.verify
@pytest.mark.parametrize(
    "selection", [["test_builtin.py", "test_kernels.py"], ["test_conformance.py", "-k", "builtin"]], ids=" ".join
)
def test_the_kernels_pass_their_tests_under_bounds_checks(selection, tmp_path):
    command = [sys.executable, "-m", "pytest", "-q", "-m", "not verify", f"--basetemp={tmp_path / 'inner'}", *selection]
    environment = os.environ | {"SBMLGEN_CHECK_BOUNDS": "1"}
    done = subprocess.run(command, cwd=ROOT / "tests/backends", env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.suites
def test_the_rejection_kernel_meets_the_master_equation():
    core = "2 P => D; 0.02*P*(P - 1)/2; D => 2 P; 0.3*D; 2 D => ; 0.01*D*D; => P; 3; P = 60; D = 0; "
    others = "".join(f"X{i} => ; {i}*X{i}/40; X{i} = 200; " for i in range(1, 70))
    runs = sbmlgen.simulate(model_of(core + others, 2), method="ssa", runs=3000, points=3, seed=1)
    exact = sbmlgen.simulate(model_of(core, 2), backend="fsp", points=3)
    assert runs.provenance.settings["kernel"] == "rejection"
    for name, point in [("P", 1), ("P", 2), ("D", 1), ("D", 2)]:
        mean = exact.mean()[name].iloc[point]
        assert_mean(runs[name][:, point], mean)
        assert_mean((runs[name][:, point] - mean) ** 2, exact.sd()[name].iloc[point] ** 2)
    assert_mean(runs["X40"][:, -1], 200 * math.exp(-2))
