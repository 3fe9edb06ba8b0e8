"""What a map holds, for `ldas inspect`."""

from pathlib import Path

import numpy as np
import pandas as pd

from forcing import InputError

from ..description import Content, Description
from ..parameters.map_values import unit_size
from ..rasters.file_formats import READABLE, file_format, open_rasters
from ..rasters.names import LMC_LAND, LMC_MICROWAVE, NAMES, is_lmc, short_name, subjects
from ..rasters.raster import EASE_WIDTH, Pixels, Raster

MOST_VALUES = 20_000_000  # in a table


def describe(path: Path) -> Description | None:
    """How a map or an lmc file is understood; None for any other file."""
    kind = file_format(path) if path.is_file() else None
    if kind not in READABLE:
        return None
    with READABLE[kind](path) as rasters:
        lmc, maps = is_lmc(rasters), _by_name(rasters)
    if not maps:
        return None
    dated = [raster.times for raster in maps.values() if raster.times is not None]
    times = np.unique(np.concatenate(dated)) if dated else np.array([], "datetime64[s]")
    keys = [f"parameters.{name}" for name in maps if name in NAMES]
    notes = [
        f"{name} has {len(raster.layers)} layers along {raster.along}."
        for name, raster in maps.items()
        if len(raster.layers) > 1
    ]
    if any(not raster.units for name, raster in maps.items() if name != "land_cover") and not lmc:
        notes.append(
            "Where no unit is stated and the values do not settle it, give `units` under `variables`."
        )
    return Description(
        format="lmc" if lmc else "map",
        title="L4_SM land model constants (lmc)" if lmc else f"parameter map, {kind}",
        use="parameters.lmc" if lmc else ", ".join(keys) or "any key of parameters",
        place=_place(next(iter(maps.values())).pixels),
        start=times[0] if len(times) else None,
        end=times[-1] if len(times) else None,
        step=np.median(np.diff(times)) if len(times) > 1 else None,
        variables=[Content(name, raster.name, raster.units or "not stated") for name, raster in maps.items()],
        values=lambda: _table(path),
        lacks=[
            f"{name} ({source})" for name, source in (LMC_LAND | LMC_MICROWAVE).items() if name not in maps
        ]
        if lmc
        else [],
        notes=notes,
    )


def _by_name(rasters: list[Raster]) -> dict[str, Raster]:
    """The maps worth listing, under our names where we know them."""
    if is_lmc(rasters):
        ours = {source: name for name, source in (LMC_LAND | LMC_MICROWAVE).items()}
        return {ours[short_name(raster)]: raster for raster in rasters if short_name(raster) in ours}
    about = [" ".join(subjects(raster)) for raster in rasters]
    return {
        subject if subject in NAMES and about.count(subject) == 1 else raster.name: raster
        for subject, raster in zip(about, rasters, strict=True)
        if subject in NAMES or raster.times is None or raster.along == "band"
    }


def _place(pixels: Pixels) -> str:
    rows, columns = pixels.shape
    if pixels.crs.is_geographic:
        size = f"{pixels.x.step:.4g}°"
    else:
        name = "EASE-Grid 2.0" if pixels.period == EASE_WIDTH else pixels.crs.name
        size = f"{pixels.x.step:.0f} {pixels.crs.axis_info[0].unit_name}s ({name})"
    grid = f"{rows} × {columns} pixels of {size}"
    # A few rows and columns are enough to find the bounds.
    lat, lon = pixels.centres(*(np.linspace(0, size - 1, 200).round().astype(int) for size in pixels.shape))
    lat, lon = lat[np.isfinite(lat)], lon[np.isfinite(lat)]
    if not len(lat):
        return grid
    return f"{grid}, {lat.min():.2f} to {lat.max():.2f}° N, {lon.min():.2f} to {lon.max():.2f}° E"


def _table(path: Path) -> pd.DataFrame:
    """Every pixel with a value, in SI units where the file states units that we know."""
    parts = []
    with open_rasters(path) as rasters:
        maps = _by_name(rasters)
        if max(np.prod(raster.pixels.shape) * len(raster.layers) for raster in maps.values()) > MOST_VALUES:
            raise InputError(f"{path} has over {MOST_VALUES:,} values, too many for a table. Cut out a part.")
        for name, raster in maps.items():
            wanted = "m" if name == "elevation" else "1"
            size = unit_size(raster.units, wanted) if raster.units else None
            column = f"{name} [{wanted if size else raster.units}]" if raster.units else name
            rows, columns = (slice(0, length) for length in raster.pixels.shape)
            lat, lon = raster.pixels.centres(rows, columns)
            for layer, read in enumerate(raster.layers):
                values = read(rows, columns)
                kept = (values >= raster.valid[0]) & (values <= raster.valid[1])
                keys: dict[str, object] = {"lat": lat[kept], "lon": lon[kept]}
                if raster.times is not None:
                    keys = {"time": raster.times[layer], **keys}
                elif len(raster.layers) > 1:
                    keys["layer"] = layer + 1
                parts.append(pd.DataFrame({**keys, column: values[kept] * (size or 1.0)}))
    table = pd.concat(parts)
    places = [key for key in ("time", "lat", "lon", "layer") if key in table]
    return table.groupby(places, dropna=False, as_index=False).first()
