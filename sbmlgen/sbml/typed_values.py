"""Values and conditions that a user types with units, in the units that a file declares."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sbmlgen.base.errors import InputError
from sbmlgen.base.quantities import in_time_unit, measured, wrong_unit
from sbmlgen.base.unit_grammar import Measured, read_unit
from sbmlgen.formula.analysis import is_condition
from sbmlgen.formula.dimensions import Term
from sbmlgen.formula.tree import Formula, number, symbol
from sbmlgen.network.flat_model import Network
from sbmlgen.network.outputs import Output
from sbmlgen.sbml.typed_formulas import read_formula
from sbmlgen.sbml.units import CELLS_PER_OD_ID


@dataclass(frozen=True)
class FileUnits:
    origin: str
    network: Network
    quantities: Mapping[str, Output]
    seconds: float | None

    @property
    def is_a_culture(self) -> bool:
        return {CELLS_PER_OD_ID, "culture"} <= self.network.constants.keys()

    def value_of(self, name: str, value: object) -> float:
        """A species may also be given as a density or an OD."""
        network, own = self.network, self.quantities[name].unit
        if not own or "time" in own or (unit := read_unit(own, declared=True, mass=True)) is None:
            raise InputError(
                f"{self.origin} gives {name} no unit that can be converted, so it cannot be {str(value)!r}. "
                "Give a plain number."
            )
        given = measured(name, value, f"in {own}", mass=True)
        if given.od and CELLS_PER_OD_ID in network.constants:
            given = given.times(Measured(network.constants[CELLS_PER_OD_ID], -1, 0, -1), int(given.od))
        places = {network.compartments[name]} if name in network.species else set(network.compartments.values())
        if given.volume == -1 and unit.volume == 0 and len(places) == 1:
            place = places.pop()
            size = read_unit(self.quantities[place].unit, declared=True) or Measured(1)
            given = given.times(size, 1).times(Measured(network.start_values.get(place, 1.0)), 1)
        if (given.dimension, given.mass) != (unit.dimension, unit.mass):
            raise wrong_unit(name, value, f"in {own}, or a unit like it")
        return given.number / unit.number

    def condition(self, text: str) -> Formula:
        if not isinstance(text, str):
            raise InputError('Give the condition as text, such as "A == 0 || B >= 100".')
        if (formula := self.formula(text, "the condition:")) is None or not is_condition(formula):
            raise InputError(f'Cannot read {text[:80]!r} as a condition. Write it like "A == 0 || B >= 100".')
        return formula

    def formula(self, text: str, where: str) -> Formula | None:
        """None if the text is no formula."""
        names = _Names(self)
        if (term := self._read(text, names, where)) is None:
            return None
        if self.is_a_culture and re.search(r"\[|\.OD\b", text):
            self._check_unitless_parameters(text, names, term)
        return term.as_number

    def _read(self, text: str, names: Mapping[str, Term], where: str) -> Term | None:
        return read_formula(text, names, where, lambda value: self._typed(value, text), self.network.start_values)

    def _check_unitless_parameters(self, text: str, names: "_Names", as_read: Term) -> None:
        """A culture stores K = 5nM as a plain number of molecules, and K = 5 in the same way."""
        for name in re.findall(r"\w+", text):
            if name in self.network.start_values and not self.quantities[name].unit:
                as_density = Term(symbol(name), symbol(name) / symbol("culture"), (-1, 0, 0))
                with contextlib.suppress(InputError):  # then it can be no density
                    other = self._read(text, {**names, name: as_density}, "")
                    if not other or other.as_number is as_read.as_number:
                        continue
                    break
        else:
            return
        raise InputError(
            f"The model keeps no unit for {name}, so it cannot stand beside a density in {text!r}. "
            "Write its value with a unit instead, as in [I] > 5nM."
        )

    def _typed(self, value: str, text: str) -> Term:
        given = measured(repr(value), value, "a time such as 8h, or an amount such as 0.3OD or 1e8/mL", mass=True)
        if given.time:
            return Term.plain(number(in_time_unit(repr(value), value, self.seconds)), given.dimension)
        named = [name for name in re.findall(r"\w+", text) if name in self.network.species]
        weighed = [name for name in named if self.quantities[name].unit.endswith("g")]
        named = (weighed if given.mass else [name for name in named if name not in weighed]) or named
        amounts = {float(f"{self.value_of(name, value):.15g}") for name in named}
        places = {self.network.compartments[name] for name in named}
        if len(amounts) != 1 or len(places) > 1 and (given.volume or given.od):
            raise InputError(f"It is unclear which amount {value!r} stands for in {text!r}. Give a plain number.")
        amount, place = amounts.pop(), places.pop()
        if not given.volume:
            return Term(number(amount), number(given.number if given.od else amount), given.dimension)
        density = number(amount / self.network.start_values.get(place, 1.0))
        whole = number(amount) if place in self.network.constants else density * self.quantities[place].formula
        return Term(whole, density, given.dimension)


class _Names(Mapping[str, Term]):
    """Made as they are asked for, since a model may have thousands."""

    def __init__(self, units: FileUnits) -> None:
        self._quantities, self._in_a_culture = units.quantities, units.is_a_culture

    def __iter__(self) -> Iterator[str]:
        return iter(self._quantities)

    def __len__(self) -> int:
        return len(self._quantities)

    def __getitem__(self, name: str) -> Term:
        quantity = self._quantities[name]
        formula, kind = quantity.formula, quantity.kind
        if kind in ("concentration", "optical density"):
            dimension = (-1, 0, 0) if kind == "concentration" else (0, 0, 1)
            return Term.density(self._quantities[quantity.element].formula, formula, dimension)
        if self._in_a_culture and kind == "parameter" and quantity.unit == "item":  # such as the capacity
            return Term(formula, formula / symbol("culture"), (-1, 0, 0))
        return Term.amount(formula) if kind == "amount" and self._in_a_culture else Term.without_unit(formula)
