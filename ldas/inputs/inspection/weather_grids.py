"""What a file of gridded weather or precipitation holds, and what it lacks."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from forcing.amounts import falls_within_a_day, find_running_total
from forcing.consistency import check_shortwave
from forcing.errors import InputError
from forcing.estimates import REQUIRED, absent_variables
from forcing.gridded.catalogue import Catalogue, RecordIndex, understand, units_of
from forcing.gridded.checks import SAMPLED_VALUES
from forcing.gridded.formats import AMOUNT_UNITS, CONSTANTS, FORMATS, QUANTITIES, WEATHER_FORMATS
from forcing.gridded.header import NoGrid, format_of, read_header
from forcing.gridded.reader import Reader
from forcing.gridded.recipes import choose_recipes
from forcing.gridded.records import GridRecords, holds_at_instants, stamp_of, usual_step
from forcing.intervals import STAMPS, counted, spell_duration
from forcing.io.netcdf import is_grib, netcdf_files, opened, require_whole
from forcing.sun import DAY

from ..description import Content, Description

MOST_ROWS = 5_000_000  # of a table of values
_SAMPLED_CELLS = 20  # along each axis, about the middle of the grid
_SAMPLED_RECORDS = 1000


def describe(path: Path) -> Description | None:
    """The description of a file, or None if it is not gridded weather or precipitation."""
    format = recognize(path)
    if format is None:
        return None
    files = Catalogue([path], format, {}, {})
    if format == "era5" and is_era5_land(files):
        files.name, files.format = "era5_land", FORMATS["era5_land"]
    series, notes = _usable(files)
    changing = [one.times for one in series if one.quantity not in CONSTANTS]
    times = np.unique(np.concatenate(changing or [file.times for file in files.files]))
    timeless = not changing and not times.any()
    step, grid = usual_step(times), files.files[series[0].files[0] if series else 0].layout.grid
    uses = ["forcing"] if format in WEATHER_FORMATS else []
    if format in ("cpc", "imerg") or (format == "netcdf" and "precipitation" in files.quantities):
        uses.append("forcing.correction")
    lacks = absent_variables(choose_recipes(files.format, files.quantities)) if "forcing" in uses else []
    title = files.format.title
    if is_grib(path):
        title += ", GRIB"
    elif _is_zip(files, path):
        title += f", a zip of {counted(len(files.files), 'file')}"
    return Description(
        format=files.name,
        title=title,
        use=" or ".join(f"`{use}`" for use in uses),
        place=f"{grid.lat.size} × {grid.lon.size} cells, {grid}",
        start=None if timeless else np.datetime64(int(times[0]), "s"),
        end=None if timeless else np.datetime64(int(times[-1]), "s"),
        step=np.timedelta64(step, "s") if step and not np.any(np.diff(times) % step) else None,
        variables=[_content(files, one) for one in series],
        values=partial(_table, files, series),
        lacks=[f"{name} ({'required' if name in REQUIRED else 'estimated'})" for name in lacks],
        notes=[] if timeless else [*_notes_on_times(files, times), *_notes_on_sunlight(files), *notes],
        grid=grid,
    )


def recognize(path: Path) -> str | None:
    """The format of a file of gridded weather. ERA5-Land passes for ERA5."""
    with tempfile.TemporaryDirectory(prefix="forcing-") as scratch:
        for source in netcdf_files(path, Path(scratch)):
            require_whole(source)
            with opened(source) as group:
                format = format_of(group)
                try:
                    layout = read_header(group, source, format, {}).layout
                except NoGrid:
                    continue
                # A site's file has dummy dimensions, and its position as data.
                if format in ("alma", "netcdf") and layout.grid.size == 1 and "x" in layout.dimensions:
                    continue
                quantities = {stored.quantity for stored in layout.variables}
                if quantities - set(CONSTANTS) or (format not in ("alma", "netcdf") and layout.dimensions[0]):
                    return format
    return None


def _is_zip(files: Catalogue, path: Path) -> bool:
    return files.files[0].source.content != path


def _usable(files: Catalogue) -> tuple[list[RecordIndex], list[str]]:
    """The variables that can be read, and notes on those that cannot."""
    series, notes = [], []
    for quantity in (name for name in QUANTITIES if name in files.quantities):
        try:
            one = files.series(quantity)
        except InputError as error:
            notes.append(str(error))
            continue
        series.append(one)
        units = units_of(files, one.files[0], one)
        if understand(quantity, units) is None:
            notes.append(
                f"'{one.name}' has the unit '{units}', which is not one of {quantity}. "
                f"Set `variables: {{{quantity}: {{units: ...}}}}`."
            )
    if files.unused:
        notes.append(f"Variables not used: {', '.join(files.unused)}.")
    return series, notes


def _read(files: Catalogue, series: RecordIndex, cells: np.ndarray, records: slice) -> np.ndarray:
    """Values (records, cells) in SI units. Amounts stay amounts, since a lone time has no step."""
    reader = Reader(files, [series.quantity], *files.files[series.files[0]].layout.grid.centres(cells))
    numbers = series.files[records]
    values = reader.values(series.name, numbers, series.positions[records])
    for file in np.unique(numbers):
        scale, offset, _ = understand(series.quantity, units_of(files, file, series)) or (1.0, 0.0, False)
        values[numbers == file] = values[numbers == file] * scale + offset
    return values


def _middle_cells(files: Catalogue, series: RecordIndex) -> np.ndarray:
    grid = files.files[series.files[0]].layout.grid
    rows, columns = (
        np.arange(size)[max(size - _SAMPLED_CELLS, 0) // 2 :][:_SAMPLED_CELLS]
        for size in (grid.lat.size, grid.lon.size)
    )
    return (rows[:, None] * grid.lon.size + columns).ravel()


def is_era5_land(files: Catalogue) -> bool:
    """By its running totals; where those do not show, by its grid of 0.1°."""
    for quantity in ("longwave", "shortwave", "precipitation"):
        if quantity in files.quantities and _is_amount(files, series := files.series(quantity)):
            amounts = _read(files, series, _middle_cells(files, series), slice(0, 72))
            if quantity == "longwave" and np.any(amounts > 3600 * QUANTITIES[quantity].highest):
                return True
            times = series.times[:72]
            if times.size > 1 and np.all(np.diff(times) == 3600):
                noise = 3600 * QUANTITIES[quantity].excursion[0]
                if falls_within_a_day(amounts, times - 3600, noise):
                    return False
                if find_running_total(amounts, times - 3600, 3600, noise):
                    return True
    grid = next((one for one in files.layouts if one.variables), files.layouts[0]).grid
    return any(axis.size > 1 and abs(abs(axis[1] - axis[0]) - 0.1) < 1e-3 for axis in (grid.lat, grid.lon))


def _is_amount(files: Catalogue, series: RecordIndex) -> bool:
    return (understand(series.quantity, units_of(files, series.files[0], series)) or (0, 0, False))[2]


def _content(files: Catalogue, series: RecordIndex) -> Content:
    units, size = units_of(files, series.files[0], series), files.files[series.files[0]].layout.grid.size
    if _is_amount(files, series):
        units += " since 00 UTC" if files.format.running_totals else " in each record"
    if size * series.times.size > SAMPLED_VALUES:
        return Content(series.quantity, series.name, units)
    missing = np.isnan(_read(files, series, np.arange(size), slice(None))).mean()
    return Content(series.quantity, series.name, units, float(missing))


def _notes_on_times(files: Catalogue, times: np.ndarray) -> list[str]:
    step, stamp = usual_step(times), files.format.stamp or files.files[0].layout.stamp
    notes = [f"The time of a mean or total marks the {stamp} of its record."] if stamp else []
    if stamp in ("start", "middle"):
        known = step or files.format.step
        notes.append(
            "Means and totals are written at the end of each record, or under their date."
            if known
            else f"Values are written at the file's time, so a table of them needs `stamp: {stamp}`."
        )
    if files.name == "cpc":
        notes.append("Each total ends at an hour that depends on the country: set `day_ends`.")
    elif not stamp and step != DAY:
        notes.append(
            "Times are taken as UTC and as the ends of records; `utc_offset` and `stamp` change that."
        )
    if step is None:
        notes.append("There is one time only; a run needs the other files of its period too.")
    elif step > DAY:
        notes.append(f"Its {times.size} times are about {spell_duration(step)} apart: too sparse for a run.")
    elif absent := (times[-1] - times[0]) // step + 1 - times.size:
        notes.append(f"{counted(absent, 'time')} between the first and the last are absent.")
    return notes


def _notes_on_sunlight(files: Catalogue) -> list[str]:
    if "shortwave" not in files.quantities:
        return []
    try:
        series = files.series("shortwave")
        cells = _middle_cells(files, series)
        cell = cells[np.argmax(np.isfinite(_read(files, series, cells, slice(0, 1))[0]))]
        lat, lon = files.files[series.files[0]].layout.grid.centres(np.array([cell]))
        records = GridRecords(Reader(files, ["shortwave"], lat, lon), "shortwave", stamp=None)
        numbers = np.arange(min(records.count, _SAMPLED_RECORDS))
        values = records.read(numbers)[:, 0]
        known = np.isfinite(values)
        times = records.begins(numbers[known]) + records.step / 2
        return check_shortwave(times, values[known], records.step, lat[0], lon[0], files.label)
    except InputError as error:
        return [str(error)] if files.series("shortwave").times.size > 1 else []


def _table(files: Catalogue, series: list[RecordIndex]) -> pd.DataFrame:
    """The variables that change and whose unit is understood, a row for each time and cell that has any."""
    columns, changing = [], [one for one in series if one.quantity not in CONSTANTS]
    for one in changing:
        grid = files.files[one.files[0]].layout.grid
        if (rows := grid.size * one.times.size) > MOST_ROWS:
            raise InputError(
                f"{files.label} would make a table of {rows:,} rows, and the limit is {MOST_ROWS:,}. "
                "Cut out a region or a period first."
            )
        if not understand(one.quantity, units_of(files, one.files[0], one)):
            continue
        name = f"{one.quantity} [{QUANTITIES[one.quantity].unit}]"
        if _is_amount(files, one):
            since = "_since_00_utc" if files.format.running_totals else ""
            name = f"{one.quantity}{since} [{AMOUNT_UNITS[one.quantity]}]"
        axes = [_table_times(files, one).astype("datetime64[s]"), grid.lat.round(5), grid.lon.round(5)]
        index = pd.MultiIndex.from_product(axes, names=["time", "lat", "lon"])
        columns.append(
            pd.Series(_read(files, one, np.arange(grid.size), slice(None)).ravel(), index, name=name)
        )
    if not columns:
        return pd.DataFrame(columns=["time", "lat", "lon"])
    table = pd.concat(columns, axis=1, sort=False).dropna(how="all").reset_index()
    table = table.sort_values("time", kind="stable", ignore_index=True)
    daily = all(_step(files, one) == DAY and not holds_at_instants(files, one, DAY) for one in changing)
    if daily and table["time"].dt.normalize().equals(table["time"]):
        table["time"] = (table["time"] - pd.Timedelta(days=1)).dt.strftime("%Y-%m-%d")
    return table


def _step(files: Catalogue, series: RecordIndex) -> int | None:
    return usual_step(series.times) or files.format.step


def _table_times(files: Catalogue, series: RecordIndex) -> np.ndarray:
    """The end of each mean or total, which is what a table's times mark. Instants keep their own."""
    step = _step(files, series)
    if step is None or step > DAY:
        return series.times
    stamp = stamp_of(files, series, step) or "end"
    # A mean that is stamped at its centre only passes for an instant.
    is_mean = stamp == "middle" and series.times[0] % step == step // 2
    if holds_at_instants(files, series, step) and not is_mean:
        return series.times
    return series.times + round((1 - STAMPS[stamp]) * step)
