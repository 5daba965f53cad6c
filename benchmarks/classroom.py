"""A class that follows its teacher, a class that works alone, and one who stops reading. All on loopback."""

import asyncio
import random
import time

import numpy as np
import psutil

from benchmarks.harness import Server, panel_serve, serve
from benchmarks.report import PAPER_STEPS, table
from benchmarks.student import Student

STUDENTS = 30
SECONDS = 60
PRESETS = list(PAPER_STEPS)
LECTURE = "preset=cahn-hilliard&n=128"
WAYS = {"Auto": "auto=true", "error control": "auto=true&rtol=1e-3"}
PAUSE = {"do": "toggle"}
WATCHED = 20  # seconds
HEAVY = "preset=cahn-hilliard&n=1024&speed=full"


def megabytes(server: Server) -> float:
    return server.process.memory_info().rss / 1e6


async def watch(server: Server, *groups: list[Student]) -> tuple[list[np.ndarray], float, float]:
    """For each group, each one's frames, pictures, blocks and bytes a second; the server's cores and peak MB."""

    def counts() -> list[np.ndarray]:
        return [np.array([[one.frames, one.pictures, one.block, one.bytes] for one in group]) for group in groups]

    await asyncio.sleep(3)
    before, cpu, began, peak = counts(), sum(server.process.cpu_times()[:2]), time.monotonic(), 0.0
    for _ in range(WATCHED):
        await asyncio.sleep(1)
        peak = max(peak, megabytes(server))
    seconds = time.monotonic() - began
    rates = [(after - earlier).T / seconds for earlier, after in zip(before, counts(), strict=True)]
    return rates, (sum(server.process.cpu_times()[:2]) - cpu) / seconds, peak


async def lecture(server: Server, size: int) -> list[object]:
    """One more follower has stopped reading."""
    teacher = await Student().join(server.url, LECTURE, PAUSE)
    link = await teacher.present(server.url)
    stuck, *followers = [await Student().join(server.url, link) for _ in range(size + 1)]
    stuck.stop_reading()
    teacher.act("toggle")
    (own, theirs), cores, peak = await watch(server, [teacher], followers)
    for student in (teacher, stuck, *followers):
        student.leave()
    slowest, traffic = theirs[1].min(), theirs[3].mean() / 1000
    return [size, f"{slowest:.1f}", f"{own[1, 0]:.1f}", f"{traffic:.0f}", f"{cores:.2f}", f"{peak:.0f}"]


async def workshop(server: Server, way: str) -> list[object]:
    students = [await Student().join(server.url, f"{LECTURE}&{WAYS[way]}", PAUSE) for _ in range(STUDENTS)]
    for student in students:  # together, so that none has finished
        student.act("toggle")
    [(frames, pictures, blocks, _)], cores, peak = await watch(server, students)
    for student in students:
        student.leave()
    return [way, *(f"{rates.min():.1f}" for rates in (frames, pictures, blocks)), f"{cores:.2f}", f"{peak:.0f}"]


async def fidget(student: Student, chance: random.Random, end: float) -> list[float]:
    """Pause and play every few seconds. Returns how long each pause took to show."""
    delays = []
    while time.monotonic() < end:
        await asyncio.sleep(chance.uniform(3, 9))
        for state in ("Paused", "Running"):
            student.act("toggle")
            delays.append(await student.until(lambda state=state: student.shown["state"]["text"] == state))
    return delays[::2]


async def empty(server: Server, idle_threads: int) -> int:
    deadline = time.monotonic() + 60
    while server.process.num_threads() > idle_threads and time.monotonic() < deadline:
        await asyncio.sleep(0.5)
    await asyncio.sleep(12)  # for Panel's delayed garbage collection
    return server.process.num_threads()


