"""What every backend offers, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sbmlgen.base.display import Displayed
from sbmlgen.base.errors import Refusal, abridge
from sbmlgen.base.versions import NOT_INSTALLED, installed_version
from sbmlgen.engine.job import MAX_EVEN_STEPS, Job, Request
from sbmlgen.formula.tree import Formula
from sbmlgen.model import RunDefaults
from sbmlgen.network.flat_model import Feature
from sbmlgen.network.methods import Method
from sbmlgen.sbml.document import Document

Summarise = Callable[[np.ndarray, np.ndarray, float], Any]


@dataclass(frozen=True, repr=False)
class Batch(Displayed):
    """A share of an ensemble's runs.

    Parameters
    ----------
    first : int
        The number of its first run.
    count : int
        How many runs it has.
    seed : int
        The batch's own seed, from 1 to 2³¹ − 2.
    ensemble_seed : int
        The seed of the whole ensemble.
    starts : numpy.ndarray, optional
        Each run's own start values, with the axes (run, variable). Only a method with `Ability.own_starts` gets them.

    Examples
    --------
    >>> sbmlgen.Batch(0, 8, 1, 1).count
    8
    """

    first: int
    count: int
    seed: int
    ensemble_seed: int
    starts: np.ndarray | None = field(default=None, compare=False)


@dataclass(repr=False)
class Runs(Displayed):
    """A batch's runs as the default columns, `job.network.outputs`. Return `States` instead to serve any selection.

    Parameters
    ----------
    values : numpy.ndarray
        The values, with the axes (run, time, column).
    stop_times : numpy.ndarray, optional
        When each run met the job's stop condition, or NaN if it never did.

    Examples
    --------
    >>> import numpy as np
    >>> sbmlgen.Runs(np.zeros((8, 3, 2))).values.shape
    (8, 3, 2)
    """

    values: np.ndarray
    stop_times: np.ndarray | None = None


class States(Runs):
    """A batch's runs as the state, from which sbmlgen computes whatever outputs were selected.

    Parameters
    ----------
    values : numpy.ndarray
        The values of `job.network.variables`, with the axes (run, time, variable). Species are amounts.
    stop_times : numpy.ndarray, optional
        When each run met the job's stop condition, or NaN if it never did.

    Examples
    --------
    >>> import numpy as np
    >>> sbmlgen.States(np.zeros((8, 3, 2))).values.shape
    (8, 3, 2)
    """


@dataclass(frozen=True, repr=False)
class Solution(Displayed):
    """What `Backend.solve` returns.

    Parameters
    ----------
    summaries : list
        What `summarise` returned for each output time.
    states : int
        How many states were used.
    leaked : float
        The probability that left those states. No probability is short by more than this.

    Examples
    --------
    >>> sbmlgen.Solution([], 10, 1e-12).leaked
    1e-12
    """

    summaries: list[Any]
    states: int
    leaked: float


@dataclass(frozen=True, repr=False)
class Passage(Displayed):
    """What `Backend.first_passage` returns. Each array has an entry per start state.

    Parameters
    ----------
    probabilities : mapping of str to numpy.ndarray
        The chance of stopping in each outcome.
    never : numpy.ndarray
        The chance of reaching a state from which the stop condition cannot be met.
    mean_time : numpy.ndarray
        The mean stop time of the runs that stop.
    leaked : numpy.ndarray
        The probability that is unaccounted for. No probability is short by more than this.
    states : int
        How many states were used.

    Examples
    --------
    >>> import numpy as np
    >>> sbmlgen.Passage({"p_A": np.ones(1)}, np.zeros(1), np.ones(1), np.zeros(1), 10).states
    10
    """

    probabilities: Mapping[str, np.ndarray]
    never: np.ndarray
    mean_time: np.ndarray
    leaked: np.ndarray
    states: int


@dataclass(frozen=True)
class Pitfall:
    """What a simulator would get wrong if it opened the file by itself."""

    code: str
    element: str
    problem: str
    remedy: str
    despite_portable: tuple[str, ...] = ()  # the methods for which the portable form of the file has it too
    methods: tuple[str, ...] = ()  # those whose amounts it can change
    elements: tuple[str, ...] = ()  # all of them, where `element` abridges


class FileFormat(ABC):
    """A tool's own file format. `name` is the export target, and `suffix` ends its files."""

    name: str
    suffix: str
    root_element = ""  # of the XML files that `read` takes

    def check_path(self, path: Path) -> None:  # noqa: B027
        """Raise an `InputError` if the tool could not use a file at `path`."""

    @abstractmethod
    def write(self, request: Request, stem: str, warnings: Sequence[str]) -> tuple[bytes, list[str]]:
        """A file called `stem` that runs `request`, and any warnings beyond those already found."""

    def read(self, text: str, origin: str) -> tuple[str, RunDefaults]:
        """The SBML and the time course in a file's `text`. `origin` names the file in messages."""
        raise Refusal(f"{origin} cannot be read back. Give the model that it was exported from.")


