"""Which observations are near a point, in plain degrees of latitude and longitude as in L4_SM."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree


def neighbourhoods(
    lat: np.ndarray, lon: np.ndarray, observed_lat: np.ndarray, observed_lon: np.ndarray, support: float
) -> sparse.csr_array:
    """A matrix (point, observation) whose rows list, in order, the observations within `support` degrees."""
    pairs = _tree(lat, lon).sparse_distance_matrix(
        _tree(observed_lat, observed_lon), support, output_type="ndarray"
    )
    near = sparse.csr_array(
        (np.ones(len(pairs), bool), (pairs["i"], pairs["j"])), (len(lat), len(observed_lat))
    )
    near.sort_indices()
    return near


def _tree(lat: np.ndarray, lon: np.ndarray) -> KDTree:
    # Longitude is periodic; the period given for latitude is too long to matter. The second modulo
    # catches a tiny negative longitude, which the first rounds up to 360.
    return KDTree(np.column_stack([lat + 90.0, lon % 360.0 % 360.0]), boxsize=(720.0, 360.0))
