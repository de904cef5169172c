"""On simulated plates, the intervals hold the truth, and the test of the law seldom raises a false alarm."""

from dataclasses import replace

import numpy as np
import pytest
from growing_wells import Truth, plate
from scipy.stats import binomtest

from sbmlgen.lab.curves import Curve
from sbmlgen.lab.growth_summary import summarised
from sbmlgen.lab.strains import fit_plate

USUAL = Truth()
CASES = {
    "usual": USUAL,
    "weak correlation": replace(USUAL, correlation=0.5),
    "strong correlation": replace(USUAL, correlation=0.97),
    "additive": replace(USUAL, correlation=0.9, additive=0.005, proportional=0),
    "proportional": replace(USUAL, correlation=0.97, additive=0, proportional=0.06, offset=0, medium=0, blanks=0),
    "no lag": replace(USUAL, lag=0, correlation=0.9),
    "short lag": replace(USUAL, lag=0.2, correlation=0.97),
    "no plateau": replace(USUAL, hours=6, correlation=0.9),
    "slow": replace(USUAL, gamma=0.1, spread=0.03, offset=0.0005, blanks=8),
    "just turning": replace(USUAL, hours=7, correlation=0.9),
    "hidden inoculum": replace(USUAL, start=0.002, hours=20),
    "few readings": replace(USUAL, every=1.5, correlation=0.5),
    "one blank": replace(USUAL, blanks=1),
}
PROMISED, FALSE_ALARMS = 0.9, 0.01
TAIL = 1e-4  # of each binomial test; there are some hundred


def measured(truth, wells, plates):
    """For each quantity, in how many plates its interval holds the truth; and the false alarms."""
    counts = dict.fromkeys(["gamma", "capacity", "lag", "alarms"], 0)
    for seed in range(plates):
        table, layout = plate([seed, wells], wells, S=truth)
        curves = {well: Curve(truth.times, table[well].to_numpy()) for well in layout}
        found = summarised(fit_plate(curves, layout), {}, "plate", "OD", 1)
        assert found.strains["S"]["gamma"]["value"]
        for quantity in ("gamma", "capacity", "lag"):
            ends = found.strains["S"][quantity]
            counts[quantity] += (ends["low"] or 0) <= getattr(truth, quantity) <= (ends["high"] or np.inf)
        counts["alarms"] += bool(found.misfits)
    return counts


def check(truth, wells, plates):
    counts = measured(truth, wells, plates)
    print(counts)
    assert binomtest(counts.pop("alarms"), plates, FALSE_ALARMS, "greater").pvalue > TAIL
    assert binomtest(min(counts.values()), plates, PROMISED, "less").pvalue > TAIL


def test_intervals_hold_the_truth():
    check(USUAL, 3, 40)


@pytest.mark.verify
@pytest.mark.parametrize("wells", [2, 3, 12])
@pytest.mark.parametrize("case", CASES)
def test_intervals_hold_the_truth_in_every_case(case, wells):
    check(CASES[case], wells, 200)
