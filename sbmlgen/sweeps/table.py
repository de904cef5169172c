"""A sweep's result."""

import functools
from typing import Any

import pandas as pd

from sbmlgen.sweeps.points import COLUMNS


def sweep_table(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame, with the `to_frame` and `to_xarray` of a result. A subclass would not compare equal to a plain one."""
    object.__setattr__(frame, "to_frame", frame.copy)
    object.__setattr__(frame, "to_xarray", functools.partial(_on_its_grid, frame))
    return frame


def _on_its_grid(frame: pd.DataFrame) -> Any:
    """A dataset of `value`, `low` and `high`, over the varied keys and `quantity`. Points that failed are NaN."""
    found = frame[frame["error"] == ""]
    dimensions = [*(name for name in frame.columns if name not in COLUMNS), "quantity"]
    dimensions += ["t_end"] * bool(found.duplicated(dimensions).any())
    return found.set_index(dimensions)[["value", "low", "high"]].to_xarray()
