"""An SBML text with any changed start values, and its readings, each made once."""

import dataclasses
import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.formula.rounding import forgiving
from sbmlgen.formula.tree import Formula
from sbmlgen.network.counting import counted
from sbmlgen.network.flat_model import Network
from sbmlgen.network.outputs import Output
from sbmlgen.sbml import source
from sbmlgen.sbml.editing import set_start_value
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.reader import Blueprint
from sbmlgen.sbml.repairs import repair
from sbmlgen.sbml.selection import read_condition
from sbmlgen.sbml.units import particles_per_unit, time_unit


class Document:
    def __init__(self, sbml: str, origin: str) -> None:
        self.origin = origin
        self.overrides: Mapping[str, float] = {}
        self.sha256 = hashlib.sha256(sbml.encode()).hexdigest()  # of the text, before any overrides
        self.as_given = sbml
        parsed, repairs = source.parse(sbml, origin)
        repairs += repair(parsed, origin)
        self._text = str(libsbml().writeSBMLToString(parsed)) if repairs else sbml
        self.time_unit = time_unit(parsed.getModel())
        self._particles = particles_per_unit(parsed.getModel())
        self.annotation: str = parsed.getModel().getAnnotationString()
        packages = [name for name in source.required_packages(self._text) if name not in source.READ_PACKAGES]
        try:
            self._blueprint = Blueprint(parsed.getModel(), packages, list(filter(None, repairs)))
        except InputError as error:
            if packages:  # the likely cause
                raise InputError(
                    f"{origin} requires the package {packages[0]}, which no backend runs. Without it: {error}"
                ) from None
            raise

    @property
    def quantities(self) -> Mapping[str, Output]:
        """Everything that can be selected, by the name that selects it."""
        return self._blueprint.quantities

    def particles_per_unit(self, species: str) -> float | None:
        """How many particles one unit of a species' amount holds, if the file says."""
        return self._particles.get(species)

    def with_values(self, changes: Mapping[str, object]) -> "Document":
        """A copy with other parameter values or start amounts. The file is not parsed again."""
        overrides = dict(self.overrides)
        for name, value in changes.items():
            if name in self._blueprint.rules:
                raise InputError(f"{name!r} is computed by an assignment rule. Set the values in that rule instead.")
            if name not in self._blueprint.starts:
                raise unknown_name("species or parameter", name, self._blueprint.starts)
            start = self._blueprint.starts[name]
            overrides[name] = values.real(name, value)
            # Most likely a rate, unless the file itself has it at or below zero.
            may_be_negative = name not in self._blueprint.species and start.op == "number" and start.value <= 0
            if overrides[name] < 0 and not may_be_negative:
                raise InputError(
                    f"{name} must be at least 0, not {overrides[name]:g}. If that sign is meant, edit the file."
                )
        return self.with_starts(overrides)

    def with_drawn_starts(self, random: np.random.Generator) -> "Document":
        """A copy in which each start value that is a random draw has been drawn."""
        starts = self._blueprint.start_values(self.overrides, random)
        return self.with_starts({name: starts[name] for name in self.network.drawn})

    def with_starts(self, starts: Mapping[str, float]) -> "Document":
        """Like `with_values`, for values that we computed rather than a user typed."""
        copy = object.__new__(Document)
        kept = ("origin", "sha256", "as_given", "_text", "time_unit", "annotation", "_blueprint", "_particles")
        copy.__dict__.update({name: self.__dict__[name] for name in kept}, overrides={**self.overrides, **starts})
        return copy

    @cached_property
    def network(self) -> Network:
        return self._blueprint.network(self.overrides)

    @cached_property
    def counted(self) -> Network:
        return counted(self.network)

    @cached_property
    def sbml(self) -> str:
        return str(libsbml().writeSBMLToString(self.editable())) if self.overrides else self._text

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
        return forgiving(read_condition(text, self.quantities), self.network.is_exact)
