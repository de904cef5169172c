"""From a file to the curves of its wells."""

import collections
import dataclasses
import re
from collections.abc import Iterator, Sequence

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import FilePath
from sbmlgen.base.sheets import Sheet, read_sheets
from sbmlgen.lab.plate_blocks import Block
from sbmlgen.lab.plate_columns import NoTimes, long_blocks, wide_blocks
from sbmlgen.lab.plate_grids import grid_blocks
from sbmlgen.lab.plate_joining import Channels, joined
from sbmlgen.lab.plate_notes import SheetNotes
from sbmlgen.lab.plate_tables import LongTable, tables_in
from sbmlgen.lab.plate_times import NoUnit
from sbmlgen.lab.plate_wells import ROWS_OF_384_WELLS, in_order, position

_FEW_STATISTICS = 6  # a table with more numbers for each well may be a time course that lacks its times


def read_channels(path: FilePath, unit: float | None) -> Channels:
    """`unit` is in hours, and is for times that state none."""
    sheets, origin = [_split_at_spaces(sheet) for sheet in read_sheets(path)], str(path)
    problems: list[InputError] = []
    blocks = [block for sheet in sheets for block in _table_blocks(sheet, unit, problems) if block.curves]
    if not any(len(curve) > 1 for block in blocks for curve in block.curves.values()):
        for no_unit in (problem for problem in problems if isinstance(problem, NoUnit)):
            raise no_unit
        blocks = [block for sheet in sheets for block in grid_blocks(sheet, unit) if block.curves] or blocks
    if not blocks:
        raise next(iter(problems), None) or InputError(
            f"{origin} holds no wells with readings. It needs a column for the time and one for each well, as in: "
            "time [min],A1,A2. Or export the kinetic run again, with the names of the wells."
        )
    channels = _time_courses(joined(blocks, origin), origin)
    for problem in (p for p in problems if not isinstance(p, NoTimes) or p.readings > _FEW_STATISTICS):
        notice(f"A table is left out. {problem}")
    if unit and not any(block.times.uses_option for block in blocks):
        notice(f"time_unit is not used, as the times in {origin} have their own unit.")
    _mention_marks(blocks, origin)
    _mention_a_late_start(blocks, channels, origin)
    return channels


def _split_at_spaces(sheet: Sheet) -> Sheet:
    """If nothing else separates the cells. A unit in brackets stays with its header."""
    if 2 * sum(len(cells) > 1 for _, cells in sheet.lines) > len(sheet.lines):
        return sheet
    lines = [(line, re.split(r"(?<!#) +(?![ (\[])", ",".join(cells))) for line, cells in sheet.lines]
    widths = collections.Counter(len(cells) for _, cells in lines)
    width, count = widths.most_common(1)[0]
    return dataclasses.replace(sheet, lines=lines) if width > 1 and count > 0.7 * len(lines) else sheet


def _table_blocks(sheet: Sheet, unit: float | None, problems: list[InputError]) -> Iterator[Block]:
    notes, title = SheetNotes(sheet), ""
    for table in tables_in(sheet):
        own = notes.above(table.line)
        title = title if table.title is None else table.title or own.label
        try:
            if isinstance(table, LongTable):
                yield from long_blocks(sheet, table, title, own, unit)
            else:
                yield from wide_blocks(sheet, table, title, own, unit)
        except (NoTimes, NoUnit) as problem:  # such as a layout, or somebody's calculations beside the run
            problems.append(problem)


def _time_courses(channels: Channels, origin: str) -> Channels:
    courses = {name: curves for name, curves in channels.items() if any(len(curve) > 1 for curve in curves.values())}
    if not courses:
        raise InputError(
            f"{origin} holds a single reading of each well, and no time course. Export a kinetic run, or put the "
            "readings into one table, as in: time [min],A1,A2."
        )
    wells = in_order(well for curves in courses.values() for well in curves)
    if position(wells[0])[0] == position(wells[-1])[0] >= ROWS_OF_384_WELLS:
        raise InputError(
            f"{origin}: {abridge(wells)} look like the names of samples, and not of wells. Call them A1, A2 and so on."
        )
    if single := abridge(repr(name) for name in channels if name not in courses):
        notice(f"{origin}: left out {single}, which was read only once.")
    return courses


def _mention_marks(blocks: Sequence[Block], origin: str) -> None:
    marks = sum((block.marks for block in blocks), collections.Counter[tuple[str, str]]())
    if marks:
        texts, wells = dict.fromkeys(repr(text[:20]) for text, _ in marks), in_order(well for _, well in marks)
        notice(
            f"{origin}: {marks.total():,} of the readings are marked {abridge(texts, 3)}, and so are NaN. "
            f"They are in {abridge(wells)}."
        )


def _mention_a_late_start(blocks: Sequence[Block], channels: Channels, origin: str) -> None:
    first = min(min(curve) for curves in channels.values() for curve in curves.values())
    if first > 2 and any(block.times.kind == "clock" for block in blocks):
        notice(
            f"{origin}: the first reading is at {first:.3g} h. If the times are those of the day, give them the "
            "header time of day, and they count from the first."
        )
