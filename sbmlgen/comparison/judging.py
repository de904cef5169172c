"""Decide which results to hold against which, and share the false-alarm rate among those checks."""

import contextlib
import itertools
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from sbmlgen.agreement import checks
from sbmlgen.agreement.checks import Grid, Moments, Side
from sbmlgen.agreement.solvers import (
    NEGLIGIBLE,
    NUDGE,
    UNAIDED_ERROR,
    UNSTABLE,
    Retry,
    Solve,
    SolverVerdict,
    ill_conditioned,
)
from sbmlgen.agreement.verdict import Check
from sbmlgen.base.errors import SbmlgenError, abridge
from sbmlgen.results.distribution import Distribution
from sbmlgen.results.ensemble import Ensemble

UNAIDED_ODE_TOLERANCE = 1e-3  # simulators' default accuracy is lower than what we ask for


def _family(result: Ensemble) -> str:
    """Rate equations with random draws give runs whose distributions must be equal."""
    return (
        "drawn"
        if result.provenance.family == "ode" and result.provenance.seed is not None
        else result.provenance.family
    )


def judge(
    grid: Grid,
    corrected: Mapping[str, Ensemble],
    unaided: Mapping[str, Ensemble],
    exact: Distribution | None,
    linear_noise: Moments | None,
    alpha: float,
) -> list[Check]:
    def sides(results: Mapping[str, Ensemble], method: str) -> list[Side]:
        return [Side(label, result.values) for label, result in results.items() if _family(result) == method]

    samplers, leapers = (sides(corrected, method) for method in ("ssa", "tau"))
    pooled = Side("the exact runs", np.concatenate([side.values for side in samplers])) if samplers else None
    reference = linear_noise or (pooled and Moments.of(pooled))
    if exact:
        reference = Moments(exact.provenance.label, exact.mean().to_numpy(), exact.sd().to_numpy())

    statistical: list[Callable[[float], Check]] = []
    for side in samplers + sides(unaided, "ssa"):
        if exact:
            statistical.append(partial(checks.matches_exact, grid, side, exact, exact.provenance.label))
        elif linear_noise:
            statistical.append(partial(checks.small_bias, grid, side, linear_noise, leaping=False))
    statistical += [partial(checks.equal_distributions, grid, *pair) for pair in itertools.combinations(samplers, 2)]
    statistical += [
        partial(checks.equal_distributions, grid, *p) for p in itertools.combinations(sides(corrected, "drawn"), 2)
    ]
    if pooled:
        for side in sides(unaided, "ssa"):
            statistical.append(partial(checks.equal_distributions, grid, side, pooled, b_is_reference=True))
    if reference:
        statistical += [partial(checks.small_bias, grid, side, reference) for side in leapers + sides(unaided, "tau")]
    else:
        pairs = itertools.combinations(leapers + sides(unaided, "tau"), 2)
        statistical += [partial(checks.small_bias, grid, b, Moments.of(a), trusted=False) for a, b in pairs]

    return [check(alpha / len(statistical)) for check in statistical]


def judge_unaided_solvers(
    grid: Grid, corrected: Mapping[str, Ensemble], unaided: Mapping[str, Ensemble], solve: Solve
) -> SolverVerdict:
    """Each is held against a corrected solver, unless the model magnifies any solver's error as much."""
    solvers, subjects = (
        [Side(label, result.values) for label, result in group.items() if _family(result) == "ode"]
        for group in (corrected, unaided)
    )

    def checked(slack: np.ndarray | float) -> list[Check]:
        compare = partial(checks.within_tolerance, b_is_reference=True, slack=slack)
        return [compare(grid, side, solvers[0], UNAIDED_ODE_TOLERANCE) for side in subjects] if solvers else []

    found = checked(0.0)
    if all(check.passed for check in found):
        return SolverVerdict(found)
    size = checks.peaks(first := solvers[0].values[0], first)
    with contextlib.suppress(SbmlgenError):
        nudged = solve(solvers[0].label, Retry(True, peaks=dict(zip(grid.species, size.tolist(), strict=True))))
        moved = np.maximum.accumulate(np.nan_to_num(np.abs(nudged - first)))
        unstable = (moved[-1] > UNSTABLE * size) & (size > NEGLIGIBLE * size.max())
        excused = checked(moved * UNAIDED_ERROR / NUDGE)
        if unstable.any() and all(check.passed for check in excused):
            names = abridge(itertools.compress(grid.species, unstable), 3)
            return SolverVerdict(excused, doubts=[ill_conditioned("the start values", names)])
    return SolverVerdict(found)
