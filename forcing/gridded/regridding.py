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


def overlaps(grid: Grid, places: Places, least: float = _POINT) -> csr_array:
    """Areas (places, cells of the grid) in each place's box, which is at least `least` source cells wide."""
    lat, lon = places.lat, places.lon
    south, north, west, east = (lat, lat, lon, lon) if places.bounds is None else np.transpose(places.bounds)
    height, width = least * grid.rows.width(lat) / 2, least * grid.columns.width(lon) / 2
    rows, low, high = grid.rows.overlaps(np.minimum(south, lat - height), np.maximum(north, lat + height))
    columns, left, right = grid.columns.overlaps(np.minimum(west, lon - width), np.maximum(east, lon + width))
    # On a sphere, the area is Δλ Δ(sin φ).
    heights = np.sin(np.radians(np.clip(high, -90, 90))) - np.sin(np.radians(np.clip(low, -90, 90)))
    areas = heights[:, :, None] * (right - left)[:, None, :]
    place, row, column = np.nonzero(areas > 0)
    cells = rows[place, row] * grid.lon.size + columns[place, column]
    return csr_array((areas[place, row, column], (place, cells)), shape=(len(places), grid.size))


class Regridding:
    """Weights on the land among `cells`, which must hold all that lie within COASTAL_REACH of a place."""

    def __init__(self, grid: Grid, places: Places, cells: np.ndarray, land: np.ndarray, label: str) -> None:
        own, near, far = (
            overlaps(grid, places, least)[:, cells[land]] for least in (_POINT, 1, COASTAL_REACH)
        )
        if (at_sea := np.flatnonzero(_totals(far) == 0)).size:
            more = f" and {at_sea.size - 1} more" if at_sea.size > 1 else ""
            raise InputError(
                f"{label}: there is only sea, or no data, at and around {places.label(at_sea[0])}{more}. "
                "Check the coordinates, or use weather with a finer grid."
            )
        self.offshore = _totals(own) == 0
        smooth = _shares(near, far)
        conserving = _shares(own, smooth)
        used = np.union1d(smooth.indices, conserving.indices)
        self.cells = cells[land][used]
        self.smooth, self.conserving = (w[:, used].sorted_indices() for w in (smooth, conserving))


def regrid(weights: csr_array, values: np.ndarray) -> np.ndarray:
    """From (records, cells) to (records, places). Each place adds its own cells in order."""
    return (weights @ values.T).T


def _totals(weights: csr_array) -> np.ndarray:
    return weights.sorted_indices() @ np.ones(weights.shape[1])


def _shares(weights: csr_array, otherwise: csr_array) -> csr_array:
    """Rows that add up to one, taken from `otherwise` where `weights` has none."""
    chosen = csr_array(weights + otherwise.multiply((_totals(weights) == 0)[:, None]))
    chosen.eliminate_zeros()
    chosen.data /= np.repeat(_totals(chosen), np.diff(chosen.indptr))
    return chosen
