"""A prepared model gives what a fresh simulation of the changed model gives, whatever was run before."""

import gc
import math
import os
import pickle
import random
import signal
import threading
import weakref

import numpy as np
import pytest
from helpers import Z, edited, model_of, python
from hypothesis import assume, given
from hypothesis import strategies as st

import sbmlgen
from sbmlgen.base.processes import end_all
from sbmlgen.modelling import sbml_template
from sbmlgen.sbml.document import Document

TEXT = """
compartment c = 2; species S in c = 5, P in c; substanceOnly species E in c = 3
J1: S => P; c*k*S*E; J2: P => ; c*half*P; half = k2/2; P = 2*p0; k = 0.1; k2 = 1; p0 = 1
"""


def with_local_parameter(model):
    def edit(sbml):
        local = sbml.getReaction("J1").getKineticLaw().createLocalParameter()
        local.setId("k"), local.setValue(0.2)

    return edited(model, edit)


MODELS = {
    "generator": (
        lambda: sbmlgen.ab(A=12, B=8, delta=0.1),
        {"A": [3, 20], "gamma": [0, 1 / 3], "delta": [0.05, 1], "death": [0, 0.5], "capacity": [40, 90], "mix": [0.3]},
    ),
    "file": (
        lambda: with_local_parameter(model_of(TEXT)),
        {"S": [0, 7], "E": [1, 4], "J1.k": [0.05, 0.3], "k2": [0, 3], "p0": [2, 3], "half": [1], "c": [1, 3]},
    ),
    "events": (
        lambda: model_of("X => ; k*X; X = 20; k = 1; dose = 5; wait = 0.25; at time >= wait: X = X + dose, k = 2"),
        {"X": [0, 9], "k": [0.5, 3], "dose": [1, 8], "wait": [0.1, 0.7, 5]},
    ),
}


def without_any_reuse(model):
    """Read from its text, under a name that no child holds."""
    return sbmlgen.Model(model.sbml, f"fresh {random.random()}", model.annotation)


def cases():
    for backend, method in sbmlgen.testing.backend_methods():
        for kind in MODELS:
            slow = backend == "gillespy2" and method != "ode" or method == "tau" and backend != "builtin"
            if kind != "events" or backend != "gillespy2" and (backend, method) != ("copasi", "tau"):
                yield pytest.param(backend, method, kind, marks=[pytest.mark.verify] * slow)


@pytest.mark.parametrize(("backend", "method", "kind"), list(cases()))
def test_any_order_of_calls_gives_what_a_fresh_simulation_gives(backend, method, kind):
    make, choices = MODELS[kind]
    model, draw = make(), random.Random(f"{backend} {method} {kind}")
    options = {"backend": backend, "method": method, "t_end": 0.8, "points": 3}
    options |= {"runs": 3, "seed": 5} if method in ("ssa", "tau") else {}
    sets = [{key: draw.choice(choices[key]) for key in draw.sample(sorted(choices), size)} for size in (0, 1, 1, 2, 3)]
    sets += [{key: choices[key][-1] for key in sets[-1]}]
    wanted = [sbmlgen.simulate(without_any_reuse(model.with_values(values)), **options) for values in sets]
    order = draw.sample(2 * list(range(len(sets))), 2 * len(sets))
    with sbmlgen.prepare(model, **options) as prepared:
        found = [prepared.run(sets[i]) for i in order[:4]] + prepared.run_each([sets[i] for i in order[4:]])
    for i, result in zip(order, found, strict=True):
        # A file holds 15 digits of a value, and the solvers may then take other steps.
        np.testing.assert_allclose(result.mean(), wanted[i].mean(), rtol=1e-7, atol=1e-9, err_msg=str(sets[i]))
        again = sbmlgen.simulate(model.with_values(sets[i]), **options)
        assert result.provenance == again.provenance and result.mean().equals(again.mean())
    assert len({result.mean().to_numpy().tobytes() for result in wanted}) > 3


