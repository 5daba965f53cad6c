"""Initial fields from files: .npy arrays, text matrices and pictures."""

from solver.fields.reading import MAX_BYTES, parse_field, read_field
from solver.fields.resampling import resample

__all__ = ["MAX_BYTES", "parse_field", "read_field", "resample"]
