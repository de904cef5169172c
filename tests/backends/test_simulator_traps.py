"""Known faults of the external simulators. Those that a conformance case already covers are named at the end."""

import dataclasses
import json
import math

import numpy as np
import pytest
from helpers import EXTERNAL, SAMPLERS, assert_mean, edited, model_of, shared

import sbmlgen
from sbmlgen.base.processes import call_in_child
from sbmlgen.engine.contract import Batch
from sbmlgen.engine.job import Job
from sbmlgen.engine.registry import find_backend
from sbmlgen.testing import CASES


def finals(model, name, backend, method="ssa", runs=200, **options):
    return sbmlgen.simulate(model, backend=backend, method=method, runs=runs, **{"points": 2, "seed": 1, **options})[
        name
    ][:, -1]


@pytest.mark.parametrize("points", [2, 61])
@pytest.mark.parametrize("backend", ["gillespy2", "copasi", "builtin"])
@pytest.mark.suites
def test_leaping_at_5e8_cells_is_within_a_thousandth(backend, points):
    reference = json.loads(shared("reference.json").read_text())["conjugation"]
    for row in reference:
        model = sbmlgen.conjugation(a=row["a"], b=row["b"])
        if row["time"] == 60 and (backend == "builtin" or row["a"] == row["b"] == (points == 2)):
            mean = (
                sbmlgen.simulate(model, backend=backend, method="tau", runs=20, points=points, seed=1).mean().iloc[-1]
            )
            np.testing.assert_allclose(mean[list(row["mean"])], list(row["mean"].values()), rtol=1e-3)


@pytest.mark.parametrize("backend", SAMPLERS)
def test_counts_past_32_bits(backend):
    assert_mean(finals(model_of("=> X; 50; X = 4294967290"), "X", backend, runs=50) - 4294967290, 50)


@pytest.mark.parametrize("backend", EXTERNAL)
def test_output_keeps_its_digits_and_our_grid(backend):
    result = sbmlgen.simulate(model_of("X => ; X; X = 123456789"), backend=backend, method="ode", t_end=1 / 3, points=8)
    assert np.array_equal(result.times[[0, -1]], [0, 1 / 3])
    np.testing.assert_allclose(result["X"][0], 123456789 * np.exp(-result.times), rtol=2e-8)


@pytest.mark.suites
@pytest.mark.parametrize("backend", SAMPLERS)
def test_any_seed_works_repeats_and_shares_no_runs(backend):
    model = model_of("=> X; 50; X = 0")

    def runs(seed, **options):
        return sbmlgen.simulate(model, backend=backend, method="ssa", runs=30, points=30, seed=seed, **options).values

    seeds = [0, 1, 2, 2**31 - 1, 2**31, 2**32 + 1, np.int64(7)]
    ensembles = [runs(seed) for seed in seeds]
    assert len(np.unique(np.concatenate(ensembles), axis=0)) == 30 * len(seeds)
    assert np.array_equal(runs(0, workers=3), ensembles[0])


@pytest.mark.parametrize("backend", SAMPLERS)
def test_over_a_million_events_between_two_outputs(backend):
    assert abs(finals(model_of("=> X; 1.5e6; X = 0"), "X", backend, runs=1)[0] - 1.5e6) < 4.5 * math.sqrt(1.5e6)


def test_roadrunner_gives_more_than_100000_rows():
    assert (
        sbmlgen.simulate(model_of("=> X; 5; X = 0"), backend="roadrunner", points=120_001, seed=1).values.shape[1]
        == 120_001
    )


@pytest.mark.suites
def test_roadrunner_does_not_idle_after_drawing_an_exact_zero():
    """With this seed, the waiting time of event 165,413 is made from a random number of exactly 0."""
    job = Job(model_of("=> X; 3e5; X = 0").document, "ssa", 1, 2)
    unaided, ours = (
        call_in_child(run_one_batch, dataclasses.replace(job, as_is=as_is), Batch(0, 1, 6707, 0))
        for as_is in (True, False)
    )
    assert unaided == 165_412 and abs(ours - 3e5) < 1e4 + 4.5 * math.sqrt(3e5)


def run_one_batch(job, batch):
    return find_backend("roadrunner").prepare(job).run(batch).values[0, -1, 0]


