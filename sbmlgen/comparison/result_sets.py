"""Runs on a shared time grid, out of a table, a folder of tables, a frame or an ensemble."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, Refusal, abridge
from sbmlgen.base.files import FilePath
from sbmlgen.comparison.column_names import renamed, species_name
from sbmlgen.comparison.executed_reports import read_report
from sbmlgen.results.ensemble import Ensemble
from sbmlgen.results.table_text import RawTable, from_frame, is_time, read_table

ResultSource: TypeAlias = FilePath | pd.DataFrame | Ensemble

_RUN_COLUMNS = ("run", "trajectory", "replicate", "repeat")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".tab", ".parquet", ".gz")
TIME_PRECISION = 1e-5  # reports often print six digits


@dataclass(frozen=True)
class ResultSet:
    label: str
    times: np.ndarray
    species: list[str]
    values: np.ndarray  # run, time, species
    concentrations: frozenset[str] = frozenset()
    method: str | None = None
    display_names: Mapping[str, str] = field(default_factory=dict)  # by id
    by_row: bool = False  # then the times are the numbers of the rows, and any time is a column


def read_pair(first: ResultSource, second: ResultSource) -> tuple[ResultSet, ResultSet]:
    """A report of a scan, or of steady states, is no ensemble. It is held against the other side row by row."""
    sides = [_read(first, "first"), _read(second, "second")]
    for label in (label for label, side in sides if isinstance(side, RawTable) and side.method == "random scan"):
        raise Refusal(
            f"{label} holds random runs with different settings, which make no ensemble. "
            "To compare simulators on it, give `execute` several backends."
        )
    by_row = any(isinstance(side, RawTable) and _is_a_scan(side) for _, side in sides)
    a, b = (_rows_in(side, label) if by_row else _runs_in(side, label) for label, side in sides)
    return a, b


def with_names_of(other: ResultSet, results: ResultSet) -> tuple[ResultSet, dict[str, str]]:
    """`results` with its columns spelt as in `other`, and the new name of each."""
    names = renamed(results.species, other.species, other.display_names)
    if len(set(names.values())) < len(names):
        return results, {}
    diluted = frozenset(names[name] for name in results.concentrations)
    return replace(results, species=list(names.values()), concentrations=diluted), names


def _is_a_scan(table: RawTable) -> bool:
    clock = _clock(table)
    in_time = clock is not None and len(table.numbers) > 1 and (np.diff(table.numbers[:, clock]) > 0).all()
    return table.is_report and table.method == "ode" and not in_time


def _read(source: ResultSource, fallback_label: str) -> tuple[str, "RawTable | ResultSet"]:
    if isinstance(source, Ensemble):
        diluted = frozenset(name for name in source.species if species_name(name)[1])
        ode = source.provenance.family == "ode"
        family = None if ode and len(source) > 1 else source.provenance.family
        columns, names = list(source.species), source.provenance.names
        return fallback_label, ResultSet(fallback_label, source.times, columns, source.values, diluted, family, names)
    if hasattr(source, "colnames"):  # what tellurium's simulate returns
        source = pd.DataFrame(np.array(source), columns=source.colnames)
    if isinstance(source, pd.DataFrame):
        return fallback_label, from_frame(source, fallback_label)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Results are a path, a pandas frame or an Ensemble, not {type(source).__name__}.")
    path = Path(source)
    if table := read_report(path):
        return str(source), table
    files = sorted(
        f
        for f in path.iterdir()
        if f.suffix.lower() in _TABLE_SUFFIXES and not f.name.lower().startswith((".", "~$", "readme"))
    )
    if not files:
        raise InputError(f"The folder {source} holds no tables. Give one with a CSV, TSV or TXT file per run.")
    first, *others = (_runs_in(read_table(file), str(file)) for file in files)
    values = np.concatenate([first.values, *(aligned(other, first) for other in others)])
    return str(source), replace(first, label=str(source), values=values)


def same_times(a: np.ndarray, b: np.ndarray) -> bool:
    return a.shape[-1] == len(b) and bool(np.allclose(a, b, rtol=TIME_PRECISION, atol=1e-9 * abs(b[-1])))


def aligned(results: ResultSet, other: ResultSet) -> np.ndarray:
    """The values of `results`, with species in the order of `other`."""
    if results.by_row and len(results.times) != len(other.times):
        rows = [f"{r.label} has {len(r.times):,}" for r in (other, results)]
        raise InputError(f"The numbers of rows differ: {rows[0]}, but {rows[1]}. Give reports of the same experiment.")
    if not same_times(results.times, other.times):
        grids = [f"{r.label} has {len(r.times)} times from {r.times[0]:g} to {r.times[-1]:g}" for r in (other, results)]
        raise InputError(
            f"The time grids differ: {grids[0]}, but {grids[1]}. Run both with the same end time and points."
        )
    own, wanted = results.species, other.species
    if set(own) != set(wanted) and len({name.lower() for name in own}) == len(own) == len(wanted):
        own, wanted = [name.lower() for name in own], [name.lower() for name in wanted]
    if set(own) != set(wanted):
        extras = [
            (r.label, [name for name in r.species if name not in o.species])
            for r, o in ((other, results), (results, other))
        ]
        listed = "; ".join(f"only {label} has {abridge(names)}" for label, names in extras if names)
        raise InputError(
            f"The species do not match: {listed}. Rename the columns, or choose shared ones with {option('species')}. "
            "If one side has COPASI's display names, save ours as Parquet, which keeps them."
        )
    return results.values[:, :, [own.index(name) for name in wanted]]


def on_common_columns(a: ResultSet, b: ResultSet) -> tuple[ResultSet, ResultSet]:
    """Pair S with S and [S] with [S]. Where the sides share neither, an amount is held against a concentration."""

    def matched(own: ResultSet, other: ResultSet) -> ResultSet:
        kept: dict[str, int] = {}
        diluted = set()
        for i, name in enumerate(own.species):
            plain = name[1:-1] if name in own.concentrations else name
            twin = f"[{plain}]" if name == plain else plain
            if name in other.species:
                kept[name] = i
            elif twin not in own.species or twin not in other.species and name == plain:
                kept[plain] = i
                diluted |= {plain} if name != plain else set()
        return replace(
            own, species=list(kept), values=own.values[:, :, list(kept.values())], concentrations=frozenset(diluted)
        )

    return matched(a, b), matched(b, a)


def _first(names: list[str], *tests: Callable[[str], bool]) -> int | None:
    return next((i for test in tests for i, name in enumerate(names) if test(name)), None)


def _clock(table: RawTable) -> int | None:
    clock = _first(table.names, lambda name: name == "time", is_time, lambda name: name == "t")
    if clock is None and re.search(r"\btime\s*[*/]", "".join(table.names[:1]), re.IGNORECASE):
        return 0  # a SED-ML report in other units, such as task.time/60
    return clock


def _run_column(table: RawTable) -> int | None:
    if table.is_report:  # its columns are all data, whatever their labels
        return None
    return _first(table.names, lambda name: name == "run", lambda name: name.lower() in _RUN_COLUMNS)


def _columns(table: RawTable, label: str) -> dict[str, tuple[int, bool]]:
    """The place of each, and whether it is a concentration. A report may repeat a column, and the time of each task."""
    clock, run = _clock(table), _run_column(table)
    columns: dict[str, tuple[int, bool]] = {}
    for i, heading in enumerate(table.names):
        name, concentration = species_name(heading.removeprefix("'") if table.is_report else heading)
        name = f"[{name}]" if concentration else name
        twin = columns[name][0] if name in columns else clock if is_time(heading) else None
        if i in (clock, run) or heading == "stop_time" or heading.startswith("Unnamed: "):
            continue
        if twin is not None and np.array_equal(table.numbers[:, twin], table.numbers[:, i], equal_nan=True):
            continue
        if name in columns and not table.is_report:
            raise InputError(f"{label} has two columns for {name!r}. Remove or rename one.")
        columns[f"{name} (column {i + 1})" if name in columns else name] = i, concentration
    return columns


def _rows_in(side: RawTable | ResultSet, label: str) -> ResultSet:
    if isinstance(side, ResultSet):
        timed = np.column_stack([np.tile(side.times, len(side.values)), side.values.reshape(-1, len(side.species))])
        side = RawTable(["time", *side.species], timed, display_names=side.display_names)
    clock = _clock(side)
    columns = ({} if clock is None else {"time": (clock, False)}) | _columns(side, label)
    values, rows = side.numbers[None, :, [i for i, _ in columns.values()]], np.arange(len(side.numbers)) + 1.0
    bracketed = frozenset(name for name, (_, concentration) in columns.items() if concentration)
    return ResultSet(label, rows, list(columns), values, bracketed, "ode", side.display_names, by_row=True)


def _runs_in(table: RawTable | ResultSet, label: str) -> ResultSet:
    if isinstance(table, ResultSet):
        return table
    clock, run, columns = _clock(table), _run_column(table), _columns(table, label)
    if clock is None or not len(table.numbers):
        raise InputError(f"{label} needs a column named time, and at least one row.")
    if not columns or not np.isfinite(table.numbers[:, clock]).all():
        raise InputError(f"{label} needs finite times and at least one species column.")
    numbers = table.numbers
    if run is not None:
        numbers = numbers[np.lexsort((numbers[:, clock], numbers[:, run]))]
    elif numbers[0, clock] > numbers[-1, clock]:
        numbers = numbers[::-1]
    times = numbers[:, clock]
    # Without a run column, a new run starts where the time falls back.
    breaks = np.diff(times) <= 0 if run is None else np.diff(numbers[:, run]) != 0
    lengths = np.diff([0, *(np.flatnonzero(breaks) + 1), len(times)])
    if (lengths != lengths[0]).any() or not same_times(times.reshape(len(lengths), -1), times[: lengths[0]]):
        raise InputError(
            f"The runs in {label} are not on one time grid (they have {lengths.min()} to {lengths.max()} rows). "
            "Was a run cut short, or saved at every event? Save all at the same fixed times."
        )
    if (np.diff(times[: lengths[0]]) <= 0).any():
        raise InputError(
            f"{label} has one run number with the same time twice. Number the runs apart, or drop that column."
        )
    values = numbers[:, [i for i, _ in columns.values()]].reshape(len(lengths), lengths[0], len(columns))
    method = None if table.method == "ode" and len(lengths) > 1 else table.method  # with random draws
    bracketed = frozenset(name for name, (_, concentration) in columns.items() if concentration)
    return ResultSet(label, times[: lengths[0]], list(columns), values, bracketed, method, table.display_names)
