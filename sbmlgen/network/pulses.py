"""Find whatever comes and goes within a few of a solver's steps, by bounds over ever shorter spans of time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sbmlgen.formula.bounds import Range, bounds
from sbmlgen.formula.tree import Formula, symbols
from sbmlgen.network.path import Path
from sbmlgen.network.switches import moves_smoothly
from sbmlgen.network.watched import Watched

NARROWEST = 1e-9  # of its time; the clock's last bits would blur a narrower pulse
_SIMULTANEOUS = 1e-13  # relative
_NOTICEABLE, _RESOLVED = 0.03, 0.25  # changes, as shares of a formula's size
_PARTS = 8  # into which a span is cut
_GROUP, _MOST_VALUES = 200, 3_000_000  # formulas at a time, and spans × formulas


@dataclass
class Pulses:
    """Each row of `spans` is a start, an end, and the time scale on which something changes between them."""

    spans: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    too_narrow: list[tuple[Formula, float]] = field(default_factory=list)  # each with its time
    unbounded: list[tuple[Formula, float]] = field(default_factory=list)
    unsettled: list[Formula] = field(default_factory=list)  # the search gave up on these


class _Changes(NamedTuple):
    """Of one formula each, over a span within a piece of the path."""

    formula: np.ndarray
    piece: np.ndarray
    start: np.ndarray
    end: np.ndarray
    rise: np.ndarray


def find_pulses(watched: Watched, path: Path, step: float) -> Pulses:
    """`step` is the longest that the solver takes."""
    found, moments = Pulses(), [np.empty(0)]
    for formulas, are_switches in _groups(watched):
        search = _Search(formulas, path, step, found, are_switches=are_switches)
        changes = search.changes()
        if not are_switches:
            changes = search.that_come_and_go(changes)
        scale = (changes.end - changes.start) * search.sizes[changes.formula] / np.abs(changes.rise)
        sudden = scale < NARROWEST * changes.end
        smooth = ~sudden & (scale < 2 * step)
        found.spans = np.vstack([found.spans, np.column_stack([changes.start, changes.end, scale])[smooth]])
        found.too_narrow += search.too_narrow(_Changes(*(column[sudden] for column in changes)))
        moments.append(changes.end[sudden])
    times = np.unique(np.concatenate(moments))
    times = times[np.diff(times, prepend=-np.inf) > NARROWEST * times]
    pairs = np.column_stack([times[:-1], times[1:], np.diff(times)])
    found.spans = np.vstack([found.spans, pairs[pairs[:, 2] < 2 * step]])
    return found


def _groups(watched: Watched) -> Iterator[tuple[Sequence[Formula], bool]]:
    for formulas, are_switches in ((watched.switches, True), (watched.curves, False)):
        for first in range(0, len(formulas), _GROUP):
            yield formulas[first : first + _GROUP], are_switches


def cut(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each span as several equal ones."""
    edges = starts[:, None] + (ends - starts)[:, None] * np.linspace(0, 1, _PARTS + 1)
    edges[:, -1] = ends
    return edges[:, :-1].ravel(), edges[:, 1:].ravel()


def can_be_cut(starts: np.ndarray, ends: np.ndarray, t_end: float) -> np.ndarray:
    return ends - starts > np.maximum(_PARTS * np.spacing(ends), 1e-30 * t_end)


