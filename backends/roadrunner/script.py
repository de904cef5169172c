"""A standalone tellurium script."""

import inspect
import textwrap
from collections.abc import Sequence
from pathlib import Path

from sbmlgen.base.errors import InputError
from sbmlgen.base.templates import render
from sbmlgen.corrections.exported_settings import in_legs
from sbmlgen.corrections.rewrite import rewritten
from sbmlgen.engine.contract import FileFormat
from sbmlgen.engine.job import Request
from sbmlgen.network.flat_model import Feature
from sbmlgen.network.outputs import axis_label
from sbmlgen.results.time_course import column_names
from sbmlgen.sbml.antimony_writer import to_antimony
from sbmlgen.sbml.document import Document

from .events import make_events_exact
from .pauses import pauses_per_interval
from .time_course import run_in_legs, run_once, run_past_deadlines

_IMPORTED = ("tellurium", "numpy", "matplotlib", "antimony", "roadrunner", "typing")


class TelluriumScript(FileFormat):
    name, suffix = "tellurium", ".py"

    def check_path(self, path: Path) -> None:
        if path.stem in _IMPORTED:
            raise InputError(f"A script called {path.name} would import itself. Give it another name.")

    def write(self, request: Request, stem: str, warnings: Sequence[str]) -> tuple[bytes, list[str]]:
        job = request.job
        source = rewritten(job)
        controls = make_events_exact(source, job)
        source.report(job.outputs)
        text, renamed = to_antimony(source.finish(), plain=True)
        solver, legs, doubts = (None, None, []) if job.stochastic else in_legs(job)
        if legs and len(legs.steps) > 1:
            solver_legs = list(zip(legs.edges[1:].tolist(), legs.steps.tolist(), strict=True))
        else:
            solver_legs = []
        script = render(
            Path(__file__).with_name("script.py.jinja"),
            model=f'"""\n{text.strip()}\n"""' if not set(text) & set('"\\') else repr(text),
            comments=[line for warning in warnings for line in textwrap.wrap(warning, 100, break_on_hyphens=False)],
            request=request,
            job=job,
            stem=repr(stem),
            selections=[renamed.get(name, name) for name in source.columns if name not in source.alarms],
            columns=column_names(tuple(output.name for output in job.outputs))
            + ["stop_time"] * (job.until is not None),
            solver=solver,
            longest_step=float(legs.steps[0]) if legs and not solver_legs else 0,
            legs=solver_legs,
            controls=controls,
            shared_draws=[renamed.get(name, name) for name in _read_by_other_starts(job.document)],
            reload=Feature.EVENT_DELAY in job.network.features or bool(job.network.drawn),
            value_label=repr(axis_label((output.kind, output.unit) for output in job.outputs)),
            function=inspect.getsource(run_past_deadlines if controls else run_in_legs if solver_legs else run_once),
            stride=pauses_per_interval(job),
            time_label=repr(f"time ({job.document.time_unit})" if job.document.time_unit else "time"),
        )
        return script.encode(), doubts


def _read_by_other_starts(document: Document) -> list[str]:
    drawn = document.network.drawn
    return [
        name for name in drawn if document.following([name]) and name not in document.following(set(drawn) - {name})
    ]
