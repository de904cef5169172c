"""The results that an archive's authors put in it, as `reports.h5` or a CSV file per report."""

import io
import math
import posixpath
from collections.abc import Iterable, Sequence

import numpy as np

from sbmlgen.archives.archive import Files
from sbmlgen.archives.sedml_records import Report
from sbmlgen.base.errors import InputError
from sbmlgen.results.table_text import parse_table
from sbmlgen.sedml.series import Series, side_by_side

_MOST_VALUES = 100_000_000


def stored_table(files: Files, location: str, report: Report, ours: Sequence[Series]) -> np.ndarray | None:
    """Laid out like `ours`, with NaN for a data set that is not stored; or None if nothing is stored for the report."""
    for name in files.members():
        if name.lower().endswith((".h5", ".hdf5")) and (columns := _from_hdf5(files, name, location, report)):
            return _in_order(columns, report, files.describe(name), ours)
    named = [name for name in files.members() if posixpath.basename(name).lower() == f"{report.id}.csv".lower()]
    stem = posixpath.splitext(posixpath.basename(location))[0]
    for name in [name for name in named if stem in name] or named * (len(files.experiments) == 1 or len(named) == 1):
        return _in_order(_from_csv(files.text(name), files.describe(name), report), report, files.describe(name), ())
    return None


def _from_hdf5(files: Files, name: str, location: str, report: Report) -> list[tuple[str, np.ndarray]]:
    import h5py

    try:
        with h5py.File(io.BytesIO(files.read(name))) as file:
            path = f"{location}/{report.id}"
            if not isinstance(file.get(path, getlink=True), h5py.HardLink):
                return []
            stored = file[path]
            ids, whole = _texts(stored.attrs["sedmlDataSetIds"]), stored.shape[1:]
            shapes = [
                tuple(map(int, filter(None, text.split(","))))
                for text in _texts(stored.attrs.get("sedmlDataSetShapes", ()))
            ]
            if len(shapes) != len(ids):
                shapes = [whole] * len(ids)
            if sum(map(math.prod, shapes)) > _MOST_VALUES or stored.external or stored.is_virtual:
                raise ValueError("its data are too large, or in another file")
            leading = file.attrs.get("sbmlgenFormatVersion") == 1
            filled = [
                (extra + shape if leading else shape + extra)
                for shape in shapes
                for extra in [(1,) * (len(whole) - len(shape))]
            ]
            return [(name, stored[(i, *map(slice, filled[i]))].astype(float)) for i, name in enumerate(ids)]
    except (OSError, KeyError, ValueError, AttributeError, TypeError) as error:
        raise InputError(f"{files.describe(name)} cannot be read ({error}). Write it again, or remove it.") from None


def _texts(attribute: Iterable[object]) -> list[str]:
    return [text.decode() if isinstance(text, bytes) else str(text) for text in attribute]


def _from_csv(text: str, origin: str, report: Report) -> list[tuple[str, np.ndarray]]:
    names = {name for data_set in report.data_sets for name in (data_set.id, data_set.label)}
    lines = [line.split(",") for line in text.strip().split("\n")]
    if len(lines) > 1 and all(line[0].strip('"') in names for line in lines):  # BioSimulators writes a row per data set
        text = "\n".join(map(",".join, zip(*lines, strict=False)))
    table = parse_table(text, origin, lambda name: name.lstrip("'") in names)
    return list(zip((name.lstrip("'") for name in table.names), table.numbers.T, strict=True))


def _in_order(columns: list[tuple[str, np.ndarray]], report: Report, origin: str, ours: Sequence[Series]) -> np.ndarray:
    arrays: dict[int, np.ndarray] = {}
    for i, data_set in enumerate(report.data_sets):
        if found := [k for k, (name, _) in enumerate(columns) if name in (data_set.id, data_set.label)]:
            arrays[i] = columns.pop(found[0])[1]
    if all(np.isnan(array).all() for array in arrays.values()):
        raise InputError(f"{origin} has none of the columns of the report {report.id!r}. Correct its header.")
    if ours and all(array.size == ours[i].values.size for i, array in arrays.items()):
        filled = (arrays.get(i, np.full(own.values.size, np.nan)) for i, own in enumerate(ours))
        return side_by_side(
            [
                Series(a.reshape(own.values.shape), own.dimensions, own.padding)
                for a, own in zip(filled, ours, strict=True)
            ]
        )
    table = np.full((max(array.size for array in arrays.values()), len(report.data_sets)), np.nan)
    for i, array in arrays.items():
        table[: array.size, i] = array.reshape(-1)
    return table[~np.isnan(table).all(axis=1)]
