"""Fits against regression in closed form, and against data from known values."""

import datetime
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import cli, model_of, shared
from random_problems import write_problem
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import sbmlgen
from sbmlgen.base.rows import read_rows
from sbmlgen.fitting.data_table import read_data, read_data_table

TIMES = np.arange(8.0)
QUICK = {"starts": 2, "seed": 1}
ONLY_VALUES = QUICK | {"intervals": False}


def growth(seed=1, noise=0.1):
    return pd.DataFrame(
        {"time": TIMES, "X": 20 * np.exp(0.7 * TIMES + noise * np.random.default_rng(seed).normal(size=8))}
    )


def ends(found, name):
    return [found.parameters[name][key] for key in ("low", "value", "high")]


def assert_passes_the_linter(folder):
    from petab import v1

    assert not v1.lint_problem(v1.Problem.from_yaml(str(Path(folder, "problem", "problem.yaml"))))


@pytest.mark.suites
def test_exponential_growth_gives_the_regression_with_students_intervals():
    growth().to_csv("counts.csv", index=False)
    words = "fit yule --data counts.csv --free gamma --free X -o out --starts 2 --seed 1 --json"
    printed = json.loads(cli(*words.split()).stdout)
    found, line = sbmlgen.load_result("out"), stats.linregress(TIMES, np.log(growth().X))
    reach = stats.t.ppf(0.975, 6) * np.array([-1, 0, 1])
    assert found.to_dict() == printed and not found.misfits and found.reached == 2
    assert ends(found, "gamma") == pytest.approx(line.slope + reach * line.stderr, abs=0.02 * line.stderr)
    assert np.log(ends(found, "X")) == pytest.approx(line.intercept + reach * line.intercept_stderr, abs=2e-3)
    scatter = np.sqrt(((np.log(growth().X) - line.intercept - line.slope * TIMES) ** 2).sum())
    sigmas = scatter / np.sqrt([stats.chi2.ppf(0.975, 6), 8, stats.chi2.ppf(0.025, 6)])
    assert ends(found, "noise of X") == pytest.approx(sigmas, rel=1e-3)
    assert found.score.comparison.verdict == "agree" and list(found.score.by_backend) == ["roadrunner", "copasi"]
    # The draws follow Student's distribution, and keep the correlation of a slope with its intercept.
    assert stats.kstest(found.draws.gamma[:200], stats.t(6, line.slope, line.stderr).cdf).pvalue > 1e-4
    expected = -TIMES.mean() / np.sqrt((TIMES**2).mean())
    assert np.corrcoef(found.draws.gamma, np.log(found.draws.X))[0, 1] == pytest.approx(expected, abs=0.08)
    last = sbmlgen.simulate("out/fitted.xml", method="ode", t_end=7)["X"][0, -1]
    assert last == pytest.approx(math.exp(line.intercept + 7 * line.slope), rel=1e-4)
    assert Path("out/report.html").read_text(encoding="utf-8").count("<img") == 4


def test_a_fit_resumes_and_does_not_depend_on_the_workers(caplog):
    options = {"data": growth(), "free": ["gamma", "X"], "intervals": False}
    alone = sbmlgen.fit("yule", starts=4, seed=5, workers=1, **options)
    sbmlgen.fit("yule", "out", starts=2, seed=5, workers=2, **options)
    first = Path("out/steps/start-0.json").stat().st_mtime_ns
    Path("out/steps/start-1.json").write_text("{")
    resumed = sbmlgen.fit("yule", "out", starts=4, workers=2, **options)
    assert (resumed.parameters, resumed.optima, resumed.seed) == (alone.parameters, alone.optima, 5)
    assert Path("out/steps/start-0.json").stat().st_mtime_ns == first and "Resuming" in caplog.text
    with pytest.raises(sbmlgen.InputError, match="holds a different fit"):
        sbmlgen.fit("yule", "out", data=growth(2), free=["gamma", "X"])


@pytest.mark.suites
def test_factors_of_a_product_and_a_value_on_its_bound_are_called_that():
    model = model_of("X => 2 X; a*b*X; X = 20; a = 1; b = 1")
    found = sbmlgen.fit(model, data=growth(), free=["a=0.01..100", "b=0.1..10", "X=1..10"], **QUICK)
    assert [found.parameters[name][key] for name in "ab" for key in ("low", "high")] == [None] * 4
    assert "not identifiable" in found.remarks["a"] and found.remarks["X"] == "on its upper bound"
    assert found.parameters["X"]["high"] is None and 1 < found.parameters["X"]["low"] < 10
    product = found.draws.a * found.draws.b
    assert product.std() < 0.1 * product.mean() and found.draws.b.max() > 10 * found.draws.b.min()


