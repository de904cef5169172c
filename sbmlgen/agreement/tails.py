"""Tail probabilities for skewed and sparse data, where the normal approximation gives false positives."""

import math

import numpy as np
from scipy.special import expit, logsumexp, ndtr


def permutation_z(features: np.ndarray, first: int) -> np.ndarray:
    """Per column, how far the sum over the first `first` rows lies from its mean over all relabellings, in SDs."""
    total = len(features)
    centred = features - features.mean(axis=0)
    variance = np.einsum("ij,ij->j", centred, centred) * first * (total - first) / (total * (total - 1))
    varies = variance > 1e-18 * total
    return np.where(varies, centred[:first].sum(axis=0), 0) / np.sqrt(np.where(varies, variance, 1))


def permutation_p(feature: np.ndarray, first: int) -> float:
    """The two-sided permutation p-value of one column, by Skovgaard's double saddlepoint with a continuity step."""
    z = float(permutation_z(feature[:, None], first)[0])
    if abs(z) < 1:
        return 2 * float(ndtr(-abs(z)))
    scaled = math.copysign(1, z) * (feature - feature.mean()) / feature.std()
    levels, counts = np.unique(scaled, return_counts=True)
    gaps = np.abs(levels - levels[counts.argmax()])
    observed = scaled[:first].sum() - gaps[gaps > 0].min() / 2
    if observed <= 0:
        return 1.0
    share, design = first / len(feature), np.stack([np.ones_like(levels), levels])
    target = np.array([first, observed])

    def cost(tilt: np.ndarray) -> float:
        return float(counts @ np.logaddexp(0, tilt @ design) - tilt @ target)

    tilt = np.array([math.log(share / (1 - share)), 0.0])
    untilted = cost(tilt)
    for _ in range(60):
        chance = expit(tilt @ design)
        curvature = (design * counts * chance * (1 - chance)) @ design.T + 1e-12 * np.eye(2)
        step = np.linalg.solve(curvature, target - design @ (counts * chance))
        while cost(tilt + step) > cost(tilt) and np.abs(step).max() > 1e-9:
            step /= 2
        tilt += step
        if np.abs(step).max() < 1e-7:
            break
    root = math.sqrt(max(2 * (untilted - cost(tilt)), 1e-12))
    wald = tilt[1] * math.sqrt(max(np.linalg.det(curvature), 0) / (first * (1 - share)))
    adjusted = root + math.log(max(wald, 1e-3 * root) / root) / root
    return min(1.0, 2 * float(ndtr(-min(adjusted, abs(z)))))


def chernoff_p(scores: np.ndarray, probabilities: np.ndarray, observed_mean: float, runs: int) -> float:
    """A rigorous two-sided bound on the chance that `runs` draws of a score average this far from its mean."""
    from scipy.optimize import minimize_scalar

    logs = np.log(probabilities / probabilities.sum())
    side = 1 if observed_mean >= np.exp(logs) @ scores else -1
    excess = side * (scores - observed_mean)
    best = minimize_scalar(lambda x: logsumexp(logs + math.exp(x) * excess), bounds=(-12, 8), method="bounded")
    return min(1.0, 2 * math.exp(min(runs * best.fun, 0)))
