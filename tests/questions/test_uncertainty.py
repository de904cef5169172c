"""Uncertain values, against the log-normal distribution and against models that are made with the drawn values."""

import json
import math
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import random_protocols
from growing_wells import Truth, plate
from helpers import RUN_IN_COPASI, assert_mean, assert_share, cli, edited, model_of, seeds, without_sbmlgen
from scipy import stats

import sbmlgen
from sbmlgen import Event, Exponential, Protocol, compose

LEAST_P = 7e-6
DECAY = "X => ; k*X; X = 10; k = 1"


def log_normal(mean, sd):
    variance = math.log1p((sd / mean) ** 2)
    return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))


def starts(model, *names, runs=2000, **options):
    found = sbmlgen.simulate(model, select=names, t_end=1e-9, points=2, runs=runs, seed=1, **options)
    return found.values[:, 0].T


@pytest.mark.parametrize("text", ["30min+-20%", "30 min ± 6 min", "0.5h+/-360s", "30+-6min", "30min+-6", "(30±6) min"])
def test_each_run_draws_from_the_log_normal_distribution(text):
    (gamma,) = starts(sbmlgen.yule(doubling=text), "gamma")
    assert stats.kstest(60 * math.log(2) / gamma, log_normal(30, 6).cdf).pvalue > LEAST_P


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": "1+-"}, "Cannot read"),
        ({"gamma": "1+-5%+-2"}, "Cannot read"),
        ({"gamma": "1+--2"}, "Cannot read"),
        ({"gamma": "0+-1"}, "above 0"),
        ({"doubling": "30min+-2mL"}, "cannot be in mL"),
        ({"volume": "1mL+-5%"}, "cannot be uncertain"),
        ({"dilute": 10, "every": 1, "transfers": "3+-1"}, "cannot be uncertain"),
    ],
)
def test_what_cannot_be_drawn_is_refused(options, message):
    with pytest.raises(sbmlgen.InputError, match=message):
        sbmlgen.yule(**options)


@pytest.mark.parametrize("group", seeds(6, 50))
def test_a_run_is_the_culture_with_the_values_that_it_drew(group):
    for seed in group:
        culture, rng = random_protocols.random_culture(seed), random.Random(seed)
        model = random_protocols.model_of(culture, rng, "1mL")
        own = {"exponential": ["gamma"], "logistic": ["capacity"], "monod": ["gamma"]}.get(culture.growth, ["k"])
        units = {"k": "mL/h", "delta": "mL/h", "v": "/h", "gamma": "/h", "capacity": "/mL", "total": "/mL", "lag": "h"}
        tables = dict.fromkeys((*own, "v", "delta"), culture.values)
        tables |= {name: culture.options for name in ("total", "lag", "mix", "On_to_Off") if name in culture.options}
        tables |= {"dilute": vars(culture)} if culture.dilute else {}
        chosen = {name: tables[name][name] for name in rng.sample(sorted(tables), 3)}
        model = model.with_values({name: f"{x!r}{units.get(name, '')}+-10%" for name, x in chosen.items()})
        columns = ["[Off]", "[On]", *(f"{name}_factor" for name in chosen)]
        runs = sbmlgen.simulate(model, method="ode", t_end=7.5, select=columns, runs=2, seed=seed)
        for off, on, *factors in runs.values[:, -1]:
            for (name, mean), factor in zip(chosen.items(), factors, strict=True):
                tables[name][name] = mean * factor
            np.testing.assert_allclose([off, on], random_protocols.reference(culture)[:2], 3e-5, 1e-2, err_msg=seed)


def test_a_strain_keeps_its_own_error_in_a_mix():
    a, b = starts(sbmlgen.ab(A="1e6+-5%", B="1e6+-10%", mix=0.8), "A", "B")
    assert stats.kstest(a, log_normal(1.6e6, 8e4).cdf).pvalue > LEAST_P
    assert stats.kstest(b, log_normal(4e5, 4e4).cdf).pvalue > LEAST_P


def test_a_share_is_not_drawn_past_one(caplog):
    a, b = starts(sbmlgen.ab(total="1e6+-10%", mix="0.9+-0.1"), "A", "B")
    shares = log_normal(0.9, 0.1)
    assert stats.kstest(a / (a + b), lambda x: shares.cdf(x) / shares.cdf(1)).pvalue > LEAST_P
    assert "drawn again" in caplog.text


