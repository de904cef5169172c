"""Which of two species outlives the other, and how soon."""

import dataclasses
from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.errors import InputError, Refusal, abridge, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.base.processes import call_in_child
from sbmlgen.engine.contract import Backend, Passage
from sbmlgen.engine.job import Job, Request
from sbmlgen.engine.provenance import provenance_of
from sbmlgen.engine.registry import choose_backend, find_backend
from sbmlgen.engine.wanted import FALLBACK_T_END
from sbmlgen.formula.tree import Formula
from sbmlgen.loading.models import ModelSource, as_model
from sbmlgen.model import Model
from sbmlgen.results.estimates import Estimate, average, proportion
from sbmlgen.results.provenance import Provenance
from sbmlgen.simulation import Resources, checked_seed, sample

if TYPE_CHECKING:
    import pandas as pd
DEFAULT_RUNS = 1000
HORIZONS_TO_WAIT = 100
QUANTITIES = ("p_A", "p_B", "p_none", "p_undecided", "mean_time")


@dataclass(frozen=True)
class Consensus:
    """Sampled intervals cover 95%; exact ones reach as far as the leaked probability.

    `mean_time` is of decided runs.
    """

    p_A: Estimate
    p_B: Estimate
    p_none: Estimate
    p_undecided: Estimate
    mean_time: Estimate
    species: tuple[str, str]
    provenance: Provenance

    def to_dict(self) -> dict[str, Any]:
        estimates = {name: getattr(self, name).to_dict() for name in QUANTITIES}
        return {
            "format_version": 1,
            **estimates,
            "species": list(self.species),
            "provenance": self.provenance.to_dict(),
        }


def species_names(species: Sequence[str] | None) -> Sequence[str] | None:
    """A list of names, also from one text such as "A,B"."""
    return [name.strip() for name in species.split(",")] if isinstance(species, str) else species


def rivals(model: Model, species: Sequence[str] | None = None) -> tuple[str, str]:
    present = [name for name in model.species if name in model.document.network.variables]
    names = species_names(species) or (("A", "B") if {"A", "B"} <= set(present) else present)
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(f"Consensus is between two species. Name two of {abridge(present, 12)} with --species X,Y.")
    for name in names:
        if name not in present:
            raise unknown_name("species", name, present)
    return names[0], names[1]


def consensus(
    model: ModelSource,
    *,
    backend: str | Backend | None = None,
    runs: int = DEFAULT_RUNS,
    seed: int | None = None,
    t_end: float | None = None,
    species: Sequence[str] | None = None,
    workers: int | None = None,
    timeout: float | None = None,
) -> Consensus:
    """Run until A or B is 0, or until `t_end` (100 horizons by default). The backend "fsp" is exact, with no limit."""
    model, resources = as_model(model), Resources.checked(workers, timeout)
    pair = rivals(model, species)
    offered = {} if backend is None else find_backend(backend).abilities
    exact = "cme" in offered and "ssa" not in offered
    if exact and t_end is not None:
        raise Refusal(
            "An exact solver answers for unlimited time. Drop --t-end, or use `run --until` for a time course."
        )
    job = _job(model, pair, "cme" if exact else "ssa", t_end)
    chosen = choose_backend(job, backend)
    for message in job.network.notices:
        notice(message)
    if exact:
        return _exact(chosen, job, pair, resources.timeout)
    ensemble = sample(chosen, Request(job, values.whole("runs", runs, low=1), checked_seed(seed)), resources)
    for message in ensemble.notices[len(job.network.notices) :]:
        notice(message)
    assert ensemble.stop_times is not None
    first, second = (ensemble[name][:, -1] > 0 for name in pair)
    outcomes = (first & ~second, second & ~first, ~first & ~second, first & second)
    p_A, p_B, p_none, p_undecided = (proportion(int(outcome.sum()), len(ensemble)) for outcome in outcomes)
    mean_time = average(ensemble.stop_times[~outcomes[3]])
    return Consensus(p_A, p_B, p_none, p_undecided, mean_time, pair, ensemble.provenance)


