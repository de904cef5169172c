"""The SBML that a simulator is given, with its values apart, so that one loaded model serves any values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sbmlgen.corrections.rewrite import Rewritten
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import COMPARISONS, STEPPED, symbols
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.network.instants import instants_in_triggers
from sbmlgen.sbml import editing

T = TypeVar("T")


@dataclass(frozen=True)
class Loadable(Generic[T]):
    sbml: str
    columns: list[str]
    values: Mapping[str, float]  # of the species and parameters that the text leaves blank, to be set once it is loaded
    own: T  # whatever else the adapter's rewrite gave


def loadable(job: Job, rewrite: Callable[[], tuple[Rewritten, T]], *, values_in_place: bool = False) -> Loadable[T]:
    """The adapter's `rewrite` is called again only if the result could differ in more than the values."""
    network = job.network

    def make() -> tuple[Loadable[T], Mapping[str, str], Mapping[str, float]]:
        source, own = rewrite()
        names = {} if values_in_place or network.implicit else _values_to_blank(source.model, job)
        values = {name: _blanked(source.model, name) for name in names}
        blank = set(names.values())
        in_the_text = {name: value for name, value in network.start_values.items() if name not in blank}
        return Loadable(source.finish(), source.columns, values, own), names, in_the_text

    if values_in_place or job.stochastic or job.until or not (_is_smooth(network) or _may_reuse(job)):
        return make()[0]
    key = job.document.structure, set(job.document.changed), network.reactions
    first, names, in_the_text = job.memory.recall("loadable", key, make)
    if not in_the_text.items() <= network.start_values.items():
        return make()[0]
    values = {name: network.start_values.get(own, first.values[name]) for name, own in names.items()}
    return Loadable(first.sbml, first.columns, values, first.own)


def _is_smooth(network: Network) -> bool:
    """The rewrites for anything else depend on the values."""
    return not network.features.keys() - {Feature.RATE_RULE} and network.operations.isdisjoint((*COMPARISONS, *STEPPED))


def _may_reuse(job: Job) -> bool:
    """A rough job can do with landmarks for other values, but not with the events that stand for instants."""
    instants = job.network.remembered(instants_in_triggers, job.t_end) if job.rough and job.network.events else {}
    return job.rough and not instants


def _values_to_blank(model: Any, job: Job) -> dict[str, str]:
    """Each id with the network's name for it. Edits the model so that as many as possible can be blanked."""
    network, changed = job.network, job.document.changed
    ruled = {"time", *(rule.getVariable() for rule in model.getListOfRules())}
    if any(compartment.getId() in ruled for compartment in model.getListOfCompartments()):
        return {}
    # An importer works out each initial assignment once, so those that follow a changed value are done here.
    inlined = editing.inliner(model)
    reads = {a.getSymbol(): {*symbols(inlined(a))} for a in model.getListOfInitialAssignments()}
    for name in job.document.following(changed):
        if name in reads:
            editing.set_start_value(model, name, network.start_values[name])
            del reads[name]
    fixed = ruled.union(reads, *reads.values())
    names = {s.getId(): s.getId() for s in model.getListOfSpecies() if s.isSetInitialAmount()}
    names |= {p.getId(): p.getId() for p in model.getListOfParameters() if p.isSetValue()}
    names |= {made: name for name in changed if "." in name and not reads and (made := _made_global(model, name))}
    model.unsetAnnotation()  # ours holds the horizon, which follows the rates
    model.unsetNotes()
    return {name: own for name, own in names.items() if name not in fixed}


def _made_global(model: Any, name: str) -> str | None:
    """The new id of the local parameter `reaction.k`, unless a rewrite has renamed it or put its value in."""
    reaction, _, local = name.partition(".")
    is_there = model.getReaction(reaction).getKineticLaw().getParameter(local) is not None
    return editing.make_global(model, name) if is_there else None


def _blanked(model: Any, name: str) -> float:
    """Put 1 in the place of a value, and return it."""
    species, parameter = model.getSpecies(name), model.getParameter(name)
    value = species.getInitialAmount() if species else parameter.getValue()
    (species.setInitialAmount if species else parameter.setValue)(1)
    return float(value)