@pytest.mark.parametrize("backend", ["builtin", "roadrunner", "copasi"])
@pytest.mark.parametrize("size", [49, 1.66e-15])
def test_counts_stay_whole_in_any_volume(backend, size):
    model = model_of(f"compartment V = {size}; species A in V; A => ; 9; A = 29/V; E: at time >= 0.1: A = A + 1/V", 30)
    runs = sbmlgen.simulate(model, backend=backend, method="ssa", runs=20, points=301, seed=1)["A"]
    assert (runs[:, 0] == 29).all() and (runs[:, -1] == 0).all()


@pytest.mark.parametrize("backend", ["roadrunner", "copasi"])
def test_a_local_parameter_hides_the_compartment_of_its_name(backend):
    def add_local(model):
        local = model.getReaction(0).getKineticLaw().createLocalParameter()
        local.setId("V")
        local.setValue(3)

    model = edited(model_of("compartment V = 2; species A in V; J: A => ; V*A; A = 50"), add_local)
    assert finals(model, "A", backend, "ode", runs=1, t_end=1)[0] == pytest.approx(100 * math.exp(-1.5))
    assert_mean(finals(model, "A", backend, t_end=1), 100 * math.exp(-1.5))
    assert ("copasi", "local-parameter") in {(f.tool, f.code) for f in sbmlgen.check(model).findings}


@pytest.mark.parametrize("backend", ["roadrunner", "copasi"])
def test_one_run_leaves_nothing_behind_for_the_next(backend):
    model = model_of("=> X; k; X = 0; k = 5; E: at X >= 3: k = 0", t_end=20)
    assert (finals(model, "X", backend) == 3).all()
    assert (finals(model.with_values({"X": 1, "k": 0}), "X", backend) == 1).all()
    assert (finals(model, "X", backend) == 3).all()


@pytest.mark.parametrize("backend", ["roadrunner", "copasi"])
@pytest.mark.parametrize(
    "events", ["E: at A == 4: N = N + 1", "E: at A >= 4: N = N + 1; F: at A <= 2 && time > 5: N = N + 3"]
)
def test_events_that_fire_again_and_again(backend, events):
    model = model_of(f"=> A; 1; A => ; A/3; A = 3; species N = 0; {events}", t_end=30)
    ours, theirs = (sbmlgen.simulate(model, backend=name, runs=1500, points=4, seed=1) for name in ("builtin", backend))
    assert sbmlgen.diff(ours, theirs, alpha=1e-4).verdict == "agree"


@pytest.mark.parametrize("backend", SAMPLERS)
def test_an_undefined_law_does_not_freeze_a_run_in_silence(backend):
    with pytest.raises(sbmlgen.SbmlgenError):
        finals(
            model_of("A => ; A; => B; A/(A + C); A = 1; B = 0; species C = 0", t_end=50),
            "B",
            backend,
            runs=5,
            timeout=20,
        )


def test_unknown_or_missing_methods_are_never_swapped():
    with pytest.raises(sbmlgen.InputError, match="Unknown method 'gillespie'"):
        sbmlgen.simulate("ab", backend="copasi", method="gillespie")
    with pytest.raises(sbmlgen.Refusal, match="no method 'tau'.*builtin, copasi, gillespy2"):
        sbmlgen.simulate("ab", backend="tellurium", method="tau")
    with pytest.raises(sbmlgen.Refusal, match="piecewise"):
        sbmlgen.simulate(model_of("=> X; piecewise(1, X < 5, 0); X = 0"), backend="copasi", method="tau")


COVERED_BY_CASES = {
    "GillesPy2: species continuous; COPASI: mole or unset units": "decay",
    "GillesPy2, COPASI: boundary species": "boundary-species",
    "all: concentrations": "concentrations",
    "GillesPy2: function definitions": "function",
    "GillesPy2: assignment rules": "rule-and-initial-assignment",
    "GillesPy2: integer division": "division-of-counts",
    "GillesPy2: integer overflow": "large-product",
    "GillesPy2, libRoadRunner: a negative propensity": "negative-law",
    "GillesPy2: max and exp": "exp-and-max",
    "GillesPy2: piecewise": "piecewise",
    "libRoadRunner: timed events": "reset-on-a-grid-point",
    "libRoadRunner, COPASI: a law that is not zero at count 0": "constant-drain",
    "COPASI: the combinatorial correction": "no-hidden-factor",
    "COPASI: a comparison as a number": "truth-value",
    "COPASI: a law that reads time": "law-of-time",
}


def test_the_cases_that_stand_for_traps_still_exist():
    assert set(COVERED_BY_CASES.values()) <= {case.name for case in CASES}


