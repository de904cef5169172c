"""A protocol's laws and conditions, in the cells and the time of its model."""

from collections.abc import Collection, Mapping

from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice
from sbmlgen.base.quantities import has_unit, measured
from sbmlgen.formula.analysis import is_condition
from sbmlgen.formula.dimensions import Dimension, Term
from sbmlgen.formula.tree import Formula, number, quantity, symbol, walk
from sbmlgen.modelling.draft import Draft
from sbmlgen.modelling.masses import check_mass, power_of_mass
from sbmlgen.modelling.vessel import Vessel
from sbmlgen.sbml.typed_formulas import read_formula


class ProtocolFormulas:
    """`typed` holds a value of each of the protocol's own parameters, with its unit if it has one."""

    def __init__(self, draft: Draft, vessel: Vessel, typed: Mapping[str, object]) -> None:
        self._draft, self._vessel, self._typed = draft, vessel, typed
        self._with_a_volume: set[Formula] = set()
        masses = {name: power_of_mass(name, [value]) for name, value in typed.items()} | dict.fromkeys(draft.weighed, 1)
        self._masses = {symbol(name): power for name, power in masses.items() if power}

    def check_mass(self, formula: Formula, changed: Collection[str], where: str) -> None:
        """A law is in mass per time if the species that it changes are weighed."""
        if len(weighed := {name in self._draft.weighed for name in changed}) > 1:
            raise InputError(f"In {where} one event would change a weight and a count. Write a reaction for each.")
        if self._masses:
            known = {name: p.value for name, p in self._draft.parameters.items() if p.value is not None}
            check_mass(formula, sum(weighed), self._masses, known, where)

    def law(self, text: str, where: str) -> Formula:
        term = self._read(text, where)
        per_time = term.dimension[1] == -1
        if not term.bare and self._vessel.needs_time_units and term.dimension[1] not in (0, -1):
            raise InputError(f"The units in {where} do not make it a rate. Give its constant a unit such as 1/h.")
        if not (term.of_density and term.per_volume and per_time):
            return term.stated if term.of_density else term.whole
        in_cells = term.amounts + term.per_volume == 1  # as a rate per volume is, once multiplied by the volume
        if in_cells and term.absorbs and not term.densities:  # the densities cancel, so a constant gives the unit
            return term.stated / self._vessel.as_stated(term.dimension)
        if term.dimension[2] == term.densities != 0 and term.amounts - term.dimension[0] == 1:  # an OD as a number
            return (
                term.stated
                if not term.dimension[0]
                else term.stated / self._vessel.as_stated((term.dimension[0], 0, 0))
            )
        od_as_number = term.dimension[2] == term.densities and not term.dimension[0]
        if od_as_number and term.amounts:
            return term.stated
        if in_cells and not term.absorbs and not od_as_number:
            return term.whole
        doubt = f"It is unclear whether {where} is a rate per volume or for the whole culture"
        remedy = "Give each number its unit, or write amounts such as A in place of [A] and A.OD."
        if in_cells and not self._with_a_volume.isdisjoint(walk([term.whole])):
            raise InputError(f"{doubt}. {remedy}")
        notice(f"{doubt}. It is taken for the whole culture. {remedy}")
        return term.stated

    def condition(self, text: str, where: str) -> Formula:
        if not is_condition(condition := self._read(text, where).whole):
            raise InputError(f"{text!r} in {where} is no condition. Write it like A + B > 100.")
        self.check_mass(condition, (), where)
        return condition

    def _read(self, text: str, where: str) -> Term:
        draft, vessel = self._draft, self._vessel
        names = {name: Term.amount(symbol(name)) for name in draft.species}
        names |= {name: self._parameter(name) for name in draft.parameters}
        for name in draft.species if vessel.millilitres else ():
            for selection, unit in ((f"[{name}]", "1/mL"), (f"{name}.OD", "1OD")):
                stated = symbol(name) / quantity(vessel.plain(name, unit), "item")
                names[selection] = Term.density(symbol(name), stated, measured(name, unit, "").dimension)
        exponents = {name: p.value for name, p in draft.parameters.items() if p.value is not None}
        if (term := read_formula(text, names, f"{where}:", self._value, exponents)) is None:
            raise InputError(f"Cannot read {text[:80]!r} in {where}. Write it like v*I^2/(K^2 + I^2), or A + B > 100.")
        return term

    def _value(self, text: str) -> Term:
        whole = self._vessel.plain(repr(text), text)
        given = measured(text, text, "", mass=True)
        term = Term(number(whole), number(whole * self._vessel.as_stated(given.dimension)), given.dimension)
        self._masses |= dict.fromkeys((term.whole, term.stated) if given.mass else (), given.mass)
        return self._noted(term)

    def _parameter(self, name: str) -> Term:
        parameter = self._draft.parameters[name]
        dimension: Dimension
        if has_unit(self._typed.get(name)):
            dimension = measured(name, self._typed[name], "", mass=True).dimension
        elif name in self._typed or not self._vessel.millilitres:
            return Term.without_unit(symbol(name), parameter.value)
        elif parameter.order is not None:
            dimension = (parameter.order - 1, -1, 0)
        else:
            dimension = (-(parameter.unit == "item"), 0, 0)
        factor = self._vessel.as_stated(dimension)
        return self._noted(Term(symbol(name), symbol(name) * factor if factor != 1 else symbol(name), dimension))

    def _noted(self, term: Term) -> Term:
        if term.per_volume:
            self._with_a_volume.add(term.whole)
        return term
