"""The cells of a text table or of a workbook's sheets, as text."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass

from sbmlgen.base.errors import InputError
from sbmlgen.base.files import FilePath, as_path, decode, read_bytes
from sbmlgen.base.values import DECIMAL

MAX_TABLE_BYTES, MAX_UNPACKED_BYTES, MAX_CELLS = 32 * 2**20, 128 * 2**20, 5_000_000
NUMBER = re.compile(rf"[-+]?(?:{DECIMAL}(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE | re.ASCII)
GROUPED = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+"
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+(?:[\t;,]|$)(?=.*\d))")  # but no error of a spreadsheet
_LINES_TO_JUDGE = 2000
_ZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
Line = tuple[int, list[str]]  # its number, from 1, and its cells


@dataclass(frozen=True)
class Sheet:
    origin: str
    lines: Sequence[Line]  # those that hold anything
    decimal_mark: str = "."  # empty if the table leaves it in doubt


def read_sheets(path: FilePath) -> list[Sheet]:
    """Those that hold anything. A text file has one."""
    data = read_bytes(as_path(path), MAX_TABLE_BYTES)
    is_a_workbook = data.startswith((_ZIP, _OLD_WORKBOOK))
    sheets = _workbook(data, str(path)) if is_a_workbook else [text_sheet(decode(data, str(path)), str(path))]
    if not (filled := [sheet for sheet in sheets if sheet.lines]):
        raise InputError(f"{path} is empty. Save the table again, with its header.")
    return filled


def text_sheet(text: str, origin: str) -> Sheet:
    """The separator is the one that most lines hold."""
    lines = ["" if line.startswith("sep=") else line for line in text.replace("\xa0", " ").split("\n")]
    bare = [re.sub(r'"[^"]*"|\([^()]*\)', "", line) for line in lines[:_LINES_TO_JUDGE] if not COMMENT.match(line)]
    separator = max("\t;,|", key=lambda mark: sum(mark in line for line in bare))
    ended = (f"{line.replace(chr(34), '') if COMMENT.match(line) else line}\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    try:
        filled = [(reader.line_num, own) for cells in reader if any(own := [*map(_trimmed, cells)])]
    except csv.Error as error:
        raise InputError(f"{origin}, row {reader.line_num}: {error}. Is a quotation mark left open?") from None
    return Sheet(origin, filled, _decimal_mark(filled))


def _trimmed(cell: str) -> str:
    return cell.replace("\n", " ").strip(" \t\x1a")


def _decimal_mark(lines: Sequence[Line]) -> str:
    """1,234 could be a thousand or one. Another cell settles it, if its mark cannot be a thousands mark."""
    parts = [part.strip("<> ") for _, cells in lines for cell in cells if "," in cell for part in cell.split(";")]
    commas = [part for part in parts if "," in part and NUMBER.fullmatch(part.replace(",", "."))]
    if not commas:
        return "."
    return "" if all(re.fullmatch(GROUPED % ",", part) for part in commas) else ","


def _workbook(data: bytes, origin: str) -> list[Sheet]:
    import python_calamine

    try:
        if data.startswith(_ZIP):
            _check_size(data, origin)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # Rust's panics are no Exception
        raise InputError(f"{origin} cannot be read as a workbook ({error}). Save it again, as .xlsx or CSV.") from None
    sheets = []
    for name, grid in grids.items():
        lines = [(i, own) for i, cells in enumerate(grid, 1) if any(own := [*map(_as_text, cells)])]
        sheets.append(Sheet(f"{origin}, sheet {name}" if len(grids) > 1 else origin, lines))
    return sheets


def _check_size(data: bytes, origin: str) -> None:
    """A sheet is read as a whole rectangle, so one far cell can cost more than all the others."""
    archive, cells = zipfile.ZipFile(io.BytesIO(data)), 0
    if not any(name.startswith("xl/") and name.endswith("workbook.xml") for name in archive.namelist()):
        raise InputError(f"{origin} is no Excel workbook. Save it as .xlsx or CSV.")
    remedy = "Copy the measurements into a workbook of their own."
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"{origin} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB. {remedy}")
    for name in (name for name in archive.namelist() if name.endswith(".xml")):
        places = _FILLED_CELL.findall(archive.read(name))
        last = max({column for column, _ in places}, key=lambda column: (len(column), column), default=b"")
        columns = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last)))
        cells += columns * max((int(row) for row in {row for _, row in places}), default=0)
        if cells > MAX_CELLS:
            raise InputError(f"The sheets of {origin} span more than the limit of {MAX_CELLS:,} cells. {remedy}")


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
    return _trimmed(str(cell).replace("\xa0", " "))
