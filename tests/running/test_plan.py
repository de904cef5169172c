"""Every command follows the one rule in docs/backends.md."""

import math
from pathlib import Path

import pandas as pd
import pytest
from faulty_backends import Broken
from helpers import cli, model_of

import sbmlgen
from sbmlgen.running.choices import Choices
from sbmlgen.running.plan import plan
from sbmlgen.running.recording import Recording

MOLAR = (
    "unit substance = mole; unit volume = litre; compartment c = 1; species P in c = 0; => P; {}*k*c; P => ; 0.1*P*c"
)
CONCENTRATION = "compartment c = 1; species S in c = 0.4; S => ; c*k*S; k = 1\n"
# A model, a condition that the rate equations meet by t = 10 where they are used, and the method.
MODELS = [
    (MOLAR.format(1e-9) + "; k = 1", "P > 5e-9", "ode"),
    (MOLAR.format(1e-3) + "; k = 1", "P > 5e-3", "ode"),
    ("=> P; 1e-9*k; P = 0; k = 1", "P > 5e-9", "ode"),
    (CONCENTRATION, "S < 0.1", "ode"),
    ("species S = 4; S' = -k*S; k = 1", "S < 2", "ode"),
    ("S => ; k*S; S = 4; k = 1; at time > 1: S = S/2; T' = S; T = 0", "S < 2", "ode"),
    ("S => ; k*S; S = 4; k = 1", "S < 2", "ssa"),
    ("=> S; 3*k; S = 0; k = 1", "S > 2", "ssa"),
]


@pytest.mark.parametrize(("text", "condition", "method"), MODELS)
def test_all_commands_read_the_amounts_alike(text, condition, method):
    model = model_of(text, 10)
    chance = sbmlgen.probability(model, condition, 10)
    search = sbmlgen.threshold(model, "k=0.001..2", 0.5, of=condition, by=10)
    swept = [
        sbmlgen.sweep(model, {"k": [1, 2]}, str(i), workers=1, **extra)
        for i, extra in enumerate([{}, {"of": condition, "by": 10}])
    ]
    assert sbmlgen.simulate(model).provenance.method == method and set(swept[0].method) == {method}
    asked = {chance.provenance.method, search.provenance.method, *swept[1].method}
    assert asked == {"ode" if method == "ode" else "cme"}
    assert swept[1].value[0] == pytest.approx(chance.probability.value) == pytest.approx(1, abs=1e-6)


def test_a_question_about_whole_particles_counts_them_however_rare():
    found = sbmlgen.probability(model_of("=> X; 1e-9; X = 0"), "X >= 1", 10)
    assert found.probability.value == pytest.approx(1e-8, rel=1e-5)


def test_consensus_follows_the_method_that_a_file_stores():
    sbmlgen.export("ab", "ab.omex", method="ode")
    assert sbmlgen.consensus("ab.omex", purity=0.99).provenance.method == "ode"
    assert sbmlgen.consensus("ab.omex", backend="builtin", runs=5).provenance.method == "ssa"


@pytest.mark.parametrize(
    ("events", "runs", "method"), [(4e7, 2, "tau"), (2e6, 10_000, "tau"), (2e6, 10, "ssa"), (4e3, 10**7, "ssa")]
)
def test_one_rule_decides_between_exact_runs_and_leaps(events, runs, method):
    model = sbmlgen.ab(A=events + 10, B=events, gamma=0, delta=1)
    for until in (None, "A == 0 || B == 0"):
        job = Recording(100, 2, until=until).job_for(model)
        assert plan(job, Choices(runs=runs), for_export=True).job.method == method


def test_run_and_consensus_choose_alike():
    model = sbmlgen.ab(A=4e7 + 1e5, B=4e7, gamma=0)
    assert (
        sbmlgen.simulate(model, runs=2).provenance.method == sbmlgen.consensus(model, runs=2).provenance.method == "tau"
    )


