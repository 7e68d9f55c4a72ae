"""The limits that Linux's control groups (v1 or v2) set on this process, as in a container."""

import os
from collections.abc import Iterator
from functools import cache
from math import inf
from pathlib import Path


@cache
def memory_limit(root: Path = Path("/")) -> float:
    """The tightest limit on memory, in bytes; infinite if there is none."""
    files = ("memory.max", "memory.limit_in_bytes")
    texts = (_text(folder / file) for folder in _groups("memory", root) for file in files)
    return min((int(text) for text in texts if text.isdecimal()), default=inf)


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """The tightest quota of processor time over its period, in cores; infinite if there is none."""
    cores = inf
    for folder in _groups("cpu", root):
        version_1 = (_text(folder / f"cpu.cfs_{name}_us") for name in ("quota", "period"))
        quota, _, period = (_text(folder / "cpu.max") or " ".join(version_1)).partition(" ")
        if quota.isdecimal() and period.isdecimal() and int(period):  # none is 'max' or −1
            cores = min(cores, int(quota) / int(period))
    return cores


def _groups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of this process's groups and of their parents, whose limits hold too."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            group = Path(name.lstrip("/"))
            yield from (mount / folder for folder in (group, *group.parents))


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes()).strip()
    except OSError:
        return ""
