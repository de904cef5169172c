"""The names of wells, and grids in the shape of a plate."""

import functools
import re
import string
import unicodedata
from collections.abc import Iterable, Sequence

ROWS = (*string.ascii_uppercase, *(f"A{letter}" for letter in "ABCDEF"))
SHAPES = ((2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24), (32, 48))
ROWS_OF_384_WELLS = 16
WELL_HEADER = re.compile(
    r"wells?(?:[ _.]?(?:id|name|pos\.?|positions?|location|label))?:?|(?:position|location)s?(?: on plate)?",
    re.IGNORECASE,
)
_ROW_HEADER = re.compile(r"(?:well[ _.]?)?row", re.IGNORECASE)
_COLUMN_HEADER = re.compile(r"(?:well[ _.]?)?col(?:umn|\.)?", re.IGNORECASE)
_WELL = re.compile(r"(A[A-F]|[A-Z])[ :_-]?0{0,2}([1-9]\d?)", re.IGNORECASE | re.ASCII)
_COLUMN_NUMBER = re.compile(r"(?:[XV]|col(?:umn)?[ _]?)?(\d\d?)(?:[.,]0+)?", re.IGNORECASE | re.ASCII)
_WITH_A_REMARK = (
    re.compile(r"(?P<remark>.*?) ?\((?P<well>[A-Z]{1,2}\d\d?)\)"),
    re.compile(r"(?P<well>[A-Z]{1,2}\d\d?)(?:[:_ ]+\(?|\()(?P<remark>.*?)\)?"),
    re.compile(r"(?P<remark>Well|(?!Sample|Blank|Standard|Control)\w+)[:_ ](?P<well>[A-P]\d\d?)"),
)


@functools.lru_cache(maxsize=8192)
def well_named(text: str) -> str:
    """A1 for A1, a1 or A01. Empty if no plate has such a well."""
    found = _WELL.fullmatch(text)
    return f"{found[1].upper()}{found[2]}" if found and int(found[2]) <= SHAPES[-1][1] else ""


@functools.lru_cache(maxsize=8192)
def well_in_header(text: str) -> tuple[str, str]:
    """The well and the remark in "A1", "A1: WT", "GFP_A1" or "Sample 3 (A01)". Both are empty if it names none."""
    for pattern in _WITH_A_REMARK:
        if (found := pattern.fullmatch(text)) and (well := well_named(found["well"])):
            return well, found["remark"]
    return well_named(text), ""


def cell_at(cells: Sequence[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def well_columns(header: Sequence[str]) -> list[int]:
    """The place of the wells, or those of their rows and columns."""
    for patterns in ((WELL_HEADER,), (_ROW_HEADER, _COLUMN_HEADER)):
        places = [[i for i, cell in enumerate(header) if cell[:1].isalpha() and p.fullmatch(cell)] for p in patterns]
        if all(places):
            return [own[0] for own in places]
    return []


def well_in(cells: Sequence[str], places: Sequence[int]) -> str:
    """At the `well_columns` of its table."""
    first = cell_at(cells, places[0])
    return _well_at(first, cell_at(cells, places[1])) if places[1:] else well_named(first)


@functools.lru_cache(maxsize=8192)
def _well_at(row: str, column: str) -> str:
    """From the cells of a row, as a letter or a number, and of a column."""
    row, column = (re.sub(r"[.,]0+$", "", text) for text in (row, column))
    if row.isdecimal() and 1 <= int(row) <= len(ROWS):
        row = ROWS[int(row) - 1]
    return well_named(row + column) if row.isalpha() and column.isdecimal() else ""


def position(well: str) -> tuple[int, int]:
    """Its row and its column, from 0."""
    letters = well.rstrip(string.digits)
    return ROWS.index(letters), int(well.removeprefix(letters)) - 1


def in_order(wells: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(wells), key=position))


def folded(name: str) -> str:
    """The same for names that differ only in how they were typed."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def column_numbers(cells: Sequence[str]) -> dict[int, int]:
    """The plate's column for each place in the line, if it starts like the header of a grid: 1, 2, 3 and so on."""
    numbers: dict[int, int] = {}
    for place, cell in enumerate(cells):
        number = int(found[1]) if (found := _COLUMN_NUMBER.fullmatch(cell)) else 0
        if 0 < number <= SHAPES[-1][1] and all(number - place == n - p for p, n in numbers.items()):
            numbers[place] = number
        elif cell and (numbers or place > 3):
            return {} if found and number != 1 and place - 1 in numbers else numbers
    return numbers


def row_letter(cells: Sequence[str], before: int) -> str:
    """The letter that stands in front of a row of a grid, or nothing."""
    return next((cell.upper() for cell in reversed(cells[:before]) if cell.upper() in ROWS), "")
