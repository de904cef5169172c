"""A culture means what it says, whatever its units and whatever happens at one time."""

import math
from pathlib import Path

import pytest
import random_protocols
import typed_quantities
from helpers import RUN_IN_COPASI, assert_mean, seeds, without_sbmlgen

import sbmlgen
from sbmlgen import Event, Exponential, Protocol, Reaction, compose

STILL = Exponential(gamma="0/h")


def final(model, name, t_end=None, **options):
    return sbmlgen.simulate(model, t_end=t_end, **{"method": "ode"} | options)[name][:, -1]


@pytest.mark.parametrize("some", seeds(12, 50), ids=str)
def test_random_protocols(some):
    for seed in some:
        random_protocols.check(seed)


@pytest.mark.parametrize("some", seeds(150, 500), ids=str)
def test_random_quantities(some):
    for seed in some:
        typed_quantities.check(seed)


def dosed(*events, **options):
    protocol = Protocol("dose", {"X": 1000}, chemicals={"I": 1000}, events=events)
    return compose(protocol, STILL, dilute=10, every="8h", transfers=1, **options)


AT_A_TRANSFER = {
    "at": [Event(at="8h", add={"I": 4000}), Event(at="480min", add={"I": 1000})],
    "when": [Event(when="time >= 8h", set={"I": 100}), Event(at="8h", add={"I": 5000})],
    "set off": [Event(when="X < 500", add={"I": 1000}), Event(at="8h", add={"I": 4000})],
}


@pytest.mark.parametrize("case", AT_A_TRANSFER)
def test_doses_at_a_transfer_come_after_it_on_every_backend_and_in_every_file(case):
    model = dosed(*AT_A_TRANSFER[case])
    assert_mean(final(model, "I", method="ssa", runs=50, seed=1), 5100)
    for backend in ("roadrunner", "copasi", "bngsim"):
        assert final(model, "I", backend=backend) == pytest.approx(5100)
    assert final(dosed(*AT_A_TRANSFER[case], level="L2V4"), "I") == pytest.approx(5100)
    model.write("m.xml")
    plain = "import roadrunner; r = roadrunner.RoadRunner('m.xml'); r.simulate(0, 9); print(r['I'])"
    assert float(without_sbmlgen(plain)) == pytest.approx(5100)
    sbmlgen.export(model, "m.cps", method="ode")
    without_sbmlgen(RUN_IN_COPASI, "m.cps")
    header, *_, last = (line.split("\t") for line in Path("m.txt").read_text().strip().splitlines())
    assert float(last[header.index("I.ParticleNumber")]) == pytest.approx(5100)


def test_events_that_cannot_clash_are_written_as_they_are():
    events = Event(at="2h", add={"I": 1}), Event(when="X > 50", add={"I": 2}), Event(when="X < 5", set={"I": 0})
    assert "priority" not in dosed(*events).sbml


def test_an_event_of_a_file_comes_after_the_transfer_too():
    changes = {"dividing": "X", "gamma": 0, "dilute": 10, "every": 8}
    model = sbmlgen.load("species X = 1000, I = 1000\nat time >= 8: I = I + 5000", changes=changes)
    assert [final(model, name)[0] for name in ("X", "I")] == pytest.approx([100, 5100])


@pytest.mark.parametrize("volume", ["10uL", "50mL"])
@pytest.mark.parametrize("share", ["[I]/(K + [I])", "I/(K + I)", "[I]/(5nM + [I])", "1/(1 + K/[I])", "[I]/(2*[I])"])
def test_a_concentration_beside_a_constant_is_right_in_any_volume(volume, share):
    reactions, rates = [Reaction("Off -> On", law=f"v*Off*{share}")], {"v": "1/h", "K": "5nM"}
    protocol = Protocol("induce", {"Off": 1000, "On": 0}, reactions, rates, chemicals={"I": "5nM"})
    model = compose(protocol, STILL, volume=volume, horizon="1h")
    assert final(model, "On") == pytest.approx(-1000 * math.expm1(-0.5))


@pytest.mark.parametrize(
    "condition", ["[X] > 3.2e8/mL", "X.OD > 0.4OD", "[X] > 0.4OD", "X.OD > 3.2×10^8 cells/mL", "[X] > 0.32e-4*capacity"]
)
def test_a_density_in_a_condition(condition):
    model = sbmlgen.yule(volume="1uL", X="0.1OD", Y=0, doubling="1h", capacity="1e13/mL")
    assert sbmlgen.simulate(model, method="ode", t_end=3, until=condition).stop_times[0] == pytest.approx(2, 1e-4)


