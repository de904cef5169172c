"""The chance of each of some conditions over time, from the master equation, with small ones right to six digits."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbmlgen.base.errors import NoQuickExactAnswer, Refusal
from sbmlgen.base.feedback import each_notice_once
from sbmlgen.formula.tree import Formula
from sbmlgen.network.outputs import Output
from sbmlgen.results.estimates import Estimate
from sbmlgen.results.provenance import Provenance
from sbmlgen.running.carrying_out import solve, solving
from sbmlgen.running.plan import Plan

SMALLEST_EXACT = 1e-13
_DIGITS = 1e-6
_SERIES_ERROR = 1e-19  # the solver's series in time leave out about this much


@dataclass(frozen=True)
class Chances:
    planned: Plan  # with the tolerance that it took
    chances: np.ndarray  # a row per condition, and a column per time
    leaked: float
    provenance: Provenance

    @property
    def at_the_end(self) -> list[Estimate]:
        return [Estimate(p, p, min(p + self.leaked, 1.0)) for p in self.chances[:, -1].tolist()]


def solved_once(planned: Plan, conditions: Sequence[Formula]) -> Chances:
    selection = tuple(Output(f"condition_{i}", condition, "formula") for i, condition in enumerate(conditions))
    found = solve(dataclasses.replace(planned, job=dataclasses.replace(planned.job, selection=selection)))
    chances = [[marginal.amounts @ marginal.probabilities for marginal in row] for row in found.marginals]
    leaked = max(found.leaked, _SERIES_ERROR)
    return Chances(planned, np.minimum(np.array(chances, float).T, 1.0), leaked, found.provenance)


def exact_chances(planned: Plan, conditions: Sequence[Formula], *, first_needed: bool = False) -> Chances:
    """Solve again with more states while the probability that leaks out is not small beside each chance.

    If that takes too long, the bounds show it. But with `first_needed`, the first chance must get its digits.
    """
    least = planned.choices.least_chance
    with each_notice_once(), solving(planned):
        found = solved_once(planned, conditions)
        while True:
            finals = found.chances[:, -1]
            allowed = _DIGITS * np.maximum(finals, min(SMALLEST_EXACT, least))
            needed = min(allowed[0] if first_needed else 1.0, _DIGITS * max(least, finals.min()))
            wanted = min(needed, allowed[finals > 0].min(initial=1))
            if found.leaked <= max(wanted, _SERIES_ERROR) or found.planned.job.atol <= wanted:
                return found
            finer = dataclasses.replace(planned, job=dataclasses.replace(planned.job, atol=wanted / 2))
            try:
                found = solved_once(finer, conditions)
            except (Refusal, NoQuickExactAnswer):
                if found.leaked > needed:
                    raise
                return found
