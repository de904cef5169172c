"""The value of an option at which a design succeeds often enough."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from sbmlgen.base import values
from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import each_notice_once, progress
from sbmlgen.base.files import FilePath
from sbmlgen.base.quantities import measured, split_unit
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.engine.simulators import Simulators
from sbmlgen.loading.models import ModelSource
from sbmlgen.modelling.culture import COUNT_OPTIONS
from sbmlgen.questions.crossing import Crossing, Span, exact_crossing, sampled_crossing
from sbmlgen.questions.measures import MEASURES, MeasureOptions
from sbmlgen.questions.varying import choices_throughout, model_to_vary, sets_amounts
from sbmlgen.results.answer import Answer
from sbmlgen.results.estimates import Estimate
from sbmlgen.results.provenance import Provenance
from sbmlgen.running.carrying_out import exactly_if_quick
from sbmlgen.running.choices import Choices, checked_seed
from sbmlgen.running.plan import plan

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_USUAL_RUNS = 2000
_EXPECTED_FAILURES = 20  # in the runs at one value, so that a level near 0 or 1 can be told from its neighbours
_VALUES_NEAR_THE_CROSSING = 10  # about so many get all the runs
_PROBLEMS = {
    "never": "Success stays below {level:g} throughout, so the range holds no crossing. Try a wider one.",
    "always": "Success is at least {level:g} throughout, so the range holds no crossing. Try a wider one.",
    "not monotone": "Success is not monotone in {key}, so it has no one threshold. Narrow the range.",
    "unresolved": "The runs cannot tell whether success crosses {level:g} in this range. Widen it, or use more runs.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Threshold(Answer):
    """What `threshold` found.

    Attributes
    ----------
    threshold : Estimate
        The value at which success reaches the level, in the range's `unit`. It is NaN if `problem` says why there is
        none. If it is sampled, the interval covers at least 95%.
    problem : str
        "" if there is a threshold; otherwise "never", "always", "not monotone" or "unresolved".

    Examples
    --------
    >>> sbmlgen.threshold(sbmlgen.ab(B=10), "A=10..12", 0.99).problem
    'never'
    """

    kind = "threshold"
    key: str
    unit: str
    goal: str
    success: float
    threshold: Estimate
    problem: str
    rising: bool
    curve: Mapping[float, Estimate] = field(repr=False)
    runs: Mapping[float, int] = field(repr=False)
    provenance: Provenance = field(repr=False)

    @property
    def summary(self) -> str:
        """The answer in words."""
        if self.problem:
            return _PROBLEMS[self.problem].format(level=self.success, key=self.key)
        found, unit = self.threshold, f" {self.unit}".rstrip()
        digits = min(max(2 - math.floor(math.log10((found.high - found.low) / (abs(found.value) or 1) + 1e-15)), 4), 9)
        interval = f" (95% interval {found.low:.{digits}g} to {found.high:.{digits}g})" * bool(self.runs)
        return (
            f"The chance that {self.goal} is at least {self.success:g} for {self.key} {'≥' if self.rising else '≤'} "
            f"{found.value:.{digits}g}{unit}{interval}."
        )

    def to_frame(self) -> "pd.DataFrame":
        """Every value that was tried, with the chance of `success`, its `low` and `high` ends, and the `runs`."""
        import pandas as pd

        rows = [(x, e.value, e.low, e.high, self.runs.get(x, 0)) for x, e in sorted(self.curve.items())]
        return pd.DataFrame(rows, columns=["value", "success", "low", "high", "runs"])

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        plain = {key: getattr(self, key) for key in ("key", "unit", "goal", "success", "problem", "rising", "summary")}
        curve = [
            {"at": x, **estimate.to_dict(), "runs": self.runs.get(x)} for x, estimate in sorted(self.curve.items())
        ]
        return {
            **self._tags(),
            "threshold": self.threshold.to_dict(),
            **plain,
            "curve": curve,
            "provenance": self.provenance.to_dict(),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        return cls(
            **{key: stored[key] for key in ("key", "unit", "goal", "success", "problem", "rising")},
            threshold=Estimate.from_dict(stored["threshold"]),
            curve={point["at"]: Estimate.from_dict(point) for point in stored["curve"]},
            runs={point["at"]: point["runs"] for point in stored["curve"] if point["runs"]},
            provenance=Provenance.from_dict(stored["provenance"]),
        )

    def plot(self, path: FilePath | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw success against the value, on the axes `ax` if given, and save it if `path` is given."""
        from sbmlgen.results.plotting import COLOURS, canvas, plain

        table, found = self.to_frame(), self.threshold
        with canvas(path, ax) as (figure, axes):
            errors = [table.success - table.low, table.high - table.success] if self.runs else None
            axes.errorbar(
                table.value,
                table.success,
                errors,
                fmt="o-",
                ms=3,
                lw=1,
                label="sampled, 95% interval" if self.runs else "exact",
            )
            axes.axhline(self.success, color="0.4", ls=":", label=f"wanted, {self.success:g}")
            if not self.problem:
                axes.axvspan(found.low, found.high, color=COLOURS[1], alpha=0.25, lw=0)
                axes.axvline(found.value, color=COLOURS[1], lw=1, label=f"threshold, {found.value:.5g}")
            logarithmic = Span(table.value.min(), table.value.max(), False).logarithmic
            axes.set(
                xlabel=plain(self.key + f" ({self.unit})" * bool(self.unit)), xscale="log" if logarithmic else "linear"
            )
            axes.set(ylabel=plain(f"chance that {self.goal}"), ylim=(-0.03, 1.03))
            axes.legend()
        return figure


