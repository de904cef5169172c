"""The joint draws in the folders of `fit` and `growth`, as uncertain values of a model."""

import json
import os
import statistics
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, UnknownName, abridge
from sbmlgen.base.feedback import each_notice_once, notice, notices_to
from sbmlgen.base.files import FilePath, as_path, read_text
from sbmlgen.base.option_names import alternative_to
from sbmlgen.base.quantities import has_unit, split_unit
from sbmlgen.base.rows import read_rows
from sbmlgen.base.uncertain import Uncertain, at_their_means, uncertain_among
from sbmlgen.model import Model, Remake
from sbmlgen.modelling.composition import Composition
from sbmlgen.modelling.growth import RESOURCE
from sbmlgen.modelling.vessel import CELLS_PER_OD, Vessel
from sbmlgen.results.provenance import check_version
from sbmlgen.sbml.document import Document
from sbmlgen.sbml.source import MAX_FILE_BYTES
from sbmlgen.sbml.units import CELLS_PER_OD_ID, COUNTED_UNITS

Rates = FilePath | Sequence[FilePath]
_RESULTS, _DRAWS, _MODEL = ("fit.json", "growth.json"), "draws.csv", "fitted.xml"
_FEWEST_DRAWS = 2


def with_uncertainty(make: Remake, given: Mapping[str, object], rates: Rates | None) -> Model:
    """The model that `make` gives for certain values, with the `given` ones and any that were fitted."""
    if not (uncertain := uncertain_among(given)) and rates is None:
        return make(given)
    means = at_their_means(given)
    if rates is not None:
        uncertain |= _fitted(
            rates, {key for key in given if given[key] is not None}, lambda more: make({**means, **more})
        )
    with each_notice_once():
        return make(means | at_their_means(uncertain)).with_values(uncertain)


def _fitted(rates: Rates, given: Collection[str], make: Remake) -> dict[str, Uncertain]:
    """Those that the model takes, bar the `given` ones."""
    folders = [rates] if isinstance(rates, str | os.PathLike) or not isinstance(rates, Sequence) else rates
    found: dict[str, Uncertain] = {}
    sources: dict[str, Document | None] = {}
    for folder in dict.fromkeys(map(as_path, folders)):
        fitted = sources[str(folder)] = _fitted_model(folder)
        for name, value in _draws(folder, _vessel_of(fitted).millilitres).items():
            name = "resource" if fitted and fitted.names.get(name) == RESOURCE else name  # the fresh medium's too
            for earlier in filter(None, (found.pop(key, None) for key in (name, alternative_to(name)))):
                notice(f"Both {earlier.source} and {folder} have {name}. The last one is used.")
            found[name] = value
    if overruled := [name for name in found if name in given or alternative_to(name) in given]:
        notice(f"The fitted values of {abridge(overruled)} are not used, as others are set.")
    used, model = _taken({name: value for name, value in found.items() if name not in overruled}, make)
    for source, fitted in sources.items():
        own = [name for name, value in found.items() if value.source == source and name not in overruled]
        own = [name for name in own if name in used or not name.startswith("noise of ")]
        taken, unknown = (abridge((name for name in own if (name in used) == side), 12) for side in (True, False))
        if unknown and not taken:
            raise InputError(
                f"{model.name} has none of the values in {source}, which are {unknown}. Give the strains and rates the "
                f"same names in the fit as in the model, whose species are {abridge(model.species)}. A file takes only "
                "values for parameters that it has."
            )
        if taken:
            notice(f"Each run draws {taken} from {source}." + f" The model has no use for {unknown}." * bool(unknown))
        used |= _lags_with_only_limits(Path(source), used, given)
        capacities = {key: found[f"capacity_{key}"] for key in model.species if f"capacity_{key}" in own}
        if (
            capacities
            and {"capacity", "resource"}.isdisjoint({*given, *used})
            and not model.document.is_read("capacity")
        ):
            each = abridge(f"{value.mean:.3g} {value.unit} for {key}" for key, value in capacities.items())
            notice(f"The strains of a culture share one capacity, which you must set. The plate gave {each}.")
        if fitted:
            used |= _in_other_terms({name: used[name] for name in own if name in used}, _vessel_of(fitted), model)
    return used


def _lags_with_only_limits(folder: Path, used: Mapping[str, Uncertain], given: Collection[str]) -> dict[str, Uncertain]:
    """Beside a strain with a lag, one with none would have a head start that nobody has measured."""
    if "lag" in given or not (folder / _RESULTS[1]).is_file():
        return {}
    limits, rows = {}, 0
    for strain, own in json.loads(read_text(folder / _RESULTS[1], MAX_FILE_BYTES)).get("strains", {}).items():
        rate = used.get(f"gamma_{strain}")
        if rate and rate.source == str(folder) and f"lag_{strain}" not in {*used, *given} and own["lag"]["high"]:
            limits[f"lag_{strain}"], rows = own["lag"]["high"], len(rate.draws)
    if not limits:
        return {}
    said = f"{folder} gives only limits for {abridge(f'{key} (0 to {high:.3g} h)' for key, high in limits.items())}"
    if not any(key.startswith("lag_") for key in (*used, *given)):
        notice(f"{said}, so the model has no lag. Set lag if you know it.")
        return {}
    notice(f"{said}, so each run draws it evenly between them. Set it if you know it better.")
    found, random = {}, np.random.default_rng(0)
    for key, high in limits.items():
        draws = high * random.permutation(np.arange(rows) + 0.5) / rows
        found[key] = Uncertain(high / 2, "h", float(draws.std() / draws.mean()), "", (*draws.tolist(),), str(folder))
    return found


