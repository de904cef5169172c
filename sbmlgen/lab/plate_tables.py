"""Find tables by their shape: a line of wells with readings below, or a column of wells with readings beside it."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.base.sheets import COMMENT, Line, Sheet
from sbmlgen.lab.plate_blocks import is_a_reading
from sbmlgen.lab.plate_notes import title_in
from sbmlgen.lab.plate_times import is_time_header, kind_of_time
from sbmlgen.lab.plate_wells import (
    ROWS,
    ROWS_OF_384_WELLS,
    WELL_HEADER,
    cell_at,
    column_numbers,
    position,
    row_letter,
    well_columns,
    well_in,
    well_in_header,
    well_named,
)

_MOST_HEADERS = 6  # lines above a column of wells: cycle, time, temperature and the like
_MEAN = ("mean", "mittelwert")


@dataclass(frozen=True)
class WideTable:
    """The wells lie across it. A table with wells down its side is turned, so its rows are the file's columns."""

    line: int
    title: str | None  # None if it follows another table directly
    rows: Sequence[Sequence[str]]
    names: Sequence[str]  # of the rows, for messages
    first: int  # the first row that can hold readings
    wells: dict[int, str]  # by place in a row
    remarks: dict[int, str]  # what stands beside the name of a well


@dataclass(frozen=True)
class LongTable:
    """Each line is one well at one time."""

    line: int
    title: str | None
    header: Sequence[str]
    lines: Sequence[Line]
    wells: Sequence[str]  # of the lines
    well_places: Sequence[int]


def tables_in(sheet: Sheet) -> list[WideTable | LongTable]:
    lines = _without_comments(sheet.lines)
    lines = _with_labels_in_front(lines)
    return sorted([*_with_wells_across(lines), *_with_wells_down(lines, sheet.origin)], key=lambda table: table.line)


def _with_labels_in_front(lines: Sequence[Line]) -> list[Line]:
    """Some software puts the label of a row, such as "Time [s]:", on a line of its own."""
    kept: list[Line] = []
    for line, cells in lines:
        label = kept[-1][1] if kept else [""]
        if label[0].endswith(":") and not any(label[1:]) and len(cells) > 2 and all(map(is_a_reading, cells[:3])):
            kept[-1] = line, [label[0], *cells]
        else:
            kept.append((line, cells))
    return kept


def _without_comments(lines: Sequence[Line]) -> list[Line]:
    """NumPy writes the header as a comment."""
    kept: list[Line] = []
    for at, (line, cells) in enumerate(lines):
        if not COMMENT.match(cells[0]):
            kept.append((line, cells))
        elif any(map(is_time_header, cells)) and any(cells[1:]) and not any(map(is_a_reading, cells)):
            below = lines[at + 1][1] if at + 1 < len(lines) else []
            if any(map(is_a_reading, below)) and not (kept and any(map(is_time_header, kept[-1][1]))):
                kept.append((line, [cells[0].lstrip("# "), *cells[1:]]))
    return kept


def _title(lines: Sequence[Line], at: int, start: int = 0, end: int | None = None) -> str | None:
    above = lines[at - 1][1][start:end] if at else []
    if title := title_in(above):
        return title
    return None if at and sum(map(is_a_reading, above)) + sum(map(bool, map(kind_of_time, above))) > 1 else ""


def _wells_across(lines: Sequence[Line], at: int) -> dict[int, tuple[str, str]]:
    """The well and the remark at each place, if the line is a header."""
    cells = lines[at][1]
    if at and "col" in "".join(cells[:3]).lower():  # the row letters stand above the column numbers
        for above, own in zip(lines[at - 1][1][:3], cells, strict=False):
            if well_columns([above, own]) == [0, 1]:
                pairs = enumerate(zip(lines[at - 1][1], cells, strict=False))
                return {place: (well, "") for place, pair in pairs if (well := well_in(pair, [0, 1]))}
    found = {i: named for i, cell in enumerate(cells) if cell[:1].isalpha() and (named := well_in_header(cell))[0]}
    if not found or 3 * sum(bool(kind_of_time(cell)) for cell in cells) > len(found):
        return {}
    turned = {place: (well_named(remark), well) for place, (well, remark) in found.items()}
    wells, others = ({well for well, _ in each.values()} for each in (found, turned))
    found = turned if all(others) and len(others) > len(wells) else found  # as in P1_A1, or K12_A1
    plain = {place: named for place, named in found.items() if not named[1]}
    found = plain if 2 * len(plain) > len(found) else found  # "A1 blanked" or "mean of A1" was added by hand
    rows = {place: position(well)[0] for place, (well, _) in found.items()}
    if {ROWS[row] for row in rows.values() if row >= ROWS_OF_384_WELLS} == {"T"} and cells[min(rows)][
        0
    ] == "T":  # then T1 is a temperature
        found = {place: found[place] for place, row in rows.items() if row < ROWS_OF_384_WELLS} or found
    return found if len(found) > 1 or any(map(is_time_header, cells)) else {}


