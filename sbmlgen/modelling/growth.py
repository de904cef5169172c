"""Growth laws: how every species of a protocol divides."""

import dataclasses
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.display import Displayed
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.base.option_names import alternative_to
from sbmlgen.formula.tree import Formula, apply, combine, quantity, symbol
from sbmlgen.modelling.draft import MAX_COUNT, Draft, DraftReaction, Parameter, product, rate_unit
from sbmlgen.modelling.vessel import Vessel

# Past this many species the crowding factor is one shared rule, so that the file grows linearly.
_MAX_SPECIES_INLINE = 12
_ALL_OTHERS = "*"  # among the doubling times of single species
RESOURCE = "resource"  # its readable name


@dataclass(frozen=True, kw_only=True, repr=False)
class Growth(Displayed, ABC):
    """How cells divide."""

    rates: Mapping[str, Any] = field(default_factory=dict)
    doubling: Any = None

    def options(self) -> dict[str, Any]:
        """The law as a generator's flat options."""
        flat = {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.name not in ("rates", "doubling")}
        times = self.doubling if isinstance(self.doubling, Mapping) else {}
        if self.doubling is not None and flat.get("gamma") == 1.0:
            del flat["gamma"]
        shared = {} if times or self.doubling is None else {"doubling": self.doubling}
        return (
            flat
            | shared
            | {f"doubling_{s}".removesuffix(f"_{_ALL_OTHERS}"): t for s, t in times.items()}
            | {f"gamma_{s}": r for s, r in self.rates.items()}
        )

    def in_numbers(self, convert: Callable[[Mapping[str, Any]], dict[str, Any]], vessel: Vessel) -> "Growth":
        """The same law in cells and model time. `convert` does that for flat options."""
        options, by_resource = self.options(), isinstance(self, ResourceLimited)
        if by_resource and self.doubling is not None:
            raise InputError("Growth on a resource has the constant k rather than a doubling time. Set k.")
        if by_resource:
            rates = {name: vessel.rate(f"k of {name}", options.pop(f"gamma_{name}"), 2) for name in self.rates}
        elif self.rates and self.doubling is None and options["gamma"] == 1.0 and vessel.needs_time_units:
            del options["gamma"]
        plain = convert(options)
        if not by_resource:
            rates = {key.removeprefix("gamma_"): plain.pop(key) for key in list(plain) if key.startswith("gamma_")}
            plain.setdefault("gamma", None if vessel.needs_time_units else 1.0)
        return dataclasses.replace(self, **plain, rates=rates, doubling=None)

    def takes(self, key: str) -> bool:
        """Whether `with_options` can set it."""
        own = {f.name for f in dataclasses.fields(self)} - {"rates", "doubling"}
        return key in own or "gamma" in own and key.partition("_")[0] in ("gamma", "doubling") or key in self.options()

    def with_options(self, changes: Mapping[str, Any]) -> "Growth":
        """A copy with some flat options changed. A doubling time replaces a growth rate, and the other way round."""
        kept = {key: value for key, value in self.options().items() if alternative_to(key) not in changes}
        flat, own = kept | dict(changes), {"rates": dict[str, Any](), "doubling": dict[str, Any]()}
        for key in [key for key in flat if key.startswith(("gamma_", "doubling_"))]:
            own["rates" if key.startswith("gamma_") else "doubling"][key.partition("_")[2]] = flat.pop(key)
        shared = flat.pop("doubling", None)
        times = own["doubling"] | ({_ALL_OTHERS: shared} if shared is not None else {}) if own["doubling"] else shared
        return type(self)(**flat, rates=own["rates"], doubling=times)

    @abstractmethod
    def add_to(self, draft: Draft) -> None: ...

    def _constants(self, draft: Draft, name: str, value: float | None, order: int) -> dict[str, str]:
        """Add the growth constants, and return the id of each species' one."""
        for species in self.rates:
            if species not in draft.cells:
                raise unknown_name("species with a growth rate of its own:", species, draft.cells)
        if value is None and (lacking := [species for species in draft.cells if species not in self.rates]):
            raise InputError(f"{lacking[0]} has no growth rate with a unit. Give it a doubling time or a rate too.")

        def add(wanted: str, label: str, rate: float) -> str:
            return draft.add_parameter(wanted, Parameter(label, values.real(wanted, rate, low=0), rate_unit(order)))

        shared = "" if value is None else add(name, "growth rate constant", value)
        own = {s: add(f"{name}_{s}", f"growth rate constant of {s}", rate) for s, rate in self.rates.items()}
        return {species: own.get(species, shared) for species in draft.cells}