class Simulation(ABC):
    """A job loaded into a simulator.

    Examples
    --------
    >>> import numpy as np
    >>> class Empty(sbmlgen.Simulation):
    ...     def run(self, batch):
    ...         return sbmlgen.States(np.zeros((batch.count, 3, 2)))
    >>> len(Empty().run(sbmlgen.Batch(0, 8, 1, 1)).values)
    8
    """

    settings: Mapping[str, object] = {}
    notices: Sequence[str] = ()

    @abstractmethod
    def run(self, batch: Batch) -> Runs:
        """Make the runs of `batch`. The same batch must always give the same runs."""

    def cancel(self) -> None:  # noqa: B027
        """Make `run` return soon. Only in-process backends need this; a child process is simply killed."""

    def under_way(self) -> Sequence[tuple[float, float]]:
        """For the progress bar of an in-process backend: in the unfinished batches, how many runs are at which time."""
        return ()


@dataclass(frozen=True, repr=False)
class Ability(Displayed):
    """What a backend can do correctly with one method.

    Parameters
    ----------
    features : frozenset of Feature, default none
        What a model may use. Models with other features are refused.
    stops : bool, default False
        Whether it honours `Job.until`.
    any_times : bool, default False
        Whether it takes any `Job.times`. Otherwise it is given an even grid from 0 that passes through them.
    own_starts : bool, default False
        Whether it honours `Batch.starts`. Otherwise a model with drawn start values is prepared anew for each run.

    Examples
    --------
    >>> sbmlgen.Ability(frozenset({sbmlgen.Feature.EVENT}), stops=True).stops
    True
    """

    features: frozenset[Feature] = field(default_factory=frozenset)
    stops: bool = False
    any_times: bool = False
    own_starts: bool = False


