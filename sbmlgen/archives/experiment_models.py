"""The models of a SED-ML document: as it defines them, and in the middle of a task."""

import copy
from collections.abc import Callable, Mapping

import numpy as np

from sbmlgen.archives.archive import Files, parsed_xml
from sbmlgen.archives.model_changes import ChangedModel
from sbmlgen.archives.model_state import ModelState
from sbmlgen.archives.sedml_math import calculate
from sbmlgen.archives.sedml_records import Calculation, Change, Experiment, RepeatedTask, Unsupported, Variable
from sbmlgen.base.errors import InputError, Refusal, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.formula.draws import have_draws
from sbmlgen.formula.evaluate import operation
from sbmlgen.formula.tree import Formula, symbols

_LONGEST_CHAIN = 100


class Draws:
    """The random numbers of SED-ML's own formulas."""

    def __init__(self, seed: int) -> None:
        self._random, self.made, self._shape = np.random.default_rng(seed), 0, tuple[int, ...]()

    def uniform(self, low: float, high: float, /) -> np.ndarray:
        self.made += 1
        return self._random.uniform(low, high, self._shape)

    def operate(self, node: Formula, args: list[np.ndarray]) -> np.ndarray:
        """Any operation but an aggregate. A draw is made once for each element of its operands."""
        self._shape = np.broadcast_shapes(*map(np.shape, args)) if node.op == "draw" else ()
        with np.errstate(all="ignore"):
            return np.asarray(operation(node, self)(*(np.asarray(arg, float) for arg in args)), float)


def _number(
    calculation: Calculation, ranges: Mapping[str, float], read: Callable[[Variable], float], draws: Draws
) -> float:
    values = dict(ranges)
    for variable in calculation.variables:
        if variable.target.startswith("#") and variable.target[1:] not in ranges:
            raise unknown_name("range (data files are not supported)", variable.target[1:], ranges)
        values[variable.id] = ranges[variable.target[1:]] if variable.target.startswith("#") else read(variable)
    value = calculate(calculation, values, lambda n, args: args[0] if n.op == "aggregate" else draws.operate(n, args))
    if not np.isfinite(value):
        raise Refusal(f"The formula of a range or a change comes to {value}. Correct it.")
    return float(value)


class Models:
    """Each model as the experiment defines it, made when it is first needed."""

    def __init__(self, experiment: Experiment, files: Files) -> None:
        self._experiment, self._files = experiment, files
        self._read: dict[str, ChangedModel] = {}
        self._made: dict[str, ModelState] = {}
        self._open: list[str] = []
        self.draws = Draws(0)
        changes = (change for model in experiment.models.values() for change in getattr(model, "changes", ()))
        self.random = any(have_draws(change.calculation.formula for change in changes if change.calculation))

    def drawing_from(self, draws: Draws) -> "Models":
        """Models that involve no draw are shared."""
        other = copy.copy(self)
        other.draws, other._made = draws, {} if self.random else self._made
        return other

    def __getitem__(self, name: str) -> ModelState:
        if name not in self._experiment.models:
            raise unknown_name("model", name, self._experiment.models)
        if name in self._open or len(self._open) > _LONGEST_CHAIN:
            raise InputError(
                f"The model {name!r} is derived from itself, or through over {_LONGEST_CHAIN} others. Break the chain."
            )
        if name not in self._made:
            self._open.append(name)
            try:
                self._made[name] = self._make(name)
            finally:
                self._open.pop()
        return self._made[name]

    def _make(self, name: str) -> ModelState:
        experiment, source = self._experiment, self._experiment.models[name]
        if isinstance(source, Unsupported):
            raise Refusal(source.reason)
        if source.language and "sbml" not in source.language.lower():
            raise Refusal(
                f"The model {name!r} is in {source.language}, and only SBML is supported. Convert it to SBML."
            )
        if (base := source.source.removeprefix("#")) in experiment.models and base != name:
            state = self[base]
        else:
            if (location := self._files.locate(source.source, experiment.location)) not in self._read:
                root = parsed_xml(self._files.text(location), self._files.describe(location))
                self._read[location] = ChangedModel(self._files, location, experiment.namespaces, root)
            state = ModelState(self._read[location])

        def read(variable: Variable) -> float:
            return (state if variable.model in ("", name) else self[variable.model]).value_of(variable, counted=False)

        for change in source.changes:
            if change.calculation and any(have_draws([change.calculation.formula])):
                notice(f"The draw in a change of the model {name!r} is made once. A setValue draws for each repeat.")
            state = state.changed(
                change, _number(change.calculation, {}, read, self.draws) if change.calculation else None
            )
        return state


class ModelStates:
    """The state of each model within one task. `default` is the model of a change or a variable that names none."""

    def __init__(self, models: Models, default: str | None, counted: frozenset[str] = frozenset()) -> None:
        self._models, self._default, self.counted = models, default, counted
        self._states: dict[str, ModelState] = {}

    def __getitem__(self, name: str) -> ModelState:
        return self._states.get(name) or self._models[name]

    def __setitem__(self, name: str, state: ModelState) -> None:
        self._states[name] = state

    @property
    def simulated(self) -> bool:
        return any(state.reached is not None for state in self._states.values())

    def copy(self) -> "ModelStates":
        other = copy.copy(self)
        other.restore(self)
        return other

    def restore(self, earlier: "ModelStates") -> None:
        self._states = dict(earlier._states)

    def range_values(self, task: RepeatedTask, index: int, outer: Mapping[str, float]) -> dict[str, float]:
        """The value of each range in one repeat."""
        known = {**outer, **{span.id: span.value(index) for span in task.ranges if not span.calculation}}
        waiting = {span.id: span.calculation for span in task.ranges if span.calculation}
        while waiting:
            ready = (name for name, calculation in waiting.items() if not _ranges_read(calculation) & waiting.keys())
            if (name := next(ready, None)) is None:
                raise InputError(f"The range {min(waiting)!r} is computed from itself. Break the loop.")
            known[name] = self._calculate(waiting.pop(name), known, "")
        return known

    def apply(self, changes: tuple[Change, ...], ranges: Mapping[str, float]) -> None:
        for change in changes:
            assert change.calculation
            if change.range and change.range not in ranges:
                raise unknown_name("range", change.range, ranges)
            name = self._named(change.model)
            value = self._calculate(change.calculation, ranges, name)
            self[name] = self[name].changed(change, value, counted=name in self.counted)

    def value_of(self, variable: Variable, model: str = "") -> float:
        name = self._named(variable.model or model)
        return self[name].value_of(variable, counted=name in self.counted)

    def _named(self, model: str) -> str:
        if not (name := model or self._default):
            raise InputError(
                "In a task with several models, each setValue and variable needs a modelReference. Add it."
            )
        return name

    def _calculate(self, calculation: Calculation, ranges: Mapping[str, float], model: str) -> float:
        return _number(calculation, ranges, lambda variable: self.value_of(variable, model), self._models.draws)


def _ranges_read(calculation: Calculation) -> set[str]:
    own = {*calculation.parameters, *(variable.id for variable in calculation.variables)}
    by_target = {variable.target[1:] for variable in calculation.variables if variable.target.startswith("#")}
    return set(symbols(calculation.formula)) - own | by_target
