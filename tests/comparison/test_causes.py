"""`compare` says where results part, and why."""

import numpy as np
import pytest
from faulty_backends import RoadRunnerWithWrongRate
from helpers import ODE_SOLVERS, cli, model_of, shared
from planted_faults import PlantedSolver, named

import sbmlgen
from sbmlgen_backends.roadrunner.backend import RoadRunner


@pytest.mark.suites
@pytest.mark.parametrize(("seed", "method"), [(0, "ode"), (1, "ode"), (2, "ode"), (3, "ode"), (5, "ssa")])
def test_a_planted_fault_of_each_kind_is_named(seed, method):
    planted, found = named(seed, method)
    assert found == [planted]


@pytest.mark.verify
@pytest.mark.parametrize(("method", "count"), [("ode", 200), ("ssa", 120)])
def test_nine_in_ten_planted_faults_are_named(method, count):
    outcomes = [named(seed, method) for seed in range(1000, 1000 + count)]
    differing = [(planted, found) for planted, found in outcomes if found is not None]
    right, unfound = sum(found == [planted] for planted, found in differing), sum(f == [""] for _, f in differing)
    print(f"{method}: {len(differing)} of {count} differ; {right} named right; {unfound} not found")
    assert right >= 0.9 * len(differing) > count / 2


def test_the_first_time_and_variable_are_not_the_worst():
    model = model_of("J1: A => B; piecewise(A, time > 0.52, 0); J2: => C; 9*B*(1 + C); A = 1; B = 0; C = 0", t_end=2)
    found = sbmlgen.compare(
        model, backends=[PlantedSolver("J1", "law", 1.01), "copasi"], methods=["ode"], select=["A", "C"]
    )
    (cause,) = found.causes
    assert (cause.subject, cause.variable, cause.kind, cause.element) == ("planted ode", "A", "law", "J1")
    assert cause.time == pytest.approx(0.6) and found.checks[0].difference.species == ("C",)
    assert "gets the law of J1 wrong: it is 1% above" in found.summary
    found.write("c.json")
    assert sbmlgen.load_result("c.json").causes == found.causes


class Drifting(RoadRunner):
    """Its fault lies in no element, and shows only on this grid."""

    name = "drifting"

    def prepare(self, job):
        return RoadRunnerWithWrongRate("k", 1.1 if job.points == 21 else 1).prepare(job)


def test_a_cause_that_is_not_found_is_said_to_be():
    found = sbmlgen.compare(model_of("X => ; k*X; X = 1; k = 1"), backends=[Drifting(), "copasi"], methods=["ode"])
    assert found.causes[0].element == "" and "at t = 0.05, in X. The cause was not found." in found.summary


def test_a_known_pitfall_is_named_with_its_reaction():
    model = model_of("substanceOnly species A = 20, B = 5; pair: 2 A => ; 0.1*A*(A - 1); B => ; B")
    found = sbmlgen.compare(model, backends=["copasi"], methods=["ssa"], runs=400, seed=1, as_is=True)
    assert [(cause.subject, cause.kind) for cause in found.causes] == [("copasi ssa as-is", "pitfall")]


MUTUAL = "=> X; 9/(1 + Y^3); => Y; 9/(1 + X^3); X => ; X; Y => ; Y; X = {0}; Y = {0}"
TWO_CELLS = "; ".join(
    f"=> m{a}; {{1}}*9/(1 + p{b}^3); m{a} => ; m{a}; => p{a}; m{a}; p{a} => ; p{a}; m{a} = {{0}}; p{a} = {{0}}"
    for a, b in ("12", "21")
)
TIES = [
    MUTUAL.format(0),
    MUTUAL.format(1),
    MUTUAL.format(1) + "; flag = 0; at time > 5: flag = 1",
    TWO_CELLS.format(0, 1),
    TWO_CELLS.format(0, "on") + "; on = 0; at time > 1: on = 1",
]


@pytest.mark.parametrize("antimony", TIES)
def test_a_tie_that_rounding_breaks_has_no_odd_one_out(antimony):
    found = sbmlgen.compare(model_of(antimony, t_end=200), backends=ODE_SOLVERS[:3], methods=["ode"])
    assert found.verdict == "inconclusive" and "ill-conditioned" in found.summary and not found.odd_ones_out


def test_equal_starts_alone_are_no_tie():
    model = model_of("=> X; 1 + X; => Y; 1 + Y; => Z; 1; Z + W => ; Z*W; => W; 1; X = 0; Y = 0; Z = 0; W = 0", t_end=9)
    assert sbmlgen.compare(model, backends=ODE_SOLVERS[:2], methods=["ode"]).verdict == "agree"


def test_twins_that_do_not_act_on_each_other_are_no_tie():
    model = model_of("=> X; X^2; => Y; Y^2; X = 1; Y = 1", t_end=0.95)
    assert sbmlgen.compare(model, backends=ODE_SOLVERS[:2], methods=["ode"]).verdict == "agree"