def test_one_fraction_makes_a_whole_sweep_use_the_rate_equations():
    table = sbmlgen.sweep(sbmlgen.load(CONCENTRATION), {"S": [1, 2, 2.5, 3, 4, 5, 6]}, "s", t_end=1, workers=1)
    assert table.value.tolist() == pytest.approx((table.S / math.e).tolist(), rel=1e-8)


class FailingSolver(Broken):
    abilities = {"ode": sbmlgen.Ability()}


def test_a_named_backend_is_never_swapped_when_it_fails():
    with pytest.raises(sbmlgen.SimulatorError, match="broken .ode. failed.*out of luck"):
        sbmlgen.simulate("ab", backend=FailingSolver("raise"), method="ode")


def test_a_backend_that_was_only_chosen_is_replaced_and_named(monkeypatch, caplog):
    from sbmlgen.engine import registry

    ours = (FailingSolver("raise"), *registry.all_backends())
    for module in ("sbmlgen.engine.registry", "sbmlgen.running.plan"):
        monkeypatch.setattr(f"{module}.all_backends", lambda: ours)
    assert sbmlgen.simulate("ab", method="ode").provenance.backend == "roadrunner"
    assert "roadrunner is used, because broken failed" in caplog.text


SWEEP = "sweep ab --vary A=5,6 --set B=4 --workers 1 -o s"
OWN_RATES = "--set doubling_A=20min --set doubling_B=25min --set delta=1/h"


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("run ab --method ode --runs 5 --seed 1", "--runs and --seed have no effect"),
        ("run ab --rtol 1e-6", "--rtol has no effect"),
        (
            "probability ab --set A=3 --set B=2 --of B==0 --by 1 --runs 50",
            "--runs has no effect, as the answer is exact",
        ),
        ("consensus ab --set A=3 --set B=2 --backend fsp --seed 1", "--seed has no effect"),
        (
            f"{SWEEP} --min-purity 0.99",
            "--min-purity does not apply to the measure consensus, and is ignored. Use --purity",
        ),
        (f"{SWEEP} --measure final --purity 0.99", "--purity does not apply"),
        (f"{SWEEP} --of B==0 --by 1 --t-end 3", "--t-end does not apply"),
        (f"{SWEEP} --method ode --runs 7", "--runs has no effect"),
        (
            f"sweep ab {OWN_RATES} --vary doubling=20min,30min --runs 5 --workers 1 -o s",
            "Varying doubling has no effect",
        ),
        (f"run ab {OWN_RATES} --set doubling=20min", "doubling has no effect"),
        ("run spare.ant --set spare=2", "Changing spare has no effect"),
        ("threshold spare.ant --vary spare=1..2 --success 0.5 --of X<1 --by 1", "Varying spare has no effect"),
        ("threshold ab --set B=3 --set A=5 --vary A=3..9 --success 0.9", "both set and varied"),
    ],
)
def test_an_option_without_effect_is_reported_once(command, said):
    Path("spare.ant").write_text("X => ; X; X = 2; spare = 1")
    assert cli(*command.split(), status=(0, 4)).stderr.count(said) == 1


@pytest.mark.parametrize(
    "command",
    [
        "run ab --runs 5 --seed 1",
        "run spare.ant --set spare=2 --select spare",
        "threshold spare.ant --vary spare=0.5..3 --success 0.5 --of X<spare --by 1",
        "probability conjugation --of Y_0>1e6 --by 1 --runs 5 --seed 1",
        f"{SWEEP} --purity 0.9 --runs 5 --seed 1",
        "sweep yule --vary X=1,2 --method ode --workers 1 -o s",
    ],
)
def test_an_option_with_an_effect_is_not_reported(command):
    Path("spare.ant").write_text("X => ; X; X = 2; spare = 1")
    said = cli(*command.split(), status=(0, 4)).stderr
    assert "no effect" not in said and "does not apply" not in said


