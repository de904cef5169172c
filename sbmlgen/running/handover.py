"""What one time course hands on to the next about its events.

An event that is due at the very end may or may not have fired, as rounding has it. So the backend's own counts decide.
"""

from collections.abc import Mapping

import numpy as np

from sbmlgen.network.flat_model import Network
from sbmlgen.network.rate_equations import RateEquations
from sbmlgen.sbml.continuation import Triggered, counters_of

MOMENT = 1.1e-6  # of a run's length: far above the error with which a solver locates an event


def triggered(
    network: Network, rows: Mapping[str, np.ndarray], end: float, moment: float, *, smooth: bool
) -> tuple[Triggered, ...]:
    """`rows` has each variable and counter a `moment` before the `end`, and at it. A `smooth` run is an ODE's."""
    triggers = network.evaluator([event.trigger for event in network.events])
    earlier, last = np.array([rows[name] for name in network.variables]).reshape(-1, 2).T
    later = last + moment * network.remembered(RateEquations).drift(end, last) if smooth else last
    truths = (triggers(x, t) != 0 for x, t in ((earlier, end - moment), (last, end), (later, end + moment)))
    states = []
    for i, (before, now, after) in enumerate(zip(*(truth.tolist() for truth in truths), strict=True)):
        done, started = (rows.get(name, rows[counters_of(i)[0]]) for name in counters_of(i))
        pending = bool(started[1] > done[1]) and (now or network.events[i].persistent)
        if started[1] == started[0]:
            states.append(Triggered(before and now, pending=pending))
        else:
            states.append(Triggered(now or after, moment * (after and not now), pending))
    return tuple(states)
