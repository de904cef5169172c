"""Hold the runs of a probe against the model's own formulas, to find the element that an engine gets wrong.

A law is judged along the engine's own runs, so an error does not spread to the elements downstream of it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sbmlgen.agreement.checks import peaks
from sbmlgen.comparison.probe import Element, Probe
from sbmlgen.formula.tree import symbols

Z = 4.5  # standard errors; a two-sided tail of 7e-6
_LEAST_BIAS = 2e-3  # of a reaction's firings; less can come from a leap or from the grid


@dataclass(frozen=True)
class Fault:
    element: Element
    detail: str
    side: int | None = None  # which of the two engines is wrong, if the model's formulas tell


class Audit:
    """`states` are those of two engines. The less accurate may have a relative error `accuracy`, or one of `floor`."""

    def __init__(
        self, probe: Probe, times: np.ndarray, states: tuple[np.ndarray, ...], accuracy: float, floor: float
    ) -> None:
        self._floor = floor
        self._probe, self._times, self._states, self._accuracy = probe, times, states, accuracy
        self._random = probe.job.random
        self._events = {event: probe.column(event) for event in probe.targets}
        counters = {name for element, name in probe.counters.items() if name != element.id}
        self._own = [i for i, name in enumerate(probe.names) if name not in counters]
        self._evaluate = probe.job.network.evaluator(list(probe.rates.values()))

    def _apart(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """How far apart two sets of runs are in each cell, where 1 is the most that chance and accuracy explain."""
        if self._random:
            return standard_scores(a, b) / Z
        return np.asarray(np.nan_to_num(np.abs(a[0] - b[0]) / (100 * self._accuracy * peaks(a[0], b[0]) + 1e-300)))

    def state_agrees(self) -> bool:
        return not (self._apart(*self._states)[:, self._own] > 1).any()

    def starts(self) -> list[Fault]:
        a, b = (states[:, :1] for states in self._states)
        set_at_once = {
            name
            for e, i in self._events.items()
            if a[..., i].any() or b[..., i].any()
            for name in self._probe.targets[e]
        }
        faults = []
        for i in (i for i in self._own if self._apart(a, b)[0, i] > 1 and self._probe.names[i] not in set_at_once):
            name, values = self._probe.names[i], [float(states[:, 0, i].mean()) for states in self._states]
            right = np.isclose(values, self._probe.job.network.variables[name], rtol=1e-6, atol=0)
            side = int(right.argmin()) if right.any() else None
            wrong, other = values[:: -1 if side else 1]
            faults.append(Fault(Element("start value", name), f"{wrong:.8g} against {other:.8g}", side))
        return faults

    def _rates(self, states: np.ndarray) -> np.ndarray:
        """With the axes (run, time, element)."""
        with np.errstate(all="ignore"):
            return np.moveaxis(self._evaluate(np.moveaxis(states, -1, 0), self._times), 0, -1)

    def _pieces(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each two intervals: what was counted, what the formulas give by Simpson's rule, and that rule's error."""
        counted = np.diff(states[:, ::2, [self._probe.column(element) for element in self._probe.rates]], axis=1)
        rates, step = self._rates(states), self._times[1]
        first, middle, last = rates[:, :-1:2], rates[:, 1::2], rates[:, 2::2]
        return counted, step * (first + 4 * middle + last) / 3, step * np.abs(first - 2 * middle + last)

    def formulas(self) -> list[Fault]:
        """The laws, rules and constants that an engine does not evaluate as they are written."""
        if not self._probe.rates:
            return []
        return list(self._in_the_mean() if self._probe.job.stochastic else self._in_each_piece())

    def _in_the_mean(self) -> Iterator[Fault]:
        """The firings of a reaction, less the integral of its propensity, have the mean 0."""
        totals = [[part.sum(axis=1) for part in self._pieces(states)[:2]] for states in self._states]
        excess = [counted - expected for counted, expected in totals]
        for i in np.flatnonzero(standard_scores(*excess) > Z):  # the grid's error is the same on both sides
            side = int(abs(excess[1][:, i].mean()) > abs(excess[0][:, i].mean()))
            counted, expected = (float(part[:, i].mean()) for part in totals[side])
            if abs(counted - expected) > _LEAST_BIAS * abs(expected):
                yield Fault(list(self._probe.rates)[i], _share(counted, expected, 2), side)

    def _in_each_piece(self) -> Iterator[Fault]:
        pieces, scores = [self._pieces(states) for states in self._states], []
        for states, (counted, expected, error) in zip(self._states, pieces, strict=True):
            # A law that is a small difference of large terms magnifies the solver's error.
            blur = self._accuracy * np.cos(2.4 * np.arange(states.shape[2])) * (np.abs(states) + 1e-3 * peaks(*states))
            noise = np.abs(self._pieces(states + blur)[1] - expected)
            noise += self._accuracy * np.abs(np.cumsum(counted, axis=1)).max(axis=1, keepdims=True)
            with np.errstate(all="ignore"):
                score = np.nan_to_num(np.abs(counted - expected) / (2 * error + 10 * noise + self._floor + 1e-300))
            score[np.diff(states[:, ::2, list(self._events.values())], axis=1).any(axis=2)] = 0
            scores.append(score.reshape(-1, score.shape[2]))
        for i, element in enumerate(self._probe.rates):
            # One piece alone can hold a switch, and what both engines show comes from the grid.
            worst = [np.sort(score[:, i])[-3] for score in scores]
            if worst[side := int(np.argmax(worst))] > max(1, 10 * min(worst)):
                piece = int(scores[side][:, i].argmax())
                got, wanted = (float(part.reshape(scores[side].shape)[piece, i]) for part in pieces[side][:2])
                yield Fault(element, _share(got, wanted, 3), side)

    def events(self) -> list[Fault]:
        """The event at which the runs first part, if it explains that, and does not merely react to it."""
        if not self._events:
            return []
        probe, jumped = self._probe, self._apart(*(self._jumps(states) for states in self._states))
        apart = jumped if self._random else self._apart(*self._states)
        if not (rows := np.flatnonzero((apart[:, [*self._own, *self._events.values()]] > 1).any(axis=1))).size:
            return []
        row, when = rows[0], f"by t = {self._times[rows[0]]:.4g}"
        counts = {e: [states[:, :, i].mean(axis=0) for states in self._states] for e, i in self._events.items()}
        fired = {e: max(n[row] - (n[row - 1] if row else 0) for n in counts[e]) for e in counts}
        parted, set_otherwise = ({probe.names[i] for i in self._own if gaps[row, i] > 1} for gaps in (apart, jumped))
        miscounted, others = [], []
        for element, column in self._events.items():
            event = probe.event_behind(element)
            affected = probe.downstream_of(event.assignments)
            if parted & {*symbols(*event.formulas)} - affected or parted and parted.isdisjoint(affected):
                continue
            if apart[row, column] > 1:
                miscounted.append(element)
            elif fired[element] and (not set_otherwise.isdisjoint(event.assignments) or self._mistimed(element, row)):
                others.append(element)
        if miscounted:
            element = max(miscounted, key=lambda e: apart[row, self._events[e]])
            times = "it has fired {:.3g} against {:.3g} times".format(*(n[row] for n in counts[element]))
            return [Fault(element, f"{times} {when}")]
        most = max((fired[e] for e in others), default=0)
        return [Fault(e, f"it sets other values, or at another moment, {when}") for e in others if fired[e] == most]

    def _mistimed(self, event: Element, row: int) -> bool:
        if self._random:
            return False
        a, b = (states[0, row, self._probe.column(Element("moment", event.id))] for states in self._states)
        return bool(abs(a - b) > 10 * self._accuracy * self._times[row])

    def _jumps(self, states: np.ndarray) -> np.ndarray:
        """The states less what the reactions did, which leaves the start and the events."""
        network, names, jumps = self._probe.job.document.network, self._probe.names, states.copy()
        for reaction in (r for r in network.reactions if Element("law", r.id) in self._probe.counters):
            column = self._probe.column(Element("law", reaction.id))
            firings = (states[..., column] - states[:, :1, column]) / reaction.changes[names[column]]
            for name, change in reaction.changes.items():
                jumps[..., names.index(name)] -= change * firings
        return jumps


def standard_scores(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The gap between the means over the first axis, in standard errors."""
    means = a.mean(axis=0), b.mean(axis=0)
    error = np.sqrt(a.var(axis=0) / len(a) + b.var(axis=0) / len(b)) + 1e-9 * np.maximum(*map(np.abs, means))
    return np.asarray(np.nan_to_num(np.abs(means[0] - means[1]) / (error + 1e-300)))


def spread_scores(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The gap between the variances over the first axis, in standard errors."""
    return standard_scores(*((runs - runs.mean(axis=0)) ** 2 + 1e-9 * runs.mean(axis=0) ** 2 for runs in (a, b)))


def _share(counted: float, expected: float, digits: int) -> str:
    if not expected:
        return "it is not 0 where the model's formula is"
    excess = 100 * (counted / expected - 1)
    return f"it is {float(f'{abs(excess):.{digits}g}'):g}% {'above' if excess > 0 else 'below'} the model's"
