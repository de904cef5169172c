"""Which columns of a table are its time, its channel and its readings."""

import collections
import dataclasses
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.base.rows import Row
from sbmlgen.base.sheets import Sheet
from sbmlgen.lab.plate_blocks import Block, block_of, is_a_reading, is_measured, place_in
from sbmlgen.lab.plate_notes import Notes
from sbmlgen.lab.plate_tables import LongTable, WideTable
from sbmlgen.lab.plate_times import NoUnit, Times, is_time_header, kind_of_time, read_times, unit_in
from sbmlgen.lab.plate_wells import WELL_HEADER, cell_at, folded, well_in_header

_CHANNEL = re.compile(r"(?i)(?:channel|label|measure(?:ment)?|read|wavelength|variable|filter|signal)s?(?:[ _].*)?")
_PLATE = re.compile(r"(?i)plate(?:[ _.]?(?:id|name|number|nr\.?))?")
_VALUE = re.compile(r"(?i)values?")
_BOOKKEEPING = re.compile(
    r"(?i)$|t[^\sa-z]|t ?[\[(].*c|temp|cycle|zykl|kinetic read|(?:read(?:ing)?|index|n[or]\.?|row|col(?:umn)?|date)$"
    r"|rep(?:licate|eat)?$|unnamed|wavelength|(?:c?o2)\b"
)
_TEMPERATURE_OF = re.compile(r"T[^\sA-Za-z(\[]{1,3} (?![(\[])(.+)")
_CHANNEL_AND_TIME = re.compile(r"(.+?) +\d+ +- +(\d.*)")
_OWN_COLUMNS = {"well", "time", "channel", "value"}


class NoTimes(InputError):
    """A table of wells is no time course."""

    readings = 0  # for each well


@dataclass(frozen=True)
class Column:
    header: str
    cells: Sequence[str]


def wide_blocks(sheet: Sheet, table: WideTable, title: str, notes: Notes, unit: float | None) -> Iterator[Block]:
    rows, wells = table.rows, table.wells
    others = [place for place in range(max(map(len, rows))) if place not in wells]
    whole = [part for place in others for part in _split([cell_at(row, place) for row in rows])]
    filled = {at: n for at in range(table.first, len(rows)) if (n := _count_readings(rows[at], wells))}
    clocks = _time_columns(whole, list(filled))
    if not clocks:
        raise _no_times(sheet, table.line, len(filled))
    used = _rows_of_readings(sheet, table, clocks[0], filled)
    width = max(map(len, rows[: table.first]), default=0)
    if sheet.separator and width and all(any(map(is_a_reading, rows[at][width:])) for at in used):
        raise InputError(
            f"{sheet.origin}, row {table.line}: the rows have more cells than the header, so it is unclear which "
            "column is which. Give each a header."
        )
    heads = [[cell for cell in cells[: used[0]] if cell] for cells in whole]
    columns = [Column(" ".join(head), [cells[at] for at in used]) for head, cells in zip(heads, whole, strict=True)]
    timed = [column for column, cells in zip(columns, whole, strict=True) if any(cells is c for c in clocks)]
    cells = {place: [cell_at(rows[at], place) for at in used] for place in wells}
    row = place_in(sheet, table.line, itertools.chain(timed[0].cells, *cells.values()))
    times = _agreed_times(timed, columns, row, unit)
    columns = [column for column in columns if column not in timed]
    title = next((found[1] for column in columns if (found := _TEMPERATURE_OF.fullmatch(column.header))), title)
    channel, plate = (
        _channel_column(columns, times) or _listed_channels(sheet, table.line, times),
        _named(columns, _PLATE),
    )
    unused = (c for c in columns if c not in (channel, plate) and not _BOOKKEEPING.match(c.header))
    if left_out := abridge(repr(c.header) for c in unused if all(map(is_a_reading, c.cells))):
        notice(f"{row.place}: left out {left_out}, which names no well.")
    by_place = _channels_of_repeated_wells(table, used[0], row)
    for (name, own_plate), places in _grouped(len(used), channel, plate).items():
        for suffix in dict.fromkeys(by_place.values()):
            readings = {wells[p]: (places, [cells[p][i] for i in places]) for p in wells if by_place[p] == suffix}
            own_notes = dataclasses.replace(notes, plate=own_plate or notes.plate)
            full_name = f"{name} {suffix}".strip() or title
            yield block_of(sheet, table.line, full_name, own_notes, times, readings, row)


