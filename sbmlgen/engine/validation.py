"""No state leaves a backend unchecked."""

from collections.abc import Container, Mapping

import numpy as np

from sbmlgen.base.errors import Refusal, SimulatorError
from sbmlgen.base.values import MAX_EXACT_COUNT
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import Formula, contains
from sbmlgen.network.flat_model import Network

_AGREEMENT = 1e-4  # of a column's peak


class Validator:
    """States have the axes (run, time, variable)."""

    def __init__(self, job: Job) -> None:
        network = job.network
        self._job = job
        self._names = list(network.variables)
        counts = job.stochastic and not job.as_is
        self._counts = [i for i, name in enumerate(self._names) if counts and name in network.reacting]
        amounts = {*network.species, *network.rate_rules}
        self._amounts = [
            i for i, (name, x) in enumerate(network.variables.items()) if name in amounts and np.isfinite(x)
        ]
        self._constraints = {} if job.as_is else network.constraints
        # A law that is not a number freezes some simulators without a word, in the state that caused it.
        self._laws = network.remembered(_risky_laws) if counts else {}

    def check_start(self) -> None:
        """An infinite law would make a simulator fire without end."""
        network = self._job.network
        if self._laws and not network.events and self._job.until is None:
            self._check_laws(self._laws, network.start[None, None], np.zeros(1), None)

    def check(self, states: np.ndarray, stop_times: np.ndarray | None, missing: Container[str]) -> None:
        """`missing` names the variables that the backend does not report."""
        times, laws = self._job.times, self._laws
        if missing:
            unseen = contains(laws.values(), lambda node: node.op == "symbol" and node.value in missing)
            laws = {name: law for (name, law), skip in zip(laws.items(), unseen, strict=True) if not skip}
        amounts = [i for i in self._amounts if self._names[i] not in missing]
        step = max(1, 2**16 // max(states[0].size, 1))  # in pieces, to keep temporary arrays small
        for first in range(0, len(states), step):
            piece = slice(first, first + step)
            self._check_values(states[piece], amounts)
            if laws:
                self._check_laws(laws, states[piece], times, None if stop_times is None else stop_times[piece])
            if self._constraints:
                violated = self._evaluated(self._constraints, states[piece], times) == 0
                self._refuse_if(violated, [f"{name} is violated" for name in self._constraints])

    def _check_values(self, states: np.ndarray, amounts: list[int]) -> None:
        counts = states if len(self._counts) == len(self._names) else states[..., self._counts]
        if counts.size and not (
            counts.min() >= 0 and counts.max() <= MAX_EXACT_COUNT and (counts == np.rint(counts)).all()
        ):
            largest = [self._job.network.largest_count(self._names[i]) for i in self._counts]
            if (
                wrong := ~((counts >= 0) & (counts < np.inf) & (counts <= largest) & (counts == np.rint(counts)))
            ).any():
                self._reject(counts, wrong, self._counts, "a count")
        if counts is not states and (wrong := ~np.isfinite(states[..., amounts])).any():
            self._reject(states[..., amounts], wrong, amounts, "an amount")

    def _check_laws(
        self, laws: Mapping[str, Formula], states: np.ndarray, times: np.ndarray, stop_times: np.ndarray | None
    ) -> None:
        undefined = ~np.isfinite(self._evaluated(laws, states, times))
        if stop_times is not None:  # after its stop, a run has no laws
            undefined &= ~(times >= stop_times[:, None])
        self._refuse_if(undefined, [f"law of reaction {name!r} is undefined" for name in laws])

    def _reject(self, values: np.ndarray, wrong: np.ndarray, variables: list[int], kind: str) -> None:
        run, point, column = np.argwhere(wrong)[0]
        raise SimulatorError(
            f"it gave {self._names[variables[column]]} = {values[run, point, column]:.15g} at "
            f"t = {self._job.times[point]:g}, which is not {kind}."
        )

    def _evaluated(self, formulas: Mapping[str, Formula], states: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self._job.network.evaluator(list(formulas.values()))(np.moveaxis(states, -1, 0), times)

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


def _risky_laws(network: Network) -> dict[str, Formula]:
    laws = {reaction.id: reaction.propensity for reaction in network.reactions}
    risky = contains(laws.values(), lambda node: _may_be_undefined(node, network.constants))
    return {name: law for (name, law), flagged in zip(laws.items(), risky, strict=True) if flagged}


def solutions_agree(first: np.ndarray, second: np.ndarray, noise: float = 0.0) -> bool:
    """Whether two solutions at other tolerances, each with a row per time, are close enough to vouch for each other."""
    allowed = _AGREEMENT * np.nanmax(np.abs(first), axis=0, initial=0) + noise
    with np.errstate(invalid="ignore"):
        return not (np.abs(first - second) > allowed).any()
