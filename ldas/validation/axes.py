"""The rows and columns of any product's grid, from the centres of its cells."""

import numpy as np
import xarray as xr

from forcing import InputError

from .metrics import Array


def grid_axes(field: xr.DataArray | xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The latitude of each row, and the longitude of each column, running on past the date line."""
    if {"lat", "lon"} <= set(getattr(field, "coords", ())):
        lat, lon = xr.broadcast(field["lat"], field["lon"])
        for row, column in (lat.dims, lat.dims[::-1]) if lat.ndim == 2 and min(lat.shape) > 1 else ():
            rows, columns = lat.isel({column: 0}, drop=True), lon.isel({row: 0}, drop=True)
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
