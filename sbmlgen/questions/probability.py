"""The chance that a condition has come true by some time, and when it does."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.display import Table
from sbmlgen.base.errors import InputError, NoQuickExactAnswer, Refusal
from sbmlgen.base.feedback import each_notice_once, notice
from sbmlgen.base.files import FilePath
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.job import Job
from sbmlgen.engine.simulators import Simulators
from sbmlgen.formula.tree import Formula, apply
from sbmlgen.loading.models import ModelSource, as_model
from sbmlgen.model import Model
from sbmlgen.modelling.fitted_rates import Rates
from sbmlgen.network.outputs import Output
from sbmlgen.questions.consensus import DEFAULT_RUNS
from sbmlgen.questions.exact_chances import SMALLEST_EXACT, Chances, exact_chances, solved_once
from sbmlgen.results.answer import Answer
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.estimates import NEAR_CERTAIN, Estimate, chance_of, chance_text
from sbmlgen.results.provenance import Provenance
from sbmlgen.running.carrying_out import exactly_if_quick, sample, solving
from sbmlgen.running.choices import Choices
from sbmlgen.running.influence import with_influence
from sbmlgen.running.plan import Plan, plan
from sbmlgen.running.recording import Recording

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS = 201
_SMALL = 1e-3  # a chance below this is drawn on a logarithmic axis
_QUANTILES = (0.05, 0.5, 0.95)
_STEP_AT_A_QUANTILE = 1e-3  # of the chance, between two times; interpolation then gives five digits
_MOST_REFINEMENTS = 8
_AN_INSTANT = 1e-9  # relative; an event can make the chance jump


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
    opposite : Estimate or None
        If the answer is exact, the chance that it has not come true by the end, which keeps its digits however small.
    waiting : numpy.ndarray or None
        The same at each time.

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
    opposite: Estimate | None = field(default=None, repr=False)
    waiting: np.ndarray | None = field(default=None, repr=False)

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
            "opposite": None if self.opposite is None else self.opposite.to_dict(),
            "waiting": None if self.waiting is None else self.waiting.tolist(),
            "time_quantiles": quantiles,
            "times": self.times.tolist(),
            "cumulative": self.cumulative.tolist(),
            "provenance": self.provenance.to_dict(),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        times, cumulative = np.array(stored["times"], float), np.array(stored["cumulative"], float)
        chance, source = Estimate.from_dict(stored["probability"]), Provenance.from_dict(stored["provenance"])
        opposite = Estimate.from_dict(stored["opposite"]) if stored.get("opposite") else None
        waiting = np.array(stored["waiting"], float) if stored.get("waiting") else None
        return cls(stored["condition"], chance, times, cumulative, source, opposite, waiting)

    @property
    def summary(self) -> str:
        """The answer in words."""
        source, found = self.provenance, self.probability
        unit = f" {source.time_unit}".rstrip()
        question = f"P({self.condition} by t = {source.t_end:g}{unit})"
        if not found.value and source.seed is not None:
            return f"{question} ≤ {found.high:.2g}, a 95% upper bound: it came true in none of {source.runs:,} runs."
        if source.family == "cme" and found.value < found.high - found.low:
            return f"{question} ≤ {found.high:.2g}, which is a bound on the truncation error."
        if not found.value:
            return f"{question} = 0" + ": the ODE never meets it" * (source.family == "ode") + "."
        if source.family == "ode" and not source.random:
            return f"{question} = 1: the ODE meets it at t = {self.quantile(0.5):.6g}{unit}."
        size = _exact_text(found, self.opposite)
        if source.random:
            size = f"= {chance_text(found.value)} (95% interval {chance_text(found.low)} to {chance_text(found.high)})"
        low, middle, high = (f"{self.quantile(q):.4g}" for q in _QUANTILES)
        spread = f"the median time is {middle}{unit}, with 90% of times from {low} to {high}{unit}"
        return source.with_influence(f"{question} {size}. If it comes true, {spread}.")

    def plot(self, path: FilePath | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the chance over time, on the axes `ax` if given, and save it if `path` is given."""
        from sbmlgen.results.plotting import canvas, plain, time_label

        with canvas(path, ax) as (figure, axes):
            chances, label = self.cumulative, "chance that it has come true"
            if self.waiting is not None and SMALLEST_EXACT < self.waiting[-1] < _SMALL:
                chances, label = self.waiting, "chance that it has not come true"
            axes.plot(self.times, chances, drawstyle="default" if self.provenance.family == "cme" else "steps-post")
            axes.set(xlabel=time_label(self.provenance.time_unit), ylabel=label)
            axes.set_title(plain(f"{self.condition} ({self.provenance.label})"))
            if 0 < chances[-1] < _SMALL:
                axes.set_yscale("log", nonpositive="mask")
                axes.set_ylim(max(chances[chances > 0].min() / 2, 1e-4 * chances[-1]), 2 * chances.max())
            else:
                axes.set_ylim(0, None)
        return figure


