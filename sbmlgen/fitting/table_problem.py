"""Write a model, a plain table and the free values as a PEtab problem of version 1."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import yaml

from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, abridge, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.base.rows import table_text
from sbmlgen.fitting.data_table import Column, Data, Reading
from sbmlgen.fitting.free_values import NEAR, FreeValue
from sbmlgen.fitting.table_conditions import conditions_of
from sbmlgen.formula.tree import Formula, number, symbol, symbols
from sbmlgen.model import Model
from sbmlgen.petab.expressions import RESERVED
from sbmlgen.sbml import editing
from sbmlgen.sbml.library import libsbml

INDEX = "problem.yaml"
NOISES = ("log-normal", "normal")
_NOISE_RANGE, _USUAL_NOISE = (1e-6, 100.0), 0.1  # on the log scale, or as shares of a column's peak
_SPARE_FOR_OWN_NOISE = 4  # measurements in each column beyond the free values, with which none can be matched exactly


@dataclass(frozen=True)
class TableProblem:
    files: Mapping[str, str]  # the text of each, by its name
    names: Mapping[str, str]  # the user's, for each estimated parameter's id
    units: Mapping[str, str]
    places: Sequence[str]  # of each measurement in the user's table
    parameters: Sequence[Sequence[object]]  # the rows of their table

    def files_at(self, values: Sequence[float]) -> dict[str, str]:
        """With these as the nominal values."""
        at = _PARAMETER_COLUMNS.index("nominalValue")
        rows = [[*row[:at], value, *row[at + 1 :]] for row, value in zip(self.parameters, values, strict=True)]
        return {**self.files, "parameters.tsv": _without_empty_columns(_PARAMETER_COLUMNS, rows)}


def table_problem(model: Model, data: Data, free: Sequence[FreeValue], noise: str | None) -> TableProblem:
    if noise is not None and noise not in NOISES:
        raise unknown_name("kind of noise", noise, NOISES)
    _check_use(model, data, free)
    _mention_events_at_measurements(model, data)
    conditions = conditions_of(model, data, free)
    edited = model.document.editable()
    sbml = edited.getModel()
    by_column = {column: [r for r in data.readings if r.column is column] for column in data.columns}
    logarithmic = {column: _is_logarithmic(column, own, noise) for column, own in by_column.items() if own}
    formulas = {column: _observable_formula(sbml, column, model) for column in logarithmic}
    ids = {value.key: _estimated_id(sbml, value, model) for value in free}
    taken = {*ids.values(), *RESERVED}

    def new_id(wanted: str) -> str:
        name = re.sub(r"\W+", "_", wanted, flags=re.ASCII).strip("_")
        while name in taken or sbml.getElementBySId(name):
            name += "_"
        taken.add(name)
        return name

    parameters = [_parameter_row(ids[value.key], value) for value in free]
    per_time = {value.key: value.unit.replace("time", data.time_unit or "time") for value in free}
    units = {ids[v.key]: per_time[v.key] if v.key == v.target else v.unit or data.time_unit for v in free}
    labels = _noise_labels({c: by_column[c] for c in formulas}, logarithmic, len(free) + _SPARE_FOR_OWN_NOISE)
    noise_ids: dict[str, str] = {}
    observables, measurements = [], {}
    for column, formula in formulas.items():
        if (label := labels[column]) not in noise_ids:
            size = 1.0 if logarithmic[column] else max(abs(reading.value) for reading in by_column[column]) or 1.0
            low, high, usual = (size * share for share in (*_NOISE_RANGE, _USUAL_NOISE))
            noise_ids[label] = new_id(label.replace(" of", ""))
            parameters.append([noise_ids[label], label, "log10", low, high, usual, 1, None, None])
            units[noise_ids[label]] = "relative" * logarithmic[column]
        name, scale = new_id(f"observed {column.name}"), "log" if logarithmic[column] else "lin"
        observables.append([name, column.header, formula, scale, noise_ids[label], "normal"])
        limit = _detection_limit(column, by_column) if logarithmic[column] else None
        for reading in by_column[column]:
            measurements[id(reading)] = [name, conditions.ids[reading.condition], *_measured(reading, limit)]
    targets = list(dict.fromkeys(name for changes in conditions.changes.values() for name in changes))
    rows = [
        [name, " ".join(map("=".join, condition)) or name, *map(conditions.changes[condition].get, targets)]
        for condition, name in conditions.ids.items()
    ]
    starts = model.document.network.start_values
    targets = [_set_by(sbml, name, starts[name], model) if name in conditions.amounts else name for name in targets]
    files = {
        "model.xml": str(libsbml().writeSBMLToString(edited)),
        "conditions.tsv": table_text(["conditionId", "conditionName", *targets], rows),
        "observables.tsv": table_text(_OBSERVABLE_COLUMNS, observables),
        "measurements.tsv": _without_empty_columns(_MEASUREMENT_COLUMNS, [measurements[id(r)] for r in data.readings]),
        "parameters.tsv": _without_empty_columns(_PARAMETER_COLUMNS, parameters),
        INDEX: _index(),
    }
    names = {**{name: key for key, name in ids.items()}, **{name: label for label, name in noise_ids.items()}}
    return TableProblem(files, names, units, [reading.row.place for reading in data.readings], parameters)


_OBSERVABLE_COLUMNS = (
    *("observableId", "observableName", "observableFormula", "observableTransformation"),
    *("noiseFormula", "noiseDistribution"),
)
_MEASUREMENT_COLUMNS = (
    *("observableId", "simulationConditionId", "time", "measurement"),
    *("replicateId", "measurementType", "censoringBounds"),
)
_PARAMETER_COLUMNS = (
    *("parameterId", "parameterName", "parameterScale", "lowerBound", "upperBound", "nominalValue", "estimate"),
    *("initializationPriorType", "initializationPriorParameters"),
)


def _index() -> str:
    files = {f"{kind}_files": [f"{kind}s.tsv"] for kind in ("condition", "measurement", "observable")}
    index = {
        "format_version": 1,
        "parameter_file": "parameters.tsv",
        "problems": [{"sbml_files": ["model.xml"], **files}],
    }
    return str(yaml.safe_dump(index, sort_keys=False))


def _without_empty_columns(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    kept = [i for i in range(len(columns)) if any(row[i] not in (None, "") for row in rows)]
    return table_text([columns[i] for i in kept], ([row[i] for i in kept] for row in rows))


def _parameter_row(name: str, value: FreeValue) -> list[object]:
    """Without a range, most starts are near the model's own value, but the tails of their distribution reach far."""
    starts = [None, None]
    if not value.has_a_range and value.low > 0:
        starts = ["parameterScaleLaplace", f"{math.log10(value.nominal)!r};{math.log10(NEAR)!r}"]  # type: ignore[list-item]
    return [name, value.key, "log10" if value.low > 0 else "lin", value.low, value.high, value.nominal, 1, *starts]


