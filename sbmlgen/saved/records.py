"""Results from their JSON."""

import math
from typing import Any

import numpy as np

from sbmlgen.analysis.agreement.verdict import INCONCLUSIVE, Check, Difference
from sbmlgen.analysis.consensus_result import QUANTITIES, Consensus
from sbmlgen.analysis.probability import Probability
from sbmlgen.analysis.signals import Thresholds
from sbmlgen.analysis.threshold import Threshold
from sbmlgen.checking import Finding, Findings
from sbmlgen.circuits.netlist import Gate, Netlist, Wire
from sbmlgen.circuits.truth_table import OutputResult, RowResult
from sbmlgen.circuits.verification import Truth
from sbmlgen.comparison.report import Comparison, Comparisons
from sbmlgen.results.answer import SavedAsJson, frame_from_json
from sbmlgen.results.estimates import Estimate
from sbmlgen.saved.tables import current, provenance_from, result_from
from sbmlgen.sedml.execution import Execution, Problem

Stored = dict[str, Any]


def from_json(stored: Stored) -> SavedAsJson:
    """Each kind is known by a key that no other has."""
    readers = {
        "p_A": _consensus,
        "condition": _probability,
        "threshold": _threshold,
        "checks": _comparison,
        "models": lambda stored: Comparisons(map(_comparison, stored["models"])),
        "rows": _truth_table,
        "problems": _execution,
        "findings": lambda stored: Findings(stored["name"], tuple(Finding(**each) for each in stored["findings"])),
    }
    (key,) = readers.keys() & current(stored).keys()
    return readers[key](stored)


def _estimate(stored: dict[str, Any]) -> Estimate:
    return Estimate(*(math.nan if stored[key] is None else float(stored[key]) for key in ("value", "low", "high")))


def _consensus(stored: Stored) -> Consensus:
    (first, second), estimates = stored["species"], {name: _estimate(stored[name]) for name in QUANTITIES}
    return Consensus(
        estimates["p_A"],
        estimates["p_B"],
        estimates["p_none"],
        estimates["p_undecided"],
        estimates["mean_time"],
        (first, second),
        provenance_from(stored["provenance"]),
        stored.get("purity", 1.0),
        np.array(stored["course"], float).tolist() if stored.get("course") else None,
    )


def _probability(stored: Stored) -> Probability:
    times, cumulative = np.array(stored["times"], float), np.array(stored["cumulative"], float)
    source = provenance_from(stored["provenance"])
    return Probability(stored["condition"], _estimate(stored["probability"]), times, cumulative, source)


def _threshold(stored: Stored) -> Threshold:
    return Threshold(
        **{key: stored[key] for key in ("key", "unit", "goal", "success", "problem", "rising")},
        threshold=_estimate(stored["threshold"]),
        curve={point["at"]: _estimate(point) for point in stored["curve"]},
        runs={point["at"]: point["runs"] for point in stored["curve"] if point["runs"]},
        provenance=provenance_from(stored["provenance"]),
    )


def _check(stored: Stored) -> Check:
    found = stored["difference"]
    difference = Difference(**found | {"species": tuple(found["species"])}) if found else None
    texts = {key: stored[key] for key in ("subject", "against", "test", "resolution", "against_reference")}
    return Check(**texts, difference=difference)


def _comparison(stored: Stored) -> Comparison:
    """What `--json` prints has no runs, and the first release printed its doubts only as the summary."""
    unexplained = stored["verdict"] == INCONCLUSIVE and not stored["failed"]
    results = {
        name: result_from(frame_from_json(runs["table"]), provenance_from(stored["results"][name]), runs)
        for name, runs in stored.get("runs", {}).items()
    }
    return Comparison(
        **{key: stored[key] for key in ("name", "alpha", "notes", "left_out", "failed", "command")},
        checks=[_check(check) for check in stored["checks"]],
        doubts=stored.get("doubts", [stored["summary"]] * unexplained),
        results=results,
    )


def _row(stored: Stored) -> RowResult:
    outputs = {
        name: OutputResult(**output | {"p_right": _estimate(output["p_right"])})
        for name, output in stored["outputs"].items()
    }
    return RowResult(stored["inputs"], outputs, stored["first_failing_gate"])


def _netlist(stored: Stored) -> Netlist:
    gates = [
        Gate(tuple(gate["table"]), Wire(*gate["a"]), Wire(*gate["b"]), Wire(*gate["out"]), gate["layer"])
        for gate in stored["gates"]
    ]
    return Netlist(stored["inputs"], gates, {name: Wire(*wire) for name, wire in stored["outputs"].items()})


def _truth_table(stored: Stored) -> Truth:
    """What `--json` prints has neither the gates nor the signals over time."""
    rows = [_row(row) for row in stored["rows"]]
    return Truth(
        **{key: stored[key] for key in ("name", "style", "sampled", "required", "seed")},
        rows=rows,
        thresholds=Thresholds(**stored["thresholds"]),
        provenance=provenance_from(stored["provenance"]),
        netlist=_netlist(stored["netlist"]) if "netlist" in stored else Netlist(list(rows[0].inputs), [], {}),
        traces={int(row): frame_from_json(trace).set_index("time") for row, trace in stored.get("traces", {}).items()},
    )


def _execution(stored: Stored) -> Execution:
    groups = {
        label: {name: frame_from_json(frame) for name, frame in group.items()}
        for label, group in stored["reports"].items()
    }
    first_made = {name: frame for group in reversed(groups.values()) for name, frame in group.items()}
    return Execution(
        stored["name"],
        {name: first_made[name] for name in stored["report_names"]},
        {label: group for label, group in groups.items() if label},
        [Problem(**problem) for problem in stored["problems"]],
        {name: _comparison(found) for name, found in stored["comparisons"].items()},
        {name: _comparison(found) for name, found in stored["reproduced"].items()},
        stored["notices"],
        stored["seed"],
    )
