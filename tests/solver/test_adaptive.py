"""Adaptive time steps."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest

import solver

PROBLEM = solver.preset("allen-cahn", n=32)
STIFF = solver.preset("variable-coefficient", n=48)


def run(method, problem=PROBLEM, **options):
    return list(solver.evolve(problem, method, adaptive=True, **{"h_t": 0.001, "t_end": 0.1, **options}))


def test_easy_blocks_grow_the_step_up_to_the_cap():
    blocks = run(solver.PDHG(), h_max=0.004)
    assert [b.h_t for b in blocks[:-1]] == pytest.approx(np.minimum(0.001 * 1.1 ** np.arange(len(blocks) - 1), 0.004))
    assert blocks[-1].times[-1] == 0.1


def test_a_hard_block_halves_the_step():
    blocks = run(solver.PDHG(), h_t=0.008, t_end=0.3, h_max=1, easy_work=250)
    assert any(block.work >= 250 for block in blocks[:-2])
    for block, following in pairwise(blocks[:-1]):
        assert following.h_t == pytest.approx(block.h_t * (1.1 if block.work < 250 else 0.5))


def test_the_step_does_not_vanish_when_every_block_is_hard():
    blocks = run(solver.PDHG(), easy_work=10)
    assert blocks[-1].times[-1] == 0.1 and min(block.h_t for block in blocks[:-1]) >= 0.001 / 2


@pytest.mark.slow
@pytest.mark.parametrize("method", [solver.PDHG(), solver.AutoPDHG(), solver.FixedPoint(), solver.Newton()])
def test_a_failed_block_is_retried_and_never_accepted(method):
    blocks = run(method, STIFF, h_t=0.08, t_end=0.3)
    assert blocks[-1].times[-1] == 0.3 and all(block.residuals[-1] < 1e-6 for block in blocks)
    assert (np.diff([block.energies[-1] for block in blocks]) < 0).all()


def test_rejections_are_reported_counted_and_given_up_early():
    first = run(solver.PDHG(), STIFF, h_t=0.02)[0]
    assert first.fallbacks[0] == "Rejected h_t = 0.02: it was not converging in time."
    assert first.h_t == 0.02 / 2 ** len(first.fallbacks)
    assert 0 < first.work - first.iterations < 1000 * len(first.fallbacks)


@dataclass(frozen=True)
class Heating(solver.PDHG):
    """Claims a rougher field as the root of any long step."""

    def solve(self, system, guess, monitor, hints):
        super().solve(system, guess, monitor, hints)
        if system.h_t > 0.0015:
            system.u[:, ::2] += 0.5


def test_a_block_whose_energy_rises_is_rejected():
    blocks = run(Heating(), h_t=0.002, t_end=0.01)
    assert "the energy rose" in blocks[0].fallbacks[0] and max(block.h_t for block in blocks) <= 0.0015


def test_a_field_at_rest_keeps_the_longest_step():
    blocks = run(solver.AutoPDHG(), solver.preset("cahn-hilliard", n=32, eps0=0.3), h_t=0.01, t_end=50)
    assert not any(note.startswith("Rejected") for block in blocks for note in block.fallbacks)
    assert blocks[-2].h_t == 0.16


def test_the_run_ends_when_no_step_works():
    (block,) = run(solver.PDHG(tau_u=50))
    assert block.status == "diverged" and block.message.startswith("No step down to") and block.state.t == 0


def test_a_method_without_iterations_cannot_adapt():
    with pytest.raises(ValueError, match="iterative"):
        run(solver.IMEX())
