"""From a table of observations, which `forcing.read_table` has read, to records."""

from collections.abc import Iterable, Iterator
from pathlib import PurePath
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from forcing import InputError
from forcing.errors import in_file
from forcing.io.producers import METOP_DESCENDS_AT, SMAP_DESCENDS_AT, overpass_times
from forcing.io.tables.cells import row_label

from ..grid.clock import Span
from ..grid.domain import Domain
from ..grid.placement import has_coordinates, may_be_inside, place_rows
from .base import ANGLES, STEEPEST_ANGLE, ObservationType
from .footprint import Footprints
from .records import RECORD, records

Key = TypeVar("Key")

_DESCENDING = dict.fromkeys(("a", "asc", "ascending", "pm"), 0)
_DESCENDING |= dict.fromkeys(("d", "desc", "descending", "am"), 1)
_TRUE = {"true": 1, "1": 1, "false": 0, "0": 0}
_MARGIN = np.timedelta64(31, "D")  # read around the period, for the checks that look at neighbours


class TableRecords(NamedTuple):
    rows: np.ndarray
    let_go: int  # the further observations that were not needed


def needed_rows(domain: Domain, span: Span, footprints: Footprints | None = None) -> dict[str, Any]:
    """The options by which `read_table` keeps the rows in and around a period, in cells or in footprints."""
    locate = footprints.locate if footprints else None
    return {
        "period": (span[0] - _MARGIN, span[1] + _MARGIN),
        "keep": lambda rows: may_be_inside(rows, domain, locate),
    }


def table_records(
    table: pd.DataFrame, kind: ObservationType, domain: Domain, footprints: Footprints, notes: list[str]
) -> TableRecords:
    """A record for each value. Its footprint is −1 outside the domain."""
    path, present = table.attrs["file"], [column for column in kind.columns if column in table]
    name = PurePath(path).name
    let_go = sum(table.attrs["let_go"].get(column, 0) for column in present)
    table = table.dropna(subset=present, how="all")  # such rows often lack their angle and orbit too
    if table.empty:
        return TableRecords(np.empty(0, RECORD), let_go)
    time = table["time"].to_numpy().astype("datetime64[s]")
    # A spreadsheet, like many a download, writes a date as its midnight.
    is_dated = table.attrs["dates_only"] or (
        table.attrs["midnights"] and not table.attrs["stamp"] and len(table) > 1
    )
    if is_dated and not kind.is_satellite and not table.attrs["zoned"]:
        time = time + np.timedelta64(12, "h")
        notes.append(f"{name}: Dates have no time of day, and are taken at noon.")
    if table.attrs["unused"]:
        notes.append(f"{name}: columns not used: {', '.join(table.attrs['unused'])}.")
    notes += [in_file(name, note) for note in table.attrs["notes"]]

    if kind.is_satellite and has_coordinates(table, path):
        lon = table["lon"].to_numpy()
        footprint = footprints.locate(table["lat"].to_numpy(), lon)
    else:
        cells = place_rows(table, domain, path)
        footprint, lon = np.where(cells < 0, -1, footprints.of_cell[cells]), domain.lon[cells]
    if is_dated and kind.is_satellite:
        time = _overpasses(table, time, lon, kind, notes)
    descending = _orbit_direction(table, time, lon, kind, path, notes) if kind.is_satellite else 0
    angles = _angles(table, kind, path)

    parts = []
    for column in present:
        raw = table[column].to_numpy()
        _check_unit(raw[~np.isnan(raw) & (footprint >= 0)], column, kind, path)  # a swath is mostly sea
        flagged = kind.flagged(table, column)
        if "recommended" in table:
            flagged = flagged | (_yes_or_no(table, "recommended", path).to_numpy() == 0)
        rows = records(
            time=time,
            footprint=footprint,
            column=kind.columns.index(column),
            descending=descending,
            angle=angles,
            raw=raw,
            valid_range=kind.valid_range,
            flagged=flagged,
        )
        parts.append(rows[~np.isnan(raw)])
    if present == ["tb_h", "tb_v"] and ((table["tb_h"] > table["tb_v"]) & (angles > 20)).mean() > 0.75:
        raise InputError(f"{path}: tb_h is warmer than tb_v, which land is not. Swap the two columns' names.")
    return TableRecords(np.concatenate(parts), let_go)


def in_domain_and_period(
    tables: Iterable[tuple[Key, TableRecords]], span: Span, label: str, notes: list[str]
) -> Iterator[tuple[Key, np.ndarray]]:
    """Of each key's records, those in the domain and in (after, until]. There must be some."""
    after, until = span
    count = kept = 0
    is_placed = False
    extremes = []
    for key, (rows, let_go) in tables:
        count += let_go
        if len(rows):
            inside = (rows["footprint"] >= 0) & (rows["time"] > after) & (rows["time"] <= until)
            count += len(rows)
            kept += int(inside.sum())
            is_placed |= bool((rows["footprint"] >= 0).any())
            extremes += [rows["time"].min(), rows["time"].max()]
            yield key, rows[inside]
    if not count:
        raise InputError(f"{label}: every observation is missing. Use another file.")
    if extremes and not is_placed:
        raise InputError(
            f"{label}: no row lies in a 36 km cell of the domain. Correct lat and lon, or `domain`."
        )
    if not kept:
        reach = f"; they run from {min(extremes)} to {max(extremes)}" if extremes else ""
        raise InputError(
            f"{label}: no observation of the domain lies in the period{reach}. "
            "Change `period`, or use another file."
        )
    if kept < count:
        name = PurePath(label).name
        notes.append(f"{name}: {count - kept} observations lie outside the domain or the period.")


