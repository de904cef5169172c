"""The linear noise approximation: the mean and standard deviation of a model whose counts are all large."""

import numpy as np

from sbmlgen.base.errors import Refusal
from sbmlgen.engine.job import Job
from sbmlgen.network.rate_equations import RateEquations, jacobian, solve

MAX_RELATIVE_SD = 0.01
MAX_VARIABLES = 30


def linear_noise(job: Job) -> tuple[np.ndarray, np.ndarray]:
    """Means and standard deviations, each with the axes (time, output). Refuses where they cannot be trusted."""
    network = job.network
    size = len(network.variables)
    if network.features or size > MAX_VARIABLES:
        raise Refusal(f"it needs a plain network of at most {MAX_VARIABLES} species")
    equations = RateEquations(network)
    changes = equations.changes

    def derivative(time: float, packed: np.ndarray) -> np.ndarray:
        if packed.ndim > 1:
            return np.column_stack([derivative(time, column) for column in packed.T])
        mean, covariance = packed[:size], packed[size:].reshape(size, size)
        rates = equations.rates(mean, time)
        spreading = jacobian(equations.drift, time, mean) @ covariance
        return np.concatenate([changes @ rates, (spreading + spreading.T + (changes * rates) @ changes.T).ravel()])

    path = equations.trajectory(job.times, rtol=1e-10)
    if path is None or (path[:, 1:][changes.any(axis=1)] < MAX_RELATIVE_SD**-2).any():
        raise Refusal("not all counts are large")
    packed = solve(
        derivative, np.append(equations.start, np.zeros(size**2)), job.times, 1e-5, 1e-2, 4 * equations.rates.cost
    )
    if packed is None:
        raise Refusal("its equations are too hard to solve")
    observe = network.evaluator([output.formula for output in job.outputs])
    means, sds = observe(path, job.times).T, []
    for time, state, covariance in zip(job.times, path.T, packed[size:].T.reshape(-1, size, size), strict=True):
        gradient = jacobian(lambda t, x: observe(x, t), time, state)
        sds.append(np.sqrt(np.maximum(np.einsum("ij,jk,ik->i", gradient, covariance, gradient), 0)))
    counts = [output.formula.op == "symbol" for output in job.outputs]
    if (np.array(sds) > MAX_RELATIVE_SD * np.abs(means))[:, counts].any():
        raise Refusal("the noise is not small beside the counts")
    return means, np.array(sds)
