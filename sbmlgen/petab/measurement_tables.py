"""Read observables and measurements."""

import math
import re
from collections.abc import Iterable, Mapping

from sbmlgen.base.errors import unknown_name
from sbmlgen.base.rows import Row, TextTable
from sbmlgen.formula.tree import Formula, symbol, symbols
from sbmlgen.petab.experiment_tables import ExperimentTables
from sbmlgen.petab.names import Names, defined_id, expression_in
from sbmlgen.petab.priors import SCALES
from sbmlgen.petab.problem import Measurement, Observable

OBSERVABLE_COLUMNS = (
    *("observableId", "observableName", "observableFormula", "observableTransformation", "observablePlaceholders"),
    *("noiseFormula", "noiseDistribution", "noisePlaceholders"),
)
MEASUREMENT_COLUMNS = (
    *("observableId", "simulationConditionId", "preequilibrationConditionId", "experimentId", "modelId", "time"),
    *("measurement", "observableParameters", "noiseParameters", "measurementType", "censoringBounds", "replicateId"),
)
_KINDS = ("observable", "noise")
_DISTRIBUTIONS = ("normal", "laplace", "log-normal", "log-laplace")
_CENSORED = ("left-censored", "right-censored", "interval-censored")  # as pyPESTO writes them


class ObservableTables:
    """An observable is made for a model when a measurement asks for it, as it need suit no other model."""

    def __init__(self, tables: Iterable[TextTable], version: int, set_by_conditions: Iterable[str]) -> None:
        self._version, self._set_by_conditions = version, list(set_by_conditions)
        self.rows: dict[str, Row] = {}
        self._made: dict[tuple[object, ...], Observable] = {}
        for table in tables:
            table.require("observableId", "observableFormula", "noiseFormula")
            for row in table.rows:
                if self.rows.setdefault(name := defined_id(row, "observableId"), row).cells != row.cells:
                    raise row.error(f"{name} is also in {self.rows[name].place}. Remove one.")
        self._read = {
            name: symbols(*(expression_in(row, f"{kind}Formula") for kind in _KINDS)) for name, row in self.rows.items()
        }
        self.placeholders = {name: [self._placeholders(name, kind) for kind in _KINDS] for name in self.rows}

    def read_names(self) -> set[str]:
        return {name for names in self._read.values() for name in names}

    def _placeholders(self, name: str, kind: str) -> list[str]:
        row = self.rows[name]
        if self._version == 2:
            listed = [part.strip() for part in row[f"{kind}Placeholders"].split(";") if row.has(f"{kind}Placeholders")]
            if len(set(listed)) < len(listed):
                raise row.error(f"the {kind}Placeholders list a name twice. Remove one.")
            return listed
        used = {read for read in self._read[name] if re.fullmatch(rf"{kind}Parameter\d+_{name}", read)}
        expected = [f"{kind}Parameter{i}_{name}" for i in range(1, len(used) + 1)]
        if used != set(expected):
            raise row.error(f"the placeholders {kind}Parameter… have a gap. Number them 1, 2, 3 and so on.")
        return expected

    def made_for(self, name: str, names: Names, within: tuple[str, ...] = ()) -> Observable:
        if (name, names.model) not in self._made:
            self._made[name, names.model] = self._observable(name, names, (*within, name))
        return self._made[name, names.model]

    def _observable(self, name: str, names: Names, within: tuple[str, ...]) -> Observable:
        row, placeholders = self.rows[name], [each for listed in self.placeholders[name] for each in listed]
        for taken in (each for each in placeholders if names.in_model(each) or each in names.parameters):
            if taken in names.parameters or self._version == 2:
                raise row.error(f"the placeholder {taken} is also a parameter or a species. Rename or remove one.")
        own = {each: symbol(each) for each in self._set_by_conditions if not names.in_model(each)}
        own |= {each: symbol(f"placeholder {each}") for each in placeholders}
        for other in (other for other in self._read[name] if other in self.rows and other != name):
            if not names.in_model(other) and other not in names.parameters:
                if other in within or any(self.placeholders[other]):
                    raise row.error(f"it reads {other}, which has placeholders or reads {name}. Write that out here.")
                own[other] = self.made_for(other, names, within).formula
        formula = names.formula(row, "observableFormula", own)
        itself: dict[str, Formula] = {} if names.in_model(name) or name in names.parameters else {name: formula}
        distribution = row.choice("noiseDistribution", _DISTRIBUTIONS[: 2 * self._version], "normal")
        transformation = row.choice("observableTransformation", SCALES, "lin")
        if self._version == 2 and transformation != "lin":
            raise row.error("version 2 has no observableTransformation. Use the noiseDistribution log-normal.")
        return Observable(
            name,
            row["observableName"] or name,
            formula,
            names.formula(row, "noiseFormula", own | itself),
            tuple(f"placeholder {each}" for each in placeholders),
            "log" if distribution.startswith("log-") else transformation,
            distribution.removeprefix("log-"),
        )


