"""Gaussian noise that is correlated in space, in time and between variables."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numba import njit

from enkf.philox import COMPONENTS, box_muller, fill_with_words, stream_key

# Calls task(first, end) on ranges that cover 0..count, perhaps on several threads.
Spread = Callable[[Callable[[int, int], None], int], None]

NODE_SPACING = 0.8  # correlation lengths; the correlation is then right to about 0.002
NODES_ACROSS = 6  # that contribute to a point, along each axis
VALUES_AT_ONCE = 200_000  # on the nodes, so that they stay in the cache
NODES_AT_ONCE = 18
_IN_ORDER = np.arange(NODES_ACROSS, dtype=np.int32)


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
        self.nodes, self._stencils = _lattice(np.asarray(lat, float), np.asarray(lon, float), length)
        self._mixing = np.linalg.cholesky(np.asarray(correlation, float)).astype(np.float32)
        self._persistence = float(np.exp(-1.0 / memory)) if memory > 0 else 0.0
        self._key = stream_key(seed, purpose, len(self._mixing))
        self._centred = bool(centred)
        # All that the next step remembers: (variable, node, member), and the step that it belongs to.
        self.white = np.zeros((len(self._mixing), len(self.nodes), members), np.float32)
        self.step: int | None = None

    def draw(self, step: int, divide: Spread | None = None) -> np.ndarray:
        """The fields at a step, (variable, point, member). With memory, steps must follow one another.

        `divide(task, count)` may spread the work over threads, as for `analyse`.
        """
        return draw_steps(self, step, 1, divide)[:, 0]

    def _advance(self, step: int, count: int, spread: Spread) -> np.ndarray:
        """The noise on the nodes (step, node, variable × member) of `count` steps in a row."""
        if self._persistence and self.step is not None and step - 1 != self.step:
            raise ValueError(f"noise with memory cannot jump from step {self.step} to step {step}")
        variables, nodes, members = self.white.shape
        mixed = np.empty((count, nodes, variables * members), np.float32)
        remembers = self._persistence > 0 and self.step is not None
        advance = partial(
            _advance_nodes, self.white, mixed, self.nodes, step, *self._key,
            self._mixing, self._persistence, remembers, self._centred,
        )  # fmt: skip
        spread(advance, nodes)
        self.step = step + count - 1
        return mixed


def draw_steps(noise: CorrelatedNoise, step: int, count: int, divide: Spread | None = None) -> np.ndarray:
    """As `noise.draw` for `count` steps in a row, to the same bits: (variable, step, point, member)."""
    variables, _, members = noise.white.shape
    points, spread = np.arange(len(noise._stencils.of_point)), divide or at_once
    fields = np.empty((variables, count, len(points), members), np.float32)
    steps = max(VALUES_AT_ONCE // noise.white.size, 1)
    for done in range(0, count, steps):
        mixed = noise._advance(step + done, min(steps, count - done), spread)
        spread(partial(_smooth, mixed, *noise._stencils, points, fields, done), len(points))
    return fields


def draw_lazily(
    noise: CorrelatedNoise, step: int, count: int, divide: Spread | None = None
) -> Callable[[np.ndarray], np.ndarray]:
    """As `draw_steps`, but a function gives the fields at the points whose numbers it is given.

    Where points outnumber nodes, only the nodes' values are held.
    """
    variables, nodes, members = noise.white.shape
    if nodes > len(noise._stencils.of_point):
        return partial(draw_steps(noise, step, count, divide).take, axis=2)
    mixed = noise._advance(step, count, divide or at_once)

    def at(points: np.ndarray) -> np.ndarray:
        fields = np.empty((variables, count, len(points), members), np.float32)
        _smooth(mixed, *noise._stencils, points, fields, 0, 0, len(points))
        return fields

    return at


def at_once(task: Callable[[int, int], None], count: int) -> None:
    """The Spread that uses no threads."""
    task(0, count)


def lognormal_factor(normal: np.ndarray, std: float | np.ndarray) -> np.ndarray:
    """A factor with mean one and the standard deviation `std`, from N(0, 1) numbers z = `normal`.

    It is exp(s z − s²/2), with s² = ln(1 + std²).
    """
    variance = np.log1p(np.square(std), dtype=np.asarray(normal).dtype)
    return np.exp(np.sqrt(variance) * normal - variance / 2)


class _Stencils(NamedTuple):
    nodes: np.ndarray  # (stencil, column, row); points in one mesh of the lattice share a stencil
    of_point: np.ndarray
    latitude: np.ndarray  # (point): its number among the distinct ones, of which a grid has few
    longitude: np.ndarray
    row_weights: np.ndarray  # (latitude, row)
    column_weights: np.ndarray  # (longitude, column)


@njit(cache=True, nogil=True, error_model="numpy")
def _advance_nodes(
    white: np.ndarray,
    mixed: np.ndarray,
    nodes: np.ndarray,
    step: int,
    seed: int,
    purpose: int,
    mixing: np.ndarray,
    persistence: float,
    remembers: bool,
    centred: bool,
    first: int,
    end: int,
) -> None:
    """Take some nodes' `white` through the steps of `mixed` (step, node, variable × member), filling it."""
    variables, _, members = white.shape
    flat, room = white.reshape(variables, -1), NODES_AT_ONCE * members
    words, fresh = np.empty((COMPONENTS, room), np.uint32), np.empty((COMPONENTS, room), np.float32)
    positions, member = np.empty(room, np.int64), np.arange(room) % members
    for start in range(first, end, NODES_AT_ONCE):
        count = min(NODES_AT_ONCE, end - start)
        size, own = count * members, slice(start * members, (start + count) * members)
        for i in range(count):
            for n in range(members):
                positions[i * members + n] = nodes[start + i]
        for k in range(len(mixed)):
            fill_with_words(words, positions[:size], member, step + k, seed, purpose)
            for pair in range(0, variables, 2):
                box_muller(words[pair, :size], words[pair + 1], fresh[pair], fresh[pair + 1])
            kept = persistence if remembers or k > 0 else 0.0
            for variable in range(variables):
                if centred:
                    _centre(fresh[variable].reshape(-1, members), count)
                _blend(flat[variable, own], kept, fresh[variable], (1.0 - kept**2) ** 0.5)
                out = fresh[variable, :size]
                out[:] = 0.0
                for other in range(variable + 1):  # the matrix is lower triangular
                    if mixing[variable, other] != 0:
                        _blend(out, 1.0, flat[other, own], mixing[variable, other])
                for i in range(count):
                    for n in range(members):
                        mixed[k, start + i, np.uint64(variable * members + n)] = out[
                            np.uint64(i * members + n)
                        ]


