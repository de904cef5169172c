"""Times as plate readers and spreadsheets write them, in hours."""

import contextlib
import datetime
import functools
import itertools
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from sbmlgen.base.advice import in_shell
from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice
from sbmlgen.base.quantities import clock_in_seconds
from sbmlgen.base.rows import Row

HOURS_IN = {
    name: hours
    for names, hours in [
        ("ms msec milliseconds", 1 / 3.6e6),
        ("s sec secs second seconds sek", 1 / 3600),
        ("m min mins minute minutes", 1 / 60),
        ("h hr hrs hour hours std", 1.0),
        ("d day days", 24.0),
    ]
    for name in names.split()
}
NUMERIC = re.compile(r"'?[-+−]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?", re.ASCII)
_TIME_WORDS = {"time", "times", "timepoint", "timestamp", "datetime", "elapsed", "zeit", "temps", "tiempo", "tempo"}
_OTHER_TIMES = {"lag", "lagtime", "max", "end", "interval", "doubling", "integration", "settle", "shake", "shaking"}
_PART = r"(\d+(?:[.,]\d+)?) ?([a-z]+)\.? ?"
_MINUTES_OR_HOURS = re.compile(r"(\d+):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_CLOCK_FORM = re.compile(r"\b([hm])\1?:(?:mm?|ss?)\b(:)?")
_OF_THE_DAY = r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
_DATE = re.compile(rf"(\d{{1,4}})([-./])(\d\d?|[a-z]{{3}})\2(\d{{2,4}}|\d)(?:[ t,]+{_OF_THE_DAY}(?:z| ?utc)?)?")
_OFFSET = re.compile(r"(.*:\d\d(?:\.\d+)?) ?([-+])(\d\d):?(\d\d)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY_ZERO = datetime.date(1899, 12, 31)  # of a spreadsheet
Moment = tuple[float | None, float | None]  # hours since day zero, if the day comes first, and if the month does


class NoUnit(InputError):
    """The times are there, but nothing says what they count."""


@dataclass(frozen=True)
class Times:
    hours: Sequence[float]
    kind: str  # "length", "moment" (since day zero), or "clock" and "of the day", which start again after 24 h
    uses_option: bool = False


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())


@functools.lru_cache(maxsize=4096)
def is_time_header(text: str) -> bool:
    words = _words(text)
    if not words or len(words) > 5 or _OTHER_TIMES.intersection(words) or kind_of_time(text):
        return False
    if _TIME_WORDS.intersection(words):
        return words[0] != "start"
    if words[0] in ("duration", "incubation", "age", "runtime") and words[-1] in HOURS_IN:
        return True
    plain = not re.search(r"[\d°]", text) and all(word in HOURS_IN for word in words[1:])
    return plain and (words[0] == "t" or words[0] in HOURS_IN and words[0] not in ("s", "m", "d", "std"))


def unit_in(header: str) -> float | None:
    """In hours. Of hh:mm or mm:ss, it is that of the first part."""
    if form := _CLOCK_FORM.search(header.lower()):
        return None if form[2] else HOURS_IN[form[1]]  # hh:mm:ss also stands above 59:00, which is in minutes
    header = re.sub(r"(?i)of.day|\d+ ?[a-z]+|[a-z]+ ?\d+", "", header)  # as in "steps of 10 min" or "day 2"
    return next((HOURS_IN[word] for word in _words(header) if word in HOURS_IN), None)


def _length(text: str) -> float | None:
    """Of "1 h 30 min". Some software rounds to "0 h 60 min"."""
    parts = re.findall(_PART, text) if len(text) < 50 and re.fullmatch(rf"(?:{_PART}){{1,4}}", text) else []
    if not parts or any(unit not in HOURS_IN for _, unit in parts):
        return None
    return sum(float(number.replace(",", ".")) * HOURS_IN[unit] for number, unit in parts)


def _hour_of_the_day(hour: str, minute: str, second: str, half: str) -> float:
    whole = int(hour or 0) % 12 + 12 * (half == "p") if half else int(hour or 0)
    return whole + int(minute or 0) / 60 + float(second.replace(",", ".") or 0) / 3600


def moment(text: str) -> Moment | None:
    """None if it is no date."""
    text, shift = text.lower(), 0.0
    if zone := _OFFSET.fullmatch(text):
        text, shift = zone[1], (int(zone[3]) + int(zone[4]) / 60) * (1 if zone[2] == "-" else -1)
    if not (found := _DATE.fullmatch(text)) or found[3].isalpha() and found[3] not in _MONTHS:
        return None
    first, last = int(found[1]), int(found[4])
    middle = _MONTHS.index(found[3]) + 1 if found[3].isalpha() else int(found[3])

    def hours(year: int, month: int, day: int) -> float | None:
        with contextlib.suppress(ValueError):
            days = (datetime.date(year + 2000 * (year < 100), month, day) - _DAY_ZERO).days
            return 24 * days + _hour_of_the_day(*found.groups("")[4:]) + shift
        return None

    if len(found[1]) == 4:
        both = hours(first, middle, last), hours(first, middle, last)
    else:
        both = hours(last, middle, first), None if found[3].isalpha() else hours(last, first, middle)
    return None if both == (None, None) else both


def settled(moments: Sequence[Moment]) -> list[float] | None:
    """01/02 and 02/02 are a day or a month apart. A run lasts days, so the order that spans less is right."""
    orders = [[m for m in order if m is not None] for order in zip(*moments, strict=True) if None not in order]
    return min(orders, key=lambda order: max(order) - min(order), default=None)


@functools.lru_cache(maxsize=65536)
def kind_of_time(text: str) -> str:
    """What the cell looks like, or nothing if it can be no time."""
    text = text.removeprefix("'").lower()
    if not text or text[0] not in "0123456789+-−.,":
        return ""
    if clock_in_seconds(text) is not None:
        return "clock"
    if _MINUTES_OR_HOURS.fullmatch(text):
        return "two parts"
    if re.fullmatch(_OF_THE_DAY, text):
        return "of the day"
    if moment(text):
        return "moment"
    return "number" if NUMERIC.fullmatch(text) else "length" if _length(text) is not None else ""


def read_times(cells: Sequence[str], header: str, row: Row, option: float | None) -> Times:
    """Every cell has a `kind_of_time`. The `row` reads numbers and names the place; `option` is the caller's unit."""
    texts = {cell: cell.removeprefix("'").lower() for cell in cells}
    kinds = {kind_of_time(cell) for cell in texts}
    if re.search(r"\bd+:h+:m+\b(?!:)", header.lower()) and kinds == {"clock"}:
        parts = ([*map(float, texts[cell].replace(",", ".").split(":"))] for cell in cells)
        return Times([24 * days + hours + minutes / 60 for days, hours, minutes in parts], "length")
    if all(re.fullmatch(r"[12]\d{9}(?:\.\d+)?", cell) for cell in texts):  # seconds since 1970
        return Times([float(cell) / 3600 for cell in cells], "moment")
    # Plain numbers under hh:mm are more likely a spreadsheet's days than hours.
    own = None if kinds == {"number"} and _CLOCK_FORM.search(header.lower()) else unit_in(header)
    unit, is_used = own or option, False
    if {"two parts", "clock"} <= kinds and (shown := _unit_before_the_clock(list(texts.values()))):
        unit = shown
    elif kinds == {"number"} and not unit:
        return _without_unit([row.as_number(cell) or 0.0 for cell in cells], header, row)
    elif "two parts" in kinds and unit not in (HOURS_IN["h"], HOURS_IN["min"]):
        example = max(texts, key=len)
        raise _no_unit(row, f"{example} could be hours and minutes, or minutes and seconds", "time [hh:mm]", "h")
    else:
        is_used = not own and bool(kinds == {"number"} or "two parts" in kinds)
    if "number" in kinds and kinds & {"clock", "moment"} and not own:
        unit = HOURS_IN["d"] if _continues_in_days(cells, row) else None
    dates = _dates({cell: text for cell, text in texts.items() if kind_of_time(cell) == "moment"}, kinds, row)
    hours = {cell: dates[cell] if cell in dates else _hours(text, unit, row) for cell, text in texts.items()}
    if dates and min(dates.values()) > 24 * 366 * 5:
        if len(dates) < len(texts):
            raise row.error("some times have a date, and others have none. Write them all in one way.")
        return Times([hours[cell] for cell in cells], "moment")
    if "of the day" in kinds or re.search(r"of day|clock", header.lower()):
        return Times([hours[cell] for cell in cells], "of the day")
    return Times([hours[cell] for cell in cells], "clock" if kinds <= {"clock", "two parts"} else "length", is_used)


def _unit_before_the_clock(texts: Sequence[str]) -> float | None:
    """59:00 is followed by 1:00:00, and in a spreadsheet 23:50 by 24:00:00."""
    last = max(int(text.split(":")[0]) for text in texts if kind_of_time(text) == "two parts")
    first = min(filter(None, map(clock_in_seconds, texts)), default=0) / 3600
    return HOURS_IN["h"] if first >= 24 > last else HOURS_IN["min"] if 1 <= first < 2 and 30 <= last < 60 else None


def _continues_in_days(cells: Sequence[str], row: Row) -> bool:
    """A spreadsheet may show 23:50:00, and then 1 and 1.00694."""
    for before, cell in itertools.pairwise(cells):
        if kind_of_time(before) == "clock" and kind_of_time(cell) == "number":
            return 1 <= (row.as_number(cell) or 0) < 1.25 and 18 < _hours(before, None, row) <= 24
    return False


def _dates(texts: dict[str, str], kinds: set[str], row: Row) -> dict[str, float]:
    if not texts:
        return {}
    if not (hours := settled([moment(text) or (None, None) for text in texts.values()])):
        raise row.error("some dates have the day first, and others the month. Write them like 2024-03-01 14:30.")
    # A length of time that is shown as a date counts from a day zero, which differs between spreadsheets.
    zero = -24 if min(hours) < 0 or min(hours) < 24 and "clock" in kinds else 0
    zero = 24 * 1461 if 24 * 1461 <= min(hours) < 24 * 1500 else zero
    return {cell: hour - zero for cell, hour in zip(texts, hours, strict=True)}


def _hours(text: str, unit: float | None, row: Row) -> float:
    if (seconds := clock_in_seconds(text)) is not None:
        return seconds / 3600
    if unit and (parts := _MINUTES_OR_HOURS.fullmatch(text)):
        return (int(parts[1]) + float(parts[2].replace(",", ".")) / 60) * unit
    if found := re.fullmatch(_OF_THE_DAY, text):
        return _hour_of_the_day(*found.groups(""))
    if (hours := _length(text)) is not None:
        return hours
    if (number := row.as_number(text)) is None or number and not unit:
        raise row.error(f"the time {text!r} is not written like the others. Write them all in one way.")
    return number * (unit or 0)


def _without_unit(numbers: Sequence[float], header: str, row: Row) -> Times:
    """A spreadsheet stores a time in days. That shows where any other unit would make the steps absurd."""
    distinct = sorted(set(numbers))
    if distinct == [0]:
        return Times(numbers, "length")
    minutes = 1440 * statistics.median([b - a for a, b in itertools.pairwise(distinct)] or [0])
    is_a_date = 30_000 < distinct[0] < 70_000 and 0 < minutes < 360
    is_whole = abs(minutes - round(minutes)) < 0.03 and round(minutes) in (*range(1, 21), 30)
    if is_a_date or is_whole and any(round(number, 4) != number for number in distinct):
        notice(f"{row.place}: the times are read as a spreadsheet's days, which puts them {minutes:.3g} min apart.")
        return Times([24 * number for number in numbers], "moment" if is_a_date else "clock")
    cause = f"the times{f' under {header!r}' * bool(header)} run from {distinct[0]:g} to {distinct[-1]:g}, with no unit"
    raise _no_unit(row, cause, "time [min]", "min")


def _no_unit(row: Row, cause: str, header: str, unit: str) -> NoUnit:
    keyword = "" if in_shell() else f', or call read_plate with time_unit="{unit}"'
    return NoUnit(f"{row.place}: {cause}. Give them a header with their unit, such as {header}{keyword}.")


def in_sequence(hours: Sequence[float], kind: str, row: Row) -> list[float]:
    """The times of one well, with the days that a clock leaves out."""
    steps = [b - a for a, b in itertools.pairwise(hours)]
    back = [i for i, step in enumerate(steps) if step < 0]
    if not back:
        return list(hours)
    is_a_clock, longest = kind in ("clock", "of the day") and max(hours) < 24, max(steps)
    if is_a_clock and longest > 0 and all(24 + steps[i] <= min(2 * longest, 12) for i in back):
        days = itertools.accumulate((step < 0 for step in steps), initial=0)
        return [hour + 24 * day for hour, day in zip(hours, days, strict=True)]
    runs = sorted((hours[a + 1], hours[b], b - a) for a, b in itertools.pairwise([-1, *back, len(steps)]))
    restarts = all(size > 2 for *_, size in runs) and any(a[1] >= b[0] for a, b in itertools.pairwise(runs))
    if restarts or is_a_clock and min(hours) > 1 and longest > 0:
        raise row.error(
            f"the time goes back from {hours[back[0]]:.4g} h to {hours[back[0] + 1]:.4g} h. If it is one run, count "
            "the times from its start. If these are several channels or plates, give each its own sheet."
        )
    return list(hours)
