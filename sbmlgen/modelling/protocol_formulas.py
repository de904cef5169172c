"""A protocol's laws and conditions, in the cells and the time of its model."""

from collections.abc import Mapping

from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice
from sbmlgen.base.quantities import has_unit, measured
from sbmlgen.formula.analysis import is_condition
from sbmlgen.formula.dimensions import Dimension, Term
from sbmlgen.formula.tree import Formula, number, quantity, symbol, walk
from sbmlgen.modelling.draft import Draft
from sbmlgen.modelling.vessel import Vessel
from sbmlgen.sbml.typed_formulas import read_formula


class ProtocolFormulas:
    """`typed` holds a value of each of the protocol's own parameters, with its unit if it has one."""

    def __init__(self, draft: Draft, vessel: Vessel, typed: Mapping[str, object]) -> None:
        self._draft, self._vessel, self._typed = draft, vessel, typed
        self._with_a_volume: set[Formula] = set()

    def law(self, text: str, where: str) -> Formula:
        term = self._read(text, where)
        if not (term.of_density and term.dimension[0] and term.dimension[1] == -1):
            return term.stated if term.of_density else term.whole
        if not term.bare:  # a rate per volume
            return term.whole
        doubt = f"A number in {where} has no unit, so it is unclear whether the law is per mL or for the whole culture"
        remedy = "Give the number a unit, or write amounts such as A in place of [A]."
        if not self._with_a_volume.isdisjoint(walk([term.whole])):
            raise InputError(f"{doubt}. {remedy}")
        notice(f"{doubt}. It is taken for the whole culture. {remedy}")
        return term.stated

    def condition(self, text: str, where: str) -> Formula:
        if not is_condition(condition := self._read(text, where).whole):
            raise InputError(f"{text!r} in {where} is no condition. Write it like A + B > 100.")
        return condition

    def _read(self, text: str, where: str) -> Term:
        draft, vessel = self._draft, self._vessel
        names = {name: Term.plain(symbol(name)) for name in draft.species}
        names |= {name: self._parameter(name) for name in draft.parameters}
        for name in draft.species if vessel.millilitres else ():
            for selection, unit in ((f"[{name}]", "1/mL"), (f"{name}.OD", "1OD")):
                stated = symbol(name) / quantity(vessel.plain(name, unit), "item")
                names[selection] = Term(symbol(name), stated, measured(name, unit, "").dimension, of_density=True)
        exponents = {name: p.value for name, p in draft.parameters.items() if p.value is not None}
        if (term := read_formula(text, names, f"{where}:", self._value, exponents)) is None:
            raise InputError(f"Cannot read {text[:80]!r} in {where}. Write it like v*I^2/(K^2 + I^2), or A + B > 100.")
        return term

    def _value(self, text: str) -> Term:
        whole = self._vessel.plain(repr(text), text)
        dimension = measured(text, text, "").dimension
        return self._noted(Term(number(whole), number(whole * self._vessel.as_stated(dimension)), dimension))

    def _parameter(self, name: str) -> Term:
        parameter = self._draft.parameters[name]
        dimension: Dimension
        if has_unit(self._typed.get(name)):
            dimension = measured(name, self._typed[name], "").dimension
        elif name in self._typed or not self._vessel.millilitres:
            return Term.plain(symbol(name), bare=True)
        elif parameter.order is not None:
            dimension = (parameter.order - 1, -1, 0)
        else:
            dimension = (-(parameter.unit == "item"), 0, 0)
        factor = self._vessel.as_stated(dimension)
        return self._noted(Term(symbol(name), symbol(name) * factor if factor != 1 else symbol(name), dimension))

    def _noted(self, term: Term) -> Term:
        if term.dimension[0]:
            self._with_a_volume.add(term.whole)
        return term
