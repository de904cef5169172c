"""Do replicates differ by more than the noise of single measurements? If so, they are what is resampled."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from sbmlgen.fitting.linearised import LEVEL, Linearised, inverse
from sbmlgen.petab.problem import Measurement

# Generous, as a needless resampling only widens an interval, while a missed one makes it too narrow.
# With few replicates the test has little power, so it is then 1/their number.
_LEAST_ALPHA = 0.1
SIMULATED_DATA_SETS = 2000


@dataclass(frozen=True)
class ReplicateSpread:
    """Arrays have a column for each coordinate in `Linearised.curves`."""

    shifts: np.ndarray  # a row per replicate; the jackknife's variance is the sum of their squares
    freedom: np.ndarray

    @property
    def half_widths(self) -> np.ndarray:
        return np.asarray(stdtrit(self.freedom, (1 + LEVEL) / 2) * np.sqrt((self.shifts**2).sum(axis=0)))


def replicates_of(measurements: Sequence[Measurement]) -> list[np.ndarray]:
    """The rows of each. Those of one name may share a day or a batch, so they count as one across experiments."""
    rows: dict[str, list[int]] = defaultdict(list)
    for i, measurement in enumerate(measurements):
        rows[measurement.cells.get("replicateId", "")].append(i)
    return [np.array(own) for own in rows.values()]


def spread_between(replicates: Sequence[np.ndarray], fit: Linearised, simulated: np.ndarray) -> ReplicateSpread | None:
    """By leaving out each in turn, in the linearised fit. None if they differ no more than `simulated` residuals do."""
    if len(replicates) < 2 or not fit.curves or max(map(len, replicates)) < 2:
        return None
    residuals, shifts = np.vstack([fit.residuals, simulated]), []
    for rows in replicates:
        others = fit.information - fit.slopes[rows].T @ fit.slopes[rows]
        others += 1e-12 * np.diag(np.diag(fit.information))  # what only this replicate fixes is lost in rounding
        shifts.append(residuals[:, rows] @ fit.slopes[rows] @ inverse(others))
    centred = (np.array(shifts) - np.mean(shifts, axis=0)) * np.sqrt(1 - 1 / len(replicates))
    sizes = np.einsum("rdi,rdi->d", centred @ fit.information, centred)
    if (sizes[1:] >= sizes[0]).mean() > max(_LEAST_ALPHA, 1 / len(replicates)):
        return None
    shares = np.array([(fit.influence[rows] ** 2).sum(axis=0) for rows in replicates]) + 1e-150
    return ReplicateSpread(centred[:, 0], np.maximum(shares.sum(axis=0) ** 2 / (shares**2).sum(axis=0) - 1, 1))
