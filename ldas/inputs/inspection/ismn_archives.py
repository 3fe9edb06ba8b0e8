"""What a file, folder or archive of the ISMN holds."""

from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from forcing import InputError
from forcing.io.archives import open_files
from forcing.networks.choice import quantity_of

from ..description import Content, Description
from ..insitu.ismn import UNITS, IsmnStation, Tally, find_stations, probe_columns, read_station
from ..insitu.ismn_files import QUANTITIES, recognize
from .station_summary import place_in_words, step_and_gaps, with_units

MOST_DESCRIBED = 300  # files whose data `describe` reads for their period and flags
_TRIED = 50  # files of an archive or folder, before it is taken for something else


def describe(path: Path) -> Description | None:
    """An ISMN file, folder or archive; None for anything else."""
    if path.is_dir() and not any(file.is_file() for file in path.rglob("*")):
        return None
    with open_files(path) as found:
        sources = list(found)
        likely = sorted(sources, key=lambda source: PurePath(source.name).suffix != ".stm")[:_TRIED]
        if not any(map(recognize, likely)):
            return None
        stations = find_stations(sources)
        if not stations:
            raise InputError(f"{path} has ISMN data, but no soil moisture or temperature. Request those.")
        files = [file for station in stations for file in station.files]
        notes = ["Times are UTC.", *(station.summary() for station in stations[:5])]
        start = end = step = None
        table = None
        if len(files) <= MOST_DESCRIBED:
            tally = Tally()
            table = _values(stations, tally)
            missing = table.iloc[:, 4:].isna()
            absent = missing.groupby(table["site"]).transform("all")  # stations without that probe
            shares = dict(missing.astype(float).mask(absent).mean().fillna(1))
            if len(table):
                start, end = (np.datetime64(time, "s") for time in (table["time"].min(), table["time"].max()))
            step, gaps = step_and_gaps(table["time"])
            notes += tally.notes() + gaps
        else:
            shares = dict.fromkeys(probe_columns(files), np.nan)
            notes.append(
                f"The period and flags of {len(files)} files are not read; name one station's folder."
            )

    def values() -> pd.DataFrame:
        whole = table
        if whole is None:
            with open_files(path) as sources:
                whole = _values(find_stations(sources), Tally())
        return with_units(whole, {name: UNITS[quantity_of(name)][1] for name in whole.columns[4:]})

    codes = {quantity: code for code, quantity in QUANTITIES.items()}
    present = {quantity_of(name) for name, share in shares.items() if share != 1}
    consequences = {
        "soil_moisture": "not scored",
        "soil_temperature": "the model's decides when soil is frozen",
    }
    return Description(
        format="ismn",
        title=f"ISMN, {' and '.join(sorted({file.layout for file in files}))}",
        use="insitu",
        place=place_in_words(pd.DataFrame([station.place for station in stations])),
        start=start,
        end=end,
        step=step,
        variables=[
            Content(n, codes[quantity_of(n)], UNITS[quantity_of(n)][0], share) for n, share in shares.items()
        ],
        values=values,
        lacks=[f"{name} ({then})" for name, then in consequences.items() if name not in present],
        notes=notes,
    )


def _values(stations: list[IsmnStation], tally: Tally) -> pd.DataFrame:
    keys = ["time", "site", "lat", "lon"]
    table = pd.concat(
        [read_station(one, None, tally).assign(**one.place) for one in stations], ignore_index=True
    )
    return table[keys + [name for name in table if name.startswith("soil_")]]
