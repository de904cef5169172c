import pickle
from pathlib import Path

import numpy as np
import pytest
from faulty_backends import Broken
from helpers import python

import sbmlgen


@pytest.mark.suites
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


@pytest.mark.suites
def test_a_hang_ends_without_a_timeout_too(monkeypatch):
    monkeypatch.setattr("sbmlgen.engine.limits.SILENCE_SECONDS", 2.0)
    with pytest.raises(sbmlgen.SimulatorError, match="seems to hang.*longer `timeout`"):
        sbmlgen.simulate("ab", backend=Broken("hang"))


@pytest.mark.suites
def test_workers_need_no_main_guard():
    Path("script.py").write_text(
        "import sbmlgen\nprint(len(sbmlgen.simulate('ab', backend='roadrunner', runs=9, workers=2)))"
    )
    assert python("import runpy; runpy.run_path('script.py', run_name='__main__')") == "9\n"


class Meddler:
    """Does, in the middle of being pickled, what another thread might do at that moment."""

    def __init__(self, action):
        self.action = action

    def __reduce__(self):
        self.action()
        return tuple, ()


def test_a_job_can_be_sent_to_a_worker_while_another_thread_reads_it():
    meddler = Meddler(lambda: (job.times, job.forecast, job.outputs, job.sbml))
    job = sbmlgen.Job(sbmlgen.ab().document.with_values({"A": 7}), "ssa", 1.0, 3, own_method=meddler)
    assert pickle.loads(pickle.dumps(job)).network.variables["A"] == 7


def test_a_fork_leaves_the_workers_of_its_parent_whole():
    python("""
import gc, multiprocessing, sbmlgen
sbmlgen.export("yule", "before.omex", method="ode")
fork = multiprocessing.get_context("fork").Process(target=gc.collect)
fork.start(), fork.join()
sbmlgen.export("yule", "after.omex", method="ode")
""")
    assert Path("after.omex").exists()
