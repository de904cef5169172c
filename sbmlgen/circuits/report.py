"""The report of a truth table: the circuit, the results, and each signal over time."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sbmlgen.base.files import FilePath
from sbmlgen.circuits.diagram import draw_circuit
from sbmlgen.circuits.netlist import Netlist
from sbmlgen.circuits.truth_table import TruthTable
from sbmlgen.modelling.gates import rails
from sbmlgen.results.page import Page
from sbmlgen.results.plotting import COLOURS, plain, style, time_label

_MAX_GATES_DRAWN = 150
_MAX_SIGNALS_PLOTTED = 24


def write_truth(truth: TruthTable, path: FilePath) -> None:
    page, source, netlist = Page("Truth table in a culture"), truth.provenance, truth.netlist
    page.add("pre", truth.name)
    page.verdict("pass" if truth.passed else "fail", truth.summary)
    page.add(
        "p",
        f"{len(netlist.gates)} gates in the {truth.style} style; {source.runs} runs a row on {source.backend} "
        f"{source.backend_version} ({source.method}) to t = {source.t_end:g}, seed {truth.seed}. A signal has a value "
        f"when it holds at least {truth.thresholds.cells:g} cells, over {truth.thresholds.purity:.0%} of "
        "them on one rail.",
    )
    with style():
        if len(netlist.gates) + len(netlist.inputs) <= _MAX_GATES_DRAWN:
            failing = {row.first_failing_gate for row in truth.rows}
            caption = "The circuit. Dashed wires swap rails (NOT). An orange gate is the first to fail on some row."
            page.figure(draw_circuit(netlist, failing), caption)
        else:
            page.add("p", f"The circuit is not drawn, as it has over {_MAX_GATES_DRAWN} inputs and gates.")
        page.table(*truth.table())
        page.add("h2", "Signals over time")
        for index, trace in truth.traces.items():
            row = truth.rows[index]
            inputs = " ".join(f"{name}={bit}" for name, bit in row.inputs.items())
            figure = _signals(netlist, trace, netlist.evaluate(row.inputs), row.first_failing_gate, source.time_unit)
            page.figure(
                figure,
                f"{inputs}: {'pass' if row.passed else 'fail'}. Mean cells on each rail; the title gives "
                "the right value.",
            )
    page.write(path)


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
