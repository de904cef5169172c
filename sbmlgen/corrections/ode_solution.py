"""Have an ODE solver solve a job until the solution can be trusted, or say why there is none."""

import contextlib
import dataclasses
import itertools
from collections.abc import Callable

import numpy as np

from sbmlgen.base.errors import Refusal, SimulatorError, abridge
from sbmlgen.corrections.diagnosis import RoughSolution
from sbmlgen.corrections.legs import USUAL_STEPS, Legs
from sbmlgen.corrections.ode_settings import LEAST_ATOL, MARGIN, OdeSettings, ode_settings
from sbmlgen.corrections.pitfalls import undefined_comparisons
from sbmlgen.corrections.pulse_watch import PulseWatch
from sbmlgen.corrections.regrowth import can_die_out, can_multiply, regrowth
from sbmlgen.engine.job import TIGHTEST_RTOL, Job
from sbmlgen.engine.validation import solutions_agree
from sbmlgen.network.flat_model import Feature
from sbmlgen.network.rate_equations import RateEquations

# It starts afresh if the first time is 0, and otherwise goes on from the last call. Its table has a row per time, and
# starts with a column per variable.
SolveLeg = Callable[[OdeSettings, np.ndarray], np.ndarray]
_MOST_ROUNDS, _MOST_SOLUTIONS = 30, 4
_STEPS_FOR_A_REPEAT, _STEPS_WHEN_ROUGH = 100_000, 20_000  # between two output times
# Each is a relative tolerance, and the least size beside the largest.
_FALLBACKS = ((1e-10, 1e-9), (5e-10, 1e-9), (1e-8, 1e-6), (5e-8, 1e-6), (1e-6, 1e-4), (5e-6, 1e-4))
_HUGE = 1e30  # COPASI can come to rest at such an amount, when the solution has exploded
_STOPS_TO_FIND_A_FAILURE, _ROWS_TO_SEE_A_DIP = 64, 50
_DEPTHS = (1e-50, 1e-130, 1e-300)  # of the usual tolerance, for an amount that is lost in the solver's error
_HARMLESS_FOLDS = np.log(100)  # of growth in an error
_BARELY_RESOLVED = 100  # times as much as is lost in the solver's error: such an amount has only a few good digits
_LOST_BESIDE_THE_PEAK = 1e-60  # less is what a solver leaves of an amount that is not made yet
_LEAST_ATOL_FROM_NOTHING = 1e-150  # with less, a solver cannot take its first step from 0


def solve_accurately(job: Job, solve_leg: SolveLeg) -> tuple[np.ndarray, list[str]]:
    """Returns the table at the job's times, and any notices."""
    if job.rough:
        return solve_leg(dataclasses.replace(ode_settings(job), most_steps=_STEPS_WHEN_ROUGH), job.times), []
    network, watch = job.document.network, PulseWatch(job)
    if watch:
        _check_before_solving(job, watch)
    for _ in range(_MOST_ROUNDS):
        solver = _Solver(job, solve_leg, watch.legs, watch)
        table, settings, notices = _to_tolerance(job, solver, watch.samples)
        if not watch:
            return table[solver.wanted], notices + undefined_comparisons(network, table[solver.wanted], job.times)
        running = solver.times <= _stop_time(job, table)
        times, states = solver.times[running], table[running, : len(network.variables)].T
        if not watch.learn_from(times, states, np.array(list(settings.atols.values())), settings.rtol):
            _check_laws(job, watch, times, states)
            table = table[solver.wanted]
            return table, [*notices, *watch.notices, *undefined_comparisons(network, table, job.times)]
    raise Refusal(
        f"The solution has short pulses, each of which moves the next, and {_MOST_ROUNDS} attempts did not find them "
        "all. End the run earlier, or make the pulses longer."
    )


def _stop_time(job: Job, table: np.ndarray) -> float:
    """A row after the stop shows the state at the stop."""
    stop = table[-1, len(job.network.variables)] if job.until is not None else -1
    return float(stop + job.t_end / 1000) if stop >= 0 else np.inf


