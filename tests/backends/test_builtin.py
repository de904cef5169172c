"""The built-in simulator and the exact solver."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import Z, assert_mean, assert_share, model_of, shared
from scipy import stats

import sbmlgen
from sbmlgen.comparison.linear_noise import linear_noise
from sbmlgen.engine.job import Job

NEVER = "; species Idle = 0; E: at Idle > 5: Idle = 0"  # an event sends a model to the table kernel
KERNELS = {"vector": "", "table": NEVER}


def reference(part):
    return json.loads(shared("reference.json").read_text())[part]


@pytest.mark.parametrize(("method", "extra"), [("ssa", ""), ("ssa", NEVER), ("tau", "")])
def test_run_i_depends_only_on_the_seed_and_i(method, extra):
    model = model_of("=> X; 5000; X => ; X; X = 0" + extra)
    many = sbmlgen.simulate(model, method=method, runs=100, seed=3, workers=1).values
    for runs, workers in ((1, 1), (13, 2), (100, 3)):
        assert np.array_equal(
            sbmlgen.simulate(model, method=method, runs=runs, seed=3, workers=workers).values, many[:runs]
        )


@pytest.mark.parametrize("kernel", KERNELS)
def test_waiting_times_are_exponential(kernel):
    runs = sbmlgen.simulate(
        model_of("X => ; X; X = 1" + KERNELS[kernel], 100), until="X == 0", runs=400_000, points=2, seed=1
    )
    assert runs.provenance.settings["kernel"] == kernel
    assert stats.kstest(runs.stop_times, "expon").pvalue > 1e-5


def test_the_vector_logarithm_is_right_to_11_digits():
    """Two decays: the first wait comes from the stream's first word, and the second from the kernel's own logarithm."""
    from sbmlgen_backends.builtin.random import ensemble_key, stream_word, uniform

    runs, key, wanted = 5000, ensemble_key(1), []
    with np.errstate(over="ignore"):
        for run in range(runs):
            stream = np.array([stream_word(key, word, np.uint64(run)) for word in range(4)])
            first, word = uniform(stream), int(stream[0] + stream[3])
            second = (((word << 20 | word >> 44) % 2**52) + 0.5) / 2**52
            wanted.append(-math.log(first) / 2e9 - math.log(second))
    model = model_of("X => ; X*piecewise(1e9, X > 1, 1); X = 2", 100)
    np.testing.assert_allclose(
        sbmlgen.simulate(model, until="X == 0", runs=runs, seed=1).stop_times, wanted, rtol=1e-11
    )


def test_counts_are_exact_up_to_two_to_the_53():
    model = model_of("=> X; k; Y => ; k; X = 0; Y = 0; k = 1; E: at X < 0: k = 0").with_values(
        {"X": 2**53 - 1000, "Y": 2**53}
    )
    runs = sbmlgen.simulate(model, method="ssa", t_end=10, runs=500, seed=1)
    assert_mean(runs["X"][:, -1] - (2**53 - 1000), 10)
    assert_mean(2**53 - runs["Y"][:, -1], 10)
    with pytest.raises(sbmlgen.Refusal, match=r"2\^53"):
        sbmlgen.simulate(model, method="ssa", t_end=2000)


@pytest.mark.parametrize("points", [2, 7, 200])
def test_time_dependent_laws_are_exact_on_any_grid(points):
    for law, mean in (
        ("2*time", 100),
        ("piecewise(1000, time > 5 && time < 5.05, 0)", 50),
        ("exp(-(time - 4)^2*50)*100", 25.066),
    ):
        counts = sbmlgen.simulate(model_of(f"=> X; {law}; X = 0", 10), runs=2000, points=points, method="ssa", seed=1)[
            "X"
        ][:, -1]
        assert_mean(counts, mean)
        assert_mean((counts - mean) ** 2, mean)


def test_event_semantics():
    start = "A => ; A; A = 1; species N = 0; p = 1; E: at A < 1, priority = 2: p = 5; "
    for second, wanted in (
        ("F: at A < 1, priority = 1: N = p", 1),
        ("F: at A < 1, priority = 1, fromTrigger = false: N = p", 5),
        ("F: at A < 1 && p < 2, priority = 1, persistent = false: N = 7", 0),
        ("F: at A < 1 && p < 2, priority = 1: N = 7", 7),
        ("w = 99; G: at A < 1: w = time; F: at time > w + 1: N = 3", 3),
    ):
        assert (
            sbmlgen.simulate(model_of(start + second, 50), backend="builtin", runs=20, seed=1)["N"][:, -1] == wanted
        ).all()
    with pytest.raises(sbmlgen.Refusal, match="without end"):
        sbmlgen.simulate(
            model_of(start + "F: at p > 2: p = 0; G: at p < 1: p = 3", 50), method="ssa", backend="builtin"
        )


@pytest.mark.verify
def test_kernels_are_cached_by_structure_and_safely():
    def run(*changes):
        command = [sys.executable, "-m", "sbmlgen", "run", "ab", "--seed", "1", "--points", "3", "-o", "-", *changes]
        return subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | {"SBMLGEN_CACHE": "cache"})

    first, *rivals = [process.communicate()[0] for process in [run(), run()]]
    made = {path: path.stat().st_mtime_ns for path in Path("cache/kernels").glob("*.bin")}
    assert len(made) == 2  # the network's own, and the one that supplies it with runs
    assert first.startswith(b"run,time,A,B") and rivals == [first]
    assert run("--set", "gamma=2", "--set", "A=7").communicate()[0] != first
    assert {path: path.stat().st_mtime_ns for path in Path("cache/kernels").glob("*.bin")} == made
    for kernel in made:
        kernel.write_bytes(kernel.read_bytes()[:-40])
    assert run().communicate()[0] == first


@pytest.mark.parametrize("mean", [3, 40, 1e4, 1e12])
def test_leaps_draw_poisson_numbers(mean):
    counts = (
        sbmlgen.simulate(model_of(f"=> X; {2 * mean}; X = 1000"), method="tau", runs=40_000, points=2, seed=1)["X"][
            :, -1
        ]
        - 1000
    )
    edges = np.unique(
        stats.poisson.ppf(np.linspace(0.02, 0.98, 25), 2 * mean)
        if mean < 1e6
        else np.round(2 * mean + np.linspace(-2, 2, 25) * np.sqrt(2 * mean))
    )
    expected = np.diff([0, *stats.poisson.cdf(edges, 2 * mean), 1]) * len(counts)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, counts)), expected).pvalue > 1e-5


def test_leaping_keeps_extinction_probabilities():
    runs = sbmlgen.simulate(model_of("X => 2X; 2*X; X => ; X; X = 2", 14), method="tau", runs=5000, points=2, seed=1)
    assert_share((runs["X"][:, -1] == 0).mean(), 0.25, 5000)
    runs = sbmlgen.simulate(model_of("X => ; X; X = 1e6", 14), method="tau", runs=5000, points=2, seed=1)
    assert_share((runs["X"][:, -1] == 0).mean(), (1 - math.exp(-14)) ** 1e6, 5000)


def test_a_rare_reaction_follows_the_leaping_species():
    model = model_of("X => 2X; X; G => ; 1e-7*G*X; X = 1e6; G = 1", 2.5)
    survived = sbmlgen.simulate(model, method="tau", runs=10_000, points=2, seed=1)["G"][:, -1].mean()
    assert_share(survived, math.exp(-0.1 * math.expm1(2.5)), 10_000)


@pytest.mark.suites
def test_leaping_and_linear_noise_match_the_reference_at_5e8_cells():
    for row in reference("conjugation")[1::3]:
        model, names = sbmlgen.conjugation(a=row["a"], b=row["b"]), list(row["mean"])
        mean, sd = (np.array(list(row[key].values())) for key in ("mean", "sd"))
        found = linear_noise(Job(model.document, "ssa", row["time"], 2))
        np.testing.assert_allclose(found[0][-1], mean, atol=1)
        np.testing.assert_allclose(found[1][-1], sd, rtol=2e-3)
        runs = sbmlgen.simulate(model, method="tau", runs=1500, t_end=row["time"], points=2, seed=1)
        assert (np.abs(runs.mean()[names].iloc[-1] - mean) < 0.2 * sd).all()
        np.testing.assert_allclose(runs.sd()[names].iloc[-1], sd, rtol=0.1)


@pytest.mark.verify
def test_leaping_against_exact_runs_at_5e8_cells():
    model = sbmlgen.conjugation()
    exact = sbmlgen.simulate(model, method="ssa", runs=32, points=7, seed=1)
    leaping = sbmlgen.simulate(model, method="tau", runs=3000, points=7, seed=2)
    gap = ((exact.mean() - leaping.mean()) / leaping.sd()).abs().to_numpy()[1:].max()
    print(f"largest gap between the means: {gap:.2f} SD, with a standard error of {32**-0.5:.2f}")
    assert gap < Z / math.sqrt(32)
    assert sbmlgen.diff(exact.to_frame(), leaping.to_frame()).verdict == "agree"
