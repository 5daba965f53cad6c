"""NetCDF 3 files. They are apart from `reading` because scipy.io is slow to import."""

from solver.fields.netcdf import Dataset, parse

__all__ = ["Dataset", "parse"]
