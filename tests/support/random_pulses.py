"""Random pulses and switches whose areas and counts are known, in time or along a variable that moves steadily."""

import math
import random

import numpy as np
from helpers import ODE_SOLVERS, model_of

import sbmlgen

# Each is a function of u, which is 0 at the centre and 1 a width away, with its area.
_SMOOTH = {
    "exp(-(U)^2)": math.sqrt(math.pi),
    "exp(-abs(U))": 2,
    "max(0, 1 - abs(U))": 1,
    "max(0, min(1 + U, 1 - U))": 1,
    "(1 - (U)^2 + abs(1 - (U)^2))/2": 4 / 3,
    "max(0, 1 + U)*max(0, 1 - U)": 4 / 3,
    "1/(1 + (U)^8)": math.pi / 4 / math.sin(math.pi / 8),
    "(1 + (U)*(U))^-3": 3 * math.pi / 8,
}
_SWITCHED = {
    "tanh(U + 1) - tanh(U - 1)": 4,
    "piecewise(1, abs(U) < 1, 0)": 2,
    "piecewise(1, U > -1 && U < 1, 0)": 2,
    "piecewise(0, (U)^2 >= 1, 1)": 2,
    "piecewise(1, (U - 1)*(U + 1) < 0, 0)": 2,
    "piecewise(1, U > 0, 0) - piecewise(1, U > 1, 0)": 1,
    "piecewise(1, floor(U) == 0, 0)": 1,
    "piecewise(cos(U), abs(U) < 1, 0)": 2 * math.sin(1),
}
_WINDOWS = ("abs(U) < 1", "(U)^2 < 1", "U > -1 && U < 1", "exp(-(U)^2) > 0.5", "1/(1 + abs(U)) > 0.5", "floor(U) == 0")


def _single(rng, clock, t_end, plain):
    centre, width = rng.uniform(0.1, 0.9) * t_end, 10 ** rng.uniform(-6, -2.5) * t_end
    u = f"({clock} - {centre!r})/{width!r}"
    if not plain and rng.random() < 0.3:
        return "at", rng.choice(_WINDOWS).replace("U", u), [centre]
    shape, area = rng.choice(list((_SMOOTH if plain else _SMOOTH | _SWITCHED).items()))
    return "law", f"({shape.replace('U', u)})/{area * width!r}", [centre]


def _periodic(rng, clock, t_end, plain):
    count = rng.randint(2, 25)
    period = t_end / (count + 0.3)
    centres, share = (np.arange(count) + 0.7) * period, 10 ** rng.uniform(-4, -1.5)
    phase = f"({clock}/{period!r} + 0.3)"  # whole at each centre
    window = rng.choice(
        [
            f"cos(2*pi*{phase}) > {math.cos(math.pi * share)!r}",
            f"sin(pi*{phase})^2 < {math.sin(math.pi * share / 2) ** 2!r}",
            f"{phase} - floor({phase}) < {share!r}",
            f"rem({phase}, 1) < {share!r}",
            f"ceil({phase}) - {phase} < {share!r}",
        ]
    )
    if rng.random() < 0.5:
        return "law", f"piecewise({1 / (share * period)!r}, {window}, 0)", centres
    return "at", rng.choice([window, window, f"rem({phase}, 1) == 0" if clock == "time" else window]), centres


def check(seed):
    rng = random.Random(seed)
    backend, t_end = ODE_SOLVERS[seed % 4], float(f"{10 ** rng.uniform(-1, 4):.3g}")
    plain = backend == "gillespy2"  # it has no events and no branches
    lines, all_centres = [f"=> A; 3; A = 5; => B; 0; B = 1; B => ; B/{t_end}"], []
    for i in range(rng.randint(1, 3)):
        clock = rng.choice(["time", "time", "((A - 5)/3)"])
        kind, formula, centres = rng.choice([_single] if plain else [_single, _periodic])(rng, clock, t_end, plain)
        lines.append(f"=> X{i}; {formula}" if kind == "law" else f"=> X{i}; 0; at {formula}: X{i} = X{i} + 1")
        lines.append(f"X{i} = 0")
        all_centres.append(np.array(centres))
    grid = rng.choice([{"t_end": t_end, "points": rng.choice([2, 3, 11, 101])}, {"times": [0.25 * t_end, t_end]}])
    text = "\n".join(lines)
    runs = sbmlgen.simulate(model_of(text), backend=backend, method="ode", timeout=120, **grid)
    np.testing.assert_allclose(runs["B"][0], np.exp(-runs.times / t_end), 1e-6, err_msg=f"{backend}\n{text}")
    for i, centres in enumerate(all_centres):
        clear = np.abs(runs.times[:, None] - centres).min(axis=1) > (0.09 if len(centres) == 1 else 0.016) * t_end
        clear[-1] = True
        wanted = (runs.times[:, None] > centres).sum(axis=1)
        np.testing.assert_allclose(runs[f"X{i}"][0, clear], wanted[clear], 1e-5, 1e-5, err_msg=f"{backend}\n{text}")
