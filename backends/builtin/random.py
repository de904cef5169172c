"""Random numbers: one xoshiro256+ stream per run, seeded from the ensemble's key and the run's number."""

import math

import numpy as np

from .compiler.calling import inlined


def ensemble_key(seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(4, np.uint64)


@inlined
def stream_word(key: np.ndarray, word: int, run: int) -> np.uint64:
    """One of the four state words, by SplitMix64."""
    z = key[word] + np.uint64(run + 1) * 0x9E3779B97F4A7C15
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB
    return z ^ (z >> 31)


@inlined
def uniform(s: np.ndarray) -> float:
    """In (0, 1), ends excluded."""
    result, shifted = s[0] + s[3], s[1] << 17
    s[2] ^= s[0]
    s[3] ^= s[1]
    s[1] ^= s[2]
    s[0] ^= s[3]
    s[2] ^= shifted
    s[3] = (s[3] << 45) | (s[3] >> 19)
    return (float(result >> 12) + 0.5) * 2.0**-52


def poisson(s: np.ndarray, mean: float) -> float:
    if mean <= 0:
        return 0.0
    if mean < 10:
        count, term = 0.0, math.exp(-mean)
        left = uniform(s) - term
        while left > 0 and term > 0:
            count += 1
            term *= mean / count
            left -= term
        return count if term > 0 else 0.0
    spread = math.sqrt(mean)
    if mean > 1e9:  # the exact test below would drown in rounding; this matches the first three moments
        z = math.sqrt(-2 * math.log(uniform(s))) * math.cos(2 * math.pi * uniform(s))
        return np.floor(mean + spread * z + (z * z - 1) / 6 + 0.5)
    # Hörmann's transformed rejection with squeeze (1993).
    b = 0.931 + 2.53 * spread
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(s) - 0.5, uniform(s)
        edge = 0.5 - abs(u)
        count = np.floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        if count >= 0 and (edge >= 0.013 or v <= edge):
            hat = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
            if math.log(hat) <= count * math.log(mean) - mean - math.lgamma(count + 1):
                return count
