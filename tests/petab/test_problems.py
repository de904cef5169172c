"""PEtab problems beyond the suite: random ones against SciPy, invalid ones, and what `execute` writes."""

import json
import math
from pathlib import Path

import pandas as pd
import pytest
from faulty_backends import AlwaysRaising, RoadRunnerWithWrongRate
from helpers import cli, seeds
from hypothesis import given
from hypothesis import strategies as st
from random_problems import random_problem, write_problem
from scipy import stats

import sbmlgen
from sbmlgen.base.rows import read_rows, table_text
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.petab.expressions import read_expression

DECAY = "J: X => ; k*X; X = 10; k = 1; y := 2*X"
TABLES = {
    "parameters": "parameterId\tlowerBound\tupperBound\tnominalValue\testimate\nk\t0.1\t10\t0.5\ttrue\n",
    "observables": "observableId\tobservableFormula\tnoiseFormula\tnoiseDistribution\no\tX\t0.5\tnormal\n",
    "conditions": "conditionId\ttargetId\ttargetValue\nc\tX\t8\n",
    "experiments": "experimentId\ttime\tconditionId\ne\t0\tc\n",
    "measurements": "observableId\texperimentId\ttime\tmeasurement\no\te\t0\t8.5\no\te\t2\t3\n",
}
NLLH = -stats.norm([8, 8 / math.e], 0.5).logpdf([8.5, 3]).sum()


def decay(model=DECAY, **edits):
    """Each edit is the text to replace in a table, and its replacement."""
    return write_problem(model, **{name: text.replace(*edits.get(name, ("", ""))) for name, text in TABLES.items()})


def assert_right(group, backend):
    for seed in group:
        path, simulated, nllh = random_problem(seed)
        score = sbmlgen.execute(path, backend=backend)
        assert score.to_frame().simulation.tolist() == pytest.approx(simulated, rel=1e-6), seed
        assert score.nllh == pytest.approx(nllh, rel=1e-5), seed


@pytest.mark.parametrize("group", seeds(12, 100))
def test_random_problems(group):
    assert_right(group, "roadrunner")


@pytest.mark.verify
@pytest.mark.parametrize("backend", ["copasi", "bngsim"])
def test_random_problems_on_other_backends(backend):
    assert_right(range(150), backend)


@pytest.mark.parametrize(
    ("table", "old", "new", "said"),
    [
        ("measurements", "o\te\t2", "p\te\t2", "measurements.tsv, row 3: Unknown observableId 'p'"),
        ("measurements", "o\te\t2", "o\tf\t2", "measurements.tsv, row 3: Unknown experimentId 'f'"),
        ("measurements", "\t3\n", "\tmany\n", "measurements.tsv, row 3: measurement is 'many'"),
        ("measurements", "\t3\n", "\tNaN\n", "measurements.tsv, row 3: measurement is 'NaN'"),
        ("measurements", "\t2\t", "\t-2\t", "measurements.tsv, row 3: the time -2 is before"),
        ("measurements", "\ttime", "\twhen", "measurements.tsv, row 1: there is no column time"),
        ("observables", "\tX\t", "\tX + z\t", "observables.tsv, row 2: the observableFormula reads z"),
        ("observables", "\tX\t", "\t2 X\t", "observables.tsv, row 2: cannot read the observableFormula"),
        ("observables", "normal", "poisson", "observables.tsv, row 2: Unknown noiseDistribution 'poisson'"),
        ("conditions", "\tX\t", "\ty\t", "conditions.tsv, row 2: y is computed by a rule"),
        ("conditions", "\tX\t", "\tk\t", "conditions.tsv, row 2: k is also in the parameter table"),
        ("conditions", "\tX\t", "\tx\t", "conditions.tsv, row 2: Unknown species, parameter or compartment 'x'"),
        ("conditions", "8\n", "8\nc\tX\t9\n", "conditions.tsv, row 3: X is set twice"),
        ("experiments", "\tc\n", "\td\n", "experiments.tsv, row 2: Unknown conditionId 'd'"),
        ("parameters", "k\t", "K\t", "parameters.tsv, row 2: nothing uses K"),
        ("parameters", "0.1\t10", "10\t0.1", "parameters.tsv, row 2: the bounds 10 and 0.1 leave k no value"),
        ("parameters", "true\n", "true\nk\t0.1\t10\t2\ttrue\n", "parameters.tsv, row 3: k is also in"),
        ("parameters", "0.5", "", "gives no nominalValue for k"),
    ],
)
def test_an_invalid_problem_gets_the_table_row_and_cause(table, old, new, said):
    with pytest.raises(sbmlgen.InputError, match=said):
        sbmlgen.execute(decay(**{table: (old, new)}))


