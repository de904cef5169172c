"""What holds for all the values over which a sweep or a search varies a model."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np

from sbmlgen.base.errors import InputError, SbmlgenError, UnknownName
from sbmlgen.base.feedback import notice, notices_to
from sbmlgen.base.option_names import alternative_to
from sbmlgen.base.quantities import has_unit, split_unit
from sbmlgen.base.uncertain import is_uncertain, uncertain_among
from sbmlgen.base.values import real
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import symbols
from sbmlgen.loading.models import ModelSource, Unloaded, as_model
from sbmlgen.model import Model, at_means, uncertainty_of
from sbmlgen.modelling.culture import COUNT_OPTIONS
from sbmlgen.modelling.fitted_rates import Rates
from sbmlgen.modelling.options import is_generated
from sbmlgen.network.counting import counting_problems, given_amounts
from sbmlgen.questions.measures import Measure
from sbmlgen.running.choices import Choices
from sbmlgen.running.method_choice import read_alike
from sbmlgen.sbml.uncertain_values import with_means

T = TypeVar("T")
Point = Mapping[str, object]
# How many values are looked at beforehand. Each takes from a tenth of a millisecond to, for a large circuit, seconds.
_FEW, _MOST_COMPARED, _MOST_AMOUNTS = 3, 300, 2000


def at_point(model: Model, point: Point) -> Model:
    """A varied value keeps the error with which it was given."""
    errors = {key: _kept_error(model, key, value) for key, value in point.items()}
    point = {**point, **{key: f"{point[key]}+-{error}" for key, error in errors.items() if error}}
    in_the_file = _uncertain_in_the_file(model)
    stored = {key: x for key, x in point.items() if key in in_the_file and not is_uncertain(x)}
    model = model.with_values({key: value for key, value in point.items() if key not in stored})
    return dataclasses.replace(model, source=with_means(model.document, stored), recipe=None) if stored else model


def _kept_error(model: Model, key: str, value: object) -> str:
    if not (given := uncertainty_of(model).get(key)) or is_uncertain(value):
        return ""
    with contextlib.suppress(InputError):
        if not real(key, split_unit(str(value))[0]):
            return ""  # no log-normal draw has the mean 0
    if given.error and not given.error.endswith("%") and bool(given.unit) != has_unit(value):
        raise InputError(
            f"{key} is set with the error {given.error}, so its varied values must have "
            f"{'a unit too' if given.unit else 'no unit either'}. Or give the error in percent."
        )
    return given.error


def _uncertain_in_the_file(model: Model) -> frozenset[str]:
    """The start values that follow from the factors with which its SBML was written."""
    if is_generated(model) or (document := at_means(model).document).lacking or not document.network.uncertain:
        return frozenset()
    return document.network.starting_at_random.difference(document.network.drawn)


def model_to_vary(source: ModelSource, points: Iterable[Point], rates: Rates | None) -> Model:
    """The model as given. If it is complete only with the varied values, it has those of the first point that works."""
    try:
        return _complete(source, rates)
    except InputError as error:
        if isinstance(source, Model):
            raise
        given = source if isinstance(source, Unloaded) else Unloaded(str(source), {}, None)
        failures = []
        for point in points:
            try:
                return _complete(
                    dataclasses.replace(given, changes={**given.changes, **point, **uncertain_among(given.changes)}),
                    rates,
                )
            except InputError as other:
                failures.append(other)
        raise [*failures, error][0] from None


def _complete(source: ModelSource, rates: Rates | None) -> Model:
    model = as_model(source, rates)
    model.document.network  # noqa: B018  # which fails if a value is missing
    return model


def some(items: Sequence[T], most: int) -> list[T]:
    """All, or `most` that are spread evenly from the first to the last."""
    return [items[place] for place in dict.fromkeys(np.linspace(0, len(items) - 1, most).round().astype(int).tolist())]


def _sets_amounts(model: Model, key: str) -> bool:
    """Whether the value is a start amount, or one is computed from it."""
    return not set(model.species).isdisjoint({key, *model.document.following([key])})


def step_between_counts(model: Model, key: str, low: float, high: float, *, stochastic: bool) -> float:
    """How far apart the values of `key` from `low` to `high` must be for all counts to be whole; 0 if any will do."""
    if is_generated(model) or key == "transfers" and key not in model.document.quantities:
        return float(key in (*model.species, *COUNT_OPTIONS, "transfers") and low % 1 == high % 1 == 0)

    def counts(value: float) -> np.ndarray | None:
        with contextlib.suppress(SbmlgenError), notices_to(lambda only_a_trial: None):
            network = at_means(model).with_values({key: value}).document.network
            return None if counting_problems(network) else np.rint([x for _, _, x in given_amounts(network)])
        return None

    if not stochastic or all(counts(low + (high - low) / math.pi**power) is not None for power in (1, 2, 4, 6)):
        return 0.0
    if (first := counts(low)) is None or (last := counts(high)) is None or first.shape != last.shape:
        return 0.0
    steps = math.gcd(*map(int, last - first)) or 1
    for step in ((high - low) / steps, 1.0):  # the first is right if the counts follow the value in proportion
        inner = (float(f"{low + step * place:.12g}") for place in (1, max((high - low) // step // 2, 1)))
        if step < high - low and all(counts(value) is not None for value in inner):
            return step
    return high - low if steps == 1 else 0.0


def choices_throughout(
    model: Model, axes: Mapping[str, Sequence[object]], measure: Measure, choices: Choices
) -> Choices:
    """Choices that suit all combinations of the values. A key that has no effect is reported.

    A wrong name fails everywhere, so it is refused at once. A wrong value may fail at just one point.
    """
    for key, given in uncertainty_of(model).items():
        if key in axes and {_kept_error(model, key, x) for x in some(axes[key], _MOST_COMPARED)} - {""}:
            notice(f"Each value of {key} is uncertain by {given.error}, as the one that is set.")
        elif key in axes and given.draws or alternative_to(key) in axes:
            notice(f"The varied values replace {key}, and its uncertainty.")
    for key in _uncertain_in_the_file(model) & axes.keys():
        notice(f"Each value of {key} is as uncertain, in percent, as the file's own.")
    model = at_means(model)  # which decides all this in less time
    jobs: list[Job | None] = []
    for key, values in axes.items():
        others = {other: some(axis, _MOST_COMPARED) for other, axis in axes.items() if other != key}
        corners = [{other: axis[end] for other, axis in others.items()} for end in ((0, -1) if others else (0,))]
        # Only a file's amounts can turn into fractions at any one value.
        tried = some(values, _MOST_AMOUNTS if not is_generated(model) and _sets_amounts(model, key) else _FEW)
        jobs += [_job(model, corner | {key: value}, measure) for corner in corners for value in tried]
        lines = itertools.chain(
            corners, (dict(zip(others, rest, strict=True)) for rest in itertools.product(*others.values()))
        )
        line = some(values, _MOST_COMPARED)
        if (
            len(values) > 1
            and not any(map(is_uncertain, line))
            and all(
                _all_alike(_job(model, rest | {key: value}, measure) for value in line)
                for rest in itertools.islice(lines, max(_MOST_COMPARED // len(line), 2))
            )
        ):
            notice(f"Varying {key} has no effect: the model was the same at every value that was compared.")
    amounts = {key: axis for key, axis in axes.items() if not is_generated(model) and _sets_amounts(model, key)}
    if len(amounts) > 1:  # a fraction may take two of them
        each = round(_MOST_AMOUNTS ** (1 / len(amounts)))
        first, tried_together = {key: axis[0] for key, axis in axes.items()}, (some(a, each) for a in amounts.values())
        points = (dict(zip(amounts, point, strict=True)) for point in itertools.product(*tried_together))
        jobs += [_job(model, first | point, measure) for point in itertools.islice(points, 2 * _MOST_AMOUNTS)]
    return read_alike([job for job in jobs if job], choices, _job(model, {}, measure))


def is_continuous(job: Job, choices: Choices) -> bool:
    with notices_to(lambda said_again_for_the_points: None):
        method = read_alike([job], choices).method
    return method is not None and not method.stochastic


def _all_alike(jobs: Iterator[Job | None]) -> bool:
    first = _behaviour(next(jobs))
    return first is not None and all(_behaviour(job) == first for job in jobs)


def _job(model: Model, point: Point, measure: Measure) -> Job | None:
    try:
        with notices_to(lambda said_again_at_that_point: None):
            return measure.job(at_point(model, point))
    except UnknownName as error:
        if error.name in point:
            raise
    except SbmlgenError:
        pass
    return None


def _behaviour(job: Job | None) -> object:
    if job is None:
        return None
    network = job.document.network
    asked = [
        *(output.formula for output in job.document.outputs(job.selection, counted=False)),
        *filter(None, [job.until]),
    ]
    read = {
        *symbols(*network.laws, *(f for e in network.events for f in e.formulas), *network.constraints.values(), *asked)
    }
    # An algebraic rule or a draw reads constants that the network does not show.
    hidden = network.implicit or network.drawn
    constants = {
        name: x for name, x in network.constants.items() if name in read or hidden and job.document.is_read(name)
    }
    return network.reactions, network.events, network.rate_rules, network.variables, asked, constants