def test_a_sweep_measures_what_the_questions_answer():
    cli(*SWEEP.split(), "--purity", "0.75", "--backend", "fsp")
    table = pd.read_csv("s/results.csv").query("quantity == 'p_A'")
    wanted = [sbmlgen.consensus(sbmlgen.ab(A=a, B=4), backend="fsp", purity=0.75).p_A.value for a in (5, 6)]
    assert table.value.tolist() == pytest.approx(wanted)
    assert abs(wanted[0] - sbmlgen.consensus(sbmlgen.ab(A=5, B=4), backend="fsp").p_A) > 1e-3
    table = sbmlgen.sweep(sbmlgen.yule(X=1, Y=0), {"gamma": [1, 2]}, "t", of="X >= 2", by=0.5, workers=1)
    assert table.value.tolist() == pytest.approx([1 - math.exp(-0.5), 1 - math.exp(-1)], rel=1e-5)


def test_a_model_may_be_complete_only_with_the_varied_value():
    culture = "ab --set volume=1nL --set doubling=32min --set capacity=2e8/mL --runs 20 --seed 1"
    cli("sweep", *culture.split(), "--vary", "delta=1e-7mL/h,1e-6mL/h", "-o", "s", "--workers", 1)
    table = pd.read_csv("s/results.csv").query("quantity == 'mean_time'")
    assert table.value.iloc[0] > 3 * table.value.iloc[1] > 0
    search = "--vary delta=1e-9mL/h..1e-5mL/h --success 0.5 --of B==0 --by 1h --method ssa"
    assert "for delta ≥" in cli("threshold", *culture.split(), *search.split()).stdout


def test_a_sweep_in_which_every_point_failed_leaves_its_folder_usable():
    Path("m.ant").write_text(CONCENTRATION)
    command = ["sweep", "m.ant", "--vary", "k=1,2", "--t-end", 1, "-o", "s", "--workers", 1]
    cli(*command, "--method", "ssa", status=2)
    cli(*command)
    assert pd.read_csv("s/results.csv").value.tolist() == pytest.approx([0.4 / math.e, 0.4 / math.e**2])


@pytest.mark.parametrize(
    ("text", "condition", "by", "wanted"),
    [
        ("P = 0; Q = 0; => P; 1; => Q; 1", "P > 0.2*(P + Q) && P + Q >= 1", 1e-2, -math.expm1(-1e-2)),
        ("compartment c = 0.01; substanceOnly species P in c = 0; => P; 1", "[P] > 20", 1, -math.expm1(-1)),
        ("P = 0; => P; 1e-9; species F = 0; at P > 5e-9: F = 1", "F >= 1", 10, 1),
        ("P = 0; => P; 1e-9", "P > 5e-10*time && time > 1", 10, 1),
        ("P = 0; => P; 1e-9", "1e9*P > 5", 10, 1),
        ("P = 0; => P; 1e-9", "P > 0.5", 10, 1e-8),
    ],
)
def test_amounts_that_start_at_zero_are_judged_by_how_far_they_get(text, condition, by, wanted):
    assert sbmlgen.probability(model_of(text), condition, by).probability.value == pytest.approx(wanted, rel=1e-4)


def test_a_control_at_which_nothing_happens_does_not_decide_the_method():
    table = sbmlgen.sweep(model_of("P = 0; k = 1e-9; => P; k", 10), {"k": [0, 1e-9, 2e-9]}, "s", workers=1)
    assert table.value.tolist() == pytest.approx([0, 1e-8, 2e-8], rel=1e-6, abs=0)


@pytest.mark.parametrize(("start", "method"), [("normal(100, 10)", "ode"), ("floor(normal(100, 10))", "ssa")])
def test_a_random_start_is_a_count_only_if_every_draw_is(start, method):
    assert sbmlgen.simulate(model_of(f"X => ; X; X = {start}"), runs=3).provenance.method == method


def test_a_parameter_that_sets_an_amount_is_varied_like_one():
    table = sbmlgen.sweep(model_of("X = a/2; a = 10; X => ; X"), {"a": [10, 12, 13, 14, 16, 18]}, "s", workers=1)
    assert table.value.tolist() == pytest.approx((table.a / 2 / math.e).tolist())
    found = sbmlgen.threshold(model_of("X = n; n = 10; X => ; X"), "n=1..9", 0.1, of="X < 0.5", by=1)
    assert found.threshold.value == math.floor(math.log(0.1) / math.log(1 - 1 / math.e))


