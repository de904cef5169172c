"""Read logic from an expression, a truth table, an ISCAS netlist or Verilog."""

import os
import re
from pathlib import Path

from sbmlgen.base.errors import InputError
from sbmlgen.base.files import FilePath, read_text
from sbmlgen.circuits.logic import Logic
from sbmlgen.circuits.sources.bench import read_bench
from sbmlgen.circuits.sources.expressions import read_expressions
from sbmlgen.circuits.sources.tables import read_truth_table
from sbmlgen.circuits.sources.verilog import read_verilog

MAX_SOURCE_BYTES = 8 * 2**20
_READERS = {
    ".csv": read_truth_table,
    ".tsv": read_truth_table,
    ".bench": read_bench,
    ".v": read_verilog,
    ".sv": read_verilog,
}


def read_logic(source: FilePath | Logic) -> Logic:
    """A file is read by its suffix; any other suffix, and any text that is no path, holds expressions."""
    if isinstance(source, Logic):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A circuit's source is an expression or a path, not {type(source).__name__}.")
    if isinstance(source, str) and not os.path.isfile(source) and not re.search(r"\.\w+$|^[^=]*[/\\]|^\w+$", source):  # noqa: PTH113
        return read_expressions(source, "the expression")
    reader = _READERS.get(Path(str(source).lower().removesuffix(".gz")).suffix, read_expressions)
    return reader(read_text(source, MAX_SOURCE_BYTES), str(source))
