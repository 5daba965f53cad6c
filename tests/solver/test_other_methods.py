"""Every method against every equation, and each scheme against dense matrices."""

import gc
import weakref
from functools import cache

import numpy as np
import pytest

import solver
from solver import IMEX, ConvexSplitting, FixedPoint, Newton, NonlinearSOR
from solver.equations import PRESETS
from solver.equations.custom import custom
from solver.implicit.system import BlockSystem
from solver.kernels.transforms import Transform
from solver.stepping.catalog import METHODS

SEMI_IMPLICIT = ("imex", "convex-a", "convex-b")
IMPLICIT = ("auto", "sor", "fixed-point", "anderson", "newton")
OTHERS = (*SEMI_IMPLICIT, *IMPLICIT[1:])
CONSERVED = ("cahn-hilliard", "sixth-order", "flory-huggins", "pfhub-1a", "pfhub-1b", "conserved-sigma")
CASES = [
    (name, boundary)
    for name in (*PRESETS, "conserved-sigma")
    for boundary in ("periodic", "neumann", "dirichlet")
    if not (name in CONSERVED and boundary == "dirichlet")
]


@cache
def case(name, boundary):
    """A small problem on an odd grid, and a step well inside every method's range."""
    if name == "conserved-sigma":
        return custom(sigma="1.5 + sin(x)*cos(y)", conserved=True, n=21, eps0=0.3, boundary=boundary), 0.004
    return solver.preset(name, n=21, boundary=boundary), PRESETS[name].h_t / 5


def supported(keys):
    return [
        (key, name, boundary)
        for key in keys
        for name, boundary in CASES
        if not (key == "sor" and name in CONSERVED) and not (key.startswith("convex") and name == "sixth-order")
    ]


def final(problem, method, **options):
    blocks = list(solver.evolve(problem, method, **options))
    assert blocks[-1].converged, blocks[-1].message
    return blocks[-1].fields[-1]


@cache
def root(name, boundary, splits=1):
    problem, h_t = case(name, boundary)
    return final(problem, solver.PDHG(tol=1e-8), h_t=h_t / splits, t_end=5 * h_t)


def test_the_table_is_covered():
    assert set(METHODS) == {"pdhg", *IMPLICIT, *SEMI_IMPLICIT}
    for entry in METHODS.values():
        assert entry.build(tol=1e-3, max_iter=7).stopping == (1e-3, 7)


@pytest.mark.slow
@pytest.mark.parametrize(("key", "name", "boundary"), supported(IMPLICIT))
def test_implicit_methods_reach_the_root_of_pdhg(key, name, boundary):
    problem, h_t = case(name, boundary)
    u = final(problem, METHODS[key].build(tol=1e-8), h_t=h_t, n_t=3, t_end=5 * h_t)
    np.testing.assert_allclose(u, root(name, boundary), atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("key", "name", "boundary"), supported(SEMI_IMPLICIT))
def test_semi_implicit_methods_approach_it_at_first_order(key, name, boundary):
    problem, h_t = case(name, boundary)
    method = METHODS[key].build(tol=1e-8)
    coarse, fine = (
        np.abs(final(problem, method, h_t=h_t / splits, n_t=2, t_end=5 * h_t) - root(name, boundary, splits)).mean()
        for splits in (2, 4)
    )
    assert coarse / fine == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("key", "name"), [("sor", name) for name in CONSERVED] + [("convex-b", "sixth-order")])
def test_a_method_that_does_not_apply_says_why(key, name):
    with pytest.raises(ValueError, match=r"does not apply .*(second-order|convex)"):
        solver.evolve(case(name, "periodic")[0], METHODS[key].build(), h_t=0.01, t_end=1)


def dense_laplacian(n, h):
    line = (2 * np.eye(n) - np.roll(np.eye(n), 1, 0) - np.roll(np.eye(n), -1, 0)) / h**2
    return np.kron(line, np.eye(n)) + np.kron(np.eye(n), line)


