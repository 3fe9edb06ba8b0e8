"""PLUMBER2's netCDF files: series at one point, shaped (time, y, x)."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from forcing.errors import InputError
from forcing.io import netcdf
from forcing.io.archives import InputFile
from forcing.io.cf import measured, read_times
from forcing.io.tables.cells import normalise
from forcing.io.text import NETCDF
from forcing.networks.layouts import PLUMBER2
from forcing.networks.sheet import Sheet, StationMetadata

_AXES = ("time", "y", "x")


def sheets(source: InputFile, head: str) -> list[Sheet]:
    if head or source.archive or not source.read(4).startswith(NETCDF):
        return []
    netcdf.require_whole(netcdf.NetcdfFile(source.path, str(source)))
    with _opened(source) as file:
        variables = file.variables
        if not {"time", "latitude", "longitude"} <= set(variables) or variables["latitude"].size != 1:
            return []
        units = {name: str(getattr(v, "units", "")) for name, v in variables.items() if v.dimensions == _AXES}
        if not {field.pattern for field in PLUMBER2.fields} & set(map(normalise, units)):
            return []
        lat, lon, elevation = (
            float(_values(variables[name])[0]) if name in variables else np.nan
            for name in ("latitude", "longitude", "elevation")
        )
        code = re.match(r"[A-Z]{2}-\w{3}(?=_)", source.name)
        name = getattr(file, "site_code", code[0] if code else source.path.stem)
    site = StationMetadata(name, round(lat, 5), round(lon, 5), elevation)
    return [Sheet(str(source), PLUMBER2, f"{lat:.4f} {lon:.4f}", site, units, partial(_load, source))]


def _load(source: InputFile, wanted: list[str], day_first: bool | None) -> pd.DataFrame:
    with _opened(source) as file:
        times = read_times(file["time"], str(source))
        if not (times[1:] > times[:-1]).all():
            raise InputError(f"{source}: its times do not rise, as if it were cut short. Download it again.")
        time = {"time": times, "line": np.arange(times.size) + 1}
        return pd.DataFrame(time | {normalise(name): _values(file[name]) for name in wanted})


def _values(variable: Any) -> np.ndarray:
    return measured(variable).ravel()


@contextmanager
def _opened(source: InputFile) -> Iterator[Any]:
    import netCDF4

    try:
        with netCDF4.Dataset(source.path) as file:
            file.set_auto_maskandscale(False)
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, AttributeError, ValueError) as error:
        raise InputError(
            f"{source} is a damaged or cut-off netCDF file ({error}). Download it again."
        ) from None
