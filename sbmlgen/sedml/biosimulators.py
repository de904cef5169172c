"""`reports.h5` and `log.yml`, in the forms that the BioSimulators tools write and read."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import yaml

from sbmlgen.archives.sedml_records import Generator, Plot, Report
from sbmlgen.base.errors import SbmlgenError
from sbmlgen.base.files import atomic_path, write_text
from sbmlgen.network.methods import STANDARD_METHODS
from sbmlgen.sedml.outcome import Outcome, TaskLog
from sbmlgen.sedml.series import Series

FORMAT_VERSION = 1
HDF5_VERSION = 2  # in version 1, data sets with fewer dimensions than others were given leading ones


def write_reports(outcomes: Sequence[Outcome], path: Path) -> None:
    with atomic_path(path) as scratch, h5py.File(scratch, "w") as file:
        file.attrs["sbmlgenFormatVersion"] = HDF5_VERSION
        for outcome in outcomes:
            location = outcome.experiment.location
            for folder in itertools.accumulate(location.split("/"), "{}/{}".format):
                file.require_group(folder).attrs.update({"uri": folder, "combineArchiveLocation": folder})
            for output in (output for output in outcome.made if isinstance(output, Report | Plot)):
                stored = _write_stacked(file, f"{location}/{output.id}", outcome.columns(output))
                stored.attrs.update(_attributes(output, outcome) | {"uri": f"{location}/{output.id}"})


def _write_stacked(file: h5py.File, path: str, columns: Sequence[Series]) -> h5py.Dataset:
    """One with fewer dimensions gets trailing ones, and is filled up with NaN, which takes no space."""
    rank = max(1, *(column.values.ndim for column in columns))
    arrays = [column.values.reshape(column.values.shape + (1,) * (rank - column.values.ndim)) for column in columns]
    shape = len(arrays), *np.max([array.shape for array in arrays], axis=0).tolist()
    stored = file.create_dataset(path, shape, float, compression="gzip", track_order=True, fillvalue=np.nan)
    if all(array.shape == shape[1:] for array in arrays):
        stored[...] = arrays
    else:
        for i, array in enumerate(arrays):
            stored[(i, *map(slice, array.shape))] = array
    return stored


def _attributes(output: Report | Plot, outcome: Outcome) -> dict[str, Any]:
    if isinstance(output, Report):
        kind, columns = "SedReport", [(s.id, s.label, s.name) for s in output.data_sets]
    else:
        generators = (outcome.experiment.generators[name] for name in output.generators)
        kind = "SedPlot3D" if "z" in output.axes else "SedPlot2D"
        columns = [(g.id, g.id, g.name) for g in generators if isinstance(g, Generator)]
    ids, labels, names = map(list, zip(*columns, strict=True))
    shapes = [",".join(map(str, np.atleast_1d(outcome.data[name].values).shape)) for name in output.generators]
    return {
        **{"_type": kind, "sedmlId": output.id, "sedmlName": output.name},
        **{"sedmlDataSetIds": ids, "sedmlDataSetLabels": labels, "sedmlDataSetNames": names},
        **{"sedmlDataSetDataTypes": ["float64"] * len(ids), "sedmlDataSetShapes": shapes},
        "sbmlgenMethod": "random scan"
        if outcome.is_random(output) and outcome.is_a_scan(output)
        else outcome.family(output),
        **({"sbmlgenWarning": warning} if (warning := outcome.warning(output)) else {}),
    }


def write_log(outcomes: Sequence[Outcome], unread: dict[str, SbmlgenError], notices: Iterable[str], path: Path) -> None:
    """`unread` holds the SED-ML files that could not be read at all."""
    documents = [_document(outcome) for outcome in outcomes]
    documents += [{"location": name, **_entry(error), "tasks": [], "outputs": []} for name, error in unread.items()]
    errors = [*unread.values(), *(error for outcome in outcomes for error in _errors(outcome))]
    log = _entry(next(iter(errors), None), sum(document["duration"] for document in documents))
    log |= {"output": "\n".join(notices), "sedDocuments": documents, "sbmlgenFormatVersion": FORMAT_VERSION}
    write_text(path, yaml.safe_dump(log, allow_unicode=True, sort_keys=False))


def _errors(outcome: Outcome) -> list[SbmlgenError]:
    return [*(log.error for log in outcome.tasks.values() if log.error), *outcome.failed_outputs.values()]


def _entry(error: SbmlgenError | None, seconds: float = 0.0) -> dict[str, Any]:
    exception = error and {"type": type(error).__name__, "message": str(error)}
    status = "FAILED" if error else "SUCCEEDED"
    return {"status": status, "exception": exception, "skipReason": None, "output": None, "duration": seconds}


def _document(outcome: Outcome) -> dict[str, Any]:
    outputs = []
    for output in outcome.experiment.outputs.values():
        entry = {"id": output.id, **_entry(outcome.failed_outputs.get(output.id))}
        if isinstance(output, Report):
            entry["dataSets"] = [{"id": part.id, "status": entry["status"]} for part in output.data_sets]
        elif isinstance(output, Plot):
            key = "surfaces" if "z" in output.axes else "curves"
            entry[key] = [{"id": part.id, "status": entry["status"]} for part in output.curves]
        outputs.append(entry)
    seconds = sum(log.seconds for log in outcome.tasks.values())
    tasks = [_task(name, outcome.tasks.get(name)) for name in outcome.experiment.tasks]
    entry = _entry(next(iter(_errors(outcome)), None), seconds)
    return {"location": outcome.experiment.location, **entry, "tasks": tasks, "outputs": outputs}


def _task(name: str, log: TaskLog | None) -> dict[str, Any]:
    if log is None:
        reason = {"type": "NotNeeded", "message": "It runs only as a part of a repeated task."}
        return {
            "id": name,
            **_entry(None),
            "status": "SKIPPED",
            "skipReason": reason,
            "algorithm": None,
            "simulatorDetails": None,
        }
    source, algorithm, details = log.provenance, None, None
    if source:
        algorithm = f"KISAO_{STANDARD_METHODS[source.family].kisao:07d}"
        facts = {
            "backend": source.backend,
            "version": source.backend_version,
            "method": source.method,
            "seed": source.seed,
        }
        details = [{"key": key, "value": value} for key, value in (facts | dict(source.settings)).items()]
    entry = _entry(log.error, log.seconds) | {"output": log.warning or None}
    return {"id": name, **entry, "algorithm": algorithm, "simulatorDetails": details}
