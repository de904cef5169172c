"""The paper's formulas, with its errata applied. I(a, b) is the regularised incomplete beta function at ½."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, Refusal
from sbmlgen.modelling import gates

__all__ = [
    "exact_gap",
    "failure_bound",
    "gate_gap_bound",
    "gate_mean_output",
    "guaranteed_gap",
    "hoeffding_bound",
    "is_correct_signal",
    "log_failure_bound",
    "m_chain_mean_time",
    "m_chain_time_bound",
    "purity_loss_bound",
    "yule_tie_probability",
]


def _ordered(larger: int, smaller: int) -> tuple[int, int]:
    a, b = values.whole("the larger count", larger, low=1), values.whole("the smaller count", smaller)
    if a < b:
        raise InputError(f"Give the larger count first, not ({a}, {b}).")
    return a, b


def failure_bound(A: int, B: int) -> float:
    """I(A, B), for A ≥ B: a bound on P(B wins) under the A-B protocol, which a one-sided amplifier attains."""
    a, b = _ordered(A, B)
    direct = float(special.betainc(a, b, 0.5)) if b else 0.0
    return direct if direct > 1e-280 else math.exp(log_failure_bound(a, b))


def log_failure_bound(A: int, B: int) -> float:
    """ln I(A, B), also where I itself is too small for a float."""
    a, b = _ordered(A, B)
    if not b:
        return -math.inf
    if (direct := special.betainc(a, b, 0.5)) > 1e-280:
        return math.log(direct)
    # I(a, b) is the chance of at least a heads in a + b - 1 tosses. So far out, the terms fall geometrically.
    log_first = -math.log(a) - special.betaln(a, b) - (a + b - 1) * math.log(2)
    beyond = np.arange(min(b - 1, int(45 / math.log(a / b)) + 1))
    return float(log_first + math.log1p(np.cumprod((b - 1 - beyond) / (a + 1 + beyond)).sum()))


def hoeffding_bound(A: int, B: int) -> float:
    """exp(−Δ²/(2(A + B − 1))) ≥ I(A, B) with Δ = A − B. It replaces the preprint's closed bound, which is false."""
    a, b = _ordered(A, B)
    return math.exp(-((a - b) ** 2) / (2 * max(a + b - 1, 1)))


def yule_tie_probability(X: int, Y: int) -> float:
    """The chance that two pure-birth populations are ever equal: 2·I(X, Y), with the larger first."""
    x, y = sorted((values.whole("X", X), values.whole("Y", Y)), reverse=True)
    return 1.0 if x == y else 2 * failure_bound(x, y)


def purity_loss_bound(X: int, Y: int) -> float:
    """A bound on the chance that the share X/(X + Y) of two pure-birth populations ever drops to ¾."""
    x, y = values.whole("X", X, low=1), values.whole("Y", Y)
    return 0.0 if not y else 1.0 if x <= 3 * y else min(float(special.betainc(x, y, 0.75)) / 0.444, 1.0)


def m_chain_mean_time(M: int, gamma: float = 1, delta: float = 1) -> float:
    """The mean time until the M chain dies out, which bounds the mean consensus time from min(A, B) = M."""
    start, delta = values.whole("M", M), values.positive("delta", delta)
    ratio = values.real("gamma", gamma, low=0) / delta
    if start and ratio > 800:
        return math.inf  # beyond the largest float
    # The mean time from j to j - 1 is t(j) = 1/(δj²) + (γ/δ)·t(j + 1)/j.
    summed, step, total = min(start, 200_000), 0.0, 0.0
    for j in range(summed + int(3 * ratio) + 60, 0, -1):
        step = 1 / j**2 + ratio * step / j
        total += step if j <= summed else 0
    if start > summed:  # there t(j) = 1/j² + ratio/j³ + ..., and the rest is lost beside the total
        total += sum(ratio**k * (special.zeta(k + 2, summed + 1) - special.zeta(k + 2, start + 1)) for k in range(2))
    return float(total / delta)


def m_chain_time_bound(gamma: float = 1, delta: float = 1) -> float:
    """e^(γ/δ)·π²/(6δ), which bounds `m_chain_mean_time` for every M."""
    delta = values.positive("delta", delta)
    ratio = values.real("gamma", gamma, low=0) / delta
    return math.inf if ratio > 709 else math.exp(ratio) * math.pi**2 / (6 * delta)


