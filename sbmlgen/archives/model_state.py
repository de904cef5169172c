"""A model in the middle of a repeated task: the values that were set, or that a simulation left behind."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sbmlgen.archives import kisao
from sbmlgen.archives.model_changes import ChangedModel, Models, calculate, term_of, value_in
from sbmlgen.archives.sedml_records import Calculation, Change, RepeatedTask
from sbmlgen.base.errors import InputError, Refusal, unknown_name
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.sbml.document import Document


@dataclass(frozen=True, eq=False)
class ModelState:
    model: ChangedModel
    values: Mapping[str, float] = field(default_factory=dict)
    time: float = 0.0
    triggers: tuple[bool, ...] | None = None  # which triggers held at the end of a simulation; None before any

    @cached_property
    def document(self) -> Document:
        return self.model.document.with_starts(self.values) if self.values else self.model.document

    def set(self, change: Change, value: float) -> "ModelState":
        """Before any simulation, initial assignments follow the new value. After one, nothing else changes."""
        if not change.target and term_of(change.symbol) == kisao.TIME:
            return dataclasses.replace(self, time=value)
        if (quantity := self.model.quantity(change.target, (change.symbol,))) is None:
            return dataclasses.replace(self, model=self.model.edit(change, value))
        network = self.document.network
        if quantity.element not in network.start_values:
            raise InputError(
                f"{quantity.element!r} is computed by the model, so a setValue cannot set it. Remove that."
            )
        if quantity.kind == "concentration":
            size = self.document.quantities[network.compartments[quantity.element]]
            value *= float(evaluate(size.formula, network.start_values, self.time))
        elif term_of(change.symbol) == kisao.PARTICLE_NUMBER:
            value /= self.document.particles_per_unit(quantity.element) or 1
        return dataclasses.replace(self, values={**self.values, quantity.element: value})


class ModelStates:
    """The state of each model. One that has none yet is as its definition says."""

    def __init__(self, models: Models, random: np.random.Generator | None = None) -> None:
        self._models, self._random = models, random
        self._states: dict[str, ModelState] = {}

    def __getitem__(self, name: str) -> ModelState:
        return self._states.get(name) or ModelState(self._models[name])

    def __setitem__(self, name: str, state: ModelState) -> None:
        self._states[name] = state

    def copy(self) -> "ModelStates":
        other = ModelStates(self._models, self._random)
        other._states = dict(self._states)
        return other

    def restore(self, earlier: "ModelStates") -> None:
        self._states = dict(earlier._states)

    def range_values(
        self, task: RepeatedTask, index: int, outer: Mapping[str, float], default: str
    ) -> dict[str, float]:
        """The value of each range in one repeat. `default` is the model of a variable that names none."""
        known = {**outer, **{span.id: span.value(index) for span in task.ranges if not span.calculation}}
        waiting = [span for span in task.ranges if span.calculation]
        while waiting:
            span = next((s for s in waiting if s.over not in {other.id for other in waiting}), waiting[0])
            assert span.calculation
            known[span.id] = self._calculate(span.calculation, known, default)
            waiting.remove(span)
        return known

    def apply(self, changes: tuple[Change, ...], ranges: Mapping[str, float], default: str) -> None:
        for change in changes:
            assert change.calculation
            name = change.model or default
            self[name] = self[name].set(change, self._calculate(change.calculation, ranges, name))

    def _calculate(self, calculation: Calculation, ranges: Mapping[str, float], default: str) -> float:
        values = dict(ranges)
        for variable in calculation.variables:
            if variable.target.startswith("#"):
                if variable.target[1:] not in ranges:
                    raise unknown_name("range", variable.target[1:], ranges)
                values[variable.id] = ranges[variable.target[1:]]
            else:
                state = self[variable.model or default]
                values[variable.id] = value_in(state.model, state.document, variable, state.time)
        if not np.isfinite(value := float(calculate(calculation, values, self._random))):
            raise Refusal(f"A range or a change of a repeated task comes to {value}. Correct its formula.")
        return value