async def lesson(server: Server, idle_threads: int) -> list[object]:
    queries = [f"preset={PRESETS[index % len(PRESETS)]}&t_end=100" for index in range(STUDENTS)]
    students = [await Student().join(server.url, query) for query in queries]
    heavy = await Student().join(server.url, HEAVY)
    end = time.monotonic() + SECONDS
    fidgets = asyncio.gather(*(fidget(student, random.Random(seed), end) for seed, student in enumerate(students)))
    blocks, frames, peak = [], sum(student.frames for student in students), 0.0
    seen, still, longest = [None] * STUDENTS, np.zeros(STUDENTS), 0.0
    for second in range(SECONDS + 1):
        if second % (SECONDS // 3) == 0:
            blocks.append([student.block for student in students])
        before, seen = seen, [(student.block, student.shown["iterations"]["text"]) for student in students]
        still = np.where([old == new for old, new in zip(before, seen, strict=True)], still + 1, 0)
        longest = max(longest, still.max())
        peak = max(peak, megabytes(server))
        await asyncio.sleep(1)
    frames = sum(student.frames for student in students) - frames
    delays = np.concatenate(await fidgets)
    for student in (*students, heavy):
        student.leave()
    threads = await empty(server, idle_threads)
    progress = np.diff(blocks, axis=0)
    return [
        f"{np.all(progress > 0, axis=0).sum()} of {STUDENTS}",
        f"{progress.sum(axis=0).min()} to {progress.sum(axis=0).max()}",
        f"{longest:.0f}",
        f"{frames / STUDENTS / SECONDS:.1f}",
        f"{1000 * np.percentile(delays, 95):.0f} ({delays.size} pauses)",
        f"{peak:.0f}",
        f"{megabytes(server):.0f}",
        f"{threads} (idle: {idle_threads})",
    ]


async def stalled(server: Server) -> list[str]:
    student = await Student().join(server.url, "preset=cahn-hilliard&n=256&auto=true&speed=full&t_end=1000")
    await student.until(lambda: student.block > 20)
    student.stop_reading()
    await asyncio.sleep(5)
    memory, cpu = megabytes(server), sum(server.process.cpu_times()[:2])
    await asyncio.sleep(20)
    return [f"{megabytes(server) - memory:.1f}", f"{sum(server.process.cpu_times()[:2]) - cpu:.2f}"]


async def warm(server: Server) -> None:
    for preset in PRESETS:  # loads the kernels and starts the libraries' own threads
        visitor = await Student().join(server.url, f"preset={preset}&t_end=0.02")
        await visitor.until(lambda visitor=visitor: visitor.shown["state"]["text"] == "Finished")
        visitor.leave()
    await asyncio.sleep(1)


async def lectures(server: Server) -> None:
    columns = ["followers", "fields/s, slowest follower", "teacher", "kB/s a follower", "server's cores", "peak MB"]
    table(columns, [await lecture(server, size) for size in (STUDENTS, 100)])


async def workshops(server: Server) -> None:
    columns = ["thirty alone", "frames/s, slowest", "fields/s", "blocks/s", "server's cores", "peak MB"]
    table(columns, [await workshop(server, way) for way in WAYS])


async def crowd(server: Server) -> None:
    idle_threads = server.process.num_threads()
    rows = [[number, *await lesson(server, idle_threads)] for number in (1, 2)]
    columns = ["round", "a block in every 20 s", "blocks each", "most seconds with no new iteration", "frames/s each"]
    table([*columns, "95% of pauses, ms", "peak MB", "MB after", "threads after"], rows)
    table(["a client stops reading: MB added in 20 s", "CPU seconds"], [await stalled(server)])


def main() -> None:
    for part in (lectures, workshops, crowd):
        with serve(panel_serve()) as server:
            asyncio.run(warm(server))
            began, stolen = time.monotonic(), getattr(psutil.cpu_times(), "steal", 0.0)
            asyncio.run(part(server))
            stolen = getattr(psutil.cpu_times(), "steal", 0.0) - stolen
            print(f"\nMeanwhile the machine's host took {stolen / (time.monotonic() - began):.2f} cores.")
