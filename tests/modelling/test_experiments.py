"""Transfers, additions and free kinetics, against exact answers."""

import json
import math

import numpy as np
import pytest
from helpers import ROOT, Z, assert_mean, assert_share, model_of, shared
from scipy.stats import ks_2samp

import sbmlgen
from sbmlgen import Event, Exponential, Logistic, Protocol, Reaction, compose


def reference(start):
    values = json.loads(shared("reference-cultures.json").read_text(encoding="utf-8"))
    return next(value for key, value in values.items() if key.startswith(start))


def passaged():
    return sbmlgen.yule(X=5, Y=0, gamma=1, dilute=10, every=2.3, transfers=3)


@pytest.mark.suites
def test_the_exact_distribution_after_transfers():
    wanted, found = reference("yule"), sbmlgen.simulate(passaged(), backend="fsp", t_end=6.9, points=4)
    assert found.mean()["X"].iloc[-1] == pytest.approx(wanted["mean"], rel=1e-7)
    assert found.sd()["X"].iloc[-1] == pytest.approx(wanted["sd"], rel=1e-7)
    extinct = sbmlgen.probability(passaged(), "X == 0", 6.9, backend="fsp")
    assert extinct.probability.value == pytest.approx(wanted["p_extinct"], rel=1e-7)


@pytest.mark.parametrize(("backend", "method"), [("builtin", "ssa"), ("builtin", "tau"), ("roadrunner", "ssa")])
def test_each_cell_is_kept_at_random(backend, method):
    wanted, runs = reference("yule"), 20_000 if backend == "builtin" else 1000
    found = sbmlgen.simulate(passaged(), backend=backend, method=method, t_end=6.9, points=4, runs=runs, seed=1)
    last = found["X"][:, -1]
    assert_mean(last, wanted["mean"])
    assert_mean((last - wanted["mean"]) ** 2, wanted["sd"] ** 2)
    assert_share((last == 0).mean(), wanted["p_extinct"], runs)


def test_export_says_where_transfers_cannot_run():
    with pytest.raises(sbmlgen.Refusal, match="random"):
        sbmlgen.export(passaged(), "m.cps", method="ssa")


@pytest.mark.parametrize("amplifier", ["two-sided", "one-sided"])
@pytest.mark.parametrize("within", [0.05, 0.1, 0.2])
def test_death_and_competition_within_a_strain(amplifier, within):
    model = sbmlgen.ab(A=12, B=8, gamma=1, death=0.5, delta=0.1, within=within, amplifier=amplifier)
    found = sbmlgen.consensus(model, backend="fsp")
    for name, value in reference("ab")[f"{amplifier}, within={within}"].items():
        assert name == "leaked" or getattr(found, name).value == pytest.approx(value, rel=1e-9)


def test_approximate_majority():
    found = sbmlgen.consensus(sbmlgen.approximate_majority(A=30, B=20, gamma=0), backend="fsp")
    assert {"p_A": found.p_A.value, "p_B": found.p_B.value} == pytest.approx(reference("approximate"), rel=1e-9)


@pytest.mark.suites
def test_leaping_has_the_right_noise_at_real_size():
    model = sbmlgen.ab(A=4_001_000, B=3_999_000, amplifier="one-sided", delta=1e-6, capacity=2e8)
    found = sbmlgen.consensus(model, runs=2000, seed=1)
    assert found.provenance.method == "tau"
    assert_share(found.p_B.value, 0.2398, 2000)


@pytest.mark.suites
def test_a_small_copy_of_the_experiment_agrees_between_methods():
    options = {"A": "0.0275OD", "B": "0.0225OD", "doubling_A": "27min", "doubling_B": "25min", "delta": "1e-9mL/h"}
    model = sbmlgen.ab(
        volume="0.02uL", capacity="1e9/mL", amplifier="one-sided", dilute=100, every="8h", transfers=2, **options
    )
    exact, *others = (
        sbmlgen.simulate(model, backend=backend, method=method, runs=runs, points=7, seed=seed)
        for seed, (backend, method, runs) in enumerate(
            [("builtin", "ssa", 400), ("builtin", "tau", 400), ("roadrunner", "ssa", 60)]
        )
    )
    for other in others:
        assert min(ks_2samp(exact[x][:, i], other[x][:, i]).pvalue for x in "AB" for i in range(1, 7)) > 1e-5


