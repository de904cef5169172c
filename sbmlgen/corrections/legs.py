"""The legs of an ODE solution: the solver stops at the end of each, and takes short steps where a pulse lies."""

import math
from dataclasses import dataclass

import numpy as np

from sbmlgen.base.errors import Refusal

USUAL_STEPS = 2000  # at the least, wherever a pulse could hide
_STEPS_PER_PULSE = 3
_GRADING = 16  # steps lengthen by this factor from leg to leg, so that the tails of a pulse are felt too
_STEPS_PER_LEG = 200  # take about as long as starting a solver again
_MOST_STEPS = 3e7
_OFFSET = 0.381966  # of a usual step, so that legs do not end at the round times of events


@dataclass(frozen=True)
class Legs:
    edges: np.ndarray
    steps: np.ndarray  # the longest in each leg; 0 for no limit

    @classmethod
    def around(cls, pulses: np.ndarray, t_end: float, longest: float) -> "Legs":
        """`pulses` has the rows of `Pulses.spans`, and no step is longer than `longest`."""
        if not len(pulses):
            return cls(np.array([0, t_end]), np.array([longest]))
        offset = _OFFSET * longest
        starts, ends, scales = pulses.T
        steps, spans = longest / 2 ** np.ceil(np.log2(_STEPS_PER_PULSE * longest / scales)), []
        while (short := steps < longest).any():
            starts, ends, steps = starts[short], ends[short], steps[short]
            margin = _GRADING * steps  # edges lie on nested lattices, so that no leg is a sliver
            low, high = np.floor((starts - offset) / margin) - 1, np.ceil((ends - offset) / margin) + 1
            spans.append(np.unique(np.column_stack([low * margin, high * margin, steps]), axis=0))
            steps = steps * _GRADING
        low, high, steps = np.vstack([np.empty((0, 3)), *spans]).T
        low, high = (np.clip(side + offset, 0, t_end) for side in (low, high))
        edges = np.unique([0, t_end, *low, *high])
        edges = edges[np.append(np.diff(edges) > 1e-13 * edges[1:], True)]
        shortest, middles = np.full(len(edges) - 1, longest), (edges[:-1] + edges[1:]) / 2
        for step in np.unique(steps)[::-1]:
            own = steps == step
            shortest[np.searchsorted(np.sort(low[own]), middles) > np.searchsorted(np.sort(high[own]), middles)] = step
        new = np.append(True, shortest[1:] != shortest[:-1])
        legs = cls(np.append(edges[:-1][new], t_end), shortest[new])
        if t_end / shortest.min() < legs.work:
            legs = cls(np.array([0, t_end]), shortest.min(keepdims=True))
        if legs.work > _MOST_STEPS:
            raise Refusal("The model has too many short pulses for an ODE solver to follow. End the run earlier.")
        return legs

    @property
    def work(self) -> float:
        """In steps."""
        return float((np.diff(self.edges) / np.where(self.steps, self.steps, math.inf) + _STEPS_PER_LEG).sum())

    def resolve(self, pulses: np.ndarray) -> np.ndarray:
        """For each pulse, whether the steps before it, in it and after it are too short to pass over it."""
        starts, ends, scales = pulses.T
        times = np.array([starts - scales, starts, (starts + ends) / 2, ends])
        steps = self.steps[np.clip(np.searchsorted(self.edges, times, "right") - 1, 0, len(self.steps) - 1)]
        return steps.max(axis=0) <= 0.7 * scales

    def at(self, time: float) -> tuple[float, float]:
        """The end and the longest step of the leg that goes on from `time`."""
        leg = min(int(np.searchsorted(self.edges, time * (1 + 1e-13), "right")), len(self.steps))
        return float(self.edges[leg]), float(self.steps[leg - 1])

    def also_stopping_at(self, times: np.ndarray) -> "Legs":
        edges = np.union1d(self.edges, times)
        return Legs(edges, self.steps[np.searchsorted(self.edges, edges[:-1], "right") - 1])

    def output_times(self, wanted: np.ndarray, spacing: float, extra: np.ndarray) -> list[np.ndarray]:
        """For each leg, from its start to its end: the `wanted` times, others every `spacing`, and the `extra` ones."""
        times = wanted
        if spacing:
            parts = np.ceil(np.diff(wanted) / spacing - 1e-6).clip(1).astype(int)
            times = np.append(cut_evenly(wanted[:-1], wanted[1:], parts), wanted[-1])
        if len(extra):
            extra = np.unique(extra[(extra > 0) & (extra < times[-1])])
            place = np.searchsorted(times, extra)
            apart = np.minimum(times[place] - extra, extra - times[place - 1]) > 1e-11 * extra
            times = np.union1d(times, extra[apart & (np.diff(extra, prepend=0) > 1e-11 * extra)])
        if len(self.steps) == 1:
            return [times]
        nearest = times[np.clip(np.searchsorted(times, self.edges * (1 - 1e-12)), 0, len(times) - 1)]
        edges = np.where(np.abs(nearest - self.edges) <= 1e-12 * self.edges, nearest, self.edges)
        times = np.union1d(times, edges)
        places = np.searchsorted(times, edges)
        return [times[first : last + 1] for first, last in zip(places[:-1], places[1:], strict=True)]


def cut_evenly(starts: np.ndarray, ends: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """The start of each part of each span."""
    within = np.arange(parts.sum()) - np.repeat(parts.cumsum() - parts, parts)
    return np.repeat(starts, parts) + within * np.repeat((ends - starts) / parts, parts)
