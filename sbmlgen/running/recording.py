"""What a caller wants recorded, and when, checked and turned into a job."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, Refusal, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.engine.job import DEFAULT_RTOL, TIGHTEST_RTOL, Job
from sbmlgen.formula.tree import Formula, contains, symbol, symbols
from sbmlgen.model import Model
from sbmlgen.network.outputs import Output
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.selection import read_selection

DEFAULT_POINTS = 101
FALLBACK_T_END = 10.0
MAX_POINTS = 10_000_000


@dataclass(frozen=True)
class Recording:
    """The options of `simulate` of the same names, as the caller gave them."""

    t_end: float | str | None = None
    points: int | None = None
    t_start: float | None = None
    times: str | Sequence[float] | None = None
    select: str | Sequence[str] | None = None
    concentrations: bool = False
    until: str | None = None

    def job_for(self, model: Model, default_points: int = DEFAULT_POINTS) -> Job:
        """A job whose method is still to be planned."""
        document = model.document
        until = None if self.until is None else document.condition(self.until)
        job = unplanned_job(document, self.selection(model), until, model.defaults.rtol or math.inf)
        _report_idle_changes(job)
        if self.times is not None:
            return job.at(self._listed_times(model))
        stored, t_end = model.defaults, end_time(model, self.t_end)
        if stored.times and self.t_end is None and self.points is None and self.t_start is None:
            return job.at(stored.times)
        points = (stored.points or default_points) if self.points is None else self.points
        points = values.whole("points", points, low=2, high=MAX_POINTS)
        t_start = (stored.t_start if stored.t_start < t_end else 0) if self.t_start is None else self.t_start
        t_start = model.document.time("t_start", t_start)
        if (t_start := values.real("t_start", t_start, low=0)) >= t_end:
            raise InputError(
                f"t_start must be before the end time {t_end:g}, not {t_start:g}. Set a later {option('t_end')}."
            )
        if not t_start:
            return dataclasses.replace(job, t_end=t_end, points=points)
        return job.at(_increasing([*(t_start + np.arange(points - 1) * (t_end - t_start) / (points - 1)), t_end]))

    def selection(self, model: Model) -> tuple[Output, ...]:
        """Empty for the default columns."""
        document, items = model.document, [self.select] if isinstance(self.select, str) else self.select
        if items is not None and not isinstance(items, Iterable):
            raise InputError(f'select is a list of names, such as ["A", "[A]", "total=A+B"], not {items!r}.')
        network = document.network
        if items is None and network.outputs and not self.concentrations:
            return ()
        selected = read_selection(() if items is None else items, document.units)
        if not selected and not network.outputs:  # nothing is known to change, so show what there is
            selected = tuple(output for output in document.quantities.values() if output.kind != "rate")
            if not selected:
                raise InputError(
                    f"{model.name} has no species, parameter or compartment, so there is nothing to report."
                )
        if self.concentrations:
            plain = selected or document.outputs((), counted=False)
            diluted = (document.quantities.get(f"[{o.name}]", o) if o.name == o.element else o for o in plain)
            selected = tuple(dict.fromkeys(diluted))
        needs_history = contains((output.formula for output in selected), lambda node: node.op == "delay")
        if names := [output.name for output, needs in zip(selected, needs_history, strict=True) if needs]:
            raise Refusal(
                f"{abridge(names)} has a delay, so it cannot be computed from the state. Select other outputs."
            )
        return selected

    def flags(self, job: Job) -> list[str]:
        """The command-line options that give `job` its times and outputs."""
        words = ["--t-end", repr(job.t_end), "--points", repr(job.points)]
        if self.times is not None or job.listed_times and self.t_start is None:
            words = ["--times", ",".join(map(repr, job.times.tolist()))]
        elif job.listed_times:
            words += ["--t-start", repr(job.listed_times[0])]
        items = [self.select] if isinstance(self.select, str) else list(() if self.select is None else self.select)
        return (
            words + [word for item in items for word in ("--select", item)] + ["--concentrations"] * self.concentrations
        )

    def _listed_times(self, model: Model) -> list[float]:
        if (self.t_end, self.points, self.t_start) != (None, None, None):
            raise InputError(
                f"{option('times')} lists every output time, so drop {option('t_end')}, {option('t_start')} and "
                f"{option('points')}."
            )
        given = self.times.split(",") if isinstance(self.times, str) else self.times
        listed = list(given) if isinstance(given, Iterable) else [given]
        if not 0 < len(listed) <= MAX_POINTS:
            raise InputError(f"times must list from 1 to {MAX_POINTS:,} times, such as 0,1,2.5.")
        times = [values.real("Each of the times", model.document.time("times", time), low=0) for time in listed]
        if not times[-1] and len(times) == 1:
            raise InputError("times must reach beyond 0. Add a later one, as in 0,1.")
        return _increasing(times)


def unplanned_job(document: Document, selection: tuple[Output, ...], until: Formula | None, rtol: float) -> Job:
    """Its times and its method are placeholders. A file's `rtol` is used if it is tighter than ours."""
    return Job(document, "ssa", 1.0, 2, until, selection=selection, rtol=min(max(rtol, TIGHTEST_RTOL), DEFAULT_RTOL))


def job_of_states(document: Document) -> Job:
    """An unplanned job whose columns are the model's variables."""
    columns = tuple(Output(name, symbol(name), "formula") for name in document.network.variables)
    return unplanned_job(document, columns, None, DEFAULT_RTOL)


def _report_idle_changes(job: Job) -> None:
    document = job.document
    if unread := [
        name for name in document.overrides if name in document.network.constants and not document.is_read(name)
    ]:
        asked = symbols(*(output.formula for output in job.selection), *filter(None, [job.until]))
        for name in (name for name in unread if name not in asked):
            notice(f"Changing {name} has no effect, as nothing in the model uses it.")


def _increasing(times: list[float]) -> list[float]:
    for i in np.flatnonzero(np.diff(times) <= 0):
        raise InputError(
            f"The output times must increase, but {times[i + 1]:g} follows {times[i]:g}. List each once, in order."
        )
    return times


def end_time(model: Model, t_end: float | str | None) -> float:
    if t_end is None and model.horizon is None:
        notice(
            f"{model.name} names no end time, so the run ends at t = {FALLBACK_T_END:g}. "
            f"Set another with {option('t_end')}."
        )
    return values.positive(
        "t_end", (model.horizon or FALLBACK_T_END) if t_end is None else model.document.time("t_end", t_end)
    )


def amounts_notice(job: Job) -> list[str]:
    """The file's author thinks in concentrations, and could take the default columns for those."""
    network = job.document.network
    names = [name for name in network.by_concentration if network.constants.get(network.compartments[name]) != 1]
    if job.selection or not names:
        return []
    return [
        f"The columns are amounts, although the file defines {abridge(names, 3)} by concentration, in a volume other "
        f"than 1. Use {option('concentrations', True)} for those."
    ]
