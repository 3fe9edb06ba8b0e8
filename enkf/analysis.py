"""The spatially distributed, perturbed-observation ensemble Kalman filter."""

import math
from typing import NamedTuple

import numpy as np
from llvmlite import binding
from numba import njit, types
from numba.extending import get_cython_function_address
from scipy import sparse

from .noise import Spread

# Numba has no Cholesky solve, and can cache a call to LAPACK only if it is made by name.
binding.add_symbol("enkf_dposv", get_cython_function_address("scipy.linalg.cython_lapack", "dposv"))
_dposv = types.ExternalFunction("enkf_dposv", types.void(*[types.voidptr] * 8))

_compile = njit(cache=True, nogil=True, error_model="numpy")


class Observations(NamedTuple):
    """The observations of one analysis, and what the ensemble makes of them."""

    lat: np.ndarray
    lon: np.ndarray
    species: np.ndarray  # integers; the errors of different species are independent
    error_std: np.ndarray
    perturbed: np.ndarray  # (observation, member): the value plus a draw of its error
    predicted: np.ndarray  # (observation, member)


def analyse(
    state: np.ndarray,
    lat: np.ndarray,
    lon: np.ndarray,
    group: np.ndarray,
    near: sparse.csr_array,
    observations: Observations,
    *,
    support: float,
    error_length: float,
    divide: Spread | None = None,
) -> np.ndarray:
    """The increments of `state` (cell, element, member).

    With X' and Y' the ensemble anomalies of state and predictions (De Lannoy and Reichle 2016),

        W    = ρ_oo ∘ Y'Y'ᵀ/(N − 1) + R
        Δx_n = [ρ_xo ∘ X'Y'ᵀ/(N − 1)] W⁻¹ (y + v_n − ŷ_n)

    ρ is the Gaspari–Cohn taper, zero at `support` degrees. Within a species,
    R_ij = σ_i σ_j exp(−d²/(2 error_length²)); a length of zero makes R diagonal.

    A cell uses the observations in row `group[cell]` of `near`. The cells of a group share one
    factorization of W, yet each keeps its own ρ_xo. `divide(task, count)` may spread the work over
    threads, by calling task(first, end) on ranges that cover 0..count; the result does not depend on it.
    """
    cells, _, members = state.shape
    count = len(observations.lat)
    if members < 2 or not observations.predicted.shape == observations.perturbed.shape == (count, members):
        raise ValueError("state and observations need the same members, and at least two")
    if not (len(lat) == len(lon) == len(group) == cells and near.shape[1] == count):
        raise ValueError(
            "lat, lon and group need one value for each cell, and near one column for each observation"
        )
    predicted = np.asarray(observations.predicted, float)
    innovations = np.ascontiguousarray(observations.perturbed - predicted)
    if not np.isfinite(innovations).all():
        raise ValueError("observations and their predictions must be finite")
    anomalies = np.ascontiguousarray(predicted - predicted.mean(axis=1, keepdims=True)) / math.sqrt(
        members - 1
    )
    described = np.array(
        [observations.lat, observations.lon, observations.species, observations.error_std], float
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
        _analyse_groups(
            spans[first:end], order, listed, state, positions, described, anomalies, innovations,
            float(support), float(error_length), increments,
        )  # fmt: skip

    if divide is None:
        analyse_groups(0, len(groups))
    else:
        divide(analyse_groups, len(groups))
    return increments


@_compile
def _taper(distance: float, support: float) -> float:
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
    return np.vectorize(_taper, otypes=[float])(np.abs(np.asarray(distance, float)), float(support))


@_compile
def _distance(lat: float, lon: float, other_lat: float, other_lon: float) -> float:
    east = lon - other_lon
    east -= 360.0 * np.rint(east / 360.0)
    return math.sqrt((lat - other_lat) ** 2 + east**2)


@_compile
def _innovation_covariance(
    local: np.ndarray, anomalies: np.ndarray, support: float, length: float
) -> np.ndarray:
    """W, in the upper triangle."""
    lat, lon, species, std = local[0], local[1], local[2], local[3]
    w = anomalies @ anomalies.T
    distance = np.empty(len(lat))
    for i in range(len(lat)):
        for j in range(len(lat)):
            distance[j] = _distance(lat[i], lon[i], lat[j], lon[j])
            w[i, j] *= _taper(distance[j], support)
        w[i, i] += std[i] ** 2
        for j in range(i + 1, len(lat)):
            if species[i] == species[j] and distance[j] < 7.0 * length:  # beyond, under 1e-10
                w[i, j] += std[i] * std[j] * math.exp(-0.5 * (distance[j] / length) ** 2)
    return w


@_compile
def _solve_in_place(w: np.ndarray, right: np.ndarray) -> None:
    """Replace each row of `right` by W⁻¹ times it. LAPACK sees both arrays transposed."""
    size, sides, info = np.full(1, len(w), np.int32), np.full(1, len(right), np.int32), np.zeros(1, np.int32)
    lower = np.full(1, ord("L"), np.uint8)
    _dposv(
        lower.ctypes, size.ctypes, sides.ctypes, w.ctypes, size.ctypes, right.ctypes, size.ctypes, info.ctypes
    )
    if info[0]:
        raise ValueError("the innovation covariance is singular: is an observation listed twice?")


@_compile
def _analyse_groups(
    spans: np.ndarray,
    order: np.ndarray,
    listed: np.ndarray,
    state: np.ndarray,
    positions: np.ndarray,
    described: np.ndarray,
    anomalies: np.ndarray,
    innovations: np.ndarray,
    support: float,
    error_length: float,
    increments: np.ndarray,
) -> None:
    _, elements, members = state.shape
    for span in spans:
        cells, used = order[span[0] : span[1]], listed[span[2] : span[3]]
        if len(used) == 0:
            continue
        local, y, weights = (
            np.empty((4, len(used))),
            np.empty((len(used), members)),
            np.empty((members, len(used))),
        )
        for i, observation in enumerate(used):
            for k in range(4):
                local[k, i] = described[k, observation]
            for n in range(members):
                y[i, n] = anomalies[observation, n]
                weights[n, i] = innovations[observation, n]
        _solve_in_place(_innovation_covariance(local, y, support, error_length), weights)

        # The rows of y sum to zero, so any offset turns the state into anomalies.
        x = np.empty((len(cells) * elements, members))
        for i, cell in enumerate(cells):
            for k in range(elements):
                for n in range(members):
                    x[i * elements + k, n] = np.float64(state[cell, k, n]) - state[cell, k, 0]
        covariance = x @ y.T
        taper = np.empty(len(used))
        for i, cell in enumerate(cells):
            for j in range(len(used)):
                distance = _distance(positions[0, cell], positions[1, cell], local[0, j], local[1, j])
                taper[j] = _taper(distance, support) / math.sqrt(members - 1)
            for k in range(elements):
                for j in range(len(used)):
                    covariance[i * elements + k, j] *= taper[j]

        change = covariance @ weights.T
        for i, cell in enumerate(cells):
            for k in range(elements):
                for n in range(members):
                    increments[cell, k, n] = change[i * elements + k, n]
