"""The paper's experiments, each at a size that takes seconds and at the paper's."""

from rdviz.experiments import flow, grid_size, large_steps, long_run, parameters, rates, solvers, theory_table
from rdviz.experiments.lab import Experiment
from rdviz.experiments.results import Result

EXPERIMENTS: dict[str, Experiment] = {
    module.EXPERIMENT.name: module.EXPERIMENT
    for module in (rates, theory_table, grid_size, flow, large_steps, long_run, parameters, solvers)
}

__all__ = ["EXPERIMENTS", "Experiment", "Result"]
