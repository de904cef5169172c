"""Put the blocks of a file together: parts of a plate, runs that were restarted, and channels."""

import collections
import dataclasses
import itertools
from collections.abc import Callable, Sequence

from sbmlgen.base.errors import InputError, abridge
from sbmlgen.base.feedback import notice
from sbmlgen.lab.plate_blocks import Block, Curve, is_same
from sbmlgen.lab.plate_times import settled

UNNAMED = "value"
_LONGEST_PAUSE = 6.0  # hours; after a longer one, the next run is more likely to be of another plate
_ROUNDING = 1 / 30  # hours; a start may be noted to the minute only
Channels = dict[str, dict[str, Curve]]


def joined(blocks: Sequence[Block], origin: str) -> Channels:
    """Blocks that cannot be one time course become channels of their own, if the file tells them apart."""
    blocks = _from_the_first_moment(blocks)
    if len({block.notes.plate for block in blocks}) > 1:
        blocks = [_renamed(block, block.notes.plate) for block in blocks]
        notice(f"{origin} holds several plates. Each is read as a channel of its own.")
    blocks = _after_each_other(blocks, origin) or blocks
    channels: Channels = {}
    for name, own in _by(blocks, lambda block: block.channel).items():
        parts = {name: own}
        if _clash(own) and len(by_sheet := _by(own, lambda block: block.sheet.name)) > 1:
            parts = {_renamed(part[0], sheet).channel: part for sheet, part in by_sheet.items()}
            notice(
                f"{origin}: the sheets {abridge(by_sheet)} cover the same wells and times, so each is read as a "
                "channel. If they are one run, count their times from its start."
            )
        for part_name, part in parts.items():
            if clash := _clash(part):
                raise InputError(
                    f"{part[0].sheet.origin}: the tables in rows {clash[0].line} and {clash[1].line} cover the same "
                    "wells and times. Give each its own title or sheet. If they are one run, count the times from its "
                    "start."
                )
            curves = channels.setdefault(part_name or UNNAMED, {})
            for well, curve in (pair for block in part for pair in block.curves.items()):
                curves.setdefault(well, {}).update(curve)
    return channels


def _by(blocks: Sequence[Block], key: Callable[[Block], str]) -> dict[str, list[Block]]:
    groups = collections.defaultdict(list)
    for block in blocks:
        groups[key(block)].append(block)
    return groups


def _renamed(block: Block, part: str) -> Block:
    return dataclasses.replace(
        block, channel=f"{block.channel} ({part})" if block.channel and part else part or block.channel
    )


def _shifted(block: Block, hours: float) -> Block:
    curves = {well: {hour + hours: value for hour, value in curve.items()} for well, curve in block.curves.items()}
    return dataclasses.replace(block, curves=curves)


def _from_the_first_moment(blocks: Sequence[Block]) -> list[Block]:
    """Dates and times of day count from the first reading."""
    zero = {"moment": 0.0, "of the day": 0.0}
    for kind in zero:
        zero[kind] = min((block.span[0] for block in blocks if block.times.kind == kind), default=0.0)
    return [_shifted(block, -zero[block.times.kind]) if block.times.kind in zero else block for block in blocks]


def _clash(blocks: Sequence[Block]) -> tuple[Block, Block] | None:
    """Two that give one well different readings during the same time. A copy is no clash."""
    by_well = collections.defaultdict(list)
    for block in blocks if blocks[1:] else ():
        for well, curve in block.curves.items():
            by_well[well].append((min(curve), max(curve), curve, block))
    for own in by_well.values():
        own.sort(key=lambda entry: entry[0])
        _, end, known, last = own[0]
        for first, stop, curve, block in own[1:]:
            if any(t <= end and not (t in known and is_same(known[t], v)) for t, v in curve.items() if first <= end):
                return last, block
            end, known, last = (stop, curve, block) if stop > end else (end, known, last)
    return None


def _after_each_other(blocks: Sequence[Block], origin: str) -> list[Block] | None:
    """Each run counts from its own start. None unless the file gives starts by which the runs follow each other."""
    starts = [block.notes.start for block in blocks if block.notes.start]
    if len(starts) < len(blocks) or len(set(starts)) < 2 or not (hours := settled(starts)):
        return None
    if any(block.times.kind in ("moment", "of the day") for block in blocks):
        return None
    runs = collections.defaultdict(set)
    for block, start in zip(blocks, hours, strict=True):
        for well in block.curves:
            runs[block.channel, well].add((start, *block.span))
    steps = {pair for own in runs.values() for pair in itertools.pairwise(sorted(own)) if pair[0][0] != pair[1][0]}
    for (start, first, last), (next_start, next_first, _) in steps:
        pause = next_start + next_first - start - last
        if pause < -_ROUNDING or first < last and (pause > _LONGEST_PAUSE or next_first > last):
            return None
    if not steps:
        return None
    notice(f"{origin} holds {len(set(hours))} runs. They are joined by their start times, as one run of one plate.")
    if len({block.notes.gains for block in blocks}) > 1 and len({block.sheet.name for block in blocks}) > 1:
        notice(f"{origin}: the gain differs between the runs, so fluorescence jumps where they join.")
    return [_shifted(block, start - min(hours)) for block, start in zip(blocks, hours, strict=True)]
