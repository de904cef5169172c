"""The one plot style. Figures are made without pyplot, so they need no display."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import figure as figures
from matplotlib.rcsetup import cycler

from sbmlgen.base.errors import InputError
from sbmlgen.base.files import FilePath, as_path, atomic_path, check_writable

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.", ":")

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


class Figure(figures.Figure):
    """A figure that a notebook shows, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        return image_bytes(self, "png", dpi=110)


@contextlib.contextmanager
def style() -> Iterator[None]:
    with mpl.rc_context(_STYLE):
        yield


@contextlib.contextmanager
def canvas(path: FilePath | None, axes: Any = None) -> Iterator[tuple[Figure, Any]]:
    """The caller's axes, or new ones, to draw on. The figure is saved afterwards if `path` is given."""
    with style():
        axes = Figure(figsize=(6.8, 3.8)).subplots() if axes is None else axes
        yield axes.figure, axes
    if path is not None:
        save(axes.figure, path)


def plain(text: str) -> str:
    """Users' text as a label: no mathematics, and not hidden from legends by a leading underscore."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def line_style(i: int) -> dict[str, Any]:
    return {"color": COLOURS[i % len(COLOURS)], "linestyle": DASHES[i // len(COLOURS) % len(DASHES)]}


def marked_line_style(i: int, lines: int) -> dict[str, Any]:
    """Markers at staggered places, so that a curve shows even where another lies on it."""
    markers = {"marker": MARKERS[i % len(MARKERS)], "markersize": 4, "markevery": (0.25 * (i + 0.5) / lines, 0.25)}
    return line_style(i) | (markers if lines > 1 else {})


def time_label(unit: str) -> str:
    return f"time ({unit})" if unit else "time"


def check_plot_path(path: FilePath) -> None:
    if as_path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"Cannot tell the format of {path}. End the name in .png, .svg or .pdf.")
    check_writable(path)


def image_bytes(figure: figures.Figure, kind: str, dpi: float | None = None) -> bytes:
    buffer = io.BytesIO()
    with style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the box in its place says as much
        figure.savefig(buffer, format=kind, dpi=dpi, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()


def save(figure: figures.Figure, path: FilePath) -> None:
    check_plot_path(path)
    with atomic_path(path) as scratch:
        scratch.write_bytes(image_bytes(figure, Path(path).suffix[1:].lower()))
