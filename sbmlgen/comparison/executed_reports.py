"""The reports that `execute` and the BioSimulators tools write, as tables."""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.results.table_text import RawTable, read_table

_REPORTS = "reports.h5"
_MOST_VALUES = 100_000_000


def read_report(path: Path) -> RawTable | None:
    """The table at `path`, which may be `execute`'s folder or `FILE.h5#REPORT`. None for any other folder."""
    if path.is_dir():
        if not any(path.glob(_REPORTS)) and not any(path.glob(f"*/{_REPORTS}")):
            return None
        path = Path(_only(map(str, sorted(path.rglob("*.csv"))), path))
    name, _, wanted = str(path).partition(".h5#")
    if path.suffix.lower() in (".h5", ".hdf5") or wanted:
        return _from_hdf5(Path(f"{name}.h5") if wanted else path, wanted)
    table = read_table(path, timeless=bool(method := _method_behind(path)))
    return dataclasses.replace(table, method=table.method or method, is_report=bool(method))


def _only(names: Iterable[str], path: Path) -> str:
    if len(listed := list(names)) != 1:
        raise InputError(f"{path} holds {len(listed)} reports. Name one: {abridge(listed) or 'run it again'}.")
    return listed[0]


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    try:
        with h5py.File(path) as file:
            yield file
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise InputError(f"{path} cannot be read as SED-ML reports ({error}). Write it again.") from None


def _method_behind(csv: Path) -> str | None:
    """A report's own columns cannot say whether its repeats are random runs or the steps of a scan."""
    csv = csv.absolute()
    for folder in (folder for folder in csv.parents if (folder / _REPORTS).is_file()):
        with contextlib.suppress(InputError), _opened(folder / _REPORTS) as file:
            return str(file[csv.relative_to(folder).with_suffix("").as_posix()].attrs["sbmlgenMethod"]) or None
    return None


def _from_hdf5(path: Path, wanted: str) -> RawTable:
    with _opened(path) as file:
        names: list[str] = []
        file.visititems(
            lambda name, part: names.append(name) if _text(part.attrs.get("_type")) == "SedReport" else None
        )
        chosen = [name for name in names if wanted in (name, name.rpartition("/")[2])] or names
        stored = file[_only((f"{path}#{name}" for name in chosen), path).removeprefix(f"{path}#")]
        if wanted and chosen is names:
            raise InputError(f"{path} has no report {wanted!r}. It has {abridge(names)}.")
        if stored.size > _MOST_VALUES or stored.external or stored.is_virtual:
            raise ValueError("its data are too large, or in another file")
        if len({*map(_text, stored.attrs.get("sedmlDataSetShapes", ()))}) > 1:
            raise InputError(f"The data sets in {path} differ in shape, so they make no table. Give the CSV file.")
        numbers = np.asarray(stored, float).reshape(len(stored), -1).T
        labels, method = map(_text, stored.attrs["sedmlDataSetLabels"]), stored.attrs.get("sbmlgenMethod") or None
        return RawTable(list(labels), numbers[~np.isnan(numbers).all(axis=1)], method, is_report=True)


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
