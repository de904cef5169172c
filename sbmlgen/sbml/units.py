"""The units that a model declares, as far as they matter for counting and for labels."""

import functools
import re
from typing import Any

from sbmlgen.base.unit_grammar import AVOGADRO
from sbmlgen.sbml import mathml
from sbmlgen.sbml.annotation import NAMESPACE
from sbmlgen.sbml.library import libsbml

EXTENT = "the reaction extent"
RATE = "a reaction's rate"
CELLS_PER_OD_ID = "cells_per_od"
COUNTED_MASS = "counted_attogram"  # the unit of a weighed chemical, which a stochastic run takes for one particle
SIMPLE_CHEMICAL = 247  # the SBO term by which a species that is counted in items may pass 2^53
COUNTED_UNITS = ("item", "ag")
_TIME_NAMES = {1.0: "s", 60.0: "min", 3600.0: "h", 86400.0: "d"}
_SYMBOLS = {
    "mole": "mol",
    "litre": "L",
    "second": "s",
    "metre": "m",
    "gram": "g",
    "kilogram": "kg",
    "dimensionless": "",
}
_PARTICLES = {"mole": AVOGADRO, "avogadro": mathml.AVOGADRO, "item": 1.0}
_PREFIXES = {1e3: "k", 1e-2: "c", 1e-3: "m", 1e-6: "µ", 1e-9: "n", 1e-12: "p", 1e-15: "f", 1e-18: "a"}


def amount_units(model: Any) -> dict[str, str]:
    """The unit of each species, and of the reaction extent, that is not a plain count."""
    default = model.getSubstanceUnits() if model.getLevel() > 2 else "substance"
    declared = {species.getId(): species.getSubstanceUnits() or default for species in model.getListOfSpecies()}
    declared[EXTENT] = model.getExtentUnits() if model.getLevel() > 2 else default
    spelt = {unit: _spell(model, unit) for unit in set(declared.values())}
    return {name: spelt[unit] for name, unit in declared.items() if spelt[unit] not in ("", "item", "dimensionless")}


def declares_items(model: Any) -> bool:
    default = model.getSubstanceUnits() if model.getLevel() > 2 else "substance"
    return all(
        _spell(model, species.getSubstanceUnits() or default) in ("item", "dimensionless")
        for species in model.getListOfSpecies()
    )


def particles_per_unit(model: Any) -> dict[str, float]:
    """For each species whose unit is a multiple of moles or of items."""

    @functools.cache
    def particles(unit: str) -> float | None:
        definition = model.getUnitDefinition(unit)
        if definition is None:
            return _PARTICLES.get("mole" if unit == "substance" else unit)
        part = definition.getUnit(0) if definition.getNumUnits() == 1 else None
        if part is None or part.getExponentAsDouble() != 1:
            return None
        return _factor(part) * _PARTICLES.get(libsbml().UnitKind_toString(part.getKind()), 0) or None

    default = model.getSubstanceUnits() if model.getLevel() > 2 else "substance"
    found = {s.getId(): particles(s.getSubstanceUnits() or default) for s in model.getListOfSpecies()}
    return {name: count for name, count in found.items() if count}


def seconds_per_time_unit(model: Any) -> float | None:
    """None if the file does not say. Our own files call a time that has no unit seconds, as SBML needs one."""
    unit = model.getTimeUnits() if model.getLevel() > 2 else "time"
    definition = model.getUnitDefinition(unit)
    if definition is None or definition.getNumUnits() != 1 or not definition.getUnit(0).isSecond():
        by_default = definition is None and model.getLevel() < 3  # before Level 3, time is in seconds unless redefined
        seconds = 1.0 if unit == "second" or by_default else None
    else:
        seconds = _factor(definition.getUnit(0))
    return None if seconds == 1 and NAMESPACE in model.getAnnotationString() else seconds


def time_label(seconds: float | None) -> str:
    """A short label such as "min"."""
    return "" if seconds is None else _TIME_NAMES.get(seconds, f"{seconds:g} s")


def unit_labels(model: Any) -> dict[str, str]:
    """A label such as "mmol" or "1/min" for each id and for `RATE`. It is "" where the file gives no unit."""
    label = functools.cache(functools.partial(_label, model))
    unitless_time = NAMESPACE in model.getAnnotationString() and seconds_per_time_unit(model) is None

    def default(kind: str) -> str:
        if model.getLevel() > 2:
            return label(getattr(model, f"get{kind.capitalize()}Units")())
        return label("substance" if kind == "extent" else kind)

    labels = {s.getId(): label(s.getSubstanceUnits()) or default("substance") for s in model.getListOfSpecies()}
    for place in model.getListOfCompartments():
        kind = {1: "length", 2: "area", 3: "volume"}.get(place.getSpatialDimensionsAsDouble())
        implied = "L" if kind == "volume" and model.getLevel() < 3 else ""
        labels[place.getId()] = label(place.getUnits()) or (default(kind) or implied if kind else "")
    labels |= {parameter.getId(): label(parameter.getUnits()) for parameter in model.getListOfParameters()}
    for reaction in (model.getReaction(i) for i in range(model.getNumReactions())):
        law = reaction.getKineticLaw()
        for parameter in (law.getParameter(i) for i in range(law.getNumParameters())):
            labels[f"{reaction.getId()}.{parameter.getId()}"] = label(parameter.getUnits())
    if unitless_time:
        return {name: re.sub(r"\bs\b", "time", unit) for name, unit in labels.items()} | {RATE: ""}
    return labels | {RATE: default("extent") and default("time") and f"{default('extent')}/{default('time')}"}


def _label(model: Any, unit: str) -> str:
    definition, lib = model.getUnitDefinition(unit), libsbml()
    if definition is None:
        return _SYMBOLS.get(unit, unit) if lib.UnitKind_forName(unit) != lib.UNIT_KIND_INVALID else ""
    sides: tuple[list[str], list[str]] = [], []
    for part in definition.getListOfUnits():
        kind, factor, power = (
            lib.UnitKind_toString(part.getKind()),
            float(f"{_factor(part):.12g}"),
            part.getExponentAsDouble(),
        )
        name = _SYMBOLS.get(kind, kind)
        if kind == "second" and factor in _TIME_NAMES:
            name = _TIME_NAMES[factor]
        elif factor != 1:
            name = (
                _PREFIXES[factor] + name
                if factor in _PREFIXES and name not in (kind, "")
                else f"({factor:g} {name or kind})"
            )
        sides[power < 0].extend([name + f"^{abs(power):g}" * (abs(power) != 1)] if name else [])
    above, below = map("·".join, sides)
    return f"{above or 1}/{f'({below})' if len(sides[1]) > 1 else below}" if below else above


def _factor(unit: Any) -> float:
    return float(unit.getMultiplier() * 10.0 ** unit.getScale())


def _spell(model: Any, unit: str) -> str:
    definition = model.getUnitDefinition(unit)
    if unit == COUNTED_MASS:
        return "item"
    if definition is None:
        return "mole" if unit == "substance" else unit
    parts = []
    for part in definition.getListOfUnits():
        factor, exponent = _factor(part), part.getExponentAsDouble()
        kind = libsbml().UnitKind_toString(part.getKind())
        parts.append(f"{factor:g} " * (factor != 1) + kind + f"^{exponent:g}" * (exponent != 1))
    return " ".join(parts)