def test_a_key_with_an_effect_at_one_point_is_not_reported(caplog):
    sbmlgen.sweep(model_of("X => ; X; X = piecewise(5, k == 3, 1); k = 1"), {"k": "1..6"}, "s", runs=2, workers=1)
    sbmlgen.sweep("nand", {"error": [0.1, 0.101, 0.102], "n": [100, 1000, 10]}, "t", runs=2, workers=1)
    assert "no effect" not in caplog.text


@pytest.mark.suites
@pytest.mark.parametrize(
    ("text", "loading", "question", "right"),
    [
        ("X => Y; X; X = floor(1000*f); f = 0.5; Y = 0", {}, ("f=0..1", "Y >= 100", 5, "cme"), 0.102),
        ("X => ; X; X = 0.3", {"changes": {"dividing": "X", "gamma": 2}}, ("X=0..5", "X >= 1", 1, "ode"), 1 / math.e),
        ("=> P; 2^n; P = 0; n = 2", {"particles_per_unit": 100}, ("n=1..4", "P >= 700", 1, "ode"), math.log2(7)),
    ],
)
def test_a_search_between_whole_ends_takes_fractions_unless_they_are_no_counts(text, loading, question, right):
    vary, of, by, method = question
    found = sbmlgen.threshold(sbmlgen.load(text + "\n", **loading), vary, 0.9, of=of, by=by, method=method)
    assert found.threshold.value == pytest.approx(right, rel=1e-4)


def test_a_range_is_rounded_only_for_counts():
    model = sbmlgen.load("X => ; n*X; X = 1; n = 1\n", particles_per_unit=1000)
    table = sbmlgen.sweep(model, {"X": "lin:0:1:3", "n": "lin:1:2:3"}, "s", t_end=1, runs=2, workers=1)
    assert (sorted(set(table.X)), sorted(set(table.n))) == ([0, 0.5, 1], [1, 1.5, 2])


def test_a_density_is_set_in_the_volume_that_is_set_with_it():
    sbmlgen.yule(volume="200uL", X="1e3/mL", growth="exponential").write("m.xml")
    changes = {"X": "1e6/mL", "Y": "0.1OD", "culture": "400uL", "cells_per_od": 4e8}
    assert sbmlgen.load("m.xml", changes=changes).document.network.variables == {"X": 4e5, "Y": 1.6e7}


def test_each_schedule_of_transfers_is_followed_to_its_own_end():
    model = sbmlgen.yule(X=1, Y=0, dilute=10, every=1)
    table = sbmlgen.sweep(model, {"every": [1, 3]}, "s", measure="final", species=["X"], method="ode", workers=1)
    assert table.value.tolist() == pytest.approx([math.exp(2) / 10, math.exp(6) / 10])
    race = sbmlgen.yule(X=100, Y=100, gamma_X=2, dilute=10, every=1)
    found = sbmlgen.threshold(race, "transfers=1..9", 0.5, purity=0.99, method="ode")
    assert found.threshold == 4 and "after the last transfer" in found.summary


def test_a_varied_value_can_give_the_time_its_unit():
    table = sbmlgen.sweep("yule", {"doubling": "20min,30min"}, "s", t_end="1h", species=["X"], method="ode", workers=1)
    assert (table.value / sbmlgen.yule().document.network.variables["X"]).tolist() == pytest.approx([8, 4])


@pytest.mark.parametrize(
    "command",
    [
        "run ab --set growth=resource --set k=0.001 --set gamma=5 --method ode",
        "compare ab --method ode --backend roadrunner --backend copasi --seed 3",
        "truth y=a&b --method ode --seed 3",
    ],
)
def test_other_options_without_an_effect_are_reported(command):
    assert "no effect" in cli(*command.split(), status=[0, 1]).stderr