@pytest.mark.parametrize("backend", EXTERNAL)
def test_ode_solvers_see_a_late_spike_and_tiny_amounts(backend):
    spike, tiny = model_of("=> A; exp(-(time - 70)^2); A = 0", 100), model_of("=> A; 1e-15; A => ; A; A = 0", 30)
    assert finals(spike, "A", backend, "ode", runs=1)[0] == pytest.approx(math.sqrt(math.pi))
    assert finals(tiny, "A", backend, "ode", runs=1)[0] == pytest.approx(1e-15, rel=1e-6, abs=0)


@pytest.mark.parametrize("backend", ["roadrunner", "copasi"])
def test_ode_solvers_see_every_periodic_event(backend):
    model = model_of("=> A; 0; A = 0; E: at sin(10*time) > 0.5: A = A + 1", 10)
    assert finals(model, "A", backend, "ode", runs=1)[0] == 16


@pytest.mark.parametrize("backend", ["builtin", "roadrunner", "copasi"])
def test_a_stop_comes_before_events_and_undefined_laws(backend):
    refilled = model_of("A => ; A; A = 20; E: at A <= 10: A = 20", 50)
    assert (finals(refilled, "A", backend, runs=20, until="A <= 10") == 10).all()
    emptied = model_of("A => ; 1; => C; 1/A; A = 3; C = 0", 99)
    assert (finals(emptied, "A", backend, runs=20, until="A == 0") == 0).all()


@pytest.mark.parametrize(
    ("antimony", "options", "message"),
    [
        ("compartment c = 1e-15; species A in c; A = 1e-6; A => ; c*A", {"method": "ssa"}, "A starts at 1e-21"),
        ("2A -> ; A*(A - 1)/2; A = 9", {"method": "ssa"}, "not a forward rate minus a reverse rate"),
        (
            "species A = 0; B' = 1; B = 0; E: at B == 0.7: A = 1",
            {"method": "ode", "backend": "roadrunner"},
            "that can: copasi",
        ),
        (
            "=> A; 1; A = 0; species N = 0; E: at A == 0.7: N = 1",
            {"method": "ode", "backend": "roadrunner"},
            "can: copasi",
        ),
        (
            "compartment c = 1; c' = 1; species A in c = 1; at 0.25 after time > 0.5: A = 9",
            {"method": "ode", "backend": "copasi"},
            "earlier size.*that can: roadrunner",
        ),
        ("=> A; 1; A = 0; R := factorial(A)", {"method": "ode", "backend": "roadrunner"}, "factorial"),
        ("=> A; factorial(k); A = 0; k = 2.5", {"method": "ssa", "backend": "copasi"}, "factorial"),
        ("J: => A; piecewise(1, A < 0.5, 0); A => ; A/9; A = 0", {"method": "ode"}, "J switches back and forth"),
        ("=> A; 1/B; A = 0; species B = 0", {"method": "ssa", "backend": "roadrunner"}, "undefined by t = 0"),
        ("=> A; piecewise(9, A <= 5, 0); A = 0", {"method": "tau", "backend": "gillespy2"}, "past the count"),
        ("=> A; B/B; B => ; 9*B; A = 0; B = 1; E: at A > 99: A = 0", {"backend": "roadrunner", "runs": 9}, "undefined"),
    ],
)
def test_what_would_be_silently_wrong_is_refused(antimony, options, message):
    with pytest.raises(sbmlgen.Refusal, match=message):
        sbmlgen.simulate(model_of(antimony), seed=1, **options)


def test_a_compartment_without_dimensions_holds_amounts():
    flat = edited(
        model_of("compartment c = 2; substanceOnly species A in c; A => ; A; A = 5"),
        lambda m: (m.getCompartment("c").setSpatialDimensions(0), m.getSpecies("A").setHasOnlySubstanceUnits(False)),
    )
    for backend in EXTERNAL:
        amounts = sbmlgen.simulate(flat, backend=backend, method="ode", t_end=1)["A"][0]
        assert amounts[-1] == pytest.approx(amounts[0] / math.e)


def test_particles_per_unit_also_rounds_what_events_set():
    model_of("A => ; 0*A; A = 2e-21; E: at time > 0.5: A = 1e-21").write("m.xml")
    scaled = sbmlgen.load("m.xml", particles_per_unit=6.022e23)
    assert sbmlgen.simulate(scaled, method="ssa", t_end=1)["A"][0, [0, -1]].tolist() == [1204, 602]