class _Solver:
    """Solves along given legs. `wanted` are the rows of the job's own times."""

    def __init__(self, job: Job, solve_leg: SolveLeg, legs: Legs, watch: PulseWatch) -> None:
        self._job, self._solve_leg, self._legs, self._watch = job, solve_leg, legs, watch
        multiplies = job.document.network.remembered_for_any_values(can_multiply)
        spacing = watch.spacing or multiplies * job.t_end / _ROWS_TO_SEE_A_DIP
        self._times = legs.output_times(job.times, spacing, watch.extra_times)
        self.times = np.concatenate([self._times[0][:1], *(times[1:] for times in self._times)])
        self.wanted = np.searchsorted(self.times, job.times)
        self._last_good = 0.0, job.document.network.start

    def __call__(self, settings: OdeSettings) -> np.ndarray:
        network, tables = self._job.document.network, list[np.ndarray]()
        self._last_good = 0.0, network.start
        for times, step in zip(self._times, self._legs.steps.tolist(), strict=True):
            if len(times) > 1:
                forced = int(4 * np.diff(times).max() / step) if step else 0
                # Held to short steps, a solver stays at a low order, and their errors add up.
                share = min(2 * USUAL_STEPS * step / (times[-1] - times[0]), 1.0) or 1.0
                rtol, most = max(share * settings.rtol, TIGHTEST_RTOL), settings.most_steps + forced
                own = dataclasses.replace(settings, rtol=rtol, longest_step=step, most_steps=most)
                table = self._solve_leg(own, times)
                states = table[:, : len(network.variables)]
                if not np.isfinite(states).all() and (name := _first_lost(self._job, states)):
                    raise SimulatorError(f"it gave no finite value for {name}.")
                if np.abs(states[-1]).max(initial=0) > _HUGE and (
                    name := _still_exploding(self._job, times[-1], states[-1])
                ):
                    raise SimulatorError(f"it came to rest while {name} was growing without bound.")
                tables.append(table[bool(tables) :])
                self._last_good = times[-1], states[-1]
        return tables[0] if len(tables) == 1 else np.vstack(tables)

    def refuse_if_there_is_no_solution(self, settings: OdeSettings) -> None:
        """After a failure. Our own solver goes on from as near to it as this one gets."""
        job, last_good = self._job, self._last_good
        if job.document.network.events:
            stops = (np.arange(_STOPS_TO_FIND_A_FAILURE) + 0.618) / _STOPS_TO_FIND_A_FAILURE * job.t_end
            in_short_legs = _Solver(job, self._solve_leg, self._legs.also_stopping_at(stops), self._watch)
            with contextlib.suppress(Exception):
                in_short_legs(settings)
            last_good = in_short_legs._last_good
        RoughSolution(job, *last_good, self._legs if len(self._legs.steps) > 1 else None).refuse_if_it_ends()


def _still_exploding(job: Job, time: float, state: np.ndarray) -> str | None:
    network = job.document.network
    with np.errstate(all="ignore"):
        growth = network.remembered(RateEquations).drift(time, state) / state * job.t_end
    exploding = (np.abs(state) > _HUGE) & np.isfinite(state) & ~(growth < 1e12)
    return next(
        (name for name, flag in zip(network.variables, exploding, strict=True) if flag and name in network.moving), None
    )


def _first_lost(job: Job, states: np.ndarray) -> str | None:
    network = job.document.network
    lost = ~np.isfinite(states).all(axis=0) & np.isfinite(network.start)
    return next(
        (name for name, flag in zip(network.variables, lost, strict=True) if flag and name in network.moving), None
    )


def _check_laws(job: Job, watch: PulseWatch, times: np.ndarray, states: np.ndarray) -> None:
    """Some solvers take an undefined law for 0, and some step over a pole."""
    rates = job.document.network.remembered(RateEquations).rates(states, times)
    undefined = ~np.isfinite(rates).all(axis=0)
    for time in sorted([*times[1:][undefined[1:]][:1], *(t for t in watch.unbounded_at if 0 < t < times[-1])])[:3]:
        row = max(int(np.searchsorted(times, 0.99 * time)) - 1, 0)
        RoughSolution(job, times[row], states[:, row], watch.legs, end=min(1.01 * time, job.t_end)).refuse_if_it_ends()