@pytest.mark.parametrize(("fault", "named"), [(("E2", "dose", 1), "E1, E2"), (("dose", "value", 1.2), "dose")])
def test_events_that_fire_together_and_what_only_they_read(fault, named):
    events = "E1: at time >= 0.52: X = X + dose; E2: at time >= 0.52, fromTrigger = false: X = X + 1"
    model = model_of(f"X => ; X; X = 1; dose = 2; {events}")
    found = sbmlgen.compare(model, backends=[PlantedSolver(*fault), "bngsim"], methods=["ode"])
    assert [cause.element for cause in found.causes] == [named]


@pytest.mark.parametrize("options", [{}, {"concentrations": True}, {"select": ["[B]", "twice=2*A"]}], ids=str)
def test_as_is_compares_like_with_like(options):
    model = model_of("compartment c = 1e-3; species A in c = 4, B in c = 0; A => B; c*A")
    found = sbmlgen.compare(model, backends=ODE_SOLVERS[:2], methods=["ode"], as_is=True, **options)
    assert found.verdict == "agree" and len(found.results) == 4
    np.testing.assert_allclose(*(found.results[f"copasi ode{end}"].values for end in ("", " as-is")), rtol=1e-4)


def test_as_is_never_agrees_without_a_run_as_it_is():
    model = model_of("compartment c = 1; c' = 1; species A in c = 4; A => ; c*A")
    found = sbmlgen.compare(model, backends=["bngsim", "builtin"], as_is=True, methods=["ode"])
    assert found.verdict == "inconclusive" and "No simulator was compared as it is" in found.summary


@pytest.mark.suites
def test_as_is_on_a_published_model():
    path = shared("biomodels") / "BIOMD0000000001.xml"
    options = ["--method", "ode", "--t-end", "10", "--as-is", "--backend", "roadrunner", "--backend", "copasi"]
    assert "copasi ode as-is" in cli("compare", path, *options).stdout


AS_IS = {"methods": ["ode"], "as_is": True, "backends": ["roadrunner", "copasi"]}


def test_an_event_that_only_reacts_is_not_blamed():
    pulse = "J1: => X; piecewise(100, time >= 48 && time < 48.25, 0); J2: X => ; 0.01*X; X = 0"
    (cause,) = sbmlgen.compare(model_of(f"{pulse}; Y = 0; E1: at X > 5: Y = 1"), t_end=100, **AS_IS).causes
    assert cause.kind == "pitfall" and "J1" in cause.element


@pytest.mark.suites
def test_a_counter_is_not_blamed_for_a_drift():
    cycle = "=> X; 1; 2 X + Y => 3 X; X^2*Y; X => Y; 3*X; X => ; X; X = 1.1; Y = 2; n = 0; Count: at X > 3: n = n + 1"
    found = sbmlgen.compare(model_of(cycle), t_end=2000, **AS_IS)
    assert found.causes and all(cause.kind != "event" for cause in found.causes)


def test_a_tie_that_an_event_sets_up_has_no_odd_one_out():
    cells = "=> A; k/(1 + B^2); A => ; A; => B; k/(1 + A^2); B => ; B; A = 1; B = 1; k = 10; at time > 150: k = 5"
    found = sbmlgen.compare(model_of(cells), t_end=200, **AS_IS)
    assert found.verdict == "inconclusive" and not found.odd_ones_out and "ill-conditioned" in found.summary


def test_a_rule_is_not_blamed_for_what_it_reads():
    pulse = "J0: => X; piecewise(10, time > 5 && time < 5.01, 0); J1: X => ; 0.01*X; X = 0; y := 2*X"
    found = sbmlgen.compare(model_of(pulse), t_end=100, select="y", **AS_IS)
    assert found.causes and all(cause.kind != "rule" for cause in found.causes)


@pytest.mark.suites
def test_a_law_is_not_blamed_for_a_solvers_noise():
    pulse = "J0: => X; 100*exp(-((time - 5)/0.01)^2); J1: X => ; 0.01*X; X = 0"
    found = sbmlgen.compare(model_of(pulse), t_end=100, **AS_IS)
    assert found.causes and all("J1" not in cause.element for cause in found.causes)


@pytest.mark.suites
def test_a_wrong_spread_parts_from_the_exact_one_at_once():
    net = model_of(
        "J0: A -> B; 5*A - 5*B; J1: => C; 3; A = 20; B = 20; C = 0; unit substance = item; unit extent = item"
    )
    found = sbmlgen.compare(net, methods=["ssa"], as_is=True, backends=["roadrunner"], t_end=5, runs=300, seed=1)
    assert [cause.time for cause in found.causes] == [0.25]


def test_cells_of_two_sizes_are_tied_too():
    cells = "compartment a = 1, b = 2; species A in a = 1, B in b = 1"
    laws = "=> A; a*3/(1 + B^3); A => ; a*A; => B; b*3/(1 + A^3); B => ; b*B"
    assert "unstable tie" in str(sbmlgen.compare(model_of(f"{cells}; {laws}"), methods=["ode"], t_end=100))
