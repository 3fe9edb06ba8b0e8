"""Gaussian noise that is correlated in space, in time and between variables."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .philox import standard_normals

NODE_SPACING = 0.8  # correlation lengths; the correlation is then right to about 0.002
NODES_ACROSS = 6  # that contribute to a point, along each axis


class CorrelatedNoise:
    """An ensemble of unit-variance random fields at fixed points.

    The correlation between points is exp(−(Δlat² + Δlon²)/(2 length²)), in degrees, across the date line
    too. That between steps is exp(−1/memory), and that between variables is the matrix `correlation`
    (up to four variables). With `centred`, the mean over the members is zero.

    White noise sits on the nodes of one global lattice and is smoothed onto the points, so a point's
    values do not depend on which other points are asked for. `purpose` names an independent stream.
    """

    def __init__(
        self,
        lat: np.ndarray,
        lon: np.ndarray,
        *,
        length: float,
        members: int,
        seed: int,
        purpose: str,
        memory: float = 0.0,
        correlation: Sequence[Sequence[float]] | np.ndarray = ((1.0,),),
        centred: bool = True,
    ) -> None:
        if centred and members < 2:
            raise ValueError("centring needs at least two members")
        self._nodes, self._smoothing = _lattice(np.asarray(lat, float), np.asarray(lon, float), length)
        self._mixing = np.linalg.cholesky(np.asarray(correlation, float)).astype(np.float32)
        self._persistence = float(np.exp(-1.0 / memory)) if memory > 0 else 0.0
        self._seed, self._purpose, self._members, self._centred = seed, purpose, members, centred
        self._step = 0
        self._state: np.ndarray | None = None

    def draw(self, step: int) -> np.ndarray:
        """The fields at a step, (variable, point, member). With memory, steps must follow one another."""
        white = standard_normals(
            self._seed, self._purpose, self._nodes, step, len(self._mixing), self._members
        )
        if self._centred:
            white -= white.mean(axis=2, keepdims=True)
        if self._persistence and self._state is not None:
            if step != self._step + 1:
                raise ValueError(f"noise with memory cannot jump from step {self._step} to step {step}")
            white *= (1.0 - self._persistence**2) ** 0.5
            white += self._persistence * self._state
        self._step, self._state = step, white
        mixed = (self._mixing[:, :, None, None] * white).sum(axis=1)
        return np.stack([self._smoothing @ variable for variable in mixed])


def lognormal_factor(normal: np.ndarray, std: float) -> np.ndarray:
    """A factor with mean one and the given standard deviation: exp(s z − s²/2), s² = ln(1 + std²)."""
    variance = float(np.log1p(std**2))
    return np.exp(variance**0.5 * normal - variance / 2)


def _lattice(lat: np.ndarray, lon: np.ndarray, length: float) -> tuple[np.ndarray, sparse.csr_array]:
    """The global numbers of the nodes near the points, and the weights (point, node).

    White noise smoothed by exp(−d²/L²) has the correlation exp(−d²/2L²).
    """
    if not 0 < length <= 30:
        raise ValueError("the correlation length must be above 0 and at most 30 degrees")
    around = int(np.ceil(360.0 / (NODE_SPACING * length)))
    spacing = 360.0 / around

    def along(coordinate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        position = coordinate[:, None] / spacing
        index = np.floor(position) + np.arange(NODES_ACROSS) - (NODES_ACROSS // 2 - 1)
        weight = np.exp(-(((index - position) * spacing / length) ** 2))
        return index.astype(np.int64), (weight / np.sqrt((weight**2).sum(axis=1, keepdims=True))).astype(
            np.float32
        )

    (rows, row_weights), (columns, column_weights) = along(lat + 180.0), along(lon % 360.0)
    nodes, local = np.unique(
        (rows[:, :, None] * around + columns[:, None, :] % around).ravel(), return_inverse=True
    )
    weights = (row_weights[:, :, None] * column_weights[:, None, :]).ravel()
    starts = np.arange(len(lat) + 1) * NODES_ACROSS**2
    return nodes, sparse.csr_array((weights, local, starts), shape=(len(lat), len(nodes)))
