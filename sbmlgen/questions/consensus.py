"""Which of several species outlives the others, and how soon."""

import contextlib
import dataclasses
import functools
from collections.abc import Sequence, Sized
from typing import TYPE_CHECKING

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, Refusal, abridge
from sbmlgen.base.feedback import activity, notice, notices_to
from sbmlgen.base.processes import call_in_child
from sbmlgen.engine.allowance import allowing
from sbmlgen.engine.contract import Backend, Passage
from sbmlgen.engine.job import Job
from sbmlgen.engine.provenance import provenance_of
from sbmlgen.engine.simulators import Simulators
from sbmlgen.loading.models import ModelSource, as_model
from sbmlgen.model import Model
from sbmlgen.modelling.fitted_rates import Rates
from sbmlgen.questions.consensus_result import QUANTITIES, Consensus, Course, consensus_of
from sbmlgen.questions.exact_chances import exact_chances
from sbmlgen.questions.race import Race, checked_purity, rivals
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.estimates import Estimate, chance_of, exactly, mean_of
from sbmlgen.running.carrying_out import sample, solving
from sbmlgen.running.choices import Choices
from sbmlgen.running.influence import with_influence
from sbmlgen.running.plan import Plan, plan

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_RUNS = 1000
_COURSE_POINTS = 101
_OFTEN = 0.05
# The least chance that is wanted to six digits. A race to a purity has no edge, so its far tail would take long.
_LEAST_TO_A_PURITY, _LEAST_TO_EXTINCTION = 1e-13, 1e-250


def _thinned(course: np.ndarray) -> Course:
    kept = np.unique(np.linspace(0, course.shape[1] - 1, _COURSE_POINTS).round().astype(int))
    return [row.tolist() for row in course[:, kept]]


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
    rates: Rates | None = None,
) -> Consensus:
    """Find how likely each of two or more species is to take over the culture, and how soon.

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
        The rivals, two or more.
    workers : int, default as needed
        The threads or processes to use.
    timeout : float, optional
        Give up after this many seconds. Without it, an exact solver gives up within 10.
    method : str, optional
        "ssa", "tau", "ode" or "cme". The default is chosen as for `simulate`.
    purity : float, default 1
        A species has won once it has this share of all rivals. With 1, the others must have died out.
    rates : path or list of paths, optional
        Folders that `fit` or `growth` wrote. Each run takes its values from their joint draws, by name.

    Returns
    -------
    Consensus
        The chance of each outcome, and the mean time.

    Examples
    --------
    >>> round(sbmlgen.consensus(sbmlgen.ab(A=51, B=49), backend="fsp").p_A, 3)
    0.793
    """
    model = as_model(model, rates)
    choices = Choices.checked(
        backend, method, runs, seed, workers, timeout, usual_runs=DEFAULT_RUNS, stored_method=model.defaults.method
    )
    names = rivals(model, species)
    if len(names) == 2 and (names[0] == "B" or names[1] == "A"):
        notice(f"Of two species, p_A is the first one's chance and p_B the second's: here {' and '.join(names)}.")
    with Simulators() as simulators:
        return find_consensus(model, Race(names, checked_purity(purity), t_end), choices, simulators)


def find_consensus(model: Model, race: Race, choices: Choices, simulators: Simulators) -> Consensus:
    planned = plan(race.job(model), choices)
    network = planned.job.network
    if not any(network.variables[name] for name in race.rivals):
        notice(f"{' and '.join(race.rivals)} start at 0, so by definition they have died out at once.")
    if returning := abridge(race.returning(planned.job.document.network)):
        notice(f"A win counts from its first moment, although {returning} can arise again afterwards.")
    outsiders = race.outsiders(planned.job.document.network)
    if not planned.job.algorithm.distribution:
        runs = sample(planned, simulators)
        found, outsiders = _sampled(runs, planned, race), [name for name in outsiders if runs[name][:, -1].any()]
    elif race.t_end is not None or network.events:
        found = _exact_until(planned, race)
    else:
        found = _exact(planned, race)
    if outsiders:
        notice(
            f"{abridge(outsiders)} can hold part of the culture when the race between {' and '.join(race.rivals)} "
            f"ends, so its winner need not have taken over. Use {option('species', [*race.rivals, *outsiders])} to "
            "count every strain."
        )
    if found.purity == 1 and found.p_undecided > _OFTEN:
        notice(
            "A species wins only when its rivals have died out, which often had not happened by the end. "
            f"Use {option('purity', 0.99)} to count a share of 99% as a win."
        )
    return found


