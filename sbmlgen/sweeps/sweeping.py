"""Vary a model over a grid, measure each point, and keep what is finished."""

import dataclasses
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd

from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, SbmlgenError, UnknownName, unknown_name
from sbmlgen.base.feedback import notice, progress
from sbmlgen.base.files import FilePath, atomic_path, inert_cell
from sbmlgen.base.machine import core_count
from sbmlgen.base.quantities import split_unit
from sbmlgen.base.versions import installed_version
from sbmlgen.engine.contract import Backend
from sbmlgen.engine.registry import find_backend, find_method
from sbmlgen.loading.models import ModelSource, as_model
from sbmlgen.model import Model
from sbmlgen.network.methods import Method
from sbmlgen.network.outputs import axis_label
from sbmlgen.questions.consensus import rivals, species_names
from sbmlgen.questions.signals import SignalLimits
from sbmlgen.running.recording import Recording, end_time
from sbmlgen.running.simulation import Resources, checked_seed
from sbmlgen.sweeps import dispatch
from sbmlgen.sweeps.axes import Axes, Value, parse_axes
from sbmlgen.sweeps.measures import COLUMNS, MEASURES, Experiment, Row
from sbmlgen.sweeps.store import Store
from sbmlgen.sweeps.table import sweep_table

DEFAULT_RUNS = 200
_SAVE_SECONDS = 1.0
_COUNT_OPTIONS = ("n", "cells", "resource")
_WORD_OPTIONS = ("gate", "gates", "amplifier", "growth", "style", "level")


def sweep(
    model: ModelSource,
    vary: Mapping[str, str | Iterable[Value]],
    folder: FilePath,
    *,
    measure: str | None = None,
    backend: str | Backend | None = None,
    method: str | None = None,
    runs: int = DEFAULT_RUNS,
    t_end: float | None = None,
    seed: int | None = None,
    species: Sequence[str] | None = None,
    min_cells: float = SignalLimits.cells,
    min_purity: float = SignalLimits.purity,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    select: str | Sequence[str] | None = None,
    concentrations: bool = False,
    times: str | Sequence[float] | None = None,
) -> pd.DataFrame:
    """Measure a model at every combination of some values. The same call resumes a sweep that was cut short.

    Parameters
    ----------
    model : Model or path
        A model, a generator's name, or a file.
    vary : mapping
        The values of each option or parameter, as a list or as text such as "lin:0:1:11" or "log:0.01:100:5".
    folder : path
        Where the table and a plot are written.
    measure : str, default by the model
        "consensus" for who wins, "gate" for whether the output is right, or "final" for the amounts at the end.
    backend : str, default the first that can
        The simulator.
    method : str, default by the model's size
        "ssa", "tau" or "ode".
    runs : int, default 200
        The runs at each point.
    t_end : float or str, default the model's horizon
        The end time, such as 10 or "8h".
    seed : int, default random
        Makes the result repeatable.
    species : list of str, optional
        The two rivals, or the species whose final amounts are measured.
    min_cells : float, default 50
        A signal with fewer cells has no value.
    min_purity : float, default 0.75
        A signal has a value if one rail holds more than this share of its cells.
    workers : int, default as needed
        The threads or processes to use.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    timeout : float, optional
        Give up on a simulation after this many seconds.
    select : list of str, default every species
        The columns, as for `simulate`.
    concentrations : bool, default False
        Report species as concentrations rather than amounts.
    times : list of float, optional
        The output times.

    Returns
    -------
    pandas.DataFrame
        A row per point and quantity. Its `to_xarray()` gives the grid.

    Examples
    --------
    >>> table = sbmlgen.sweep("ab", {"A": [45, 50]}, "sweep", runs=20, seed=1, workers=1)
    >>> table.to_xarray().sizes["A"]
    2
    """
    model, resources, store = as_model(model), Resources.checked(workers, timeout), Store(Path(folder))
    if not isinstance(vary, Mapping):
        raise InputError('vary maps each key to its values, such as {"A": [40, 50], "gamma": "log:0.1:10:5"}.')
    species = species_names(species)
    chosen = None if backend is None else find_backend(backend)
    algorithm = None if method is None else find_method(method, *filter(None, [chosen]))
    recording = Recording(t_end, None if times is not None else 2, None, times, select or None, concentrations)
    if select or concentrations or times is not None:
        if measure not in (None, "final") or species:
            raise InputError(
                f"{option('select')}, {option('concentrations')} and {option('times')} belong to "
                f"{option('measure', 'final')}, and replace {option('species')}."
            )
        measure = "final"
        recording.selection(model)
    # A sweep that was begun under another default measure keeps it.
    measure = _checked_measure(model, measure or (store.stored_settings() or {}).get("measure"), algorithm, species)
    counts = (*model.species, *_COUNT_OPTIONS) if algorithm is None or algorithm.stochastic or model.recipe else ()
    axes = parse_axes(vary, counts, _WORD_OPTIONS if model.recipe else ())
    _check_names(model, axes)
    if times is not None:
        recording = dataclasses.replace(recording, times=recording.job_for(model).times.tolist())
    elif t_end is None and (measure == "final" or (measure == "gate" and model.horizon is None)):
        t_end = end_time(model, None)  # one time for all points, although horizons follow the rates
    experiment = Experiment(
        model=model,
        axes=axes,
        measure=measure,
        backend=chosen,
        method=method,
        runs=values.whole("runs", runs, low=1),
        t_end=None if t_end is None else end_time(model, t_end),
        seed=checked_seed(seed),
        species=species,
        recording=recording,
        thresholds=SignalLimits.checked(min_cells, min_purity),
        timeout=resources.timeout,
        version=installed_version("sbmlgen"),
    )
    with store.locked():
        if seed is None and "seed" in (stored := store.stored_settings() or {}):
            experiment = dataclasses.replace(experiment, seed=checked_seed(stored["seed"]))
        store.begin(_settings(experiment), experiment.version)
        missing = store.missing(len(axes))
        if len(missing) < len(axes):
            notice(f"Resuming: {len(axes) - len(missing):,} of {len(axes):,} points are already done.")
        if len(missing):
            _compute(experiment, missing, store, resources.workers, scheduler)
        return sweep_table(_publish(store, experiment))


