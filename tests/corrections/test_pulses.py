"""An ODE result has missed no pulse, or is an error that says why."""

import math
from pathlib import Path

import numpy as np
import pytest
import random_pulses
from helpers import ODE_SOLVERS, RUN_IN_COPASI, model_of, seeds, without_sbmlgen

import sbmlgen
from sbmlgen.corrections.ode_solution import solve_accurately
from sbmlgen.engine.job import Job

READERS = ODE_SOLVERS[:3]
TRIANGLE = "=> X; max(0, 1000 - 1e6*abs(time - 37.3)); X = 0"
CLOCK = "=> A; 1; A = 0; "
KNOWN = {
    "a triangle": (TRIANGLE, 1),
    "a periodic law": ("=> X; piecewise(1, sin(time) > 0.99999, 0); X = 0", 32 * math.acos(0.99999)),
    "a periodic trigger": ("species X = 0; at cos(time - 1) > 0.999999: X = X + 1", 16),
    "a daily dose": ("species X = 0; at time % 24 == 0: X = X + 1", 4),
    "a spike in the state": (CLOCK + "=> X; 1e5*exp(-((A - 5)/1e-5)^2); X = 0", math.sqrt(math.pi)),
    "a threshold that is only grazed": ("S' = C; C' = -S; S = 0; C = 1; species X = 0; at S > 0.99999: X = X + 1", 16),
    "two reactions": ("=> X; piecewise(1e3, time > 7, 0); X => ; piecewise(1e3, time > 7.001, 0); X = 0", 1),
    "a top-up at an instant": ("species X = 0, D = 0; D => ; D; at time % 24 == 0 && D < 1: D = 1, X = X + 1", 4),
    "a condition just after an instant": (CLOCK + "species X = 0; at time == 5 && A > 5.0001: X = 1", 0),
    "a delay from an instant": ("species X = 0; at 1e-5 after time % 24 == 0, persistent = false: X = 1", 0),
    "an instant at the jump of another condition": ("species X = 0; at time % 6 == 0 && time % 24 < 12: X = X + 1", 8),
    "an instant at the end": ("species X = 0; at time % 25 == 0: X = X + 1", 4),
    "uneven instants": ("species X = 0; at time^2 % 400 == 0 && time < 99: X = X + 1", 24),
    "hundreds of instants": ("species X = 0; at (time + 0.125) % 0.25 == 0: X = X + 1", 400),
    "an instant by touching": ("species X = 0; at abs(time - 5.01) <= 0 || cos(2*pi*time/24) == 1: X = X + 1", 5),
    "a fast transient": (
        "A => S; 300*A; S => ; 300*S; A = 1; S = 0; species X = 0; at abs(S - 0.2) < 0.002: X = X + 1",
        2,
    ),
    "a transient after a dose": (
        "A => S; 1e3*A; S => ; 1e3*S; A = 0; S = 0; at time > 20.013: A = 1; "
        "species X = 0; at abs(S - 0.2) < 1e-3: X = X + 1",
        2,
    ),
    "a difference of steps": ("=> X; 1e3*(floor(time/4 + 0.3) - floor(time/4 + 0.2999)); X = 0", 10),
    "a difference of large terms": (
        "=> X; 1e4*(sqrt((time - 50.011)^2) + sqrt((time - 50.031)^2) - 2*sqrt((time - 50.021)^2)); X = 0",
        2,
    ),
    "a fast oscillator": ("S' = 9*C; C' = -9*S; S = 0; C = 1; X = 0; at S > 0.9999: X = X + 1", 143),
    "pulses that move the next": (
        "=> A; 1 + X; A = 0; => X; 1e3*(1 + X)*exp(-((A - 200*floor(A/200) - 50)/1e-3)^2); X = 0",
        2 * math.sqrt(math.pi),
    ),
}


def final(text, backend=None, t_end=100, **options):
    runs = sbmlgen.simulate(model_of(text), backend=backend, method="ode", t_end=t_end, select=["X"], **options)
    return runs["X"][0, -1]


@pytest.mark.parametrize("some", seeds(16, 25), ids=str)
def test_random_pulses(some):
    for seed in some:
        random_pulses.check(seed)