def _in_other_terms(values: Mapping[str, Uncertain], fitted: Vessel, model: Model) -> dict[str, Uncertain]:
    """The SBML gives a law's constant no unit, though its number is for one volume and one unit of time."""
    own, typed = _vessel_of(model.document), model.recipe.values() if isinstance(model.recipe, Composition) else {}
    pairs = (
        (fitted.millilitres, own.millilitres),
        (fitted.seconds, own.seconds),
        (fitted.cells_per_od, own.cells_per_od),
    )
    if all(there in (None, here) for there, here in pairs):
        return {}
    converted, doubtful = {}, []
    for name, value in values.items():
        if value.unit or name == "dilute" or "_to_" in name:
            continue
        if has_unit(typed.get(name)):
            unit = split_unit(str(typed[name]))[1]
            one = fitted.plain(name, f"1 {unit}")
            converted[name] = replace(value, mean=value.mean / one, unit=unit, draws=(*(x / one for x in value.draws),))
        elif name not in typed:
            doubtful.append(name)
    if doubtful:
        notice(
            f"{abridge(doubtful)} was fitted in another volume or unit of time, and has no unit to convert it by. That "
            "is right only for a pure number. Otherwise set it, or fit it in this model."
        )
    return converted


def _taken(values: dict[str, Uncertain], make: Remake) -> tuple[dict[str, Uncertain], Model]:
    while True:
        try:
            with notices_to(lambda said_of_the_model_that_is_kept: None):
                model = make(at_their_means(values))
            # A mating's recipients and a culture's resource are both called R.
            unfit = {name for name in values if model.document.names.get(name) == RESOURCE}
            unfit |= set() if _reads_the_shared_rate(model) else values.keys() & {"gamma", "doubling"}
            if not unfit:
                return values, model
            values = {name: value for name, value in values.items() if name not in unfit}
        except UnknownName as error:
            of_a_strain = [f"{kind}_{error.name}" for kind in ("gamma", "doubling", "lag")]
            if not (unknown := values.keys() & {error.name, *of_a_strain}):
                raise
            values = {name: value for name, value in values.items() if name not in unknown}
        except InputError as error:
            typed = abridge(f"{name}={value.mean:.4g} {value.unit}".rstrip() for name, value in values.items())
            raise InputError(f"{error} (From {option('rates')} come {typed}.)") if typed else error from None


def _reads_the_shared_rate(model: Model) -> bool:
    own = [name for name in model.document.quantities if name.startswith("gamma_")]
    return not own or model.document.is_read("gamma")


def _fitted_model(folder: Path) -> Document | None:
    path = folder / _MODEL
    return Document(read_text(path, MAX_FILE_BYTES), str(path)) if path.is_file() else None


def _vessel_of(document: Document | None) -> Vessel:
    if not document or document.lacking or not document.units.is_a_culture:
        return Vessel(seconds=document.seconds if document else None)
    constants = document.network.constants
    return Vessel(constants["culture"], constants.get(CELLS_PER_OD_ID, CELLS_PER_OD), document.seconds)


def _draws(folder: Path, millilitres: float | None) -> dict[str, Uncertain]:
    """Counts in a fitted culture become densities, so that they suit any volume."""
    if not (result := next((folder / name for name in _RESULTS if (folder / name).is_file()), None)):
        raise InputError(f"{folder} holds no {' or '.join(_RESULTS)}. Name the folder that fit or growth wrote.")
    try:
        check_version(stored := json.loads(read_text(result, MAX_FILE_BYTES)))
        units, misfits, remarks = dict(stored["units"]), stored.get("misfits"), dict(stored.get("remarks", {}))
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(f"{result} is damaged. Run the command that wrote it again.") from None
    if not (folder / _DRAWS).is_file():
        raise InputError(f"{folder} holds no {_DRAWS}. Fit again, and let it find the intervals.")
    if misfits:
        notice(f"The model in {folder} did not describe its data, so its draws may be off, and far too narrow.")
    for name in (name for name, remark in remarks.items() if "identifiable" in str(remark)):
        notice(f"The data of {folder} did not fix {name}, so its draws depend on the range that was searched.")
    if single := abridge(name for name, remark in remarks.items() if "one well only" in remark):
        notice(f"{folder} has one well of {single}, so those draws leave out how wells differ, and are too narrow.")
    table = read_rows(read_text(folder / _DRAWS, MAX_FILE_BYTES), str(folder / _DRAWS))
    if len(table.rows) < _FEWEST_DRAWS:
        raise InputError(f"{table.origin} holds no draws. Run the command that wrote it again.")
    found = {}
    for name in table.columns:
        if name not in units:
            raise InputError(f"{table.origin} has a column {name}, of which {result.name} knows nothing. Remove it.")
        draws, unit = [row.number(name) for row in table.rows], "" if "time" in units[name] else units[name]
        mean = statistics.fmean(draws)
        if unit in COUNTED_UNITS and millilitres:
            draws, mean, unit = [x / millilitres for x in draws], mean / millilitres, f"{unit.removeprefix('item')}/mL"
        elif unit == "item":
            mean, unit = float(round(mean) or 1), ""
        found[name] = Uncertain(mean, unit, mean and statistics.pstdev(draws) / abs(mean), "", (*draws,), str(folder))
    return found
