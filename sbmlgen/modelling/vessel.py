"""A culture's volume, units and transfers, and how options in laboratory units become cells and model time."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from sbmlgen.base import values
from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice
from sbmlgen.base.quantities import has_unit, measured, split_unit, wrong_unit
from sbmlgen.base.unit_grammar import Measured

OPTIONS = ("volume", "cells_per_od", "dilute", "every", "transfers", "lag")
INOCULUM = ("total", "mix")
CELLS_PER_OD = 8e8  # E. coli per mL at an OD600 of 1
SECONDS_PER = {"second": 1, "minute": 60, "hour": 3600}
MAX_TRANSFERS = 1000
_COUNT = "a count such as 5000, a density such as 1e9/mL, or an optical density such as 0.05OD"
_MOLECULES = "a number of molecules, or a concentration such as 20nM or 50ug/mL"
_TIME = "a time such as 8h or 25min"


def is_option(key: str) -> bool:
    """Beside those that are listed: lag_A, medium_I for the fresh medium, and T_to_R for a change at division."""
    return key in (*OPTIONS, *INOCULUM) or key.startswith(("lag_", "medium_")) or "_to_" in key


@dataclass(frozen=True)
class Vessel:
    """`seconds` is the length of the model's unit of time, if it has one."""

    millilitres: float | None = None
    cells_per_od: float = CELLS_PER_OD
    seconds: float | None = None
    needs_time_units: bool = False  # since other options have them, a bare rate or time could mean anything
    dilute: float = 1.0
    every: float = 0.0
    transfers: int = 0
    given: Mapping[str, object] = field(default_factory=dict, compare=False)  # all its options, as typed

    @classmethod
    def of(cls, options: Mapping[str, object], others: Iterable[object], seconds: float | None) -> "Vessel":
        """`others` are the model's other options, and `seconds` is its own unit of time. Units make that hours."""
        given = {key: value for key, value in options.items() if is_option(key) and value is not None}
        with_units = [value for value in (*given.values(), *others) if has_unit(value)]
        timed = seconds is None and any(_has_time(value) for value in with_units)
        millilitres, per_od = (
            None,
            measured("cells_per_od", given.get("cells_per_od", CELLS_PER_OD), "a density such as 8e8/mL"),
        )
        if per_od.time or per_od.volume not in (0, -1) or per_od.od not in (0, -1) or per_od.number <= 0:
            raise wrong_unit("cells_per_od", given["cells_per_od"], "a density above 0, such as 8e8/mL")
        if "volume" in given:
            volume = measured("volume", given["volume"], "a volume such as 200uL or 5mL")
            if volume.dimension != (1, 0, 0) or volume.number <= 0:
                raise wrong_unit("volume", given["volume"], "a volume above 0, such as 200uL or 5mL")
            millilitres = float(f"{volume.number:.14g}")
        if "cells_per_od" not in given and any(_has_od(value) for value in with_units):
            _mention_the_default_od()
        vessel = cls(millilitres, per_od.number, 3600 if timed else seconds, timed, given=given)
        return vessel._with_transfers(given) if given.keys() & {"dilute", "every", "transfers"} else vessel

    def _with_transfers(self, given: Mapping[str, object]) -> "Vessel":
        if not given.keys() >= {"dilute", "every"}:
            raise InputError("Transfers need both dilute and every, as in dilute=100 every=8h transfers=2.")
        dilute = values.real("dilute", str(given["dilute"]).removeprefix("1:"), low=1)
        every = values.positive("every", self.time("every", given["every"]))
        transfers = values.whole("transfers", given.get("transfers", 1), high=MAX_TRANSFERS)
        return replace(self, dilute=dilute, every=every, transfers=transfers)

    def inoculum(self, cells: Mapping[str, float]) -> dict[str, float]:
        """`mix` divides the first two strains anew, and `total` scales all."""
        amounts, given = {name: float(count) for name, count in cells.items()}, self.given
        if "mix" in given:
            if len(cells) < 2:
                raise InputError("mix is the share of the first strain among the first two, but there is only one.")
            (first, second, *_), share = cells, values.real("mix", given["mix"], low=0, high=1)
            both = amounts[first] + amounts[second] or float("total" in given)
            amounts |= {first: both * share, second: both * (1 - share)}
        if "total" in given:
            if not (before := sum(amounts.values())):
                raise InputError("total scales the strains, but all start at 0. Also set mix, or their proportions.")
            total = values.count("total", self.count("total", given["total"]))
            amounts = {name: amount * total / before for name, amount in amounts.items()}
        # Rounding the running sum keeps the total.
        sums = [0, *map(values.rounded, itertools.accumulate(amounts.values()))]
        return {name: sums[i + 1] - sums[i] for i, name in enumerate(cells)}

    @property
    def horizon(self) -> float | None:
        """One period after the last transfer."""
        return float(f"{(self.transfers + 1) * self.every:.15g}") or None

    def plain(self, name: str, value: object, expected: str = "a number, with or without units") -> float:
        """In cells and model time, for the whole culture."""
        quantity = measured(name, value, expected, mass=True)
        if quantity.volume % 1:  # as with nm for nM
            raise wrong_unit(name, value, "in units of volume, time and amount, such as 5nM or 1e-9mL/h")
        return self._converted(name, quantity)

    def as_stated(self, dimension: tuple[float, float, float]) -> float:
        """The factor from a value for the whole culture to one per mL, or in OD."""
        volume, _, od = dimension
        return float((self.millilitres or 1) ** (volume - od) / self.cells_per_od**od)

    def _converted(self, name: str, quantity: Measured) -> float:
        volume = quantity.volume - quantity.od
        if volume and self.millilitres is None:
            raise InputError(
                f"{name} is given per volume, so the culture needs one. Also set volume, as in volume=200uL."
            )
        if quantity.time and self.seconds is None:
            raise InputError(f"The model's time has no unit, so {name} cannot have one. Give a plain number.")
        scale = (
            self.cells_per_od**quantity.od / (self.millilitres or 1) ** volume / (self.seconds or 1) ** quantity.time
        )
        return float(f"{quantity.number * scale:.15g}")

    def count(self, name: str, value: object, *, chemical: bool = False) -> object:
        """A bare number is cells, and stays as it is. Anything else is rounded to whole cells."""
        expected = _MOLECULES if chemical else _COUNT
        if not has_unit(value) and self.millilitres is None:
            return value
        quantity = measured(name, value, expected, mass=chemical)
        if not has_unit(value):
            if quantity.number != values.rounded(quantity.number):
                raise wrong_unit(name, value, expected)
            if chemical and quantity.number:
                notice(f"{name} = {value} has no unit, so it is read as molecules. For nM, write {value}nM.")
            return value
        million = split_unit(value)[1] == "M" and not chemical  # no culture is molar
        if (
            million
            or quantity.mass not in (0, 1)
            or quantity.dimension not in ((0, 0, 0), (-1, 0, 0), (0, 0, int(not chemical)))
        ):
            raise wrong_unit(name, value, expected)
        cells = self._converted(name, quantity)
        if abs(cells - round(cells)) > 0.01 * abs(cells):
            notice(f"{name} is {cells:.3g} cells in this volume, which is rounded to {round(cells)}.")
        return values.rounded(cells)

    def time(self, name: str, value: object) -> float:
        quantity = measured(name, value, _TIME)
        bare = not has_unit(value) and not (self.needs_time_units and quantity.number)
        if not bare and quantity.dimension != (0, 1, 0):
            raise wrong_unit(name, value, _TIME)
        return self._converted(name, quantity)

    def rate(self, name: str, value: object, order: int, *, is_default: bool = False, mass: bool = False) -> object:
        """The propensity's constant, for a reaction of `order` cells."""
        per_volume = self.millilitres is not None and order != 1
        unit = {0: "100/mL/h", 2: "1e-9mL/h"}.get(order, f"1e-18mL^{order - 1}/h") if per_volume else "0.5/h"
        expected = f"a rate such as {unit}" + ", or you can set a doubling time such as doubling=25min" * (
            name == "gamma"
        )
        if not has_unit(value):
            if values.real(name, value) and (self.needs_time_units or per_volume and not is_default):
                raise InputError(f"Other options have units, so {name} = {value} is ambiguous. It must be {expected}.")
            if per_volume and values.real(name, value):
                notice(
                    f"{name} keeps its default of {value:g} for the whole culture. "
                    f"Give it a unit, as in {unit}, to follow the volume."
                )
            return value
        quantity = measured(name, value, expected, mass=mass)
        volumes = (order - 1,) if per_volume else (0, order - 1)
        if quantity.time != -1 or quantity.volume - quantity.od not in volumes:
            raise wrong_unit(name, value, expected)
        return self._converted(name, quantity)

    def growth_rate(self, name: str, doubling_time: object) -> float:
        return math.log(2) / values.positive(name, self.time(name, doubling_time))


@functools.cache  # once is enough in a notebook
def _mention_the_default_od() -> None:
    notice(f"An OD of 1 is taken as {CELLS_PER_OD:g} cells/mL. Set cells_per_od for your strain and instrument.")


def _has_time(value: object) -> bool:
    return bool(_quietly(value).time)


def _has_od(value: object) -> bool:
    return bool(_quietly(value).od)


def _quietly(value: object) -> Measured:
    """A value that cannot be read is reported later, under its option's name."""
    try:
        return measured("", value, "", mass=True)
    except InputError:
        return Measured(0)
