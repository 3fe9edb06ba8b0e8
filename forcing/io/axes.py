"""The cells along one coordinate of a grid or a map, and the one that holds a point."""

from functools import cached_property

import numpy as np

_SLIVER = 1e-3  # of a cell; the rounding of coordinates in single precision makes overlaps this small
_SAME = 0.02  # of a cell, within which two files mean the same centre


class Axis:
    """Cells that meet halfway between their centres. A point on an edge belongs to the north or east.

    Args:
        values: the centres in the file's order. They may run either way, be unevenly spaced, or jump.
        step: the width of the cells, which a lone one needs.
        circular: whether they are longitudes, to be made one run of cells whichever meridian they cross.

    Attributes:
        centres, edges: in ascending order.
        closed: whether circular cells go all the way round.
    """

    def __init__(self, values: np.ndarray, step: float | None = None, *, circular: bool = False) -> None:
        self.values = values
        self.size = values.size
        self._circular = circular
        centres, self._order = np.unique(values % 360 if circular else values, return_index=True)
        self.closed = False
        if circular:  # a regional grid begins after its widest gap
            gaps = np.diff(centres, prepend=centres[-1] - 360)
            self.closed = centres.size > 2 and gaps.max() < 1.5 * gaps.min()
            first = int(np.argmax(gaps))
            self._order = np.roll(self._order, -first)
            centres = np.concatenate([centres[first:], centres[:first] + 360])
            centres -= 360 * (centres[0] >= 180)
        self.centres = centres
        self._known_step = step
        steps = np.diff(centres) if centres.size > 1 else np.abs(np.array([step], float))
        self.step = float(np.median(steps)) if step is None else abs(step)
        self.edges = np.concatenate(
            [centres[:1] - steps[0] / 2, (centres[:-1] + centres[1:]) / 2, centres[-1:] + steps[-1] / 2]
        )
        if self.closed:
            self.edges[-1] = self.edges[0] + 360

    def wrapped(self, position: np.ndarray) -> np.ndarray:
        """Longitudes in the convention of the edges."""
        west = (self.edges[0] + self.edges[-1]) / 2 - 180
        return (position - west) % 360 + west if self._circular else position

    def covers(self, position: np.ndarray) -> np.ndarray:
        position, margin = self.wrapped(position), _SLIVER * self.width(position)
        return (position >= self.edges[0] - margin) & (position <= self.edges[-1] + margin)

    def width(self, position: np.ndarray) -> np.ndarray:
        return np.diff(self.edges)[self._cell(position)]

    def holding(self, position: np.ndarray) -> np.ndarray:
        """The file's index of the cell that holds each position, or of the nearest."""
        return self._order[self._cell(position)]

    def index(self, position: np.ndarray, period: float | None = None) -> np.ndarray:
        """As `holding`, but −1 where there is no cell. A `period` is once round the Earth."""
        starts, ends = self._extents
        position = np.nan_to_num(position, nan=1e30, posinf=1e30, neginf=1e30)
        if period:
            position = starts[0] + (position - starts[0]) % period
        cell = self._cell(position)
        return np.where((position >= starts[cell]) & (position <= ends[cell]), self._order[cell], -1)

    def centred_on(self, position: np.ndarray) -> np.ndarray:
        """The file's index of the cell with each centre; −1 where there is none."""
        miss = np.abs(self.centres[self._cell(position)] - self.wrapped(position))
        return np.where(miss <= _SAME * self.width(position), self.holding(position), -1)

    def overlaps(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The file's indices of the cells in each range, and the ends of each overlap: all (ranges, most)."""
        edges = self.edges
        if self.closed:
            edges = np.concatenate([edges[:-1] - 360, edges[:-1], edges + 360])
        low, high = self.wrapped(low), self.wrapped(low) + (high - low)
        first = np.maximum(np.searchsorted(edges, low, "right") - 1, 0)
        cell = first[:, None] + np.arange(max((np.searchsorted(edges, high) - first).max(), 1))
        exists, cell = cell < edges.size - 1, np.minimum(cell, edges.size - 2)
        begin, end = np.maximum(edges[cell], low[:, None]), np.minimum(edges[cell + 1], high[:, None])
        least = _SLIVER * np.minimum(np.diff(edges)[cell], (high - low)[:, None])
        return (
            self._order[cell % self._order.size],
            begin,
            np.where(exists & (end - begin > least), end, begin),
        )

    @cached_property
    def _extents(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each cell starts and ends. A subset across the seam of a global file has a gap in none."""
        gaps = np.diff(self.centres) if self._known_step is None else np.full(self.size - 1, self.step)
        beside = np.minimum(np.r_[np.inf, gaps][:-1], np.r_[gaps, np.inf][1:])
        widths = np.where(gaps > 1.9 * beside, beside, gaps)
        first, last = widths[[0, -1]] if len(widths) else (self.step, self.step)
        # The overlaps close cracks left by rounding.
        return self.centres - np.r_[first / 2, 0.51 * widths], self.centres + 0.51 * np.r_[widths, last]

    def _cell(self, position: np.ndarray) -> np.ndarray:
        after = np.searchsorted(self.edges, self.wrapped(position), side="right")
        return np.clip(after - 1, 0, self.centres.size - 1)
