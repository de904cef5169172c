"""The end-point estimates of conjugation, against published values and against runs of the model `mating`."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import Z
from scipy.integrate import solve_ivp

import sbmlgen
from sbmlgen import theory
from sbmlgen.base.feedback import notices_to

ENDS = {"D0": 1e4, "R0": 1e4, "D": 1e7, "R": 1e7}
ALIKE = dict.fromkeys(("gamma_D", "gamma_R", "gamma_T"), 1)
SIMONSEN, ASM = {**ENDS, "T": 1e5, "gamma": 1}, {**ENDS, "T": 1e5, "t": 7, **ALIKE}
LDM = {**ENDS, "p0": 0.5, "t": 7}
SOLVER = 1e-4  # the relative error that an ODE solution may have


def with_notices(estimate, **given):
    said = []
    with notices_to(said.append):
        return estimate(**given), " ".join(said)


def test_the_values_of_the_r_package_conjugator():
    assert theory.simonsen_estimate(**SIMONSEN) == pytest.approx(9.910688e-10, rel=1e-7, abs=0)
    assert theory.asm_estimate(**ASM | {"gamma_D": 0.8, "gamma_T": 0.9}) == pytest.approx(9.004904e-10, rel=1e-7, abs=0)


def ends_of(model, t):
    table = sbmlgen.simulate(model, method="ode", t_end=t, points=2).to_frame()
    return {"D0": table.D.iloc[0], "R0": table.R.iloc[0], **{name: table[name].iloc[-1] for name in "DRT"}}


@pytest.mark.parametrize("culture", [{}, {"capacity": 1e8}])
def test_simonsens_estimate_is_exact_if_all_grow_alike(culture):
    """Under logistic growth, conjugation goes on in a full culture, so it holds only while there is room."""
    ends = ends_of(sbmlgen.mating(D=1e4, R=3e4, gamma=1.2, delta=2e-8, **culture), 4)
    full = sum(ends[name] for name in "DRT") / culture.get("capacity", math.inf)
    assert theory.simonsen_estimate(**ends, gamma=1.2) == pytest.approx(2e-8, rel=SOLVER + full, abs=0)


@pytest.mark.parametrize("gamma_T", [0.5, 1.9, 2.2])
def test_asm_allows_for_unlike_growth(gamma_T):
    rates = {"gamma_D": 0.8, "gamma_R": 1.1, "gamma_T": gamma_T}
    ends = ends_of(sbmlgen.mating(D=1e4, R=3e4, delta=1e-10, **rates), 5)
    found, said = with_notices(theory.asm_estimate, **ends, t=5, **rates)
    neglected = ends["T"] / ends["D"] + ends["T"] / ends["R"]
    assert found == pytest.approx(1e-10, rel=SOLVER + neglected, abs=0) and neglected < 0.01 and not said


def test_ldm_by_the_share_of_runs_with_transconjugants():
    culture = {"volume": "0.1mL", "D": "2e3/mL", "R": "3e3/mL", "doubling_D": "60min", "doubling_R": "45min"}
    model, runs = sbmlgen.mating(**culture, doubling_T="2h", delta="2e-8mL/h", delta_T="1e-5mL/h"), 4000
    p0 = 1 - sbmlgen.probability(model, "T > 0", "3h", method="ssa", runs=runs, seed=1).probability.value
    found, said = with_notices(theory.ldm_estimate, D0=2e3, R0=3e3, D=2e3 * 8, R=3e3 * 16, p0=p0, t=3, volume=0.1)
    assert found == pytest.approx(2e-8, rel=Z * math.sqrt((1 - p0) / p0 / runs) / -math.log(p0), abs=0) and not said


def test_ldm_without_growth():
    assert theory.ldm_estimate(D0=100, R0=50, D=100, R=50, p0=math.exp(-1), t=2) == pytest.approx(1e-4)


@pytest.mark.parametrize(
    ("estimate", "given", "words"),
    [
        (theory.simonsen_estimate, SIMONSEN, ""),
        (theory.simonsen_estimate, SIMONSEN | {"D": 1e6}, "grow alike"),
        (theory.simonsen_estimate, SIMONSEN | {"T": 5e6}, "transfer alike"),
        (theory.simonsen_estimate, SIMONSEN | {"T": 0}, "limit of detection"),
        (theory.asm_estimate, ASM, ""),
        (theory.asm_estimate, ASM | {"t": 10}, "exponential growth"),
        (theory.asm_estimate, ASM | {"T": 5e6}, "loss of recipients"),
        (theory.ldm_estimate, LDM, ""),
        (theory.ldm_estimate, LDM | {"p0": 0.02}, "few cultures without"),
        (theory.ldm_estimate, LDM | {"D": 1e3}, "declined"),
        (theory.ldm_estimate, LDM | {"volume": 1e-4}, "by chance"),
        (theory.simonsen_estimate, SIMONSEN | {"t": 7}, ""),
        (theory.simonsen_estimate, SIMONSEN | {"t": 24}, "had slowed"),
        (theory.simonsen_estimate, SIMONSEN | {"t": 7, "gamma": 1 / 60}, "one unit of time"),
        (theory.simonsen_estimate, SIMONSEN | {"D": 1.02e4, "R": 1e4, "T": 1}, "grew only"),
        (theory.asm_estimate, ASM | {"D": 1.3e4, "R": 1.3e4, "T": 1, "t": 0.5}, "grew too little"),
    ],
)
def test_a_broken_condition_gets_a_notice(estimate, given, words):
    said = with_notices(estimate, **given)[1]
    assert words in said and bool(said) == bool(words)


@pytest.mark.parametrize(
    ("estimate", "given", "words"),
    [
        (theory.simonsen_estimate, SIMONSEN | {"D": 1e3, "R": 1e3, "T": 1}, "did not grow"),
        (theory.simonsen_estimate, SIMONSEN | {"R": 0}, "R must be greater than 0"),
        (theory.asm_estimate, ASM | {"t": 24}, "contradict"),
        (theory.asm_estimate, ASM | {"t": 420}, "one unit of time"),
        (theory.ldm_estimate, LDM | {"p0": 0}, "Every culture"),
        (theory.ldm_estimate, LDM | {"p0": 1}, "No culture"),
        (theory.ldm_estimate, LDM | {"p0": 40}, "at most 1"),
    ],
)
def test_where_there_is_no_value(estimate, given, words):
    with pytest.raises(sbmlgen.InputError, match=words):
        estimate(**given)


@pytest.mark.suites
def test_a_fit_to_colony_counts_recovers_the_rate_of_conjugation():
    delta, gamma, detectable = 1e-11, math.log(2) / 0.5, 100

    def change(_, y):
        moved = delta * (y[0] + y[2]) * y[1]
        return gamma * y + (0, -moved, moved)

    hours, random = np.arange(6.0), np.random.default_rng(1)
    exact = solve_ivp(change, (0, 5), [1e5, 2e5, 0], t_eval=hours, rtol=1e-10, atol=1e-10).y
    counts = np.tile(exact, 3) * np.exp(0.15 * random.standard_normal((3, 18)))
    counts[counts < detectable] = 0
    assert 3 < (counts[2] == 0).sum() < 15
    table = pd.DataFrame({"time [h]": np.tile(hours, 3), **{f"{n} [cells/mL]": counts[i] for i, n in enumerate("DRT")}})
    model = sbmlgen.mating(volume="2mL", D="1e5/mL", R="2e5/mL", doubling="40min", delta="1e-10mL/h")
    found = sbmlgen.fit(model, data=table, free=["delta", "gamma"], starts=4, seed=1)
    ends = found.parameters["delta"]
    # A 95% interval misses for one seed in twenty, so it is stretched to Z standard errors.
    assert abs(math.log(ends["value"] / delta)) < Z / 1.96 * math.log(ends["high"] / ends["value"]) < 0.7
    assert not found.misfits and found.units["delta"] == "mL/(item·h)"