def _yes_or_no(table: pd.DataFrame, name: str, path: str) -> pd.Series:
    """A column such as `ldas retrieve` writes, as 1 and 0."""
    answers = table[name].astype(str).str.strip().str.lower().map(_TRUE)
    if len(wrong := table[answers.isna()]):
        raise InputError(
            f"{path}, {row_label(wrong)}: {name} is {wrong[name].iloc[0]!r}. Write true or false."
        )
    return answers


def _check_unit(values: np.ndarray, column: str, kind: ObservationType, path: str) -> None:
    lowest, highest = kind.typical_range or kind.valid_range
    if len(values) and not lowest < np.median(values) < highest:
        raise InputError(
            f"{path}: {column} is typically {np.median(values):g} {kind.units}, not {lowest:g} to "
            f"{highest:g}. Correct its unit, or empty the cells that hold a fill value."
        )


def _angles(table: pd.DataFrame, kind: ObservationType, path: str) -> np.ndarray:
    column = next((name for name in ANGLES if name in table), None)
    if kind.angle is None or column is None:
        return np.full(len(table), np.nan if kind.angle is None else kind.angle)
    if kind.is_angle_given:
        raise InputError(f"{path} has a column {column}, and `angle` is set too. Remove one.")
    angles = pd.to_numeric(table[column].str.replace(",", "."), errors="coerce")
    if len(wrong := table[~angles.between(0, STEEPEST_ANGLE)]):
        raise InputError(
            f"{path}, {row_label(wrong)}: the angle is {wrong[column].iloc[0]!r}. "
            f"Give degrees from nadir, from 0 to {STEEPEST_ANGLE:g}."
        )
    if 0 < angles.max() < np.pi / 2:
        raise InputError(f"{path}: the angles look like radians. Give degrees from nadir.")
    return angles.to_numpy(float)


def _overpasses(
    table: pd.DataFrame, midnights: np.ndarray, lon: np.ndarray, kind: ObservationType, notes: list[str]
) -> np.ndarray:
    """The times of the passes on some dates, if the table gives their orbits."""
    path = table.attrs["file"]
    descending = _stated_direction(table, path)
    is_ascat = kind.quantity == "saturation"
    if descending is None or not (kind.flies_at_dawn_and_dusk or is_ascat):
        raise InputError(
            f"{path}: the times are dates only, or all 00:00, and soil changes within hours. "
            "Add each overpass's time; or for SMAP, SMOS and ASCAT, a column `orbit` that says am or pm."
        )
    ahead = table.attrs["ahead"] or 0
    dates = (midnights + np.timedelta64(ahead + 12 * 3600, "s")).astype("datetime64[D]")
    hour = METOP_DESCENDS_AT if is_ascat else SMAP_DESCENDS_AT
    note = f"Each date is given the time of its pass, {hour:g} or {hour + 12:g} h local solar time."
    if not is_ascat and not ("orbit" in table and table["orbit"].str.lower().isin(("am", "pm")).all()):
        note = f"Warning: {note} Descending is taken as morning, as for SMAP; for SMOS, write am and pm."
    notes.append(in_file(PurePath(path).name, note))
    return overpass_times(dates, lon, descending, hour, are_local=bool(ahead))


def _stated_direction(table: pd.DataFrame, path: str) -> np.ndarray | None:
    if "orbit" not in table:
        return _yes_or_no(table, "descending", path).to_numpy(int) if "descending" in table else None
    descending = table["orbit"].str.strip().str.lower().map(_DESCENDING)
    if len(wrong := table[descending.isna()]):
        raise InputError(
            f"{path}, {row_label(wrong)}: the orbit is {wrong['orbit'].iloc[0]!r}. "
            "Write ascending or descending."
        )
    return descending.to_numpy(int)


def _orbit_direction(
    table: pd.DataFrame, time: np.ndarray, lon: np.ndarray, kind: ObservationType, path: str, notes: list[str]
) -> np.ndarray:
    """1 for a descending pass, which SMAP makes in the local morning, and 0 for an ascending one."""
    name = PurePath(path).name
    local_hour = (time.astype(np.int64) / 3600 + lon / 15) % 24
    descending = _stated_direction(table, path)
    if descending is None:
        notes.append(f"{name}: there is no orbit column, so mornings count as descending, as for SMAP.")
        descending = (local_hour < 12).astype(int)
    # SMOS descends in the evening and SMAP in the morning.
    hours_off = [
        np.abs((local_hour - np.where(descending, hour, hour + 12) + 12) % 24 - 12) for hour in (6, 18)
    ]
    if kind.flies_at_dawn_and_dusk and np.quantile(hours_off, 0.75, axis=1).min() > 2.5:
        notes.append(
            f"Warning: {name}: the passes are far from 6:00 and 18:00 local time, when SMAP and SMOS fly "
            "over. If the times are not UTC, set `utc_offset`."
        )
    return descending
