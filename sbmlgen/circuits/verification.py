"""Simulate a circuit on its inputs, and hold the result against the logic."""

import dataclasses
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from backends.contract import Backend
from backends.execution.runner import derived_seed
from backends.feedback import progress
from backends.registry import choose_backend
from backends.results.ensemble import Ensemble
from backends.results.provenance import Provenance
from sbmlgen.circuits.compiler import circuit
from sbmlgen.circuits.logic import Logic
from sbmlgen.circuits.netlist import Netlist, map_to_gates
from sbmlgen.circuits.sources import read_logic
from sbmlgen.estimates import Estimate
from sbmlgen.model import Model
from sbmlgen.modelling.gates import rails
from sbmlgen.modelling.growth import Growth
from sbmlgen.modelling.options import Recipe
from sbmlgen.signals import Thresholds, read_signal
from sbmlgen.simulation import Resources, checked_seed, make_request, sample
from sbmlgen.support import FilePath, InputError, Refusal, notice, values

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_ROWS = 100
_POINTS = 201
_ROWS_TO_DRAW = 8


@dataclass(frozen=True)
class OutputResult:
    """`purity` and `cells` are means at the end; `settling_time` is the mean over the runs that end with a value."""

    expected: int
    p_right: Estimate
    p_undefined: float
    purity: float
    cells: float
    settling_time: float | None
    passed: bool


@dataclass(frozen=True)
class RowResult:
    inputs: Mapping[str, int]
    outputs: Mapping[str, OutputResult]
    first_failing_gate: str | None

    @property
    def passed(self) -> bool:
        return all(output.passed for output in self.outputs.values())

    @property
    def label(self) -> str:
        return "".join(map(str, self.inputs.values())) or "none"


