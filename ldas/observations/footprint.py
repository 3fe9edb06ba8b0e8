"""The 36 km footprints that look at a domain."""

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.spatial import KDTree

from ..grid.domain import Domain, cartesian
from ..grid.ease import M09, M36
from .records import records

RADIUS = 20.0  # km: the standard deviation of the antenna pattern
REACH = 40.0  # km


class Footprints:
    """One footprint for each M36 cell that holds a cell of the domain.

    Over 9 km cells it weighs those within 40 km by exp(−d²/(2 × (20 km)²)), as L4_SM does. Otherwise it
    is the plain mean of the domain's cells inside the M36 cell. Land outside the domain is taken to be
    like the land inside: the weights always sum to one.
    """

    def __init__(self, domain: Domain) -> None:
        self.m36_cells, self.of_cell = np.unique(domain.m36_cells(), return_inverse=True)
        self.size = len(self.m36_cells)
        self.lat, self.lon = M36.lat(self.m36_cells // M36.columns), M36.lon(self.m36_cells % M36.columns)
        if domain.grid is M09:
            centres, cells = KDTree(cartesian(self.lat, self.lon)), KDTree(cartesian(domain.lat, domain.lon))
            pairs = centres.sparse_distance_matrix(cells, REACH, output_type="ndarray")
            # Near the poles cells are so long that a footprint's own may be out of reach.
            own = np.setdiff1d(np.arange(self.size), pairs["i"])
            lonely = np.flatnonzero(np.isin(self.of_cell, own))
            footprint, cell = np.r_[pairs["i"], self.of_cell[lonely]], np.r_[pairs["j"], lonely]
            weight = np.r_[np.exp(-0.5 * (pairs["v"] / RADIUS) ** 2), np.ones(len(lonely))]
        else:
            footprint, cell, weight = self.of_cell, np.arange(domain.size), np.ones(domain.size)
        weights = sparse.csr_array((weight, (footprint, cell)), shape=(self.size, domain.size))
        weights.sort_indices()
        weights.data /= np.repeat(weights.sum(axis=1), np.diff(weights.indptr))
        self.weights = weights

    def locate(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """The footprint whose M36 cell holds each point; −1 where there is none."""
        row, column = M36.locate(lat, lon)
        wanted = row * M36.columns + column
        found = np.minimum(np.searchsorted(self.m36_cells, wanted), self.size - 1)
        return np.where(self.m36_cells[found] == wanted, found, -1)

    def columns(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Records as the columns of an output table, with coordinates in place of the footprint."""
        where = {"lat": self.lat[rows["footprint"]], "lon": self.lon[rows["footprint"]]}
        return where | {name: rows[name] for name in ("time", "species", "raw")}

    def records(self, table: xr.Dataset) -> np.ndarray:
        """The inverse of `columns`, for a file of output."""
        footprint = self.locate(table["lat"].values, table["lon"].values)
        return records(table["time"].values, footprint, table["species"].values, table["raw"].values)
