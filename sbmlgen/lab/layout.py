"""Which strain is in which well."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import FilePath
from sbmlgen.base.sheets import COMMENT, Line, Sheet, read_sheets
from sbmlgen.lab.plate_wells import (
    ROWS,
    SHAPES,
    cell_at,
    column_numbers,
    folded,
    in_order,
    row_letter,
    well_columns,
    well_in,
    well_named,
)

_NO_NAME = ("", "na", "n/a", "#n/a", "nan", "-")
_OF_A_WELL = re.compile(r"(?i)rep|row|col|well|id$|index")
_FORMS = "Give a table with the columns well and strain, or a grid with 1, 2, 3 above it and A, B, C in front of it."
Entry = tuple[int, str, str]  # the line, the well and the name


def read_layout(path: FilePath) -> dict[str, str]:
    """Read which strain is in which well.

    Parameters
    ----------
    path
        A text file or a workbook. It holds a grid of names in the plate's shape, with or without row letters and
        column numbers, or a table with the columns `well` and `strain`.

    Returns
    -------
    dict
        The name for each well, such as "A1". Empty cells are left out, and `blank` in any case is "blank".

    Examples
    --------
    >>> import pathlib
    >>> from sbmlgen.lab.layout import read_layout
    >>> _ = pathlib.Path("layout.csv").write_text("well,strain\\nA01,WT\\nA02,Blank\\n")
    >>> read_layout("layout.csv")
    {'A1': 'WT', 'A2': 'blank'}
    """
    sheets = read_sheets(path, fill_merged=True)
    for read in (_table, _labelled_grid, _turned_grid, _unnamed_table, _bare_grid):
        for sheet in sheets:
            if names := _names(read(sheet), sheet.origin):
                if len(sheets) > 1:
                    notice(f"Of the sheets, the layout is read from {sheet.origin}.")
                return names
    raise InputError(f"{path} names no strain for any well. {_FORMS}")


def _names(entries: Iterable[Entry], origin: str) -> dict[str, str]:
    names: dict[str, str] = {}
    for line, well, name in entries:
        if name.lower() in _NO_NAME:
            continue
        if name.startswith("="):
            raise InputError(f"{origin}, row {line}: {well} is a formula with no result. Type the name in its place.")
        name = "blank" if folded(name) == "blank" else " ".join(unicodedata.normalize("NFC", name).split())
        if names.setdefault(well, name) != name:
            raise InputError(f"{origin}, row {line}: {well} is both {names[well]!r} and {name!r}. Keep one name.")
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(names.values()):
        if (other := spellings.setdefault(folded(name), name)) != name:
            notice(f"{origin}: {other!r} and {name!r} are read as two strains. If they are one, spell them alike.")
    return {well: names[well] for well in in_order(names)}


def _is_a_remark(cells: Sequence[str]) -> bool:
    return not any(cells[1:]) or bool(COMMENT.match(cells[0]))


def _table(sheet: Sheet) -> Iterator[Entry]:
    for at, (_, header) in enumerate(sheet.lines):
        header = [header[0].lstrip("# "), *header[1:]]
        strains = [i for i, cell in enumerate(header) if cell.lower() in ("strain", "strains")]
        if len(strains) > 1 and well_columns(header):
            raise InputError(f"{sheet.origin} has two columns strain. Remove or rename one.")
        if strains and (wells := well_columns(header)):
            rows = [line for line in sheet.lines[at + 1 :] if line[1] != header]
            yield from _table_entries(rows, wells, strains[0], sheet.origin)
            _mention_conditions(header, [cells for _, cells in rows], wells, strains[0], sheet.origin)
            return


def _mention_conditions(
    header: Sequence[str], rows: Sequence[Sequence[str]], wells: Sequence[int], strain: int, origin: str
) -> None:
    named = [
        cells for cells in rows if well_in(cells, wells) and folded(cell_at(cells, strain)) not in (*_NO_NAME, "blank")
    ]
    others = (i for i, name in enumerate(header) if name and i not in wells and not _OF_A_WELL.match(name))
    counts = {i: len({(cell_at(cells, strain), cell_at(cells, i)) for cells in named}) for i in (strain, *others)}
    if varying := abridge(repr(header[i]) for i, count in counts.items() if count > counts[strain]):
        notice(
            f"{origin}: wells of one strain differ in {varying}, but count as replicates. If they are not, give each "
            "condition a name of its own in the column strain."
        )


def _table_entries(lines: Sequence[Line], wells: Sequence[int], strain: int, origin: str) -> Iterator[Entry]:
    for line, cells in lines:
        parts = [cell_at(cells, place) for place in wells]
        if well := well_in(cells, wells):
            yield line, well, cell_at(cells, strain)
        elif cell_at(cells, strain) and not COMMENT.match(cells[0]):
            raise InputError(f"{origin}, row {line}: {' '.join(parts)!r} is no well. Name one in each row, such as A1.")


def _unnamed_table(sheet: Sheet) -> Iterator[Entry]:
    """Wells and just one other column can have only one meaning, whatever the header says."""
    lines = [line for line in sheet.lines if not _is_a_remark(line[1])]
    if not lines:
        return
    header = lines[0][1]
    if wells := well_columns(header):
        lines = lines[1:]
    elif well_named(header[0]) and not any(map(well_named, header[1:])) and all(well_named(c[0]) for _, c in lines):
        wells = [0]
    else:
        return
    others = sorted({i for _, cells in lines for i, cell in enumerate(cells) if cell} - set(wells))
    if len(others) > 1:
        raise InputError(
            f"{sheet.origin} has no column strain, but {abridge(repr(cell_at(header, i)) for i in others)}. "
            "Give it a header that calls the wells well, and the names strain."
        )
    if others:
        yield from _table_entries(lines, wells, others[0], sheet.origin)


def _grid_header(cells: Sequence[str]) -> dict[int, int]:
    """A layout may skip the columns that it does not use."""
    numbers = {place: column_numbers([cell]).get(0, 0) for place, cell in enumerate(cells) if cell and place}
    rising = all(a < b for a, b in itertools.pairwise([0, *numbers.values()]))
    return numbers if rising and len(numbers) > 1 and not column_numbers(cells[:1]) else column_numbers(cells)


def _turned_grid(sheet: Sheet) -> Iterator[Entry]:
    """With the letters above it, and the numbers in front of it."""
    lines = [cells for _, cells in sheet.lines if not _is_a_remark(cells)]
    turned = [list(cells) for cells in itertools.zip_longest(*lines, fillvalue="")]
    lettered = len(turned) > 2 and all(cells[0].upper() in ROWS for cells in turned[1:] if any(cells))
    if lettered and not row_letter(turned[0], 1):
        yield from _labelled_grid(Sheet(sheet.origin, [(1, cells) for cells in turned]))


def _labelled_grid(sheet: Sheet) -> Iterator[Entry]:
    lines = [line for line in sheet.lines if not COMMENT.match(line[1][0]) or _grid_header(line[1])]
    starts = [
        at
        for at, (_, cells) in enumerate(lines[:-1])
        if (columns := _grid_header(cells))
        and not row_letter(cells, min(columns))
        and row_letter(lines[at + 1][1], max(min(columns), 1))
    ]
    if not starts:
        return
    if starts[1:]:
        raise InputError(
            f"{sheet.origin} has {len(starts)} grids, in rows {abridge(str(lines[at][0]) for at in starts)}. "
            "Keep only the one that names the strains."
        )
    columns = _grid_header(lines[starts[0]][1])
    if 0 in columns:  # R writes no header above the row letters
        columns = {place + 1: number for place, number in columns.items()}
    left_out = []
    for line, cells in lines[starts[0] + 1 :]:
        if letter := row_letter(cells, min(columns)):
            yield from ((line, f"{letter}{number}", cell_at(cells, place)) for place, number in columns.items())
        if any(cells[max(columns) + 1 :] if letter else cells[min(columns) :]):
            left_out.append(str(line))
    if left_out:
        notice(f"{sheet.origin}: left out cells with no row letter or column number, in row {abridge(left_out)}.")


def _bare_grid(sheet: Sheet) -> Iterator[Entry]:
    """With row letters, column numbers or neither. What has no label is known by its place in the file."""
    lines = [line for line in sheet.lines if not COMMENT.match(line[1][0]) or any(line[1][1:])]
    top = next((at for at, (_, cells) in enumerate(lines) if any(cells[1:])), None)
    if top is None or well_columns(lines[top][1]):
        return
    titles, body = lines[:top], lines[top:]
    columns, first_line = column_numbers(body[0][1]), 1
    if len(columns) > 2 and len(columns) == sum(map(bool, body[0][1])) and body[1:]:
        titles, first_line, body = [], body[0][0] + 1, body[1:]
    else:
        columns = {}
    letters = [cells[0].upper() for _, cells in body]
    if len(letters) > 1 and set(letters) <= set(ROWS) and letters == sorted(set(letters), key=ROWS.index):
        width = max(len(cells) for _, cells in body) - 1
        if (len(letters), width + 1) not in SHAPES:  # or else the letters are the names in column 1
            _check_fits(len(letters), max(i for _, cells in body for i, cell in enumerate(cells) if cell), sheet.origin)
            yield from ((n, f"{c[0].upper()}{i}", name) for n, c in body for i, name in enumerate(c[1:], 1))
            return
    filled = [i for _, cells in body for i, cell in enumerate(cells) if cell]
    left, shape = min(filled), (body[-1][0] - body[0][0] + 1, max(filled) - min(filled) + 1)
    whole = shape in SHAPES[4:] or shape in SHAPES and (body[0][0], left) == (first_line, 0)
    if whole or (len(body), shape[1]) in SHAPES[4:]:
        rows = dict(enumerate(body))  # cells with several lines, or empty lines between rows, do not count
        rows = (
            rows if len(body) in (shape[0], *(n for n, _ in SHAPES[4:])) else {n - body[0][0]: (n, c) for n, c in body}
        )
    elif titles or len(lines) < len(sheet.lines):
        raise InputError(f"{sheet.origin}: it is unclear which row is row A of the plate. {_FORMS}")
    else:
        left, rows = 0, {line - first_line: (line, cells) for line, cells in body}
    columns = columns or {place: place - left + 1 for place in range(left, max(filled) + 1)}
    _check_fits(max(rows) + 1, len(columns), sheet.origin)
    if not whole:
        notice(f"{sheet.origin} has no row letters, so row {rows[min(rows)][0]} is taken as row {ROWS[min(rows)]}.")
    for row, (line, cells) in rows.items():
        yield from ((line, f"{ROWS[row]}{number}", cell_at(cells, place)) for place, number in columns.items())


def _check_fits(rows: int, columns: int, origin: str) -> None:
    most_rows = min((n for n, width in SHAPES[4:] if width >= columns), default=0)
    if rows > most_rows:
        raise InputError(f"{origin} has {rows} rows and {columns} columns, which is no plate's shape. {_FORMS}")
