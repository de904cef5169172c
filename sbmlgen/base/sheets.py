"""The cells of a text table or of a workbook's sheets, as text."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import FilePath, as_path, decode, read_bytes
from sbmlgen.base.values import DECIMAL
from sbmlgen.base.workbooks import OLD_WORKBOOK, ZIP, read_workbook

MAX_TABLE_BYTES = 32 * 2**20
NUMBER = re.compile(rf"[-+]?(?:{DECIMAL}(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE | re.ASCII)
GROUPED = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+"
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+(?:[\t;,]|$)(?=.*\d))")  # but no error of a spreadsheet
_LINES_TO_JUDGE = 2000
Line = tuple[int, list[str]]  # its number, from 1, and its cells


@dataclass(frozen=True)
class Sheet:
    origin: str
    lines: Sequence[Line]  # those that hold anything
    decimal_mark: str = "."  # empty if the table leaves it in doubt
    name: str = ""  # in a workbook
    separator: str = ""  # in a text


def read_sheets(path: FilePath, *, fill_merged: bool = False) -> list[Sheet]:
    """Those that hold anything. A text file has one. With `fill_merged`, a merged cell is in each of its places."""
    data = read_bytes(as_path(path), MAX_TABLE_BYTES)
    if data.startswith((ZIP, OLD_WORKBOOK)):
        sheets = _sheets_of_a_workbook(data, str(path), fill_merged)
    else:
        sheets = [_with_a_header_for_row_names(text_sheet(decode(data, str(path)), str(path)))]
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
    return Sheet(origin, filled, decimal_mark_of(filled), separator=separator)


def _with_a_header_for_row_names(sheet: Sheet) -> Sheet:
    """R writes none, so its header is one cell short. Split decimal commas look alike, but only with commas."""
    if len(sheet.lines) < 3 or sheet.separator == ",":
        return sheet
    (line, header), *body = sheet.lines
    if any(len(cells) != len(header) + 1 for _, cells in body) or not any(cells[-1] for _, cells in body):
        return sheet
    names, stems = [cells[0] for _, cells in body], {re.sub(r"[\d.,]", "", cell) for cell in header}
    are_labels = len(stems) == 1 and len(set(names)) == len(names) and not any(map(NUMBER.fullmatch, names))
    if not are_labels and names != [str(n) for n in range(1, len(names) + 1)]:
        return sheet
    notice(f"{sheet.origin}: the header is one cell short, so the first column is taken for the names of the rows.")
    return replace(sheet, lines=[(line, ["", *header]), *body])


def _trimmed(cell: str) -> str:
    return cell.replace("\n", " ").strip(" \t\x1a")


def decimal_mark_of(lines: Sequence[Line]) -> str:
    """1,234 could be a thousand or one. Another cell settles it, if its mark cannot be a thousands mark."""
    parts = [part.strip("<> ") for _, cells in lines for cell in cells if "," in cell for part in cell.split(";")]
    commas = [part for part in parts if "," in part and NUMBER.fullmatch(part.replace(",", "."))]
    if not commas:
        return "."
    return "" if all(re.fullmatch(GROUPED % ",", part) for part in commas) else ","


def _sheets_of_a_workbook(data: bytes, origin: str, fill_merged: bool) -> list[Sheet]:
    grids, sheets = read_workbook(data, origin, fill_merged), []
    for name, grid in grids.items():
        lines = [(i, own) for i, cells in enumerate(grid, 1) if any(own := [*map(_trimmed, cells)])]
        sheets.append(Sheet(f"{origin}, sheet {name}" if len(grids) > 1 else origin, lines, name=name))
    return sheets
