"""Checks on numbers given as options, whether typed as text or passed from Python."""

import math

from sbmlgen.base.errors import InputError

MAX_EXACT_COUNT = 2**53


def real(name: str, value: object, *, low: float = -math.inf, high: float = math.inf) -> float:
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number such as 2, 0.5 or 1e-3, not {value!r}.")
    if not low <= number <= high:
        limits = f"at least {low:g}" if number < low else f"at most {high:g}"
        raise InputError(f"{name} must be {limits}, not {number:g}.")
    return number


def positive(name: str, value: object) -> float:
    number = real(name, value)
    if number <= 0:
        raise InputError(f"{name} must be greater than 0, not {number:g}.")
    return number


def whole(name: str, value: object, *, low: float = 0, high: float = MAX_EXACT_COUNT) -> int:
    number = real(name, value, low=low, high=high)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {number!r}.")
    return value if type(value) is int else int(number)
