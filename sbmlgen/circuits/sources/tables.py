"""Truth tables: input columns first, then outputs. SymPy minimises them."""

import csv
import itertools
import math
import re
from typing import Any

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.circuits.logic import Logic, Names

MAX_INPUTS = 8
_MAX_LINES = 5_000
_EITHER = -1
_WORDS = {
    **dict.fromkeys(("false", "f", "no", "falsch", "faux", "falso"), 0),
    **dict.fromkeys(("true", "t", "yes", "wahr", "vrai", "verdadero", "vero"), 1),
    **dict.fromkeys(("x", "-", "*", "?"), _EITHER),
}

Row = tuple[int, list[int]]  # line, values


def _bit(cell: str) -> int | None:
    number = re.fullmatch(r"'?\+?0*([01])(?:[.,]0*)?(?:e[-+]?0+)?", cell.lower())
    return int(number[1]) if number else _WORDS.get(cell.lower())


def _records(lines: list[str], separator: str) -> list[tuple[int, list[str]]]:
    split = (
        line.split() if separator == " " else next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        for line in lines
    )
    cleaned = ((i, [cell.strip().strip("|") for cell in cells]) for i, cells in enumerate(split, 1))
    return [(i, cells) for i, cells in cleaned if any(cells) and not cells[0].startswith("#")]


def _is_remark(cell: str) -> bool:
    return _bit(cell) is None and not cell[:1].isdigit()


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    # A header such as x,t,f would read as values too, but has no digit and no whole word.
    return (
        len(filled) > 1
        and 2 * sum(_bit(cell) is not None for cell in filled) > len(filled)
        and not (
            all(len(cell) == 1 and cell.isalpha() for cell in filled)
            and len(set(filled)) == len(filled)
            and "x" in filled
        )
    )


def _parse(text: str, logic: Logic) -> tuple[list[str], list[Row]]:
    lines = text.replace("\xa0", " ").rstrip("\x1a").split("\n")
    if len(lines) > _MAX_LINES or max(map(len, lines)) > 10_000:
        raise InputError(f"{logic.origin} is too large for a truth table of at most {MAX_INPUTS} inputs. Use Verilog.")
    records = max(
        (_records(lines, separator) for separator in "\t;,| "),
        key=lambda found: sum(_is_data(cells) for _, cells in found),
    )
    first = next((i for i, (_, cells) in enumerate(records) if _is_data(cells)), 0)
    if first == 0:
        raise InputError(f"{logic.origin} needs a header line of names, then rows of 0 and 1, with the inputs first.")
    header_line, header = records[first - 1]
    kept = [i for i, name in enumerate(header) if name]
    if remarks := [i for i in kept if all(i >= len(cells) or _is_remark(cells[i]) for _, cells in records[first:])]:
        notice(f"{logic.origin}: left out {abridge(repr(header[i]) for i in remarks)}, with no bits in it.")
        kept = [i for i in kept if i not in remarks]
    names = [header[i] for i in kept]
    if len(names) < 2:
        raise logic.error(header_line, "a truth table needs an input column and an output column.")
    if len(set(names)) < len(names):
        raise logic.error(header_line, "two columns have the same name. Rename one.")
    rows = []
    for line, cells in records[first:]:
        if any(cells[len(header) :]):
            raise logic.error(line, "the row has more cells than the header has names. Name every column.")
        cells += [""] * (len(header) - len(cells))
        for i in kept:
            if _bit(cells[i]) is None:
                raise logic.error(line, f"{cells[i]!r} under {header[i]!r} is not 0, 1 or x (for either).")
        rows.append((line, [_bit(cells[i]) or 0 for i in kept]))
    return names, rows


def _combinations(bits: list[int]) -> list[tuple[int, ...]]:
    return list(itertools.product(*((0, 1) if bit == _EITHER else (bit,) for bit in bits)))


def _split(names: list[str], rows: list[Row], logic: Logic) -> tuple[int, dict[tuple[int, ...], list[int]]]:
    """The inputs are the leading columns in which the rows list every combination exactly once."""
    for count in range(1, min(len(names), MAX_INPUTS + 1)):
        if sum(2 ** bits[:count].count(_EITHER) for _, bits in rows) == 2**count:
            table = {key: bits[count:] for _, bits in rows for key in _combinations(bits[:count])}
            if len(table) == 2**count:
                return count, table
    if len(rows) > 2**MAX_INPUTS:
        raise InputError(f"{logic.origin} has more than the limit of {MAX_INPUTS} inputs. Use expressions or Verilog.")
    count = min(max(round(math.log2(len(rows))), 1), len(names) - 1, MAX_INPUTS)  # the likeliest number of inputs
    seen: dict[tuple[int, ...], int] = {}
    for line, bits in rows:
        for key in _combinations(bits[:count]):
            if seen.setdefault(key, line) != line:
                raise logic.error(
                    line,
                    f"the inputs {', '.join(names[:count])} repeat those of line {seen[key]}. List each once, "
                    "with a row for every combination of the inputs.",
                )
    missing = next(key for key in itertools.product((0, 1), repeat=count) if key not in seen)
    wanted = ", ".join(f"{name}={bit}" for name, bit in zip(names, missing, strict=False))
    raise logic.error(
        rows[-1][0], f"the table ends with no row for {wanted}. Add it, with x for an output that may be either."
    )


def read_truth_table(text: str, origin: str) -> Logic:
    import sympy
    from sympy.logic.boolalg import ANFform, POSform, SOPform

    logic = Logic(origin)
    headings, rows = _parse(text, logic)
    count, table = _split(headings, rows, logic)
    names, line = list(map(Names(), headings)), rows[0][0]
    logic.inputs, variables = names[:count], [sympy.Symbol(name) for name in names[:count]]

    def define(node: Any) -> str:
        if node.is_Symbol:
            return str(node.name)
        kind = type(node).__name__.lower() if node.args else str(int(bool(node)))
        return logic.define(None, kind, [define(arg) for arg in sorted(node.args, key=sympy.default_sort_key)], line)

    for column, name in enumerate(names[count:]):
        ones, either = ([list(key) for key, outputs in table.items() if outputs[column] == bit] for bit in (1, _EITHER))
        forms = [
            SOPform(variables, ones, either),
            POSform(variables, ones, either),
            ANFform(variables, [int(table[key][column] == 1) for key in sorted(table)]),  # far smaller for parities
        ]
        smallest = min(
            forms, key=lambda form: sum(max(len(node.args) - 1, 0) for node in sympy.preorder_traversal(form))
        )
        logic.outputs[logic.define(name, "buf", [define(smallest)], line)] = line
    return logic.finished()
