import math
import re

import numpy as np
import pytest
from helpers import from_sbml
from hypothesis import given
from hypothesis import strategies as st

import sbmlgen
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.rounding import without_compared_steps
from sbmlgen.formula.tree import COMPARISONS, apply, symbol
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import MathReader, to_node

AB = sbmlgen.ab().sbml


def with_law(mathml):
    return re.sub(r"(<math[^>]*>).*?(</math>)", lambda m: m[1] + mathml + m[2], AB, count=1, flags=re.DOTALL)


def test_e_notation_keeps_a_tiny_mantissa():
    model = from_sbml(with_law('<cn type="e-notation">0.000000000000000005<sep/>19</cn>'))
    assert model.document.network.reactions[0].law.value == 50


leaves = st.sampled_from(["x", "y", "2", "0.1", "1e-3", "3"])
formulas = st.recursive(
    leaves,
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*"), inner).map(lambda t: f"({' '.join(t)})"),
        st.tuples(
            st.sampled_from(["-({})", "abs({})", "sin({})", "floor({})", "({})^2", "({}) / 7", "exp(cos({}))"]), inner
        ).map(lambda t: t[0].format(t[1])),
        st.tuples(inner, inner).map(lambda t: f"max({t[0]}, {t[1]})"),
        st.tuples(inner, inner, inner).map(lambda t: "piecewise({}, x > {}, {})".format(*t)),
    ),
    max_leaves=8,
)


@given(formulas)
def test_formulas_mean_the_same_in_python_in_our_tree_in_mathml_and_in_the_kernel(text):
    from sbmlgen.network.flat_model import Network, Reaction
    from sbmlgen_backends.builtin import interpreter, program
    from sbmlgen_backends.builtin.compiler.calling import call

    values = {"x": 1.7, "y": -0.6}
    functions = {"piecewise": lambda a, test, b: a if test else b, **vars(math)}
    wanted = eval(text.replace("^", "**"), functions | values)
    tree = MathReader().read(libsbml().parseL3Formula(text), "it")
    assert evaluate(tree, values) == pytest.approx(wanted, abs=1e-9)
    assert evaluate(MathReader().read(to_node(tree), "it"), values) == pytest.approx(wanted, abs=1e-9)
    tables = program.assemble(Network(values, {}, (), {}, (Reaction("r", {}, {}, {}, tree + 1e4),)), None)
    slots = tables.start.copy()
    call(interpreter.run_all, tables.code, slots, tables.start.copy())
    assert slots[tables.code[-1, 4]] == pytest.approx(max(wanted + 1e4, 0), abs=1e-8)


@given(st.sampled_from(["floor", "ceiling"]), st.sampled_from(sorted(COMPARISONS)), st.integers(-5, 5), st.booleans())
def test_a_compared_step_is_removed_without_a_change_of_meaning(step, op, halves, flipped):
    formula = apply(op, *[apply(step, symbol("x")), halves / 2][:: -1 if flipped else 1])
    plainer, values = without_compared_steps(formula), {"x": np.arange(-16, 17) / 4}
    assert step not in repr(plainer) and (evaluate(plainer, values) == evaluate(formula, values)).all()