def _sampled(ensemble: Ensemble, planned: Plan, race: Race) -> Consensus:
    assert ensemble.stop_times is not None
    finals, decided = np.array([ensemble[name][:, -1] for name in race.rivals]), ~np.isnan(ensemble.stop_times)
    winner = np.where(finals.max(axis=0) > finals.min(axis=0), finals.argmax(axis=0), len(finals))
    outcomes = [decided & (winner == place) for place in range(len(finals) + 1)]
    chances = [chance_of(outcome, random=ensemble.provenance.random) for outcome in (*outcomes, ~decided)]
    mean_time = mean_of(ensemble.stop_times[decided], random=ensemble.provenance.random)
    times = np.unique(np.append(ensemble.stop_times[decided], 0))
    reached = [np.searchsorted(np.sort(ensemble.stop_times[o]), times, "right") / len(ensemble) for o in outcomes]
    course = _thinned(np.array([times, *reached]))
    judged = {f"whether {name} wins": wins for name, wins in zip(race.rivals, outcomes, strict=False)}
    source = with_influence(ensemble, planned, judged | {"the time of the win": ensemble.stop_times}).provenance
    return consensus_of(race.rivals, chances, mean_time, source, race.purity, course)


def _exact_until(planned: Plan, race: Race) -> Consensus:
    """From the distribution over time. The mean time lies between its sums over the starts and the ends of steps."""
    job = planned.job
    reach = min(job.forecast.milestones[-1][0] or job.t_end, job.t_end)
    times = np.unique(
        np.concatenate([np.linspace(0, reach, 101), np.geomspace(reach, job.t_end, 101)[1:-1], [job.t_end]])
    )
    conditions = [job.document.condition(text) for text in (*race.outcomes().values(), f"!({race.decided})")]
    found = exact_chances(dataclasses.replace(planned, job=job.at(times)), conditions)
    curves = found.chances[:-1]
    stops = np.diff(curves.sum(axis=0), prepend=0)
    early, late = (
        float(moments @ stops / stops.sum()) if stops.any() else np.nan for moments in (np.append(0, times[:-1]), times)
    )
    mean_time, course = Estimate((early + late) / 2, early, late), [row.tolist() for row in (times, *curves)]
    return consensus_of(race.rivals, found.at_the_end, mean_time, found.provenance, race.purity, course)


def _passage(backend: Backend, job: Job, race: Race, starts: np.ndarray, least: float, quick: bool = False) -> Passage:
    """Its probabilities are keyed as the race's outcomes. The solver would search without end for an impossible one."""
    if not (possible := race.possible(job.network, starts)):
        raise Refusal(
            f"No reaction removes {' or '.join(race.rivals)}, so consensus never comes. "
            f"Name other rivals with {option('species')}."
        )
    outcomes = {name: job.document.condition(text) for name, text in race.outcomes().items() if name in possible}
    passage = backend.first_passage(job, outcomes, starts, least, quick=quick)
    impossible = {name: np.zeros(starts.shape[1]) for name in race.outcomes()}
    return dataclasses.replace(passage, probabilities=impossible | dict(passage.probabilities))


def _exact(planned: Plan, race: Race) -> Consensus:
    backend, job, timeout, quick = planned.backend, planned.job, planned.choices.timeout, planned.quick
    thorough = _LEAST_TO_EXTINCTION if race.purity == 1 else _LEAST_TO_A_PURITY
    least = min(planned.choices.least_chance, 1 if quick else thorough)
    args = backend, job, race, job.network.start[:, None], least, quick
    with solving(planned), activity(f"{backend.name} {job.method}"):
        passage = _passage(*args) if timeout is None else call_in_child(_passage, *args, timeout=timeout)
    leaked, time = float(passage.leaked[0]), float(passage.mean_time[0])
    chances = [float(p[0]) for p in (*passage.probabilities.values(), passage.never)]
    if not quick and any(0 < p < 1e6 * leaked for p in chances):
        notice(
            f"The limits on states and time left {leaked:.1e} of the probability unaccounted for; smaller values "
            "are lower bounds."
        )
    estimates = [Estimate(p, p, min(p + leaked, 1.0)) for p in chances]
    provenance = provenance_of(backend, job, {"states": passage.states, "leaked": leaked})
    course = functools.partial(_exact_course, planned, race, time)
    return consensus_of(race.rivals, estimates, exactly(time), provenance, race.purity, None, course)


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
    if len(pair := rivals(model, species)) != 2:
        raise InputError("consensus_grid takes two species. For more, call consensus at each start.")
    planned = plan(Race(pair).job(model), Choices.checked(method="cme"))
    job = planned.job
    pairs = [start if isinstance(start, Sized) else () for start in starts]
    if {len(start) for start in pairs} != {2}:
        raise InputError("starts must be a list of (A, B) pairs, with at least one.")
    counts = np.array([[values.whole("a start count", count) for count in start] for start in pairs])
    states = np.tile(job.network.start[:, None], len(counts))
    states[[list(job.network.variables).index(name) for name in pair]] = counts.T
    with allowing(np.inf), solving(planned):
        passage = _passage(planned.backend, job, Race(pair), states, values.positive("least", least))
    chances = dict(zip(QUANTITIES, passage.probabilities.values(), strict=False))
    rest = {"p_undecided": passage.never, "mean_time": passage.mean_time, "leaked": passage.leaked}
    return pd.DataFrame({pair[0]: counts[:, 0], pair[1]: counts[:, 1], **chances, **rest})
