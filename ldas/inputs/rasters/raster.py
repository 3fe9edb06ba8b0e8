"""A map on a rectangular grid in any projection, and the pixel that lies under a point."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np
from pyproj import CRS, Transformer

from forcing.io.axes import Axis

from ...grid.ease import M36

# Reads some rows and columns of one layer as unpacked floats, with NaN for the file's fill value.
Layer: TypeAlias = Callable[[slice, slice], np.ndarray]

EASE_WIDTH = M36.columns * M36.size  # m


@dataclass(frozen=True)
class Pixels:
    """Where the pixels of a map are."""

    x: Axis
    y: Axis
    crs: CRS

    @cached_property
    def _projection(self) -> Transformer:
        return Transformer.from_crs(4326, self.crs, always_xy=True)

    @cached_property
    def period(self) -> float | None:
        """The x of once round the Earth for latitude and longitude and for EASE-Grid 2.0; else None."""
        row, column = np.array(100), np.array(600)
        lat, lon = float(M36.lat(row)), float(M36.lon(column))
        probe = self._projection.transform(lon, lat)
        if self.crs.is_geographic and np.allclose(probe, (lon, lat), rtol=0, atol=0.01):
            return 360.0
        return EASE_WIDTH if np.allclose(probe, (M36.x(column), M36.y(row)), rtol=0, atol=1) else None

    def project(self, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of points. On the two cylindrical grids, each keeps the shape of `lon` or `lat`."""
        if self.period == 360.0:
            return lon, lat
        if self.period:
            return lon * self.period / 360.0, _transform(self._projection, np.zeros(lat.shape), lat)[1]
        return _transform(self._projection, *np.broadcast_arrays(lon, lat))

    def locate(self, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The row and column under each point; one of them is −1 off the map."""
        x, y = self.project(lat, lon)
        row, column = np.broadcast_arrays(self.y.index(y), self.x.index(x, self.period))
        return row, column

    def centres(self, rows: slice | np.ndarray, columns: slice | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The latitude and longitude of a window's pixels."""
        inverse = Transformer.from_crs(self.crs, 4326, always_xy=True)
        lon, lat = _transform(inverse, *np.meshgrid(self.x.values[columns], self.y.values[rows]))
        return lat, lon

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.size, self.x.size


def _transform(transformer: Transformer, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # pyproj takes an array of one value for a scalar, hence the extra point.
    new_x, new_y = transformer.transform(np.append(x, 0.0), np.append(y, 0.0))
    return new_x[:-1].reshape(x.shape), new_y[:-1].reshape(y.shape)


@dataclass(frozen=True)
class Raster:
    """One variable of an open file."""

    path: Path
    name: str  # a variable with its groups, or a band's description or number
    title: str  # whatever else says what it is: its long name, or the name of a GeoTIFF
    pixels: Pixels
    layers: tuple[Layer, ...]
    along: str = ""  # the dimensions that the layers run along
    times: np.ndarray | None = None  # of the layers
    units: str = ""  # of the unpacked values; empty if the file does not say
    packed: bool = False  # with a scale factor or an offset, which reading applies
    integer: bool = False  # as stored
    declares_fill: bool = False
    valid: tuple[float, float] = (-np.inf, np.inf)  # the declared range, unpacked
    legend: tuple[tuple[int, str], ...] = ()  # class numbers and their meanings

    @property
    def label(self) -> str:
        """How a message refers to it."""
        return str(self.path) if self.name == "1" else f"{self.path}, {self.name}"
