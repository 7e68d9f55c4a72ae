from math import inf

import pytest

from ventcel_core import cgroups
from ventcel_core.fem import threads

V1_PERIOD = {"cpu/cpu.cfs_period_us": "100000"}


def machine(root, membership, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": membership}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(text.encode() + b"\n")
    return root


@pytest.mark.parametrize(
    ("membership", "files", "limit"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "500", "memory.max": "900"}, 500),
        ("3:cpu:/\n2:memory:/outside", {"memory/memory.limit_in_bytes": "700"}, 700),
        ("0::/", {"memory.max": "max"}, inf),
    ],
)
def test_the_tightest_memory_limit_counts(tmp_path, membership, files, limit):
    assert cgroups.memory_limit(machine(tmp_path, membership, files)) == limit


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "100 50", "cpu.max": "8 1"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, inf),
        ("4:cpuacct,cpu:/docker/1", {"cpu/cpu.cfs_quota_us": "50000"} | V1_PERIOD, 0.5),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1"} | V1_PERIOD, inf),
    ],
)
def test_the_tightest_cpu_quota_counts(tmp_path, membership, files, cores):
    assert cgroups.cpu_quota(machine(tmp_path, membership, files)) == cores


def test_a_system_without_control_groups_has_no_limit(tmp_path):
    assert cgroups.cpu_quota(tmp_path) == cgroups.memory_limit(tmp_path) == inf


@pytest.mark.parametrize(("quota", "count"), [(0.5, 1), (2.5, 3), (inf, 6)])
def test_threads_keep_within_the_quota_unless_asked(monkeypatch, quota, count):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(6), raising=False)
    monkeypatch.setattr(cgroups, "cpu_quota", lambda: quota)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert threads.thread_count() == count
    monkeypatch.setenv("OMP_NUM_THREADS", "5")
    assert threads.thread_count() == 5
