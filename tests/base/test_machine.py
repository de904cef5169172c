"""The limits of containers and batch jobs."""

from pathlib import Path

import pytest
from helpers import python

from sbmlgen.base.machine import core_count, usable_memory

JOB = "slurm/job_7"
VERSION_2 = {
    "proc/self/cgroup": f"0::/{JOB}/step_0",
    f"sys/fs/cgroup/{JOB}/step_0/memory.max": "max",
    f"sys/fs/cgroup/{JOB}/step_0/cpu.max": "max 100000",
    f"sys/fs/cgroup/{JOB}/memory.max": "1000",
    f"sys/fs/cgroup/{JOB}/cpu.max": "50000 100000",
}
VERSION_1 = {
    "proc/self/cgroup": f"4:memory:/{JOB}/step_0\n3:cpu,cpuacct:/{JOB}/step_0",
    f"sys/fs/cgroup/memory/{JOB}/memory.limit_in_bytes": "1000",
    f"sys/fs/cgroup/cpu,cpuacct/{JOB}/step_0/cpu.cfs_quota_us": "-1",
    f"sys/fs/cgroup/cpu,cpuacct/{JOB}/step_0/cpu.cfs_period_us": "100000",
    f"sys/fs/cgroup/cpu,cpuacct/{JOB}/cpu.cfs_quota_us": "100000",
    f"sys/fs/cgroup/cpu,cpuacct/{JOB}/cpu.cfs_period_us": "100000",
}


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2])
def test_a_limit_on_an_outer_group_holds(files, tmp_path):
    assert usable_memory(tmp_path) > 1000
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    assert (core_count(tmp_path), usable_memory(tmp_path)) == (1, 0)


def test_affinity_limits_the_cores():
    pin = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])"
    assert python(f"{pin}; from sbmlgen.base.machine import core_count; print(core_count())") == "1\n"


@pytest.mark.suites
def test_builtin_runs_where_no_cache_can_be_written(monkeypatch):
    Path("file").touch()
    monkeypatch.setenv("SBMLGEN_CACHE", "file/cache")
    assert python("import sbmlgen; print(len(sbmlgen.simulate('ab', runs=3)))") == "3\n"
