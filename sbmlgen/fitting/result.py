"""What `fit` returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from sbmlgen.petab.score import Score
from sbmlgen.results.answer import Answer, frame_from_json, frame_to_json

if TYPE_CHECKING:
    import pandas as pd

SAVED_NAME = "fit.json"
HEADER = ("Parameter", "Value", "95% interval", "Unit", "Remark")


@dataclass(frozen=True, repr=False)
class Fit(Answer):
    """Parameters that were estimated from data.

    Attributes
    ----------
    parameters : mapping
        For each name, its "value", and the "low" and "high" ends of its 95% interval, in the model's units. An end
        that the data do not fix is None, and `remarks` says why.
    nllh : float
        The negative log-likelihood at those values, without priors.
    starts, reached : int
        How many starts were made, and how many of them reached the best value.
    misfits : list of str
        The signs that the model does not describe the data. With any, the intervals cannot be trusted.
    draws : pandas.DataFrame or None
        Joint draws of the parameters, with a column for each.
    score : Score
        The simulated values and residuals, and the verdict of a second simulator.

    Examples
    --------
    >>> import pandas as pd
    >>> counts = pd.DataFrame({"time": [0, 1, 2, 3], "X": [11, 19, 42, 78]})
    >>> found = sbmlgen.fit(sbmlgen.yule(X=10), data=counts, free="gamma", starts=2, intervals=False)
    >>> round(found.parameters["gamma"]["value"], 2)
    0.69
    """

    kind = "fit"
    name: str
    parameters: Mapping[str, Mapping[str, float | None]]
    units: Mapping[str, str]
    remarks: Mapping[str, str]
    score: Score
    starts: int
    reached: int
    optima: Sequence[float]  # for each start that gave a value, by how much it is worse than the best
    seed: int
    misfits: Sequence[str] = ()
    notices: Sequence[str] = ()
    profiles: Mapping[str, Mapping[str, Any]] = field(
        default_factory=dict
    )  # "values", "rises", and the "limit" of those
    draws: "pd.DataFrame | None" = None

    @property
    def nllh(self) -> float:
        return math.nan if self.score.nllh is None else self.score.nllh

    @property
    def status(self) -> int:
        """The exit status of `sbmlgen fit`: 1 if a second simulator gives other values, and otherwise 0."""
        return int(self.score.status == 1)

    @property
    def confirmation(self) -> str:
        """What a second simulator says of the best value."""
        found, others = (
            self.score.comparison,
            {k: v for k, v in self.score.by_backend.items() if k != self.score.backend},
        )
        if not found or not others:
            return "No second simulator could check it."
        ((other, nllh),) = others.items()
        gives = f"{other} gives {'no finite value' if nllh is None else f'{nllh:.9g}'}"
        return f"{gives}, and agrees on every measurement." if found.verdict == "agree" else f"{gives}. {found.summary}"

    @property
    def summary(self) -> str:
        failed = self.starts - len(self.optima)
        reached = f"{self.reached} of {self.starts} starts reached it" + f", and {failed} gave no value" * bool(failed)
        doubt = " The model does not describe the data." * bool(self.misfits)
        return (
            f"The best negative log-likelihood is {self.nllh:.9g}, by {self.score.backend}. {reached}. "
            f"{self.confirmation}{doubt}"
        )

    def rows(self) -> list[tuple[str, ...]]:
        """For a table under `HEADER`, with as many digits as tell the limits from the value."""
        rows: list[tuple[str, ...]] = []
        for name, own in self.parameters.items():
            value, low, high = own["value"] or 0.0, own["low"], own["high"]
            gaps = [abs(value / (end - value)) for end in (low, high) if end is not None and end != value and value]
            digits = min(max(4, 3 + int(math.log10(max(gaps, default=1)))), 10)
            first, last = (f"{end:.{digits}g}" if end is not None else "" for end in (low, high))
            ends = f"{first} to {last}" if first and last else f"above {first}" if first else last and f"below {last}"
            rows.append((name, f"{value:.{digits}g}", ends, self.units.get(name, ""), self.remarks.get(name, "")))
        return rows

    def to_frame(self) -> "pd.DataFrame":
        """A row per parameter. A missing limit is NaN."""
        import pandas as pd

        numbers = {key: pd.Series([own[key] for own in self.parameters.values()], dtype=float) for key in _ENDS}
        texts = {"unit": self.units, "remark": self.remarks}
        described = {key: [own.get(name, "") for name in self.parameters] for key, own in texts.items()}
        return pd.DataFrame({"parameter": list(self.parameters), **numbers, **described})

    def to_dict(self) -> dict[str, Any]:
        return {
            **self._tags(),
            "name": self.name,
            "nllh": self.score.nllh,
            "chi2": self.score.chi2,
            "parameters": {name: dict(own) for name, own in self.parameters.items()},
            **{key: dict(getattr(self, key)) for key in ("units", "remarks")},
            **{key: getattr(self, key) for key in ("starts", "reached", "seed", "status")},
            **{key: list(getattr(self, key)) for key in ("optima", "misfits", "notices")},
            "score": self.score.to_dict(),
        }

    def bulk_data(self) -> dict[str, Any]:
        draws = None if self.draws is None else frame_to_json(self.draws)
        return {"score": self.score.to_saved(), "profiles": dict(self.profiles), "draws": draws}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """What `--json` prints has no profiles and no draws."""
        keys = ("name", "parameters", "units", "remarks", "starts", "reached", "optima", "seed", "misfits", "notices")
        return cls(
            **{key: stored[key] for key in keys},
            score=Score.from_dict(stored["score"]),
            profiles=stored.get("profiles", {}),
            draws=frame_from_json(stored["draws"]) if stored.get("draws") else None,
        )


_ENDS = ("value", "low", "high")
