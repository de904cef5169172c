"""Plates of logistic wells with known rates, made without any of sbmlgen's code."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

WELLS = [f"{row}{column}" for row in "ABCDEFGH" for column in range(1, 13)]


@dataclass(frozen=True)
class Truth:
    gamma: float = 0.8
    capacity: float = 1.0
    lag: float = 2.0
    start: float = 0.02
    hours: float = 16
    every: float = 1 / 6
    spread: float = 0.06  # between wells, as a share of each value
    correlation: float = 0.8
    additive: float = 0.002
    proportional: float = 0.02
    medium: float = 0.09
    offset: float = 0.002  # by which the wells' own absorbances differ
    blanks: int = 4

    @property
    def times(self):
        return np.arange(0, self.hours + 1e-9, self.every)


def logistic(times, gamma, capacity, lag, start):
    grown = start * np.exp(gamma * np.clip(times - lag, 0, None))
    return capacity * grown / (capacity - start + grown)


def correlated(random, count, correlation):
    noise = random.standard_normal(count)
    for i in range(1, count):
        noise[i] = correlation * noise[i - 1] + np.sqrt(1 - correlation**2) * noise[i]
    return noise


def readings(random, truth, cells):
    first, second = (correlated(random, len(truth.times), truth.correlation) for _ in range(2))
    background = truth.medium + truth.offset * random.standard_normal()
    return background + cells * np.exp(truth.proportional * first) + truth.additive * second


def well(random, truth):
    """Its values are log-normal, with the truth for their means."""
    factors = np.exp(truth.spread * random.standard_normal(4) - truth.spread**2 / 2)
    values = factors * (truth.gamma, truth.capacity, truth.lag, truth.start)
    return readings(random, truth, logistic(truth.times, *values))


def plate(seed, wells, **strains):
    """A wide table and its layout. The first strain's truth sets the times and the blanks."""
    random, first = np.random.default_rng(seed), next(iter(strains.values()))
    columns = [(name, well(random, truth)) for name, truth in strains.items() for _ in range(wells)]
    columns += [("blank", readings(random, first, 0)) for _ in range(first.blanks)]
    table = {"time [h]": first.times} | {name: values for name, (_, values) in zip(WELLS, columns, strict=False)}
    return pd.DataFrame(table), {name: strain for name, (strain, _) in zip(WELLS, columns, strict=False)}
