"""The data of a problem beside the model's curves, and the residuals."""

import contextlib
import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbmlgen.base.errors import SbmlgenError
from sbmlgen.base.feedback import notices_to
from sbmlgen.formula.tree import symbols
from sbmlgen.petab.predicting import Prediction, Predictor
from sbmlgen.petab.problem import Measurement, Problem
from sbmlgen.petab.solving import Solver
from sbmlgen.results.plotting import COLOURS, MARKERS, Figure, plain, style, time_label

MOST_PANELS = 72
_SERIES_PER_PANEL, _POINTS_PER_CURVE, _COLUMNS, _PANELS_PER_FIGURE = 6, 120, 3, 12
_CONDITIONS_PER_PANEL, _LONGEST_LABEL = 16, 34


@dataclass
class Series:
    """The measurements of one observable in one experiment."""

    rows: list[int]
    label: str
    curve: tuple[np.ndarray, np.ndarray] | None = None


@dataclass(frozen=True)
class Panel:
    series: Sequence[Series]
    in_time: bool  # otherwise each series has one time, and they stand side by side


def panels_of(problem: Problem) -> list[Panel]:
    groups: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for i, m in enumerate(problem.measurements):
        scaling = [x for name, x in zip(m.observable.placeholders, m.overrides, strict=True) if _reads(m, name)]
        groups[m.observable, m.experiment, m.time == math.inf, *scaling].append(i)
    kinds: dict[tuple[object, bool], list[Series]] = defaultdict(list)
    for rows in groups.values():
        first = problem.measurements[rows[0]]
        in_time = len({problem.measurements[i].time for i in rows}) > 1
        when = "" if in_time else "steady state" if first.time == math.inf else f"t = {first.time:g}"
        label = ", ".join(filter(None, [_short(first.experiment.name), when]))
        kinds[first.observable, in_time].append(Series(rows, label))
    return [
        Panel(series[i : i + most], in_time)
        for (_, in_time), series in kinds.items()
        for most in [_SERIES_PER_PANEL if in_time else _CONDITIONS_PER_PANEL]
        for i in range(0, len(series), most)
    ]


def _reads(measurement: Measurement, placeholder: str) -> bool:
    return placeholder in symbols(measurement.observable.formula)


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL // 2]}…{name[1 - _LONGEST_LABEL // 2 :]}"


def add_curves(panels: Sequence[Panel], problem: Problem, values: np.ndarray, solver: Solver) -> None:
    """If the model cannot be solved between the measurements, the series are left without."""
    timed, dense = [series for panel in panels if panel.in_time for series in panel.series], []
    for series in timed:
        first = problem.measurements[series.rows[0]]
        start = next(period.time for period in first.experiment.periods if period.time > -math.inf)
        times = np.linspace(start, max(problem.measurements[i].time for i in series.rows), _POINTS_PER_CURVE)
        dense += [dataclasses.replace(first, time=time) for time in times.tolist()]
    with contextlib.suppress(SbmlgenError), notices_to(lambda said_of_the_measurements: None):
        if dense:
            simulated = Predictor(dataclasses.replace(problem, measurements=dense)).predict(values, solver).simulated
            curves = np.reshape([[m.time for m in dense], simulated], (2, len(timed), -1))
            for i, series in enumerate(timed):
                series.curve = curves[0, i], curves[1, i]


def grids(count: int, height: float = 2.7) -> Iterator[tuple[Figure, range, list[Any]]]:
    """Figures with `count` axes in all. Each comes with its axes and their numbers."""
    for first in range(0, count, _PANELS_PER_FIGURE):
        own = range(first, min(first + _PANELS_PER_FIGURE, count))
        columns, rows = min(len(own), _COLUMNS), math.ceil(len(own) / _COLUMNS)
        figure = Figure(figsize=(max(3.5 * columns, 5), height * rows + 0.4 * (rows == 1)))
        yield figure, own, [figure.add_subplot(rows, columns, i + 1) for i in range(len(own))]


def figures(
    panels: Sequence[Panel], problem: Problem, prediction: Prediction, residuals: np.ndarray | None = None
) -> list[Figure]:
    """Of the data and the model, or else of the `residuals`."""
    made = []
    with style():
        for figure, numbers, all_axes in grids(len(panels), 2.7 if residuals is None else 2.2):
            for number, axes in zip(numbers, all_axes, strict=True):
                _draw(axes, panels[number], problem.measurements, prediction.simulated, residuals)
            made.append(figure)
    return made


def _draw(
    axes: Any, panel: Panel, measurements: Sequence[Measurement], simulated: np.ndarray, residuals: np.ndarray | None
) -> None:
    first = measurements[panel.series[0].rows[0]]
    for i, series in enumerate(panel.series):
        own, colour = [measurements[row] for row in series.rows], COLOURS[i * panel.in_time]
        x = np.array([m.time if panel.in_time else i for m in own])
        y = np.array([m.value for m in own]) if residuals is None else residuals[series.rows]
        censored = np.array([m.limits is not None for m in own])
        look = {"color": colour, "linestyle": "", "markersize": 4, "markerfacecolor": "none"}
        axes.plot(x[~censored], y[~censored], marker=MARKERS[i * panel.in_time], label=plain(series.label), **look)
        axes.plot(x[censored], y[censored], marker="x", **look)
        if residuals is None and series.curve:
            axes.plot(*series.curve, color=colour, linewidth=1.2)
        elif residuals is None:
            axes.plot(x, simulated[series.rows], color="black", linestyle="", marker="_", markersize=10)
    axes.set_title(plain(_short(first.observable.name)))
    if residuals is not None:
        axes.axhline(0, color="black", linewidth=0.8)
        axes.axhspan(-2, 2, color="0.93", zorder=0)
        axes.set_ylabel("residual / noise")
    elif first.observable.transformation != "lin":
        data = [measurements[row].value for series in panel.series for row in series.rows]
        axes.set_yscale("log")
        low, high = axes.get_ylim()  # a curve may fall or rise far beyond the data
        axes.set_ylim(max(low, min(data) / 100), min(high, max(data) * 100))
    if not panel.in_time:
        axes.set_xticks(range(len(panel.series)), [plain(series.label) for series in panel.series], fontsize=6)
        axes.tick_params("x", labelrotation=90 * (len(panel.series) > 2))
        return
    axes.set_xlabel(time_label(first.experiment.model.time_unit))
    if len(panel.series) > 1:
        axes.legend(fontsize=6)
