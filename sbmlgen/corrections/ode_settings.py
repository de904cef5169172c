"""The accuracy that every ODE backend is asked for."""

import contextlib
import dataclasses
import itertools
import statistics
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sbmlgen.base.errors import Refusal, abridge
from sbmlgen.corrections.pitfalls import undefined_comparisons
from sbmlgen.corrections.spikes import can_spike_with_the_state, steps_to_see_spikes
from sbmlgen.engine.job import Job
from sbmlgen.formula.analysis import isolate_time
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import COMPARISONS, symbols, walk
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.network.rate_equations import RateEquations
from sbmlgen.network.switches import switches_with_the_state

_FEWEST_STEPS = 5_000  # where a law reads time, or anything switches or can spike
_MOST_STEPS = 2_000_000
_MARGIN = 1e-2  # an absolute tolerance is this share of the relative one, times the variable's size
_LEAST_ATOL = 1e-250  # solvers square their weighted errors, and divide by the tolerance
_CLOCK_RESOLUTION = 1e-14  # of the end time: some tens of units in its last place
_MOST_SOLUTIONS = 4
_STEPS_FOR_A_REPEAT = 100_000
_FALLBACKS = ((1e-10, 1e-9), (1e-8, 1e-6), (1e-6, 1e-4))  # a relative tolerance, and the least size beside the largest


@dataclass(frozen=True)
class OdeSettings:
    rtol: float
    atols: Mapping[str, float]  # per variable, in amounts
    longest_step: float  # 0 for no limit
    most_steps: int = 10**7  # between two output times

    @property
    def atol(self) -> float:
        """For a solver that takes one number."""
        return min(self.atols.values(), default=_MARGIN * self.rtol)


def ode_settings(job: Job, sizes: np.ndarray | None = None) -> OdeSettings:
    """`sizes` are what a first solution has shown of each variable's size. Otherwise they are estimated."""
    network = job.document.network
    equations = network.remembered(RateEquations)
    timed = bool(network.features.keys() & {Feature.TIMED_LAW, Feature.IRREGULAR_TRIGGER})
    edges = _edges(job) if timed else []
    start = _finite(equations.start)
    if timed:
        times = np.array([*np.linspace(0, job.t_end, 101), *map(np.mean, itertools.pairwise(edges))])
        drifts = _finite(equations.drift(times, np.tile(start[:, None], len(times))))
        speeds, jumps = np.abs(drifts).max(axis=1), np.ptp(drifts, axis=1)
    else:
        speeds, jumps = np.abs(_finite(equations.drift(0.0, start))), 0.0
    # A jump in time can be located only to the last bit of the clock; asking for more may stall the solver.
    floor = _CLOCK_RESOLUTION * job.t_end * jumps * (sizes is None)
    if sizes is None:
        sizes = _estimated_sizes(network, np.abs(start).tolist(), (job.t_end * speeds).tolist())
    atols = np.maximum(np.minimum(_MARGIN * job.rtol * sizes, job.atol), np.maximum(floor, _LEAST_ATOL))
    sudden = job.until is not None or network.remembered_for_any_values(switches_with_the_state)
    step = (
        _longest_step(job, edges)
        if timed
        else job.t_end / _FEWEST_STEPS * (sudden or can_spike_with_the_state(network))
    )
    return OdeSettings(job.rtol, dict(zip(network.variables, atols.tolist(), strict=True)), step)


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0.0)


def _estimated_sizes(network: Network, starts: list[float], reach: list[float]) -> np.ndarray:
    """What starts at zero shows its size only in how fast it rises, or in what an event sets it to."""
    expected = dict(zip(network.variables, reach, strict=True))
    for name, formula in (item for event in network.events for item in event.assignments.items()):
        expected[name] = max(expected[name], abs(float(np.nan_to_num(evaluate(formula, network.start_values)))))
    present, rising = (
        [x for name, x in zip(expected, sizes, strict=True) if x > 0 and name in network.moving]
        for sizes in (starts, expected.values())
    )
    typical = statistics.median_low(present or rising or [1.0])
    return np.array([x or min(later or typical, typical) for x, later in zip(starts, expected.values(), strict=True)])


