"""What a file says about itself: its grid, its times, and the variables that we can use."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from forcing.columns import temperature_statistic
from forcing.errors import InputError
from forcing.gridded.formats import CONSTANTS, FORMATS, recognize
from forcing.gridded.grid import Grid
from forcing.io.cf import (
    attribute,
    attributes,
    find_clocks,
    find_coordinates,
    read_times,
    stamp_by_bounds,
    unpacked,
)
from forcing.io.netcdf import DamagedFile, NetcdfFile

_PRESSURE_LEVELS = {"level", "pressure_level", "isobaricInhPa", "plev"}


class NoGrid(InputError):
    """A file whose values do not lie in rows of latitude and columns of longitude."""


class StoredVariable(NamedTuple):
    """A variable of a file."""

    quantity: str
    name: str
    rank: int  # among the format's names for the quantity
    units: str
    instant: bool  # by its `cell_methods`
    layers: str  # a dimension besides time and space that has several entries
    methods: str  # its `cell_methods`
    grib_name: str  # which stays when it is renamed


class FileLayout(NamedTuple):
    """What the files of one collection share."""

    grid: Grid
    dimensions: tuple[str | None, str | None, str | None]  # of time, latitude and longitude
    variables: tuple[StoredVariable, ...]
    unused: tuple[str, ...]  # the names of its other fields
    stamp: str | None  # as the bounds of the times show it


class Header(NamedTuple):
    source: NetcdfFile
    layout: FileLayout
    times: np.ndarray  # seconds since 1970, on the file's own clock
    looks_like: str = "netcdf"  # the format, if the file is read in a general one


def read_header(group: Any, source: NetcdfFile, format: str, renamed: Mapping[str, str]) -> Header:
    """`renamed` gives the file's names for some of our quantities, in place of the format's."""
    grid, space = read_grid(group, source.label, FORMATS[format].spacing)
    clocks = find_clocks(group, group.dimensions)
    clock = next((one for one in clocks if one.ndim <= 1 and one.name not in space), None)
    if clock is None and any(v.ndim > 1 and not v.size for v in group.variables.values()):
        raise DamagedFile(source.label, "it holds no times")
    time = clock.dimensions[0] if clock is not None and clock.ndim else None
    variables, fields = [], []
    for name, variable in group.variables.items():
        dimensions = set(variable.dimensions)
        if not dimensions >= set(filter(None, space)) or dimensions & _PRESSURE_LEVELS:
            continue
        fields += [name] if time in dimensions and variable.ndim > 1 else []
        for quantity, rank in _meanings(variable, format, renamed):
            if quantity in CONSTANTS or (clock is not None and time in (None, *dimensions)):
                others = dimensions - {time, *space, "expver"}
                sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
                layers = min((other for other in others if sizes[other] > 1), default="")
                methods, units = attribute(variable, "cell_methods"), attribute(variable, "units")
                instant = "time: point" in methods
                grib = attribute(variable, "GRIB_shortName")
                variables.append(StoredVariable(quantity, name, rank, units, instant, layers, methods, grib))
    times, stamp = np.zeros(1, np.int64), None
    if clock is not None and (not variables or any(v.quantity not in CONSTANTS for v in variables)):
        times = 60 * np.rint(read_times(clock, source.label).astype(np.int64) / 60).astype(np.int64)
        stamp = stamp_by_bounds(group, clock)
    unused = tuple(name for name in fields if all(name != stored.name for stored in variables))
    return Header(source, _shared(FileLayout(grid, (time, *space), tuple(variables), unused, stamp)), times)


def format_of(group: Any) -> str:
    """The format that an open file looks like."""
    root = group.parent or group
    return recognize(attributes(root), list(group.variables))


def read_grid(
    group: Any, label: str, spacing: tuple[float, float]
) -> tuple[Grid, tuple[str | None, str | None]]:
    """The grid, and the dimensions of its latitude and longitude (None for a scalar)."""
    lat, rows = _coordinate(group, "lat", label)
    lon, columns = _coordinate(group, "lon", label)
    if (rows and rows == columns) or np.abs(lat).max() > 90.001 or np.abs(lon).max() > 720:
        raise _no_grid(label)
    return _grid(lat.tobytes(), lon.tobytes(), spacing), (rows, columns)


# Thousands of files then hold one copy of what they have in common.
@lru_cache(maxsize=64)
def _grid(lat: bytes, lon: bytes, spacing: tuple[float, float]) -> Grid:
    return Grid(np.frombuffer(lat), np.frombuffer(lon), spacing)


@lru_cache(maxsize=64)
def _shared(layout: FileLayout) -> FileLayout:
    return layout


def _no_grid(label: str) -> NoGrid:
    return NoGrid(
        f"{label} has no grid whose rows are latitudes and whose columns are longitudes. "
        "Remap it, as with `cdo remapcon`, or leave it out of `path`."
    )


def _coordinate(group: Any, kind: str, label: str) -> tuple[np.ndarray, str | None]:
    # Most files go by the name, which spares reading the attributes of thousands of variables.
    named = find_coordinates({name: {} for name in group.variables}, kind)
    for name in named or find_coordinates({name: attributes(v) for name, v in group.variables.items()}, kind):
        variable = group.variables[name]
        values = unpacked(variable)
        if not (values.size and np.isfinite(values).all()):
            continue
        if values.ndim < 2:
            return np.ravel(values), next(iter(variable.dimensions), None)
        if values.ndim == 2:  # which is a grid if it varies along one dimension only
            for axis in (0, 1) if kind == "lat" else (1, 0):
                if np.ptp(values, axis=1 - axis).max() < 1e-4:
                    return values.take(0, axis=1 - axis), variable.dimensions[axis]
    raise _no_grid(label)


def _meanings(variable: Any, format: str, renamed: Mapping[str, str]) -> list[tuple[str, int]]:
    """The quantities that a variable can stand for, each with its rank."""
    if chosen := [(quantity, 0) for quantity, name in renamed.items() if name == variable.name]:
        return chosen
    key = attribute(variable, "standard_name").replace(" ", "_") if format == "netcdf" else variable.name
    for quantity, names in FORMATS[format].names.items():
        if key in names.split():
            if format == "netcdf" and quantity == "air_temperature":
                quantity = temperature_statistic(attribute(variable, "cell_methods"))
            return [] if quantity in renamed else [(quantity, names.split().index(key))]
    return []