def _check_before_solving(job: Job, watch: PulseWatch) -> None:
    """At a pole in time, or where a law is undefined for a while, a solver may take minutes to give up."""
    network = job.document.network
    samples = np.empty((1 + len(network.start), 0)) if watch.samples is None else watch.samples
    undefined = not np.isfinite(network.remembered(RateEquations).rates(samples[1:], samples[0])).all()
    if (undefined or any(watch.unbounded_at)) and not network.events:
        RoughSolution(job, 0.0, network.start, watch.legs).refuse_if_it_ends()


def _to_tolerance(job: Job, solver: _Solver, pulses: np.ndarray | None) -> tuple[np.ndarray, OdeSettings, list[str]]:
    """Solve, and solve again while a variable turns out too small for its absolute tolerance."""
    network = job.document.network
    moving = np.array([name in network.moving for name in network.variables], dtype=bool)
    table, settings, notices = _first_solution(job, solver, ode_settings(job, pulses=pulses))
    if Feature.RANDOM_EVENT in network.features:
        return table, settings, notices  # solving again only when a run's draws came out small would bias the ensemble
    table, settings = _past_near_extinction(job, solver, table, settings)
    for _ in range(0 if notices else _MOST_SOLUTIONS - 1):
        atols, states = np.array(list(settings.atols.values())), np.abs(table[:, : len(moving)])
        sizes = _sizes_to_resolve(states := np.where(np.isfinite(states), states, 0.0), solver.wanted[1:])
        if Feature.TIMED_LAW in network.features:  # its first tolerances follow the fastest rate at any time
            sizes = np.minimum(sizes, _sizes_before_a_rise(states[solver.wanted[1:]], atols))
        coarse = moving & (sizes > 0) & (atols > 100 * job.rtol * sizes)
        if not coarse.any():
            break
        finer = ode_settings(job, np.where(coarse, sizes, atols / MARGIN / job.rtol))
        if np.allclose(list(finer.atols.values()), atols, rtol=0.5, atol=0):
            break
        try:
            better = solver(dataclasses.replace(finer, most_steps=_STEPS_FOR_A_REPEAT))
        except Exception:  # at some point rounding defeats every solver, each in its own way
            _refuse_regrown_errors(job, solver, table, np.where(coarse, _BARELY_RESOLVED * atols, atols))
            tiny = coarse & (atols > 1e-7 * _sizes_to_resolve(states[solver.wanted], slice(1, None)))
            said = {
                "Too small for the solver to resolve, so take them for 0: {}.": tiny,
                "The early values of {} are too small beside the later ones for the solver to resolve. To see them, "
                "end the run earlier.": coarse & ~tiny & (atols > 1e-6 * sizes) & (states[0] > 0),
            }
            named = {text: abridge(itertools.compress(network.variables, flags)) for text, flags in said.items()}
            return table, settings, [text.format(names) for text, names in named.items() if names]
        settled = (np.abs(better - table) <= 1e3 * job.rtol * np.abs(better).max(axis=0)).all()
        table, settings = _past_near_extinction(job, solver, better, finer)
        if settled:
            break
    return table, settings, notices


