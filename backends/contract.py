"""What every backend offers, and what it is given."""

import importlib.metadata
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from backends.errors import Refusal, abridge
from backends.forecast import Forecast, forecast
from backends.formula.tree import Formula
from backends.sbml.document import Document
from backends.sbml.network import Feature, Network

METHODS = {
    "ssa": "exact stochastic simulation",
    "tau": "tau-leaping",
    "ode": "rate equations",
    "cme": "the chemical master equation",
}


@cache
def installed_version(package: str) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"


@dataclass(frozen=True)
class Job:
    """One model, one method and one time grid."""

    document: Document
    method: str
    t_end: float
    points: int
    until: Formula | None = None
    exact_stop_time: bool = True  # if false, an unbiased estimate of each stop time will do
    as_is: bool = False  # use the simulator's own importer and defaults, and correct nothing

    @property
    def stochastic(self) -> bool:
        return self.method != "ode"

    @property
    def sbml(self) -> str:
        return self.document.sbml

    @property
    def network(self) -> Network:
        """The model's flat network; for stochastic methods, with the counting rules applied."""
        return self.document.counted if self.stochastic and not self.as_is else self.document.network

    @cached_property
    def times(self) -> np.ndarray:
        times = np.arange(self.points) * self.t_end / (self.points - 1)
        times[-1] = self.t_end
        return times

    @cached_property
    def forecast(self) -> Forecast:
        return forecast(self.document, self.network, self.t_end, self.until)


@dataclass(frozen=True)
class Batch:
    """Runs `first` to `first + count - 1` of an ensemble. `seed` is the batch's own, in 1..2³¹−2."""

    first: int
    count: int
    seed: int
    ensemble_seed: int


@dataclass
class Runs:
    """`values` has the axes (run, time, output). A run that never met the stop condition has a NaN stop time."""

    values: np.ndarray
    stop_times: np.ndarray | None = None


@dataclass(frozen=True)
class Pitfall:
    """What a simulator would get wrong if it opened the file by itself."""

    code: str
    element: str
    problem: str
    remedy: str


class Simulation(ABC):
    """A job loaded into a simulator."""

    settings: Mapping[str, object] = {}
    notices: Sequence[str] = ()

    @abstractmethod
    def run(self, batch: Batch) -> Runs:
        """The same batch must always give the same runs."""

    def cancel(self) -> None:  # noqa: B027
        """Make `run` return soon. Only in-process backends need this; a child process is simply killed."""


@dataclass(frozen=True)
class Ability:
    """What a backend can do correctly with one method."""

    features: frozenset[Feature] = field(default_factory=frozenset)
    stops: bool = False  # honours `Job.until`


class Backend(ABC):
    name: str
    package: str  # the distribution whose version is reported
    abilities: Mapping[str, Ability]
    title = ""
    aliases: tuple[str, ...] = ()
    in_process = False  # true only if it cannot crash, releases the GIL, and can be cancelled
    has_importer = False  # honours `Job.as_is`
    events_per_second = 2e6

    def version(self) -> str:
        return installed_version(self.package)

    @abstractmethod
    def prepare(self, job: Job) -> Simulation:
        """Load the job. Import the simulator here, not before."""

    def objections(self, job: Job) -> Iterator[str]:
        """Reasons, beyond its declared abilities, why this backend would get the job wrong."""
        yield from ()

    def pitfalls(self, document: Document) -> Iterator[Pitfall]:
        yield from ()

    def seconds(self, job: Job, runs: int) -> float:
        """A rough price, good to a factor of a few."""
        size = max(1.0, len(job.network.reactions) / 15)
        per_run = {"ssa": job.forecast.events * size / self.events_per_second, "tau": 0.01 * size, "ode": 0.01 * size}
        return runs * (per_run[job.method] + 2e-7 * job.points * len(job.network.outputs))

    def batch_sizes(self, runs: int, workers: int) -> Iterator[int]:
        """Each batch is seeded once, so these may not depend on `workers`. They start small to spread long runs."""
        done = 0
        while True:
            size = min(max(done // 4, 1), 250)
            done += size
            yield size

    def reasons_to_refuse(self, job: Job) -> list[str]:
        if job.method not in self.abilities:
            return [f"it has no method {job.method!r}, only {', '.join(self.abilities)}"]
        if job.as_is:
            return [] if self.has_importer else ["it has no SBML importer of its own"]
        ability = self.abilities[job.method]
        used = job.document.network.features
        reasons = [f"the model has {f.value} ({abridge(used[f], 3)})" for f in used if f not in ability.features]
        if job.until is not None and not ability.stops:
            reasons.append("it cannot stop on a condition")
        try:
            return reasons or list(self.objections(job))
        except Refusal as refusal:
            return [str(refusal).rstrip(".")]
