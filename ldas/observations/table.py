"""Brightness temperatures from a table."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forcing import InputError, read_table

from ..grid.clock import analysis_number
from ..grid.domain import Domain
from ..grid.placement import has_coordinates, place_rows
from .footprint import Footprints
from .records import NATURAL_RANGE, POLARIZATIONS, records

COLUMNS = {"tb_h": "K", "tb_v": "K", "orbit": "text", "quality_flag*": "1", "tb_qual_flag*": "1"}
_DESCENDING = dict.fromkeys(("a", "asc", "ascending", "pm"), 0) | dict.fromkeys(
    ("d", "desc", "descending", "am"), 1
)


def read_brightness_temperatures(
    path: Path,
    domain: Domain,
    footprints: Footprints,
    start: np.datetime64,
    end: np.datetime64,
    **options: Any,
) -> tuple[np.ndarray, list[str]]:
    """The records of a table that fall in the domain and the period, and notes for the user."""
    table = read_table(path, COLUMNS, **options)
    if "tb_h" not in table and "tb_v" not in table:
        raise InputError(
            f"{path}: there is no column `tb_h [K]` or `tb_v [K]`, only {', '.join(table.attrs['columns'])}. "
            "Rename the columns, or map them with `variables`."
        )
    if table.attrs["dates_only"]:
        raise InputError(
            f"{path}: the times are dates only, and Tb changes within hours. Add each overpass's time."
        )
    notes = (
        [f"{path.name}: columns not used: {', '.join(unused)}."] if (unused := table.attrs["unused"]) else []
    )
    if has_coordinates(table, path):
        footprint = footprints.locate(table["lat"].to_numpy(), table["lon"].to_numpy())
        if (footprint < 0).all():
            raise InputError(
                f"{path}: no row lies in a 36 km cell of the domain. Correct lat and lon, or `domain`."
            )
    else:
        cells = place_rows(table, domain, path)
        footprint = np.where(cells < 0, -1, footprints.of_cell[cells])
    time = table["time"].to_numpy().astype("datetime64[s]")
    analysis = analysis_number(time)
    inside = (footprint >= 0) & (analysis >= analysis_number(start)) & (analysis < analysis_number(end))
    if not inside.any():
        raise InputError(
            f"{path}: no observation of the domain lies in the period; the table runs from {time[0]} to "
            f"{time[-1]}. Change `period`, or use another file."
        )
    if not inside.all():
        notes.append(f"{path.name}: {(~inside).sum()} rows lie outside the domain or the period.")
    table, time, footprint = table[inside], time[inside], footprint[inside]
    descending = _orbit_direction(table, time, footprints.lon[footprint], path, notes)

    parts = []
    for number, polarization in enumerate(POLARIZATIONS):
        if (name := f"tb_{polarization}") not in table:
            continue
        raw = table[name].to_numpy()
        given = ~np.isnan(raw)
        if given.any() and not NATURAL_RANGE[0] < np.median(raw[given]) < NATURAL_RANGE[1]:
            raise InputError(
                f"{path}: {name} is typically {np.median(raw[given]):g} K, but land emits 100 to 320 K. "
                "Correct its unit, or empty the cells that hold a fill value."
            )
        flag_names = (
            stem + suffix for suffix in (f"_{polarization}", "") for stem in ("quality_flag", "tb_qual_flag")
        )
        flags = next((table[flag] for flag in flag_names if flag in table), None)
        flagged = np.zeros(len(raw), bool) if flags is None else flags.fillna(1).to_numpy() % 2 == 1
        parts.append(records(time, footprint, 2 * number + descending, raw, flagged)[given])
    if "tb_h" in table and "tb_v" in table and (table["tb_h"] > table["tb_v"]).mean() > 0.75:
        raise InputError(f"{path}: tb_h is warmer than tb_v, which land is not. Swap the two columns' names.")
    rows = np.concatenate(parts)
    if not len(rows):
        raise InputError(f"{path}: every brightness temperature in the period is missing. Use another file.")
    return rows, notes


def _orbit_direction(
    table: pd.DataFrame, time: np.ndarray, lon: np.ndarray, path: Path, notes: list[str]
) -> np.ndarray:
    """1 for a descending pass, which SMAP makes in the local morning, and 0 for an ascending one."""
    local_hour = (time.astype(np.int64) / 3600 + lon / 15) % 24
    if "orbit" not in table:
        notes.append(
            f"{path.name}: there is no orbit column, so mornings count as descending passes, as for SMAP."
        )
        descending = pd.Series(local_hour < 12).astype(int)
    else:
        descending = table["orbit"].str.strip().str.lower().map(_DESCENDING)
    if descending.isna().any():
        row = table[descending.isna()].iloc[0]
        raise InputError(
            f"{path}, line {row['line']}: the orbit is {row['orbit']!r}. Write ascending or descending."
        )
    hours_off = np.abs((local_hour - np.where(descending, 6, 18) + 12) % 24 - 12)
    if np.quantile(hours_off, 0.75) > 2.5:
        notes.append(
            f"{path.name}: the passes are far from 6:00 and 18:00 local time, when SMAP and SMOS fly over. "
            "If the times are not UTC, set `utc_offset`."
        )
    return descending.to_numpy(int)
