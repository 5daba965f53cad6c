"""Reading fields from files, and drawing them as pictures."""

from solver.fields import MAX_BYTES, ChoiceNeeded, content_of, drawings, parse_field, resample, size_limit
from solver.fields.data import parse_data
from solver.fields.encodings import encoding_of
from solver.fields.limits import MAX_NETCDF_BYTES
from solver.fields.npy import read_stack
from solver.fields.palettes import PALETTES, Colours
from solver.fields.reading import is_text
from solver.fields.request import size_text

__all__ = [
    "MAX_BYTES",
    "MAX_NETCDF_BYTES",
    "PALETTES",
    "ChoiceNeeded",
    "Colours",
    "content_of",
    "drawings",
    "encoding_of",
    "is_text",
    "parse_data",
    "parse_field",
    "read_stack",
    "resample",
    "size_limit",
    "size_text",
]
