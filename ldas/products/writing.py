"""Output as CF netCDF."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..grid.domain import Domain
from ..observations.records import SPECIES, Reason, is_retrieval
from ..version import __version__
from .chunks import Mapper, Pending, append_variables
from .registry import COLLECTIONS, FORMAT_VERSION, LABELLED, OBSERVED
from .saving import replacing

FLAGS = {"species": SPECIES, "reason": tuple(reason.name for reason in Reason)}
REFERENCES = "The method follows Reichle et al. (2017), J. Hydrometeor. 18, 2621. This is not NASA's product."
Columns = Mapping[str, np.ndarray]


def as_text(name: str) -> str:
    """A name for a CSV file. A leading apostrophe keeps a spreadsheet from running it as a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r", "'")) else name


def save(dataset: xr.Dataset, path: Path, about: Mapping[str, Any]) -> None:
    """Write a dataset, stamped with the format's version and with `about`."""
    with replacing(path) as partial:
        write(dataset, partial, about)


def write(dataset: xr.Dataset, path: Path, about: Mapping[str, Any]) -> None:
    dataset.attrs = {
        "Conventions": "CF-1.10",
        "source": f"soil-ldas {__version__}",
        "history": f"Written by soil-ldas {__version__}",  # undated, so that equal runs give equal files
        "references": REFERENCES,
        "format_version": FORMAT_VERSION,
        **dataset.attrs,
        **about,
    }
    # In a CF time series, the sites may follow the time only if that is unlimited.
    unlimited = ["time"] if "featureType" in dataset.attrs else []
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "M":
            variable.encoding = {
                "units": "seconds since 1970-01-01",
                "dtype": "int64",
                "calendar": "standard",
            }
            if unlimited:
                variable.encoding["chunksizes"] = variable.shape
            if name != "time_bnds":
                variable.attrs["units_metadata"] = "leap_seconds: none"
        elif variable.dtype.kind == "f":
            variable.encoding = {"zlib": True, "complevel": 1, "shuffle": True}
            if name in dataset.coords or name in ("lat", "lon"):
                variable.encoding["_FillValue"] = None
            elif "crs" in dataset.coords:
                variable.encoding["grid_mapping"] = "crs"
    labelled = [dim for dim in LABELLED if dim in dataset.indexes]
    # CF has no coordinate variables of text. `open_file` gives these their names back.
    dataset = dataset.drop_indexes(labelled).rename_vars({dim: f"{dim}_name" for dim in labelled})
    dataset.to_netcdf(path, engine="netcdf4", unlimited_dims=unlimited)


def _attributes(collection: str, name: str) -> dict[str, Any]:
    variable = COLLECTIONS[collection][name]
    attributes: dict[str, Any] = {
        key: text for key in ("long_name", "units", "standard_name") if (text := getattr(variable, key))
    }
    if name in FLAGS:
        attributes |= {
            "flag_values": np.arange(len(FLAGS[name]), dtype=np.int8),
            "flag_meanings": " ".join(FLAGS[name]),
        }
    return attributes


def fields(collection: str, domain: Domain, values: Columns) -> xr.Dataset:
    """A dataset of a collection's variables from arrays (cell)."""
    return domain.coordinates().assign(
        {
            name: (tuple(domain.sizes), domain.field(values[name]), _attributes(collection, name))
            for name in COLLECTIONS[collection]
        }
    )


def write_fields(
    path: Path,
    collection: str,
    domain: Domain,
    edges: np.ndarray,
    variables: Mapping[str, Callable[[], np.ndarray]],
    about: Mapping[str, Any],
    mapper: Mapper = map,
) -> None:
    """Write fields in time: for `gph` the means between `edges`, and for `aup` the values at their starts."""
    frame, described = domain.coordinates(), {"standard_name": "time", "long_name": "time", "axis": "T"}
    if collection == "gph":
        frame.coords["time"] = ("time", edges[:-1] + np.diff(edges) // 2, described | {"bounds": "time_bnds"})
        frame["time_bnds"] = (("time", "bounds"), np.column_stack([edges[:-1], edges[1:]]))
    else:
        frame.coords["time"] = ("time", edges[:-1], described)
    if domain.names:
        frame.attrs["featureType"], frame["site"].attrs["cf_role"] = "timeSeries", "timeseries_id"
    write(frame.reset_coords(), path, about)
    add_fields(path, collection, domain, variables, mapper)


def add_fields(
    path: Path,
    collection: str,
    domain: Domain,
    variables: Mapping[str, Callable[[], np.ndarray]],
    mapper: Mapper = map,
    **attributes: str,
) -> None:
    """Add fields (time, y, x) or (time, site) to a file that has their coordinates."""
    attributes |= {
        "coordinates": "lat lon" if domain.grid else "lat lon site_name",
        "cell_methods": f"time: {'mean' if collection == 'gph' else 'point'}",
    }
    if domain.grid:
        attributes["grid_mapping"] = "crs"
    pending = {
        name: Pending(
            ("time", *domain.sizes),
            np.float64 if name.endswith("time_sec") else np.float32,
            _attributes(collection, name) | attributes,
            values,
        )
        for name, values in variables.items()
    }
    append_variables(path, pending, mapper)


def rows(collection: str, columns: Columns) -> xr.Dataset:
    """A dataset of a collection's variables along `obs`."""
    table = xr.Dataset(
        {
            name: (("obs", "member")[: columns[name].ndim], columns[name], _attributes(collection, name))
            for name in COLLECTIONS[collection]
        }
    )
    units = {"m3 m-3" if retrieved else "K" for retrieved in np.unique(is_retrieval(columns["species"]))}
    for column in table.filter_by_attrs(units=OBSERVED).values():
        column.attrs["comment"] = column.attrs.pop("units")
        if len(units) == 1:
            column.attrs["units"] = min(units)
    return table
