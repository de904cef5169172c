"""The chance that a condition has come true by some time, and when it does."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.display import Table
from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import each_notice_once
from sbmlgen.base.files import FilePath
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job
from sbmlgen.engine.simulators import Simulators
from sbmlgen.loading.models import ModelSource, as_model
from sbmlgen.model import Model
from sbmlgen.network.outputs import Output
from sbmlgen.questions.consensus import DEFAULT_RUNS
from sbmlgen.results.answer import Answer
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.estimates import Estimate, chance_of
from sbmlgen.results.provenance import Provenance
from sbmlgen.running.carrying_out import exactly_if_quick, sample, solve
from sbmlgen.running.choices import Choices
from sbmlgen.running.plan import Plan, plan
from sbmlgen.running.recording import Recording

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SMALLEST_EXACT = 1e-13
_DIGITS = 1e-6
_POINTS = 201
_QUANTILES = (0.05, 0.5, 0.95)


@dataclass(frozen=True, eq=False, repr=False)
class Probability(Answer):
    """What `probability` found.

    Attributes
    ----------
    probability : Estimate
        The chance that the condition has come true by the end. If it is sampled, the interval covers 95%. If it is
        exact, the interval is a bound on the truncation error.
    times, cumulative : numpy.ndarray
        The chance that it has come true by each time.

    Examples
    --------
    >>> found = sbmlgen.probability(sbmlgen.yule(X=1, Y=0), "X >= 2", by=1)
    >>> round(found.quantile(0.5), 2)
    0.38
    """

    kind = "probability"
    condition: str
    probability: Estimate
    times: np.ndarray = field(repr=False)
    cumulative: np.ndarray = field(repr=False)
    provenance: Provenance = field(repr=False)

    def quantile(self, q: float) -> float:
        """The time by which the share `q` of the runs that meet the condition have met it. NaN if none does."""
        wanted, (times, chances) = (
            values.real("q", q, low=0, high=1) * self.cumulative[-1],
            (self.times, self.cumulative),
        )
        if not chances[-1]:
            return math.nan
        i = min(int(np.searchsorted(chances, max(wanted, 1e-300))), len(times) - 1)
        smooth = self.provenance.family == "cme" and i > 0
        return float(np.interp(wanted, chances[i - 1 : i + 1], times[i - 1 : i + 1]) if smooth else times[i])

    def to_frame(self) -> "pd.DataFrame":
        """The columns `time` and `probability`: the chance that the condition has come true by then."""
        import pandas as pd

        return pd.DataFrame({"time": self.times, "probability": self.cumulative})

    def _tables(self) -> list[Table]:
        return []

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        quantiles = {f"{q:g}": time if math.isfinite(time := self.quantile(q)) else None for q in _QUANTILES}
        return {
            **self._tags(),
            "condition": self.condition,
            "probability": self.probability.to_dict(),
            "time_quantiles": quantiles,
            "times": self.times.tolist(),
            "cumulative": self.cumulative.tolist(),
            "provenance": self.provenance.to_dict(),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        times, cumulative = np.array(stored["times"], float), np.array(stored["cumulative"], float)
        chance, source = Estimate.from_dict(stored["probability"]), Provenance.from_dict(stored["provenance"])
        return cls(stored["condition"], chance, times, cumulative, source)

    @property
    def summary(self) -> str:
        """The answer in words."""
        source, found = self.provenance, self.probability
        unit = f" {source.time_unit}".rstrip()
        question = f"P({self.condition} by t = {source.t_end:g}{unit})"
        if not found.value and source.seed is not None:
            return f"{question} ≤ {found.high:.2g}, a 95% upper bound: it came true in none of {source.runs:,} runs."
        if not found.value and found.high:
            return f"{question} ≤ {found.high:.2g}, which is a bound on the truncation error."
        if not found.value:
            return f"{question} = 0: {'the ODE never meets it' if source.family == 'ode' else 'it cannot come true'}."
        size = (
            f"{found.value:.6g}"
            if source.seed is None
            else f"{found.value:.4g} (95% interval {found.low:.4g} to {found.high:.4g})"
        )
        low, middle, high = (f"{self.quantile(q):.4g}" for q in _QUANTILES)
        spread = f"the median time is {middle}{unit}, with 90% of times from {low} to {high}{unit}"
        return f"{question} = {size}. If it comes true, {spread}."

    def plot(self, path: FilePath | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the chance over time, on the axes `ax` if given, and save it if `path` is given."""
        from sbmlgen.results.plotting import canvas, plain, time_label

        with canvas(path, ax) as (figure, axes):
            axes.plot(
                self.times, self.cumulative, drawstyle="default" if self.provenance.family == "cme" else "steps-post"
            )
            axes.set(xlabel=time_label(self.provenance.time_unit), ylabel="chance that it has come true")
            axes.set(title=plain(f"{self.condition} ({self.provenance.label})"), ylim=(0, None))
        return figure