@pytest.mark.parametrize("backend", ["roadrunner", "copasi", "bngsim", "gillespy2"])
def test_values_reach_initial_assignments_and_local_parameters(backend):
    with sbmlgen.prepare(MODELS["file"][0](), backend=backend, method="ode", times=[0, 1]) as prepared:
        for p0, k2, k in ((1, 1, 0.5), (4, 3, 0.1), (2, 0.2, 0.3)):
            found = prepared.run({"p0": p0, "k2": k2, "J1.k": k})
            a, b = 3 * k, k2 / 2
            left = 4 * p0 * math.exp(-b) + 10 * a * (math.exp(-a) - math.exp(-b)) / (b - a)
            assert (found["S"][0, -1], found["P"][0, -1]) == pytest.approx((10 * math.exp(-a), left), rel=1e-7)


@pytest.mark.parametrize(
    ("backend", "loader"),
    [
        ("roadrunner", "roadrunner.RoadRunner"),
        ("copasi", "COPASI.CRootContainer.addDatamodel"),
        ("bngsim", "bngsim.Model.from_sbml_string"),
    ],
)
def test_other_values_do_not_load_the_model_again(backend, loader):
    code = f"""
import {loader.split(".")[0]}, sbmlgen
from unittest import mock
from sbmlgen_backends.{backend}.backend import BACKEND
BACKEND.in_process = True
with mock.patch("{loader}", wraps={loader}) as load:
    for model, key, method in (("ab", "gamma", "ssa"), ("ab", "A", "ode"), ({TEXT!r}, "k2", "ode")):
        with sbmlgen.prepare(model, backend=BACKEND, method=method, t_end=0.1) as prepared:
            prepared.run_each([{{key: x}} for x in (5, 6, 7)])
        print(load.call_count)"""
    assert python(code).split() == ["1", "2", "3"]


class Fragile(sbmlgen.Backend, sbmlgen.Simulation):
    """Written for the released contract. It reports its process, and crashes at k = 13."""

    name = package = "fragile"
    abilities = {"ode": sbmlgen.Ability()}

    def prepare(self, job):
        self.k, self.points = sbmlgen.load(job.sbml).document.network.constants["k"], job.points
        return self

    def run(self, batch):
        if self.k == 13:
            os.kill(os.getpid(), signal.SIGSEGV)
        self.settings = {"process": os.getpid()}
        return sbmlgen.Runs(np.full((1, self.points, 1), self.k))


@pytest.mark.suites
def test_a_prepared_model_keeps_its_child_and_survives_a_crash():
    with sbmlgen.prepare(model_of("X => ; k*X; X = 1; k = 1"), backend=Fragile()) as prepared:
        first, second = prepared.run_each([{"k": 2}, {"k": 3}])
        other = sbmlgen.simulate(model_of("Y => ; k*Y; Y = 1; k = 7"), backend=Fragile())
        assert first.provenance.settings == second.provenance.settings != other.provenance.settings
        with pytest.raises(sbmlgen.SimulatorError, match="crashed"):
            prepared.run_each([{"k": k} for k in (4, 5, 13, 6)])
        assert prepared.run({"k": 4})["X"][0, 0] == 4
        end_all()
        assert [result["X"][0, 0] for result in (first, second, prepared.run())] == [2, 3, 1]


def test_seeds_of_run_each(caplog):
    with sbmlgen.prepare("yule", runs=4) as prepared:
        runs = {
            str(seed): [r.values.tobytes() for r in prepared.run_each([{}, {}], seed=seed)] for seed in (None, [1, 2])
        }
        assert all(len(set(pair)) == 2 for pair in runs.values()) and "same random numbers" not in caplog.text
        assert [r.values.tobytes() for r in prepared.run_each([{}, {}], seed=1)] == runs["[1, 2]"][:1] * 2
        assert "same random numbers" in caplog.text
        with pytest.raises(sbmlgen.InputError, match="3 seeds for 2"):
            prepared.run_each([{}, {}], seed=[1, 2, 3])


@pytest.mark.parametrize("backend", ["roadrunner", "copasi", "bngsim", "gillespy2"])
def test_rtol_sets_the_accuracy(backend):
    def error(**rtol):
        runs = sbmlgen.simulate(model_of("X => 2X; X; X = 1", 20), backend=backend, method="ode", points=2, **rtol)
        return abs(runs["X"][0, -1] / math.exp(20) - 1)

    assert error() < 1e-7 < 1e-6 < error(rtol=1e-4) < 0.1