def test_only_a_stochastic_run_rounds():
    model = model_of(DECAY).with_values({"X": "10+-30%"})
    counted, continuous = starts(model, "X"), starts(model, "X", method="ode", runs=20)
    assert_share((counted <= 7).mean(), log_normal(10, 3).cdf(7.5), 2000)
    assert (counted % 1 == 0).all() and (continuous % 1 != 0).all()


def test_a_local_parameter():
    def make_local(model):
        model.removeParameter("k")
        local = model.getReaction(0).getKineticLaw().createLocalParameter()
        local.setId("k")
        local.setValue(1)

    model = edited(model_of("J: X => ; k*X; X = 10; k = 1"), make_local).with_values({"J.k": "2+-10%"})
    (rate,) = starts(model, "J")
    assert stats.kstest(rate, log_normal(20, 2).cdf).pvalue > LEAST_P


def test_a_files_concentrations():
    Path("m.ant").write_text("compartment c = 4; species X in c; X => ; c*k*X; X = 10; k = 1; twice = 2*X")
    x, twice = starts(sbmlgen.load("m.ant", changes={"X": "20+-10%"}), "X", "twice", method="ode", runs=20)
    np.testing.assert_allclose(twice, x / 2)
    assert_mean(x, 20)


@pytest.mark.parametrize("backend", ["builtin", "roadrunner", "copasi"])
def test_every_sampler_starts_from_whole_draws(backend):
    (counts,) = starts(sbmlgen.yule(X="100+-20%"), "X", backend=backend, runs=20)
    assert np.array_equal(counts, np.rint(starts(sbmlgen.yule(X="100+-20%"), "X", method="ode", runs=20)[0]))


@pytest.mark.suites
@pytest.mark.parametrize("method", ["ssa", "tau", "ode"])
def test_a_dose_and_a_dilution(method):
    protocol = Protocol("dosed", {"X": 0}, chemicals={"I": 0}, events=[Event(at=0.5, add={"I": "1e6+-10%"})])
    model = compose(protocol, Exponential(), dilute="100+-20%", every=1)
    dose, kept = sbmlgen.simulate(model, method=method, times=[0.9, 1.1], runs=100, seed=1)["I"].T
    assert stats.kstest(dose, log_normal(1e6, 1e5).cdf).pvalue > LEAST_P
    assert stats.kstest(dose / kept, log_normal(100, 20).cdf).pvalue > LEAST_P


@pytest.mark.suites
def test_a_chance_by_the_rate_equations_names_the_value_that_matters():
    """X falls below 1 by t = 1 if k > ln 10."""
    model = model_of(DECAY).with_values({"k": "2+-25%", "X": "10+-0.01%"})
    found = sbmlgen.probability(model, "X < 1", 1, method="ode", runs=150, seed=1)
    assert_share(found.probability.value, log_normal(2, 0.5).sf(math.log(10)), 150)
    assert found.provenance.influence.foremost == "k" and "k matters most" in found.summary
    found.write("p.json")
    assert sbmlgen.load_result("p.json").summary == found.summary


def test_the_shares_of_the_variance():
    """The logarithm of the end value is a sum of two nearly normal terms, with the variances 0.01 and 0.04."""
    runs = sbmlgen.simulate(sbmlgen.yule(X="1e5+-10%", Y=0, gamma="1+-10%"), t_end=2, runs=2000, seed=1, method="tau")
    assert runs.provenance.influence.shares == pytest.approx({"gamma": 0.8, "X": 0.2}, abs=0.07)


def test_no_value_is_named_if_none_matters():
    found = sbmlgen.consensus(sbmlgen.ab(A=50, B=50, gamma="1+-0.001%", amplifier="one-sided"), seed=1)
    assert "No uncertain value" in found.summary


def test_a_threshold_keeps_the_error_of_the_varied_value():
    """Without growth, A stays ahead of the level if its draw is."""
    model = sbmlgen.ab(A="1000+-10%", B=0, gamma=0)
    found = sbmlgen.threshold(model, "A=1000..2000", 0.9, of="A >= 1000", by=1, seed=1)
    assert found.threshold.low < 999.5 / log_normal(1, 0.1).ppf(0.1) < found.threshold.high < 1200
    assert "A matters most" in found.summary


def test_a_threshold_that_uncertainty_puts_out_of_reach():
    words = ("threshold", "yule", "--set", "gamma=0", "--vary", "Y=1..9", "--success", 0.99, "--by", 1, "--seed", 1)
    found = json.loads(cli(*words, "--of", "X + Y > 100", "--set", "X=100+-20%", "--json", status=4).stdout)
    assert found["problem"] == "unreachable" and "X matters most" in found["summary"]
    assert "stays below" in cli(*words, "--of", "X + Y > 100", "--set", "X=80+-20%", status=4).stdout


