"""`growth` fits the law that our models have, and says what a plate cannot show."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from growing_wells import Truth, logistic, plate, readings
from helpers import Z, cli, shared
from scipy.optimize import approx_fprime
from scipy.stats import binomtest

import sbmlgen
from sbmlgen.lab.curves import Curve
from sbmlgen.lab.well_fit import CROWDING, LAG, Scale, cells_and_slopes, fit_well

USUAL = Truth()
EXACT = replace(USUAL, spread=0, additive=1e-5, proportional=0, offset=0)
NEXT_TO_EXACT = 2e-3  # a noise of 1e-5 is 5e-4 of the inoculum


def saved(table, layout):
    table.to_csv("plate.csv", index=False)
    with Path("layout.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("well", "strain"), *layout.items()])


def fitted(table, layout, **options):
    table.to_csv("plate.csv", index=False)
    return sbmlgen.growth("plate.csv", layout=layout, seed=1, **options)


def said(result):
    return " ".join(result.notices)


def test_the_closed_form_is_the_solution_of_our_model():
    model = sbmlgen.yule(X=200, Y=0, gamma=0.8, capacity=1e4, lag=2.1)
    run = sbmlgen.simulate(model, method="ode", t_end=16, points=33).to_frame()
    x, times = np.array([np.log(0.8), 1e-4, 2.1, np.log(200)]), run.time.to_numpy()
    assert cells_and_slopes(x, times)[0] == pytest.approx(run.X, rel=1e-5)
    assert logistic(times, 0.8, 1e4, 2.1, 200) == pytest.approx(run.X, rel=1e-5)


def test_the_slopes_are_those_of_the_closed_form():
    x, times = np.array([-0.2, 0.9, 2.1, -4, 0.01]), np.linspace(0, 16, 33)
    differences = approx_fprime(x, lambda x: cells_and_slopes(x, times)[0])
    assert cells_and_slopes(x, times)[1] == pytest.approx(differences, abs=1e-6)


@pytest.mark.suites
def test_the_optimum_is_that_of_fit():
    times = np.arange(0, 16, 0.5)
    cells = logistic(times, 0.8, 1e6, 2.2, 2e4) * np.exp(0.05 * np.random.default_rng(1).standard_normal(len(times)))
    model = sbmlgen.yule(X=1e4, Y=0, gamma=1, capacity=2e6, lag=1)
    free = ["gamma=0.1..5", "capacity=1e5..1e7", "lag=0.1..8", "X=1e3..1e5"]
    best = sbmlgen.fit(
        model, data=pd.DataFrame({"time": times, "X": cells}), free=free, intervals=False, starts=4, seed=1
    )
    own = fitted(pd.DataFrame({"time [h]": times, "A1": cells}), None).strains["A1"]
    for name in ("gamma", "capacity", "lag"):
        assert own[name]["value"] == pytest.approx(best.parameters[name]["value"], rel=1e-3)


def test_no_lag_on_a_grid_fits_better():
    """The cost has a kink at each reading, so a search could stop at the wrong one."""
    from scipy.optimize import least_squares

    table, _ = plate(1, 3, S=replace(USUAL, every=0.5, medium=0, additive=0, offset=0, proportional=0.05, blanks=0))
    times = table.pop("time [h]").to_numpy()
    for values in table.to_numpy().T:
        own = fit_well(Curve(times, values), Scale())

        def misses(x, lag, values=values):
            return np.log(logistic(times, *np.exp(x[:2]), lag, np.exp(x[2])) / values)

        best = min(least_squares(misses, [0, 0, -4], args=[lag]).cost for lag in np.arange(0, 4, 0.1))
        assert own.residuals @ own.residuals / 2 <= best * (1 + 1 / len(times))  # within one standard error
        assert own.values[LAG] > 0 and own.values[CROWDING] > 0


def test_the_command_writes_its_files():
    saved(*plate(1, 3, WT=EXACT, slow=replace(EXACT, gamma=0.5, lag=0), dead=replace(EXACT, gamma=0)))
    printed = json.loads(
        cli("growth", "plate.csv", "--layout", "layout.csv", "-o", "out", "--seed", 1, "--json").stdout
    )
    assert Path("out/rates.csv").read_text().startswith("strain,quantity,value,low,high,unit\n")
    rates = pd.read_csv("out/rates.csv").set_index(["strain", "quantity"])
    assert rates.value["WT"].tolist() == pytest.approx([0.8, np.log(2) / 0.8, 1, 2], rel=NEXT_TO_EXACT)
    assert rates.unit["WT", "gamma"] == "1/h" and rates.low["slow", "lag"] == 0 and rates.value["dead"].isna().all()
    draws, back = pd.read_csv("out/draws.csv"), sbmlgen.load_result("out")
    assert list(draws) == [f"{name}_{strain}" for strain in ("WT", "slow") for name in ("gamma", "lag", "capacity")]
    assert list(json.loads(Path("out/growth.json").read_text())["units"]) == list(draws) and len(draws) == 1000
    assert back.to_dict() == printed and np.allclose(back.draws, draws) and "<table>" in back._repr_html_()
    assert pd.read_csv("out/wells.csv").status.tolist() == ["grew"] * 6 + ["did not grow"] * 3 + ["blank"] * 4
    assert Path("out/report.html").read_text().count("<img") == 3 and not back.misfits


def test_the_interval_is_students_over_the_wells():
    table, layout = plate(2, 4, S=replace(EXACT, spread=0.1))
    found = fitted(table, layout)
    logs = np.log([row["gamma"] for row in found.wells[:4]])
    expected = np.exp(logs.mean() + np.array([0, -1, 1]) * 3.182446 * logs.std(ddof=1) / 2)
    assert list(found.strains["S"]["gamma"].values()) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("wells", [1, 2, 6])
def test_the_draws_express_the_intervals(wells):
    table, layout = plate(3, wells, S=USUAL, T=replace(USUAL, lag=0))
    found = fitted(table, layout)
    assert np.isfinite(found.draws).all(axis=None) and (found.draws >= 0).all(axis=None)
    assert found.draws.equals(fitted(table, layout).draws) and ("leave out how wells differ" in said(found)) == (
        wells == 1
    )
    for quantity in ("gamma", "capacity", "lag"):
        ends, draws = found.strains["S"][quantity], found.draws[f"{quantity}_S"]
        for count, share in (((draws > ends["high"]).sum(), 0.025), ((draws < ends["value"]).sum(), 0.5)):
            assert binomtest(count, len(draws), share).pvalue > 7e-6


def test_the_error_of_the_blanks_is_shared_by_all_strains():
    table, layout = plate(4, 6, S=EXACT, T=EXACT)
    table[["B1", "B2"]] += 0.002
    found = fitted(table, layout)
    assert found.draws.corr()["gamma_S"]["gamma_T"] > 0.5  # the blanks make most of the variance here
    assert found.strains["S"]["gamma"]["low"] < 0.8 < found.strains["S"]["gamma"]["high"]


def test_the_answer_does_not_depend_on_the_units():
    table, layout = plate(5, 3, S=USUAL)
    other = (table * 8e8).assign(**{"time [h]": table["time [h]"] * 60}).rename(columns={"time [h]": "time"})
    first, second = (
        found.to_frame()[["value", "low", "high"]].to_numpy()
        for found in (fitted(table, layout), fitted(other, layout, time_unit="min"))
    )
    assert second / [[1], [1], [8e8], [1]] == pytest.approx(first, rel=1e-4)


def test_what_the_data_cannot_fix_gets_no_number():
    found = fitted(*plate(6, 3, young=replace(USUAL, hours=6)))
    assert found.strains["young"]["capacity"]["value"] is found.strains["young"]["capacity"]["high"] is None
    assert found.strains["young"]["capacity"]["low"] < 1 and list(found.units) == ["gamma_young", "lag_young"]
    found = fitted(*plate(6, 3, thin=replace(USUAL, start=5e-4, hours=24)))
    assert found.strains["thin"]["lag"]["value"] is None and found.strains["thin"]["lag"]["high"] > 2
    assert "lag_thin" not in found.draws and "inoculum" in said(found)


def test_a_file_whose_own_blank_was_too_high():
    found = fitted(*plate(7, 6, S=replace(USUAL, start=0.002, hours=20, medium=-0.06, blanks=0)))
    ends = found.strains["S"]["gamma"]
    assert abs(np.log(ends["value"] / 0.8)) < Z * USUAL.spread / np.sqrt(6) and "already blanked" in said(found)


def test_odd_wells_are_marked():
    table, layout = plate(8, 6, S=USUAL)
    table["A1"] = USUAL.medium + logistic(USUAL.times, 0.35, 1, 2, 0.02)
    table["A2"] = table["A8"] + 0.02
    table["A7"] = table["A3"]
    table.loc[40, "A9"] += 0.3  # a bubble
    del layout["A6"]
    found = fitted(table, layout)
    statuses = ["stands apart", "did not grow", "grew", "grew", "grew", "not used", "contaminated", "blank", "blank"]
    assert [row["status"] for row in found.wells[:9]] == statuses


@pytest.mark.parametrize("blanks", [0, 4])
@pytest.mark.parametrize("correlation", [0.5, 0.97])
def test_noise_is_not_taken_for_growth(blanks, correlation):
    noisy = replace(USUAL, correlation=correlation, additive=0.005, blanks=blanks, medium=0.09 * bool(blanks))
    table, layout = plate(9, 40, dead=replace(noisy, gamma=0))
    assert fitted(table.assign(H12=plate(9, 1, S=noisy)[0].A1), layout | {"H12": "S"}).wells_with("grew") == ["H12"]


def test_a_well_that_lyses_is_fitted_up_to_its_peak():
    table, layout = plate(15, 2, S=EXACT)
    table["A1"] = EXACT.medium + (table["A1"] - EXACT.medium) * np.exp(-np.clip(EXACT.times - 10, 0, None))
    found = fitted(table, layout)
    assert found.wells[0]["gamma"] == pytest.approx(0.8, rel=NEXT_TO_EXACT) and "A1 fall again" in said(found)


def test_a_plate_on_which_nothing_grew():
    table, layout = plate(10, 2, S=USUAL)
    fitted(table, layout, folder="out")
    found = fitted(table.assign(A1=0.1, A2=0.1), layout, folder="out")
    assert found.draws is None and not Path("out/draws.csv").exists() and "0 of 2" in found.summary


def test_another_law_is_called_a_misfit():
    table, layout = plate(11, 3, S=replace(USUAL, additive=0.0005, proportional=0.005), gompertz=USUAL)
    for well, other in zip(("A4", "A5", "A6"), ("A7", "A8", "A9"), strict=True):
        table[well] = table[other] + np.exp(-6 * np.exp(-0.25 * USUAL.times)) + 0.02
    assert fitted(table, layout).misfits == ["gompertz"]


def test_waves_that_the_wells_share_are_a_misfit_even_in_noise():
    noisy = replace(USUAL, correlation=0.5, additive=0.001, proportional=0.03, hours=24)
    table, layout = plate(11, 6, S=noisy, gompertz=noisy)
    random = np.random.default_rng(1)
    for well in [well for well, name in layout.items() if name == "gompertz"]:
        table[well] = readings(random, noisy, np.exp(-4.6 * np.exp(-0.3 * noisy.times)))
    assert fitted(table, layout).misfits == ["gompertz"]


def test_growth_is_judged_by_the_noise_and_not_by_other_strains_or_few_readings():
    weak = replace(USUAL, start=0.005, capacity=0.03, additive=0.0003, offset=0.0003)
    assert len(fitted(*plate(16, 3, weak=weak, S=USUAL)).wells_with("grew")) == 6
    table, layout = plate(16, 3, S=replace(USUAL, every=2, gamma=1, lag=0))
    table["A4"] = table["A1"]
    found = fitted(table, layout)
    assert (found.wells_with("grew"), found.wells_with("contaminated")) == (["A1", "A2", "A3"], ["A4"])
    assert not fitted(*plate(16, 3, S=replace(USUAL, every=4, gamma=1.5, hours=24))).wells_with("did not grow")


def test_a_lag_that_may_end_before_the_first_reading_gets_only_limits():
    table, layout = plate(17, 6, S=replace(USUAL, lag=1))
    lag = fitted(table[table["time [h]"] >= 2], layout).strains["S"]["lag"]
    assert (lag["value"], lag["low"]) == (None, 0) and lag["high"] >= 2


def test_a_plate_zeroed_by_its_first_readings_keeps_its_rate():
    table, layout = plate(18, 2, S=replace(EXACT, start=0.1, blanks=0))
    table[["A1", "A2"]] -= table[["A1", "A2"]].iloc[0]
    assert fitted(table, layout).strains["S"]["gamma"]["value"] == pytest.approx(0.8, rel=NEXT_TO_EXACT)


def test_bubbles_and_a_soiled_blank_are_left_out():
    table, layout = plate(19, 2, S=EXACT)
    table.loc[10:13, "A1"] += 0.3
    table["A3"] += 0.1
    found = fitted(table, layout)
    assert found.strains["S"]["gamma"]["value"] == pytest.approx(0.8, rel=NEXT_TO_EXACT)
    assert found.wells_with("contaminated") == ["A3"] and "are left out of A1." in said(found)


def test_late_readings_can_be_left_out():
    table, layout = plate(20, 2, S=EXACT)
    table.loc[table["time [h]"] > 12, ["A1", "A2"]] *= 1.5
    assert fitted(table, layout, t_end="720min").strains["S"]["capacity"]["value"] == pytest.approx(
        1, rel=NEXT_TO_EXACT
    )


def test_sparse_readings_still_show_the_inoculum():
    ends = fitted(*plate(21, 3, S=replace(USUAL, every=2, start=0.05, gamma=1.2, lag=1.5))).strains["S"]["lag"]
    assert ends["value"] and ends["low"] < 1.5 < ends["high"]


def test_names_stay_text():
    name = "+<b>$x_{$ ü菌"
    fitted(*plate(12, 2, **{name: USUAL}), folder="out")
    assert "<b>" not in Path("out/report.html").read_text(encoding="utf-8")
    assert {pd.read_csv(f"out/{file}.csv").strain[0] for file in ("rates", "wells")} == {f"'{name}"}


def test_the_channel_is_chosen_or_asked_for():
    table, layout = plate(13, 2, S=USUAL)
    long = table.melt("time [h]", var_name="well")
    both = pd.concat([long.assign(channel="GFP 485,528"), long.assign(channel="OD600")])
    assert fitted(both, layout).channel == "OD600" and fitted(both, layout, channel="gfp 485,528").channel != "OD600"
    with pytest.raises(sbmlgen.InputError, match="Choose one with `channel`"):
        fitted(both.replace("OD600", "RFP"), layout)


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        (99, {"layout": {"H1": "S"}}, "layout of this plate"),
        (99, {"layout": {"A1": "Blank"}}, "only blanks"),
        (99, {"layout": {"S": ["A1"]}}, "maps wells to names"),
        (99, {"channel": "OD700"}, "Unknown channel"),
        (99, {"folder": "."}, "holds other files"),
        (4, {}, "longer run"),
    ],
)
def test_refusals(rows, options, cause):
    plate(14, 2, S=USUAL)[0][:rows].to_csv("plate.csv", index=False)
    with pytest.raises(sbmlgen.InputError, match=cause):
        sbmlgen.growth("plate.csv", **options)


def test_a_real_plate_that_only_drifts():
    found = sbmlgen.growth(shared("plates/allotropy/kinetic_helper_gene_growth_curve.txt"))
    assert len(found.wells_with("did not grow")) == 24


@pytest.mark.suites
def test_a_rise_back_to_a_high_first_reading_gets_no_rate_and_no_verdict():
    found = sbmlgen.growth(shared("plates/tolonen/growthData_Clario.xlsx"))
    assert {"D4", "H6"} <= set(found.wells_with("no fit")) and {"A2", "D7"} <= set(found.wells_with("grew"))


def test_the_law_misfits_the_authors_own_wells():
    Path("layout.csv").write_text("well,strain\n" + "".join(f"{row}{n},{row}\n" for row in "ABCD" for n in (1, 5, 9)))
    done = cli("growth", shared("plates/bcrnsim/fig9i_ODcubic.csv"), "--layout", "layout.csv", "-o", "out")
    for text in (done.stdout, Path("out/report.html").read_text(encoding="utf-8")):
        assert "The logistic law does not describe the data of A, B, C, D" in text


@pytest.mark.suites
@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("bcrnsim/fig9i_ODcubic.csv", None),
        ("curveball/BioTekSynergy.xlsx", None),
        ("curveball/Tecan_280715.xlsx", "curveball/G-RG-R.csv"),
        ("gcplyr/Rep1.csv", "gcplyr/design_bact.csv"),
        ("platexpress/AP12.csv", "platexpress/AP12_layout.csv"),
        ("tolonen/growthData_Clario.xlsx", None),
    ],
)
def test_real_plates(name, layout):
    found = sbmlgen.growth(shared(f"plates/{name}"), "out", layout=layout and shared(f"plates/{layout}"), seed=1)
    assert np.isfinite(found.draws).all(axis=None) and (found.draws.filter(like="gamma_") > 0).all(axis=None)
