"""What the answers to a question have in common: a sentence, a table, and a JSON file."""

import json
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from sbmlgen.base.display import Displayed, Table, frame_table
from sbmlgen.base.errors import InputError
from sbmlgen.base.files import FilePath, as_path, write_text

if TYPE_CHECKING:
    import pandas as pd


class Answer(Displayed, ABC):
    @property
    @abstractmethod
    def summary(self) -> str:
        """The answer in words."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame": ...

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    def write(self, path: FilePath) -> None:
        """Save to `path` as JSON, which `load_result` reads back."""
        if as_path(path).suffix.lower() != ".json":
            raise InputError(f"This writes JSON, so end {path} in .json. For a table, use to_frame().to_csv().")
        write_text(path, json.dumps(self.to_dict(), indent=2, allow_nan=False))

    def _headline(self) -> str:
        return self.summary

    def _tables(self) -> list[Table]:
        return [frame_table(self.to_frame())]
