"""Initial fields from files: arrays, text tables and pictures."""

from solver.fields.limits import MAX_BYTES, size_limit
from solver.fields.reading import content_of, parse_field, read_field
from solver.fields.request import ChoiceNeeded
from solver.fields.resampling import resample

__all__ = ["MAX_BYTES", "ChoiceNeeded", "content_of", "parse_field", "read_field", "resample", "size_limit"]