def test_execute_writes_the_simulations_a_page_and_a_result_that_loads():
    printed = json.loads(cli("execute", decay(), "-o", "out", "--json").stdout)
    assert (printed["nllh"], printed["chi2"]) == pytest.approx((NLLH, 1 + 4 * (3 - 8 / math.e) ** 2))
    table = pd.read_csv("out/simulations.tsv", sep="\t")
    assert list(table.columns) == ["observableId", "experimentId", "time", "simulation"]
    assert table.simulation.tolist() == pytest.approx([8, 8 / math.e])
    assert Path("out/report.html").read_text(encoding="utf-8").count("<img") == 2
    assert sbmlgen.load_result("out").to_dict() == printed


def test_backends_that_part_are_named_with_the_measurement():
    wrong = RoadRunnerWithWrongRate("k", 1.01)
    wrong.name = "wrong"
    score = sbmlgen.execute(decay(), backend=["roadrunner", wrong])
    assert (score.status, score.comparison.verdict) == (1, "differ")
    assert "o in e at t = 2 (problem/measurements.tsv, row 3)" in score.comparison.summary
    assert sbmlgen.execute(decay(), backend=["roadrunner", AlwaysRaising()]).comparison.verdict == "inconclusive"


def test_a_logarithm_far_below_the_peak_keeps_its_digits():
    path = decay(observables=("normal", "log-normal"), measurements=("\t2\t", "\t160\t"))
    assert sbmlgen.execute(path).to_frame().simulation[1] == pytest.approx(8 * math.exp(-80), rel=1e-6, abs=0)


def test_a_likelihood_that_is_not_finite_is_explained():
    done = cli("execute", decay(observables=("0.5", "X - 5")), "-o", "out", status=2)
    assert "The noise of o in e at t = 2" in done.stderr


def test_a_steady_state_that_is_not_reached_is_refused():
    with pytest.raises(sbmlgen.Refusal, match="no steady state"):
        sbmlgen.execute(decay("=> X; k; X = 1; k = 1", measurements=("\t2\t", "\tinf\t")))


@pytest.mark.parametrize(
    ("kind", "bounds", "chance"),
    [
        ("left", "3", lambda d: d.cdf(3)),
        ("right", "3", lambda d: d.sf(3)),
        ("interval", "3;4", lambda d: d.cdf(4) - d.cdf(3)),
    ],
)
@pytest.mark.parametrize("noise", ["normal", "log-laplace"])
def test_censored_measurements(kind, bounds, chance, noise):
    text = "observableId\texperimentId\ttime\tmeasurement\tmeasurementType\tcensoringBounds\n"
    text += f"o\te\t2\t3\t{kind}-censored\t"
    path = decay(observables=("normal", noise), measurements=(TABLES["measurements"], text + bounds))
    distribution = stats.norm(8 / math.e, 0.5) if noise == "normal" else stats.loglaplace(2, scale=8 / math.e)
    assert sbmlgen.execute(path).nllh == pytest.approx(-math.log(chance(distribution)))


