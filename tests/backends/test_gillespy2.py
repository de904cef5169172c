import math
import os
import shutil
import sys
from pathlib import Path

import pytest
from helpers import assert_mean, cli_process, model_of, python

import sbmlgen


def finals(model, name, backend, method="ssa", runs=200, **options):
    return sbmlgen.simulate(model, backend=backend, method=method, runs=runs, **{"points": 2, "seed": 1, **options})[
        name
    ][:, -1]


@pytest.mark.suites
def test_gillespy2_leaps_over_division_without_bias():
    assert_mean(finals(model_of("X => 2X; X; X = 100"), "X", "gillespy2", "tau"), 100 * math.e)


@pytest.mark.suites
def test_gillespy2_builds_in_an_environment_that_was_not_activated():
    tools = os.pathsep.join({str(Path(shutil.which(tool)).parent) for tool in ("g++", "as")})
    environment = {"PATH": tools, "SBMLGEN_CACHE": str(Path("cache").absolute())}
    done = cli_process("run", "yule", "--backend", "gillespy2", "--seed", 1, "--t-end", 0.1, env=environment)
    assert "Python solvers" not in done.stderr and list(Path("cache/gillespy2").glob("*.exe"))


@pytest.mark.parametrize("method", ["ssa", "tau"])
def test_gillespy2_without_a_compiler(method, monkeypatch, caplog):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent))
    model = model_of("=> X; max(exp(A), 1); X => ; X/2; species A = 2; X = 0")
    assert_mean(finals(model, "X", "gillespy2", method, runs=100), 2 * math.exp(2) * (1 - math.exp(-0.5)))
    assert "no C++ compiler" in caplog.text


def test_gillespy2_counts_that_grow_past_32_bits():
    assert finals(model_of("X => 2X; X; X = 1e9"), "X", "gillespy2", "tau", runs=1)[0] == pytest.approx(
        1e9 * math.e, rel=1e-3
    )


@pytest.mark.suites
def test_gillespy2_past_its_time_gives_no_padded_table():
    with pytest.raises(sbmlgen.SimulatorError, match="did not finish within 3 s"):
        sbmlgen.simulate("conjugation", backend="gillespy2", method="ssa", timeout=3)


@pytest.mark.suites
def test_gillespy2_builds_outlive_their_solver_and_serve_other_rates():
    code = "import sbmlgen; print(sbmlgen.simulate(sbmlgen.ab(A={}, gamma={}), backend='gillespy2', seed=1)['A'][0, 0])"
    assert [python(code.format(*values)).strip() for values in ((60, 1), (70, 2))] == ["60.0", "70.0"]
