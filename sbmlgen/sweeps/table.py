"""A sweep's result."""

from typing import Any

import pandas as pd

from sbmlgen.sweeps.measures import COLUMNS


class SweepTable(pd.DataFrame):
    """A frame with a row per point and quantity, which knows the grid that its points lie on."""

    def to_frame(self) -> pd.DataFrame:
        """The same as a plain frame."""
        return pd.DataFrame(self)

    def to_xarray(self) -> Any:
        """A dataset of `value`, `low` and `high`, over the varied keys and `quantity`. Points that failed are NaN."""
        found = self[self["error"] == ""]
        dimensions = [*(name for name in self.columns if name not in COLUMNS), "quantity"]
        dimensions += ["t_end"] * bool(found.duplicated(dimensions).any())
        return found.set_index(dimensions)[["value", "low", "high"]].to_xarray()
