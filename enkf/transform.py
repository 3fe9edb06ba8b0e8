"""The local ensemble transform Kalman filter: a square-root filter, with no random numbers."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from enkf.local import (
    Observations,
    add_errors,
    analyse_locally,
    compiled,
    departures,
    described_at,
    diagonalize,
    distance_between,
    in_arrays,
    scatter,
    solve_in_place,
    taper_at,
    times_transpose,
)
from enkf.neighbours import Neighbours
from enkf.noise import Spread, at_once


def transform(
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
    """The increments of `state` by the LETKF (Hunt et al. 2007). The arguments are those of `analyse`.

    With Y = Y'/√(N − 1), and D the diagonal matrix of each observation's Gaspari–Cohn taper,

        A  = (I + Yᵀ D^½ R⁻¹ D^½ Y)⁻¹
        w  = A Yᵀ D^½ R⁻¹ D^½ (y − mean ŷ)/√(N − 1)
        Δx_n = X' (w + (A^½ − I)_n)

    where y is the mean of `perturbed` over the members. A group shares one transform, which is that for
    the place of its first cell.
    """
    return analyse_locally(
        _transform_groups, state, lat, lon, group, near, observations, support, error_length, divide
    )


class Nodes(NamedTuple):
    """Points at which transforms are found, and how the cells between them share those."""

    lat: np.ndarray
    lon: np.ndarray
    near: Neighbours  # the observations of each node
    around: np.ndarray  # (cell, corner): the numbers of the nodes around each cell
    shares: np.ndarray  # (cell, corner): their weights, which sum to one

    def of_cells(self, cells: np.ndarray) -> "Nodes":
        return self._replace(around=self.around[cells], shares=self.shares[cells])


def interpolated_transform(
    state: np.ndarray,
    nodes: Nodes,
    observations: Observations,
    *,
    support: float,
    error_length: float,
    divide: Spread | None = None,
) -> np.ndarray:
    """As `transform`, with the weights found at some nodes and interpolated to the cells (Yang et al. 2009).

    With W_k = w + A^½ − I at node k, and s_k its share in a cell, the cell's increments are X' Σ s_k W_k.
    Each cell has a product of its own, so its bits do not depend on which others are analysed with it.
    """
    cells, _, members = state.shape
    if len(nodes.around) != cells or nodes.near.shape[1] != len(observations.lat):
        raise ValueError("nodes need corners for each cell, and a column of `near` for each observation")
    described, anomalies, innovations = in_arrays(observations, members)
    needed, slots = np.unique(nodes.around, return_inverse=True)
    slots = slots.reshape(nodes.around.shape)
    weights = np.zeros((len(needed), members * members))
    state = np.ascontiguousarray(state)
    increments = np.empty_like(state)

    def find_weights(first: int, end: int) -> None:
        _weights_at_nodes(
            needed[first:end], nodes.lat, nodes.lon, nodes.near.indptr, nodes.near.indices,
            described, anomalies, innovations, float(support), float(error_length), weights[first:end],
        )  # fmt: skip

    def apply_weights(first: int, end: int) -> None:
        some = slice(first, end)
        _interpolate(state[some], slots[some], nodes.shares[some], weights, increments[some])

    spread = divide or at_once
    spread(find_weights, len(needed))
    spread(apply_weights, cells)
    return increments


@compiled
def _weights_at_nodes(
    nodes: np.ndarray,
    lat: np.ndarray,
    lon: np.ndarray,
    indptr: np.ndarray,
    listed: np.ndarray,
    described: np.ndarray,
    anomalies: np.ndarray,
    innovations: np.ndarray,
    support: float,
    error_length: float,
    weights: np.ndarray,
) -> None:
    """Fill in the weights of the nodes that have observations."""
    for slot, node in enumerate(nodes):
        used = listed[indptr[node] : indptr[node + 1]]
        if len(used):
            found = _weights(
                lat[node], lon[node], used, described, anomalies, innovations, support, error_length
            )
            for i in range(len(found)):
                for j in range(len(found)):
                    weights[slot, i * len(found) + j] = found[i, j]


@compiled
def _interpolate(
    state: np.ndarray, slots: np.ndarray, shares: np.ndarray, weights: np.ndarray, increments: np.ndarray
) -> None:
    members = state.shape[2]
    mixed, own = np.empty((members, members)), np.empty(1, np.int64)
    flat = mixed.ravel()
    for cell in range(len(state)):
        for i in range(len(flat)):
            flat[i] = 0.0
        for corner in range(slots.shape[1]):
            share, node = np.float64(shares[cell, corner]), weights[slots[cell, corner]]
            for i in range(len(flat)):
                flat[i] += share * node[i]
        own[0] = cell
        scatter(times_transpose(departures(state, own), mixed), own, increments)


@compiled
def _transform_groups(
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
    for span in spans:
        cells, used = order[span[0] : span[1]], listed[span[2] : span[3]]
        if len(used) == 0:
            continue
        lat, lon = positions[0, cells[0]], positions[1, cells[0]]
        weights = _weights(lat, lon, used, described, anomalies, innovations, support, error_length)
        scatter(times_transpose(departures(state, cells), weights), cells, increments)


@compiled
def _weights(
    lat: float,
    lon: float,
    used: np.ndarray,
    described: np.ndarray,
    anomalies: np.ndarray,
    innovations: np.ndarray,
    support: float,
    error_length: float,
) -> np.ndarray:
    """w + (A^½ − I)_n at a place, in row n."""
    members = anomalies.shape[1]
    local = described_at(described, used)
    # The last row of `y` is the innovation.
    y, weighted = np.empty((members + 1, len(used))), np.empty((members, len(used)))
    for i, observation in enumerate(used):
        weight = math.sqrt(taper_at(distance_between(lat, lon, local[0, i], local[1, i]), support))
        innovation = 0.0
        for n in range(members):
            y[n, i] = weighted[n, i] = weight * anomalies[observation, n]
            innovation += innovations[observation, n]
        y[members, i] = weight * innovation / members
    errors = np.zeros((len(used), len(used)))
    add_errors(errors, local, error_length)
    solve_in_place(errors, weighted)

    products = times_transpose(y, weighted)
    vectors = products[:members]
    values = diagonalize(vectors)
    shifts = times_transpose(products[members:], vectors)[0]
    columns, scaled = np.empty((members, members)), np.empty((members, members))
    for k in range(members):
        shift = shifts[k] / (1.0 + values[k]) / math.sqrt(members - 1)
        shrinking = 1.0 / math.sqrt(1.0 + values[k]) - 1.0
        for n in range(members):
            columns[n, k] = vectors[k, n]
            scaled[n, k] = shift + shrinking * vectors[k, n]
    weights: np.ndarray = times_transpose(scaled, columns)
    return weights
