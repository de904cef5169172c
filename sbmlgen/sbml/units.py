"""The units that a model declares, as far as they matter for counting and for labels."""

from typing import Any

from sbmlgen.sbml.library import libsbml

EXTENT = "the reaction extent"
_TIME_NAMES = {1.0: "s", 60.0: "min", 3600.0: "h", 86400.0: "d"}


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


def time_unit(model: Any) -> str:
    """A short label such as "min", or "" if the file does not say."""
    unit = model.getTimeUnits() if model.getLevel() > 2 else "time"
    definition = model.getUnitDefinition(unit)
    if definition is None or definition.getNumUnits() != 1 or not definition.getUnit(0).isSecond():
        return "s" if unit == "second" else ""
    return _TIME_NAMES.get(_factor(definition.getUnit(0)), "")


def _factor(unit: Any) -> float:
    return float(unit.getMultiplier() * 10.0 ** unit.getScale())


def _spell(model: Any, unit: str) -> str:
    definition = model.getUnitDefinition(unit)
    if definition is None:
        return "mole" if unit == "substance" else unit
    parts = []
    for part in definition.getListOfUnits():
        factor, exponent = _factor(part), part.getExponentAsDouble()
        kind = libsbml().UnitKind_toString(part.getKind())
        parts.append(f"{factor:g} " * (factor != 1) + kind + f"^{exponent:g}" * (exponent != 1))
    return " ".join(parts)
