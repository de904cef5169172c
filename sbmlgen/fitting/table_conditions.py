"""The conditions of a plain table, as changes to the start values of the model's SBML."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, SbmlgenError, abridge
from sbmlgen.base.feedback import each_notice_once, notice
from sbmlgen.base.option_names import alternative_to
from sbmlgen.base.quantities import has_unit, measured
from sbmlgen.fitting.data_table import Condition, Data
from sbmlgen.fitting.free_values import FreeValue
from sbmlgen.formula.evaluate import evaluate
from sbmlgen.model import Model
from sbmlgen.modelling.growth import RESOURCE
from sbmlgen.modelling.options import is_generated
from sbmlgen.sbml.document import Document


@dataclass(frozen=True)
class Conditions:
    ids: Mapping[Condition, str]
    changes: Mapping[Condition, Mapping[str, float]]  # a species as the model reads it, unless it is in `amounts`
    amounts: frozenset[str]  # the species that are set by amount, but read by concentration in a fitted volume


def conditions_of(model: Model, data: Data, free: Sequence[FreeValue]) -> Conditions:
    base, targets = model.document.network, {value.target: value.key for value in free}
    unknown = targets.keys() | model.document.following(targets)
    ids, changes, amounts = dict[Condition, str](), dict[Condition, dict[str, float]](), set[str]()
    first_rows = {reading.condition: reading.row for reading in reversed(data.readings)}
    with each_notice_once():
        for condition in dict.fromkeys(reading.condition for reading in data.readings):
            text = " ".join(map("=".join, condition))
            try:
                document = model.with_values(dict(condition)).document
                own, changed = document.network, _changed(model, document, condition, targets)
                in_amounts = {s for s in changed if own.compartments.get(s) in unknown and _by_amount(s, condition)}
                for species in (s for s in changed - in_amounts if own.compartments.get(s) in unknown):
                    if species not in own.volumes:
                        raise InputError(f"its volume is to be fitted, so give {species} as an amount.")
            except SbmlgenError as error:
                raise first_rows[condition].error(f"with {text}, {error}") from None
            amounts |= in_amounts & own.volumes.keys()
            sizes = {s: float(evaluate(own.size_of(place), own.start_values)) for s, place in own.volumes.items()}
            name = re.sub(r"\W+", "_", text.replace("-", "minus"), flags=re.ASCII) or "all"
            ids[condition] = name + "_" * sum(other.rstrip("_") == name.rstrip("_") for other in ids.values())
            changes[condition] = {
                key: own.start_values[key] / (1.0 if key in in_amounts else sizes.get(key, 1.0))
                for key in sorted(changed)
            }
    for species in amounts:
        if not all(species in changes[each] and _by_amount(species, each) for each in changes):
            raise InputError(f"The volume of {species} is to be fitted, so give its start amount in every row.")
    if local := abridge(name for own in changes.values() for name in own if "." in name or name in base.rules):
        raise InputError(f"A condition cannot change {local}, which is local or computed. Make it a global parameter.")
    return Conditions(ids, changes, frozenset(amounts))


def _by_amount(species: str, condition: Condition) -> bool:
    value = dict(condition).get(species)
    return not has_unit(value) or not any((given := measured(species, value, "")).dimension[::2]) and not given.od


def _changed(model: Model, document: Document, condition: Condition, fitted: Mapping[str, str]) -> set[str]:
    """What the condition sets. What the SBML computes from that is left to the SBML, as it may read fitted values."""
    base, own = model.document.network, document.network
    if (own.reactions, own.events, own.start_values.keys()) != (base.reactions, base.events, base.start_values.keys()):
        raise InputError(
            "the model has other reactions or events, but one fit has one model. Set that for the model too, with "
            f"{option('set', python='with_values')}, or fit these rows by themselves."
        )
    if document.seconds != model.document.seconds:
        raise InputError("the model's time would get a unit, but it has none. Give a plain number in the table's unit.")
    named = {name for key, _ in condition for name in (key, alternative_to(key))} & own.start_values.keys()
    changed = {name for name, value in own.start_values.items() if value != base.start_values[name]}
    changed = changed - document.computed | named
    resized = {species for species, place in own.compartments.items() if place in changed and species in own.variables}
    if is_generated(model) and not resized:
        # A generator derives some defaults from other options, such as the capacity from the cells at the start.
        derived = {name for name in changed - named if name not in own.species or document.names.get(name) == RESOURCE}
        changed -= derived & fitted.keys()
        if following := abridge(name for name in derived - fitted.keys() if document.is_read(name)):
            text = " ".join(map("=".join, condition))
            notice(f"By default, {following} follows the condition {text}. If it is the same in all, set it or fit it.")
    if clash := abridge(fitted[name] for name in changed & fitted.keys()):
        raise InputError(f"the condition sets {clash}, which is to be fitted. Do one or the other.")
    # Other tools may keep the concentrations in a new volume, so the amounts are stated.
    return changed | resized - document.computed - fitted.keys()
