"""What a backend of somebody else's can rely on. Each here solves X => ; k*X in closed form."""

import traceback

import numpy as np
import pytest
from faulty_backends import Broken
from helpers import model_of
from scipy.stats import binom

import sbmlgen

DECAY = model_of("X => ; k*X; X = 20; k = 1; Twice := 2*X", 2)


class ClosedForm(sbmlgen.Backend, sbmlgen.Simulation):
    name = package = "closed"
    in_process = True
    own_methods = (sbmlgen.Method("formula", "a closed form", stochastic=False, exact=True, kisao=694),)
    abilities = {"formula": sbmlgen.Ability()}

    def prepare(self, job):
        self.times = job.times
        return self

    def run(self, batch):
        return sbmlgen.States(20 * np.exp(-self.times)[None, :, None])


class Binomial(sbmlgen.Backend):
    name = package = "binomial"
    abilities = {"cme": sbmlgen.Ability(stops=True)}
    scale = 1

    def solve(self, job, summarise, *, quick=False):
        counts = np.arange(21.0)
        rows = [summarise(counts[None], self.scale * binom.pmf(counts, 20, np.exp(-t)), t) for t in job.times]
        return sbmlgen.Solution(rows, 21, 0.0)

    def first_passage(self, job, outcomes, starts, least, *, quick=False):
        chances = {name: np.array([0.25]) for name in outcomes}
        return sbmlgen.Passage(chances, np.array([0.25]), np.array([7.0]), np.zeros(1), 21)


def test_a_backend_brings_a_method_and_outputs_follow_from_its_state():
    result = sbmlgen.simulate(DECAY, backend=ClosedForm())
    assert (result.provenance.method, result.provenance.seed) == ("formula", None)
    np.testing.assert_allclose(result["Twice"][0], 40 * np.exp(-result.times))
    comparison = sbmlgen.compare(DECAY, backends=[ClosedForm(), "roadrunner"], methods=["formula", "ode"])
    assert comparison.verdict == "agree" and set(comparison.results) == {"closed formula", "roadrunner ode"}
    assert sbmlgen.testing.check_case(ClosedForm(), "formula", sbmlgen.testing.Case("x", "X => ; X; X = 20", 1))


def test_a_backend_that_needs_an_even_grid_is_served_or_refused():
    backend = ClosedForm()
    job = sbmlgen.Job(DECAY.document, "ode", 1, 2).using(backend.own_methods[0])
    result = sbmlgen.simulate(DECAY, backend=backend, times=[0.3, 0.5, 1.7])
    assert len(backend.times) == 18 and result.times.tolist() == [0.3, 0.5, 1.7]
    np.testing.assert_allclose(result["X"][0], 20 * np.exp(-result.times))
    assert "evenly spaced" in backend.reasons_to_refuse(job.at([2**0.5, np.pi, 4]))[0]


def test_an_exact_solver_is_called_and_checked():
    exact = sbmlgen.simulate(DECAY, backend=Binomial(), points=3)
    assert exact.provenance.backend == "binomial" and exact.provenance.settings["states"] == 21
    np.testing.assert_allclose(exact.mean()["Twice"], 40 * np.exp(-exact.times))
    assert sbmlgen.consensus("ab", backend=Binomial()).mean_time.value == 7
    comparison = sbmlgen.compare(DECAY, backends=["builtin", Binomial()], methods=["ssa"], seed=1)
    assert comparison.verdict == "agree" and "binomial cme" in comparison.results
    wrong = Binomial()
    wrong.scale = 2
    with pytest.raises(sbmlgen.SimulatorError, match="more than 1"):
        sbmlgen.simulate(DECAY, backend=wrong)


def test_a_declared_method_is_never_served_by_another_backend():
    class Empty(sbmlgen.Backend):
        name = package = "empty"
        abilities = {"cme": sbmlgen.Ability(stops=True)}

    for call in (sbmlgen.simulate, sbmlgen.consensus):
        with pytest.raises(sbmlgen.Refusal, match="empty"):
            call("ab", backend=Empty())


def test_an_adapters_traceback_reaches_the_caller():
    with pytest.raises(sbmlgen.SimulatorError) as caught:
        sbmlgen.simulate("ab", backend=Broken("raise"))
    assert 'raise RuntimeError("out of luck")' in "".join(traceback.format_exception(caught.value))
