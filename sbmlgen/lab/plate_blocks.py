"""The readings of one channel in one part of a file, whatever its shape."""

import collections
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from sbmlgen.base.rows import Row
from sbmlgen.base.sheets import GROUPED, Sheet, decimal_mark_of
from sbmlgen.lab.plate_notes import Notes
from sbmlgen.lab.plate_times import NUMERIC, Times, in_sequence

_NOT_MEASURED = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "---", ".")
_OVERFLOW = re.compile(r"ov(?:e?r|f)|sat|^[>≥]|range|inf|^\*+$|^\+{3}", re.IGNORECASE)
_PLAIN = re.compile(r"-?\d{1,300}(?:\.\d+)?", re.ASCII)
_MARKED = re.compile(r"[<>≤≥*#].*|[^\d=]*")  # a limit, a masked value, an error of a spreadsheet, or a word
Curve = dict[float, float]  # the value at each hour
Readings = Mapping[str, tuple[Sequence[int], Sequence[str]]]  # for each well, its places in the times, and its cells


@dataclass(frozen=True)
class Block:
    sheet: Sheet
    line: int
    channel: str  # empty if the file gives no name
    notes: Notes
    times: Times
    curves: dict[str, Curve]
    marks: collections.Counter[tuple[str, str]] = field(default_factory=collections.Counter)  # by text and well

    @property
    def span(self) -> tuple[float, float]:
        return min(map(min, self.curves.values())), max(map(max, self.curves.values()))


def is_a_reading(cell: str) -> bool:
    return bool(NUMERIC.fullmatch(cell) or len(cell) < 10 and _OVERFLOW.match(cell) or cell.startswith("="))


def is_measured(cell: str) -> bool:
    return cell.lower() not in _NOT_MEASURED


def place_in(sheet: Sheet, line: int, cells: Iterable[str]) -> Row:
    """It reads numbers with the decimal mark of the `cells`, since a title such as 485,528 misleads the sheet's."""
    distinct = list(set(cells))
    mark = decimal_mark_of([(line, distinct)])
    has_points = any("." in c and NUMERIC.fullmatch(c) and not re.fullmatch(GROUPED % r"\.", c) for c in distinct)
    if sheet.decimal_mark == "," and not has_points:
        mark = ","
    return Row(f"{sheet.origin}, from row {line}", {}, mark)


def block_of(sheet: Sheet, line: int, channel: str, notes: Notes, times: Times, readings: Readings, row: Row) -> Block:
    """Cells that hold nothing are left out, and so are wells that hold no reading."""
    block, known = Block(sheet, line, channel, notes, times, {}), dict[str, float]()
    last_places: Sequence[int] = ()
    hours: list[float] = []
    for well, (places, cells) in readings.items():
        for cell in set(cells).difference(known):
            if is_measured(cell):
                known[cell] = _value(cell, well, row)
        if not any(cell in known and (known[cell] == known[cell] or _OVERFLOW.search(cell)) for cell in cells):
            continue
        if places is not last_places:  # the wells of a wide table share their times
            hours = in_sequence([times.hours[place] for place in places], times.kind, row)
            last_places = places
        pairs = [(hour, known[cell]) for hour, cell in zip(hours, cells, strict=True) if cell in known]
        block.curves[well] = curve = dict(pairs)
        for hour, value in pairs if len(curve) < len(pairs) else ():
            if not is_same(curve[hour], value):
                raise row.error(
                    f"{well} has two readings at one time, {value:g} and {curve[hour]:g}. If they are of different "
                    "channels or plates, add a column channel that tells them apart. Otherwise remove one."
                )
        block.marks.update((cell, well) for cell in cells if math.isnan(known.get(cell, 0.0)))
    dotted = [cell for cell in known if "." in cell] if sheet.separator in (";", "\t") else []
    if (
        dotted
        and all(re.fullmatch(GROUPED % r"\.", c) for c in dotted)
        and any(re.fullmatch(r"[1-9]\d\d", c) for c in known)
    ):
        raise row.error(f"the point in {dotted[0]} may be a thousands mark. Save the numbers without such marks.")
    return block


def is_same(one: float, other: float) -> bool:
    return one == other or math.isnan(one) and math.isnan(other)


def _value(cell: str, well: str, row: Row) -> float:
    if row.decimal_mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    if (number := row.as_number(cell)) is not None:
        return number if math.isfinite(number) else math.nan
    if cell.startswith("="):
        raise row.error(f"{well} holds a formula with no stored result. Open the workbook, and save it again.")
    if not _MARKED.fullmatch(cell):
        raise row.error(f"{well} holds {cell[:40]!r}, which is no number. Write it like 0.25, or leave it empty.")
    return math.nan
