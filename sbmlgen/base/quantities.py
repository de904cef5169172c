"""Numbers with laboratory units, typed as text or passed as Pint quantities."""

import operator
import re
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.errors import InputError
from sbmlgen.base.unit_grammar import Measured, read_unit

_WITH_UNIT = re.compile(rf"\s*({values.NUMBER})(?:\s+1\s*(?=/)|\s*)([^\d\s.,_:+-].*?)\s*", re.DOTALL)
_OD_FIRST = re.compile(rf"^\s*OD(?:\s*600|₆₀₀|(?!\s*600))[\s=]+({values.NUMBER})\s*$", re.IGNORECASE)
_PART_OF_A_TIME = rf"\s*({values.DECIMAL})\s*([a-z]+)"


def split_unit(value: object) -> tuple[object, str]:
    """The number and its unit, which is "" for a bare number."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        return value.magnitude, f"{value.units:D}".removeprefix("1 ")
    found = _WITH_UNIT.fullmatch(_OD_FIRST.sub(r"\1 OD", value)) if isinstance(value, str) else None
    return (_sum_of_times(found[0]) or (found[1], found[2])) if found else (value, "")


def _sum_of_times(text: str) -> tuple[float, str] | None:
    """1h 30min as 1.5 h."""
    parts = re.findall(_PART_OF_A_TIME, text) if re.fullmatch(rf"(?:{_PART_OF_A_TIME}){{2,4}}\s*", text) else []
    units = [unit for _, name in parts if (unit := read_unit(name)) and unit.dimension == (0, 1, 0)]
    if not parts or len(units) < len(parts) or sorted({u.number for u in units})[::-1] != [u.number for u in units]:
        return None
    seconds = sum(float(number) * unit.number for (number, _), unit in zip(parts, units, strict=True))
    return seconds / units[0].number, parts[0][1]


def clock_in_seconds(text: str) -> float | None:
    """Of a length of time written as h:mm:ss, or with days in front as d.hh:mm:ss. None if it is not."""
    found = re.fullmatch(
        r"(?:(\d+)(?:[.:]|\s*d(?:ays?)?,?\s*))?(\d+):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)", text, re.ASCII
    )
    parts = (float(part.replace(",", ".")) for part in found.groups("0")) if found else ()
    return sum(map(operator.mul, parts, (86400, 3600, 60, 1))) if found else None


def has_unit(value: object) -> bool:
    return bool(split_unit(value)[1])


def measured(name: str, value: object, expected: str, *, mass: bool = False) -> Measured:
    """`expected` says what the option takes, as in "a time such as 8h"."""
    number, unit = split_unit(value)
    if (one := read_unit(unit, mass=mass) if unit else Measured(1)) is None:
        raise wrong_unit(name, value, expected)
    return Measured(values.real(name, number) * one.number, *one.dimension, one.mass)


def wrong_unit(name: str, value: object, expected: str) -> InputError:
    return InputError(f"{name} must be {expected}, not {str(value)!r}.")


def in_time_unit(name: str, value: Any, seconds: float | None) -> Any:
    """A time in a model's unit, which lasts `seconds` if it has one. A bare number is already in that unit."""
    if not has_unit(value):
        return value
    time = measured(name, value, "a time such as 8h or 30min")
    if time.dimension != (0, 1, 0):
        raise wrong_unit(name, value, "a time such as 8h or 30min")
    if seconds is None:
        raise InputError(f"The model's time has no unit, so {name} cannot be {str(value)!r}. Give a plain number.")
    return float(f"{time.number / seconds:.15g}")