def test_a_mapping_table_reaches_a_local_parameter():
    mapping = "petabEntityId\tmodelEntityId\nk\tJ.rate\n"
    path = write_problem(DECAY, mappings=mapping, **TABLES)
    sbml = path.with_name("model.xml").read_text()
    local = '</math><listOfLocalParameters><localParameter id="rate" value="7"/></listOfLocalParameters></kineticLaw>'
    sbml = sbml.replace("<ci> k </ci>", "<ci> rate </ci>").replace('id="k"', 'id="other"')
    path.with_name("model.xml").write_text("".join(sbml.rsplit("</math>", 1)).replace("</kineticLaw>", local))
    assert sbmlgen.execute(path).nllh == pytest.approx(NLLH)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\t", ";").replace(".", ",").encode("utf-8-sig"),
        lambda text: text.replace("\t", ",").replace("Id", "ID").replace("true", "TRUE").encode() + b",,\n",
    ],
)
def test_tables_as_spreadsheets_save_them(saved):
    path = decay()
    for name, text in TABLES.items():
        path.with_name(f"{name}.tsv").write_bytes(saved(text))
    assert sbmlgen.execute(path).nllh == pytest.approx(NLLH)


@given(
    st.lists(st.tuples(st.floats(allow_nan=False), st.text("ab ,;\t\"'é").map(lambda text: f"x{text}x")), min_size=1)
)
def test_a_table_reads_back_as_it_was_written(rows):
    read = read_rows(table_text(["value", "name"], rows), "table").rows
    assert [(row.number("value", finite=False), row["name"]) for row in read] == rows


EXPRESSIONS = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5", "1e1"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "*-", "+-"]), inner).map("".join)
        | inner.map("({})".format)
        | inner.map("-({})^2".format)
        | inner.map("abs({})".format)
    ),
    max_leaves=8,
)


@given(EXPRESSIONS)
def test_arithmetic_is_read_as_python_reads_it(text):
    values = {"a": 1.2345, "b": -0.6789}
    try:
        expected = eval(text.replace("^", "**"), values)
    except ZeroDivisionError:
        return
    assert evaluate(read_expression(text), values) == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_an_empty_cell_after_pre_equilibration_follows_the_parameter_table():
    path = write_problem(
        "=> X; v; X => ; X; X = 0; v = 2*w; w = 1",
        version=1,
        parameters=[{"parameterId": "w", "parameterScale": "lin", "nominalValue": 4, "estimate": 0}],
        conditions=[{"conditionId": "before", "v": 1}, {"conditionId": "after"}],
        observables=[{"observableId": "o", "observableFormula": "X", "noiseFormula": 1}],
        measurements="observableId\tpreequilibrationConditionId\tsimulationConditionId\ttime\tmeasurement\n"
        "o\tbefore\tafter\t1\t0\n",
    )
    assert sbmlgen.execute(path).chi2 == pytest.approx((8 - 7 * math.exp(-1)) ** 2, rel=1e-6)


@pytest.mark.parametrize(("times", "noise"), [((0, 12, 24), "0.1*X"), ((0, 12, 24), "own"), ((23, 24), "own")])
def test_a_small_value_with_a_small_noise_keeps_its_digits(times, noise):
    right = [1e9 * math.exp(-1.5 * time) for time in times]
    path = write_problem(
        "X => ; 1.5*X; X = 1e9",
        parameters="parameterId\testimate\n",
        observables=[
            {"observableId": "o", "observableFormula": "X", "noiseFormula": noise, "noisePlaceholders": "own"}
        ],
        measurements=[
            {"observableId": "o", "experimentId": "", "time": t, "measurement": 1.1 * x, "noiseParameters": 0.1 * x}
            for t, x in zip(times, right, strict=True)
        ],
    )
    assert sbmlgen.execute(path).chi2 == pytest.approx(len(times), rel=1e-4)


def test_what_vanishes_in_a_steady_state_does_not_grow_back_on_two_backends():
    path = write_problem(
        "X => ; X; => X; g*X; X = 1; g = 0",
        parameters="parameterId\testimate\n",
        conditions=[{"conditionId": "c", "targetId": "g", "targetValue": 2}],
        experiments=[{"experimentId": "e", "time": t, "conditionId": c} for t, c in (("-inf", ""), (0, "c"))],
        observables=[{"observableId": "o", "observableFormula": "X", "noiseFormula": 0.1}],
        measurements=[{"observableId": "o", "experimentId": "e", "time": 30, "measurement": 0}],
    )
    found = sbmlgen.execute(path, backend=["roadrunner", "copasi"])
    assert found.chi2 < 1e-12 and found.comparison.verdict == "agree"
