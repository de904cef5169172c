"""Draw SED-ML's plots, with their labels, scales and styles."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sbmlgen.archives.sedml_records import Axis, Curve, Generator, Panels, Plot
from sbmlgen.base.errors import InputError
from sbmlgen.results.plotting import line_style, plain, style
from sbmlgen.sedml.outcome import Outcome
from sbmlgen.sedml.tasks import padded

_LINES = {
    "none": "None",
    "solid": "-",
    "dash": "--",
    "dot": ":",
    "dashDot": "-.",
    "dashDotDot": (0, (5, 1, 1, 1, 1, 1)),
}
_MARKERS = {
    **{"none": "None", "square": "s", "circle": "o", "diamond": "D", "xCross": "x", "plus": "+", "star": "*"},
    **{"triangleUp": "^", "triangleDown": "v", "triangleLeft": "<", "triangleRight": ">", "hDash": "_", "vDash": "|"},
}
_FLAT = ("heatMap", "contour")


def draw(output: Plot | Panels, outcome: Outcome) -> Figure:
    panels = output.panels if isinstance(output, Panels) else ((output.id, 0, 0, 1, 1),)
    rows, columns = max(panel[1] + panel[3] for panel in panels), max(panel[2] + panel[4] for panel in panels)
    with style():
        figure = Figure(figsize=(min(2 + 5 * columns, 24), min(0.8 + 3.2 * rows, 24)))
        grid = figure.add_gridspec(rows, columns)
        for name, row, column, height, width in panels:
            plot = outcome.experiment.outputs[name]
            assert isinstance(plot, Plot)
            solid = "z" in plot.axes and any(curve.kind not in _FLAT for curve in plot.curves)
            place = grid[row : row + height, column : column + width]
            _draw_plot(figure.add_subplot(place, projection="3d" if solid else None), plot, outcome)
        if isinstance(output, Panels):
            figure.suptitle(plain(output.name or output.id))
    return figure


def _draw_plot(axes: Any, plot: Plot, outcome: Outcome) -> None:
    def name_of(generator: str) -> str:
        found = outcome.experiment.generators[generator]
        return found.name or generator if isinstance(found, Generator) else generator

    def shared_name(role: str, right: bool = False) -> str:
        names = {name_of(c.data[role]) for c in plot.curves if role in c.data and c.right == right}
        return min(names) if len(names) == 1 else ""

    right = axes.twinx() if any(curve.right for curve in plot.curves) and "z" not in plot.axes else None
    stacks: dict[str, np.ndarray] = {}
    handles = []
    for i, curve in enumerate(plot.curves):
        needed = (
            ("x", "y", "z")
            if "z" in plot.axes
            else ("x", "y_from", "y_to")
            if curve.kind == "shadedArea"
            else ("x", "y")
        )
        if missing := [role for role in needed if role not in curve.data]:
            raise InputError(f"The curve {curve.id!r} has no {missing[0]} data. Add a reference to a data generator.")
        data = _aligned({role: outcome.data[name] for role, name in curve.data.items()})
        look = _look(curve.style, i, single=all(len(run) == 1 for run in data["x"]))
        if "z" in plot.axes:
            handle = _draw_surface(axes, curve, data, look, plot.axes["z"].name or shared_name("z"))
        else:
            handle = _draw_curve(right if right and curve.right else axes, curve, data, look, stacks)
        handles += [(handle, plain(curve.name or name_of(curve.data[needed[-1]])))] * (handle is not None)
    for letter in "xyz"[: 2 + (axes.name == "3d")]:
        _set_axis(axes, letter, plot.axes[letter], shared_name(letter))
    if right:
        right.spines["right"].set_visible(True)
        _set_axis(right, "y", plot.axes.get("right", Axis()), shared_name("y", right=True))
    axes.set_title(plain(plot.name or plot.id))
    if plot.legend and handles:
        offset = 1.15 if right or axes.name == "3d" else 1.01
        axes.legend(
            *zip(*handles[:40], strict=True),
            loc="center left",
            bbox_to_anchor=(offset, 0.5),
            ncols=1 + (len(handles) > 16),
        )


def _aligned(data: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A row per run. Runs of one point each, as in a scan of steady states, are joined into one curve."""
    try:
        arrays = np.array(np.broadcast_arrays(*map(np.atleast_1d, data.values())))
    except ValueError:
        arrays = padded(list(map(np.atleast_1d, data.values())))
    length = next((n for n in reversed(arrays.shape[1:]) if n > 1), 1)
    return dict(zip(data, arrays.reshape(len(data), -1, length), strict=True))


