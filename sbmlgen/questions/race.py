"""What it means that one of several species takes over a culture."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, abridge, unknown_name
from sbmlgen.engine.job import Job
from sbmlgen.formula.analysis import vanishes_below
from sbmlgen.model import Model
from sbmlgen.network.flat_model import Network
from sbmlgen.running.recording import FALLBACK_T_END, Recording

HORIZONS_TO_WAIT = 100
NOBODY = ""  # in place of a winner, if all die out


def species_names(species: Sequence[str] | None) -> Sequence[str] | None:
    """A list of names, also from one text such as "A,B"."""
    return [name.strip() for name in species.split(",")] if isinstance(species, str) else species


def rivals(model: Model, species: Sequence[str] | None = None) -> tuple[str, ...]:
    present = [name for name in model.species if name in model.document.network.variables]
    names = species_names(species) or (("A", "B") if {"A", "B"} <= set(present) else present[:2] * (len(present) == 2))
    if len(names) < 2 or len(set(names)) < len(names):
        gate = "For the chance that a gate's output is right, use `sweep` or `truth`. " * bool(
            model.annotation.expected
        )
        raise InputError(
            f"Consensus is between two or more species. {gate}"
            f"Name two or more of {abridge(present, 12)} with {option('species', ['X', 'Y'])}."
        )
    for name in names:
        if name not in present:
            raise unknown_name("species", name, present)
    return tuple(names)


def checked_purity(purity: float) -> float:
    if not 0.5 < (share := values.real("purity", purity)) <= 1:
        raise InputError(f"purity is a share above 0.5 and at most 1, such as 0.99, not {share:g}.")
    return share


@dataclass(frozen=True)
class Race:
    rivals: tuple[str, ...]
    purity: float = 1.0
    t_end: float | str | None = None

    def _leads(self, winner: str) -> str:
        others = [name for name in self.rivals if name != winner]
        if self.purity == 1:
            return " && ".join(f"{name} == 0" for name in others)
        return f"{winner} >= {self.purity!r} * ({' + '.join([winner, *others])})"

    @property
    def decided(self) -> str:
        return " || ".join(f"({self._leads(name)})" for name in reversed(self.rivals))

    def outcomes(self) -> dict[str, str]:
        """The condition for each winner, and then for `NOBODY`."""
        wins = {name: f"{name} > 0 && {self._leads(name)}" for name in self.rivals}
        return wins | {NOBODY: " && ".join(f"{name} == 0" for name in self.rivals)}

    def job(self, model: Model) -> Job:
        usual = (1 if model.document.network.has_transfers else HORIZONS_TO_WAIT) * (model.horizon or FALLBACK_T_END)
        job = Recording(usual if self.t_end is None else self.t_end, 2, 0, until=self.decided).job_for(model)
        return dataclasses.replace(job, exact_stop_time=False)

    def possible(self, network: Network, starts: np.ndarray) -> list[str]:
        """The outcomes that can happen from any column of `starts`."""
        lowering = [{name for name in self.rivals if r.changes.get(name, 0) < 0} for r in network.reactions]
        made = {name for r in network.reactions for name, change in r.changes.items() if change > 0}
        rows = [list(network.variables).index(name) for name in self.rivals]
        found: set[str] = set()
        for column in np.unique(starts[rows] > 0, axis=1).T:
            present = {name for name, is_there in zip(self.rivals, column, strict=True) if is_there}
            if len(present) < 2:
                found |= present or {NOBODY}
                continue
            lasting = present - set().union(*lowering) if self.purity == 1 else set()
            found |= {name for name in present | made if lasting <= {name}}
            found |= {NOBODY} if any(len(names) > 1 for names in lowering) and not lasting else set()
        return [name for name in self.outcomes() if name in found]

    def returning(self, network: Network) -> list[str]:
        """The rivals that arise from other cells' divisions or from the fresh medium, and so can come back."""
        return [
            name
            for name in self.rivals
            if any(map(network.start_values.get, [f"medium_{name}", *(f"{s}_to_{name}" for s in network.species)]))
        ]

    def outsiders(self, network: Network) -> list[str]:
        """The other species that divide, or if none of the model's does, those that react with a rival."""
        dividing = {
            name
            for reaction in network.reactions
            for name, change in reaction.changes.items()
            if change > 0
            and vanishes_below(reaction.law, name, 1, network.variables.__contains__)
            or 0 < reaction.reactants.get(name, 0) < reaction.products.get(name, 0)
        }
        meeting = {name for r in network.reactions if r.reactants.keys() & {*self.rivals} for name in r.reactants}
        return [name for name in network.species if name in (dividing or meeting) and name not in self.rivals]
