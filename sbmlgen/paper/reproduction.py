"""Make every figure and test every claim, in parallel, and write them up."""

from collections.abc import Callable, Iterator
from concurrent.futures import as_completed
from pathlib import Path
from typing import Any

import pandas as pd

from sbmlgen.base import values
from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import progress
from sbmlgen.base.files import FilePath, atomic_path, check_writable
from sbmlgen.base.machine import core_count
from sbmlgen.base.processes import ChildProcesses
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
    """Redo the paper's figures and test its claims. This takes about a minute.

    Parameters
    ----------
    folder : path
        Where the figures, their data and `report.html` are written.
    backend : str, default "builtin"
        The simulator.
    seed : int, default 1
        Makes the result repeatable.
    workers : int, default as needed
        The threads or processes to use.

    Returns
    -------
    pandas.DataFrame
        The claims, each with its rule, what was measured, and the verdict.

    Examples
    --------
    >>> claims = sbmlgen.reproduce("paper")  # doctest: +SKIP
    """
    folder, sampler = Path(folder), Sampler(find_backend(backend), values.whole("seed", seed, high=2**64))
    if not _can_stop(sampler.backend):
        raise InputError(
            f"{sampler.backend.name} cannot sample runs until consensus. "
            f"Choose from: {', '.join(b.name for b in all_backends() if _can_stop(b))}."
        )
    check_writable(folder / "report.html")
    tasks: list[tuple[Any, ...]] = [(_drawn, draw, sampler.about(name)) for name, draw in FIGURES.items()]
    tasks += [(claim, sampler.about(claim.__name__)) for claim in CLAIMS]
    count = core_count() if workers is None else values.whole("workers", workers, low=1)
    results: list[Any] = [None] * len(tasks)
    for i, result in _in_parallel(tasks, count):
        results[i] = result
        for suffix, content in zip(("png", "svg", "csv"), result[2:] if i < len(FIGURES) else (), strict=False):
            _write(folder / f"{list(FIGURES)[i]}.{suffix}", content)  # at once, so that an interruption keeps it
    claims: list[Claim] = results[len(FIGURES) :]
    table = pd.DataFrame([(c.statement, c.rule, c.measured, c.verdict) for c in claims], columns=CLAIM_COLUMNS)
    _write(folder / "claims.csv", table.to_csv(index=False).encode())

    page = Page("Distributed Computation with Continual Population Growth, reproduced")
    page.add(
        "p",
        f"{CITATION} Sampled on {sampler.backend.name} {sampler.backend.version()}; "
        "exact values are from the master equation. To repeat:",
    )
    page.add("pre", f"sbmlgen reproduce -o DIR --backend {sampler.backend.name} --seed {sampler.seed}")
    met = sum(claim.met for claim in claims)
    page.verdict("pass" if met == len(claims) else "fail", f"{met} of {len(claims)} claims and errata meet their rule.")
    for name, (title, caption, png, *_) in zip(FIGURES, results, strict=False):
        page.add("h2", title)
        page.image(png, f"{caption} Data: {name}.csv.")
    page.add("h2", "Claims and errata")
    page.table([column.capitalize() for column in CLAIM_COLUMNS], table.to_numpy().tolist())
    page.write(folder / "report.html")
    return table


def _can_stop(backend: Backend) -> bool:
    return "ssa" in backend.abilities and backend.abilities["ssa"].stops


def _drawn(draw: Callable[[Sampler], PaperFigure], sampler: Sampler) -> tuple[str, str, bytes, bytes, bytes]:
    with style():
        drawn = draw(sampler)
    images = (image_bytes(drawn.figure, kind) for kind in ("png", "svg"))
    return drawn.title, drawn.caption, next(images), next(images), drawn.data.to_csv(index=False).encode()


def _write(path: Path, content: bytes) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def _in_parallel(tasks: list[tuple[Any, ...]], workers: int) -> Iterator[tuple[int, Any]]:
    """Each task's number and result, as it finishes."""
    with ChildProcesses("paper", workers) as children, progress("reproducing", len(tasks)) as advance:
        numbers = {children.submit(*task): i for i, task in enumerate(tasks)}
        for future in as_completed(numbers):
            yield numbers[future], future.result()
            advance(1)
