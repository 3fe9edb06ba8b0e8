"""Opening the output of an experiment."""

import json
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from forcing import InputError

from ..cycle.variables import RUNS, with_words
from ..observations.species import Species, renumbered, species_in
from .registry import COLLECTIONS, FIELDS, FORMAT_VERSION, LABELLED
from .saving import replacing

MANIFEST = "run.json"


class Manifest(NamedTuple):
    """What a finished run wrote."""

    end: np.datetime64  # the first instant after its period
    files: list[str]
    is_being_extended: bool = False

    def save(self, folder: Path) -> None:
        record = {"format_version": FORMAT_VERSION, "end": str(self.end), "files": self.files}
        record["being_extended"] = self.is_being_extended
        with replacing(folder / MANIFEST) as partial:
            partial.write_text(json.dumps(record, indent=1))


def manifest(folder: Path) -> Manifest | None:
    """None unless the run in a folder has come to its end."""
    try:
        record = json.loads((folder / MANIFEST).read_text())
        found = Manifest(
            np.datetime64(record["end"], "s"), list(record["files"]), bool(record.get("being_extended"))
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None
    require_known_format(record.get("format_version", 0), folder / MANIFEST)
    return found


def require_known_format(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(f"{path} was written by a later soil-ldas. Upgrade to open it.")


def finished_runs(directory: Path) -> list[str]:
    return [run for run in RUNS if manifest(directory / run)]


def is_whole(folder: Path, end: np.datetime64) -> bool:
    """Whether the run in a folder came to `end`, and still has all its files."""
    found = manifest(folder)
    return bool(found and found.end == end and all((folder / name).exists() for name in found.files))


def files(directory: Path, run: str, collection: str) -> list[Path]:
    """The files of a collection of a finished run, in order of time."""
    if collection == "lmc":
        return sorted(directory.glob("lmc.nc"))
    found = manifest(directory / run)
    return [directory / run / name for name in (found.files if found else ()) if name.startswith(collection)]


def load(path: Path) -> xr.Dataset:
    """One file, in memory."""
    with open_file(path) as dataset:
        return dataset.load()


def open_output(directory: str | os.PathLike[str], run: str, collection: str = "gph") -> xr.Dataset:
    """One collection of one finished run.

    Args:
        directory: the output folder of an experiment.
        run: "nature_run", "open_loop", "assimilation", "smoother" or "truth".
        collection: "gph", "aup", "innovations", "predictions", "budget", "lmc", the truth's
            "observations" or the nature run's "samples".

    `gph` and `aup` have the dimensions (time, y, x) or (time, site). They are read on demand, so select
    before you compute if the run is larger than memory.
    """
    directory = Path(directory)
    if collection not in COLLECTIONS:
        raise InputError(f"There is no collection {collection!r}. Choose from {', '.join(COLLECTIONS)}.")
    if run not in (made := finished_runs(directory)):
        remedy = f"Choose from {', '.join(made)}." if made else "Give the folder that `ldas run` wrote."
        raise InputError(f"{directory} holds no finished run {run!r}. {remedy}")
    if (found := manifest(directory / run)) and found.is_being_extended:
        warnings.warn(
            f"The {run} in {directory} is being extended, so it may end before or after {found.end}. "
            "Run the same `ldas run` command again to finish it.",
            stacklevel=2,
        )
    paths = files(directory, run, collection)
    if not paths:
        raise InputError(
            f"The run {run} in {directory} has no {collection}. Choose another run or collection."
        )
    if collection in FIELDS:
        return joined_in_time(paths)
    if collection in ("budget", "lmc"):
        return load(paths[0])
    return xr.concat([with_words(load(path)) for path in paths], "obs", combine_attrs="drop_conflicts")


def read_rows(path: Path, species: Sequence[Species]) -> dict[str, np.ndarray]:
    """The columns of a table of observations, with its species numbered as in `species`."""
    with opened(path) as file:
        absent = np.full(len(file["time"]), np.nan, np.float32)  # in an earlier format
        names = COLLECTIONS[path.name.split("_")[0]]
        columns = {name: file[name][:] if name in file else absent for name in names}
        columns["species"] = renumbered(columns["species"], species_in(file["species"].attrs), species)
    columns["time"] = columns["time"].astype("datetime64[s]")
    if "used" in columns:
        columns["used"] = columns["used"].astype(bool)
    return columns


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    try:
        file = h5py.File(path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read. Remove it if it is there, and run `ldas run` again."
        ) from error
    with file:
        yield file


def open_file(path: Path) -> xr.Dataset:
    """One file, read on demand."""
    try:
        dataset = xr.open_dataset(path, engine="netcdf4", decode_coords="all", decode_timedelta=False)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(
            f"{path} cannot be read ({cause}). Remove it if it is there, and run `ldas run` again."
        ) from error
    require_known_format(dataset.attrs.get("format_version", 0), path)
    for dim in LABELLED:
        if (label := f"{dim}_name") in dataset.variables:
            dataset.coords[dim] = dataset[label].variable
            del dataset[label]
    return dataset


def joined_in_time(paths: list[Path]) -> xr.Dataset:
    """Files of fields as one dataset. They are read on demand with h5py, which opens them far quicker."""
    with open_file(paths[0]) as first:
        times = [first["time"].values]
        for path in paths[1:]:
            with opened(path) as part:
                require_known_format(np.max(part.attrs.get("format_version", 0)), path)
                times.append(part["time"][:].astype("datetime64[s]"))
        starts = np.cumsum([0] + [len(part) for part in times])
        frame = first.drop_dims("time").load()
        frame.coords["time"] = ("time", np.concatenate(times), first["time"].attrs)
        encoding = {"grid_mapping": "crs"} if "crs" in frame.coords else {}
        paths = [path.resolve() for path in paths]
        fields = {}
        for name in first.data_vars:
            field = first.variables[name]
            stored = _FieldInFiles(paths, starts, str(name), field.shape[1:], field.dtype)
            fields[name] = xr.Variable(field.dims, indexing.LazilyIndexedArray(stored), field.attrs, encoding)
    return frame.assign(fields)


class _FieldInFiles(BackendArray):
    """A variable that is split by time over files, read only when it is indexed."""

    def __init__(
        self, paths: list[Path], starts: np.ndarray, name: str, space: tuple[int, ...], dtype: np.dtype
    ) -> None:
        self._paths, self._starts, self._name = paths, starts, name
        self.shape, self.dtype = (int(starts[-1]), *space), dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        wanted = np.atleast_1d(np.arange(self.shape[0])[key[0]])
        space = np.broadcast_to(0, self.shape[1:])[key[1:]].shape
        values = np.empty((len(wanted), *space), self.dtype)
        holder = np.searchsorted(self._starts, wanted, side="right") - 1
        for number in np.unique(holder):
            local = wanted[holder == number] - self._starts[number]
            with opened(self._paths[number]) as file:
                span = file[self._name][(slice(local.min(), local.max() + 1), *key[1:])]
            values[holder == number] = span[local - local.min()]
        return values if isinstance(key[0], slice) else np.asarray(values[0])
