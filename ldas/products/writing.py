"""Output as CF netCDF."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr

from ..cycle.variables import observation_table
from ..grid.domain import Domain
from ..grid.threads import Mapper
from ..land.layers import Layers
from ..land.output import Columns
from ..land.variables import Variable
from ..observations.species import Species
from ..version import __version__
from .chunks import Chunk, EmptyField, cells_in_rows, chunk_rows, define_fields, deflated, write_chunks
from .precision import precision_attributes
from .registry import COLLECTIONS, FORMAT_VERSION, LABELLED, collections
from .saving import replacing

REFERENCES = "The method follows Reichle et al. (2017), J. Hydrometeor. 18, 2621. This is not NASA's product."


def as_text(name: str) -> str:
    """A name for a CSV file. A leading apostrophe keeps a spreadsheet from running it as a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r", "'")) else name


def save(dataset: xr.Dataset, path: Path, about: Mapping[str, Any]) -> None:
    """Write a dataset, stamped with the format's version and with `about`."""
    with replacing(path) as partial:
        write(dataset, partial, about)


def write(
    dataset: xr.Dataset, path: Path, about: Mapping[str, Any], fields: Mapping[str, EmptyField] | None = None
) -> None:
    """Write a dataset as CF netCDF, and after it some `fields` that are still empty.

    All is defined before anything is filled in. xarray takes turns, and so takes three times as long.
    """
    stamp = {
        "Conventions": "CF-1.10",
        "source": f"soil-ldas {__version__}",
        "history": f"Written by soil-ldas {__version__}",  # undated, so that equal runs give equal files
        "references": REFERENCES,
        "format_version": FORMAT_VERSION,
    }
    # CF has no coordinate variables of text. `open_file` gives these their names back.
    names = {name: f"{name}_name" if name in LABELLED else str(name) for name in dataset.variables}
    auxiliary = [name for name in dataset.coords if names[name] not in dataset.dims and name != "crs"]
    unattached, values = set(auxiliary), {}
    with netCDF4.Dataset(path, "w") as file:
        for dim, size in dataset.sizes.items():
            # In a CF time series, the sites may follow the time only if that is unlimited.
            file.createDimension(dim, None if dim == "time" and "featureType" in dataset.attrs else size)
        for name, variable in dataset.variables.items():
            values[names[name]], attributes, options = _encoded(str(name), variable, name in dataset.coords)
            if name in dataset.data_vars:
                own = [one for one in auxiliary if set(dataset.variables[one].dims) <= set(variable.dims)]
                unattached -= set(own)
                if own:
                    attributes["coordinates"] = " ".join(sorted(names[one] for one in own))
                if "crs" in dataset.coords and variable.dtype.kind == "f":
                    attributes["grid_mapping"] = "crs"
            file.createVariable(names[name], dimensions=variable.dims, **options).setncatts(attributes)
        if unattached:
            stamp["coordinates"] = " ".join(sorted(names[one] for one in unattached))
        file.setncatts({**stamp, **dataset.attrs, **about})
        define_fields(file, fields or {}, dataset.sizes)
        file.set_auto_maskandscale(False)
        for name, array in values.items():
            file[name][...] = array


def _encoded(name: str, variable: xr.Variable, is_coordinate: bool) -> tuple[Any, dict, dict[str, Any]]:
    """A variable's values and attributes as they are stored, and the options that create it."""
    values, attributes = variable.values, dict(variable.attrs)
    options: dict[str, Any] = {}
    match variable.dtype.kind:
        case "M":
            values = values.astype("datetime64[s]").astype(np.int64)
            options["chunksizes"] = variable.shape
            if name != "time_bnds":  # which has those of `time`
                attributes |= {"units": "seconds since 1970-01-01", "calendar": "standard"}
                attributes["units_metadata"] = "leap_seconds: none"
        case "f":
            options |= {"zlib": True, "complevel": 1, "shuffle": True}
            if not is_coordinate and name not in ("lat", "lon"):
                options["fill_value"] = np.nan
        case "b":
            values, attributes["dtype"] = values.astype(np.int8), "bool"
        case "O" | "U" | "T":
            return values.astype(object), attributes, {"datatype": str}
    return values, attributes, options | {"datatype": values.dtype}


