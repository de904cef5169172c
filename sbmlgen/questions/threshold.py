"""The value of an option at which a design succeeds often enough."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, Refusal, SbmlgenError
from sbmlgen.base.feedback import each_notice_once, notice, notices_to, progress
from sbmlgen.base.quantities import measured, split_unit
from sbmlgen.base.uncertain import refuse_an_uncertain_range
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.engine.simulators import Simulators
from sbmlgen.loading.models import ModelSource
from sbmlgen.model import without_uncertainty
from sbmlgen.modelling.fitted_rates import Rates
from sbmlgen.questions.crossing import Crossing, Span, exact_crossing, sampled_crossing
from sbmlgen.questions.measures import MEASURES, MeasureOptions
from sbmlgen.questions.threshold_result import Threshold, rest_of
from sbmlgen.questions.varying import at_point, choices_throughout, is_continuous, model_to_vary, step_between_counts
from sbmlgen.results.estimates import Estimate, opposite
from sbmlgen.results.provenance import Influence, Provenance
from sbmlgen.running.carrying_out import exactly_if_quick
from sbmlgen.running.choices import Choices, checked_seed
from sbmlgen.running.plan import plan

_USUAL_RUNS = 2000
_MOST_RUNS = 10**8
_EXPECTED_FAILURES = 20  # in the runs at one value, so that a level near 0 or 1 can be told from its neighbours
_VALUES_NEAR_THE_CROSSING = 10  # about so many get all the runs


def threshold(
    model: ModelSource,
    vary: str | Mapping[str, Any],
    success: float,
    *,
    purity: float | None = None,
    of: str | None = None,
    by: float | str | None = None,
    species: Sequence[str] | None = None,
    t_end: float | str | None = None,
    backend: str | Backend | None = None,
    method: str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    rates: Rates | None = None,
) -> Threshold:
    """Find the value of an option at which the chance of success reaches a level.

    Success is that the condition `of` comes true, or else that a gate's output is right, or else that A wins. The
    answer is exact if the model is small enough. Otherwise it is sampled, with most runs near the crossing.

    Parameters
    ----------
    model : Model or path
        A model, a generator's name, or a file.
    vary : str or mapping
        The option and its range, as "A=50..90" or {"A": (50, 90)}. The ends may have units.
    success : float
        The chance that is wanted, such as 0.99.
    purity : float, default 1
        The share of all rivals at which A has won. For a gate, the share that its right rail must pass (0.75).
    of : str, optional
        A condition that counts as success.
    by : float or str, optional
        The time by which `of` must have come true.
    species : list of str, default A and B
        The rivals. Success is that the first wins.
    t_end : float or str, optional
        The time limit for winning, or the time at which a gate is read.
    backend, method : str, optional
        The simulator and the method, as for `probability`.
    runs : int, optional
        The most runs at any one value. The default is 2000, or more for a level very near 0 or 1. A level of 0.99
        needs at least 741, and a whole search takes about ten times as many.
    seed : int, default random
        Makes a sampled result repeatable.
    workers : int, default as needed
        The threads or processes to use.
    timeout : float, optional
        Give up on one value after this many seconds.
    rates : path or list of paths, optional
        Folders that `fit` or `growth` wrote. Each run takes its values from their joint draws, by name.

    Returns
    -------
    Threshold
        The value with its interval, or the reason that there is none, and the curve.

    Examples
    --------
    >>> float(sbmlgen.threshold(sbmlgen.ab(B=10), "A=10..30", 0.99).threshold)
    15.0
    """
    if not 0 < (level := values.real("success", success)) < 1:
        raise InputError(f"success is a chance between 0 and 1, ends excluded, such as 0.99, not {level:g}.")
    key, span, unit = _read_range(vary)

    def at(x: float) -> object:
        return f"{x!r}{unit}" if unit else x

    model = model_to_vary(model, ({key: at(x)} for x in (span.low, span.high)), rates)
    most = max(_USUAL_RUNS, math.ceil(min(_EXPECTED_FAILURES / min(level, 1 - level), 1e15)))
    choices = Choices.checked(
        backend, method, runs, seed, workers, timeout, usual_runs=most, stored_method=model.defaults.method
    )
    name = "gate" if model.annotation.expected and species is None else "consensus"
    options = MeasureOptions(t_end, species, purity, of=of, by=by)
    measure = MEASURES[name if of is None and by is None else "probability"](model, options)
    counted = True
    with contextlib.suppress(SbmlgenError), notices_to(lambda said_again_in_the_search: None):
        counted = not is_continuous(measure.job(model), choices)  # whole ends do not make a concentration a count
    span = dataclasses.replace(
        span, step=0 if unit else step_between_counts(model, key, span.low, span.high, stochastic=counted)
    )
    sources: list[tuple[float, Provenance]] = []
    first_seed, calls = checked_seed(choices.seed), itertools.count()

    failures: dict[float, Estimate] = {}
    successes: dict[float, Estimate] = {}

    def chance(x: float, how: Choices) -> Estimate:
        how = dataclasses.replace(how, seed=derived_seed(first_seed, next(calls)))
        found = measure.of(at_point(model, {key: at(x)}), how, simulators)
        sources.append((x, found.provenance))
        advance(1)
        assert found.success is not None
        successes[x], failures[x] = found.success, opposite(found.success) if found.failure is None else found.failure
        return found.success

    def small_side(x: float, how: Choices) -> Estimate:
        """It rises with success, and has digits to spare near the level."""
        found = chance(x, how)
        return found if level <= 0.5 else Estimate(-failures[x].value, -failures[x].high, -failures[x].low)

    with each_notice_once(), Simulators() as simulators, progress(f"searching {key}", 45) as advance:
        choices = choices_throughout(
            model, {key: [at(x) for x in sorted({*span.grid(), span.any_other()})]}, measure, choices
        )
        choices = dataclasses.replace(
            choices,
            runs_in_all=_VALUES_NEAR_THE_CROSSING * choices.runs,
            least_chance=min(level, 1 - level, choices.least_chance),
        )

        def search(how: Choices) -> Crossing:
            successes.clear()
            job = plan(
                measure.job(at_point(model, {key: at(span.low)})),
                dataclasses.replace(how, runs=min(how.runs, _USUAL_RUNS)),
            ).job
            step = span.step and step_between_counts(model, key, span.low, span.high, stochastic=job.stochastic)
            steps = dataclasses.replace(span, step=step)
            if not job.random:
                return exact_crossing(steps, level if level <= 0.5 else -rest_of(level), lambda x: small_side(x, how))
            if "runs" not in how.given and how.runs > _MOST_RUNS:
                raise Refusal(
                    f"No exact answer is within reach, and sampling a chance of {min(level, 1 - level):.2g} takes "
                    f"{how.runs:,} runs at each value. Use fewer cells, or a {option('success')} further from 0 and 1."
                )
            if not job.stochastic:
                notice(
                    f"The search may solve the rate equations some {how.runs_in_all:,} times, which can take long. "
                    f"For counts of cells, {option('method', 'tau')} is usually much quicker."
                )
            return sampled_crossing(
                steps, level, how.runs, lambda x, n: round(n * chance(x, dataclasses.replace(how, runs=n)).value)
            )

        crossing = exactly_if_quick(choices, search) if measure.can_be_exact else search(choices)
        best = max(crossing.curve, key=lambda x: (crossing.curve[x].value, x if crossing.rising else -x))
        if model.document.network.uncertain and crossing.curve[best].high < level:
            how = dataclasses.replace(choices, seed=derived_seed(first_seed, next(calls)), given=frozenset())
            certain = measure.of(without_uncertainty(at_point(model, {key: at(best)})), how, simulators).success
            crossing.problem = "unreachable" if certain is not None and certain >= level else crossing.problem
    goal = measure.goal(model, horizon_varies=key in ("every", "transfers"))
    runs = sum(crossing.runs.values()) or None
    influence = _influence_near(best if crossing.problem else crossing.value.value, sources)
    source = dataclasses.replace(sources[-1][1], seed=first_seed if runs else None, runs=runs, influence=influence)
    curve, known = (crossing.curve, {}) if runs else (successes, failures)
    outcome = crossing.value, crossing.problem, crossing.rising
    return Threshold(key, unit, goal, level, *outcome, curve, crossing.runs, source, known)


def _influence_near(value: float, sources: Sequence[tuple[float, Provenance]]) -> Influence | None:
    """On success itself, where enough runs show it."""
    found = [(x, source.runs or 0, source.influence) for x, source in sources if source.influence]

    def rank(each: tuple[float, int, Influence]) -> tuple[object, ...]:
        x, runs, influence = each
        return not influence.foremost, not influence.outcome.startswith("whether"), -runs, abs(x - value)

    return min(found, key=rank)[2] if found else None


def _read_range(vary: str | Mapping[str, Any]) -> tuple[str, Span, str]:
    ranges = dict([vary.partition("=")[::2]]) if isinstance(vary, str) else vary
    key, ends = next(iter(ranges.items())) if isinstance(ranges, Mapping) and len(ranges) == 1 else ("", ())
    ends = ends.split("..") if isinstance(ends, str) else ends
    if not key.strip() or not isinstance(ends, Sequence) or len(ends) != 2:
        raise InputError("Give one option to vary, with its range, as in A=50..90 or delta=1e-10mL/h..1e-8mL/h.")
    refuse_an_uncertain_range(key, *ends)
    key, ((low, own), (high, unit)) = key.strip(), map(split_unit, ends)
    low, high = values.real(f"The start of {key}", low), values.real(f"The end of {key}", high)
    if own and own != unit:
        first, second = (measured(key, f"1 {name or 'cell'}", "a value with a known unit") for name in (own, unit))
        if dataclasses.replace(first, number=1) != dataclasses.replace(second, number=1):
            raise InputError(f"The two ends of {key} are in {own} and {unit or 'no unit'}. Give both the same unit.")
        low *= first.number / second.number
    if not low < high:
        raise InputError(f"The range of {key} must rise, but goes from {low:g} to {high:g}. Put the lower end first.")
    return key, Span(low, high, 0), unit
