"""Version 1 of the saved-run format, as docs/files.md promises it. Nothing here may change its meaning."""

VERSION = 1
MARK = "rdviz_format"
"""The global attribute that holds the version."""

VARIABLES = {
    "time": (("time",), "time of the snapshot"),
    "y": (("y",), "y"),
    "x": (("x",), "x"),
    "u": (("time", "y", "x"), "field"),
    "block": (("time",), "blocks solved so far"),
    "residual_count": (("time",), "length of the snapshot's residual curve"),
    "residual_curves": (("iterate",), "residual curves of the snapshots, end to end"),
    "step_time": (("step_time",), "time of the step"),
    "energy": (("step_time",), "free energy"),
    "iterations": (("step_time",), "iterations of the block"),
    "work": (("step_time",), "iterations and other sweeps of the block"),
    "residual": (("step_time",), "final residual of the block"),
    "h_t": (("step_time",), "time step"),
    "piece": (("step_time",), "jumps in energy so far, from paint or a new interface width"),
    "state_time": (("state_time",), "time of a field that the run continues from"),
    "state_u": (("state_time", "y", "x"), "fields that the run continues from"),
}
"""Dimensions and long names. All are float64."""

BLOCK_COLUMNS = ("iterations", "work", "residual", "h_t")
CURVE_VARIABLES = {"t": "step_time"} | {name: name for name in ("energy", *BLOCK_COLUMNS, "piece")}
"""The variable that holds each column of the record's curves."""

# fmt: off
SETTINGS = (
    "preset", "eps0", "h_t", "n_t", "tau_u", "tau_p", "omega", "eps", "auto", "n", "boundary", "t_end", "method",
    "start", "tol", "max_iter", "adaptive", "initial", "mean", "seed", "potential", "sigma", "u0", "a", "b", "length",
    "wall_value", "conserved",
)
"""Every file names these. A setting added since takes its default where a file lacks it."""
# fmt: on

MAX_STATE_FIELDS = 8
MAX_RESIDUALS = 1_000_000
"""In one block's curve; a longer one loses its start."""
MAX_JSON = 26_000
"""Characters in one JSON object: room for every expression at its longest, with each character escaped."""
