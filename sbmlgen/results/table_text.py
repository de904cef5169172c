"""Numbers and column names out of a results file, as simulators and spreadsheets really save them."""

import contextlib
import csv
import dataclasses
import io
import json
import re
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import decode, read_bytes
from sbmlgen.results.provenance import FORMAT_VERSION

MAX_TABLE_BYTES = 2**30
MAX_TITLE_LINES = 200
# Before 3.1, pandas rounds the last digit wrongly unless told otherwise.
_EXACT_FLOATS = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
_NUMBER = r"[-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|nan|inf)"


@dataclass(frozen=True)
class RawTable:
    names: list[str]
    numbers: np.ndarray
    method: str | None = None  # known only for our own Parquet files and reports
    texts: Mapping[str, np.ndarray] = field(default_factory=dict)  # the columns that were asked for as they are
    display_names: Mapping[str, str] = field(default_factory=dict)  # by id
    is_report: bool = False  # of a SED-ML experiment


def is_time(name: str) -> bool:
    return (
        re.fullmatch(r"(?:.*\.)?time(?:\s*[(\[].*[)\]])?|\[time\]", name.strip().lstrip("#").strip(), re.IGNORECASE)
        is not None
    )


def read_table(path: Path, *, timeless: bool = False) -> RawTable:
    """If it may be `timeless`, its first line is the header."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(b"PAR1"):
        return _from_parquet(data, path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive. Save the table as CSV.")
    if timeless:
        with contextlib.suppress(ValueError):  # as after a spreadsheet has saved it
            names, *rows = csv.reader(decode(data, str(path)).splitlines())
            numbers = np.array([[float(cell or "nan") for cell in row or [""]] for row in rows])
            return RawTable(names, numbers.reshape(len(rows), len(names)))
    return parse_table(decode(data, str(path)), str(path))


def from_frame(frame: pd.DataFrame, origin: str, method: str | None = None) -> RawTable:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    try:
        return RawTable([str(name) for name in frame.columns], frame.to_numpy(dtype=float), method)
    except (TypeError, ValueError):
        raise InputError(f"{origin} has a column that is not numbers. Keep only run, time and the species.") from None


def _from_parquet(data: bytes, path: Path) -> RawTable:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        table = pq.read_table(pa.BufferReader(data))
        provenance = json.loads((table.schema.metadata or {}).get(b"sbmlgen", "{}"))
    except (pa.ArrowException, OSError, ValueError):
        raise InputError(f"{path} is a damaged Parquet file. Write or copy it again.") from None
    if provenance.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise InputError(f"{path} was written by a later sbmlgen. Upgrade sbmlgen.")
    read = from_frame(table.to_pandas(), str(path), provenance.get("family") or provenance.get("method"))
    return dataclasses.replace(read, display_names=provenance.get("names", {}))


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _find_header(lines: list[str], origin: str, is_known: Callable[[str], bool] | None) -> tuple[int, str, list[str]]:
    """The last line with a time column before the first line of numbers."""
    found = None
    for i, line in enumerate(lines[:MAX_TITLE_LINES]):
        line = line[:1_000_000].replace("\xa0", " ").strip("\n").lstrip("#")
        if found and re.match(rf"""[\s,;|"']*{_NUMBER}["']?\s*(?:[\t,;| ]|$)""", line, re.IGNORECASE):
            break
        for separator in "\t;,| ":
            try:
                names = _cells(line, separator)
            except csv.Error:
                continue
            timed = sum(map(bool, names)) > 1 and any(is_time(name) or name == "t" for name in names)
            if any(map(is_known, names)) if is_known else timed:
                found = i, separator, names
                break
    if found is None:
        raise InputError(f"{origin} has no header line with a time column. Add one, such as: time,A,B")
    return found


def parse_table(
    text: str, origin: str, is_known: Callable[[str], bool] | None = None, as_text: Container[str] = ()
) -> RawTable:
    """The header is the line with a time column, or with a name that `is_known`. `as_text` is in lower case."""
    head = text.split("\n", MAX_TITLE_LINES)
    position, separator, names = _find_header(head[:MAX_TITLE_LINES], origin, is_known)
    if position + 2 < len(head) and not re.search(r"(?<![\w/^])\d", head[position + 1]):
        head[position + 1] = ""  # a row of units
    # Repeats may each bring their header again. It is blanked, so that line numbers stay true.
    body = re.sub(f"(?m)^{re.escape(head[position])}$", "", "\n".join(head[position + 1 :]))
    body = body.replace("\xa0", " ").replace("\u2212", "-").rstrip("\x1a")
    options = {
        "sep": r"\s+" if separator == " " else separator,
        "header": None,
        "comment": "#",
        "skipinitialspace": True,
    }
    try:
        frame = pd.read_csv(
            io.StringIO(body), **options, names=range(len(names) + 1), index_col=False, low_memory=False,
            keep_default_na=False, na_values=[""], **_EXACT_FLOATS, skip_blank_lines=True,
        )  # fmt: skip
    except pd.errors.EmptyDataError:
        frame = pd.DataFrame()
    except pd.errors.ParserError as error:
        raise InputError(
            f"{origin}: a row has more cells than the header ({str(error).strip()[-60:]}). Repair it."
        ) from None
    frame = frame.dropna(how="all")
    if frame.empty:
        raise InputError(f"{origin} has a header but no rows. Save the results again.")
    if frame[len(names)].notna().any():
        raise InputError(
            f"{origin}: rows have more cells than the header. If commas are both the separator and the decimal mark, "
            "save it with semicolons or tabs."
        )
    texts = {name: frame[i].to_numpy() for i, name in enumerate(names) if name.lower() in as_text}
    # An unnamed column is a row index, or a trailing separator.
    kept = [i for i, name in enumerate(names) if name and name not in texts]
    if remarks := [i for i in kept if not _has_a_number(frame[i])]:
        notice(f"{origin}: left out {abridge(repr(names[i]) for i in remarks)}, with no numbers in it.")
        kept = [i for i in kept if i not in remarks]
    if not kept:
        raise InputError(f"{origin} has a header but no numbers. Save the results again.")
    commas = any(frame[i].str.contains(",", regex=False).any() for i in kept if not is_numeric_dtype(frame[i]))
    if commas and (point := re.search(r"\d\.\d{3}(?!\d)", body)):
        line = position + 2 + body.count("\n", 0, point.start())
        raise InputError(
            f"{origin}, line {line}: numbers have both commas and points, so one is a thousands mark. "
            "Save plain numbers such as 1234.5."
        )
    columns = [_numbers(frame[i], names[i], origin, body, position + 2) for i in kept]
    return RawTable([names[i] for i in kept], np.column_stack(columns), texts=texts)


def _has_a_number(column: pd.Series) -> bool:
    filled = column.dropna()
    return len(filled) > 0 and (
        is_numeric_dtype(filled) or filled.astype(str).str.match(r"['\s]*[-+.,]*\d|\s*-?(nan|inf)").any()
    )


def _numbers(column: pd.Series, name: str, origin: str, body: str, first_line: int) -> np.ndarray:
    if column.isna().any():
        raise InputError(
            f"{origin}: column {name!r} has an empty cell in data row "
            f"{column.isna().to_numpy().argmax() + 1}. Is the file cut short?"
        )
    if is_numeric_dtype(column):
        return column.to_numpy(dtype=float)
    cells = column.astype(str).str.strip().str.lstrip("'")
    wrong = ~cells.str.fullmatch(_NUMBER, case=False)
    commas = cells[cells.str.contains(",", regex=False)]
    # 1,234 could be a thousand or one. A column settles it if any of its commas cannot be a thousands mark.
    ambiguous = len(commas) and commas.str.fullmatch(r"-?[1-9]\d{0,2},\d{3}").all()
    if wrong.any() or ambiguous:
        cell = (cells[wrong] if wrong.any() else commas).iloc[0]
        line = first_line + body.count("\n", 0, max(body.find(cell), 0))
        problem = "is not a number" if wrong.any() else "could hold a decimal comma or a thousands mark"
        raise InputError(
            f"{origin}, line {line}: {cell!r} in column {name!r} {problem}. Save plain numbers such as 1234.5."
        )
    return cells.str.replace(",", ".", regex=False).to_numpy(dtype=float)
