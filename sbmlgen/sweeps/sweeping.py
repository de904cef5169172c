"""Vary a model over a grid, measure each point, and keep what is finished."""

import contextlib
import dataclasses
import re
import time
from collections.abc import Iterable, Mapping, Sequence

import cloudpickle
import numpy as np
import pandas as pd

from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, SbmlgenError, unknown_name
from sbmlgen.base.feedback import each_notice_once, notice, notices_to, progress
from sbmlgen.base.files import FilePath, as_path, atomic_path, inert_cell
from sbmlgen.base.machine import core_count
from sbmlgen.base.quantities import split_unit
from sbmlgen.base.versions import installed_version
from sbmlgen.engine.contract import Backend
from sbmlgen.loading.models import ModelSource
from sbmlgen.model import Model
from sbmlgen.modelling.fitted_rates import Rates
from sbmlgen.modelling.options import is_generated
from sbmlgen.network.methods import STANDARD_METHODS
from sbmlgen.network.outputs import axis_label
from sbmlgen.questions.measures import MEASURES, Measure, MeasureOptions
from sbmlgen.questions.race import species_names
from sbmlgen.questions.signals import SignalLimits
from sbmlgen.questions.varying import (
    at_point,
    choices_throughout,
    is_continuous,
    model_to_vary,
    some,
    step_between_counts,
)
from sbmlgen.running.choices import Choices, checked_seed
from sbmlgen.running.recording import FALLBACK_T_END, Recording, end_time
from sbmlgen.sweeps import dispatch
from sbmlgen.sweeps.axes import Axes, Value, parse_axes
from sbmlgen.sweeps.points import COLUMNS, INFLUENCE, Row, Sweep
from sbmlgen.sweeps.store import Store
from sbmlgen.sweeps.table import sweep_table

DEFAULT_RUNS = 200
_SAVE_SECONDS = 1.0
_COUNT_OPTIONS = ("n", "cells", "resource")
_WORD_OPTIONS = ("gate", "gates", "amplifier", "growth", "style", "level")
_SHARE_BY_LUCK = 10  # over the runs: the share of the variance that a value with no effect seldom passes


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
    purity: float | None = None,
    of: str | None = None,
    by: float | str | None = None,
    rates: Rates | None = None,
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
        "consensus" for who wins, "gate" for whether the output is right, "probability" for the chance that `of` comes
        true, "final" for the amounts at the end, or "steady" for the steady state of the rate equations.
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
    purity : float, default 1
        The share of the two rivals at which one has won. For a gate, it is another name for `min_purity`.
    of : str, optional
        The condition whose chance is measured, as for `probability`.
    by : float or str, optional
        The time by which `of` must have come true.
    rates : path or list of paths, optional
        Folders that `fit` or `growth` wrote. Each run takes its values from their joint draws, by name.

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
    if not isinstance(vary, Mapping):
        raise InputError('vary maps each key to its values, such as {"A": [40, 50], "gamma": "log:0.1:10:5"}.')
    store, rough = Store(as_path(folder)), parse_axes(vary, (), vary)
    model = model_to_vary(model, map(rough.point, some(range(len(rough)), 5)), rates)
    choices = Choices.checked(
        backend, method, runs, seed, workers, timeout, usual_runs=DEFAULT_RUNS, stored_method=model.defaults.method
    )
    if measure == "steady" or measure is None and (store.stored_settings() or {}).get("measure") == "steady":
        choices, measure = _by_rate_equations(choices), "steady"
    stochastic = is_generated(model) or not _is_continuous(model, choices)
    candidates = vary.keys() & {*model.species, *_COUNT_OPTIONS}
    counts = [key for key in candidates if step_between_counts(model, key, 1, 4, stochastic=stochastic) == 1]
    axes = parse_axes(vary, counts, [key for key in _WORD_OPTIONS if key not in model.document.quantities])
    given = MeasureOptions(
        t_end=t_end,
        species=species_names(species),
        purity=purity,
        min_purity=None if min_purity is SignalLimits.purity else min_purity,  # the default itself, not its value
        min_cells=None if min_cells == SignalLimits.cells else min_cells,
        of=of,
        by=by,
        select=select or None,
        concentrations=concentrations or None,
        times=times,
    )
    with each_notice_once(), store.locked():
        stored = store.stored_settings() or {}
        kind = _kind_of_measure(model, measure, given, stored.get("measure"), choices)
        own_horizons = not {"every", "transfers"}.isdisjoint(vary) and stored.get("t_end") is None
        try:
            chosen = _measure(model, kind, given, own_horizons=own_horizons)
        except InputError as error:  # the varied values may give the model its volume, or its unit of time
            try:
                model = at_point(model, axes.point(0))
            except InputError:
                raise error from None
            chosen = _measure(model, kind, given, own_horizons=own_horizons)
        choices = choices_throughout(model, axes.values, chosen, choices)
        seed = checked_seed(stored.get("seed") if seed is None else seed)
        whole = Sweep(model, axes, chosen, choices, seed, installed_version("sbmlgen"))
        settings = _settings(whole, method, SignalLimits.checked(min_cells, min_purity))
        if not stored or "some_points" in stored:
            settings["some_points"] = _fingerprints(model, axes)
        store.begin(settings, whole.version)
        missing = store.missing(len(axes))
        if len(missing) < len(axes):
            notice(f"Resuming: {len(axes) - len(missing):,} of {len(axes):,} points are already done.")
        if len(missing):
            _compute(whole, missing, store, scheduler)
        return sweep_table(_publish(store, whole))


