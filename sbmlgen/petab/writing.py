"""The simulation table, and the parts of a page that show a score."""

from pathlib import Path

from sbmlgen.agreement.verdict import CHECK_HEADER
from sbmlgen.base.files import write_text
from sbmlgen.base.rows import table_text
from sbmlgen.petab.plotting import MOST_PANELS, add_curves, figures, panels_of
from sbmlgen.petab.predicting import Prediction
from sbmlgen.petab.problem import Problem
from sbmlgen.petab.score import Score
from sbmlgen.petab.solving import Solver
from sbmlgen.results.page import Page

SIMULATIONS = "simulations.tsv"


def write_simulations(problem: Problem, prediction: Prediction, path: Path) -> None:
    """PEtab's simulation table: the measurement table, with `simulation` in the place of `measurement`."""
    columns = [column for column in problem.columns if column != "simulation"]
    rows = (
        [{"measurement": simulated, "time": m.time}.get(column, m.cells.get(column, "")) for column in columns]
        for m, simulated in zip(problem.measurements, prediction.simulated.tolist(), strict=True)
    )
    write_text(path, table_text(["simulation" if column == "measurement" else column for column in columns], rows))


def add_comparison(page: Page, score: Score) -> None:
    if not (found := score.comparison):
        return
    page.add("h2", "The simulators")
    page.verdict(found.verdict, " ".join([found.summary, *found.notes]))
    totals = [(name, "not finite" if nllh is None else f"{nllh:.9g}") for name, nllh in score.by_backend.items()]
    page.table(("Backend", "Negative log-likelihood"), [*totals, *found.left_out.items(), *found.failed.items()])
    if found.checks:
        page.table(CHECK_HEADER, [check.row for check in found.checks])


def add_plots(page: Page, problem: Problem, prediction: Prediction, score: Score, solver: Solver) -> None:
    panels = panels_of(problem)
    shown = panels[:MOST_PANELS]
    add_curves(shown, problem, prediction.values, solver)
    page.add("h2", "The data and the model")
    if len(shown) < len(panels):
        page.add("p", f"The first {len(shown)} of {len(panels)} plots are shown. {SIMULATIONS} has every value.")
    censored = " A cross is the limit of a measurement that is only known to lie beyond it."
    censored *= any(measurement.limits for measurement in problem.measurements)
    for figure in figures(shown, problem, prediction):
        page.figure(figure, f"Open marks are measurements. Lines and bars are the model.{censored}")
    page.add("h2", "Residuals")
    for figure in figures(shown, problem, prediction, score.table["residual"].to_numpy()):
        page.figure(figure, "Measured less simulated, in units of the noise. Most belong in the grey band, unordered.")


def add_notices(page: Page, notices: list[str]) -> None:
    if notices:
        page.add("h2", "Notes")
    for text in notices:
        page.add("p", text)
