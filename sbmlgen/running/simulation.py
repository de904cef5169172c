"""Run a model once."""

from collections.abc import Sequence
from typing import Literal, overload

from sbmlgen.engine.contract import Backend
from sbmlgen.loading.models import ModelSource
from sbmlgen.modelling.fitted_rates import Rates
from sbmlgen.results.distribution import Distribution
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.running.prepared import prepare


@overload
def simulate(  # type: ignore[overload-overlap]
    model: ModelSource,
    *,
    backend: Literal["fsp"],
    t_end: float | None = None,
    points: int | None = None,
    until: str | None = None,
    timeout: float | None = None,
    select: str | Sequence[str] | None = None,
    concentrations: bool = False,
    t_start: float | None = None,
    times: str | Sequence[float] | None = None,
) -> Distribution: ...


@overload
def simulate(
    model: ModelSource,
    *,
    backend: str | Backend | None = None,
    method: str | None = None,
    t_end: float | None = None,
    points: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    until: str | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    select: str | Sequence[str] | None = None,
    concentrations: bool = False,
    t_start: float | None = None,
    times: str | Sequence[float] | None = None,
    rtol: float | None = None,
    rates: Rates | None = None,
) -> Ensemble: ...


def simulate(
    model: ModelSource,
    *,
    backend: str | Backend | None = None,
    method: str | None = None,
    t_end: float | None = None,
    points: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    until: str | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    select: str | Sequence[str] | None = None,
    concentrations: bool = False,
    t_start: float | None = None,
    times: str | Sequence[float] | None = None,
    rtol: float | None = None,
    rates: Rates | None = None,
) -> Ensemble | Distribution:
    """Run a model, and record it over time.

    Parameters
    ----------
    model : Model or path
        A model, a generator's name, or a file.
    backend : str, default the first that can
        The simulator. One that you name is never swapped for another.
    method : str, default by the model's size
        "ssa" for exact stochastic runs, "tau" for tau-leaping, "ode" for the rate equations, or "cme" for the exact
        distribution.
    t_end : float, default the model's horizon, or else 10
        The last output time.
    points : int, default 101
        The number of evenly spaced output times.
    runs : int, default 1, or 100 with uncertain values
        The number of stochastic runs.
    seed : int, default random
        Makes the result repeatable.
    until : str, optional
        A condition such as "A == 0 || B == 0" or "A > 0.3OD", at which each run stops.
    workers : int, default as needed
        The threads or processes to use. The result does not depend on it.
    timeout : float, optional
        Give up after this many seconds.
    select : list of str, default every species, then the parameters that rules keep changing
        The columns. Each is a species' amount "S", its concentration "[S]", a parameter, a compartment, a reaction
        (for its rate), or a formula such as "total=A+B". In a culture with a volume, "S.OD" is the optical density.
    concentrations : bool, default False
        Report species as concentrations rather than amounts.
    t_start : float, default 0
        The first output time. The model still starts at 0.
    times : list of float, optional
        The output times, in place of `t_start`, `t_end` and `points`.
    rtol : float, default 1e-10
        The relative tolerance to which the rate equations are solved, from 1e-13 to 0.01.
    rates : path or list of paths, optional
        Folders that `fit` or `growth` wrote. Each run takes its values from their joint draws, by name.

    Returns
    -------
    Ensemble or Distribution
        The runs, or with the method "cme" the distribution. Its `provenance` names what was chosen.

    Examples
    --------
    >>> sbmlgen.simulate("ab", runs=100, seed=1)["A"].shape
    (100, 101)
    """
    with prepare(
        model, backend=backend, method=method, t_end=t_end, points=points, runs=runs, seed=seed, until=until,
        workers=workers, timeout=timeout, select=select, concentrations=concentrations, t_start=t_start, times=times,
        rtol=rtol, rates=rates,
    ) as prepared:  # fmt: skip
        return prepared.run()
