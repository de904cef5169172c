"""The report of a truth table: the circuit, the results, and each signal over time."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from backends.results.plotting import COLOURS, plain, style, time_label
from sbmlgen.circuits.netlist import Netlist, Wire
from sbmlgen.modelling.gates import rails, table_name
from sbmlgen.reports.page import Page
from sbmlgen.support import FilePath

if TYPE_CHECKING:
    from sbmlgen.circuits.verification import Truth

_MAX_GATES_DRAWN = 150
_MAX_SIGNALS_PLOTTED = 24


def write_truth(truth: "Truth", netlist: Netlist, traces: Mapping[int, pd.DataFrame], path: FilePath) -> None:
    page, source = Page("Truth table in a culture"), truth.provenance
    page.add("pre", truth.name)
    page.verdict("pass" if truth.passed else "fail", truth.summary)
    page.add(
        "p",
        f"{len(netlist.gates)} gates in the {truth.style} style; {source.runs} runs a row on {source.backend} "
        f"{source.backend_version} ({source.method}) to t = {source.t_end:g}, seed {truth.seed}. A signal has a value "
        f"when it holds at least {truth.thresholds.cells:g} cells, over {truth.thresholds.purity:.0%} of them on one rail.",
    )
    with style():
        if len(netlist.gates) + len(netlist.inputs) <= _MAX_GATES_DRAWN:
            failing = {row.first_failing_gate for row in truth.rows}
            caption = "The circuit. Dashed wires swap rails (NOT). An orange gate is the first to fail on some row."
            page.figure(_diagram(netlist, failing), caption)
        else:
            page.add("p", f"The circuit is not drawn, as it has over {_MAX_GATES_DRAWN} inputs and gates.")
        page.table(*truth.table())
        page.add("h2", "Signals over time")
        for index, trace in traces.items():
            row = truth.rows[index]
            inputs = " ".join(f"{name}={bit}" for name, bit in row.inputs.items())
            figure = _signals(netlist, trace, netlist.evaluate(row.inputs), row.first_failing_gate, source.time_unit)
            page.figure(
                figure,
                f"{inputs}: {'pass' if row.passed else 'fail'}. Mean cells on each rail; the title gives the right value.",
            )
    page.write(path)


def _diagram(netlist: Netlist, failing: set[str | None]) -> Figure:
    columns: dict[int, list[str]] = defaultdict(list)
    columns[0] = list(netlist.inputs)
    for gate in netlist.gates:
        columns[gate.layer].append(gate.name)
    columns[max(columns) + 1] = [f"={name}" for name in netlist.outputs]
    height = max(map(len, columns.values()))
    # Odd columns are offset a little, so that a long wire does not run through the boxes between its ends.
    place = {
        name: (x, height - (i + 0.5) * height / len(names) + 0.3 * math.sin(2.1 * x))
        for x, names in columns.items()
        for i, name in enumerate(names)
    }
    figure = Figure(figsize=(min(1.25 * len(columns) + 0.5, 24), min(0.6 * height + 1, 24)))
    axes = figure.subplots()
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(-0.4, height + 0.4))
    axes.set_axis_off()

    def connect(wire: Wire, target: str, offset: float) -> None:
        if wire.signal is not None:
            (x0, y0), (x1, y1), along = place[wire.signal], place[target], np.linspace(0, 1, 30)
            curve = y0 + (y1 + offset - y0) * along**2 * (3 - 2 * along)
            axes.plot(x0 + (x1 - 0.2 - x0) * along, curve, color="0.4", lw=0.9, ls="--" if wire.inverted else "-")

    def box(key: str, text: str, colour: str) -> None:
        frame = {"boxstyle": "round,pad=0.35", "facecolor": colour, "edgecolor": "0.3"}
        axes.text(*place[key], plain(text).center(6), ha="center", va="center", bbox=frame, fontsize=8)

    for name in netlist.inputs:
        box(name, name, "white")
    for gate in netlist.gates:
        connect(gate.a, gate.name, 0.1)
        connect(gate.b, gate.name, -0.1)
        kind = "NOT " * gate.out.inverted + table_name(gate.table).upper()
        box(gate.name, f"{kind.center(6)}\n{gate.name}", "#f6c9a8" if gate.name in failing else "#d6e9f5")
    for name, wire in netlist.outputs.items():
        connect(wire, f"={name}", 0)
        box(f"={name}", name if wire.signal else f"{name} = {wire.inverted}", "white")
    return figure


def _signals(netlist: Netlist, trace: pd.DataFrame, right: Mapping[str, int], culprit: str | None, unit: str) -> Figure:
    everything = list(dict.fromkeys([*netlist.inputs, *(gate.name for gate in netlist.gates), *netlist.outputs]))
    chosen = list(dict.fromkeys([*filter(None, [culprit]), *netlist.outputs, *reversed(everything)]))[
        :_MAX_SIGNALS_PLOTTED
    ]
    shown = [name for name in everything if name in chosen]
    moving = np.flatnonzero(
        trace.diff().abs().sum(axis=1).to_numpy()
    )  # a layered circuit halts long before its horizon
    trace = trace.iloc[: int(1.1 * moving.max(initial=len(trace) // 10)) + 2]
    columns = min(len(shown), 6)
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(1.75 * max(columns, 3) + 1, 1.5 * rows + 0.6))
    for i, name in enumerate(shown):
        axes = figure.add_subplot(rows, columns, i + 1, title=plain(f"{name} = {right[name]}"))
        for bit, rail in enumerate(rails(name)):
            axes.plot(trace.index, trace[rail], color=COLOURS[1 - bit], ls="-" if bit else "--", label=f"rail {bit}")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    figure.supxlabel(time_label(unit), fontsize=9)
    figure.supylabel("cells", fontsize=9)
    return figure
