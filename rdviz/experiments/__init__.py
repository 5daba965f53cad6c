"""The experiments of the PDHG paper (Liu, Zuo, Osher and Li), a module each.

Each module has a `measure(lab, full)`, which runs at the paper's size if `full`, and otherwise at a size that takes
seconds. A block is N_t time steps of length h_t that are solved together, as F(U) = 0 with the preconditioner M.
"""

from rdviz.experiments import flow, grid_size, large_steps, long_run, parameters, rates, solvers, theory_table
from rdviz.experiments.lab import Experiment
from rdviz.experiments.results import Result

EXPERIMENTS: dict[str, Experiment] = {
    module.EXPERIMENT.name: module.EXPERIMENT
    for module in (rates, theory_table, grid_size, flow, large_steps, long_run, parameters, solvers)
}

__all__ = ["EXPERIMENTS", "Experiment", "Result"]