def test_zero_counts_are_below_the_limit_of_detection(caplog):
    counts = np.array([1050, 340, 150, 45, 20, 0, 0, 0])
    found = sbmlgen.fit(
        model_of("X => ; k*X; X = 1000; k = 1"),
        data=pd.DataFrame({"time": TIMES, "X": counts}),
        free="k",
        **ONLY_VALUES,
    )

    def nllh(x):
        seen, each = counts > 0, stats.lognorm(math.exp(x[1]), scale=1000 * np.exp(-x[0] * TIMES))
        return -each.logpdf(np.maximum(counts, 1))[seen].sum() - each.logcdf(20)[~seen].sum()

    right = optimize.minimize(nllh, [1, -2], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10})
    assert (found.nllh, found.parameters["k"]["value"]) == pytest.approx((right.fun, right.x[0]), rel=1e-4)
    assert "taken as below 20" in caplog.text


def test_a_model_that_does_not_describe_the_data_is_said_not_to():
    times = np.arange(16.0)
    data = pd.DataFrame({"time": times, "X": 2000 / (1 + 99 * np.exp(-0.7 * times))})
    found = sbmlgen.fit("yule", data=data, free=["gamma", "X"], **ONLY_VALUES)
    assert "does not describe the data" in found.summary and "trends" in found.misfits[-1]


def test_a_point_at_which_the_model_explodes_is_only_a_bad_point():
    data = pd.DataFrame({"time": TIMES, "X": 1 / (1 - 0.1 * TIMES)})
    found = sbmlgen.fit(model_of("=> X; k*X^2; X = 1; k = 5"), data=data, free="k=0.001..1000", **ONLY_VALUES)
    assert found.parameters["k"]["value"] == pytest.approx(0.1, rel=1e-5)


def test_a_pulse_that_quick_solutions_miss_makes_the_search_careful(caplog):
    model = model_of("=> X; a*exp(-((time - 3.3)/0.001)^2)/0.001 + b; X = 1; a = 1; b = 1")
    data = pd.DataFrame({"time": TIMES, "X": 1 + 0.5 * TIMES + 2 * math.sqrt(math.pi) * (TIMES > 3.3)})
    found = sbmlgen.fit(model, data=data, free=["a=1..10", "b=0.1..1"], starts=1, seed=1, intervals=False)
    assert [found.parameters[name]["value"] for name in "ab"] == pytest.approx([2, 0.5], rel=1e-4)
    assert "repeated with every check" in caplog.text


def culture(mix, dilute=1):
    """Cells per mL of A and B, hourly for 5 hours, with a transfer at 2.5 hours."""

    def drift(time, x):
        return np.log(2) / np.array([25 / 60, 0.5]) * x - 2e-9 * x[0] * x[1]

    first = solve_ivp(drift, (0, 2.5), [1e6 * mix, 1e6 * (1 - mix)], t_eval=[0, 1, 2, 2.5], rtol=1e-11, atol=1e-6).y
    second = solve_ivp(drift, (2.5, 5), first[:, -1] / dilute, t_eval=[3, 4], rtol=1e-11, atol=1e-6).y
    return np.hstack([first[:, :3], second])


@pytest.mark.suites
@pytest.mark.parametrize("setting", ["mix", "condition"])
def test_a_culture_with_units_conditions_and_transfers(setting):
    frames = []
    for mix in (0.5, 0.25):
        a, b = culture(mix, 10)
        own = {"mix": mix} if setting == "mix" else {"condition": f"A={mix * 1e6}/mL B={1e6 - mix * 1e6}/mL"}
        frames.append(
            pd.DataFrame({"Time [min]": 60 * np.arange(5), **own, "A [CFU/uL]": a / 1e3, "A + B (OD)": (a + b) / 8e8})
        )
    pd.concat(frames).to_csv("counts.csv", index=False, sep=";", decimal=",")
    fixed = "volume=200uL A=5e5/mL B=5e5/mL doubling_B=30min growth=exponential dilute=10 every=2.5h"
    words = [word for each in fixed.split() for word in ("--set", each)]
    command = "fit ab --data counts.csv --free delta --free doubling_A -o out --starts 4 --seed 1"
    cli(*command.split(), *words)
    found = sbmlgen.load_result("out")
    assert [found.parameters[key]["value"] for key in ("delta", "doubling_A")] == pytest.approx(
        [2e-9, 25 / 60], rel=1e-4
    )
    assert found.units["doubling_A"] == "h" and not found.misfits
    assert_passes_the_linter("out")
    assert sbmlgen.execute("out/problem").to_frame().measurement.size == 20


