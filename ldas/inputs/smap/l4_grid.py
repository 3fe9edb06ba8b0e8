"""The raster of a Level-4 granule: the whole M09 grid, a part of it, or a service's lat/lon grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import h5py
import numpy as np

from forcing import InputError
from forcing.io.axes import Axis
from forcing.io.hdf5 import attribute

from ...grid.ease import M09
from .files import read_values
from .granule import latitudes, nearest_row


@dataclass(frozen=True)
class GranuleGrid:
    lat: np.ndarray  # of each row's centre
    lon: np.ndarray  # of each column's centre
    regridded: bool  # otherwise the cells are those of M09

    @classmethod
    def of(cls, file: h5py.File, datasets: Sequence[h5py.Dataset]) -> Self:
        """The raster on which some datasets of a file lie."""
        shapes = {dataset.shape for dataset in datasets}
        if shapes == {(M09.rows, M09.columns)} and not _in_degrees(file):
            return cls(latitudes(M09), M09.lon(np.arange(M09.columns)), regridded=False)
        raster = cls._from_coordinates(file)
        if raster is None or shapes - {(len(raster.lat), len(raster.lon))}:
            raise InputError(
                f"{file.filename}: its values are not one map on the 9 km EASE-Grid 2.0 or on a lat/lon "
                "grid, or it lacks x and y. Download it again, in its native projection."
            )
        return raster

    @classmethod
    def _from_coordinates(cls, file: h5py.File) -> Self | None:
        if "x" in file and "y" in file and file["x"].ndim == file["y"].ndim == 1:
            x, y = file["x"][()].astype(float), file["y"][()].astype(float)
            if _in_degrees(file):
                return cls(y, x, regridded=True) if min(len(x), len(y)) > 1 else None
            row, column = M09.rows / 2 - 0.5 - y / M09.size, x / M09.size + M09.columns / 2 - 0.5
        elif "cell_lat" in file and "cell_lon" in file and file["cell_lat"].ndim == 2:
            lat = np.fmax.reduce(read_values(file["cell_lat"]), axis=1)
            lon = np.fmax.reduce(read_values(file["cell_lon"]), axis=0).astype(float)
            row = np.where(np.isnan(lat), np.nan, nearest_row(M09, lat))
            column = (lon + 180) / 360 * M09.columns - 0.5
        else:
            return None
        if not all((np.abs(index - np.rint(index)) < 0.05).all() for index in (row, column)):
            return None
        return cls(M09.lat(np.rint(row)), M09.lon(np.rint(column)), regridded=False)

    @property
    def key(self) -> bytes:
        """The same for equal rasters."""
        return self.lat.tobytes() + self.lon.tobytes()

    @property
    def spacing(self) -> str:
        return f"{_step(self.lat):.3g}° × {_step(self.lon):.3g}°" if self.regridded else "9 km"

    def locate(self, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The row and column that hold each point; one of them is −1 outside."""
        if self.regridded:
            return Axis(self.lat).index(lat), Axis(self.lon).index(lon, period=360)
        row, column = M09.locate(lat, lon)
        own_columns = np.floor((self.lon + 180) / 360 * M09.columns)
        return Axis(nearest_row(M09, self.lat), step=1).index(row), Axis(own_columns, step=1).index(column)

    @staticmethod
    def sample(dataset: h5py.Dataset, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """The values at located points. Each band of adjacent rows is read alone, and no others."""
        values = np.full(len(row), np.nan, np.float32)
        points = np.flatnonzero((row >= 0) & (column >= 0))
        points = points[np.argsort(row[points])]
        for band in np.split(points, np.flatnonzero(np.diff(row[points]) > 1) + 1) if len(points) else ():
            rows, columns = row[band], column[band]
            top, left = rows[0], columns.min()
            block = read_values(dataset, np.s_[top : rows[-1] + 1, left : columns.max() + 1])
            values[band] = block[rows - top, columns - left]
        return values


def _in_degrees(file: h5py.File) -> bool:
    return attribute(file, "x", "units").startswith("degree")


def _step(axis: np.ndarray) -> float:
    return float(np.median(np.abs(np.diff(axis))))
