"""A run that is saved as one grid in the plate's shape for each time."""

import collections
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice
from sbmlgen.base.sheets import Line, Sheet
from sbmlgen.lab.plate_blocks import Block, block_of, is_a_reading, place_in
from sbmlgen.lab.plate_notes import Notes, SheetNotes, title_in
from sbmlgen.lab.plate_times import Times, is_time_header, kind_of_time, read_times
from sbmlgen.lab.plate_wells import ROWS, SHAPES, cell_at, column_numbers, row_letter

_MOST_LINES_ABOVE = 6
_IN_A_CYCLE = re.compile(r"(?i)(?:.*\b(?:cycle|read|reading|time)\b[^()]*)\((\d[^()]*?)(?: +- [^()]*)?\).*")
_AFTER_A_NAME = re.compile(r"(.*?)(?:,| at| after| @| -)? (\d[\d.,:]*(?: ?[a-z]+)?(?: \d+ ?[a-z]+)*)")
_READ_NUMBER = re.compile(r"^\d+\. +| *Read#\d+$")
Stamp = tuple[str, str]  # the label of a time, and its text


@dataclass(frozen=True)
class Grid:
    top: int  # places in the sheet's lines
    end: int
    cells: dict[tuple[str, str], str]  # by the label at the end of the row, and the well
    corner: Sequence[str] = ()  # in front of the header, or of the first row


def grids_in(sheet: Sheet) -> Iterator[Grid]:
    at, lines, columns = 0, sheet.lines, dict[int, int]()
    while at < len(lines):
        cells = lines[at][1]
        if len(own := column_numbers(cells)) > 1 and not row_letter(cells, min(own)) and _is_all(cells, own, sheet):
            columns = own if min(own) else {place + 1: number for place, number in own.items()}
            grid = _lettered(lines, at + 1, columns, at) or _after_a_time(lines, at + 1, own)
        else:
            grid = _after_a_time(lines, at, columns) or _unlabelled(lines, at)
        if grid and any(map(is_a_reading, grid.cells.values())):
            yield grid
        at = grid.end if grid else at + 1


def _is_all(header: Sequence[str], columns: dict[int, int], sheet: Sheet) -> bool:
    rest = [cell for cell in header[max(columns) + 1 :] if cell]
    if "1" in rest and "2" in rest and len(columns) > 2:
        raise InputError(f"{sheet.origin} has grids side by side. Export the run as a table, with a column per well.")
    return not any(map(is_a_reading, rest))


def _lettered(lines: Sequence[Line], first: int, columns: dict[int, int], top: int) -> Grid | None:
    """Each letter may have a line for each channel, with the channel's name at its end."""
    cells, letter, end = dict[tuple[str, str], str](), "", first
    while end < len(lines):
        row, own = lines[end][1], row_letter(lines[end][1], min(columns))
        label = cell_at(row, max(columns) + 1)
        if own and letter and ROWS.index(own) <= ROWS.index(letter):
            break
        if not own and (not letter or not label or any(row[: min(columns)])):
            break
        letter, end, label = own or letter, end + 1, label * (not is_a_reading(label) or "#" in label or not own)
        cells |= {(label, f"{letter}{number}"): cell_at(row, place) for place, number in columns.items()}
    return Grid(top, end, cells, lines[top][1][: min(columns)] if top < first else ()) if cells else None


def _after_a_time(lines: Sequence[Line], first: int, columns: dict[int, int]) -> Grid | None:
    """With no row letters: the time stands in front of row A."""
    if not columns or first == len(lines) or not min(columns) or ":" not in lines[first][1][0]:
        return None
    if not kind_of_time(lines[first][1][0]):
        return None
    below = itertools.takewhile(lambda at: not any(lines[at][1][: min(columns)]), range(first + 1, len(lines)))
    height = min(rows for rows, width in SHAPES if width >= max(columns.values()))
    rows = {row: lines[at][1] for at in (first, *below) if (row := lines[at][0] - lines[first][0]) < height}
    cells = {("", f"{ROWS[i]}{n}"): cell_at(row, place) for i, row in rows.items() for place, n in columns.items()}
    return Grid(first, first + len(rows), cells, lines[first][1][:1])


