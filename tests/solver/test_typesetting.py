"""A user's names are typeset whole."""

import pytest

from solver.expressions.typesetting import name_latex


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("growth_time", r"\mathrm{growth\_time}"),
        ("N_total", r"\mathrm{N\_total}"),
        ("a_b_c", r"\mathrm{a\_b\_c}"),
        ("a_", r"\mathrm{a\_}"),
        ("τ_growth", r"\tau\mathrm{\_growth}"),
        ("k_on", r"k_{\mathrm{on}}"),
        ("D_phi", r"D_{\phi}"),
        ("Du", "D_{u}"),
        ("eps0", r"\varepsilon_{0}"),
        ("φ₁", r"\varphi_{1}"),
        ("Pi", r"\Pi"),
        ("feed", r"\mathrm{feed}"),
    ],
)
def test_only_a_short_index_on_a_symbol_becomes_a_subscript(name, latex):
    assert name_latex(name) == latex
