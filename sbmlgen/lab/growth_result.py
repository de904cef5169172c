"""What `growth` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from sbmlgen.base.errors import abridge
from sbmlgen.results.answer import Answer, frame_from_json, frame_to_json

if TYPE_CHECKING:
    import pandas as pd

SAVED_NAME = "growth.json"
QUANTITIES = ("gamma", "doubling", "capacity", "lag")
RATE_COLUMNS = ("strain", "quantity", "value", "low", "high", "unit")
WELL_COLUMNS = ("well", "strain", "status", *QUANTITIES, "start", "residual", "remark")
GREW, APART, NO_GROWTH, NO_FIT = "grew", "stands apart", "did not grow", "no fit"
CONTAMINATED, UNUSED = "contaminated", "not used"
Interval = Mapping[str, float | None]


@dataclass(frozen=True, repr=False)
class GrowthRates(Answer):
    """The growth of each strain on a plate.

    Attributes
    ----------
    strains : mapping
        For each strain, and for each of "gamma" (1/h), "doubling" (h), "capacity" and "lag" (h), the mean "value" of
        its wells, and the "low" and "high" ends of its 95% interval. What the data do not fix is None.
    remarks : mapping
        For each strain, why a number is missing or what its interval leaves out.
    wells : list of mapping
        For each well, its strain, its status and its own values.
    misfits : list of str
        The strains that the logistic law does not describe. Their values cannot be trusted.
    draws : pandas.DataFrame or None
        Joint draws of the strains' mean values, in columns such as `gamma_WT`, whose units are in `units`.

    Examples
    --------
    >>> import pathlib
    >>> rows = [f"{hour},{1 / (1 + 99 * 2**-hour):.3f}" for hour in range(13)]
    >>> _ = pathlib.Path("plate.csv").write_text("\\n".join(["time [h],A1", *rows]))
    >>> sbmlgen.growth("plate.csv").to_frame().quantity.tolist()
    ['gamma', 'doubling', 'capacity', 'lag']
    """

    kind = "growth"
    name: str
    channel: str
    reading_unit: str
    strains: Mapping[str, Mapping[str, Interval]]
    remarks: Mapping[str, Sequence[str]]
    wells: Sequence[Mapping[str, Any]]
    misfits: Sequence[str]
    units: Mapping[str, str]
    seed: int
    notices: Sequence[str] = ()
    draws: "pd.DataFrame | None" = None

    def unit_of(self, quantity: str) -> str:
        return {"gamma": "1/h", "capacity": self.reading_unit}.get(quantity, "h")

    def wells_with(self, *statuses: str) -> list[str]:
        return [row["well"] for row in self.wells if row["status"] in statuses]

    @property
    def doubt(self) -> str:
        """That the law does not fit, or else nothing."""
        return (
            f"The logistic law does not describe the data of {abridge(self.misfits, 8)}: it misfits their wells, whose "
            "residuals run in waves. Distrust these values and intervals, which then depend on the inoculum "
            "and on the length of the run."
        ) * bool(self.misfits)

    @property
    def summary(self) -> str:
        fitted, tried = (len(self.wells_with(GREW, APART, *more)) for more in ((), (NO_GROWTH, NO_FIT)))
        labels = {NO_GROWTH: "No growth", NO_FIT: "No fit", APART: "Apart from their strain"}
        marked = [f"{text}: {abridge(wells, 8)}." for key, text in labels.items() if (wells := self.wells_with(key))]
        return " ".join([f"Logistic growth was fitted to {fitted} of {tried} wells.", *marked, self.doubt]).strip()

    def header(self) -> tuple[str, ...]:
        return ("Strain", "Wells", *(f"{name.capitalize()} ({self.unit_of(name)})" for name in QUANTITIES), "Remark")

    def rows(self) -> list[tuple[str, ...]]:
        """For a table under `header`: each value with its 95% interval."""
        used = [row["strain"] for row in self.wells if row["status"] in (GREW, APART)]
        return [
            (name, str(used.count(name)), *map(_interval_text, own.values()), "; ".join(self.remarks[name]))
            for name, own in self.strains.items()
        ]

    def rate_rows(self) -> list[tuple[Any, ...]]:
        return [
            (name, quantity, ends["value"], ends["low"], ends["high"], self.unit_of(quantity))
            for name, own in self.strains.items()
            for quantity, ends in own.items()
        ]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each strain and quantity, as in rates.csv. What is missing is NaN."""
        import pandas as pd

        return pd.DataFrame(self.rate_rows(), columns=RATE_COLUMNS).astype(dict.fromkeys(RATE_COLUMNS[2:5], float))

    def to_dict(self) -> dict[str, Any]:
        return {
            **self._tags(),
            **{key: getattr(self, key) for key in ("name", "channel", "reading_unit", "seed")},
            "strains": {name: {key: dict(ends) for key, ends in own.items()} for name, own in self.strains.items()},
            "remarks": {name: list(own) for name, own in self.remarks.items()},
            "wells": [dict(row) for row in self.wells],
            "units": dict(self.units),
            **{key: list(getattr(self, key)) for key in ("misfits", "notices")},
        }

    def bulk_data(self) -> dict[str, Any]:
        return {"draws": None if self.draws is None else frame_to_json(self.draws)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """What `--json` prints has no draws."""
        keys = ("name", "channel", "reading_unit", "strains", "remarks", "wells", "misfits", "units", "seed", "notices")
        draws = frame_from_json(stored["draws"]) if stored.get("draws") else None
        return cls(**{key: stored[key] for key in keys}, draws=draws)


def _interval_text(ends: Interval) -> str:
    """With as many digits as tell the limits apart, from three on."""
    digits = next((n for n in range(3, 7) if f"{ends['low'] or 0:.{n}g}" != f"{ends['high'] or 0:.{n}g}"), 3)
    value, low, high = ("" if ends[key] is None else f"{ends[key]:.{digits}g}" for key in ("value", "low", "high"))
    limits = f"{low} to {high}" if low and high else f"above {low}" if low else ""
    return f"{value} ({limits})" if value and limits else value or limits
