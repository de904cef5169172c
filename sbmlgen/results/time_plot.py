"""The plots of a result: bands or single runs over time, the final distribution, and the phase plane."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.results.plotting import Figure, line_style, marked_line_style, plain, style, time_label

MAX_LINES = 16
MAX_PANELS = 4
_RUNS_DRAWN = 20
_MOST_BARS = 40


def plot_result(result: Any, kind: str | None, species: Sequence[str] | None, log: bool, axes: Any) -> Any:
    """`result` is an ensemble or a distribution. Returns the figure."""
    mean, source = result.mean(), result.provenance
    largest = set(mean.max().nlargest(MAX_LINES).index)
    shown = list(species or [name for name in mean.columns if name in largest])
    panels = _panels(result, mean[shown], kind, single=axes is not None)
    with style():
        if own := axes is None:
            beside = len({draw for draw, _ in panels}) > 1
            figure = Figure(figsize=(8.2, 3.6) if beside else (6.8, 2.2 + 1.6 * len(panels)))
            grid = figure.subplots(1, 2, width_ratios=(3, 2)) if beside else figure.subplots(len(panels), sharex=True)
        for panel, (draw, names) in zip(np.ravel(grid) if own else [axes], panels, strict=True):
            draw(panel, result, {name: shown.index(name) for name in names}, log)
        cut = not species and len(shown) < len(mean.columns)
        title = f"largest {len(shown)} of {len(mean.columns)}" if cut else None
        if not own:
            if axes.get_legend_handles_labels()[0]:
                axes.legend(title=title)
            return axes.figure
        runs = f", {source.runs:,} runs" if source.runs and source.runs > 1 else ""
        figure.suptitle(plain(f"{Path(source.model).name}: {source.label}{runs}"), fontsize=10)
        handles = {line.get_label(): line for panel in figure.axes for line in panel.get_legend_handles_labels()[0]}
        if handles:
            figure.legend(handles=list(handles.values()), loc="outside right center", title=title)
    return figure


Draw = Callable[[Any, Any, dict[str, int], bool], None]


def _panels(result: Any, mean: Any, kind: str | None, *, single: bool) -> list[tuple[Draw, list[str]]]:
    shown = list(mean.columns)
    kinds: dict[str, Draw] = {"bands": _bands, "runs": _runs, "final": _final, "phase": _phase}
    sampled = hasattr(result, "values")
    if kind is not None and kind not in kinds:
        raise unknown_name("kind of plot", kind, kinds)
    if kind in ("runs", "phase") and not sampled:
        raise InputError("An exact distribution has no single runs. Plot its bands or its final distribution.")
    if kind == "phase":
        if len(shown) != 2:
            example = option("plot_species", pair := [shown[0], shown[-1]], python=f"species={pair}")
            raise InputError(f"A phase plane shows two species. Name them, as in {example}.")
        return [(_phase, shown)]
    groups: dict[tuple[str, bool], list[str]] = {}
    peaks = mean.abs().max()
    for name in shown:  # an amount and a rate share no axis, nor do cells and the molecules that would flatten them
        groups.setdefault((result.provenance.axis_label([name]), 0 < peaks[name] < peaks.max() / 1000), []).append(name)
    if kind is None and len(groups) == 1 and len(shown) <= MAX_PANELS and any(_splits(result, mean, n) for n in shown):
        over_time: Draw = _runs if sampled else _bands
        return [(over_time, shown), (_final, shown)][: 1 if single else 2]
    apart = len(groups) <= MAX_PANELS and not single and kind != "final"
    return [(kinds[kind or "bands"], names) for names in (groups.values() if apart else [shown])]


def _splits(result: Any, mean: Any, name: str) -> bool:
    """Whether the runs end in two groups, so that their mean describes none of them."""
    amounts, chances = result.final_distribution(name)
    if len(amounts) < 2:
        return False
    dies_out = amounts[0] == 0 and 0.02 < chances[0] < 0.98 and mean[name].iloc[0] > 0
    centred, share = amounts - amounts @ chances, np.cumsum(chances)[:-1]
    between = np.cumsum(centred * chances)[:-1] ** 2 / np.maximum(share * (1 - share), 1e-9)
    # The best cut explains 64% of the variance of a bell curve, and 75% of a flat one.
    return bool(dies_out or np.ptp(amounts) > 10 and between.max() > 0.9 * centred**2 @ chances and len(amounts) > 9)


def _over_time(axes: Any, result: Any, names: dict[str, int], log: bool, title: str) -> None:
    source = result.provenance
    axes.set(xlabel=time_label(source.time_unit), ylabel=plain(source.axis_label(names)), title=title)
    if log:
        axes.set_yscale(**_log_scale(result))


def _log_scale(result: Any) -> dict[str, Any]:
    return {"value": "log"} if result.provenance.family == "ode" else _log_scale_with_zero(result)


def _log_scale_with_zero(result: Any) -> dict[str, Any]:
    """Linear below one cell, or below the smallest value if the unit is larger than that."""
    seen = result.values if hasattr(result, "values") else np.ones(1)
    return {"value": "symlog", "linthresh": 10 ** np.floor(np.log10(seen.min(initial=1, where=seen > 0)))}


def _bands(axes: Any, result: Any, names: dict[str, int], log: bool) -> None:
    mean, low, high = result.mean(), result.quantile(0.05), result.quantile(0.95)
    for name, i in names.items():
        line = marked_line_style(i, max(names.values()) + 1) | (
            {"marker": "o", "markevery": 1} if len(mean) < 3 else {}
        )
        axes.plot(mean.index, mean[name], label=plain(name), **line)
        axes.fill_between(mean.index, low[name], high[name], color=line["color"], alpha=0.2, lw=0)
    _over_time(axes, result, names, log, "" if np.array_equal(low, high, equal_nan=True) else "mean and 5–95% band")


def _runs(axes: Any, result: Any, names: dict[str, int], log: bool) -> None:
    for name, i in names.items():
        lines = axes.plot(result.times, result[name][:_RUNS_DRAWN].T, lw=0.9, alpha=0.55, **line_style(i))
        lines[0].set_label(plain(name))
    _over_time(axes, result, names, log, f"the first {_RUNS_DRAWN} runs" * (len(result) > _RUNS_DRAWN))


def _final(axes: Any, result: Any, names: dict[str, int], log: bool) -> None:
    found = {name: result.final_distribution(name) for name in names}
    likely = np.concatenate([amounts[chances > 1e-4 * chances.max()] for amounts, chances in found.values()])
    low, high = likely.min(), likely.max()
    width, whole, exact = 0, (likely == np.rint(likely)).all(), result.provenance.family == "cme"
    if log and not exact:  # runs differ by decades in their amounts, and exact chances in their sizes
        axes.set_xscale(**_log_scale_with_zero(result))
        scale = axes.xaxis.get_transform()
        first, last = scale.transform([low, high])
        edges = scale.inverted().transform(np.linspace(first - 0.01, last + 0.01, _MOST_BARS))
        axes.xaxis.get_major_locator().set_params(numticks=6)
    elif whole:
        width = np.ceil((high - low + 1) / _MOST_BARS)
        edges = np.arange(low - 0.5, high + width, width)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    else:
        edges = np.histogram_bin_edges(likely, _MOST_BARS)
    amounts, chances = zip(*found.values(), strict=True)
    colours = [line_style(i)["color"] for i in names.values()]
    # Bars side by side would stand at the wrong amounts in a wide bin.
    look = {} if width == 1 else {"histtype": "stepfilled", "alpha": 0.55}
    axes.hist(amounts, edges, weights=chances, color=colours, label=[*map(plain, names)], log=log and exact, **look)
    source = result.provenance
    axes.set(xlabel=plain(source.axis_label(names)), title=f"at t = {result.times[-1]:g} {source.time_unit}".rstrip())
    axes.set_ylabel("probability" if exact and whole else "share of runs")


def _phase(axes: Any, result: Any, names: dict[str, int], log: bool) -> None:
    x, y = (result[name] for name in names)
    axes.plot(x[:_RUNS_DRAWN].T, y[:_RUNS_DRAWN].T, color=line_style(0)["color"], lw=0.8, alpha=0.5)
    axes.plot(x[:1, 0], y[:1, 0], "ks", ms=5, label="start")
    axes.plot(x[:1000, -1], y[:1000, -1], "o", color=line_style(1)["color"], ms=3, alpha=0.5, label="end")
    xlabel, ylabel = (plain(f"{name}, {result.provenance.axis_label([name])}") for name in names)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    if log:
        axes.set_xscale(**_log_scale(result))
        axes.set_yscale(**_log_scale(result))
