"""The report of one or more comparisons."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sbmlgen.agreement.verdict import AGREE, CHECK_HEADER, OVERVIEW_HEADER, Agreement
from sbmlgen.base.files import FilePath
from sbmlgen.results.distribution import Distribution
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.page import Page
from sbmlgen.results.plotting import COLOURS, plain, style, time_label

_MAX_PANELS = 9
_MAX_MODELS_PLOTTED = 10  # beyond that, only those that do not agree
_DASHES = {"ssa": "-", "tau": "--", "ode": ":", "cme": "-."}


def write_comparisons(comparisons: Sequence[Agreement], path: FilePath) -> None:
    page = Page("Simulator cross-check")
    if len(comparisons) > 1:
        page.table(OVERVIEW_HEADER, [comparison.overview for comparison in comparisons])
    for comparison in comparisons:
        _add_section(page, comparison, plots=len(comparisons) <= _MAX_MODELS_PLOTTED or comparison.verdict != AGREE)
    page.write(path)


def _add_section(page: Page, comparison: Agreement, *, plots: bool) -> None:
    page.add("h2", comparison.name)
    page.verdict(
        comparison.verdict, f"{comparison.summary} The false-alarm rate is {100 * comparison.alpha:.2g}% overall."
    )
    for note in comparison.notes:
        page.add("p", note)
    if comparison.results and plots:
        species = _shown_species(comparison)
        with style():
            page.figure(
                _time_courses(comparison, species), "Means over time, with bands from the 5th to the 95th percentile."
            )
            if any(result.provenance.seed is not None for result in comparison.results.values()):
                page.figure(_final_distributions(comparison, species), "Cumulative distributions at the end time.")
    if comparison.checks:
        page.table(CHECK_HEADER, [check.row for check in comparison.checks])
    if missing := {**comparison.failed, **comparison.left_out}:
        page.table(["Left out", "Reason"], missing.items())
    if sources := {label: result.provenance for label, result in comparison.results.items()}:
        rows = [
            (
                label,
                s.backend_version,
                s.runs or "",
                s.seed or "",
                ", ".join(f"{k} = {_short(v)}" for k, v in s.settings.items()),
            )
            for label, s in sources.items()
        ]
        page.table(["Result", "Version", "Runs", "Seed", "Settings"], rows)
        page.add("p", f"The model's SHA-256 is {next(iter(sources.values())).model_sha256}. To repeat this comparison:")
        page.add("pre", comparison.command)


def _short(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def _shown_species(comparison: Agreement) -> list[str]:
    """Those in which a difference was found, then the ones that change most."""
    first = next(iter(comparison.results.values()))
    flagged = [name for check in comparison.checks if check.difference for name in check.difference.species]
    mean = first.mean()
    chosen = list(dict.fromkeys([*flagged, *(mean.max() - mean.min()).sort_values(ascending=False).index]))[
        :_MAX_PANELS
    ]
    return [name for name in first.species if name in chosen]


def _panels(species: list[str]) -> tuple[Figure, list[Any]]:
    columns = min(len(species), 3)
    rows = math.ceil(len(species) / columns)
    figure = Figure(figsize=(2.9 * max(columns, 2) + 1.7, max(2.3 * rows, 2.9)))
    return figure, [figure.add_subplot(rows, columns, i + 1, title=plain(name)) for i, name in enumerate(species)]


def _line(comparison: Agreement, label: str) -> dict[str, Any]:
    source = comparison.results[label].provenance
    backends = list(dict.fromkeys(result.provenance.backend for result in comparison.results.values()))
    colour = "black" if source.family == "cme" else COLOURS[backends.index(source.backend) % len(COLOURS)]
    marks = {"marker": "x", "markevery": 0.1, "markersize": 5} if source.as_is else {}
    return {"color": colour, "linestyle": _DASHES[source.family], "label": plain(label), "linewidth": 1.2, **marks}


def _time_courses(comparison: Agreement, species: list[str]) -> Figure:
    figure, panels = _panels(species)
    for label, result in comparison.results.items():
        mean, low, high, line = result.mean(), result.quantile(0.05), result.quantile(0.95), _line(comparison, label)
        for axes, name in zip(panels, species, strict=True):
            axes.plot(result.times, mean[name], **line)
            axes.fill_between(result.times, low[name], high[name], color=line["color"], alpha=0.07, lw=0)
            axes.set(xlabel=time_label(result.provenance.time_unit), ylabel=plain(result.provenance.axis_label([name])))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    return figure


def _final_distributions(comparison: Agreement, species: list[str]) -> Figure:
    figure, panels = _panels(species)
    for label, result in comparison.results.items():
        for axes, name in zip(panels, species, strict=True):
            if isinstance(result, Distribution):
                amounts, chances = result.marginals[-1][result.species.index(name)]
                below = np.cumsum(chances)
                visible = (below > 1e-4) & (below - chances < 1 - 1e-4)
                axes.step(amounts[visible], below[visible], where="post", **_line(comparison, label))
            elif isinstance(result, Ensemble) and result.provenance.seed is not None:
                axes.ecdf(np.nan_to_num(result[name][:, -1]), **_line(comparison, label))
            axes.set(xlabel=plain(f"final {result.provenance.axis_label([name])}"), ylabel="share of runs at or below")
            axes.locator_params("x", nbins=4)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    return figure