def test_a_sweep_includes_the_uncertainty(caplog):
    model = sbmlgen.yule(X="1000+-10%", gamma=0)
    table = sbmlgen.sweep(model, {"X": [900, "1000+-1%"]}, "s", of="X >= 1000", by=1, runs=1000, seed=1, workers=1)
    chances = table[table.quantity == "probability"].value
    for found, (mean, sd) in zip(chances, [(900, 90), (1000, 10)], strict=True):
        assert_share(found, log_normal(mean, sd).sf(999.5), 1000)
    assert "X matters most" in caplog.text and "influence(X)" in set(table.quantity)


def test_a_prepared_model_takes_and_drops_uncertainty():
    with sbmlgen.prepare("yule", seed=1, t_end=1) as prepared:
        uncertain, certain = prepared.run_each([{"gamma": "1+-10%"}, {"gamma": 1}])
    direct = sbmlgen.simulate(sbmlgen.yule(gamma="1+-10%"), seed=1, t_end=1)
    assert np.array_equal(uncertain.values, direct.values) and (len(uncertain), len(certain)) == (100, 1)
    assert sbmlgen.yule(gamma="1+-10%").with_values({"doubling": 2}).sbml == sbmlgen.yule(doubling=2).sbml


def fit_folder(name, units, volume=None, **draws):
    Path(name).mkdir()
    Path(name, "fit.json").write_text(json.dumps({"format_version": 1, "units": units}))
    pd.DataFrame(draws).to_csv(Path(name, "draws.csv"), index=False)
    if volume:
        sbmlgen.yule(volume=volume, growth="exponential").write(Path(name, "fitted.xml"))


def test_joint_draws_stay_together_and_folders_stay_apart():
    times = np.linspace(20, 40, 11)
    fit_folder(
        "one", {"doubling_A": "min", "gamma_B": "1/h", "noise": ""}, doubling_A=times, gamma_B=times / 20, noise=times
    )
    fit_folder("two", {"capacity": "item", "delta": "mL/(item·h)"}, "2mL", capacity=times * 1e6, delta=times * 1e-10)
    model = sbmlgen.ab(volume="200uL", rates=["one", "two"])
    model.write("saved.xml")
    for each in (model, sbmlgen.load("saved.xml")):
        a, b, capacity, delta = starts(each, "gamma_A", "gamma_B", "capacity", "delta")
        np.testing.assert_allclose([60 * math.log(2) / a, capacity / 1e5], [20 * b, delta * 1e10], rtol=1e-9)
        assert stats.chisquare(np.unique(b.round(6), return_counts=True)[1]).pvalue > LEAST_P
        assert len(set(b.round(6))) == 11 and stats.pearsonr(b, delta).pvalue > LEAST_P
    assert any("joint draws" in warning for warning in sbmlgen.export(model, "m.xml"))


def test_what_is_set_overrules_a_fit():
    fit_folder("fit", {"gamma": "1/time", "X": "item"}, gamma=[1, 2], X=[10.2, 20.2])
    done = cli(
        "run", "yule", "--rates", "fit", "--set", "doubling=1", "--select", "gamma", "--select", "X", "-o", "r.csv"
    )
    first = pd.read_csv("r.csv").query("time == 0")
    assert set(first.X) == {10, 20} and np.allclose(first.gamma, math.log(2)) and "not used" in done.stderr
    fit_folder("other", {"gamma_wild": "1/h"}, gamma_wild=[1, 2])
    assert "none of the values" in cli("run", "yule", "--rates", "other", status=2).stderr


@pytest.mark.suites
def test_the_draws_of_a_real_fit():
    counts = pd.DataFrame({"time [h]": [0, 1, 2, 3, 4], "X [cells/mL]": [1.1e4, 1.9e4, 4.2e4, 7.8e4, 1.65e5]})
    model = sbmlgen.yule(volume="1mL", X=10_000, doubling="1h", growth="exponential")
    found = sbmlgen.fit(model, "fit", data=counts, free=["doubling", "X"], starts=2, seed=1, workers=1)
    gamma, x = starts(model.with_values({"volume": "2mL"}), "gamma", "X", rates="fit", runs=200)
    nearest = [np.abs(found.draws.doubling - math.log(2) / each).idxmin() for each in gamma]
    np.testing.assert_allclose(x, 2 * found.draws.X[nearest], atol=0.51)


