"""Evaluate formulas with NumPy, on numbers or on whole arrays of states."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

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


_PAIRWISE = {"plus": operator.add, "times": operator.mul}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in TRANSCENDENTAL if hasattr(np, name)},
    "ln": np.log,
    "factorial": _factorial,
    **{name: _reducing(function) for name, function in _PAIRWISE.items()},
    "negate": operator.neg,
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


class Randomness(Protocol):
    """A NumPy generator, or anything else that gives each draw one uniform number, or one for each run."""

    def uniform(self, low: float, high: float, /) -> Any: ...


def operation(node: Formula, random: Randomness | None = None) -> Callable[..., Any]:
    """Without `random`, a draw gives its median, which serves for estimates."""
    if node.op == "draw":
        return functools.partial(quantile, node.value[0], 0.5 if random is None else random.uniform(1e-300, 1))
    return _OPERATIONS[node.op]


def evaluate(formula: Formula, values: Mapping[str, Any], time: Any = 0.0, random: Randomness | None = None) -> Any:
    def visit(node: Formula, args: list[Any]) -> Any:
        if node.args:
            return operation(node, random)(*args)
        return values[node.value] if node.op == "symbol" else time if node.op == "time" else node.value

    with np.errstate(all="ignore"):
        return fold([formula], visit)[0]


@functools.lru_cache(maxsize=128)  # a loop over parameter values evaluates the same formulas in every call
def _instructions(formulas: tuple[Formula, ...], variables: tuple[str, ...]) -> tuple[list[Any], ...]:
    nodes = walk(formulas)
    slot = {node: i for i, node in enumerate(nodes)}
    column = {name: i for i, name in enumerate(variables)}
    names = [(i, node.value) for i, node in enumerate(nodes) if node.op == "symbol"]
    steps: list[tuple[int, Callable[..., Any], list[int]]] = []
    for i, node in enumerate(nodes):
        args = [slot[arg] for arg in node.args]
        if node.op in _PAIRWISE and len(args) > 1:  # with no Python function in between
            steps += [(i, _PAIRWISE[node.op], pair) for pair in (args[:2], *([i, arg] for arg in args[2:]))]
        elif args:
            steps.append((i, operation(node), args))
    return (
        [node.value for node in nodes],
        [(i, name) for i, name in names if name not in column],
        [(i, column[name]) for i, name in names if name in column],
        [i for i, node in enumerate(nodes) if node.op == "time"],
        steps,
        [slot[formula] for formula in formulas],
    )


class Evaluator:
    """Many formulas over the same `variables`, for repeated use. Other symbols take their value from `constants`."""

    def __init__(self, formulas: Sequence[Formula], variables: Sequence[str], constants: Mapping[str, float]) -> None:
        leaves, named, self._inputs, self._clocks, self._steps, self._outputs = _instructions(
            tuple(formulas), tuple(variables)
        )
        self._start, self.cost = leaves.copy(), len(leaves)
        for i, name in named:
            self._start[i] = constants[name]

    def __call__(self, state: np.ndarray, time: Any = 0.0) -> np.ndarray:
        """`state` has one row per variable; the result has one row per formula and the same further axes."""
        values = self._start.copy()
        for i, column in self._inputs:
            values[i] = state[column]
        for i in self._clocks:
            values[i] = time
        with np.errstate(all="ignore"):
            for i, function, args in self._steps:
                if len(args) == 2:
                    values[i] = function(values[args[0]], values[args[1]])
                else:
                    values[i] = function(*[values[arg] for arg in args])
        if state.ndim == 1:
            return np.array([values[i] for i in self._outputs], float)
        result = np.empty((len(self._outputs), *state.shape[1:]))
        for row, i in enumerate(self._outputs):
            result[row] = values[i]
        return result
