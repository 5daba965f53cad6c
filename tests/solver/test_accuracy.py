"""The scheme and the iteration against independent truth."""

import tomllib
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import solver
from benchmarks.plain import PlainPDHG

REFERENCE = tomllib.loads(Path(__file__).with_name("reference.toml").read_text(encoding="utf-8"))
WALLS = [(name, wall) for name in REFERENCE for wall in ("periodic", "neumann")] + [
    ("allen-cahn", "dirichlet"),
    ("variable-coefficient", "dirichlet"),
]


def run(problem, h_t, count, method=None, n_t=1, **options):
    blocks = list(solver.evolve(problem, method or solver.PDHG(), h_t=h_t, n_t=n_t, t_end=count * n_t * h_t, **options))
    assert len(blocks) == count and blocks[-1].converged, blocks[-1].message
    return blocks


def orders(results):
    gaps = [np.abs(coarse - fine).max() for coarse, fine in pairwise(results)]
    return np.log2(np.divide(gaps[:-1], gaps[1:]))


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_figures(name):
    case = REFERENCE[name]
    problem = solver.preset(name, n=128, eps0=case["eps0"])
    blocks = run(problem, case["h_t"], 3)
    u = blocks[-1].fields[-1]
    assert [block.iterations for block in blocks] == pytest.approx(case["iterations"], abs=2)
    assert problem.energy(problem.u0) == pytest.approx(case["first_energy"], abs=1e-6)
    assert blocks[-1].energies[-1] == pytest.approx(case["last_energy"], abs=1e-6)
    assert u.mean() == pytest.approx(case["last_mean"], abs=1e-6)
    assert u[case["rows"], case["columns"]] == pytest.approx(case["values"], abs=1e-6)


@pytest.mark.parametrize(("n", "n_t"), [(32, 1), (33, 3)])
@pytest.mark.parametrize("name", REFERENCE)
def test_every_iteration_matches_plain_numpy(name, n, n_t):
    blocks = run(solver.preset(name, n=n), 0.001, 2, n_t=n_t)
    for block, (fields, residuals) in zip(blocks, PlainPDHG(name, n, 0.001, n_t).blocks(2), strict=True):
        np.testing.assert_allclose(block.residuals, residuals, rtol=1e-5, atol=1e-9)
        np.testing.assert_allclose(block.fields, fields, atol=1e-12)


def test_circle_shrinks_by_its_curvature():
    problem = solver.preset("allen-cahn")
    for block in run(problem, 0.005, 300, solver.AutoPDHG())[49::50]:
        area = (block.fields[-1] > 0).sum() * problem.grid.h**2
        assert np.sqrt(area / np.pi) == pytest.approx(np.sqrt(0.04 - 2 * 0.01 * block.times[-1]), rel=0.02)


@pytest.mark.parametrize("n", [32, 37])
@pytest.mark.parametrize(("name", "boundary"), WALLS)
def test_energy_falls_and_mass_stays(name, boundary, n):
    problem = solver.preset(name, n=n, boundary=boundary)
    blocks = run(problem, 0.001, 4, n_t=2)
    assert (np.diff([problem.energy(problem.u0), *np.concatenate([block.energies for block in blocks])]) < 0).all()
    if problem.conserved:
        assert blocks[-1].fields[-1].mean() == pytest.approx(problem.u0.mean(), abs=1e-8)


@pytest.mark.parametrize("name", REFERENCE)
def test_first_order_in_time(name):
    problem = solver.preset(name, n=32)
    settled = run(problem, 0.002, 10, solver.AutoPDHG())[-1].fields[-1]
    ends = [run(problem, 0.004 / k, k, solver.AutoPDHG(tol=1e-8), u0=settled)[-1].fields[-1] for k in (4, 8, 16, 32)]
    assert orders(ends) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("name", "boundary"), WALLS)
def test_second_order_in_space(name, boundary):
    moments = []
    for n in (32, 64, 128):
        problem = solver.preset(name, n=n, eps0=0.5, boundary=boundary)
        wave = np.sin(np.pi * problem.grid.points / problem.grid.length) ** 2
        bump = np.outer(wave, wave)
        u = run(problem, 0.002, 1, solver.AutoPDHG(tol=1e-7), u0=bump - 1)[-1].fields[-1]
        moments.append((u * bump).mean())  # the grids share no points, and this mean is exact on each
    assert orders(moments) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("name", REFERENCE)
def test_iterations_do_not_grow_with_the_grid(name):
    eps0 = {"cahn-hilliard": 0.2, "variable-coefficient": 0.1, "sixth-order": 0.3}.get(name)
    counts = []
    for n in (64, 192):
        problem = solver.preset(name, n=n, eps0=eps0)
        settled = run(problem, 0.002, 4, solver.AutoPDHG())[-1].fields[-1]
        counts.append(run(problem, 0.002, 1, u0=settled)[0].iterations)
    assert counts[1] <= 1.1 * counts[0]


def test_a_block_of_three_equals_three_blocks():
    problem = solver.preset("cahn-hilliard", n=32)
    singly = [block.fields[0] for block in run(problem, 0.002, 3)]
    np.testing.assert_allclose(run(problem, 0.002, 1, n_t=3)[0].fields, singly, atol=1e-7)