def _first_solution(job: Job, solver: _Solver, usual: OdeSettings) -> tuple[np.ndarray, OdeSettings, list[str]]:
    """Our tolerances are far tighter than a simulator's own, so where it cannot meet them, they give way in steps."""
    limited = dataclasses.replace(usual, most_steps=3 * _STEPS_FOR_A_REPEAT)
    with contextlib.suppress(Exception):  # each simulator fails in its own way
        return solver(limited), usual, []
    # A population that the solver's error has taken below 0 can explode downwards.
    for depth in _DEPTHS if (mortal := can_die_out(job.document.network)).any() else ():
        with contextlib.suppress(Exception):
            return solver(deeper := _deeper(job, usual, mortal, depth)), deeper, []
    solver.refuse_if_there_is_no_solution(limited)
    largest, solutions = max(usual.atols.values(), default=0.0) / usual.rtol, list[tuple[np.ndarray, OdeSettings]]()
    for rtol, least in ((max(rtol, usual.rtol), least) for rtol, least in _FALLBACKS):
        atols = {name: max(atol / usual.rtol, least * largest) * rtol for name, atol in usual.atols.items()}
        looser = OdeSettings(rtol, atols, most_steps=_STEPS_FOR_A_REPEAT)
        with contextlib.suppress(Exception):
            witness = solver(looser)
            for table, settings in solutions:
                if settings != looser and solutions_agree(
                    table[solver.wanted], witness[solver.wanted], 1e3 * settings.atol
                ):
                    relaxed = (
                        f"The solver failed at our usual tolerances, so they were relaxed to {settings.rtol:g} "
                        f"(relative) and {settings.atol:.0e} (absolute). Take amounts near the latter for 0."
                    )
                    return table, settings, [relaxed]
            solutions.append((witness, looser))
    return solver(usual), usual, []  # it may only need many steps


def _deeper(job: Job, settings: OdeSettings, chosen: np.ndarray, depth: float) -> OdeSettings:
    """With the tolerances of the `chosen` variables lowered to `depth` of the usual ones."""
    network, atols = job.document.network, dict(settings.atols)
    for name, usual in itertools.compress(ode_settings(job).atols.items(), chosen):
        least = LEAST_ATOL if network.variables[name] else _LEAST_ATOL_FROM_NOTHING
        atols[name] = min(atols[name], max(depth * usual, least))
    return dataclasses.replace(settings, atols=atols, most_steps=_STEPS_FOR_A_REPEAT)


def _past_near_extinction(
    job: Job, solver: _Solver, table: np.ndarray, settings: OdeSettings
) -> tuple[np.ndarray, OdeSettings]:
    """Solve again with ever smaller tolerances for what nearly dies out and could grow back."""
    chosen = np.zeros(len(settings.atols), bool)
    for depth in _DEPTHS:
        atols = np.array(list(settings.atols.values()))
        if not (regrowing := regrowth(job, solver.times, table[:, : len(atols)], atols) > _HARMLESS_FOLDS).any():
            return table, settings
        chosen |= regrowing
        with contextlib.suppress(Exception):  # an error that is still too large can make the solution explode
            table, settings = solver(deeper := _deeper(job, settings, chosen, depth)), deeper
    _refuse_regrown_errors(job, solver, table, np.array(list(settings.atols.values())))
    return table, settings


def _refuse_regrown_errors(job: Job, solver: _Solver, table: np.ndarray, atols: np.ndarray) -> None:
    folds = regrowth(job, solver.times, states := table[:, : len(atols)], atols)
    with np.errstate(all="ignore"):
        visible = (folds > _HARMLESS_FOLDS) & (folds + np.log(atols) > np.log(job.rtol * np.abs(states).max(axis=0)))
    if names := abridge(itertools.compress(job.document.network.variables, visible)):
        raise SimulatorError(
            f"it cannot resolve how little is left of {names}, which nearly dies out and could grow back. End the run "
            "before that, or make stochastic runs, in which it does die out."
        )


def _sizes_to_resolve(states: np.ndarray, wanted: np.ndarray | slice) -> np.ndarray:
    """Each variable's peak in the wanted rows, or a trough between two peaks, from which an error would grow back."""
    before, after = np.maximum.accumulate(states), np.maximum.accumulate(states[::-1])[::-1]
    in_a_trough = (np.minimum(before, after) > 1e4 * states) & (states > 0)
    return np.minimum(states[wanted].max(axis=0), np.where(in_a_trough, 1e3 * states, np.inf).min(axis=0))


def _sizes_before_a_rise(states: np.ndarray, atols: np.ndarray) -> np.ndarray:
    """Of each variable that is far larger later, if its tolerance leaves an earlier row fewer than six digits."""
    later = np.maximum.accumulate(states[::-1])[::-1]
    blurred = (later > 1e4 * states) & (states > _LOST_BESIDE_THE_PEAK * later) & (states < 1e7 * atols)
    return np.asarray(np.where(blurred, 1e3 * states, np.inf).min(axis=0, initial=np.inf))
