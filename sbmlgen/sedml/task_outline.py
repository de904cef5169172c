"""What a task will run and how large its results will be, found before any of it is run."""

from dataclasses import dataclass

from sbmlgen.archives.sedml_records import Experiment, Task
from sbmlgen.base.errors import InputError, Refusal
from sbmlgen.running.recording import MAX_POINTS

MAX_RUNS = 100_000
MAX_NESTING = 15  # each level adds two dimensions, and an HDF5 array has at most 32


@dataclass(frozen=True)
class Outline:
    tasks: frozenset[Task]  # the plain ones within it
    runs: int
    shape: tuple[int, ...]  # with the shorter parts filled up
    depth: int = 0


def outline(experiment: Experiment, name: str) -> Outline:
    known: dict[str, Outline] = {}

    def visit(inner: str, depth: int) -> Outline:
        if inner not in known and depth <= MAX_NESTING:
            known[inner] = outlined(inner, depth)
        if inner not in known or depth + known[inner].depth > MAX_NESTING:
            raise InputError(
                f"The task {name!r} contains itself, or is nested deeper than the limit of {MAX_NESTING}. Flatten it."
            )
        return known[inner]

    def outlined(inner: str, depth: int) -> Outline:
        if isinstance(task := experiment.task(inner), Task):
            return Outline(frozenset([task]), 1, (_checked_points(experiment, task),))
        parts = [visit(step.task, depth + 1) for step in task.subtasks]
        rank = max(len(part.shape) for part in parts)
        lengths = list(zip(*((1,) * (rank - len(part.shape)) + part.shape for part in parts), strict=True))
        leading = (task.count * sum(lengths.pop(0)),) if task.concatenate else (task.count, len(parts))
        return Outline(
            frozenset().union(*(part.tasks for part in parts)),
            task.count * sum(part.runs for part in parts),
            (*leading, *map(max, lengths)),
            1 + max(part.depth for part in parts),
        )

    if (found := visit(name, 0)).runs > MAX_RUNS:
        raise Refusal(
            f"The task {name!r} has {found.runs:,} runs, over the limit of {MAX_RUNS:,}. Give its ranges fewer values."
        )
    return found


def _checked_points(experiment: Experiment, task: Task) -> int:
    if (course := experiment.course(task.course)).points > MAX_POINTS:
        raise Refusal(
            f"The simulation {course.id!r} has {course.points:,} output times, over the limit of {MAX_POINTS:,}. "
            "Give it fewer steps."
        )
    return course.points