def gate_mean_output(
    time: float, A: Sequence[float], B: Sequence[float], *, alpha: float = 1, gamma: float = 1, gate: str = "nand"
) -> tuple[float, float]:
    """The means of (Y_0, Y_1) of the dual-rail gate, from the start counts A = (A_0, A_1) and B = (B_0, B_1)."""
    time, gamma = values.real("time", time, low=0), values.real("gamma", gamma, low=0)
    if len(A) != 2 or len(B) != 2:
        raise InputError("Give each input as its two rails' counts, such as (10, 90).")
    pairs = [values.real("A", a, low=0) * values.real("B", b, low=0) for a in A for b in B]
    with np.errstate(over="ignore"):
        factor = values.real("alpha", alpha, low=0) * time * np.exp(gamma * time) * special.exprel(gamma * time)
    sums = [sum(pair for pair, out in zip(pairs, gates.truth_table(gate), strict=True) if out == y) for y in (0, 1)]
    low, high = (float(factor * total) if total else 0.0 for total in sums)
    return low, high


def gate_gap_bound(n: int, gap: float) -> float:
    """A lower bound on the chance that the output's gap exceeds `gap` when it reaches n cells, for gap ≤ n/8.

    It holds without the output's own division, and while both inputs stay over ¾ pure.
    """
    n = values.whole("n", n, low=1)
    return -math.expm1(-((n / 8 - values.real("gap", gap, low=0, high=n / 8)) ** 2) / (2 * n))


def is_correct_signal(counts: Sequence[int], value: int, n: int, gap: float) -> bool:
    """Whether the rails `counts` are (n, gap)-correct: n cells or more, at most (n − gap)/2 on the wrong rail."""
    if len(counts) != 2:
        raise InputError("Give the signal as its two rails' counts, such as (10, 90).")
    rails = [values.whole("a rail's count", count) for count in counts]
    n = values.whole("n", n)
    return sum(rails) >= n and rails[1 - gates.bit("value", value)] <= (n - values.real("gap", gap, low=0)) / 2


def _allowed_failure(success: float) -> float:
    if not 0.5 < (chance := values.real("success", success)) < 1:
        raise InputError(f"success must lie between 0.5 and 1, ends excluded, not {chance:g}.")
    return 1 - chance


def guaranteed_gap(n: int, success: float = 0.99) -> int:
    """The smallest gap A − B, with A + B = n, at which the paper's bound I(A, B) is at most 1 − success."""
    n, allowed = values.whole("n", n, low=1), _allowed_failure(success)
    low, high = 0, (n - 1) // 2  # the minority
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if failure_bound(n - middle, middle) <= allowed else (low, middle - 1)
    return n - 2 * low


def exact_gap(
    n: int,
    success: float = 0.99,
    *,
    gamma: float = 1,
    delta: float = 1,
    amplifier: str = "two-sided",
    gamma_A: float | None = None,
) -> int:
    """The smallest gap, with A + B = n, at which A wins with probability `success`, from the master equation.

    `gamma_A` gives the majority a growth rate of its own.
    """
    from sbmlgen.analysis.consensus import consensus_grid
    from sbmlgen.modelling.generators import ab

    n, allowed = values.whole("n", n, low=1), _allowed_failure(success)
    model = ab(gamma=gamma, delta=values.positive("delta", delta), amplifier=amplifier)
    if amplifier == "one-sided" and gamma_A in (None, gamma):
        return guaranteed_gap(n, success)  # the bound is exact here
    model = model.with_values({} if gamma_A is None else {"gamma_A": gamma_A})
    first, reach = 2 - n % 2, 2 * guaranteed_gap(n, success) if amplifier == "one-sided" else 12
    while first <= n:
        gaps = range(first, min(reach, n) + 1, 2)
        table = consensus_grid(model, [((n + gap) // 2, (n - gap) // 2) for gap in gaps], least=allowed)
        for gap, failure in zip(gaps, table.p_B + table.p_none + table.p_undecided, strict=True):
            if failure <= allowed:
                return gap
        first, reach = gaps[-1] + 2, 2 * reach
    raise Refusal(f"No gap reaches a success of {success:g} with {n} cells. Use more cells.")
