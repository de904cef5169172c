"""An SBML text with any changed start values, and its readings, each made once."""

import dataclasses
import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.quantities import has_unit, in_time_unit
from sbmlgen.formula.evaluate import Randomness
from sbmlgen.formula.rounding import forgiving
from sbmlgen.formula.tree import Formula, number
from sbmlgen.network.counting import counted
from sbmlgen.network.flat_model import Network
from sbmlgen.network.outputs import Output
from sbmlgen.sbml import source
from sbmlgen.sbml.culture_shares import CHANCE_AT_DIVISION, DILUTION, check_shares
from sbmlgen.sbml.editing import set_start_value
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.reader import read_blueprint
from sbmlgen.sbml.repairs import repair
from sbmlgen.sbml.typed_values import FileUnits
from sbmlgen.sbml.units import CELLS_PER_OD_ID, COUNTED_UNITS, particles_per_unit, seconds_per_time_unit, time_label


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _display_names(model: Any) -> dict[str, str]:
    """Those that are not the id. Like COPASI, add its compartment to a name that several species have."""

    def name_of(element: Any) -> str:
        return str(element.getName() or element.getId())

    species = [model.getSpecies(i) for i in range(model.getNumSpecies())]
    others = *model.getListOfParameters(), *model.getListOfCompartments(), *model.getListOfReactions()
    names, counts = {each.getId(): name_of(each) for each in (*species, *others)}, Counter(map(name_of, species))
    for each in (each for each in species if counts[name_of(each)] > 1):
        names[each.getId()] += f"{{{names.get(each.getCompartment(), '')}}}"
    return {key: name for key, name in names.items() if key != name}


class _Reading:
    """What is read once from a text, and shared by its copies with other values."""

    def __init__(self, sbml: str, origin: str) -> None:
        self.origin, self.as_given = origin, sbml
        self.sha256 = _hash(sbml)
        parsed, repairs = source.parse(sbml, origin)
        repairs += repair(parsed, origin)
        self.text = str(libsbml().writeSBMLToString(parsed)) if repairs else sbml
        self.seconds = seconds_per_time_unit(parsed.getModel())
        self.particles = particles_per_unit(parsed.getModel())
        self.names = _display_names(parsed.getModel())
        self.annotation: str = parsed.getModel().getAnnotationString()
        packages = [name for name in source.required_packages(self.text) if name not in source.READ_PACKAGES]
        try:
            self.blueprint = read_blueprint(parsed.getModel(), packages, list(filter(None, repairs)))
        except InputError as error:
            if packages:  # the likely cause
                raise InputError(
                    f"{origin} requires the package {packages[0]}, which no backend runs. Without it: {error}"
                ) from None
            raise


_State = tuple[_Reading, str | None, Mapping[str, float], Mapping[str, float]]


