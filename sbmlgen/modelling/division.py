"""What happens around division under any growth law: a lag before it, and a change of strain in it."""

from collections.abc import Sequence
from dataclasses import replace

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.formula.tree import TIME, Formula, apply, combine, quantity, symbol
from sbmlgen.modelling.draft import Draft, DraftEvent, Parameter, product
from sbmlgen.modelling.transfers import transfer_time
from sbmlgen.modelling.vessel import Vessel
from sbmlgen.sbml.culture_shares import CHANCE_AT_DIVISION


def add_lags(draft: Draft, vessel: Vessel, transfers: Sequence[str]) -> None:
    """A switch halts division from the start and from each transfer. A strain's own lag replaces the shared one."""
    own = {key.removeprefix("lag_"): key for key in vessel.given if key.startswith("lag_")}
    for name in own.keys() - draft.divisions.keys():
        raise unknown_name("species with a lag of its own:", name, draft.divisions)
    for key in ["lag"] * ("lag" in vessel.given) + [*own.values()]:
        strains = [name for name in draft.divisions if own.get(name, "lag") == key]
        length = values.real(key, vessel.time(key, vessel.given[key]), low=0)
        if not strains:
            notice("lag has no effect, as every species has a lag of its own.")
        elif length:
            if vessel.transfers and length >= vessel.every:
                notice(f"{key} lasts until the next transfer, so cells divide only after the last one.")
            switch = _add_switch(draft, key, length, vessel, transfers)
            for name in (draft.divisions[strain] for strain in strains):
                reaction = draft.reactions[name]
                draft.reactions[name] = replace(reaction, law=product(reaction.law, switch), mass_action=False)


def _add_switch(draft: Draft, key: str, length: float, vessel: Vessel, transfers: Sequence[str]) -> str:
    lag = symbol(draft.add_parameter(key, Parameter("time without division", length, "time")))
    switch = Parameter("1 once the lag is over", 0, "dimensionless", set_by_events=True)
    name = draft.add_parameter(key.replace("lag", "growing", 1), switch)

    def one_if(condition: Formula) -> Formula:
        return Formula("if", (condition, quantity(1), quantity(0)))

    # If a lag ends at the time of a transfer, both give the switch one value, so that their order does not matter.
    for transfer in transfers:
        halted = {**draft.events[transfer].assignments, name: one_if(apply("leq", lag, quantity(0, "time")))}
        draft.events[transfer] = replace(draft.events[transfer], assignments=halted)
    for number in range(len(transfers) + 1):
        trigger = apply("leq", transfer_time(vessel, number) + lag if number else lag, TIME)
        value = one_if(apply("lt", lag, transfer_time(vessel, 1))) if number < len(transfers) else quantity(1)
        draft.events[draft.free(f"end_of_{key}_{number}")] = DraftEvent(f"end of {key}", trigger, {name: value})
    return name


def add_changes_at_division(draft: Draft, vessel: Vessel) -> None:
    """With T_to_R, that share of the divisions of T gives one T and one R."""
    chances: dict[str, dict[str, str]] = {}
    for key in (key for key in vessel.given if "_to_" in key and not key.startswith(("lag_", "medium_"))):
        pairs = {f"{a}_to_{b}": (a, b) for a in draft.divisions if key.startswith(a) for b in draft.divisions if a != b}
        if key not in pairs:
            raise unknown_name("change at division", key, pairs or (f"{a}_to_..." for a in draft.divisions))
        chance = values.real(key, vessel.given[key], low=0, high=1)
        parameter = Parameter("{} {} gives one {}".format(CHANCE_AT_DIVISION, *pairs[key]), chance, "dimensionless")
        chances.setdefault(pairs[key][0], {})[pairs[key][1]] = draft.add_parameter(key, parameter)
    for mother, daughters in chances.items():
        if sum(draft.parameters[name].value or 0 for name in daughters.values()) > 1 + 1e-12:
            raise InputError(f"The chances {' and '.join(daughters.values())} add up to more than 1. Lower them.")
        plain = replace(draft.reactions[draft.divisions[mother]], mass_action=False)
        for daughter, chance_id in daughters.items():
            others = tuple(name for name in plain.modifiers if name != daughter)
            changed = replace(
                plain, products={mother: 1, daughter: 1}, law=product(plain.law, chance_id), modifiers=others
            )
            draft.add_reaction(f"division_{mother}_to_{daughter}", replace(changed, name=f"{plain.name} to {daughter}"))
        rest = apply("minus", quantity(1), combine("plus", map(symbol, daughters.values())))
        draft.reactions[draft.divisions[mother]] = replace(plain, law=product(plain.law, rest))
