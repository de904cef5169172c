"""The equations that a steady state must satisfy, their roots by Newton's method, and the stability of a root."""

import contextlib
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from sbmlgen.formula.calculus import time_derivative
from sbmlgen.formula.tree import ONE, TIME, ZERO, Formula, number, reads_time, substitute, symbol, symbols, walk
from sbmlgen.network.flat_model import Network
from sbmlgen.network.rate_equations import RateEquations, jacobian
from sbmlgen.questions.steady_growth import Growth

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

    The `growth` of a compartment counts as a dilution.
    """

    def __init__(self, network: Network, resting: Collection[str], growth: Growth) -> None:
        names, equations = list(network.variables), network.remembered(RateEquations)
        fixed = np.array([name not in network.moving for name in names], bool)  # growth alone dilutes such an amount
        self.free = np.array([name in resting for name in names], bool) & ~growth.driving | fixed & growth.diluted
        self._network, self.rates, self._changes = network, equations.rates, equations.changes
        self._rows, self._columns, slopes = network.remembered_for_any_values(_slopes)
        self._slopes = network.evaluator(slopes)
        self._growth = growth
        self._moves = np.hstack([self._changes, np.eye(len(names))[:, growth.diluted]]) * self.free[:, None]

    def drift(self, time: float, state: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            drift = self._changes @ self.rates(state, time)
        if self._growth:
            drift -= self._growth.dilution(time, state)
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
        if self._growth:
            slopes -= jacobian(self._growth.dilution, time, state, 1e-6 * scale)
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
            absent = (state == 0) & (self.turnover(time, state) == 0)
            # Once all has stopped, a step could only slide along a line of roots.
            stopped = not self.turnover(time, emptied).any() and self._is_the_same_root(time, state, emptied)
            for _ in range(0 if stopped else _MOST_STEPS):
                drift, slopes = self.drift(time, state), self.slopes(time, state, scale)
                if not np.isfinite(drift).all() or not np.isfinite(slopes).all():
                    return None
                if not np.isfinite(step := self._newton_step(slopes, drift, scale, basis)).all():
                    return None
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
            unmoved = np.where(absent, never_made, state)
            for candidate, least in ((emptied, 0.0), (never_made, 0.0), (unmoved, 1e-6), (state, 1e-6)):
                slopes = self.slopes(time, candidate, scale)
                weight = self.turnover(time, candidate) + np.abs(slopes) @ (np.abs(candidate) + least * scale)
                balanced = (np.abs(self.drift(time, candidate)) <= _BALANCED * weight) & np.isfinite(weight)
                if balanced.all() and (least or self._is_the_same_root(time, state, candidate)):
                    if self.rests_by_underflow(time, candidate):
                        return None
                    return _described(
                        candidate, lambda x: self.slopes(time, x, scale), weight, scale, basis, last_digits
                    )
        return None

    def rests_by_underflow(self, time: float, state: np.ndarray) -> bool:
        """Whether a variable's only rates are too small for a float, as exp(-X) is at X = 1000."""
        idle = self.free & (self.turnover(time, state) < 1e-290) & (np.abs(state) > 1e-100)
        names = {name for name, flag in zip(self._network.variables, idle, strict=True) if flag}
        for law in (law for law, moves in zip(self._network.laws, self._changes.T, strict=True) if moves[idle].any()):
            parts = [node for node in walk([law]) if node.op in ("exp", "power", "cosh")]
            parts = [part for part in parts if not names.isdisjoint(symbols(part)) and not reads_time(part)]
            values = self._network.evaluator([*parts, *(part.args[0] for part in parts)])(state, time).reshape(2, -1)
            if (((np.abs(values[0]) < 1e-290) | (np.abs(values[0]) > 1e290)) & (np.abs(values[1]) > 1e-100)).any():
                return True
        return False

    def change_sign_beside(self, time: float, root: np.ndarray, gap: np.ndarray) -> np.ndarray:
        """Which net rates change their sign on the straight way from `root + gap` to `root`."""
        if not gap.any():
            return np.zeros(len(gap), bool)
        way = root[:, None] + gap[:, None] * 0.8 ** np.arange(200)
        with np.errstate(all="ignore"):
            drift = self.drift(time, way)
            clear = np.abs(drift) > _BALANCED * (np.abs(self._changes) @ np.abs(self.rates(way, time)))
        clear &= np.abs(way - root[:, None]) > 1e-7 * np.abs(root[:, None])
        return np.asarray(((drift > 0) & clear).any(axis=1) & ((drift < 0) & clear).any(axis=1))

    def with_totals_of(self, start: np.ndarray, state: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """The nearest state that the reactions could make of `start`."""
        basis = self.reachable(scale)
        return np.where(self.free, start + basis @ (basis.T @ ((state - start) / scale * self.free)) * scale, state)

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
        if not np.isfinite(system).all() or not np.isfinite(drift / weight).all():
            return np.full(len(drift), np.nan)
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
    state: np.ndarray,
    slopes: Callable[[np.ndarray], np.ndarray],
    weight: np.ndarray,
    scale: np.ndarray,
    basis: np.ndarray,
    last_digits: int,
) -> Root:
    scaled = slopes(state) * scale / scale[:, None]
    reduced = basis.T @ scaled @ basis
    if not reduced.size:
        return Root(state, np.zeros(0), basis, 0.0)
    eigenvalues, vectors = np.linalg.eig(reduced)
    directions, inverse = basis @ vectors, np.linalg.pinv(vectors) @ basis.T
    made_of = np.einsum("ki,ik->k", np.abs(inverse), np.abs(scaled) @ np.abs(directions))
    made_of = np.minimum(made_of, np.abs(scaled).sum(axis=1).max())
    neutral = np.abs(eigenvalues.real) <= np.maximum(_NEUTRAL * made_of, 1e-15 * np.abs(eigenvalues).max())
    k = np.abs(eigenvalues).argmin()
    step = directions[:, k].real * scale
    if not eigenvalues[k].imag and (reach := np.abs(step / state)[state != 0].max(initial=0)) > 1e-6:
        # At a double root, the eigenvalue changes its sign within the digits that the root is known to.
        moved = slopes(state + 1e-7 * step / reach * (state != 0)) * scale / scale[:, None]
        neutral[k] |= abs(inverse[k] @ (moved - scaled) @ directions[:, k]) > abs(eigenvalues[k])
    neutral[k] |= last_digits > _STEPS_OF_A_SIMPLE_ROOT
    if (zero := neutral & (np.abs(eigenvalues.imag) <= _NEUTRAL * made_of)).sum() > 1 and np.linalg.cond(
        vectors[:, zero]
    ) > 1e6:
        # The eigenvectors of a Jordan block coincide, and miss the direction that sets off a drift.
        directions[:, zero] = basis @ np.linalg.svd(np.linalg.matrix_power(reduced, 2))[2][-zero.sum() :].T
    errors = np.abs(basis @ np.linalg.pinv(reduced, rcond=1e-15) @ basis.T) @ (1e-15 * weight / scale)
    return Root(
        state,
        np.where(neutral, 1j * eigenvalues.imag, eigenvalues),
        directions * scale[:, None],
        np.inf
        if (np.abs(eigenvalues) == 0).any() and weight.any()
        else float((errors * scale / (np.abs(state) + scale)).max()),
    )
