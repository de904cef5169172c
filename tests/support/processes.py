"""Exact samplers for the tests of our statistics, written without sbmlgen. Axes: run, time, species."""

import numpy as np
import pandas as pd

TIMES = np.linspace(0, 50, 11)


def immigration(random, runs, inflow=10.0):
    """∅ → X at `inflow` and X → ∅ at 0.1·X, from 0."""
    kept, x = np.exp(-0.5), np.zeros((runs, 11, 1))
    for t in range(1, 11):
        x[:, t, 0] = random.binomial(x[:, t - 1, 0].astype(int), kept) + random.poisson(inflow * 10 * (1 - kept), runs)
    return x


def branching(random, runs, start, offspring):
    x = np.full((runs, 11, 1), float(start))
    for t in range(1, 11):
        x[:, t, 0] = random.poisson(x[:, t - 1, 0] * offspring)
    return x


def mostly_extinct(random, runs):
    return branching(random, runs, 1, 0.55)


def heavy_tailed(random, runs):
    return random.poisson(np.cumprod(random.lognormal(0, 1.2, (runs, 11, 1)), axis=1).clip(max=1e12)).astype(float)


def two_peaked(random, runs):
    winner = random.random((runs, 1, 1)) < 0.3
    return np.concatenate([immigration(random, runs) * winner, immigration(random, runs) * ~winner], axis=2)


def with_constant(random, runs):
    return np.concatenate([immigration(random, runs), np.full((runs, 11, 1), 7.0)], axis=2)


def frame(values):
    runs, points, species = values.shape
    columns = {f"S{i}": values[:, :, i].ravel() for i in range(species)}
    return pd.DataFrame({"run": np.repeat(np.arange(runs), points), "time": np.tile(TIMES, runs), **columns})
