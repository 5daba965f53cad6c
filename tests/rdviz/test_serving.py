"""The real server, driven over its own protocol."""

import asyncio
import base64
import os
import shutil
import subprocess
import sys
import time
import urllib.request
import zipfile

import pytest

from benchmarks.harness import ROOT, panel_serve, serve
from benchmarks.student import Refused, Student

pytestmark = pytest.mark.slow

QUICK_CLEANUP = ["--check-unused-sessions", "200", "--unused-session-lifetime", "3000"]


def test_limits_hold_on_the_server_and_a_closed_tab_frees_its_threads():
    async def visit(server):
        student = await Student().join(server.url, "n=32&t_end=0.02")
        await student.until(lambda: student.shown["state"]["text"] == "Finished")
        await asyncio.sleep(0.5)
        idle = server.process.num_threads()
        student.act("run", values={"n": 100_000})
        student.act("run", values={"n": 1024, "n_t": 100})
        student.act("upload", name="big.nc", size=10**10, offset=0, data="")
        student.act("upload", name="a.nc", size=5, offset=0, data=base64.b64encode(b"hello").decode())
        await student.until(lambda: len(student.notices) == 4)
        for notice, cause in zip(student.notices, ("from 16 to", "n²·N_t", "too large", "a.nc"), strict=True):
            assert cause in notice
        student.act("run", values={"t_end": 1000})
        await student.until(lambda: student.block > 5)
        assert server.process.num_threads() > idle
        student.leave()
        return idle

    with serve([*panel_serve(), *QUICK_CLEANUP]) as server:
        idle, deadline = asyncio.run(visit(server)), time.monotonic() + 60
        while server.process.num_threads() > idle:
            assert time.monotonic() < deadline
            time.sleep(0.1)
        assert "Traceback" not in server.log.read_text()


def test_a_follower_cannot_steer_or_hold_up_the_class_and_a_full_server_says_so():
    async def lecture(server):
        teacher = await Student().join(server.url, "n=32&auto=true&t_end=1000")
        link = await teacher.present(server.url)
        stuck, follower = [await Student().join(server.url, link) for _ in range(2)]
        stuck.stop_reading()
        for query, cause in ((link, "2 followers"), ("n=16", "1 tab"), ("join=nobody", "No class")):
            with pytest.raises(Refused, match=cause):
                await Student().join(server.url, query)
        await follower.until(lambda: follower.pictures > 2)
        follower.act("resume", key=link.partition("=")[2], mine=True, chapter="", link="")
        follower.act("run", values={"n": 16})
        for action in ("toggle", "reset", "undo", "end_class"):
            follower.act(action)
        reached = teacher.block
        await follower.until(lambda: follower.block > reached + 20)
        assert teacher.shown["run-n"]["value"] == 32 and teacher.shown["undo"]["hidden"]
        assert teacher.shown["presenting"]["session_key"] not in str(follower.shown)
        teacher.leave()
        await follower.until(lambda: follower.shown["following"].get("state") == "away")

    with serve(panel_serve(), RDVIZ_TABS="1", RDVIZ_FOLLOWERS="2") as server:
        asyncio.run(lecture(server))
        assert "Traceback" not in server.log.read_text()


def test_the_wheel_is_complete_and_serves_from_anywhere(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "reports"))
    wanted = {
        str(path.relative_to(source).as_posix()).replace("assets/", "rdviz/assets/")
        for folder in ("solver", "rdviz", "assets")
        for path in (source / folder).rglob("*.*")
        if "pictures" not in path.parts
    }
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert wanted - set(wheel.namelist()) == set()
        wheel.extractall(site)
    (site / "rdviz/assets/lessons/7.md").write_text("# Only in the wheel")
    with serve([sys.executable, "-m", "rdviz", "serve"], cwd=tmp_path, PYTHONPATH=os.fspath(site)) as server:
        page = urllib.request.urlopen(server.url, timeout=120).read().decode()
    assert "Curvature flow" in page
    assert "Only in the wheel" in page
