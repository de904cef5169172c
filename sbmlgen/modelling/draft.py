"""A model as plain records, between composition and SBML."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

from sbmlgen.base import values
from sbmlgen.base.errors import InputError
from sbmlgen.formula.tree import Formula, apply, combine, quantity, symbol
from sbmlgen.sbml.units import COUNTED_MASS

MAX_COUNT = 10**15 - 1  # libSBML writes 15 digits

_RATE_UNIT = "rate_of_order_"
# Words that SBML's formula syntax, or a simulator, would take for something else.
_RESERVED = {"time", "pi", "true", "false", "inf", "infinity", "nan", "notanumber", "avogadro", "exponentiale"}


def check_id(name: str, kind: str) -> str:
    if not isinstance(name, str) or not (name.isascii() and name.isidentifier()) or name.lower() in _RESERVED:
        raise InputError(
            f"{name!r} cannot name a {kind}. Use letters, digits and underscores, starting with a letter, "
            "and none of the words time, pi, true, false, inf or nan."
        )
    return name


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float | None
    unit: str  # "item", "dimensionless", or a rate's, from `rate_unit`; "" if it is not known
    rule: Formula | None = None
    set_by_events: bool = False
    per_volume: bool = False  # a rate constant as a laboratory states it

    @property
    def order(self) -> int | None:
        """The number of reactants that a rate constant is for."""
        return int(self.unit.removeprefix(_RATE_UNIT)) if self.unit.startswith(_RATE_UNIT) else None

    @property
    def unit_id(self) -> str:
        return self.unit + "_per_volume" * self.per_volume


def rate_unit(order: int) -> str:
    """The unit of a mass-action constant with `order` reactants."""
    return f"{_RATE_UNIT}{order}"


@dataclass(frozen=True)
class DraftReaction:
    name: str
    reactants: Mapping[str, int]
    products: Mapping[str, int]
    law: Formula
    mass_action: bool = True
    modifiers: tuple[str, ...] = ()


@dataclass(frozen=True)
class DraftEvent:
    """An event that sets species or parameters when its trigger turns true. A number is a 0/1 switch."""

    name: str
    trigger: Formula
    assignments: Mapping[str, int | Formula]
    priority: int | None = None  # one that has it also computes its values only when its turn comes
    by_the_user: bool = False


@dataclass
class Draft:
    """Each table is keyed by SBML id."""

    id: str
    name: str
    species: dict[str, tuple[str, float]] = field(default_factory=dict)  # readable name, start count
    aliases: dict[str, str] = field(default_factory=dict)  # species that only mirror another
    parameters: dict[str, Parameter] = field(default_factory=dict)
    reactions: dict[str, DraftReaction] = field(default_factory=dict)
    events: dict[str, DraftEvent] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    chemicals: set[str] = field(default_factory=set)  # species that neither divide nor take up room
    weighed: set[str] = field(default_factory=set)  # the chemicals that are counted in attograms
    divisions: dict[str, str] = field(default_factory=dict)  # the reaction by which each strain divides
    resource: str | None = None  # the species that fresh medium brings
    flow: str | None = None  # the parameter at whose rate everything flows out
    renamed: dict[str, str] = field(default_factory=dict)  # our own parameters whose usual name was taken
    reserved: frozenset[str] = frozenset()  # ids of the model that this draft is added to

    @property
    def cells(self) -> list[str]:
        return [name for name in self.species if name not in self.chemicals and name != self.resource]

    def taken(self, name: str) -> bool:
        for ids in ((self.id, "culture"), self.reserved, self.species, self.aliases, self.parameters, self.reactions):
            if name in ids:
                return True
        return name in self.events

    def claim(self, name: str, kind: str) -> str:
        if self.taken(check_id(name, kind)):
            raise InputError(f"The {kind} {name!r} has the same name as another part of the model. Rename it.")
        return name

    def free(self, wanted: str) -> str:
        """An id for a part that we add ourselves."""
        while self.taken(wanted):
            wanted += "_"
        return wanted

    def add_parameter(self, wanted: str, parameter: Parameter) -> str:
        name = self.free(wanted)
        self.parameters[name] = parameter
        if name != wanted:
            self.renamed[wanted] = name
        return name

    def add_reaction(self, wanted: str, reaction: DraftReaction) -> str:
        self.reactions[name := self.free(wanted)] = reaction
        return name

    def unit_of(self, species: str) -> str:
        return COUNTED_MASS if species in self.weighed else "item"

    def amount(self, species: str, value: object) -> float:
        return values.count(species, value, high=values.MAX_MOLECULES if species in self.chemicals else MAX_COUNT)


@functools.lru_cache(maxsize=1024)  # a loop over values makes the same laws in every call
def product(first: Formula | str, *others: Formula | str) -> Formula:
    """One flat product, of formulas or ids."""
    head, *tail = (symbol(factor) if isinstance(factor, str) else factor for factor in (first, *others))
    return combine("times", [*(head.args if head.op == "times" else [head]), *tail])


def mass_action(rate: str, reactants: Mapping[str, int]) -> Formula:
    """The rate constant times the number of ways to choose the reactants."""
    law = symbol(rate)
    for name, needed in reactants.items():
        law = product(law, name)
        for k in range(1, needed):
            law = product(law, apply("minus", symbol(name), quantity(k, "item"))) / quantity(k + 1)
    return law
