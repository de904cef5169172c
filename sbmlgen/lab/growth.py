"""The growth rates of the strains on a plate."""

import contextlib
import dataclasses
from collections.abc import Mapping

import numpy as np

from sbmlgen.base import values
from sbmlgen.base.advice import option
from sbmlgen.base.errors import InputError, abridge, unknown_name
from sbmlgen.base.feedback import activity, notice, notices_to
from sbmlgen.base.files import FilePath, as_path
from sbmlgen.base.folder_lock import locked_folder
from sbmlgen.base.quantities import in_time_unit
from sbmlgen.lab.curves import FEWEST_READINGS, Curve
from sbmlgen.lab.growth_notices import notices
from sbmlgen.lab.growth_result import SAVED_NAME, GrowthRates
from sbmlgen.lab.growth_summary import is_optical_density, summarised
from sbmlgen.lab.layout import read_layout
from sbmlgen.lab.plate import Plate, read_plate
from sbmlgen.lab.plate_wells import well_named
from sbmlgen.lab.strains import BLANK, fit_plate
from sbmlgen.running.choices import checked_seed


def growth(
    plate: FilePath | Plate,
    folder: FilePath | None = None,
    *,
    layout: FilePath | Mapping[str, str] | None = None,
    channel: str | None = None,
    time_unit: str | None = None,
    t_end: float | str | None = None,
    seed: int | None = None,
) -> GrowthRates:
    """Estimate the growth rate, doubling time, capacity and lag of each strain on a plate, with 95% intervals.

    The mean of the blanks is subtracted, and logistic growth after a lag is fitted to each well on the log scale.
    A strain's values are the means of its wells, and its intervals come from the spread between them.

    Parameters
    ----------
    plate : path or Plate
        A plate reader's file, or what `read_plate` made of one.
    folder : path, optional
        Where to write `report.html`, `rates.csv`, `wells.csv`, `draws.csv`, and `growth.json`, which `load_result`
        reads. By default, nothing is written.
    layout : path or mapping, default each well on its own
        The strain in each well: a file with a grid of names or with the columns well and strain, or a mapping such
        as {"A1": "WT", "A2": "WT", "H12": "blank"}. The name "blank" marks wells with only medium. Wells with no
        name are not used. A model takes the folder's `rates` by name, so call the strains as it does: A and B in `ab`.
    channel : str, default the only one, or the only optical density
        The readings to fit.
    time_unit : str, optional
        The unit of the file's times, such as "min", if it states none.
    t_end : float or str, default the last reading
        Later readings are not used. It is in hours, or has a unit, as in "600min".
    seed : int, default random
        Makes the draws repeatable. The values and their intervals do not depend on it.

    Returns
    -------
    GrowthRates
        The values, their intervals, joint draws, and the strains that the law does not describe.

    Examples
    --------
    >>> import pathlib
    >>> cells = [1 / (1 + 49 * 2**-hour) for hour in range(13)]
    >>> rows = [f"{hour},{0.04 + od:.3f},{0.04 + 1.1 * od:.3f},0.04" for hour, od in enumerate(cells)]
    >>> _ = pathlib.Path("plate.csv").write_text("\\n".join(["time [h],A1,A2,A3", *rows]))
    >>> found = sbmlgen.growth("plate.csv", layout={"A1": "WT", "A2": "WT", "A3": "blank"})
    >>> round(found.strains["WT"]["doubling"]["value"], 1)
    1.0
    """
    seed = checked_seed(seed)
    target, said = None if folder is None else as_path(folder), list[str]()
    last = np.inf if t_end is None else values.positive("t_end", in_time_unit("t_end", t_end, 3600))
    if isinstance(plate, Plate) and time_unit is not None:
        raise InputError("The times of a Plate are already in hours. Give `time_unit` to read_plate instead.")
    try:
        with notices_to(said.append):
            plate = plate if isinstance(plate, Plate) else read_plate(plate, time_unit=time_unit)
            channel = _chosen_channel(plate, channel)
            curves = _curves(plate, channel, last)
            names, unused = _named_wells(curves, layout)
    finally:
        for message in said:
            notice(message)
    with locked_folder(target, SAVED_NAME, "growth") if target else contextlib.nullcontext():
        fitted = fit_plate({well: curves[well] for well in names}, names)
        for message in notices(fitted):
            said.append(message)
            notice(message)
        result = dataclasses.replace(summarised(fitted, unused, plate.name, channel, seed), notices=said)
        if result.doubt:
            notice(f"{result.doubt} If only the late readings misfit, leave them out with {option('t_end')}.")
        if target:
            from sbmlgen.lab.growth_files import write_growth

            with activity("drawing"):
                write_growth(result, fitted, {well: curves[well] for well in unused}, target)
    return result