def _by_rate_equations(choices: Choices) -> Choices:
    if choices.method and choices.method.stochastic:
        raise InputError(f"A steady state is one of the rate equations, so drop {option('method')}.")
    for name in sorted(choices.given):
        notice(f"{option(name)} has no effect, as a steady state is not random.")
    return dataclasses.replace(choices, method=STANDARD_METHODS["ode"], given=frozenset())


def _measure(model: Model, kind: str, given: MeasureOptions, *, own_horizons: bool) -> Measure:
    """With its times in the model's unit. Horizons follow the rates, but amounts are compared at one time."""
    t_end, times = given.t_end, given.times
    one_end = times is None and (kind == "final" and not own_horizons or kind == "gate" and model.horizon is None)
    options = dataclasses.replace(
        given,
        t_end=end_time(model, t_end) if t_end is not None or one_end else None,
        times=None if times is None else Recording(t_end, times=times).job_for(model).times.tolist(),
    )
    chosen = MEASURES[kind](model, options)
    chosen.job(model)
    return chosen


def _fingerprints(model: Model, axes: Axes) -> list[object]:
    """Two commands can give one model, and yet others at the varied values, as X=100 and X=1e5/mL do."""
    found: list[object] = []
    for index in some(range(len(axes)), 3):
        with contextlib.suppress(SbmlgenError), notices_to(lambda said_again_for_the_points: None):
            document = at_point(model, axes.point(index)).document
            found.append([document.sha256, document.overrides])
    return found


def _is_continuous(model: Model, choices: Choices) -> bool:
    with notices_to(lambda said_again_for_the_points: None):
        return is_continuous(Recording(model.horizon or FALLBACK_T_END).job_for(model), choices)


def _kind_of_measure(
    model: Model, named: str | None, options: MeasureOptions, stored: str | None, choices: Choices
) -> str:
    if named != "steady" and (options.select or options.concentrations or options.times is not None):
        if named not in (None, "final") or options.species:
            raise InputError(
                f"{option('select')}, {option('concentrations')} and {option('times')} belong to "
                f"{option('measure', 'final')}, and replace {option('species')}."
            )
        return "final"
    asked = None if options.of is None and options.by is None else "probability"
    if kind := named or asked or stored:  # a sweep that was begun under another default keeps it
        if kind not in MEASURES:
            raise unknown_name("measure", kind, MEASURES)
        return kind
    if model.annotation.expected:
        return "gate"
    if options.purity is not None:
        return "consensus"
    if {"A", "B"} != set(model.species) - {"R"} and model.name != "approximate_majority":
        return "final"
    if _is_continuous(model, choices):
        notice("The rate equations never reach consensus, so the final amounts are measured.")
        return "final"
    return "consensus"


def _settings(whole: Sweep, method: str | None, limits: SignalLimits) -> dict[str, object]:
    """All that decides the numbers."""
    options, choices = whole.measure.options, whole.choices
    return {
        "model_sha256": whole.model.document.sha256,
        "changes": whole.model.document.overrides,
        "vary": [[key, axis] for key, axis in whole.axes.values.items()],
        "backend": choices.backend and choices.backend.name,
        "thresholds": dataclasses.asdict(limits),
        **{"measure": whole.measure.name, "method": method, "runs": choices.runs, "seed": whole.seed},
        **{key: getattr(options, key) for key in ("select", "concentrations", "times", "t_end", "species", "of")},
        "purity": None if options.purity is None else values.real("purity", options.purity),
        "by": None if options.by is None else values.real("by", whole.model.document.time("by", options.by)),
    }


