"""A netlist drawn from left to right, a column per layer."""

from collections.abc import Container
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sbmlgen.circuits.netlist import Netlist, Wire
from sbmlgen.modelling.gates import table_name
from sbmlgen.results.plotting import plain

_BOX, _LANE = 1.0, 0.3  # the heights taken by a box, and by a wire that only passes a column
_HALF_WIDTH = 0.2


def _layout(netlist: Netlist) -> list[dict[str, float]]:
    """Per column, the height of each signal in it. A wire gets a lane in every column that it passes."""
    last = max((gate.layer for gate in netlist.gates), default=0)
    needed_until = {wire.signal: gate.layer for gate in netlist.gates for wire in (gate.a, gate.b)}
    needed_until |= {wire.signal: last + 1 for wire in netlist.outputs.values()}
    columns = [_stacked(dict.fromkeys(netlist.inputs, _BOX))]
    for layer in range(1, last + 1):
        before = columns[-1]
        wanted = {name: y for name, y in before.items() if needed_until.get(name, 0) > layer}
        lanes = set(wanted)
        for gate in (gate for gate in netlist.gates if gate.layer == layer):
            wanted[gate.name] = (before[str(gate.a.signal)] + before[str(gate.b.signal)]) / 2
        order = sorted(wanted, key=lambda name: -wanted[name])
        columns.append(_stacked({name: _LANE if name in lanes else _BOX for name in order}))
    order = sorted(netlist.outputs, key=lambda name: -columns[-1].get(str(netlist.outputs[name].signal), 0))
    return [*columns, _stacked(dict.fromkeys(order, _BOX))]


def _stacked(heights: dict[str, float]) -> dict[str, float]:
    sizes = np.array(list(heights.values()))
    return dict(zip(heights, sizes.sum() / 2 - np.cumsum(sizes) + sizes / 2, strict=True))


def draw_circuit(netlist: Netlist, failing: Container[str | None]) -> Figure:
    columns = _layout(netlist)
    reach = max(abs(y) for column in columns for y in column.values()) + 0.5
    figure = Figure(figsize=(min(1.3 * len(columns), 24), min(1.1 * reach + 0.2, 24)))
    axes = figure.subplots()
    axes.set(xlim=(-0.4, len(columns) - 0.6), ylim=(-reach, reach))
    axes.set_axis_off()
    made_in = dict.fromkeys(netlist.inputs, 0) | {gate.name: gate.layer for gate in netlist.gates}

    def connect(wire: Wire, x: int, y: float) -> None:
        if wire.signal is not None:
            along, y0 = np.linspace(0, 1, 30), columns[x - 1][wire.signal]
            xs = [x - 1, *(x - 1 + _HALF_WIDTH + (1 - 2 * _HALF_WIDTH) * along), x]
            ys = [y0, *(y0 + (y - y0) * along**2 * (3 - 2 * along)), y]
            axes.plot(xs, ys, color="0.4", lw=0.9, ls="--" if wire.inverted else "-")

    for x, column in enumerate(columns[:-1]):
        for name in (name for name in column if made_in[name] < x):
            connect(Wire(name), x, column[name])
    for name in netlist.inputs:
        _box(axes, 0, columns[0][name], name, "white")
    for gate in netlist.gates:
        y = columns[gate.layer][gate.name]
        for wire, offset in zip(
            sorted((gate.a, gate.b), key=lambda w: columns[gate.layer - 1][str(w.signal)]), (-0.15, 0.15), strict=True
        ):
            connect(wire, gate.layer, y + offset)
        kind = "NOT " * gate.out.inverted + table_name(gate.table).upper()
        _box(axes, gate.layer, y, f"{kind}\n{gate.name}", "#f6c9a8" if gate.name in failing else "#d6e9f5")
    for name, wire in netlist.outputs.items():
        connect(wire, len(columns) - 1, columns[-1][name])
        _box(axes, len(columns) - 1, columns[-1][name], name if wire.signal else f"{name} = {wire.inverted}", "white")
    return figure


def _box(axes: Any, x: int, y: float, text: str, colour: str) -> None:
    frame = {"boxstyle": "round,pad=0.35", "facecolor": colour, "edgecolor": "0.3"}
    axes.text(x, y, plain(text), ha="center", va="center", bbox=frame, fontsize=8)
