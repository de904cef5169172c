"""Which of two species outlives the other, and how soon."""

import contextlib
import dataclasses
import functools
from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, Refusal, abridge, unknown_name
from sbmlgen.base.feedback import activity, notice, notices_to
from sbmlgen.base.processes import call_in_child
from sbmlgen.engine.contract import Backend, Passage
from sbmlgen.engine.job import Job
from sbmlgen.engine.provenance import provenance_of
from sbmlgen.engine.simulators import Simulators
from sbmlgen.formula.tree import Formula
from sbmlgen.loading.models import ModelSource, as_model
from sbmlgen.model import Model
from sbmlgen.network.outputs import Output
from sbmlgen.questions.consensus_result import QUANTITIES, Consensus, Course
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.estimates import Estimate, chance_of, exactly, mean_of
from sbmlgen.running.carrying_out import sample, solve, solving
from sbmlgen.running.choices import Choices
from sbmlgen.running.plan import Plan, plan
from sbmlgen.running.recording import FALLBACK_T_END, Recording

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_RUNS = 1000
HORIZONS_TO_WAIT = 100
_COURSE_POINTS = 101
_OFTEN = 0.05
# The least chance that is wanted to six digits. A race to a purity has no edge, so its far tail would take long.
_LEAST_IF_QUICK, _LEAST_TO_A_PURITY, _LEAST_TO_EXTINCTION = 1e-3, 1e-13, 1e-250


def _thinned(course: np.ndarray) -> Course:
    kept = np.unique(np.linspace(0, course.shape[1] - 1, _COURSE_POINTS).round().astype(int))
    return [row.tolist() for row in course[:, kept]]


def species_names(species: Sequence[str] | None) -> Sequence[str] | None:
    """A list of names, also from one text such as "A,B"."""
    return [name.strip() for name in species.split(",")] if isinstance(species, str) else species


def rivals(model: Model, species: Sequence[str] | None = None) -> tuple[str, str]:
    present = [name for name in model.species if name in model.document.network.variables]
    names = species_names(species) or (("A", "B") if {"A", "B"} <= set(present) else present)
    if len(names) != 2 or names[0] == names[1]:
        gate = "For the chance that a gate's output is right, use `sweep` or `truth`. " * bool(
            model.annotation.expected
        )
        raise InputError(
            f"Consensus is between two species. {gate}"
            f"Name two of {abridge(present, 12)} with {option('species', ['X', 'Y'])}."
        )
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
    method: str | None = None,
    purity: float = 1.0,
) -> Consensus:
    """Find how likely each of two species is to take over the culture, and how soon.

    Parameters
    ----------
    model : Model or path
        A model, a generator's name, or a file.
    backend : str, default the first that can
        The simulator. "fsp" gives exact probabilities.
    runs : int, default 1000
        The number of stochastic runs.
    seed : int, default random
        Makes the result repeatable.
    t_end : float or str, optional
        Runs that are still going then are undecided. The default is 100 horizons, or with transfers one horizon. An
        exact solver needs no limit unless the model has events.
    species : list of str, default A and B
        The two rivals.
    workers : int, default as needed
        The threads or processes to use.
    timeout : float, optional
        Give up after this many seconds.
    method : str, optional
        "ssa", "tau", "ode" or "cme". The default is chosen as for `simulate`.
    purity : float, default 1
        A species has won once it has this share of the two. With 1, the other must have died out.

    Returns
    -------
    Consensus
        The chance of each outcome, and the mean time.

    Examples
    --------
    >>> round(sbmlgen.consensus(sbmlgen.ab(A=51, B=49), backend="fsp").p_A, 3)
    0.793
    """
    model = as_model(model)
    choices = Choices.checked(
        backend, method, runs, seed, workers, timeout, usual_runs=DEFAULT_RUNS, stored_method=model.defaults.method
    )
    with Simulators() as simulators:
        return find_consensus(model, Race(rivals(model, species), checked_purity(purity), t_end), choices, simulators)


def find_consensus(model: Model, race: "Race", choices: Choices, simulators: Simulators) -> Consensus:
    planned = plan(race.job(model), choices)
    job = planned.job
    if not any(job.network.variables[name] for name in race.pair):
        notice(f"{' and '.join(race.pair)} both start at 0, so by definition both have died out at once.")
    if not job.algorithm.distribution:
        found = _sampled(sample(planned, simulators), race)
    elif race.t_end is not None or job.network.events:
        found = _exact_until(planned, race)
    else:
        found = _exact(planned, race)
    if found.purity == 1 and found.p_undecided > _OFTEN:
        notice(
            "A species wins only when its rival has died out, which often had not happened by the end. "
            f"Use {option('purity', 0.99)} to count a share of 99% as a win."
        )
    return found


