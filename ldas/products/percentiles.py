"""Soil moisture as percentiles of the nature run's climatology."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr

from ..grid.clock import DAY, PENTADS, pentad
from ..grid.domain import Domain
from ..grid.threads import Mapper
from ..land.layers import Layers
from ..land.variables import PERCENTILES
from ..observations.scaling import interpolate_knots
from .chunks import Chunk, EmptyField, cells_in_rows, chunk_rows, define_fields, deflated, write_chunks
from .opening import opened
from .precision import rounded
from .saving import replacing
from .transposing import by_cell
from .writing import empty_fields, write

LEVELS = np.array([0, 1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 99, 100], np.float32)
SOURCES = {name: name.removesuffix("_pctl") for name in PERCENTILES}
FILES_AT_ONCE = 16
CELLS_PER_CHUNK = 4096
CELLS_AT_ONCE = 4096  # that are ranked, so that the work stays in the cache


def save_climatology(
    path: Path, gph: xr.Dataset, domain: Domain, frame: xr.Dataset, about: Mapping[str, Any], mapper: Mapper
) -> None:
    """Write each cell's LEVELS for each pentad of the year, beside the variables of `frame`.

    As in L4_SM, all years are pooled over 11 pentads, or 5 in a record of over ten years.
    """
    times = gph["time"].values
    reach = 2 if times[-1] - times[0] > 3653 * DAY else 5
    apart = (pentad(times) - np.arange(PENTADS)[:, None] + reach) % PENTADS
    pools = {
        number: pool for number, row in enumerate(apart) if len(pool := np.flatnonzero(row <= 2 * reach))
    }
    frame = frame.assign_coords(
        pentad=("pentad", np.arange(1, PENTADS + 1), {"long_name": "pentad of the year"}),
        percentile=("percentile", LEVELS, {"long_name": "percentile", "units": "percent"}),
    )
    with replacing(path) as partial_path:
        write(frame, partial_path, about)
        with netCDF4.Dataset(partial_path, "a") as file:
            for name in SOURCES.values():
                stored = file.createVariable(
                    name, "f4", ("pentad", "percentile", "cell"), fill_value=np.nan,
                    chunksizes=(1, len(LEVELS), min(domain.size, CELLS_PER_CHUNK)),
                )  # fmt: skip
                stored.setncatts({key: gph[name].attrs[key] for key in ("long_name", "units")})
                first = 0
                for values in by_cell(gph[name], domain, path.parent):
                    levels = np.full((PENTADS, len(LEVELS), values.shape[1]), np.nan, np.float32)
                    series = np.ascontiguousarray(values.T)
                    levels[list(pools)] = list(mapper(partial(_levels, series), pools.values()))
                    known = slice(min(pools), max(pools) + 1)
                    stored[known, :, first : first + len(series)] = levels[known]
                    first += len(series)


def _levels(series: np.ndarray, pool: np.ndarray) -> np.ndarray:
    """Percentiles (level, cell) of some times of series (cell, time). One sort is quicker than numpy's."""
    values = np.take(series, pool, axis=1)
    values.sort(axis=1)
    position = LEVELS.astype(float) / 100 * (values.shape[1] - 1)
    low, high = (values[:, whole(position).astype(int)] for whole in (np.floor, np.ceil))
    return (low + (high - low) * (position % 1)).T


@dataclass(frozen=True)
class Percentiles:
    """The variables `names`, from a file of `save_climatology` in which `cells` are the domain's."""

    names: list[str]
    domain: Domain
    layers: Layers
    climatology: Path
    cells: np.ndarray
    precision: Mapping[str, float]

    def fields(self) -> dict[str, EmptyField]:
        with netCDF4.Dataset(self.climatology) as climate:
            comment = f"The climatology is that of {climate.period_start} to {climate.period_end}."
        return empty_fields("gph", self.domain, self.layers, self.names, self.precision, comment=comment)

    def rank(self, name: str, values: np.ndarray, times: np.ndarray, cells: slice) -> np.ndarray:
        """One of the `names`, from the values (time, cell) of its source in successive cells."""
        pentads = pentad(times)
        numbers, theirs = np.unique(pentads), self.cells[cells]
        with h5py.File(self.climatology) as climate:
            stored = climate[SOURCES[name]][numbers, :, theirs.min() : theirs.max() + 1]
        knots = np.take(stored, theirs - theirs.min(), axis=2)
        if values.shape[1] < len(numbers):  # a long file of few cells, whose knots are spread over its times
            ranks = interpolate_knots(values, knots[np.searchsorted(numbers, pentads)].swapaxes(0, 1), LEVELS)
        else:
            ranks = np.empty_like(values)
            for number, own in zip(numbers, knots, strict=True):
                for first in range(0, values.shape[1], CELLS_AT_ONCE):
                    some = slice(first, first + CELLS_AT_ONCE)
                    part = (pentads == number, some)
                    ranks[part] = interpolate_knots(values[part], own[:, some], LEVELS)
        return rounded(ranks, self.precision[name]) if name in self.precision else ranks

    def complete(self, paths: Sequence[Path], mapper: Mapper) -> None:
        """Replace the `gph` files that were written before there was a climatology."""
        fields = self.fields()
        for first in range(0, len(paths), FILES_AT_ONCE):
            lacking = [path for path in paths[first : first + FILES_AT_ONCE] if self._is_missing_from(path)]
            for path, chunks in zip(lacking, mapper(self._chunks_for, lacking), strict=True):
                with replacing(path) as longer:
                    shutil.copyfile(path, longer)
                    with netCDF4.Dataset(longer, "a") as file:
                        define_fields(file, fields, {name: len(one) for name, one in file.dimensions.items()})
                    with h5py.File(longer, "r+") as stored:
                        write_chunks(stored, chunks)

    def _is_missing_from(self, path: Path) -> bool:
        with opened(path) as gph:
            return not all(name in gph for name in self.names)

    def _chunks_for(self, path: Path) -> list[Chunk]:
        chunks: list[Chunk] = []
        with opened(path) as gph:
            times = gph["time"][:].astype("datetime64[s]")
            for name in self.names:
                source = gph[SOURCES[name]]
                for rows in chunk_rows(source.shape):
                    cells, places = cells_in_rows(self.domain, rows)
                    if len(places):
                        values = source[:, rows.start : rows.stop].reshape(len(times), -1)[:, places]
                        ranks = self.rank(name, values, times, cells)
                        chunks += deflated(name, ranks, places, rows, source.shape)
        return chunks
