"""A protocol: the reactions that a population runs on top of its growth."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.modelling.draft import (
    MAX_COUNT,
    Draft,
    DraftEvent,
    DraftReaction,
    Parameter,
    mass_action,
    product,
    rate_unit,
)

_MAX_STOICHIOMETRY = 20


@dataclass(frozen=True)
class Reaction:
    """A mass-action reaction such as `Reaction("A + B -> 2 A", rate="k")`. Either side may be empty."""

    equation: str
    rate: str

    def sides(self) -> tuple[dict[str, int], dict[str, int]]:
        halves = re.split(r"->|=>|→", self.equation)
        if len(halves) != 2:
            raise InputError(f"The reaction {self.equation!r} needs exactly one arrow, as in 'A + B -> 2 A'.")
        return self._side(halves[0]), self._side(halves[1])

    def _side(self, text: str) -> dict[str, int]:
        side: dict[str, int] = {}
        for term in [] if text.strip() in ("", "0", "∅") else text.split("+"):
            match = re.fullmatch(r"\s*([0-9]{0,9})\s*([A-Za-z_]\w*)\s*", term)
            if not match or not 0 < int(match[1] or 1) <= _MAX_STOICHIOMETRY:
                raise InputError(
                    f"Cannot read {term.strip()!r} in the reaction {self.equation!r}. "
                    f"Write each term like 'A' or '2 A', with at most {_MAX_STOICHIOMETRY} cells."
                )
            side[match[2]] = side.get(match[2], 0) + int(match[1] or 1)
        return side


@dataclass(frozen=True)
class PhasedReaction(Reaction):
    """A reaction that runs only while a 0/1 parameter of the schedule is 1."""

    phase: str


@dataclass(frozen=True)
class Protocol:
    """Start counts by species, reactions among those species, and the reactions' rate constants by name."""

    name: str
    species: Mapping[str, float]
    reactions: Sequence[Reaction] = ()
    rates: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def draft(self) -> Draft:
        if not self.species:
            raise InputError(f"The protocol {self.name!r} has no species. Give it at least one, with its start count.")
        model_id = "_".join(re.findall(r"[A-Za-z0-9]+", self.name)) + "_model"
        draft = Draft(model_id if model_id[0].isalpha() else f"the_{model_id}", self.name, notes=list(self.notes))
        for name, count in self.species.items():
            label = f"{name[:-2]} rail {name[-1]}" if self._is_rail(name) else name
            draft.species[draft.claim(name, "species")] = label, values.whole(name, count, high=MAX_COUNT)
        orders = self._orders()
        for name, value in self.rates.items():
            rate = Parameter(f"{name}, rate constant", values.real(name, value, low=0), rate_unit(orders.get(name, 2)))
            draft.parameters[draft.claim(name, "rate")] = rate
        for number, reaction in enumerate(self.reactions, 1):
            reactants, products = reaction.sides()
            law = mass_action(reaction.rate, reactants)
            phased = isinstance(reaction, PhasedReaction)
            law = product(law, reaction.phase) if isinstance(reaction, PhasedReaction) else law
            draft.add_reaction(
                f"reaction_{number}", DraftReaction(_spell(reactants, products), reactants, products, law, not phased)
            )
        return draft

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
            reactants, products = reaction.sides()
            if not reactants and not products:
                raise InputError(f"The reaction {reaction.equation!r} involves no species. Remove it.")
            for name in (*reactants, *products):
                if name not in self.species:
                    raise unknown_name(f"species in {reaction.equation!r}:", name, self.species)
            if not isinstance(reaction.rate, str):
                raise InputError(
                    f"Rates are named: write rate='k' in {reaction.equation!r}, and rates={{'k': {reaction.rate}}}."
                )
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
    events: Mapping[str, DraftEvent] = field(default_factory=dict)
    running: str = "running"

    def draft(self) -> Draft:
        draft = super().draft()
        for name, (label, value) in self.phases.items():
            draft.parameters[draft.claim(name, "phase")] = Parameter(label, value, "dimensionless", set_by_events=True)
        for name, event in self.events.items():
            draft.events[draft.free(name)] = event
        return draft


def _spell(*sides: Mapping[str, int]) -> str:
    return " to ".join(" + ".join(f"{n} " * (n > 1) + name for name, n in side.items()) or "nothing" for side in sides)
