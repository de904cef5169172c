"""Events and piecewise laws mean the same on every backend."""

import math
from pathlib import Path

import event_systems
import pytest
from helpers import RUN_IN_COPASI, assert_mean, edited, model_of, without_sbmlgen

import sbmlgen
from sbmlgen.engine.job import Job
from sbmlgen.sbml.library import libsbml
from sbmlgen_backends.roadrunner.pauses import pauses_per_interval

EXACT = ("builtin", "roadrunner", "copasi")
SOLVERS = ("roadrunner", "copasi")
WITH_EVENTS = [*((backend, "ssa") for backend in EXACT), *((backend, "ode") for backend in SOLVERS)]


def run(model, backend, method, runs=4):
    runs = runs if method == "ssa" else 1
    return sbmlgen.simulate(model, backend=backend, method=method, runs=runs, points=2, seed=1, workers=1, timeout=90)


def check_random_system(seed):
    events = event_systems.random_events(seed)
    model = model_of(event_systems.antimony_of(events), event_systems.T_END)
    for backend, method in WITH_EVENTS:
        runs = run(model, backend, method)
        for name, wanted in event_systems.outcome(events, method).items():
            assert runs[name][:, -1] == pytest.approx(int(wanted)), f"{backend} {method}: {name}"


@pytest.mark.parametrize("seed", [*range(5), 235, 247, 327])  # the last three need COPASI's triggers latched
def test_random_event_systems(seed):
    check_random_system(seed)


@pytest.mark.verify
@pytest.mark.parametrize("seed", range(700))
def test_more_random_event_systems(seed):
    check_random_system(seed)


DECAY = "A => ; A; A = 5; species N = 0; p = 0; "
ON_ANY_BACKEND = {
    "listed order": ("E: at A <= 0.5: N = 1; F: at A <= 0.5: N = 2", 2),
    "no priority comes last": ("E: at A <= 0.5: N = 1; F: at A <= 0.5, priority = -1: N = 2", 1),
    "a chain keeps the listed order": ("at A <= 0.5: p = 1; at A <= 0.5: N = 2; at p > 0.5: N = 3", 3),
    "one event sets off two": (
        "at time >= 5: p = 1; at p > 0: N = N + 1; at p >= 1, fromTrigger = false: N = N + 1",
        2,
    ),
    "set exactly onto a threshold": ("at time >= 5: p = 9; at time >= 6: p = 1; at p <= 1: N = 1", 1),
    "a rule is up to date": ("R := piecewise(7, p > 0, 1); at A <= 2.5: p = 1; at p > 0: N = R", 7),
    "a condition shared with a law": ("=> C; piecewise(1, A < 0.5, 0); C = 0; at A < 0.5: N = 1", 1),
    "two laws switch at once": (
        "=> C; piecewise(1, p > 0, 0) + piecewise(1, p > 0.5, 0); C = 0; at time >= 5: p = 1, N = 1",
        1,
    ),
    "a floor of zero": ("=> C; floor(p); C = 0; at time >= 40: p = 1, N = 1", 1),
    "a guarded rule in a trigger": ("R := piecewise(1/A, A > 0, 0); at R > 0.9: N = 1", 1),
    "time through a rule": ("T := time; at T >= 5: N = 1; at T > 60: N = 2", 1),
    "time on another scale": ("f = 2; at time/f >= 20: N = 1; at f*time > 120: N = 2", 1),
}


@pytest.mark.parametrize("case", ON_ANY_BACKEND)
@pytest.mark.parametrize(("backend", "method"), WITH_EVENTS)
def test_events(backend, method, case):
    events, wanted = ON_ANY_BACKEND[case]
    assert run(model_of(DECAY + events, 60), backend, method)["N"][:, -1] == pytest.approx(wanted)


@pytest.mark.parametrize("backend", EXACT)
def test_rounding_does_not_move_a_threshold(backend):
    concentration = "compartment V = 0.7; species A in V; A => ; A; A = 40; species N = 0; at A <= 30: N = A*V"
    assert run(model_of(concentration, 60), backend, "ssa")["N"][:, -1] == pytest.approx(21)
    assert run(model_of(DECAY + "at 0.1*A <= 0.3: N = A", 60), backend, "ssa")["N"][:, -1] == pytest.approx(3)
    assert (run(model_of("A => ; piecewise(A, 0.1*A > 0.3, 0); A = 9", 60), backend, "ssa")["A"][:, -1] == 3).all()
    assert (run(model_of(concentration + "; R := ceil(21/V + 0*A)"), backend, "ssa")["R"] == 30).all()
    stopped = sbmlgen.simulate(model_of(DECAY, 60), backend=backend, until="0.1*A <= 0.3", seed=1)
    assert stopped["A"][0, -1] == 3


@pytest.mark.parametrize("backend", EXACT)
@pytest.mark.parametrize("events", ["at time > 0.2: A = A/2; at time > 0.3: A = 2*A", "at time > 0.2: A = A - 8"])
def test_an_event_must_assign_a_count(backend, events):
    with pytest.raises(sbmlgen.Refusal, match="not a whole count"):
        run(model_of(f"A => ; 0*A; A = 7; {events}"), backend, "ssa")


