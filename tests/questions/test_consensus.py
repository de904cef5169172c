import json

import pytest
from helpers import SAMPLERS, Z, assert_share, cli, shared

import sbmlgen


def reference_rows():
    return json.loads(shared("reference.json").read_text())["ab_consensus"]


def ab_of(row):
    return sbmlgen.ab(**{key: row[key] for key in ("A", "B", "gamma", "delta")})


def check_consensus(backend, row, runs):
    found = sbmlgen.consensus(ab_of(row), backend=backend, runs=runs, seed=1)
    for outcome in ("p_A", "p_B", "p_none"):
        assert_share(getattr(found, outcome).value, row[outcome], runs)
    standard_error = (found.mean_time.high - found.mean_time.value) / 1.96
    assert abs(found.mean_time.value - row["mean_time"]) < Z * standard_error and found.p_undecided.value == 0


@pytest.mark.parametrize("backend", SAMPLERS)
def test_consensus_matches_the_reference(backend):
    for row in reference_rows():
        if backend == "builtin" or row["A"] < 200:
            check_consensus(backend, row, 20_000 if backend == "builtin" else 400)


@pytest.mark.verify
@pytest.mark.parametrize("backend", SAMPLERS)
def test_consensus_matches_the_reference_in_full(backend):
    for row in reference_rows():
        check_consensus(backend, row, 200_000 if backend == "builtin" else 5000)


@pytest.mark.parametrize("backend", [*SAMPLERS, "fsp"])
def test_consensus_from_the_start_and_never(backend):
    done = sbmlgen.consensus(sbmlgen.ab(A=5, B=0), backend=backend, runs=20)
    assert (done.p_A.value, done.mean_time.value) == (1, 0)
    idle = sbmlgen.consensus(sbmlgen.ab(gamma=0, delta=0), backend=backend, runs=20)
    assert idle.p_undecided.value == 1 and idle.to_dict()["mean_time"]["value"] is None


def test_gillespy2_times_consensus_under_a_distant_limit():
    found = sbmlgen.consensus("ab", backend="gillespy2", t_end=1e5, runs=300, seed=1).mean_time
    assert abs(found.value - 0.152824377) < Z * (found.high - found.value) / 1.96 < 0.03


def test_consensus_json():
    report = json.loads(cli("consensus", "ab", "--set", "A=6", "--set", "B=4", "--seed", 1, "--json").stdout)
    for key in ("p_A", "p_B", "p_none", "p_undecided", "mean_time"):
        assert report[key]["low"] <= report[key]["value"] <= report[key]["high"]


@pytest.mark.parametrize("t_end", [None, 20])
def test_the_exact_mean_time(t_end):
    """Without growth, (3, 2) steps to (2, 1) at the rate 6, and on to (1, 0) at the rate 2."""
    found = sbmlgen.consensus(sbmlgen.ab(A=3, B=2, gamma=0), backend="fsp", t_end=t_end).mean_time
    assert found.low - 1e-9 <= 1 / 6 + 1 / 2 <= found.high + 1e-9 and found.value == pytest.approx(2 / 3, rel=0.01)
