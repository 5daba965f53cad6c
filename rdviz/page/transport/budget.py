"""Decides how often pages get frames, so that drawing them leaves the solvers most of the server."""

import time

HEARTBEAT = 1.0  # seconds after which a frame is sent even if nothing has changed
DRAWING_SHARE = 0.2  # of the server's time; drawing holds Python's lock, which the solvers need too
JERKY_INTERVAL = 0.2  # seconds between frames; to stay below this, drawing may take up to LARGEST_SHARE
LARGEST_SHARE = 0.45  # sending frames and reading answers cost half as much again, so more would starve the solvers
COSTLIEST_FRAME = 0.02  # seconds; a frame that costs more has built a plot, which is rare and no guide to the next
FRAMES_AVERAGED = 20


class Budget:
    """Sets the frame interval for a group of pages, so that drawing them all takes a bounded share of the server."""

    def __init__(self, most_frames: float) -> None:
        self._shortest_interval = 1 / most_frames
        self._frame_cost = 0.0  # a running mean, in seconds
        # The pages that draw are counted over periods of two heartbeats.
        self._period_began = 0.0
        self._pages: set[int] = set()
        self._pages_in_last_period = 0

    def charge(self, page: object, seconds: float) -> None:
        """Record that a frame of `page` took `seconds` to draw."""
        self._frame_cost += (min(seconds, COSTLIEST_FRAME) - self._frame_cost) / FRAMES_AVERAGED
        now = time.monotonic()
        if now - self._period_began > 2 * HEARTBEAT:
            self._period_began = now
            self._pages_in_last_period = len(self._pages)
            self._pages = set()
        self._pages.add(id(page))

    @property
    def interval(self) -> float:
        """The seconds between two frames of a page."""
        cost_of_all = max(len(self._pages), self._pages_in_last_period) * self._frame_cost
        affordable = max(min(cost_of_all / DRAWING_SHARE, JERKY_INTERVAL), cost_of_all / LARGEST_SHARE)
        return max(min(affordable, HEARTBEAT), self._shortest_interval)


OWN_RUNS = Budget(40)
PRESENTERS = Budget(40)
FOLLOWERS = Budget(0.5)  # covers only their heartbeats, a hundred of which cost more than the presenter's frames
