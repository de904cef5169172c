"""A sweep as lines or heat maps, a panel per quantity."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from sbmlgen.results.plotting import line_style, plain, save, style

_MAX_PANELS = 9
_MAX_LINES = 4
_SMALL = 1e-3  # a chance below this is drawn on a logarithmic axis


def is_logarithmic(values: np.ndarray) -> bool:
    """Whether the values are spread more evenly on a logarithmic axis."""
    if values.dtype.kind not in "if" or len(values) < 3 or values.min() <= 0 or values.max() < 20 * values.min():
        return False
    plain_steps, log_steps = np.diff(np.sort(values)), np.diff(np.log(np.sort(values)))
    return bool(log_steps.std() / log_steps.mean() < plain_steps.std() / plain_steps.mean())


def heat_map(axes: Any, grid: pd.DataFrame, label: str, *, norm: Normalize | None) -> None:
    """`grid` has the vertical axis as its index."""
    edges = []
    for index, set_scale, set_ticks in (
        (grid.columns, axes.set_xscale, axes.set_xticks),
        (grid.index, axes.set_yscale, axes.set_yticks),
    ):
        centres = index.to_numpy()
        if centres.dtype.kind not in "if" or len(centres) == 1:
            set_ticks(range(len(centres)), [plain(str(centre)) for centre in centres])
            edges.append(np.arange(len(centres) + 1) - 0.5)
            continue
        log = is_logarithmic(centres)
        set_scale("log" if log else "linear")
        x = np.log(centres) if log else centres.astype(float)
        bounds = np.concatenate([[1.5 * x[0] - x[1] / 2], (x[1:] + x[:-1]) / 2, [1.5 * x[-1] - x[-2] / 2]])
        edges.append(np.exp(bounds) if log else bounds)
    mesh = axes.pcolormesh(*edges, grid.to_numpy(), cmap="viridis", norm=norm, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=label)


def plot_sweep(
    table: pd.DataFrame,
    labels: Mapping[str, str],
    key_labels: Mapping[str, str],
    keys: list[str],
    measure: str,
    time_unit: str,
    path: Path,
) -> None:
    """The two keys with the most values are drawn; any others are held at their first value."""
    across, *others = sorted(keys, key=lambda key: -table[key].nunique())
    held = {key: table[key].iloc[0] for key in others[1:]}
    for key, value in held.items():
        table = table[table[key] == value]
    as_map = bool(others) and table[others[0]].nunique() > _MAX_LINES
    unstable = table[(table["quantity"] == "stable") & (table["value"] == 0) & (measure == "steady")][keys]
    if measure == "steady":  # lines mark what is unstable, and maps show it first
        table = table[~table["quantity"].isin(["reached"] if as_map else ["reached", "stable"])]
        table = table.sort_values("quantity", key=lambda names: names != "stable", kind="stable")
    zeros = [name for name, part in table.groupby("quantity", sort=False) if not part["value"].any()]
    quantities = [name for name in table["quantity"].unique() if name not in zeros][:_MAX_PANELS] or zeros[:1]
    columns = min(len(quantities), 3)
    rows = math.ceil(len(quantities) / columns)
    with style():
        figure = Figure(figsize=(3.5 * columns + 1, 2.8 * rows + 0.3))
        for i, quantity in enumerate(quantities):
            axes, part = (
                figure.add_subplot(rows, columns, i + 1, xlabel=plain(key_labels.get(across, across))),
                table[table["quantity"] == quantity],
            )
            label = plain(
                f"mean time ({time_unit or 'model units'})"
                if quantity == "mean_time"
                else labels.get(quantity, _in_words(quantity))
            )
            is_share = (
                measure not in ("final", "steady") and quantity != "mean_time" and part["value"].between(0, 1).all()
            )
            if is_share and part["value"].min() > 0.5 and 1e-13 < 1 - part["value"].max() < _SMALL:
                part = part.assign(value=1 - part["value"], low=1 - part["high"], high=1 - part["low"])
                label = f"1 − {label}"
            least = part["value"].min()
            wide = 0 < least < _SMALL if is_share else least > 0 and part["value"].max() > 50 * least
            if as_map:
                norm = LogNorm() if wide else Normalize(0, 1) if is_share else None
                heat_map(axes, part.pivot(index=others[0], columns=across, values="value"), label, norm=norm)
                axes.set(ylabel=plain(key_labels.get(others[0], others[0])))
            else:
                _lines(axes, part, across, others[0] if others else None)
                if len(marked := part.merge(unstable)):
                    axes.plot(marked[across], marked["value"], "x", color="black", markersize=6)
                axes.set(ylabel=label, yscale="log" if wide else "linear")
        if others and not as_map:
            figure.legend(
                *figure.axes[0].get_legend_handles_labels(),
                loc="outside right center",
                title=plain(key_labels.get(others[0], others[0])),
            )
        notes = [f"{key} = {value}" for key, value in held.items()] + [_kind_of_band(table)] * (not as_map)
        notes += ["× marks an unstable steady state"] * (len(unstable) > 0 and not as_map)
        notes += [f"{labels.get(name, _in_words(name))} is 0 throughout" for name in zeros[:3]]
        figure.suptitle(plain("; ".join(notes)), fontsize=9)
    save(figure, path)


def _kind_of_band(table: pd.DataFrame) -> str:
    exact = table["method"] == "cme"
    if exact.all():
        return "from the master equation"
    if table["low"].equals(table["high"]):
        return "from the rate equations" if (table["method"] == "ode").all() else "all runs agree"
    return "bands are 95% intervals" + ", where the value was sampled" * bool(exact.any())


def _in_words(quantity: str) -> str:
    fixed = {"p_none": "P(all die out)", "p_undecided": "P(undecided)"}
    patterns = {r"p_right\((.*)\)": r"P(\1 is right)", r"p_(.*)": r"P(\1 wins)", r"(purity|cells)\((.*)\)": r"\1 of \2"}
    spelt = (match.expand(words) for pattern, words in patterns.items() if (match := re.fullmatch(pattern, quantity)))
    return fixed.get(quantity) or next(spelt, quantity)


def _lines(axes: Any, part: pd.DataFrame, across: str, by: str | None) -> None:
    numeric = pd.api.types.is_numeric_dtype(part[across])
    for i, (value, line) in enumerate(part.groupby(by, sort=False) if by else [("", part)]):
        line = line.sort_values(across) if numeric else line
        x = line[across] if numeric else line[across].map(plain)
        axes.plot(
            x,
            line["value"],
            marker="o" if len(line) < 40 else "",
            markersize=3,
            label=plain(str(value)),
            **line_style(i),
        )
        axes.fill_between(x, line["low"], line["high"], color=line_style(i)["color"], alpha=0.2, lw=0)
    if numeric and is_logarithmic(part[across].unique()):
        axes.set_xscale("log")
