"""Where and when the values of a netCDF or HDF5 variable are."""

from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from forcing import InputError
from forcing.io.axes import Axis
from forcing.io.cf import attribute, attributes, coordinate_kind, counts_time, read_times, unpacked
from forcing.io.units import conversion

from ...grid.ease import EPSG, M09, M36, EaseGrid
from .raster import EASE_WIDTH, Pixels

# The grids of 36, 9, 3 and 1 km, which nest.
EASE_GRIDS = [
    M36,
    M09,
    *(EaseGrid(f"M0{9 // n}", n * M09.rows, n * M09.columns, M09.size / n) for n in (3, 9)),
]


class MapLayout(NamedTuple):
    pixels: Pixels
    y: int  # positions among the variable's dimensions
    x: int


def direction(variable: Any) -> str | None:
    """lat, lon, y or x, if the variable is such a coordinate."""
    return coordinate_kind(variable.name, attribute(variable, "standard_name"), attribute(variable, "units"))


def find_layout(variable: Any, variables: list[Any]) -> MapLayout | None:
    """The grid of a variable, from the file's `variables`; None if it is not on one that we can place."""
    # The variable's own group has the first claim.
    near = sorted(variables, key=lambda other: other.group().path != variable.group().path)
    last = variable.ndim - 1
    for y_kind, x_kind in (("y", "x"), ("lat", "lon")):
        y, x = _coordinate(variable, near, y_kind, last - 1), _coordinate(variable, near, x_kind, last)
        if y and x and y[1] != x[1]:
            x_values, y_values = _values(x[0]), _values(y[0])
            crs = _projection(variable, near, x_values, y_values) if x_kind == "x" else CRS.from_epsg(4326)
            if crs and (pixels := _pixels(x_values, y_values, crs)):
                return MapLayout(pixels, y[1], x[1])
    pixels = _from_arrays_of_degrees(variable, near)
    for grid in EASE_GRIDS:
        if variable.shape[-2:] == (grid.rows, grid.columns) and pixels is None:
            pixels = _pixels(
                grid.x(np.arange(grid.columns)), grid.y(np.arange(grid.rows)), CRS.from_epsg(EPSG)
            )
    return MapLayout(pixels, last - 1, last) if pixels else None


def _coordinate(variable: Any, variables: list[Any], kind: str, usual: int) -> tuple[Any, int] | None:
    """A variable's coordinate of some kind, and the position of its dimension."""
    for other in variables:
        if other.ndim != 1 or direction(other) != kind:
            continue
        fitting = [n for n, size in enumerate(variable.shape) if size == other.size]
        if other.dimensions[0].startswith("phony_dim"):  # plain HDF5 has only sizes to go by
            fitting = [usual] if usual in fitting else fitting
        else:
            fitting = [n for n in fitting if variable.dimensions[n] == other.dimensions[0]]
        if fitting:
            return other, fitting[0]
    return None


def _values(coordinate: Any, index: Any = slice(None)) -> np.ndarray:
    to_metres = conversion(attribute(coordinate, "units"), "m") or (1.0, 0.0)
    return unpacked(coordinate, index) * to_metres[0]


def _projection(variable: Any, variables: list[Any], x: np.ndarray, y: np.ndarray) -> CRS | None:
    named = attribute(variable, "grid_mapping").rpartition("/")[2]
    for other in variables:
        if other.name == named:
            try:
                return CRS.from_cf(attributes(other))
            except (CRSError, KeyError):
                return None
    # Without a grid mapping, only the centres of EASE cells are proof of a projection.
    for grid in EASE_GRIDS:
        places = np.r_[x + EASE_WIDTH / 2, y] / grid.size - 0.5
        if len(places) > 4 and np.abs(places - places.round()).max() * grid.size < 5:
            return CRS.from_epsg(EPSG)
    return None


def _from_arrays_of_degrees(variable: Any, variables: list[Any]) -> Pixels | None:
    """The grid of two-dimensional latitudes and longitudes, if it runs along parallels and meridians."""
    found = {direction(other): other for other in reversed(variables) if other.shape == variable.shape[-2:]}
    if "lat" not in found or "lon" not in found:
        return None
    lat, lon = _values(found["lat"], np.s_[:, 0]), _values(found["lon"], np.s_[0, :])
    rows, columns = variable.shape[-2:]
    straight = all(
        np.allclose(lat, _values(found["lat"], np.s_[:, column]), rtol=0, atol=1e-4)
        and np.allclose(lon, _values(found["lon"], np.s_[row, :]), rtol=0, atol=1e-4)
        for row, column in ((rows // 2, columns // 2), (rows - 1, columns - 1))
    )
    if not straight or not (np.abs(lat) <= 90).all():
        return None
    ease = Pixels(Axis(lon, 1.0), Axis(lat, 1.0), CRS.from_epsg(EPSG))
    x, y = ease.project(lat, lon)
    return (
        _pixels(x, y, ease.crs) if _projection(variable, [], x, y) else _pixels(lon, lat, CRS.from_epsg(4326))
    )


def _pixels(x: np.ndarray, y: np.ndarray, crs: CRS) -> Pixels | None:
    if any(not np.isfinite(values).all() or len(np.unique(values)) < len(values) for values in (x, y)):
        return None
    if len(x) == len(y) == 1 or (crs.is_geographic and (np.abs(y).max() > 90.001 or np.abs(x).max() > 720)):
        return None
    # A single row or column has square pixels.
    x_axis = Axis(x, Axis(y).step if len(x) == 1 else None)
    return Pixels(x_axis, Axis(y, x_axis.step if len(y) == 1 else None), crs)


def find_times(dimension: str, variables: list[Any]) -> np.ndarray | None:
    """The times along a dimension, or the middles of their bounds; None if it has none that we can read."""
    by_name = {variable.name: variable for variable in variables}
    if dimension not in by_name or np.dtype(by_name[dimension].dtype).kind not in "iuf":
        return None
    time = by_name[dimension]
    values = unpacked(time)
    is_any_year = not counts_time(attribute(time, "units")) and sorted(values) == list(range(1, 13))
    if is_any_year:
        return (values.astype(int) - 1).astype("datetime64[M]").astype("datetime64[s]")
    # A count of months is cut to the month's first day, which the middle of its bounds might not keep.
    if attribute(time, "bounds") in by_name and not attribute(time, "units").startswith("months"):
        values = unpacked(by_name[attribute(time, "bounds")]).mean(axis=-1)
    try:
        return read_times(time, "", values)
    except InputError:
        return None
