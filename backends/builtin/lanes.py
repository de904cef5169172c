"""Keep the lanes of a vector kernel supplied with runs, and record them as they pass the output times."""

import math

import numpy as np

from . import status
from .compiler.values import call_at, lowest_bit
from .random import stream_word, uniform

# Rows of the array shared with the kernel; each has a column per lane.
NEXT_TIME, LAST_TIME, LIMIT, TOTAL, STOPPED, WAIT, CHOICE, FIRST_VARIABLE = range(8)


def run_lanes(
    address: int,
    rows: np.ndarray,
    streams: np.ndarray,
    places: np.ndarray,
    fresh_stream: np.ndarray,
    constants: np.ndarray,
    starts: np.ndarray,
    key: np.ndarray,
    first: int,
    times: np.ndarray,
    out: np.ndarray,
    stop_times: np.ndarray,
    pulse: np.ndarray,
) -> tuple[int, float]:
    """`places` holds each lane's run and next output point. Otherwise the same contract as `run_exact`."""
    width, started, finished = rows.shape[1], 0, 0
    for idle in range(width):
        places[idle, 0] = -1
    needing_care = (1 << width) - 1
    while True:
        while needing_care:
            lane = lowest_bit(needing_care)
            needing_care &= needing_care - 1
            run, point, later = places[lane, 0], places[lane, 1], rows[NEXT_TIME, lane]
            if run >= 0:
                if rows[STOPPED, lane] != 0:
                    stop_times[run], later = rows[LAST_TIME, lane], math.inf
                elif not rows[TOTAL, lane] < math.inf:
                    return status.BAD_RATE, rows[LAST_TIME, lane]
                while point < len(times) and times[point] < later:
                    for i in range(starts.shape[1]):
                        out[run, point, i] = rows[FIRST_VARIABLE + i, lane]
                    point += 1
                if point < len(times):
                    places[lane, 1], rows[LIMIT, lane] = point, times[point]
                    continue
                finished += 1
            places[lane, 0], places[lane, 1] = started, 0
            rows[LIMIT, lane] = times[0] if started < len(out) else math.inf
            for word in range(4):
                fresh_stream[word] = stream_word(key, word, first + started)
            rows[NEXT_TIME, lane], rows[CHOICE, lane] = 0.0, math.inf
            rows[WAIT, lane] = -math.log(uniform(fresh_stream))
            for word in range(4):
                streams[word, lane] = fresh_stream[word]
            for i in range(starts.shape[1]):
                rows[FIRST_VARIABLE + i, lane] = starts[min(started, len(starts) - 1), i]
            started += 1
        if finished == len(out):
            return status.DONE, times[-1]
        if status.is_cancelled(pulse, finished, min(started, len(out)) - finished, rows[LAST_TIME, 0]):
            return status.CANCELLED, 0.0
        needing_care = call_at(address, rows, streams, constants)
