"""The values of an experiment's data generators, from those of their variables."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from sbmlgen.archives.experiment_models import Draws
from sbmlgen.archives.sedml_math import calculate
from sbmlgen.archives.sedml_records import Experiment, Generator, Unsupported, Variable
from sbmlgen.base.errors import InputError, Refusal, SbmlgenError, unknown_name
from sbmlgen.base.feedback import notice
from sbmlgen.formula.tree import Formula
from sbmlgen.sedml.reductions import reduced
from sbmlgen.sedml.series import Series, aligned, broadcastable, joined_and_apart

_LONGEST_CHAIN = 50
_AGGREGATES: dict[str, Callable[..., Any]] = {
    "min": np.fmin.reduce,
    "max": np.fmax.reduce,
    "sum": np.nansum,
    "product": np.nanprod,
}


def generators_behind(experiment: Experiment, names: Iterable[str]) -> list[Generator]:
    """Those named, and those that they read."""
    found: dict[str, Generator] = {}
    waiting = list(names)[::-1]
    while waiting:
        if (name := waiting.pop()) not in found and isinstance(generator := experiment.generators.get(name), Generator):
            found[name] = generator
            waiting += [v.target[1:] for v in generator.calculation.variables if v.target.startswith("#")]
    return list(found.values())


def variables_of(experiment: Experiment, generators: Iterable[str]) -> list[Variable]:
    """The variables of tasks that the generators need."""
    variables = (v for generator in generators_behind(experiment, generators) for v in generator.calculation.variables)
    return [variable for variable in variables if not variable.target.startswith("#")]


class Generators:
    """`data` holds each one that was worked out."""

    def __init__(self, experiment: Experiment, results: Mapping[Variable, Series | SbmlgenError], draws: Draws) -> None:
        self._experiment, self._results, self._draws = experiment, results, draws
        self.data: dict[str, Series] = {}

    def value(self, name: str, readers: tuple[str, ...] = ()) -> Series:
        if name not in self._experiment.generators:
            raise unknown_name("data generator", name, self._experiment.generators)
        if isinstance(generator := self._experiment.generators[name], Unsupported):
            raise Refusal(generator.reason)
        if name in readers or len(readers) > _LONGEST_CHAIN:
            raise InputError(
                f"The data generator {name!r} reads itself, or a chain of over {_LONGEST_CHAIN}. Break the chain."
            )
        if name not in self.data:
            calculation = generator.calculation
            values = {v.id: reduced(v, self._read(v, (*readers, name))) for v in calculation.variables}
            found = calculate(calculation, values, lambda node, args: self._operate(name, node, args))
            self.data[name] = _as_series(found)
        return self.data[name]

    def _read(self, variable: Variable, readers: tuple[str, ...]) -> Series:
        if variable.target.startswith("#"):
            if (name := variable.target[1:]) not in self._experiment.generators:
                raise Refusal(
                    f"{readers[-1]!r} reads {name!r}, which is no data generator, and data files are not supported."
                )
            if variable.terms or variable.second:
                raise Refusal(f"The variable {variable.id!r} reads a data generator, so it can only be reduced.")
            return self.value(name, readers)
        if variable not in self._results:
            raise unknown_name(f"task of the variable {variable.id}:", variable.task, self._experiment.tasks)
        if isinstance(found := self._results[variable], SbmlgenError):
            raise found
        return found

    def _operate(self, name: str, node: Formula, args: list[Series | float]) -> Series:
        given = list(map(_as_series, args))
        if node.op == "aggregate":
            return _as_series(_AGGREGATES[node.value](given[0].values.reshape(-1)))
        if tasks := joined_and_apart(given):
            raise InputError(
                f"The data generator {name!r} combines the joined runs of {min(tasks)!r} with a reduction that tells "
                'them apart. Set concatenate="false".'
            )
        sizes = " with ".join(dict.fromkeys(operand.describe() for operand in given))
        if (matched := aligned(given)) is None:
            raise InputError(
                f"The data generator {name!r} combines {sizes}, whose dimensions do not match. Reduce one with a "
                'dimensionTerm, or join its repeats with concatenate="true".'
            )
        operands = broadcastable(matched)
        if any(filled is not part for filled, part in zip(operands, matched, strict=True)):
            notice(f"The data generator {name!r} combines {sizes}, so it is NaN where the shorter one ends.")
        values = self._draws.operate(node, [operand.values for operand in operands])
        if node.op == "draw" and values.size == 1:
            notice(f"The draw in the data generator {name!r} is made once, for all of its values.")
        padding = np.zeros(values.shape, bool)
        for operand in operands:
            padding |= operand.padded
        return Series(np.where(padding, np.nan, values), operands[0].dimensions, padding if padding.any() else None)


def _as_series(value: Series | float) -> Series:
    return value if isinstance(value, Series) else Series(np.asarray(value, float))
