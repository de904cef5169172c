"""What `execute` returns for a PEtab problem."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from sbmlgen.agreement.verdict import DIFFER, INCONCLUSIVE, Agreement
from sbmlgen.results.answer import Answer, frame_from_json, frame_to_json

if TYPE_CHECKING:
    import pandas as pd


def finite_or_none(value: float | None) -> float | None:
    """JSON has no infinity."""
    return float(value) if value is not None and math.isfinite(value) else None


@dataclass(frozen=True, repr=False)
class Score(Answer):
    """How well a model describes the measurements of a PEtab problem.

    Attributes
    ----------
    nllh : float or None
        The negative log-likelihood, without priors. It is None if it has no finite value, and `problem` says why.
    chi2 : float or None
        The sum of the squared residuals, each in units of its noise. Censored measurements are left out.
    log_prior : float or None
        The logarithm of the prior density, if the problem has priors.
    backend : str
        The simulator that these values come from.
    by_backend : mapping of str to float
        The `nllh` from each simulator that gave one.
    comparison : a comparison or None
        With several backends, whether they agree on every measurement.

    Examples
    --------
    >>> import pandas as pd
    >>> counts = pd.DataFrame({"time": [0, 1, 2, 3], "X": [11, 19, 42, 78]})
    >>> _ = sbmlgen.fit(sbmlgen.yule(X=10), "fit", data=counts, free="gamma", starts=2, intervals=False)
    >>> round(sbmlgen.execute("fit/problem/problem.yaml").chi2)
    4
    """

    kind = "score"
    name: str
    nllh: float | None
    chi2: float | None
    log_prior: float | None
    backend: str
    table: "pd.DataFrame"
    by_backend: Mapping[str, float | None] = field(default_factory=dict)
    comparison: Agreement | None = None
    problem: str = ""
    notices: Sequence[str] = ()

    @property
    def status(self) -> int:
        """The exit status of `sbmlgen execute`: 0 if the likelihood is finite and no backend differs."""
        verdict = self.comparison.verdict if self.comparison else ""
        return {DIFFER: 1, INCONCLUSIVE: 4}.get(verdict, 0) if verdict == DIFFER or not self.problem else 2

    @property
    def summary(self) -> str:
        if self.nllh is None or self.chi2 is None:
            return f"The likelihood has no finite value. {self.problem}"
        prior = "" if self.log_prior is None else f" The priors have a log density of {self.log_prior:.9g}."
        return (
            f"By {self.backend}, the {len(self.table):,} measurements have a negative log-likelihood of "
            f"{self.nllh:.9g} and a χ² of {self.chi2:.9g}.{prior}"
        )

    def to_frame(self) -> "pd.DataFrame":
        """The measurement table, with each row's `simulation`, its `noise`, and its `residual` in units of that."""
        return self.table.copy()

    def to_dict(self) -> dict[str, Any]:
        return {
            **self._tags(),
            **{
                key: getattr(self, key) for key in ("name", "nllh", "chi2", "log_prior", "backend", "status", "problem")
            },
            "measurements": len(self.table),
            "by_backend": dict(self.by_backend),
            "verdict": self.comparison and self.comparison.verdict,
            "comparison": self.comparison and self.comparison.to_dict(),
            "notices": list(self.notices),
        }

    def bulk_data(self) -> dict[str, Any]:
        return {"table": frame_to_json(self.table)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """What `--json` prints has no table."""
        keys = ("name", "nllh", "chi2", "log_prior", "backend", "by_backend", "problem", "notices")
        empty = {"names": ["simulation"], "types": ["float64"], "columns": [["nan"] * stored["measurements"]]}
        return cls(
            **{key: stored[key] for key in keys},
            table=frame_from_json(stored.get("table", empty)),
            comparison=stored["comparison"] and Agreement.from_dict(stored["comparison"]),
        )