def solve_accurately(job: Job, solve: Callable[[OdeSettings], np.ndarray]) -> tuple[np.ndarray, list[str]]:
    """Solve, and solve again while a variable turns out too small for its absolute tolerance.

    `solve` gives a row per time, starting with a column per variable. Returns its table, and any notices.
    """
    network = job.document.network
    moving = np.array([name in network.moving for name in network.variables], dtype=bool)
    table, settings, notices = _first_solution(job, solve)
    if notices:
        return table, notices
    spike = "A law has a spike in time that is too narrow beside the end time, so the solver may have missed it."
    notices = [spike] * (_steps_for_spikes(job) > _MOST_STEPS) + undefined_comparisons(network, table, job.times)
    # Solving again only when a run's draws came out small would bias the ensemble.
    for _ in range(0 if Feature.RANDOM_EVENT in network.features else _MOST_SOLUTIONS - 1):
        atols, states = np.array(list(settings.atols.values())), np.abs(table[:, : len(moving)])
        sizes = _sizes_to_resolve(_finite(states))
        coarse = moving & (sizes > 0) & (atols > 100 * job.rtol * sizes)
        if not coarse.any():
            break
        finer = ode_settings(job, np.where(coarse, sizes, atols / _MARGIN / job.rtol))
        if np.allclose(list(finer.atols.values()), atols, rtol=0.5, atol=0):
            break
        try:
            better = solve(dataclasses.replace(finer, most_steps=_STEPS_FOR_A_REPEAT + _steps_forced(job, finer)))
        except Exception:  # at some point rounding defeats every solver, each in its own way
            names = abridge(name for name, flag in zip(network.variables, coarse, strict=True) if flag)
            return table, [*notices, f"Too small for the solver to resolve, so take them for 0: {names}."]
        settled = (np.abs(better - table) <= 1e3 * job.rtol * np.abs(better).max(axis=0)).all()
        table, settings = better, finer
        if settled:
            break
    return table, notices


def _steps_forced(job: Job, settings: OdeSettings) -> int:
    return int(4 * job.t_end / settings.longest_step) if settings.longest_step else 0


def _first_solution(job: Job, solve: Callable[[OdeSettings], np.ndarray]) -> tuple[np.ndarray, OdeSettings, list[str]]:
    """Our tolerances are far tighter than a simulator's own, so where it cannot meet them, they give way in steps."""
    usual = ode_settings(job)
    budget = _STEPS_FOR_A_REPEAT + _steps_forced(job, usual)
    with contextlib.suppress(Exception):  # each simulator fails in its own way
        return solve(dataclasses.replace(usual, most_steps=3 * budget)), usual, []
    largest = max(usual.atols.values(), default=0.0) / usual.rtol
    for rtol, least in ((max(rtol, usual.rtol), least) for rtol, least in _FALLBACKS):
        atols = {name: max(atol / usual.rtol, least * largest) * rtol for name, atol in usual.atols.items()}
        looser = OdeSettings(rtol, atols, usual.longest_step, budget)
        relaxed = (
            f"The solver failed at our usual tolerances, so they were relaxed to {rtol:g} (relative) and "
            f"{looser.atol:.0e} (absolute). Take amounts near the latter for 0."
        )
        with contextlib.suppress(Exception):
            return solve(looser), looser, [relaxed]
    return solve(usual), usual, []  # it may only need many steps


def _sizes_to_resolve(states: np.ndarray) -> np.ndarray:
    """Each variable's peak after the start, or the trough between two peaks, from which an error would grow back."""
    before, after = np.maximum.accumulate(states), np.maximum.accumulate(states[::-1])[::-1]
    in_a_trough = (np.minimum(before, after) > 1e4 * states) & (states > 0)
    return np.minimum(states[1:].max(axis=0), np.where(in_a_trough, 1e3 * states, np.inf).min(axis=0))


def _edges(job: Job) -> list[float]:
    """The fixed times at which a law switches."""
    network = job.document.network
    nodes = walk(network.laws)
    found = (isolate_time(node) for node in nodes if node.op in COMPARISONS)
    fixed = [t for _, times in filter(None, found) for t in times if set(symbols(t)) <= network.constants.keys()]
    return sorted({t for edge in fixed if 0 <= (t := float(f"{evaluate(edge, network.constants):.12g}")) <= job.t_end})


def _longest_step(job: Job, edges: list[float]) -> float:
    """A solver that sees nothing happening takes long steps, and would pass over a pulse in time."""
    step = min(
        [job.t_end / min(_steps_for_spikes(job), _MOST_STEPS), *((b - a) / 2 for a, b in itertools.pairwise(edges))]
    )
    if step < job.t_end / _MOST_STEPS:
        raise Refusal(
            "A law has a pulse too short beside the end time for an ODE solver to see. Write it as two events."
        )
    return step


def _steps_for_spikes(job: Job) -> int:
    network = job.document.network
    timed = Feature.TIMED_LAW in network.features
    return network.remembered(steps_to_see_spikes, job.t_end, _FEWEST_STEPS, _MOST_STEPS) if timed else _FEWEST_STEPS
