"""Growth laws: how every species of a protocol divides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

from sbmlgen.base import values
from sbmlgen.base.errors import unknown_name
from sbmlgen.formula.tree import Formula, apply, combine, quantity, symbol
from sbmlgen.modelling.draft import MAX_COUNT, Draft, DraftReaction, Parameter, product, rate_unit

# Past this many species the crowding factor is one shared rule, so that the file grows linearly.
_MAX_SPECIES_INLINE = 12


@dataclass(frozen=True, kw_only=True)
class Growth(ABC):
    """`rates` gives single species a growth constant of their own, in place of the shared one."""

    rates: Mapping[str, float] = field(default_factory=dict)

    @abstractmethod
    def add_to(self, draft: Draft) -> None: ...

    def _constants(self, draft: Draft, name: str, value: float, order: int) -> dict[str, str]:
        """Add the growth constants, and return the id of each species' one."""
        for species in self.rates:
            if species not in draft.species:
                raise unknown_name("species with a growth rate of its own:", species, draft.species)

        def add(wanted: str, label: str, rate: float) -> str:
            return draft.add_parameter(wanted, Parameter(label, values.real(wanted, rate, low=0), rate_unit(order)))

        shared = add(name, "growth rate constant", value)
        own = {s: add(f"{name}_{s}", f"growth rate constant of {s}", rate) for s, rate in self.rates.items()}
        return {species: own.get(species, shared) for species in draft.species}


@dataclass(frozen=True, kw_only=True)
class Exponential(Growth):
    """X → 2X at γ·X."""

    gamma: float = 1.0

    def add_to(self, draft: Draft) -> None:
        for name, gamma in self._constants(draft, "gamma", self.gamma, 1).items():
            draft.add_reaction(
                f"division_{name}", DraftReaction(f"division of {name}", {name: 1}, {name: 2}, product(gamma, name))
            )
        draft.notes.append("Growth is exponential: every cell divides at the rate gamma.")


@dataclass(frozen=True, kw_only=True)
class Logistic(Growth):
    """X → 2X at γ·X·max(0, 1 − N/capacity), where N is the total of all species."""

    capacity: float
    gamma: float = 1.0

    def add_to(self, draft: Draft) -> None:
        gammas = self._constants(draft, "gamma", self.gamma, 1)
        limit = draft.add_parameter(
            "capacity", Parameter("carrying capacity", values.positive("capacity", self.capacity), "item")
        )
        free = apply("minus", quantity(1), _sum([symbol(name) for name in gammas]) / symbol(limit))
        room, modifiers = (free + apply("abs", free)) / quantity(2), tuple(gammas)
        if len(gammas) > _MAX_SPECIES_INLINE:
            shared = Parameter("free share of the capacity", None, "dimensionless", room)
            room, modifiers = symbol(draft.add_parameter("room", shared)), ()
        for name, gamma in gammas.items():
            others = tuple(other for other in modifiers if other != name)
            reaction = DraftReaction(
                f"division of {name}", {name: 1}, {name: 2}, product(gamma, name, room), False, others
            )
            draft.add_reaction(f"division_{name}", reaction)
        draft.notes.append(
            "Growth is logistic: division slows by the factor max(0, 1 - N/capacity), where N counts all cells, "
            "written with abs so that every simulator reads it. We assume that crowding kills nothing."
        )


def _sum(terms: list[Formula]) -> Formula:
    """Nested in short groups, since parsers recurse along a long sum."""
    while len(terms) > 50:
        terms = [product(quantity(1), combine("plus", terms[i : i + 50])) for i in range(0, len(terms), 50)]
    return combine("plus", terms)


@dataclass(frozen=True, kw_only=True)
class ResourceLimited(Growth):
    """X + R → 2X at k, from `resource` units of R."""

    k: float
    resource: float

    def add_to(self, draft: Draft) -> None:
        self._add_feeding(draft)
        draft.notes.append("Growth is resource-limited: each division uses up one unit of the resource.")

    def _add_feeding(self, draft: Draft) -> str:
        constants = self._constants(draft, "k", self.k, 2)
        food = draft.free("R")
        draft.species[food] = "resource", values.whole("resource", self.resource, high=MAX_COUNT)
        for name, k in constants.items():
            reaction = DraftReaction(f"division of {name}", {name: 1, food: 1}, {name: 2}, product(k, name, food))
            draft.add_reaction(f"division_{name}", reaction)
        return food


@dataclass(frozen=True, kw_only=True)
class Chemostat(ResourceLimited):
    """Resource-limited growth, plus ∅ → R at flow·inflow and everything → ∅ at flow.

    `inflow` defaults to `resource`.
    """

    flow: float
    inflow: float | None = None

    def add_to(self, draft: Draft) -> None:
        food = self._add_feeding(draft)
        level = values.real("inflow", self.resource if self.inflow is None else self.inflow, low=0)
        flow = draft.add_parameter(
            "flow", Parameter("dilution rate", values.real("flow", self.flow, low=0), rate_unit(1))
        )
        inflow = draft.add_parameter("inflow", Parameter("resource level of the feed", level, "item"))
        draft.add_reaction("feed", DraftReaction("feed", {}, {food: 1}, product(flow, inflow), False))
        for name in draft.species:
            draft.add_reaction(
                f"outflow_{name}", DraftReaction(f"outflow of {name}", {name: 1}, {}, product(flow, name))
            )
        draft.notes.append(
            "Growth is in a chemostat, by equations of our own: each division uses up one unit of the resource, "
            "which is fed in while everything flows out. The culture washes out when flow exceeds k times inflow."
        )
