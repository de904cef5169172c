"""How a circuit did on each of its inputs."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from sbmlgen.base.display import Table
from sbmlgen.circuits.netlist import Gate, Netlist, Wire
from sbmlgen.questions.signals import SignalLimits
from sbmlgen.results.answer import Answer, frame_from_json, frame_to_json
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
    kind = "truth"
    name: str
    style: str
    rows: list[RowResult]
    sampled: bool  # the rows are a sample of all input combinations
    required: float
    thresholds: SignalLimits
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
            **self._tags(),
            **plain,
            "gates": len(self.netlist.gates),
            "thresholds": dataclasses.asdict(self.thresholds),
            "rows": [{**dataclasses.asdict(row), "passed": row.passed} for row in self.rows],
            "provenance": self.provenance.to_dict(),
        }

    def bulk_data(self) -> dict[str, Any]:
        traces = {str(row): frame_to_json(trace.reset_index()) for row, trace in self.traces.items()}
        return {"netlist": dataclasses.asdict(self.netlist), "traces": traces}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """What `--json` prints has neither the gates nor the signals over time."""
        rows, traces = [_row_from(row) for row in stored["rows"]], stored.get("traces", {})
        return cls(
            **{key: stored[key] for key in ("name", "style", "sampled", "required", "seed")},
            rows=rows,
            thresholds=SignalLimits(**stored["thresholds"]),
            provenance=Provenance.from_dict(stored["provenance"]),
            netlist=_netlist_from(stored["netlist"]) if "netlist" in stored else Netlist(list(rows[0].inputs), [], {}),
            traces={int(row): frame_from_json(trace).set_index("time") for row, trace in traces.items()},
        )


def _row_from(stored: dict[str, Any]) -> RowResult:
    outputs = {
        name: OutputResult(**output | {"p_right": Estimate.from_dict(output["p_right"])})
        for name, output in stored["outputs"].items()
    }
    return RowResult(stored["inputs"], outputs, stored["first_failing_gate"])


def _netlist_from(stored: dict[str, Any]) -> Netlist:
    gates = [
        Gate(tuple(gate["table"]), Wire(*gate["a"]), Wire(*gate["b"]), Wire(*gate["out"]), gate["layer"])
        for gate in stored["gates"]
    ]
    return Netlist(stored["inputs"], gates, {name: Wire(*wire) for name, wire in stored["outputs"].items()})