def _estimated_id(sbml: Any, value: FreeValue, model: Model) -> str:
    """PEtab estimates only global parameters, so anything else gets one."""
    target = value.target
    if "." in target:
        return editing.make_global(sbml, target)
    if value.key == target and sbml.getParameter(target):
        editing.set_start_value(sbml, target, value.nominal)
        return target
    return _set_by(sbml, target, value.nominal, model, value.key * (value.key != target))


def _set_by(sbml: Any, target: str, value: float, model: Model, doubling_time: str = "") -> str:
    """Add a parameter that is the start amount of `target`, or else its `doubling_time`."""
    name, volumes = (
        editing.add_parameter(sbml, doubling_time or f"{target}_start", value),
        model.document.network.volumes,
    )
    sbml.getParameter(name).setConstant(True)
    formula = number(math.log(2)) / symbol(name) if doubling_time else symbol(name)
    sbml.removeInitialAssignment(target)
    editing.add_initial_assignment(sbml, target, formula / symbol(volumes[target]) if target in volumes else formula)
    return name


def _noise_labels(
    readings: Mapping[Column, Sequence[Reading]], logarithmic: Mapping[Column, bool], enough: int
) -> dict[Column, str]:
    """Columns that the model might match exactly share their relative noise, if need be with the roughest other one."""
    counts = {c: sum(not r.mark and r.value != 0 for r in own) for c, own in readings.items() if logarithmic[c]}
    sharing = short = [column for column, count in counts.items() if count < enough]
    if short and sum(counts[column] for column in short) < enough and len(short) < len(counts):
        sharing = [max((c for c in counts if c not in short), key=lambda c: _roughness(readings[c])), *short]
    shared = " and ".join(column.name for column in sharing)
    if len(sharing) > 1:
        notice(
            f"There are too few measurements of {abridge(column.name for column in short)} for a noise of their own, "
            f"so {shared} are taken to be equally precise. If they are not, the intervals are off."
        )
    return {column: f"noise of {shared if column in sharing else column.name}" for column in readings}


