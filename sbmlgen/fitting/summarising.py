"""Put an estimation into the user's terms: names, linear values, and what should be known about them."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from sbmlgen.base.advice import option
from sbmlgen.base.errors import abridge
from sbmlgen.fitting.coordinates import Coordinate
from sbmlgen.fitting.estimating import Estimation
from sbmlgen.fitting.misfit import misfits
from sbmlgen.fitting.profiles import CANNOT_BE_SOLVED, HELD_BY_ANOTHER_BOUND, MATCHED_EXACTLY
from sbmlgen.fitting.result import Fit
from sbmlgen.fitting.search import reaching
from sbmlgen.fitting.uncertainty import Interval
from sbmlgen.petab.score import Score

_FEWEST_REACHING = 2
_STRAY_DRAWS = 0.25  # of all, where about 5% are expected
_NARROW_DRAWS = 0.6  # of an interval's length


def summarised(
    found: Estimation, score: Score, names: Mapping[str, str], units: Mapping[str, str], starts: int, seed: int
) -> Fit:
    """`names` and `units` are by the ids of the problem's parameters."""
    objective, uncertainty, best = found.objective, found.uncertainty, found.best
    labels = [names.get(c.parameter.id, c.parameter.id) for c in objective.coordinates]
    intervals = uncertainty.intervals or [Interval(0.0)] * len(labels)
    each = list(zip(labels, objective.coordinates, intervals, best.x, strict=True))
    assert found.checked.prediction
    differing = uncertainty.replicates if uncertainty.spread else []
    arguments = objective.likelihood, found.checked.prediction, uncertainty.linear, uncertainty.simulated, differing
    with np.errstate(all="ignore"):
        signs = list(misfits(objective.problem.measurements, *arguments))
    draws = None
    if found.draws is not None:
        draws = pd.DataFrame(
            {name: [*map(c.value, found.draws[:, j].tolist())] for j, (name, c, *_) in enumerate(each)}
        )
    reached = reaching(found.search.starts, best)
    return Fit(
        score.name,
        {
            name: {"value": c.value(x), "low": _limit(c, interval, -1), "high": _limit(c, interval, 1)}
            for name, c, interval, x in each
        },
        {name: units.get(c.parameter.id, "") for name, c, *_ in each},
        {name: _remark(c, interval, x) for name, c, interval, x in each},
        score,
        starts,
        reached,
        sorted(max(optimum.cost - best.cost, 0.0) for optimum in found.search.starts),
        seed,
        signs,
        list(_notices(found, labels, reached, starts)),
        {
            name: {
                "values": [c.value(x) for x, _ in own.points],
                "rises": [y for _, y in own.points],
                "limit": own.rise,
            }
            for name, c, own, _ in each
            if own.points
        },
        draws,
    )


def _limit(coordinate: Coordinate, interval: Interval, side: int) -> float | None:
    return coordinate.value(interval.limits[side]) if side in interval.limits else None


def _remark(coordinate: Coordinate, interval: Interval, position: float) -> str:
    reasons, words = interval.reasons, {-1: "lower", 1: "upper"}
    if CANNOT_BE_SOLVED in reasons.values():
        lacking = " and ".join(words[side] for side in reasons)
        return f"no {lacking} limit was found, as the model could not be followed further"
    if MATCHED_EXACTLY in reasons.values():
        return "no interval: the model matches so few measurements exactly, whatever their noise"
    if len(reasons) == 2:
        return "not identifiable: the data cannot fix it"
    if side := coordinate.side_at(position):
        return f"on its {words[side]} bound"
    for side, reason in reasons.items():
        cause = ", as only another parameter's bound stops it" * (reason == HELD_BY_ANOTHER_BOUND)
        return f"not identifiable: the data give no {words[side]} limit{cause}"
    return "interval from the spread between replicates" * interval.resampled


def _notices(found: Estimation, labels: list[str], reached: int, starts: int) -> Iterator[str]:
    uncertainty, more = found.uncertainty, option("starts", 4 * starts)
    if uncertainty.better:
        yield f"The profiles kept finding better values, so the search has not converged. Use {more}."
    elif not reached:
        yield f"The best value was found only by going on from other optima, so a better one may exist. Use {more}."
    elif reached < _FEWEST_REACHING:
        yield f"Only one start reached the best value, so a better one may exist. Use {more}."
    each = zip(labels, found.objective.coordinates, found.best.x, strict=True)
    if names := abridge(name for name, coordinate, x in each if coordinate.side_at(x) and coordinate.value(x)):
        yield f"The search stopped at the end of the range of {names}. If values beyond it are possible, widen it."
    if uncertainty.spread and uncertainty.intervals:
        yield "The replicates may differ by more than single measurements do, so the intervals allow for that."
    if any(uncertainty.linear.freedom(rows) < 1 for rows in uncertainty.linear.noise_groups()):
        yield "Some noise is estimated from too few measurements, which the model can match exactly. Add more data."
    if found.draws is not None:
        spans = np.ptp(np.quantile(found.draws, [0.025, 0.975], axis=0), axis=0)
        lengths = [np.ptp([*own.limits.values()]) if len(own.limits) == 2 else 0 for own in uncertainty.intervals]
        if narrow := abridge(
            n for n, span, own in zip(labels, spans, lengths, strict=True) if span < _NARROW_DRAWS * own
        ):
            yield f"The joint draws of {narrow} cover less than the interval, so they understate the uncertainty."
        ends = np.array([[own.limits.get(side, side * np.inf) for side in (-1, 1)] for own in uncertainty.intervals])
        outside = ((found.draws < ends[:, 0]) | (found.draws > ends[:, 1])).mean(axis=0)
        if wide := abridge(name for name, share in zip(labels, outside, strict=True) if share > _STRAY_DRAWS):
            yield f"Many joint draws of {wide} lie outside the interval, where many values fit nearly as well."
