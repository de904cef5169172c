"""A protocol: the reactions that a population runs on top of its growth."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.display import Displayed, Table
from sbmlgen.base.errors import InputError, abridge, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.base.option_names import alternative_to
from sbmlgen.base.quantities import has_unit, measured
from sbmlgen.formula.tree import TIME, Formula, apply, quantity, symbol, symbols
from sbmlgen.modelling.draft import (
    Draft,
    DraftEvent,
    DraftReaction,
    Parameter,
    mass_action,
    product,
    rate_unit,
)
from sbmlgen.modelling.growth import Growth
from sbmlgen.modelling.masses import power_of_mass
from sbmlgen.modelling.protocol_formulas import ProtocolFormulas
from sbmlgen.modelling.vessel import INOCULUM, Vessel

_MAX_STOICHIOMETRY = 20
_CACHED_REACTIONS = 1024  # a loop over values makes the same protocol in every call


@dataclass(frozen=True, repr=False)
class Reaction(Displayed):
    """A reaction of a protocol, such as `Reaction("A + B -> 2 A", rate="k")`.

    Parameters
    ----------
    equation : str
        The reactants and the products. Either side may be empty.
    rate : str, optional
        The name of its mass-action constant, one of the protocol's `rates`.
    law : str, optional
        In place of `rate`, the whole propensity as a formula of counts, rates and `time`, such as "v*I^2/(K^2 + I^2)".

    Examples
    --------
    >>> sbmlgen.Reaction("-> P", law="v*I^2/(K^2 + I^2)").equation
    '-> P'
    """

    equation: str
    rate: str = ""
    law: str = field(default="", kw_only=True)

    def free_law(self) -> str:
        """The whole propensity, if it is given as a formula."""
        if bool(self.rate) == bool(self.law):
            raise InputError(f"The reaction {self.equation!r} needs either rate='k' or a formula as law=. Give one.")
        if not isinstance(self.rate, str) or not isinstance(self.law, str):
            raise InputError(
                f"Rates are named: write rate='k' in {self.equation!r}, and rates={{'k': {self.rate or self.law}}}."
            )
        if self.law or self.rate.isidentifier():
            return self.law
        if not self.sides()[0].keys() <= set(re.findall(r"\w+", self.rate)):  # it may be meant as a constant
            raise InputError(f"The rate of {self.equation!r} is a formula. Give the whole propensity as law=.")
        return self.rate

    def sides(self) -> tuple[dict[str, int], dict[str, int]]:
        reactants, products = _sides(self.equation)
        return dict(reactants), dict(products)


@functools.lru_cache(maxsize=_CACHED_REACTIONS)
def _sides(equation: str) -> tuple[Mapping[str, int], Mapping[str, int]]:
    halves = re.split(r"->|=>|→", equation)
    if len(halves) != 2:
        raise InputError(f"The reaction {equation!r} needs exactly one arrow, as in 'A + B -> 2 A'.")
    return _side(halves[0], equation), _side(halves[1], equation)


def _side(text: str, equation: str) -> dict[str, int]:
    side: dict[str, int] = {}
    for term in [] if text.strip() in ("", "0", "∅") else text.split("+"):
        match = re.fullmatch(r"\s*([0-9]{0,9})\s*([A-Za-z_]\w*)\s*", term)
        if not match or not 0 < int(match[1] or 1) <= _MAX_STOICHIOMETRY:
            raise InputError(
                f"Cannot read {term.strip()!r} in the reaction {equation!r}. "
                f"Write each term like 'A' or '2 A', with at most {_MAX_STOICHIOMETRY} cells."
            )
        side[match[2]] = side.get(match[2], 0) + int(match[1] or 1)
    return side


@dataclass(frozen=True)
class PhasedReaction(Reaction):
    """A reaction that runs only while a 0/1 parameter of the schedule is 1."""

    phase: str = ""


@dataclass(frozen=True, kw_only=True, repr=False)
class Event(Displayed):
    """Something done to a culture at a time or on a condition, such as adding an inducer.

    Of the things that happen at one time, a transfer comes first, and then the events in the protocol's order.

    Parameters
    ----------
    at : float or str, optional
        The time, such as "2h".
    when : str, optional
        In place of `at`, a condition on counts, such as "A + B > 1e6" or "A + B > 0.2OD". As in `select`, "[A]" is a
        density and "A.OD" an optical density. The event happens whenever it turns true.
    set : mapping of str to float or str, optional
        New values for species, for the protocol's rates, or for the culture's: "gamma", "doubling", "capacity", "k",
        "flow" or "inflow".
    add : mapping of str to float or str, optional
        Amounts to add to species.

    Examples
    --------
    >>> sbmlgen.Event(at="2h", add={"I": "10nM"}).at
    '2h'
    """

    at: Any = None
    when: str | None = None
    set: Mapping[str, Any] = field(default_factory=dict)
    add: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, repr=False)
class Protocol(Displayed):
    """The reactions that a population runs on top of its growth. `compose` makes a model of it.

    Parameters
    ----------
    name : str
        The model's name.
    species : mapping of str to float or str
        The cells at the start, as counts, densities such as "1e6/mL" or optical densities such as "0.05OD".
    reactions : list of Reaction, optional
        The reactions.
    rates : mapping of str to float or str, optional
        The rate constants and other parameters, such as 0.1 or "1e-9mL/h".
    notes : list of str, optional
        Paragraphs for the SBML file's notes.
    chemicals : mapping of str to float or str, optional
        Species that neither divide nor count toward the capacity, as molecules or as concentrations such as "10nM"
        or "50ug/mL". One that is given by weight is counted in attograms.
    events : list of Event, optional
        What is done to the culture, and when.

    Examples
    --------
    >>> sbmlgen.Protocol("duel", {"A": 6, "B": 4}, [sbmlgen.Reaction("A + B -> A", "k")], {"k": 1})
    <Protocol duel: 2 species, 1 reactions>
    """

    name: str
    species: Mapping[str, Any]
    reactions: Sequence[Reaction] = ()
    rates: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    chemicals: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    events: Sequence[Event] = field(default=(), kw_only=True)

    def _headline(self) -> str:
        return f"{self.name}: {len(self.species) + len(self.chemicals)} species, {len(self.reactions)} reactions"

    def _tables(self) -> list[Table]:
        return [
            (("cells", "at the start"), [*self.species.items()]),
            (("chemical", "at the start"), [*self.chemicals.items()]),
            (("reaction", "rate or law"), [(r.equation, r.rate or r.law) for r in self.reactions]),
            (("parameter", "value"), [*self.rates.items()]),
            (("event at", "when", "sets", "adds"), [(e.at, e.when, dict(e.set), dict(e.add)) for e in self.events]),
        ]

    def measures(self) -> list[Any]:
        """Every value that may have a unit."""
        if odd := [event for event in self.events if not isinstance(event, Event)]:
            raise InputError(f"Write the event {odd[0]!r} as Event(at=2, add={{'I': 100}}).")
        by_events = [value for event in self.events for value in (event.at, *event.set.values(), *event.add.values())]
        return [*self.species.values(), *self.chemicals.values(), *self.rates.values(), *by_events]

    def draft(
        self, vessel: Vessel | None = None, growth: Growth | None = None, inoculum: Vessel | None = None
    ) -> Draft:
        """The protocol as plain records.

        `vessel` converts its units, `growth` is how its cells divide, and `inoculum` has their total and their mix.
        """
        inoculum = inoculum or vessel or Vessel()
        if not self.species:
            raise InputError(f"The protocol {self.name!r} has no species. Give it at least one, with its start count.")
        model_id, vessel = "_".join(re.findall(r"[A-Za-z0-9]+", self.name)) + "_model", vessel or Vessel()
        draft = Draft(model_id if model_id[0].isalpha() else f"the_{model_id}", self.name, notes=list(self.notes))
        draft.chemicals = set(self.chemicals)
        draft.weighed = {name for name in self.chemicals if power_of_mass(name, self._values_of(name, inoculum))}
        amounts = {
            name: draft.amount(name, vessel.count(name, count, chemical=name in self.chemicals))
            for name, count in (*self.species.items(), *self.chemicals.items())
        }
        if not inoculum.given.keys().isdisjoint(INOCULUM):
            amounts |= inoculum.inoculum({name: amounts[name] for name in self.species})
        for name in (*self.species, *self.chemicals):
            label = f"{name[:-2]} rail {name[-1]}" if self._is_rail(name) else name
            draft.species[draft.claim(name, "species")] = label, amounts[name]
        orders, switched = self._orders(), {name for event in self.events for name in event.set}
        laws = " ".join(reaction.free_law() for reaction in self.reactions)
        free = set(re.findall(r"\w+", laws))
        free |= {name for event in self.events for name in re.findall(r"\w+", event.when or "")}
        for name, value in self.rates.items():
            order = orders.get(name, None if name in free or vessel.millilitres else 2)
            in_a_law = name in free and not re.search(rf"\^\s*{re.escape(name)}\b", laws)
            if order is None and in_a_law and vessel.millilitres and self.chemicals and not has_unit(value):
                notice(f"{name} = {value} has no unit, so beside a chemical it means molecules. For nM, write 10nM.")
            unit = "" if order is None else rate_unit(order)
            number = _parameter_value(name, value, orders.get(name), vessel)
            draft.parameters[draft.claim(name, "rate")] = Parameter(
                f"{name}, rate constant", number, unit, None, name in switched
            )
        set_later = {name: value for event in self.events for name, value in event.set.items() if has_unit(value)}
        typed = {name: value if has_unit(value) else set_later.get(name, value) for name, value in self.rates.items()}
        formulas = ProtocolFormulas(draft, vessel, typed)
        for position, reaction in enumerate(self.reactions, 1):
            drafted = _drafted(reaction, draft, formulas)
            changed = {name for name, _ in drafted.reactants.items() ^ drafted.products.items()}
            formulas.check_mass(drafted.law, changed, f"the reaction {reaction.equation!r}")
            draft.add_reaction(f"reaction_{position}", drafted)
        self._add_growth(draft, growth)
        for name in (name for name in draft.renamed if name in self.rates):
            _report_clash(name, draft.renamed[name], is_read=name in free or name in orders, is_set=name in switched)
        for position, event in enumerate(self.events, 1):
            where = f"event {position}"
            trigger, assignments = _trigger(event, where, vessel, formulas), {}
            for name, value in (*event.set.items(), *event.add.items()):
                own, formula = self._assignment(name, value, name in event.add, draft, vessel, where)
                assignments[own] = formula
            draft.events[draft.free(f"event_{position}")] = DraftEvent(where, trigger, assignments, by_the_user=True)
        return draft

    def _values_of(self, name: str, vessel: Vessel) -> list[object]:
        by_events = (own[name] for event in self.events for own in (event.set, event.add) if name in own)
        return [{**self.rates, **self.chemicals}[name], vessel.given.get(f"medium_{name}", 0), *by_events]

    def _add_growth(self, draft: Draft, growth: Growth | None) -> None:
        if growth:
            growth.add_to(draft)

    def _assignment(
        self, name: str, value: object, adds: bool, draft: Draft, vessel: Vessel, where: str
    ) -> tuple[str, Formula]:
        if name in draft.species:
            count = vessel.count(name, value, chemical=name in draft.chemicals)
            amount = quantity(draft.amount(name, count), draft.unit_of(name))
            return name, symbol(name) + amount if adds else amount
        settable = [] if adds else [name for name, parameter in draft.parameters.items() if parameter.rule is None]
        if name in self.rates and not adds:
            number = _parameter_value(name, value, self._orders().get(name), vessel)
            power_of_mass(name, self._values_of(name, vessel))
            _check_same_kind(name, self.rates[name], value, where)
        elif name in settable:  # one of the culture's own
            order, check = draft.parameters[name].order, values.positive if name == "capacity" else values.real
            number = check(name, vessel.count(name, value) if order is None else vessel.rate(name, value, order))
            values.real(name, number, low=0)
        elif name.startswith("doubling") and alternative_to(name) in set(settable) - self.rates.keys():
            name, number = alternative_to(name), vessel.growth_rate(name, value)
        else:
            raise unknown_name(f"name in {where}:", name, [*draft.species, *settable])
        laws = [*(r.law for r in draft.reactions.values()), *filter(None, (p.rule for p in draft.parameters.values()))]
        if name not in self.rates and name not in symbols(*laws):
            notice(f"Setting {name} in {where} has no effect, as every species has a rate of its own.")
        elif name not in self.rates and (
            own := abridge(s for s in draft.divisions if f"{name}_{s}" in draft.parameters)
        ):
            notice(f"Setting {name} in {where} leaves out {own}, with a rate of its own. To change it, set that too.")
        parameter = draft.parameters[name] = replace(draft.parameters[name], set_by_events=True)
        return name, quantity(number, parameter.unit)

    def _is_rail(self, name: str) -> bool:
        return (
            isinstance(name, str)
            and all(f"{name[:-2]}_{bit}" in self.species for bit in "01")
            and name[-2:] in ("_0", "_1")
        )

    def _orders(self) -> dict[str, int]:
        orders: dict[str, int] = {}
        for reaction in self.reactions:
            if not isinstance(reaction, Reaction):
                raise InputError(f"Write the reaction {reaction!r} as Reaction('A + B -> C', rate='k').")
            reactants, products = _sides(reaction.equation)
            if not reactants and not products:
                raise InputError(f"The reaction {reaction.equation!r} involves no species. Remove it.")
            for name in (*reactants, *products):
                if name not in self.species and name not in self.chemicals:
                    raise unknown_name(f"species in {reaction.equation!r}:", name, [*self.species, *self.chemicals])
            if reaction.free_law():
                continue
            if reaction.rate not in self.rates:
                raise unknown_name(f"rate of {reaction.equation!r}:", reaction.rate, self.rates)
            if orders.setdefault(reaction.rate, sum(reactants.values())) != sum(reactants.values()):
                raise InputError(
                    f"The rate {reaction.rate!r} serves reactions with different numbers of reactants, "
                    "so it has no one unit. Give each order a rate of its own."
                )
        return orders


@dataclass(frozen=True)
class ScheduledProtocol(Protocol):
    """A protocol in phases. `running` is the parameter that, once 0, halts growth as well."""

    phases: Mapping[str, tuple[str, int]] = field(default_factory=dict)  # readable name, start value
    switches: Mapping[str, DraftEvent] = field(default_factory=dict)
    running: str = "running"

    def _add_growth(self, draft: Draft, growth: Growth | None) -> None:
        for name, (label, value) in self.phases.items():
            draft.parameters[draft.claim(name, "phase")] = Parameter(label, value, "dimensionless", set_by_events=True)
        for name, event in self.switches.items():
            draft.events[draft.free(name)] = event
        own = set(draft.reactions)
        super()._add_growth(draft, growth)
        for name in draft.reactions.keys() - own:
            reaction = draft.reactions[name]
            draft.reactions[name] = replace(reaction, law=product(reaction.law, self.running), mass_action=False)


def _check_same_kind(name: str, start: object, value: object, where: str) -> None:
    first, later = (measured(name, each, "a number, with or without units", mass=True) for each in (start, value))
    if (
        has_unit(start)
        and later.number
        and (first.time, first.volume - first.od) != (later.time, later.volume - later.od)
    ):
        if first.time or has_unit(value) and later.time:
            raise InputError(
                f"{name} starts as {start}, so {where} cannot set it to {value}. Give it a unit like that."
            )
        if not has_unit(value):
            notice(f"In {where}, {name} = {value} has no unit, so it is a count for the whole culture.")


def _report_clash(name: str, renamed: str, *, is_read: bool, is_set: bool) -> None:
    clash = f"The protocol's rate {name} has the same name as one of the culture's"
    if is_set and not is_read:
        raise InputError(
            f"{clash}, and no reaction of the protocol reads it. To change the culture's, remove {name} from rates, "
            "and give its start value in the growth law."
        )
    notice(f"{clash}, which is therefore called {renamed}. The two are separate.")


def _parameter_value(name: str, value: object, order: int | None, vessel: Vessel) -> float:
    """`order` is that of the mass-action reactions that it serves. A free law's parameter may be anything."""
    if order is None:
        return vessel.plain(name, value)
    return values.real(name, vessel.rate(name, value, order, mass=True), low=0)


