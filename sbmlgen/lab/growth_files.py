"""The tables and the page of `growth`."""

from collections.abc import Mapping
from pathlib import Path

from sbmlgen.base.files import write_text
from sbmlgen.base.rows import table_text
from sbmlgen.lab.curves import Curve
from sbmlgen.lab.growth_plots import add_plate_plots
from sbmlgen.lab.growth_result import RATE_COLUMNS, SAVED_NAME, UNUSED, WELL_COLUMNS, GrowthRates
from sbmlgen.lab.strains import FittedPlate
from sbmlgen.results.page import Page


def write_growth(result: GrowthRates, plate: FittedPlate, unused: Mapping[str, Curve], folder: Path) -> None:
    page = _page(result, plate, unused)
    result.write(folder / SAVED_NAME)  # first, since it marks the folder as one that may be written again
    if result.draws is None:
        (folder / "draws.csv").unlink(missing_ok=True)
    else:
        write_text(folder / "draws.csv", table_text(list(result.draws), result.draws.to_numpy().tolist(), ","))
    write_text(folder / "rates.csv", table_text(RATE_COLUMNS, result.rate_rows(), ","))
    write_text(folder / "wells.csv", table_text(WELL_COLUMNS, ([*row.values()] for row in result.wells), ","))
    page.write(folder / "report.html")


def _page(result: GrowthRates, plate: FittedPlate, unused: Mapping[str, Curve]) -> Page:
    page = Page(f"Growth on {Path(result.name).name}")
    if result.misfits:
        page.verdict("fails", result.doubt)
    elif any(strain.fits for strain in plate.strains.values()):
        page.add("p", "The residuals show no clear sign against the logistic law.")
    blanks = f" The mean of {len(plate.blanks.curves)} blanks is subtracted." * (len(plate.blanks.curves) > 1)
    page.add("p", f"{result.summary.removesuffix(result.doubt).strip()} The channel is {result.channel}.{blanks}")
    for message in result.notices:
        page.add("p", f"Note: {message}")
    page.add("h2", "The strains")
    page.add(
        "p", f"Each value is the mean of a strain's wells, with its 95% interval. The draws' seed is {result.seed}."
    )
    page.table(result.header(), result.rows())
    page.add("h2", "The plate")
    add_plate_plots(page, result, plate, unused)
    page.add("h2", "The wells")
    rows = (row.values() for row in result.wells if row["status"] != UNUSED)
    header = ("Well", "Strain", "Status", *result.header()[2:-1], "Start", "Residual", "Remark")
    page.table(header, ([f"{cell:.3g}" if isinstance(cell, float) else cell or "" for cell in row] for row in rows))
    return page
