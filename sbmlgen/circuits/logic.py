"""Combinational logic as its source gave it: the reference against which a culture is judged."""

import graphlib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from sbmlgen.base.errors import InputError

MAX_OPERATIONS = 50_000

# How many operands each operation takes; None is one or more. mux(s, a, b) is b if s, else a.
ARITY = {"0": 0, "1": 0, "buf": 1, "not": 1, "mux": 3, **dict.fromkeys(("and", "or", "xor", "nand", "nor", "xnor"))}


@dataclass(frozen=True)
class Operation:
    kind: str
    operands: tuple[str, ...]
    line: int


@dataclass
class Logic:
    """Names that start with "$" are the source's unnamed intermediate values."""

    origin: str
    inputs: list[str] = field(default_factory=list)
    outputs: dict[str, int] = field(default_factory=dict)  # with the line that declares each
    definitions: dict[str, Operation] = field(default_factory=dict)
    ports: dict[str, list[str]] = field(default_factory=dict)  # each Verilog input's bits, least significant first

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.origin}, line {line}: {problem}")

    def define(self, name: str | None, kind: str, operands: Iterable[str], line: int) -> str:
        name, operation = name or f"${len(self.definitions)}", Operation(kind, tuple(operands), line)
        if name in self.definitions:
            raise self.error(
                line, f"{name.lstrip('$')!r} is already set on line {self.definitions[name].line}. Set it once."
            )
        if len(operation.operands) != (ARITY[kind] if ARITY[kind] is not None else max(len(operation.operands), 1)):
            raise self.error(
                line, f"{kind} takes {ARITY[kind] or 'one or more'} operands, not {len(operation.operands)}."
            )
        if len(self.definitions) >= MAX_OPERATIONS:
            raise self.error(line, f"the circuit has more than the limit of {MAX_OPERATIONS:,} operations. Split it.")
        self.definitions[name] = operation
        return name

    def finished(self) -> "Logic":
        """Check the whole, and put the definitions in an order in which they can be evaluated."""
        self.inputs = list(dict.fromkeys(self.inputs))
        known = {*self.inputs, *self.definitions}
        for name in set(self.inputs) & set(self.definitions):
            raise self.error(self.definitions[name].line, f"{name!r} is an input, so it cannot be set. Rename one.")
        uses = [(name, operation.line) for operation in self.definitions.values() for name in operation.operands]
        for name, line in (*uses, *self.outputs.items()):
            if name not in known:
                raise self.error(
                    line, f"{name.lstrip('$')!r} is used but never set. Set it, or declare it as an input."
                )
        if not self.outputs:
            raise InputError(f"{self.origin} has no outputs. Give it at least one.")
        try:
            order = list(
                graphlib.TopologicalSorter({n: d.operands for n, d in self.definitions.items()}).static_order()
            )
        except graphlib.CycleError as error:
            loop = error.args[1]
            path = " → ".join(name for name in loop if not name.startswith("$")) or "through unnamed wires"
            line = min(filter(None, (self.definitions[name].line for name in loop)), default=0)
            raise self.error(
                line, f"the logic has a loop ({path}). Only combinational circuits can be compiled."
            ) from None
        self.definitions = {name: self.definitions[name] for name in order if name in self.definitions}
        return self

    def evaluate(self, bits: Mapping[str, int]) -> dict[str, int]:
        """The value of every signal."""
        values = dict(bits)
        for name, operation in self.definitions.items():
            x, kind = [values[operand] for operand in operation.operands], operation.kind
            if kind in ("0", "1", "mux"):
                values[name] = x[1 + x[0]] if x else int(kind)
            else:
                plain = sum(x) % 2 if kind in ("xor", "xnor") else any(x) if kind in ("or", "nor") else all(x)
                values[name] = int(plain) ^ (kind in ("not", "nand", "nor", "xnor"))
        return values


class Names:
    """Gives each of a source's names a distinct SBML id: `22` becomes `n22`, and `a[0]` becomes `a0`."""

    def __init__(self) -> None:
        self._ids: dict[str, str] = {}
        self._taken: set[str] = set()

    def __call__(self, name: str) -> str:
        if name not in self._ids:
            ascii_only = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
            safe = re.sub(r"\W+", "_", re.sub(r"[\[\]]", "", ascii_only.strip())) or "signal"
            safe = "n" * safe[0].isdigit() + safe
            while safe in self._taken:
                safe += "_"
            self._ids[name] = safe
            self._taken.add(safe)
        return self._ids[name]