def _no_times(sheet: Sheet, line: int, readings: int) -> NoTimes:
    cause = "no times" if readings else "no readings"
    error = NoTimes(
        f"{sheet.origin}, from row {line}: there are wells, but {cause}. If it is a time course, give its times a "
        "header such as time [min]."
    )
    error.readings = readings
    return error


def _count_readings(row: Sequence[str], wells: dict[int, str]) -> int:
    """Or 0 if the cells are names, and not readings."""
    cells = [row[place] for place in wells if place < len(row) and row[place]]
    return len(cells) if any(cell[0].isdigit() or is_a_reading(cell) for cell in cells) else 0


def _split(cells: list[str]) -> list[list[str]]:
    """A cell such as "Raw Data (600) 2 - 0 h 10 min" holds both a channel and a time."""
    found = [_CHANNEL_AND_TIME.fullmatch(cell) for cell in cells]
    if sum(bool(parts and kind_of_time(parts[2])) for parts in found) < 2:
        return [cells]
    return [[parts[i] if parts else cell for parts, cell in zip(found, cells, strict=True)] for i in (1, 2)]


def _time_columns(columns: Sequence[list[str]], filled: Sequence[int]) -> list[list[str]]:
    """Those with such a header; or else those whose cells can only be times; or else a rising one with no header."""
    ranked = collections.defaultdict(list)
    for cells in columns:
        if timed := [at for at in filled if kind_of_time(cells[at])]:
            heads, kinds = [cell for cell in cells[: timed[0]] if cell], {kind_of_time(cells[at]) for at in timed}
            rises = len({cells[at] for at in timed}) == len(timed) > 1
            if any(map(is_time_header, heads)):
                ranked[0].append((-len(timed), cells))
            elif kinds != {"number"} and 2 * len(timed) > len(filled) and len({cells[at] for at in timed}) > 1:
                ranked[1].append((-len(timed), cells))
            elif rises and all(map(WELL_HEADER.fullmatch, heads)) and cells[timed[0]] != "1":
                ranked[2].append((-len(timed), cells))
    return [cells for _, cells in sorted(ranked[min(ranked)], key=lambda pair: pair[0])] if ranked else []


def _rows_of_readings(sheet: Sheet, table: WideTable, times: Sequence[str], filled: dict[int, int]) -> list[int]:
    """Statistics may stand before or after the readings, and settings may follow them."""
    timed = [at for at in filled if kind_of_time(times[at])]
    end = next((at for at in range(timed[0], len(times)) if not kind_of_time(times[at])), len(times))
    dense = [at for at, count in filled.items() if at < end or 2 * count > filled[timed[0]]]
    used = [at for at in dense if kind_of_time(times[at])]

    def is_unreached(at: int) -> bool:
        """A run that was stopped lists its remaining cycles with the time 0."""
        return not re.search("[1-9]", "".join([times[at], *(cell_at(table.rows[at], p) for p in table.wells)]))

    while len(used) > 1 and is_unreached(used[-1]):
        used.pop()
    untimed = [at for at in dense if not kind_of_time(times[at])]
    for at in (at for at in untimed if used[0] < at < used[-1]):
        cause = f"{times[at][:40]!r} is no time" if times[at] else "the readings have no time"
        raise InputError(f"{sheet.origin}, {table.names[at]}: {cause}. Write it like the others, or remove them.")
    if left_out := abridge(table.names[at] for at in untimed):
        notice(f"{sheet.origin}: left out {left_out} of the table in row {table.line}, with numbers but no time.")
    return used