@pytest.mark.suites
@pytest.mark.parametrize("method", ["ode", "ssa"])
def test_other_tools_draw_for_each_run(method):
    model = sbmlgen.yule(X="100+-20%", gamma="1+-10%")
    for path in ("script.py", "file.cps"):
        sbmlgen.export(model, path, method=method, runs=200, t_end=0.1, points=2, select=["X", "gamma"], seed=1)
    without_sbmlgen(Path("script.py").read_text())
    without_sbmlgen(RUN_IN_COPASI, Path("file.cps").resolve())
    for table in (pd.read_csv("script.csv").query("time == 0"), pd.read_csv("file.txt", sep="\t").dropna().iloc[::2]):
        x, gamma = table.iloc[:, -2], table.iloc[:, -1]
        assert stats.kstest(x, log_normal(100, 20).cdf).pvalue > LEAST_P and (x % 1 == 0).all() == (method == "ssa")
        assert stats.kstest(gamma, log_normal(1, 0.1).cdf).pvalue > LEAST_P


def test_a_varied_value_keeps_the_error_that_its_file_holds(caplog):
    sbmlgen.yule(X="100+-10%", gamma=0).write("m.xml")
    found = sbmlgen.threshold(sbmlgen.load("m.xml"), "X=100..300", 0.9, of="X >= 150", by=1, seed=1)
    assert found.threshold.low < 149.5 / log_normal(1, 0.1).ppf(0.1) < found.threshold.high < 190
    assert "as the file's own" in caplog.text


def test_a_matings_recipients_are_not_taken_for_a_resource():
    fit_folder("mated", {"R": "item", "delta": "mL/(item·h)"}, R=[10, 20], delta=[1e-9, 2e-9])
    sbmlgen.mating(volume="1mL", growth="exponential").write("mated/fitted.xml")
    model = sbmlgen.ab(volume="1mL", doubling="1h", resource="1e9/mL", half_saturation="1e7/mL", rates="mated")
    assert set(starts(model, "R", runs=5)[0]) == {1e9}


def test_draws_that_are_impossible_together_or_in_a_file():
    with pytest.raises(sbmlgen.InputError, match="impossible together"):
        sbmlgen.mating(T_to_R="0.45+-20%", T_to_D="0.45+-20%")
    sbmlgen.yule(X_to_Y=0.5, dilute=2, every=1).write("m.xml")
    chance, dilute = starts(
        sbmlgen.load("m.xml", changes={"X_to_Y": "0.9+-20%", "dilute": "1.2+-30%"}), "X_to_Y", "dilute"
    )
    assert 0.99 < chance.max() <= 1 <= dilute.min() < 1.01


def test_a_dose_whose_mean_time_is_that_of_a_transfer():
    protocol = Protocol("dosed", {"X": 0}, chemicals={"I": 0}, events=[Event(at="3+-10%", add={"I": 1000})])
    model = compose(protocol, Exponential(), dilute=10, every=3)
    runs = sbmlgen.simulate(model, method="ode", runs=20, seed=1, select=["I", "event_1_at_factor"])
    assert runs["I"][:, -1] == pytest.approx(np.where(runs["event_1_at_factor"][:, 0] < 1, 100, 1000))


def test_a_default_that_follows_an_uncertain_value_is_named(caplog):
    sbmlgen.yule(growth="chemostat", gamma="1+-20%")
    assert "flow follows gamma" in caplog.text
    rates = {"growth": "chemostat", "doubling_X": "30min+-20%", "doubling_Y": "31min"}
    with pytest.raises(sbmlgen.InputError, match="flow follows doubling_X .* Set it too"):
        sbmlgen.yule(**rates)
    assert sbmlgen.yule(**rates, flow="0.5/h").document.network.uncertain


def test_draws_survive_an_earlier_version_of_sbml():
    model = sbmlgen.yule(gamma="1+-10%")
    sbmlgen.export(model, "m.xml", level="L3V1")
    assert 'version="1"' in Path("m.xml").read_text()[:400]
    assert np.array_equal(starts(sbmlgen.load("m.xml"), "gamma", runs=5), starts(model, "gamma", runs=5))


