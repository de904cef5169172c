"""Read the parameter table."""

import dataclasses
import math
from collections.abc import Iterable

from sbmlgen.base.feedback import notice
from sbmlgen.base.rows import Row, TextTable
from sbmlgen.petab.names import defined_id
from sbmlgen.petab.priors import DISTRIBUTIONS, SCALES, Prior
from sbmlgen.petab.problem import Parameter

COLUMNS = (
    *("parameterId", "parameterName", "parameterScale", "lowerBound", "upperBound", "nominalValue", "estimate"),
    *("priorDistribution", "priorParameters", "objectivePriorType", "objectivePriorParameters"),
    *("initializationPriorType", "initializationPriorParameters"),
)
_ON_ITS_SCALE = "parameterScale"
_VERSION_1_PRIORS = {
    **{name: name for name in ("uniform", "normal", "laplace")},
    **{"logNormal": "log-normal", "logLaplace": "log-laplace"},
    **{_ON_ITS_SCALE + name.title(): name for name in ("uniform", "normal", "laplace")},
}


def read_parameters(tables: Iterable[TextTable], version: int) -> dict[str, tuple[Parameter, Row]]:
    found: dict[str, tuple[Parameter, Row]] = {}
    for table in tables:
        table.require("parameterId", "estimate")
        for row in table.rows:
            parameter = _parameter(row, version)
            if found.setdefault(parameter.id, (parameter, row))[0] != parameter:
                raise row.error(f"{parameter.id} is also in {found[parameter.id][1].place}. Remove one.")
    if version == 2 and any(parameter.prior for parameter, _ in found.values()):
        return {name: (_with_a_prior(parameter), row) for name, (parameter, row) in found.items()}
    return found


def _with_a_prior(p: Parameter) -> Parameter:
    """Beside parameters that have a prior, the others have a uniform one."""
    if p.prior or not p.estimated or not 0 < p.high - p.low < math.inf:
        return p
    return dataclasses.replace(p, prior=Prior("uniform", (p.low, p.high), p.low, p.high))


def _parameter(row: Row, version: int) -> Parameter:
    name = defined_id(row, "parameterId")
    estimated = row.choice("estimate", ("true", "false", "1", "0", "1.0", "0.0")) in ("true", "1", "1.0")
    nominal = row.number("nominalValue", math.nan if estimated else None, finite=estimated)
    scale = row.choice("parameterScale", SCALES, "lin") if version == 1 else "lin"
    if not estimated:
        return Parameter(name, nominal, False, nominal, nominal)
    low, high = (row.number(column, finite=False) for column in ("lowerBound", "upperBound"))
    if low > high or low == math.inf or high == -math.inf:
        raise row.error(f"the bounds {low:g} and {high:g} leave {name} no value. Correct them.")
    if scale != "lin" and low < 0:
        raise row.error(f"{name} is on the {scale} scale, so its lowerBound cannot be {low:g}. Make it positive.")
    if nominal < low or nominal > high:
        notice(f"{row.place}: the nominal value of {name} is outside its bounds.")
    own = ("priorDistribution", "priorParameters")
    first = [(f"{use}PriorType", f"{use}PriorParameters") for use in ("objective", "initialization")]
    for column in (column for column in (own if version == 1 else sum(first, ())) if row.has(column)):
        raise row.error(f"{column} is no column of PEtab version {version}. Use {(first[0], own)[version - 1][0]}.")
    priors = [_prior(row, *columns, low, high, scale) for columns in (first if version == 1 else [own])]
    return Parameter(name, nominal, True, low, high, priors[0], priors[-1])


def _prior(row: Row, kind_column: str, column: str, low: float, high: float, scale: str) -> Prior | None:
    if not row.has(kind_column) and not row.has(column):
        return None
    if kind_column == "priorDistribution":
        kind = distribution = row.choice(kind_column, DISTRIBUTIONS)
    else:
        kind = row.choice(kind_column, _VERSION_1_PRIORS, "parameterScaleUniform")
        distribution = _VERSION_1_PRIORS[kind]
    if distribution == "uniform" and not row.has(column):
        return None
    arguments = [row.as_number(part) for part in row.required(column).split(";")]
    numbers = tuple(math.nan if argument is None else argument for argument in arguments)
    prior = Prior(distribution, numbers, low, high, scale if kind.startswith(_ON_ITS_SCALE) else "lin")
    if low == high:
        return None
    if math.isnan(prior.mass):
        raise row.error(f"{row[column]!r} does not fit the prior {kind}. Give its parameters with ; between them.")
    if not prior.mass:
        raise row.error(f"the prior {kind} gives no chance to any value between the bounds. Widen them.")
    return prior
