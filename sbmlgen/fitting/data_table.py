"""Read a plain table of measurements: a time, a column for each species or formula, replicates and conditions."""

import dataclasses
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sbmlgen.base.errors import InputError, SbmlgenError, abridge
from sbmlgen.base.feedback import notice, notices_to
from sbmlgen.base.quantities import clock_in_seconds, has_unit, in_time_unit, split_unit
from sbmlgen.base.rows import Row, TextTable, read_rows, table_in
from sbmlgen.base.sheets import read_sheets
from sbmlgen.base.unit_grammar import read_unit
from sbmlgen.formula.dimensions import Term
from sbmlgen.formula.tree import Formula, symbol, symbols
from sbmlgen.model import Model
from sbmlgen.modelling.options import is_generated, takes_option
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.selection import read_selection
from sbmlgen.sbml.typed_formulas import NAME, read_formula
from sbmlgen.sbml.units import CELLS_PER_OD_ID

_WITH_A_UNIT = re.compile(r"(.*[\w\])])\s*\[([^\[\]]+)\]|(.*[\w\]])\s*\(((?:[^()]|\([^()]*\))+)\)")
_REPLICATE = ("replicate", "replicates", "replicateid", "rep", "run", "well")
_CONDITION = ("condition", "conditions")
_TIME = re.compile(r"(?i:time)(?:[_ ](?P<unit>\w+))?|t")
_START = re.compile(r"(\w+)\s*\(0\)")
Condition = tuple[tuple[str, str], ...]  # the changes to the model


@dataclass(frozen=True)
class Column:
    """A measured one. Its `formula` gives the model's value in the column's unit."""

    header: str
    name: str
    formula: Formula
    kind: str  # shared by the species that are given in one unit, and empty for a formula


@dataclass(frozen=True)
class Reading:
    column: Column
    time: float
    value: float
    mark: str  # "<" or ">" if the value is only a limit
    replicate: str
    condition: Condition
    row: Row


@dataclass(frozen=True)
class Data:
    origin: str
    columns: Sequence[Column]
    readings: Sequence[Reading]
    time_unit: str  # the table's, if the model has none


def read_data_table(data: Any) -> TextTable:
    """From a path or a pandas frame."""
    if hasattr(data, "to_csv"):
        named_index = any(name is not None for name in data.index.names)
        # With the rows' numbers in front, no row is taken for a comment.
        return read_rows(data.reset_index(drop=not named_index).to_csv(), "the data")
    first, *others = read_sheets(data)
    if others:
        notice(f"Of the sheets, only the first is read: {first.origin}.")
    return table_in(first)


def read_data(table: TextTable, model: Model) -> Data:
    document, origin, table = model.document, table.origin, _with_units_in_the_header(table)
    headers = {header: _name_and_unit(header, document) for header in table.columns}
    times = [h for h, (name, _) in headers.items() if _TIME.fullmatch(name) and name not in document.quantities]
    if len(times) != 1:
        raise InputError(f"{origin} must have one time column, with a header such as time or time [min].")
    name, time_unit = headers.pop(times[0])
    time_unit = time_unit or (_TIME.fullmatch(name) or {"unit": ""})["unit"] or ""
    replicates, labels = (
        [h for h in headers if h.lower() in words and h not in document.quantities]
        for words in (_REPLICATE, _CONDITION)
    )
    headers = {header: parts for header, parts in headers.items() if header not in (*replicates, *labels)}
    settings = {h: (key, unit) for h, (name, unit) in headers.items() if (key := _setting(name, model))}
    for key in (key for key, unit in settings.values() if not unit and _amount_is_no_concentration(key, document)):
        notice(f"{key}(0) is read as an amount. If it is a concentration, give its unit or multiply it by the volume.")
    measured = [header for header in headers if header not in settings]
    if remarks := [h for h in measured if not any(re.match(r"[<>≤≥'\s]*[-+−.,]*\d|=", row[h]) for row in table.rows)]:
        notice(f"{origin}: left out {abridge(map(repr, remarks))}, with no numbers in it.")
    columns = [_column(header, *headers[header], model, origin) for header in measured if header not in remarks]
    readings, scale = [], _time_scale(time_unit, document, origin)
    for row, replicate in zip(table.rows, _replicate_names(table, replicates), strict=True):
        condition = _condition(row, labels, settings)
        for column in (column for column in columns if row.has(column.header)):
            if (time := float(f"{row.number(times[0], finite=False) * scale:.13g}")) < 0:
                raise row.error("the time is negative, but the model starts at 0. Correct it, or remove the row.")
            readings.append(Reading(column, time, *_value(row, column.header), replicate, condition, row))
    if not readings:
        raise InputError(f"{origin} has no measurements. Give it a column for each species, as in: time,A,B")
    for column in (column for column in columns if "%" in column.header):
        if all(abs(r.value) <= 1 and "%" not in r.row[column.header] for r in readings if r.column is column):
            notice(f"All of {column.header} is at most 1%. If it holds fractions, take the % out of its header.")
    _check_labels(table, labels, settings)
    _mention_doubtful_conditions(readings, [*labels, *settings])
    return Data(origin, columns, readings, time_unit * (document.seconds is None))


