"""How large a field may be. Readers check this before they allocate."""

MAX_BYTES = 64 * 2**20
MAX_SIDE = 8192
MAX_VALUES = 25_000_000
MAX_TEXT_SIDE = 2048


def check_shape(shape: tuple[int, ...], max_side: int = MAX_SIDE) -> None:
    if len(shape) != 2:
        raise ValueError(f"a field is a 2-D array, but this has shape {shape}")
    size = f"this has {shape[0]} × {shape[1]}"
    if min(shape) < 2:
        raise ValueError(f"a field needs at least 2 rows and 2 columns, but {size}")
    if max(shape) > max_side:
        raise ValueError(f"the limit is {max_side} rows and columns, but {size}")
    if shape[0] * shape[1] > MAX_VALUES:
        raise ValueError(f"the limit is {MAX_VALUES:,} values, but {size}")
