"""Do two sets of runs come from the same process?

Whole runs are the units: their time points are never treated as independent. Each test sums one feature of a run over
the first sample. A feature is computed from the pooled runs without their labels, so its null distribution is that of
random relabelling, whatever the data look like. The families of features share one false-alarm rate.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import bdtrc, ndtr, ndtri

from sbmlgen.agreement.tails import permutation_p, permutation_z
from sbmlgen.agreement.verdict import Difference

# Shares of the false-alarm rate, in the order in which a difference is best explained.
SHARES = {
    "mean": 0.15,
    "mean over time": 0.38,
    "spread": 0.08,
    "spread over time": 0.08,
    "shape": 0.09,
    "correlation between times": 0.08,
    "correlation between species": 0.10,
    "repeated runs": 0.04,
}
_MEANS, _SPREADS = ("mean", "mean over time"), ("spread", "spread over time")
_CORRELATIONS = ("correlation between times", "correlation between species")
_CUTS = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98)
_MAX_PAIRS = 300
_CONFIRMATIONS = 20
_POWER = 0.8


@dataclass(frozen=True)
class _Test:
    z: float
    feature: Callable[[], np.ndarray]  # made again on demand, so that memory stays linear
    species: tuple[int, ...]
    point: int | None


def without_jitter(values: np.ndarray) -> np.ndarray:
    """Simulators' rule outputs differ in the last bits, which ranks would magnify."""
    values = np.nan_to_num(values, nan=1e300, posinf=1e300, neginf=-1e300)
    mantissa, exponent = np.frexp(values)
    return np.where(values == np.rint(values), values, np.ldexp(np.round(mantissa * 2**30), exponent - 30))


def normal_scores(column: np.ndarray) -> np.ndarray:
    """Standardised normal scores of the mid-ranks: as sharp as the values on normal data, and safe on any other."""
    _, which, counts = np.unique(column, return_inverse=True, return_counts=True)
    if len(counts) == 1:
        return np.zeros(len(column))
    scores = ndtri((np.cumsum(counts) - counts / 2) / len(column))[which]
    return (scores - scores.mean()) / scores.std()


