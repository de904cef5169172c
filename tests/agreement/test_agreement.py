"""False alarms and power of the test that `compare` and `diff` share."""

import numpy as np
import processes
import pytest
from processes import TIMES, immigration
from scipy import stats

from sbmlgen.agreement.checks import Grid, Moments, Side, small_bias
from sbmlgen.agreement.tails import permutation_p
from sbmlgen.agreement.two_sample import TwoSample

EQUAL = [immigration, processes.heavy_tailed, processes.two_peaked, processes.mostly_extinct, processes.with_constant]


def difference(a, b):
    return TwoSample(a, b, TIMES, [f"S{i}" for i in range(a.shape[2])]).difference(0.01)


def alarms(make_a, make_b, pairs, sizes=(1000, 1000)):
    random = np.random.default_rng(1)
    return sum(difference(make_a(random, sizes[0]), make_b(random, sizes[1])) is not None for _ in range(pairs))


@pytest.mark.parametrize("process", EQUAL)
def test_few_false_alarms(process):
    assert alarms(process, process, 100, (200, 50)) <= stats.binom.ppf(1 - 1e-4, 100, 0.01)


@pytest.mark.verify
@pytest.mark.parametrize("sizes", [(1000, 1000), (1000, 30)], ids=str)
@pytest.mark.parametrize("process", EQUAL)
def test_false_alarm_rate(process, sizes):
    found = alarms(process, process, 1000, sizes)
    print(f"false alarms: {found / 10:.1f}%")
    assert found <= stats.binom.ppf(1 - 1e-3, 1000, 0.01)


@pytest.mark.verify
@pytest.mark.parametrize("sizes", [(1000, 1000), (30, 1000)], ids=str)
@pytest.mark.parametrize("process", EQUAL)
def test_false_alarm_rate_of_the_bias_check(process, sizes):
    random, found = np.random.default_rng(1), 0
    for _ in range(1000):
        a, b = (Side("", process(random, runs)) for runs in sizes)
        found += not small_bias(Grid(TIMES, "XY"), a, Moments.of(b), 0.01).passed
    print(f"false alarms: {found / 10:.1f}%")
    assert found <= stats.binom.ppf(1 - 1e-3, 1000, 0.01)


@pytest.mark.verify
@pytest.mark.parametrize(("inflow", "power"), [(10.2, 0.99), (10.1, 0.6)])
def test_power(inflow, power):
    caught = alarms(immigration, lambda random, runs: immigration(random, runs, inflow), 1000)
    print(f"caught: {caught / 10:.1f}%")
    assert caught >= 1000 * power


def test_the_bias_check_leaves_out_only_a_spread_that_neither_side_can_measure():
    random, grid = np.random.default_rng(1), Grid(TIMES, "X")

    def passes(a, b):
        return small_bias(grid, Side("", a), Moments.of(Side("", b)), 0.01).passed

    misses = sum(not passes(*(processes.heavy_tailed(random, 1000) for _ in "ab")) for _ in range(50))
    assert misses <= stats.binom.ppf(1 - 1e-4, 50, 0.01)
    wild = immigration(random, 1000)
    wild[0] += 1e5
    assert not passes(wild, immigration(random, 1000))


def test_an_inflow_two_percent_high_is_caught():
    assert alarms(immigration, lambda random, runs: immigration(random, runs, 10.2), 20) == 20


def test_what_means_miss():
    random = np.random.default_rng(1)
    a, b = immigration(random, 1000), immigration(random, 1000)
    wider = np.round(a.mean(axis=0) + 1.15 * (b - a.mean(axis=0)))
    assert "spread" in difference(a, wider).aspect
    assert difference(a, random.permuted(b, axis=0)).aspect == "correlation between times"
    assert difference(a, np.concatenate([b[:950], b[:50]])).aspect == "repeated runs"
    assert difference(np.tile(a[:500], (2, 1, 1)), np.tile(b[:500], (2, 1, 1))).aspect == "repeated runs"
    linked = [np.concatenate([x, x + immigration(random, 1000, 100)], axis=2) for x in (a, b)]
    linked[1][:, :, 1] = random.permutation(linked[1][:, :, 1])
    assert difference(*linked).aspect == "correlation between species"
    assert difference(a, a) is None


@pytest.mark.parametrize(
    ("first", "total", "marked", "in_first"), [(1000, 2000, 14, 14), (30, 1030, 6, 4), (100, 1100, 200, 38)]
)
def test_saddlepoint_is_close_to_the_exact_tail(first, total, marked, in_first):
    feature = np.zeros(total)
    feature[:in_first] = feature[first : first + marked - in_first] = 1
    exact = 2 * stats.hypergeom.sf(in_first - 1, total, marked, first)
    assert 0.8 * exact < permutation_p(feature, first) < 3 * exact
