"""Our own conformance cases, on every backend. What each declines is pinned, so that refusing is no way to pass."""

import pytest

from sbmlgen.testing import CASES, backend_methods, check_case

TIMED_LAWS = {"law-of-time", "wave", "pulse"}
EVENTS = {case.name for case in CASES if ": at " in case.antimony}
BRANCHES = {"truth-value", "piecewise", "tiny-threshold"}
TOO_STIFF_TO_LEAP = {"last-molecule"}
NOT_LINEAR = {case.name for case in CASES if not case.linear}
AT_SET_TIMES = {"timed-start", "timed-reset", "reset-on-a-grid-point", "strictly-after-a-grid-point"}
SLOW_TO_START = {"gillespy2", "bngsim"}
DECLINED = {
    ("builtin", "ssa"): set(),
    ("builtin", "tau"): TIMED_LAWS,
    ("fsp", "cme"): TIMED_LAWS | EVENTS - AT_SET_TIMES,
    ("roadrunner", "ssa"): TIMED_LAWS,
    ("roadrunner", "ode"): NOT_LINEAR,
    ("copasi", "ssa"): TIMED_LAWS,
    ("copasi", "tau"): TIMED_LAWS | EVENTS | BRANCHES | TOO_STIFF_TO_LEAP,
    ("copasi", "ode"): NOT_LINEAR,
    ("bngsim", "ssa"): set(),
    ("bngsim", "ode"): NOT_LINEAR,
    ("gillespy2", "ssa"): TIMED_LAWS | EVENTS | {"tiny-threshold"},
    ("gillespy2", "tau"): TIMED_LAWS | EVENTS | {"tiny-threshold", "piecewise"} | TOO_STIFF_TO_LEAP,
    ("gillespy2", "ode"): NOT_LINEAR | EVENTS | {"wave", "pulse", "truth-value"},
}


def check(backend, method, case, runs):
    assert check_case(backend, method, case, runs=runs) == (case.name not in DECLINED[backend, method])


@pytest.mark.parametrize("case", CASES, ids=str)
@pytest.mark.parametrize(
    ("backend", "method"),
    [
        pytest.param(backend, method, marks=[pytest.mark.suites] if backend in SLOW_TO_START else [])
        for backend, method in backend_methods()
        if (backend, method) != ("gillespy2", "tau")
    ],
)
def test_case(backend, method, case):
    check(backend, method, case, 2000 if backend == "builtin" else 30 if method == "tau" else 300)


@pytest.mark.verify
@pytest.mark.parametrize("case", CASES, ids=str)
def test_case_under_gillespy2_leaping(case):
    check("gillespy2", "tau", case, 300)


def test_what_each_backend_declines_is_pinned():
    assert set(DECLINED) == set(backend_methods())


def test_a_wrong_backend_fails_the_suite():
    from faulty_backends import WrongRate

    with pytest.raises(AssertionError, match="the mean of X"):
        check_case(WrongRate("k", 1.1), "ssa", CASES[0])