@pytest.mark.suites
def test_a_table_with_limits_replicates_and_a_start_is_saved_as_a_valid_problem():
    data = pd.concat([growth(seed).assign(replicate=seed) for seed in (1, 2)]).astype({"X": object})
    data.iloc[0, 1], data.iloc[-1, 1] = 0, ">2000"
    found = sbmlgen.fit("yule", "out", data=data, free=["doubling", "X=0..100"], **ONLY_VALUES)
    assert_passes_the_linter("out")
    assert sbmlgen.execute("out/problem").nllh == pytest.approx(found.nllh, abs=1e-6)
    assert sbmlgen.fit("out/problem", **ONLY_VALUES).nllh == pytest.approx(found.nllh, abs=1e-4)


@pytest.mark.suites
@pytest.mark.parametrize("noise", ["normal", "laplace"])
def test_a_prior_moves_the_estimate_but_not_the_reported_likelihood(noise):
    values = np.array([1.3, 1.9, 3.4, 3.8, 5.6])
    prior = {"priorDistribution": "normal", "priorParameters": "0.8;0.05"}
    path = write_problem(
        "=> X; k; X = 0; k = 1",
        parameters=[{"parameterId": "k", "lowerBound": 0, "upperBound": "inf", "estimate": "true", **prior}],
        observables=[{"observableId": "o", "observableFormula": "X", "noiseFormula": 0.5, "noiseDistribution": noise}],
        measurements=[
            {"observableId": "o", "experimentId": "", "time": t + 1, "measurement": y} for t, y in enumerate(values)
        ],
    )

    def nllh(k):
        return -(stats.norm if noise == "normal" else stats.laplace)(k * np.arange(1, 6), 0.5).logpdf(values).sum()

    def cost(k):
        return nllh(k) - stats.norm(0.8, 0.05).logpdf(k)

    best = optimize.minimize_scalar(cost, bounds=(0.5, 2), options={"xatol": 1e-9}).x
    low, high = (optimize.brentq(lambda k: cost(k) - cost(best) - 1.92073, best, end) for end in (0.1, 3))
    found = sbmlgen.fit(path, **QUICK)
    assert ends(found, "k") == pytest.approx([low, best, high], abs=5e-4)
    assert found.nllh == pytest.approx(nllh(found.parameters["k"]["value"]))


@pytest.mark.parametrize(
    ("table", "free", "said"),
    [
        ("time,X\n0,1\n1,many\n", "gamma", "counts.csv, row 3: X is 'many'"),
        ("time,X\n0,1\n#DIV/0!,2\n", "gamma", "counts.csv, row 3: time is '#DIV/0!'"),
        ("time,X\n-1,1\n", "gamma", "counts.csv, row 2: the time is negative"),
        ("time,Z\n0,1\n", "gamma", "column 'Z': Unknown output 'Z'"),
        ("when,X\n0,1\n", "gamma", "must have one time column"),
        ("time,X [1/mL]\n0,1\n", "gamma", "Also set volume"),
        ("time;X\n0;1,500\n", "gamma", "a decimal mark or a thousands mark"),
        ("time,X,condition\n0,1,warm\n0,1,cold\n", "gamma", "row 3: nothing says how the condition 'cold' differs"),
        ("time,X,gamma\n0,1,2\n", "gamma", "sets gamma, which is to be fitted"),
        ("time,X,condition\n0,1,\n0,1,cold\n", "gamma", "row 3: nothing says how the condition 'cold' differs"),
        ("time,X,doubling\n0,1,0.693147180559945\n", "doubling", "sets doubling, which is to be fitted"),
        ("time,X,Y/(X + Y) [%]\n0,1,0\n1,2,0\n", "gamma", "holds only zeros"),
        ("time [d],X,doubling [d]\n0,1,2\n", "X", "would get a unit"),
        ("time,X,condition\n0,1,Y=1 Y=2\n", "X", "Y is set twice"),
        ("time,X\n0,1\n", "gama", "Did you mean 'gamma'"),
        ("time,X\n0,1\n", "gamma=2..1", "The range of gamma must rise"),
        ("time,X\n0,1\n", "gamma=2", "with its range"),
    ],
)
def test_bad_input_names_its_cause(table, free, said):
    Path("counts.csv").write_text(table)
    with pytest.raises(sbmlgen.InputError, match=said):
        sbmlgen.fit("yule", data="counts.csv", free=free)


