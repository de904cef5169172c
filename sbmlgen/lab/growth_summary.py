"""Put a fitted plate into numbers and words. What the data do not fix gets a remark in place of a number."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sbmlgen.base.errors import abridge
from sbmlgen.lab.growth_checks import typical_miss
from sbmlgen.lab.growth_result import (
    APART,
    CONTAMINATED,
    GREW,
    NO_FIT,
    NO_GROWTH,
    QUANTITIES,
    UNUSED,
    WELL_COLUMNS,
    GrowthRates,
    Interval,
)
from sbmlgen.lab.plate_wells import position
from sbmlgen.lab.strain_means import DRAWS, REACHED_BY_MOST
from sbmlgen.lab.strains import BLANK, FittedPlate, Strain
from sbmlgen.lab.well_fit import CROWDING, LAG, LOG_GAMMA

# By its name, or by a wavelength from 540 to 699 nm alone, since a fluorescence has two.
_DENSITY = re.compile(r"(?<![a-z])(od(?![a-z])|abs|optical density)|^\D*(\d:\s*)?(5[4-9]|6\d)\d\D*$", re.IGNORECASE)


def is_optical_density(channel: str) -> bool:
    return bool(_DENSITY.search(channel))


def summarised(plate: FittedPlate, unused: Mapping[str, str], name: str, channel: str, seed: int) -> GrowthRates:
    """`unused` gives the reason for each well that was not looked at."""
    unit, draws = "OD" if is_optical_density(channel) else "as read", _draws(plate, seed)
    units = {"gamma": "1/h", "lag": "h", "capacity": unit}
    wells = [*_wells(plate), *({"well": well, "status": UNUSED, "remark": why} for well, why in unused.items())]
    wells.sort(key=lambda row: position(row["well"]))
    return GrowthRates(
        name,
        channel,
        unit,
        {key: _intervals(strain) for key, strain in plate.strains.items()},
        {key: list(_remarks(strain, key in plate.misfitting)) for key, strain in plate.strains.items()},
        [{column: row.get(column) for column in WELL_COLUMNS} for row in wells],
        plate.misfitting,
        {column: units[column.partition("_")[0]] for column in draws},
        seed,
        draws=pd.DataFrame(draws) if draws else None,
    )


def _interval(value: float | None = None, low: float | None = None, high: float | None = None) -> Interval:
    return {"value": value, "low": low, "high": high}


def _intervals(strain: Strain) -> dict[str, Interval]:
    found = {quantity: _interval() for quantity in QUANTITIES}
    if not (mean := strain.mean):
        return found

    def exponentials(j: int, sign: int, factor: float = 1) -> Interval:
        logarithms = [mean.centre[j], *(mean.limits(j)[::sign] if mean.is_bounded(j) else ())]
        return _interval(*(factor * math.exp(sign * each) for each in logarithms))

    found["gamma"], found["doubling"] = exponentials(LOG_GAMMA, 1), exponentials(LOG_GAMMA, -1, math.log(2))
    most_crowding = max(mean.limits(CROWDING)[1], float(mean.half_widths[CROWDING]))
    found["capacity"] = exponentials(CROWDING, -1) if mean.has_capacity else _interval(low=1 / most_crowding)
    if strain.lag_ends_by is None:
        found["lag"] = _interval(float(mean.centre[LAG]), *(mean.limits(LAG) if mean.is_bounded(LOG_GAMMA) else ()))
    else:
        found["lag"] = _interval(None, 0.0, strain.lag_ends_by)
    return found


def _remarks(strain: Strain, misfits: bool) -> Iterator[str]:
    if not (mean := strain.mean):
        yield "the readings rise, but fix no rate" if strain.unfitted else NO_GROWTH
        return
    if misfits:
        yield f"the law does not fit (residuals of {typical_miss(list(strain.fits.values())):.0%})"
    if len(strain.fits) == 1:
        yield "one well only"
    if left_out := [well for well in strain.curves if well not in strain.fits]:
        yield f"without {abridge(left_out, 3)}"
    if strain.declining:
        yield f"{abridge(strain.declining, 3)} only up to the peak"
    if strain.apart:
        yield f"{abridge(strain.apart, 3)} apart"
    if not mean.has_capacity:
        yield "no plateau, so capacity unknown"
    if strain.lag_ends_by is not None:
        yield "inoculum not seen, so lag unknown"
    if not mean.is_bounded(LOG_GAMMA) or mean.has_capacity and not mean.is_bounded(CROWDING):
        yield "too uncertain for limits"


def _wells(plate: FittedPlate) -> Iterator[dict[str, Any]]:
    for well in plate.blank_curves:
        yield {"well": well, "strain": BLANK, "status": CONTAMINATED if well in plate.blanks.contaminated else BLANK}
    for name, strain in plate.strains.items():
        for well in strain.curves:
            row: dict[str, Any] = {"well": well, "strain": name, "status": NO_GROWTH}
            if well in strain.unfitted:
                row |= {"status": NO_FIT, "remark": "its readings rise, but too little or too abruptly for a rate"}
            if fit := strain.fits.get(well):
                row |= {"status": GREW, "gamma": fit.gamma, "doubling": math.log(2) / fit.gamma}
                row["residual"] = typical_miss([fit])
                if fit.share_of_capacity >= REACHED_BY_MOST:
                    row["capacity"] = float(1 / fit.values[CROWDING])
                if strain.lag_ends_by is None:
                    row |= {"lag": float(fit.values[LAG]), "start": fit.start}
                remarks = [f"declines after {fit.curve.times[-1]:.3g} h"] * (well in strain.declining)
                if well in strain.apart:
                    row["status"], remarks = APART, [f"in its {' and '.join(strain.apart[well])}", *remarks]
                row["remark"] = "; ".join(remarks) or None
            yield row


def _draws(plate: FittedPlate, seed: int) -> dict[str, np.ndarray]:
    """Only of the values that have both limits."""
    random, columns = np.random.default_rng(seed), {}
    of_blanks = random.standard_normal((DRAWS, len(plate.blanks.curves)))
    for name, strain in plate.strains.items():
        if (mean := strain.mean) and mean.is_bounded(LOG_GAMMA):
            draws = mean.draws(random, of_blanks)
            columns[f"gamma_{name}"] = np.exp(draws[:, LOG_GAMMA])
            if strain.lag_ends_by is None:
                columns[f"lag_{name}"] = draws[:, LAG]
            if mean.has_capacity and mean.is_bounded(CROWDING):
                columns[f"capacity_{name}"] = np.exp(-draws[:, CROWDING])
    return columns
