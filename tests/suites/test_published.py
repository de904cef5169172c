"""Published models and experiments. `make suites` runs the archives, and `make verify` the slow rest."""

import shutil
import zipfile

import pytest
from helpers import shared

import sbmlgen


def with_stored_results(folder):
    path = shutil.copyfile(next(folder.glob("*.omex")), "with_results.omex")
    with zipfile.ZipFile(path, "a") as archive:
        for stored in (*folder.glob("*.csv"), *folder.glob("*.h5")):
            archive.write(stored, stored.name)
    return path


def not_reproduced(folders, backend):
    executions = {f.name: sbmlgen.execute(with_stored_results(f), backend=backend, seed=1) for f in folders}
    assert executions
    return {name: (e.problems, e.verdict_rows()) for name, e in executions.items() if e.status or not e.reproduced}


@pytest.mark.suites
@pytest.mark.parametrize("backend", ["roadrunner", "copasi"])
def test_deterministic_archives_are_reproduced(backend):
    folders = [folder for folder in sorted(shared("archives").iterdir()) if not folder.name.startswith("Vilar")]
    assert not_reproduced(folders, backend) == {}


@pytest.mark.suites
def test_stochastic_archives_are_reproduced():
    assert not_reproduced(sorted(shared("archives").glob("Vilar*")), None) == {}


@pytest.mark.verify
def test_biomodels_agree_on_two_engines():
    comparisons = sbmlgen.compare(shared("biomodels"), methods=["ode"], t_end=100)
    others = [comparison.overview for comparison in comparisons if comparison.verdict != "agree"]
    print(len(comparisons), *others, sep="\n")
    assert len(others) <= 0.04 * len(comparisons)
