"""The paper's simulation figures, and two beyond it. Each function returns a figure with its data."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from sbmlgen import theory
from sbmlgen.modelling.generators import ab, conjugation
from sbmlgen.paper.sampling import Sampler
from sbmlgen.questions.consensus import consensus_grid
from sbmlgen.questions.signals import SignalLimits, read_signal
from sbmlgen.results.estimates import average
from sbmlgen.results.plotting import COLOURS
from sbmlgen.sweeps.plotting import heat_map

INPUTS = list(itertools.product((0, 1), repeat=2))
_MARKERS = "os^D"


@dataclass(frozen=True)
class PaperFigure:
    title: str
    caption: str
    figure: Figure
    data: pd.DataFrame


def winning_chance(sampler: Sampler) -> PaperFigure:
    totals, gaps, runs = (100, 1000, 10_000), range(-12, 13, 2), sampler.sized(2000, 100)
    rows = []
    for total in totals:
        starts = {gap: ((total + gap) // 2, (total - gap) // 2) for gap in gaps}
        exact = consensus_grid(ab(), [starts[gap] for gap in gaps if gap >= 0], least=1e-3)
        for gap, (a, b) in starts.items():
            found = sampler.consensus(ab(A=a, B=b), runs).p_A
            mirrored = exact.iloc[abs(gap) // 2]["p_A" if gap >= 0 else "p_B"]
            bound = 1 - theory.failure_bound(a, b) if gap > 0 else np.nan
            rows.append((total, gap, runs, found.value, found.low, found.high, mirrored, bound))
    data = pd.DataFrame(rows, columns=["total", "gap", "runs", "sampled", "low", "high", "exact", "bound"])
    figure = Figure(figsize=(7.2, 2.9))
    panels = figure.subplots(1, 3, sharey=True)
    for axes, (total, part) in zip(panels, data.groupby("total"), strict=True):
        axes.plot(part.gap, part.exact, color=COLOURS[0], label="exact")
        errors = [part.sampled - part.low, part.high - part.sampled]
        axes.errorbar(part.gap, part.sampled, errors, fmt="o", ms=3, color="black", lw=1, label="sampled, 95% interval")
        axes.plot(part.gap, part.bound, "--", color=COLOURS[1], label="the paper's bound, 1 − I(A, B)")
        axes.set(title=f"A + B = {total:,}", xlabel="initial gap A − B (cells)")
    panels[0].set_ylabel("P(A wins)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    caption = (
        f"The chance that A wins against the initial gap, at γ = δ = 1, from {runs:,} runs a point. The "
        "gap that is needed "
        "hardly grows with the population, while the bound weakens."
    )
    return PaperFigure("Majority consensus", caption, figure, data)


def consensus_time(sampler: Sampler) -> PaperFigure:
    steps, runs = sampler.sized(13, 5), sampler.sized(500, 50)
    rates, counts = np.geomspace(0.01, 10, steps), np.linspace(8, 200, steps).round()
    points = [("rates", 100, 100, gamma, 10 * delta) for gamma in rates for delta in rates]
    points += [("counts", a, b, 0.01, 1) for a in counts for b in counts]
    rows = []
    for panel, a, b, gamma, delta in points:
        found = sampler.consensus(ab(A=a, B=b, gamma=gamma, delta=delta), runs)
        time = found.mean_time
        rows.append(
            (panel, int(a), int(b), gamma, delta, runs, time.value, time.low, time.high, found.p_undecided.value)
        )
    data = pd.DataFrame(
        rows, columns=["panel", "A", "B", "gamma", "delta", "runs", "mean_time", "low", "high", "p_undecided"]
    )
    figure = Figure(figsize=(7.2, 3.0))
    left, right = figure.subplots(1, 2)
    for axes, panel, x, y in ((left, "rates", "gamma", "delta"), (right, "counts", "A", "B")):
        grid = data[data.panel == panel].pivot(index=y, columns=x, values="mean_time")
        heat_map(axes, grid, "mean consensus time", norm=LogNorm())
    left.set(title="A = B = 100", xlabel="birth rate γ", ylabel="death rate δ")
    right.set(title="γ = 0.01, δ = 1", xlabel="initial A (cells)", ylabel="initial B (cells)")
    caption = (
        f"The mean time to consensus, from {runs} runs a point. The paper's text gives no ranges; ours "
        "are γ from 0.01 to "
        "10, δ from 0.1 to 100, and 8 to 200 cells. Its time has no unit."
    )
    return PaperFigure("Time to consensus", caption, figure, data)


def conjugation_gate(sampler: Sampler) -> PaperFigure:
    rows = []
    for a, b in INPUTS:
        runs = sampler.course(conjugation(a=a, b=b), 30, 61, large=True)
        for rail, (t, time) in itertools.product(("Y_0", "Y_1"), enumerate(runs.times)):
            found = average(runs[rail][:, t])
            rows.append((a, b, rail, time, found.value, found.low, found.high))
    data = pd.DataFrame(rows, columns=["a", "b", "species", "minutes", "mean", "low", "high"])
    figure = Figure(figsize=(7.2, 2.7))
    panels = figure.subplots(1, 4, sharey=True)
    for axes, (a, b) in zip(panels, INPUTS, strict=True):
        for bit in (0, 1):
            part, colour = data[(data.a == a) & (data.b == b) & (data.species == f"Y_{bit}")], COLOURS[1 - bit]
            axes.plot(part.minutes, part["mean"] / 1e6, "-" if bit else "--", color=colour, label=f"output {bit}")
            axes.fill_between(part.minutes, part.low / 1e6, part.high / 1e6, color=colour, alpha=0.3, lw=0)
        axes.axvline(30, color="0.8", lw=0.8, zorder=0, label="30 min, when the paper sees distinct outputs")
        axes.set(title=f"A = {a}, B = {b}", xlabel="time (min)")
    panels[0].set_ylabel("output cells (millions)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    how = "The 95% confidence bands of 30 tau-leaping runs are thinner than the lines."
    caption = "The conjugation NAND gate, from 5·10⁸ cells with 10% input error. "
    caption += how if len(runs) > 1 else "This simulator cannot leap, so these are the rate equations, with no bands."
    return PaperFigure("The NAND gate in E. coli", caption, figure, data)


def needed_gap(sampler: Sampler) -> PaperFigure:
    cases = {
        "two-sided": ("two-sided", None, 3000),
        "two-sided, A grows 50% slower": ("two-sided", 0.5, 3000),
        "one-sided (also the paper's bound)": ("one-sided", None, 3000),
        "one-sided, A grows 50% slower": ("one-sided", 0.5, 300),
    }
    rows = [
        (label, n, theory.exact_gap(n, 0.99, amplifier=amplifier, gamma_A=slower))
        for label, (amplifier, slower, largest) in cases.items()
        for n in (10, 30, 100, 300, 1000, 3000)
        if n <= largest
    ]
    data = pd.DataFrame(rows, columns=["case", "n", "gap"])
    figure = Figure(figsize=(7.2, 3.2))
    axes = figure.subplots()
    for i, (label, part) in enumerate(data.groupby("case", sort=False)):
        axes.loglog(
            part.n,
            part.gap,
            "--" if i % 2 else "-",
            marker=_MARKERS[i],
            ms=4,
            color=COLOURS[i // 2],
            label=f"{label}\n(solved up to {part.n.max()} cells)" if part.n.max() < data.n.max() else label,
            mfc="white" if i % 2 else None,
        )
    axes.set_yticks([4, 6, 10, 20, 50, 100], ["4", "6", "10", "20", "50", "100"])
    axes.tick_params("y", which="minor", labelleft=False)
    axes.set(xlabel="population n (cells)", ylabel="gap for 99% success (cells)")
    figure.legend(loc="outside right center")
    caption = (
        "The smallest gap with which the majority A wins 99% of the time, at γ = δ = 1, from the master equation. "
        "The two-sided amplifier needs a nearly constant gap; the one-sided one needs about 2.3√n. "
        "The curve for a slower A with the one-sided amplifier ends at 300 cells, beyond which the solution is slow."
    )
    return PaperFigure("Beyond the paper: the gap that is needed", caption, figure, data)


def tolerated_error(sampler: Sampler) -> PaperFigure:
    errors, rows = np.linspace(0, 0.5, sampler.sized(26, 11)), []
    for (a, b), error in itertools.product(INPUTS, errors):
        model = conjugation(a=a, b=b, error=error)
        runs = sampler.course(model, sampler.sized(30, 2), 2, large=True)
        reading = read_signal(runs, "Y", model.annotation.expected["Y"], SignalLimits())
        rows.append((a, b, error, reading.purity.mean(), reading.p_right.value))
    data = pd.DataFrame(rows, columns=["a", "b", "input_error", "purity_at_60_min", "p_right"])
    worst = data.groupby("input_error").purity_at_60_min.min()
    undefined, wrong = (np.interp(-level, -worst.to_numpy(), worst.index) for level in (SignalLimits.purity, 0.5))
    figure = Figure(figsize=(7.2, 3.2))
    axes = figure.subplots()
    for i, ((a, b), part) in enumerate(data.groupby(["a", "b"])):
        axes.plot(
            100 * part.input_error, 100 * part.purity_at_60_min, marker=_MARKERS[i], ms=3, label=f"A = {a}, B = {b}"
        )
    axes.axhline(100 * SignalLimits.purity, color="0.4", ls=":", label="least purity of a value")
    axes.set(xlabel="input error (% of cells on the wrong rail)", ylabel="output on the right rail at 60 min (%)")
    figure.legend(loc="outside right center")
    caption = (
        "The conjugation gate against its input error. On its worst input, the output becomes undefined "
        "above an error of "
        f"{undefined:.1%}, and the wrong rail leads above {wrong:.1%}."
    )
    return PaperFigure("Beyond the paper: the input error that the gate tolerates", caption, figure, data)


FIGURES = {
    "1_winning_chance": winning_chance,
    "2_consensus_time": consensus_time,
    "3_conjugation_gate": conjugation_gate,
    "4_needed_gap": needed_gap,
    "5_tolerated_error": tolerated_error,
}
