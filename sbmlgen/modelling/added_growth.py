"""Put a growth law, and transfers, on a model that was loaded from a file."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.formula.tree import substitute, symbol
from sbmlgen.model import Model
from sbmlgen.modelling import culture
from sbmlgen.modelling.division import add_changes_at_division, add_lags
from sbmlgen.modelling.draft import Draft
from sbmlgen.modelling.file_events import put_after_transfers
from sbmlgen.modelling.growth import Exponential, Growth
from sbmlgen.modelling.sbml_writer import add_to_model
from sbmlgen.modelling.transfers import add_transfers
from sbmlgen.modelling.vessel import INOCULUM, is_option
from sbmlgen.network.counting import nearly_whole
from sbmlgen.network.flat_model import Network
from sbmlgen.sbml import editing
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.library import libsbml
from sbmlgen.sbml.mathml import to_node

_LAW_OPTIONS = {"growth", "gamma", "doubling", *(key for keys in culture.OPTIONS.values() for key in keys)}


def is_growth_option(key: str) -> bool:
    return key in _LAW_OPTIONS or key.startswith(("gamma_", "doubling_")) or is_option(key)


def grow_in(
    model: Model, species: str | Sequence[str] | None, options: Mapping[str, Any], horizon: Any = None
) -> Model:
    """`options` are those of a generator's culture."""
    document, network = model.document, model.document.network
    names = [name.strip() for name in species.split(",")] if isinstance(species, str) else list(species or ())
    free = [name for name in network.species if name in network.variables and name not in network.rate_rules]
    if not names:
        raise InputError(f"Name the species that divide, as in dividing={','.join(free[:2])} (species= in compose).")
    edited = document.editable()
    for name in names:
        element = edited.getModel().getSpecies(name) if name in free else None
        if element is None or element.getConstant() or element.getBoundaryCondition():
            raise unknown_name("species that reactions can change:", name, [other for other in free if other != name])
    plain, vessel = culture.in_model_units(options, {"seconds": document.seconds})
    if vessel.seconds != document.seconds:
        raise InputError(f"{model.name} declares no unit of time, so give the growth rate and times as plain numbers.")
    for key in (key for key in vessel.given if key in INOCULUM or key.startswith("medium_")):
        remedy = "set the amounts" if key in INOCULUM else "write the medium into it, as an event or a reaction"
        raise InputError(f"{key} is only for generators and protocols. For a file, {remedy}.")
    settings = culture.with_named_growth(plain, ("growth", "gamma"))
    growth = settings.get("growth")
    law = culture.chosen_growth(growth, Exponential(gamma=settings.get("gamma", 1.0)), Exponential())
    assert isinstance(law, Growth)
    reserved = frozenset(element.getId() for element in edited.getModel().getListOfAllElements())
    draft = Draft(edited.getModel().getId(), model.name, reserved=reserved)
    dissolved = [
        name for name in network.species if name not in names and _is_dissolved(edited.getModel(), name, network)
    ]
    counted = [
        name for name in dissolved if name in network.reacting or name in free and nearly_whole(network.variables[name])
    ]
    draft.species = {name: (name, round(network.variables[name])) for name in dict.fromkeys(names)}
    draft.chemicals = {name for name in dissolved if name not in network.rate_rules}
    draft.species |= {name: (name, 0) for name in dissolved if name in draft.chemicals}
    law.add_to(draft)
    for name in dissolved:  # the order of the species is that of a transfer's assignments
        draft.species.pop(name, None)
        if name in counted:
            draft.species[name] = name, 0
    transfers = add_transfers(draft, vessel, [name for name in dissolved if name not in counted])
    add_lags(draft, vessel, transfers)
    add_changes_at_division(draft, vessel)
    for name, renamed in draft.renamed.items():
        notice(f"{model.name} already has a {name}, so the culture's is called {renamed}. The two are separate.")
    if draft.flow:
        _wash_out(edited.getModel(), [name for name in dissolved if name in network.rate_rules], draft.flow)
    put_after_transfers(edited, network, draft, transfers)
    amounts = {symbol(name): symbol(name) * symbol(place) for name, place in network.volumes.items()}
    add_to_model(edited.getModel(), draft, lambda formula: substitute(formula, amounts), network.volumes)
    t_end = vessel.horizon if horizon is None else values.positive("horizon", vessel.time("horizon", horizon))
    defaults = dataclasses.replace(model.defaults, t_end=t_end or model.defaults.t_end)
    return Model(Document(libsbml().writeSBMLToString(edited), model.name), model.name, model.annotation, defaults)


def _is_dissolved(model: Any, name: str, network: Network) -> bool:
    """Not so a species that the file holds at a level, or computes by a rule."""
    species = model.getSpecies(name)
    held = species.getConstant() or species.getBoundaryCondition() and name not in network.rate_rules
    return name in network.variables and name not in network.implicit and not held


def _wash_out(model: Any, ruled: Sequence[str], flow: str) -> None:
    """No reaction may change a species that has a rate rule."""
    for name in ruled:
        rule = model.getRateRule(name)
        rule.setMath(to_node(editing.formula_of(rule) - symbol(flow) * symbol(name)))
