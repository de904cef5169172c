"""The steady state of the rate equations: the one that the model runs into, or else one that Newton's method finds."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import orth

from sbmlgen.base.errors import Refusal, RunFailed
from sbmlgen.base.feedback import notice
from sbmlgen.network.flat_model import Network
from sbmlgen.network.rate_equations import RateEquations, jacobian

_DECADES = 16
_MOST_TURNS = 3e3  # of an oscillation, beyond which waiting longer is pointless


def steady_state(network: Network, state_at: Callable[[float], np.ndarray]) -> np.ndarray:
    """`state_at(time)` integrates the model from its start."""
    equations = RateEquations(network)
    state = equations.start
    if not equations.changes.size or not equations.drift(0.0, state).any():
        return state
    rates = np.abs(np.linalg.eigvals(_jacobian(equations, state, np.abs(state))))
    time, sizes = 10 / rates.max() if rates.max() > 0 else 1.0, np.abs(state)
    unrest = 0.0  # the fastest oscillation or growth seen
    for _ in range(_DECADES):
        try:
            state = state_at(time)
        except (RunFailed, Refusal):
            break
        sizes = np.maximum(sizes, np.abs(state))
        root = _newton(equations, state, sizes)
        if root is not None and (np.abs(root - state) <= 1e-6 * np.abs(root) + 1e-10 * sizes).all():
            return root
        for point in (state, state if root is None else root):
            rates = np.linalg.eigvals(_jacobian(equations, point, sizes))
            unrest = max(unrest, np.abs(rates.imag).max(), rates.real.max())
        if time * unrest > _MOST_TURNS:
            break
        time *= 10
    for guess in (equations.start, state, (equations.start + state) / 2, sizes / 2):
        start = equations.start + _onto_reachable(equations, guess - equations.start)
        root = _newton(equations, start, sizes)
        if root is not None and not (root[equations.start >= 0] < -1e-9 * sizes.max()).any():
            notice(
                "The model does not settle by itself. Newton's method found this steady state, which may be unstable."
            )
            return root
    raise Refusal("The model has no steady state that could be found. Ask for a time course instead.")


def _onto_reachable(equations: RateEquations, change: np.ndarray) -> np.ndarray:
    """The part of a change that keeps every conserved total."""
    basis = orth(equations.changes)
    return np.asarray(basis @ (basis.T @ change))


def _jacobian(equations: RateEquations, state: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    floor = np.where(sizes > 0, sizes, sizes.max() or 1.0) * 1e-6
    return np.nan_to_num(jacobian(equations.drift, 0.0, state, floor), posinf=0, neginf=0)


def _newton(equations: RateEquations, state: np.ndarray, sizes: np.ndarray) -> np.ndarray | None:
    scale = np.where(sizes > 0, sizes, sizes.max() or 1.0)
    basis = orth(equations.changes / scale[:, None]) * scale[:, None]
    traffic = np.abs(equations.changes) @ np.abs(np.nan_to_num(equations.rates(state, 0.0)))
    for _ in range(100):
        drift, slopes = equations.drift(0.0, state), _jacobian(equations, state, sizes)
        if not np.isfinite(drift).all():
            return None
        weight = np.abs(slopes) @ scale + traffic + 1e-300
        step = basis @ np.linalg.lstsq(slopes @ basis / weight[:, None], -drift / weight, rcond=1e-14)[0]
        if (np.abs(step) <= 1e-11 * np.abs(state) + 1e-16 * scale).all():
            return state + step if (np.abs(drift) <= 1e-9 * weight).all() else None
        crossing = (state > 0) & (state + step < -1e-12 * scale)  # amounts approach 0 rather than cross it
        state = state + step * np.min(0.9 * state[crossing] / -step[crossing], initial=1.0)
    return None
