"""The gridded variables of a netCDF or HDF5 file."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from forcing import InputError
from forcing.io.cf import Packing, attribute, attributes, numbers
from forcing.io.fills import IN_MAPS
from forcing.io.netcdf import NetcdfFile, require_whole

from .coordinates import MapLayout, direction, find_layout, find_times
from .raster import Raster


@contextmanager
def open_netcdf(path: Path) -> Iterator[list[Raster]]:
    import netCDF4

    require_whole(NetcdfFile(path, str(path)))
    try:
        file = netCDF4.Dataset(path)
    except (OSError, RuntimeError):
        raise _damaged(path) from None
    with file:
        file.set_auto_maskandscale(False)
        variables = list(_variables(file))
        layouts: dict[tuple, MapLayout | None] = {}
        rasters = []
        for variable in variables:
            numeric = isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf"
            if numeric and variable.ndim >= 2 and variable.size and not direction(variable):
                grid = (variable.group().path, variable.dimensions, attribute(variable, "grid_mapping"))
                if grid not in layouts:
                    layouts[grid] = find_layout(variable, variables)
                if layout := layouts[grid]:
                    rasters.append(_raster(variable, layout, variables, path))
        yield rasters


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is a damaged or cut-off netCDF or HDF5 file. Download it again.")


def _variables(group: Any) -> Iterator[Any]:
    yield from group.variables.values()
    for inner in group.groups.values():
        yield from _variables(inner)


def _raster(variable: Any, layout: MapLayout, variables: list[Any], path: Path) -> Raster:
    attrs = attributes(variable)
    packing = Packing.of(attrs, variable.dtype)
    others = [n for n in range(variable.ndim) if n not in (layout.y, layout.x)]

    def read(layer: tuple[int, ...], rows: slice, columns: slice) -> np.ndarray:
        index = {**dict(zip(others, layer, strict=True)), layout.y: rows, layout.x: columns}
        try:
            stored = np.asarray(variable[tuple(index[n] for n in range(variable.ndim))])
        except (OSError, RuntimeError):
            raise _damaged(path) from None
        values = packing.measured(stored, IN_MAPS).astype(np.float64, copy=False)
        return values.T if layout.x < layout.y else values

    along = [variable.dimensions[n] for n in others if variable.shape[n] > 1]
    meanings = attribute(variable, "flag_meanings").split()
    return Raster(
        path,
        name=f"{variable.group().path}/{variable.name}".lstrip("/"),
        title=attribute(variable, "long_name"),
        pixels=layout.pixels,
        layers=tuple(partial(read, layer) for layer in np.ndindex(*(variable.shape[n] for n in others))),
        along=" and ".join(along),
        times=find_times(along[0], variables) if len(along) == 1 else None,
        units=attribute(variable, "units"),
        packed=packing.is_scaled,
        integer=variable.dtype.kind in "iu",
        declares_fill=bool(np.isfinite(numbers(attrs, "_FillValue", "missing_value")).any()),
        valid=_valid_range(attrs, packing, variable.dtype),
        legend=tuple(zip(map(int, numbers(attrs, "flag_values")), meanings, strict=False)),
    )


def _valid_range(attrs: dict[str, Any], packing: Packing, stored_type: np.dtype) -> tuple[float, float]:
    """The range that a variable declares, unpacked."""
    ends = numbers(attrs, "valid_range")
    if len(ends) != 2:
        ends = [
            min(numbers(attrs, "valid_min"), default=-np.inf),
            max(numbers(attrs, "valid_max"), default=np.inf),
        ]
    if packing.unsigned and ends[1] < 0:
        ends[1] += 256**stored_type.itemsize
    lowest, highest = sorted(end * packing.scale + packing.offset for end in ends)
    return lowest, highest