def _with_wells_across(lines: Sequence[Line]) -> Iterator[WideTable]:
    headers = {at: wells for at in range(len(lines)) if (wells := _wells_across(lines, at))}
    groups = [[at for _, at in own] for _, own in itertools.groupby(enumerate(headers), lambda p: p[1] - p[0])]

    def likeness(at: int) -> tuple[bool, int, bool]:
        """Samples have names such as X1 or S2, too."""
        wells = {well for well, _ in headers[at].values()}
        cells = lines[at][1]
        return bool(well_columns(cells)), -min(map(position, wells))[0], any(map(is_time_header, cells))

    for group, following in itertools.pairwise([*groups, [len(lines)]]):
        top, wells = group[0], headers[max(group, key=likeness)]
        above = lines[top - 1][1] if top else []
        if sum(map(bool, above)) > 2 and not any(map(kind_of_time, above)):
            top -= 1
        end = next((at for at in range(group[-1] + 1, following[0]) if _starts_a_grid(lines, at)), following[0])
        names = [f"row {line}" for line, _ in lines[top:end]]
        for start, stop in _side_by_side(lines[max(group, key=likeness)][1], wells):
            own = {place - start: named for place, named in wells.items() if start <= place < (stop or place + 1)}
            yield WideTable(
                lines[group[0]][0],
                _title(lines, top, start, stop) or _title(lines, group[0], start, stop) or _title(lines, top),
                [cells[start:stop] if start or stop else cells for _, cells in lines[top:end]],
                names,
                group[-1] + 1 - top,
                {place: well for place, (well, _) in own.items()},
                {place: remark for place, (_, remark) in own.items()},
            )


def _starts_a_grid(lines: Sequence[Line], at: int) -> bool:
    below = lines[at + 1][1] if at + 1 < len(lines) else []
    return bool(row_letter(below, 3)) and len(column_numbers(lines[at][1])) > 2


def _side_by_side(header: Sequence[str], wells: dict[int, tuple[str, str]]) -> list[tuple[int, int | None]]:
    """A time column between wells begins another table."""
    starts = [0]
    for before, after in itertools.pairwise(wells):
        starts += [place for place in range(before + 1, after) if is_time_header(header[place])][:1]
    return list(zip(starts, [*starts[1:], None], strict=True))


def _with_wells_down(lines: Sequence[Line], origin: str) -> Iterator[WideTable | LongTable]:
    at, free, named = 0, 0, list[int]()
    while at < len(lines):
        cells = lines[at][1]
        places = named if named and well_in(cells, named) else _likeliest_well(cells)
        if not places or _wells_across(lines, at):
            named, at = well_columns(cells) or named, at + 1
        elif own := _well_with_its_own_times(lines, at, places[0]):
            yield own
            at += 1
        else:
            run = _run_of_wells(lines, at, places)
            if table := _table_of(lines, run, max(free, at - _MOST_HEADERS), places, origin):
                yield table
            at = free = max(run) + 1


def _likeliest_well(cells: Sequence[str]) -> list[int]:
    """Samples have names such as X1 or S2, too."""
    rows = {place: position(well)[0] for place, cell in enumerate(cells[:4]) if (well := well_named(cell))}
    return sorted(rows, key=lambda place: rows[place] >= ROWS_OF_384_WELLS)[:1]


def _has_readings(line: Line) -> bool:
    return sum(map(bool, line[1])) > 1 and any(map(is_a_reading, line[1]))


def _run_of_wells(lines: Sequence[Line], first: int, places: Sequence[int]) -> dict[int, str]:
    """It goes on across a remark, but not across a header, or where a title is followed by the same wells again."""
    run, seen = dict[int, str](), set[str]()
    for at in range(first, len(lines)):
        cells = lines[at][1]
        if well := well_in(cells, places):
            if at - 1 not in run and well in seen and len(seen) == len(run) and not _has_readings(lines[at - 1]):
                break
            run[at] = well
            seen.add(well)
        elif well_columns(cells) or any(map(is_time_header, cells)) or column_numbers(cells).keys() >= {1, 2, 3}:
            break
    return run