def test_leaping_finds_when_a_large_count_is_first_reached():
    """From n cells, the time to reach m is a sum of exponential waits with the rates n, n + 1, ..., m - 1."""
    rates = np.arange(10_000, 1_000_000)
    found = sbmlgen.simulate(sbmlgen.yule(X=10_000), method="tau", until="X >= 1e6", t_end=9, runs=2000, seed=1)
    assert (found["X"][:, -1] == 1e6).all()
    assert_mean(found.stop_times, (1 / rates).sum())
    assert_mean((found.stop_times - (1 / rates).sum()) ** 2, (1 / rates**2).sum())


@pytest.mark.parametrize("backend", ["roadrunner", "copasi", "bngsim"])
def test_an_ode_stops_on_a_condition(backend):
    found = sbmlgen.simulate(sbmlgen.yule(X=10), backend=backend, method="ode", until="X >= 1000", t_end=9)
    assert found.stop_times[0] == pytest.approx(math.log(100), rel=1e-5)
    assert found["X"][0, -1] == pytest.approx(1000, rel=1e-5)


def test_a_file_with_passages_runs_by_leaping_unasked():
    found = sbmlgen.simulate(ROOT / "tests/support/faults/passages.ant", t_end=24, runs=20, seed=1)
    assert found.provenance.method == "tau"


def test_an_inducer_neither_divides_nor_fills_the_vessel():
    protocol = Protocol(
        "induced",
        {"C": 100},
        [Reaction("-> P", law="v*I^2/(K^2 + I^2)")],
        {"v": 10, "K": 1e6},
        chemicals={"I": 0, "P": 0},
        events=[Event(at=1, add={"I": 1e6}), Event(at=3, set={"v": 0})],
    )
    model = compose(protocol, Logistic(gamma=1, capacity=1000), horizon=4)
    ode, runs = sbmlgen.simulate(model, method="ode"), sbmlgen.simulate(model, runs=500, seed=1)
    wanted = {"C": 1000 / (1 + 9 * math.exp(-4)), "I": 1e6, "P": 10}
    assert {name: ode[name][0, -1] for name in wanted} == pytest.approx(wanted, rel=1e-5)
    assert_mean(runs["P"][:, -1], 10)
    assert abs(runs["C"][:, -1].mean() - wanted["C"]) < Z * runs["C"][:, -1].std()


def test_an_addition_on_a_condition():
    protocol = Protocol("fed", {"C": 10}, chemicals={"I": 0}, events=[Event(when="C >= 50", add={"I": 7})])
    found = sbmlgen.simulate(compose(protocol, Exponential(gamma=1), horizon=2), runs=100, seed=1)
    assert (found["I"] == 7 * (found["C"] >= 50)).all() and found["I"].any()


def test_growth_on_a_loaded_model():
    model = model_of("compartment c = 2; species X in c, T in c; X => T; c*0.25*X; X = 50; T = 0")
    model.write("m.xml")
    for grown in (
        compose(model, Exponential(gamma=1), species=["X"]),
        sbmlgen.load("m.xml", changes={"dividing": "X", "gamma": 1}),
    ):
        found = sbmlgen.simulate(grown, method="ode", t_end=2)
        assert found["X"][0, -1] == pytest.approx(100 * math.exp(1.5), rel=1e-5)
        assert found["T"][0, -1] == pytest.approx(100 / 3 * math.expm1(1.5), rel=1e-5)


@pytest.mark.parametrize("method", ["ode", "ssa"])
def test_a_transfer_tops_up_the_resource_with_fresh_medium(method):
    """The cells use up all 1,000 units. A tenth of the new culture is that spent medium, and the rest is fresh."""
    model = sbmlgen.yule(growth=sbmlgen.ResourceLimited(k=0.01, resource=1000), dilute=10, every=5)
    runs = sbmlgen.simulate(
        model, method=method, times=[4.99, 5], **{"runs": 400, "seed": 1} if method == "ssa" else {}
    )
    assert runs["R"][:, 0].max() < 1e-6
    assert abs(runs["R"][:, 1].mean() - 900) < (Z * math.sqrt(90 / 400) if method == "ssa" else 1e-6)
