"""The results that an archive's authors put in it, as `reports.h5` or a CSV file per report."""

import io
import posixpath

import numpy as np

from sbmlgen.archives.archive import Files
from sbmlgen.archives.sedml_records import Report
from sbmlgen.base.errors import InputError
from sbmlgen.results.table_text import parse_table

_MOST_VALUES = 100_000_000


def stored_table(files: Files, location: str, report: Report) -> np.ndarray | None:
    """A column per data set, NaN for one that is not stored; or None if nothing is stored for the report."""
    for name in files.members():
        if name.lower().endswith((".h5", ".hdf5")) and (columns := _from_hdf5(files, name, location, report)):
            return _in_order(columns, report, files.describe(name))
    named = [name for name in files.members() if posixpath.basename(name).lower() == f"{report.id}.csv".lower()]
    stem = posixpath.splitext(posixpath.basename(location))[0]
    for name in [name for name in named if stem in name] or named * (len(files.experiments) == 1 or len(named) == 1):
        return _in_order(_from_csv(files.text(name), files.describe(name), report), report, files.describe(name))
    return None


def _from_hdf5(files: Files, name: str, location: str, report: Report) -> list[tuple[str, np.ndarray]]:
    import h5py

    try:
        with h5py.File(io.BytesIO(files.read(name))) as file:
            path = f"{location}/{report.id}"
            if not isinstance(file.get(path, getlink=True), h5py.HardLink):
                return []
            stored = file[path]
            if stored.size > _MOST_VALUES or stored.external or stored.is_virtual:
                raise ValueError("its data are too large, or in another file")
            ids = [text.decode() if isinstance(text, bytes) else str(text) for text in stored.attrs["sedmlDataSetIds"]]
            return list(zip(ids, stored[()].astype(float).reshape(len(ids), -1), strict=True))
    except (OSError, KeyError, ValueError, AttributeError, TypeError) as error:
        raise InputError(f"{files.describe(name)} cannot be read ({error}). Write it again, or remove it.") from None


def _from_csv(text: str, origin: str, report: Report) -> list[tuple[str, np.ndarray]]:
    names = {name for data_set in report.data_sets for name in (data_set.id, data_set.label)}
    lines = [line.split(",") for line in text.strip().split("\n")]
    if len(lines) > 1 and all(line[0].strip('"') in names for line in lines):  # BioSimulators writes a row per data set
        text = "\n".join(map(",".join, zip(*lines, strict=False)))
    table = parse_table(text, origin, lambda name: name.lstrip("'") in names)
    return list(zip((name.lstrip("'") for name in table.names), table.numbers.T, strict=True))


def _in_order(columns: list[tuple[str, np.ndarray]], report: Report, origin: str) -> np.ndarray:
    table = np.full((len(columns[0][1]), len(report.data_sets)), np.nan)
    for i, data_set in enumerate(report.data_sets):
        if found := [k for k, (name, _) in enumerate(columns) if name in (data_set.id, data_set.label)]:
            table[:, i] = columns.pop(found[0])[1]
    if np.isnan(table).all():
        raise InputError(f"{origin} has none of the columns of the report {report.id!r}. Correct its header.")
    return table[~np.isnan(table).all(axis=1)]
