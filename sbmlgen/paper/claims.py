"""The paper's claims and errata, each measured and judged by a stated rule."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from sbmlgen import theory
from sbmlgen.modelling import gates
from sbmlgen.modelling.composition import compose
from sbmlgen.modelling.generators import ab, conjugation, m_chain, nand, yule
from sbmlgen.modelling.growth import Exponential, Logistic
from sbmlgen.modelling.protocol import Protocol, Reaction
from sbmlgen.paper.figures import INPUTS
from sbmlgen.paper.sampling import Sampler
from sbmlgen.questions.consensus import consensus_grid
from sbmlgen.questions.signals import SignalLimits, read_signal
from sbmlgen.running.simulation import simulate

_CONSENSUS = "A == 0 || B == 0"
_Z = 4  # standard errors that a sampled value may miss by


@dataclass(frozen=True)
class Claim:
    statement: str
    rule: str
    measured: str
    met: bool
    erratum: bool = False

    @property
    def verdict(self) -> str:
        return ("confirmed" if self.erratum else "holds") if self.met else "fails"


def _listed(sizes: tuple[int, ...], found: list[float]) -> str:
    return ", ".join(f"{value:.3g} at n = {n:,}" for n, value in zip(sizes, found, strict=True))


def bounded_mean_time(sampler: Sampler) -> Claim:
    sizes, bound = (10, 100, 1000, 10_000), theory.m_chain_time_bound()
    times = [sampler.consensus(ab(A=n // 2, B=n // 2), sampler.sized(5000, 200)).mean_time for n in sizes]
    flat = times[-1].low <= 1.1 * times[1].high
    rule = f"From a tie, each mean is under the bound {bound:.3g}, and it grows by under 10% from n = 100 on"
    met = flat and all(time.high <= bound for time in times)
    return Claim(
        "The mean consensus time stays bounded as n grows", rule, _listed(sizes, [t.value for t in times]), met
    )


def logarithmic_quantile(sampler: Sampler) -> Claim:
    sizes = (10, 100, sampler.sized(1000, 200), sampler.sized(5000, 400))
    ratios = []
    for n in sizes:
        stops = sampler.stopped(
            ab(A=n // 2, B=n // 2), _CONSENSUS, max(sampler.sized(20, 10) * n, 2000), 100
        ).stop_times
        ratios.append(float(np.quantile(np.nan_to_num(np.asarray(stops), nan=100), 1 - 1 / n)) / math.log(n))
    rule = "From a tie, the quantile divided by ln n is at the largest n no more than 1.2 times what it is at n = 10"
    return Claim(
        "Its 1 − 1/n quantile grows no faster than log n", rule, _listed(sizes, ratios), ratios[-1] <= 1.2 * ratios[0]
    )


def m_chain_dominates(sampler: Sampler) -> Claim:
    starts, margins = ((3, 3), (10, 10), (30, 20)), []
    for a, b in starts:
        pairs = (ab(A=a, B=b), _CONSENSUS), (m_chain(M=min(a, b)), "M == 0")
        ours, chain = (np.asarray(simulate(m, backend="fsp", until=c, t_end=8, points=81).stopped) for m, c in pairs)
        margins.append(float((ours - chain)[1:].min()))
    rule = (
        "By the master equation, P(consensus) − P(M extinct) is never below the leak of 1e-9, at 80 times up to t = 8"
    )
    measured = ", ".join(
        f"least margin {margin:.2g} from {start}" for start, margin in zip(starts, margins, strict=True)
    )
    return Claim(
        "Consensus is at every time at least as likely as the M chain's extinction",
        rule,
        measured,
        min(margins) > -1e-9,
    )


def failure_bound(sampler: Sampler) -> Claim:
    starts = [(a, b) for a in range(1, 41) for b in range(1, a + 1)]
    table = consensus_grid(ab(), starts, least=1e-13)
    ratios = (table.p_B + table.leaked) / [theory.failure_bound(a, b) for a, b in starts]
    rule = f"The exact value over the bound is at most 1, for all {len(starts)} starts with 40 ≥ A ≥ B ≥ 1"
    return Claim(
        "P(B wins) ≤ I(A, B)", rule, f"at most {ratios.max():.4f}, at {starts[ratios.argmax()]}", ratios.max() <= 1
    )


def sufficient_gap(sampler: Sampler) -> Claim:
    sizes, failures = (10, 100, 1000), []
    for n in sizes:
        minority = math.floor((n - math.sqrt(n * math.log(n))) / 2)
        row = consensus_grid(ab(), [(n - minority, minority)], least=1e-8).iloc[0]
        failures.append(float(row.p_B + row.p_none + row.p_undecided + row.leaked))
    met = all(failure <= 1 / n for n, failure in zip(sizes, failures, strict=True))
    return Claim(
        "A gap of √(n ln n) suffices",
        "The exact chance that A does not win is at most 1/n",
        f"at most {_listed(sizes, failures)}",
        met,
    )


def yule_ties(sampler: Sampler) -> Claim:
    runs, cap, wanted = sampler.sized(10_000, 500), sampler.sized(40_000, 4000), theory.yule_tie_probability(6, 4)
    ends = sampler.stopped(yule(X=6, Y=4), f"X == Y || X + Y >= {cap}", runs, 100)
    found = float((ends["X"][:, -1] == ends["Y"][:, -1]).mean())
    allowed = _Z * math.sqrt(wanted * (1 - wanted) / runs) + 2 / math.sqrt(cap)  # ties after the cap are of that order
    rule = (
        f"From (6, 4), the share of {runs:,} runs that tie before {cap:,} cells is within {allowed:.2g} of {wanted:.4f}"
    )
    return Claim(
        "Two Yule populations ever tie with probability 2·I(X, Y)", rule, f"{found:.4f}", abs(found - wanted) <= allowed
    )


def gate_theorem(sampler: Sampler) -> Claim:
    sizes, runs, chances = (100, 1000, 10_000), sampler.sized(1000, 50), []
    for n in sizes:
        shares = []
        for a, b in INPUTS:
            model = nand(a=a, b=b, n=n, error=0.19)  # a gap of 0.62 n
            ends = sampler.stopped(model, f"Y_0 + Y_1 >= {n}", runs, 100 / n)
            gap = (ends["Y_1"] - ends["Y_0"])[:, -1] * (2 * model.annotation.expected["Y"] - 1)
            shares.append(float((gap > n / 8).mean()))
        chances.append(min(shares))
    rule = f"On the worst input, the output's gap exceeds n/8 in at least 99% of {runs:,} runs for n ≥ 1,000"
    return Claim(
        "Theorem 2: an input gap of 0.62 n gives an output gap of Ω(n)",
        rule,
        _listed(sizes, chances),
        min(chances[1:]) >= 0.99,
    )


def separate_outputs(sampler: Sampler) -> Claim:
    readings = []
    for a, b in INPUTS:
        model = conjugation(a=a, b=b)
        readings.append(read_signal(sampler.course(model, 30, 2, large=True, t_end=30), "Y", 1 - a * b, SignalLimits()))
    measured = ", ".join(f"{r.purity.min():.1%} for {a}{b}" for (a, b), r in zip(INPUTS, readings, strict=True))
    rule = "At 30 minutes, every run has over 75% of its output on the right rail, for all four inputs"
    return Claim(
        "The conjugation gate's outputs are right and separate within 30 minutes",
        rule,
        measured,
        all(r.right.all() for r in readings),
    )


def printed_reactions(sampler: Sampler) -> Claim:
    printed = ["A_1 + B_0 -> A_1 + Y_0", "A_0 + B_1 -> A_0 + Y_0", "A_1 + B_1 -> A_1 + Y_0"]
    printed += ["A_0 + B_0 -> A_0 + Y_1", "A_0 + B_0 -> Y_1 + B_0"]
    printed += [equation for signal in "ABY" for equation in gates.amplifier("one-sided", *gates.rails(signal))]
    outputs = []
    for a, b in INPUTS:
        cells = gates.input_counts("A", a, 250_000_000, 0.1) | gates.input_counts("B", b, 250_000_000, 0.1)
        protocol = Protocol(
            "printed", cells | {"Y_0": 0, "Y_1": 0}, [Reaction(e, "delta") for e in printed], {"delta": 1e-11}
        )
        ends = sampler.course(compose(protocol, Logistic(gamma=0.016, capacity=1e9), horizon=30), 2, 2, large=True)
        outputs.append(int(ends["Y_1"][0, -1] > ends["Y_0"][0, -1]))
    rule, measured = "Their outputs for 00, 01, 10, 11 are 1, 0, 0, 0", ", ".join(map(str, outputs))
    return Claim(
        "Erratum: the five printed reactions compute NOR, not NAND", rule, measured, outputs == [1, 0, 0, 0], True
    )


def closed_bound_at_half(sampler: Sampler) -> Claim:
    true, printed = theory.failure_bound(200, 100), math.exp(-(101**2) / (4 * 99)) / 2
    measured = f"I = {true:.2g}, printed bound {printed:.2g}, Hoeffding's bound {theory.hoeffding_bound(200, 100):.2g}"
    statement = "Erratum: I(m + Δ, m) ≤ ½·exp(−(Δ + 1)²/(4(m − 1))) is false"
    return Claim(statement, "At m = Δ = 100, the function exceeds the bound", measured, true > printed, True)


def closed_bound_at_three_quarters(sampler: Sampler) -> Claim:
    true, printed = float(betainc(90, 10, 0.75)), math.exp(-(81**2) / 36 + 99 * math.log(1.5)) / 2
    statement = "Erratum: the like bound at ¾, and the input-purity bound built on it, are false"
    return Claim(
        statement,
        "At (90, 10), the function exceeds the bound",
        f"{true:.2g} against {printed:.2g}",
        true > printed,
        True,
    )


def failure_at_a_tie(sampler: Sampler) -> Claim:
    none = float(consensus_grid(ab(gamma=0.01), [(100, 100)]).p_none[0])
    rule = "From (100, 100) at γ = 0.01, both species die out with a probability above I = ½"
    return Claim("Erratum: I(A, B) bounds P(B wins), not every failure", rule, f"{none:.4f}", none > 0.5, True)


def volume_scaling(sampler: Sampler) -> Claim:
    def mean_after(cells: int, gamma: float) -> tuple[float, float]:
        ends = sampler.course(compose(Protocol("flask", {"X": cells}), Exponential(gamma=gamma)), 200, 2)["X"][:, -1]
        return float(ends.mean()), float(ends.std() / math.sqrt(len(ends)))

    (one, error), (pooled, pooled_error) = mean_after(100, 1), mean_after(200, 1 / 2)
    rule = "Two flasks of 100 cells must grow alike whether or not they are poured together; with γ/v they do not"
    measured = f"{2 * one:.0f} cells apart at t = 1, {pooled:.0f} together"
    met = 2 * one - pooled > _Z * math.hypot(2 * error, pooled_error)
    return Claim("Erratum: only two-cell reactions are divided by the volume", rule, measured, met, True)


CLAIMS = (
    *(bounded_mean_time, logarithmic_quantile, m_chain_dominates, failure_bound, sufficient_gap, yule_ties),
    *(gate_theorem, separate_outputs, printed_reactions, closed_bound_at_half, closed_bound_at_three_quarters),
    *(failure_at_a_tie, volume_scaling),
)