@pytest.mark.suites
@pytest.mark.parametrize(
    ("name", "starts"), [("Bruno_JExpBot2016", 6), ("Perelson_Science1996", 20), ("Boehm_JProteomeRes2014", 50)]
)
def test_published_problems_reach_their_nominal_likelihood_without_knowing_those_values(name, starts):
    source = shared(f"petab/problems/{name}")
    for file in source.iterdir():
        Path(file.name).write_bytes(file.read_bytes())
    table = pd.read_csv(f"parameters_{name}.tsv", sep="\t")
    table.assign(nominalValue=table.nominalValue.where(table.estimate == 0)).to_csv(
        f"parameters_{name}.tsv", sep="\t", index=False
    )
    assert (
        sbmlgen.fit(f"{name}.yaml", starts=starts, seed=1, intervals=False).nllh <= sbmlgen.execute(source).nllh + 1e-3
    )


@pytest.mark.parametrize(
    "text",
    [
        "time [MIN],A\n0,600\n30,2400.5\n",
        "Counts, day 1\n\ntime (min);A\n0;600\n30;2.400,5\n",
        'time,A\nmin,cells\n0,600\n30,"2,400.5"\n',
        "time\tA\n0\t600\n0.5 h\t2 400.5\n",
        "# made by NumPy\n# time_h,A\n0,6e2\n0.5,2400.5\n",
    ],
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(text):
    data = read_data(read_rows(text, "counts"), sbmlgen.ab(doubling="30min", delta=0))
    assert [(reading.time, reading.value) for reading in data.readings] == [(0, 600), (0.5, 2400.5)]


def test_a_workbook_reads_like_a_text_table():
    growth().to_excel("counts.xlsx", index=False, startrow=2, startcol=1)
    assert [r.value for r in read_data(read_data_table("counts.xlsx"), sbmlgen.yule()).readings] == pytest.approx(
        growth().X.tolist(), rel=1e-14
    )


DOSING = "compartment V = 1; species S in V; S => ; V*k*S; k = 1; F = 1; dose = 1; "


@pytest.mark.suites
@pytest.mark.parametrize(
    ("start", "setting", "free", "factor"),
    [
        ("S = F*dose", "dose", "F", lambda x: 0.4 * x),
        ("S = F*dose/V", "V", "F", lambda x: 0.4 / x),
        ("S = 1", "S(0)", "V", lambda x: x / 0.4),
    ],
)
def test_what_is_computed_from_a_condition_still_follows_the_fitted_values(start, setting, free, factor):
    rows = [{"time": t, setting: x, "[S]": factor(x) * math.exp(-0.3 * t)} for x in (2, 5) for t in range(5)]
    found = sbmlgen.fit(model_of(DOSING + start), data=pd.DataFrame(rows), free=["k", free], **ONLY_VALUES)
    assert [found.parameters[name]["value"] for name in ("k", free)] == pytest.approx([0.3, 0.4], rel=1e-4)


def test_a_default_that_follows_a_condition_is_held_if_it_is_fitted_and_else_named(caplog):
    rows = [
        {"time": t, "X(0)": x, "X": 900 / (1 + (900 / x - 1) * math.exp(-0.7 * t))} for x in (5, 50) for t in range(8)
    ]
    model = sbmlgen.yule(Y=0, growth="logistic")
    found = sbmlgen.fit(model, data=pd.DataFrame(rows), free=["gamma", "capacity"], **ONLY_VALUES)
    assert found.parameters["capacity"]["value"] == pytest.approx(900, rel=1e-4)
    sbmlgen.fit(model, data=pd.DataFrame(rows), free="gamma", **ONLY_VALUES)
    assert "capacity follows the condition X=5" in caplog.text


def test_a_short_column_does_not_make_the_others_share_their_noise(caplog):
    random, times = np.random.default_rng(3), np.arange(12.0)
    columns = {name: 20 * np.exp(0.3 * times + sd * random.normal(size=12)) for name, sd in (("X", 0.02), ("Y", 0.4))}
    data = pd.DataFrame({"time": times, **columns, "X + Y": np.where(times == 5, 40 * math.exp(1.5), np.nan)})
    found = sbmlgen.fit(sbmlgen.yule(X=20, Y=20), data=data, free="gamma", **ONLY_VALUES)
    noises = [found.parameters[f"noise of {name}"]["value"] for name in ("X", "Y and X + Y")]
    assert noises == pytest.approx([0.02, 0.4], rel=4 / math.sqrt(2 * 12))
    assert "too few measurements" in caplog.text


@pytest.mark.suites
@pytest.mark.parametrize("k", [5e-7, 3e-12])
def test_a_value_far_below_the_end_of_a_range_from_zero_is_found(k):
    noise = np.exp(0.05 * np.random.default_rng(1).normal(size=8))
    data, model = pd.DataFrame({"time": TIMES, "X": noise / (k + k * TIMES)}), f"X => ; k*X^2; X = {1 / k}; k = 0.5"
    found, right = (sbmlgen.fit(model_of(model), data=data, free=f"k={low}..1", **QUICK) for low in (0, 1e-15))
    assert ends(found, "k") == pytest.approx(ends(right, "k"), rel=2e-3) and not found.remarks["k"]


def test_data_that_the_model_matches_exactly_give_no_interval():
    found = sbmlgen.fit("yule", data=growth()[:2], free=["gamma", "X"], **QUICK)
    assert ends(found, "gamma")[::2] == [None, None] and "exactly" in found.remarks["gamma"] and found.draws is None


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("time,X,Y(0)\n0,6,3\n1,12,\n", "rows with no Y(0) have the model's own value"),
        ("time,X,Y(0)\n0,6,3\n1,12,3\n2,24,7\n3,48,7\n", "each starts at t = 0"),
    ],
)
def test_conditions_that_may_be_meant_otherwise_get_a_notice(table, said, caplog):
    read_data(read_rows(table, "counts"), sbmlgen.yule())
    assert said in caplog.text


