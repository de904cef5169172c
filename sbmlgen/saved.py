"""Read a saved result back as the object that was saved."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sbmlgen.analysis.consensus import QUANTITIES, Consensus
from sbmlgen.analysis.probability import Probability
from sbmlgen.analysis.threshold import Threshold
from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import FilePath, as_path
from sbmlgen.loading.table_text import read_table
from sbmlgen.results.distribution import Distribution, Marginal
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.estimates import Estimate
from sbmlgen.results.provenance import FORMAT_VERSION, Provenance
from sbmlgen.sweeps.table import sweep_table


def load_result(path: FilePath) -> Any:
    """Read a saved result back.

    Parameters
    ----------
    path : path
        A file from a result's `write`, or a sweep's folder.

    Returns
    -------
    Ensemble, Distribution, Consensus, Probability, Threshold or a sweep's table
        The object that was saved. A .csv or .tsv file has no provenance.

    Examples
    --------
    >>> sbmlgen.simulate("ab", runs=5, seed=1).write("runs.parquet")
    >>> sbmlgen.load_result("runs.parquet").provenance.seed
    1
    """
    path = as_path(path)
    try:
        if path.is_dir():
            return sweep_table(pd.read_parquet(path / "results.parquet"))
        if path.suffix.lower() == ".json":
            return _answer(_current(json.loads(path.read_bytes())))
        return _from_parquet(path) if path.suffix.lower() == ".parquet" else _from_text(path)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror or error}. Check the name.") from None
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{path} is no result that sbmlgen saved, or it is damaged. Name a file from write(), `run -o` or "
            "`--json` of consensus, probability or threshold, or a sweep's folder."
        ) from error


def _current(stored: dict[str, Any]) -> dict[str, Any]:
    if stored["format_version"] > FORMAT_VERSION:
        raise InputError("This result was saved by a later sbmlgen. Upgrade to read it.")
    return stored


def _provenance(stored: dict[str, Any]) -> Provenance:
    known = {field.name: stored[field.name] for field in dataclasses.fields(Provenance) if field.name in stored}
    return Provenance(**{"family": _current(stored)["method"], **known})


def _estimate(stored: dict[str, Any]) -> Estimate:
    return Estimate(*(math.nan if stored[key] is None else float(stored[key]) for key in ("value", "low", "high")))


def _answer(stored: dict[str, Any]) -> Consensus | Probability | Threshold:
    source = _provenance(stored["provenance"])
    if "p_A" in stored:
        course = np.array(stored["course"]) if stored.get("course") else None
        (first, second), estimates = stored["species"], {name: _estimate(stored[name]) for name in QUANTITIES}
        purity = stored.get("purity", 1.0)
        return Consensus(**estimates, species=(first, second), provenance=source, purity=purity, course=course)
    if "condition" in stored:
        times, cumulative = np.array(stored["times"]), np.array(stored["cumulative"])
        return Probability(stored["condition"], _estimate(stored["probability"]), times, cumulative, source)
    plain = {key: stored[key] for key in ("key", "unit", "goal", "success", "problem", "rising")}
    curve = {point["at"]: _estimate(point) for point in stored["curve"]}
    runs = {point["at"]: point["runs"] for point in stored["curve"] if point["runs"]}
    return Threshold(**plain, threshold=_estimate(stored["threshold"]), curve=curve, runs=runs, provenance=source)


def _from_parquet(path: Path) -> Ensemble | Distribution:
    import pyarrow.parquet as pq

    table = pq.read_table(path)
    metadata = table.schema.metadata
    rest = _current(json.loads(metadata[b"sbmlgen_result"])) if b"sbmlgen_result" in metadata else {}
    return _result(table.to_pandas(), _provenance(json.loads(metadata[b"sbmlgen"])), rest)


def _from_text(path: Path) -> Ensemble | Distribution:
    try:
        table = read_table(path)
        frame = pd.DataFrame(table.numbers, columns=table.names)
    except InputError:  # as on a distribution's column of names
        frame = pd.DataFrame()
    if "run" not in frame:
        frame = pd.read_csv(
            path, sep=None, engine="python", encoding="utf-8-sig", keep_default_na=False, na_values=[""]
        )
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
    return _result(
        frame, Provenance(path.name, "", {}, "file", "", "", end, points, "", settings, runs, None, "", family), {}
    )


def _result(frame: pd.DataFrame, source: Provenance, rest: dict[str, Any]) -> Ensemble | Distribution:
    times, notices = frame["time"].unique().astype(float), tuple(rest.get("notices", ()))
    if "run" not in frame:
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
