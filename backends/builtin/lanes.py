"""Keep the lanes of a vector kernel supplied with runs, and record them as they pass the output times."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from . import compiled as status
from .compiled import kernel
from .random import stream_word, uniform

# Rows of the array shared with the kernel; each has a column per lane.
NEXT_TIME, LAST_TIME, LIMIT, TOTAL, STOPPED, WAIT, CHOICE, FIRST_VARIABLE = range(8)


@intrinsic
def _call(context: Any, address: Any, rows: Any, streams: Any, constants: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kinds = signature.args[1:]
        data = [
            context.make_array(kind)(context, builder, array).data for kind, array in zip(kinds, args[1:], strict=True)
        ]
        function = ir.FunctionType(ir.IntType(64), [pointer.type for pointer in data])
        return builder.call(builder.inttoptr(args[0], function.as_pointer()), data)

    return types.int64(address, rows, streams, constants), generate


@kernel
def run_lanes(
    address: int,
    rows: np.ndarray,
    streams: np.ndarray,
    places: np.ndarray,
    constants: np.ndarray,
    start: np.ndarray,
    key: np.ndarray,
    first: int,
    times: np.ndarray,
    out: np.ndarray,
    stop_times: np.ndarray,
    cancelled: np.ndarray,
) -> tuple[int, float]:
    """`places` holds each lane's run and next output point. Otherwise the same contract as `run_exact`."""
    width, started, finished = rows.shape[1], 0, 0
    for idle in range(width):
        places[idle, 0] = -1
    needing_care = (1 << width) - 1
    while True:
        while needing_care:
            lane = np.uint32(trailing_zeros(needing_care))  # unsigned, to spare the checks for a negative index
            needing_care &= needing_care - 1
            run, point, later = places[lane, 0], places[lane, 1], rows[NEXT_TIME, lane]
            if run >= 0:
                if rows[STOPPED, lane] != 0:
                    stop_times[run], later = rows[LAST_TIME, lane], math.inf
                elif not rows[TOTAL, lane] < math.inf:
                    return status.BAD_RATE, rows[LAST_TIME, lane]
                while point < len(times) and times[point] < later:
                    for i in range(len(start)):
                        out[run, point, i] = rows[FIRST_VARIABLE + i, lane]
                    point += 1
                if point < len(times):
                    places[lane, 1], rows[LIMIT, lane] = point, times[point]
                    continue
                finished += 1
            places[lane, 0], places[lane, 1] = started, 0
            rows[LIMIT, lane] = times[0] if started < len(out) else math.inf
            for word in range(4):
                streams[word, lane] = stream_word(key, word, first + started)
            rows[NEXT_TIME, lane], rows[CHOICE, lane] = 0.0, math.inf
            rows[WAIT, lane] = -math.log(uniform(streams[:, lane]))
            for i in range(len(start)):
                rows[FIRST_VARIABLE + i, lane] = start[i]
            started += 1
        if finished == len(out):
            return status.DONE, times[-1]
        if cancelled[0]:
            return status.CANCELLED, 0.0
        needing_care = _call(address, rows, streams, constants)
