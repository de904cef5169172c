"""The readings of a plate over time."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from sbmlgen.base.display import Displayed
from sbmlgen.base.files import FilePath
from sbmlgen.base.rows import table_in
from sbmlgen.base.sheets import read_sheets
from sbmlgen.lab.plate_wells import in_order, well_named

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Plate(Displayed):
    """The readings of a plate over time."""

    name: str
    channels: tuple[str, ...]
    wells: tuple[str, ...]
    _frame: "pd.DataFrame" = field(repr=False)

    def to_frame(self) -> "pd.DataFrame":
        """The columns are well, time (in hours), channel and value."""
        return self._frame.copy()


def read_plate(path: FilePath, *, time_unit: str | None = None) -> Plate:
    """Read a plain wide or long table."""
    import pandas as pd

    table = table_in(read_sheets(path)[0], ("well", "channel", "value"))
    time = next(column for column in table.columns if column.lower().startswith("time"))
    hours = 1 / 60 if "min" in (time_unit or time) else 1 / 3600 if "[s]" in time or time_unit == "s" else 1
    if "well" in table.columns:
        rows = [(r["well"], r.number(time), r["channel"] or "value", r.number("value")) for r in table.rows]
    else:
        rows = [(w, r.number(time), "value", r.number(w)) for w in table.columns if well_named(w) for r in table.rows]
    frame = pd.DataFrame(
        [(well_named(w), t * hours, c, v) for w, t, c, v in rows], columns=["well", "time", "channel", "value"]
    )
    return Plate(Path(path).stem, tuple(frame["channel"].unique()), in_order(frame["well"]), frame)
