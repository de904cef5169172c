"""What sampled and exact results have in common: summaries over time, a plot, and a table on disk."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.files import FilePath, as_path, atomic_path, check_writable
from sbmlgen.results.provenance import Provenance

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

TABLE_SUFFIXES = (".csv", ".tsv", ".parquet")


def check_table_path(path: FilePath) -> None:
    if as_path(path).suffix.lower() not in TABLE_SUFFIXES:
        raise InputError(f"Cannot tell the format of {path}. End the name in {', '.join(TABLE_SUFFIXES)}.")
    check_writable(path)


def column_names(names: tuple[str, ...]) -> list[str]:
    """A species called `run` or `time` gets an underscore, to keep it apart from the table's own columns."""
    columns = []
    for name in names:
        column = name
        while column in ("run", "time", "stop_time") or (column != name and column in names):
            column += "_"
        columns.append(column)
    return columns


class Result(ABC):
    times: np.ndarray
    species: tuple[str, ...]
    provenance: Provenance
    notices: tuple[str, ...]

    @property
    def units(self) -> Mapping[str, str]:
        """The unit of each column for which the file gives one."""
        return self.provenance.units

    @abstractmethod
    def mean(self) -> "pd.DataFrame":
        """A row per time and a column per species, as are `sd` and `quantile`."""

    @abstractmethod
    def sd(self) -> "pd.DataFrame": ...

    @abstractmethod
    def quantile(self, q: float) -> "pd.DataFrame": ...

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """The table that `write` saves."""

    def plot(self, path: FilePath | None = None, *, species: list[str] | None = None) -> "Figure":
        """Means with 5–95% bands, saved if `path` is given."""
        from sbmlgen.results.plotting import save
        from sbmlgen.results.time_plot import plot_bands

        for name in species or ():
            self._column(name)
        figure = plot_bands(self.mean(), self.quantile(0.05), self.quantile(0.95), self.provenance, species)
        if path is not None:
            save(figure, path)
        return figure

    def write(self, path: FilePath) -> None:
        """Save as CSV, TSV or Parquet, by the suffix. Parquet also keeps the provenance."""
        check_table_path(path)
        frame, suffix = self.to_frame(), Path(path).suffix.lower()
        with atomic_path(path) as scratch:
            if suffix == ".parquet":
                import pyarrow as pa
                import pyarrow.parquet as pq

                table = pa.Table.from_pandas(frame, preserve_index=False)
                metadata = {**table.schema.metadata, b"sbmlgen": json.dumps(self.provenance.to_dict()).encode()}
                pq.write_table(table.replace_schema_metadata(metadata), scratch)
            else:
                frame.to_csv(scratch, index=False, sep="," if suffix == ".csv" else "\t", lineterminator="\n")

    def _column(self, name: str) -> int:
        if name not in self.species:
            raise unknown_name("species", name, self.species)
        return self.species.index(name)

    def _over_time(self, values: np.ndarray) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(values, index=pd.Index(self.times, name="time"), columns=list(self.species))