@pytest.mark.parametrize("backend", EXACT)
def test_a_law_follows_the_event_that_switches_it(backend):
    model = model_of("=> C; piecewise(2, p >= 1, 0); C = 0; p = 0; at time >= 5: p = 1", 10)
    assert_mean(run(model, backend, "ssa", runs=200)["C"][:, -1], 10)


@pytest.mark.parametrize("backend", EXACT)
def test_a_rule_follows_time_after_the_last_reaction(backend):
    model = model_of(DECAY + "R := piecewise(1, time > 50, 0); at A < 1: N = 3", 60)
    assert (run(model, backend, "ssa")["R"][:, -1] == 1).all()


@pytest.mark.parametrize("backend", EXACT)
def test_a_share_that_starts_as_zero_over_zero(backend):
    start = "=> A; 5; => B; 0.5; A = 0; B = 0; species N = 0; "
    guarded = model_of(start + "at A + B > 0 && A/(A + B) > 0.5: N = 1", 20)
    assert (run(guarded, backend, "ssa", runs=50)["N"][:, -1] == 1).all()
    plain = model_of(start + "E: at A/(A + B) > 0.5: N = 1", 20)
    if backend != "copasi":
        assert (run(plain, backend, "ssa", runs=50)["N"][:, -1] == 1).all()
    else:
        with pytest.raises(sbmlgen.Refusal, match="E compares a value that starts as 0/0.*that can: builtin"):
            run(plain, backend, "ssa")


def test_a_trigger_may_read_a_rate():
    model = model_of("=> A; 1 - time; A = 0; species N = 0; at rateOf(A) < 0.5: N = time")
    assert run(model, "roadrunner", "ode")["N"][0, -1] == pytest.approx(0.5)


def test_a_runaway_forecast_adds_no_pauses():
    job = Job(
        model_of("A => ; piecewise(5/A, A > 0, 0); => B; piecewise(1/A, A > 0, 0); A = 3; B = 0").document,
        "ssa",
        20,
        3,
    )
    assert pauses_per_interval(job) < 10


@pytest.mark.suites
@pytest.mark.parametrize("method", ["ssa", "ode"])
def test_a_copasi_file_keeps_simultaneous_events_and_loads_back(method):
    model = model_of(
        DECAY
        + "=> C; piecewise(1, time < 1, 0)*0; C = 0; " * (method == "ode")
        + "at time >= 1: N = N + 1; at time >= 1: N = N + 2; at A > 9: N = 0",
        2,
    )
    sbmlgen.export(model, "m.cps", method=method, points=3, seed=1)
    without_sbmlgen(RUN_IN_COPASI, "m.cps")
    header, *_, last = (line.split("\t") for line in Path("m.txt").read_text().strip().splitlines())
    assert float(last[header.index("N.ParticleNumber")]) == 2
    assert run(sbmlgen.load("m.cps"), "roadrunner", method)["N"][0, -1] == 2


@pytest.mark.suites
def test_a_copasi_file_is_read_with_its_priorities():
    model = model_of(DECAY + "at A < 1, priority = 1: N = 1; at A < 1, priority = 2 + p: N = 2", 60)
    Path("m.xml").write_text(model.sbml)
    without_sbmlgen("import basico; basico.load_model('m.xml'); basico.save_model('m.cps')")
    runs = sbmlgen.simulate("m.cps", method="ssa", t_end=60, seed=1)
    assert runs.species == ("A", "N") and runs["N"][0, -1] == 1


def test_an_export_warns_of_an_event_that_may_assign_a_fraction():
    for new_count, warns in (("A/2", True), ("floor(A/2)", False), ("A + 1", False)):
        warnings = sbmlgen.export(model_of(f"A => ; A; A = 7; E: at time > 0.5: A = {new_count}"), "m.py", method="ssa")
        assert any("fraction" in warning for warning in warnings) == warns


def test_copasi_reads_a_double_minus_in_a_trigger():
    def negate_twice(model):
        minus, text = "<apply><minus/>{}</apply>", libsbml().writeMathMLToString(libsbml().parseL3Formula("A < 2.5"))
        text = text.replace("<ci> A </ci>", minus.format(minus.format("<ci>A</ci>")))
        model.getEvent(0).getTrigger().setMath(libsbml().readMathMLFromString(text))

    model = edited(model_of(DECAY + "at A < 0: N = 1"), negate_twice)
    assert sbmlgen.simulate(model, backend="copasi", method="ode", t_end=9)["N"][0, -1] == 1