def _checked_measure(model: Model, measure: str | None, method: Method | None, species: Sequence[str] | None) -> str:
    if measure is None:
        rivalry = {"A", "B"} == set(model.species) - {"R"} or model.name == "approximate_majority"
        sampled = method is None or method.stochastic
        measure = "gate" if model.annotation.expected else "consensus" if rivalry and sampled else "final"
        if rivalry and not sampled:
            notice("The rate equations never reach consensus, so the final amounts are measured.")
    if measure not in MEASURES:
        raise unknown_name("measure", measure, MEASURES)
    if measure == "consensus":
        rivals(model, species)
    elif measure == "gate" and not model.annotation.expected:
        raise InputError(
            f"{model.name} is no gate or circuit, so it has no right output. Use {option('measure', 'final')}."
        )
    for name in species or ():
        if name not in model.document.network.outputs:
            raise unknown_name("species", name, model.document.network.outputs)
    return measure


def _check_names(model: Model, axes: Axes) -> None:
    """A wrong name fails everywhere, so it is refused at once. A wrong value may fail at just one point."""
    try:
        model.with_values(axes.point(0))
    except UnknownName as error:
        if error.name in axes.values:
            raise
    except SbmlgenError:
        pass


def _settings(experiment: Experiment) -> dict[str, object]:
    """All that decides the numbers."""
    return {
        "model_sha256": experiment.model.document.sha256,
        "changes": experiment.model.document.overrides,
        "vary": [[key, axis] for key, axis in experiment.axes.values.items()],
        "backend": experiment.backend and experiment.backend.name,
        "select": experiment.recording.select,
        "concentrations": experiment.recording.concentrations or None,
        "times": experiment.recording.times,
        "thresholds": dataclasses.asdict(experiment.thresholds),
        **{key: getattr(experiment, key) for key in ("measure", "method", "runs", "t_end", "seed", "species")},
    }


def _compute(
    experiment: Experiment, missing: np.ndarray, store: Store, workers: int | None, scheduler: str | None
) -> None:
    packed = cloudpickle.dumps(experiment)
    local = min(workers or core_count(), 4 * core_count(), len(missing))
    pool = dispatch.dask_workers(packed, scheduler) if scheduler else dispatch.local_workers(packed, local)
    unsaved: list[Row] = []
    saved_at = 0.0
    try:
        with pool as (submit, slots), progress("sweep", len(missing)) as advance:
            for rows in dispatch.finished_rows(submit, slots, missing):
                unsaved += rows
                advance(len({row[0] for row in rows}))
                if unsaved and time.monotonic() - saved_at > _SAVE_SECONDS:
                    batch, unsaved, saved_at = unsaved, [], time.monotonic()
                    store.save(batch)
    finally:
        if unsaved:
            store.save(unsaved)


def _publish(store: Store, experiment: Experiment) -> pd.DataFrame:
    from sbmlgen.results.plotting import time_label
    from sbmlgen.sweeps.plotting import plot_sweep

    rows, axes = store.table(), experiment.axes
    places = np.unravel_index(rows["point"].to_numpy(), [len(axis) for axis in axes.values.values()])
    keys = {}
    for (key, axis), place in zip(axes.values.items(), places, strict=True):
        numbers, units = zip(*map(split_unit, axis), strict=True)
        if len(set(units)) == 1 and units[0] and key not in _WORD_OPTIONS:
            key, axis = f"{key} ({units[0]})", [values.real(key, number) for number in numbers]
        column = np.array(axis)
        whole = column.dtype.kind == "f" and (column == np.rint(column)).all() and np.abs(column).max() < 2**53
        keys[key + "_" * (key in COLUMNS)] = (column.astype(np.int64) if whole else column)[place]
    table = pd.concat([pd.DataFrame(keys), rows[list(COLUMNS)]], axis=1)
    with atomic_path(store.folder / "results.parquet") as scratch:
        table.to_parquet(scratch, index=False)
    texts = [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]
    inert = {name: table[name].map(inert_cell) for name in texts}
    with atomic_path(store.folder / "results.csv") as scratch:
        table.assign(**inert).to_csv(scratch, index=False, lineterminator="\n")
    failed = table[table["error"] != ""]
    if len(failed) < len(table):
        document, drawn = experiment.model.document, table[table["error"] == ""]
        outputs = document.outputs(experiment.recording.selection(experiment.model), counted=False)
        when = "mean" if experiment.recording.times is not None else "mean final"
        labels = {o.name: f"{when} {o.name}, {axis_label([(o.kind, o.unit)])}" for o in outputs}
        labels = labels if experiment.measure == "final" else {}
        key_labels = {key: f"{key} at the start" for key in keys if key in experiment.model.species}
        key_labels["t_end"] = time_label(document.time_unit)
        by_time = ["t_end"] * (experiment.recording.times is not None)
        plot_sweep(
            drawn,
            labels,
            key_labels,
            [*keys, *by_time],
            experiment.measure,
            document.time_unit,
            store.folder / "plot.png",
        )
    if len(failed):
        where = " ".join(f"{key}={failed.iloc[0][key]}" for key in keys)
        notice(
            f"{len(failed):,} of {len(axes):,} points failed; see the column `error`. At {where}: "
            f"{failed.iloc[0]['error']}"
        )
    return table
