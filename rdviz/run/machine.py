"""The cores and memory that this process may use, which in a container or a batch job are less than the host has.

Linux sets such limits through control groups (cgroups). Each group is a folder, with its limits in small text files.
Groups nest, and the limits of every enclosing group apply too. Versions 1 and 2 name the files differently.
"""

import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")


def usable_cores(process: Path = PROCESS) -> int:
    """The cores that this process may run on, or its CPU quota rounded up if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _groups(process, "cpu"):
        version_2 = _numbers(group / "cpu.max")
        version_1 = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        for numbers in (version_2, version_1):
            if len(numbers) == 2:
                quota, period = numbers
                cores = min(cores, math.ceil(quota / period))
    return cores


def usable_memory(process: Path = PROCESS) -> int | None:
    """The bytes of memory that this process may use, or None if the system does not say."""
    try:
        limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    except (AttributeError, ValueError):  # as on Windows
        limits = []
    for group in _groups(process, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(group / name)
    return min(limits, default=None)


def _groups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's own group for a controller ("cpu" or "memory"), and of the groups around it."""
    for line in _read(process / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:  # version 2 has one tree of groups for all controllers
            mounts = _mounts(process, "cgroup2")
        elif controller in controllers.split(","):
            mounts = _mounts(process, "cgroup", option=controller)
        else:
            continue
        for top_group, folder in mounts:
            yield folder
            path = PurePosixPath(group)
            if path.is_relative_to(top_group) and ".." not in path.parts:
                for name in path.relative_to(top_group).parts:
                    folder = folder / name
                    yield folder


def _mounts(process: Path, file_system: str, option: str | None = None) -> Iterator[tuple[str, Path]]:
    """For each mount of a file system, the group at its top and its folder. A container mounts only its own group."""
    for line in _read(process / "mountinfo").splitlines():
        place, _, description = line.partition(" - ")
        kind, *_, options = description.split(" ")
        if kind == file_system and (option is None or option in options.split(",")):
            top_group, folder = (word.replace("\\040", " ") for word in place.split(" ")[3:5])
            yield top_group, Path(folder)


def _numbers(path: Path) -> list[int]:
    """The positive whole numbers in a file. "max" and -1, which both mean that there is no limit, are left out."""
    return [int(word) for word in _read(path).split() if word.isdecimal() and int(word) > 0]


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""
