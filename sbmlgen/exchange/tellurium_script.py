"""A standalone tellurium script."""

import textwrap

from backends.ode_settings import ode_settings
from backends.results.base import column_names
from backends.roadrunner.events import make_events_exact
from backends.roadrunner.pauses import pauses_per_interval
from backends.sbml.network import Feature
from backends.sbml.rewrite import rewritten
from sbmlgen.exchange.antimony_writer import to_antimony
from sbmlgen.reports.page import render
from sbmlgen.simulation import Request


def to_script(request: Request, stem: str, warnings: list[str]) -> str:
    job = request.job
    source = rewritten(job)
    controls = make_events_exact(source, job)
    text, renamed = to_antimony(source.finish(), plain=True)
    selections = [renamed.get(name, name) for name in source.columns if name not in source.alarms]
    columns = column_names(tuple(job.network.outputs)) + ["stop_time"] * (job.until is not None)
    deadlines = (
        [t for t in job.network.fixed_deadlines() if 0 <= t <= job.t_end]
        if controls and Feature.MOVING_DEADLINE not in job.network.features
        else []
    )
    return render(
        "tellurium_script.py.jinja",
        model=f'"""\n{text.strip()}\n"""' if not set(text) & set('"\\') else repr(text),
        comments=[line for warning in warnings for line in textwrap.wrap(warning, 100)],
        request=request,
        job=job,
        stem=repr(stem),
        selections=selections,
        columns=columns,
        solver=None if job.stochastic else ode_settings(job),
        controls=controls,
        deadlines=deadlines,
        stride=pauses_per_interval(job),
        time_label=f"time ({job.document.time_unit})" if job.document.time_unit else "time",
    )
