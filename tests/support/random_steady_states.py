"""Random reaction networks in random units, whose long-run behaviour SciPy finds without the product."""

import numpy as np
from helpers import model_of
from scipy.integrate import solve_ivp

import sbmlgen


def network(rng):
    """Mass action with up to two reactants, and some laws with a Hill term. Half of the networks are closed."""
    size, closed = rng.integers(2, 6), rng.random() < 0.5
    reactions = []
    for _ in range(rng.integers(size, 2 * size + 2)):
        taken = rng.integers(size, size=rng.choice([1, 1, 2])).tolist()
        made = rng.integers(size, size=len(taken) if closed else rng.integers(len(taken) + 1)).tolist()
        hill = (rng.integers(size), rng.choice([-3, -2, 2, 4])) if rng.random() < 0.3 else None
        reactions.append((taken, made, 10 ** rng.uniform(-1.5, 1.5), hill))
    for i in range(0 if closed else size):
        reactions += [([i], [], 10 ** rng.uniform(-2, 0), None)] * (rng.random() < 0.8)
        hill = (rng.integers(size), rng.choice([-3, 2]))
        reactions += [([], [i], 10 ** rng.uniform(-1, 1), hill)] * (rng.random() < 0.6)
    return reactions, rng.uniform(0.1, 3, size) * (rng.random(size) < 0.8)


def drift(reactions, x):
    total, x = np.zeros(len(x)), np.maximum(x, 0)
    for taken, made, k, hill in reactions:
        rate = k * np.prod(x[taken])
        if hill:
            power = x[hill[0]] ** abs(hill[1])
            rate *= (power if hill[1] > 0 else 1) / (1 + power)
        np.subtract.at(total, taken, rate)
        np.add.at(total, made, rate)
    return total


def antimony(reactions, start, amount, time):
    """With `amount` and `time` as the size of the units."""
    lines = [f"species S{i} = {float(x * amount)!r}" for i, x in enumerate(start)]
    for taken, made, k, hill in reactions:
        law = "*".join([repr(float(k * amount / time)), *(f"(S{i}/{amount!r})" for i in taken)])
        if hill:
            power = f"(S{hill[0]}/{amount!r})^{abs(hill[1])}"
            law += f"*{power if hill[1] > 0 else 1}/(1 + {power})"
        lines.append(f"{' + '.join(f'S{i}' for i in taken)} => {' + '.join(f'S{i}' for i in made)}; {law}")
    return "\n".join(lines)


def check(seed, backend=None):
    """Returns whether SciPy came to rest, as only then is there an answer to hold ours against."""
    rng = np.random.default_rng(seed)
    reactions, start = network(rng)
    options = {"method": "LSODA", "rtol": 1e-10, "atol": 1e-14, "t_eval": [1e4, 1e5]}
    solution = solve_ivp(lambda t, x: drift(reactions, x), (0, 1e5), start, **options)
    amount, time = 10.0 ** rng.integers(-9, 10).item(), 10.0 ** rng.integers(-4, 5).item()
    model = model_of(antimony(reactions, start, amount, time))
    settled = solution.success and np.allclose(*solution.y.T, rtol=1e-8, atol=1e-11)
    try:
        found = sbmlgen.steady(model, backend=backend)
    except sbmlgen.Refusal:
        assert not settled
        return False
    values = np.array([found.values[f"S{i}"] for i in range(len(start))]) / amount
    np.testing.assert_allclose(drift(reactions, values), 0, atol=1e-8 * max(values.max(), 1) ** 2)
    if np.allclose(values, solution.y[:, -1], rtol=1e-3, atol=1e-3) and solution.success:
        assert found.reached  # also where it only creeps there
    if settled:
        assert found.reached
        np.testing.assert_allclose(values, solution.y[:, -1], rtol=1e-6, atol=1e-8)
    return settled
