"""Simulate a circuit on its inputs, and hold the result against the logic."""

import dataclasses
import itertools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, Refusal
from sbmlgen.base.feedback import each_notice_once, progress
from sbmlgen.base.files import FilePath
from sbmlgen.circuits.compiler import circuit
from sbmlgen.circuits.logic import Logic
from sbmlgen.circuits.netlist import Netlist, map_to_gates
from sbmlgen.circuits.sources import read_logic
from sbmlgen.circuits.truth_table import OutputResult, RowResult, TruthTable
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.engine.simulators import Simulators
from sbmlgen.model import Model
from sbmlgen.modelling.gates import rails
from sbmlgen.modelling.growth import Growth
from sbmlgen.modelling.options import Recipe
from sbmlgen.questions.signals import SignalLimits, read_signal
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.running.carrying_out import sample
from sbmlgen.running.choices import Choices, checked_seed
from sbmlgen.running.plan import plan
from sbmlgen.running.recording import Recording

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_ROWS = 100
_POINTS = 201
_EARLY_TIMES = np.geomspace(1.01e-5, 0.049, 90)
_ROWS_TO_DRAW = 8


class Truth(TruthTable):
    """What `truth` found.

    Attributes
    ----------
    passed : bool
        Whether every output was right often enough.
    rows : list
        For each combination of `inputs`, the `outputs` and the `first_failing_gate`.

    Examples
    --------
    >>> len(sbmlgen.truth("y = a & b", runs=5, seed=1).rows)
    4
    """

    def write_report(self, path: FilePath) -> None:
        """Write one self-contained HTML page to `path`."""
        from sbmlgen.circuits.report import write_truth

        write_truth(self, path)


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
    min_cells: float = SignalLimits.cells,
    min_purity: float = SignalLimits.purity,
    backend: str | Backend | None = None,
    method: str | None = None,
    t_end: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    timeout: float | None = None,
) -> Truth:
    """Simulate a circuit on its inputs, and compare its outputs with the logic.

    Parameters
    ----------
    source : str or path
        Expressions such as "y = a ^ b", or a .csv, .bench or .v file.
    style : str, default "layered"
        "layered" runs the gates layer by layer. "conjugation" runs them all at once in one flask.
    gates : str, default "any"
        "any" uses any two-input gates, and "nand" uses NAND alone.
    changes : mapping, optional
        Other options of `circuit`.
    growth : str or a growth law, optional
        "exponential", "logistic", "resource" or "chemostat", or an object such as `Logistic`. A `capacity`
        implies logistic growth.
    rows : int, default 100
        If there are more combinations of inputs than this, a random sample of them is run.
    runs : int, default 100, or 20 for large circuits and conjugation
        The runs for each combination.
    required : float, default 0.99
        An output passes if it ends with the right value in at least this share of the runs.
    min_cells : float, default 50
        A signal with fewer cells has no value.
    min_purity : float, default 0.75
        A signal has a value if one rail holds more than this share of its cells.
    backend : str, default the first that can
        The simulator.
    method : str, default by the model's size
        "ssa", "tau" or "ode".
    t_end : float or str, default the model's horizon
        The end time, such as 10 or "8h".
    seed : int, default random
        Makes the result repeatable.
    workers : int, default as needed
        The threads or processes to use.
    timeout : float, optional
        Give up on a simulation after this many seconds.

    Returns
    -------
    Truth
        `passed`, `summary`, `rows`, `to_frame()` and `write_report(path)`.

    Examples
    --------
    >>> sbmlgen.truth("y = a & b", seed=1).passed
    True
    """
    logic, given_seed, seed = read_logic(source), seed, checked_seed(seed)
    thresholds = SignalLimits.checked(min_cells, min_purity)
    if not 0 < (required := values.real("required", required)) <= 1:
        raise InputError(f"required is a share of the runs, above 0 and at most 1, not {required:g}.")
    options = {"style": style, "gates": gates, **({"growth": growth} if growth else {}), **(changes or {})}
    if "inputs" in options:
        raise InputError("truth tries the inputs itself, so they cannot be set.")
    netlist = map_to_gates(logic, str(options["gates"]))
    all_zero = Recipe(circuit, (logic,))(options)
    combinations = _combinations(logic, values.whole("rows", rows, low=1, high=1e6), seed)
    usual_runs = 100 if len(combinations) <= 32 and options["style"] == "layered" else 20
    sampled = len(combinations) < 2 ** len(logic.inputs)  # then the seed has chosen them
    choices = Choices.checked(
        backend, method, runs, None if sampled else given_seed, workers, timeout, usual_runs=usual_runs
    )
    results: list[RowResult] = []
    traces: dict[int, pd.DataFrame] = {}
    with each_notice_once(), Simulators() as simulators, progress("truth table", len(combinations)) as advance:
        for i, bits in enumerate(combinations):
            job = Recording(t_end, _POINTS).job_for(_with_inputs(all_zero, bits))
            planned = plan(job, dataclasses.replace(choices, seed=derived_seed(seed, i)))
            job, choices = planned.job, dataclasses.replace(choices, method=planned.job.algorithm)
            if job.algorithm.distribution:
                raise Refusal(
                    f"truth needs sampled runs or the ODE, which {job.method} does not give. Choose another backend."
                )
            if planned.backend.abilities[job.method].any_times:  # a gate may settle within a thousandth of the horizon
                planned = dataclasses.replace(planned, job=job.at(np.union1d(job.times, job.t_end * _EARLY_TIMES)))
            ensemble = sample(planned, simulators)
            results.append(_judge(ensemble, logic, netlist, bits, thresholds, required))
            if i == 0:
                provenance = dataclasses.replace(ensemble.provenance, model=logic.origin)
            if i < _ROWS_TO_DRAW or (not results[-1].passed and len(traces) < 2 * _ROWS_TO_DRAW):
                traces[i] = ensemble.mean()
            advance(1)
    name = str(source) if logic.origin != "the expression" or len(str(source)) < 200 else logic.origin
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
    start = all_zero.document.network.variables
    pairs = [rails(name) for name, bit in bits.items() if bit]
    return all_zero.with_file_values({a: start[b] for pair in pairs for a, b in (pair, pair[::-1])})


def _judge(
    runs: Ensemble, logic: Logic, netlist: Netlist, bits: Mapping[str, int], thresholds: SignalLimits, required: float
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
            settling_error=float(reading.settling_error[~reading.undefined].mean()) if len(settled) else None,
        )
    inner = netlist.evaluate(bits)
    suspects = netlist.feeding([name for name, output in outputs.items() if not output.passed])
    failing = (
        g.name for g in suspects if read_signal(runs, g.name, inner[g.name], thresholds).p_right.value < required
    )
    return RowResult(bits, outputs, next(failing, None))
