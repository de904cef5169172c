"""The columns of a result. Each is a formula of the state, and is computed here for every backend."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sbmlgen.formula.tree import Formula, symbol
from sbmlgen.network.flat_model import Network


@dataclass(frozen=True)
class Output:
    """`kind` is "amount", "concentration", "parameter", "size", "rate" or "formula"."""

    name: str
    formula: Formula
    kind: str
    unit: str = ""
    element: str = ""  # the id of what it reports, unless it is a formula


def axis_label(described: Iterable[tuple[str, str]]) -> str:
    """What some (kind, unit) pairs have in common, such as "concentration (mmol/L)"."""
    kinds, units = map(set, zip(*described, strict=True))
    kind = min(kinds) if len(kinds) == 1 and kinds.isdisjoint(("parameter", "formula")) else "value"
    unit = re.sub(r"\bitem\b", "count", min(units))
    return f"{kind} ({unit})" if len(units) == 1 and unit not in ("", "count") else kind


class Observer:
    """Turns states into outputs. Both have the axes (run, time, quantity)."""

    def __init__(self, network: Network, outputs: Sequence[Output]) -> None:
        formulas = [output.formula for output in outputs]
        is_the_state = formulas == [symbol(name) for name in network.variables]
        self._evaluate = None if is_the_state else network.evaluator(formulas)

    def __call__(self, states: np.ndarray, times: np.ndarray) -> np.ndarray:
        if self._evaluate is None:
            return states
        return np.moveaxis(self._evaluate(np.moveaxis(states, -1, 0), times), 0, -1)
