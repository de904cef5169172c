"""What a small change does: to a steady state that eigenvalues cannot judge, and to the start."""

import contextlib
from collections.abc import Iterable

import numpy as np

from sbmlgen.base.errors import Refusal, RunFailed
from sbmlgen.formula.tree import COMPARISONS, STEPPED, Formula, reads_time, symbols
from sbmlgen.questions.rest import Rest
from sbmlgen.questions.steady_equations import Root
from sbmlgen.questions.steady_runs import OFF_BEAT, ROWS, Runs

_BESIDE = 1e-7  # of a variable's size: beyond rounding, and still where the laws are linear
_NUDGE = 1e-9  # of a start value, about a solver's error


def holds_when_pushed(runs: Runs, root: Root, end: float) -> bool:
    """Where eigenvalues cannot tell, a small change along each neutral direction must not grow tenfold."""
    scale = runs.scale
    circling = np.flatnonzero((root.eigenvalues.real == 0) & (root.eigenvalues.imag > 0))
    if not all(_spirals_in(runs, root, int(k), end) for k in circling[:2]):
        return False
    for direction in root.directions.real.T[root.eigenvalues == 0][:4]:
        push = 1e-3 * direction / (np.abs(direction / scale).max() or 1.0)
        for pushed in (root.state + push, root.state - push):
            if (pushed >= -1e-12 * scale)[root.state >= 0].all():
                pushed = np.where(root.state >= 0, np.maximum(pushed, 0), pushed)
                speed = np.abs(runs.equations.drift(end, pushed) / scale).max()
                try:
                    moved = runs.follow_from(pushed, end, min(1 / speed, 1e9 * end))[-1] if speed else pushed
                except (Refusal, RunFailed):
                    return False
                if (np.abs(moved - root.state) / scale)[runs.equations.free].max(initial=0) > 1e-2:
                    return False
    return True


def unstable_beside_a_kink(runs: Runs, state: np.ndarray, time: float) -> np.ndarray | None:
    """A law such as max(0, X) has other slopes just beside a state. The eigenvalues there, if a push grows."""
    if runs.network.operations.isdisjoint({*COMPARISONS, "min", "max", "abs"}):
        return None
    equations, scale = runs.equations, runs.scale
    basis, own = equations.reachable(scale), equations.slopes(time, state, scale)
    for push in (sign * row for row in (basis @ basis.T)[equations.free] for sign in (1, -1)):
        push = np.where(state == 0, np.abs(push), push) * scale * _BESIDE
        with np.errstate(all="ignore"):
            slopes = np.nan_to_num(equations.slopes(time, state + push, scale), posinf=0, neginf=0)
        rates = np.linalg.eigvals(basis.T @ (slopes * scale / scale[:, None]) @ basis)
        kinked = (np.abs(slopes - own) > 1e-3 * np.abs(slopes).max(axis=1, keepdims=True)).any()
        if kinked and (growth := rates.real.max(initial=0)) > 1e-6 * np.abs(rates).max(initial=0):
            with contextlib.suppress(Refusal, RunFailed):
                moved = runs.follow_from(state + push, time, 8 / growth, 20)
                if (np.abs(moved - state) / scale)[:, equations.free].max() < 100 * _BESIDE:
                    continue
            return rates
    return None


def _spirals_in(runs: Runs, root: Root, k: int, end: float) -> bool:
    """Whether an oscillation that the eigenvalues neither damp nor feed has faded after 300 periods."""
    direction, free = root.directions[:, k].real, runs.equations.free
    pushed = root.state + 0.03 * direction / np.abs(direction / runs.scale).max()
    try:
        path = runs.follow_from(pushed, end, OFF_BEAT * 600 * np.pi / root.eigenvalues[k].imag, 4000)
    except (Refusal, RunFailed):
        return False
    first, *_, last = (np.ptp(part / runs.scale, axis=0)[free].max() for part in np.array_split(path, 10))
    return bool(last < 0.95 * first)


def _passed_no_saddle(runs: Runs, end: float) -> bool:
    """To part from its neighbours, a path must linger where small changes grow. Rows close enough show that."""
    network = runs.network
    if runs.has_clock or runs.growth or network.operations & {*COMPARISONS, *STEPPED} or len(network.start) > 30:
        return False
    with np.errstate(all="ignore"):
        slopes = runs.equations.slopes_along(runs.path) * end / ROWS
    if not np.isfinite(slopes).all():
        return False
    rates = np.linalg.eigvals(slopes)
    return bool(np.abs(rates).max(initial=0) <= 10 and rates.real.max(axis=1, initial=0).sum() < 7)


def leaves_for_another(runs: Runs, rest: Rest) -> bool:
    """Whether a change of the start that is as small as a solver's error leads elsewhere."""
    network = runs.network
    if not _may_have_several_states(network.laws, network.variables) or _passed_no_saddle(runs, rest.time):
        return False
    # What starts at 0 is changed only if it is being made anyway.
    made = np.nan_to_num(np.maximum(runs.equations.drift(0.0, network.start), 0)) * runs.first_moment
    reach, pattern = np.where(network.start != 0, network.start, made), np.cos(2.4 * np.arange(len(made)))
    for sign in (1, -1) if reach[runs.equations.free].any() else ():
        changed = network.start + _NUDGE * reach * (sign * pattern + (network.start == 0)) * runs.equations.free
        nudged = dict(zip(network.variables, changed.tolist(), strict=True))
        try:
            other = runs.follow(runs.document.with_starts({**network.constants, **nudged}), rest.time)
        except (Refusal, RunFailed):
            continue
        if runs.distance(runs.growth.at_size_of(other, rest.state)[-1], rest.state) > 1e4:
            return True
    return False


def _may_have_several_states(laws: Iterable[Formula], variables: Iterable[str]) -> bool:
    """Not if every law is a constant, or a constant times one variable."""
    moving = set(variables)

    def is_linear(law: Formula) -> bool:
        reading = [arg for arg in law.args if not moving.isdisjoint(symbols(arg))]
        if law.op in ("plus", "negate"):
            return all(map(is_linear, reading))
        in_proportion = law.op == "times" or law.op == "divide" and reading == [law.args[0]]
        return not reading or in_proportion and len(reading) == 1 and is_linear(reading[0])

    return any(reads_time(law) or not is_linear(law) for law in laws)
