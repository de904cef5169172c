"""Selected outputs and output times, against closed forms."""

import io
import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers import ODE_SOLVERS, SAMPLERS, assert_mean, cli, model_of
from hypothesis import given
from hypothesis import strategies as st

import sbmlgen

DECAY = "compartment V = 4; species S in V = 25; J: S => ; k*S*V; k = 0.5"
SELECT = ["S", "[S]", "k", "V", "J", "both=S + [S]*time"]
TIMES = [0.25, 1.0, 1.7]


def expected(times):
    t = np.array(times)
    amount = 100 * np.exp(-t / 2)
    return np.column_stack([amount, amount / 4, 0 * t + 0.5, 0 * t + 4, amount / 2, amount * (1 + t / 4)])


@pytest.mark.parametrize(("backend", "method"), [*((name, "ode") for name in ODE_SOLVERS), ("fsp", "cme")])
def test_every_kind_of_output_at_any_times(backend, method):
    result = sbmlgen.simulate(model_of(DECAY), backend=backend, method=method, select=SELECT, times=TIMES)
    assert result.species == ("S", "[S]", "k", "V", "J", "both") and result.times.tolist() == TIMES
    np.testing.assert_allclose(result.mean(), expected(TIMES), rtol=1e-6)


@pytest.mark.parametrize(
    ("backend", "method"), [*((name, "ssa") for name in (*SAMPLERS, "bngsim")), ("builtin", "tau")]
)
def test_sampled_outputs_at_any_times(backend, method):
    result = sbmlgen.simulate(
        model_of(DECAY), backend=backend, method=method, select=SELECT, times=TIMES, runs=200, seed=1
    )
    for point, column in np.ndindex(3, 6):
        assert_mean(result.values[:, point, column], expected(TIMES)[point, column])


def test_a_later_start_and_concentrations_on_the_command_line():
    model_of(DECAY).write("m.xml")
    options = "run", "m.xml", "--method", "ode", "--t-start", 1, "--t-end", 2, "--points", 3, "-o", "-"
    plain, diluted = cli(*options), cli(*options, "--concentrations")
    assert "--concentrations" in plain.stderr and "--concentrations" not in diluted.stderr
    table = pd.read_csv(io.StringIO(diluted.stdout))
    assert list(table) == ["run", "time", "[S]"] and table.time.tolist() == [1, 1.5, 2]
    np.testing.assert_allclose(table["[S]"], expected(table.time)[:, 1], rtol=1e-7)


def test_units_reach_the_result_the_file_and_the_plot():
    units = "; unit substance = 1e-3 mole; unit extent = 1e-3 mole; unit volume = litre; unit time_unit = 60 second"
    result = sbmlgen.simulate(model_of(DECAY + units), method="ode", select=["S", "[S]", "J", "V"])
    assert result.units == {"S": "mmol", "[S]": "mmol/L", "J": "mmol/min", "V": "L"}
    result.write("r.parquet")
    assert json.loads(pq.read_schema("r.parquet").metadata[b"sbmlgen"])["units"] == result.units
    assert "concentration (mmol/L)" in [axes.get_ylabel() for axes in result.plot().axes]


@pytest.mark.parametrize("backend", ODE_SOLVERS)
def test_a_model_without_species_runs(backend):
    assert sbmlgen.simulate(model_of("p' = 2; p = 1"), backend=backend)["p"][0, -1] == pytest.approx(3)
    assert sbmlgen.simulate(model_of("p = 3; q := 2*p"), backend=backend, method="ode")["q"][0, -1] == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": ["[s]"]}, r"Did you mean '\[S\]'"),
        ({"select": ["x=S + kk"]}, "Did you mean 'k'"),
        ({"select": ["S + k"]}, "Give a formula a name"),
        ({"select": ["S", "S=k"]}, "Two columns"),
        ({"times": [1, 1]}, "must increase"),
        ({"times": "1,2", "t_end": 3}, "drop `t_end`"),
        ({"t_start": 5}, "before the end time"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(sbmlgen.InputError, match=message):
        sbmlgen.simulate(model_of(DECAY), **options)


@given(st.text("S[]kVJ.=+-*/(), 1e", max_size=12))
def test_any_selection_gives_a_column_or_a_message(text):
    try:
        assert len(sbmlgen.simulate("ab", select=[text.replace("S", "A")], points=2, t_end=0.01, seed=1).species) == 1
    except sbmlgen.InputError as error:
        assert str(error).endswith((".", "?"))


@pytest.mark.suites
def test_selections_in_compare_diff_and_sweep():
    model = model_of(DECAY)
    comparison = sbmlgen.compare(model, methods=["ode"], select=SELECT, times=TIMES)
    assert comparison.verdict == "agree" and "--select '[S]'" in comparison.command and "--times" in comparison.command
    comparison.results["copasi ode"].write("a.csv")
    assert sbmlgen.diff("a.csv", comparison.results["bngsim ode"]).verdict == "agree"
    other = sbmlgen.simulate(model.with_values({"V": 5, "S": 100}), method="ode", select=SELECT, times=TIMES)
    assert sbmlgen.diff("a.csv", other, select=["S"]).verdict == "agree"
    assert sbmlgen.diff("a.csv", other, select=["[S]"]).verdict == "differ"
    table = sbmlgen.sweep(model, {"k": [0.5, 1]}, "s", method="ode", select=["[S]", "J"], times=TIMES, workers=1)
    np.testing.assert_allclose(table.query("k == 0.5").value, expected(TIMES)[:, [1, 4]].T.ravel(), rtol=1e-7)
