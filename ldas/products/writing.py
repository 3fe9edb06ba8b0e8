"""Writing output as CF netCDF, a file at a time, as a run goes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..grid.domain import Domain
from ..observations.records import SPECIES, Reason, is_retrieval
from ..version import __version__
from .registry import COLLECTIONS, FORMAT_VERSION, OBSERVED

FLAGS = {"species": SPECIES, "reason": tuple(reason.name for reason in Reason)}
_SPANS = {8 * 366: "datetime64[Y]", 8 * 31: "datetime64[M]", 8: "datetime64[D]"}
Columns = Mapping[str, np.ndarray]


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once it is complete."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def as_text(name: str) -> str:
    """A name for a CSV file. A leading apostrophe keeps a spreadsheet from running it as a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r", "'")) else name


def save(dataset: xr.Dataset, path: Path, about: Mapping[str, str]) -> None:
    """Write a dataset, stamped with the format's version and with `about`."""
    dataset.attrs = {
        "Conventions": "CF-1.10",
        "source": f"soil-ldas {__version__}",
        "format_version": FORMAT_VERSION,
        **about,
    }
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "M":
            variable.encoding = {"units": "seconds since 1970-01-01", "dtype": "int64"}
        elif name in dataset.coords:
            variable.encoding = {"_FillValue": None}
        elif variable.dtype.kind == "f":
            variable.encoding = {"zlib": True, "complevel": 1, "shuffle": True}
            if "crs" in dataset.coords:
                variable.encoding["grid_mapping"] = "crs"
    with replacing(path) as partial:
        dataset.to_netcdf(partial, engine="netcdf4")


def _attributes(collection: str, name: str) -> dict[str, Any]:
    units, long_name = COLLECTIONS[collection][name]
    attributes: dict[str, Any] = {"long_name": long_name} | ({"units": units} if units else {})
    if name in FLAGS:
        attributes |= {
            "flag_values": np.arange(len(FLAGS[name]), dtype=np.int8),
            "flag_meanings": " ".join(FLAGS[name]),
        }
    return attributes


def fields(collection: str, domain: Domain, values: Columns, times: np.ndarray | None = None) -> xr.Dataset:
    """A dataset of a collection's variables from arrays (cell) or (time, cell)."""
    dataset = domain.coordinates()
    sizes = domain.sizes
    if times is not None:
        dataset.coords["time"] = ("time", times, {"standard_name": "time"})
        sizes = {"time": len(times)} | sizes
    return dataset.assign(
        {
            name: (tuple(sizes), domain.field(values[name]), _attributes(collection, name))
            for name in COLLECTIONS[collection]
        }
    )


def rows(collection: str, columns: Columns) -> xr.Dataset:
    """A dataset of a collection's variables along `obs`."""
    table = xr.Dataset(
        {name: ("obs", columns[name], _attributes(collection, name)) for name in COLLECTIONS[collection]}
    )
    units = {"m3 m-3" if retrieved else "K" for retrieved in np.unique(is_retrieval(columns["species"]))}
    for column in table.filter_by_attrs(units=OBSERVED).values():
        column.attrs["comment"] = column.attrs.pop("units")
        if len(units) == 1:
            column.attrs["units"] = min(units)
    return table


def times_per_file(cells: int) -> int:
    """A file holds a year of a small domain, a month of a middling one and a day of a large one."""
    return 8 * (366 if cells <= 100 else 31 if cells <= 4000 else 1)


class Series:
    """One collection of one run. It holds one file's times at most, however long the period."""

    def __init__(self, folder: Path, collection: str, domain: Domain, about: Mapping[str, str]) -> None:
        self._folder, self._collection, self._domain, self._about = folder, collection, domain, about
        self._span = _SPANS[times_per_file(domain.size)]
        self._tabular = collection in ("innovations", "observations")
        self._names = tuple(COLLECTIONS[collection])
        self._times: list[np.datetime64] = []
        self._held: list[Any] = []

    def append(self, time: np.datetime64, values: Columns) -> None:
        if self._times and time.astype(self._span) != self._times[0].astype(self._span):
            self.flush()
        self._times.append(time)
        self._held.append(
            values if self._tabular else np.array([values[name] for name in self._names], np.float32)
        )

    def flush(self) -> None:
        if not self._times:
            return
        if self._tabular:
            columns = {name: np.concatenate([values[name] for values in self._held]) for name in self._names}
            dataset = rows(self._collection, columns)
        else:
            stacked = dict(zip(self._names, np.stack(self._held, axis=1), strict=True))
            dataset = fields(self._collection, self._domain, stacked, np.array(self._times))
        stamp = str(self._times[0].astype(self._span)).replace("-", "")
        save(dataset, self._folder / f"{self._collection}_{stamp}.nc", self._about)
        self._times, self._held = [], []
