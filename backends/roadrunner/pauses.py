"""Bound the harm of libRoadRunner's coarse random numbers.

Once in 2³² draws it gets an exact 0, hence an endless waiting time, and then idles until the next output time.
"""

import math

from sbmlgen.engine.job import Job

_EVENTS_BETWEEN_PAUSES = 10_000
_MOST_VALUES = 5_000_000


def pauses_per_interval(job: Job) -> int:
    """Into how many parts to cut each output interval, so that such a stall loses few events."""
    if not job.stochastic or job.as_is:
        return 1
    events = min(job.forecast.events, 100 * job.forecast.events_seen)  # what it extrapolates may have run away
    pauses = min(events / _EVENTS_BETWEEN_PAUSES, _MOST_VALUES / (len(job.network.variables) + 1))
    return max(math.ceil(pauses / (job.points - 1)), 1)
