"""What a sweep measures at one point. This runs wherever the point is sent."""

import functools
import itertools
import logging
import math
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sbmlgen.base.errors import Refusal, SbmlgenError
from sbmlgen.base.versions import installed_version
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.seeds import derived_seed
from sbmlgen.model import Model
from sbmlgen.questions.consensus import consensus
from sbmlgen.questions.consensus_result import QUANTITIES
from sbmlgen.questions.signals import SignalLimits, read_signal
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.estimates import Estimate, average, exactly, mean_of
from sbmlgen.results.provenance import Provenance
from sbmlgen.results.time_course import Result
from sbmlgen.running.recording import Recording
from sbmlgen.running.simulation import simulate
from sbmlgen.sweeps.axes import Axes

MEASURES = ("consensus", "gate", "final")
COLUMNS = ("quantity", "value", "low", "high", "t_end", "backend", "method", "error")
Row = tuple[int, str, float, float, float, float, str, str, str]  # the point's number, then COLUMNS


@dataclass(frozen=True)
class Experiment:
    model: Model
    axes: Axes
    measure: str
    backend: Backend | None
    method: str | None
    runs: int
    t_end: float | None
    seed: int
    species: Sequence[str] | None
    recording: Recording
    thresholds: SignalLimits
    timeout: float | None
    version: str

    def rows(self, index: int) -> list[Row]:
        """A point that fails gives one row, with the reason."""
        try:
            model = self.model.with_values(self.axes.point(index))
            source, estimates = self._measured(model, derived_seed(self.seed, index))
            return [
                (index, name, e.value, e.low, e.high, time, source.backend, source.method, "")
                for name, time, e in estimates
            ]
        except (SbmlgenError, MemoryError) as error:
            return [(index, "", math.nan, math.nan, math.nan, math.nan, "", "", str(error) or "Out of memory.")]

    def _measured(self, model: Model, seed: int) -> tuple[Provenance, list[tuple[str, float, Estimate]]]:
        if self.measure == "consensus":
            found = consensus(
                model, backend=self.backend, runs=self.runs, seed=seed, t_end=self.t_end, species=self.species,
                method=self.method, workers=1, timeout=self.timeout,
            )  # fmt: skip
            labels = [*(f"p_{name}" for name in found.species), *QUANTITIES[2:]]
            return found.provenance, [
                (label, found.provenance.t_end, getattr(found, name))
                for label, name in zip(labels, QUANTITIES, strict=True)
            ]
        wanted = self.recording
        result: Result = simulate(
            model, backend=self.backend, method=self.method, runs=self.runs, seed=seed, t_end=self.t_end,
            points=wanted.points, times=wanted.times, select=wanted.select, concentrations=wanted.concentrations,
            workers=1, timeout=self.timeout,
        )  # fmt: skip
        if self.measure == "final":
            return result.provenance, list(self._final(result))
        return result.provenance, [(name, result.provenance.t_end, e) for name, e in self._gate(result, model)]

    def _final(self, result: Result) -> Iterator[tuple[str, float, Estimate]]:
        means, points = result.mean(), [-1] if self.recording.times is None else range(len(result.times))
        for name, point in itertools.product(self.species or result.species, points):
            if isinstance(result, Ensemble) and result.provenance.random:
                yield name, result.times[point], average(result[name][:, point])
            else:
                yield name, result.times[point], exactly(means[name].iloc[point])

    def _gate(self, result: Result, model: Model) -> Iterator[tuple[str, Estimate]]:
        if not isinstance(result, Ensemble):
            raise Refusal("Gate correctness needs sampled runs or the ODE, not a distribution. Choose another backend.")
        for signal, expected in model.annotation.expected.items():
            reading = read_signal(result, signal, expected, self.thresholds)
            yield f"p_right({signal})", reading.p_right
            for name, samples in (("purity", reading.purity), ("cells", reading.cells)):
                yield f"{name}({signal})", mean_of(samples, random=reading.random)


@functools.lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Experiment:
    experiment: Experiment = pickle.loads(packed)
    if experiment.version != installed_version("sbmlgen"):
        raise Refusal(
            f"A worker has sbmlgen {installed_version('sbmlgen')}, not {experiment.version}. Install the "
            "same everywhere."
        )
    return experiment


def measure_points(packed: bytes, indices: Sequence[int]) -> list[Row]:
    """`packed` is a pickled experiment, which each worker unpacks once."""
    logging.getLogger("sbmlgen").setLevel(logging.ERROR)  # the same notice would come at every point
    return [row for index in indices for row in _unpacked(packed).rows(index)]
