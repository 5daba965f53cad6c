"""The warning about a field that turns negative although its equation keeps it positive."""

import warnings

import pytest

import solver


def negative_warnings(problem, t_end, **options):
    with warnings.catch_warnings(action="ignore"):
        run = solver.solve(problem, t_end, **options)
    return run, [warning for warning in run.warnings if warning.kind == "negative"]


@pytest.mark.parametrize(
    ("rates", "boundary", "kept"),
    [
        ({"u": "laplace(u) - u*v^2 + 0.1*(1 - u)", "v": "laplace(v^2) + u*v^2 - v"}, "neumann", {0, 1}),
        ({"u": "laplace(u) - div(u*grad(v)) + 1 + sin(x*t)", "v": "laplace(v) - u"}, "neumann", {0}),
        ({"u": "laplace(u) + v", "v": "laplace(v) + cos(t)"}, "neumann", set()),
        ({"u": "v", "v": "laplace(u)"}, "neumann", set()),
        ({"u": "laplace(u) + laplace(v)", "v": "-laplace(laplace(v))"}, "neumann", set()),
        ({"u": "laplace(u)", "v": "laplace(v)"}, {"u": {"value": "1 - t"}, "v": {"derivative": "1 - v"}}, {1}),
        ({"u": "laplace(u)", "v": "laplace(v)"}, {"u": {"flux": "-1"}, "v": {"flux": "-v"}}, {1}),
    ],
)
def test_which_fields_an_equation_keeps_non_negative(rates, boundary, kept):
    problem = solver.pde(rates, initial=dict.fromkeys(rates, 1), domain=(0, 1), n=8, boundary=boundary)
    assert problem.nonnegative_fields([0, 1], (0.0, 2.0)) == kept


def test_a_field_that_may_be_negative_raises_no_warning():
    run, found = negative_warnings(solver.pde({"u": "laplace(u) - 1"}, initial={"u": "x"}, domain=(0, 1), n=8), 1)
    assert run.fields.min() < -0.4 and not found


def test_a_coarse_grid_is_blamed_and_the_advised_one_cures_it():
    """The stencil of a mixed derivative is not monotone."""
    problem = solver.pde(
        {"u": "laplace(u) + 1.9*d_dx(d_dy(u)) + 80*u"},
        initial={"u": "exp(-25*(x^2 + y^2))"},
        domain=[(-1, 1), (-1, 1)],
        n=16,
        boundary="periodic",
    )
    _, (warning,) = negative_warnings(problem, 0.02)
    assert "u has turned negative" in warning and f"n to {warning.advised_n}" in warning
    run, found = negative_warnings(problem.on_grid(warning.advised_n), 0.02)
    assert not found and run.fields.min() > -0.01


def test_long_steps_are_blamed_and_shorter_ones_cure_it():
    problem = solver.pde({"u": "laplace(u) + 10*u*(u < 5)"}, initial={"u": 0.01}, domain=(0, 1), n=8)
    _, (warning,) = negative_warnings(problem, 0.2, h_t=0.2)
    assert warning.advised_n is None and "h_t" in warning
    assert not negative_warnings(problem, 0.2, h_t=0.02)[1]
