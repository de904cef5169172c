"""Parameters that only scale the noise of some measurements. Their best value has a closed form."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from sbmlgen.formula.tree import Formula, symbols
from sbmlgen.petab.problem import Measurement, Problem


@dataclass(frozen=True)
class NoiseFactor:
    parameter: int  # its place in the problem
    rows: np.ndarray
    closed: bool  # whether the closed form is its very optimum, and not just a guess


def noise_factors(problem: Problem, candidates: Collection[int]) -> list[NoiseFactor]:
    """No measurement has two. The `candidates` are estimated, and move no curve."""
    place = {problem.parameters[i].id: i for i in candidates}
    rows: dict[int, list[int]] = defaultdict(list)
    unfit: set[int] = set()
    for row, measurement in enumerate(problem.measurements):
        observable, names = measurement.observable, _parameter_names(measurement, problem)
        read = [(s, place[name]) for s in symbols(observable.noise) if (name := names.get(s, s)) in place]
        for symbol, i in read:
            rows[i].append(row)
            if not _is_a_factor(symbol, observable.noise) or [other for _, other in read].count(i) > 1:
                unfit.add(i)
    found, taken = [], set[int]()
    for i in sorted(rows.keys() - unfit):
        own, prior = [problem.measurements[row] for row in rows[i]], problem.parameters[i].prior
        if taken.isdisjoint(rows[i]) and problem.parameters[i].low >= 0:
            taken.update(rows[i])
            plain = not any(m.limits for m in own) and len({m.observable.distribution for m in own}) == 1
            found.append(NoiseFactor(i, np.array(rows[i]), plain and (not prior or prior.distribution == "uniform")))
    return found


def _parameter_names(measurement: Measurement, problem: Problem) -> dict[str, object]:
    """For the symbols that stand for a parameter of another name."""
    aliases = {entity: name for name, entity in problem.entities[measurement.experiment.model].items()}
    return {**aliases, **dict(zip(measurement.observable.placeholders, measurement.overrides, strict=True))}


def _is_a_factor(name: str, formula: Formula) -> bool:
    reading = [arg for arg in formula.args if name in symbols(arg)]
    in_proportion = formula.op == "times" or formula.op == "divide" and reading == [formula.args[0]]
    return not formula.args or in_proportion and len(reading) == 1 and _is_a_factor(name, reading[0])
