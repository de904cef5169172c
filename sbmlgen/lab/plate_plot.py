"""A plate as small plots, each in the place of its well."""

import itertools
import re
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection

from sbmlgen.base.files import FilePath
from sbmlgen.lab.plate_wells import ROWS, position
from sbmlgen.results.plotting import COLOURS, Figure, check_plot_path, plain, save, style

if TYPE_CHECKING:
    import pandas as pd

_MARGIN = 0.07  # of a well's box


def plot_plate(frame: "pd.DataFrame", name: str, path: FilePath | None) -> Figure:
    """All wells share one pair of axes, since 384 of them would take a minute to lay out."""
    if path is not None:
        check_plot_path(path)
    rows, columns = (range(min(own), max(own) + 1) for own in zip(*map(position, frame["well"].unique()), strict=True))
    side = min(1.6, max(8 / len(columns), 0.4))
    with style():
        figure = Figure(
            figsize=(max(side * len(columns), 4) + 0.5, 0.75 * side * len(rows) + 1 + 0.2 * frame["channel"].nunique())
        )
        axes = figure.subplots()
        start, end = min(frame["time"].min(), 0), frame["time"].max()
        colours = _colours(list(frame["channel"].unique()))
        for channel, own in frame.groupby("channel", sort=False):
            low, high = np.nan_to_num([min(own["value"].min(), 0), own["value"].max()])
            curves = [_in_its_box(str(well), part, (start, end), (low, high)) for well, part in own.groupby("well")]
            label = plain(f"{channel}: {low:.3g} to {high:.3g}")
            axes.add_collection(LineCollection(curves, colors=colours[str(channel)], linewidths=0.9, label=label))
        _draw_boxes(axes, rows, columns)
        axes.set_title(plain(name))
        figure.legend(loc="outside lower left", title=f"Each well shows {start:.3g} to {end:.3g} h", alignment="left")
    if path is not None:
        save(figure, path)
    return figure


def _colours(channels: list[str]) -> dict[str, str]:
    """A green fluorescence that is drawn in red would be misread."""
    own: dict[str, str] = {}
    for pattern, colour in ((r"green|gfp", COLOURS[2]), (r"\bred\b|rfp|cherry", COLOURS[1])):
        own |= dict.fromkeys([name for name in channels if re.search(pattern, name.lower())][:1], colour)
    rest = itertools.cycle(colour for colour in COLOURS if colour not in own.values())
    return {name: own.get(name) or next(rest) for name in channels}


def _in_its_box(well: str, part: "pd.DataFrame", times: tuple[float, float], values: tuple[float, float]) -> Any:
    def scaled(column: str, low: float, high: float) -> Any:
        return _MARGIN + (1 - 2 * _MARGIN) * (part[column].to_numpy() - low) / (high - low or 1)

    row, column = position(well)
    return np.column_stack([column + scaled("time", *times), row + 1 - scaled("value", *values)])


def _draw_boxes(axes: Any, rows: range, columns: range) -> None:
    axes.set(xlim=(columns.start, columns.stop), ylim=(rows.stop, rows.start))
    axes.set_xticks([column + 0.5 for column in columns], [str(column + 1) for column in columns])
    axes.set_yticks([row + 0.5 for row in rows], [ROWS[row] for row in rows])
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    lines = {"colors": "0.8", "linewidths": 0.6, "clip_on": False}
    axes.hlines(range(rows.start, rows.stop + 1), columns.start, columns.stop, **lines)
    axes.vlines(range(columns.start, columns.stop + 1), rows.start, rows.stop, **lines)
