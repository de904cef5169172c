"""Checks on numbers given as options, whether typed as text or passed from Python."""

import contextlib
import math
import re
from collections.abc import Iterator
from contextvars import ContextVar

from sbmlgen.base.errors import InputError

MAX_EXACT_COUNT = 2**53
MAX_MOLECULES = 1e30  # of a chemical, whose last digits do not matter
DECIMAL = r"(?:\d+\.?\d*|\.\d+)"
POWER_OF_TEN = r"10(?:\s*(?:\^|\*\*)\s*(?:[-+−]?\d+|\([-+−]?\d+\))|[⁻⁺]?[⁰¹²³⁴-⁹]+)(?![\d.^])"
NUMBER = rf"[-+]?(?>(?:{DECIMAL}\s*[*xX×·]\s*)?{POWER_OF_TEN}|{DECIMAL}(?:[eE][-+]?\d+)?)"
LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−", "0123456789-+-")


def _in_e_notation(text: str) -> str:
    """2×10^9 as 2e9. Any other text is kept."""
    found = re.fullmatch(rf"\s*([-+]?)(?:({DECIMAL})\s*[*xX×·]\s*)?({POWER_OF_TEN})\s*", text)
    if not found:
        return text
    return f"{found[1]}{found[2] or 1}e{re.sub(r'[^-0-9]', '', found[3][2:].translate(LOWERED))}"


def real(name: str, value: object, *, low: float = -math.inf, high: float = math.inf) -> float:
    try:
        number = float(_in_e_notation(value) if isinstance(value, str) else value)  # type: ignore[arg-type]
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


_unrounded = ContextVar("unrounded", default=False)


@contextlib.contextmanager
def unrounded() -> Iterator[None]:
    """Counts keep their fractions, so that it shows exactly how they follow from other values."""
    token = _unrounded.set(True)
    try:
        yield
    finally:
        _unrounded.reset(token)


def rounded(amount: float) -> float:
    return amount if _unrounded.get() else round(amount)


def count(name: str, value: object, *, low: float = 0, high: float = MAX_EXACT_COUNT) -> float:
    return (real if _unrounded.get() else whole)(name, value, low=low, high=high)
