"""What the lines above a block of readings say about it: its title, its plate, and when its run began."""

import bisect
import dataclasses
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sbmlgen.base.sheets import COMMENT, Sheet
from sbmlgen.lab.plate_times import Moment, kind_of_time, moment

_LABEL = re.compile(
    r"(?:(?P<start>start ?time|startzeit|start|date/time)|(?P<date>date|datum)(?: of measurement)?"
    r"|(?P<time>time|zeit)(?: of measurement)?|(?P<plate>plate number)|(?P<label>label|name)|(?P<gain>gain))"
    r"(?:$|\s*:\s*(?P<value>.*))",
    re.IGNORECASE,
)
_MOST_CELLS = 8  # a longer line holds readings


@dataclass(frozen=True)
class Notes:
    start: Moment | None = None
    plate: str = ""
    label: str = ""
    gains: tuple[str, ...] = ()


class SheetNotes:
    """A note holds until the sheet gives another of its kind."""

    def __init__(self, sheet: Sheet) -> None:
        self._lines, self._notes, self.clock_lines = [0], [Notes()], set[int]()
        date, date_line = "", 0
        for line, kind, value in _labelled(sheet):
            notes = self._notes[-1]
            if kind in ("start", "date") and moment(value):
                date, date_line = value.split()[0], line
                notes = dataclasses.replace(notes, start=moment(value) if ":" in value else None)
            elif kind in ("start", "time") and date and line <= date_line + 2 and ":" in value:
                notes = dataclasses.replace(notes, start=moment(f"{date} {value}"))
                self.clock_lines.add(line)
            elif kind == "gain":
                notes = dataclasses.replace(notes, gains=(*notes.gains, value))
            elif kind == "plate":
                notes = Notes(plate=value)
            elif kind == "label":
                notes = dataclasses.replace(notes, label=value)
            self._lines.append(line)
            self._notes.append(notes)

    def above(self, line: int) -> Notes:
        return self._notes[bisect.bisect_left(self._lines, line) - 1]


def _labelled(sheet: Sheet) -> Iterator[tuple[int, str, str]]:
    for line, cells in sheet.lines:
        if len(cells) - cells.count("") > _MOST_CELLS:
            continue
        filled = [cell for cell in cells if cell]
        for i, cell in enumerate(filled):
            if (found := _LABEL.fullmatch(cell)) and (i == 0 or found["value"]):
                kind = next(name for name, text in found.groupdict().items() if text)
                is_a_header = kind in ("label", "plate") and len(filled) > 2
                if not is_a_header and (value := found["value"] or "".join(filled[i + 1 : i + 2])):
                    yield line, kind, value


def title_in(cells: Sequence[str]) -> str:
    """A title stands alone in its line."""
    filled = [cell for cell in cells if cell]
    if len(filled) != 1 or COMMENT.match(filled[0]) or filled[0].endswith(":") or filled[0].startswith("``"):
        return ""
    if (found := _LABEL.fullmatch(filled[0])) and found["value"]:
        return found["value"] if found["label"] else ""
    return filled[0] if kind_of_time(filled[0]) in ("", "number") else ""