def probability(
    model: ModelSource,
    of: str,
    by: float | str,
    *,
    backend: str | Backend | None = None,
    method: str | None = None,
    runs: int = DEFAULT_RUNS,
    seed: int | None = None,
    workers: int | None = None,
    timeout: float | None = None,
) -> Probability:
    """Find the chance that a condition has come true by some time, and the distribution of when.

    The answer is exact, down to 1e-13, if the model is small enough. Otherwise it is sampled.

    Parameters
    ----------
    model : Model or path
        A model, a generator's name, or a file.
    of : str
        The condition, such as "A >= 0.99*(A + B)". Species stand for their amounts.
    by : float or str
        The time, such as 10 or "24h".
    backend : str, default the first that can
        The simulator. "fsp" insists on an exact answer.
    method : str, optional
        "cme", "ssa", "tau" or "ode". The default is "cme" if that is quick, and otherwise as for `simulate`.
    runs : int, default 1000
        The number of runs, if it is sampled.
    seed : int, default random
        Makes a sampled result repeatable.
    workers : int, default as needed
        The threads or processes to use.
    timeout : float, optional
        Give up after this many seconds.

    Returns
    -------
    Probability
        The chance with its interval, and the chance over time.

    Examples
    --------
    >>> round(sbmlgen.probability(sbmlgen.yule(X=1, Y=0), "X >= 2", by=1).probability, 4)
    0.6321
    """
    model = as_model(model)
    choices = Choices.checked(
        backend, method, runs, seed, workers, timeout, usual_runs=DEFAULT_RUNS, stored_method=model.defaults.method
    )
    with Simulators() as simulators:
        return exactly_if_quick(choices, lambda how: find_probability(model, of, by, how, simulators))


def condition_job(model: Model, of: str, by: float | str) -> Job:
    if of is None:
        raise InputError('Give the condition as text, such as "A == 0 || B >= 100".')
    job = Recording(values.positive("by", model.document.time("by", by)), 2, 0, until=of).job_for(model)
    assert job.until
    return dataclasses.replace(job, selection=(Output("met", job.until, "formula"),))


def find_probability(model: Model, of: str, by: float | str, choices: Choices, simulators: Simulators) -> Probability:
    planned = plan(condition_job(model, of, by), choices)
    return _exact(planned, of) if planned.job.algorithm.distribution else _sampled(sample(planned, simulators), of)


def _exact(planned: Plan, of: str) -> Probability:
    """Solve again with more states while the probability that leaks out is not small beside the answer."""
    job = dataclasses.replace(planned.job, points=_POINTS)
    with each_notice_once():
        while True:
            found = solve(dataclasses.replace(planned, job=job))
            assert found.stopped is not None
            chance = min(float(found.stopped[-1]), 1.0)
            allowed = _DIGITS * max(chance, SMALLEST_EXACT)
            if found.leaked <= allowed or job.atol <= allowed:
                break
            job = dataclasses.replace(job, atol=allowed / 2)
    estimate = Estimate(chance, chance, min(chance + found.leaked, 1.0))
    return Probability(of, estimate, found.times, np.maximum.accumulate(found.stopped), found.provenance)


def _sampled(ensemble: Ensemble, of: str) -> Probability:
    assert ensemble.stop_times is not None
    hits = np.sort(ensemble.stop_times[~np.isnan(ensemble.stop_times)])
    times = np.unique([0, *hits, ensemble.provenance.t_end])
    estimate = chance_of(~np.isnan(ensemble.stop_times), random=ensemble.provenance.random)
    return Probability(of, estimate, times, np.searchsorted(hits, times, "right") / len(ensemble), ensemble.provenance)
