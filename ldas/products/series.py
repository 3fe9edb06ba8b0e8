"""A run's files: what its tiles hand in, joined and cut by time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..grid.clock import DAY, WINDOW, WINDOWS_A_DAY, analysis_number
from ..grid.domain import Domain
from .chunks import Mapper
from .opening import load
from .percentiles import Percentiles
from .registry import COLLECTIONS, FIELDS, J2000
from .saving import replacing
from .writing import Columns, rows, save, write_fields


class Part(NamedTuple):
    """What one tile has recorded since it last handed in."""

    cells: np.ndarray  # of the whole domain
    fields: Mapping[str, Path]  # by collection: bare float32 (window, variable, cell)
    tables: Mapping[str, Columns]


def file_span(cells: int) -> str:
    """A file holds a year of a small domain, a month of a middling one and a day of a large one."""
    return f"datetime64[{'Y' if cells <= 100 else 'M' if cells <= 4000 else 'D'}]"


def ordered_mean(values: np.ndarray) -> np.ndarray:
    """The mean along the first axis. Numpy's own adds in an order that depends on the other axes."""
    return np.asarray(sum(values.astype(float))) / len(values)


def by_place(columns: Sequence[Columns], *keys: str) -> dict[str, np.ndarray]:
    """The tables of several tiles as one, in an order that does not depend on the tiling."""
    joined = {name: np.concatenate([table[name] for table in columns]) for name in columns[0]}
    order = np.lexsort((joined["lon"], -joined["lat"], *(analysis_number(joined[key]) for key in keys)))
    return {name: values[order] for name, values in joined.items()}


@dataclass(frozen=True)
class Series:
    """The files of one run. Writing the same times again gives the same files, so a run can go back."""

    folder: Path
    domain: Domain
    start: np.datetime64
    variables: Mapping[str, Sequence[str]]  # by collection, in the order of the parts
    daily: bool
    about: Mapping[str, Any]
    percentiles: Percentiles | None = None

    def write(
        self, parts: Sequence[Part], first: np.datetime64, end: np.datetime64, mapper: Mapper
    ) -> list[str]:
        """Add the days from `first` up to `end` to the files of their span, and return the names."""
        span = first.astype(file_span(self.domain.size))
        opening, stamp, names = max(span.astype(first.dtype), self.start), str(span).replace("-", ""), []
        for collection in parts[0].fields:
            names.append(f"{collection}_{stamp}.nc")
            step = DAY if self.daily and collection == "gph" else WINDOW
            path, kept = self.folder / names[-1], int((first - opening) // step)
            variables = {
                name: partial(self._field, parts, collection, name, np.arange(first, end, WINDOW), path, kept)
                for name in self.variables[collection]
            }
            edges = np.arange(opening, end + step, step)
            with replacing(path) as longer:
                write_fields(longer, collection, self.domain, edges, variables, self.about, mapper)
                if self.percentiles and collection == "gph":
                    self.percentiles.add_to(longer, mapper)
        for collection in sorted(COLLECTIONS.keys() - set(FIELDS)):
            path = self.folder / f"{collection}_{stamp}.nc"
            tables = [part.tables[collection] for part in parts if collection in part.tables]
            if first > opening and path.exists():
                tables = _rows_before(first, path, collection, tables) + tables
            if tables:
                names.append(path.name)
                save(rows(collection, by_place(tables, "time")), path, self.about)
        return names

    def _field(
        self, parts: Sequence[Part], collection: str, name: str, times: np.ndarray, path: Path, kept: int
    ) -> np.ndarray:
        names = self.variables[collection]
        values = np.empty((len(times), self.domain.size), np.float32)
        for part in parts:
            stored = np.memmap(
                part.fields[collection], np.float32, "r", shape=(len(times), len(names), len(part.cells))
            )
            values[:, part.cells] = stored[:, names.index(name)]
        if name.endswith("time_sec"):  # held as seconds from the analysis, which single precision can do
            values = values + ((times - np.datetime64(J2000)) / np.timedelta64(1, "s"))[:, None]
        if self.daily and collection == "gph":
            values = ordered_mean(values.reshape(-1, WINDOWS_A_DAY, self.domain.size).swapaxes(0, 1))
        if not kept:
            return self.domain.field(values)
        with h5py.File(path) as earlier:
            return np.concatenate([earlier[name][:kept], self.domain.field(values)])


def _rows_before(time: np.datetime64, path: Path, collection: str, new: Sequence[Columns]) -> list[Columns]:
    """The rows of a file that belong to earlier analyses, if any, in the types of the `new` ones."""
    earlier = load(path)
    kept = analysis_number(earlier["time"].values) < analysis_number(time)
    like = new[0] if new else earlier
    columns = {name: earlier[name].values[kept].astype(like[name].dtype) for name in COLLECTIONS[collection]}
    return [columns] if kept.any() else []
