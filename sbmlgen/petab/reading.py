"""Read a PEtab problem from its YAML file, and check its tables against each other and against the model."""

import difflib
import hashlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from sbmlgen.base.errors import InputError, Refusal, abridge, unknown_name
from sbmlgen.base.feedback import each_notice_once, notice
from sbmlgen.base.files import read_text
from sbmlgen.base.rows import Row, TextTable, read_rows
from sbmlgen.base.sheets import MAX_TABLE_BYTES
from sbmlgen.loading.models import read_source
from sbmlgen.network.flat_model import Feature
from sbmlgen.petab.experiment_tables import CONDITION_COLUMNS, EXPERIMENT_COLUMNS, ExperimentTables
from sbmlgen.petab.measurement_tables import MEASUREMENT_COLUMNS, OBSERVABLE_COLUMNS, ObservableTables, read_measurement
from sbmlgen.petab.names import MAPPING_COLUMNS, Names, read_aliases
from sbmlgen.petab.parameter_table import COLUMNS as PARAMETER_COLUMNS
from sbmlgen.petab.parameter_table import read_parameters
from sbmlgen.petab.problem import Measurement, Problem
from sbmlgen.sbml.document import Document

SUFFIXES = (".yaml", ".yml")
_MAX_YAML_BYTES = 2**20
_COLUMNS = {
    "parameter": PARAMETER_COLUMNS,
    "condition": CONDITION_COLUMNS,
    "experiment": EXPERIMENT_COLUMNS,
    "observable": OBSERVABLE_COLUMNS,
    "measurement": MEASUREMENT_COLUMNS,
    "mapping": MAPPING_COLUMNS,
}
_KEYS = (
    *("format_version", "id", "extensions", "problems", "parameter_file", "sbml_files", "model_files"),
    *(f"{kind}_files" for kind in (*_COLUMNS, "visualization")),
)


def problem_file(path: Path) -> Path | None:
    """The YAML file that `path` names, or the only one in that folder."""
    if not path.is_dir():
        return path if path.suffix.lower() in SUFFIXES else None
    files = sorted(own for own in path.iterdir() if own.suffix.lower() in SUFFIXES and "_solution" not in own.stem)
    experiments = any(own.suffix.lower() in (".sedml", ".omex", ".sedx") for own in path.iterdir())
    if len(files) > 1 and not experiments:
        raise InputError(f"{path} is a folder with {abridge(own.name for own in files)}. Name the file to run.")
    return files[0] if files and not experiments else None


def read_problem(path: Path, name: str = "") -> Problem:
    """A `name` replaces those of the problem and of its model in messages."""
    with each_notice_once():
        return _Reader(path, name).problem()


