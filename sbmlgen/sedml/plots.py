"""Draw SED-ML's plots, with their labels, scales and styles."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from sbmlgen.archives.sedml_records import Axis, Curve, Generator, Panels, Plot
from sbmlgen.base.errors import InputError
from sbmlgen.results.plotting import line_style, plain, style
from sbmlgen.sedml.outcome import Outcome
from sbmlgen.sedml.series import Series, aligned, broadcastable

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
_PIXELS_PER_INCH = 96
_FLAT = ("heatMap", "contour")


def draw(output: Plot | Panels, outcome: Outcome) -> Figure:
    panels = output.panels if isinstance(output, Panels) else ((output.id, 0, 0, 1, 1),)
    rows, columns = max(panel[1] + panel[3] for panel in panels), max(panel[2] + panel[4] for panel in panels)
    if isinstance(output, Panels):
        rows, columns = max(rows, output.rows), max(columns, output.columns)
    usual = 2 + 5 * columns, 0.8 + 3.2 * rows
    asked = (output.width / _PIXELS_PER_INCH, output.height / _PIXELS_PER_INCH) if isinstance(output, Plot) else (0, 0)
    inches = np.clip([own if own > 0 else ours for own, ours in zip(asked, usual, strict=True)], 2, 24)
    warnings: dict[str, None] = {}
    with style():
        figure = Figure(figsize=tuple(inches))
        grid = figure.add_gridspec(rows, columns)
        for name, row, column, height, width in panels:
            plot = outcome.experiment.outputs[name]
            assert isinstance(plot, Plot)
            solid = "z" in plot.axes and any(curve.kind not in _FLAT for curve in plot.curves)
            place = grid[row : row + height, column : column + width]
            _draw_plot(figure.add_subplot(place, projection="3d" if solid else None), plot, outcome)
            warnings[outcome.warning(plot)] = None
        if any(warnings):
            figure.supxlabel(plain(" ".join(filter(None, warnings))), fontsize="small", wrap=True)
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
    stacks: dict[tuple[float, bool], float] = {}
    slots = _slots(plot, outcome)
    handles = []
    for i, curve in enumerate(plot.curves):
        data = _by_run({role: outcome.data[name] for role, name in curve.data.items()})
        look = _look(curve.style, i, single=all(len(run) == 1 for run in data["x"]))
        if "z" in plot.axes:
            handle = _draw_surface(axes, curve, data, look, plot.axes, shared_name("z"))
        else:
            handle = _draw_curve(
                right if right and curve.right else axes,
                curve,
                data,
                look,
                stacks,
                (*slots.get(i, (0, 0)), _bars_are_logarithmic(plot)),
            )
        handles += [
            (handle, plain(curve.name or name_of(curve.data.get("z") or curve.data.get("y") or curve.data["y_to"])))
        ] * (handle is not None)
    lying = all(curve.kind.startswith("horizontal") for curve in plot.curves)
    for letter, role in zip("xyz"[: 2 + (axes.name == "3d")], "yxz" if lying else "xyz", strict=False):
        _set_axis(axes, letter, plot.axes[letter], shared_name(role))
    if right:
        right.spines["right"].set_visible(True)
        _set_axis(right, "y", plot.axes.get("right", Axis()), shared_name("y", right=True))
    axes.set_title(plain(plot.name or plot.id))
    if plot.legend and handles:
        offset = 1.25 if right else 1.15 if axes.name == "3d" else 1.01
        axes.legend(
            *zip(*handles[:40], strict=True),
            loc="center left",
            bbox_to_anchor=(offset, 0.5),
            ncols=1 + (len(handles) > 16),
        )


def _by_run(data: Mapping[str, Series]) -> dict[str, np.ndarray]:
    """A row per run. Runs of one point each, as in a scan of steady states, are joined into one curve."""
    parts = list(data.values())
    if (matched := aligned(parts)) is None:
        if len({part.values.size for part in parts} - {1}) > 1:
            sizes = " against ".join(dict.fromkeys(part.describe() for part in parts))
            raise InputError(f"It draws {sizes}, whose dimensions do not match. Reduce one with a dimensionTerm.")
        matched = [part.reshaped([-1], ()) for part in parts]
    arrays = np.array(np.broadcast_arrays(*(np.atleast_1d(part.values) for part in broadcastable(matched))))
    if arrays.ndim > 2 and arrays[0, ..., 0].size > 1 and (arrays == arrays[..., :1]).all():  # as a peak against a rate
        arrays = arrays[..., :1]
    length = next((n for n in reversed(arrays.shape[1:]) if n > 1), 1)
    return dict(zip(data, arrays.reshape(len(data), -1, length), strict=True))


def _bars_are_logarithmic(plot: Plot) -> bool:
    """Whether the axis along which they stand is."""
    return plot.axes["y" if all(curve.kind.startswith("horizontal") for curve in plot.curves) else "x"].logarithmic


def _slots(plot: Plot, outcome: Outcome) -> dict[int, tuple[float, float]]:
    """For each curve of bars, how far they are shifted and how thick they are. Stacked ones share a place."""
    bars = {i: curve for i, curve in enumerate(plot.curves) if "bar" in curve.kind.lower() and "z" not in curve.data}
    groups = list(dict.fromkeys(-1 if curve.kind.endswith("Stacked") else i for i, curve in bars.items()))
    x = np.unique(np.concatenate([np.zeros(0), *(outcome.data[c.data["x"]].values.reshape(-1) for c in bars.values())]))
    x = np.log(x[x > 0]) if _bars_are_logarithmic(plot) else x
    x = x[np.isfinite(x)]
    thickness = 0.8 * (np.diff(x).min() if len(x) > 1 else 1.0) / max(len(groups), 1)
    places = {i: groups.index(i if i in groups else -1) for i in bars}
    return {i: ((place - (len(groups) - 1) / 2) * thickness, thickness) for i, place in places.items()}


def _look(given: Mapping[str, Any], index: int, *, single: bool) -> dict[str, Any]:
    look = line_style(index) | {"marker": "o" if single else None}
    chosen = {
        **{
            "linestyle": _LINES.get(given.get("line", "")),
            "color": given.get("colour"),
            "linewidth": given.get("width"),
        },
        **{"marker": _MARKERS.get(given.get("marker", "")), "markersize": given.get("size"), "fill": given.get("fill")},
        **{
            "markerfacecolor": given.get("face"),
            "markeredgecolor": given.get("edge"),
            "markeredgewidth": given.get("edge_width"),
        },
    }
    return look | {key: value for key, value in chosen.items() if value is not None}


def _draw_curve(
    axes: Any,
    curve: Curve,
    data: dict[str, np.ndarray],
    look: dict[str, Any],
    stacks: dict[tuple[float, bool], float],
    slot: tuple[float, float, bool],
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
            base = np.zeros_like(y)
            for i, key in enumerate((place, height < 0) for place, height in zip(x, y, strict=True)):
                if curve.kind.endswith("Stacked") and np.isfinite(y[i]):
                    base[i] = stacks.get(key, 0.0)
                    stacks[key] = base[i] + y[i]
            shift, thickness, logarithmic = slot
            low, high = (
                x * np.exp(by) if logarithmic else x + by for by in (shift - thickness / 2, shift + thickness / 2)
            )
            x, bars = (low + high) / 2, axes.barh if curve.kind.startswith("horizontal") else axes.bar
            edge = {"edgecolor": look["color"], "linewidth": look.get("linewidth", 1)} if fill else {}
            handle = bars(x, y, high - low, base, color=fill or look["color"], **edge)
        errors = {
            f"{axis}err": [np.abs(data.get(f"{axis}_{side}", 0 * data["y"])[run]) for side in ("lower", "upper")]
            for axis in "xy"
            if data.keys() & {f"{axis}_lower", f"{axis}_upper"}
        }
        if errors:
            axes.errorbar(x, y, **errors, fmt="none", ecolor=look["color"], elinewidth=0.8)
    return handle


def _draw_surface(
    axes: Any, curve: Curve, data: dict[str, np.ndarray], look: dict[str, Any], scales: Mapping[str, Axis], name: str
) -> Any:
    x, y, z = (data[role] for role in "xyz")
    fill = look.pop("fill", look["color"])
    if axes.name != "3d":
        contours = curve.kind == "contour" and min(z.shape) > 1
        colour = scales["z"]
        low, high = (
            None if end is None or colour.logarithmic and end <= 0 else end for end in (colour.low, colour.high)
        )
        shades = {"cmap": "viridis", "norm": (LogNorm if colour.logarithmic else Normalize)(low, high)}
        if contours:
            mesh = axes.contourf(x, y, z, **shades)
        else:
            mesh = axes.pcolormesh(_cell_edges(x, scales["x"]), _cell_edges(y, scales["y"]), z, **shades)
        axes.figure.colorbar(mesh, ax=axes, label=plain(colour.name or name))
        return None
    if curve.kind == "bar":
        depth = [0.8 * np.diff(np.unique(part)).min(initial=np.ptp(part) or 1) for part in (x, y)]
        axes.bar3d(x.ravel() - depth[0] / 2, y.ravel() - depth[1] / 2, 0, *depth, z.ravel(), color=fill)
        return None
    if curve.kind == "surfaceMesh" and min(z.shape) > 1:
        return axes.plot_wireframe(x, y, z, color=look["color"], linewidth=look.get("linewidth", 0.8))
    if curve.kind in ("surfaceContour", *_FLAT) and min(z.shape) > 1:
        return axes.plot_surface(x, y, z, color=fill, alpha=0.85)
    return [axes.plot(*run, **look)[0] for run in zip(x, y, z, strict=True)][-1]


def _cell_edges(centres: np.ndarray, axis: Axis) -> np.ndarray:
    """Halfway between the centres, on the axis's own scale."""
    logarithmic = axis.logarithmic and (centres > 0).all()
    wider = np.pad(np.log(centres) if logarithmic else centres, 1, "reflect", reflect_type="odd")
    edges = (wider[1:, 1:] + wider[1:, :-1] + wider[:-1, 1:] + wider[:-1, :-1]) / 4
    return np.asarray(np.exp(edges) if logarithmic else edges)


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
