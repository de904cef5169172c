"""Find the best of many local optima. No step depends on which worker takes it, or when."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbmlgen.base.errors import Refusal
from sbmlgen.fitting.descent import polish, run_hop, run_start
from sbmlgen.fitting.objective import Objective, Point
from sbmlgen.fitting.workers import Workers

SAME_OPTIMUM = 0.1  # in the log-likelihood
_HOPS_PER_ROUND = 10
_CONVINCING_SHARE, _CONVINCING_COUNT = 0.25, 2  # of the starts that reach the best value, for hops to be needless


@dataclass(frozen=True)
class Optimum:
    x: list[float]
    cost: float
    simulated: list[float]

    @classmethod
    def of(cls, record: dict[str, Any]) -> "Optimum | None":
        return None if record.get("failure") else cls(record["x"], record["cost"], record["simulated"])


def record_of(point: Point) -> dict[str, Any]:
    if not point.prediction:
        return {"failure": point.failure}
    return {"x": point.x.tolist(), "cost": point.cost, "simulated": point.prediction.simulated.tolist()}


def _start(objective: Objective, seed: int, index: int) -> dict[str, Any]:
    return record_of(run_start(objective, seed, index))


def _hop(objective: Objective, seed: int, index: int, x: list[float]) -> dict[str, Any]:
    return record_of(run_hop(objective, seed, index, np.array(x)))


def _polish(objective: Objective, x: list[float]) -> dict[str, Any]:
    return record_of(polish(objective, np.array(x)))


def distinct(optima: Sequence[Optimum]) -> list[Optimum]:
    """The best first, and one for each value."""
    kept: list[Optimum] = []
    for optimum in sorted(optima, key=lambda each: each.cost):
        kept += [optimum] if not kept or optimum.cost > kept[-1].cost + SAME_OPTIMUM else []
    return kept


def reaching(optima: Sequence[Optimum], best: Optimum) -> int:
    """With data that have next to no noise, the solver's error moves the likelihood, but not the curves."""
    same_curves = (np.allclose(each.simulated, best.simulated, rtol=1e-6, atol=0) for each in optima)
    return sum(
        bool(same or each.cost <= best.cost + SAME_OPTIMUM) for each, same in zip(optima, same_curves, strict=True)
    )


class Search:
    """`starts` are the optima of the starts that gave one, and `hops` those found by starting again near the best."""

    def __init__(self, workers: Workers, seed: int, count: int) -> None:
        self._workers = workers
        records = workers.run("starts", _start, {f"start {i}": (seed, i) for i in range(count)})
        self.starts, self.hops = [*filter(None, map(Optimum.of, records))], list[Optimum]()
        if not self.starts:
            raise Refusal(f"No start has a finite likelihood. At one of them: {records[0]['failure']}")
        best = distinct(self.starts)[0]
        if reaching(self.starts, best) < min(max(_CONVINCING_SHARE * count, _CONVINCING_COUNT), count):
            for first in range(0, count, _HOPS_PER_ROUND):
                parents = distinct([*self.starts, *self.hops])[:3]
                indices = range(first, min(first + _HOPS_PER_ROUND, count))
                # Half go on from the best optimum, and the others from the next two.
                chosen = {i: parents[min((0, 0, 1, 2)[i // 2 % 4], len(parents) - 1)] for i in indices}
                arguments = {f"hop {i}": (seed, i, parent.x) for i, parent in chosen.items()}
                self.hops += filter(None, map(Optimum.of, workers.run("starts near the best", _hop, arguments)))

    def polished(self, optimum: Optimum, name: str) -> Optimum:
        (record,) = self._workers.run("polishing", _polish, {name: (optimum.x,)})
        return Optimum.of(record) or optimum
