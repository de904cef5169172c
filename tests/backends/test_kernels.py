"""The kernel compiler against Python itself, and the rejection kernel against exact answers."""

import math

import numpy as np
import pytest
from helpers import assert_mean, model_of
from hypothesis import given
from hypothesis import strategies as st

import sbmlgen
from sbmlgen_backends.builtin import distributions, random
from sbmlgen_backends.builtin.compiler.calling import call


def every_construct(table: np.ndarray, flags: np.ndarray, n: int, x: float) -> tuple[int, float]:
    total, count = 0.0, 0
    for i in range(1, len(table)):
        for entry in table[i]:
            if entry in (3, 4) or -2 < entry <= n and not flags[i]:
                continue
            total += entry / 4 if flags[i] else max(entry, x, -1)
            count, flags[i] = count + (entry > 0), not flags[i]
        if (room := n - count) < 0:
            break
        while room % 3:
            room >>= 1
            total = -total
    for option in (x, 2, table[-1, 0]):
        total += abs(option) ** 2
    return count, total


@given(st.lists(st.integers(-9, 9), min_size=12, max_size=12), st.integers(0, 9), st.floats(-5, 5))
def test_compiled_code_does_what_python_does(entries, n, x):
    table, flags = np.array(entries, np.int32).reshape(4, 3), np.zeros((2, 4), bool)
    assert call(every_construct, table, flags[0], n, x) == pytest.approx(every_construct(table, flags[1], n, x))
    assert (flags[0] == flags[1]).all()


@pytest.mark.parametrize("kind", range(12))
def test_compiled_draws_equal_interpreted_ones(kind):
    streams, args = np.tile(random.ensemble_key(kind), (2, 1)), (kind, 40.0, 0.3, -math.inf, math.inf)
    with np.errstate(over="ignore"):
        for _ in range(20):
            wanted = distributions.bounded_draw(streams[0], *args)
            assert call(distributions.bounded_draw, streams[1], *args)[0] == pytest.approx(wanted, nan_ok=True)


def test_the_rejection_kernel_meets_the_master_equation():
    core = "2 P => D; 0.02*P*(P - 1)/2; D => 2 P; 0.3*D; 2 D => ; 0.01*D*D; => P; 3; P = 60; D = 0; "
    others = "".join(f"X{i} => ; {i}*X{i}/40; X{i} = 200; " for i in range(1, 70))
    runs = sbmlgen.simulate(model_of(core + others, 2), method="ssa", runs=3000, points=3, seed=1)
    exact = sbmlgen.simulate(model_of(core, 2), backend="fsp", points=3)
    assert runs.provenance.settings["kernel"] == "rejection"
    for name, point in [("P", 1), ("P", 2), ("D", 1), ("D", 2)]:
        mean = exact.mean()[name].iloc[point]
        assert_mean(runs[name][:, point], mean)
        assert_mean((runs[name][:, point] - mean) ** 2, exact.sd()[name].iloc[point] ** 2)
    assert_mean(runs["X40"][:, -1], 200 * math.exp(-2))