def _unlabelled(lines: Sequence[Line], first: int) -> Grid | None:
    """With no column numbers, only a whole plate can be known."""

    def filled(at: int) -> list[str]:
        cells = [cell for cell in lines[at][1] if cell] if 0 <= at < len(lines) else []
        cells = cells[1:] if cells[:1] == [*ROWS[max(at - first, 0) :][:1]] else cells
        return cells if len(cells) > 5 and all(is_a_reading(cell) or cell == "-" for cell in cells) else []

    if filled(first - 1) or not filled(first):
        return None
    rows = list(itertools.takewhile(bool, map(filled, itertools.count(first))))
    if any((len(rows), len(row)) not in SHAPES for row in rows):
        return None
    cells = {("", f"{ROWS[i]}{j}"): cell for i, row in enumerate(rows) for j, cell in enumerate(row, 1)}
    return Grid(first, first + len(rows), cells)


def _stamp_in(cells: Sequence[str]) -> tuple[Stamp, str] | None:
    """The time that a line gives to the grid below it, and the channel if it names that too."""
    filled = [cell for cell in cells if cell]
    for cell, following in itertools.pairwise([*filled, ""]):
        label, value = re.fullmatch(r"([^:=]*?)\s*(?:[:=]\s*(.*))?", cell).groups("")  # type: ignore[union-attr]
        if is_time_header(label) and kind_of_time(value or following):
            return (label, value or following), ""
        if (found := _IN_A_CYCLE.fullmatch(cell)) and kind_of_time(found[1]) not in ("", "number"):
            return ("", found[1]), ""
    if len(filled) == 1 and kind_of_time(filled[0]) not in ("", "number"):
        return ("", filled[0]), ""
    if len(filled) == 1 and (found := _AFTER_A_NAME.fullmatch(filled[0])):
        if is_time_header(found[1]) and kind_of_time(found[2]):
            return (found[1], found[2]), ""
        if kind_of_time(found[2]) in ("length", "clock") and " " not in found[1] and ":" not in found[1]:
            return ("", found[2]), found[1]
    return None


def grid_blocks(sheet: Sheet, unit: float | None) -> Iterator[Block]:
    """The sheet's name may be the time of its one grid. A grid with no time has that of its run's start."""
    lines, notes = sheet.lines, SheetNotes(sheet)
    groups: dict[tuple[str, Notes, bool], list[tuple[int, Stamp, dict[str, str]]]] = collections.defaultdict(list)
    free, channel, stamp = 0, "", found[0] if (found := _stamp_in([sheet.name])) else None
    for grid in grids_in(sheet):
        line = lines[grid.top][0]
        between = lines[max(free, grid.top - _MOST_LINES_ABOVE) : grid.top]
        above = [cells for number, cells in between if number not in notes.clock_lines]
        stamps = [(cells, _stamp_in(cells)) for cells in (grid.corner, *reversed(above))]
        titles = (own[1] if own else title_in(cells) for cells, own in stamps[1:])
        title = next((text for text in titles if text and not re.match(r"(?i)cycle|t\W|temp", text)), "")
        own_stamp = next((own[0] for _, own in stamps if own), None)
        if stamp and free and not own_stamp and not title:
            raise InputError(f"{sheet.origin}, row {line}: the grid has no time. Write it above, as in time: 30 min.")
        stamp, channel, free = own_stamp or stamp, _READ_NUMBER.sub("", title) or channel, grid.end
        labels = dict.fromkeys(label for label, _ in grid.cells)
        for label in labels:
            cells = {well: cell for (own, well), cell in grid.cells.items() if own == label}
            own_channel = _READ_NUMBER.sub("", label) if len(labels) > 1 else channel
            if any(map(is_a_reading, cells.values())):
                groups[own_channel, notes.above(line), bool(stamp)].append((line, stamp or ("", "0"), cells))
    for (channel, own_notes, is_timed), grids in groups.items():
        line, (header, _), _ = grids[0]
        texts = [text for _, (_, text), _ in grids]
        row = place_in(sheet, line, itertools.chain(texts, *(cells.values() for *_, cells in grids)))
        if not is_timed and grids[1:]:
            raise row.error(f"there are {len(grids)} grids, but no times. Write one above each, as in time: 30 min.")
        if len({label for _, (label, _), _ in grids}) > 1:
            notice(f"{row.place}: the times have different labels, and all are read like the first, {header!r}.")
        times = read_times(texts, header, row, unit) if is_timed else Times([0.0], "length")
        places = range(len(grids))
        wells = dict.fromkeys(well for *_, cells in grids for well in cells)
        readings = {well: (places, [cells.get(well, "") for *_, cells in grids]) for well in wells}
        yield block_of(sheet, line, channel, own_notes, times, readings, row)
