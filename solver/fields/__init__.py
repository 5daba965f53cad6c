"""Reads initial fields from files: arrays, text tables and pictures.

`reading` recognises the format and calls its reader with the file's bytes and a `Request`. A reader returns a float64
array whose row 0 is y = 0, or raises ValueError with the cause. Files may be uploads from anyone, so every size is
checked against `limits` before anything is unpacked.
"""

from solver.fields.limits import MAX_BYTES, size_limit
from solver.fields.reading import content_of, parse_field, read_field
from solver.fields.request import ChoiceNeeded
from solver.fields.resampling import resample

__all__ = ["MAX_BYTES", "ChoiceNeeded", "content_of", "parse_field", "read_field", "resample", "size_limit"]