def one_rate(prior, values, noise=0.5):
    return write_problem(
        "=> X; k; X = 0; k = 1",
        parameters=[{"parameterId": "k", "lowerBound": 1e-3, "upperBound": 100, "estimate": "true", **prior}],
        observables=[{"observableId": "o", "observableFormula": "X", "noiseFormula": noise}],
        measurements=[{"observableId": "o", "experimentId": "", "time": 1, "measurement": y} for y in values],
    )


@pytest.mark.suites
@pytest.mark.parametrize(
    ("kind", "arguments", "prior"), [("uniform", "0.001;100", stats.uniform(0, 100)), ("gamma", "2;1", stats.gamma(2))]
)
def test_the_draws_follow_the_posterior(kind, arguments, prior):
    found = sbmlgen.fit(one_rate({"priorDistribution": kind, "priorParameters": arguments}, [0.6]), "out", **QUICK)
    grid = np.linspace(1e-3, 5, 20001)
    shares = np.cumsum(prior.pdf(grid) * stats.norm(grid, 0.5).pdf(0.6))
    assert stats.kstest(found.draws.k[:200], lambda k: np.interp(k, grid, shares / shares[-1])).pvalue > 1e-4


@pytest.mark.suites
def test_an_interval_takes_in_a_second_optimum_that_the_prior_makes():
    found = sbmlgen.fit(one_rate({"priorDistribution": "cauchy", "priorParameters": "1;0.002"}, [3.65]), **QUICK)
    assert found.parameters["k"]["low"] < 1 and found.parameters["k"]["high"] > 3.5


@pytest.mark.parametrize("header", ["X + Y [OD]", "X.OD + Y.OD [OD]", "X.OD + Y.OD", "[X] + [Y] [cells/mL]"])
def test_a_unit_is_applied_once_and_follows_the_conditions(header):
    model = sbmlgen.yule(volume="200uL", X="1e6/mL", Y=0, doubling="1h", growth="exponential")
    values = 3e6 * 2**TIMES / (5e8 if "OD" in header else 1)
    data = pd.DataFrame({"time [h]": TIMES, "cells_per_od": 5e8, header: values})
    assert sbmlgen.fit(model, data=data, free="X", **ONLY_VALUES).parameters["X"]["value"] == pytest.approx(6e5)


