"""The values over which a sweep varies each key."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice
from sbmlgen.base.quantities import has_unit, split_unit
from sbmlgen.base.uncertain import is_uncertain, refuse_an_uncertain_range

MAX_POINTS = 1_000_000
Value = float | str


@dataclass(frozen=True)
class Axes:
    """Points are numbered as nested loops would meet them, the last key fastest."""

    values: Mapping[str, list[Value]]

    def __len__(self) -> int:
        return math.prod(map(len, self.values.values()))

    def point(self, index: int) -> dict[str, Value]:
        places = np.unravel_index(index, [len(axis) for axis in self.values.values()])
        return {key: axis[place] for (key, axis), place in zip(self.values.items(), places, strict=True)}


def parse_axes(vary: Mapping[str, str | Iterable[Value]], counts: Iterable[str], words: Iterable[str]) -> Axes:
    """Ranges over `counts` are rounded to whole numbers. Values of `words` stay text, as gate=0110 must."""
    if not vary:
        example = option("vary", "A=40,50,60", python='{"A": [40, 50, 60]}')
        raise InputError(f"A sweep needs something to vary, such as {example}.")
    counts, words = set(counts), set(words)
    axes = {key: _axis(key, given, key in counts, key in words) for key, given in vary.items()}
    if (points := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise InputError(f"The sweep has {points:,} points, over the limit of {MAX_POINTS:,}. Use fewer values.")
    return Axes(axes)


def _axis(key: str, given: str | Iterable[Value], is_count: bool, is_word: bool) -> list[Value]:
    if isinstance(given, str) and (":" in given or ".." in given):
        refuse_an_uncertain_range(key, given)
        units = {split_unit(part)[1] for part in re.split(r":|\.\.", given)} - {""}
        if len(units) > 1:
            raise InputError(f"The range for {key} has several units. Give both ends the same one.")
        unit = min(units, default="")
        spaced = _range(
            key, re.sub(rf"(?<=[\d. ]){re.escape(unit)}", "", given) if unit else given, is_count and not unit
        )
        return list(dict.fromkeys(f"{x:.14g}{unit}" if unit else x for x in spaced))
    if isinstance(given, str):
        given = [item.strip() for item in given.split(",")]
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not listed or "" in listed:
        raise InputError(f"{key} has an empty value. List its values like {key}=1,2,5.")
    return list(
        dict.fromkeys(
            str(item) if is_word or has_unit(item) or is_uncertain(item) else values.real(key, item) for item in listed
        )
    )


def _range(key: str, text: str, is_count: bool) -> list[float]:
    if whole := re.fullmatch(r"\s*(\d{1,15})\s*\.\.\s*(\d{1,15})\s*", text):
        text = f"lin:{whole[1]}:{whole[2]}:{abs(int(whole[2]) - int(whole[1])) + 1}"
    kind, *parts = (part.strip().lower() for part in text.split(":"))
    if kind not in ("lin", "log") or len(parts) != 3:
        raise InputError(
            f"Cannot read the range {text!r} for {key}. Write lin:FROM:TO:COUNT, log:FROM:TO:COUNT or 1..10."
        )
    check = values.positive if kind == "log" else values.real
    low, high = (check(f"Each end of the range for {key}", part) for part in parts[:2])
    count = values.whole(f"The number of values for {key}", parts[2], low=1, high=MAX_POINTS)
    spaced = np.geomspace(low, high, count) if kind == "log" else np.linspace(low, high, count)
    rounded = is_count and low.is_integer() and high.is_integer()
    listed = [float(round(x)) if rounded else float(f"{x:.14g}") for x in spaced]
    if rounded and len(set(listed)) < count:
        notice(f"{key} is a count, so its range is rounded to {len(set(listed))} whole values. List any fractions.")
    return listed
