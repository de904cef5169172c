"""Say in the model's own terms why its rate equations cannot be solved, by following them with a solver of our own."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from sbmlgen.base.errors import NoSolution
from sbmlgen.corrections.legs import Legs
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import symbols, walk
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.network.forecast import RUNAWAY
from sbmlgen.network.instants import with_instants_as_windows
from sbmlgen.network.rate_equations import RateEquations, Stepper, typical_size
from sbmlgen.network.rough_events import RoughEvents

_RTOL, _WORK_BUDGET = 1e-8, 2e6
_FLIPS, _WITHIN = 40, 1e-5  # so many flips of a switch within this share of the end time never end
_STALLED_STEPS, _STALLED_WITHIN = 200, 1e-11  # so many steps within this share of their time get no further
_UNBOUNDED = 1e3  # by this factor a value has grown, as the solver stalls, since it was still 0.1% of the time away
_BEYOND_OUR_SOLVER = {Feature.ALGEBRAIC_RULE, Feature.VARYING_STOICHIOMETRY, Feature.FAST_REACTION, Feature.DELAY}


class RoughSolution:
    """From `state` at `time` to the job's end, or until the work is spent. `legs` limit its steps."""

    def __init__(
        self,
        job: Job,
        time: float,
        state: np.ndarray,
        legs: Legs | None = None,
        *,
        end: float | None = None,
        only_to_an_event: bool = False,
        work: float = _WORK_BUDGET,
    ) -> None:
        network = self._network = job.document.network
        self._job, self._equations, self._legs = job, network.remembered(RateEquations), legs
        self._end = job.t_end if end is None else end
        self._laws = {f"the law of {r.id}": r.law for r in network.reactions}
        self._laws |= {f"the rate rule for {name}": rule for name, rule in network.rate_rules.items()}
        self._noise = 1e-4 * _RTOL * typical_size(network.start)
        self._amounts = np.array([name in network.reacting for name in network.variables], bool)
        comparisons = (node for node in walk(self._laws.values()) if node.op in ("lt", "leq"))
        self._switches = [node for node in comparisons if not network.moving.isdisjoint(symbols(node))]
        self.times, self.states = [time], [np.nan_to_num(state)]
        self.caught = self.ending = ""  # on a switch, or in any other way; each is a clause
        self._stepper = Stepper(self._drift, self._equations.rates.cost, work, _RTOL, self._noise)
        self.finished = self.piled_up = False
        if network.features.keys().isdisjoint(_BEYOND_OUR_SOLVER) and len(state):
            self._follow(only_to_an_event)

    @property
    def work_left(self) -> float:
        return self._stepper.budget

    def _rates(self, time: float, state: np.ndarray) -> np.ndarray:
        """An amount that the solver's error has taken just below 0 counts as 0."""
        just_below = (state.T < 0) & (state.T + 1e4 * self._noise > 0) & self._amounts
        rates = self._equations.rates(state, time)
        if just_below.any() and not np.isfinite(rates).all():
            return self._equations.rates(np.where(just_below.T, 0.0, state), time)
        return rates

    def _drift(self, time: float, state: np.ndarray) -> np.ndarray:
        rates = self._rates(time, state)
        if state.ndim == 1 and not np.isfinite(rates).all() and np.abs(state).max() < math.sqrt(RUNAWAY):
            raise _Undefined(int(np.argmin(np.isfinite(rates))), time)
        return np.nan_to_num(self._equations.changes @ rates)

    def _follow(self, only_to_an_event: bool) -> None:
        network, t_end = self._network, self._job.t_end
        with_windows = network.remembered(with_instants_as_windows, t_end) if network.events else network
        state, careful = self.states[-1].copy(), np.inf  # a limit on the steps near a point at which a law is undefined
        events = RoughEvents(with_windows, self._job.until, self.times[-1], state)
        acted, sides = events.act(self.times[-1], state), network.evaluator(self._switches)
        flips: list[deque[float]] = [deque(maxlen=_FLIPS) for _ in self._switches]
        while not (acted and only_to_an_event or events.stopped or events.trouble) and self.times[-1] < self._end:
            now, began = self.times[-1], len(self.times)
            leg_end, longest = self._legs.at(now) if self._legs else (t_end, 0)
            end = min(leg_end, events.next_delayed, self._end)
            longest = min(longest or np.inf, t_end / 200, careful, events.latest_wait / 4 if acted else np.inf)
            acted, before = False, sides(state, now)
            try:
                for solver in self._stepper.steps(now, state.copy(), end, longest):
                    due = events.first_due(self.times[-1], solver.t, solver.y, solver.dense_output)
                    time, state = (
                        (solver.t, solver.y.copy()) if due in (None, solver.t) else (due, solver.dense_output()(due))
                    )
                    self._note(time, state)
                    for i in np.flatnonzero((after := sides(state, time)) != before).tolist():
                        flips[i].append(time)
                        if len(flips[i]) == _FLIPS and time - flips[i][0] < _WITHIN * t_end:
                            self.caught = self._caught_on(i, time)
                    before = after
                    if self.caught or self._has_stalled() or np.abs(state).max() > RUNAWAY:
                        self.ending = self._unbounded() if self._has_stalled() else ""
                        return
                    if due is not None:
                        if acted := events.act(time, state):
                            self._note(time, state)
                        break
                    if longest < t_end / 200 and len(self.times) > began + 200:  # its reason may have passed
                        careful *= 4
                        break
                else:
                    if self.times[-1] < end * (1 - 1e-13):
                        self.ending = self._unbounded() if self._has_stalled(2) else ""
                        return
                    self.times[-1] = end
            except _Undefined as undefined:  # perhaps only in a step that was too long
                law, time = undefined.args
                if (careful := min(longest, time - self.times[-1]) / 8) <= 1e-9 * max(time, 1e-6 * t_end):
                    self.ending = self._unbounded() or self._undefined_law(law, time)
                    return
        self.ending, self.finished, self.piled_up = events.trouble, True, events.piled_up

    def _note(self, time: float, state: np.ndarray) -> None:
        self.times.append(time)
        self.states.append(state.copy())

    def refuse_if_it_ends(self) -> None:
        if self.caught:
            raise NoSolution(f"The rate equations cannot be solved: {self.caught}.")
        if self.ending:
            raise NoSolution(
                f"The rate equations cannot be solved: {self.ending}. Correct the model, or end the run earlier."
            )

    def _has_stalled(self, steps: int = _STALLED_STEPS) -> bool:
        return len(self.times) > steps and self.times[-1] - self.times[-steps] <= _STALLED_WITHIN * self.times[-1]

    def _caught_on(self, switch: int, time: float) -> str:
        name = next(name for name, law in self._laws.items() if self._switches[switch] in walk([law]))
        return (
            f"near t = {time:.3g} {name} switches back and forth without end, "
            "so give it a smooth step such as a Hill function"
        )

    def _undefined_law(self, law: int, time: float) -> str:
        name = list(self._laws)[law]
        return f"{name} is infinite or undefined from t = {time:.6g}{self._reading(name)}"

    def _reading(self, law: str) -> str:
        values = dict(zip(self._network.variables, self.states[-1], strict=True))
        peaks = dict(zip(values, np.abs(self.states).max(axis=0), strict=True))
        read = [name for name in symbols(self._laws[law]) if name in values][:3]
        shown = [f"{name} = {values[name] if abs(values[name]) > 1e-5 * peaks[name] else 0:.4g}" for name in read]
        return f", where {' and '.join(shown)}" * bool(shown)

    def _unbounded(self) -> str:
        time = self.times[-1]
        earlier = max(int(np.searchsorted(self.times, 0.999 * time)) - 1, 0)
        states = np.abs(self.states)
        with np.errstate(all="ignore"):
            growth = np.nan_to_num(states[-1] / states[: earlier + 1].max(axis=0), posinf=0)
            recent = range(max(len(self.times) - _STALLED_STEPS, earlier), len(self.times))
            latest = np.nanmax([np.abs(self._rates(self.times[i], self.states[i])) for i in recent], axis=0, initial=0)
            faster = np.nan_to_num(latest / np.abs(self._rates(self.times[earlier], self.states[earlier])), posinf=0)
        if growth.max() > _UNBOUNDED:
            name = list(self._network.variables)[i := growth.argmax()]
            if self._amounts[i] and self.states[-1][i] < 0 < self._network.start[i]:
                return (
                    f"{name} falls below 0, and without bound near t = {time:.4g}, which a solver's error can cause in "
                    "a population that all but dies out"
                )
            return f"{name} grows without bound near t = {time:.4g}"
        if faster.max(initial=0) > _UNBOUNDED:
            name = list(self._laws)[faster.argmax()]
            return f"the solution ends at t = {time:.4g}, as {name} grows without bound{self._reading(name)}"
        return ""


class _Undefined(Exception):
    """Its arguments are the place of a law, and the time."""


def sliding_switch(job: Job) -> Iterator[str]:
    """An objection to equations that are pushed up just below a switch, and down just above it.

    A solver can hang there. This looks only as far as the first event; one that is caught later fails.
    """
    if job.stochastic or (network := job.network).operations.isdisjoint(("lt", "leq")):
        return
    if network.remembered(_switches_on_the_state) and (
        caught := RoughSolution(job, 0.0, network.start, only_to_an_event=True).caught
    ):
        yield caught


def _switches_on_the_state(network: Network) -> bool:
    """Whether a law switches on something that this very law changes."""
    changed = [*(reaction.changes for reaction in network.reactions), *([name] for name in network.rate_rules)]
    return any(
        node.op in ("lt", "leq") and not set(own).isdisjoint(symbols(node))
        for law, own in zip(network.laws, changed, strict=True)
        for node in walk([law])
    )
