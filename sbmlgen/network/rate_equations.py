"""A network's rate equations in NumPy, for estimates and references. Results come from the backends, not from here."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sbmlgen.formula.tree import Formula, apply, combine, symbol
from sbmlgen.network.flat_model import Network, Reaction

Derivative = Callable[[float, np.ndarray], np.ndarray]


def _mean_field(reaction: Reaction) -> Formula:
    """The propensity with its guards softened, so that a solver does not chatter at their edges."""
    law = apply("max", reaction.law, 0) if reaction.may_be_negative else reaction.law
    fades = (apply("min", apply("max", symbol(name) - (need - 1), 0), 1) for name, need in reaction.guards.items())
    return combine("times", [law, *fades])


def _terms(network: Network) -> tuple[list[Formula], np.ndarray]:
    formulas = [*map(_mean_field, network.reactions), *network.rate_rules.values()]
    driven = np.array([[name == target for target in network.rate_rules] for name in network.variables], float)
    return formulas, np.hstack([network.stoichiometry, driven.reshape(len(network.variables), len(network.rate_rules))])


class RateEquations:
    """States have a row per variable, and may have a column per alternative state."""

    def __init__(self, network: Network) -> None:
        self.start = network.start
        formulas, self.changes = network.remembered_for_any_values(_terms)
        self.rates = network.evaluator(formulas)

    def drift(self, time: float | np.ndarray, state: np.ndarray) -> np.ndarray:
        return self.changes @ self.rates(state, time)

    def trajectory(self, times: np.ndarray, start: np.ndarray | None = None, rtol: float = 1e-8) -> np.ndarray | None:
        """States with a column per time, or None if that takes more than a few seconds."""
        start = self.start if start is None else start
        return solve(self.drift, start, times, rtol, 1e-3 * rtol * typical_size(start), self.rates.cost)


def typical_size(amounts: np.ndarray) -> float:
    """The scale against which absolute tolerances are set: the smallest amount present, or one item."""
    return min([1.0, *(size for size in np.abs(amounts).tolist() if size > 0)])


def jacobian(derivative: Derivative, time: float, state: np.ndarray, floor: float | np.ndarray = 1.0) -> np.ndarray:
    """By forward differences, all columns in one vectorised call."""
    step = 1e-7 * np.maximum(np.abs(state), floor)
    states = np.repeat(state[:, None].astype(float), len(state) + 1, axis=1)
    states.flat[1 :: len(state) + 2] += step
    values = derivative(time, states)
    return (values[:, 1:] - values[:, :1]) / step


class Stepper:
    """LSODA, a step at a time, within a budget of work rather than of time so that outcomes are repeatable."""

    def __init__(self, derivative: Derivative, cost: int, budget: float, rtol: float, atol: float) -> None:
        self._derivative, self._cost, self.budget = derivative, cost + 20, budget
        self._tolerances = {"rtol": rtol, "atol": atol}

    def _counted(self, time: float, state: np.ndarray) -> np.ndarray:
        self.budget -= self._cost * (1 + state[0].size / 100)
        return self._derivative(time, state)

    def steps(self, time: float, state: np.ndarray, t_end: float, max_step: float = np.inf) -> Iterator[Any]:
        from scipy.integrate import LSODA

        floor = self._tolerances["atol"] / self._tolerances["rtol"]
        solver = LSODA(
            self._counted,
            time,
            state,
            t_end,
            max_step=max_step,
            jac=lambda t, y: jacobian(self._counted, t, y, floor),
            **self._tolerances,
        )
        while solver.status == "running" and self.budget > 0:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                return
            yield solver


def solve(
    derivative: Derivative, start: np.ndarray, times: np.ndarray, rtol: float, atol: float, cost: int
) -> np.ndarray | None:
    columns = [start]
    for solver in Stepper(derivative, cost, 4e6, rtol, atol).steps(0.0, start, times[-1]):
        while len(columns) < len(times) and times[len(columns)] <= solver.t:
            columns.append(solver.dense_output()(times[len(columns)]))
    return np.column_stack(columns) if len(columns) == len(times) else None
