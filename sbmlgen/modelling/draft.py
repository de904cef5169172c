"""A model as plain records, between composition and SBML. Formulas are in libSBML's Level 3 infix syntax."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from sbmlgen.support import InputError

MAX_COUNT = 10**15 - 1  # libSBML writes 15 digits

# Words that SBML's formula syntax, or a simulator, would take for something else.
_RESERVED = {"time", "pi", "true", "false", "inf", "infinity", "nan", "notanumber", "avogadro", "exponentiale"}


def check_id(name: str, kind: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) or name.lower() in _RESERVED:
        raise InputError(
            f"{name!r} cannot name a {kind}. Use letters, digits and underscores, starting with a letter, "
            "and none of the words time, pi, true, false, inf or nan."
        )
    return name


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float | None
    unit: str  # "item", "dimensionless", or a rate's, from `rate_unit`
    rule: str | None = None
    switch: bool = False  # set by events


def rate_unit(order: int) -> str:
    """The unit of a mass-action constant with `order` reactants."""
    return f"rate_of_order_{order}"


@dataclass(frozen=True)
class Step:
    name: str
    reactants: Mapping[str, int]
    products: Mapping[str, int]
    law: str
    mass_action: bool = True
    modifiers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Switch:
    """An event that sets 0/1 parameters when its trigger turns true."""

    name: str
    trigger: str
    assignments: Mapping[str, int]


@dataclass
class Draft:
    """Each table is keyed by SBML id."""

    id: str
    name: str
    species: dict[str, tuple[str, int]] = field(default_factory=dict)  # readable name, start count
    aliases: dict[str, str] = field(default_factory=dict)  # species that only mirror another
    parameters: dict[str, Parameter] = field(default_factory=dict)
    steps: dict[str, Step] = field(default_factory=dict)
    switches: dict[str, Switch] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def taken(self, name: str) -> bool:
        tables = (self.species, self.aliases, self.parameters, self.steps, self.switches)
        return name in (self.id, "culture") or any(name in table for table in tables)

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
        return name

    def add_step(self, wanted: str, step: Step) -> None:
        self.steps[self.free(wanted)] = step


def mass_action(rate: str, reactants: Mapping[str, int]) -> str:
    """The rate constant times the number of ways to choose the reactants."""
    law = rate
    for name, needed in reactants.items():
        law += f" * {name}" + "".join(f" * ({name} - {k} item) / {k + 1} dimensionless" for k in range(1, needed))
    return law