def _table_of(
    lines: Sequence[Line], run: dict[int, str], top: int, places: Sequence[int], origin: str
) -> WideTable | LongTable | None:
    first, last = min(run), max(run)
    top = next((at + 1 for at in reversed(range(top, first)) if _is_no_header(lines, at, first, places)), top)
    body, wells = [lines[at] for at in run], list(run.values())
    if not any(any(map(is_a_reading, cells[places[-1] + 1 :] + cells[: places[0]])) for _, cells in body):
        return None
    stray = [lines[at] for at in range(first, last) if at not in run and _has_readings(lines[at])]
    if last + 1 < len(lines) and lines[last + 1][0] == lines[last][0] + 1 and _is_like(lines[last + 1], lines[last]):
        stray.append(lines[last + 1])
    named = [at for at in range(top, first) if any(map(is_time_header, lines[at][1]))]
    header_at = max(named, key=lambda at: (bool(well_columns(lines[at][1])), at), default=first - 1)
    header = lines[header_at][1] if header_at >= top else []
    if (
        header
        and len(_wells_across(lines, header_at)) > 1
        and not well_columns(header)
        and not well_named(cell_at(header, places[0]))
    ):
        return None  # a label such as M9 or K12, in a table whose wells lie across it
    for other in (i for i in range(4) if i not in places and not well_columns(header)):
        if all(
            (well := well_named(cell_at(cells, other))) and position(well)[0] < ROWS_OF_384_WELLS for _, cells in body
        ):
            notice(f"{origin}: two columns look like wells, and the first is used. If it is the other, call that well.")
    times = [i for i, cell in enumerate(header) if is_time_header(cell) and i not in places]
    if any(kind_of_time(cell_at(cells, i)) for i in times for _, cells in body[:50]) and header_at >= top:
        for line, cells in [*filter(_has_readings, lines[header_at + 1 : first]), *stray][:1]:
            text = " ".join(cell_at(cells, place) for place in places)
            if line < lines[last][0] or not re.fullmatch(r"\D{3,}", text):
                raise InputError(f"{origin}, row {line}: {text!r} is no well. Name one in each row, such as A1.")
            notice(f"{origin}: left out row {line}, as {text!r} is no well.")
        below = [cells for _, cells in lines[header_at + 1 : first]]  # a row of units
        header = [
            " ".join([name, *(cell_at(cells, i) for cells in below if i in times)]).strip()
            for i, name in enumerate(header)
        ]
        return LongTable(lines[header_at][0], _title(lines, header_at), header, body, wells, places)
    if stray:
        notice(f"{origin}: left out row {abridge(str(line) for line, _ in stray)}, which names no well.")
    rows = list(itertools.zip_longest(*(cells for _, cells in [*lines[top:first], *body]), fillvalue=""))
    return WideTable(
        lines[top][0],
        _title(lines, top),
        rows,
        [f"column {i}" for i in range(1, len(rows) + 1)],
        max(places) + 1,
        dict(enumerate(wells, first - top)),
        {},
    )


def _is_like(line: Line, above: Line) -> bool:
    """It has numbers in the same places, and is not the header of the next table."""
    is_a_header = any(map(is_time_header, line[1])) or column_numbers(line[1]).keys() >= {1, 2, 3}
    return not is_a_header and [*map(is_a_reading, line[1])] == [*map(is_a_reading, above[1])]


def _is_no_header(lines: Sequence[Line], at: int, first: int, places: Sequence[int]) -> bool:
    """A header reaches about as far as the readings; a title or a setting does not."""
    own, below = lines[at][1], lines[first][1]
    reach = sum(map(bool, below[places[-1] + 1 :]))
    return sum(map(bool, own)) < 2 or own[0].endswith(":") and 2 * sum(map(bool, own[1:])) <= reach


def _well_with_its_own_times(lines: Sequence[Line], at: int, place: int) -> WideTable | None:
    """With several reads in each well, the well heads its cycles, times and reads. Their mean is its value."""
    below = {cell_at(cells, place).lower(): cells for _, cells in lines[at + 1 : at + 5]}
    if not below or not is_time_header(next(iter(below))) or not (means := [below[k] for k in _MEAN if k in below]):
        return None
    rows = list(itertools.zip_longest(lines[at + 1][1], means[0], fillvalue=""))
    top = at - bool(at and re.search(WELL_HEADER, lines[at - 1][1][0]))
    names = [f"column {i}" for i in range(1, len(rows) + 1)]
    return WideTable(lines[at][0], _title(lines, top), rows, names, place + 1, {1: well_named(lines[at][1][place])}, {})