@pytest.mark.parametrize("name", ["allen-cahn", "cahn-hilliard"])
@pytest.mark.parametrize(
    ("method", "slope"),
    [
        (IMEX(tol=1e-9), lambda new, old: old**3 - old),
        (ConvexSplitting("A", tol=1e-9), lambda new, old: 2 * new + old**3 - 3 * old),
        (ConvexSplitting("B", tol=1e-9), lambda new, old: new**3 - old),
    ],
)
def test_a_step_satisfies_its_scheme(name, method, slope):
    problem, h_t = solver.preset(name, n=16), 0.01
    laplacian = dense_laplacian(16, problem.grid.h)
    old, new = problem.u0.ravel(), final(problem, method, h_t=h_t, t_end=h_t).ravel()
    force = problem.a * laplacian @ new + problem.b * slope(new, old)
    np.testing.assert_allclose((old - new) / h_t, laplacian @ force if problem.conserved else force, atol=2e-9)


@pytest.mark.parametrize("scheme", ["A", "B"])
@pytest.mark.parametrize("name", ["allen-cahn", "cahn-hilliard", "variable-coefficient"])
def test_convex_splitting_lowers_the_energy_at_a_large_step(scheme, name):
    problem = solver.preset(name, n=32)
    (block,) = solver.evolve(problem, ConvexSplitting(scheme), h_t=0.1, n_t=4, t_end=0.4)
    assert block.converged
    assert (np.diff(block.energies, prepend=problem.energy(problem.u0)) <= 1e-9).all()


@pytest.mark.parametrize("n_t", [1, 4])
@pytest.mark.parametrize(("name", "h_t"), [("variable-coefficient", 0.1), ("allen-cahn", 0.5), ("flory-huggins", 5.0)])
def test_imex_reports_a_blow_up(name, h_t, n_t):
    blocks = list(solver.evolve(solver.preset(name, n=48), IMEX(), h_t=h_t, n_t=n_t, t_end=200 * h_t))
    assert blocks[-1].status == "diverged"
    assert "unstable at this step" in blocks[-1].message
    assert np.isfinite(blocks[-1].fields).all()


@pytest.mark.parametrize("key", OTHERS)
@pytest.mark.parametrize("size", [1e3, 1e90, 1e200])
def test_wild_input_never_yields_nan(key, size):
    problem = solver.preset("variable-coefficient", n=16)
    method = METHODS[key].build(max_iter=20)
    for block in solver.evolve(problem, method, h_t=1.0, n_t=2, t_end=4, u0=size * problem.u0):
        assert all(np.isfinite(values).all() for values in (block.fields, block.residuals, block.energies))


@pytest.mark.parametrize("key", IMPLICIT[1:])
def test_the_last_residual_is_that_of_the_block(key):
    problem = solver.preset("allen-cahn", n=32)
    (block,) = solver.evolve(problem, METHODS[key].build(tol=1e-4), h_t=0.005, n_t=3, t_end=0.015)
    system = BlockSystem(problem, problem.u0, 0.005, 3)
    assert block.residuals[0] == pytest.approx(system.evaluate())
    system.u[:] = block.fields
    assert block.residuals[-1] == pytest.approx(system.evaluate())


@pytest.mark.parametrize("key", OTHERS)
def test_blocks_and_resuming_do_not_change_the_steps(key):
    problem, method, h_t = solver.preset("variable-coefficient", n=24), METHODS[key].build(), 2.0**-8
    singles = list(solver.evolve(problem, method, h_t=h_t, t_end=4 * h_t))
    (whole,) = solver.evolve(problem, method, h_t=h_t, n_t=4, t_end=4 * h_t)
    assert (whole.iterations, whole.work) == (sum(b.iterations for b in singles), sum(b.work for b in singles))
    np.testing.assert_array_equal(whole.fields[-1], singles[-1].fields[0])
    resumed = final(problem, method, h_t=h_t, t_end=4 * h_t, resume=singles[1].state)
    np.testing.assert_array_equal(resumed, singles[-1].fields[0])


