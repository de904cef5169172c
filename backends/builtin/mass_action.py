"""A large mass-action network as tables for the rejection kernel."""

from typing import NamedTuple

import numpy as np

from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import Formula, symbols
from sbmlgen.network.flat_model import Network, Reaction

from .program import flat_rows


class MassAction(NamedTuple):
    """A rate is its constant times a count less an offset for each factor, and 0 while any count is below its least."""

    constants: np.ndarray
    factors_at: np.ndarray
    factors: np.ndarray  # per reaction: variable, offset, least count
    changes_at: np.ndarray
    changes: np.ndarray  # per reaction: variable, by how much
    readers_at: np.ndarray
    readers: np.ndarray  # per variable: the reactions whose rate it is a factor of


def as_mass_action(network: Network) -> MassAction | None:
    """None if any law is of another kind."""
    index = {name: i for i, name in enumerate(network.variables)}
    constants, factors = [], []
    readers: list[list[int]] = [[] for _ in index]
    for j, reaction in enumerate(network.reactions):
        found = _factorised(reaction.law, network)
        if found is None or not _rises_with_every_count(reaction, *found):
            return None
        constants.append(found[0])
        factors.append([(index[name], offset, reaction.guards.get(name, 0)) for name, offset in found[1]])
        for name in dict(found[1]):
            readers[index[name]].append(j)
    changes = [[(index[name], by) for name, by in reaction.changes.items()] for reaction in network.reactions]
    if any(abs(by) > 2**20 for row in changes for _, by in row) or any(x != abs(int(x)) for x in network.start):
        return None
    tables = *flat_rows(factors, np.int32, 3), *flat_rows(changes, np.int32, 2), *flat_rows(readers, np.int32)
    return MassAction(np.array(constants), *tables)


def _rises_with_every_count(reaction: Reaction, constant: float, factors: list[tuple[str, float]]) -> bool:
    """Offsets must count down from 0, as in X(X - 1), so that no whole count gives a negative product."""
    falling = all(offset == 0 or 0 < offset <= 20 and (name, offset - 1) in factors for name, offset in factors)
    return 0 <= constant < np.inf and falling and reaction.guards.keys() <= dict(factors).keys()


def _factorised(law: Formula, network: Network) -> tuple[float, list[tuple[str, float]]] | None:
    if law.op == "symbol":
        return (1.0, [(law.value, 0.0)]) if law.value in network.variables else (network.constants[law.value], [])
    if law.op == "number":
        return law.value, []
    if law.op in ("times", "divide"):
        parts = [part for arg in law.args if (part := _factorised(arg, network))]
        if len(parts) < len(law.args) or law.op == "divide" and (parts[1][1] or not parts[1][0]):
            return None
        constant = parts[0][0] / parts[1][0] if law.op == "divide" else float(np.prod([part[0] for part in parts]))
        return constant, [factor for part in parts for factor in part[1]]
    if network.variables.keys().isdisjoint(symbols(law)):
        return float(evaluate(law, network.constants)), []
    match [_factorised(arg, network) for arg in law.args] if law.op == "plus" else []:
        case [(scale, [(name, 0)]), (shift, [])] if scale > 0:
            return scale, [(name, -shift / scale)]
    return None