def _chosen_channel(plate: Plate, channel: str | None) -> str:
    if channel is not None:
        alike = [name for name in plate.channels if name.lower() == str(channel).strip().lower()]
        if channel not in plate.channels and len(alike) != 1:
            raise unknown_name("channel", channel, plate.channels)
        return channel if channel in plate.channels else alike[0]
    if len(plate.channels) == 1:
        return plate.channels[0]
    densities, listed = [*filter(is_optical_density, plate.channels)], abridge(map(repr, plate.channels), 12)
    if len(densities) != 1:
        raise InputError(f"{plate.name} has the channels {listed}. Choose one with {option('channel')}.")
    notice(f"Of the channels {listed}, the optical density {densities[0]!r} is fitted.")
    return densities[0]


def _curves(plate: Plate, channel: str, last: float) -> dict[str, Curve]:
    """Readings of one well at one time count as their mean."""
    frame = plate.to_frame()
    frame = frame[(frame["channel"] == channel) & np.isfinite(frame["value"]) & (frame["time"] <= last)]
    if (frame["time"] < 0).any():
        raise InputError(f"{plate.name} has negative times, but a lag is counted from 0. Let the times start at 0.")
    means = {well: own.groupby("time")["value"].mean() for well, own in frame.groupby("well", observed=True)}
    read = {w: Curve(means[w].index.to_numpy(float), means[w].to_numpy(float)) for w in plate.wells if w in means}
    curves = {well: curve.without_spikes() for well, curve in read.items()}
    if spiky := abridge(well for well in read if len(curves[well].times) < len(read[well].times)):
        notice(f"Readings that jump away and back, as with a bubble, are left out of {spiky}.")
    return curves


def _named_wells(
    curves: Mapping[str, Curve], layout: FilePath | Mapping[str, str] | None
) -> tuple[dict[str, str], dict[str, str]]:
    """The strain of each well that can be used, and for each other well the reason why not."""
    names = {well: well for well in curves} if layout is None else _layout(layout)
    unused = {well: "not in the layout" for well in curves if well not in names}
    if len(unused) == len(curves) > 0:
        raise InputError(
            f"The layout names {abridge(names) or 'no wells'}, but the plate has readings for {abridge(curves)}. "
            "Give the layout of this plate."
        )
    if short := [well for well in names if well in curves and len(curves[well].times) < FEWEST_READINGS]:
        unused |= dict.fromkeys(short, "too few readings")
    usable = {well: name for well, name in names.items() if well in curves and well not in unused}
    if not usable:
        raise InputError(f"No well has the {FEWEST_READINGS} readings that a growth curve needs. Give a longer run.")
    if set(usable.values()) == {BLANK}:
        raise InputError("The layout names only blanks among the wells with readings. Name the strains' wells too.")
    if lacking := [f"{well} ({name})" for well, name in names.items() if well not in usable]:
        notice(f"Left out, with fewer than {FEWEST_READINGS} readings or none: {abridge(lacking)}.")
    return usable, unused


def _layout(layout: FilePath | Mapping[str, str]) -> dict[str, str]:
    if not isinstance(layout, Mapping):
        return read_layout(layout)
    names: dict[str, str] = {}
    for key, given in layout.items():
        if not (well := well_named(str(key))) or not isinstance(given, str) or not (name := given.strip()):
            raise InputError(f"A layout maps wells to names, as in {{'A1': 'WT'}}, not {key!r} to {given!r}.")
        name = BLANK if name.lower() == BLANK else name
        if names.setdefault(well, name) != name:
            raise InputError(f"In the layout, {well} is both {names[well]!r} and {name!r}. Keep one name.")
    return names
