"""Logic mapped to two-input gates. An inverter is a swap of rails, and costs nothing."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sbmlgen.base.errors import unknown_name
from sbmlgen.circuits.logic import Logic
from sbmlgen.modelling.gates import TABLES, Rails, Table, rails

GATE_SETS = ("any", "nand")


class Wire(NamedTuple):
    """A signal or its inverse. With no signal, it is the constant `inverted`."""

    signal: str | None
    inverted: int = 0

    def __invert__(self) -> "Wire":
        return Wire(self.signal, 1 - self.inverted)

    @property
    def rails(self) -> Rails:
        """The species that stand for its values 0 and 1."""
        both = rails(str(self.signal))
        return both[self.inverted], both[1 - self.inverted]

    def value(self, values: Mapping[str, int]) -> int:
        return (0 if self.signal is None else values[self.signal]) ^ self.inverted


@dataclass(frozen=True)
class Gate:
    table: Table
    a: Wire
    b: Wire
    out: Wire
    layer: int

    @property
    def name(self) -> str:
        return str(self.out.signal)


@dataclass(frozen=True)
class Netlist:
    inputs: list[str]
    gates: list[Gate]  # by layer
    outputs: dict[str, Wire]

    def evaluate(self, bits: Mapping[str, int]) -> dict[str, int]:
        values = dict(bits)
        for gate in self.gates:
            values[gate.name] = gate.table[2 * gate.a.value(values) + gate.b.value(values)] ^ gate.out.inverted
        return values | {name: wire.value(values) for name, wire in self.outputs.items()}

    def feeding(self, outputs: list[str]) -> list[Gate]:
        """The gates on which `outputs` depend."""
        needed = {self.outputs[name].signal for name in outputs}
        for gate in reversed(self.gates):
            if gate.name in needed:
                needed |= {gate.a.signal, gate.b.signal}
        return [gate for gate in self.gates if gate.name in needed]


def map_to_gates(logic: Logic, gate_set: str) -> Netlist:
    if gate_set not in GATE_SETS:
        raise unknown_name("gate set", gate_set, GATE_SETS)
    mapper = _Mapper(gate_set == "nand")
    wires = {name: Wire(name) for name in logic.inputs}
    for name, operation in logic.definitions.items():
        wires[name] = mapper.operation(operation.kind, [wires[operand] for operand in operation.operands])
    unnamed = Netlist(logic.inputs, mapper.gates, {name: wires[name] for name in logic.outputs})
    gates = sorted(unnamed.feeding(list(logic.outputs)), key=lambda gate: gate.layer)

    # A gate takes the first name that it drives, outputs first, and writes its rails as that name reads them.
    naming: dict[str | None, Wire] = {}
    for name in (*logic.outputs, *logic.definitions):
        if not name.startswith("$") and str(wires[name].signal).startswith("$"):
            naming.setdefault(wires[name].signal, Wire(name, wires[name].inverted))
    for number, gate in enumerate((gate for gate in gates if gate.name not in naming), 1):
        name = f"g{number}"
        while name in wires:
            name += "_"
        naming[gate.name] = Wire(name)

    def named(wire: Wire) -> Wire:
        return (
            Wire(naming[wire.signal].signal, wire.inverted ^ naming[wire.signal].inverted)
            if wire.signal in naming
            else wire
        )

    gates = [Gate(gate.table, named(gate.a), named(gate.b), named(gate.out), gate.layer) for gate in gates]
    return Netlist(logic.inputs, gates, {name: named(wire) for name, wire in unnamed.outputs.items()})


class _Mapper:
    def __init__(self, nand_only: bool) -> None:
        self._nand_only = nand_only
        self.gates: list[Gate] = []
        self._made: dict[tuple[str, frozenset[Wire]], Wire] = {}
        self._layers: dict[str | None, int] = {}

    def operation(self, kind: str, operands: list[Wire]) -> Wire:
        if not operands:
            return Wire(None, int(kind))
        if kind == "mux":
            select, low, high = operands
            return self._gate("nand", self._gate("nand", ~select, low), self._gate("nand", select, high))
        if len(operands) == 1:
            return ~operands[0] if kind in ("not", "nand", "nor", "xnor") else operands[0]
        plain = {"nand": "and", "nor": "or", "xnor": "xor"}.get(kind, kind)
        while len(operands) > 2:  # a balanced tree needs the fewest layers
            operands = [self.operation(plain, operands[i : i + 2]) for i in range(0, len(operands), 2)]
        return self._gate(kind, *operands)

    def _gate(self, kind: str, a: Wire, b: Wire) -> Wire:
        table = TABLES[kind]
        if a.signal is None or b.signal is None or a.signal == b.signal:
            signal = a.signal or b.signal
            low, high = (table[2 * a.value({str(signal): x}) + b.value({str(signal): x})] for x in (0, 1))
            return Wire(None if low == high else signal, low)
        if self._nand_only and kind != "nand":
            if kind in ("xor", "xnor"):
                differ = self._gate("nand", self._gate("nand", a, ~b), self._gate("nand", ~a, b))
                return differ if kind == "xor" else ~differ
            wire = self._gate("nand", a, b) if kind == "and" else self._gate("nand", ~a, ~b)
            return wire if kind == "or" else ~wire
        key = (kind, frozenset((a, b)))
        if key not in self._made:
            out = self._made[key] = Wire(f"${len(self.gates)}")
            self._layers[out.signal] = 1 + max(self._layers.get(wire.signal, 0) for wire in (a, b))
            self.gates.append(Gate(table, a, b, out, self._layers[out.signal]))
        return self._made[key]
