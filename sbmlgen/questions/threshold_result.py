"""What `threshold` returns."""

import decimal
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from sbmlgen.base.files import FilePath
from sbmlgen.questions.crossing import Span, fewest_runs
from sbmlgen.results.answer import Answer
from sbmlgen.results.estimates import NEAR_CERTAIN, Estimate, opposite
from sbmlgen.results.provenance import Provenance

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_EXACT_DIGITS = 5  # the search ends within a millionth
_SMALL = 0.0100001  # a level this close to 0 or 1 is drawn on a logarithmic axis
_PROBLEMS = {
    "never": "Success stays below {level} throughout, so the range holds no crossing. Try a wider one.",
    "unreachable": "The uncertainty makes a success of {level} unreachable in this range, although the means reach it.",
    "always": "Success is at least {level} throughout, so the range holds no crossing. Try a wider one.",
    "not monotone": "Success is not monotone in {key}, so it has no one threshold. Narrow the range.",
    "unresolved": "The runs cannot tell whether success crosses {level} in this range. Widen it, or use more runs.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Threshold(Answer):
    """What `threshold` found.

    Attributes
    ----------
    threshold : Estimate
        The value at which success reaches the level, in the range's `unit`. It is NaN if `problem` says why there is
        none. If it is sampled, the interval covers at least 95%. If it is "unresolved", it may hold a best guess,
        whose interval reaches to an end of the range.
    problem : str
        "" if there is a threshold; otherwise "never", "always", "not monotone", "unresolved", or "unreachable" if it
        is never reached only because some values are uncertain.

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
    failures: Mapping[float, Estimate] = field(default_factory=dict, repr=False)  # where known better than as 1 − curve

    @property
    def summary(self) -> str:
        """The answer in words."""
        return self.provenance.with_influence(self._finding())

    def _finding(self) -> str:
        level, found, unit = f"{self.success:.15g}", self.threshold, f" {self.unit}".rstrip()
        claim = f"The chance that {self.goal} is at least {level}"
        if self._is_certain:
            claim = f"By the rate equations, {self.goal}"
        elif rest_of(self.success) < NEAR_CERTAIN:
            claim = f"The chance that {self.goal} is at least 1 − {rest_of(self.success):.12g}"
        if self.problem:
            stretches = self._stretches() if self.problem == "not monotone" and not self.runs else []
            where = f" {claim} for {self.key} {' and '.join(stretches)}{unit}." * bool(stretches)
            if math.isfinite(found.value):
                between = f"between {found.low:.4g} and {found.high:.4g}"
                where = f" If it does, that is near {self.key} = {found.value:.2g}{unit}, and {between}."
            if self.problem == "unresolved" and max(self.runs.values(), default=0) < (
                least := fewest_runs(self.success)
            ):
                where += f" To be sure of {level} at one of so many values takes at least {least:,} runs there."
            if self.problem == "unreachable":
                x, best = max(self.curve.items(), key=lambda point: point[1].value)
                where = f" The best is {best.value:.3g}, at {self.key} = {x:.4g}{unit}."
            return _PROBLEMS[self.problem].format(level=level, key=self.key) + where
        width = (found.high - found.low) / (abs(found.value) or 1)
        if width > 1e-4 and not self.runs:  # the search has closed in on 0
            return f"{claim} for {self.key} {'>' if self.rising else '<'} 0{unit}, as nearly as the search can tell."
        digits = 15 if not width else min(max(2 - math.floor(math.log10(width)), 4), 9 if self.runs else _EXACT_DIGITS)
        interval = f" (95% interval {found.low:.{digits}g} to {found.high:.{digits}g})" * bool(self.runs)
        # Rounded toward success, so that the sentence is true.
        toward = decimal.Context(digits, decimal.ROUND_CEILING if self.rising else decimal.ROUND_FLOOR)
        value = found.value if self.runs else float(toward.create_decimal(repr(found.value)))
        return f"{claim} for {self.key} {'≥' if self.rising else '≤'} {value:.{digits}g}{unit}{interval}."

    @property
    def _is_certain(self) -> bool:
        return self.provenance.family == "ode" and not self.runs

    def _failure(self, x: float) -> Estimate:
        return self.failures[x] if x in self.failures else opposite(self.curve[x])

    def _stretches(self) -> list[str]:
        def is_enough(x: float) -> bool:
            return self._failure(x) <= rest_of(self.success) if self.success > 0.5 else self.curve[x] >= self.success

        groups = (list(group) for enough, group in itertools.groupby(sorted(self.curve), is_enough) if enough)
        return [f"from {group[0]:.{_EXACT_DIGITS}g} to {group[-1]:.{_EXACT_DIGITS}g}" for group in groups]

    def to_frame(self) -> "pd.DataFrame":
        """Every value that was tried, with the chance of `success`, its `low` and `high` ends, and the `runs`."""
        import pandas as pd

        rows = [(x, e.value, e.low, e.high, self.runs.get(x, 0)) for x, e in sorted(self.curve.items())]
        return pd.DataFrame(rows, columns=["value", "success", "low", "high", "runs"])

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        plain = {key: getattr(self, key) for key in ("key", "unit", "goal", "success", "problem", "rising", "summary")}
        curve = [
            {"at": x, **estimate.to_dict(), "failure": self._failure(x).to_dict(), "runs": self.runs.get(x)}
            for x, estimate in sorted(self.curve.items())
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
            failures={p["at"]: Estimate.from_dict(p["failure"]) for p in stored["curve"] if "failure" in p},
        )

    def plot(self, path: FilePath | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw success against the value, on the axes `ax` if given, and save it if `path` is given."""
        from sbmlgen.results.plotting import COLOURS, canvas, plain

        values, found = sorted(self.curve), self.threshold
        failing = rest_of(self.success) < _SMALL and not self._is_certain
        level = rest_of(self.success) if failing else self.success
        small = level < _SMALL and not self._is_certain
        chance, low, high = np.array(
            [(e.value, e.low, e.high) for e in map(self._failure if failing else self.curve.__getitem__, values)]
        ).T
        kind = "sampled, 95% interval" if self.runs else "rate equations" if self._is_certain else "exact"
        with canvas(path, ax) as (figure, axes):
            hidden = (chance <= 0) & small
            errors = [chance - low, high - chance] if self.runs else None
            axes.errorbar(values, np.where(hidden, np.nan, chance), errors, fmt="o-", ms=3, lw=1, label=kind)
            if self.runs and hidden.any():
                axes.plot(
                    np.array(values)[hidden], high[hidden], "v", ms=4, color=COLOURS[0], label="none seen; at most"
                )
            axes.axhline(level, color="0.4", ls=":", label=f"{'allowed' if failing else 'wanted'}, {level:g}")
            if not self.problem:
                axes.axvspan(found.low, found.high, color=COLOURS[1], alpha=0.25, lw=0)
                axes.axvline(found.value, color=COLOURS[1], lw=1, label=f"threshold, {found.value:.5g}")
            axes.set_xscale("log" if Span(values[0], values[-1], 0).logarithmic else "linear")
            axes.set_xlabel(plain(self.key + f" ({self.unit})" * bool(self.unit)))
            axes.set_ylabel(
                plain(f"chance of failure; success is that\n{self.goal}" if failing else f"chance that {self.goal}")
            )
            if small:
                axes.set_yscale("log")
                lowest = chance + hidden * high
                least = max(lowest[lowest > 0].min(initial=level) / 3, 1e-6 * level)
                axes.set_ylim(least, min(3 * high.max(initial=level), 1.5))
            else:
                axes.set_ylim(-0.03, 1.03)
            axes.legend()
        return figure


def rest_of(level: float) -> float:
    """1 − `level` as it was typed, without the rounding of a subtraction."""
    return float(1 - decimal.Decimal(repr(level)))
