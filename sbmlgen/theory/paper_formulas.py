"""The paper's formulas, with its errata applied. I(a, b) is the regularised incomplete beta function at ½."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, Refusal
from sbmlgen.modelling import gates


def _ordered(larger: int, smaller: int) -> tuple[int, int]:
    a, b = values.whole("the larger count", larger, low=1), values.whole("the smaller count", smaller)
    if a < b:
        raise InputError(f"Give the larger count first, not ({a}, {b}).")
    return a, b


def failure_bound(A: int, B: int) -> float:
    """Bound the chance that the minority wins under the A-B protocol. A one-sided amplifier attains the bound.

    Parameters
    ----------
    A : int
        The larger start count.
    B : int
        The smaller start count.

    Returns
    -------
    float
        I(A, B).

    Examples
    --------
    >>> sbmlgen.theory.failure_bound(2, 1)
    0.25
    """
    a, b = _ordered(A, B)
    direct = float(special.betainc(a, b, 0.5)) if b else 0.0
    return direct if direct > 1e-280 else math.exp(log_failure_bound(a, b))


def log_failure_bound(A: int, B: int) -> float:
    """Give the logarithm of `failure_bound`, also where the bound itself is too small for a float.

    Parameters
    ----------
    A : int
        The larger start count.
    B : int
        The smaller start count.

    Returns
    -------
    float
        ln I(A, B).

    Examples
    --------
    >>> round(sbmlgen.theory.log_failure_bound(5000, 1))
    -3466
    """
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
    """Bound I(A, B) in closed form. This replaces the preprint's closed bound, which is false.

    Parameters
    ----------
    A : int
        The larger start count.
    B : int
        The smaller start count.

    Returns
    -------
    float
        exp(−(A − B)²/(2(A + B − 1))).

    Examples
    --------
    >>> round(sbmlgen.theory.hoeffding_bound(60, 40), 3)
    0.133
    """
    a, b = _ordered(A, B)
    return math.exp(-((a - b) ** 2) / (2 * max(a + b - 1, 1)))


def yule_tie_probability(X: int, Y: int) -> float:
    """Give the chance that two pure-birth populations are ever equal.

    Parameters
    ----------
    X : int
        The start count of the first population.
    Y : int
        The start count of the second.

    Returns
    -------
    float
        2·I(X, Y), with the larger count first.

    Examples
    --------
    >>> sbmlgen.theory.yule_tie_probability(2, 1)
    0.5
    """
    x, y = sorted((values.whole("X", X), values.whole("Y", Y)), reverse=True)
    return 1.0 if x == y else 2 * failure_bound(x, y)


def purity_loss_bound(X: int, Y: int) -> float:
    """Bound the chance that the share X/(X + Y) of two pure-birth populations ever drops to ¾.

    Parameters
    ----------
    X : int
        The start count of the first population.
    Y : int
        The start count of the second.

    Returns
    -------
    float
        The bound.

    Examples
    --------
    >>> sbmlgen.theory.purity_loss_bound(90, 10) < 0.001
    True
    """
    x, y = values.whole("X", X, low=1), values.whole("Y", Y)
    return 0.0 if not y else 1.0 if x <= 3 * y else min(float(special.betainc(x, y, 0.75)) / 0.444, 1.0)


def m_chain_mean_time(M: int, gamma: float = 1, delta: float = 1) -> float:
    """Give the mean time until the M chain dies out, which bounds the mean consensus time from min(A, B) = M.

    Parameters
    ----------
    M : int
        The start count.
    gamma : float, default 1
        The rate at which each cell divides.
    delta : float, default 1
        The rate constant at which cells meet.

    Returns
    -------
    float
        The time.

    Examples
    --------
    >>> sbmlgen.theory.m_chain_mean_time(1, gamma=0)
    1.0
    """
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
    """Bound `m_chain_mean_time` for every M.

    Parameters
    ----------
    gamma : float, default 1
        The rate at which each cell divides.
    delta : float, default 1
        The rate constant at which cells meet.

    Returns
    -------
    float
        e^(γ/δ)·π²/(6δ).

    Examples
    --------
    >>> round(sbmlgen.theory.m_chain_time_bound(), 2)
    4.47
    """
    delta = values.positive("delta", delta)
    ratio = values.real("gamma", gamma, low=0) / delta
    return math.inf if ratio > 709 else math.exp(ratio) * math.pi**2 / (6 * delta)


def gate_mean_output(
    time: float, A: Sequence[float], B: Sequence[float], *, alpha: float = 1, gamma: float = 1, gate: str = "nand"
) -> tuple[float, float]:
    """Give the mean output of the dual-rail gate.

    Parameters
    ----------
    time : float
        The time.
    A : pair of float
        The start counts of A_0 and A_1.
    B : pair of float
        The start counts of B_0 and B_1.
    alpha : float, default 1
        The rate constant of the gate's reactions.
    gamma : float, default 1
        The rate at which each cell divides.
    gate : str, default "nand"
        A name such as "nor" or "xor", or the outputs for the inputs 00, 01, 10 and 11, such as "0100".

    Returns
    -------
    tuple of float
        The means of Y_0 and Y_1.

    Examples
    --------
    >>> sbmlgen.theory.gate_mean_output(1, (0, 10), (0, 10), gamma=0)
    (100.0, 0.0)
    """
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
    """Bound from below the chance that a gate's output has a given gap when it reaches n cells.

    It holds without the output's own division, and while both inputs stay over ¾ pure.

    Parameters
    ----------
    n : int
        The cells of the output.
    gap : float
        The gap between its rails, at most n/8.

    Returns
    -------
    float
        The bound.

    Examples
    --------
    >>> round(sbmlgen.theory.gate_gap_bound(1000, 25), 3)
    0.993
    """
    n = values.whole("n", n, low=1)
    return -math.expm1(-((n / 8 - values.real("gap", gap, low=0, high=n / 8)) ** 2) / (2 * n))


def is_correct_signal(counts: Sequence[int], value: int, n: int, gap: float) -> bool:
    """Say whether a signal is (n, gap)-correct.

    Parameters
    ----------
    counts : pair of int
        The cells on rail 0 and on rail 1.
    value : int
        The right value, 0 or 1.
    n : int
        The least number of cells.
    gap : float
        The least gap.

    Returns
    -------
    bool
        Whether it has at least n cells, and at most (n − gap)/2 on the wrong rail.

    Examples
    --------
    >>> sbmlgen.theory.is_correct_signal((10, 90), 1, n=100, gap=80)
    True
    """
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
    """Find the smallest gap A − B at which the paper's bound guarantees success.

    Parameters
    ----------
    n : int
        The total A + B.
    success : float, default 0.99
        The chance of success that is wanted.

    Returns
    -------
    int
        The gap.

    Examples
    --------
    >>> sbmlgen.theory.guaranteed_gap(1000)
    74
    """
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
    """Find the smallest gap A − B at which A wins often enough, from the master equation.

    Parameters
    ----------
    n : int
        The total A + B.
    success : float, default 0.99
        The chance of success that is wanted.
    gamma : float, default 1
        The rate at which each cell divides.
    delta : float, default 1
        The rate constant at which cells meet.
    amplifier : str, default "two-sided"
        When rival cells meet, "two-sided" kills both and "one-sided" kills one.
    gamma_A : float, default gamma
        The majority's own growth rate.

    Returns
    -------
    int
        The gap.

    Examples
    --------
    >>> sbmlgen.theory.exact_gap(100)
    6
    """
    from sbmlgen.modelling.generators import ab
    from sbmlgen.questions.consensus import consensus_grid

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
