"""The job that a comparison of ODE solvers asks for when it solves again."""

import dataclasses

import numpy as np

from sbmlgen.agreement.solvers import NUDGE, TIGHT_RTOL, Retry
from sbmlgen.engine.job import Job


def retried(job: Job, retry: Retry) -> Job:
    job = dataclasses.replace(job, rtol=min(job.rtol, TIGHT_RTOL))
    if retry.nudge_starts:
        network = job.document.network
        starts = {name: x for name, x in network.variables.items() if name in network.moving and np.isfinite(x)}
        volumes = {name: network.start_values.get(place, 1.0) for name, place in network.compartments.items()}
        reached = {
            name: retry.peaks.get(name) or retry.peaks.get(f"[{name}]", 0) * volumes.get(name, 1) for name in starts
        }
        nudged = {
            name: x * (1 + NUDGE * np.cos(2.4 * i)) if x else 1e-3 * NUDGE * reached[name] * (1 + np.cos(2.4 * i))
            for i, (name, x) in enumerate(starts.items())
        }
        job = dataclasses.replace(job, document=job.document.with_starts(nudged))
    return job.at(job.times * (1 + 100 * NUDGE * retry.shift_times)) if retry.shift_times else job
