"""An SBML text with any changed start values, and its readings, each made once."""

import dataclasses
import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.formula.analysis import is_condition
from sbmlgen.formula.rounding import forgiving
from sbmlgen.formula.tree import Formula, substitute, symbol, symbols, walk
from sbmlgen.network.counting import counted
from sbmlgen.network.flat_model import Network
from sbmlgen.network.outputs import Output
from sbmlgen.sbml import source
from sbmlgen.sbml.editing import set_start_value
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import MathReader
from sbmlgen.sbml.reader import Blueprint
from sbmlgen.sbml.units import time_unit


class Document:
    def __init__(self, sbml: str, origin: str) -> None:
        self.origin = origin
        self.overrides: Mapping[str, float] = {}
        self.sha256 = hashlib.sha256(sbml.encode()).hexdigest()  # of the text, before any overrides
        self._text = sbml
        parsed = source.parse(sbml, origin)
        self.time_unit = time_unit(parsed.getModel())
        self.annotation: str = parsed.getModel().getAnnotationString()
        try:
            self._blueprint = Blueprint(parsed, sbml, origin)
        except InputError as error:
            if packages := source.required_packages(sbml):  # the likely cause
                raise InputError(
                    f"{origin} requires the package {packages[0]}, which no backend runs. Without it: {error}"
                ) from None
            raise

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
        copy = object.__new__(Document)
        kept = ("origin", "sha256", "_text", "time_unit", "annotation", "_blueprint")
        copy.__dict__.update({name: self.__dict__[name] for name in kept}, overrides=overrides)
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

    def outputs_in(self, network: Network, selection: Sequence[Output]) -> tuple[Output, ...]:
        """The selected outputs, or else the default ones, as `network` computes them."""
        if not selection:
            species = set(network.species)
            return tuple(
                Output(name, formula, "amount" if name in species else "parameter", "", name)
                for name, formula in network.outputs.items()
            )
        if network is self.network:
            return tuple(selection)
        return tuple(dataclasses.replace(o, formula=forgiving(o.formula, network.is_exact)) for o in selection)

    def condition(self, text: str) -> Formula:
        """A condition such as "A == 0 || B == 0". Species stand for their amounts, as in the results."""
        if not isinstance(text, str):
            raise InputError('Give the condition as text, such as "A == 0 || B >= 100".')
        lib = libsbml()
        names = lib.Model(3, 2)  # so that a species called `pi` or `time` is not read as the built-in
        for name in self._blueprint.meanings:
            names.createParameter().setId(name)
        node = lib.parseL3FormulaWithModel(text, names) if len(text) <= 5_000 else None
        formula = MathReader().read(node, f"The condition {text!r}") if node else None
        if formula is None or not is_condition(formula) or any(node.op == "call" for node in walk([formula])):
            raise InputError(f'Cannot read {text[:80]!r} as a condition. Write it like "A == 0 || B >= 100".')
        meanings = {**self._blueprint.meanings, **self.network.outputs}
        for name in symbols(formula):
            if name not in meanings:
                raise unknown_name("name in the condition:", name, meanings)
        resolved = substitute(formula, {symbol(name): meanings[name] for name in symbols(formula)})
        return forgiving(resolved, self.network.is_exact)
