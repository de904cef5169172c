"""A model as SED-ML's changes and simulations have left it. Every change takes the one path `ModelState.changed`."""

import contextlib
import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sbmlgen.archives import kisao
from sbmlgen.archives.model_changes import ChangedModel, term_of
from sbmlgen.archives.sedml_elements import NUMBER
from sbmlgen.archives.sedml_records import Change, Variable
from sbmlgen.archives.variables import formula_of, particles_per_unit
from sbmlgen.base.errors import InputError, Refusal
from sbmlgen.base.feedback import notice
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.formula.tree import symbols
from sbmlgen.sbml.continuation import Triggered
from sbmlgen.sbml.document import Document

_MEASURES = (kisao.AMOUNT, kisao.CONCENTRATION, kisao.PARTICLE_NUMBER)


@dataclass(frozen=True)
class _Setting:
    target: str
    value: float
    by_concentration: bool


@dataclass(frozen=True, eq=False)
class ModelState:
    """Before any simulation, a value that is set acts like an edit of the file. After one, it changes only itself."""

    model: ChangedModel
    settings: Mapping[str, _Setting] = field(default_factory=dict)  # before any simulation; quicker than an edit
    reached: Mapping[str, float] | None = None  # all values, after a simulation
    time: float = 0.0
    triggers: tuple[Triggered, ...] | None = None  # at the end of a time course; None before any

    @cached_property
    def starts(self) -> Mapping[str, float]:
        """The amounts and values that differ from the XML's. A concentration is meant in the final volume."""
        base = self.model.document
        starts = {**(self.reached or {}), **{name: setting.value for name, setting in self.settings.items()}}
        diluted = {name: setting.value for name, setting in self.settings.items() if setting.by_concentration}
        for _ in range(20 if diluted else 0):  # a size may itself follow from the amounts
            values = base.with_starts(starts).network.start_values
            amounts = {name: value * self._size_around(name, values) for name, value in diluted.items()}
            if all(abs(starts[name] - amount) <= 1e-14 * abs(amount) for name, amount in amounts.items()):
                return starts
            starts |= amounts
        if diluted:
            raise Refusal(f"The volume around {min(diluted)} depends on its amount, so set that amount instead.")
        return starts

    @cached_property
    def document(self) -> Document:
        return self.model.document.with_starts(self.starts) if self.starts else self.model.document

    def _size_around(self, species: str, values: Mapping[str, float]) -> float:
        base = self.model.document
        return float(evaluate(base.quantities[base.network.compartments[species]].formula, values, self.time))

    def value_of(self, variable: Variable, *, counted: bool) -> float:
        if variable.reduction:
            raise InputError(f"The variable {variable.id!r} of a change is one number, so remove its dimensionTerm.")
        formula, document = formula_of(variable, self.model, counted=counted), self.document
        if drawn := {*document.network.drawn, *document.following(document.network.drawn)} & set(symbols(formula)):
            raise Refusal(
                f"The variable {variable.id!r} reads {min(drawn)} before a simulation has drawn its random start. "
                "Make that draw in the SED-ML instead."
            )
        return float(evaluate(formula, document.network.start_values, self.time))

    def changed(self, change: Change, value: float | None, *, counted: bool = False) -> "ModelState":
        """`value` is the result of the change's calculation, if it has one."""
        if not change.target and term_of(change.symbol) == kisao.TIME and value is not None:
            return dataclasses.replace(self, time=value)
        if change.symbol and (not change.target or term_of(change.symbol) not in _MEASURES):
            raise Refusal(
                f"A {change.kind} has the symbol {change.symbol}, which cannot be set. Give it a target, and as its "
                "symbol at most an amount, a concentration or a particle number."
            )
        if change.kind == "changeAttribute" and not self.model.find(change.target)[1]:  # its value is meant
            if not NUMBER.fullmatch(change.text):
                raise InputError(f"The newValue {change.text!r} of {change.target!r} is no number. Correct it.")
            value = float(change.text)
        if value is not None and self.model.quantities(change.target, (change.symbol,)):
            return self._with_value(change, value, counted)
        model = self.model
        for setting in dict.fromkeys(self.settings.values()):  # an edit must find them, and may undo them
            model = model.with_value(setting.target, setting.value, by_concentration=setting.by_concentration)
        text = change.text if value is None else repr(value).removesuffix(".0")
        edited = dataclasses.replace(self, model=model.edit(change, text), settings={})
        if not model.has_submodels:
            return edited
        # An initial assignment can come from a submodel, where no edit of the outer element removes it.
        known = model.document.network.start_values if self.settings else {}
        lost = {n: s for n, s in self.settings.items() if not math.isclose(known[n], self.starts[n], rel_tol=1e-12)}
        if change.kind == "changeAttribute" and NUMBER.fullmatch(text):
            edited._notice_if_overruled(change.target, float(text))
        return dataclasses.replace(edited, settings=lost)

    def _notice_if_overruled(self, target: str, value: float) -> None:
        with contextlib.suppress(InputError):  # a later change may complete the model
            for quantity in self.model.quantities(target):
                found = float(evaluate(quantity.formula, self.document.network.start_values, self.time))
                if not math.isclose(found, value, rel_tol=1e-9):
                    notice(f"Changing {quantity.element} to {value:g} has no effect: the model gives it {found:g}.")

    def _with_value(self, change: Change, value: float, counted: bool) -> "ModelState":
        settings, reached = dict(self.settings), dict(self.reached or {})
        for quantity in self.model.quantities(change.target, (change.symbol,)):
            name, by_concentration, amount = quantity.element, quantity.kind == "concentration", value
            if name not in self.model.document.network.start_values:
                raise InputError(f"{name!r} is computed by the model, so a {change.kind} cannot set it. Remove that.")
            if term_of(change.symbol) == kisao.PARTICLE_NUMBER and quantity.kind == "amount":
                amount /= particles_per_unit(self.model, name, counted=counted)
            if self.reached is None:
                settings.pop(name, None)  # to keep them in the order in which they were made
                settings[name] = _Setting(change.target, amount, by_concentration)
            else:
                reached[name] = amount * (self._size_around(name, self.reached) if by_concentration else 1)
        return dataclasses.replace(self, settings=settings, reached=None if self.reached is None else reached)
