"""Exact marginal distributions over time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sbmlgen.base import values as checked
from sbmlgen.results.provenance import Provenance
from sbmlgen.results.time_course import Result

if TYPE_CHECKING:
    import pandas as pd


class Marginal(NamedTuple):
    amounts: np.ndarray  # ascending
    probabilities: np.ndarray

    def mean(self) -> float:
        return float(np.average(self.amounts, weights=self.probabilities))

    def sd(self) -> float:
        return float(np.sqrt(np.average((self.amounts - self.mean()) ** 2, weights=self.probabilities)))

    def quantile(self, q: float) -> float:
        cumulative = np.cumsum(self.probabilities)
        return float(self.amounts[np.searchsorted(cumulative, q * cumulative[-1])])


@dataclass(frozen=True, eq=False, repr=False)
class Distribution(Result):
    """The exact distribution of each species over time, from the master equation.

    Attributes
    ----------
    times : numpy.ndarray
        The output times.
    species : tuple of str
        The names of the columns.
    marginals : list of list
        `marginals[time][species]` holds the `amounts` and their `probabilities`.
    stopped : numpy.ndarray or None
        The chance that the stop condition has been met by each time.
    provenance : Provenance
        The model's hash, and the backend, method, settings and seed that made the result.

    Examples
    --------
    >>> sbmlgen.simulate("m_chain", backend="fsp").leaked < 1e-9
    True
    """

    kind = "distribution"
    times: np.ndarray
    species: tuple[str, ...]
    marginals: list[list[Marginal]]
    provenance: Provenance
    notices: tuple[str, ...] = ()
    stopped: np.ndarray | None = None

    @property
    def leaked(self) -> float:
        """No probability is short by more than this."""
        return float(self.provenance.settings["leaked"])

    def _headline(self) -> str:
        return f"of {self.provenance.model}: t ≤ {self.provenance.t_end:g}, leaked {self.leaked:.1e}"

    def final_distribution(self, species: str) -> tuple[np.ndarray, np.ndarray]:
        return self.marginals[-1][self._column(species)]

    def _summary(self, statistic: Callable[[Marginal], float]) -> "pd.DataFrame":
        return self._over_time(np.array([[statistic(marginal) for marginal in row] for row in self.marginals]))

    def mean(self) -> "pd.DataFrame":
        return self._summary(Marginal.mean)

    def sd(self) -> "pd.DataFrame":
        return self._summary(Marginal.sd)

    def quantile(self, q: float) -> "pd.DataFrame":
        level = checked.real("q", q, low=0, high=1)
        return self._summary(lambda marginal: marginal.quantile(level))

    def to_frame(self) -> "pd.DataFrame":
        """The columns `time`, `species`, `amount` and `probability`."""
        import pandas as pd

        cells = [
            (time, name, marginal)
            for time, row in zip(self.times, self.marginals, strict=True)
            for name, marginal in zip(self.species, row, strict=True)
        ]
        lengths = [len(marginal.amounts) for *_, marginal in cells]
        return pd.DataFrame(
            {
                "time": np.repeat([time for time, *_ in cells], lengths),
                "species": np.repeat([name for _, name, _ in cells], lengths),
                "amount": np.concatenate([marginal.amounts for *_, marginal in cells]),
                "probability": np.concatenate([marginal.probabilities for *_, marginal in cells]),
            }
        )
