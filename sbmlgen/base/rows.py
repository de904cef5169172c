"""Tables as people save them, in rows that know where they stand."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from sbmlgen.base.errors import InputError, abridge, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import inert_cell
from sbmlgen.base.sheets import COMMENT, GROUPED, NUMBER, Line, Sheet, text_sheet

_NO_VALUE = ("", "nan", "na", "n/a", "#n/a")


@dataclass(frozen=True)
class Row:
    place: str  # such as "measurements.tsv, row 3", where the header is row 1
    cells: Mapping[str, str]
    decimal_mark: str = "."  # empty if the table leaves it in doubt

    def __getitem__(self, column: str) -> str:
        """Empty if the table has no such column."""
        return self.cells.get(column, "")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def has(self, column: str) -> bool:
        return self[column].lower() not in _NO_VALUE

    def required(self, column: str) -> str:
        if not self[column]:
            raise self.error(f"{column} is empty. Fill it in.")
        return self[column]

    def choice(self, column: str, choices: Collection[str], default: str | None = None) -> str:
        """In any letter case. Without a `default`, the cell must be filled in."""
        if not self.has(column) and default is not None:
            return default
        known = {choice.lower(): choice for choice in choices}
        if (text := self.required(column)).lower() not in known:
            raise self.error(str(unknown_name(column, text, choices)))
        return known[text.lower()]

    def number(self, column: str, default: float | None = None, *, finite: bool = True) -> float:
        if not self.has(column) and default is not None:
            return default
        value = self.as_number(self.required(column))
        if value is None or finite and not math.isfinite(value):
            kind = "number" if value is None else "finite number"
            raise self.error(f"{column} is {self[column][:40]!r}, which is no {kind}. Write it like 1234.5 or 1e-3.")
        return value

    def as_number(self, text: str) -> float | None:
        """None if the `text`, which is all or part of a cell, is no number."""
        text = text.strip().removeprefix("'").replace("\u2212", "-")
        other_mark = {".": ",", ",": r"\.", "": "[.,]"}[self.decimal_mark]
        if re.fullmatch(GROUPED % other_mark, text):
            raise self.error(f"{text!r} could hold a decimal mark or a thousands mark. Save numbers such as 1234.5.")
        if grouped := re.fullmatch(r"([-+]?[1-9]\d{0,2}([,. '])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?", text):
            text = text.replace(grouped[2], "") if grouped[3] or grouped[2] in " '" else text
        text = text.replace(",", ".")
        return float(text) if NUMBER.fullmatch(text) else None


@dataclass(frozen=True)
class TextTable:
    origin: str
    columns: Sequence[str]
    rows: Sequence[Row]

    def require(self, *columns: str) -> None:
        for column in (column for column in columns if column not in self.columns):
            raise InputError(f"{self.origin}, row 1: there is no column {column}. Add it, or correct the header.")


def _from_the_header_on(filled: Sequence[Line]) -> list[Line]:
    """Without comments and titles. NumPy and COPASI write the header as a comment."""
    kept = [(line, cells) for line, cells in filled if not COMMENT.match(cells[0])]
    if kept and all(NUMBER.fullmatch(cell) for cell in kept[0][1] if cell) and (at := filled.index(kept[0])):
        line, (first, *others) = filled[at - 1]
        return [(line, [first.lstrip("# "), *others]), *kept]
    return kept[next((i for i, (_, cells) in enumerate(kept) if sum(map(bool, cells)) > 1), 0) :]


def read_rows(text: str, origin: str, known: Iterable[str] = ()) -> TextTable:
    return table_in(text_sheet(text, origin), known)


def table_in(sheet: Sheet, known: Iterable[str] = ()) -> TextTable:
    """A header that is one of the `known` in another letter case is read as that."""
    origin, filled = sheet.origin, _from_the_header_on(sheet.lines)
    if not filled:
        raise InputError(f"{origin} is empty. Save the table again, with its header.")
    spelt = {name.lower(): name for name in known}
    names = [spelt.get(name.lower(), name) for name in filled[0][1]]
    for name in (name for i, name in enumerate(names) if name and name in names[:i]):
        raise InputError(f"{origin}, row {filled[0][0]}: there are two columns {name}. Remove or rename one.")
    rows = []
    for line, cells in filled[1:]:
        row = Row(f"{origin}, row {line}", {k: v for k, v in zip(names, cells, strict=False) if k}, sheet.decimal_mark)
        if any(cell and (i >= len(names) or i and not names[i]) for i, cell in enumerate(cells)):
            raise row.error("a cell has no header. Name its column, or save the table with tabs between its cells.")
        if cells != filled[0][1]:  # tables that were pasted together repeat their header
            rows.append(row)
    hidden = ((line, cells) for line, cells in sheet.lines if line > filled[0][0] and COMMENT.match(cells[0]))
    if lines := abridge(str(line) for line, cells in hidden if any(map(NUMBER.fullmatch, cells[1:]))):
        notice(f"{origin}: left out row {lines}, as # starts a comment. If it is a name, remove the #.")
    return TextTable(origin, [name for name in names if name], rows)


def table_text(columns: Sequence[str], rows: Iterable[Sequence[object]], separator: str = "\t") -> str:
    """Numbers keep all their digits, and None is an empty cell."""

    def cell(value: object) -> object:
        is_text = isinstance(value, str) and not all(map(NUMBER.fullmatch, value.split(";")[:1]))
        return inert_cell(str(value)) if is_text else value

    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator="\n").writerows(map(cell, row) for row in (columns, *rows))
    return buffer.getvalue()
