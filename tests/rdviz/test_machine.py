"""The cores and memory of a process in a container, on mock cgroup folders."""

import os

import pytest

from rdviz.run.machine import usable_cores, usable_memory

GB = 2**30
VERSION_2 = "30 23 0:26 {top} {folder} rw,nosuid shared:4 - cgroup2 cgroup2 rw\n"
VERSION_1 = (
    "31 23 0:27 {top} {folder}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "32 23 0:28 {top} {folder}/memory rw - cgroup cgroup rw,memory\n"
    "33 23 0:29 {top} {folder}/cpuset rw - cgroup cgroup rw,cpuset\n"
)


@pytest.fixture
def limits(tmp_path, monkeypatch):
    """Gives the cores and memory of a process in mock groups, on a host with 64 cores and 256 GB."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": 256 * GB // 4096}.get, raising=False)

    def measure(mounts, membership, files, top="/"):
        folder = tmp_path / "control groups"
        (tmp_path / "mountinfo").write_text(mounts.format(top=top, folder=str(folder).replace(" ", "\\040")))
        (tmp_path / "cgroup").write_text(membership)
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(f"{text}\n")
        return usable_cores(tmp_path), usable_memory(tmp_path)

    return measure


def test_a_version_2_container_sets_the_limits(limits):
    assert limits(VERSION_2, "0::/\n", {"cpu.max": "150000 100000", "memory.max": 2 * GB}) == (2, 2 * GB)


def test_the_tightest_enclosing_group_counts_and_a_neighbour_does_not(limits):
    files = {
        "a/cpu.max": "300000 100000",
        "a/b/cpu.max": "800000 100000",
        "a/b/c/cpu.max": "max 100000",
        "a/memory.max": 8 * GB,
        "a/b/memory.high": 4 * GB,
        "a/b/c/memory.max": "max",
        "other/cpu.max": "100000 100000",
    }
    assert limits(VERSION_2, "0::/a/b/c\n", files) == (3, 4 * GB)


@pytest.mark.parametrize(("top", "inside"), [("/", "docker/1f/"), ("/docker/1f", "")])
def test_a_version_1_container_sets_the_limits(limits, top, inside):
    files = {
        f"cpu,cpuacct/{inside}cpu.cfs_quota_us": 50000,
        f"cpu,cpuacct/{inside}cpu.cfs_period_us": 100000,
        f"memory/{inside}memory.limit_in_bytes": GB,
    }
    membership = "5:cpuset:/\n4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f\n0::/\n"
    assert limits(VERSION_1, membership, files, top) == (1, GB)


def test_groups_without_limits_leave_the_hosts(limits):
    files = {
        "cpu,cpuacct/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "memory/memory.limit_in_bytes": 9223372036854771712,
    }
    assert limits(VERSION_1, "4:memory:/\n3:cpu,cpuacct:/\n", files) == (64, 256 * GB)


def test_affinity_counts_when_it_is_tighter_than_the_quota(limits, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3, 7})
    assert limits(VERSION_2, "0::/\n", {"cpu.max": "800000 100000"})[0] == 2


def test_a_system_without_groups_or_sysconf_gives_what_it_knows(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 6)
    assert (usable_cores(tmp_path), usable_memory(tmp_path)) == (6, None)
