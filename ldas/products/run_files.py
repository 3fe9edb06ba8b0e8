"""A run's files: what its tiles record, joined and cut by time."""

import shutil
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..cycle.recorder import in_order
from ..grid.clock import DAY, WINDOW, analysis_number
from ..grid.threads import Threads
from ..land.layers import Layers
from ..land.output import Columns, joined
from ..observations.species import Species
from .chunks import write_chunks
from .compressing import ChunkSpool, Compressor, FieldUpdate, ScratchFields, SpooledChunk, unspooled
from .opening import read_rows
from .registry import COLLECTIONS, FIELDS
from .saving import replacing, writing_to
from .writing import empty_fields, save_rows, set_times, write_empty_fields


class Recorded(NamedTuple):
    """What one tile has recorded since it was last flushed."""

    fields: Mapping[str, ScratchFields]  # by collection
    tables: Mapping[str, Columns]


class ScratchOutput:
    """A tile's output. Until they are flushed, fields wait in bare files in `folder` and tables in memory."""

    def __init__(self, folder: Path, tile: int, cells: np.ndarray, compressor: Compressor) -> None:
        self._folder = folder
        self._tile = tile
        self._cells = cells
        self._compressor = compressor
        self._flushes = 0
        self._fields: dict[str, ScratchFields] = {}
        self._tables: dict[str, list[Columns]] = defaultdict(list)
        self._compressing: dict[str, list[Future[list[SpooledChunk]]]] = {}

    def add_fields(self, collection: str, fields: Columns) -> None:
        if collection not in self._fields:
            self._fields[collection] = ScratchFields(self._path(collection), self._cells, [])
        stored = self._fields[collection]
        with writing_to(stored.path), stored.path.open("ab") as file:
            for values in fields.values():
                file.write(np.ascontiguousarray(values, np.float32).data)
        stored.stretches.append(len(values))

    def add_rows(self, collection: str, columns: Columns) -> None:
        if len(columns["time"]):
            self._tables[collection].append(columns)

    def flush(self) -> Recorded:
        tables = {collection: joined(parts) for collection, parts in self._tables.items()}
        recorded = Recorded(self._fields, tables)
        self._fields = {}
        self._tables = defaultdict(list)
        self._flushes += 1
        return recorded

    def compress(self, updates: Sequence[FieldUpdate], threads: Threads) -> None:
        """Start on this tile's share of the chunks, and return while other threads make them."""
        spool = ChunkSpool(self._path("chunks"))
        for update in updates:
            share = self._compressor.tasks(update)[self._tile :: len(update.parts)]
            self._compressing[update.collection] = [threads.start(partial(spool.add, task)) for task in share]

    def compressed(self) -> dict[str, list[SpooledChunk]]:
        """Those chunks by collection, once they are made."""
        started, self._compressing = self._compressing, {}
        return {name: [chunk for task in tasks for chunk in task.result()] for name, tasks in started.items()}

    def _path(self, kind: str) -> Path:
        return self._folder / f"{kind}_{self._tile}_{self._flushes}"


def file_span(cells: int) -> str:
    """A file holds a year of a small domain, a month of a middling one and a day of a large one."""
    return f"datetime64[{'Y' if cells <= 100 else 'M' if cells <= 4000 else 'D'}]"


def starts_file(times: np.ndarray | np.datetime64, cells: int) -> np.ndarray:
    return np.asarray(times.astype(file_span(cells)) == times)


@dataclass(frozen=True)
class RunFiles:
    """The files of one run. Writing the same times again gives the same files, so a run can go back."""

    folder: Path
    compressor: Compressor
    layers: Layers
    species: Sequence[Species]
    start: np.datetime64
    daily: bool
    about: Mapping[str, Any]

    def updates(
        self, parts: Sequence[Recorded], first: np.datetime64, end: np.datetime64
    ) -> list[FieldUpdate]:
        """What the days from `first` up to `end` add to the `gph` and `aup` of their span."""
        return [
            FieldUpdate(
                collection,
                self._path(collection, first).resolve(),  # a worker has another working folder
                opening=self._opening(first),
                first=first,
                end=end,
                step=DAY if self.daily and collection == "gph" else WINDOW,
                parts=[part.fields[collection] for part in parts],
            )
            for collection in parts[0].fields
        ]

    def store(
        self,
        updates: Sequence[FieldUpdate],
        shares: Sequence[Mapping[str, Sequence[SpooledChunk]]],
        threads: Threads,
    ) -> Future[None]:
        """Start to put the chunks that the tiles have made in their files, and to remove the scratch."""
        blanks = [self._blank(update) for update in updates]  # on this thread, as netCDF4 allows only one

        def work() -> None:
            spent = {part.path for update in updates for part in update.parts}
            for update, blank in zip(updates, blanks, strict=True):
                chunks = sorted(chain.from_iterable(share[update.collection] for share in shares))
                spent |= {chunk.path for chunk in chunks}
                with replacing(update.path) as partial_path:
                    shutil.copyfile(blank, partial_path)
                    with h5py.File(partial_path, "r+") as file:
                        set_times(file, update.collection, update.edges)
                        write_chunks(file, unspooled(chunks))
            for path in spent:
                path.unlink()

        return threads.start(work)

    def write_tables(self, parts: Sequence[Recorded], first: np.datetime64) -> list[str]:
        """Add the rows from `first` on to the tables of their span, and return the names."""
        names = []
        for collection in sorted(COLLECTIONS.keys() - set(FIELDS)):
            path = self._path(collection, first)
            tables = [part.tables[collection] for part in parts if collection in part.tables]
            if first > self._opening(first) and path.exists():
                earlier = read_rows(path, self.species)
                is_kept = analysis_number(earlier["time"]) < analysis_number(first)
                if is_kept.any():
                    tables.insert(0, {name: values[is_kept] for name, values in earlier.items()})
            if tables:
                names.append(path.name)
                save_rows(path, collection, in_order(tables), self.species, self.about)
        return names

    def _blank(self, update: FieldUpdate) -> Path:
        """A scratch file with as many times, and no values. To copy it is far quicker than to define it."""
        collection, compressor = update.collection, self.compressor
        path = update.parts[0].path.with_name(f"blank_{collection}_{len(update.edges)}.nc")
        if not path.exists():
            names = compressor.variables[collection]
            fields = empty_fields(collection, compressor.domain, self.layers, names, compressor.precision)
            if compressor.percentiles and collection == "gph":
                fields |= compressor.percentiles.fields()
            write_empty_fields(path, collection, compressor.domain, update.edges, fields, self.about)
        return path

    def _span(self, day: np.datetime64) -> np.datetime64:
        return day.astype(file_span(self.compressor.domain.size))

    def _opening(self, day: np.datetime64) -> np.datetime64:
        """The first instant of the files that hold a day."""
        return max(self._span(day).astype(day.dtype), self.start)

    def _path(self, collection: str, day: np.datetime64) -> Path:
        return self.folder / f"{collection}_{str(self._span(day)).replace('-', '')}.nc"
