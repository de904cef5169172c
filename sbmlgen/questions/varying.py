"""What holds for all the values over which a sweep or a search varies a model."""

from collections.abc import Iterable, Mapping, Sequence

from sbmlgen.base.errors import InputError, SbmlgenError, UnknownName
from sbmlgen.base.feedback import notice, notices_to
from sbmlgen.engine.job import Job
from sbmlgen.formula.tree import symbols
from sbmlgen.loading.models import ModelSource, Unloaded, as_model
from sbmlgen.model import Model
from sbmlgen.questions.measures import Measure
from sbmlgen.running.choices import Choices
from sbmlgen.running.method_choice import read_alike

Point = Mapping[str, object]


def model_to_vary(source: ModelSource, points: Iterable[Point]) -> Model:
    """The model as given. If it is complete only with the varied values, it has those of the first point that works."""
    try:
        return _complete(source)
    except InputError as error:
        if isinstance(source, Model):
            raise
        given = source if isinstance(source, Unloaded) else Unloaded(str(source), {}, None)
        failures = []
        for point in points:
            try:
                return _complete(Unloaded(given.name, {**given.changes, **point}, given.particles_per_unit))
            except InputError as other:
                failures.append(other)
        raise [*failures, error][0] from None


def _complete(source: ModelSource) -> Model:
    model = as_model(source)
    model.document.network  # noqa: B018  # which fails if a value is missing
    return model


def choices_throughout(
    model: Model, samples: Mapping[str, Sequence[object]], measure: Measure, choices: Choices
) -> Choices:
    """Try some `samples` of each varied key, with the others at their first and last, and report a key with no effect.

    A wrong name fails everywhere, so it is refused at once. A wrong value may fail at just one point.
    """
    corners = [{key: values[end] for key, values in samples.items()} for end in ((0, -1) if len(samples) > 1 else (0,))]
    jobs: list[Job] = []
    for key, values in samples.items():
        lines = [[_job(model, corner | {key: value}, measure) for value in values] for corner in corners]
        jobs += [job for line in lines for job in line if job]
        if len(values) > 1 and all(job and _behaviour(job) == _behaviour(line[0]) for line in lines for job in line):
            notice(f"Varying {key} has no effect, as all its values give the same reactions, rates and start amounts.")
    return read_alike(jobs, choices)


def _job(model: Model, point: Point, measure: Measure) -> Job | None:
    try:
        with notices_to(lambda said_again_at_that_point: None):
            return measure.job(model.with_values(point))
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
