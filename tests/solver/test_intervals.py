"""Interval arithmetic encloses what the compiled formula gives, and is that value on intervals of no width."""

import numpy as np
import pytest

from solver.expressions.formula import formula
from solver.expressions.functions import ARITY
from solver.expressions.intervals import enclose

CALLS = [f"{name}({', '.join(['x', 'y', 'x*y'][:arity])})" for name, arity in ARITY.items() if name != "where"]
COMPARISONS = [f"x {sign} y" for sign in ("<", "<=", ">", ">=", "==", "!=")]
OTHERS = ["x^2 - x*y^3", "1/x", "y/x^2", "where(x < 1 or not y < 0, x, -y)", "-1 < x < y", "x^eps0"]


@pytest.mark.parametrize("text", CALLS + COMPARISONS + OTHERS)
def test_bounds_hold(text):
    parsed = formula("f", text, ("x", "y"))
    random = np.random.default_rng(0)
    low = random.uniform(-4, 4, (2, 200, 1))
    high = low + 10 ** random.uniform(-2, 1, low.shape)
    x, y = low + (high - low) * random.uniform(0, 1, (2, 200, 20))
    values = parsed.program(3.0)(x, y)
    defined = np.isfinite(values)
    least, greatest = enclose(parsed.tree, {"x": (low[0], high[0]), "y": (low[1], high[1])}, {"eps0": 3.0})
    assert defined.any() and ((least <= values + 1e-12) & (values - 1e-12 <= greatest))[defined].all()
    for bound in enclose(parsed.tree, {"x": (x, x), "y": (y, y)}, {"eps0": 3.0}):
        np.testing.assert_allclose(bound[defined], values[defined], rtol=1e-9)
