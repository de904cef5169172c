"""Who wins, and when."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sbmlgen.base.files import FilePath
from sbmlgen.results.estimates import NEAR_CERTAIN, chance_text
from sbmlgen.results.plotting import COLOURS, Figure, canvas, plain, time_label
from sbmlgen.results.provenance import Provenance


def plot_outcomes(
    outcomes: Sequence[tuple[str, float, float]],
    purity: float,
    mean_time: float,
    course: list[list[float]] | None,
    source: Provenance,
    path: FilePath | None,
    ax: Any,
) -> Figure:
    """`outcomes` are each win, dying out, and no decision: in words, with its chance and that of all the others."""
    wins = " wins" if purity == 1 else f" reaches {100 * purity:g}%"
    names = [name.replace(" wins", wins) for name, _, _ in outcomes[:-1]] + ["undecided, in the end"]
    chances = [chance for _, chance, _ in outcomes]
    labels = [plain(f"{name}: {chance_text(p, 3, rest)}") for name, (_, p, rest) in zip(names, outcomes, strict=True)]
    colours = (*(COLOURS[i % len(COLOURS)] for i in range(len(outcomes) - 2)), "0.2", "0.88")
    mean = f"mean time {mean_time:.4g} {source.time_unit}".rstrip()
    title = f"{Path(source.model).name}: {source.label}"
    with canvas(path, ax) as (figure, axes):
        if course is None:
            axes.barh(labels[::-1], chances[::-1], color=colours[::-1])
            axes.set(xlabel="probability", xlim=(0, 1), title=plain(f"{title}, {mean}"))
            if (least := min(filter(None, chances), default=1)) < NEAR_CERTAIN:
                axes.set_xlim(least / 100, 1)
                axes.set_xscale("log")
            return figure
        times, *curves = np.array(course if course[0][-1] else [[0, source.t_end], *(row * 2 for row in course[1:])])
        decided = np.sum(curves, axis=0)
        end = 1.1 * times[np.searchsorted(decided, 0.998 * decided[-1])] if decided[-1] > decided[0] else times[-1]
        times, layers = np.append(times, max(end, times[-1])), np.pad([*curves, 1 - decided], ((0, 0), (0, 1)), "edge")
        axes.stackplot(times, layers, labels=labels, colors=colours, step=None if source.family == "cme" else "post")
        if math.isfinite(mean_time):
            axes.axvline(mean_time, color="k", ls=":", lw=1, label=mean)
        axes.set(xlabel=time_label(source.time_unit), ylabel="probability, stacked", xlim=(0, end), ylim=(0, 1))
        axes.set_title(plain(title))
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