def _look(given: Mapping[str, Any], index: int, *, single: bool) -> dict[str, Any]:
    def colour(key: str) -> str | None:
        text = str(given.get(key, "")).lstrip("#")
        return f"#{text}" if re.fullmatch(r"[0-9A-Fa-f]{6}([0-9A-Fa-f]{2})?", text) else None

    look = line_style(index) | {"marker": "o" if single else None}
    chosen = {
        **{"linestyle": _LINES.get(given.get("line", "")), "color": colour("colour"), "linewidth": given.get("width")},
        **{"marker": _MARKERS.get(given.get("marker", "")), "markersize": given.get("size"), "fill": colour("fill")},
        **{
            "markerfacecolor": colour("face"),
            "markeredgecolor": colour("edge"),
            "markeredgewidth": given.get("edge_width"),
        },
    }
    return look | {key: value for key, value in chosen.items() if value is not None}


def _draw_curve(
    axes: Any, curve: Curve, data: dict[str, np.ndarray], look: dict[str, Any], stacks: dict[str, np.ndarray]
) -> Any:
    fill, handle = look.pop("fill", None), None
    for run, x in enumerate(data["x"]):
        if curve.kind == "shadedArea":
            shade = {"color": fill} if fill else {"color": look["color"], "alpha": 0.3}
            handle = axes.fill_between(x, data["y_from"][run], data["y_to"][run], lw=0, **shade)
            continue
        y = data["y"][run]
        if curve.kind == "points":
            (handle,) = axes.plot(x, y, **look, alpha=None if len(data["x"]) < 20 else 0.3)
        else:
            lying = curve.kind.startswith("horizontal")
            base = stacks.get(curve.kind, np.zeros(0))
            base = base if base.shape == y.shape and curve.kind.endswith("Stacked") else np.zeros_like(y)
            stacks[curve.kind], thickness = base + y, 0.8 * np.min(np.diff(np.unique(x)), initial=np.ptp(x) or 1)
            handle = (axes.barh if lying else axes.bar)(x, y, thickness, base, color=fill or look["color"], alpha=0.85)
        errors = {
            f"{axis}err": [np.abs(data.get(f"{axis}_{side}", 0 * data["y"])[run]) for side in ("lower", "upper")]
            for axis in "xy"
            if data.keys() & {f"{axis}_lower", f"{axis}_upper"}
        }
        if errors:
            axes.errorbar(x, y, **errors, fmt="none", ecolor=look["color"], elinewidth=0.8)
    return handle


def _draw_surface(axes: Any, curve: Curve, data: dict[str, np.ndarray], look: dict[str, Any], label: str) -> Any:
    x, y, z = (data[role] for role in "xyz")
    fill = look.pop("fill", look["color"])
    if axes.name != "3d":
        contours = curve.kind == "contour" and min(z.shape) > 1
        mesh = (
            axes.contourf(x, y, z, cmap="viridis")
            if contours
            else axes.pcolormesh(x, y, z, cmap="viridis", shading="nearest")
        )
        axes.figure.colorbar(mesh, ax=axes, label=plain(label))
        return None
    if curve.kind in ("surfaceMesh", "surfaceContour", *_FLAT) and min(z.shape) > 1:
        return axes.plot_surface(x, y, z, color=fill, alpha=0.85)
    return [axes.plot(*run, **look)[0] for run in zip(x, y, z, strict=True)][-1]


def _set_axis(axes: Any, letter: str, axis: Axis, fallback: str) -> None:
    axes.set(
        **{f"{letter}label": plain(axis.name or fallback), f"{letter}scale": "log" if axis.logarithmic else "linear"}
    )
    low, high = (None if end is None or axis.logarithmic and end <= 0 else end for end in (axis.low, axis.high))
    if low != high:
        getattr(axes, f"set_{letter}lim")(low, high)
    if axis.reverse:
        getattr(axes, f"invert_{letter}axis")()
    if axis.grid:
        axes.grid(True, axis=letter, color="0.9")
