"""Where and when runs first meet a stop condition: one sparse factorisation answers every start state."""

import time
from collections.abc import Mapping

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import breadth_first_order, reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from sbmlgen.base.errors import TooManyStates
from sbmlgen.base.feedback import activity
from sbmlgen.engine.contract import Passage
from sbmlgen.formula.tree import Formula
from sbmlgen.network.flat_model import Network

from .refusals import check_time, too_many
from .states import MAX_STATES, Projection, StateSet

RELATIVE_LEAK = 1e-7
_WIDEST = 700
_SECONDS_PER_STATE = 2e-6  # at the least
_ACCEPTABLE_LEAK = 1e-9  # if the limit on states or time is met first


def first_passage(
    network: Network,
    until: Formula,
    outcomes: Mapping[str, Formula],
    starts: np.ndarray,
    least: float = 1e-250,
    max_states: int = MAX_STATES,
) -> Passage:
    """Grow until the leak is small beside every outcome's probability, or beside `least` if that is larger."""
    space = StateSet(network, until, starts, max_states)
    classify = network.evaluator(list(outcomes.values()))
    threshold, projection = 1e-14, space.project()
    leaked = projection.leak_rate / projection.exit_rate[projection.leak_from]
    result, seconds = None, 0.0
    while True:
        before = len(space)
        try:
            unsettled = space.grow(projection, leaked, threshold, room=max(2 * len(space), 400_000))
            # A factorisation cannot be interrupted. In a plane, its work grows as the states to the power 1.5.
            check_time(len(space), max(seconds * (len(space) / before) ** 1.5, _SECONDS_PER_STATE * len(space)))
        except TooManyStates:
            if result is None or result.leaked.max() > _ACCEPTABLE_LEAK:
                raise
            return result
        began, projection = time.thread_time(), space.project()
        if unsettled > 1e-3 and np.linalg.matrix_rank(network.stoichiometry) > 2 and _width(projection) > _WIDEST:
            raise too_many(
                f"would take too long, as this model spreads beyond {len(space):,} states in many directions"
            )
        stopped = space.stopped(space.states)
        ends = (classify(space.states) != 0) & stopped
        with activity(f"solving on {len(space):,} states"):
            result, leaked = _solve(projection, stopped, dict(zip(outcomes, ends, strict=True)), space.index(starts))
        seconds = time.thread_time() - began
        rarest = np.min([np.ones(starts.shape[1]), *result.probabilities.values()], axis=0)
        wanted = RELATIVE_LEAK * np.maximum(rarest, least)
        if (result.leaked <= wanted).all():
            return result
        if len(space) - before < max(2 * before, 400_000):  # the threshold, not the room, ended this round
            shortfall = np.min(wanted / np.maximum(result.leaked, wanted))
            threshold = max(threshold * max(shortfall / 100, threshold), 1e-300)


def _width(projection: Projection) -> int:
    """About how many states a cut through the set meets. The factorisation's work grows as its cube."""
    place, jumps = np.argsort(reverse_cuthill_mckee(projection.flow)), projection.flow.tocoo()
    return int(np.abs(place[jumps.row] - place[jumps.col]).max(initial=0))


def _solve(
    projection: Projection, stopped: np.ndarray, ends: Mapping[str, np.ndarray], starts: np.ndarray
) -> tuple[Passage, np.ndarray]:
    """The passage on this state set, and the probability leaked through each transition that leaves it."""
    size = len(stopped)
    leak_rate = np.bincount(projection.leak_from, projection.leak_rate, size)
    trapped = ~_can_reach(projection.flow, stopped | (leak_rate > 0))
    moving = ~stopped & ~trapped
    onward = sparse.csr_array(projection.flow.T)[moving]
    # Diagonal pivots keep the sign pattern, and with it the relative accuracy of tiny probabilities.
    system = sparse.csc_array(sparse.diags_array(projection.exit_rate[moving]) - onward[:, moving])
    settings = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}, "panel_size": 2, "relax": 1}
    factors = splu(system, "MMD_AT_PLUS_A", **settings) if moving.any() else None

    def expected(at_rest: np.ndarray, per_time: np.ndarray | float = 0.0) -> np.ndarray:
        """Per state, the mean of `at_rest` where a run ends, plus the integral of `per_time` on its way."""
        values = at_rest.astype(float)
        if factors:
            values[moving] = factors.solve(onward @ values + np.broadcast_to(per_time, size)[moving])
        return values

    stops = expected(stopped)
    visits = np.zeros(size)
    if factors:
        visits[moving] = factors.solve(np.bincount(starts, minlength=size)[moving].astype(float), "T")
    with np.errstate(invalid="ignore"):
        mean_time = expected(np.zeros(size), stops)[starts] / stops[starts]
    passage = Passage(
        {name: np.minimum(expected(end)[starts], 1.0) for name, end in ends.items()},
        expected(trapped)[starts],
        mean_time,
        expected(np.zeros(size), leak_rate)[starts],
        size,
    )
    return passage, visits[projection.leak_from] * projection.leak_rate


def _can_reach(flow: sparse.csr_array, goals: np.ndarray) -> np.ndarray:
    """As a graph, `flow` runs backwards in time; search it from one extra node that leads to all goals."""
    size = len(goals)
    graph = sparse.csr_array(sparse.vstack([flow, sparse.csr_array(goals[None].astype(float))]))
    graph.resize((size + 1, size + 1))
    reached = np.zeros(size + 1, bool)
    reached[breadth_first_order(graph, size, return_predecessors=False)] = True
    return reached[:size]
