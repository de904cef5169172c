"""How a circuit did on each of its inputs."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sbmlgen.analysis.signals import Thresholds
from sbmlgen.base.display import Table
from sbmlgen.circuits.netlist import Netlist
from sbmlgen.results.answer import Answer, frame_to_json
from sbmlgen.results.estimates import Estimate
from sbmlgen.results.provenance import Provenance

if TYPE_CHECKING:
    import pandas as pd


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
    settling_error: float | None = None  # how far off it can be, as the state is seen only at the output times

    @property
    def settles(self) -> str:
        if self.settling_time is None or self.settling_error is None:
            return "never"
        coarse = self.settling_error > 0.1 * self.settling_time
        return f"{self.settling_time:.3g}" + (f" ± {self.settling_error:.2g}" if coarse else "")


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


@dataclass(frozen=True, repr=False)
class TruthTable(Answer):
    name: str
    style: str
    rows: list[RowResult]
    sampled: bool  # the rows are a sample of all input combinations
    required: float
    thresholds: Thresholds
    seed: int
    provenance: Provenance  # of the first row
    netlist: Netlist = field(repr=False)
    traces: Mapping[int, "pd.DataFrame"] = field(repr=False)  # mean amounts over time, for some rows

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

    def _tables(self) -> list[Table]:
        return [self.table()]

    def to_frame(self) -> "pd.DataFrame":
        """A row per combination of `inputs` and `output`."""
        import pandas as pd

        return pd.DataFrame(
            {"inputs": row.label, "output": name, **vars(output), "p_right": output.p_right.value}
            for row in self.rows
            for name, output in row.outputs.items()
        )

    def table(self) -> tuple[list[str], list[list[str]]]:
        header = [
            " ".join(self.netlist.inputs),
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
                    o.settles,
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
            "gates": len(self.netlist.gates),
            "thresholds": dataclasses.asdict(self.thresholds),
            "rows": [{**dataclasses.asdict(row), "passed": row.passed} for row in self.rows],
            "provenance": self.provenance.to_dict(),
        }

    def bulk_data(self) -> dict[str, Any]:
        traces = {str(row): frame_to_json(trace.reset_index()) for row, trace in self.traces.items()}
        return {"netlist": dataclasses.asdict(self.netlist), "traces": traces}
