"""Results with named dimensions, so that they are only ever combined along the dimensions that they share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

REPEAT, SUBTASK, TIME = "repeat", "subtask", "time"


@dataclass(frozen=True)
class Dimension:
    kind: str
    ids: frozenset[str]  # by which SED-ML can name it
    joins: frozenset[str] = frozenset()  # the tasks whose runs follow one another along it
    parts: frozenset[str] = frozenset()  # the tasks that join their runs, which were kept apart for a reduction


@dataclass(frozen=True)
class Series:
    """A repeated task adds two leading dimensions, for its repeats and its subtasks.

    Where the parts differ in length, the values are filled up with NaN, and `padding` marks those places.
    """

    values: np.ndarray
    dimensions: tuple[Dimension, ...] = ()
    padding: np.ndarray | None = None

    @property
    def padded(self) -> np.ndarray:
        return np.zeros(self.values.shape, bool) if self.padding is None else self.padding

    def describe(self) -> str:
        sizes = zip(self.values.shape, self.dimensions, strict=True)
        return " × ".join(f"{n:,} {dimension.kind}s" for n, dimension in sizes if n > 1) or "one number"

    def reshaped(self, shape: Sequence[int], dimensions: Sequence[Dimension]) -> "Series":
        padding = None if self.padding is None else self.padding.reshape(shape)
        return Series(self.values.reshape(shape), tuple(dimensions), padding)

    def filled_to(self, shape: Sequence[int]) -> "Series":
        if tuple(shape) == self.values.shape:
            return self
        values, padding = np.full(shape, np.nan), np.ones(shape, bool)
        corner = tuple(map(slice, self.values.shape))
        values[corner], padding[corner] = self.values, self.padded
        return Series(values, self.dimensions, padding)


def joined(parts: Sequence[Series], *, concatenate: bool) -> Series:
    """Subtasks' results along a new first dimension, which is left unnamed, or appended along their own first one."""
    rank = max(part.values.ndim for part in parts)
    longest = next(part.dimensions for part in parts if part.values.ndim == rank)
    dimensions = [
        _merged(longest[-i].kind, {part.dimensions[-i] for part in parts if part.values.ndim >= i})
        for i in range(rank, 0, -1)
    ]
    if not concatenate:
        rank, dimensions = rank + 1, [Dimension(SUBTASK, frozenset()), *dimensions]
    parts = [part.reshaped((1,) * (rank - part.values.ndim) + part.values.shape, dimensions) for part in parts]
    rest = np.max([part.values.shape for part in parts], axis=0)[1:].tolist()
    parts = [part.filled_to((len(part.values), *rest)) for part in parts]
    ragged = any(part.padding is not None for part in parts)
    padding = np.concatenate([part.padded for part in parts]) if ragged else None
    return Series(np.concatenate([part.values for part in parts]), tuple(dimensions), padding)


def _merged(kind: str, dimensions: set[Dimension]) -> Dimension:
    ids, joins, parts = zip(*((each.ids, each.joins, each.parts) for each in dimensions), strict=True)
    return Dimension(kind, frozenset().union(*ids), frozenset().union(*joins), frozenset().union(*parts))


def joined_and_apart(parts: Sequence[Series]) -> frozenset[str]:
    """The tasks whose runs are joined in one of the series and apart in another."""
    dimensions = [d for part in parts for d, n in zip(part.dimensions, part.values.shape, strict=True) if n > 1]
    return frozenset(task for joining in dimensions for parting in dimensions for task in joining.joins & parting.parts)


def aligned(parts: Sequence[Series]) -> list[Series] | None:
    """Each with the same dimensions, of length 1 where it lacks one. None if no one of them has all that are needed."""
    for frame in sorted(parts, key=lambda part: (-sum(n > 1 for n in part.values.shape), -part.values.ndim)):
        placed = [found for part in parts if (found := _placed_in(part, frame))]
        if len(placed) == len(parts):
            return placed
    return None


def _placed_in(part: Series, frame: Series) -> Series | None:
    """A dimension is matched by its id. Those of different tasks are matched by kind, if there are as many of each."""
    shape = [1] * frame.values.ndim
    free = [i for i, n in enumerate(frame.values.shape) if n > 1]
    places: dict[int, int] = {}
    unplaced = [i for i, n in enumerate(part.values.shape) if n > 1]
    for i in list(unplaced):
        own = part.dimensions[i]
        same = [k for k in free if frame.dimensions[k].kind == own.kind and frame.dimensions[k].ids & own.ids]
        if same:
            places[i] = same[0]
            free.remove(same[0])
            unplaced.remove(i)
    for kind in {part.dimensions[i].kind for i in unplaced}:
        ours = [i for i in unplaced if part.dimensions[i].kind == kind]
        if len(theirs := [k for k in free if frame.dimensions[k].kind == kind]) != len(ours):
            return None
        places |= dict(zip(ours, theirs, strict=True))
    for i, k in places.items():
        shape[k] = part.values.shape[i]
    order = sorted(range(part.values.ndim), key=lambda i: places.get(i, -1))
    padding = None if part.padding is None else part.padding.transpose(order)
    return Series(part.values.transpose(order), (), padding).reshaped(shape, frame.dimensions)


def common_shape(parts: Sequence[Series]) -> tuple[int, ...]:
    return tuple(map(max, zip(*(part.values.shape for part in parts), strict=True)))


def broadcastable(parts: Sequence[Series]) -> list[Series]:
    """Aligned series, with the shorter ones filled up. A single value along a dimension stands for all."""
    shape = common_shape(parts)
    return [
        part.filled_to([most if n > 1 else 1 for n, most in zip(part.values.shape, shape, strict=True)])
        for part in parts
    ]


def side_by_side(parts: Sequence[Series]) -> np.ndarray:
    """A column each, with the runs one after another. What lacks a dimension stands at the start of that dimension."""
    columns = aligned(parts) or [part.reshaped([-1], ()) for part in parts]
    shape = common_shape(columns)
    columns = [column.filled_to(shape) for column in columns]
    rows = np.stack([column.values.reshape(-1) for column in columns], axis=1)
    if any(column.padding is None for column in columns):
        return rows
    return np.asarray(rows[~np.all([column.padded.reshape(-1) for column in columns], axis=0)])
