import pytest
from helpers import python


@pytest.mark.parametrize(
    ("module", "simulation", "loader"),
    [
        ("roadrunner", "RoadRunnerSimulation", "roadrunner.RoadRunner"),
        ("copasi", "CopasiSimulation", "COPASI.CRootContainer.addDatamodel"),
    ],
)
def test_other_values_do_not_load_the_model_again(module, simulation, loader):
    code = f"""
import {loader.split(".")[0]}, sbmlgen
from unittest import mock
from sbmlgen_backends.{module}.simulation import {simulation}
with mock.patch("{loader}", wraps={loader}) as load:
    for a in (5, 6, 7):
        job = sbmlgen.Job(sbmlgen.ab(A=a, gamma=a).document, "ssa", 0.1, 2)
        runs = {simulation}(job).run(sbmlgen.Batch(0, 1, 1, 1))
        print(runs.values[0, 0, 0])
print(load.call_count)"""
    assert python(code).split() == ["5.0", "6.0", "7.0", "1"]
