"""Whether a job can use GillesPy2's C++ solvers."""

import shutil

from sbmlgen.engine.job import Job

# Its C++ solvers count in 32 bits.
CPP_COUNT_LIMIT = 2**31 - 1


def why_not_compiled(job: Job) -> str | None:
    """Why a stochastic job has to use the Python solvers."""
    if shutil.which("g++") is None:
        return "no C++ compiler (g++) was found"
    if not job.as_is and job.forecast.peak > CPP_COUNT_LIMIT / 2:
        return "counts may pass the 32 bits of its C++ solvers"
    return None
