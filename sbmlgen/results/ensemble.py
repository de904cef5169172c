"""Sampled runs on a shared time grid."""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sbmlgen.base import values as checked
from sbmlgen.results.provenance import Provenance
from sbmlgen.results.time_course import Result, column_names

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Result):
    """The runs of a simulation. `runs["A"]` gives one column, with the axes (run, time).

    Attributes
    ----------
    times : numpy.ndarray
        The output times.
    species : tuple of str
        The names of the columns.
    values : numpy.ndarray
        All values, with the axes (run, time, species). A run that has stopped keeps its last state.
    stop_times : numpy.ndarray or None
        When each run met the stop condition, or NaN if it did not.
    provenance : Provenance
        The model's hash, and the backend, method, settings and seed that made the result.

    Examples
    --------
    >>> runs = sbmlgen.simulate("ab", runs=10, points=3, seed=1)
    >>> runs["A"].shape, len(runs.to_frame())
    ((10, 3), 30)
    """

    kind = "ensemble"
    times: np.ndarray
    species: tuple[str, ...]
    values: np.ndarray
    provenance: Provenance
    notices: tuple[str, ...] = ()
    stop_times: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, species: str) -> np.ndarray:
        """One species' amounts, with the axes (run, time)."""
        return self.values[:, :, self._column(species)]

    def _headline(self) -> str:
        source = self.provenance
        return f"of {source.model}: {len(self)} runs, {source.label.strip()}, t ≤ {source.t_end:g}"

    def final_distribution(self, species: str) -> tuple[np.ndarray, np.ndarray]:
        amounts, counts = np.unique(self[species][:, -1], return_counts=True)
        return amounts, counts / len(self)

    def to_xarray(self) -> "xr.Dataset":
        """A dataset with a variable per species, over the dimensions `run` and `time`."""
        import xarray as xr

        data: dict[str, Any] = {
            column: (("run", "time"), self[name], {"units": self.units[name]} if name in self.units else {})
            for name, column in zip(self.species, column_names(self.species), strict=True)
        }
        if self.stop_times is not None:
            data["stop_time"] = ("run", self.stop_times)
        time = ("time", self.times, {"units": unit} if (unit := self.provenance.time_unit) else {})
        provenance = json.dumps(self.provenance.to_dict())
        return xr.Dataset(data, {"run": np.arange(len(self)), "time": time}, {"provenance": provenance})

    def mean(self) -> "pd.DataFrame":
        return self._over_time(self.values.mean(axis=0))

    def sd(self) -> "pd.DataFrame":
        """The sample standard deviation: zero for an ODE, and NaN for a single stochastic run."""
        if len(self) == 1:
            return self._over_time(np.full(self.values.shape[1:], 0.0 if self.provenance.seed is None else np.nan))
        return self._over_time(self.values.std(axis=0, ddof=1))

    def quantile(self, q: float) -> "pd.DataFrame":
        return self._over_time(np.quantile(self.values, checked.real("q", q, low=0, high=1), axis=0))

    def to_frame(self) -> "pd.DataFrame":
        """The columns `run`, `time`, one per species, and `stop_time` if the runs had a stop condition."""
        import pandas as pd

        points = len(self.times)
        columns = {"run": np.repeat(np.arange(len(self)), points), "time": np.tile(self.times, len(self))}
        for i, name in enumerate(column_names(self.species)):
            column = self.values[:, :, i].ravel()
            counts = self.provenance.family != "ode" and ((column == np.rint(column)) & (np.abs(column) < 2**62)).all()
            columns[name] = column.astype(np.int64) if counts else column.copy()
        if self.stop_times is not None:
            columns["stop_time"] = np.repeat(self.stop_times, points)
        return pd.DataFrame(columns, copy=False)