def save_rows(
    path: Path, collection: str, columns: Columns, species: Sequence[Species], about: Mapping[str, Any]
) -> None:
    """Write a table of observations."""
    save(observation_table(COLLECTIONS[collection], columns, species), path, about)


def save_by_cell(
    path: Path,
    domain: Domain,
    values: Columns,
    variables: Mapping[str, Variable],
    about: Mapping[str, Any],
    mapper: Mapper,
) -> None:
    """Write fields without a time, from a value for each cell."""
    shape = (1, *domain.sizes.values())
    fields = {
        name: EmptyField(
            tuple(domain.sizes), values[name].dtype.type, variable.attributes() | _placed(domain)
        )
        for name, variable in variables.items()
        if name in values
    }

    def chunks_of(name: str) -> list[Chunk]:
        chunks: list[Chunk] = []
        for rows in chunk_rows(shape):
            cells, places = cells_in_rows(domain, rows)
            chunks += deflated(name, values[name][None, cells], places, rows, shape)
        return chunks

    with replacing(path) as partial:
        write(domain.coordinates().reset_coords(), partial, about, fields)
        with h5py.File(partial, "r+") as file:
            write_chunks(file, chain.from_iterable(mapper(chunks_of, fields)))


def _placed(domain: Domain) -> dict[str, str]:
    """The attributes that tie a field to its coordinates."""
    if domain.grid:
        return {"coordinates": "lat lon", "grid_mapping": "crs"}
    return {"coordinates": "lat lon site_name"}


def write_empty_fields(
    path: Path,
    collection: str,
    domain: Domain,
    edges: np.ndarray,
    fields: Mapping[str, EmptyField],
    about: Mapping[str, Any],
) -> None:
    """Begin a file of `gph`, with means between `edges`, or of `aup`, with values at their starts."""
    frame, times = domain.coordinates(), _times(collection, edges)
    described = {"standard_name": "time", "long_name": "time", "axis": "T"}
    if "time_bnds" in times:
        frame.coords["time"] = ("time", times["time"], described | {"bounds": "time_bnds"})
        frame["time_bnds"] = (("time", "bounds"), times["time_bnds"])
    else:
        frame.coords["time"] = ("time", times["time"], described)
    if domain.names:
        frame.attrs["featureType"], frame["site"].attrs["cf_role"] = "timeSeries", "timeseries_id"
    write(frame.reset_coords(), path, about, fields)


def set_times(file: h5py.File, collection: str, edges: np.ndarray) -> None:
    """Give a file of `write_empty_fields` as many other edges."""
    for name, times in _times(collection, edges).items():
        file[name][...] = times.astype("datetime64[s]").astype(np.int64)


def _times(collection: str, edges: np.ndarray) -> dict[str, np.ndarray]:
    if collection == "aup":
        return {"time": edges[:-1]}
    return {"time": edges[:-1] + np.diff(edges) // 2, "time_bnds": np.column_stack([edges[:-1], edges[1:]])}


def empty_fields(
    collection: str,
    domain: Domain,
    layers: Layers,
    names: Iterable[str],
    precision: Mapping[str, float],
    **attributes: str,
) -> dict[str, EmptyField]:
    """Fields (time, y, x) or (time, site), for a file that has their coordinates."""
    attributes |= _placed(domain) | {"cell_methods": f"time: {'mean' if collection == 'gph' else 'point'}"}
    fields = {}
    for name in names:
        about: dict[str, Any] = collections(layers)[collection][name].attributes() | attributes
        if name in precision:
            about |= precision_attributes(name, precision[name])
        dtype = np.float64 if name.endswith("time_sec") else np.float32
        fields[name] = EmptyField(("time", *domain.sizes), dtype, about)
    return fields
