"""Sound NetCDF 3 files are read however large their headers are, and damaged headers are refused cheaply."""

import struct
import tracemalloc

import numpy as np
import pytest
from scipy.io import netcdf_file

from solver.fields import netcdf, parse_field

FIELD = np.arange(12.0).reshape(3, 4)


def sound_file(path, version=1, fields=0, scalars=0, attributes=0, global_attributes=0, dimensions=0, history=1):
    with netcdf_file(path, "w", version=version) as file:
        file.createDimension("row", 3)
        file.createDimension("column", 4)
        file.history = "h" * history
        for i in range(dimensions):
            file.createDimension(f"d{i}", 2)
        for i in range(global_attributes):
            setattr(file, f"g{i}", np.arange(i % 3 + 1, dtype="bhifd"[i % 5]))
        for i in range(scalars):
            file.createVariable(f"s{i}", "d", ()).data[...] = i
        for i, name in enumerate(["u", *(f"v{i}" for i in range(fields))]):
            variable = file.createVariable(name, "d", ("row", "column"))
            variable[:] = FIELD + i
            for j in range(attributes):
                setattr(variable, f"a{j}", "text"[: j % 4 + 1])
    return path.read_bytes()


def words(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


@pytest.mark.parametrize(
    "make_up",
    [
        {"fields": 69, "attributes": 8},
        {"fields": 69, "attributes": 8, "version": 2},
        {"fields": 1100},
        {"scalars": 1100},
        {"attributes": 2000},
        {"global_attributes": 2000},
        {"dimensions": 2000},
        {"history": 1_000_001},
    ],
    ids=str,
)
def test_a_sound_file_with_a_large_header_is_read(tmp_path, make_up):
    data = sound_file(tmp_path / "large.nc", **make_up)
    array = "u" if "fields" in make_up else None
    np.testing.assert_array_equal(parse_field(data, "large.nc", array=array), FIELD)


@pytest.mark.parametrize("name", ["data", "dimensions", "variables", "fp", "use_mmap", "version_byte"])
def test_attributes_may_have_the_names_that_scipy_uses_itself(tmp_path, name):
    placeholder = "q" * len(name)  # SciPy cannot write the name itself
    with netcdf_file(tmp_path / "named.nc", "w") as file:
        file.createDimension("y", 3)
        file.createDimension("x", 4)
        variable = file.createVariable("u", "d", ("y", "x"))
        variable[:] = FIELD
        setattr(file, placeholder, "remark")
        setattr(variable, placeholder, "remark")
    data = (tmp_path / "named.nc").read_bytes().replace(placeholder.encode(), name.encode())
    assert data.count(name.encode()) == 2
    np.testing.assert_array_equal(parse_field(data, "named.nc"), FIELD)


START = b"CDF\x01" + words(0)
NO_ENTRIES = words(0, 0)
NAME = words(1) + b"u\0\0\0"
DIMENSIONS, VARIABLES, ATTRIBUTES = 10, 11, 12  # the tags of the header's lists
HOSTILE = {
    "endless dimensions": words(DIMENSIONS, 2**31 - 1),
    "nameless dimensions": words(DIMENSIONS, 50_000),
    "a negative count": words(DIMENSIONS, -1),
    "a negative name": words(DIMENSIONS, 50_000, -8),
    "endless attributes": NO_ENTRIES + words(ATTRIBUTES, 2**31 - 1),
    "a huge attribute": NO_ENTRIES + words(ATTRIBUTES, 1) + NAME + words(6, 2**31 - 1),
    "endless variables": 2 * NO_ENTRIES + words(VARIABLES, 2**31 - 1),
    "endless axes": 2 * NO_ENTRIES + words(VARIABLES, 1) + NAME + words(50_000),
}


@pytest.mark.parametrize("header", HOSTILE.values(), ids=HOSTILE)
def test_a_hostile_header_is_refused_without_allocating(header):
    data = START + header + bytes(4_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"damaged|cut short"):
            netcdf.parse(data)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 500_000


def test_too_many_variables_are_refused_with_the_limit():
    scalar = NAME + words(0) + NO_ENTRIES + words(4, 4, 0)
    count = netcdf.MAX_VARIABLES + 1
    with pytest.raises(ValueError, match="limit of 10,000 variables"):
        netcdf.parse(START + 2 * NO_ENTRIES + words(VARIABLES, count) + count * scalar)


def test_the_limit_on_entries_covers_all_lists_together_and_is_named(tmp_path, monkeypatch):
    data = sound_file(tmp_path / "large.nc", fields=9, attributes=8)
    entries = 2 + 1 + 10 * (1 + 2 + 8)  # dimensions, the history, and each variable with its axes and attributes
    monkeypatch.setattr(netcdf, "MAX_HEADER_ENTRIES", entries)
    assert len(netcdf.parse(data).variables) == 10
    monkeypatch.setattr(netcdf, "MAX_HEADER_ENTRIES", entries - 1)
    with pytest.raises(ValueError, match=f"limit of {entries - 1} dimensions"):
        netcdf.parse(data)
