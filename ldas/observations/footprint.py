"""The 36 km footprints that look at a domain."""

import copy

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.spatial import KDTree

from ..grid.domain import Domain, cartesian, index_in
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
        self.sea = np.zeros(self.size)  # the weight of the cells that the land mask leaves out
        if domain.grid is M09:
            weights = self._antenna_weights(domain)
        else:
            weights = sparse.csr_array((np.ones(domain.size), (self.of_cell, np.arange(domain.size))))
        weights.sort_indices()
        weights.data /= np.repeat(weights.sum(axis=1), np.diff(weights.indptr))
        self.weights = weights

    def _antenna_weights(self, domain: Domain) -> sparse.csr_array:
        centres, box = KDTree(cartesian(self.lat, self.lon)), KDTree(cartesian(*domain.field_centres()))
        pairs = centres.sparse_distance_matrix(box, REACH, output_type="ndarray")
        footprint, cell = pairs["i"], index_in(domain.positions, pairs["j"])
        weight, land = np.exp(-0.5 * (pairs["v"] / RADIUS) ** 2), cell >= 0
        seen = np.bincount(footprint, weight, self.size)
        self.sea += np.bincount(footprint[~land], weight[~land], self.size) / np.maximum(seen, 1e-9)
        # Near the poles cells are so long that a footprint's own may be out of reach.
        lonely = np.flatnonzero(~np.isin(self.of_cell, footprint[land]))
        entries = np.r_[footprint[land], self.of_cell[lonely]], np.r_[cell[land], lonely]
        return sparse.csr_array(
            (np.r_[weight[land], np.ones(len(lonely))], entries), (self.size, domain.size)
        )

    def part(self, cells: np.ndarray) -> "Footprints":
        """The footprints of some cells. Those at the rim lack weights, and must not be observed."""
        part = copy.copy(self)
        kept, part.of_cell = np.unique(self.of_cell[cells], return_inverse=True)
        part.size, part.weights = len(kept), self.weights[kept][:, cells].sorted_indices()
        for name in ("m36_cells", "lat", "lon", "sea"):
            setattr(part, name, getattr(self, name)[kept])
        return part

    def locate(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """The footprint whose M36 cell holds each point; −1 where there is none."""
        row, column = M36.locate(lat, lon)
        return index_in(self.m36_cells, row * M36.columns + column)

    def columns(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Records as the columns of an output table, with coordinates in place of the footprint."""
        where = {"lat": self.lat[rows["footprint"]], "lon": self.lon[rows["footprint"]]}
        return where | {name: rows[name] for name in ("time", "species", "angle", "raw")}

    def records(self, table: xr.Dataset) -> np.ndarray:
        """The inverse of `columns`, for a file of output."""
        time, lat, lon, species, angle, raw = (
            table[name].values for name in ("time", "lat", "lon", "species", "angle", "raw")
        )
        rows = records(time, self.locate(lat, lon), species, raw, angle=angle)
        if "reason" in table:
            rows["reason"] = table["reason"].values
        return rows