CLOCK = "=> A; v; A = 0; v = 1; => N; 0; N = 0; "
BETWEEN_OUTPUTS = {
    "periodic trigger": ("at sin(10*A) > 0.5: N = N + 1", 16),
    "narrow band": ("at abs(A - 3.3) < 1e-4: N = N + 1", 1),
    "narrow window in time": ("at time > 1.0001 && time < 1.0002: N = N + 1", 1),
    "narrow window in a law": ("=> N; piecewise(1e3, A > 5.03 && A < 5.031, 0)", 1),
    "periodic doses": ("=> N; piecewise(1e3, time - floor(time) < 1e-3, 0)", 10),
    "periodic short trigger": ("at rem(time + 0.5, 1) < 1e-4: N = N + 1", 10),
    "floor in a trigger": ("at floor(A) == 3: N = N + 1", 1),
    "steps up and down": ("=> N; floor(A) + ceil(10 - A)", 100),
    "a guarded root": ("=> N; piecewise((1 - time)^1.5, time < 1, 0)", 0.4),
    "a guarded ratio": ("=> N; piecewise(A/A, A > 0, 0); at time >= 20: v = 0", 10),
    "a slow start from zero": ("=> B; A^3; B = 0; => N; piecewise(1, B > 0, 0) + piecewise(0, B == 0, 1)", 20),
    "a trigger on a slow start from zero": ("=> B; A^3; B = 0; at B > 0: N = 1 + time", 1),
    "a ceiling of next to nothing": ("=> N; ceil(1e-10*A)", 10),
    "a floor of millions": ("B => N; piecewise(B, floor(B) >= 1, 0); B = 1e6", -1e6 * math.expm1(-10)),
    "a dose as the lights go out": ("=> N; floor(time/6); at time > 6: N = N + 1", 5),
    "a day counted by events": ("f = 0; at time >= 4*(f + 1): f = f + 1; at !(time - 4*f < 1): N = N + 1, f = f", 3),
    "a double negation": ("at !(!(A > 2)): N = 1", 1),
    "a rate read as it switches": ("J: => B; piecewise(2, time < 1, 3); B = 0; at time >= 1: N = J", 3),
    "turning back at a law's threshold": ("=> N; piecewise(1, A < 5, 0); at A >= 5: v = -1", 10),
    "turning back at a trigger's threshold": ("at A >= 2: v = -1; at A < 2: N = N + 1; at A <= 0: v = 1", 2),
}


@pytest.mark.parametrize("case", BETWEEN_OUTPUTS)
@pytest.mark.parametrize("backend", SOLVERS)
def test_ode_solvers_miss_nothing_between_two_outputs(backend, case):
    rest, wanted = BETWEEN_OUTPUTS[case]
    assert run(model_of(CLOCK + rest, 10), backend, "ode")["N"][0, -1] == pytest.approx(wanted, rel=1e-5)


@pytest.mark.suites
def test_the_tellurium_script_keeps_the_order_of_events_and_long_runs():
    model = model_of(DECAY + "=> X; 1e3; X = 0; " + ON_ANY_BACKEND["listed order"][0], 60)
    sbmlgen.export(model, "script.py", method="ssa", runs=10, points=2, seed=1)
    without_sbmlgen(Path("script.py").read_text())
    last = [line.split(",") for line in Path("script.csv").read_text().splitlines()]
    finals = [dict(zip(last[0], map(float, row), strict=True)) for row in last[2::2]]
    assert len(finals) == 10
    assert all(row["N"] == 2 and abs(row["X"] - 6e4) < 4.5 * math.sqrt(6e4) for row in finals)


@pytest.mark.parametrize(
    ("events", "found"),
    [
        (ON_ANY_BACKEND["listed order"][0], {("roadrunner", "event-order")}),
        ("at time > 1: N = 1; at time > 2: N = 2", set()),
        (ON_ANY_BACKEND["a condition shared with a law"][0], {("copasi", "tangled-events")}),
        ("at A == 2.5: N = 1", {("roadrunner", "instant-trigger")}),
        ("at A > 2.5 && A < 2.6: N = 1", {("roadrunner", "short-window")}),
        ("=> N; piecewise(1, A > 2.5 && A < 2.6, 0)", {(tool, "short-window") for tool in SOLVERS}),
    ],
)
def test_check_warns_of_these(events, found):
    codes = {"event-order", "tangled-events", "instant-trigger", "short-window"}
    findings = sbmlgen.check(model_of(DECAY + events)).findings
    assert {(finding.tool, finding.code) for finding in findings if finding.code in codes} == found


@pytest.mark.parametrize("backend", ["roadrunner", "copasi", "bngsim"])
def test_a_concentration_that_is_set_as_its_volume_changes(backend):
    events = "at time >= 3, priority = 2: c = 2; at time >= 3, priority = 1: X = 5"
    model = model_of(f"compartment c = 1; species X in c = 1; {events}")
    if backend == "copasi":
        with pytest.raises(sbmlgen.Refusal, match="would use the earlier size"):
            sbmlgen.simulate(model, method="ode", t_end=4, backend=backend)
    else:
        assert sbmlgen.simulate(model, method="ode", t_end=4, backend=backend, select="[X]").values[0, -1] == 5
