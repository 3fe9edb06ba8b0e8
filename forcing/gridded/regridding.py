"""From the land cells of a grid to places.

Every weight is the overlap of a source cell with a box around the place. The place's own bounds conserve
totals. A box as large as a source cell gives bilinear interpolation.
"""

import numpy as np
from scipy.sparse import csr_array

from forcing.errors import InputError
from forcing.gridded.grid import Grid
from forcing.source import Places

_POINT = 0.01  # of a source cell: the box of a site, which on a border takes from both sides
COASTAL_REACH = 3.0  # source cells across the box in which a place looks for land


def require_inside(grid: Grid, places: Places, label: str) -> None:
    outside = np.flatnonzero(~grid.covers(places.lat, places.lon))
    if outside.size:
        more = f", nor {outside.size - 1} more of the {len(places)} places" if outside.size > 1 else ""
        raise InputError(
            f"{label}: the grid ({grid}) does not cover {places.label(outside[0])}{more}. "
            "Download a larger region, or move the domain."
        )


class Boxes:
    """The boxes around some places, on a grid. Those of a row or a column of places are worked out once."""

    def __init__(self, grid: Grid, places: Places) -> None:
        self.grid, self.places = grid, places
        lat, lon = places.lat, places.lon
        south, north, west, east = (
            (lat, lat, lon, lon) if places.bounds is None else np.transpose(places.bounds)
        )
        self._rows, self._row_of = _distinct(lat, south, north)
        self._columns, self._column_of = _distinct(lon, west, east)

    def areas(self, least: float = _POINT, among: np.ndarray | None = None) -> csr_array:
        """Areas (places, cells of the grid) in each place's box, which is at least `least` source cells wide.

        Only the places that are true in `among` have any, if it is given.
        """
        among = np.ones(len(self.places), bool) if among is None else among
        row, column = self._row_of[among], self._column_of[among]
        rows, heights, columns, widths = self._sides(least)
        areas = heights[row, :, None] * widths[column, None, :]
        cells = (rows * self.grid.lon.size)[row, :, None] + columns[column, None, :]
        starts = np.concatenate([[0], np.cumsum(among)]) * rows.shape[1] * columns.shape[1]
        found = csr_array((areas.ravel(), cells.ravel(), starts), shape=(len(self.places), self.grid.size))
        found.eliminate_zeros()
        found.sum_duplicates()
        return found

    def cells(self, least: float) -> np.ndarray:
        """The cells of the grid that have some area, in order."""
        rows, heights, columns, widths = self._sides(least)
        places = csr_array((np.ones(len(self.places)), (self._row_of, self._column_of)))
        reached = _incidence(rows, heights, self.grid.lat.size).T @ places
        return np.flatnonzero((reached @ _incidence(columns, widths, self.grid.lon.size)).toarray())

    def _sides(self, least: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For each distinct box the grid's rows and their Δ(sin φ), and its columns and their Δλ."""
        (lat, south, north), (lon, west, east) = self._rows, self._columns
        height, width = least * self.grid.rows.width(lat) / 2, least * self.grid.columns.width(lon) / 2
        rows, low, high = self.grid.rows.overlaps(
            np.minimum(south, lat - height), np.maximum(north, lat + height)
        )
        columns, left, right = self.grid.columns.overlaps(
            np.minimum(west, lon - width), np.maximum(east, lon + width)
        )
        heights = np.sin(np.radians(np.clip(high, -90, 90))) - np.sin(np.radians(np.clip(low, -90, 90)))
        return rows, heights, columns, right - left


def _distinct(centre: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ranges (3, range) that differ, if their centres tell them apart, and which is each place's."""
    ranges = np.array([centre, low, high])
    centres = np.unique(centre)
    which = np.searchsorted(centres, centre)
    distinct = np.empty((3, centres.size))
    distinct[:, which] = ranges
    if np.array_equal(distinct[:, which], ranges):
        return distinct, which
    return ranges, np.arange(centre.size)


def _incidence(indices: np.ndarray, lengths: np.ndarray, size: int) -> csr_array:
    """A matrix (range, row or column of the grid) of ones where they overlap."""
    which, _ = overlapping = np.nonzero(lengths > 0)
    return csr_array((np.ones(which.size), (which, indices[overlapping])), shape=(len(indices), size))


class Regridding:
    """Weights on the land among `cells`, which must hold all that lie within COASTAL_REACH of a place."""

    def __init__(self, boxes: Boxes, cells: np.ndarray, land: np.ndarray, label: str) -> None:
        land_cells = cells[land]
        own, near = (boxes.areas(least)[:, land_cells] for least in (_POINT, 1))
        is_coastal = _is_empty(near)
        smooth = _shares(near, boxes.areas(COASTAL_REACH, among=is_coastal)[:, land_cells])
        if (at_sea := np.flatnonzero(_is_empty(smooth))).size:
            more = f" and {at_sea.size - 1} more" if at_sea.size > 1 else ""
            place = boxes.places.label(at_sea[0])
            raise InputError(
                f"{label}: there is only sea, or no data, at and around {place}{more}. "
                "Check the coordinates, or use weather with a finer grid."
            )
        self.offshore = _is_empty(own)
        conserving = _shares(own, smooth)
        used = np.zeros(land_cells.size, bool)
        used[smooth.indices] = used[conserving.indices] = True
        self.cells = land_cells[used]
        self.smooth, self.conserving = (_only(weights, used) for weights in (smooth, conserving))


def regrid(weights: csr_array, values: np.ndarray) -> np.ndarray:
    """From (records, cells) to (records, places). Each place adds its own cells in order."""
    return (weights @ values.T).T


def _is_empty(weights: csr_array) -> np.ndarray:
    return np.diff(weights.indptr) == 0


def _shares(weights: csr_array, otherwise: csr_array) -> csr_array:
    """Rows that add up to one, taken from `otherwise` where `weights` has none."""
    if (is_empty := _is_empty(weights)).any():
        weights = csr_array(weights + otherwise.multiply(is_empty[:, None]))
        weights.eliminate_zeros()
    weights.sort_indices()
    weights.data /= np.repeat(weights @ np.ones(weights.shape[1]), np.diff(weights.indptr))
    return weights


def _only(weights: csr_array, used: np.ndarray) -> csr_array:
    """The matrix without the columns that are empty."""
    column = (np.cumsum(used) - 1).astype(np.int32)
    entries = (weights.data, column[weights.indices], weights.indptr.astype(np.int32))
    return csr_array(entries, shape=(weights.shape[0], used.sum()))
