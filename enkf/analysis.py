"""The spatially distributed, perturbed-observation ensemble Kalman filter."""

import math

import numpy as np
from scipy import sparse

from enkf.local import (
    Observations,
    add_errors,
    analyse_locally,
    compiled,
    departures,
    described_at,
    distance_between,
    scatter,
    solve_in_place,
    taper_at,
    times_transpose,
)
from enkf.noise import Spread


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
    return analyse_locally(
        _analyse_groups, state, lat, lon, group, near, observations, support, error_length, divide
    )


@compiled
def _innovation_covariance(
    local: np.ndarray, anomalies: np.ndarray, support: float, length: float
) -> np.ndarray:
    """W, in the upper triangle."""
    lat, lon = local[0], local[1]
    w: np.ndarray = times_transpose(anomalies, anomalies)
    for i in range(len(lat)):
        for j in range(len(lat)):
            w[i, j] *= taper_at(distance_between(lat[i], lon[i], lat[j], lon[j]), support)
    add_errors(w, local, length)
    return w


@compiled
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
            described_at(described, used),
            np.empty((len(used), members)),
            np.empty((members, len(used))),
        )
        for i, observation in enumerate(used):
            for n in range(members):
                y[i, n] = anomalies[observation, n]
                weights[n, i] = innovations[observation, n]
        solve_in_place(_innovation_covariance(local, y, support, error_length), weights)

        covariance = times_transpose(departures(state, cells), y)
        taper = np.empty(len(used))
        for i, cell in enumerate(cells):
            for j in range(len(used)):
                distance = distance_between(positions[0, cell], positions[1, cell], local[0, j], local[1, j])
                taper[j] = taper_at(distance, support) / math.sqrt(members - 1)
            for k in range(elements):
                for j in range(len(used)):
                    covariance[i * elements + k, j] *= taper[j]

        scatter(times_transpose(covariance, weights), cells, increments)
