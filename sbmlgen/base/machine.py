"""The cores and the memory that this process may use, within the limits of a container or a batch job."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path

_ROOT = Path("/")


def core_count(root: Path = _ROOT) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_core_quotas(root)])


@functools.cache  # reading the files takes longer than a small ODE
def _core_quotas(root: Path) -> tuple[int, ...]:
    quotas = (
        _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        for group in _control_groups("cpu", root)
    )
    return tuple(math.ceil(quota[0] / quota[1]) for quota in quotas if len(quota) == 2 and min(quota) > 0)


def usable_memory(root: Path = _ROOT) -> int:
    import psutil

    own = psutil.Process().memory_info().rss
    files = (
        group / name for group in _control_groups("memory", root) for name in ("memory.max", "memory.limit_in_bytes")
    )
    return int(min([psutil.virtual_memory().available, *(max(limit - own, 0) for limit in _each_number(files))]))


def _each_number(files: Iterator[Path]) -> Iterator[int]:
    return (number for file in files for number in _numbers(file))


def _numbers(*files: Path) -> list[int]:
    """Empty if a file is missing, or says "max"."""
    try:
        return [int(word) for file in files for word in file.read_text().split()]
    except (OSError, ValueError):
        return []


def _control_groups(controller: str, root: Path) -> Iterator[Path]:
    """This process's group and all above it, in cgroups of version 1 and 2. Any of them may hold the limit."""
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                for mount in {controllers, controller} if controllers else {"", "unified"}:
                    yield from (root / "sys/fs/cgroup" / mount / part for part in (group, *group.parents))