@pytest.mark.parametrize(
    "condition",
    ["X > 2h", "time > 1e8/mL", "[I] > K", "X > 1/2 OD", "[X] + I + 1 > 2", "[X] > 10*I", "X.OD > 0.05OD + 0.2"],
)
def test_a_condition_whose_units_are_unclear_is_refused(condition):
    protocol = Protocol("p", {"X": 1}, [Reaction("-> X", law="I/K")], {"K": "5nM"}, chemicals={"I": "1nM"})
    with pytest.raises(sbmlgen.InputError):
        sbmlgen.simulate(compose(protocol, STILL, volume="2nL"), method="ode", until=condition)


def test_an_event_sets_the_growth_rate_and_a_clash_of_names_is_reported(caplog):
    lag = [Event(at=1, set={"gamma": 1})]
    assert final(compose(Protocol("lag", {"A": 10}, events=lag), Exponential(gamma=0)), "A", 2) == pytest.approx(
        10 * math.e
    )
    faster = Protocol("lag", {"A": 10}, events=[Event(at="1h", set={"doubling": "30min"})])
    assert final(compose(faster, STILL), "A", 2) == pytest.approx(40)
    with pytest.raises(sbmlgen.InputError, match="remove gamma from rates"):
        compose(Protocol("lag", {"A": 10}, rates={"gamma": 0}, events=lag), Exponential(gamma=1))
    compose(Protocol("p", {"A": 10}, [Reaction("A ->", "gamma")], {"gamma": 0}), Exponential(gamma=1))
    assert "called gamma_" in caplog.text


def test_all_that_is_dissolved_washes_out_and_is_diluted():
    text = "X => X + T; 2*X*(I > -1)\nspecies I = 8, P = 0.5, $H = 3; P' = 1; X = 100; T = 0"
    chemostat = sbmlgen.load(text, changes={"dividing": "X", "growth": "chemostat", "flow": 0.5, "resource": 1000})
    assert [final(chemostat, name, 100)[0] for name in "TIPH"] == pytest.approx([2000, 0, 2, 3], abs=1e-6)
    passaged = sbmlgen.load(text, changes={"dividing": "X", "dilute": 4, "every": 1})
    assert [final(passaged, name)[0] for name in "IPH"] == pytest.approx([2, 1.375, 3])


@pytest.mark.parametrize(
    ("change", "right"),
    [
        ({"A": "10**6"}, 1e6),
        ({"A": "10**9/mL"}, 1e9),
        ({"A": "0.05 OD 600"}, 4e7),
        ({"A": "OD 600"}, None),
        ({"A": "5M"}, None),
    ],
)
def test_typed_counts(change, right):
    if right is None:
        with pytest.raises(sbmlgen.InputError):
            sbmlgen.ab(volume="1mL", delta=0, **change)
    else:
        assert sbmlgen.ab(volume="1mL", delta=0, **change).document.network.variables["A"] == right


def test_typed_times():
    model = sbmlgen.yule(doubling="1h")
    assert sbmlgen.simulate(model, t_end="2h 30min").times[-1] == 2.5
    with pytest.raises(sbmlgen.InputError, match="a time such as"):
        sbmlgen.simulate(model, t_end="2h 30")


@pytest.mark.parametrize(
    "condition", ["log10([A]) > 8", "[A]/(0.125OD) > 1", "A.OD/(1e8/mL) > 1", "2*[A] > 0.25OD", "ln([A]/K) > 0"]
)
def test_a_density_within_a_function_or_a_ratio(condition):
    protocol = Protocol(
        "p", {"A": "1e6/mL"}, rates={"K": "0.125OD"}, chemicals={"F": 0}, events=[Event(when=condition, add={"F": 1})]
    )
    model = compose(protocol, Exponential(gamma="1/h"), volume="1uL")
    assert sbmlgen.simulate(model, method="ode", times=[4.6, 4.61])["F"][0].tolist() == [0, 1]
    if "K" not in condition:
        assert sbmlgen.probability(model, condition, 9, method="ode").quantile(0.5) == pytest.approx(math.log(100))


@pytest.mark.parametrize(
    ("law", "per_millilitre"),
    [
        ("w*[I]/(K + [I])", 4e7),
        ("v*A*(1 - [A]/C)", 7.2e7),
        ("v*[A]*exp(-[I]/K)", 8e7 / math.e),
        ("d*[A]*[A]/2", 3.2e6),
        ("2*v*[A]", 1.6e8),
        ("v*[A]*(1 - [A]/8e8)", 7.2e7),
        ("v*[A]*2^(-[I]/K)", 4e7),
        ("(1e8/mL/h)*A.OD", 1e7),
        ("v*max(0, [A] - 4e7/mL)", 4e7),
        ("w*0.0005*[I]/(K + [I])", 2e4),
        ("w*A.OD/(0.1 + A.OD)", 4e7),
        ("v*A*A.OD", 8e6),
        ("v*A*log10([A])", 8e7 * math.log10(8e7)),
        ("d*[A]*A*K/(K + I)", 3.2e6),
    ],
)
def test_a_law_with_densities_is_in_proportion_to_the_volume(law, per_millilitre, caplog):
    rates = {"v": "1/h", "w": "0.1OD/h", "K": "5nM", "C": "1OD", "d": "1e-9mL/h"}
    protocol = Protocol("p", {"A": "0.1OD"}, [Reaction("-> P", law=law)], rates, chemicals={"P": 0, "I": "5nM"})
    assert final(compose(protocol, STILL, volume="1uL"), "P", 1) == pytest.approx(per_millilitre / 1000)
    assert "unclear" not in caplog.text


