"""The plot of a result over time."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sbmlgen.results.plotting import line_style, plain, style, time_label
from sbmlgen.results.provenance import Provenance

MAX_LINES = 16
MAX_PANELS = 4


def plot_bands(
    mean: pd.DataFrame, low: pd.DataFrame, high: pd.DataFrame, source: Provenance, species: list[str] | None
) -> Figure:
    largest = set(mean.max().nlargest(MAX_LINES).index)
    shown = species or [name for name in mean.columns if name in largest]
    banded = not np.array_equal(low, high, equal_nan=True)
    panels: dict[str, list[str]] = {}
    for name in shown:  # an amount and a rate share no axis
        panels.setdefault(source.axis_label([name]), []).append(name)
    groups = list(panels.values()) if len(panels) <= MAX_PANELS else [list(shown)]
    with style():
        figure = Figure(figsize=(6.8, 2.2 + 1.6 * len(groups)))
        for axes, names in zip(figure.subplots(len(groups), squeeze=False, sharex=True)[:, 0], groups, strict=True):
            for name in names:
                line = line_style(shown.index(name))
                axes.plot(mean.index, mean[name], label=plain(name), marker="o" * (len(mean) < 3), **line)
                axes.fill_between(mean.index, low[name], high[name], color=line["color"], alpha=0.2, lw=0)
            axes.set_ylabel(plain(source.axis_label(names)))
        title = f"{Path(source.model).name}: {source.label}"
        title += f", {source.runs:,} runs" if source.runs and source.runs > 1 else ""
        figure.axes[0].set_title(plain(title + ", mean and 5–95% band" * banded))
        figure.axes[-1].set_xlabel(time_label(source.time_unit))
        cut = not species and len(shown) < len(mean.columns)
        figure.legend(loc="outside right center", title=f"largest {len(shown)} of {len(mean.columns)}" if cut else None)
    return figure