class TwoSample:
    """Both samples have the axes (run, time, species)."""

    def __init__(self, a: np.ndarray, b: np.ndarray, times: np.ndarray, species: Sequence[str]) -> None:
        self._a, self._b, self._times, self._names, self._first = a, b, times, species, len(a)
        self._scores = np.empty((a.shape[2], a.shape[1], len(a) + len(b)), np.float32)  # species, time, run
        self._identity = np.zeros(len(a) + len(b), np.uint64)
        mixer = np.random.default_rng(0)
        for s, t in itertools.product(range(a.shape[2]), range(a.shape[1])):
            column = without_jitter(self._pooled(s, t)) + 0.0
            self._scores[s, t] = normal_scores(column)
            bits = column.view(np.uint64)
            self._identity += (bits ^ (bits >> 31) ^ (bits >> 47)) * (mixer.integers(2**63, dtype=np.uint64) | 1)
        self._varying = [np.flatnonzero(scores.any(axis=1)) for scores in self._scores]

    def _pooled(self, s: int, t: int) -> np.ndarray:
        return np.concatenate([self._a[:, t, s], self._b[:, t, s]])

    def _score(self, s: int, t: int | np.ndarray) -> np.ndarray:
        return self._scores[s, t].astype(float)

    @property
    def identical(self) -> bool:
        return bool(np.array_equal(self._identity[: self._first], self._identity[self._first :]))

    def detectable(self, alpha: float) -> float:
        """The shift of one species at one time, in SDs, that is caught four times in five."""
        cells = max(sum(map(len, self._varying)), 1)
        return float(
            (ndtri(_POWER) - ndtri(alpha * SHARES["mean"] / cells / 2))
            * math.hypot(len(self._a) ** -0.5, len(self._b) ** -0.5)
        )

    def difference(self, alpha: float) -> Difference | None:
        """The clearest difference, or None. With equal distributions, the chance of finding one is at most `alpha`."""
        found = self._different_feature(alpha)
        # Repeats set off the other tests too, but with few values to a run, any difference looks like repeats.
        if (found is None or sum(map(len, self._varying)) > 3) and (
            p := self._repeats() / SHARES["repeated runs"]
        ) < alpha:
            distinct = [len(np.unique(part)) for part in np.split(self._identity, [self._first])]
            text = (
                f"{distinct[0]:,} distinct runs of {len(self._a):,} against {distinct[1]:,} of "
                f"{len(self._b):,}, as from a reused seed"
            )
            return Difference("repeated runs", (), None, text, p)
        return found

    def _different_feature(self, alpha: float) -> Difference | None:
        for family, tests in self._families():
            tests = sorted(tests, key=lambda test: -abs(test.z))
            for test in tests[:_CONFIRMATIONS]:
                multiplier = len(tests) / SHARES[family]
                if 2 * ndtr(-abs(test.z)) * multiplier >= alpha:
                    break
                if (p := permutation_p(test.feature(), self._first) * multiplier) < alpha:
                    return self._describe(family, test, p)
        return None

    def _test(self, feature: Callable[[], np.ndarray], species: tuple[int, ...], point: int | None = None) -> _Test:
        return _Test(float(permutation_z(feature()[:, None], self._first)[0]), feature, species, point)

    def _families(self) -> Iterator[tuple[str, list[_Test]]]:
        cells = [(s, int(t)) for s, points in enumerate(self._varying) for t in points]
        moving = [s for s, points in enumerate(self._varying) if len(points)]
        yield "mean", [self._test(partial(self._score, s, t), (s,), t) for s, t in cells]
        yield "mean over time", [self._test(partial(self._trend, s, whiten), (s,)) for s in moving for whiten in (0, 1)]
        yield "spread", [self._test(partial(self._spread, s, [t]), (s,), t) for s, t in cells]
        yield "spread over time", [self._test(partial(self._spread, s, self._varying[s]), (s,)) for s in moving]
        cuts = [
            (s, t, cut) for s, t in cells for cut in np.unique(np.quantile(self._scores[s, t], _CUTS, method="lower"))
        ]
        yield "shape", [self._test(partial(self._above, s, t, cut), (s,), t) for s, t, cut in cuts]
        lags = [(s, lag) for s in moving for lag in (1, 2, 4, 8, 16) if lag < len(self._varying[s])]
        yield "correlation between times", [self._test(partial(self._roughness, s, lag), (s,)) for s, lag in lags]
        spans = (slice(None), slice(-1, None))
        pairs = [(pair, span) for pair in self._pairs(moving) for span in spans]
        yield "correlation between species", [self._test(partial(self._mismatch, *p, span), p) for p, span in pairs]

    def _trend(self, s: int, whiten: int) -> np.ndarray:
        """A run's scores summed over time; if whitened, weighted to best show one relative shift at all times."""
        points = self._varying[s]
        scores = self._score(s, points)
        if not whiten:
            return scores.sum(axis=0)
        size = [
            np.abs(column).mean() / (column.std() or 1)
            for column in (np.clip(without_jitter(self._pooled(s, int(t))), -1e100, 1e100) for t in points)
        ]
        shift = np.minimum(size, 2 * np.median(size))
        correlation = scores @ scores.T / scores.shape[1]
        return (
            np.linalg.solve(correlation + (0.02 + len(points) / scores.shape[1]) * np.eye(len(points)), shift) @ scores
        )

    def _spread(self, s: int, points: Sequence[int] | np.ndarray) -> np.ndarray:
        return (self._score(s, np.asarray(points)) ** 2).sum(axis=0)

    def _above(self, s: int, t: int, cut: float) -> np.ndarray:
        return (self._scores[s, t] > cut).astype(float)

    def _roughness(self, s: int, lag: int) -> np.ndarray:
        scores = self._score(s, self._varying[s])
        return normal_scores(((scores[lag:] - scores[:-lag]) ** 2).sum(axis=0))

    def _mismatch(self, s: int, other: int, span: slice) -> np.ndarray:
        """How far apart two species' scores run, after flipping one if they move against each other."""
        x, y = (self._scores[i, span].astype(float) for i in (s, other))
        return normal_scores(((x - math.copysign(1, np.vdot(x, y)) * y) ** 2).sum(axis=0))

    def _pairs(self, moving: list[int]) -> list[tuple[int, int]]:
        """All pairs, or in a large model the most correlated ones."""
        pairs = list(itertools.combinations(moving, 2))
        if len(pairs) > _MAX_PAIRS:
            flat = self._scores.reshape(len(self._scores), -1)
            strength = np.abs(flat @ flat.T)
            pairs.sort(key=lambda pair: -strength[pair])
        return pairs[:_MAX_PAIRS]

    def _repeats(self) -> float:
        """Equal runs are natural in a small model, but then they fall on both sides alike."""
        _, which, sizes = np.unique(self._identity, return_inverse=True, return_counts=True)
        in_first = np.bincount(which[: self._first], minlength=len(sizes))[sizes > 1]
        sizes, share = sizes[sizes > 1], self._first / len(which)
        one_sided = (in_first == 0) | (in_first == sizes)
        if not one_sided.any():
            return 1.0
        return float(bdtrc(one_sided.sum() - 1, len(sizes), share**2 + (1 - share) ** 2))

    def _describe(self, family: str, test: _Test, p: float) -> Difference:
        names, point = tuple(self._names[s] for s in test.species), test.point
        if family in _CORRELATIONS:
            found = [self._correlation(side, test.species) for side in (slice(self._first), slice(self._first, None))]
            return Difference(family, names, None, f"correlation {found[0]:.2f} against {found[1]:.2f}", p)
        s = test.species[0]
        if point is None:  # show the time at which it is plainest
            scores = self._score(s, self._varying[s]).T
            point = self._varying[s][
                np.abs(permutation_z(scores ** (2 if family in _SPREADS else 1), self._first)).argmax()
            ]
        a, b = self._a[:, point, s], self._b[:, point, s]
        if family in _MEANS:
            text = describe_shift(a.mean(), b.mean(), math.sqrt((a.var() + b.var()) / 2))
        elif family in _SPREADS:
            text = f"SD {a.std():.4g} against {b.std():.4g}"
        else:
            above = test.feature()
            cut = self._pooled(s, point)[above == 0].max()
            text = (
                f"{above[: self._first].mean():.1%} against {above[self._first :].mean():.1%} of runs above {cut:.6g}"
            )
        return Difference(family, names, float(self._times[point]), text, p)

    def _correlation(self, runs: slice, species: tuple[int, ...]) -> float:
        x, y = (self._score(s, self._varying[species[0]])[:, runs] for s in (species[0], species[-1]))
        x, y = (part - part.mean(axis=1, keepdims=True) for part in ((x, y) if len(species) > 1 else (x[1:], y[:-1])))
        return float(np.vdot(x, y) / (np.linalg.norm(x) * np.linalg.norm(y) or 1))


def describe_shift(mean: float, reference: float, sd: float) -> str:
    sizes = [f"{100 * (mean / reference - 1):+.3g}%"] if reference else []
    sizes += [f"{(mean - reference) / sd:+.2g} SD"] if sd else []
    return f"mean {mean:.7g} against {reference:.7g}" + (f" ({', '.join(sizes)})" if sizes else "")