@njit(cache=True, nogil=True, error_model="numpy")
def _centre(values: np.ndarray, count: int) -> None:
    """Take its mean from each of the first rows."""
    for i in range(count):
        total = np.float32(0)
        for n in range(values.shape[1]):
            total += values[i, n]
        mean = total / np.float32(values.shape[1])
        for n in range(values.shape[1]):
            values[i, n] -= mean


@njit(cache=True, nogil=True, error_model="numpy")
def _blend(target: np.ndarray, own_weight: float, other: np.ndarray, other_weight: float) -> None:
    a, b = np.float32(own_weight), np.float32(other_weight)
    for i in range(len(target)):
        target[i] = a * target[i] + b * other[i]


@njit(cache=True, nogil=True, error_model="numpy")
def _smooth(
    mixed: np.ndarray,
    nodes: np.ndarray,
    of_point: np.ndarray,
    latitude: np.ndarray,
    longitude: np.ndarray,
    row_weights: np.ndarray,
    column_weights: np.ndarray,
    points: np.ndarray,
    fields: np.ndarray,
    done: int,
    first: int,
    end: int,
) -> None:
    """Fill in `fields` (variable, step, point, member) for some of the `points`, from the step `done` on.

    The smoothing is along meridians first, which a grid's neighbours in a row have in common.
    """
    variables, _, _, members = fields.shape
    by_column = np.empty((NODES_ACROSS, variables * members), np.float32)
    total = np.empty(variables * members, np.float32)
    for k in range(len(mixed)):
        for i in range(first, end):
            point, before = points[i], points[max(i - 1, 0)]
            stencil, by_row = of_point[point], row_weights[latitude[point]]
            if i == first or stencil != of_point[before] or latitude[point] != latitude[before]:
                for column in range(NODES_ACROSS):
                    _weigh_six(by_column[column], mixed[k], nodes[stencil, column], by_row)
            _weigh_six(total, by_column, _IN_ORDER, column_weights[longitude[point]])
            for variable in range(variables):
                for n in range(members):
                    fields[variable, done + k, i, n] = total[np.uint64(variable * members + n)]


@njit(cache=True, nogil=True, error_model="numpy", forceinline=True)
def _weigh_six(out: np.ndarray, values: np.ndarray, rows: np.ndarray, weights: np.ndarray) -> None:
    """A weighted sum of six rows of `values`. Written out, it needs no memory."""
    w0, w1, w2, w3, w4, w5 = weights[0], weights[1], weights[2], weights[3], weights[4], weights[5]
    r0, r1, r2, r3, r4, r5 = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]
    for i in range(len(out)):
        out[i] = (w0 * values[r0, i] + w1 * values[r1, i] + w2 * values[r2, i]) + (
            w3 * values[r3, i] + w4 * values[r4, i] + w5 * values[r5, i]
        )


def _lattice(lat: np.ndarray, lon: np.ndarray, length: float) -> tuple[np.ndarray, _Stencils]:
    """The global numbers of the nodes near the points, and how each point weighs them.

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

    lats, latitude = np.unique(lat + 180.0, return_inverse=True)
    lons, longitude = np.unique(lon % 360.0, return_inverse=True)
    (rows, row_weights), (columns, column_weights) = along(lats), along(lons)
    corners, of_point = np.unique(
        rows[latitude, 0] * around + columns[longitude, 0] % around, return_inverse=True
    )

    # Neighbouring stencils share their rows of nodes, so each of those is looked up once.
    across = np.arange(NODES_ACROSS)
    starts = _distinct(corners[:, None] + around * across)
    row, column = np.divmod(starts[:, None], around)
    in_rows = row * around + (column + across) % around
    nodes = _distinct(in_rows)
    in_rows = np.searchsorted(nodes, in_rows).astype(np.int32)
    stencils = in_rows[np.searchsorted(starts, corners + around * across[:, None])].transpose(1, 2, 0)
    return nodes, _Stencils(
        nodes=np.ascontiguousarray(stencils),
        of_point=of_point.astype(np.int32),
        latitude=latitude.astype(np.int32),
        longitude=longitude.astype(np.int32),
        row_weights=row_weights,
        column_weights=column_weights,
    )


def _distinct(numbers: np.ndarray) -> np.ndarray:
    """As np.unique, but several times quicker."""
    ordered = np.sort(numbers, axis=None)
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0]