def checked_purity(purity: float) -> float:
    if not 0.5 < (share := values.real("purity", purity)) <= 1:
        raise InputError(f"purity is a share above 0.5 and at most 1, such as 0.99, not {share:g}.")
    return share


@dataclass(frozen=True)
class Race:
    pair: tuple[str, str]
    purity: float = 1.0
    t_end: float | str | None = None

    def beaten(self, loser: str, winner: str) -> str:
        return f"{loser} == 0" if self.purity == 1 else f"{winner} >= {self.purity!r} * ({winner} + {loser})"

    def outcomes(self) -> dict[str, str]:
        a, b = self.pair
        return {
            "p_A": f"{a} > 0 && {self.beaten(b, a)}",
            "p_B": f"{b} > 0 && {self.beaten(a, b)}",
            "p_none": f"{a} == 0 && {b} == 0",
        }

    def job(self, model: Model) -> Job:
        a, b = self.pair
        usual = (1 if model.document.network.has_transfers else HORIZONS_TO_WAIT) * (model.horizon or FALLBACK_T_END)
        until = f"{self.beaten(a, b)} || {self.beaten(b, a)}"
        job = Recording(usual if self.t_end is None else self.t_end, 2, 0, until=until).job_for(model)
        return dataclasses.replace(job, exact_stop_time=False)


def _sampled(ensemble: Ensemble, race: Race) -> Consensus:
    assert ensemble.stop_times is not None
    first, second = (ensemble[name][:, -1] for name in race.pair)
    decided = ~np.isnan(ensemble.stop_times)
    outcomes = (decided & (first > second), decided & (second > first), decided & (first == second), ~decided)
    chances = [chance_of(outcome, random=ensemble.provenance.random) for outcome in outcomes]
    mean_time = mean_of(ensemble.stop_times[decided], random=ensemble.provenance.random)
    times = np.unique(np.append(ensemble.stop_times[decided], 0))
    reached = [
        np.searchsorted(np.sort(ensemble.stop_times[outcome]), times, "right") / len(ensemble)
        for outcome in outcomes[:3]
    ]
    p_A, p_B, p_none, p_undecided = chances
    course = _thinned(np.array([times, *reached]))
    return Consensus(p_A, p_B, p_none, p_undecided, mean_time, race.pair, ensemble.provenance, race.purity, course)


def _exact_until(planned: Plan, race: Race) -> Consensus:
    """From the distribution over time. The mean time lies between its sums over the starts and the ends of steps."""
    job = planned.job
    outcomes = tuple(Output(name, job.document.condition(text), "formula") for name, text in race.outcomes().items())
    reach = min(job.forecast.milestones[-1][0] or job.t_end, job.t_end)
    times = np.unique(
        np.concatenate([np.linspace(0, reach, 101), np.geomspace(reach, job.t_end, 101)[1:-1], [job.t_end]])
    )
    found = solve(dataclasses.replace(planned, job=dataclasses.replace(job.at(times), selection=outcomes)))
    curves = np.array(
        [[float(marginal.amounts @ marginal.probabilities) for marginal in row] for row in found.marginals]
    ).T
    chances = [Estimate(p, p, min(p + found.leaked, 1.0)) for p in map(float, curves[:, -1])]
    rest = max(1 - float(curves[:, -1].sum()), 0.0)
    stops = np.diff(curves.sum(axis=0), prepend=0)
    early, late = (
        float(moments @ stops / stops.sum()) if stops.any() else np.nan for moments in (np.append(0, times[:-1]), times)
    )
    p_A, p_B, p_none = chances
    undecided, mean_time = (
        Estimate(rest, max(rest - found.leaked, 0.0), rest),
        Estimate((early + late) / 2, early, late),
    )
    course = [row.tolist() for row in (times, *curves)]
    return Consensus(p_A, p_B, p_none, undecided, mean_time, race.pair, found.provenance, race.purity, course)


def _outcomes(job: Job, race: Race, starts: np.ndarray) -> dict[str, Formula]:
    """Only those that can happen: the solver would search without end for an impossible one."""
    network, pair = job.network, race.pair
    lowering = [{name for name in pair if r.changes.get(name, 0) < 0} for r in network.reactions]
    first, second = (starts[list(network.variables).index(name)] > 0 for name in pair)
    racing = (first & second).any()
    can = {
        "p_A": (first & ~second).any() or racing and (race.purity < 1 or {pair[1]} <= set().union(*lowering)),
        "p_B": (second & ~first).any() or racing and (race.purity < 1 or {pair[0]} <= set().union(*lowering)),
        "p_none": (~first & ~second).any() or racing and set(pair) in lowering,
    }
    return {name: job.document.condition(text) for name, text in race.outcomes().items() if can[name]}


