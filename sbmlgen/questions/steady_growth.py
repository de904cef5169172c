"""Compartments that grow for ever, in which it is the concentrations that can rest."""

import contextlib
from collections.abc import Collection

import numpy as np

from sbmlgen.formula.tree import symbols
from sbmlgen.network.flat_model import Network

# How much larger a compartment is imagined, to see whether its growth or anything else will change on the way.
MAGNIFICATIONS = (1e3, 1e10, 1e20, 1e40, 1e80)


class Growth:
    """`drivers` are the growing variables that make up the sizes of the compartments `places`."""

    def __init__(self, network: Network, places: Collection[str] = (), drivers: Collection[str] = ()) -> None:
        self._network, self.places, self._drivers = network, tuple(places), tuple(drivers)
        homes = {n: network.compartments[n] for n in network.variables if network.compartments.get(n) in places}
        sizes = [network.size_of(home) for name, home in homes.items() if name not in drivers]
        self.driving = np.array([name in drivers for name in network.variables], bool)
        self.diluted = np.array([name in homes for name in network.variables], bool) & ~self.driving
        if places:
            self._sizes = network.evaluator(sizes)
            self._rates = network.evaluator([network.rate_of(size) / size for size in sizes])

    def __bool__(self) -> bool:
        return bool(self.places)

    def dilution(self, time: float, state: np.ndarray) -> np.ndarray:
        """What each amount must gain for its concentration to stay."""
        gains = np.zeros(state.shape)
        gains[self.diluted] = state[self.diluted] * self._rates(state, time)
        return gains

    def at_size_of(self, path: np.ndarray, state: np.ndarray) -> np.ndarray:
        """The rows of `path` with their concentrations, in compartments as large as those of `state`."""
        if not self:
            return path
        scaled = np.where(self.driving, state, path)
        scaled[:, self.diluted] *= (self._sizes(scaled.T, 0.0) / self._sizes(path.T, 0.0)).T
        return scaled

    def magnified(self, state: np.ndarray, factor: float) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.asarray(self.at_size_of(state[None], factor * state)[0])

    def folds(self, state: np.ndarray) -> float:
        """The logarithm of the growth from the start to `state`, in the compartment that grew most."""
        if not self:
            return 0.0
        sizes = self._network.evaluator([self._network.size_of(place) for place in self.places])
        return float(np.log(sizes(state, 0.0) / sizes(self._network.start, 0.0)).max())

    def seen_along(self, path: np.ndarray, end: float) -> "Growth":
        """With each compartment that has grown a millionfold, and would grow as fast if it were far larger."""
        network, found, rows = self._network, self, path[[0, len(path) // 2, -1]]
        grown = {name for name, (a, b, c) in zip(network.variables, rows.T, strict=True) if 0 < a < b < c / 2}
        for place in sorted({*network.compartments.values()} - {*self.places}):
            if not (drivers := grown & {*symbols(size := network.size_of(place))}):
                continue
            first, middle, last = network.evaluator([size])(rows.T, end * np.array([0, 0.5, 1]))[0]
            if first > 0 and last > 1e6 * first and last / middle > (middle / first) ** 0.5:
                with contextlib.suppress(NotImplementedError):
                    more = Growth(network, (*found.places, place), {*found._drivers, *drivers})
                    pace = network.evaluator([network.rate_of(size) / size])
                    paces = np.array([pace(more.magnified(path[-1], f), end)[0] for f in (1, *MAGNIFICATIONS)])
                    found = more if (paces[np.isfinite(paces)] > paces[0] / 2).all() else found
        return found
