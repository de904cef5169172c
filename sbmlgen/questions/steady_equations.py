"""The equations that a steady state must satisfy, their roots by Newton's method, and the stability of a root."""

import contextlib
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from sbmlgen.formula.calculus import time_derivative
from sbmlgen.formula.tree import ONE, TIME, ZERO, Formula, number, substitute, symbol, symbols
from sbmlgen.network.flat_model import Network
from sbmlgen.network.rate_equations import RateEquations, jacobian

_MOST_STEPS = 120
_STEPS_OF_A_SIMPLE_ROOT = 12  # in the last six digits; at a double root each step only halves the error
_BALANCED = 1e-11  # the net rate of a variable, beside its turnover
_NOISE = 1e-60  # of the largest variable: what a solver leaves of one that is never made
_NEUTRAL = 1e-11  # an eigenvalue's real part beside the rates that it is made of; less is rounding


@dataclass(frozen=True)
class Root:
    state: np.ndarray
    eigenvalues: np.ndarray  # within the conservation laws; a real part that cannot be told from 0 is 0
    directions: np.ndarray  # a column for each eigenvalue
    uncertainty: float  # by how much rounding in the rates could move it, as a share of each variable

    @property
    def growth(self) -> float:
        return float(self.eigenvalues.real.max(initial=-np.inf))

    @property
    def slowest(self) -> float:
        """The least rate at which a small change grows or fades, or 0 if there is none."""
        rates = np.abs(self.eigenvalues.real)
        return float(rates[rates > 0].min()) if rates.any() else 0.0


def _slopes(network: Network) -> tuple[list[int], list[int], list[Formula]]:
    """Of each law by each variable that it reads. One that cannot be worked out is NaN."""
    columns, clock = {name: i for i, name in enumerate(network.variables)}, symbol("the time")
    rows, places, formulas = [], [], []
    for row, law in enumerate(substitute(law, {TIME: clock}) for law in network.laws):
        for name in (name for name in symbols(law) if name in columns):
            slope = number(np.nan)
            with contextlib.suppress(NotImplementedError):
                slope = time_derivative(law, lambda other, name=name: ONE if other == name else ZERO)  # type: ignore[misc]
            rows.append(row)
            places.append(columns[name])
            formulas.append(substitute(slope, {clock: TIME}))
    return rows, places, formulas


