"""The cells of a workbook as text, as they are shown."""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from sbmlgen.base.errors import InputError

MAX_UNPACKED_BYTES, MAX_CELLS = 128 * 2**20, 5_000_000
ZIP, OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_BUILT_IN_PERCENTAGES = ("9", "10")
_MOST_MERGED = 1536  # cells, as many as the largest plate has


def read_workbook(data: bytes, origin: str, fill_merged: bool = False) -> dict[str, list[list[str]]]:
    """The rows of each sheet, by its name."""
    import python_calamine

    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(ZIP) else None
        if archive:
            _check_size(archive, origin)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        read = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
        grids = {name: [[*map(_as_text, cells)] for cells in grid] for name, grid in read.items()}
        for name, row, column, text in _shown_otherwise(archive) if archive else ():
            grid = grids[name]
            grid += ([] for _ in range(row - len(grid)))
            grid[row - 1] += [""] * (column - len(grid[row - 1]))
            grid[row - 1][column - 1] = text
        for name, grid in grids.items() if fill_merged else ():
            for first, last in book.get_sheet_by_name(name).merged_cell_ranges or ():
                _fill(grid, *first, *last)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # Rust's panics are no Exception
        raise InputError(f"{origin} cannot be read as a workbook ({error}). Save it again, as .xlsx or CSV.") from None
    return grids


def _fill(grid: list[list[str]], top: int, left: int, bottom: int, right: int) -> None:
    text = "".join(grid[top][left : left + 1]) if top < len(grid) else ""
    if text and (bottom - top + 1) * (right - left + 1) <= _MOST_MERGED:
        grid += ([] for _ in range(bottom + 1 - len(grid)))
        for row in grid[top : bottom + 1]:
            row += [""] * (right + 1 - len(row))
            row[left : right + 1] = [text] * (right + 1 - left)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _check_size(archive: zipfile.ZipFile, origin: str) -> None:
    """A sheet is read as a whole rectangle, so one far cell can cost more than all the others."""
    if not any(name.startswith("xl/") and name.endswith("workbook.xml") for name in archive.namelist()):
        raise InputError(f"{origin} is no Excel workbook. Save it as .xlsx or CSV.")
    cells, remedy = 0, "Copy the measurements into a workbook of their own."
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"{origin} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB. {remedy}")
    for name in (name for name in archive.namelist() if name.endswith(".xml")):
        places = _FILLED_CELL.findall(archive.read(name))
        last = max({column for column, _ in places}, key=lambda column: (len(column), column), default=b"")
        cells += _column_number(last) * max((int(row) for row in {row for _, row in places}), default=0)
        if cells > MAX_CELLS:
            raise InputError(f"The sheets of {origin} span more than the limit of {MAX_CELLS:,} cells. {remedy}")


def _shown_otherwise(archive: zipfile.ZipFile) -> Iterator[tuple[str, int, int, str]]:
    """Calamine gives a percentage as a plain number, and an error or a formula with no stored result as empty."""
    from lxml import etree

    def found(path: str, pattern: str) -> list[Any]:
        parser = etree.XMLParser(resolve_entities=False)
        return etree.fromstring(archive.read(path), parser).findall(pattern) if path in archive.namelist() else []

    codes = {each.get("numFmtId"): each.get("formatCode") for each in found("xl/styles.xml", "{*}numFmts/*")}
    formats = {*_BUILT_IN_PERCENTAGES, *(key for key, code in codes.items() if "%" in re.sub(r'".*?"|\\.', "", code))}
    styles = {
        str(i) for i, each in enumerate(found("xl/styles.xml", "{*}cellXfs/*")) if each.get("numFmtId") in formats
    }
    paths = {each.get("Id"): each.get("Target") for each in found("xl/_rels/workbook.xml.rels", "*")}
    for sheet in found("xl/workbook.xml", "{*}sheets/*"):
        (key,) = (value for name, value in sheet.attrib.items() if name.endswith("}id"))
        path = posixpath.join("/xl", paths[key]).lstrip("/")
        if not styles and not re.search(rb"""<(?:\w+:)?f[ >]|t=["']e["']""", archive.read(path)):
            continue
        for cell in found(path, "{*}sheetData/*/{*}c"):
            value, formula, kind = cell.findtext("{*}v"), cell.findtext("{*}f"), cell.get("t", "n")
            text = value if kind == "e" else f"={formula}" if formula is not None and not value and kind == "n" else ""
            if value and kind == "n" and cell.get("s", "0") in styles:
                text = f"{100 * float(value):.15g}%"
            if text and (place := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))):
                yield sheet.get("name"), int(place[2]), _column_number(place[1].encode()), text


def _as_text(cell: object) -> str:
    """A length of time is written as h:mm:ss."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime) and cell.year <= 1904:  # a duration in the format of a date
        cell = cell - datetime.datetime(*((1904, 1, 1) if cell.year == 1904 else (1899, 12, 31)))
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return str(cell).replace("\xa0", " ")
