"""Measure some points of a sweep. This runs wherever they are sent."""

import dataclasses
import functools
import math
import pickle
from collections.abc import Sequence
from dataclasses import dataclass

from sbmlgen.base.errors import Refusal, SbmlgenError
from sbmlgen.base.feedback import notices_to
from sbmlgen.base.versions import installed_version
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.engine.simulators import Simulators
from sbmlgen.model import Model
from sbmlgen.questions.measures import ConditionMet, Measure
from sbmlgen.questions.varying import at_point
from sbmlgen.running.carrying_out import exactly_if_quick
from sbmlgen.running.choices import Choices
from sbmlgen.sweeps.axes import Axes

COLUMNS = ("quantity", "value", "low", "high", "t_end", "backend", "method", "error")
INFLUENCE = "influence"  # of an uncertain value, as a quantity
Row = tuple[int, str, float, float, float, float, str, str, str]  # the point's number, then COLUMNS
Finished = tuple[list[Row], list[str]]  # with the notices


@dataclass(frozen=True)
class Sweep:
    model: Model
    axes: Axes
    measure: Measure
    choices: Choices
    seed: int
    version: str


def measure_points(packed: bytes, indices: Sequence[int]) -> Finished:
    """`packed` is a pickled sweep. A point that fails gives one row, with the reason."""
    sweep: Sweep = pickle.loads(packed)
    if sweep.version != (own := installed_version("sbmlgen")):
        raise Refusal(f"A worker has sbmlgen {own}, not {sweep.version}. Install the same everywhere.")
    rows: list[Row] = []
    said: dict[str, None] = {}
    with Simulators() as simulators, notices_to(said.setdefault):
        for index in indices:
            choices = dataclasses.replace(sweep.choices, seed=derived_seed(sweep.seed, index), workers=1)
            try:
                model = at_point(sweep.model, sweep.axes.point(index))
                measure = functools.partial(sweep.measure.of, model, simulators=simulators)
                found = (
                    exactly_if_quick(choices, measure) if isinstance(sweep.measure, ConditionMet) else measure(choices)
                )
                made_by = found.provenance.backend, found.provenance.method
                rows += [
                    (index, name, e.value, e.low, e.high, time, *made_by, "") for name, time, e in found.quantities
                ]
                if influence := found.provenance.influence:
                    unknown = math.nan, math.nan, found.provenance.t_end, *made_by, ""
                    rows += [(index, f"{INFLUENCE}({name})", x, *unknown) for name, x in influence.shares.items()]
            except (SbmlgenError, MemoryError) as error:
                rows.append((index, "", math.nan, math.nan, math.nan, math.nan, "", "", str(error) or "Out of memory."))
    return rows, list(said)