class _Search:
    """Arrays have a row per formula and a column per span."""

    def __init__(
        self, formulas: Sequence[Formula], path: Path, step: float, found: Pulses, *, are_switches: bool
    ) -> None:
        self._formulas, self._path, self._found, self._are_switches = formulas, path, found, are_switches
        self._step = step
        self.sizes = np.full(len(formulas), 1.0 if are_switches else 1e-300)
        self._near = (
            np.searchsorted(path.ends, path.starts - 0.999 * step),
            np.searchsorted(path.starts, path.ends + 0.999 * step),
        )
        self._usual = np.zeros(len(formulas))  # the mean magnitude

    def _with_neighbours(self, values: np.ndarray) -> np.ndarray:
        """The sum over each piece and those within a step of it."""
        sums = np.pad(np.cumsum(values, axis=1, dtype=float), ((0, 0), (1, 0)))
        return sums[:, self._near[1]] - sums[:, self._near[0]]

    def _bounds(self, formulas: Sequence[Formula], of_symbol: Callable[[str], Range], time: Range) -> np.ndarray:
        ranges = bounds(formulas, {name: of_symbol(name) for name in symbols(*formulas)}, time)
        table = np.empty((2, len(formulas), len(time[0])))
        for row, (low, high) in enumerate(ranges):
            table[0, row], table[1, row] = low, high
        return table

    def _over(self, formulas: Sequence[Formula], pieces: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self._bounds(formulas, lambda name: self._path.between(name, pieces, a, b), (a, b))

    def changes(self) -> _Changes:
        """Cut up each span whose bounds leave room for more than its ends show, and those around what is found."""
        path, rows = self._path, np.arange(len(self._formulas))
        pieces, starts, ends = np.arange(len(path.starts)), path.starts, path.ends
        active, leaves = None, []
        while len(pieces):
            formulas = [self._formulas[row] for row in rows.tolist()]
            first, last = (self._over(formulas, pieces, times, times)[0] for times in (starts, ends))
            low, high = self._over(formulas, pieces, starts, ends)
            with np.errstate(invalid="ignore"):
                self.sizes[rows] = np.maximum(self.sizes[rows], _largest(first, last))
                if active is None:
                    self._note_sizes(first)
                sizes, rise = self.sizes[rows, None], np.nan_to_num(last - first, posinf=0, neginf=0)
                beyond = np.fmax(high - np.fmax(first, last), np.fmin(first, last) - low)
                hidden = (beyond > _NOTICEABLE * sizes) | np.isnan(first) & np.isnan(last) & (low <= high)
            if active is None:
                active = (hidden | self._near_another_change(rise)) & ~self._lost_in_noise(pieces)
                hidden = active & hidden
            unsure = active & (hidden | (np.abs(rise) > _RESOLVED * sizes))
            cuttable = can_be_cut(starts, ends, path.ends[-1])
            endless = unsure & ~cuttable & ~(np.isfinite(low) & np.isfinite(high))
            for row, span in np.argwhere(endless | np.isinf(first) & np.isfinite(last))[:_GROUP]:  # or cut at the pole
                self._found.unbounded.append((formulas[row], starts[span]))
            unsure = self._affordable(unsure & cuttable, formulas)
            row, span = np.nonzero(active & ~unsure & self._is_noticeable(rise / sizes, ends - starts))
            leaves.append((rows[row], pieces[span], starts[span], ends[span], rise[row, span]))
            kept, still = unsure.any(axis=0), unsure.any(axis=1)
            pieces, (starts, ends) = pieces[kept].repeat(_PARTS), cut(starts[kept], ends[kept])
            rows, active = rows[still], unsure[still][:, kept].repeat(_PARTS, axis=1)
        changes = _Changes(*map(np.concatenate, zip(*leaves, strict=True)))
        shares = changes.rise / self.sizes[changes.formula]  # sizes may have grown since
        noticeable = self._is_noticeable(shares, changes.end - changes.start)
        return _Changes(*(column[noticeable] for column in changes))

    def _is_noticeable(self, share: np.ndarray, width: np.ndarray) -> np.ndarray:
        """Whether a change is large, or part of a fast one."""
        return np.abs(share) > np.clip(width / (2 * self._step), 1e-6, _NOTICEABLE)

    def _note_sizes(self, values: np.ndarray) -> None:
        """A sum is as large as its terms, even if they cancel, since its bounds are no tighter than theirs."""
        self._usual = np.abs(np.nan_to_num(values, posinf=0, neginf=0)).mean(axis=1)
        times = self._path.starts
        cancelling = [
            [term for term in _terms_of(formula) if moves_smoothly(term, self._path.network)]
            for formula in self._formulas
        ]
        if terms := list(dict.fromkeys(term for group in cancelling for term in group)):
            sizes = _largest(self._over(terms, np.arange(len(times)), times, times)[0])
            size_of = dict(zip(terms, sizes, strict=True))
            self.sizes = np.maximum(
                self.sizes, [max(map(size_of.__getitem__, group), default=0) for group in cancelling]
            )

    def _near_another_change(self, rise: np.ndarray) -> np.ndarray:
        if self._are_switches:
            return (rise != 0) & (self._with_neighbours(np.abs(rise).sum(axis=0, keepdims=True)) > 1)
        both_ways = np.minimum(self._with_neighbours(np.maximum(rise, 0)), self._with_neighbours(np.maximum(-rise, 0)))
        return both_ways > _NOTICEABLE * self.sizes[:, None]

    def _lost_in_noise(self, pieces: np.ndarray) -> np.ndarray:
        """Where the solver's own error decides the value, as when an amount has settled on a threshold."""
        path = self._path

        def blurred(times: np.ndarray) -> np.ndarray:
            low, high = self._bounds(
                self._formulas, lambda name: path.within_error(name, pieces, times), (times, times)
            )
            with np.errstate(invalid="ignore"):
                return high - low > _NOTICEABLE * self.sizes[:, None]

        return blurred(path.starts) & blurred(path.ends)

    def _affordable(self, unsure: np.ndarray, formulas: Sequence[Formula]) -> np.ndarray:
        """Without the formulas that ask for the most spans, if there are too many."""
        while unsure.any(axis=0).sum() * _PARTS * (unsure.any(axis=1).sum() + 2) > _MOST_VALUES:
            worst = unsure.sum(axis=1).argmax()
            self._found.unsettled.append(formulas[worst])
            unsure[worst] = False
        return unsure

    def that_come_and_go(self, changes: _Changes) -> _Changes:
        """A solver cannot miss a change that lasts."""
        ups, downs = np.zeros((2, len(self._formulas), len(self._path.starts)))
        np.add.at(ups, (changes.formula, changes.piece), np.maximum(changes.rise, 0))
        np.add.at(downs, (changes.formula, changes.piece), np.maximum(-changes.rise, 0))
        both_ways = (
            np.minimum(self._with_neighbours(ups), self._with_neighbours(downs)) > _NOTICEABLE * self.sizes[:, None]
        )
        return _Changes(*(column[both_ways[changes.formula, changes.piece]] for column in changes))

    def too_narrow(self, jumps: _Changes) -> list[tuple[Formula, float]]:
        """Those that go back at once, with an area that is not lost beside the rest of the run."""
        order = np.lexsort((jumps.end, jumps.formula))
        formula, time, rise = jumps.formula[order], jumps.end[order], jumps.rise[order]
        width = np.diff(time)
        back = (np.diff(formula) == 0) & (rise[:-1] * rise[1:] < 0)
        narrow = (_SIMULTANEOUS * time[1:] < width) & (width < NARROWEST * time[1:])
        matters = np.abs(rise[1:]) * width > 1e-7 * self._usual[formula[1:]] * self._path.ends[-1]
        return [(self._formulas[formula[i]], time[i]) for i in np.flatnonzero(back & narrow & matters)[:1]]


def _largest(*tables: np.ndarray) -> np.ndarray:
    return np.max([np.abs(np.nan_to_num(table, posinf=0, neginf=0)).max(axis=1) for table in tables], axis=0)


def _terms_of(formula: Formula, depth: int = 6) -> list[Formula]:
    """What it would be with just one term of a sum, for each term. Nothing if it is no sum, nor a multiple of one."""
    if formula.op == "plus":
        return [term for arg in formula.args for term in (depth and _terms_of(arg, depth - 1)) or [arg]][:_GROUP]
    factors = formula.args[:1] if formula.op == "divide" else formula.args if formula.op in ("times", "negate") else ()
    for i, factor in enumerate(factors if depth else ()):
        if terms := _terms_of(factor, depth - 1):
            return [Formula(formula.op, (*formula.args[:i], term, *formula.args[i + 1 :])) for term in terms]
    return []