def _job(model: Model, pair: tuple[str, str], method: str, t_end: float | None = None) -> Job:
    limit = HORIZONS_TO_WAIT * (model.horizon or FALLBACK_T_END) if t_end is None else values.positive("t_end", t_end)
    until = model.document.condition(f"{pair[0]} == 0 || {pair[1]} == 0")
    return Job(model.document, method, limit, 2, until, exact_stop_time=False)


def _outcomes(job: Job, pair: tuple[str, str], starts: np.ndarray) -> dict[str, Formula]:
    """Only those that can happen: the solver would search without end for an impossible one."""
    network = job.network
    lowering = [{name for name in pair if r.changes.get(name, 0) < 0} for r in network.reactions]
    first, second = (starts[list(network.variables).index(name)] > 0 for name in pair)
    racing = (first & second).any()
    candidates = {
        "p_A": ("{0} > 0 && {1} == 0", (first & ~second).any() or racing and {pair[1]} <= set().union(*lowering)),
        "p_B": ("{0} == 0 && {1} > 0", (second & ~first).any() or racing and {pair[0]} <= set().union(*lowering)),
        "p_none": ("{0} == 0 && {1} == 0", (~first & ~second).any() or racing and set(pair) in lowering),
    }
    return {name: job.document.condition(text.format(*pair)) for name, (text, can) in candidates.items() if can}


def _passage(backend: Backend, job: Job, pair: tuple[str, str], starts: np.ndarray, least: float) -> Passage:
    if not (outcomes := _outcomes(job, pair, starts)):
        raise Refusal(f"No reaction removes {pair[0]} or {pair[1]}, so consensus never comes. Check --species.")
    passage = backend.first_passage(job, outcomes, starts, least)
    impossible = {name: np.zeros(starts.shape[1]) for name in QUANTITIES[:3]}
    return dataclasses.replace(passage, probabilities=impossible | dict(passage.probabilities))


def _exact(backend: Backend, job: Job, pair: tuple[str, str], timeout: float | None) -> Consensus:
    args = backend, job, pair, job.network.start[:, None], 1e-250
    passage = _passage(*args) if timeout is None else call_in_child(_passage, *args, timeout=timeout)
    leaked, time = float(passage.leaked[0]), float(passage.mean_time[0])
    chances = [float(p[0]) for p in (*passage.probabilities.values(), passage.never)]
    p_A, p_B, p_none, p_undecided = (Estimate(p, p, min(p + leaked, 1.0)) for p in chances)
    if any(0 < p < 1e6 * leaked for p in chances):
        notice(
            f"The state limit left {leaked:.1e} of the probability unaccounted for; smaller values are lower bounds."
        )
    provenance = provenance_of(backend, job, {"states": passage.states, "leaked": leaked})
    return Consensus(p_A, p_B, p_none, p_undecided, Estimate(time, time, time), pair, provenance)


def consensus_grid(
    model: ModelSource, starts: Sequence[tuple[int, int]], *, species: Sequence[str] | None = None, least: float = 1e-6
) -> "pd.DataFrame":
    """Exact outcomes from every pair of start counts, in one solve. Probabilities above `least` have six digits."""
    import pandas as pd

    model = as_model(model)
    pair = rivals(model, species)
    job = _job(model, pair, "cme")
    solver = choose_backend(job, None)
    pairs = [start if isinstance(start, Sized) else () for start in starts]
    if {len(start) for start in pairs} != {2}:
        raise InputError("starts must be a list of (A, B) pairs, with at least one.")
    counts = np.array([[values.whole("a start count", count) for count in start] for start in pairs])
    states = np.tile(job.network.start[:, None], len(counts))
    states[[list(job.network.variables).index(name) for name in pair]] = counts.T
    passage = _passage(solver, job, pair, states, values.positive("least", least))
    rest = {"p_undecided": passage.never, "mean_time": passage.mean_time, "leaked": passage.leaked}
    return pd.DataFrame({pair[0]: counts[:, 0], pair[1]: counts[:, 1], **passage.probabilities, **rest})
