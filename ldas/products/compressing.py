"""From the fields that tiles have recorded to the compressed chunks of their files.

Chunks do not follow tiles. So each tile takes a share of the chunks, and reads their values from the
scratch files of all tiles.
"""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..cycle.variables import seconds_since_j2000
from ..grid.clock import DAY, WINDOW, WINDOWS_A_DAY
from ..grid.domain import Domain
from ..land.windows import ordered_mean
from .chunks import Chunk, cells_in_rows, chunk_rows, deflated
from .opening import opened
from .percentiles import SOURCES, Percentiles
from .precision import other_side_of_analysis, rounded
from .saving import writing_to


class ScratchFields(NamedTuple):
    """A tile's bare file of one collection: for each stretch, float32 (variable, window, cell)."""

    path: Path
    cells: np.ndarray  # of the whole domain, rising
    stretches: list[int]  # the windows of each

    def read(self, variable: int, variables: int, cells: slice) -> np.ndarray:
        """Some of the tile's own cells (window, cell), for one of so many variables."""
        size = len(self.cells)
        values = np.empty((sum(self.stretches), cells.stop - cells.start), np.float32)
        done = 0
        with self.path.open("rb") as file:
            for count in self.stretches:
                stretch = values[done : done + count]
                for window, piece in enumerate([stretch] if stretch.shape[1] == size else stretch):
                    file.seek(4 * ((done * variables + variable * count + window) * size + cells.start))
                    if file.readinto(piece.data) != piece.nbytes:
                        raise OSError(f"{self.path} is cut short. Run the same command again.")
                done += count
        return values


class SpooledChunk(NamedTuple):
    variable: str
    corner: tuple[int, ...]
    path: Path
    offset: int
    size: int


def unspooled(chunks: Sequence[SpooledChunk]) -> Iterator[Chunk]:
    with ExitStack() as stack:
        files = {path: stack.enter_context(path.open("rb")) for path in {chunk.path for chunk in chunks}}
        for variable, corner, path, offset, size in chunks:
            files[path].seek(offset)
            yield Chunk(variable, corner, files[path].read(size))


class ChunkSpool:
    """A scratch file to which any thread adds chunks. A day of the globe's would fill the memory."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()

    def add(self, make: Callable[[], Iterator[Chunk]]) -> list[SpooledChunk]:
        chunks = list(make())
        spooled = []
        with self._lock, writing_to(self._path), self._path.open("ab") as file:
            for variable, corner, data in chunks:
                spooled.append(SpooledChunk(variable, corner, self._path, file.tell(), len(data)))
                file.write(data)
        return spooled


class FieldUpdate(NamedTuple):
    """The days from `first` up to `end`, which are to follow what a file has from `opening` up to `first`."""

    collection: str
    path: Path
    opening: np.datetime64
    first: np.datetime64
    end: np.datetime64
    step: np.timedelta64
    parts: Sequence[ScratchFields]

    @property
    def edges(self) -> np.ndarray:
        """Of all the file's time steps."""
        return np.arange(self.opening, self.end + self.step, self.step)


@dataclass(frozen=True)
class Compressor:
    """Makes the chunks of a run's `gph` and `aup`."""

    domain: Domain
    variables: Mapping[str, Sequence[str]]  # by collection, in the order in which they are recorded
    precision: Mapping[str, float]  # of the variables that are rounded
    percentiles: Percentiles | None

    def tasks(self, update: FieldUpdate) -> list[Callable[[], Iterator[Chunk]]]:
        """One for each variable and band of chunks."""
        names = list(self.variables[update.collection])
        if self.percentiles and update.collection == "gph":
            names += self.percentiles.names
        shape = (len(update.edges) - 1, *self.domain.sizes.values())
        bands = chunk_rows(shape)
        return [partial(self._chunks, update, name, rows, shape) for name in names for rows in bands]

    def _chunks(self, update: FieldUpdate, name: str, rows: range, shape: tuple[int, ...]) -> Iterator[Chunk]:
        cells, places = cells_in_rows(self.domain, rows)
        if cells.start == cells.stop:
            return
        source = SOURCES.get(name, name)
        values = self._rounded(update, source, cells)
        if kept := int((update.first - update.opening) // update.step):
            with opened(update.path) as file:
                earlier = file[source][:kept, rows.start : rows.stop]
            values = np.concatenate([earlier.reshape(kept, -1)[:, places], values])
        if name in SOURCES:
            assert self.percentiles
            values = self.percentiles.rank(name, values, update.edges[:-1], cells)
        yield from deflated(name, values, places, rows, shape)

    def _rounded(self, update: FieldUpdate, name: str, cells: slice) -> np.ndarray:
        exact = self._recorded(update, name, cells)
        if name not in self.precision:
            return exact
        values = rounded(exact, self.precision[name])
        other = other_side_of_analysis(name)
        if other and other in self.variables[update.collection]:
            # An increment is the small difference of the two, and so both keep all their bits.
            np.copyto(values, exact, where=exact != self._recorded(update, other, cells))
        return values

    def _recorded(self, update: FieldUpdate, name: str, cells: slice) -> np.ndarray:
        """The new values (time, cell) of successive cells of the domain."""
        names = self.variables[update.collection]
        times = np.arange(update.first, update.end, WINDOW)
        values = np.empty((len(times), cells.stop - cells.start), np.float32)
        for part in update.parts:
            own = slice(*np.searchsorted(part.cells, [cells.start, cells.stop]).tolist())
            if own.stop - own.start == values.shape[1]:
                values = part.read(names.index(name), len(names), own)
            elif own.stop > own.start:
                values[:, part.cells[own] - cells.start] = part.read(names.index(name), len(names), own)
        if name.endswith("time_sec"):
            return seconds_since_j2000(values, times)
        if update.step == DAY:
            days = values.reshape(-1, WINDOWS_A_DAY, values.shape[1])
            return ordered_mean(days.swapaxes(0, 1)).astype(np.float32)
        return values
