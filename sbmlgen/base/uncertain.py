"""Values that are not known exactly, such as 27min+-5%. Each run draws its own."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from sbmlgen.base import values
from sbmlgen.base.errors import InputError
from sbmlgen.base.quantities import measured, split_unit

PLUS_MINUS = re.compile(r"\+/?[-−]|±")


@dataclass(frozen=True)
class Uncertain:
    """Log-normal, unless it has `draws`. Those of one `source` belong together row by row."""

    mean: float
    unit: str
    spread: float  # the standard deviation over the mean
    error: str = ""  # the same as it was typed, which can go with another mean
    draws: tuple[float, ...] = field(default=(), repr=False)
    source: str = ""

    @property
    def log_sd(self) -> float:
        return math.sqrt(math.log1p(self.spread**2))

    def factor_at(self, z: float) -> float:
        """A draw over the mean, `z` standard deviations of the logarithm from the median."""
        return math.exp(self.log_sd * (z - self.log_sd / 2))

    def typed(self, factor: float = 1) -> object:
        """The mean times `factor`, as it would be given without its uncertainty."""
        number = self.mean * factor
        return f"{number!r} {self.unit}" if self.unit else int(number) if number.is_integer() else number

    def __str__(self) -> str:
        return f"{self.mean:.15g}{self.unit}+-{self.error or f'{100 * self.spread:.3g}%'}"


def is_uncertain(value: object) -> bool:
    return isinstance(value, Uncertain) or isinstance(value, str) and bool(PLUS_MINUS.search(value))


def refuse_an_uncertain_range(key: str, *parts: object) -> None:
    if any(map(is_uncertain, parts)):
        raise InputError(f"A range has no error of its own. Give it with the value, as in {key}=1+-5%, and vary that.")


def uncertain_among(named: Mapping[str, object]) -> dict[str, Uncertain]:
    return {name: read_uncertain(name, value) for name, value in named.items() if is_uncertain(value)}


def with_spread(uncertain: Mapping[str, Uncertain]) -> dict[str, Uncertain]:
    return {name: value for name, value in uncertain.items() if value.spread and value.mean}


def at_their_means(named: Mapping[str, object]) -> dict[str, object]:
    return {**named, **{name: value.typed() for name, value in uncertain_among(named).items()}}


def read_uncertain(name: str, value: object) -> Uncertain:
    """27min+-5%, 27min+-90s, 27+-1.5min and (27 ± 1.5) min."""
    if isinstance(value, Uncertain):
        return value
    unreadable = InputError(
        f"Cannot read {name} = {value!r}. Give a mean and one standard deviation, as in 27min+-5% or 27min+-2min."
    )
    text, outer = str(value).strip().removeprefix("1:" if name == "dilute" else ""), ""
    if bracketed := re.fullmatch(r"\(([^()]*)\)(.*)", text):
        text, outer = bracketed[1], bracketed[2].strip()
    if len(parts := [part.strip() for part in PLUS_MINUS.split(text)]) != 2:
        raise unreadable
    (mean, unit), (sd, sd_unit) = map(split_unit, parts)
    try:
        mean, sd = values.real(name, mean), values.real(name, sd, low=0)
    except InputError:
        raise unreadable from None
    if outer and (unit or sd_unit not in ("", "%")) or unit == "%":
        raise unreadable
    if mean < 0 or not mean and sd and sd_unit != "%":
        raise InputError(f"{name} is drawn from a log-normal distribution, so its mean must be above 0, not {mean:g}.")
    if sd_unit == "%":
        return Uncertain(float(mean), unit or outer, sd / 100, parts[1])
    error = f"{sd:.15g}{sd_unit or unit or outer}"
    if unit and sd_unit and unit != sd_unit:
        first, second = (
            measured(name, f"1 {each}", "a value with a known unit", mass=True) for each in (unit, sd_unit)
        )
        if (first.dimension, first.mass) != (second.dimension, second.mass):
            raise InputError(
                f"{name} is in {unit}, so its standard deviation cannot be in {sd_unit}. Use {unit}, or %."
            )
        sd *= second.number / first.number
    return Uncertain(float(mean), unit or sd_unit or outer, sd and sd / mean, error)
