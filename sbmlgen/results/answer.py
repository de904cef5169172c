"""Results that are saved as JSON, and the answers to a question among them."""

import json
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Self

from sbmlgen.base.display import Displayed, Table, frame_table
from sbmlgen.base.errors import InputError
from sbmlgen.base.files import FilePath, as_path, write_text
from sbmlgen.results.provenance import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd


class SavedAsJson(Displayed, ABC):
    kind: ClassVar[str]  # the tag by which `load_result` knows the class

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    @classmethod
    @abstractmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self: ...

    def _tags(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, "kind": self.kind}

    def bulk_data(self) -> dict[str, Any]:
        """What a saved file holds beyond `to_dict`, as it is too long to print."""
        return {}

    def to_saved(self) -> dict[str, Any]:
        return self.to_dict() | self.bulk_data()

    def write(self, path: FilePath) -> None:
        """Save to `path` as JSON, which `load_result` reads back."""
        if as_path(path).suffix.lower() != ".json":
            raise InputError(f"This writes JSON, so end {path} in .json. For a table, use to_frame().to_csv().")
        write_text(path, json.dumps(self.to_saved(), allow_nan=False))


def frame_to_json(frame: "pd.DataFrame") -> dict[str, Any]:
    """JSON has no NaN and no infinity, so a column with one is written as text."""
    import numpy as np

    columns = [column.to_numpy() for _, column in frame.items()]
    plain = [c.astype(str) if c.dtype.kind == "f" and not np.isfinite(c).all() else c for c in columns]
    types = ["object" if column.dtype.kind not in "fiub" else str(column.dtype) for column in columns]
    return {"names": list(frame.columns), "types": types, "columns": [column.tolist() for column in plain]}


def frame_from_json(stored: dict[str, Any]) -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    pairs = zip(stored["columns"], stored["types"], strict=True)
    columns = [column if kind == "object" else np.array(column, kind) for column, kind in pairs]
    return pd.DataFrame(dict(enumerate(columns))).set_axis(stored["names"], axis="columns")


class Answer(SavedAsJson):
    @property
    @abstractmethod
    def summary(self) -> str:
        """The answer in words."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame": ...

    def _headline(self) -> str:
        return self.summary

    def _tables(self) -> list[Table]:
        return [frame_table(self.to_frame())]