@pytest.mark.parametrize("key", OTHERS)
def test_the_observer_sees_the_work_and_can_cancel(key):
    problem, method, calls = solver.preset("variable-coefficient", n=32), METHODS[key].build(), []
    (block,) = solver.evolve(problem, method, h_t=0.005, n_t=2, t_end=0.01, observer=calls.append)
    assert len(calls) >= block.work >= block.iterations > 0

    def cancel(residuals):
        if len(residuals) > 1:
            raise solver.Cancelled

    assert not list(solver.evolve(problem, method, h_t=0.005, t_end=1, observer=cancel))


@pytest.mark.parametrize("key", OTHERS)
def test_running_out_of_iterations_ends_the_run(key):
    problem = solver.preset("variable-coefficient", n=32)
    (block,) = solver.evolve(problem, METHODS[key].build(tol=1e-12, max_iter=1), h_t=0.005, n_t=2, t_end=1)
    assert (block.status, block.iterations) == ("max_iter", 1)


def first_work(problem, method, h_t):
    block = next(solver.evolve(problem, method, h_t=h_t, t_end=h_t))
    assert block.converged
    return block.work


def test_the_tuning_pays():
    problem = solver.preset("cahn-hilliard", n=64)
    plain = first_work(problem, FixedPoint(), 0.05)
    assert max(first_work(problem, method, 0.05) for method in (FixedPoint(anderson=5), Newton())) < 0.7 * plain
    # Over-relaxed sweeps grow like n; plain Gauss-Seidel would grow like n².
    coarse, fine = (first_work(solver.preset("allen-cahn", n=n, eps0=0.1), NonlinearSOR(), 0.005) for n in (48, 96))
    assert fine < 2.5 * coarse


def test_the_fixed_point_survives_a_coefficient_far_above_its_mean():
    problem = custom(sigma="1 + 9*exp(-4*((x - 3)^2 + (y - 3)^2))", a=1, n=32)
    assert first_work(problem, FixedPoint(), 0.1) < 200


def test_working_arrays_are_made_once_and_freed_with_the_run(monkeypatch):
    systems, create = [], BlockSystem.__init__
    monkeypatch.setattr(BlockSystem, "__init__", lambda it, *rest: systems.append(weakref.ref(it)) or create(it, *rest))
    run = solver.evolve(solver.preset("allen-cahn", n=16), Newton(), h_t=0.005, n_t=2, t_end=1)
    next(run), next(run)
    del run
    gc.collect()
    assert [system() for system in systems] == [None]


@pytest.mark.parametrize("n_t", [1, 4])
@pytest.mark.parametrize("key", ["pdhg", "auto", "imex", "fixed-point", "anderson", "newton"])
def test_sweeps_count_every_level_that_is_transformed(key, n_t, monkeypatch):
    """So Newton's inner iterations count, and a sweep of PDHG counts once for each level."""
    forward, levels = Transform.forward_rows, []
    monkeypatch.setattr(Transform, "forward_rows", lambda it, block: levels.append(len(block)) or forward(it, block))
    problem = solver.preset("cahn-hilliard", n=32)
    (block,) = solver.evolve(problem, METHODS[key].build(), h_t=0.002, n_t=n_t, t_end=0.002 * n_t)
    uncounted = block.iterations if key == "newton" else 0  # a Newton step is a unit of work with no transform
    assert block.sweeps - uncounted == sum(levels) > 0
    assert block.work * (n_t if key in ("pdhg", "auto") else 1) == block.sweeps


@pytest.mark.parametrize(
    ("build", "argument"),
    [
        (lambda: ConvexSplitting("C"), "scheme"),
        (lambda: FixedPoint(anderson=-1), "anderson"),
        (lambda: Newton(tol=0), "tol"),
        (lambda: IMEX(max_iter=0), "max_iter"),
    ],
)
def test_bad_arguments_are_named(build, argument):
    with pytest.raises(ValueError, match=argument):
        build()
