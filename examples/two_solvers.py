"""Two solvers on one equation, in an app of your own: panel serve examples/two_solvers.py"""

import panel as pn

import rdviz

by_hand, auto = (rdviz.Simulation(preset="allen-cahn", n=96, auto=choice) for choice in (False, True))
tau_u = pn.widgets.FloatSlider.from_param(by_hand.param.tau_u, start=0.2, end=3)


def restart(_click):
    for sim in (by_hand, auto):
        sim.reset()
        sim.playing = True


left = pn.Column("## By hand", by_hand.field, by_hand.residual)
right = pn.Column("## Auto", auto.field, auto.residual)
header = pn.Row(tau_u, pn.widgets.Button(label="Start again", on_click=restart))
pn.Column(header, pn.Row(left, right), max_width=840).servable(title="Two solvers")
