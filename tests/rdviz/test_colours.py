import numpy as np
import pytest

from rdviz.display.colours import ColourScale, scale_for, scale_over
from rdviz.run.curves import blank
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for, problem_for
from rdviz.run.space_time import space_time
from rdviz.settings import Settings

HEAT = Settings.of(preset="system", system="u_t = u_xx; u(0) = cos(x); x in [0, 2pi]; periodic", rtol=1e-5, t_end=1)
TIMES = np.linspace(0, 100, 2001)


def scales(lows, highs):
    problem = problem_for(HEAT)
    curves = blank(problem, TIMES.size)
    curves["t"], curves["u_min"], curves["u_max"] = TIMES, lows, highs
    return [scale_for(problem, curves[: index + 1], 0, t) for index, t in enumerate(TIMES)]


@pytest.mark.parametrize(
    ("low", "high", "scale"),
    [
        (-1e-4, 0.37, ColourScale(0, 0.4, "viridis")),
        (-0.6, 1.3, ColourScale(-1.5, 1.5, "blue-red")),
        (1e9 + 3, 1e9 + 47, ColourScale(1e9, 1e9 + 50, "viridis")),
        (2e-12, 2e-12, ColourScale(1e-12, 3e-12, "viridis")),
        (0, 0, ColourScale(0, 1, "viridis")),
    ],
)
def test_a_scale_has_round_ends_and_diverges_only_about_zero(low, high, scale):
    assert scale_over(low, high) == scale


def test_colours_forget_a_transient_and_hold_still_through_an_oscillation():
    level = 3 + np.sin(2 * TIMES) + 10 * np.exp(-TIMES)
    seen = scales(level - 0.1, level + 0.1)
    assert all(scale.low - 0.05 <= value <= scale.high + 0.05 for scale, value in zip(seen, level, strict=True))
    assert len(set(seen[400:])) == 1 and seen[-1].high < 5


def test_a_pattern_that_dies_is_not_magnified():
    last = scales(1 - np.exp(-TIMES), 1 + np.exp(-TIMES))[-1]
    assert last.high - last.low >= 0.2


@pytest.mark.slow
def test_a_space_time_picture_is_true_and_shows_no_paint_before_its_time():
    record, x = Record.begin(HEAT), problem_for(HEAT).coords["x"]
    for block in blocks_for(HEAT):
        record.add(block)
    record.repaint(record.state.u + 5)
    times = np.linspace(0, 1, 777)
    exact = np.exp(-times)[:, None] * np.cos(x) + 5 * (times[:, None] == 1)
    assert space_time(record, 0, times) == pytest.approx(exact, abs=3e-3)
