"""Find smooth spikes, which an ODE solver that sees nothing happening would step over."""

import numpy as np

from sbmlgen.formula.analysis import isolate_time
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import COMPARISONS, STEPPED, TIME, Formula, apply, contains, fold, symbols, walk
from sbmlgen.network.flat_model import Network

_PROBES = 200_003
_EXPONENTIALS = ("exp", "sinh", "cosh", "tanh", "power")
_STEEP_POWER = 4


def can_spike_with_the_state(network: Network) -> bool:
    """Whether a law has a function of the state that fades so fast that a solver cannot sense a peak ahead."""
    # Only the exponent of a power depends on the values.
    return (network.remembered if "power" in network.operations else network.remembered_for_any_values)(_fades_steeply)


def _fades_steeply(network: Network) -> bool:
    def degrees(node: Formula, operands: list[tuple[float, float]]) -> tuple[float, float]:
        """The highest power of the state by which the node can rise, and by which it can fade."""
        if not operands:
            return float(node.op == "symbol" and node.value in network.moving), 0.0
        rises, fades = zip(*operands, strict=True)
        if not any(rises + fades):
            return 0.0, 0.0
        if node.op == "times":
            return sum(rises), sum(fades)
        if node.op == "divide":
            return rises[0] + fades[1], fades[0] + rises[1]
        if node.op == "power" and set(symbols(node.args[1])) <= network.constants.keys():
            power = float(evaluate(node.args[1], network.constants))
            return (power * rises[0], power * fades[0]) if power >= 0 else (-power * fades[0], -power * rises[0])
        return (_STEEP_POWER, _STEEP_POWER) if node.op in _EXPONENTIALS else (max(rises), max(fades))

    return any(fade >= _STEEP_POWER for _, fade in fold(network.laws, degrees))


def steps_to_see_spikes(network: Network, t_end: float, fewest: int, most: int) -> int:
    """How many equal steps meet every spike in a law's functions of time. It is over `most` if that is not enough."""
    steps = fewest
    for function in _smooth_functions_of_time(network):
        offsets = np.outer([-1, 1], np.append(0.5 ** np.arange(8, 50), 0)).ravel() * t_end
        probes = np.hstack(
            [np.linspace(0, t_end, _PROBES), *(centre + offsets for centre in _centres(function, network))]
        )
        probes = probes[(probes >= 0) & (probes <= t_end)]
        seen = np.nan_to_num(evaluate(function, network.start_values, probes), posinf=0, neginf=0)
        while steps <= most:
            ends = [rounded(probes / t_end * steps) * t_end / steps for rounded in (np.floor, np.ceil)]
            sides = [evaluate(function, network.start_values, times) for times in ends]
            if not (np.fmax(seen - np.fmax(*sides), np.fmin(*sides) - seen) > 0.05 * np.ptp(seen) + 1e-300).any():
                break
            steps *= 2
    return steps


def _smooth_functions_of_time(network: Network) -> list[Formula]:
    """The largest parts of the laws that read time, but nothing that moves or jumps."""
    roots = network.laws
    nodes = walk(roots)
    timed = contains(nodes, lambda node: node is TIME)
    rough = contains(nodes, lambda node: node.op in (*COMPARISONS, *STEPPED) or node.value in network.moving)
    pure = {node for node, reads, jumps in zip(nodes, timed, rough, strict=True) if reads and not jumps and node.args}
    outermost = [*roots, *(arg for node in nodes if node not in pure for arg in node.args)]
    return [node for node in dict.fromkeys(outermost) if node in pure]


def _centres(function: Formula, network: Network) -> list[float]:
    """Where a part such as time − 5 is zero, which is where a narrow peak usually is."""
    zeros = (isolate_time(apply("lt", node, 0)) for node in walk([function]) if node.op == "plus")
    times = [
        time for _, found in filter(None, zeros) for time in found if set(symbols(time)) <= network.start_values.keys()
    ]
    return [float(evaluate(time, network.start_values)) for time in times]
