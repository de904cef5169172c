"""Read a unit such as mL/(cell h). Pint knows the names, but its own parser would also do arithmetic."""

import functools
import re
from dataclasses import dataclass
from typing import Any

from sbmlgen.base.values import LOWERED, NUMBER

AVOGADRO = 6.02214076e23
NAME = r"(?i:OD\s?600|OD₆₀₀)|[A-Za-zµμ_]+"
_POWER = r"\s*(?:\^|\*\*)\s*(?:[-+−]?\d|\([-+−]?\d\))|[-−]\d|⁻?[¹²³⁴-⁹]|(?<=m)[23]"
_FACTOR = re.compile(rf"(?:(?P<name>{NAME})|\((?P<group>(?:[^()]|\([^()]*\))+)\))(?P<power>{_POWER})?")
_JOINT = re.compile(r"\s*(?P<over>/|\bper\s)\s*|\s*[*·⋅×]\s*|\.|\s+")
_COUNTED = {"cell", "item", "cfu", "molecule", "count", "particle", "dimensionless"}
_PREFIXES = {"", "kilo", "deci", "centi", "milli", "micro", "nano", "pico", "femto", "atto"}  # MM is no megamolar
_LONGEST = 80


@dataclass(frozen=True)
class Measured:
    """A number of mL^volume · s^time · OD^od · ag^mass. Cells and molecules are pure numbers."""

    number: float
    volume: float = 0
    time: float = 0
    od: float = 0
    mass: float = 0  # not part of `dimension`, as a weighed chemical is counted in attograms

    @property
    def dimension(self) -> tuple[float, float, float]:
        return self.volume, self.time, self.od

    def times(self, other: "Measured", power: int) -> "Measured":
        pairs = zip((*self.dimension, self.mass), (*other.dimension, other.mass), strict=True)
        powers = (round(a + power * b, 9) for a, b in pairs)
        return Measured(
            self.number * other.number**power, *(round(p) if abs(p - round(p)) < 1e-6 else p for p in powers)
        )


def read_unit(text: str, *, declared: bool = False, mass: bool = False) -> Measured | None:
    """None if it is no unit. Only one that a file has `declared` may hold a number, as (60 s) does."""
    return None if (unit := _read_unit(text, declared)) and unit.mass and not mass else unit


@functools.lru_cache(maxsize=256)
def _read_unit(text: str, declared: bool) -> Measured | None:
    text = text.strip().removesuffix(".")
    if declared and (scaled := re.fullmatch(rf"({NUMBER}) ({NAME})", text)):
        return (unit := _named(scaled[2])) and Measured(float(scaled[1])).times(unit, 1)
    text = re.sub(r"^1\s*(?=/)", "", text)
    product, at, divided = Measured(1), 0, False
    while at < len(text) <= _LONGEST:
        joint = _JOINT.match(text, at)
        over = bool(joint and joint["over"])
        factor = _FACTOR.match(text, joint.end() if joint else at)
        if not factor or at and not joint or divided and not over:  # mL/cell h can be read in two ways
            return None
        unit = _named(factor["name"]) if factor["name"] else _read_unit(factor["group"], declared)
        if unit is None:
            return None
        power = int(re.sub(r"[^-0-9]", "", (factor["power"] or "1").translate(LOWERED)))
        product, at, divided = product.times(unit, -power if over else power), factor.end(), over
    return Measured(float(f"{product.number:.14g}"), *product.dimension, product.mass) if at else None


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _named(name: str) -> Measured | None:
    if name.lower().removesuffix("s") in _COUNTED or name == "dimensionless":
        return Measured(1)
    if re.fullmatch(r"od\s?(600|₆₀₀)?", name.lower()):
        return Measured(1, od=1)
    name = re.sub(r"[µμ]|^mc(?=g$)", "u", name)
    name = re.sub(r"(?i)^([mun]?)l$", lambda found: f"{found[1].lower()}L", name)  # ML is no megalitre here
    readings = _registry().parse_unit_name(name)
    if not readings or readings[0][0] not in _PREFIXES:
        return None
    try:
        base = _registry().Quantity(1, name).to_base_units()
    except Exception:  # Pint raises many kinds
        return None
    powers = dict(base.dimensionality)
    if not powers or powers.keys() - {"[length]", "[time]", "[substance]", "[mass]"}:
        return None
    if "[mass]" in powers:  # and no unit of force or energy
        return Measured(base.magnitude * 1e21, mass=1) if readings[0][1] == "gram" else None
    volume = powers.get("[length]", 0) / 3
    number = base.magnitude * 1e6**volume * AVOGADRO ** powers.get("[substance]", 0)
    return Measured(number, volume, powers.get("[time]", 0))
