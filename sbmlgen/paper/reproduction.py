"""Make every figure and test every claim, in parallel, and write them up."""

from collections.abc import Callable
from concurrent.futures import as_completed
from pathlib import Path
from typing import Any

import pandas as pd

from sbmlgen.base import values
from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import progress
from sbmlgen.base.files import FilePath, atomic_path, check_writable
from sbmlgen.base.processes import ChildProcesses, core_count
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.registry import all_backends, find_backend
from sbmlgen.modelling.sbml_writer import CITATION
from sbmlgen.paper.claims import CLAIMS, Claim
from sbmlgen.paper.figures import FIGURES, PaperFigure
from sbmlgen.paper.sampling import Sampler
from sbmlgen.results.page import Page
from sbmlgen.results.plotting import image_bytes, style

CLAIM_COLUMNS = ("claim", "rule", "measured", "verdict")


def reproduce(
    folder: FilePath, *, backend: str | Backend = "builtin", seed: int = 1, workers: int | None = None
) -> pd.DataFrame:
    """Write the figures (PNG and SVG), their data and `report.html` into `folder`. Returns the table of claims."""
    folder, sampler = Path(folder), Sampler(find_backend(backend), values.whole("seed", seed, high=2**64))
    if not _can_stop(sampler.backend):
        raise InputError(
            f"{sampler.backend.name} cannot sample runs until consensus. "
            f"Choose from: {', '.join(b.name for b in all_backends() if _can_stop(b))}."
        )
    check_writable(folder / "report.html")
    tasks: list[tuple[Any, ...]] = [(_drawn, draw, sampler.about(name)) for name, draw in FIGURES.items()]
    tasks += [(claim, sampler.about(claim.__name__)) for claim in CLAIMS]
    results = _in_parallel(tasks, core_count() if workers is None else values.whole("workers", workers, low=1))
    claims: list[Claim] = results[len(FIGURES) :]
    table = pd.DataFrame([(c.statement, c.rule, c.measured, c.verdict) for c in claims], columns=CLAIM_COLUMNS)
    files = {"claims.csv": table.to_csv(index=False).encode()}

    page = Page("Distributed Computation with Continual Population Growth, reproduced")
    page.add(
        "p",
        f"{CITATION} Sampled on {sampler.backend.name} {sampler.backend.version()}; "
        "exact values are from the master equation. To repeat:",
    )
    page.add("pre", f"sbmlgen reproduce -o DIR --backend {sampler.backend.name} --seed {sampler.seed}")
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


def _can_stop(backend: Backend) -> bool:
    return "ssa" in backend.abilities and backend.abilities["ssa"].stops


def _drawn(draw: Callable[[Sampler], PaperFigure], sampler: Sampler) -> tuple[str, str, bytes, bytes, bytes]:
    with style():
        drawn = draw(sampler)
    images = (image_bytes(drawn.figure, kind) for kind in ("png", "svg"))
    return drawn.title, drawn.caption, next(images), next(images), drawn.data.to_csv(index=False).encode()


def _in_parallel(tasks: list[tuple[Any, ...]], workers: int) -> list[Any]:
    with ChildProcesses("paper", workers) as children, progress("reproducing", len(tasks)) as advance:
        futures = [children.submit(*task) for task in tasks]
        for future in as_completed(futures):
            future.result()
            advance(1)
        return [future.result() for future in futures]