def _drafted(reaction: Reaction, draft: Draft, formulas: ProtocolFormulas) -> DraftReaction:
    if not (text := reaction.free_law()):
        return _with_mass_action(reaction)
    reactants, products = reaction.sides()
    law = formulas.law(text, f"the law of {reaction.equation!r}")
    modifiers = (name for name in symbols(law) if name in draft.species and name not in reactants | products)
    return DraftReaction(_spell(reactants, products), reactants, products, law, False, tuple(modifiers))


@functools.lru_cache(maxsize=_CACHED_REACTIONS)
def _with_mass_action(reaction: Reaction) -> DraftReaction:
    reactants, products = reaction.sides()
    name, law = _spell(reactants, products), mass_action(reaction.rate, reactants)
    if isinstance(reaction, PhasedReaction):
        return DraftReaction(name, reactants, products, product(law, reaction.phase), False)
    return DraftReaction(name, reactants, products, law)


def _trigger(event: Event, where: str, vessel: Vessel, formulas: ProtocolFormulas) -> Formula:
    changes_once = (event.set or event.add) and event.set.keys().isdisjoint(event.add)
    if (event.at is None) == (event.when is None) or not changes_once:
        raise InputError(f"The {where} needs either at or when, and something to set or to add, each named once.")
    if event.when is not None:
        return formulas.condition(str(event.when), where)
    return apply("leq", quantity(values.real("at", vessel.time("at", event.at), low=0), "time"), TIME)


def _spell(*sides: Mapping[str, int]) -> str:
    return " to ".join(" + ".join(f"{n} " * (n > 1) + name for name, n in side.items()) or "nothing" for side in sides)