@pytest.mark.parametrize(("method", "extra"), [("ssa", ""), ("ssa", "; at time > 5: k = 0"), ("tau", "")])
def test_each_run_follows_its_own_draws(method, extra):
    model = model_of("X => ; 2*half*X; X = 1000 + poisson(500); k = uniform(0.5, 3); half = k/2" + extra)
    runs = sbmlgen.simulate(model, method=method, runs=2000, points=2, seed=1, select=["X", "k"])
    start, kept = runs["X"][:, 0], np.exp(-runs["k"][:, 0])
    scores = (runs["X"][:, 1] - start * kept) / np.sqrt(start * kept * (1 - kept))
    assert abs(scores.mean()) < Z / math.sqrt(2000) and abs(scores.var() - 1) < Z * math.sqrt(2 / 2000)
    assert abs(np.corrcoef(start, kept)[0, 1]) < Z / math.sqrt(2000) and start.std() > 20
    fewer = sbmlgen.simulate(model, method=method, runs=9, points=2, seed=1, select=["X", "k"], workers=1)
    assert np.array_equal(fewer.values, runs.values[:9])


def test_a_draw_of_the_other_sign_than_its_median_is_clamped():
    runs = sbmlgen.simulate(
        model_of("=> X; 50*k; => Y; 50; X = 0; Y = 0; k = normal(1, 2)"), runs=200, seed=1, select=["X", "Y", "k"]
    )
    negative = runs["k"][:, 0] < 0
    assert negative.sum() > 30 and not runs["X"][negative].any()
    assert abs(runs["Y"][negative, -1].mean() - 50) < Z * math.sqrt(50 / negative.sum())


def test_a_result_is_freed_without_the_garbage_collector():
    gc.disable()
    try:
        values = weakref.ref(sbmlgen.simulate("ab", runs=50, workers=1).values)
        for thread in threading.enumerate():
            thread.join(0.05) if thread.daemon else None
        assert values() is None
    finally:
        gc.enable()


RATES = st.floats(0, 1e12) | st.sampled_from([1e-5, 1 / 3, 1e-310, 123456789012345678.0])


@given(
    st.integers(0, 10**15 - 1),
    RATES,
    RATES,
    st.sampled_from(["L3V2", "L2V4"]),
    st.sampled_from([{}, {"volume": "1uL"}]),
)
def test_a_generator_gives_the_same_text_and_reading_from_its_template(count, gamma, delta, level, vessel):
    def made(count, gamma, delta):
        rate = f"{delta!r}mL/h" if vessel else delta
        return sbmlgen.ab(
            A=count, gamma=f"{gamma!r}/h" if vessel else gamma, delta=rate, level=level, capacity=9, **vessel
        )

    assume(max(gamma, delta) == 0 or max(gamma, delta) > 1e-200)
    first = made(1, 1.0, 1.0)
    filled = made(count, gamma, delta)
    sbml_template._templates.clear()
    assert filled.sbml == made(count, gamma, delta).sbml
    if min(gamma or 1, delta or 1) > 1e-290:
        read = Document(filled.sbml, "ab")
        assert (filled.document.network, filled.document.sha256) == (read.network, read.sha256)
        assert filled.document.structure == first.document.structure


@pytest.mark.parametrize("method", ["ode", "cme"])
def test_nothing_that_the_caller_holds_is_shared_with_a_later_run(method):
    def reused():
        values = {}
        for values["k"] in (1, 2):
            yield values

    with sbmlgen.prepare(model_of("X => ; k*X; X = 9; k = 1"), method=method, points=2) as prepared:
        prepared.run().times[:] *= 60
        results = [prepared.run(), *prepared.run_each(reused()), pickle.loads(pickle.dumps(prepared)).run({"k": 3})]
    finals = [result.mean()["X"][1.0] for result in results]
    assert finals == pytest.approx([9 * math.exp(-k) for k in (1, 1, 2, 3)], rel=1e-6)