def _replicate_names(table: TextTable, headers: Sequence[str]) -> list[str]:
    """Of several such columns, the one with the fewest names tells the cultures apart, and the others their samples."""
    names = {header: [row[header] for row in table.rows] for header in headers}
    for own, i in itertools.product(names.values(), range(1, len(table.rows))):
        own[i] = own[i] or own[i - 1]
    if not (header := min((h for h in headers if len({*names[h]}) > 1), key=lambda h: len({*names[h]}), default="")):
        return names[headers[0]] if headers else [""] * len(table.rows)
    if len(headers) > 1:
        notice(f"The column {header} is taken to name the replicates.")
    if not all(row[header] for row in table.rows):
        notice(f"A row with no {header} is taken to have that of the row above it.")
    return names[header]


def _with_units_in_the_header(table: TextTable) -> TextTable:
    """They may also stand in a row of their own below it, or in every cell of the time column."""
    rows, units = list(table.rows), {}
    if rows and all(read_unit(cell.strip("[]()")) or cell in ("", "-", "%") for cell in rows[0].cells.values()):
        units = {header: cell.strip("[]()-") for header, cell in rows.pop(0).cells.items()}
    for header in filter(_TIME.fullmatch, table.columns):
        clocks = ((row, clock_in_seconds(row[header])) for row in rows)
        rows = [
            row if s is None else dataclasses.replace(row, cells={**row.cells, header: f"{s / 3600!r} h"})
            for row, s in clocks
        ]
        if any(has_unit(row[header]) for row in rows) and not units.get(header):
            units[header] = unit = next(unit for row in rows if (unit := split_unit(row[header])[1]))
            rows = [dataclasses.replace(row, cells={**row.cells, header: _time_in(unit, row, header)}) for row in rows]
    names = {header: f"{header} [{units[header]}]" if units.get(header) else header for header in table.columns}
    rows = [dataclasses.replace(row, cells={names[key]: cell for key, cell in row.cells.items()}) for row in rows]
    return TextTable(table.origin, list(names.values()), rows)


def _time_in(unit: str, row: Row, header: str) -> str:
    if not has_unit(row[header]) and row.number(header, finite=False) not in (0, math.inf):
        raise row.error(f"the time {row[header]} has no unit, but others have. Give all times one.")
    try:
        time = in_time_unit("the time", row[header].lower(), in_time_unit("the time", f"1 {unit.lower()}", 1.0))
    except InputError as error:
        raise row.error(str(error)) from None
    return str(time).replace(".", row.decimal_mark or ".")


def _name_and_unit(header: str, document: Document) -> tuple[str, str]:
    found = _WITH_A_UNIT.fullmatch(header)
    if not found or found[4] and (found[4] in document.quantities or read_unit(found[4]) is None):
        return header, ""
    return (found[1] or found[3]).strip(), (found[2] or found[4]).strip()


def _time_scale(unit: str, document: Document, origin: str) -> float:
    if not unit:
        if document.time_unit:
            notice(f"{origin} gives no unit of time, so it is taken as the model's: {document.time_unit}.")
        return 1.0
    scale = float(in_time_unit(f"The time in {origin}", f"1 {unit.lower()}", document.seconds or 1.0))
    if document.seconds is None:
        notice(f"The model's time has no unit, so it is taken as the table's: all its rates are per {unit}.")
    return scale if document.seconds else 1.0


def _setting(name: str, model: Model) -> str:
    """The key that a column sets, or "" if it is measured."""
    network = model.document.network
    if (start := _START.fullmatch(name)) and start[1] in network.variables:
        return start[1]
    is_option = name not in model.document.quantities and takes_option(model, name)
    return name * (name in network.constants or is_option)


def _condition(row: Row, labels: Sequence[str], settings: Mapping[str, tuple[str, str]]) -> Condition:
    changes = {}
    for header, (key, unit) in settings.items():
        if row.has(header):
            value = row.as_number(row[header])
            changes[key] = row[header] if value is None else f"{value:.15g}{f' {unit}' * bool(unit)}"
    for text in (row[header] for header in labels if "=" in row[header]):
        before, *parts = re.split(r"(?:^|[\s;,&]+)([A-Za-z_][\w.]*)\s*=\s*", text)
        if before or not parts:
            raise row.error(f"cannot read the condition {text!r}. Write it like A=100 B=50.")
        for key, text in zip(parts[::2], parts[1::2], strict=True):
            if key in changes:
                raise row.error(f"{key} is set twice. Keep one value.")
            changes[key] = text
    return tuple(sorted(changes.items()))


def _check_labels(table: TextTable, labels: Sequence[str], settings: Mapping[str, tuple[str, str]]) -> None:
    """Conditions of different names must not be fitted as one without a word."""
    named: dict[object, str] = {}
    for row in table.rows:
        label = " ".join(row[header] for header in labels if "=" not in row[header])
        if (other := named.setdefault(_condition(row, labels, settings), label)) != label:
            raise row.error(
                f"nothing says how the condition {label!r} differs from {other!r}. Write its changes in its place, as "
                "in A=100 B=50, or add a column such as A(0). If it does not differ, call the column replicate."
            )


