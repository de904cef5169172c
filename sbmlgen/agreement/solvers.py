"""Do ODE solvers agree? Before a difference is called one, it must survive tighter tolerances and not be rounding."""

import contextlib
import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from sbmlgen.agreement.checks import ODE_TOLERANCE, Grid, Side, peaks, within_tolerance
from sbmlgen.agreement.verdict import Check
from sbmlgen.base.errors import SbmlgenError, abridge

TIGHT_RTOL = 1e-12
NUDGE = 1e-9  # of the start values, and of the output times
NEGLIGIBLE = 1e-8  # of the largest column
UNAIDED_ERROR = 1e-5  # about what a simulator's error comes to at its own tolerances
UNSTABLE = 1e-3  # of a column's peak: the change from a nudge that makes a model ill-conditioned


@dataclass(frozen=True)
class Retry:
    """How to solve again, always with tighter tolerances."""

    nudge_starts: bool = False
    shift_times: int = 0  # a moment later or earlier
    peaks: Mapping[str, float] = field(default_factory=dict)  # of the columns, by which an empty start is nudged


Solve = Callable[[str, Retry], np.ndarray]  # from a result's label to its values, with a row per time


@dataclass
class SolverVerdict:
    checks: list[Check]
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def judge_solvers(grid: Grid, first: Mapping[str, np.ndarray], solve: Solve) -> SolverVerdict:
    def checked(values: Mapping[str, np.ndarray], slack: np.ndarray | float) -> list[Check]:
        sides = [Side(label, table[None]) for label, table in values.items()]
        return [within_tolerance(grid, a, b, slack=slack) for a, b in itertools.combinations(sides, 2)]

    def again(retry: Retry, fallback: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        solved = dict(fallback)
        for label in solved:
            with contextlib.suppress(SbmlgenError):  # a solver may not reach the tighter tolerance
                solved[label] = solve(label, retry)
        return solved

    def agree(checks: list[Check]) -> bool:
        return all(check.passed for check in checks)

    if agree(checks := checked(first, 0.0)):
        return SolverVerdict(checks)
    tight = again(Retry(), first)
    notes = [f"The solvers differed at first, so they were run again at a relative tolerance of {TIGHT_RTOL:g}."]
    if agree(checks := checked(tight, 0.0)):
        return SolverVerdict(checks, notes)

    size = peaks(*tight.values())
    nudged = again(Retry(nudge_starts=True, peaks=dict(zip(grid.species, size.tolist(), strict=True))), tight)
    # A model's own sensitivity shows in every solver, but rounding noise may show in just one.
    moved = np.array([np.fmax(_gap(first[label], x), _gap(nudged[label], x)) for label, x in tight.items()])
    negligible = size < NEGLIGIBLE * size.max()
    shared = np.maximum.accumulate(np.sort(moved, axis=0)[-min(2, len(moved))])
    slack = np.where(negligible, 10 * moved.max(axis=(0, 1)), 0.0)
    if noise := abridge(name for name, flag in zip(grid.species, slack > ODE_TOLERANCE * size, strict=True) if flag):
        notes.append(f"Compared only as far as they rise above rounding noise around zero: {noise}.")
    if agree(checks := checked(tight, slack)):
        return SolverVerdict(checks, notes)

    later, earlier = (again(Retry(shift_times=side), tight) for side in (1, -1))
    jumps = np.max([_gap(later[label], earlier[label]) for label in tight], axis=0)
    if (
        agree(checked(later, slack))
        and agree(checked(earlier, slack))
        and agree(checks := checked(tight, slack + jumps))
    ):
        when = grid.times[(jumps > ODE_TOLERANCE * size + slack).any(axis=1)]
        notes.append(
            f"A jump falls on the output time {abridge(f'{t:g}' for t in when)}, where solvers report either side "
            "of it. They agree just before and just after."
        )
        return SolverVerdict(checks, notes)

    unstable = (shared[-1] > UNSTABLE * size) & ~negligible
    if agree(checks := checked(tight, slack + 10 * shared + np.where(shared > UNSTABLE * size, np.inf, 0))):
        names = abridge((name for name, flag in zip(grid.species, unstable, strict=True) if flag), 3)
        if names:
            return SolverVerdict(checks, notes, [ill_conditioned("the start values, or in the tolerance,", names)])
        notes.append("The model magnifies rounding, and the solvers agree as closely as each agrees with itself.")
        return SolverVerdict(checks, notes)
    return SolverVerdict(checks, notes)


def ill_conditioned(nudged: str, names: str) -> str:
    return f"The model is chaotic or ill-conditioned: a change of {NUDGE:g} in {nudged} visibly changes {names}."


def _gap(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nan_to_num(np.abs(x - y), posinf=0))
