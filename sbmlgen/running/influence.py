"""Which uncertain value matters most: the share of an outcome's variance that each explains by itself."""

import dataclasses
from collections.abc import Mapping
from typing import TypeVar, cast

import numpy as np

from sbmlgen.engine.job import Request
from sbmlgen.engine.random_starts import drawn_starts
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.provenance import Influence

T = TypeVar("T")
_RUNS_PER_DEGREE, _HIGHEST_DEGREE = 20, 5
_FALSE_ALARMS = 0.01  # the chance that a value is named although none matters


def with_influence(runs: Ensemble, request: Request, outcomes: Mapping[str, np.ndarray]) -> Ensemble:
    """On the first of the `outcomes` that differs between runs. Each has a row per run, and may have columns."""
    network = request.job.document.network
    if not network.uncertain or (starts := drawn_starts(request.job, request.runs, request.seed)) is None:
        return runs
    factors = {name: starts[:, list(network.variables).index(key)] for key, name in network.uncertain.items()}
    ranked = ((label, _ranks(outcome)) for label, outcome in outcomes.items())
    label, ranks = next((pair for pair in ranked if pair[1].size), ("", np.empty(0)))
    degree = min(request.runs // _RUNS_PER_DEGREE, _HIGHEST_DEGREE)
    if not degree:
        return runs
    explained = {name: _explained(factor, ranks, degree) for name, factor in factors.items() if label}
    order = sorted(explained, key=lambda name: -explained[name][0])
    is_clear = bool(order) and explained[order[0]][1] < _FALSE_ALARMS / len(order)
    found = Influence(label, {name: explained[name][0] for name in order}, order[0] if is_clear else "")
    return dataclasses.replace(runs, provenance=dataclasses.replace(runs.provenance, influence=found))


def with_influence_on_the_end(result: T, request: Request) -> T:
    if not isinstance(result, Ensemble) or not request.job.document.network.uncertain:
        return result
    return cast(T, with_influence(result, request, {"the values at the end": result.values[:, -1]}))


def _ranks(outcome: np.ndarray) -> np.ndarray:
    """Centred, so that a few extreme runs do not decide. Columns that are alike in all runs are left out."""
    from scipy.stats import rankdata

    ranks = rankdata(np.nan_to_num(outcome.reshape(len(outcome), -1).astype(float), nan=np.inf), axis=0)
    return (ranks - ranks.mean(axis=0))[:, np.ptp(ranks, axis=0) > 0]


def _explained(factor: np.ndarray, ranks: np.ndarray, degree: int) -> tuple[float, float]:
    """The mean share over the columns, by a polynomial in the factor's rank, and the chance of so much by luck."""
    from scipy import stats

    runs = len(factor)
    basis = np.polynomial.legendre.legvander(2 * stats.rankdata(factor) / (runs + 1) - 1, degree)
    fitted = basis @ np.linalg.lstsq(basis, ranks)[0]
    shares = np.minimum((fitted**2).sum(axis=0) / (ranks**2).sum(axis=0), 1)
    by_luck = stats.beta.sf(shares.max(), degree / 2, (runs - degree - 1) / 2) * len(shares)
    return max(float(1 - (1 - shares.mean()) * (runs - 1) / (runs - degree - 1)), 0.0), float(by_luck)
