"""The names of wells, and grids in the shape of a plate."""

import functools
import re
import string
from collections.abc import Iterable, Sequence

ROWS = (*string.ascii_uppercase, *(f"A{letter}" for letter in "ABCDEF"))
SHAPES = ((2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24), (32, 48))
WELL_HEADER = re.compile(r"wells?(?:[ _.]?(?:id|name|pos\.?|positions?))?:?|positions?", re.IGNORECASE)
ROW_HEADER = re.compile(r"(?:well[ _.]?)?row", re.IGNORECASE)
COLUMN_HEADER = re.compile(r"(?:well[ _.]?)?col(?:umn|\.)?", re.IGNORECASE)
_WELL = re.compile(r"(A[A-F]|[A-Z])[ :_-]?0{0,2}([1-9]\d?)", re.IGNORECASE | re.ASCII)


@functools.lru_cache(maxsize=8192)
def well_named(text: str) -> str:
    """A1 for A1, a1 or A01. Empty if no plate has such a well."""
    found = _WELL.fullmatch(text)
    return f"{found[1].upper()}{found[2]}" if found and int(found[2]) <= SHAPES[-1][1] else ""


def well_at(row: str, column: str) -> str:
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


def column_numbers(cells: Sequence[str]) -> dict[int, int]:
    """The plate's column for each place in the line, if it starts like the header of a grid: 1, 2, 3 and so on."""
    numbers: dict[int, int] = {}
    for place, cell in enumerate(cells):
        found = re.fullmatch(r"(?:[XV]|col(?:umn)?[ _]?)?(\d\d?)(?:[.,]0+)?", cell, re.IGNORECASE | re.ASCII)
        if (
            found
            and 0 < int(found[1]) <= SHAPES[-1][1]
            and (not numbers or numbers.get(place - 1) == int(found[1]) - 1)
        ):
            numbers[place] = int(found[1])
        elif numbers or place > 3 and cell:
            return {} if found and int(found[1]) != 1 and place - 1 in numbers else numbers
    return numbers


def row_letter(cells: Sequence[str], before: int) -> str:
    """The letter that stands in front of a row of a grid, or nothing."""
    letter = cells[before - 1].upper() if 0 < before <= len(cells) else ""
    return letter if letter in ROWS else ""