def _roughness(readings: Sequence[Reading]) -> float:
    ordered = sorted((r for r in readings if r.value > 0), key=lambda r: (r.condition, r.replicate, r.time))
    return float(np.median(np.abs(np.diff(np.log([reading.value for reading in ordered]), 2))))


def _observable_formula(sbml: Any, column: Column, model: Model) -> str:
    """The id of a species, or of a new rule, which can hold any formula of the model."""
    if local := abridge(name for name in symbols(column.formula) if "." in name):
        raise InputError(f"The column {column.header!r} reads {local}, which is local. Make it a global parameter.")
    formula: Formula = editing.in_file_terms(column.formula, model.document.network)
    is_an_id = formula.op == "symbol" and formula.value.lower() not in RESERVED
    return str(formula.value) if is_an_id else editing.add_computed(sbml, column.name, formula)


def _is_logarithmic(column: Column, readings: Sequence[Reading], noise: str | None) -> bool:
    for reading in (r for r in readings if noise != "normal" and (r.value < 0 or r.mark and not r.value)):
        if noise:
            raise reading.row.error(f"{column.header} is not above 0, so use {option('noise', 'normal')}.")
        notice(f"{column.header} has negative values, so its noise is taken as normal, and not as log-normal.")
        return False
    return noise != "normal"


def _detection_limit(column: Column, readings: Mapping[Column, Sequence[Reading]]) -> float | None:
    """For its zeros: the least that it shows, or else a column of its kind. The true limit can be no higher."""
    if not any(reading.value == 0 for reading in readings[column]):
        return None
    alike = [r for other, own in readings.items() if other.kind == column.kind and column.kind for r in own]
    own, others = ([r.value for r in each if r.value > 0] for each in (readings[column], alike))
    if not own + others:
        raise InputError(f"{column.header} holds only zeros. Write its limit of detection in their place, as in <10.")
    limit = min(own or others)
    notice(
        f"Each 0 in {column.header} is taken as below {limit:g}, the least that was seen"
        f"{'' if own else ' in the other columns, which may be far too high'}. For a limit of 10, write <10."
    )
    return limit


def _measured(reading: Reading, limit: float | None) -> list[object]:
    value, mark = (limit, "<") if limit and reading.value == 0 else (reading.value, reading.mark)
    kind = {"<": "left-censored", ">": "right-censored"}.get(mark)
    return [reading.time, value, reading.replicate, kind, kind and value]


def _check_use(model: Model, data: Data, free: Sequence[FreeValue]) -> None:
    document, read = model.document, symbols(*(column.formula for column in data.columns))
    sizes = document.network.compartments.values()
    for value in free:
        if not (document.is_read(value.target) or value.target in (*read, *document.network.variables, *sizes)):
            used = abridge((name for name in document.network.constants if document.is_read(name)), 12)
            raise InputError(f"Nothing in the model uses {value.key}, so no data can fix it. The model uses: {used}.")


def _mention_events_at_measurements(model: Model, data: Data) -> None:
    network = model.document.network
    times = np.unique([reading.time for reading in data.readings if 0 < reading.time < math.inf])
    if network.events and len(times):
        triggers = network.evaluator([event.trigger for event in network.events])
        before, at = (triggers(np.tile(network.start[:, None], len(times)), times * f) != 0 for f in (1 - 1e-9, 1))
        if when := abridge(f"{time:g}" for time in times[(at & ~before).any(axis=0)]):
            notice(
                f"A transfer or another event is due at t = {when}, and rows at that time are taken to come after it. "
                "For a sample that was taken before, give a slightly earlier time."
            )