def test_a_unit_is_not_guessed_for_a_rule():
    model = model_of("unit substance = 1e-9 mole; compartment c = 2; species A in c = 1; A => ; A; total := 2*A")
    with pytest.raises(sbmlgen.InputError, match="the unit of total is not known"):
        read_data(read_rows("time,total + A [nM]\n0,1\n", "counts"), model)


def test_a_row_that_starts_with_a_hash_is_not_lost_in_silence(caplog):
    frame = pd.DataFrame({"replicate": ["1", "#2"], "time": [1, 1], "X": [3, 4]})
    assert len(read_data_table(frame).rows) == 2
    assert len(read_rows(frame.to_csv(index=False), "counts").rows) == 1 and "left out row 3" in caplog.text


def test_the_fitted_model_has_what_all_conditions_apply():
    path = write_problem(
        "=> X; k; X = 0; k = 1",
        parameters=[{"parameterId": "own", "lowerBound": 0.1, "upperBound": 10, "estimate": "true"}],
        conditions=[{"conditionId": "c", "targetId": "k", "targetValue": "2*own"}],
        experiments=[{"experimentId": "e", "time": 0, "conditionId": "c"}],
        observables=[{"observableId": "o", "observableFormula": "X", "noiseFormula": 1}],
        measurements=[{"observableId": "o", "experimentId": "e", "time": 1, "measurement": 3}],
    )
    sbmlgen.fit(path, "out", **ONLY_VALUES)
    assert sbmlgen.simulate("out/fitted.xml", method="ode", t_end=1)["X"][0, -1] == pytest.approx(3, rel=1e-4)


def test_a_workbook_is_read_as_it_is_shown():
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["time", "X/(X + Y) [%]", "Y/(X + Y)"])
    book.active.append([datetime.timedelta(hours=25.5), 0.003, 0.997])
    book.active["B2"].number_format = book.active["C2"].number_format = "0.0%"
    book.save("shares.xlsx")
    readings = read_data(read_data_table("shares.xlsx"), sbmlgen.yule(doubling="1h")).readings
    assert [(reading.time, reading.value) for reading in readings] == [(25.5, 0.3), (25.5, pytest.approx(0.997))]
    for cell, said in (("=B2/2", "no stored result"), ("#DIV/0!", "which is no number")):
        book.active["A3"], book.active["B3"] = "30 h", cell
        book.save("shares.xlsx")
        with pytest.raises(sbmlgen.InputError, match=said):
            read_data(read_data_table("shares.xlsx"), sbmlgen.yule(doubling="1h"))


def test_replicates_are_named_by_the_coarsest_column_and_by_the_row_above():
    table = read_rows("time,X,well,replicate\n0,1,A1,a\n1,2,A2,\n0,1,B1,b\n1,2,B2,\n", "counts")
    assert [reading.replicate for reading in read_data(table, sbmlgen.yule()).readings] == list("aabb")


def test_two_factors_of_one_noise_are_not_identifiable():
    path = write_problem(
        "=> X; 1; X = 0",
        parameters=[{"parameterId": name, "lowerBound": 0.01, "upperBound": 100, "estimate": "true"} for name in "sg"],
        observables=[{"observableId": "o", "observableFormula": "X", "noiseFormula": "s*g"}],
        measurements=[
            {"observableId": "o", "experimentId": "", "time": t, "measurement": t + (-1) ** t} for t in range(9)
        ],
    )
    assert [ends(sbmlgen.fit(path, **QUICK), name)[::2] for name in "sg"] == [[None, None]] * 2


@pytest.mark.suites
def test_a_rare_conjugation_is_found_without_a_range():
    hours = np.array([0, 1, 2, 3, 4, 5])
    total = 2e6 * np.exp(1.2 * hours)
    recipients = total / (1 + np.exp(1e-14 * (total - 2e6) / 1.2))
    counts = pd.DataFrame({"D": total / 2, "R": recipients, "T": total / 2 - recipients})
    counts *= np.exp(0.01 * np.cos(np.arange(18).reshape(6, 3)))
    counts.assign(**{"time [h]": hours}).to_csv("m.csv", index=False)
    settings = [word for each in ("volume=1mL", "D=1e6/mL", "R=1e6/mL") for word in ("--set", each)]
    free = ("--free", "delta", "--free", "doubling", "--starts", 4, "--seed", 1, "--no-intervals")
    found = json.loads(cli("fit", "mating", "--data", "m.csv", *settings, *free, "-o", "m", "--json").stdout)
    assert found["parameters"]["delta"]["value"] == pytest.approx(1e-14, rel=0.03)