def _agreed_times(timed: Sequence[Column], columns: Sequence[Column], row: Row, unit: float | None) -> Times:
    """Of several time columns, those that state their unit count, and they must say the same."""
    timed = [column for column in timed if all(map(kind_of_time, column.cells))]
    stated = [c for c in timed if unit_in(c.header) or kind_of_time(c.cells[-1]) not in ("number", "two parts")]
    read = [(c.header, read_times(_with_dates(c, columns), c.header, row, unit)) for c in stated or timed[:1]]
    read.sort(key=lambda pair: (pair[1].kind != "length", pair[1].kind != "clock", -len(set(pair[1].hours))))
    (header, best), *others = read
    tolerance = 0.05 * (max(best.hours) - min(best.hours))  # for times that were rounded
    for other_header, other in others:
        gaps = [a - b for a, b in zip(best.hours, other.hours, strict=True)]
        gaps = [(gap - gaps[0] + 12) % 24 - 12 for gap in gaps] if {best.kind, other.kind} != {"length"} else gaps
        if max(gaps) - min(gaps) > tolerance and len(set(other.hours)) >= len(set(best.hours)):
            raise row.error(f"the times under {header!r} and {other_header!r} disagree. Keep only the right ones.")
    return max((times for _, times in read), key=lambda times: len(set(times.hours)))


def _with_dates(column: Column, columns: Sequence[Column]) -> Sequence[str]:
    """The time of day may have its date in another column."""
    first = column.cells[0]
    if kind_of_time(first) in ("clock", "two parts", "of the day") and not re.match(r"0?0:", first):
        for other in columns:
            if len(set(other.cells)) > 1 and all(":" not in c and kind_of_time(c) == "moment" for c in other.cells):
                return [f"{date} {time}" for date, time in zip(other.cells, column.cells, strict=True)]
    return column.cells


def _named(columns: Sequence[Column], pattern: re.Pattern[str]) -> Column | None:
    return next((column for column in columns if pattern.fullmatch(column.header)), None)


def _is_channel(column: Column) -> bool:
    """A column "read" may count the cycles, and a column "measurement" may hold the values."""
    is_text = not any(map(is_a_reading, set(column.cells)))
    return bool(_CHANNEL.fullmatch(column.header)) and (is_text or column.header.lower().startswith(("cha", "wav")))


def _channel_column(columns: Sequence[Column], times: Times) -> Column | None:
    """Under the label of the wells stands what was measured."""
    texts = [c for c in columns if all("(" in cell or cell[:1].isalpha() for cell in c.cells)]
    labelled = [c for c in texts if re.match(r"(?i)well\b|content", c.header)]
    repeats = len(set(times.hours)) < len(times.hours)
    apart = [c for c in texts if repeats and not c.header and len(set(c.cells)) * 2 <= len(c.cells)]
    return next(iter([*filter(_is_channel, columns), *labelled, *apart]), None)


def _listed_channels(sheet: Sheet, line: int, times: Times) -> Column | None:
    """The times may start again for each of the channels that are listed above the table, one to a line."""
    count = sum(hour == times.hours[0] for hour in times.hours)
    length, above = len(times.hours) // count, [cells for number, cells in sheet.lines if number < line][-count:]
    names = [cells[0] for cells in above if not any(cells[1:]) and not WELL_HEADER.fullmatch(cells[0])]
    if 1 < count == len(set(names)) and length > 1 and list(times.hours[:length]) * count == list(times.hours):
        return Column("", [name for name in names for _ in range(length)])
    return None


def _grouped(count: int, *columns: Column | None) -> dict[tuple[str, ...], list[int]]:
    groups = collections.defaultdict(list)
    for place, key in enumerate(zip(*(_spelt_alike(c.cells) if c else [""] * count for c in columns), strict=True)):
        groups[key].append(place)
    return groups


def _spelt_alike(cells: Sequence[str]) -> Iterator[str]:
    """Each name in its most common spelling."""
    usual: dict[str, str] = {}
    spelt = {cell: usual.setdefault(folded(cell), cell) for cell, _ in collections.Counter(cells).most_common()}
    return map(spelt.__getitem__, cells)