@pytest.mark.parametrize("backend", ["roadrunner", "copasi", "bngsim"])
@pytest.mark.parametrize(
    ("events", "right"),
    [
        ([Event(when="I < 500", set={"k": 1}), Event(at="8h", add={"I": 900})], (1, 1000)),
        ([Event(when="time > 8h", add={"I": 500}), Event(at="8h", set={"I": 7})], (0, 7)),
        ([Event(when="time >= 8h && X > 500", set={"k": 1})], (0, 100)),
    ],
)
def test_a_condition_has_its_turn_among_the_events_of_one_time(events, right, backend):
    protocol = Protocol("p", {"X": 1000}, rates={"k": 0}, chemicals={"I": 1000}, events=events)
    runs = sbmlgen.simulate(
        compose(protocol, STILL, dilute=10, every="8h"), method="ode", backend=backend, select=["k", "I"]
    )
    assert runs.values[0, -1] == pytest.approx(right)


@pytest.mark.parametrize("value", ["2nM", "30min", 2])
def test_an_event_cannot_change_the_dimension_of_a_rate(value):
    protocol = Protocol(
        "p", {"A": 1}, [Reaction("A ->", law="v*A")], {"v": "1/min"}, events=[Event(at="1h", set={"v": value})]
    )
    with pytest.raises(sbmlgen.InputError, match="starts as 1/min"):
        compose(protocol, STILL, volume="1uL")


def test_a_dose_by_a_files_own_clock_is_not_lost_at_a_transfer():
    changes = {"dividing": "X", "gamma": 0, "dilute": 10, "every": 2}
    model = sbmlgen.load("species X = 1000, I = 1000\nc = 0; c' = 1; at c >= 2: I = I + 500", changes=changes)
    assert final(model, "I") == pytest.approx(600)


@pytest.mark.parametrize("how", [{"method": "ssa", "runs": 20, "seed": 1}, {}, {"backend": "copasi"}], ids=str)
@pytest.mark.parametrize(
    ("events", "right"),
    [
        ("p = 0; at time >= 2.1: p = 1; at p > 0.5: T = T + 5000", 5100),
        ("at time >= 2.1: T = T + 5000; at T < 500: T = T + 7", 5107),
        ("at time == 2.1: T = T + 5000", 5100),
        ("S = 0; at time >= 2.1: T = 0; at time >= 2.1: S = T; at time >= 2.5: T = S", 100),
        ("d = 0.7; at time >= 3*d: T = T + 5000", 5100),
        ("at time >= 2.1 && X > 50: T = T + 5000", 100),
    ],
)
def test_a_files_events_all_come_after_the_transfer(events, right, how):
    model = sbmlgen.load(
        f"species X = 100, T = 1000\n{events}", changes={"dividing": "X", "gamma": 0, "dilute": 10, "every": 2.1}
    )
    assert_mean([*final(model, "T", 3, points=2, **how)] * (1 if "runs" in how else 2), right)


def test_a_selected_formula_reads_units_as_a_condition_does():
    model = sbmlgen.yule(volume="10uL", X="0.1OD", Y=0, capacity="1OD", doubling="1h")
    selected = ["a=[X]/capacity", "b=X.OD/capacity", "c=[X]/(8e7/mL + [X])", "d=log10([X])", "e=[X]/X.OD"]
    start = sbmlgen.simulate(model, method="ode", select=selected).values[0, 0]
    assert start == pytest.approx([0.1, 0.1, 0.5, math.log10(8e7), 8e8])


def test_concentrations_in_a_file_are_compared_as_they_are():
    model = sbmlgen.load("compartment c = 2, d = 5; species A in c = 3, B in d = 4\nA => ; 0")
    selected = ["a=ln([A]/[B])", "b=[A]*[B] - [A]", "c=[A] + B", "d=piecewise(1, [A]^2 > 2*[B], 0)"]
    assert sbmlgen.simulate(model, method="ode", select=selected).values[0, 0] == pytest.approx(
        [math.log(0.75), 9, 23, 1]
    )


def test_a_parameter_that_no_law_reads_keeps_its_value_in_any_volume():
    protocol = Protocol("p", {"A": "1e6/mL"}, rates={"flag": 1, "limit": "1e8/mL"})
    start = sbmlgen.simulate(compose(protocol, STILL, volume="200uL"), method="ode", select=["flag", "limit"])
    assert start.values[0, 0].tolist() == [1, 2e7]
