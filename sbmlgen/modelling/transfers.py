"""Serial transfers as SBML events."""

from collections.abc import Iterable

from sbmlgen.formula.tree import TIME, Formula, apply, quantity, symbol
from sbmlgen.modelling.draft import Draft, DraftEvent, Parameter
from sbmlgen.modelling.vessel import Vessel
from sbmlgen.sbml.thinning import KEPT_AT_RANDOM


def add_transfers(draft: Draft, vessel: Vessel, uncounted: Iterable[str] = ()) -> list[str]:
    """Returns the ids of the events. `uncounted` are further species, which are divided even in a stochastic run."""
    if not vessel.transfers:
        return []
    share = quantity(1) / symbol(
        draft.add_parameter("dilute", Parameter("dilution factor", vessel.dilute, "dimensionless"))
    )
    assignments = {name: _kept(symbol(name), share) for name in draft.species}
    assignments |= {name: symbol(name) * share for name in uncounted}
    if draft.resource:
        fresh = quantity(draft.species[draft.resource][1], "item")
        assignments[draft.resource] += _kept(fresh, apply("minus", quantity(1), share))
    names = [draft.free(f"transfer_{number}") for number in range(1, vessel.transfers + 1)]
    for number, name in enumerate(names, 1):
        trigger = apply("leq", quantity(float(f"{number * vessel.every:.15g}"), "time"), TIME)
        draft.events[name] = DraftEvent(f"transfer {number}", trigger, assignments)
    draft.notes.append(
        f"At each transfer, every cell is kept with the chance 1/dilute. The function {KEPT_AT_RANDOM} gives the mean, "
        "which is right for the rate equations. In a stochastic run, sbmlgen draws from the binomial distribution."
    )
    return names


def _kept(count: Formula, share: Formula) -> Formula:
    return Formula("call", (count, share), KEPT_AT_RANDOM)
