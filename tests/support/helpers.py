import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import sbmlgen
from sbmlgen.cli import run_command
from sbmlgen.testing import Case

ROOT = Path(__file__).parents[2]
FAULTS = Path(__file__).parent / "faults"
ODE_SOLVERS = ("roadrunner", "copasi", "bngsim", "gillespy2")
EXTERNAL = ("roadrunner", "copasi", "gillespy2")
SAMPLERS = ("builtin", *EXTERNAL)
Z = 4.5  # standard errors; a two-sided tail of 7e-6
RUN_IN_COPASI = """
import sys, COPASI
data = COPASI.CRootContainer.addDatamodel()
assert data.openCombineArchive(sys.argv[1]) if sys.argv[1].endswith(".omex") else data.loadModel(sys.argv[1])
task = [task for task in data.getTaskList() if task.isScheduled()][-1]
if sys.argv[1].endswith(".omex"):
    task.getReport().setTarget(sys.argv[2])
assert task.process(True), task.getProcessError()
print(data.getTask("Time-Course").getMethod().getObjectName(), data.getPlotDefinitionList().size())
"""


def shared(name):
    """A path in the reference folder beside the checkout, which is not ours to distribute."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"shared/{name} is not beside the checkout")
    return path


def model_of(antimony, t_end=1):
    return Case("model", antimony, t_end).model


def from_sbml(text):
    Path("given.xml").write_text(text, encoding="utf-8")
    return sbmlgen.load("given.xml")


def edited(model, edit):
    """The model after `edit` has changed its libSBML model, for what Antimony cannot say."""
    from sbmlgen.sbml.library import libsbml

    document = libsbml().readSBMLFromString(model.sbml)
    edit(document.getModel())
    return from_sbml(libsbml().writeSBMLToString(document))


def cli(*args, status=0):
    """Run a command in this process, which saves starting the simulators again."""
    with CliRunner().isolation() as (stdout, stderr, _):
        returned = run_command(list(map(str, args)))
        sys.stdout.flush()
        sys.stderr.flush()
        done = subprocess.CompletedProcess(args, returned, stdout.getvalue().decode(), stderr.getvalue().decode())
    assert done.returncode in np.atleast_1d(status), done.stdout + done.stderr
    return done


def cli_process(*args, status=0, **options):
    """Run a command in a process of its own."""
    command = [sys.executable, "-m", "sbmlgen", *map(str, args)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=400, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def python(code, *args, **options):
    """Run code in a process of its own, and return what it printed."""
    environment = os.environ | {"MPLBACKEND": "agg"}
    options = {"capture_output": True, "text": True, "timeout": 400, "env": environment} | options
    done = subprocess.run([sys.executable, "-c", code, *map(str, args)], **options)
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stdout


def without_sbmlgen(code, *args):
    return python(f"import sys; sys.modules['sbmlgen'] = sys.modules['sbmlgen_backends'] = None\n{code}", *args)


def assert_mean(samples, expected):
    samples = np.asarray(samples, dtype=float)
    assert abs(samples.mean() - expected) <= Z * samples.std(ddof=1) / np.sqrt(len(samples)) + 1e-9


def assert_share(found, expected, runs):
    """By the exact binomial tail, which also holds for rare outcomes."""
    from scipy.stats import binomtest

    assert binomtest(round(found * runs), runs, expected).pvalue > 7e-6


def seeds(quick, step):
    """Groups of seeds for a generator: a few for the test command, and 1,000 for `make verify`."""
    rest = [pytest.param(range(i, i + step), marks=pytest.mark.verify) for i in range(0, 1000, step)]
    return [range(quick), *rest]
