"""The Discrete Stochastic Model Test Suite, on every backend, scored by one rule fixed in advance."""

import os

import numpy as np
import pandas as pd
import pytest
from helpers import EXTERNAL, Z, shared

import sbmlgen
from sbmlgen.base.errors import TooManyStates
from sbmlgen.corrections.leap_step import MEAN_TOLERANCE, NOISE_TOLERANCE, SD_TOLERANCE

CASES = range(1, 40)
SAMPLERS = ("builtin", *EXTERNAL, "bngsim")
LEVELS = ("l3v2", "l2v4")
WITH_EVENTS = {28, 29, 32, 33}
TRIGGERED_BY_A_COUNT = 33
LONG = {5, 23}  # about 1e5 events a run
HEAVY_TAILED = 3
WITH_A_SINK = 7  # counts its deaths too, which squares the states
SEED = 1


def load(case, level):
    folder = shared(f"dsmts/{case:05d}")
    expected = pd.read_csv(folder / f"{case:05d}-results.csv").rename(columns=str.strip)
    names = [column.removesuffix("-mean") for column in expected if column.endswith("-mean")]
    moments = {name: (expected[f"{name}-mean"].to_numpy(), expected[f"{name}-sd"].to_numpy()) for name in names}
    return sbmlgen.load(folder / f"{case:05d}-sbml-{level}.xml"), moments


def run(model, backend, method, runs, seed=SEED):
    return sbmlgen.simulate(
        model, backend=backend, method=method, runs=runs, t_end=50, points=51, seed=seed, workers=1, timeout=86400
    )


def scores(ensemble, moments, by_fourth_moment):
    worst_z = worst_y = 0
    for name, (mean, sd) in moments.items():
        x, runs, noisy = ensemble[name], len(ensemble), sd > 0
        assert (x[:, ~noisy] == mean[~noisy]).all()
        x, mean, sd = x[:, noisy], mean[noisy], sd[noisy]
        spread = np.sqrt(2)
        if by_fourth_moment:
            spread = np.sqrt(np.maximum(((x - mean) ** 4).mean(axis=0) / sd**4 - 1, 2))
        worst_z = max(worst_z, np.abs(np.sqrt(runs) * (x.mean(axis=0) - mean) / sd).max(initial=0))
        worst_y = max(worst_y, np.abs(np.sqrt(runs) * (x.var(axis=0, ddof=1) / sd**2 - 1) / spread).max(initial=0))
    return worst_z, worst_y


def check_exact(backend, case, levels, runs, by_fourth_moment):
    """Both levels must give the very same runs, so one score and one second try stand for both."""
    models, (moments, *_) = zip(*(load(case, level) for level in levels), strict=True)
    if backend == "gillespy2" and case in WITH_EVENTS:
        for model in models:
            with pytest.raises(sbmlgen.Refusal, match=r"an event \(reset\).*builtin, roadrunner, copasi"):
                run(model, backend, "ssa", runs)
        return
    first, *others = (run(model, backend, "ssa", runs) for model in models)
    assert all(np.array_equal(first.values, other.values) for other in others)
    z, y = scores(first, moments, by_fourth_moment)
    print(f"|Z| = {z:.2f}, |Y| = {y:.2f}")
    if z >= 3 or y >= 5:
        z, y = scores(run(models[0], backend, "ssa", 10 * runs, SEED + 1), moments, by_fourth_moment)
        print(f"second try: |Z| = {z:.2f}, |Y| = {y:.2f}")
        assert z < 4.5 and y < 5


def check_leaping(backend, case, runs):
    model, moments = load(case, "l3v2")
    try:
        ensemble = run(model, backend, "tau", runs)
    except sbmlgen.Refusal:
        assert backend != "builtin"
        print("refused")
        return
    for name, (mean, sd) in moments.items():
        x = ensemble[name]
        assert (
            np.abs(x.mean(axis=0) - mean) <= MEAN_TOLERANCE * mean + (NOISE_TOLERANCE + Z / np.sqrt(runs)) * sd
        ).all()
        error = np.maximum(((x - mean) ** 2).std(axis=0), np.sqrt(2) * sd**2) / np.sqrt(runs)
        assert (np.abs(x.var(axis=0, ddof=1) - sd**2) <= ((1 + SD_TOLERANCE) ** 2 - 1) * sd**2 + Z * error).all()


# GillesPy2 compiles for each structure and bngsim is optional, so each takes an eighth of the cases here.
QUICK = [
    (backend, case)
    for backend in SAMPLERS
    for case in CASES
    if backend not in ("gillespy2", "bngsim") or case % 8 == 1 or case in WITH_EVENTS
]


@pytest.mark.parametrize(("backend", "case"), QUICK)
def test_exact_methods(backend, case):
    """With few runs, every variance is scored by its own standard error. External simulators take turns of level."""
    runs = 1000 if backend == "builtin" or case == HEAVY_TAILED else 10 if case in LONG else 100
    check_exact(backend, case, LEVELS if backend == "builtin" else [LEVELS[case % 2]], runs, by_fourth_moment=True)


@pytest.mark.parametrize("case", CASES)
def test_builtin_leaping(case):
    check_leaping("builtin", case, 300)


@pytest.mark.parametrize("case", sorted(WITH_EVENTS))
def test_leaping_over_events_meets_the_rule_for_exact_methods(case):
    model, moments = load(case, "l3v2")
    z, y = scores(run(model, "builtin", "tau", 10_000), moments, by_fourth_moment=False)
    assert z < Z and y < 5


def check_master_equation(case):
    model, moments = load(case, "l3v2")
    if case == TRIGGERED_BY_A_COUNT:
        with pytest.raises(sbmlgen.Refusal, match="event"):
            run(model, "fsp", "cme", 1)
        return
    if case == WITH_A_SINK:
        with pytest.raises(TooManyStates):
            run(model, "fsp", "cme", 1)
        return
    exact = run(model, "fsp", "cme", 1)
    for name, (mean, sd) in moments.items():  # the files give about six digits
        np.testing.assert_allclose(exact.mean()[name], mean, rtol=1e-4, atol=2e-5)
        np.testing.assert_allclose(exact.sd()[name], sd, rtol=1e-4, atol=2e-5)


@pytest.mark.parametrize("case", [1, 3, 11, 19, 20, 28, 30, 34, 37])
def test_master_equation(case):
    check_master_equation(case)


@pytest.mark.verify
@pytest.mark.parametrize("case", CASES)
def test_master_equation_in_full(case):
    check_master_equation(case)


@pytest.mark.verify
@pytest.mark.parametrize("backend", SAMPLERS)
@pytest.mark.parametrize("case", sorted(CASES, key=LONG.__contains__))
def test_exact_methods_in_full(backend, case):
    runs = 10_000 if backend == "builtin" or os.environ.get("DSMTS_IN_FULL") else 200 if case in LONG else 2000
    check_exact(backend, case, LEVELS, runs, by_fourth_moment=case == HEAVY_TAILED or runs < 10_000)


@pytest.mark.verify
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("backend", "runs"), [("builtin", 10_000), ("copasi", 100), ("gillespy2", 100)])
def test_leaping_in_full(backend, runs, case):
    check_leaping(backend, case, max(runs, 1000) if case == HEAVY_TAILED else runs)  # or no run survives to the end