def _channels_of_repeated_wells(table: WideTable, first: int, row: Row) -> dict[int, str]:
    wells = table.wells
    labels = [{place: cell_at(cells, place) for place in wells} for cells in table.rows[:first]]
    named = [own for own, cells in zip(labels, table.rows, strict=False) if any(map(_CHANNEL.fullmatch, cells))]
    named = [own for own in named if not any(well_in_header(cell)[0] == wells[place] for place, cell in own.items())]
    for own in (*named, dict.fromkeys(wells, ""), table.remarks, *labels):
        tells_apart = len({(well, own.get(place)) for place, well in wells.items()}) == len(wells)
        if tells_apart and 0 < len(set(own.values())) <= max(len(wells) // 2, 2):
            return own
    well = collections.Counter(wells.values()).most_common(1)[0][0]
    raise row.error(f"the well {well} is there twice. Remove one, or give each channel or plate its own sheet.")


def long_blocks(sheet: Sheet, table: LongTable, title: str, notes: Notes, unit: float | None) -> Iterator[Block]:
    if len(set(table.wells)) == len(table.wells) and not any(map(_VALUE.fullmatch, table.header)):
        raise _no_times(sheet, table.line, 1)  # a statistic for each well, such as the time of its peak
    places = [place for place in range(len(table.header)) if place not in table.well_places]
    clock = next(i for i in places if is_time_header(table.header[i]) and _any_time(table, i))
    kept = [i for i, (_, cells) in enumerate(table.lines) if kind_of_time(cell_at(cells, clock))]
    columns = [Column(table.header[p], [cell_at(table.lines[i][1], p) for i in kept]) for p in places]
    wells = Column("", [table.wells[i] for i in kept])
    timed = [column for column in columns if is_time_header(column.header)]
    channel, plate = next(filter(_is_channel, columns), None), _named(columns, _PLATE)
    groups = _grouped(len(kept), channel, plate, wells)
    values = _value_columns([c for c in columns if c not in (*timed, channel, plate)], list(groups.values()))
    if not values:
        raise InputError(f"{sheet.origin}, row {table.line}: no column holds readings. Call theirs value.")
    for line, cells in (table.lines[i] for i in sorted(set(range(len(table.lines))).difference(kept))):
        if any(is_measured(cell_at(cells, places[columns.index(column)])) for column in values):
            raise InputError(f"{sheet.origin}, row {line}: {cell_at(cells, clock)!r} is no time. Write it like 1.5.")
    for line, _ in (line for line in table.lines if any(line[1][len(table.header) :])):
        raise InputError(f"{sheet.origin}, row {line}: a cell has no header. Name its column, or remove it.")
    row = place_in(sheet, table.line, itertools.chain(*(column.cells for column in (*timed, *values))))
    try:
        times = _agreed_times(timed, columns, row, unit)
    except NoUnit:
        if set(table.header) - {""} != _OWN_COLUMNS or unit:
            raise
        notice(f"{sheet.origin} has the columns of Plate.to_frame(), so its times are read as hours.")
        times = dataclasses.replace(_agreed_times(timed, columns, row, 1.0), uses_option=False)
    for column, (name, own_plate) in itertools.product(values, _grouped(len(kept), channel, plate)):
        own = ((well, at) for (*key, well), at in groups.items() if key == [name, own_plate])
        readings = {well: (at, [column.cells[i] for i in at]) for well, at in own}
        header = "" if _VALUE.fullmatch(column.header) or name and len(values) == 1 else column.header
        own_notes = dataclasses.replace(notes, plate=own_plate or notes.plate)
        yield block_of(sheet, table.line, f"{name} {header}".strip() or title, own_notes, times, readings, row)


def _any_time(table: LongTable, place: int) -> bool:
    return any(kind_of_time(cell_at(cells, place)) for _, cells in table.lines)


def _value_columns(columns: Sequence[Column], groups: Sequence[Sequence[int]]) -> list[Column]:
    """A number that never changes within a well, such as a dose, describes the well."""
    if named := _named(columns, _VALUE):
        return [named]
    numeric = [c for c in columns if any(map(is_a_reading, c.cells)) and not _BOOKKEEPING.match(c.header)]
    numeric = numeric or [c for c in columns if c.header.lower() in ("read", "reading")]
    return [c for c in numeric if any(len({c.cells[i] for i in group}) > 1 for group in groups)] or numeric
