"""Random nonlinear laws, triggers and conditions under leaping, against closed forms and exact runs."""

import math
import random

import numpy as np
from helpers import Z, assert_share, model_of
from scipy.integrate import quad
from scipy.stats import norm

import sbmlgen

RUNS = 100
# Functions of u, for the model and for the oracle.
_BUMPS = {
    "piecewise(1, U > -1 && U < 1, 0)": lambda u: abs(u) < 1,
    "max(0, 1 - abs(U))": lambda u: max(0, 1 - abs(u)),
    "exp(-(U)^2)": lambda u: math.exp(-u * u),
    "1/(1 + (U)^4)": lambda u: 1 / (1 + u**4),
    "1/(1 + exp(-5*(U) - 5))/(1 + exp(5*(U) - 5))": lambda u: (
        1 / (1 + math.exp(-5 * u - 5)) / (1 + math.exp(5 * u - 5))
    ),
    "tanh(U + 1) - tanh(U - 1)": lambda u: math.tanh(u + 1) - math.tanh(u - 1),
}
# Each turns true as X passes N.
_PASSING = (
    "X^4/(N^4 + X^4) > 0.5",
    "exp(5*X/N) > exp(5)",
    "X*X > N*N",
    "N/(X + 1) < 1",
    "abs(X - 1.001*N) < 0.001*N",
    "(X - N)*(X - 1.01*N) < 0",
    "floor(X/N) == 1",
    "max(X, 0.9*N) > N",
    "sin(pi*X/N) < 0",
    "X > 2*N - k*time",
    "time > (2*N - X)/k",
)


def _leaps(text, t_end, seed, **options):
    model = model_of(text, t_end)
    return sbmlgen.simulate(model, method="tau", runs=RUNS, seed=seed, points=2, workers=1, timeout=100, **options)


def _assert_mean(samples, mean, sd, text, error=0.0):
    """Within the documented tolerance of leaping, plus sampling error. `error` is the oracle's own."""
    allowed = 1e-3 * abs(mean) + 0.1 * sd + Z * math.hypot(sd / math.sqrt(len(samples)), error)
    assert abs(np.mean(samples) - mean) <= allowed, f"{np.mean(samples):g} for {mean:g} ± {allowed:g} in {text}"


def _passing(rng, seed):
    """X is a Poisson process, so it passes N at about the time N/k."""
    rate = float(f"{10 ** rng.uniform(5, 9):.2g}")
    level, condition = round(rate * rng.uniform(0.5, 2)), rng.choice(_PASSING)
    text, t_end = f"=> X; k; X = 0; k = {rate}; N = {level}", rng.choice([3, 24, 1000])
    if rng.random() < 0.5:
        times = _leaps(text, t_end, seed, until=condition).stop_times
    else:
        times = _leaps(text + f"; T = -1; at {condition} && T < 0: T = time", t_end, seed, select=["T"])["T"][:, -1]
    sd = math.sqrt(level) / rate / (2 if "time" in condition else 1)
    _assert_mean(times, level / rate, sd, f"{text}: {condition}")
    assert abs(np.std(times, ddof=1) / sd - 1) < 0.1 + Z / math.sqrt(2 * RUNS), f"{text}: {condition}"


def _bump(rng, seed):
    """X stays at each count for the mean time 1/k, so a law's mean yield is its sum over the counts, over k."""
    rate, (shape, function) = float(f"{10 ** rng.uniform(6, 9):.2g}"), rng.choice(list(_BUMPS.items()))
    centre, width, made = rng.uniform(1, 5), 10 ** rng.uniform(-3, -1.5), 10 ** rng.uniform(0, 5)
    area, squares = (quad(lambda u, p=p: function(u) ** p, -30, 30, points=[-1, 0, 1])[0] for p in (1, 2))
    height, start = made / (area * width), rng.choice([0, 1000])
    floor = rng.choice([0, made / 10])  # a steady rate beneath the bump
    law = f"{floor} + {height}*({shape.replace('U', f'(X - {centre * rate})/{width * rate}')})"
    text = f"=> X; {rate}; X = 0; => G; {law}; G = {start}"
    mean = made + 10 * floor
    _assert_mean(
        _leaps(text, 10, seed)["G"][:, -1] - start, mean, math.sqrt(mean + height**2 * squares * width / rate), text
    )


def _noise(rng, seed):
    """A − B is 0 in the rate equations, but in a run it is a random walk."""
    rate = float(f"{10 ** rng.uniform(5, 8):.2g}")
    sd, text = math.sqrt(2 * rate), f"=> A; {rate}; => B; {rate}; A = 1000; B = 1000; "
    if rng.random() < 0.4:
        barrier = round(sd * rng.uniform(0.4, 2))
        condition = rng.choice([f"A - B >= {barrier}", f"A/(B + {barrier}) >= 1", f"max(A - B, 0)^2 >= {barrier}^2"])
        met = ~np.isnan(_leaps(text, 1, seed, until=condition).stop_times)
        assert_share(met.mean(), 2 * norm.sf(barrier / sd), RUNS)  # by the reflection principle
        return
    law, area = rng.choice(
        [
            ("max(A - B, 0)", sd * 2 / 3 / math.sqrt(2 * math.pi)),
            ("abs(A - B)", sd * 4 / 3 / math.sqrt(2 * math.pi)),
            ("(A - B)^2", sd**2 / 2),
            ("piecewise(1, A > B, 0)", 0.5),
        ]
    )
    made, start = 10 ** rng.uniform(0, 3), rng.choice([0, 1000])
    text += f"=> G; {made / area}*{law}; G = {start}"
    # No yield here has an SD over 1.5 times its mean, beside the Poisson noise.
    _assert_mean(_leaps(text, 1, seed)["G"][:, -1] - start, made, math.sqrt(made + (1.5 * made) ** 2), text)


def _feedback(rng, seed):
    """Against exact runs, at counts that they can afford."""
    size = round(10 ** rng.uniform(3, 4.3))
    law = rng.choice(
        [
            "3*N/(1 + (X/N)^{n})",
            "X*max(0, 3 - 2*X/N)",
            "min(2*X, N + 0.2*Y)",
            "piecewise(2*N, X < N, 0.5*N)",
            "N*(1.2 + sin({n}*Y/N))",
            "2*N*exp(-{n}*(X/N)^2) + Y/2",
        ]
    ).format(n=rng.choice([2, 8, 40]))
    event = rng.choice(["", "; at Y^2 > N^2/4: X = floor(X/2)", "; at X/(X + Y) < 0.6: Y = Y + 500"])
    text = f"=> X; {law}; X => Y; X; Y => ; Y; X = {size // 3}; Y = 0; N = {size}{event}"
    leaps = _leaps(text, 4, seed)
    exact = sbmlgen.simulate(model_of(text, 4), method="ssa", runs=RUNS, seed=seed + 10**6, points=2, workers=1)
    for name in ("X", "Y"):
        ours, right = leaps[name][:, -1], exact[name][:, -1]
        sd = math.sqrt((ours.var(ddof=1) + right.var(ddof=1)) / 2)
        _assert_mean(ours, right.mean(), sd, text, sd / math.sqrt(RUNS))


def check(seed):
    (_passing, _bump, _noise, _feedback)[seed % 4](random.Random(seed), seed)
