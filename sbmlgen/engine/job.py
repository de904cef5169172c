"""What a backend is asked to do."""

import copy
import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from sbmlgen.base.display import Displayed
from sbmlgen.formula.tree import Formula
from sbmlgen.network.flat_model import Feature, Network
from sbmlgen.network.forecast import Forecast, forecast
from sbmlgen.network.methods import STANDARD_METHODS, Method
from sbmlgen.network.outputs import Output
from sbmlgen.sbml.document import Document

T = TypeVar("T")
MAX_EVEN_STEPS = 200_000  # of a grid that is made only to pass through other times
DEFAULT_RTOL = 1e-10  # errors add up over a run, and `compare` calls solvers different at 1e-5
TIGHTEST_RTOL = 1e-13  # solvers reject less


class Memory:
    """What a backend keeps from one job to the next. It belongs to one process, and is empty in any other."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[object, Any]] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Memory, ()

    def recall(self, name: str, key: object, make: Callable[[], T]) -> T:
        """What was last made under `name`, if that was for an equal `key`. Otherwise it is replaced by `make()`."""
        if name not in self._kept or self._kept[name][0] != key:
            self._kept.pop(name, None)
            self._kept[name] = key, make()
        kept: T = self._kept[name][1]
        return kept


@dataclass(frozen=True, repr=False)
class Job(Displayed):
    """One model, one method and the times at which to record the state.

    Parameters
    ----------
    document : Document
        The model. Read it through `sbml` or `network`.
    method : str
        The name of the method.
    t_end : float
        The last output time.
    points : int
        The number of output times.
    until : Formula, optional
        A condition at which each run stops.
    exact_stop_time : bool, default True
        If false, an unbiased estimate of each stop time will do.
    as_is : bool, default False
        Use the simulator's own importer and defaults, and correct nothing.
    listed_times : tuple of float, optional
        The output times, if they are not evenly spaced from 0. Read them through `times`.
    selection : tuple of Output, optional
        The columns that the user asked for. They are computed from the state, so a backend need not read them.
    own_method : Method, optional
        The record of a method that a backend brought.
    rtol : float, default 1e-10
        The relative tolerance of an ODE solver.
    atol : float, optional
        An upper limit on its absolute tolerance, or on the probability that an exact solver may lose.
    memory : Memory
        Lasts as long as the prepared model. `memory.recall(name, key, make)` calls `make` only if `key` has changed,
        so a backend can keep a loaded model for the next job, and set only its values.
    rough : bool, default False
        One quick solution will do, as the caller checks whatever it keeps. A search for parameters asks for this.

    Examples
    --------
    >>> sbmlgen.Job(sbmlgen.ab().document, "ssa", 1.0, 3).times.tolist()
    [0.0, 0.5, 1.0]
    """

    document: Document
    method: str
    t_end: float
    points: int
    until: Formula | None = None
    exact_stop_time: bool = True
    as_is: bool = False
    listed_times: tuple[float, ...] = ()
    selection: tuple[Output, ...] = ()
    own_method: Method | None = None
    rtol: float = DEFAULT_RTOL
    atol: float = math.inf
    memory: Memory = dataclasses.field(default_factory=Memory, repr=False, compare=False)
    rough: bool = False

    def __getstate__(self) -> dict[str, object]:
        return vars(self).copy()  # while one thread pickles the job, another may add a cached property

    @property
    def algorithm(self) -> Method:
        """The record of the method."""
        return STANDARD_METHODS.get(self.method) or self.own_method or STANDARD_METHODS["ssa"]

    @property
    def stochastic(self) -> bool:
        """Whether amounts are counts and reactions are random events."""
        return self.algorithm.stochastic

    @cached_property
    def random(self) -> bool:
        """Whether two runs can differ."""
        network = self.document.network
        draws = bool(network.drawn) or Feature.RANDOM_EVENT in network.features
        return (self.stochastic or draws) and not self.algorithm.distribution

    @property
    def sbml(self) -> str:
        """The model as SBML text."""
        return self.document.as_given if self.as_is and not self.document.overrides else self.document.sbml

    @property
    def network(self) -> Network:
        """The model's flat network; for stochastic methods, with the counting rules applied."""
        return self.document.counted if self.stochastic and not self.as_is else self.document.network

    @cached_property
    def outputs(self) -> tuple[Output, ...]:
        """The result's columns."""
        return self.document.outputs(self.selection, counted=self.stochastic and not self.as_is)

    @cached_property
    def times(self) -> np.ndarray:
        """The output times. Those that a backend is given always start with 0."""
        return np.array(self.listed_times) if self.listed_times else _even_grid(self.t_end, self.points)

    @cached_property
    def forecast(self) -> Forecast:
        """How much work a run is likely to be."""
        return forecast(self.network, self.t_end, self.until)

    def using(self, method: Method, rtol: float | None = None) -> "Job":
        """The same job by another `method`, and with another `rtol` if one is given."""
        return dataclasses.replace(self, method=method.name, own_method=method, rtol=rtol or self.rtol)

    def remembering(self, memory: Memory) -> "Job":
        """The same job with another `memory`."""
        other = copy.copy(self)  # with its cached properties
        vars(other)["memory"] = memory
        return other

    def at(self, times: Iterable[float]) -> "Job":
        """The same job at other `times`, which must increase."""
        listed = tuple(map(float, times))
        even = len(listed) > 1 and np.array_equal(listed, _even_grid(listed[-1], len(listed)))
        return dataclasses.replace(self, t_end=listed[-1], points=len(listed), listed_times=() if even else listed)

    def from_zero(self, *, even: bool) -> "tuple[Job, slice | np.ndarray] | None":
        """A job whose times start at 0 and, if `even`, are evenly spaced; and which of them are this job's.

        Returns None if no even grid of a workable size passes through this job's times.
        """
        if not self.listed_times:
            return self, slice(None)
        if not even:
            return (self, slice(None)) if self.times[0] == 0 else (self.at([0, *self.times]), slice(1, None))
        steps, most = 1, max(MAX_EVEN_STEPS, 2 * self.points)
        for share in self.times / self.t_end:
            if abs(share * steps - round(share * steps)) > 1e-13 * steps:
                steps = math.lcm(steps, Fraction(share).limit_denominator(most).denominator)
                if steps > most:
                    return None
        rows = np.rint(self.times / self.t_end * steps).astype(int)
        if not np.allclose(rows * self.t_end / steps, self.times, rtol=1e-12, atol=0):
            return None
        return dataclasses.replace(self, points=steps + 1, listed_times=()), rows


def _even_grid(t_end: float, points: int) -> np.ndarray:
    times = np.arange(points) * t_end / (points - 1)
    times[-1] = t_end
    return times


@dataclass(frozen=True)
class Request:
    """A job with its number of runs and its seed: all that a run, or an export of one, is made from."""

    job: Job
    runs: int
    seed: int
