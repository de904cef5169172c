"""The formulas against exact arithmetic and the master equation, and the reproduction of the paper."""

import math
from fractions import Fraction

import pytest

import sbmlgen
from sbmlgen import theory
from sbmlgen.formula.tree import apply, symbol
from sbmlgen_backends.fsp.passage import first_passage


def heads(a, b):
    """I(a, b) times 2^(a + b - 1), exactly."""
    return sum(math.comb(a + b - 1, k) for k in range(a, a + b))


@pytest.mark.parametrize(("a", "b"), [(1, 1), (60, 40), (200, 100), (1000, 3), (1030, 5), (3000, 500), (9000, 300)])
def test_the_beta_bound_far_into_the_tail(a, b):
    assert theory.log_failure_bound(a, b) == pytest.approx(math.log(heads(a, b)) - (a + b - 1) * math.log(2), rel=1e-11)
    assert theory.failure_bound(a, b) == pytest.approx(float(Fraction(heads(a, b), 2 ** (a + b - 1))), rel=1e-9, abs=0)
    assert theory.failure_bound(a, b) <= theory.hoeffding_bound(a, b)


@pytest.mark.parametrize(("start", "gamma", "delta"), [(1, 1, 1), (40, 1, 1), (5, 6, 0.5), (30, 0, 2)])
def test_m_chain_mean_time_against_the_master_equation(start, gamma, delta):
    network, gone = sbmlgen.m_chain(M=start, gamma=gamma, delta=delta).document.counted, apply("eq", symbol("M"), 0)
    exact = first_passage(network, gone, {"gone": gone}, network.start[:, None]).mean_time[0]
    assert theory.m_chain_mean_time(start, gamma, delta) == pytest.approx(exact, rel=1e-6)
    assert exact < theory.m_chain_mean_time(10**12, gamma, delta) <= theory.m_chain_time_bound(gamma, delta)


def test_closed_forms():
    assert theory.m_chain_mean_time(10**15, 0, 1) == pytest.approx(math.pi**2 / 6, rel=1e-12)
    assert theory.yule_tie_probability(1, 2) == pytest.approx(0.5) and theory.yule_tie_probability(3, 3) == 1
    assert theory.gate_gap_bound(800, 20) == pytest.approx(1 - math.exp(-4))
    assert theory.purity_loss_bound(90, 10) == pytest.approx(5.2e-5 / 0.444, rel=0.02)
    assert theory.gate_mean_output(2, (1, 9), (2, 8), gamma=0) == (144, 56)
    final = sbmlgen.simulate(sbmlgen.nand(gate="xor", gamma=2), method="ode", t_end=1).mean().iloc[-1]
    assert theory.gate_mean_output(1, (10, 90), (10, 90), gamma=2, gate="xor") == pytest.approx((final.Y_0, final.Y_1))
    cases = [((19, 81), 1), ((20, 80), 1), ((19, 80), 1), ((19, 81), 0)]
    assert [theory.is_correct_signal(counts, value, 100, 62) for counts, value in cases] == [True, False, False, False]


def test_the_smallest_gaps():
    gap = theory.guaranteed_gap(100, 0.99)
    assert heads(50 + gap // 2, 50 - gap // 2) <= 0.01 * 2**99 < heads(49 + gap // 2, 51 - gap // 2)
    gap = theory.exact_gap(100, 0.99)
    wins = [
        sbmlgen.consensus(sbmlgen.ab(A=50 + g // 2, B=50 - g // 2), backend="fsp").p_A.value for g in (gap - 2, gap)
    ]
    assert wins[0] < 0.99 <= wins[1] and gap < theory.guaranteed_gap(100, 0.99)
    assert theory.exact_gap(100, 0.99, gamma_A=0.2) > gap
