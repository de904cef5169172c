"""Evaluate formulas with NumPy, on numbers or on whole arrays of states."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sbmlgen.formula.draws import quantile
from sbmlgen.formula.tree import TRANSCENDENTAL, Formula, fold, walk


def _factorial(x: Any) -> Any:
    from scipy.special import gamma

    return gamma(x + 1)


def _reducing(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *args: functools.reduce(function, args)


def _as_number(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: function(*args) * 1.0


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in TRANSCENDENTAL if hasattr(np, name)},
    "ln": np.log,
    "factorial": _factorial,
    "plus": _reducing(lambda a, b: a + b),
    "times": _reducing(lambda a, b: a * b),
    "negate": lambda a: -a,
    "divide": np.divide,
    "power": np.power,
    "abs": abs,
    "floor": np.floor,
    "ceiling": np.ceil,
    "min": _reducing(np.minimum),
    "max": _reducing(np.maximum),
    "lt": _as_number(np.less),
    "leq": _as_number(np.less_equal),
    "eq": _as_number(np.equal),
    "neq": _as_number(np.not_equal),
    "and": _as_number(_reducing(np.logical_and)),
    "or": _as_number(_reducing(np.logical_or)),
    "not": _as_number(np.logical_not),
    "if": np.where,
    "delay": lambda value, lag: value,  # good for an estimate only: the true value needs the run's history
}


def _operation(node: Formula, random: np.random.Generator | None = None) -> Callable[..., Any]:
    """Without `random`, a draw gives its median, which serves for estimates."""
    if node.op == "draw":
        return functools.partial(quantile, node.value[0], 0.5 if random is None else random.uniform(1e-300, 1))
    return _OPERATIONS[node.op]


def evaluate(
    formula: Formula, values: Mapping[str, Any], time: Any = 0.0, random: np.random.Generator | None = None
) -> Any:
    def visit(node: Formula, args: list[Any]) -> Any:
        if node.args:
            return _operation(node, random)(*args)
        return values[node.value] if node.op == "symbol" else time if node.op == "time" else node.value

    with np.errstate(all="ignore"):
        return fold([formula], visit)[0]


class Evaluator:
    """Many formulas over the same `variables`, for repeated use. Other symbols take their value from `constants`."""

    def __init__(self, formulas: Sequence[Formula], variables: Sequence[str], constants: Mapping[str, float]) -> None:
        nodes = walk(formulas)
        slot = {node: i for i, node in enumerate(nodes)}
        column = {name: i for i, name in enumerate(variables)}
        self._start: list[Any] = [node.value for node in nodes]
        self._inputs: list[tuple[int, int]] = []
        for i, node in enumerate(nodes):
            if node.op == "symbol" and node.value in column:
                self._inputs.append((i, column[node.value]))
            elif node.op == "symbol":
                self._start[i] = constants[node.value]
        self._clocks = [i for i, node in enumerate(nodes) if node.op == "time"]
        self._steps = [(slot[n], _operation(n), [slot[arg] for arg in n.args]) for n in nodes if n.args]
        self._outputs = [slot[formula] for formula in formulas]
        self.cost = len(nodes)

    def __call__(self, state: np.ndarray, time: Any = 0.0) -> np.ndarray:
        """`state` has one row per variable; the result has one row per formula and the same further axes."""
        values = self._start.copy()
        for i, column in self._inputs:
            values[i] = state[column]
        for i in self._clocks:
            values[i] = time
        with np.errstate(all="ignore"):
            for i, operation, args in self._steps:
                values[i] = operation(*[values[arg] for arg in args])
        result = np.empty((len(self._outputs), *state.shape[1:]))
        for row, i in enumerate(self._outputs):
            result[row] = values[i]
        return result
