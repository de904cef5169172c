"""Make every figure and test every claim, in parallel, and write them up."""

from collections.abc import Callable
from concurrent.futures import as_completed
from pathlib import Path
from typing import Any

import pandas as pd

from backends.contract import Backend
from backends.execution.crew import ProcessCrew
from backends.execution.runner import core_count
from backends.feedback import progress
from backends.files import atomic_path, check_writable
from backends.registry import find_backend
from backends.results.plotting import image_bytes, style
from sbmlgen.experiments.paper.claims import CLAIMS, Claim
from sbmlgen.experiments.paper.figures import FIGURES, Plate
from sbmlgen.experiments.paper.lab import Lab
from sbmlgen.modelling.sbml_writer import CITATION
from sbmlgen.reports.page import Page
from sbmlgen.support import FilePath, InputError, values

CLAIM_COLUMNS = ("claim", "rule", "measured", "verdict")


def reproduce(
    folder: FilePath, *, backend: str | Backend = "builtin", seed: int = 1, workers: int | None = None
) -> pd.DataFrame:
    """Write the figures (PNG and SVG), their data and `report.html` into `folder`. Returns the table of claims."""
    folder, lab = Path(folder), Lab(find_backend(backend), values.whole("seed", seed, high=2**64))
    if not (lab.backend.abilities.get("ssa") and lab.backend.abilities["ssa"].stops):
        raise InputError(
            f"{lab.backend.name} cannot sample runs until consensus. Choose builtin, roadrunner, copasi or gillespy2."
        )
    check_writable(folder / "report.html")
    tasks: list[tuple[Any, ...]] = [(_drawn, draw, lab.about(name)) for name, draw in FIGURES.items()]
    tasks += [(claim, lab.about(claim.__name__)) for claim in CLAIMS]
    results = _in_parallel(tasks, core_count() if workers is None else values.whole("workers", workers, low=1))
    claims: list[Claim] = results[len(FIGURES) :]
    table = pd.DataFrame([(c.statement, c.rule, c.measured, c.verdict) for c in claims], columns=CLAIM_COLUMNS)
    files = {"claims.csv": table.to_csv(index=False).encode()}

    page = Page("Distributed Computation with Continual Population Growth, reproduced")
    page.add(
        "p", f"{CITATION} Sampled on {lab.backend.name} {lab.backend.version()}; exact values are from fsp. To repeat:"
    )
    page.add("pre", f"sbmlgen reproduce -o DIR --backend {lab.backend.name} --seed {lab.seed}")
    met = sum(claim.met for claim in claims)
    page.verdict("pass" if met == len(claims) else "fail", f"{met} of {len(claims)} claims and errata meet their rule.")
    for name, (title, caption, png, svg, data) in zip(FIGURES, results, strict=False):
        files |= {f"{name}.png": png, f"{name}.svg": svg, f"{name}.csv": data}
        page.add("h2", title)
        page.image(png, f"{caption} Data: {name}.csv.")
    page.add("h2", "Claims and errata")
    page.table([column.capitalize() for column in CLAIM_COLUMNS], table.to_numpy().tolist())
    for name, content in files.items():
        with atomic_path(folder / name) as scratch:
            scratch.write_bytes(content)
    page.write(folder / "report.html")
    return table


def _drawn(draw: Callable[[Lab], Plate], lab: Lab) -> tuple[str, str, bytes, bytes, bytes]:
    with style():
        plate = draw(lab)
    images = (image_bytes(plate.figure, kind) for kind in ("png", "svg"))
    return plate.title, plate.caption, next(images), next(images), plate.data.to_csv(index=False).encode()


def _in_parallel(tasks: list[tuple[Any, ...]], workers: int) -> list[Any]:
    with ProcessCrew(min(workers, len(tasks))) as crew, progress("reproducing", len(tasks)) as advance:
        futures = [crew.submit(*task) for task in tasks]
        for future in as_completed(futures):
            future.result()
            advance(1)
        return [future.result() for future in futures]