def threshold(
    model: ModelSource,
    vary: str | Mapping[str, Any],
    success: float,
    *,
    purity: float | None = None,
    of: str | None = None,
    by: float | str | None = None,
    species: Sequence[str] | None = None,
    t_end: float | str | None = None,
    backend: str | Backend | None = None,
    method: str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    timeout: float | None = None,
) -> Threshold:
    """Find the value of an option at which the chance of success reaches a level.

    Success is that the condition `of` comes true, or else that a gate's output is right, or else that A wins. The
    answer is exact if the model is small enough. Otherwise it is sampled, with most runs near the crossing.

    Parameters
    ----------
    model : Model or path
        A model, a generator's name, or a file.
    vary : str or mapping
        The option and its range, as "A=50..90" or {"A": (50, 90)}. The ends may have units.
    success : float
        The chance that is wanted, such as 0.99.
    purity : float, default 1
        The share of the two rivals at which A has won. For a gate, the share that its right rail must pass (0.75).
    of : str, optional
        A condition that counts as success.
    by : float or str, optional
        The time by which `of` must have come true.
    species : list of str, default A and B
        The two rivals. Success is that the first wins.
    t_end : float or str, optional
        The time limit for winning, or the time at which a gate is read.
    backend, method : str, optional
        The simulator and the method, as for `probability`.
    runs : int, optional
        The most runs at any one value. The default is 2000, or more for a level very near 0 or 1.
    seed : int, default random
        Makes a sampled result repeatable.
    workers : int, default as needed
        The threads or processes to use.
    timeout : float, optional
        Give up on one value after this many seconds.

    Returns
    -------
    Threshold
        The value with its interval, or the reason that there is none, and the curve.

    Examples
    --------
    >>> float(sbmlgen.threshold(sbmlgen.ab(B=10), "A=10..30", 0.99).threshold)
    15.0
    """
    if not 0 < (level := values.real("success", success)) < 1:
        raise InputError(f"success is a chance between 0 and 1, ends excluded, such as 0.99, not {level:g}.")
    key, span, unit = _read_range(vary)

    def at(x: float) -> object:
        return f"{x!r}{unit}" if unit else x

    model = model_to_vary(model, ({key: at(x)} for x in (span.low, span.high)))
    most = max(_USUAL_RUNS, math.ceil(_EXPECTED_FAILURES / min(level, 1 - level)))
    choices = Choices.checked(
        backend, method, runs, seed, workers, timeout, usual_runs=most, stored_method=model.defaults.method
    )
    name = "gate" if model.annotation.expected and species is None else "consensus"
    options = MeasureOptions(t_end, species, purity, of=of, by=by)
    measure = MEASURES[name if of is None and by is None else "probability"](model, options)
    counted = sets_amounts(model, key) or model.recipe is not None and key in (*COUNT_OPTIONS, "transfers")
    span = dataclasses.replace(span, whole=counted and not unit and span.low.is_integer() and span.high.is_integer())
    sources: list[Provenance] = []
    first_seed, calls = checked_seed(choices.seed), itertools.count()

    def chance(x: float, how: Choices) -> Estimate:
        how = dataclasses.replace(how, seed=derived_seed(first_seed, next(calls)))
        found = measure.of(model.with_values({key: at(x)}), how, simulators)
        sources.append(found.provenance)
        advance(1)
        assert found.success is not None
        return found.success

    with each_notice_once(), Simulators() as simulators, progress(f"searching {key}", 45) as advance:
        choices = choices_throughout(
            model, {key: [at(x) for x in sorted({*span.grid(), span.any_other()})]}, measure, choices
        )
        choices = dataclasses.replace(choices, runs_in_all=_VALUES_NEAR_THE_CROSSING * choices.runs)

        def search(how: Choices) -> Crossing:
            job = plan(measure.job(model.with_values({key: at(span.low)})), how).job
            steps = dataclasses.replace(span, whole=span.whole and (job.stochastic or model.recipe is not None))
            if not job.random:
                return exact_crossing(steps, level, lambda x: chance(x, how))
            return sampled_crossing(
                steps, level, how.runs, lambda x, n: round(n * chance(x, dataclasses.replace(how, runs=n)).value)
            )

        crossing = exactly_if_quick(choices, search) if measure.can_be_exact else search(choices)
    goal, runs = measure.goal(model), sum(crossing.runs.values()) or None
    source = dataclasses.replace(sources[-1], seed=first_seed if runs else None, runs=runs)
    return Threshold(
        key, unit, goal, level, crossing.value, crossing.problem, crossing.rising, crossing.curve, crossing.runs, source
    )


def _read_range(vary: str | Mapping[str, Any]) -> tuple[str, Span, str]:
    ranges = dict([vary.partition("=")[::2]]) if isinstance(vary, str) else vary
    key, ends = next(iter(ranges.items())) if isinstance(ranges, Mapping) and len(ranges) == 1 else ("", ())
    ends = ends.split("..") if isinstance(ends, str) else ends
    if not key.strip() or not isinstance(ends, Sequence) or len(ends) != 2:
        raise InputError("Give one option to vary, with its range, as in A=50..90 or delta=1e-10mL/h..1e-8mL/h.")
    key, ((low, own), (high, unit)) = key.strip(), map(split_unit, ends)
    low, high = values.real(f"The start of {key}", low), values.real(f"The end of {key}", high)
    if own and own != unit:
        first, second = (measured(key, f"1*{name or 'cell'}", "a value with a known unit") for name in (own, unit))
        if dataclasses.replace(first, number=1) != dataclasses.replace(second, number=1):
            raise InputError(f"The two ends of {key} are in {own} and {unit or 'no unit'}. Give both the same unit.")
        low *= first.number / second.number
    if not low < high:
        raise InputError(f"The range of {key} must rise, but goes from {low:g} to {high:g}. Put the lower end first.")
    return key, Span(low, high, False), unit
