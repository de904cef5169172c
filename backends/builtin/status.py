"""How kernels report."""

import numpy as np

DONE, CANCELLED, BAD_RATE, TOO_MANY, NOT_A_COUNT, ENDLESS_EVENTS, UNBOUNDED_RATE, BAD_DRAW = range(8)
MAX_COUNT = 2.0**53
CANCEL, FINISHED, UNDER_WAY, TIME = range(4)  # places in a pulse, which a kernel shares with the threads that watch it


def is_cancelled(pulse: np.ndarray, finished: int, under_way: int, time: float) -> bool:
    """Also say how many runs are finished, and how many have come as far as `time`."""
    pulse[FINISHED], pulse[UNDER_WAY], pulse[TIME] = finished, under_way, time
    return bool(pulse[CANCEL])
