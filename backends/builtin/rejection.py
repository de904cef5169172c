"""The exact kernel for large mass-action networks: rejection-based SSA, after Thanh, Priami and Zunino (2014).

Reactions are proposed by upper bounds on their rates, which hold while each count stays under its ceiling, and accepted
by the true rate's share of the bound. Most events thus update no rate at all. The bounds are the leaves of a tree of
sums, so that a proposal takes log(reactions) steps. Node n has the children 4n to 4n + 3, which share a cache line.
A ceiling is lowered only when it has caused a rejection.
"""

import math

import numpy as np

from . import status
from .compiler.calling import inlined
from .mass_action import MassAction
from .random import stream_word, uniform

_HEADROOM = 0.1
_STEPS_BETWEEN_CHECKS = 4096


@inlined
def _rate(network: MassAction, j: int, counts: np.ndarray) -> float:
    rate = network.constants[j]
    for k in range(network.factors_at[j], network.factors_at[j + 1]):
        count = counts[network.factors[k, 0]]
        rate *= count - network.factors[k, 1] if count >= network.factors[k, 2] else 0.0
    return rate


@inlined
def _sum_of_children(tree: np.ndarray, node: int) -> float:
    return tree[4 * node] + tree[4 * node + 1] + tree[4 * node + 2] + tree[4 * node + 3]


def _move_ceiling(network: MassAction, variable: int, count: float, ceilings: np.ndarray, tree: np.ndarray) -> None:
    ceilings[variable] = count + np.floor(_HEADROOM * count)
    for k in range(network.readers_at[variable], network.readers_at[variable + 1]):
        node = (len(tree) >> 1) + network.readers[k]
        bound = _rate(network, network.readers[k], ceilings)
        if bound != tree[node]:
            tree[node] = bound
            while node > 1:
                node >>= 2
                tree[node] = _sum_of_children(tree, node)


@inlined
def _propose(tree: np.ndarray, threshold: float) -> tuple[int, float]:
    """A reaction, and how far into its bound the threshold falls."""
    node, leaves = 1, len(tree) >> 1
    while node < leaves:
        first, second, third = tree[4 * node], tree[4 * node + 1], tree[4 * node + 2]
        past_one, past_two = threshold >= first, threshold >= first + second
        past_three = threshold >= first + second + third
        threshold -= first * past_one + second * past_two + third * past_three
        node = 4 * node + past_one + past_two + past_three
    return node - leaves, threshold


def run_rejection(
    network: MassAction,
    counts: np.ndarray,
    ceilings: np.ndarray,
    tree: np.ndarray,
    stream: np.ndarray,
    starts: np.ndarray,
    key: np.ndarray,
    first: int,
    times: np.ndarray,
    out: np.ndarray,
    stop_times: np.ndarray,
    pulse: np.ndarray,
) -> tuple[int, float]:
    """The same contract as `run_exact`. `tree` has its root at 1, and its second half is the leaves."""
    leaves, reactions = len(tree) >> 1, len(network.constants)
    for run in range(len(out)):
        for word in range(4):
            stream[word] = stream_word(key, word, first + run)
        for i in range(len(counts)):
            counts[i] = ceilings[i] = starts[min(run, len(starts) - 1), i]
        for j in range(reactions):
            tree[leaves + j] = _rate(network, j, ceilings)
        level = leaves >> 2
        while level:
            for node in range(level, 2 * level):
                tree[node] = _sum_of_children(tree, node)
            level >>= 2
        now, point, steps = 0.0, 0, 0
        while point < len(times):
            if steps % _STEPS_BETWEEN_CHECKS == 0 and status.is_cancelled(pulse, run, 1, now):
                return status.CANCELLED, now
            steps += 1
            if not tree[1] < math.inf:
                return status.BAD_RATE, now
            now -= math.log(uniform(stream)) / abs(tree[1])
            while point < len(times) and times[point] < now:
                for i in range(len(counts)):
                    out[run, point, i] = counts[i]
                point += 1
            j, within = _propose(tree, uniform(stream) * tree[1])
            if point == len(times) or j >= reactions:
                continue
            if within < _rate(network, j, counts):
                for k in range(network.changes_at[j], network.changes_at[j + 1]):
                    i = network.changes[k, 0]
                    if counts[i] > status.MAX_COUNT - network.changes[k, 1]:
                        return status.TOO_MANY, now
                    counts[i] += network.changes[k, 1]
                    if counts[i] > ceilings[i]:
                        _move_ceiling(network, i, counts[i], ceilings, tree)
            else:
                for k in range(network.factors_at[j], network.factors_at[j + 1]):
                    i = network.factors[k, 0]
                    if ceilings[i] > (1 + 2 * _HEADROOM) * counts[i]:
                        _move_ceiling(network, i, counts[i], ceilings, tree)
    return status.DONE, times[-1]