def read_measurement(
    row: Row, models: Mapping[str, Names], observables: ObservableTables, experiments: ExperimentTables
) -> Measurement:
    model = row["modelId"] if row.has("modelId") and "" not in models else next(iter(models)) * (len(models) == 1)
    if model not in models:
        raise row.error(str(unknown_name("modelId", model, models)))
    if (name := row.required("observableId")) not in observables.rows:
        raise row.error(str(unknown_name("observableId", name, observables.rows)))
    names = models[model]
    observable, experiment = observables.made_for(name, names), experiments.of_measurement(row, names)
    time, start = row.number("time", finite=False), next(p.time for p in experiment.periods if p.time > -math.inf)
    if time < start:
        raise row.error(f"the time {time:g} is before the experiment starts, at {start:g}. Correct it.")
    limits = _limits(row)
    value = row.number("measurement", limits and next(limit for limit in limits if math.isfinite(limit)))
    if observable.transformation != "lin" and (limits[1] if limits else value) <= 0:
        raise row.error(
            f"{name} has noise on the log scale, so it cannot be {value:g}. If it was below the limit of detection, "
            "put left-censored in a column measurementType, and the limit in measurement and in censoringBounds."
        )
    listed = zip(_KINDS, observables.placeholders[name], strict=True)
    overrides = tuple(each for kind, own in listed for each in _overrides(row, f"{kind}Parameters", len(own), names))
    changed = {target for period in experiment.periods if period.time <= time for target, _ in period.changes}
    for read in symbols(observable.formula, observable.noise):
        if not (read in (*observable.placeholders, *changed) or names.in_model(read) or read in names.parameters):
            raise row.error(f"{name} reads {read}, which no condition has set by then. Set it in this experiment.")
    return Measurement(row.place, observable, experiment, time, value, overrides, limits, row.cells)


def _overrides(row: Row, column: str, count: int, names: Names) -> list[float | str]:
    parts = [part.strip() for part in row[column].removeprefix("'").split(";")] if row.has(column) else []
    if len(parts) != count:
        raise row.error(
            f"{column} has {len(parts)} values, but {row['observableId']} has {count} such placeholders. "
            "Give a value for each, with ; between them."
        )
    overrides = [part if (value := row.as_number(part)) is None else value for part in parts]
    for name in (name for name in overrides if isinstance(name, str) and name not in names.parameters):
        raise row.error(f"{column} names {name!r}, which is not in the parameter table. Add it there.")
    return overrides


def _limits(row: Row) -> tuple[float, float] | None:
    kind = row.choice("measurementType", ("quantitative", *_CENSORED), "quantitative")
    if kind == "quantitative":
        if row.has("censoringBounds"):
            raise row.error("it has censoringBounds. Give it a measurementType such as left-censored, or remove them.")
        return None
    given = [row.as_number(part) for part in row.required("censoringBounds").split(";")]
    limits = [-math.inf] * (kind == "left-censored") + given + [math.inf] * (kind == "right-censored")
    low, high = limits if len(limits) == 2 else (None, None)
    if low is None or high is None or not low < high or math.isinf(low) and math.isinf(high):
        raise row.error(f"a measurement that is {kind} cannot have those censoringBounds. Give one limit, or low;high.")
    return low, high
