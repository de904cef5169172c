"""Sampled runs on a shared time grid."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sbmlgen.base import values as checked
from sbmlgen.results.base import Result, column_names
from sbmlgen.results.provenance import Provenance

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Result):
    """`values` has the axes (run, time, species). A run that met its stop condition keeps its last state."""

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

    def __repr__(self) -> str:
        source = self.provenance
        return f"<Ensemble of {source.model}: {len(self)} runs, {source.backend} {source.method}, t ≤ {source.t_end:g}>"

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
