"""A fit's tables, its model, and its page."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sbmlgen.base.files import write_text
from sbmlgen.base.rows import table_text
from sbmlgen.fitting.result import HEADER, SAVED_NAME, Fit
from sbmlgen.petab import writing
from sbmlgen.petab.plotting import MOST_PANELS, grids
from sbmlgen.petab.predicting import Prediction
from sbmlgen.petab.problem import Problem
from sbmlgen.petab.solving import Solver
from sbmlgen.results.page import Page
from sbmlgen.results.plotting import COLOURS, Figure, plain, style
from sbmlgen.sbml.document import Document


def write_models(models: Mapping[str, Document], folder: Path) -> None:
    for name, model in models.items():
        suffix = re.sub(r"\W", "_", f"_{name}") * (len(models) > 1)
        write_text(folder / f"fitted{suffix}.xml", model.sbml)


def write_fit(fit: Fit, problem: Problem, prediction: Prediction, solver: Solver, folder: Path) -> None:
    rows = ([name, *own.values(), fit.units[name], fit.remarks[name]] for name, own in fit.parameters.items())
    write_text(folder / "parameters.csv", table_text(list(fit.to_frame().columns), rows, ","))
    if fit.draws is None:
        (folder / "draws.csv").unlink(missing_ok=True)
    else:
        write_text(folder / "draws.csv", table_text(list(fit.draws.columns), fit.draws.to_numpy().tolist(), ","))
    writing.write_simulations(problem, prediction, folder / writing.SIMULATIONS)
    fit.write(folder / SAVED_NAME)
    page = Page(f"The fit of {Path(fit.name).name}")
    if fit.misfits:
        page.verdict("fails", " ".join(["The model does not describe the data, so distrust the values.", *fit.misfits]))
    else:
        page.add("p", "The residuals show no sign that the model fails to describe the data.")
    page.add("p", f"{fit.summary.removesuffix(' The model does not describe the data.')} The seed is {fit.seed}.")
    page.table(HEADER, fit.rows())
    writing.add_notices(page, list(fit.notices))
    writing.add_plots(page, problem, prediction, fit.score, solver)
    with style():
        _add_profiles(page, fit)
        page.add("h2", "The starts")
        page.figure(_starts(fit), "Where each start ended, in order. A level stretch is one optimum, reached often.")
    page.write(folder / "report.html")


def _add_profiles(page: Page, fit: Fit) -> None:
    names = list(fit.profiles)[:MOST_PANELS]
    if names:
        page.add("h2", "Profiles")
    for figure, numbers, all_axes in grids(len(names), 2.2):
        for number, axes in zip(numbers, all_axes, strict=True):
            _draw_profile(axes, fit, names[number])
        page.figure(
            figure,
            "The rise in the negative log-likelihood when one parameter is held and the others are fitted again. The "
            "data rule out values above the dashed line. The grey band is the 95% interval.",
        )


def _draw_profile(axes: Any, fit: Fit, name: str) -> None:
    from matplotlib.ticker import MaxNLocator, NullFormatter

    profile, own = fit.profiles[name], fit.parameters[name]
    values, rises = np.array(profile["values"]), np.array(profile["rises"])
    values, rises = values[rises < 4 * profile["limit"]], rises[rises < 4 * profile["limit"]]
    low, high = (edge(values) if own[key] is None else own[key] for key, edge in (("low", min), ("high", max)))
    axes.axvspan(low, high, color="0.93", zorder=0)
    axes.plot(values, rises, marker="o", markersize=3, color=COLOURS[0])
    axes.axhline(profile["limit"], color="black", linestyle="--", linewidth=0.8)
    axes.axvline(own["value"], color=COLOURS[1], linewidth=1)
    if values.min() > 0 and values.max() > 10 * values.min():
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4))
    unit = f" ({fit.units[name]})" * bool(fit.units[name])
    axes.set(xlabel=plain(name + unit), ylabel="rise", ylim=(-0.1 * profile["limit"], 2 * profile["limit"]))


def _starts(fit: Fit) -> Figure:
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=(5, 2.4))
    axes = figure.subplots()
    axes.plot(range(1, len(fit.optima) + 1), fit.optima, marker="o", markersize=3)
    axes.set_yscale("symlog", linthresh=1)
    axes.set(xlabel="start", ylabel="above the best value", ylim=(-0.2, 2 * max(*fit.optima, 1)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
