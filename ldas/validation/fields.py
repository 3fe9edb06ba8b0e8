"""Parts of a run's fields, (time, y, x) or (time, site), read in pieces of a bounded size."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

VALUES_AT_ONCE = 4_000_000


def patches(shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    """Indexes of all times at successive cells: some rows, or part of one where a row is too much."""
    times, rows, *columns = shape
    cells = max(VALUES_AT_ONCE // times, 1)
    width = columns[0] if columns else 1
    height = max(cells // width, 1)
    for row in range(0, rows, height):
        for column in range(0, width, cells):
            yield (slice(None), slice(row, row + height), slice(column, column + cells))[: len(shape)]


def at_cells(field: xr.DataArray, positions: np.ndarray) -> np.ndarray:
    """Values (time, cell) at positions in the flattened field, from the box around them."""
    index = np.array(np.unravel_index(positions, field.shape[1:]))
    first, end = index.min(axis=1), index.max(axis=1) + 1
    values = np.empty((len(field), len(positions)))
    at_once = max(VALUES_AT_ONCE // int(np.prod(end - first)), 1)
    for start in range(0, len(field), at_once):
        times = slice(start, start + at_once)
        box = field[(times, *map(slice, first, end))].values
        values[times] = box[(slice(None), *(index - first[:, None]))]
    return values


def at_cell(field: xr.DataArray, position: int) -> pd.Series:
    return pd.Series(at_cells(field, np.array([position]))[:, 0], field.indexes["time"])
