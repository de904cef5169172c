"""Keep the lanes of a vector kernel supplied with runs, and record them as they pass the output times."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from backends.builtin import compiled as status
from backends.builtin.compiled import kernel
from backends.builtin.random import stream_word

# Rows of the array shared with the kernel; each has a column per lane.
NEXT_TIME, LAST_TIME, LIMIT, TOTAL, STOPPED, ACTIVE, FIRST_VARIABLE = range(7)


@intrinsic
def _call(context: Any, address: Any, rows: Any, streams: Any, constants: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kinds = signature.args[1:]
        data = [
            context.make_array(kind)(context, builder, array).data for kind, array in zip(kinds, args[1:], strict=True)
        ]
        function = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in data])
        builder.call(builder.inttoptr(args[0], function.as_pointer()), data)
        return context.get_dummy_value()

    return types.none(address, rows, streams, constants), generate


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
    for lane in range(width):
        places[lane, 0] = -1
        rows[LIMIT, lane] = -1.0  # so that the scan below hands the lane a run
    while True:
        for lane in range(width):
            later, limit = rows[NEXT_TIME, lane], rows[LIMIT, lane]
            if (later <= limit and rows[STOPPED, lane] == 0 and rows[TOTAL, lane] < math.inf) or limit == math.inf:
                continue
            run, point = places[lane, 0], places[lane, 1]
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
            rows[NEXT_TIME, lane], rows[ACTIVE, lane] = 0.0, 0.0
            rows[LIMIT, lane] = times[0] if started < len(out) else math.inf
            places[lane, 0], places[lane, 1] = started, 0
            for i in range(len(start)):
                rows[FIRST_VARIABLE + i, lane] = start[i]
            for word in range(4):
                streams[word, lane] = stream_word(key, word, first + started)
            started += 1
        if finished == len(out):
            return status.DONE, times[-1]
        if cancelled[0]:
            return status.CANCELLED, 0.0
        _call(address, rows, streams, constants)