def _add_division(draft: Draft, name: str, law: Formula, **how: Any) -> None:
    """It uses up one unit of the resource, if there is one."""
    reactants = dict.fromkeys(filter(None, (name, draft.resource)), 1)
    reaction = DraftReaction(f"division of {name}", reactants, {name: 2}, law, **how)
    draft.divisions[name] = draft.add_reaction(f"division_{name}", reaction)


def _add_resource(draft: Draft, amount: object) -> str:
    draft.resource = food = draft.free("R")
    draft.species[food] = RESOURCE, values.count("resource", amount, high=MAX_COUNT)
    return food


def _add_flow(draft: Draft, food: str, rate: object, level: object) -> None:
    level = values.real("inflow", level, low=0)
    draft.flow = flow = draft.add_parameter(
        "flow", Parameter("dilution rate", values.real("flow", rate, low=0), rate_unit(1))
    )
    inflow = draft.add_parameter("inflow", Parameter("resource level of the feed", level, "item"))
    draft.add_reaction("feed", DraftReaction("feed", {}, {food: 1}, product(flow, inflow), False))
    for name in draft.species:
        draft.add_reaction(f"outflow_{name}", DraftReaction(f"outflow of {name}", {name: 1}, {}, product(flow, name)))


@dataclass(frozen=True, kw_only=True, repr=False)
class Exponential(Growth):
    """Every cell divides at a constant rate: X → 2X at γ·X.

    Parameters
    ----------
    gamma : float or str, default 1
        The growth rate, such as 0.016 or "1.6/h".
    doubling : float, str or mapping, optional
        The doubling time, such as "25min", in place of `gamma`. A mapping gives one for each species.
    rates : mapping of str to float or str, optional
        A growth constant of their own for some species.

    Examples
    --------
    >>> sbmlgen.yule(growth=sbmlgen.Exponential(gamma=2, rates={"Y": 1}))
    <Model yule>
    """

    gamma: Any = 1.0

    def add_to(self, draft: Draft) -> None:
        for name, gamma in self._constants(draft, "gamma", self.gamma, 1).items():
            _add_division(draft, name, product(gamma, name))
        draft.notes.append("Growth is exponential: every cell divides at the rate gamma.")


@dataclass(frozen=True, kw_only=True, repr=False)
class Logistic(Growth):
    """Division slows as the culture fills: X → 2X at γ·X·max(0, 1 − N/capacity), where N counts all cells.

    Parameters
    ----------
    capacity : float or str
        The most cells that the culture holds, such as 1e4, "1e9/mL" or "1.2OD".
    gamma : float or str, default 1
        The growth rate, such as 0.016 or "1.6/h".
    doubling : float, str or mapping, optional
        The doubling time, such as "25min", in place of `gamma`. A mapping gives one for each species.
    rates : mapping of str to float or str, optional
        A growth constant of their own for some species.

    Examples
    --------
    >>> sbmlgen.yule(growth=sbmlgen.Logistic(capacity=100))
    <Model yule>
    """

    capacity: Any
    gamma: Any = 1.0

    def add_to(self, draft: Draft) -> None:
        gammas = self._constants(draft, "gamma", self.gamma, 1)
        limit = draft.add_parameter(
            "capacity", Parameter("carrying capacity", values.positive("capacity", self.capacity), "item")
        )
        if sum(draft.species[name][1] for name in gammas) > float(self.capacity):
            notice("The culture starts with more cells than its capacity, so none divides until enough have gone.")
        room, modifiers = _room(tuple(gammas), limit), tuple(gammas)
        if len(gammas) > _MAX_SPECIES_INLINE:
            shared = Parameter("free share of the capacity", None, "dimensionless", room)
            room, modifiers = symbol(draft.add_parameter("room", shared)), ()
        for name, gamma in gammas.items():
            others = tuple(other for other in modifiers if other != name)
            _add_division(draft, name, product(gamma, name, room), mass_action=False, modifiers=others)
        draft.notes.append(
            "Growth is logistic: division slows by the factor max(0, 1 - N/capacity), where N counts all cells, "
            "written with abs so that every simulator reads it. We assume that crowding kills nothing."
        )


@functools.lru_cache(maxsize=16)
def _room(cells: tuple[str, ...], capacity: str) -> Formula:
    free = apply("minus", quantity(1), _sum([symbol(name) for name in cells]) / symbol(capacity))
    return (free + apply("abs", free)) / quantity(2)


