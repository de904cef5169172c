"""The one plot style, and the plot of a result. Figures are made without pyplot, so they need no display."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from backends.errors import InputError
from backends.files import FilePath, as_path, atomic_path, check_writable

if TYPE_CHECKING:
    from backends.results.base import Result

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DASHES = ("-", "--", "-.", ":")
MAX_LINES = 16

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.formatter.limits": (-4, 5),
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "legend.frameon": False,
    "savefig.dpi": 160,
    "svg.hashsalt": "sbmlgen",
    "text.parse_math": True,
}


@contextlib.contextmanager
def style() -> Iterator[None]:
    with mpl.rc_context(_STYLE):
        yield


def plain(text: str) -> str:
    """Users' text as a label: no mathematics, and not hidden from legends by a leading underscore."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def line_style(i: int) -> dict[str, Any]:
    return {"color": COLOURS[i % len(COLOURS)], "linestyle": DASHES[i // len(COLOURS) % len(DASHES)]}


def time_label(unit: str) -> str:
    return f"time ({unit})" if unit else "time"


def check_plot_path(path: FilePath) -> None:
    if as_path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"Cannot tell the format of {path}. End the name in .png, .svg or .pdf.")
    check_writable(path)


def image_bytes(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with style():
        figure.savefig(buffer, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()


def save(figure: Figure, path: FilePath) -> None:
    check_plot_path(path)
    with atomic_path(path) as scratch:
        scratch.write_bytes(image_bytes(figure, Path(path).suffix[1:].lower()))


def plot_result(result: "Result", path: FilePath | None, species: list[str] | None) -> Figure:
    mean, low, high = result.mean(), result.quantile(0.05), result.quantile(0.95)
    largest = set(mean.max().nlargest(MAX_LINES).index)
    shown = species or [name for name in result.species if name in largest]
    source = result.provenance
    banded = not np.array_equal(low, high, equal_nan=True)
    with style():
        figure = Figure(figsize=(6.8, 3.8))
        axes = figure.subplots()
        for i, name in enumerate(shown):
            axes.plot(result.times, mean[name], label=plain(name), **line_style(i))
            axes.fill_between(result.times, low[name], high[name], color=line_style(i)["color"], alpha=0.2, lw=0)
        title = f"{Path(source.model).name}: {source.backend} {source.method}"
        title += f", {source.runs:,} runs" if source.runs and source.runs > 1 else ""
        title += ", mean and 5–95% band" if banded else ""
        axes.set(title=plain(title), xlabel=time_label(source.time_unit))
        axes.set_ylabel("amount" if source.method == "ode" else "count")
        cut = (
            f"largest {len(shown)} of {len(result.species)}"
            if not species and len(shown) < len(result.species)
            else None
        )
        figure.legend(loc="outside right center", title=cut)
    if path is not None:
        save(figure, path)
    return figure
