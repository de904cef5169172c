"""Write an execution's folder: a CSV file per report, a picture per plot, and one page."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from sbmlgen.archives.sedml_records import Experiment, Report
from sbmlgen.base.errors import InputError, SbmlgenError
from sbmlgen.base.files import atomic_path, inert_cell, write_text
from sbmlgen.results.page import Page
from sbmlgen.results.plotting import image_bytes
from sbmlgen.sedml.execution_result import VERDICT_HEADER, Execution
from sbmlgen.sedml.outcome import Outcome
from sbmlgen.sedml.plots import draw

_ROWS_SHOWN, _COLUMNS_SHOWN = 5, 12

Picture = tuple[str, bytes]  # its caption, and the PNG


def folder_of(experiment: Experiment) -> str:
    return re.sub(r'[<>:"|?*\x00-\x1f]', "_", experiment.location)


def write_outputs(outcome: Outcome, folder: Path) -> list[Picture]:
    """A plot that cannot be drawn is added to the outcome's failures."""
    pictures = []
    for output in outcome.made:
        path = folder / folder_of(outcome.experiment) / output.id
        if isinstance(output, Report):
            with atomic_path(f"{path}.csv") as scratch:
                frame = outcome.frame(output)
                frame.to_csv(scratch, index=False, header=list(map(inert_cell, frame.columns)), lineterminator="\n")
            beside = Path(f"{path}.warning.txt")  # a report's columns are fixed by the SED-ML
            if warning := outcome.warning(output):
                write_text(beside, warning + "\n")
            else:
                beside.unlink(missing_ok=True)
            continue
        try:
            png = image_bytes(draw(output, outcome), "png")
        except (SbmlgenError, ValueError, TypeError) as error:  # matplotlib's, for data that fit no such plot
            ours = (
                error
                if isinstance(error, SbmlgenError)
                else InputError(f"It cannot be drawn ({error}). Check its data.")
            )
            outcome.failed_outputs[output.id] = ours
            continue
        with atomic_path(f"{path}.png") as scratch:
            scratch.write_bytes(png)
        pictures.append((f"{output.name or output.id} ({folder_of(outcome.experiment)}/{output.id}.png)", png))
    return pictures


def write_page(
    execution: Execution, pictures: Mapping[str, Sequence[Picture]], sources: Sequence[Sequence[object]], path: Path
) -> None:
    page = Page(f"The experiment {Path(execution.name).name}")
    done = f"Reports made: {len(execution.reports)}. Plots made: {max(map(len, pictures.values()), default=0)}."
    page.verdict(
        "pass" if not execution.status else "fail", done + " Some parts were not done." * bool(execution.problems)
    )
    if execution.problems:
        page.table(["Not done", "Backend", "Reason"], [(p.part, p.backend, p.reason) for p in execution.problems])
    if rows := execution.verdict_rows():
        page.table(VERDICT_HEADER, rows)
    for backend, drawn in pictures.items():
        if drawn:
            page.add("h2", f"Plots on {backend}" if len(pictures) > 1 else "Plots")
        for caption, png in drawn:
            page.image(png, caption)
    for name, frame in execution.reports.items():
        page.add("h2", f"Report {name}")
        page.add("p", f"It has {len(frame):,} rows and {frame.shape[1]:,} columns. The first are shown.")
        head = frame.iloc[:_ROWS_SHOWN, :_COLUMNS_SHOWN]
        page.table(list(head.columns), [[f"{value:.6g}" for value in row] for row in head.to_numpy()])
    page.add("h2", "How it was run")
    page.table(["Task", "Backend", "Version", "Method", "Seed"], sources)
    for message in execution.notices:
        page.add("p", message)
    page.write(path)