def _sum(terms: list[Formula]) -> Formula:
    """Nested in short groups, since parsers recurse along a long sum."""
    while len(terms) > 50:
        terms = [product(quantity(1), combine("plus", terms[i : i + 50])) for i in range(0, len(terms), 50)]
    return combine("plus", terms)


@dataclass(frozen=True, kw_only=True, repr=False)
class ResourceLimited(Growth):
    """Each division uses up one unit of a resource: X + R → 2X at k.

    Parameters
    ----------
    k : float or str
        The rate constant of feeding, such as "1e-9mL/h".
    resource : float or str
        The units of resource at the start, each good for one division.
    rates : mapping of str to float or str, optional
        A growth constant of their own for some species.
    doubling : None
        Not used by this law.

    Examples
    --------
    >>> sbmlgen.yule(growth=sbmlgen.ResourceLimited(k=0.01, resource=100)).species
    ('X', 'Y', 'R')
    """

    k: Any
    resource: Any

    def add_to(self, draft: Draft) -> None:
        self._add_feeding(draft)
        draft.notes.append("Growth is resource-limited: each division uses up one unit of the resource.")

    def _add_feeding(self, draft: Draft) -> str:
        constants = self._constants(draft, "k", self.k, 2)
        food = _add_resource(draft, self.resource)
        for name, k in constants.items():
            _add_division(draft, name, product(k, name, food))
        return food


@dataclass(frozen=True, kw_only=True, repr=False)
class Chemostat(ResourceLimited):
    """Growth on a resource that is fed in, while everything flows out.

    Parameters
    ----------
    k : float or str
        The rate constant of feeding, such as "1e-9mL/h".
    resource : float or str
        The units of resource at the start, each good for one division.
    flow : float or str
        The dilution rate, such as "0.5/h".
    inflow : float or str, default `resource`
        The level of resource in the feed.
    rates : mapping of str to float or str, optional
        A growth constant of their own for some species.
    doubling : None
        Not used by this law.

    Examples
    --------
    >>> sbmlgen.yule(growth=sbmlgen.Chemostat(k=0.01, resource=100, flow=0.5)).species
    ('X', 'Y', 'R')
    """

    flow: Any
    inflow: Any = None

    def add_to(self, draft: Draft) -> None:
        _add_flow(draft, self._add_feeding(draft), self.flow, self.resource if self.inflow is None else self.inflow)
        draft.notes.append(
            "Growth is in a chemostat, by equations of our own: each division uses up one unit of the resource, "
            "which is fed in while everything flows out. The culture washes out when flow exceeds k times inflow."
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Monod(Growth):
    """Division saturates in a resource, and uses up one unit of it: X + R → 2X at γ·X·R/(half_saturation + R).

    Parameters
    ----------
    resource : float or str
        The units of resource at the start, each good for one division, such as "1e9/mL".
    half_saturation : float or str
        The level of resource at which cells divide at half their top rate.
    gamma : float or str, default 1
        The top growth rate, such as "1.6/h".
    doubling : float, str or mapping, optional
        The shortest doubling time, in place of `gamma`. A mapping gives one for each species.
    rates : mapping of str to float or str, optional
        A top growth rate of their own for some species.
    flow : float or str, optional
        The dilution rate, such as "0.5/h", which makes the culture a chemostat.
    inflow : float or str, default `resource`
        The level of resource in the feed.

    Examples
    --------
    >>> sbmlgen.yule(growth=sbmlgen.Monod(resource=1000, half_saturation=50)).species
    ('X', 'Y', 'R')
    """

    resource: Any
    half_saturation: Any
    gamma: Any = 1.0
    flow: Any = None
    inflow: Any = None

    def add_to(self, draft: Draft) -> None:
        gammas, food = self._constants(draft, "gamma", self.gamma, 1), _add_resource(draft, self.resource)
        half = Parameter("half-saturation constant", values.positive("half_saturation", self.half_saturation), "item")
        level = symbol(draft.add_parameter("half_saturation", half)) + symbol(food)
        for name, gamma in gammas.items():
            _add_division(draft, name, product(gamma, name, food) / level, mass_action=False)
        if self.flow is not None:
            _add_flow(draft, food, self.flow, self.resource if self.inflow is None else self.inflow)
        elif self.inflow is not None:
            raise InputError("inflow is the resource in a chemostat's feed. Also set flow, or drop it.")
        draft.notes.append("Growth follows Monod's law: it saturates in the resource, and each division uses one unit.")
