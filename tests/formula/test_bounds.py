"""Both kinds of bounds hold at every point of their box."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sbmlgen.formula.bounds import bounds
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import TRANSCENDENTAL, apply, number, symbol, walk
from sbmlgen.network.flat_model import Network, Reaction
from sbmlgen_backends.builtin import enclosures, interpreter, program
from sbmlgen_backends.builtin.compiler.calling import call

X, Y = symbol("x"), symbol("y")
UNARY = [*TRANSCENDENTAL, "abs", "negate", "floor", "ceiling", "not"]
BINARY = ["plus", "times", "divide", "power", "min", "max", "lt", "leq", "eq", "neq", "and", "or"]
formulas = st.recursive(
    st.sampled_from([X, Y, X, Y, *map(number, (2, 3, -1, -2, 0.5, 0.3))]),
    lambda inner: st.one_of(
        st.builds(apply, st.sampled_from(UNARY), inner),
        st.builds(apply, st.sampled_from(BINARY), inner, inner),
        st.builds(apply, st.just("if"), st.builds(apply, st.just("lt"), inner, inner), inner, inner),
    ),
    max_leaves=4,
)
middles, widths = st.floats(-4, 4).map(lambda x: round(x, 2) + 0.003), st.sampled_from([1e-3, 0.1, 0.7, 5])


def assert_within(formula, values, low, high):
    """Where every part is defined."""
    if all(np.isfinite(evaluate(node, values)).all() for node in walk([formula])):
        found = evaluate(formula, values)
        slack = 1e-9 * (1 + np.abs(found))
        assert np.all((low - slack <= found) & (found <= high + slack))


@settings(max_examples=400)
@given(formulas, middles, middles, widths, widths)
@example(X * X, 0.003, 0, 1, 1)
def test_interval_bounds(formula, x, y, dx, dy):
    box = {"x": (np.array([x - dx]), np.array([x + dx])), "y": (np.array([y - dy]), np.array([y + dy]))}
    ((low, high),) = bounds([formula], box, (0, 0))
    grid = np.linspace(-1, 1, 41)
    assert_within(formula, {"x": x + dx * grid[:, None], "y": y + dy * grid}, low, high)


@settings(max_examples=400)
@given(formulas, middles, middles, widths, widths, st.sampled_from([0, 0.2]))
def test_enclosures_of_a_leap(formula, x, y, dx, dy, noise):
    """x rises by 2 dx and y falls by 2 dy, each with some noise."""
    network = Network({"x": x, "y": y}, {}, (), {}, (Reaction("r", {}, {}, {}, apply("abs", formula)),))
    tables = program.assemble(network, None)
    values = tables.start.copy()
    call(interpreter.run_all, tables.code, values, np.zeros(1))
    rows = np.zeros((len(values) + enclosures.SPARE_ROWS, 8))
    rows[: len(values), :3] = values[:, None]
    for row, (middle, slope) in enumerate([(x, dx), (y, -dy)]):
        reach = abs(slope) * (1 + noise)
        rows[row] = middle - reach, middle + reach, middle, slope, abs(slope) * noise, 0, 0, 1
    call(enclosures.enclose, tables, values, rows)
    low, high, middle, slope, *rest, _ = rows[tables.code[-1, 4]]
    s, shifts = np.linspace(-1, 1, 41)[:, None, None], np.linspace(-noise, noise, 5)
    points = {"x": x + dx * (s + shifts[:, None]), "y": y - dy * (s + shifts)}
    assert_within(apply("abs", formula), points, low, high)
    if np.isfinite(middle + slope):
        assert_within(apply("abs", formula), points, middle + slope * s - sum(rest), middle + slope * s + sum(rest))
