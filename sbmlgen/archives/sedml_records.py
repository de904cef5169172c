"""A SED-ML document as plain records. `Unsupported` stands in for any part that cannot be run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from sbmlgen.base.errors import Refusal, unknown_name
from sbmlgen.formula.tree import Formula

T = TypeVar("T")


@dataclass(frozen=True)
class Unsupported:
    id: str
    reason: str


@dataclass(frozen=True)
class Variable:
    id: str
    target: str = ""
    terms: tuple[str, ...] = ()  # its symbol and its term, such as "concentration" and "rate of change"
    task: str = ""
    model: str = ""
    second: tuple[str, ...] = ()  # the symbol or target with respect to which it is differentiated
    reduction: str = ""  # a KiSAO term such as the mean
    reduced: tuple[str, ...] = ()  # the tasks whose dimensions that applies to


@dataclass(frozen=True)
class Calculation:
    formula: Formula
    variables: tuple[Variable, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Change:
    """`kind` is the SED-ML element, such as "changeAttribute" or "setValue"."""

    kind: str
    target: str
    text: str = ""  # the new value or XML
    calculation: Calculation | None = None
    model: str = ""
    symbol: str = ""
    range: str = ""


@dataclass(frozen=True)
class SourceModel:
    id: str
    source: str
    language: str = ""
    changes: tuple[Change, ...] = ()


@dataclass(frozen=True)
class Course:
    """A simulation. `kind` is "uniformTimeCourse", "oneStep", whose step is `end`, or "steadyState"."""

    id: str
    kind: str
    kisao: int
    settings: Mapping[int, str] = field(default_factory=dict)  # by KiSAO term
    initial: float = 0.0
    start: float = 0.0
    end: float = 0.0
    steps: int = 0
    listed_times: tuple[float, ...] = ()  # from a tool's own file, in place of even steps

    @property
    def points(self) -> int:
        return len(self.listed_times) or self.steps + 1


@dataclass(frozen=True)
class Task:
    id: str
    model: str
    course: str


@dataclass(frozen=True)
class Range:
    """Listed values, `count` values from `first` to `last`, or a calculation over the range `over`."""

    id: str
    count: int
    values: tuple[float, ...] = ()
    first: float = 0.0
    last: float = 0.0
    logarithmic: bool = False
    calculation: Calculation | None = None
    over: str = ""

    def value(self, index: int) -> float:
        if self.values:
            return self.values[index]
        if self.count < 2 or index == self.count - 1:
            return self.last if self.count > 1 else self.first
        if self.logarithmic:
            return float(self.first * (self.last / self.first) ** (index / (self.count - 1)))
        return self.first + index * (self.last - self.first) / (self.count - 1)


@dataclass(frozen=True)
class SubTask:
    id: str
    task: str
    changes: tuple[Change, ...] = ()


@dataclass(frozen=True)
class RepeatedTask:
    id: str
    count: int
    ranges: tuple[Range, ...]
    changes: tuple[Change, ...]
    subtasks: tuple[SubTask, ...]  # in their order
    reset: bool
    concatenate: bool = False

    @property
    def is_ensemble(self) -> bool:
        """Whether every repeat starts alike."""
        return self.reset and not self.changes and len(self.subtasks) == 1 and not self.subtasks[0].changes


@dataclass(frozen=True)
class Generator:
    id: str
    name: str
    calculation: Calculation


@dataclass(frozen=True)
class DataSet:
    id: str
    label: str
    name: str
    generator: str


@dataclass(frozen=True)
class Report:
    id: str
    name: str
    data_sets: tuple[DataSet, ...]

    @property
    def generators(self) -> list[str]:
        return [data_set.generator for data_set in self.data_sets]


@dataclass(frozen=True)
class Axis:
    name: str = ""
    logarithmic: bool = False
    low: float | None = None
    high: float | None = None
    grid: bool = False
    reverse: bool = False


@dataclass(frozen=True)
class Curve:
    """`kind` is a curve's or a surface's type, or "shadedArea". `data` maps roles such as "x" to data generators."""

    id: str
    name: str
    kind: str
    data: Mapping[str, str]
    style: Mapping[str, str | float] = field(default_factory=dict)
    right: bool = False


@dataclass(frozen=True)
class Plot:
    id: str
    name: str
    curves: tuple[Curve, ...]
    axes: Mapping[str, Axis]  # "x", "y", and "z" or "right"
    legend: bool = True
    width: float = 0.0  # in pixels, or 0 if it is left to us
    height: float = 0.0

    @property
    def generators(self) -> list[str]:
        return list(dict.fromkeys(name for curve in self.curves for name in curve.data.values()))


@dataclass(frozen=True)
class Panels:
    """A SED-ML figure. Each panel is a plot's id, its row and column from 0, and the rows and columns that it spans."""

    id: str
    name: str
    panels: tuple[tuple[str, int, int, int, int], ...]
    rows: int = 1
    columns: int = 1


@dataclass(frozen=True)
class Experiment:
    location: str
    namespaces: Mapping[str, str]
    models: Mapping[str, SourceModel | Unsupported]
    courses: Mapping[str, Course | Unsupported]
    tasks: Mapping[str, Task | RepeatedTask | Unsupported]
    generators: Mapping[str, Generator | Unsupported]
    outputs: Mapping[str, Report | Plot | Panels | Unsupported]
    data_descriptions: tuple[str, ...] = ()
    seed: int | None = None  # of the whole experiment

    def task(self, name: str) -> Task | RepeatedTask:
        return _usable("task", name, self.tasks)

    def course(self, name: str) -> Course:
        return _usable("simulation", name, self.courses)


def _usable(kind: str, name: str, parts: Mapping[str, T | Unsupported]) -> T:
    if name not in parts:
        raise unknown_name(kind, name, parts)
    if isinstance(part := parts[name], Unsupported):
        raise Refusal(part.reason)
    return part
