"""What local analyses have in common: the observations, their tapers and errors, and the groups of cells."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding
from numba import njit, types
from numba.extending import get_cython_function_address
from scipy import sparse

from enkf.noise import Spread, at_once


def _by_name(library: str, name: str, arguments: int) -> Any:
    """A routine of BLAS or LAPACK. Called by name, it can be cached, and compiles faster than Numba's own."""
    binding.add_symbol(f"enkf_{name}", get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return types.ExternalFunction(f"enkf_{name}", types.void(*[types.voidptr] * arguments))


# They see every array transposed.
_dposv, _dsyev, _dgemm = (
    _by_name("lapack", "dposv", 8),
    _by_name("lapack", "dsyev", 9),
    _by_name("blas", "dgemm", 13),
)
_LOWER, _VECTORS, _AS_IT_IS, _TRANSPOSED = (
    np.frombuffer(letter, np.uint8) for letter in (b"L", b"V", b"N", b"T")
)
_ZERO, _ONE = np.zeros(1), np.ones(1)

compiled = njit(cache=True, nogil=True, error_model="numpy")


class Observations(NamedTuple):
    """The observations of one analysis, and what the ensemble makes of them."""

    lat: np.ndarray
    lon: np.ndarray
    species: np.ndarray  # integers; the errors of different species are independent
    error_std: np.ndarray
    perturbed: np.ndarray  # (observation, member): the value plus a draw of its error
    predicted: np.ndarray  # (observation, member)


def in_arrays(observations: Observations, members: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What kernels take of the observations: `described`, the predictions' anomalies, and the innovations."""
    count = len(observations.lat)
    if members < 2 or not observations.predicted.shape == observations.perturbed.shape == (count, members):
        raise ValueError("state and observations need the same members, and at least two")
    predicted = np.asarray(observations.predicted, float)
    innovations = np.ascontiguousarray(observations.perturbed - predicted)
    if not np.isfinite(innovations).all():
        raise ValueError("observations and their predictions must be finite")
    anomalies = np.ascontiguousarray(predicted - predicted.mean(axis=1, keepdims=True))
    described = np.array(
        [observations.lat, observations.lon, observations.species, observations.error_std], float
    )
    return described, anomalies / math.sqrt(members - 1), innovations


def analyse_locally(
    kernel: Callable[..., None],
    state: np.ndarray,
    lat: np.ndarray,
    lon: np.ndarray,
    group: np.ndarray,
    near: sparse.csr_array,
    observations: Observations,
    support: float,
    error_length: float,
    divide: Spread | None,
) -> np.ndarray:
    """The increments that a compiled kernel finds for each group of cells."""
    cells, _, members = state.shape
    described, anomalies, innovations = in_arrays(observations, members)
    if not (len(lat) == len(lon) == len(group) == cells and near.shape[1] == len(anomalies)):
        raise ValueError(
            "lat, lon and group need one value for each cell, and near one column for each observation"
        )
    positions = np.array([lat, lon], float)
    order = np.argsort(group, kind="stable")
    groups, starts = np.unique(group[order], return_index=True)
    spans = np.column_stack(
        [starts, np.append(starts[1:], cells)[: len(starts)], near.indptr[groups], near.indptr[groups + 1]]
    )
    listed = near.indices.astype(np.int64)
    state = np.ascontiguousarray(state)
    increments = np.zeros_like(state)

    def analyse_groups(first: int, end: int) -> None:
        kernel(
            spans[first:end], order, listed, state, positions, described, anomalies, innovations,
            float(support), float(error_length), increments,
        )  # fmt: skip

    spread = divide or at_once
    spread(analyse_groups, len(groups))
    return increments


@compiled
def taper_at(distance: float, support: float) -> float:
    z = 2.0 * distance / support
    inner = 1.0 + z * z * (-5.0 / 3.0 + z * (5.0 / 8.0 + z * (0.5 - 0.25 * z)))
    outer = (
        4.0
        + z * (-5.0 + z * (5.0 / 3.0 + z * (5.0 / 8.0 + z * (z / 12.0 - 0.5))))
        - 2.0 / (3.0 * max(z, 1.0))
    )
    return inner if z <= 1.0 else (max(outer, 0.0) if z < 2.0 else 0.0)


def gaspari_cohn(distance: np.ndarray | float, support: float) -> np.ndarray:
    """Gaspari and Cohn's (1999) taper: 1 at no distance, 5/24 at support/2, and 0 from `support` on."""
    return np.vectorize(taper_at, otypes=[float])(np.abs(np.asarray(distance, float)), float(support))


@compiled
def distance_between(lat: float, lon: float, other_lat: float, other_lon: float) -> float:
    east = lon - other_lon
    east -= 360.0 * np.rint(east / 360.0)
    return math.sqrt((lat - other_lat) ** 2 + east**2)


@compiled
def add_errors(w: np.ndarray, local: np.ndarray, length: float) -> None:
    """Add R to the upper triangle of `w`. `local` has a row each of lat, lon, species and error std."""
    lat, lon, species, std = local[0], local[1], local[2], local[3]
    for i in range(len(lat)):
        w[i, i] += std[i] ** 2
        for j in range(i + 1, len(lat)):
            if species[i] == species[j]:
                distance = distance_between(lat[i], lon[i], lat[j], lon[j])
                if distance < 7.0 * length:  # beyond, under 1e-10
                    w[i, j] += std[i] * std[j] * math.exp(-0.5 * (distance / length) ** 2)


@compiled
def solve_in_place(w: np.ndarray, right: np.ndarray) -> None:
    """Replace each row of `right` by W⁻¹ times it."""
    sizes = _integers(len(w), len(right), 0)
    size, sides, info = sizes[0:].ctypes, sizes[1:].ctypes, sizes[2:].ctypes
    _dposv(_LOWER.ctypes, size, sides, w.ctypes, size, right.ctypes, size, info)
    if sizes[2]:
        raise ValueError("the innovation covariance is singular: is an observation listed twice?")


@compiled
def diagonalize(symmetric: np.ndarray) -> np.ndarray:
    """Replace the rows of a matrix by its eigenvectors, and return the eigenvalues."""
    values, work = np.empty(len(symmetric)), np.empty(3 * len(symmetric))
    sizes = _integers(len(symmetric), len(work), 0)
    size, room, info = sizes[0:].ctypes, sizes[1:].ctypes, sizes[2:].ctypes
    _dsyev(
        _VECTORS.ctypes, _LOWER.ctypes, size, symmetric.ctypes, size, values.ctypes, work.ctypes, room, info
    )
    if sizes[2]:
        raise ValueError("the eigenvalues of the analysis did not converge")
    return values


@compiled
def times_transpose(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A Bᵀ."""
    product = np.empty((len(a), len(b)))
    sizes = _integers(len(b), len(a), a.shape[1])
    columns, rows, inner = sizes[0:].ctypes, sizes[1:].ctypes, sizes[2:].ctypes
    _dgemm(
        _TRANSPOSED.ctypes, _AS_IT_IS.ctypes, columns, rows, inner,
        _ONE.ctypes, b.ctypes, inner, a.ctypes, inner, _ZERO.ctypes, product.ctypes, columns,
    )  # fmt: skip
    return product


@compiled
def _integers(first: int, second: int, third: int) -> np.ndarray:
    """Fortran takes its numbers by their addresses."""
    numbers = np.empty(3, np.int32)
    numbers[0], numbers[1], numbers[2] = first, second, third
    return numbers


@compiled
def described_at(described: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The `local` of `add_errors`, for some observations."""
    local = np.empty((len(described), len(used)))
    for k in range(len(described)):
        for i, observation in enumerate(used):
            local[k, i] = described[k, observation]
    return local


@compiled
def departures(state: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The rows (cell × element, member) of some cells, less the first member.

    They meet only weights that sum to zero over the members, and so serve as anomalies.
    """
    _, elements, members = state.shape
    x = np.empty((len(cells) * elements, members))
    for i, cell in enumerate(cells):
        for k in range(elements):
            for n in range(members):
                x[i * elements + k, n] = np.float64(state[cell, k, n]) - state[cell, k, 0]
    return x


@compiled
def scatter(change: np.ndarray, cells: np.ndarray, increments: np.ndarray) -> None:
    """Put rows like those of `departures` in their cells' places."""
    _, elements, members = increments.shape
    for i, cell in enumerate(cells):
        for k in range(elements):
            for n in range(members):
                increments[cell, k, n] = change[i * elements + k, n]