@dataclass(frozen=True)
class Truth:
    name: str
    style: str
    rows: list[RowResult]
    sampled: bool  # the rows are a sample of all input combinations
    required: float
    thresholds: Thresholds
    seed: int
    provenance: Provenance  # of the first row
    _netlist: Netlist = field(repr=False)
    _traces: Mapping[int, "pd.DataFrame"] = field(repr=False)  # mean amounts over time, for some rows

    @property
    def passed(self) -> bool:
        return all(row.passed for row in self.rows)

    @property
    def summary(self) -> str:
        rows = f"{len(self.rows)} {'sampled ' * self.sampled}row" + "s" * (len(self.rows) > 1)
        if self.passed:
            runs = f"in at least {100 * self.required:g}% of its {self.provenance.runs} runs"
            return f"Every output is right {'by the ODE' if self.provenance.method == 'ode' else runs}, on {rows}."
        failing = [row for row in self.rows if not row.passed]
        culprit = (
            f", where the first gate to fail is {failing[0].first_failing_gate}"
            if failing[0].first_failing_gate
            else ""
        )
        inputs = " ".join(f"{name}={bit}" for name, bit in failing[0].inputs.items())
        return f"{len(failing)} of {rows} fail. The first is {inputs}{culprit}."

    def table(self) -> tuple[list[str], list[list[str]]]:
        header = [
            " ".join(self._netlist.inputs),
            "Output",
            "Right value",
            "P(right), 95% interval",
            "Undefined",
            "Purity",
        ]
        header += ["Cells", "Settles at", "Outcome", "First failing gate"]
        return header, [
            [
                *(
                    row.label,
                    name,
                    str(o.expected),
                    f"{o.p_right.value:.2f} ({o.p_right.low:.2f} to {o.p_right.high:.2f})",
                ),
                *(
                    f"{o.p_undefined:.0%}",
                    f"{o.purity:.3f}",
                    f"{o.cells:.4g}",
                    "never" if o.settling_time is None else f"{o.settling_time:.3g}",
                ),
                *(("pass", "") if o.passed else ("fail", row.first_failing_gate or "")),
            ]
            for row in self.rows
            for name, o in row.outputs.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        plain = {
            key: getattr(self, key) for key in ("name", "style", "passed", "summary", "sampled", "required", "seed")
        }
        return {
            "format_version": 1,
            **plain,
            "gates": len(self._netlist.gates),
            "thresholds": dataclasses.asdict(self.thresholds),
            "rows": [{**dataclasses.asdict(row), "passed": row.passed} for row in self.rows],
            "provenance": self.provenance.to_dict(),
        }

    def write_report(self, path: FilePath) -> None:
        from sbmlgen.reports.circuit_page import write_truth

        write_truth(self, self._netlist, self._traces, path)


def truth(
    source: FilePath,
    *,
    style: str = "layered",
    gates: str = "any",
    changes: Mapping[str, object] | None = None,
    growth: Growth | None = None,
    rows: int = DEFAULT_ROWS,
    runs: int | None = None,
    required: float = 0.99,
    min_cells: float = Thresholds.cells,
    min_purity: float = Thresholds.purity,
    backend: str | Backend | None = None,
    method: str | None = None,
    t_end: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    timeout: float | None = None,
) -> Truth:
    """Run every input combination, or a seeded sample if there are more than `rows`. `changes` are `circuit`'s options.

    An output passes a row if it ends with the right value in at least the share `required` of the runs.
    """
    logic, seed, resources = read_logic(source), checked_seed(seed), Resources.checked(workers, timeout)
    thresholds = Thresholds.checked(min_cells, min_purity)
    if not 0 < (required := values.real("required", required)) <= 1:
        raise InputError(f"required is a share of the runs, above 0 and at most 1, not {required:g}.")
    options = {"style": style, "gates": gates, **({"growth": growth} if growth else {}), **(changes or {})}
    if "inputs" in options:
        raise InputError("truth tries the inputs itself, so they cannot be set.")
    netlist = map_to_gates(logic, str(options["gates"]))
    all_zero = Recipe(circuit, (logic,))(options)
    combinations = _combinations(logic, values.whole("rows", rows, low=1, high=1e6), seed)
    if runs is None:
        runs = 1 if method == "ode" else 100 if len(combinations) <= 32 and options["style"] == "layered" else 20
    results: list[RowResult] = []
    traces: dict[int, pd.DataFrame] = {}
    with progress("truth table", len(combinations)) as advance:
        for i, bits in enumerate(combinations):
            model = _with_inputs(all_zero, bits)
            request = make_request(model, backend, method, t_end, _POINTS, runs, derived_seed(seed, i))
            if (method := request.job.method) == "cme":
                raise Refusal("truth needs sampled runs or the ODE, which fsp does not give. Choose another backend.")
            ensemble = sample(choose_backend(request.job, backend), request, resources)
            results.append(_judge(ensemble, logic, netlist, bits, thresholds, required))
            if i == 0:
                provenance, runs = dataclasses.replace(ensemble.provenance, model=logic.origin), request.runs
                for message in ensemble.notices:
                    notice(message)
            if i < _ROWS_TO_DRAW or (not results[-1].passed and len(traces) < 2 * _ROWS_TO_DRAW):
                traces[i] = ensemble.mean()
            advance(1)
    name = str(source) if logic.origin != "the expression" or len(str(source)) < 200 else logic.origin
    sampled = len(combinations) < 2 ** len(logic.inputs)
    return Truth(name, str(options["style"]), results, sampled, required, thresholds, seed, provenance, netlist, traces)


def _combinations(logic: Logic, most: int, seed: int) -> list[dict[str, int]]:
    count = len(logic.inputs)
    chosen = set(itertools.product((0, 1), repeat=count)) if count <= math.log2(most) else set()
    random = np.random.default_rng(seed)
    while len(chosen) < min(most, 2**count):
        chosen.add(tuple(random.integers(0, 2, count).tolist()))
    return [dict(zip(logic.inputs, bits, strict=True)) for bits in sorted(chosen)]


def _with_inputs(all_zero: Model, bits: Mapping[str, int]) -> Model:
    """Setting an input to 1 swaps its rails' start counts, so the circuit is compiled and read only once."""
    start = all_zero._document.network.variables
    pairs = [rails(name) for name, bit in bits.items() if bit]
    return all_zero._with_file_values({a: start[b] for pair in pairs for a, b in (pair, pair[::-1])})


def _judge(
    runs: Ensemble, logic: Logic, netlist: Netlist, bits: Mapping[str, int], thresholds: Thresholds, required: float
) -> RowResult:
    right, outputs = logic.evaluate(bits), {}
    for name in logic.outputs:
        reading = read_signal(runs, name, right[name], thresholds)
        settled = reading.settling_time[~reading.undefined]
        outputs[name] = OutputResult(
            right[name],
            reading.p_right,
            p_undefined=float(reading.undefined.mean()),
            purity=float(reading.purity.mean()),
            cells=float(reading.cells.mean()),
            settling_time=float(settled.mean()) if len(settled) else None,
            passed=reading.p_right.value >= required,
        )
    inner = netlist.evaluate(bits)
    suspects = netlist.feeding([name for name, output in outputs.items() if not output.passed])
    failing = (
        g.name for g in suspects if read_signal(runs, g.name, inner[g.name], thresholds).p_right.value < required
    )
    return RowResult(bits, outputs, next(failing, None))
