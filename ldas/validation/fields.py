"""Fields (time, y, x) or (time, site): reading them in pieces of a bounded size, and their grid's axes."""

import numpy as np
import pandas as pd
import xarray as xr

from forcing import InputError

from .metrics import Array

VALUES_AT_ONCE = 4_000_000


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


def grid_axes(field: xr.DataArray | xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The latitude of each row, and the longitude of each column, running on past the date line."""
    if {"lat", "lon"} <= set(getattr(field, "coords", ())):
        lat, lon = xr.broadcast(field["lat"], field["lon"])
        for row, column in (lat.dims, lat.dims[::-1]) if lat.ndim == 2 and min(lat.shape) > 1 else ():
            rows = lat.isel({column: 0}, drop=True)
            columns = lon.isel({row: 0}, drop=True)
            if (lat == rows).all() and (lon == columns).all():
                columns = columns.copy(data=np.unwrap(columns.values, period=360))
                if all(abs(np.sign(np.diff(axis)).sum()) == axis.size - 1 for axis in (rows, columns)):
                    return rows, columns
    raise InputError(
        "The product needs the coordinates `lat` and `lon`, on a grid of at least 2 × 2 cells in order, "
        "whose rows and columns follow parallels and meridians. Regrid it, or select a larger area."
    )


def cell_edges(centres: Array) -> Array:
    """Halfway between neighbouring centres, and as far again beyond the first and the last."""
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2
