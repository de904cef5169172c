"""The SBML Test Suite's time courses and random draws. `make suites` runs these."""

import functools
from collections import Counter

import pytest
from helpers import shared
from sbml_suite import cases_in

pytestmark = pytest.mark.suites

# Of the 1,190 cases, so that refusing is no way to pass.
FEWEST_RIGHT = {"roadrunner": 1133, "copasi": 1120, "bngsim": 1120, "gillespy2": 500, None: 1133}


@pytest.mark.parametrize("backend", FEWEST_RIGHT)
def test_time_courses_are_right_or_refused(backend):
    outcomes = {case.folder.name: case.outcome(backend) for case in cases_in(shared("sbml-suite/semantic"))}
    counts = Counter(kind for kind, _ in outcomes.values())
    print(backend, dict(counts))
    assert {name: found for name, found in outcomes.items() if found[0] in ("wrong", "failed")} == {}
    assert counts["right"] >= FEWEST_RIGHT[backend]


@pytest.mark.parametrize(("backend", "method", "runs"), [("builtin", "ssa", 4000), ("roadrunner", "ode", 200)])
def test_random_draws(backend, method, runs):
    """By the rule for the DSMTS: a case with a miss gets one more try, with the next seed and ten times the runs."""
    missed = []
    for case in cases_in(shared("sbml-suite/stochastic")):
        score = functools.partial(case.scores, backend, method)
        z, y = score(runs, 1)
        if (z >= 3 or y >= 5) and not ((again := score(10 * runs, 2))[0] < 4.5 and again[1] < 5):
            missed.append((case.folder.name, again))
    assert missed == []
