"""A solution between its rows, as cubic pieces that can be bounded over any span of time."""

from collections.abc import Container

import numpy as np

from sbmlgen.formula.bounds import Range
from sbmlgen.network.flat_model import Network
from sbmlgen.network.rate_equations import RateEquations

_STEEPEST = 3.0  # a slope, beside the secants near it; in a stiff model, the laws magnify the solver's error


class Path:
    """`states` has a row per variable, `noise` is each one's absolute error, and `rtol` the relative error.

    Where an event lies between two rows, there are two pieces: one goes on from the first, one back from the second.
    Only jumps of the `felt` variables count, by default all that events set.
    """

    def __init__(
        self,
        network: Network,
        times: np.ndarray,
        states: np.ndarray,
        noise: np.ndarray,
        rtol: float,
        felt: Container[str] | None = None,
    ) -> None:
        self._row, self._noise, self._rtol = {name: i for i, name in enumerate(network.variables)}, noise, rtol
        self.network, self._constants = network, network.constants
        with np.errstate(all="ignore"):
            slopes = np.nan_to_num(network.remembered(RateEquations).drift(times, states), posinf=0, neginf=0)
        widths, rises = np.diff(times), np.diff(states)
        early, late = slopes[:, :-1] * widths, slopes[:, 1:] * widths
        assigned = [name in (network.assigned if felt is None else felt) for name in network.variables]
        allowed = (np.abs(early) + np.abs(late)) / 4 + rtol * np.abs(states[:, 1:]) + noise[:, None]
        jumps = (np.abs(rises - (early + late) / 2) > allowed)[assigned].any(axis=0)
        # Per variable and pair of rows, how far the slopes are from explaining the rise, as a share of the peak.
        misfit = np.maximum(np.abs(rises - (early + late) / 2) - noise[:, None], 0)
        self.misfit = misfit / np.maximum(np.abs(states).max(axis=1, keepdims=True), np.maximum(noise[:, None], 1e-300))
        secants = np.pad(np.abs(rises) / np.where(widths > 0, widths, np.inf), ((0, 0), (1, 1)), "edge")
        most = _STEEPEST * widths * np.maximum(np.maximum(secants[:, :-2], secants[:, 2:]), secants[:, 1:-1])
        most = np.where(
            (early * rises >= 0) & (late * rises >= 0), _STEEPEST * np.abs(rises), most
        )  # no turn is made up
        early, late = np.clip(early, -most, most), np.clip(late, -most, most)
        cubics = np.array([states[:, :-1], early, 3 * rises - 2 * early - late, early + late - 2 * rises])
        cubics[2:, :, jumps] = 0
        backward = np.array([states[:, 1:] - late, late, 0 * late, 0 * late])[:, :, jumps]
        self.rows = np.sort(np.append(np.arange(len(widths)), np.flatnonzero(jumps)))  # at which each piece starts
        self._cubics = np.insert(cubics, np.flatnonzero(jumps) + 1, backward, axis=2)
        lasting = widths[self.rows] > 0  # a time may be listed twice, before and after an event
        self._cubics, self.rows = self._cubics[:, :, lasting], self.rows[lasting]
        self.starts, self.ends = times[self.rows], times[self.rows + 1]

    def at(self, name: str, pieces: np.ndarray, times: np.ndarray) -> np.ndarray:
        a, b, c, d = self._cubics[:, self._row[name], pieces]
        s = (times - self.starts[pieces]) / (self.ends[pieces] - self.starts[pieces])
        return a + s * (b + s * (c + s * d))

    def between(self, name: str, pieces: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> Range:
        """The least and the most that a variable or a constant is over each span."""
        if name in self._constants:
            return (self._constants[name],) * 2
        first = self.at(name, pieces, starts)
        if starts is ends:
            return first, first
        last, (_, b, c, d) = self.at(name, pieces, ends), self._cubics[:, self._row[name], pieces]
        low, high = np.minimum(first, last), np.maximum(first, last)
        with np.errstate(all="ignore"):
            q = -(c + np.copysign(np.sqrt(c * c - 3 * b * d), c))
            for s in (q / (3 * d), b / q):  # where the cubic turns
                time = self.starts[pieces] + s * (self.ends[pieces] - self.starts[pieces])
                if (inside := (starts < time) & (time < ends)).any():
                    turn = np.where(inside, self.at(name, pieces, time), first)
                    low, high = np.minimum(low, turn), np.maximum(high, turn)
        return low, high

    def within_error(self, name: str, pieces: np.ndarray, times: np.ndarray) -> Range:
        """What the true value may be at each time."""
        value, _ = self.between(name, pieces, times, times)
        if name in self._constants or not self._rtol:
            return value, value
        error = (self._rtol * np.abs(value) + self._noise[self._row[name]]) * (value != 0)
        return value - error, value + error