class Backend(Displayed, ABC):
    """A simulator. Set `name`, `package` and `abilities`, and write `prepare`, or `solve` for an exact solver.

    Examples
    --------
    >>> class Mine(sbmlgen.Backend):
    ...     name, package, abilities = "mine", "numpy", {"ssa": sbmlgen.Ability()}
    >>> Mine()
    <Mine mine: ssa>
    """

    name: str
    package: str  # the distribution whose version is reported
    abilities: Mapping[str, Ability]  # by the method's name
    title = ""
    aliases: tuple[str, ...] = ()
    own_methods: tuple[Method, ...] = ()  # those beyond ssa, tau, ode and cme
    preference = 100  # when the user names no backend, the lowest that can do the job gets it
    extra = ""  # the optional part of sbmlgen that installs `package`
    in_process = False  # true only if it cannot crash, releases the GIL, and can be cancelled
    has_importer = False  # honours `Job.as_is`
    runs_archives = False  # users run our COMBINE archives in this tool
    file_format: FileFormat | None = None
    events_per_second = 2e6

    def _headline(self) -> str:
        return f"{self.name}: {', '.join(self.abilities)}"

    def version(self) -> str:
        """The simulator's version."""
        return installed_version(self.package)

    def prepare(self, job: Job) -> Simulation:
        """Load `job`, ready to run. Import the simulator here, not before."""
        raise Refusal(f"{self.name} computes no runs. Choose another backend.")

    def solve(self, job: Job, summarise: Summarise, *, quick: bool = False) -> Solution:
        """Solve the master equation of `job`.

        Call `summarise(states, probabilities, time)` at each output time, with a column per state and a row per
        variable. With `quick`, raise a `Refusal` rather than work for more than a few seconds.
        """
        raise Refusal(f"{self.name} declares the method {job.method} but has no `solve`. Choose another backend.")

    def first_passage(
        self, job: Job, outcomes: Mapping[str, Formula], starts: np.ndarray, least: float, *, quick: bool = False
    ) -> Passage:
        """Find how runs of `job` end when they first meet its stop condition, with no limit on time.

        `outcomes` are conditions on the last state, and `starts` has a column per start state. Probabilities above
        `least` must have six digits. `quick` is as for `solve`.
        """
        raise Refusal(f"{self.name} has no `first_passage`, which this needs. Choose another backend.")

    def objections(self, job: Job) -> Iterator[str]:
        """Reasons, beyond its declared abilities, why this backend would get `job` wrong."""
        yield from ()

    def pitfalls(self, document: Document) -> Iterator[Pitfall]:
        """What the simulator would get wrong if it opened `document` by itself."""
        yield from ()

    def archive_warnings(self, job: Job) -> Iterator[str]:
        """What the tool gets wrong when it runs `job` from a COMBINE archive."""
        yield from ()

    def seconds(self, job: Job, runs: int) -> float:
        """The estimated run time of `runs` runs of `job`, good to a factor of a few."""
        size, exact = max(1.0, len(job.network.reactions) / 15), job.algorithm.family == "ssa"
        searched = job.document.network.drawn and not job.stochastic and job.until is not None  # anew for each run
        per_run = size * (job.forecast.events / self.events_per_second if exact else 0.06 if searched else 0.01)
        return runs * (per_run + 2e-7 * job.points * len(job.network.outputs))

    def batch_sizes(self, runs: int, workers: int) -> Iterator[int]:
        """How to split `runs` into batches. Each is seeded once, so the sizes may not depend on `workers`."""
        done = 0
        while True:
            size = min(max(done // 4, 1), 250)  # small at first, to spread long runs
            done += size
            yield size

    def reasons_to_refuse(self, job: Job) -> list[str]:
        """Why this backend cannot do `job`; empty if it can."""
        if self.extra and self.version() == NOT_INSTALLED:
            return [f'it is not installed (run pip install ".[{self.extra}]" in the sbmlgen folder)']
        if job.method not in self.abilities:
            return [f"it has no method {job.method!r}, only {', '.join(self.abilities)}"]
        if job.as_is:
            return [] if self.has_importer else ["it has no SBML importer of its own"]
        ability = self.abilities[job.method]
        used = job.document.network.features
        reasons = [f"the model has {f.value} ({abridge(used[f], 3)})" for f in used if f not in ability.features]
        if job.stochastic and job.document.network.has_transfers and Feature.RANDOM_EVENT not in ability.features:
            reasons.append("it cannot keep each cell at random at a transfer")
        if job.algorithm.distribution and job.document.network.drawn:
            reasons.append(f"the model starts from a random draw ({abridge(job.document.network.drawn, 3)})")
        if job.until is not None and not ability.stops:
            reasons.append("it cannot stop on a condition")
        if (served := job.from_zero(even=not ability.any_times)) is None:
            return [*reasons, f"it needs evenly spaced times, and no grid of {MAX_EVEN_STEPS:,} steps holds these"]
        try:
            return reasons or list(self.objections(served[0]))
        except Refusal as refusal:
            return [refusal.reason]