def _mention_doubtful_conditions(readings: Sequence[Reading], headers: Sequence[str]) -> None:
    """A value may be meant for the rows below it too, or as a change during one experiment."""
    if gaps := abridge(header for header in headers if len({r.row.has(header) for r in readings}) > 1):
        notice(f"The rows with no {gaps} have the model's own value. If they belong to a row above, fill it in.")
    times: dict[Condition, list[float]] = {}
    for reading in readings:
        times.setdefault(reading.condition, []).append(reading.time)
    if max(map(min, times.values())) > min(map(max, times.values())):
        notice(
            "The conditions are fitted as separate experiments, and each starts at t = 0 with its values. For a value "
            "that changes during one experiment, give the model an event instead."
        )


def _value(row: Row, header: str) -> tuple[float, str]:
    mark, text = re.fullmatch(r"(?:([<>≤≥])=?)?(.*)", row[header], re.DOTALL).groups("")  # type: ignore[union-attr]
    if text.startswith("="):
        raise row.error(f"{header} is a formula with no stored result. Open the workbook, and save it again.")
    if (value := row.as_number(text.removesuffix("%"))) is None or not math.isfinite(value):
        raise row.error(
            f"{header} is {row[header][:40]!r}, which is no number. Leave it empty if it was not measured, or write a "
            "limit such as <10 or >300."
        )
    value /= 100 if text.endswith("%") and "%" not in header else 1
    return value, {"≤": "<", "≥": ">"}.get(mark, mark)


def _column(header: str, name: str, unit: str, model: Model, origin: str) -> Column:
    document = model.document
    text = re.sub(r"\[\s*(\w+)\s*\]|(\w+)\.OD\b", r"\1\2", name) if unit and unit != "%" else name
    if (
        text not in document.quantities
        and len(alike := [q for q in document.quantities if q.lower() == text.lower()]) == 1
    ):
        text = alike[0]
    by_display_name = {shown: key for key, shown in document.names.items()}
    text = text if text in document.quantities else by_display_name.get(text, text)
    is_plain = re.fullmatch(r"[\w.\[\]]+|\w+\s*=(?!=).*", text)
    try:
        (output,) = read_selection([text if is_plain else f"column={text}"], document.units)
        formula = _in_unit(output.formula, re.sub(r"^\w+\s*=(?!=)", "", text), unit, model) if unit else output.formula
    except SbmlgenError as error:
        raise InputError(f"{origin}, column {header!r}: {error} Each header is a species or a formula.") from None
    if not unit and _amount_is_no_concentration(text, document):
        notice(f"The column {text} is read as an amount. If it holds concentrations, call it [{text}].")
    if text in document.network.species and text not in (*document.network.moving, *document.network.rules):
        notice(f"{text} never changes in the model, but is read as a measurement. To set it, call it {text}(0).")
    kind = f"{output.kind} in {unit}" * (output.element in document.network.species)
    return Column(header, output.name if is_plain else name, formula, kind)


def _amount_is_no_concentration(name: str, document: Document) -> bool:
    network = document.network
    return name in network.by_concentration and network.constants.get(network.compartments[name]) != 1


def _in_unit(formula: Formula, text: str, unit: str, model: Model) -> Formula:
    """The unit is that of each amount that the `text` of the formula names."""
    document, given = model.document, read_unit(unit)
    if unit == "%":
        return formula * 100
    if given is None:
        raise InputError(f"{unit!r} is no known unit. Use one such as cells/mL, OD or nM, or leave it out.")
    if not any(given.dimension) and given.number == 1 and not document.network.units:
        return formula
    if (given.volume or given.od) and is_generated(model) and not document.units.is_a_culture:
        raise InputError("it is per volume, so the culture needs one. Also set volume, as in volume=1mL.")
    network, terms, converted = document.network, {}, False
    for name in (name for name in NAME.findall(text) if name in document.quantities):
        quantity = document.quantities[name]
        own, is_an_amount = quantity.formula, name in network.species or quantity.unit == "item"
        if is_an_amount or name == text.strip():
            with notices_to(lambda only_a_conversion: None):
                own, converted = own / document.units.value_of(name, f"1 {unit}"), True
        elif not set(network.species).isdisjoint(symbols(own)):
            raise InputError(f"the unit of {name} is not known. Write it as a formula of species, or give no unit.")
        if is_an_amount and (given.volume or given.od):  # these may differ between conditions, or be fitted
            place = network.compartments.get(name, next(iter(network.compartments.values())))
            own = own * network.start_values.get(place, 1.0) / network.size_of(place)
            own = own * network.start_values[CELLS_PER_OD_ID] / symbol(CELLS_PER_OD_ID) if given.od else own
        terms[name] = Term.without_unit(own)
    if not converted:
        raise InputError(f"it reads no species that {unit} could be the unit of. Leave the unit out.")
    term = read_formula(text, terms, "the formula:", _no_typed_value, network.start_values)
    assert term
    return term.as_number


def _no_typed_value(text: str) -> Term:
    raise InputError(f"the column has one unit, so {text} cannot have its own. Give a plain number.")
