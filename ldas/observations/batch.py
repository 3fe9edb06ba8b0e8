"""A batch of one instrument's observations, with the weights of the land that they see."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from .footprint import Footprints


@dataclass(frozen=True)
class ObservationBatch:
    """Observations in order of analysis. Each is a weighted mean over some points of a `LandState`."""

    rows: np.ndarray  # of SCALED_RECORD
    sea: np.ndarray  # the share of each footprint that the land mask leaves out
    window: np.ndarray  # of each point, in its stretch
    cell: np.ndarray  # of each point, in its tile
    _first: np.ndarray  # the entries of observation i are _first[i] up to _first[i + 1]
    _points: np.ndarray  # of each entry
    _weights: np.ndarray
    rain: np.ndarray  # kg m-2 s-1 in the hour of each observation: the most in any of its cells and members

    @classmethod
    def of(
        cls, rows: np.ndarray, footprints: Footprints, in_tile: np.ndarray, first_analysis: int
    ) -> "ObservationBatch":
        """`in_tile` has each row's index among a tile's `footprints`."""
        weights, cells = footprints.weights, len(footprints.of_cell)
        counts = np.diff(weights.indptr)[in_tile]
        first = np.concatenate([[0], np.cumsum(counts)])
        entries = np.repeat(weights.indptr[in_tile] - first[:-1], counts) + np.arange(first[-1])
        windows = np.repeat(rows["analysis"] - first_analysis, counts)
        seen, points = np.unique(windows * cells + weights.indices[entries], return_inverse=True)
        window, cell = np.divmod(seen, cells)
        rain = np.zeros(len(rows), np.float32)
        return cls(rows, footprints.sea[in_tile], window, cell, first, points, weights.data[entries], rain)

    def part(self, rows: slice, points: slice) -> "ObservationBatch":
        """A view of the rows of some windows, whose points are those given."""
        first = self._first[rows.start : rows.stop + 1]
        entries = slice(first[0], first[-1])
        return ObservationBatch(
            self.rows[rows],
            self.sea[rows],
            self.window[points],
            self.cell[points],
            first - first[0],
            self._points[entries] - points.start,
            self._weights[entries],
            self.rain[rows],
        )

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def value(self) -> np.ndarray:
        """Each observation before scaling."""
        return self.rows["raw"]

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Each observation's mean over its footprint of values shaped (point, member)."""
        return _weighted_means(self._first, self._points, self._weights, self._by_point(values, np.float32))

    def anywhere(self, condition: np.ndarray) -> np.ndarray:
        """Whether a condition (point, member) holds for any member of any cell in each footprint."""
        return _anywhere(self._first, self._points, self._by_point(condition, bool))

    def _by_point(self, values: np.ndarray, dtype: type) -> np.ndarray:
        values = np.ascontiguousarray(values, dtype)
        if values.ndim != 2 or len(values) != len(self.cell):
            raise ValueError(f"the values must be shaped (point, member), not {values.shape}")
        return values

    def find_rain(self, hourly: np.ndarray, start: np.datetime64) -> None:
        """Fill in `rain` from rates (hour, cell) that begin at `start`."""
        hours = (self.rows["time"] - start).view(np.int64) // 3600
        _heaviest(self.rain, self._first, self.cell[self._points], hourly, hours)


@njit(cache=True, nogil=True)
def _weighted_means(
    first: np.ndarray, points: np.ndarray, weights: np.ndarray, values: np.ndarray
) -> np.ndarray:
    means = np.zeros((len(first) - 1, values.shape[1]))
    for i in range(len(means)):
        for entry in range(first[i], first[i + 1]):
            for n in range(values.shape[1]):
                means[i, n] += weights[entry] * values[points[entry], n]
    return means


@njit(cache=True, nogil=True)
def _anywhere(first: np.ndarray, points: np.ndarray, condition: np.ndarray) -> np.ndarray:
    found = np.zeros(len(first) - 1, np.bool_)
    for i in range(len(found)):
        for entry in range(first[i], first[i + 1]):
            for n in range(condition.shape[1]):
                found[i] |= condition[points[entry], n]
    return found


@njit(cache=True, nogil=True)
def _heaviest(
    rain: np.ndarray, first: np.ndarray, cells: np.ndarray, hourly: np.ndarray, hours: np.ndarray
) -> None:
    for i in range(len(rain)):
        for entry in range(first[i], first[i + 1]):
            rain[i] = max(rain[i], hourly[hours[i], cells[entry]])