class SteadyEquations:
    """The net rate of each variable that must come to rest. The others are held at their values.

    In a compartment that is `growing`, it is the concentrations that rest, so its growth counts as a dilution.
    """

    def __init__(self, network: Network, resting: Collection[str], growing: Collection[str] = ()) -> None:
        names, equations = list(network.variables), network.remembered(RateEquations)
        self.free = np.array([name in resting and name not in growing for name in names], bool)
        self.rates, self._changes = equations.rates, equations.changes
        self._rows, self._columns, slopes = network.remembered_for_any_values(_slopes)
        self._slopes = network.evaluator(slopes)
        places = [network.compartments.get(name) for name in names]
        self.diluted = np.array([i for i, place in enumerate(places) if place in growing], int)
        self.volumes = np.array([names.index(str(places[i])) for i in self.diluted], int)
        self._moves = np.hstack([self._changes, np.eye(len(names))[:, self.diluted]]) * self.free[:, None]

    def drift(self, time: float, state: np.ndarray) -> np.ndarray:
        drift = self._changes @ self.rates(state, time)
        if self.diluted.size:
            drift[self.diluted] -= state[self.diluted] * drift[self.volumes] / state[self.volumes]
        return np.asarray((drift.T * self.free).T)

    def turnover(self, time: float, state: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(self._changes) @ np.abs(self.rates(state, time)) * self.free)

    def slopes(self, time: float, state: np.ndarray, scale: np.ndarray) -> np.ndarray:
        by_law = np.zeros((self._changes.shape[1], len(state)))
        by_law[self._rows, self._columns] = self._slopes(state, time)
        if not (known := np.isfinite(by_law)).all():
            estimate = jacobian(lambda t, x: self.rates(x, t), time, state, 1e-6 * scale)
            by_law = np.where(known, by_law, np.nan_to_num(estimate, posinf=0, neginf=0))
        slopes = self._changes @ by_law
        if self.diluted.size:
            sizes, drift = state[self.volumes], self._changes @ self.rates(state, time)
            slopes[self.diluted] -= (state[self.diluted] / sizes)[:, None] * slopes[self.volumes]
            slopes[self.diluted, self.diluted] -= drift[self.volumes] / sizes
        return np.asarray(slopes * self.free[:, None] * self.free)

    def slopes_along(self, path: np.ndarray) -> np.ndarray:
        """A matrix for each row of `path`, where nothing depends on the time or is diluted."""
        by_law = np.zeros((len(path), self._changes.shape[1], path.shape[1]))
        by_law[:, self._rows, self._columns] = self._slopes(path.T, 0.0).T
        return np.asarray(self._changes @ by_law * self.free[:, None] * self.free)

    def reachable(self, scale: np.ndarray) -> np.ndarray:
        """An orthonormal basis, in units of `scale`, of the changes that keep every conserved total."""
        moves = self._moves[:, self._moves.any(axis=0)]
        if not moves.size:
            return moves
        # The rank is taken before scaling, where rounding cannot hide a small variable.
        vectors, weights, _ = np.linalg.svd(moves / np.abs(moves).max(axis=0), full_matrices=False)
        rank, rows = int((weights > 1e-10 * weights[0]).sum()), moves.any(axis=1)
        if rank == rows.sum():
            return np.eye(len(scale))[:, rows]
        basis = _independent_changes(vectors[:, :rank] * rows[:, None], scale)
        return np.asarray(np.linalg.qr(basis)[0] * rows[:, None])

    def root_near(self, time: float, state: np.ndarray, sizes: np.ndarray) -> Root | None:
        """With the conserved totals of `state`. `sizes` are the largest values that the variables have had."""
        scale = np.where(sizes > 0, sizes, sizes[self.free].max(initial=0) or 1.0)
        scale = np.maximum(scale, _NOISE * scale.max(initial=0))
        basis, last_digits = self.reachable(scale), 0
        with np.errstate(all="ignore"):
            emptied = np.where((np.abs(state) <= 1e-9 * scale) & self.free, 0.0, state)
            # Once all has stopped, a step could only slide along a line of roots.
            stopped = not self.turnover(time, emptied).any() and self._is_the_same_root(time, state, emptied)
            for _ in range(0 if stopped else _MOST_STEPS):
                drift, slopes = self.drift(time, state), self.slopes(time, state, scale)
                if not np.isfinite(drift).all() or not np.isfinite(slopes).all():
                    return None
                step = self._newton_step(slopes, drift, scale, basis)
                if (np.abs(step) <= 1e-12 * np.abs(state) + 1e-18 * scale).all():
                    state = state + step
                    break
                last_digits += bool((np.abs(step) <= 1e-3 * scale).all())
                if last_digits > 3 and (np.abs(drift) <= 1e-15 * self.turnover(time, state)).all():
                    break  # further steps would only follow the rounding
                crossing = (state > 0) & (state + step < -1e-9 * scale)  # amounts approach 0 rather than cross it
                state = state + step * np.min(0.9 * state[crossing] / -step[crossing], initial=1.0)
            emptied = np.where((np.abs(state) <= 1e-9 * scale) & self.free, 0.0, state)
            never_made = np.where((np.abs(state) <= 1e-18 * scale) & (sizes == 0), 0.0, state)
            for candidate, least in ((emptied, 0.0), (never_made, 0.0), (state, 1e-6)):
                slopes = self.slopes(time, candidate, scale)
                weight = self.turnover(time, candidate) + np.abs(slopes) @ (np.abs(candidate) + least * scale)
                balanced = (np.abs(self.drift(time, candidate)) <= _BALANCED * weight) & np.isfinite(weight)
                if balanced.all() and (least or self._is_the_same_root(time, state, candidate)):
                    return _described(candidate, slopes, weight, scale, basis, last_digits)
        return None

    def _is_the_same_root(self, time: float, state: np.ndarray, emptied: np.ndarray) -> bool:
        """Tiny amounts that are in balance by themselves are a root of their own."""
        changed = state != emptied
        turnover = self.turnover(time, state)[changed]
        return not ((np.abs(self.drift(time, state)[changed]) <= _BALANCED * turnover) & (turnover > 0)).all() or (
            not changed.any()
        )

    @staticmethod
    def _newton_step(slopes: np.ndarray, drift: np.ndarray, scale: np.ndarray, basis: np.ndarray) -> np.ndarray:
        system = slopes * scale @ basis
        weight = np.abs(system).max(axis=1, initial=0)
        weight[weight == 0] = np.inf
        shares = np.linalg.lstsq(system / weight[:, None], -drift / weight, rcond=1e-14)[0]
        return np.asarray(basis @ shares * scale)


def _independent_changes(changes: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The same space in units of `scale`, with the smallest variables as the independent ones."""
    from scipy.linalg import qr

    preference = np.maximum((scale.min() / scale) ** 0.25, 1e-6)  # less would let rounding pick a dependent one
    independent = qr(changes.T * preference, pivoting=True, mode="r")[1][: changes.shape[1]]
    exact = np.linalg.solve(changes[independent].T, changes.T).T
    exact[np.abs(exact) < 1e-11] = 0
    return np.asarray(exact * scale[independent] / scale[:, None])


def _described(
    state: np.ndarray, slopes: np.ndarray, weight: np.ndarray, scale: np.ndarray, basis: np.ndarray, last_digits: int
) -> Root:
    scaled = slopes * scale / scale[:, None]
    reduced = basis.T @ scaled @ basis
    if not reduced.size:
        return Root(state, np.zeros(0), basis, 0.0)
    eigenvalues, vectors = np.linalg.eig(reduced)
    directions, inverse = basis @ vectors, np.linalg.pinv(vectors) @ basis.T
    made_of = np.einsum("ki,ik->k", np.abs(inverse), np.abs(scaled) @ np.abs(directions))
    made_of = np.minimum(made_of, np.abs(scaled).sum(axis=1).max())
    neutral = np.abs(eigenvalues.real) <= np.maximum(_NEUTRAL * made_of, 1e-15 * np.abs(eigenvalues).max())
    if last_digits > _STEPS_OF_A_SIMPLE_ROOT:
        neutral[np.abs(eigenvalues).argmin()] = True
    errors = np.abs(basis @ np.linalg.pinv(reduced, rcond=1e-15) @ basis.T) @ (1e-15 * weight / scale)
    return Root(
        state,
        np.where(neutral, 1j * eigenvalues.imag, eigenvalues),
        directions * scale[:, None],
        np.inf
        if (np.abs(eigenvalues) == 0).any() and weight.any()
        else float((errors * scale / (np.abs(state) + scale)).max()),
    )
