"""Which observations are near a point, in plain degrees of latitude and longitude as in L4_SM."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .local import compiled, distance_between
from .noise import Spread, at_once


class Neighbours(NamedTuple):
    """The parts of a sparse matrix (point, observation) that an analysis needs. It is quicker to make."""

    indptr: np.ndarray
    indices: np.ndarray
    shape: tuple[int, int]


def neighbourhoods(
    lat: np.ndarray, lon: np.ndarray, observed_lat: np.ndarray, observed_lon: np.ndarray, support: float
) -> sparse.csr_array:
    """A matrix (point, observation) whose rows list, in order, the observations within `support` degrees.

    Args:
        lat, lon: of the points, in degrees.
        observed_lat, observed_lon: of the observations.
        support: the greatest distance, in degrees.
    """
    near = find_neighbours(lat, lon, observed_lat, observed_lon, support)
    return sparse.csr_array((np.ones(len(near.indices), bool), near.indices, near.indptr), near.shape)


def find_neighbours(
    lat: np.ndarray,
    lon: np.ndarray,
    observed_lat: np.ndarray,
    observed_lon: np.ndarray,
    support: float,
    divide: Spread = at_once,
) -> Neighbours:
    lat, lon, observed_lat, observed_lon = (
        np.ascontiguousarray(values, float) for values in (lat, lon, observed_lat, observed_lon)
    )
    if lat.shape != lon.shape or observed_lat.shape != observed_lon.shape:
        raise ValueError("each latitude needs a longitude")
    southward = np.argsort(-observed_lat, kind="stable")
    ordered = observed_lat[southward]
    # A hair wider, so that the distance alone decides.
    first = np.searchsorted(-ordered, -lat - support - 1e-9)
    end = np.searchsorted(-ordered, -lat + support + 1e-9)
    indptr = np.zeros(len(lat) + 1, np.int64)
    search = (lat, lon, ordered, observed_lon[southward], first, end, float(support), indptr)
    divide(partial(_search, *search, southward, np.empty(0, np.int64)), len(lat))
    np.cumsum(indptr, out=indptr)
    indices = np.empty(indptr[-1], np.int64)
    if len(indices):
        divide(partial(_search, *search, southward, indices), len(lat))
    return Neighbours(indptr, indices, (len(lat), len(observed_lat)))


@compiled
def _search(
    lat: np.ndarray,
    lon: np.ndarray,
    observed_lat: np.ndarray,
    observed_lon: np.ndarray,
    first: np.ndarray,
    end: np.ndarray,
    support: float,
    indptr: np.ndarray,
    numbers: np.ndarray,
    indices: np.ndarray,
    first_point: int,
    end_point: int,
) -> None:
    """List some points' neighbours in their bands of latitude or, if `indices` is empty, count them."""
    for point in range(first_point, end_point):
        if len(indices) and indptr[point] == indptr[point + 1]:
            continue
        count = 0
        for i in range(first[point], end[point]):
            if support + 1e-9 < abs(lon[point] - observed_lon[i]) < 360 - support - 1e-9:
                continue
            if distance_between(lat[point], lon[point], observed_lat[i], observed_lon[i]) <= support:
                if len(indices):
                    place = indptr[point] + count  # an insertion sort, since they are usually in order
                    while place > indptr[point] and indices[place - 1] > numbers[i]:
                        indices[place] = indices[place - 1]
                        place -= 1
                    indices[place] = numbers[i]
                count += 1
        if not len(indices):
            indptr[point + 1] = count
