"""Predicted rates, tuning, theory, uniform states and sweeps."""

from solver.analysis.controlled import ControlledTrajectory, euler_step, stable_parameters
from solver.analysis.dispersion import eigenvalues
from solver.analysis.failures import Failure, failure_on, first_failure, stable_limit
from solver.analysis.rate import measured_rate, singular_range
from solver.analysis.survey import (
    CROWDING,
    KEPT_BYTES,
    MOST_SAMPLES,
    Sample,
    Trajectory,
    TuningError,
    largest_move,
    sample_at,
    survey,
)
from solver.analysis.sweeps import PARAMETERS, SweepResult, as_finished, first_block
from solver.analysis.theory import THETA_LIMIT, Guarantees, corollary, guarantees
from solver.analysis.tuning import checked_parameters
from solver.analysis.uniform import steady_states
from solver.implicit.rate import best_parameters, contraction

__all__ = [
    "CROWDING",
    "KEPT_BYTES",
    "MOST_SAMPLES",
    "PARAMETERS",
    "THETA_LIMIT",
    "ControlledTrajectory",
    "Failure",
    "Guarantees",
    "Sample",
    "SweepResult",
    "Trajectory",
    "TuningError",
    "as_finished",
    "best_parameters",
    "checked_parameters",
    "contraction",
    "corollary",
    "eigenvalues",
    "euler_step",
    "failure_on",
    "first_block",
    "first_failure",
    "guarantees",
    "largest_move",
    "measured_rate",
    "sample_at",
    "singular_range",
    "stable_limit",
    "stable_parameters",
    "steady_states",
    "survey",
]
