"""A PEtab problem of either version, in one form. Its formulas are in the terms of the model's network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.formula.tree import Formula
from sbmlgen.petab.priors import Prior
from sbmlgen.sbml.document import Document


@dataclass(frozen=True)
class Parameter:
    id: str
    nominal: float  # NaN if it is estimated and has none
    estimated: bool
    low: float
    high: float
    prior: Prior | None = None
    start_prior: Prior | None = None  # from which a search draws its starts
    linear_below: float = 0.0  # the size below which a search may treat it as next to 0, if that has been found


@dataclass(frozen=True)
class Period:
    """The changes are made at `time`, all at once. A period at -inf lasts until the model is at rest."""

    time: float
    changes: tuple[tuple[str, Formula], ...]  # a species is given as in the model: by concentration or by amount


@dataclass(frozen=True, eq=False)
class Experiment:
    name: str
    model: Document
    periods: tuple[Period, ...]  # the last has a finite time


@dataclass(frozen=True, eq=False)
class Observable:
    id: str
    name: str
    formula: Formula
    noise: Formula
    placeholders: tuple[str, ...]  # the symbols that each measurement overrides
    transformation: str  # "lin", "log" or "log10"
    distribution: str  # "normal" or "laplace"


@dataclass(frozen=True)
class Measurement:
    place: str  # its table and row
    observable: Observable
    experiment: Experiment
    time: float
    value: float
    overrides: tuple[float | str, ...]  # for each placeholder, a number or a parameter
    limits: tuple[float, float] | None  # between which it lies, if it is censored
    cells: Mapping[str, str]

    def __str__(self) -> str:
        when = "in the steady state" if self.time == float("inf") else f"at t = {self.time:g}"
        return f"{self.observable.id}{f' in {self.experiment.name}' * bool(self.experiment.name)} {when} ({self.place})"


@dataclass(frozen=True)
class Problem:
    name: str
    models: Mapping[str, Document]
    entities: Mapping[Document, Mapping[str, str]]  # for each model, its ids of the parameters that it has
    parameters: Sequence[Parameter]
    measurements: Sequence[Measurement]
    columns: Sequence[str]  # of the measurement tables
    sha256: str  # of all its files

    def nominal_values(self) -> list[float]:
        if lacking := abridge(p.id for p in self.parameters if p.nominal != p.nominal):
            raise InputError(f"{self.name} gives no nominalValue for {lacking}. Fill it in, or use `sbmlgen fit`.")
        return [parameter.nominal for parameter in self.parameters]

    def log_prior(self, values: Sequence[float]) -> float | None:
        """None if no parameter has a prior."""
        estimated = [(p, value) for p, value in zip(self.parameters, values, strict=True) if p.estimated]
        if not any(p.prior for p, _ in estimated):
            return None
        return float(sum(p.prior.log_density(value) for p, value in estimated if p.prior))