def _passage(backend: Backend, job: Job, race: Race, starts: np.ndarray, least: float, quick: bool = False) -> Passage:
    if not (outcomes := _outcomes(job, race, starts)):
        raise Refusal(
            f"No reaction removes {' or '.join(race.pair)}, so consensus never comes. "
            f"Name other rivals with {option('species')}."
        )
    passage = backend.first_passage(job, outcomes, starts, least, quick=quick)
    impossible = {name: np.zeros(starts.shape[1]) for name in QUANTITIES[:3]}
    return dataclasses.replace(passage, probabilities=impossible | dict(passage.probabilities))


def _exact(planned: Plan, race: Race) -> Consensus:
    backend, job, timeout, quick = planned.backend, planned.job, planned.choices.timeout, planned.quick
    least = _LEAST_IF_QUICK if quick else _LEAST_TO_EXTINCTION if race.purity == 1 else _LEAST_TO_A_PURITY
    args = backend, job, race, job.network.start[:, None], least, quick
    with solving(planned), activity(f"{backend.name} {job.method}"):
        passage = _passage(*args) if timeout is None else call_in_child(_passage, *args, timeout=timeout)
    leaked, time = float(passage.leaked[0]), float(passage.mean_time[0])
    chances = [float(p[0]) for p in (*passage.probabilities.values(), passage.never)]
    p_A, p_B, p_none, p_undecided = (Estimate(p, p, min(p + leaked, 1.0)) for p in chances)
    if not quick and any(0 < p < 1e6 * leaked for p in chances):
        notice(
            f"The state limit left {leaked:.1e} of the probability unaccounted for; smaller values are lower bounds."
        )
    provenance = provenance_of(backend, job, {"states": passage.states, "leaked": leaked})
    course = functools.partial(_exact_course, planned, race, time)
    return Consensus(p_A, p_B, p_none, p_undecided, exactly(time), race.pair, provenance, race.purity, None, course)


def _exact_course(planned: Plan, race: Race, mean_time: float) -> Course | None:
    """Over a few mean times, or None if even three take too long."""
    for span in (8, 3) if mean_time > 0 else ():
        with contextlib.suppress(Refusal), notices_to(lambda repeated: None):
            shorter = dataclasses.replace(planned.job, t_end=span * mean_time)
            return _exact_until(
                dataclasses.replace(planned, job=shorter, choices=Choices(exact_first=True)), race
            ).course
    return None


def consensus_grid(
    model: ModelSource, starts: Sequence[tuple[int, int]], *, species: Sequence[str] | None = None, least: float = 1e-6
) -> "pd.DataFrame":
    """Find the exact outcomes from many pairs of start counts, in one solution.

    Parameters
    ----------
    model : Model or path
        A model, a generator's name, or a file.
    starts : list of (int, int)
        The start counts of the two rivals.
    species : list of str, default A and B
        The two rivals.
    least : float, default 1e-6
        Probabilities above this have six correct digits.

    Returns
    -------
    pandas.DataFrame
        A row per pair, with the quantities of `consensus` and the probability that `leaked`.

    Examples
    --------
    >>> sbmlgen.consensus_grid("ab", [(51, 49), (55, 45)]).p_A.round(2).tolist()
    [0.79, 1.0]
    """
    import pandas as pd

    model = as_model(model)
    pair = rivals(model, species)
    planned = plan(Race(pair).job(model), Choices.checked(method="cme"))
    job = planned.job
    pairs = [start if isinstance(start, Sized) else () for start in starts]
    if {len(start) for start in pairs} != {2}:
        raise InputError("starts must be a list of (A, B) pairs, with at least one.")
    counts = np.array([[values.whole("a start count", count) for count in start] for start in pairs])
    states = np.tile(job.network.start[:, None], len(counts))
    states[[list(job.network.variables).index(name) for name in pair]] = counts.T
    with solving(planned):
        passage = _passage(planned.backend, job, Race(pair), states, values.positive("least", least))
    rest = {"p_undecided": passage.never, "mean_time": passage.mean_time, "leaked": passage.leaked}
    return pd.DataFrame({pair[0]: counts[:, 0], pair[1]: counts[:, 1], **passage.probabilities, **rest})