def _compute(whole: Sweep, missing: np.ndarray, store: Store, scheduler: str | None) -> None:
    packed = cloudpickle.dumps(whole)
    local = min(whole.choices.workers or core_count(), 4 * core_count(), len(missing))
    pool = dispatch.dask_workers(packed, scheduler) if scheduler else dispatch.local_workers(packed, local)
    unsaved: list[Row] = []
    saved_at, said = 0.0, set[str]()
    try:
        with pool as (submit, slots), progress("sweep", len(missing)) as advance:
            for rows, notices in dispatch.finished_rows(submit, slots, missing):
                unsaved += rows
                advance(len({row[0] for row in rows}))
                for message in notices:
                    if (wording := re.sub(r"\d[\d.e+-]*", "", message)) not in said:  # once, whatever its numbers
                        said.add(wording)
                        notice(message)
                if unsaved and time.monotonic() - saved_at > _SAVE_SECONDS:
                    batch, unsaved, saved_at = unsaved, [], time.monotonic()
                    store.save(batch)
    finally:
        if unsaved:
            store.save(unsaved)


def _publish(store: Store, whole: Sweep) -> pd.DataFrame:
    from sbmlgen.results.plotting import time_label
    from sbmlgen.sweeps.plotting import plot_sweep

    rows, axes = store.table(), whole.axes
    places = np.unravel_index(rows["point"].to_numpy(), [len(axis) for axis in axes.values.values()])
    keys = {}
    for (key, axis), place in zip(axes.values.items(), places, strict=True):
        numbers, units = zip(*map(split_unit, axis), strict=True)
        if len(set(units)) == 1 and units[0] and key not in _WORD_OPTIONS:
            key, axis = f"{key} ({units[0]})", [values.real(key, number) for number in numbers]
        column = np.array(axis)
        counts = column.dtype.kind == "f" and (column == np.rint(column)).all() and np.abs(column).max() < 2**53
        keys[key + "_" * (key in COLUMNS)] = (column.astype(np.int64) if counts else column)[place]
    table = pd.concat([pd.DataFrame(keys), rows[list(COLUMNS)]], axis=1)
    with atomic_path(store.folder / "results.parquet") as scratch:
        table.to_parquet(scratch, index=False)
    texts = [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]
    inert = {name: table[name].map(inert_cell) for name in texts}
    with atomic_path(store.folder / "results.csv") as scratch:
        table.assign(**inert).to_csv(scratch, index=False, lineterminator="\n")
    failed = table[table["error"] != ""]
    is_influence = table["quantity"].str.startswith(f"{INFLUENCE}(")
    if len(failed) < len(table):
        document, drawn = whole.model.document, table[(table["error"] == "") & ~is_influence]
        outputs = document.outputs(whole.measure.job(whole.model).selection, counted=False)
        when = "mean" if whole.measure.options.times is not None else "mean final"
        when = "steady" if whole.measure.name == "steady" else when
        labels = {o.name: f"{when} {o.name}, {axis_label([(o.kind, o.unit)])}" for o in outputs}
        labels = labels if whole.measure.name in ("final", "steady") else {}
        key_labels = {key: f"{key} at the start" for key in keys if key in whole.model.species}
        key_labels["t_end"] = time_label(document.time_unit)
        by_time = ["t_end"] * (whole.measure.options.times is not None)
        plot_sweep(
            drawn,
            labels,
            key_labels,
            [*keys, *by_time],
            whole.measure.name,
            document.time_unit,
            store.folder / "plot.png",
        )
    shares = table[is_influence].groupby("quantity")["value"].mean()
    if len(shares) and shares.max() * whole.choices.runs < _SHARE_BY_LUCK:
        notice("No uncertain value has an effect that shows in these runs.")
    elif len(shares):
        name = str(shares.idxmax()).removeprefix(f"{INFLUENCE}(")[:-1]
        notice(
            f"Of the uncertain values, {name} matters most: on average over the points it explains {shares.max():.0%} "
            f"of the variance between runs. The rows {INFLUENCE}(NAME) give each value's share."
        )
    if len(failed):
        where = " ".join(f"{key}={failed.iloc[0][key]}" for key in keys)
        notice(
            f"{len(failed):,} of {len(axes):,} points failed; see the column `error`. At {where}: "
            f"{failed.iloc[0]['error']}"
        )
    return table
