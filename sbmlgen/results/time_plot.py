"""The plot of a result over time."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sbmlgen.results.plotting import line_style, plain, style, time_label
from sbmlgen.results.provenance import Provenance

MAX_LINES = 16


def plot_bands(
    mean: pd.DataFrame, low: pd.DataFrame, high: pd.DataFrame, source: Provenance, species: list[str] | None
) -> Figure:
    largest = set(mean.max().nlargest(MAX_LINES).index)
    shown = species or [name for name in mean.columns if name in largest]
    banded = not np.array_equal(low, high, equal_nan=True)
    with style():
        figure = Figure(figsize=(6.8, 3.8))
        axes = figure.subplots()
        for i, name in enumerate(shown):
            axes.plot(mean.index, mean[name], label=plain(name), **line_style(i))
            axes.fill_between(mean.index, low[name], high[name], color=line_style(i)["color"], alpha=0.2, lw=0)
        title = f"{Path(source.model).name}: {source.backend} {source.method}"
        title += f", {source.runs:,} runs" if source.runs and source.runs > 1 else ""
        title += ", mean and 5–95% band" if banded else ""
        axes.set(title=plain(title), xlabel=time_label(source.time_unit))
        axes.set_ylabel("amount" if source.family == "ode" else "count")
        cut = f"largest {len(shown)} of {len(mean.columns)}" if not species and len(shown) < len(mean.columns) else None
        figure.legend(loc="outside right center", title=cut)
    return figure
