"""A user's names are shown as typed. Only the method's own symbols get subscripts."""

import pytest
from matplotlib.text import Text

import rdviz
import solver
from rdviz.display.drawing import Drawing, PlotAxis
from rdviz.display.symbols import subscripted
from rdviz.files.replay import replay_html
from rdviz.run.record import Record
from rdviz.settings import Settings
from rdviz.views import paper
from rdviz.views.history import TimeChart

SYSTEM = """
u_t = u (1 - u/N_max) / growth_time + N_total
growth_time = 2; N_total = 1; N_max = 5
u(0) = 1
x in [0, 1]
"""


@pytest.mark.parametrize("name", ["growth_time", "N_total", "with_t", "N_maximum", "τ_Up", "h_t2", "αh_t"])
def test_a_name_that_only_contains_a_symbol_stays_as_it_is(name):
    assert subscripted(f"{name} = 2, N_t·h_t, τ_P/τ_U (N_max)") == f"{name} = 2, Nₜ·hₜ, τₚ/τᵤ (Nₘₐₓ)"


def test_a_replay_and_the_marks_on_a_curve_show_parameters_as_typed():
    first = Settings.of(system=SYSTEM, n=16, rtol=0, h_t=0.5)
    record = Record.begin(first)
    page = replay_html(record).decode()
    assert "growth_time = 2, N_total = 1, N_max = 5" in page and "hₜ = 0.5" in page

    record.change(first.changed(h_t=0.25, parameters="growth_time=3,N_max=4"))
    view = TimeChart("energy")
    view.show_marks([*Record.begin(first).changes, *record.changes])
    assert view._marks.data["text"] == ["hₜ = 0.25, N_max = 4, growth_time = 3"]


@pytest.mark.slow
def test_plots_and_figures_show_names_as_typed():
    problem = solver.pde({"N_max": "-N_max"}, initial={"N_max": "1 + x"}, domain=[(0, 1)], n=16)
    assert rdviz.plot(solver.solve(problem, t_end=0.1)).vdims[0].label == "N_max"

    drawing = Drawing("N_max", PlotAxis("growth_time"), PlotAxis("h_t"), [], caption="N_max = 5", typed_names={"N_max"})
    texts = {text.get_text() for text in paper.figure(drawing).findobj(Text)}
    assert texts >= {"N_max", "growth_time", "$h_t$", "N_max\u00a0=\u00a05"}
