"""Take a model through the periods of one experiment."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbmlgen.base.errors import Refusal, abridge
from sbmlgen.corrections.regrowth import can_multiply
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import Formula, symbol, symbols, walk
from sbmlgen.network.flat_model import Network
from sbmlgen.petab.problem import Experiment, Measurement, Observable, Period
from sbmlgen.petab.solving import Solver
from sbmlgen.running.handover import MOMENT, triggered
from sbmlgen.sbml.continuation import CLOCK_OFFSET, Triggered, continued
from sbmlgen.sbml.document import Document

_AN_INSTANT = 1e-9  # solvers need an end after the start
# Of the time. A period stops so much early, as an event that is due at its end comes after the next one's changes.
_EARLY = 1e-9
_LATE = 1e-13  # of the time, so that rounding in a shifted clock cannot put a measurement before its event
_MOST_PASSES = 20
_FAR_APART = 1e6  # measurements that differ by this factor may each have a noise of their own size
_continued = functools.lru_cache(maxsize=64)(continued)


@dataclass(frozen=True)
class Moment:
    """The state at the end of a period."""

    values: Mapping[str, float]  # of the model, in amounts, and of what conditions set beside it
    triggers: tuple[Triggered, ...]


SteadyStates = dict[tuple[Document, Period], Moment]  # pre-equilibrations that experiments share


class ExperimentRun:
    """Gives the value of each of `names` at each of the `measurements`."""

    def __init__(
        self, experiment: Experiment, measurements: Sequence[Measurement], names: Sequence[str], read: Sequence[Formula]
    ) -> None:
        """`read` is all that any experiment reads from the model, which must come to rest in a steady state."""
        self.experiment, self._names, self._read = experiment, names, read
        self._model, self._network = experiment.model, experiment.model.network
        self._times = np.array([measurement.time for measurement in measurements])
        self._periods = [period for period in experiment.periods if period.time <= self._times.max()]
        owners = np.searchsorted([period.time for period in self._periods], self._times, "right") - 1
        finite = np.isfinite(self._times)
        self._columns = [np.flatnonzero((owners == i) & finite) for i in range(len(self._periods))]
        self._at_rest = np.flatnonzero(~finite)
        observables, delicate = {m.observable for m in measurements}, set[str]()
        for observable in observables:
            delicate.update(_delicate(observable, [abs(m.value) for m in measurements if m.observable is observable]))
        self._observed = set(symbols(*(observable.formula for observable in observables))) & self._network.moving
        if len(self._periods) > 1 and self._network.remembered_for_any_values(can_multiply):
            delicate.update(self._network.species)  # what nearly dies out in one period may grow back in the next
        self._delicate = delicate & self._network.moving

    def __call__(
        self, solver: Solver, parameters: Mapping[str, float], starts: Mapping[str, float], shared: SteadyStates
    ) -> np.ndarray:
        """`starts` are the `parameters` that the model has, by its own ids."""
        found, moment = np.full((len(self._names), len(self._times)), np.nan), None
        for i, period in enumerate(self._periods):
            if period.time == -math.inf and (self._model, period) in shared:
                moment = shared[self._model, period]
                continue
            end = self._periods[i + 1].time if i + 1 < len(self._periods) else None
            document, beside = self._start_of(period, moment, parameters, starts, counting=end is not None)
            if period.time == -math.inf:
                moment = shared[self._model, period] = self._rest(solver, document, beside)
                continue
            if len(self._columns[i]) or end is not None:
                moment = self._follow(solver, document, beside, period.time, end, found, self._columns[i])
            if end is None and len(self._at_rest):
                values = self._rest(solver, document, beside).values
                found[:, self._at_rest] = np.reshape([values.get(name, np.nan) for name in self._names], (-1, 1))
        return found

    def _start_of(
        self,
        period: Period,
        moment: Moment | None,
        parameters: Mapping[str, float],
        starts: Mapping[str, float],
        *,
        counting: bool,
    ) -> tuple[Document, dict[str, float]]:
        """The model as it starts the period, and the values that conditions have set beside it."""
        network, time = self._network, period.time if period.time > -math.inf else 0.0
        triggers, counting = moment and moment.triggers, counting and bool(network.events) and period.time > -math.inf
        document = _continued(self._model, triggers, bool(time), counting) if time or triggers or counting else None
        if document and CLOCK_OFFSET in document.quantities:
            document = document.with_starts({CLOCK_OFFSET: time})
        elif not document or not network.events:
            document = self._model
        if moment:
            now = {**parameters, **moment.values}
        else:
            document = document.with_starts(starts)
            reads_model = not network.start_values.keys().isdisjoint(symbols(*dict(period.changes).values()))
            now = {**parameters, **(document.network.start_values if reads_model else {})}
        changes = {target: float(evaluate(value, now, time)) for target, value in period.changes}
        if undefined := abridge(name for name, value in changes.items() if math.isnan(value)):
            raise Refusal(f"The value that a condition gives {undefined} is undefined. Correct its formula.")
        beside = {
            k: v for k, v in {**(moment.values if moment else {}), **changes}.items() if k not in network.start_values
        }
        changes = {name: value for name, value in changes.items() if name not in beside}
        if moment:
            return document.with_starts(_changed(network, moment.values, changes, time)), beside
        return _initialised(document, changes, network.volumes), beside

    def _rest(self, solver: Solver, document: Document, beside: Mapping[str, float]) -> Moment:
        network = document.network
        state, time = solver.rest(document, self._read) if network.variables else (network.start, 0.0)
        holding = network.evaluator([event.trigger for event in network.events])(state, time)
        return Moment(self._own(network.values_in(state)) | dict(beside), tuple(Triggered(bool(h)) for h in holding))

    def _own(self, values: Mapping[str, float]) -> dict[str, float]:
        """Without the clock and the counters of a continued run."""
        return {name: values[name] for name in self._network.start_values}

    def _follow(
        self,
        solver: Solver,
        document: Document,
        beside: Mapping[str, float],
        start: float,
        end: float | None,
        found: np.ndarray,
        columns: np.ndarray,
    ) -> Moment | None:
        """Fill in the `columns` of `found`, and return the state at the `end`."""
        network, has_events, elapsed = document.network, bool(self._network.events), self._times[columns] - start
        if has_events and start:
            elapsed = elapsed + _LATE * np.maximum(np.abs(self._times[columns]), abs(start)) * (elapsed > 0)
        if end is not None:
            last = max(end - start - has_events * _EARLY * max(abs(start), abs(end)), (end - start) / 2)
            elapsed = np.append(elapsed, [last * (1 - MOMENT)] * has_events + [last])
        distinct, rows = np.unique(np.append(elapsed, 0.0), return_inverse=True)
        delicate = [i for i, name in enumerate(network.variables) if name in self._delicate]
        states = np.empty((len(elapsed), 0))
        if network.variables:
            times = distinct if distinct[-1] else np.array([0, _AN_INSTANT])
            read = [i for i, name in enumerate(network.variables) if name in self._observed or i in delicate]
            states = solver.course(document, times, delicate, read)[rows[:-1]]
        series = dict(zip(network.variables, states.T, strict=True))
        for i, name in enumerate(self._names):
            fixed = network.constants.get(name, beside.get(name, np.nan))
            found[i, columns] = series[name][: len(columns)] if name in series else fixed
        if end is None:
            return None
        triggers: tuple[Triggered, ...] = ()
        if has_events:
            plain = self._network.with_other_values(
                constants={k: network.constants[k] for k in self._network.constants}
            )
            ends = {name: column[-2:] for name, column in series.items()}
            triggers = triggered(plain, ends, start + last, MOMENT * last, smooth=True)
        if any(trigger.pending for trigger in triggers):
            raise Refusal(f"A delayed event is still pending when the period ends at {end:g}. Move that change.")
        return Moment(self._own(network.values_in(states[-1])) | dict(beside), triggers)


def _delicate(observable: Observable, sizes: Sequence[float]) -> list[str]:
    """What it reads in a way that shows an error in a very small amount. `sizes` are those of its measurements."""
    far_apart = max(sizes) > _FAR_APART * min(filter(None, sizes), default=math.inf)
    if observable.transformation != "lin" or far_apart:
        return symbols(observable.formula, observable.noise)
    magnifying = [node for node in walk([observable.formula]) if node.op in ("divide", "ln", "power")]
    return symbols(observable.noise, *(node.args[node.op == "divide"] for node in magnifying))


def at_the_start(document: Document, changes: Iterable[tuple[str, Formula]], given: Mapping[str, float]) -> Document:
    """With the `changes` of a first period, which may read the `given` parameters."""
    now, network = {**given, **document.network.start_values}, document.network
    values = {target: float(evaluate(value, now)) for target, value in changes if target in network.start_values}
    return _initialised(document, values, network.volumes)


def _initialised(document: Document, changes: Mapping[str, float], places: Mapping[str, str]) -> Document:
    """The changes replace the model's own start values, before its initial assignments are made."""
    volumes = {name: places[name] for name in changes if name in places}
    amounts = dict(changes)
    for _ in range(_MOST_PASSES):  # a volume may itself be computed from a species
        started = document.with_starts(amounts)
        network, before = started.network, amounts
        sizes = {name: float(evaluate(network.size_of(place), network.start_values)) for name, place in volumes.items()}
        amounts = {name: value * sizes.get(name, 1.0) for name, value in changes.items()}
        if all(math.isclose(amounts[name], before[name], rel_tol=1e-14) for name in sizes):
            return started
    raise Refusal(f"The volume of {abridge(volumes)} depends on that very concentration. Set it as an amount.")


def _changed(network: Network, now: Mapping[str, float], changes: Mapping[str, float], time: float) -> dict[str, float]:
    """Unlike an event, a condition that resizes a compartment keeps the concentrations of its species."""
    kept = {
        name: float(evaluate(symbol(name) / network.size_of(place), now, time))
        for name, place in network.volumes.items()
        if name in now and (place in changes or name in network.rate_rules and place in network.rules)
    }
    concentrations = kept | {name: value for name, value in changes.items() if name in network.volumes}
    values = {name: changes.get(name, now[name]) for name in network.start_values if name not in concentrations}
    later = {**now, **values}
    sizes = {name: float(evaluate(network.size_of(network.volumes[name]), later, time)) for name in concentrations}
    return values | {name: concentration * sizes[name] for name, concentration in concentrations.items()}
