"""Ensembles and distributions from their tables."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import decode, read_bytes
from sbmlgen.results.distribution import Distribution, Marginal
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.provenance import Provenance, check_version
from sbmlgen.results.table_text import MAX_TABLE_BYTES, parse_table


def from_parquet(path: Path) -> Ensemble | Distribution:
    import pyarrow.parquet as pq

    table = pq.read_table(path)
    metadata = table.schema.metadata
    rest = json.loads(metadata.get(b"sbmlgen_result", '{"format_version": 1}'))
    check_version(rest)
    return result_from(table.to_pandas(), Provenance.from_dict(json.loads(metadata[b"sbmlgen"])), rest)


def _text_frame(path: Path) -> pd.DataFrame:
    text = decode(read_bytes(path, MAX_TABLE_BYTES), str(path))
    table = parse_table(text, str(path), as_text=("species", "stop_time"))  # a run that never stopped has a blank
    frame = pd.DataFrame(table.numbers, columns=table.names).assign(**table.texts)
    sampled = "run" in map(str.lower, frame.columns)
    own = {"run", "time", "stop_time"} if sampled else {"time", "species", "amount", "probability"}
    frame = frame.rename(columns={name: name.lower() for name in frame if name.lower() in own - set(frame)})
    if lacking := own - {"stop_time", *frame}:
        raise InputError(
            f"{path} has no column named {'time' if sampled else 'run or ' + max(lacking)}, so it is no result that "
            "sbmlgen saved. Use diff to compare with another tool's table."
        )
    if "stop_time" in frame:
        frame["stop_time"] = frame["stop_time"].map(lambda cell: float(str(cell).replace(",", ".")))
    return frame


def from_text(path: Path) -> Ensemble | Distribution:
    frame = _text_frame(path)
    exact, runs = "run" not in frame, frame["run"].nunique() if "run" in frame else None
    notice(f"{path} does not say how its runs were made. Save as .parquet to keep that.")
    settings, end, points = {"leaked": math.nan} if exact else {}, float(frame["time"].max()), frame["time"].nunique()
    family = (
        "cme"
        if exact
        else "ssa"
        if (frame.drop(columns=["time", "stop_time"], errors="ignore") % 1 == 0).all(axis=None)
        else "ode"
    )
    return result_from(
        frame, Provenance(path.name, "", {}, "file", "", "", end, points, "", settings, runs, None, "", family), {}
    )


def result_from(frame: pd.DataFrame, source: Provenance, rest: dict[str, Any]) -> Ensemble | Distribution:
    times, notices = frame["time"].unique().astype(float), tuple(rest.get("notices", ()))
    if rest.get("kind", Ensemble.kind if "run" in frame else Distribution.kind) == Distribution.kind:
        parts = dict(iter(frame.groupby(["time", "species"])))
        names = tuple(frame["species"].unique())
        marginals = [
            [Marginal(*parts[time, name][["amount", "probability"]].to_numpy(float).T) for name in names]
            for time in times
        ]
        stopped = None if rest.get("stopped") is None else np.array(rest["stopped"])
        return Distribution(times, names, marginals, source, notices, stopped)
    columns = [name for name in frame.columns if name not in ("run", "time", "stop_time")]
    if not (frame["time"].to_numpy().reshape(-1, len(times)) == times).all():
        raise ValueError("The runs have different times.")
    values = frame[columns].to_numpy(float).reshape(-1, len(times), len(columns))
    stops = frame["stop_time"].to_numpy(float)[:: len(times)] if "stop_time" in frame else None
    return Ensemble(times, tuple(rest.get("species", columns)), values, source, notices, stops)
