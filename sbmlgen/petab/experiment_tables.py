"""Read conditions and experiments. Version 1's pairs of conditions become experiments too."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from sbmlgen.base.errors import abridge, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.base.rows import Row, TextTable
from sbmlgen.formula.tree import Formula, symbol, symbols
from sbmlgen.petab.names import Names, defined_id, expression_in
from sbmlgen.petab.problem import Experiment, Period

CONDITION_COLUMNS = ("conditionId", "conditionName", "targetId", "targetValue")
EXPERIMENT_COLUMNS = ("experimentId", "time", "conditionId")


@dataclass(frozen=True)
class _Change:
    target: str
    row: Row
    column: str  # which holds the value


class ExperimentTables:
    """An experiment is made for a model when a measurement asks for it, as it need suit no other model."""

    def __init__(self, conditions: Iterable[TextTable], experiments: Iterable[TextTable], version: int) -> None:
        self._version = version
        self._conditions: dict[str, list[_Change]] = {}
        self._periods: dict[str, dict[float, list[str]]] = {}
        self._made: dict[tuple[object, ...], Experiment] = {}
        for table in conditions:
            (self._read_wide if version == 1 else self._read_long)(table)
        for table in experiments:
            table.require(*EXPERIMENT_COLUMNS)
            for row in table.rows:
                self._read_period(row)
        self.targets = {change.target for changes in self._conditions.values() for change in changes}

    def _read_wide(self, table: TextTable) -> None:
        table.require("conditionId")
        targets = [column for column in table.columns if column not in ("conditionId", "conditionName")]
        for row in table.rows:
            if (name := row.required("conditionId")) in self._conditions:
                raise row.error(f"the condition {name} is defined twice. Remove one.")
            self._conditions[name] = [_Change(target, row, target) for target in targets if row.has(target)]

    def _read_long(self, table: TextTable) -> None:
        table.require("conditionId", "targetId", "targetValue")
        for row in table.rows:
            changes = self._conditions.setdefault(defined_id(row, "conditionId"), [])
            if row["targetId"] or row["targetValue"]:
                changes.append(_Change(row.required("targetId"), row, "targetValue"))

    def _read_period(self, row: Row) -> None:
        if (time := row.number("time", finite=False)) == math.inf:
            raise row.error("a period cannot start at inf. Give a time, or -inf for pre-equilibration.")
        conditions = self._periods.setdefault(defined_id(row, "experimentId"), {}).setdefault(time, [])
        if row["conditionId"]:
            conditions.append(self._condition_in(row, "conditionId"))

    def _condition_in(self, row: Row, column: str) -> str:
        if row.required(column) not in self._conditions:
            raise row.error(str(unknown_name(column, row[column], self._conditions)))
        return row[column]

    def check_names(self, names: Collection[Names], read_by_formulas: Collection[str]) -> None:
        """Of all conditions, whether used or not."""
        for change in (change for changes in self._conditions.values() for change in changes):
            if any(change.target in own.parameters for own in names):
                raise change.row.error(f"{change.target} is also in the parameter table. Remove it from one of them.")
            if change.target not in read_by_formulas and not any(own.in_model(change.target) for own in names):
                known = (name for own in names for name in own.model.network.start_values)
                raise change.row.error(str(unknown_name("species, parameter or compartment", change.target, known)))

    def read_names(self) -> set[str]:
        changes = (change for changes in self._conditions.values() for change in changes)
        return set(symbols(*(expression_in(change.row, change.column) for change in changes)))

    def of_measurement(self, row: Row, names: Names) -> Experiment:
        if self._version == 1:
            periods = {0.0: [name := self._condition_in(row, "simulationConditionId")]}
            if row.has("preequilibrationConditionId"):
                periods[-math.inf] = [self._condition_in(row, "preequilibrationConditionId")]
                name += f" after {periods[-math.inf][0]}"
        else:
            if (name := row["experimentId"] if row.has("experimentId") else "") and name not in self._periods:
                raise row.error(str(unknown_name("experimentId", name, self._periods)))
            periods = self._periods.get(name, {})
        if (key := (name, names.model)) not in self._made:
            self._made[key] = self._experiment(name, periods, names)
        return self._made[key]

    def _experiment(self, name: str, conditions: Mapping[float, Sequence[str]], names: Names) -> Experiment:
        periods: list[Period] = []
        for time in sorted(conditions):
            earlier = {target: symbol(target) for period in periods for target, _ in period.changes}
            own = {target: value for target, value in earlier.items() if not names.in_model(target)}
            periods.append(Period(time, tuple(self._changes(conditions[time], names, own).items())))
        if not periods or periods[-1].time == -math.inf:
            periods.append(Period(0.0, ()))
        if self._version == 1 and len(periods) == 2:
            periods[1] = _after_pre_equilibration(*periods, names=names)
        return Experiment(name, names.model, tuple(periods))

    def _changes(self, conditions: Sequence[str], names: Names, own: Mapping[str, Formula]) -> dict[str, Formula]:
        changes: dict[str, Formula] = {}
        for change in (change for condition in conditions for change in self._conditions[condition]):
            names.check_settable(change.target, change.row)
            if (target := names.entity(change.target)) in changes:
                raise change.row.error(f"{change.target} is set twice at one time, by {abridge(conditions)}. Keep one.")
            changes[target] = names.formula(change.row, change.column, own)
        return changes


def _after_pre_equilibration(first: Period, second: Period, *, names: Names) -> Period:
    """In version 1, an empty cell keeps the state that was reached, but gives a constant the model's own value."""
    network, before, changes = names.model.network, dict(first.changes), dict(second.changes)
    given = {names.entity(name): symbol(name) for name in names.parameters}
    given |= {name: value for name, value in changes.items() if name not in network.volumes}
    for name in (name for name in changes if name in network.volumes):
        given[name] = changes[name] * names.model.start_formula(network.volumes[name], given)
    emptied = (before.keys() - changes) & network.constants.keys()
    changes |= {name: names.model.start_formula(name, given) for name in emptied}
    differing = [name for name, value in changes.items() if before.get(name) is not value]
    if kept := abridge(sorted(names.model.following(differing) & network.constants.keys())):
        notice(
            f"Initial assignments are made only before pre-equilibration, so {kept} does not follow the simulation "
            "condition. If it should, write an assignment rule."
        )
    return Period(second.time, tuple(sorted(changes.items(), key=lambda change: change[0])))
