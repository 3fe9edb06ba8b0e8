"""Grids of latitude and longitude."""

from functools import cached_property

import numpy as np

from forcing.io.axes import Axis


class Grid:
    """The coordinates of a file, in its own order. Cells are numbered row × columns + column."""

    def __init__(self, lat: np.ndarray, lon: np.ndarray, spacing: tuple[float, float]) -> None:
        self.lat, self.lon, self._spacing = lat, lon, spacing
        self.size = lat.size * lon.size

    @cached_property
    def rows(self) -> Axis:
        return Axis(self.lat, self._spacing[0])

    @cached_property
    def columns(self) -> Axis:
        return Axis(self.lon, self._spacing[1], circular=True)

    def centres(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.lat[cells // self.lon.size], self.lon[cells % self.lon.size]

    def covers(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        return self.rows.covers(lat) & self.columns.covers(lon)

    def holding(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        return self.rows.holding(lat) * self.lon.size + self.columns.holding(lon)

    def __str__(self) -> str:
        south, north = np.clip(self.rows.edges[[0, -1]], -90, 90)
        west, east = self.columns.edges[[0, -1]]
        across = "all longitudes" if self.columns.closed else f"lon {west:.5g} to {east:.5g}"
        return f"lat {south:.5g} to {north:.5g}, {across}"
