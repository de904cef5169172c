"""The SBML that libRoadRunner is given, kept for the next job that differs only in its values."""

from typing import NamedTuple

from sbmlgen.corrections.rewrite import rewritten
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import COMPARISONS, STEPPED, walk
from sbmlgen.network.switches import switching_formulas

from .events import EventControls, make_events_exact


class Prepared(NamedTuple):
    sbml: str
    columns: list[str]
    controls: EventControls | None
    values: dict[str, float]  # to be set once it is loaded


_last: dict[object, Prepared] = {}


def prepared(job: Job, *, values_in_place: bool) -> Prepared:
    network, changed = job.network, job.document.overrides
    # The rewrites for anything else depend on the values.
    switches = any(node.op in (*COMPARISONS, *STEPPED) for node in walk(f for _, f in switching_formulas(network)))
    smooth = not (job.stochastic or job.until or network.features or switches)
    key = smooth and (job.document.sha256, *changed, repr([(r.reactants, r.products) for r in network.reactions]))
    if key in _last:
        sbml, columns, controls, values = _last[key]
        return Prepared(sbml, columns, controls, {**values, **changed})
    source = rewritten(job)
    controls = make_events_exact(source, job)
    values = {} if values_in_place else source.take_out_values()
    result = Prepared(source.finish(), source.columns, controls, values)
    if smooth and changed.keys() <= values.keys():
        _last.clear()
        _last[key] = result
    return result
