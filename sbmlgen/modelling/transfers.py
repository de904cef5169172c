"""Serial transfers as SBML events, and what the fresh medium brings."""

from collections.abc import Iterable

from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.formula.tree import TIME, Formula, apply, quantity, symbol
from sbmlgen.modelling.draft import Draft, DraftEvent, DraftReaction, Parameter, product
from sbmlgen.modelling.vessel import Vessel
from sbmlgen.sbml.culture_shares import DILUTION
from sbmlgen.sbml.thinning import KEPT_AT_RANDOM


def add_transfers(draft: Draft, vessel: Vessel, uncounted: Iterable[str] = ()) -> list[str]:
    """Returns the ids of the events. `uncounted` are further species, which are divided even in a stochastic run."""
    medium = _add_medium(draft, vessel)
    if not vessel.transfers:
        return []
    share = quantity(1) / symbol(draft.add_parameter("dilute", Parameter(DILUTION, vessel.dilute, "dimensionless")))
    assignments = {name: _kept(symbol(name), share) for name in draft.species}
    assignments |= {name: symbol(name) * share for name in uncounted}
    usual = {draft.resource: quantity(draft.species[draft.resource][1], "item")} if draft.resource else {}
    for name, fresh in (usual | medium).items():
        assignments[name] += _kept(fresh, apply("minus", quantity(1), share))
    names = [draft.free(f"transfer_{number}") for number in range(1, vessel.transfers + 1)]
    for number, name in enumerate(names, 1):
        trigger = apply("leq", transfer_time(vessel, number), TIME)
        draft.events[name] = DraftEvent(f"transfer {number}", trigger, assignments)
    draft.notes.append(
        f"At each transfer, every cell is kept with the chance 1/dilute. The function {KEPT_AT_RANDOM} gives the mean, "
        "which is right for the rate equations. In a stochastic run, sbmlgen draws from the binomial distribution."
    )
    return names


def transfer_time(vessel: Vessel, number: int) -> Formula:
    return quantity(float(f"{number * vessel.every:.15g}"), "time")


def _add_medium(draft: Draft, vessel: Vessel) -> dict[str, Formula]:
    """How much of each species a whole vessel of fresh medium holds."""
    medium = {}
    for key in (key for key in vessel.given if key.startswith("medium_")):
        if (name := key.removeprefix("medium_")) not in draft.species:
            raise unknown_name(f"species in {key}:", name, draft.species)
        if not draft.flow and "dilute" not in vessel.given:
            raise InputError(f"{key} is what fresh medium brings, but none comes. Set dilute and every, or a flow.")
        if draft.flow and name == draft.resource:
            raise InputError(f"The resource in a chemostat's feed is inflow. Set that in place of {key}.")
        amount = draft.amount(name, vessel.count(key, vessel.given[key], chemical=name in draft.chemicals))
        level = draft.add_parameter(key, Parameter(f"{name} in the fresh medium", amount, draft.unit_of(name)))
        medium[name] = symbol(level)
        if draft.flow:
            feed = DraftReaction(f"feed of {name}", {}, {name: 1}, product(draft.flow, level), False)
            draft.add_reaction(f"feed_{name}", feed)
    return medium


def _kept(count: Formula, share: Formula) -> Formula:
    return Formula("call", (count, share), KEPT_AT_RANDOM)
