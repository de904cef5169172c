"""One run in a loaded libRoadRunner. Exported scripts hold copies of these functions, which may only use NumPy."""

from typing import Any

import numpy as np


def run_once(runner: Any, times: np.ndarray, stride: int) -> np.ndarray:
    """A row for each time. The solver pauses `stride` times as often."""
    if stride > 1:
        times = np.interp(np.arange((len(times) - 1) * stride + 1) / stride, np.arange(len(times)), times)
    return np.array(runner.simulate(times=times.tolist()))[::stride]


def run_in_legs(runner: Any, times: np.ndarray, legs: list[tuple[float, float]]) -> np.ndarray:
    """Each leg is its end and its longest step. With longer steps, the solver could pass over a pulse."""
    rows, now = [], 0.0
    for end, longest_step in legs:
        runner.integrator.maximum_time_step = longest_step
        stops = np.union1d([now, end], times[(now < times) & (times < end)])
        table = np.array(runner.simulate(times=stops.tolist()))
        rows.append(table[np.isin(stops, times) & ((stops > now) | (now == 0))])
        now = end
    return np.vstack(rows)


def run_past_deadlines(
    runner: Any, times: np.ndarray, stride: int, deadlines: list[float], clock: str, pending: str
) -> np.ndarray:
    """The Gillespie solver fires a timed event late, so stop at each deadline and advance the model's own clock."""

    def set_clock(time: float, reading: float) -> np.ndarray:
        runner[clock], runner[pending] = reading, 1
        return np.array(runner.simulate(time, time + 1e-14 * times[-1], 2)[-1])

    rows, now, latest, wanted = [], 0.0, set_clock(0.0, 0.0), set(map(float, times))
    for time in sorted(wanted.union(deadlines)):
        if time > now:
            latest, now = runner.simulate(now, time, stride + 1)[-1], time
        if time in deadlines:
            latest = set_clock(time, time)
        if time in wanted:
            rows.append([time, *latest[1:]])
        if time in deadlines:  # a trigger such as time > 5 turns true only now
            latest = set_clock(time, np.nextafter(time, np.inf))
    return np.array(rows)
