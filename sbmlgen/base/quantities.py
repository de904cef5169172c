"""Numbers with laboratory units, typed as text or passed as Pint quantities."""

import functools
import re
from dataclasses import dataclass
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.errors import InputError

AVOGADRO = 6.02214076e23
_WITH_UNIT = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*((?![eE][-+]?\d)[^\d\s.,_:+-].*?)\s*", re.DOTALL
)
_OD_FIRST = re.compile(r"^\s*OD(?:600)?[\s=]+([\d.eE+-]+)\s*$", re.IGNORECASE)


@dataclass(frozen=True)
class Measured:
    """A number of mL^volume · s^time · OD^od. Cells and molecules are pure numbers."""

    number: float
    volume: float = 0
    time: float = 0
    od: float = 0


def split_unit(value: object) -> tuple[object, str]:
    """The number and its unit, which is "" for a bare number."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        return value.magnitude, f"{value.units:D}"
    found = _WITH_UNIT.fullmatch(_OD_FIRST.sub(r"\1 OD", value)) if isinstance(value, str) else None
    return (found[1], found[2]) if found else (value, "")


def has_unit(value: object) -> bool:
    return bool(split_unit(value)[1])


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("cell = 1 = item = cfu = CFU")
    registry.define("OD = [optical_density] = od = OD600")
    return registry


@functools.cache
def _one(unit: str) -> Measured | None:
    text = re.sub(r"[µμ]", "u", unit.lstrip("*× ")).replace("·", "*").replace("**", "^").replace("⁻¹", "^-1")
    text = re.sub(r"(?i)\b([mun]?)l\b", lambda found: f"{found[1].lower()}L", text)  # ML is no megalitre here
    text = re.sub(r"\bmolecules?\b", "cell", text)
    if len(text) > 60 or not re.fullmatch(r"(?:[\w./*() +-]|\^ ?-?\d(?! ?[\d^]))+", text):
        return None
    try:
        base = _registry().Quantity(f"1 {text}" if text[0] == "/" else f"1 * {text}").to_base_units()
    except Exception:  # Pint's parser raises many kinds
        return None
    powers = dict(base.dimensionality)
    volume, time, od = powers.pop("[length]", 0) / 3, powers.pop("[time]", 0), powers.pop("[optical_density]", 0)
    number = base.magnitude * 1e6**volume * AVOGADRO ** powers.pop("[substance]", 0)
    return None if powers else Measured(float(f"{number:.14g}"), volume, time, od)


def measured(name: str, value: object, expected: str) -> Measured:
    """`expected` says what the option takes, as in "a time such as 8h"."""
    number, unit = split_unit(value)
    if (one := _one(unit) if unit else Measured(1)) is None:
        raise wrong_unit(name, value, expected)
    return Measured(values.real(name, number) * one.number, one.volume, one.time, one.od)


def wrong_unit(name: str, value: object, expected: str) -> InputError:
    return InputError(f"{name} must be {expected}, not {str(value)!r}.")


def in_time_unit(name: str, value: Any, seconds: float | None) -> Any:
    """A time in a model's unit, which lasts `seconds` if it has one. A bare number is already in that unit."""
    if not has_unit(value):
        return value
    time = measured(name, value, "a time such as 8h or 30min")
    if (time.volume, time.time, time.od) != (0, 1, 0):
        raise wrong_unit(name, value, "a time such as 8h or 30min")
    if seconds is None:
        raise InputError(f"The model's time has no unit, so {name} cannot be {str(value)!r}. Give a plain number.")
    return float(f"{time.number / seconds:.15g}")
