import numpy as np
import pytest

import solver
from solver.equations import PRESETS
from solver.implicit.system import BlockSystem

# Free energies of the MEMPHIS and MOOSE uploads to NIST's PFHub, benchmark 1.
UPLOADS = {
    "pfhub-1a": {0: [319.10], 10: [297.8, 295.7], 20: [209.2, 215.6]},
    "pfhub-1b": {0: [319.05], 10: [304.1, 301.6], 20: [206.0, 211.0]},
}


def flory_huggins(theta, **arguments):
    return solver.custom(
        potential=f"{theta}/2((1 + u)ln(1 + u) + (1 - u)ln(1 - u)) - u²/2", n=32, eps0=0.2, **arguments
    )


@pytest.mark.parametrize("name", ["flory-huggins", "fisher-kpp", "pfhub-1a", "pfhub-1b", "custom"])
def test_starts_well_at_its_own_values(name):
    problem, h_t = solver.preset(name), PRESETS[name].h_t
    blocks = list(solver.evolve(problem, solver.PDHG(), h_t=h_t, n_t=1, t_end=3 * h_t))
    assert problem.name == name
    assert [block.converged for block in blocks] == [True] * 3
    assert np.all(np.diff([problem.energy(problem.u0), *(block.energies[0] for block in blocks)]) < 0)


@pytest.mark.parametrize("name", UPLOADS)
@pytest.mark.slow
def test_pfhub_energy_matches_the_uploads(name):
    problem = solver.preset(name)
    energies = {0: problem.energy(problem.u0)}
    for block in solver.evolve(problem, solver.PDHG(), h_t=PRESETS[name].h_t, n_t=1, t_end=20):
        energies[round(block.times[-1], 6)] = block.energies[-1]
    errors = {t: [abs(energies[t] / upload - 1) for upload in uploads] for t, uploads in UPLOADS[name].items()}
    assert max(errors[0]) < 0.001
    assert min(errors[10]) < 0.01
    assert max(errors[20]) < 0.03


def test_fisher_front_keeps_the_exact_speed_and_shape():
    """Ablowitz and Zeppetella's travelling wave moves at 5ε₀/√6."""
    problem = solver.preset("fisher-kpp", n=64, eps0=0.1, boundary="neumann")

    def wave(t):
        return problem.grid.sample(lambda x, y: (1 + np.exp((x - 2) / (0.1 * 6**0.5) - 5 * t / 6)) ** -2)

    *_, block = solver.evolve(problem, solver.PDHG(), h_t=0.02, n_t=1, t_end=5, u0=wave(0))
    travelled = (block.fields[-1] - wave(0)).mean() * problem.grid.length
    assert travelled / 5 == pytest.approx(0.5 / 6**0.5, rel=0.015)
    assert abs(block.fields[-1] - wave(5)).max() < 0.02


@pytest.mark.slow
def test_fisher_front_from_a_step_nears_the_minimal_speed():
    """Bramson: the speed at time t is ε₀(2 − 3/(2t)) and terms that fade faster."""
    problem = solver.preset("fisher-kpp", n=96, eps0=0.1, boundary="neumann")
    step = problem.grid.sample(lambda x, y: 1.0 * (x < 0.5))
    blocks = solver.evolve(problem, solver.PDHG(), h_t=0.025, n_t=1, t_end=16, u0=step)
    front = {round(block.times[-1], 6): block.fields.mean() * problem.grid.length for block in blocks}
    assert (front[16] - front[12]) / 4 == pytest.approx(0.1 * (2 - 3 / 28), rel=0.04)


@pytest.mark.slow
def test_flory_huggins_separates_into_its_phases_and_keeps_its_mass():
    problem = solver.preset("flory-huggins", n=32, eps0=0.15)
    *_, block = solver.evolve(problem, solver.PDHG(), h_t=0.1, n_t=1, t_end=15)
    assert block.converged
    assert (block.fields.min(), block.fields.max()) == pytest.approx(problem.phases, abs=0.05)
    assert block.fields.mean() == pytest.approx(problem.u0.mean(), abs=1e-5)


@pytest.mark.parametrize("conserved", [False, True])
@pytest.mark.parametrize("theta", [0.7, 0.3, 0.1])
@pytest.mark.parametrize(("h_t", "tau_u"), [(0.05, 0.5), (100.0, 0.5), (1.0, 20.0)])
def test_flory_huggins_never_leaves_its_domain(conserved, theta, h_t, tau_u):
    problem = flory_huggins(theta, u0="0.999noise", conserved=conserved)
    blocks = list(solver.evolve(problem, solver.PDHG(tau_u=tau_u, max_iter=150), h_t=h_t, n_t=2, t_end=6 * h_t))
    assert blocks
    for block in blocks:
        assert abs(block.fields).max() < 1
        assert np.isfinite(block.residuals).all()
        assert block.energies == pytest.approx([problem.energy(u) for u in block.fields])
        assert block.converged == (block.residuals[-1] < 1e-6) or block.status == "roundoff"


def test_a_move_out_of_the_domain_is_pulled_back():
    problem = flory_huggins(0.7, u0="0.5")
    system = BlockSystem(problem, problem.u0, 0.1, 1)
    system.trial[:] = 3.5
    assert np.isfinite(system.advance())
    assert np.all(system.u == 0.5 + 3 / 8)


def test_a_deep_quench_finishes_with_adaptive_steps():
    problem = flory_huggins(0.4, u0="0.5cos(x)cos(2y)", conserved=True)
    blocks = list(solver.evolve(problem, solver.PDHG(), h_t=1.0, n_t=1, t_end=1.0, adaptive=True))
    assert blocks[-1].converged and blocks[-1].times[-1] == 1
    assert 0.95 < abs(blocks[-1].fields).max() < 1
