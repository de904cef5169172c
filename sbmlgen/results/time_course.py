"""What sampled and exact results have in common: summaries over time, a plot, and a table on disk."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from sbmlgen.base.display import Displayed, Table
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.files import FilePath, as_path, atomic_path, check_writable
from sbmlgen.results.provenance import FORMAT_VERSION, Provenance

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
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


class Result(Displayed, ABC):
    kind: ClassVar[str]  # the tag by which `load_result` knows the class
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
        """The means, with a row per time and a column per species."""

    @abstractmethod
    def sd(self) -> "pd.DataFrame":
        """The standard deviations."""

    @abstractmethod
    def quantile(self, q: float) -> "pd.DataFrame":
        """The amounts below which the share `q` of the runs lies, with a row per time."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """The table that `write` saves."""

    @abstractmethod
    def final_distribution(self, species: str) -> tuple[np.ndarray, np.ndarray]:
        """The amounts that `species` has at the last time, in rising order, and the probability of each."""

    def plot(
        self,
        path: FilePath | None = None,
        *,
        species: str | Sequence[str] | None = None,
        kind: str | None = None,
        log: bool = False,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw the result.

        Parameters
        ----------
        path : path, optional
            Also save the figure, as .png, .svg or .pdf.
        species : list of str, default the 16 largest
            The columns to draw.
        kind : str, optional
            "bands" for means with 5–95% bands, "runs" for single runs, "final" for the distribution at the end, or
            "phase" for one species against another. The default is "bands", or "runs" beside "final" if the runs end
            in two groups.
        log : bool, default False
            Use logarithmic axes.
        ax : matplotlib.axes.Axes, optional
            Draw on these axes rather than in a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it.
        """
        from sbmlgen.results.plotting import save
        from sbmlgen.results.time_plot import plot_result

        if isinstance(species, str):
            species = [species] if species in self.species else [name.strip() for name in species.split(",")]
        for name in species or ():
            self._column(name)
        figure: Figure = plot_result(self, kind, species, log, ax)
        if path is not None:
            save(figure, path)
        return figure

    def _tables(self) -> list[Table]:
        rows = np.unique(np.linspace(0, len(self.times) - 1, 6).round().astype(int))
        mean, sd = self.mean().to_numpy(), np.nan_to_num(self.sd().to_numpy())
        cells = [[f"{m:.5g}" + f" ± {s:.2g}" * bool(s) for m, s in zip(mean[t], sd[t], strict=True)] for t in rows]
        header = [f"{name}, mean ± SD" if sd.any() else name for name in self.species]
        return [(["time", *header], [[self.times[t], *row] for t, row in zip(rows, cells, strict=True)])]

    def write(self, path: FilePath) -> None:
        """Save to `path` as .csv, .tsv or .parquet. `load_result` reads it back, and Parquet keeps the provenance."""
        check_table_path(path)
        frame, suffix = self.to_frame(), Path(path).suffix.lower()
        with atomic_path(path) as scratch:
            if suffix == ".parquet":
                import pyarrow as pa
                import pyarrow.parquet as pq

                table = pa.Table.from_pandas(frame, preserve_index=False)
                metadata = {**table.schema.metadata, b"sbmlgen": json.dumps(self.provenance.to_dict()).encode()}
                metadata[b"sbmlgen_result"] = json.dumps(self.beside_the_table()).encode()
                pq.write_table(table.replace_schema_metadata(metadata), scratch)
            else:
                frame.to_csv(scratch, index=False, sep="," if suffix == ".csv" else "\t", lineterminator="\n")

    def beside_the_table(self) -> dict[str, Any]:
        """What a saved result needs besides its table and its provenance."""
        stopped = getattr(self, "stopped", None)
        rest = {"format_version": FORMAT_VERSION, "kind": self.kind, "species": self.species, "notices": self.notices}
        return rest | {"stopped": None if stopped is None else stopped.tolist()}

    def _column(self, name: str) -> int:
        if name not in self.species:
            raise unknown_name("species", name, self.species)
        return self.species.index(name)

    def _over_time(self, values: np.ndarray) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(values, index=pd.Index(self.times, name="time"), columns=list(self.species))
