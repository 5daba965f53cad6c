"""The sweeps of one transform pair solve the same steps as the plain iteration."""

import numpy as np
import pytest

import solver
from solver.implicit.even_modes import even_modes
from solver.implicit.split import SplitSystem
from solver.implicit.system import BlockSystem
from solver.kernels.axis import SpectralAxis
from solver.methods.fastest import Fastest

PERIODIC = ("periodic", "periodic")
FLOW = {"u0": "0.2 + cos(x)*cos(2y)/2", "eps0": 0.4, "space": "spectral"}


def system(equations, n):
    initial = dict.fromkeys(equations, "0.2 + cos(x)/2")
    domain = [(0, 2 * np.pi)] * len(n)
    return solver.pde(equations, initial=initial, domain=domain, n=n, boundary="periodic", space="spectral")


PROBLEMS = {
    "conserved": lambda: solver.custom(conserved=True, n=32, **FLOW),
    "between walls": lambda: solver.custom(boundary="neumann", n=16, **FLOW),
    "with a mobility": lambda: solver.preset("pfhub-1a", n=16, space="spectral"),
    "two fields": lambda: system(
        {"u": "0.3*laplace(u + v) + u*v*cos(t) - u^3", "v": "d_dx(d_dx(v)) + laplace(v + u^2/9) + sin(x)*u - v"},
        (32, 36),
    ),
    "fourth order on a line": lambda: system({"u": "(2 + t)*laplace(u^3 - u) - d_dx(d_dx(laplace(u)))"}, (16,)),
}


@pytest.mark.parametrize(("nx", "ny"), [(32, 45), (50, 36), (120, 64), (14, 33)])
def test_the_modes_differentiate_as_fourier_does(nx, ny):
    basis = even_modes((SpectralAxis(nx, 0.3, PERIODIC), SpectralAxis(ny, 0.7, PERIODIC)), 2)
    values = np.random.default_rng(nx).normal(size=(2, ny, nx))
    modes, result = np.empty(basis.shape), np.empty((1, 2 * ny, nx))
    basis.forward(values.reshape(result.shape), modes)
    modes.reshape(2, -1)[:] *= basis.waves([(1, 2, 0)])
    basis.inverse(modes, result)
    k_x, k_y = 2 * np.pi * np.fft.fftfreq(nx, 0.3), 2 * np.pi * np.fft.fftfreq(ny, 0.7)[:, None]
    exact = np.fft.ifft2(-(k_x**2 + k_y**2) * k_x**2 * np.fft.fft2(values)).real
    assert np.abs(result.reshape(values.shape) - exact).max() < 1e-14 * np.abs(exact).max()


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_sweep_is_the_preconditioned_fixed_point(name):
    problem = PROBLEMS[name]()
    plain, split = BlockSystem(problem, problem.u0, 1.0, 1), SplitSystem(problem)
    guess = problem.u0.reshape(plain.shape) + 0.05 * np.random.default_rng(0).normal(size=plain.shape)
    for system in (plain, split):
        system.begin(problem.u0, 0.3)
    plain.trial[:] = split.u[:] = guess
    plain.adopt_trial()
    plain.preconditioner.apply(plain.f, plain.f)
    plain.u -= plain.f
    assert split.linearise()
    split.sweep(split.u)
    assert np.abs(split.fields() - plain.fields()).max() < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_run_is_accurate_and_resumes_bit_for_bit(name):
    problem = PROBLEMS[name]()
    blocks = list(solver.evolve(problem, Fastest(), t_end=0.5, rtol=1e-5, warn=False))
    *_, resumed = solver.evolve(problem, Fastest(), t_end=0.5, rtol=1e-5, warn=False, resume=blocks[4].state)
    *_, plain = solver.evolve(problem, solver.FixedPoint(anderson=5), t_end=0.5, rtol=1e-6, warn=False)
    assert np.array_equal(resumed.state.u, blocks[-1].state.u)
    assert (resumed.state.u - plain.state.u).std() < 5e-5 * plain.state.u.std()


@pytest.mark.slow
@pytest.mark.parametrize("rate", ["(1 + u^2)*laplace(u)", "laplace(u) + d_dx(u)", "div((2 + sin(x))*grad(u))"])
def test_other_equations_are_not_split(rate):
    assert system({"u": rate}, (8,)).outer_derivatives == ()


@pytest.mark.slow
def test_no_step_ends_where_the_potential_is_undefined():
    potential = "0.15*((1 + u)*ln(1 + u) + (1 - u)*ln(1 - u)) - u^2/2"
    problem = solver.custom(potential=potential, n=16, **FLOW | {"u0": "0.6 + 0.3*cos(x)"})
    peaks = [block.state.u.max() for block in solver.evolve(problem, Fastest(), t_end=20, rtol=0.1, warn=False)]
    assert max(peaks) < 1 and peaks[-1] == pytest.approx(problem.phases[1], abs=1e-3)