def test_a_fitted_resource_is_that_of_the_fresh_medium_too():
    fit_folder("fit", {"R": "item"}, R=[2e9, 2e9])
    options = {"X": "1e6/mL", "doubling": "30min", "half_saturation": "3e8/mL", "flow": "0.3/h"}
    sbmlgen.yule(volume="2mL", **options).write("fit/fitted.xml")
    assert (
        sbmlgen.yule(volume="1mL", **options, rates="fit").sbml
        == sbmlgen.yule(volume="1mL", **options, resource="1e9/mL").sbml
    )


def test_fitted_weights_and_constants_of_laws_suit_another_volume_and_unit_of_time():
    def culture(volume, time_unit, scale):
        rates = {"delta": f"{scale}e-6mL/h", "K": f"{20 * scale}ug/mL"}
        reactions = [sbmlgen.Reaction("A ->", law="delta*[A]*[B]*I/(K + I)")]
        protocol = Protocol(
            "p", {"A": "1e6/mL", "B": "1e6/mL"}, reactions, rates, chemicals={"I": f"{10 * scale}ug/mL"}
        )
        return compose(protocol, Exponential(gamma="0/h"), volume=volume, time_unit=time_unit, horizon="3h")

    fitted = culture("200uL", "hour", 1)
    draws = {
        name: [fitted.document.network.start_values[name] * x for x in (1 - 1e-9, 1 + 1e-9)]
        for name in ("delta", "K", "I")
    }
    fit_folder("fit", {name: fitted.document.quantities[name].unit for name in draws}, **draws)
    fitted.write("fit/fitted.xml")
    runs = sbmlgen.simulate(culture("1mL", "minute", 7), method="ode", rates="fit", runs=2, select="[A]")
    assert runs.values[:, -1, 0] == pytest.approx(1e6 / math.e, rel=1e-5)


def test_a_varied_value_does_not_take_the_unit_of_its_error():
    model = sbmlgen.yule(volume="200uL", X="0.01OD+-0.001OD", growth="exponential")
    with pytest.raises(sbmlgen.InputError, match="must have a unit too"):
        sbmlgen.sweep(model, {"X": [1000, 2000]}, "s")


def test_a_lag_with_only_limits_gives_no_head_start(caplog):
    seen, hidden = Truth(), Truth(start=5e-4)
    table, layout = plate(1, 3, A=seen, B=hidden)
    table.to_csv("plate.csv", index=False)
    most = sbmlgen.growth("plate.csv", "plate", layout=layout, seed=1).strains["B"]["lag"]["high"]
    (lags,) = starts(sbmlgen.ab(delta="0/h", rates="plate"), "lag_B", runs=300)
    assert stats.kstest(lags, stats.uniform(0, most).cdf).pvalue > LEAST_P and "share one capacity" in caplog.text


@pytest.mark.suites
@pytest.mark.parametrize("method", ["ode", "ssa"])
def test_the_script_draws_a_shared_factor_once_and_other_exports_warn(method):
    model = sbmlgen.ab(total="1e4+-10%", mix=0.52, gamma="1+-10%", delta=0)
    options = {"runs": 40, "t_end": 0.01, "points": 2, "select": ["A", "B", "gamma"], "seed": 1}
    sbmlgen.export(model, "script.py", method=method, **options)
    without_sbmlgen(Path("script.py").read_text())
    _, _, a, b, gamma = pd.read_csv("script.csv").query("time == 0").to_numpy().T
    assert a / (a + b) == pytest.approx(0.52, abs=1e-4) and stats.pearsonr(a, gamma).pvalue > LEAST_P
    assert stats.kstest(a + b, log_normal(1e4, 1e3).cdf).pvalue > LEAST_P
    (warning,) = (each for each in sbmlgen.export(model, "m.xml", method=method) if "drawn anew" in each)
    assert "total_factor:" in warning


def test_a_fitted_option_of_another_growth_law_is_left_out():
    fit_folder("fit", {"gamma": "1/time", "capacity": "item"}, gamma=[1, 2], capacity=[100, 200])
    assert [*sbmlgen.yule(growth="exponential", rates="fit").document.network.uncertain.values()] == ["gamma"]


def test_a_sweep_makes_no_false_claim_about_what_matters(caplog):
    model, options = sbmlgen.yule(X=100, Y="100+-10%", lag="1+-0.1"), {"runs": 100, "seed": 1, "workers": 1}
    sbmlgen.sweep(model, {"lag": [0], "Y": ["100+-1%", "100+-20%"]}, "s", select="X", t_end=1, **options)
    assert "No uncertain value has an effect" in caplog.text and "has no effect" not in caplog.text