class _Reader:
    def __init__(self, path: Path, own_name: str) -> None:
        self._path, self._name, self._hash = path, own_name, hashlib.sha256()
        try:
            self._index = self._mapping(yaml.load(read_text(path, _MAX_YAML_BYTES), yaml.BaseLoader))
        except (yaml.YAMLError, RecursionError) as error:
            line = f", line {mark.line + 1}" if (mark := getattr(error, "problem_mark", None)) else ""
            raise InputError(f"{path}{line}: not valid YAML ({getattr(error, 'problem', '')}). Repair it.") from None
        stated = self._index.get("format_version")
        if not isinstance(stated, str) or not re.fullmatch(r"[12](\.0(\.\d+)?)?", stated):
            raise InputError(f"{path} must give the format_version 1 or 2.0.0, which are the versions that are read.")
        self._version = int(stated[0])
        self._hash.update(stated[0].encode())
        extensions = self._index.get("extensions") or {}
        for name, extension in extensions.items() if isinstance(extensions, dict) else [("listed there", None)]:
            if not isinstance(extension, dict) or str(extension.get("required")).lower() != "false":
                raise Refusal(f"{path} requires the extension {name}, which is not supported. Use a tool that has it.")
            notice(f"The optional extension {name} is left out.")
        parts = self._index.get("problems", [self._index])
        self._parts = [self._mapping(part) for part in (parts if isinstance(parts, list) else [parts])]

    def _mapping(self, value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise InputError(f"{self._path} is no PEtab problem, which lists format_version and its files by kind.")
        for key in (key for key in value if key not in _KEYS):
            raise InputError(f"{self._path}: {unknown_name('key', key, _KEYS)}")
        return value

    def _files(self, listed: Any, key: str) -> list[Path]:
        names = [listed] if isinstance(listed, str) else listed or []
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise InputError(f"{self._path}: {key} must list names of files. Correct it.")
        for name in (name for name in names if "://" in name):
            raise Refusal(f"{self._path} names {name}, but nothing is downloaded. Save it beside the problem.")
        return [self._path.parent / name.replace("\\", "/") for name in dict.fromkeys(filter(None, names))]

    def _tables(self, part: Mapping[str, Any], kind: str, key: str = "") -> list[TextTable]:
        tables = []
        for path in self._files(part.get(key := key or f"{kind}_files"), key):
            self._hash.update((text := read_text(path, MAX_TABLE_BYTES)).encode())
            tables.append(table := read_rows(text, str(path), _COLUMNS[kind]))
            for column in (c for c in table.columns if c not in _COLUMNS[kind] and kind != "condition"):
                for known in (known for known in _COLUMNS[kind] if _is_misspelt(column, known)):
                    notice(f"{path}: the column {column} is not read. If {known} is meant, correct the header.")
        return tables

    def _models(self, part: Mapping[str, Any], label: str) -> dict[str, Document]:
        listed = part.get("model_files") or {label: {"location": part.get("sbml_files")}}
        models = {}
        for name, entry in listed.items() if isinstance(listed, dict) else [("", listed)]:
            entry = entry if isinstance(entry, dict) else {}
            paths = self._files(entry.get("location"), "the model")
            if len(paths) != 1:
                raise InputError(f"{self._path} must name one file for each model, under sbml_files or model_files.")
            if str(entry.get("language", "sbml")).lower() not in ("sbml", "antimony"):
                raise Refusal(f"The model {name} is in the language {entry['language']}. Export it as SBML.")
            self._hash.update(f"{name}\n{(sbml := read_source(paths[0])[0])}".encode())
            document = Document(sbml, self._name or str(paths[0]))
            # The tables may give the values that the file leaves out.
            models[name] = document.with_starts(dict.fromkeys(document.lacking, float("nan")))
            network = models[name].network
            if network.drawn or Feature.RANDOM_EVENT in network.features:
                raise Refusal(f"{document.origin} has random draws, so it gives no one value to compare. Replace them.")
        return models

    def problem(self) -> Problem:
        holders = [self._index, *(part for part in self._parts if part is not self._index)]
        keys = ("parameter_file", "parameter_files")
        tables = [table for part in holders for key in keys for table in self._tables(part, "parameter", key)]
        parameters = read_parameters(tables, self._version)
        models: dict[str, Document] = {}
        measurements: list[Measurement] = []
        entities: dict[Document, dict[str, str]] = {}
        read: set[str] = set()
        for i, part in enumerate(self._parts, 1):
            models |= (own := self._models(part, f"problem {i}" * (len(self._parts) > 1)))
            aliases = read_aliases(self._tables(part, "mapping"), own.values())
            names = {name: Names(model, aliases, parameters) for name, model in own.items()}
            for each in names.values():
                entities[each.model] = {name: each.entity(name) for name in parameters if each.in_model(name)}
                _check_parameters({name: row for name, (_, row) in parameters.items()}, each)
            experiments = ExperimentTables(
                self._tables(part, "condition"), self._tables(part, "experiment"), self._version
            )
            observables = ObservableTables(self._tables(part, "observable"), self._version, experiments.targets)
            read |= observables.read_names() | experiments.read_names()
            experiments.check_names(names.values(), read)
            for table in self._tables(part, "measurement"):
                experiment = "simulationConditionId" if self._version == 1 else "experimentId"
                table.require("observableId", "measurement", "time", experiment)
                measurements += [read_measurement(row, names, observables, experiments) for row in table.rows]
        if not measurements:
            raise InputError(f"{self._path} has no measurements. List a table with some under measurement_files.")
        read.update(name for m in measurements for name in m.overrides if isinstance(name, str))
        for name in (name for name in parameters if name not in read and not any(name in e for e in entities.values())):
            known = [other for model in models.values() for other in model.network.constants]
            raise parameters[name][1].error(f"nothing uses {name}. {unknown_name('parameter', name, known)}")
        _check_values_given(measurements, entities)
        columns = list(dict.fromkeys(column for m in measurements for column in m.cells))
        listed = [parameter for parameter, _ in parameters.values()]
        return Problem(
            self._name or str(self._path), models, entities, listed, measurements, columns, self._hash.hexdigest()
        )


def _is_misspelt(column: str, known: str) -> bool:
    return difflib.SequenceMatcher(None, column.lower(), known.lower()).ratio() > 0.9


def _check_parameters(rows: Mapping[str, Row], names: Names) -> None:
    for name, row in rows.items():
        names.check_settable(name, row)
        if names.entity(name) in names.model.network.species:
            raise row.error(f"{name} is a species. Let a condition set it to a parameter, and list that here.")


def _check_values_given(measurements: Iterable[Measurement], entities: Mapping[Document, Mapping[str, str]]) -> None:
    for experiment, measurement in {m.experiment: m for m in measurements}.items():
        given = {*entities[experiment.model].values(), *dict(experiment.periods[0].changes)}
        if lacking := abridge(name for name in experiment.model.as_read().lacking if name not in given):
            raise InputError(
                f"{measurement.place}: its model has no value for {lacking}. Add it to the parameter table."
            )
