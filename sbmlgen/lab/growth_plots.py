"""A whole plate as small plots. All share one pair of axes, since hundreds of their own take a minute to draw."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection

from sbmlgen.lab.curves import Curve
from sbmlgen.lab.growth_result import APART, CONTAMINATED, NO_FIT, NO_GROWTH, UNUSED, GrowthRates
from sbmlgen.lab.plate_wells import position
from sbmlgen.lab.strains import BLANK, FittedPlate
from sbmlgen.results.page import Page
from sbmlgen.results.plotting import COLOURS, Figure, plain, style

_SHADES = {APART: "#ffe2b8", NO_GROWTH: "#dcdcdc", NO_FIT: "#f5d3e6", CONTAMINATED: "#f5d3e6", BLANK: "#e6f2fa"}
_WIDTH, _WIDEST_WELL = 11.0, 1.8  # in inches
_MARGIN, _PLOT_HEIGHT = 0.04, 0.72  # as shares of a well's cell, above whose plot stands its name
_MOST_DECADES = 4


@dataclass(frozen=True)
class _Panel:
    times: np.ndarray
    readings: np.ndarray
    fitted: np.ndarray | None = None  # at the first so many times


def add_plate_plots(page: Page, result: GrowthRates, plate: FittedPlate, unused: Mapping[str, Curve]) -> None:
    curves = {well: curve for strain in plate.strains.values() for well, curve in strain.curves.items()}
    fits = {well: fit for strain in plate.strains.values() for well, fit in strain.fits.items()}
    others = {**plate.blank_curves, **{well: plate.blanks.subtracted_from(c) for well, c in unused.items()}}
    panels = {well: _Panel(curve.times, curve.values) for well, curve in (others | curves).items()}
    for well, fit in fits.items():
        baseline = fit.baseline + curves[well].values[0] - fit.curve.values[0]
        panels[well] = _Panel(curves[well].times, curves[well].values - baseline, fit.fitted - fit.baseline)
    low = min(0.0, *(float(curve.smooth.min()) for curve in curves.values()))
    high = 1.05 * max(float(panels[well].readings.max()) for well in curves)
    high = high if high > low else low + 1
    hours = max(panel.times[-1] for panel in panels.values())
    with style():
        page.figure(
            _figure(result, panels, hours, lambda values: (values - low) / (high - low)),
            f"The readings in blue, less the blank and any fitted baseline, and the fits in red. Each plot goes from "
            f"0 to {hours:.3g} h, and from {low:.2g} to {high:.3g}. Shaded wells are named for what marks them. "
            "Grey curves are not used.",
        )
        if not fits:
            return
        least = max(min(fit.start for fit in fits.values()) / 2, high / 10**_MOST_DECADES)
        page.figure(
            _figure(result, panels, hours, lambda values: np.log(values.clip(least) / least) / np.log(high / least)),
            f"The same on the log scale, from {least:.2g} to {high:.3g}, where exponential growth is a straight line.",
        )
        reach = float(np.quantile(np.abs(np.concatenate([fit.residuals for fit in fits.values()])), 0.995)) or 1
        residuals = {well: _Panel(f.curve.times, f.residuals, np.zeros(len(f.fitted))) for well, f in fits.items()}
        page.figure(
            _figure(result, residuals, hours, lambda values: (values / reach + 1) / 2),
            f"The residuals on the scale of the fit, from {-reach:.2g} to {reach:.2g}, where 0.1 is about 10%. Waves "
            "that repeat from well to well are not noise: the law does not fit there.",
        )


def _figure(
    result: GrowthRates, panels: Mapping[str, _Panel], hours: float, height_of: Callable[[np.ndarray], np.ndarray]
) -> Figure:
    """`height_of` maps values to 0 at the foot of a plot and 1 at its top."""
    places = {well: np.multiply(position(well)[::-1], (1, -1)) for well in panels}
    (left, bottom), (right, top) = np.min([*places.values()], axis=0), np.max([*places.values()], axis=0) + 1
    inches = min(_WIDTH / (right - left), _WIDEST_WELL)
    figure = Figure(figsize=(inches * (right - left), 0.9 * inches * (top - bottom)))
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    font_size = min(7.5 * inches, 9)
    frames, shades, lines, colours = [], [], [], []
    for row in (row for row in result.wells if row["well"] in panels):
        well, status = row["well"], row["status"]
        corner, size = np.add(places[well], _MARGIN), np.array([1 - 2 * _MARGIN, _PLOT_HEIGHT])
        frames.append(corner + size * [(0, 0), (1, 0), (1, 1), (0, 1)])
        shades.append(_SHADES.get(status, "white"))
        title = well if row["strain"] in (None, well) else f"{well} {row['strain']}"
        room = int(inches * 72 / (0.62 * font_size))
        title = title if len(title) <= room else title[: room - 1] + "…"
        axes.text(corner[0], corner[1] + size[1] + 0.02, plain(title), fontsize=font_size, va="bottom")
        if status in _SHADES and status != BLANK:
            axes.text(corner[0] + 0.04 * size[0], corner[1] + 0.96 * size[1], status, fontsize=font_size, va="top")
        panel, colour_of_readings = panels[well], "0.6" if status == UNUSED else COLOURS[0]
        for values, colour in ((panel.readings, colour_of_readings), (panel.fitted, COLOURS[1])):
            if values is not None:
                points = np.column_stack([panel.times[: len(values)] / hours, height_of(values).clip(0, 1)])
                lines.append(corner + size * points)
                colours.append(colour)
    axes.add_collection(PolyCollection(frames, facecolors=shades, edgecolors="0.75", linewidths=0.5))
    widths = [0.7 if colour == COLOURS[1] else 1.3 for colour in colours]
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=widths))
    return figure
