"""Populations that all but die out and grow back, against SciPy's solution for their logarithms."""

import numpy as np
import pytest
from helpers import model_of, seeds
from scipy.integrate import solve_ivp

import sbmlgen

BACKENDS = ("roadrunner", "copasi", "bngsim")


def by_logarithms(growth, start, times, edges=()):
    """`growth` gives each rate per head from a time within the leg and the logarithms."""
    logs, found, stops = np.log(start), {}, [0, *edges, times[-1]]
    for a, b in zip(stops, stops[1:], strict=False):
        leg = solve_ivp(
            lambda _, y, t=(a + b) / 2: growth(t, y), (a, b), logs, "LSODA", dense_output=True, rtol=1e-11, atol=1e-11
        )
        logs, found = leg.y[:, -1], found | {t: np.exp(leg.sol(t)) for t in times if a <= t <= b}
    return np.array([found[t] for t in times])


def rivals_under_a_drug(rng):
    days, kill, rate = rng.uniform(20, 100), rng.uniform(2, 2.8), rng.uniform(0.7, 0.9)
    antimony = f"=> A; A*(1 - A - 1.5*B); => B; {rate}*B*(1 - B - 1.5*A); A => ; {kill}*k*A; B => ; 2*k*B"

    def growth(t, logs):
        a, b = np.exp(logs)
        return [1 - a - 1.5 * b - kill * (t < days), rate * (1 - b - 1.5 * a) - 2 * (t < days)]

    times = [0, days * rng.uniform(2, 3), 10 * days]
    return (
        f"{antimony}; A = 0.5; B = 0.5; k = 1; at time > {days}: k = 0",
        times,
        by_logarithms(growth, [0.5, 0.5], times, [days]),
    )


def waves_of_an_epidemic(rng):
    contact, immunity, times = rng.uniform(0.4, 0.6), rng.uniform(2000, 4000), [0, rng.uniform(3000, 5000)]
    antimony = f"S => E; {contact}*S*I; E => I; E/2; I => R; I/5; R => S; R/{immunity}"

    def growth(_, logs):
        (s, e, i), ratio = np.exp(logs), np.exp(logs[2] - logs[1])
        return [(1 - s - e - i) / immunity / s - contact * i, contact * s * ratio - 0.5, 0.5 / ratio - 0.2]

    return (
        f"{antimony}; S = 0.998; E = 0.001; I = 0.001; R = 0",
        times,
        by_logarithms(growth, [0.998, 0.001, 0.001], times),
    )


@pytest.mark.parametrize("seeds", seeds(6, 30), ids=str)
def test_random_recoveries(seeds):
    for seed in seeds:
        antimony, times, expected = (rivals_under_a_drug, waves_of_an_epidemic)[seed % 2](np.random.default_rng(seed))
        found = sbmlgen.simulate(model_of(antimony), method="ode", times=times, backend=BACKENDS[seed % 3]).values[0]
        np.testing.assert_allclose(found[:, : expected.shape[1]], expected, rtol=1e-4, atol=1e-9, err_msg=antimony)


@pytest.mark.parametrize("seed", [252], ids=["a drug that ends just after a row"])
def test_recoveries_that_begin_between_two_rows(seed):
    test_random_recoveries([seed])


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_recovery_from_less_than_a_float_holds_is_refused(backend):
    model = model_of("=> B; B*(1 - B/1e9); B => ; k*B; B = 1e6; k = 3; at time > 500: k = 0")
    with pytest.raises(sbmlgen.SbmlgenError, match="dies out"):
        sbmlgen.simulate(model, method="ode", times=[0, 2000], backend=backend)


def test_what_an_event_wipes_out_stays_at_zero():
    model = model_of("=> B; B*(1 - B); B = 0.1; at time > 1: B = 0")
    assert sbmlgen.simulate(model, method="ode", t_end=2000)["B"][0, -1] == 0
