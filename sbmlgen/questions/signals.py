"""Reading dual-rail signals out of runs."""

from dataclasses import dataclass

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.errors import InputError
from sbmlgen.modelling.gates import rails
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.estimates import Estimate, chance_of

UNDEFINED = -1


@dataclass(frozen=True)
class SignalLimits:
    """A signal has a value when it holds at least `cells`, and one rail has more than the share `purity` of them."""

    cells: float = 50
    purity: float = 0.75

    @classmethod
    def checked(cls, cells: float, purity: float) -> "SignalLimits":
        if not 0.5 <= (share := values.real("min_purity", purity)) < 1:
            raise InputError(f"min_purity must be at least 0.5 and below 1, not {share:g}.")
        return cls(values.real("min_cells", cells, low=0), share)


@dataclass(frozen=True)
class Reading:
    """One signal over all runs. Arrays have an entry per run, and describe the end time."""

    right: np.ndarray
    undefined: np.ndarray
    purity: np.ndarray  # the share of cells on the right rail
    cells: np.ndarray
    settling_time: np.ndarray  # halfway between two output times; NaN where the signal ends undefined
    settling_error: np.ndarray  # half the distance between those two
    random: bool

    @property
    def p_right(self) -> Estimate:
        return chance_of(self.right, random=self.random)


def read_signal(runs: Ensemble, signal: str, expected: int, thresholds: SignalLimits) -> Reading:
    low, high = (runs[rail] for rail in rails(signal))
    total = low + high
    defined = (total >= thresholds.cells) & (np.maximum(low, high) > thresholds.purity * total)
    value = np.where(defined, high > low, UNDEFINED)
    final = value[:, -1]
    unsettled = np.where(value != final[:, None], np.arange(len(runs.times)), -1).max(axis=1)
    before, after = runs.times[np.maximum(unsettled, 0)], runs.times[unsettled + 1]
    return Reading(
        right=final == expected,
        undefined=final == UNDEFINED,
        purity=(high if expected else low)[:, -1] / np.maximum(total[:, -1], 1e-300),
        cells=total[:, -1],
        settling_time=np.where(final == UNDEFINED, np.nan, (before + after) / 2),
        settling_error=(after - before) / 2,
        random=runs.provenance.random,
    )
