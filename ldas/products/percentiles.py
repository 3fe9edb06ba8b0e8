"""Soil moisture as percentiles of the nature run's climatology."""

import shutil
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr

from ..grid.clock import DAY, PENTADS, pentad
from ..grid.domain import Domain
from ..observations.scaling import interpolate_knots
from .chunks import Mapper
from .registry import PERCENTILES
from .saving import replacing
from .writing import add_fields, write

LEVELS = np.array([0, 1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 99, 100], np.float32)
SOURCES = {name: name.removesuffix("_pctl") for name in PERCENTILES}
VALUES_AT_ONCE = 4_000_000
CELLS_PER_CHUNK = 4096


def save_climatology(
    path: Path, gph: xr.Dataset, domain: Domain, frame: xr.Dataset, about: Mapping[str, Any]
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
                width = int(np.prod(gph[name].shape[2:]))
                at_once = max(VALUES_AT_ONCE // (len(times) * width), 1)
                for row in range(0, gph[name].shape[1], at_once):
                    first, end = np.searchsorted(domain.positions, [row * width, (row + at_once) * width])
                    if first == end:
                        continue
                    band = gph[name][:, row : row + at_once].values.reshape(len(times), -1)
                    band = np.ascontiguousarray(band.T[domain.positions[first:end] - row * width])
                    for number, pool in pools.items():
                        stored[number, :, first:end] = _levels(np.take(band, pool, axis=1))


def _levels(values: np.ndarray) -> np.ndarray:
    """Percentiles (level, cell) of values (cell, time). One sort is several times quicker than numpy's."""
    values.sort(axis=1)
    position = LEVELS.astype(float) / 100 * (values.shape[1] - 1)
    low, high = (values[:, rounded(position).astype(int)] for rounded in (np.floor, np.ceil))
    return (low + (high - low) * (position % 1)).T


def add_percentiles(
    path: Path, names: list[str], domain: Domain, climatology: Path, cells: np.ndarray, mapper: Mapper = map
) -> None:
    """Add percentiles to a `gph` file that lacks them. `cells` are the domain's in the climatology."""
    with netCDF4.Dataset(path) as gph, netCDF4.Dataset(climatology) as climate:
        if set(names) <= set(gph.variables):
            return
        pentads = pentad(np.asarray(gph["time"][:]).astype("datetime64[s]"))
        comment = f"The climatology is that of {climate.period_start} to {climate.period_end}."

    def percentiles(source: str) -> np.ndarray:
        with h5py.File(path) as gph, h5py.File(climatology) as climate:
            values = gph[source][:].reshape(len(pentads), -1)[:, domain.positions]
            for number in np.unique(pentads):
                knots = climate[source][number][:, cells]
                values[pentads == number] = interpolate_knots(values[pentads == number], knots, LEVELS)
        return domain.field(values)

    with replacing(path) as longer:
        shutil.copyfile(path, longer)
        variables = {name: partial(percentiles, SOURCES[name]) for name in names}
        add_fields(longer, "gph", domain, variables, mapper, comment=comment)
