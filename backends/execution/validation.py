"""No result leaves a backend unchecked."""

from collections.abc import Mapping

import numpy as np

from backends.contract import Batch, Job, Runs
from backends.errors import Refusal, SimulatorError
from backends.formula.evaluate import Evaluator
from backends.formula.tree import Formula, contains, symbol
from backends.values import MAX_EXACT_COUNT


class Validator:
    def __init__(self, job: Job) -> None:
        network = job.network
        self._job = job
        self._names = list(network.outputs)
        counts = job.stochastic and not job.as_is
        self._counts = [i for i, name in enumerate(self._names) if counts and name in network.reacting]
        self._constraints = {} if job.as_is else network.constraints
        # A law that is not a number freezes libRoadRunner and GillesPy2 without a word, in the state that caused it.
        laws = {r.id: r.propensity for r in network.reactions} if counts else {}
        hidden = {symbol(name) for name in network.variables if name not in network.outputs}
        unseen = contains(laws.values(), hidden.__contains__)
        laws = {name: law for (name, law), skip in zip(laws.items(), unseen, strict=True) if not skip}
        risky = contains(laws.values(), lambda node: _may_be_undefined(node, network.constants))
        self._laws = {name: law for (name, law), flagged in zip(laws.items(), risky, strict=True) if flagged}
        self._undefined_laws = [f"law of reaction {name!r} is undefined" for name in self._laws]

    def check_start(self) -> None:
        """An infinite law would make libRoadRunner fire without end."""
        network = self._job.network
        if self._laws and not network.events and self._job.until is None:
            undefined = ~np.isfinite(
                self._evaluated(self._laws, network.observe(network.start[None, None], np.zeros(1)), 0.0)
            )
            self._refuse_if(undefined, self._undefined_laws)

    def check(self, runs: Runs, batch: Batch) -> None:
        values = runs.values
        if values.shape != (batch.count, self._job.points, len(self._names)):
            raise SimulatorError(f"it stopped before t = {self._job.t_end:g}, or left out runs or species.")
        if self._job.until is not None and (runs.stop_times is None or len(runs.stop_times) != batch.count):
            raise SimulatorError("it gave no stop times.")
        step = max(1, 2**16 // values[0].size)  # in pieces, to keep temporary arrays small
        for first in range(0, len(values), step):
            piece = slice(first, first + step)
            self._check_values(values[piece])
            if self._laws:
                undefined = ~np.isfinite(self._evaluated(self._laws, values[piece], self._job.times))
                if runs.stop_times is not None:  # after its stop, a run has no laws
                    undefined &= ~(self._job.times >= runs.stop_times[piece, None])
                self._refuse_if(undefined, self._undefined_laws)
            if self._constraints:
                violated = self._evaluated(self._constraints, values[piece], self._job.times) == 0
                self._refuse_if(violated, [f"{name} is violated" for name in self._constraints])

    def _check_values(self, values: np.ndarray) -> None:
        counts = values if len(self._counts) == len(self._names) else values[..., self._counts]
        if counts.size and not (
            counts.min() >= 0 and counts.max() <= MAX_EXACT_COUNT and (counts == np.rint(counts)).all()
        ):
            wrong = ~((counts >= 0) & (counts <= MAX_EXACT_COUNT) & (counts == np.rint(counts)))
            self._reject(counts, wrong, [self._names[i] for i in self._counts], "a count")
        if counts is not values:
            # A rule such as A / (A + B) may rightly be undefined.
            amounts = np.array([f is symbol(name) for name, f in self._job.network.outputs.items()])
            if (wrong := ~np.isfinite(values) & amounts).any():
                self._reject(values, wrong, self._names, "an amount")

    def _reject(self, values: np.ndarray, wrong: np.ndarray, names: list[str], kind: str) -> None:
        run, point, column = np.argwhere(wrong)[0]
        raise SimulatorError(
            f"it gave {names[column]} = {values[run, point, column]:.15g} at t = {self._job.times[point]:g}, "
            f"which is not {kind}."
        )

    def _evaluated(self, formulas: Mapping[str, Formula], values: np.ndarray, times: np.ndarray | float) -> np.ndarray:
        evaluate = Evaluator(list(formulas.values()), self._names, self._job.network.constants)
        return evaluate(np.moveaxis(values, -1, 0), times)

    def _refuse_if(self, wrong: np.ndarray, faults: list[str]) -> None:
        if wrong.any():
            which, _, point = np.argwhere(wrong)[0]
            raise Refusal(
                f"The {faults[which]} by t = {self._job.times[point]:g}, so the results would mean nothing. "
                "Correct the model, or end the run earlier."
            )


def _may_be_undefined(node: Formula, constants: Mapping[str, float]) -> bool:
    if node.op == "divide":
        divisor = node.args[1]
        return not (
            divisor.value if divisor.op == "number" else divisor.op == "symbol" and constants.get(divisor.value)
        )
    if node.op == "number":
        return not np.isfinite(node.value)
    return bool(node.args) and node.op not in ("plus", "times", "negate", "abs", "min", "max", "if", "leq", "and")
