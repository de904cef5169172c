"""Conformance cases for any backend: small models with answers worked out by hand.

@pytest.mark.parametrize("case", sbmlgen.testing.CASES, ids=str)
@pytest.mark.parametrize(("backend", "method"), sbmlgen.testing.backend_methods())
def test_conformance(backend, method, case):
    sbmlgen.testing.check_case(backend, method, case)
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from sbmlgen.base.display import Displayed
from sbmlgen.corrections.leap_step import MEAN_TOLERANCE, NOISE_TOLERANCE
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.registry import all_backends, find_backend, find_method
from sbmlgen.model import Model
from sbmlgen.running.recording import Recording
from sbmlgen.running.simulation import simulate
from sbmlgen.sbml.annotation import Annotation
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.flattening import to_flat_sbml

__all__ = ["CASES", "Case", "backend_methods", "check_case"]

Curve = Callable[[np.ndarray], np.ndarray | float]
_Z = 4.9  # a two-sided tail of 1e-6 per comparison


@dataclass(frozen=True, repr=False)
class Case(Displayed):
    """`means` and `variances` are functions of time. Cases not `linear` say nothing about the rate equations.

    Examples
    --------
    >>> sbmlgen.testing.Case("decay", "X => ; X; X = 5", 1).model.species
    ('X',)
    """

    name: str
    antimony: str
    t_end: float
    means: Mapping[str, Curve] = field(default_factory=dict)
    variances: Mapping[str, Curve] = field(default_factory=dict)
    lowest: Mapping[str, float] = field(default_factory=dict)
    finally_: Mapping[str, float] = field(default_factory=dict)
    linear: bool = True
    points: int = 5

    def __str__(self) -> str:
        return self.name

    @cached_property
    def model(self) -> Model:
        sbml = to_flat_sbml(self.antimony, self.name, Path())
        return Model(Document(sbml, self.name), self.name, Annotation(self.t_end))


def _decay(start: float, rate: float) -> tuple[Curve, Curve]:
    return (lambda t: start * np.exp(-rate * t)), (lambda t: start * np.exp(-rate * t) * (1 - np.exp(-rate * t)))


def _case(name: str, antimony: str, t_end: float, **curves: tuple[Curve, Curve | None]) -> Case:
    variances = {species: variance for species, (_, variance) in curves.items() if variance}
    return Case(name, antimony, t_end, {species: pair[0] for species, pair in curves.items()}, variances)


def _poisson(mean: Curve) -> tuple[Curve, Curve]:
    return mean, mean


def _ending(name: str, antimony: str, **final: float) -> Case:
    return Case(name, antimony, 60, finally_=final, linear=False)


CASES = (
    _case("decay", "X => ; k*X; X = 100; k = 1", 2, X=_decay(100, 1)),
    _case("division", "X => 2X; X; X = 100", 1, X=(lambda t: 100 * np.exp(t), lambda t: 100 * np.exp(t) * np.expm1(t))),
    _case(
        "product-listed-twice",
        "A => B + B; A; A = 50; B = 0",
        2,
        B=(lambda t: -100 * np.expm1(-t), lambda t: 4 * _decay(50, 1)[1](t)),
    ),
    _case("modifier", "X => ; X; => Y; k*X; X = 50; Y = 0; k = 2", 2, Y=(lambda t: -100 * np.expm1(-t), None)),
    _case(
        "rule-and-initial-assignment",
        "A => B; k2*A; B => ; 0*B; species T; T := A + 2*B; U := A + 1; k1 = 0.5; k2 = 2*k1; A = 40; B = 0",
        2,
        A=_decay(40, 1),
        T=(lambda t: 80 - 40 * np.exp(-t), _decay(40, 1)[1]),
        U=(lambda t: 1 + 40 * np.exp(-t), None),
    ),
    _case("rounded-start", "X => ; k*X; X = 0.1 * 250 - 4e-15; k = 1", 2, X=_decay(25, 1)),
    _case(
        "boundary-species",
        "$S => X; k*S; S = 5; X = 0; k = 2",
        2,
        S=(lambda t: 5, lambda t: 0),
        X=_poisson(lambda t: 10 * t),
    ),
    _case("concentrations", "compartment V = 4; species X in V; X => ; k*X*V; X = 25; k = 1", 2, X=_decay(100, 1)),
    _case(
        "two-compartments",
        "compartment U = 2, V = 5; species X in U, Y in V; X => Y; k*X; X = 30; Y = 2; k = 2",
        2,
        X=_decay(60, 1),
        Y=(lambda t: 70 - 60 * np.exp(-t), None),
    ),
    _case("function", "function f(a, b) a*b/2 end; X => ; f(X, k); X = 100; k = 2", 2, X=_decay(100, 1)),
    _case("division-of-counts", "=> X; A/B + 1/2; species A = 1, B = 2; X = 0", 20, X=_poisson(lambda t: t)),
    _case("large-product", "=> X; A*B*k; species A = 1e5, B = 1e5; k = 1e-9; X = 0", 2, X=_poisson(lambda t: 10 * t)),
    _case("exp-and-max", "=> X; max(exp(A), 1); species A = 2; X = 0", 2, X=_poisson(lambda t: np.exp(2) * t)),
    _case("truth-value", "=> X; 10*(A > 0); A => ; 0*A; A = 3; X = 0", 2, X=_poisson(lambda t: 10 * t)),
    _case(
        "reversible",
        "A -> B; 2*A - B; A = 60; B = 0",
        2,
        B=(lambda t: -40 * np.expm1(-3 * t), lambda t: -40 * np.expm1(-3 * t) * (1 + 2 / 3 * np.expm1(-3 * t))),
    ),
    _case("law-of-time", "=> X; 2*time; X = 0", 10, X=_poisson(lambda t: t**2)),
    _case("wave", "=> X; 20*(1 + sin(3*time)); X = 0", 4, X=_poisson(lambda t: 20 * (t + (1 - np.cos(3 * t)) / 3))),
    _case(
        "timed-start",
        "=> X; k; X = 0; k = 0; E: at time >= 1: k = 10",
        4,
        X=_poisson(lambda t: 10 * np.maximum(t - 1, 0)),
    ),
    _case(
        "timed-reset",
        "X => ; X; X = 100; E: at 2*time > 2.6: X = 50",
        4,
        X=(lambda t: np.where(t < 1.3, 100 * np.exp(-t), 50 * np.exp(1.3 - t)), None),
    ),
    Case(
        "reset-on-a-grid-point",
        "X => ; X; X = 100; E: at time >= 2: X = 50",
        4,
        {"X": lambda t: np.where(t < 2, 100 * np.exp(-t), 50 * np.exp(2 - t))},
        linear=False,
    ),
    Case(
        "negative-law",
        "=> X; 5 - Y; => Z; 3; species Y = 8; X = 4; Z = 0",
        2,
        {"X": lambda t: 4, "Z": lambda t: 3 * t},
        linear=False,
    ),
    Case("no-hidden-factor", "2X => ; X*(X - 1)/2; X = 2", 2, {"X": _decay(2, 1)[0]}, linear=False),
    Case("refill", "A => ; A; A = 100; E: at A <= 10: A = 50", 10, lowest={"A": 11}, linear=False, points=101),
    Case("refill-every-step", "A => ; 5*A; A = 11; E: at A <= 10: A = 11", 2, lowest={"A": 11}, linear=False),
    _case(
        "pulse",
        "=> X; piecewise(1e4, time > 50.3 && time < 50.301, 0); X = 0",
        100,
        X=_poisson(lambda t: 10.0 * (t > 51)),
    ),
    Case(
        "strictly-after-a-grid-point",
        "=> Y; 1; Y = 0; species X = 1; E: at time > 2: X = 5",
        4,
        {"X": lambda t: np.where(t > 2, 5, 1)},
    ),
    Case(
        "rate-as-a-symbol",
        "J: A -> B; 1e-9*A - 1e-9*B; => C; 1e9*abs(J) + 2; A = 50; B = 50; C = 0",
        2,
        {"C": lambda t: 2 * t},
    ),
    Case(
        "guarded-zero-over-zero",
        "A => ; 50*A/(A + B); B => ; 0*B; => C; 10; A = 1; B = 0; C = 0",
        2,
        {"C": lambda t: 10 * t},
        linear=False,
    ),
    _ending("tiny-threshold", "A => ; piecewise(A, L > 1e-11, 0); A = 10; L = 5e-11", A=0),
    _ending("last-molecule", "2X => Y; k*X^2; X = 9; Y = 0; k = 1", X=1, Y=4),
    _ending("constant-drain", "X => ; 3; X = 10", X=0),
    _ending("missing-catalyst", "E + S => E + P; S; E = 0; S = 5; P = 0", P=0),
    _ending("piecewise", "=> X; piecewise(10, X <= 5, 0); X = 0", X=6),
    _ending("event-at-first-step", "A => ; A; A = 1; species N = 0; E: at A <= 0: N = N + 1", N=1),
    _ending("event-on-unequal", "A => ; A; A = 5; species N = 0; E: at A != 5: N = A", N=4),
    _ending(
        "event-cascade",
        "A => ; A; A = 5; species N = 0; p = 0; E: at A <= 3: p = 1; F: at p > 0.5: N = N + 1",
        N=1,
    ),
    _ending(
        "events-at-the-start",
        "A => ; A; A = 5; species M = 0, N = 0; E: at A >= 0, t0 = false: M = M + 1; F: at A >= 0, t0 = "
        "true: N = N + 1",
        M=1,
        N=0,
    ),
    _ending(
        "event-priorities",
        "A => ; A; A = 2; species N = 0; E: at A <= 0, priority = 1: N = 1; F: at A <= 0, priority = 2: N = 2",
        N=1,
    ),
    _ending("event-swap", "A => ; A; A = 2; species M = 1, N = 2; E: at A <= 0: M = N, N = M", M=2, N=1),
)


def backend_methods() -> list[tuple[str, str]]:
    """List every registered backend with each of its methods.

    Returns
    -------
    list of (str, str)
        The names of the backend and the method.

    Examples
    --------
    >>> ("builtin", "ssa") in sbmlgen.testing.backend_methods()
    True
    """
    return [(backend.name, method) for backend in all_backends() for method in backend.abilities]


def check_case(backend: str | Backend, method: str, case: Case, *, runs: int = 1000, seed: int = 1) -> bool:
    """Run one conformance case on a backend. A wrong answer raises AssertionError.

    Parameters
    ----------
    backend : str or Backend
        The simulator.
    method : str
        One of its methods.
    case : Case
        One of `CASES`.
    runs : int, default 1000
        The number of stochastic runs.
    seed : int, default 1
        Makes the result repeatable.

    Returns
    -------
    bool
        True if the backend gets the case right, and False if it refuses it.

    Examples
    --------
    >>> sbmlgen.testing.check_case("builtin", "ssa", sbmlgen.testing.CASES[0])
    True
    """
    backend = find_backend(backend)
    algorithm = find_method(method, backend)
    job = Recording(points=case.points).job_for(case.model).using(algorithm)
    if not (algorithm.stochastic or case.linear) or backend.reasons_to_refuse(job):
        return False
    runs = runs if job.random else 1
    result = simulate(
        case.model, backend=backend, method=method, runs=runs, points=case.points, seed=seed if job.random else None
    )
    times, sampled, leaping = result.times, runs > 1, not algorithm.exact

    def expect(what: str, found: np.ndarray, wanted: np.ndarray | float, allowed: np.ndarray | float) -> None:
        if not (np.abs(found - wanted) <= allowed + 1e-6 * (1 + np.abs(wanted))).all():
            raise AssertionError(f"{case}: at t = {times}, {what} is {found}, not {wanted} within {allowed}.")

    mean, sd = result.mean(), result.sd()
    for name, curve in case.means.items():
        spread = np.sqrt(case.variances[name](times)) if name in case.variances else sd[name].to_numpy()
        bias = leaping * (MEAN_TOLERANCE * np.abs(curve(times)) + NOISE_TOLERANCE * spread)
        expect(f"the mean of {name}", mean[name].to_numpy(), curve(times), sampled * _Z * spread / np.sqrt(runs) + bias)
    for name, curve in case.variances.items() if algorithm.stochastic else ():
        error = ((result[name] - mean[name].to_numpy()) ** 2).std(axis=0) / np.sqrt(runs) if sampled else 0
        expect(
            f"the variance of {name}",
            sd[name].to_numpy() ** 2,
            curve(times),
            _Z * error + leaping * 0.21 * curve(times),
        )
    edge = 0 if sampled else 1e-6
    for name, lowest in case.lowest.items():
        expect(f"the least {name}, or {lowest},", np.minimum(result.quantile(edge)[name].to_numpy(), lowest), lowest, 0)
    for name, final in case.finally_.items():
        expect(
            f"the final range of {name}",
            np.array([result.quantile(q)[name].iloc[-1] for q in (edge, 1 - edge)]),
            final,
            0,
        )
    return True
