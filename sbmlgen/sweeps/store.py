"""A sweep's folder: a manifest, and finished points in Parquet files that appear whole or not at all."""

import contextlib
import json
import secrets
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import atomic_path, read_text, write_text
from sbmlgen.base.folder_lock import locked_folder
from sbmlgen.sweeps.points import COLUMNS, Row

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_SCHEMA = pa.schema(
    [
        ("point", pa.int64()),
        *((name, pa.float64() if name in ("value", "low", "high", "t_end") else pa.string()) for name in COLUMNS),
    ]
)


def _may_hold_results(part: Path) -> bool:
    try:
        return "" in pq.read_table(part, columns=["error"], use_threads=False)["error"].to_pylist()
    except (pa.ArrowException, OSError):
        return True


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def locked(self) -> contextlib.AbstractContextManager[None]:
        return locked_folder(self.folder, MANIFEST, "sweep")

    def stored_settings(self) -> dict[str, Any] | None:
        """None if the folder holds no sweep, or one in which no point has succeeded, which another may replace."""
        path = self.folder / MANIFEST
        if not path.exists():
            return None
        try:
            manifest = json.loads(read_text(path, 2**26))
            version, settings = int(manifest["format_version"]), dict(manifest["sweep"])
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{path} is not a sweep's manifest, or is damaged. Choose another folder.") from None
        if version > FORMAT_VERSION:
            raise InputError(f"{path} was written by a later sbmlgen (format {version}). Upgrade sbmlgen.")
        return settings if any(map(_may_hold_results, self._part_paths())) else None

    def _part_paths(self) -> list[Path]:
        return sorted((self.folder / "points").glob("[!.]*.parquet"))

    def begin(self, settings: dict[str, Any], version: str) -> None:
        """Start a sweep with these settings, or check that the folder holds that very sweep."""
        stored = self.stored_settings()
        if stored is None:
            for failures in (*self._part_paths(), *(self.folder / f"results.{kind}" for kind in ("csv", "parquet"))):
                failures.unlink(missing_ok=True)
            manifest = {"format_version": FORMAT_VERSION, "sbmlgen_version": version, "sweep": settings}
            write_text(self.folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")
        elif changed := [key for key, value in json.loads(json.dumps(settings)).items() if stored.get(key) != value]:
            raise InputError(
                f"{self.folder} holds a different sweep (it differs in {', '.join(changed)}). "
                "Repeat its command to resume it, or choose another folder."
            )
        for folder in (self.folder, self.folder / "points"):
            for leftover in folder.glob(".*.part*"):
                leftover.unlink()

    def _parts(self, columns: list[str] | None = None) -> Iterator[pa.Table]:
        for path in self._part_paths():
            try:
                with pq.ParquetFile(path) as file:
                    yield file.read(columns, use_threads=False)
            except (pa.ArrowException, OSError):
                notice(f"{path} is damaged. It is set aside, and its points are computed again.")
                path.rename(path.with_suffix(".damaged"))

    def missing(self, points: int) -> np.ndarray:
        """A point that failed counts too, since it may succeed with more time."""
        done = np.zeros(points, bool)
        for part in self._parts():
            done[part["point"].to_numpy()[part["error"].to_numpy() == ""]] = True
        return np.flatnonzero(~done)

    def save(self, rows: Sequence[Row]) -> None:
        table = pa.table([list(column) for column in zip(*rows, strict=True)], schema=_SCHEMA)
        with atomic_path(self.folder / "points" / f"{rows[0][0]:07d}-{secrets.token_hex(3)}.parquet") as scratch:
            pq.write_table(table, scratch)

    def table(self) -> pd.DataFrame:
        frame = pa.concat_tables(self._parts()).to_pandas(use_threads=False)
        succeeded = frame["point"].isin(frame["point"][frame["error"] == ""])
        frame = frame[(frame["error"] == "") | ~succeeded]
        return frame.drop_duplicates(["point", "quantity", "t_end"]).sort_values(
            "point", kind="stable", ignore_index=True
        )