@pytest.mark.parametrize(
    ("text", "scale", "vary", "of", "right"),
    [
        ("X => ; X; X = 100*f; f = 0.5", None, "f=0..1", "X <= 10", 0.28),  # binomial tails of 0.538 and 0.481
        ("X => Y; X; X = 1; Y = 0", 10, "X=0..10", "Y >= 7", 1.1),  # 0.466 and 0.621
        ("X => ; 0*X; X = 0; d = 1; at time >= 0.5: X = X + d", None, "d=1..20", "X >= 5", 5),
        ("X' = a; X = 0; a = 1", None, "a=0..5", "X > 1", 1),
        ("X => ; k*X; X = 0.5; k = 1", None, "k=0..1e10", "X < 0.25", math.log(2)),
    ],
)
def test_a_search_takes_the_steps_that_keep_the_counts_whole(text, scale, vary, of, right):
    found = sbmlgen.threshold(sbmlgen.load(text + "\n", particles_per_unit=scale), vary, 0.5, of=of, by=1)
    assert found.threshold.value == pytest.approx(right, rel=1e-5)


def test_a_fractional_dose_means_the_rate_equations():
    assert sbmlgen.simulate(model_of("X => ; X; X = 0; at time >= 0.5: X = X + 0.5")).provenance.method == "ode"


def test_a_concentration_that_was_set_holds_in_every_varied_volume():
    text = "unit substance = 1e-3 mole; unit volume = litre\ncompartment c = 1; species S in c = 1; S => ; c*S"
    table = sbmlgen.sweep(
        sbmlgen.load(text, changes={"S": "5mM"}), {"c": [1, 4]}, "s", select="[S]", t_end=1, workers=1
    )
    assert table.value.tolist() == pytest.approx([5 / math.e] * 2)


def test_a_sweep_that_differs_only_at_its_varied_values_is_not_resumed():
    def sweep(start):
        model = sbmlgen.yule(X=start, volume="1uL", growth="exponential")
        return sbmlgen.sweep(model, {"volume": "1uL,2uL"}, "s", method="ode", t_end=1, workers=1)

    sweep("1e5/mL")
    with pytest.raises(sbmlgen.InputError, match="a different sweep"):
        sweep(100)


def test_a_point_that_timed_out_is_tried_again():
    model, options = model_of("=> X; v; X => ; X; v = 1; X = 1", 10), {"method": "ssa", "runs": 64, "workers": 1}
    assert sbmlgen.sweep(model, {"v": [1, 1e5]}, "s", timeout=0.05, **options).error.any()
    table = sbmlgen.sweep(model, {"v": [1, 1e5]}, "s", **options)
    assert not table.error.any() and table.v.tolist() == [1, 1e5]


@pytest.mark.parametrize(
    ("text", "vary", "of", "right"),
    [
        (CONCENTRATION, "S=0..8", "S < 0.1", 0.1 * math.e),
        ("X = 0; => X; v; X => ; X; v = 1e-9", "v=1e-10..1", "X > 5e-9", 5e-9 / (1 - 1 / math.e)),
    ],
)
def test_whole_ends_of_a_range_do_not_turn_a_concentration_into_a_count(text, vary, of, right):
    found = sbmlgen.threshold(model_of(text), vary=vary, success=0.5, of=of, by=1)
    assert found.threshold == pytest.approx(right, rel=1e-3)


def test_a_fraction_that_takes_two_varied_values_makes_a_sweep_use_the_rate_equations():
    model = model_of("S = a*b; a = 2; b = 2; S => ; S")
    table = sbmlgen.sweep(model, {"a": [2, 3, 4], "b": [2, 1.5, 4]}, "out", t_end=1, workers=1)
    assert table.value.tolist() == pytest.approx((table.a * table.b / math.e).tolist())


def test_consensus_by_the_rate_equations_advises_a_purity():
    assert "--purity 0.99" in cli("consensus", "ab", "--method", "ode", status=2).stderr


def test_a_varied_doubling_time_is_said_to_replace_the_rate_that_is_set():
    words = "sweep ab --set gamma=2 --vary doubling=1 --method ode --measure final -o out --workers 1"
    assert "Varying doubling replaces gamma" in cli(*words.split()).stderr
