"""The chance that a condition has come true by some time, and when it does."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.display import Table
from sbmlgen.base.errors import Refusal
from sbmlgen.base.feedback import notice
from sbmlgen.base.files import FilePath
from sbmlgen.engine import exact
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job
from sbmlgen.engine.registry import able_backends, choose_backend
from sbmlgen.loading.models import ModelSource, as_model
from sbmlgen.model import Model
from sbmlgen.network.outputs import Output
from sbmlgen.questions.stopping import DEFAULT_RUNS, Approach
from sbmlgen.results.answer import Answer
from sbmlgen.results.estimates import Estimate, chance_of
from sbmlgen.results.provenance import Provenance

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
        "cme", "ssa", "tau" or "ode". The default is the first of the three stochastic ones that is quick.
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
    model, approach = as_model(model), Approach.checked(backend, method, runs, seed, workers, timeout)
    if approach.backend is None and approach.method is None:
        try:
            return exact_probability(model, of, by, approach, quick=True)
        except Refusal:
            notice("The model is too large or too complex for a quick exact answer, so it is sampled.")
    return (
        exact_probability(model, of, by, approach) if approach.exact else sampled_probability(model, of, by, approach)
    )


def _job(model: Model, of: str, by: float | str, method: str, points: int) -> Job:
    document = model.document
    until = document.condition(of)
    t_end = values.positive("by", document.time("by", by))
    return Job(document, method, t_end, points, until, selection=(Output("met", until, "formula"),))


def exact_probability(
    model: Model, of: str, by: float | str, approach: Approach, *, quick: bool = False
) -> Probability:
    """Solve again with more states while the probability that leaks out is not small beside the answer."""
    job = _job(model, of, by, "cme", _POINTS)
    if quick and not any(able_backends(job)):
        raise Refusal("No exact solver can do this.")
    backend = choose_backend(job, approach.backend)
    while True:
        found = exact.solve(backend, job, approach.resources.timeout, quick=quick)
        assert found.stopped is not None
        chance = min(float(found.stopped[-1]), 1.0)
        allowed = _DIGITS * max(chance, SMALLEST_EXACT)
        if found.leaked <= allowed or job.atol <= allowed:
            break
        job = dataclasses.replace(job, atol=allowed / 2)
    for message in found.notices:
        notice(message)
    estimate = Estimate(chance, chance, min(chance + found.leaked, 1.0))
    return Probability(of, estimate, found.times, np.maximum.accumulate(found.stopped), found.provenance)


def sampled_probability(model: Model, of: str, by: float | str, approach: Approach) -> Probability:
    ensemble = approach.sample(job := _job(model, of, by, "ssa", 2))
    assert ensemble.stop_times is not None
    hits = np.sort(ensemble.stop_times[~np.isnan(ensemble.stop_times)])
    times = np.unique([0, *hits, job.t_end])
    estimate = chance_of(~np.isnan(ensemble.stop_times), random=ensemble.provenance.random)
    return Probability(of, estimate, times, np.searchsorted(hits, times, "right") / len(ensemble), ensemble.provenance)