class Document:
    """`overrides` are the values set on top of its text, and `changed` all those that differ from what was read."""

    def __init__(self, sbml: str, origin: str) -> None:
        self.__setstate__((_Reading(sbml, origin), None, {}, {}))

    def __getstate__(self) -> _State:
        """Without the cached properties, which another thread may be adding to."""
        return self._reading, self._own_text, self.overrides, self.changed

    def __setstate__(self, state: _State) -> None:
        self._reading, self._own_text, self.overrides, self.changed = state
        reading = state[0]
        self._blueprint, self.origin, self.annotation = reading.blueprint, reading.origin, reading.annotation
        self.as_given = self._own_text or reading.as_given
        self.structure = reading.sha256, reading.origin  # the same for all copies with other values
        self.names = reading.names
        self.seconds = reading.seconds  # how long its unit of time lasts
        self.time_unit = time_label(self.seconds)

    def _copy(self, text: str | None, overrides: Mapping[str, float], changed: Mapping[str, float]) -> "Document":
        copy = object.__new__(Document)
        copy.__setstate__((self._reading, text, overrides, changed))
        return copy

    def as_read(self) -> "Document":
        """Without any changed value."""
        return self._copy(None, {}, {})

    def rewritten_as(self, text: str, starts: Mapping[str, float]) -> "Document":
        """The document of a `text` that differs from this one's only in `starts`, and so needs no reading."""
        return self._copy(text, {}, starts)

    @cached_property
    def sha256(self) -> str:
        """Of the text, before any overrides."""
        return _hash(self._own_text) if self._own_text else self._reading.sha256

    def following(self, names: Iterable[str]) -> set[str]:
        """The start values that are computed from any of `names`, directly or not."""
        return self._blueprint.following(names)

    @property
    def computed(self) -> set[str]:
        """The start values that follow from others."""
        return self._blueprint.computed(self.changed)

    def start_formula(self, name: str, given: Mapping[str, Formula]) -> Formula:
        """How a start value follows from the `given` ones, with all others as numbers."""
        return self._blueprint.start_formula(name, {key: number(x) for key, x in self.changed.items()} | dict(given))

    @property
    def lacking(self) -> list[str]:
        """What has no value, and must be given one before a run."""
        return [name for name in self._blueprint.lacking if name not in self.changed]

    @property
    def fitted(self) -> list[str]:
        """The uncertain values that come from the draws of a fit."""
        return [name for key, name in self.network.uncertain.items() if self._blueprint.inputs[key].factors]

    def is_read(self, name: str) -> bool:
        """Whether any of the model's formulas uses `name`."""
        return name in self._blueprint.used

    @property
    def quantities(self) -> Mapping[str, Output]:
        """Everything that can be selected, by the name that selects it."""
        return self._blueprint.quantities

    def particles_per_unit(self, species: str) -> float | None:
        """How many particles one unit of a species' amount holds, if the file says."""
        return self._reading.particles.get(species)

    def with_values(self, changes: Mapping[str, object]) -> "Document":
        """A copy with other parameter values or start amounts. The file is not parsed again."""
        sizes = {CELLS_PER_OD_ID, *self._blueprint.structure.compartments.values()}
        converted = {name: value for name, value in changes.items() if has_unit(value) and name not in sizes}
        if 0 < len(converted) < len(changes):  # a density is meant in the new volume
            others = {name: value for name, value in changes.items() if name not in converted}
            return self.with_values(others).with_values(converted)
        overrides = dict(self.overrides)
        for name, value in changes.items():
            if name in self._blueprint.structure.rules:
                raise InputError(f"{name!r} is computed by an assignment rule. Set the values in that rule instead.")
            if name not in self._blueprint.starts:
                raise unknown_name("species or parameter", name, self._blueprint.starts)
            start = self._blueprint.starts[name]
            overrides[name] = values.real(name, self._in_own_unit(name, value) if has_unit(value) else value)
            # Most likely a rate, unless the file itself has it at or below zero.
            may_be_negative = (
                name not in self._blueprint.structure.species and start.op == "number" and start.value <= 0
            )
            if overrides[name] < 0 and not may_be_negative:
                raise InputError(
                    f"{name} must be at least 0, not {overrides[name]:g}. If that sign is meant, edit the file."
                )
        changed = self.with_starts(overrides)
        if any(self.names.get(name, "").startswith((DILUTION, CHANCE_AT_DIVISION)) for name in changes):
            check_shares(self.names, changed.network.constants)
        return changed

    def _in_own_unit(self, name: str, value: object) -> float:
        number = self.units.value_of(name, value)
        is_a_count = self.quantities[name].unit in COUNTED_UNITS and name in self.network.species
        return values.rounded(number) if is_a_count else number

    @property
    def units(self) -> FileUnits:
        return FileUnits(self.origin, self.network, self.quantities, self.seconds)

    def time(self, name: str, value: Any) -> Any:
        """A time such as "8h" in the model's own unit. A bare number is in that unit already."""
        return in_time_unit(name, value, self.seconds)

    def drawn_starts(self, random: Randomness) -> dict[str, Any]:
        """The start value of each variable, with those that are random draws drawn."""
        starts = self._blueprint.start_values(self.changed, random)
        return {name: starts[name] for name in self.network.variables}

    def with_starts(self, starts: Mapping[str, float]) -> "Document":
        """Like `with_values`, for values that we computed rather than a user typed."""
        return self._copy(self._own_text, {**self.overrides, **starts}, {**self.changed, **starts})

    @cached_property
    def network(self) -> Network:
        return self._blueprint.network(self.changed)

    @cached_property
    def counted(self) -> Network:
        return counted(self.network)

    @cached_property
    def sbml(self) -> str:
        return str(libsbml().writeSBMLToString(self.editable())) if self.overrides else self._text

    @property
    def _text(self) -> str:
        return self._own_text or self._reading.text

    def editable(self) -> Any:
        """A fresh libSBML document, with the changed values in place."""
        document = libsbml().readSBMLFromString(self._text)
        for name, value in self.overrides.items():
            set_start_value(document.getModel(), name, value)
        return document

    def outputs(self, selection: Sequence[Output], *, counted: bool) -> tuple[Output, ...]:
        """The selected outputs, or else the default ones. If `counted`, they are as a stochastic run has them."""
        outputs = tuple(selection) or tuple(self.quantities[name] for name in self.network.outputs)
        if not counted:
            return outputs
        is_exact, in_moles = self.counted.is_exact, bool(self.network.units)  # moles are then read as counts
        return tuple(
            dataclasses.replace(
                output,
                formula=forgiving(output.formula, is_exact) if output.formula.args else output.formula,
                unit="" if in_moles and output.kind in ("amount", "concentration", "rate") else output.unit,
            )
            for output in outputs
        )

    def condition(self, text: str) -> Formula:
        """A condition such as "A == 0 || B == 0". Species stand for their amounts, as in the results."""
        return forgiving(self.units.condition(text), self.network.is_exact)