@pytest.mark.parametrize("backend", READERS)
@pytest.mark.parametrize("case", KNOWN)
def test_known_pulses(backend, case):
    text, right = KNOWN[case]
    assert final(text, backend, 130 if "move" in case else 100, points=3) == pytest.approx(right, rel=1e-5, abs=1e-9)


@pytest.mark.suites
def test_exported_files_see_a_pulse():
    model = model_of(TRIANGLE + "; " + CLOCK + "=> X; 1e3*exp(-abs(A - 5)/5e-4); at 1 after time > 2.3: A = 0", 100)
    sbmlgen.export(model, "script.py", method="ode", points=3, select=["X"])
    without_sbmlgen(Path("script.py").read_text())
    sbmlgen.export(model, "m.cps", method="ode", points=3, select=["X"])
    without_sbmlgen(RUN_IN_COPASI, "m.cps")
    for path in ("script.csv", "m.txt"):
        assert float(Path(path).read_text().replace(",", " ").split()[-1]) == pytest.approx(2, rel=1e-4)
    narrow = model_of("=> X; exp(-((time - 50)/1e-6)^2); X = 0", 100)
    assert any("may pass over it" in warning for warning in sbmlgen.export(narrow, "n.omex", method="ode"))


@pytest.mark.parametrize("backend", [None, "copasi", "bngsim"])
@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("J: X => ; 1/X; X = 1", "ends at t = 0.5, as the law of J grows without bound"),
        ("=> X; X^2; X = 1", "X grows without bound near t = 1"),
        ("J: => X; piecewise(1, time < 1.5); X = 0", "law of J is infinite or undefined from t = 1.5"),
        (
            "J: => X; piecewise(1, time < 2.013, 1, time > 2.0131); X = 0",
            "law of J is infinite or undefined from t = 2.013",
        ),
        ("X => ; X; X = 1; Y => ; Y; Y = 1; E: at time > 1: Y = sqrt(X - 1)", "E sets Y to an infinite or undefined"),
        ("J: => X; sqrt(k); X = 0; k = 1; at time >= 2: k = -1", "law of J is infinite or undefined from t = 2"),
    ],
)
def test_a_solution_that_ends_is_an_error(text, said, backend):
    with pytest.raises(sbmlgen.Refusal, match=said):
        final(text, backend, 5, points=3)


def test_a_retry_is_accepted_only_if_another_tolerance_agrees():
    job = Job(model_of("X => ; X; X = 1").document, "ode", 1, 3)

    def solver(error):
        def solve(settings, times):
            if settings.rtol < 1e-9:
                raise RuntimeError("too tight")
            return np.exp(-times)[:, None] * (1 + error * settings.rtol**0.1)

        return solve

    assert "relaxed" in solve_accurately(job, solver(0))[1][0]
    with pytest.raises(RuntimeError, match="too tight"):
        solve_accurately(job, solver(1))


def test_copasi_with_a_rate_in_a_delay_and_with_a_minute_amount():
    delayed = "level' = 2; level = 0; X = 0; at rateOf(level) after time > 1: X = time"
    assert (final(delayed, "copasi", 2), final(delayed, "copasi", 4)) == pytest.approx((0, 1))
    assert final("X => ; X; X = 1e-150", "copasi", 10, points=3) / 1e-150 == pytest.approx(math.exp(-10))


@pytest.mark.parametrize("backend", [None, "bngsim"])
def test_an_equality_with_a_time_that_events_set(backend):
    assert final("species X = 0; due = 24; at time == due: X = X + 1, due = due + 24", backend, 72) == 3


def test_bngsim_refuses_an_equality_with_an_amount():
    with pytest.raises(sbmlgen.Refusal, match="steps past the instant.*that can: copasi"):
        final("A => ; A; A = 10; species X = 0; at A == 2: X = 1", "bngsim")


@pytest.mark.suites
@pytest.mark.parametrize("backend", READERS)
def test_events_that_pile_up_are_reported(backend, caplog):
    final("X' = v; v' = -10; X = 1; v = 0; E: at X < 0: v = -v/2", backend, 5)
    assert "E fires ever more often near t = 1.34" in caplog.text