def _exact_text(chance: Estimate, opposite: Estimate | None) -> str:
    """By its small side, and with only the digits that the truncation leaves."""
    near_one = opposite is not None and opposite.high < NEAR_CERTAIN
    small, start = (opposite, "1 − ") if opposite is not None and near_one else (chance, "")
    if near_one and small.high < SMALLEST_EXACT:
        return "= 1" + f", to within {SMALLEST_EXACT:g}" * bool(small.high)
    digits = min(6, math.floor(math.log10(max(small.value, 1e-300) / max(small.high - small.low, 1e-300))))
    if digits < 2:
        return f"{'≥' if near_one else '≤'} {start}{small.high:.2g}"
    return f"= {start}{small.value:.{digits}g}"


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
    rates: Rates | None = None,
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
        Give up after this many seconds. Without it, an exact solver gives up within 10.
    rates : path or list of paths, optional
        Folders that `fit` or `growth` wrote. Each run takes its values from their joint draws, by name.

    Returns
    -------
    Probability
        The chance with its interval, and the chance over time.

    Examples
    --------
    >>> round(sbmlgen.probability(sbmlgen.yule(X=1, Y=0), "X >= 2", by=1).probability, 4)
    0.6321
    """
    model = as_model(model, rates)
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


def find_probability(
    model: Model, of: str, by: float | str, choices: Choices, simulators: Simulators, *, with_quantiles: bool = True
) -> Probability:
    planned = plan(condition_job(model, of, by), choices)
    if not planned.job.algorithm.distribution:
        return _sampled(sample(planned, simulators), planned, of)
    assert planned.job.until
    conditions = planned.job.until, apply("not", planned.job.until)
    job = dataclasses.replace(planned.job, points=_POINTS)
    with each_notice_once(), solving(planned):
        found = exact_chances(dataclasses.replace(planned, job=job), conditions, first_needed=True)
        times, chances = _refined(found, conditions) if with_quantiles else (job.times, found.chances)
    (chance, rest), met, waiting = found.at_the_end, np.maximum.accumulate(chances[0]), chances[1]
    return Probability(of, chance, times, np.minimum(met, chance.value), found.provenance, rest, waiting)


def _refined(found: Chances, conditions: Sequence[Formula]) -> tuple[np.ndarray, np.ndarray]:
    """Add times wherever the chance rises fast, and then around the quantiles that are printed."""
    job, times, chances = found.planned.job, found.planned.job.times, found.chances
    deadlines = np.array([time for time in job.network.fixed_deadlines() if 0 < time < job.t_end])
    added = np.concatenate([deadlines * (1 - _AN_INSTANT), deadlines, deadlines * (1 + _AN_INSTANT)])
    for _ in range(_MOST_REFINEMENTS if chances[0, -1] > found.leaked else 0):
        share = np.maximum.accumulate(chances[0]) / chances[0, -1]
        tail = np.minimum(share[1:], 1 - share[:-1])
        parts = np.ceil(np.diff(share) / np.clip(0.2 * tail, 1e-4, 0.01))
        at_quantiles = np.maximum(np.searchsorted(share, _QUANTILES) - 1, 0)
        parts[at_quantiles] = np.ceil(np.diff(share)[at_quantiles] / _STEP_AT_A_QUANTILE)
        coarse = np.flatnonzero((parts > 1) & (np.diff(times) > 3 * _AN_INSTANT * times[1:]))
        inner = (np.linspace(times[i], times[i + 1], int(min(2 * parts[i], 64)) + 1)[1:-1] for i in coarse)
        if not len(added := np.setdiff1d(np.concatenate([added, *inner]), times)):
            break
        try:
            more = solved_once(dataclasses.replace(found.planned, job=job.at(added)), conditions)
        except (Refusal, NoQuickExactAnswer):
            step = np.diff(times)[at_quantiles].max()
            notice(f"The solver's time ran out, so the quantiles may be off by up to {step:.2g}. The chance is exact.")
            break
        order = np.argsort(merged := np.concatenate([times, added]))
        times, chances = merged[order], np.hstack([chances, more.chances])[:, order]
    return times, chances


def _sampled(ensemble: Ensemble, planned: Plan, of: str) -> Probability:
    assert ensemble.stop_times is not None
    hits = np.sort(ensemble.stop_times[~np.isnan(ensemble.stop_times)])
    times = np.unique([0, *hits, ensemble.provenance.t_end])
    estimate = chance_of(met := ~np.isnan(ensemble.stop_times), random=ensemble.provenance.random)
    judged = {"whether it comes true": met, "the time at which it comes true": ensemble.stop_times}
    source = with_influence(ensemble, planned, judged).provenance
    return Probability(of, estimate, times, np.searchsorted(hits, times, "right") / len(ensemble), source)
