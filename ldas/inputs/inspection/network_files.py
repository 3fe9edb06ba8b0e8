"""How a network's file or archive is understood."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forcing.errors import InputError
from forcing.estimates import lacking_weather
from forcing.io.archives import InputFile, open_files
from forcing.networks.layouts import SOIL, WEATHER
from forcing.networks.readings import Readings, read_station
from forcing.networks.search import NetworkStation, find_stations, not_read

from ..description import Content, Description
from .station_summary import place_in_words, step_and_gaps, uses, with_units

_TRIED = 30  # files of an archive or folder, before it is taken for something else


def describe(path: Path, **table_options: Any) -> Description | None:
    """A FLUXNET2015, AmeriFlux, PLUMBER2, USCRN or SCAN file or download; None for any other."""
    with open_files(path) as found:
        files = list(found)
        if not any(map(_is_network_file, files[:_TRIED])):
            return None
        stations, others = find_stations(files)
        layout = stations[0].layout
        others += [sheet.file for other in stations if other.layout is not layout for sheet in other.sheets]
        stations = [station for station in stations if station.layout is layout]
        read = [read_station(one, WEATHER | SOIL, may_stay_local=True, **table_options) for one in stations]

    table = pd.concat([_rows(*pair) for pair in zip(stations, read, strict=True)], ignore_index=True)
    sources = {name: source for readings in read for name, source in readings.sources.items()}
    units = {name: unit for readings in read for name, unit in readings.table.attrs["units"].items()}
    present = [name for name in sources if table[name].count()]
    step = np.timedelta64(read[0].step, "s")
    start, end = (np.datetime64(time, "s") for time in (table["time"].min() - step, table["time"].max()))
    notes = [f"The file's times mark the {read[0].stamp} of each interval.", *step_and_gaps(table["time"])[1]]
    notes += dict.fromkeys(note for readings in read for note in readings.notes)
    if layout.daily:
        local = pd.concat([r.shifted("start") + np.timedelta64(r.offset or 0, "s") for r in read])
        table["time"] = local.dt.strftime("%Y-%m-%d").to_numpy()
        notes.append("Values are written under the local date that they describe.")
    elif any(readings.offset is None for readings in read):
        table["time"] = table["time"].dt.strftime("%Y-%m-%d %H:%M")
        notes.append("Values are written at the end of each interval, in local time without a zone.")
    else:
        notes.append("Values are written at the end of each interval.")
    if not layout.daily and "insitu" in uses(present):
        notes.append("For `insitu`, give this file itself: written as a table, its means pass for instants.")
    lacks = lacking_weather(present)
    if not any(name.startswith("soil_moisture") for name in present):
        lacks.append("soil_moisture (not scored)")
    return Description(
        format=layout.format,
        title=layout.title,
        use=", ".join(uses(present)),
        place=place_in_words(pd.DataFrame([one.site for one in stations]).rename(columns={"name": "site"})),
        start=start,
        end=end,
        step=step,
        variables=[Content(n, one.header, one.unit, table[n].isna().mean()) for n, one in sources.items()],
        values=lambda: with_units(table, units),
        lacks=lacks,
        notes=notes + not_read(others),
        has_zone=all(readings.offset is not None for readings in read),
    )


def _is_network_file(source: InputFile) -> bool:
    try:
        return bool(find_stations([source])[0])
    except InputError:
        if source.head(100):
            raise
        return False  # a damaged netCDF file may be a grid, whose reader will say so


def _rows(station: NetworkStation, readings: Readings) -> pd.DataFrame:
    place: dict[str, str | float] = {"site": station.site.name} if station.site.name else {}
    if station.is_located:
        place |= {"lat": station.site.lat, "lon": station.site.lon}
    values = readings.table.drop(columns=["time", "line"])
    return pd.concat([pd.DataFrame({"time": readings.shifted("end"), **place}), values], axis=1)
