"""From the rows of one station to an even, screened and complete series of records."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from forcing import amounts, atmosphere
from forcing.columns import AMOUNTS, COLUMNS, EXTREMES, HUMIDITIES, screen
from forcing.consistency import check_humidity, check_longwave, check_shortwave, check_warmest_hour
from forcing.errors import InputError
from forcing.gaps import EDGE, TimeAxis, close_gaps, runs
from forcing.intervals import STAMPS, commonest, counted, covering, spell, spell_duration
from forcing.io.producers import ERA5
from forcing.sun import DAY, YEAR

_MARGIN = 3 * DAY  # kept around the period, for smoothing and for daily extremes
FARTHEST_DONOR = 20 * YEAR
_LARGEST_PRESSURE_MISFIT = 0.06  # 500 m of elevation
_STEADY_RUN = 24  # equal longer steps in a row that show a change of step, rather than missing rows


class Request(NamedTuple):
    """The period, in seconds since 1970, and the settings for reading records."""

    start: int
    end: int
    stamp: str
    fill: bool


@dataclass(frozen=True)
class StationRecords:
    """Means over consecutive intervals, in SI units, for a period and a margin around it."""

    axis: TimeAxis
    values: dict[str, np.ndarray]

    @property
    def times(self) -> np.ndarray:
        """The middle of each record."""
        return self.axis.origin + self.axis.step * (np.arange(self.values["precipitation"].size) + 0.5)


def to_records(rows: pd.DataFrame, request: Request, file: str) -> tuple[StationRecords, list[str]]:
    """The records of one station, and notes on what was done to them."""
    # Spreadsheets keep times as fractions of a day, and give back 00:59:59 for 01:00.
    stamps = rows["time"].to_numpy().astype(np.int64)
    stamps = stamps[0] + (stamps - stamps[0] + 30) // 60 * 60
    lines = pd.Index(rows["line"], name=rows.attrs.get("row", "line"))
    step, regular = _find_step(stamps, lines, request, file)
    begins = stamps - round(STAMPS[request.stamp] * step)
    _check_coverage(int(begins[0]), int(begins[-1]) + step, step, request, file)

    columns = {name: rows[name].to_numpy()[regular] for name in COLUMNS if name in rows}
    begins, lines = begins[regular], lines[regular]
    origin = int(begins[0]) + min((request.start - _MARGIN - int(begins[0])) // step, 0) * step
    size = covering(0, max(request.end + _MARGIN, int(begins[-1]) + step) - origin, step)[1]
    axis = TimeAxis(origin, step, slice(*covering(request.start - origin, request.end - origin, step)))
    index = (begins - origin) // step
    inside = (index >= axis.period.start) & (index < axis.period.stop)

    names, notes = _choose_variables({name: column[inside] for name, column in columns.items()}, step, file)
    totals = [name for name in names if rows.attrs["units"][name] == AMOUNTS.get(name)]
    rates = {name: columns[name] / (step if name in totals else 1) for name in names}
    for name in dict.fromkeys(["precipitation", *totals]):
        series = np.full(size, np.nan)
        series[index] = rates[name]
        starts, noise = origin + step * np.arange(size), COLUMNS[name].excursion[0] / 10
        if running := amounts.find_running_total(series[:, None], starts, step, noise):
            raise running.refusal(f"{file}: '{name}'")
        if name == "precipitation" and name in totals:
            notes += amounts.notes_on_moving_sums(series, step, noise, f"{file}: '{name}'")
    notes += _require_whole_records({name: rates[name] for name in totals}, rows.attrs, step, file)
    values = {}
    for name in names:
        series = np.full(size, np.nan)
        series[index], screened = screen(name, rates[name], begins, lines, inside, step, file)
        values[name], closed = close_gaps(name, series, axis, request.fill, file)
        notes += screened + closed
    if EXTREMES[0] in values:
        notes += _order_extremes(values, axis.period, file)

    margin = _MARGIN // step
    first, last = axis.period.start - margin, axis.period.stop + margin
    kept = TimeAxis(origin + first * step, step, slice(margin, last - first - margin))
    return StationRecords(kept, {name: series[first:last].copy() for name, series in values.items()}), notes


def _require_whole_records(rates: dict[str, np.ndarray], attrs: dict, step: int, file: str) -> list[str]:
    """Refuse amounts that are known to cover less than the step, unless they show that they were added up."""
    short = [name for name in rates if attrs.get("covers", {}).get(name, step) < step]
    if not short:
        return []
    name = short[0]
    signs = [column for column in attrs["columns"] if ERA5.field_of(column) or column == "valid_time"]
    found = amounts.ShortAmounts(
        label=f"{file}: '{attrs['headers'][name]}'",
        quantity=name,
        unit=attrs["stated"][name],
        step=step,
        covers=attrs["covers"][name],
        producer=attrs["producer"],
        at_midnight=attrs["midnights"],
        only_by_name=name == "precipitation" and len(signs) < 2,
    )
    return found.check({name: float(np.nanmean(rates[name])) for name in short})


def check_consistency(
    records: StationRecords, lat: float, lon: float, elevation: float, file: str
) -> list[str]:
    """Refuse records that cannot belong to the place, and return warnings on those that are doubtful."""
    period = records.axis.period
    values = {name: series[period] for name, series in records.values.items()}
    notes = check_humidity(values, file)
    step, sunlight = records.axis.step, None
    temperature = values.get("air_temperature", values.get(EXTREMES[0]))
    assert temperature is not None
    if "longwave" in values:
        check_longwave(values["longwave"], temperature, file)
    if "shortwave" in values:
        known = np.isfinite(values["shortwave"])
        times, shortwave = records.times[period][known], values["shortwave"][known]
        notes += check_shortwave(times, shortwave, step, np.array(lat), np.array(lon), file)
        sunlight = shortwave.mean(keepdims=True) if known.mean() > 0.9 else None
    else:
        notes += check_warmest_hour(records.times[period], temperature, step, np.array(lon))
    days = temperature.size * step / DAY
    above = amounts.mean_top_of_atmosphere(records.times[period][0], days, np.array([lat]))
    notes += amounts.climate_notes(values["precipitation"].mean(keepdims=True), days, sunlight, above)
    if "pressure" in values and np.isfinite(elevation):
        mean, expected = values["pressure"].mean(), atmosphere.standard_pressure(np.array(elevation))
        if abs(mean / expected - 1) > _LARGEST_PRESSURE_MISFIT:
            notes.append(
                f"pressure: averages {mean / 1e3:.1f} kPa where {expected / 1e3:.1f} is usual at "
                f"{elevation:g} m. Check the elevation, and that the pressure is not reduced to sea level."
            )
    return notes


def _find_step(stamps: np.ndarray, lines: pd.Index, request: Request, file: str) -> tuple[int, np.ndarray]:
    """The commonest step in the period, and which rows keep to it."""
    if stamps.size < 2:
        raise InputError(f"{file} has one row, which gives no time step. Give weather for the whole period.")
    steps = np.diff(stamps)
    touching = (stamps[1:] >= request.start) & (stamps[:-1] <= request.end)
    step = commonest(steps[touching] if touching.sum() > 1 else steps)
    if step == 0 or DAY % step:
        raise InputError(
            f"{file}: the rows are {spell_duration(step) if step else 'less than a minute'} apart. "
            "The step must be whole minutes that divide a day, or one day. Resample the table; "
            "if its dates are misread, set `day_first`."
        )
    inside = (stamps >= request.start) & (stamps <= request.end)
    phases = stamps % step
    irregular = phases != commonest(phases[inside] if inside.any() else phases)
    irregular[1:] |= steps == 0
    # Taking a stretch at a longer step for missing rows would lose its rain.
    for first, last in runs((steps[1:] == steps[:-1]) & (steps[1:] != step)):
        if last - first >= _STEADY_RUN:
            irregular[first + 1 : last + 2] = True
    if (irregular & inside).any():
        row = np.argmax(irregular & inside)
        raise InputError(
            f"{file}, {lines.name} {lines[row]}: the time {spell(stamps[row])} UTC breaks the table's "
            f"step of {spell_duration(step)}. "
            "Resample the table to one step, on a clock without daylight saving."
        )
    near = (stamps > request.start - FARTHEST_DONOR) & (stamps < request.end + FARTHEST_DONOR)
    return step, near & ~irregular


def _check_coverage(first: int, last: int, step: int, request: Request, file: str) -> None:
    if max(first - request.start, request.end - last) > max(EDGE, step) or not (
        first < request.end and last > request.start
    ):
        raise InputError(
            f"{file} covers {spell(first)} to {spell(last)} UTC, but weather is needed from "
            f"{spell(request.start)} to {spell(request.end)}. Shorten the `period` or extend the table."
        )


def _choose_variables(columns: dict[str, np.ndarray], step: int, file: str) -> tuple[list[str], list[str]]:
    """The columns to use, with one form each of temperature and humidity, and notes on the others."""
    counts = {name: np.isfinite(values).sum() for name, values in columns.items()}
    extremes = min(counts.get(name, 0) for name in EXTREMES)
    means = counts.get("air_temperature", 0)
    # Daily extremes give the daily cycle, which a daily mean cannot; shorter records have it already.
    use_extremes = extremes > 0 and (extremes >= 0.9 * means if step == DAY else means == 0)
    for name, count in (
        ("precipitation", counts.get("precipitation")),
        ("air_temperature", means + extremes),
    ):
        if not count:
            raise InputError(
                f"{file} has no values of '{name}' in the period, and it cannot be estimated. "
                "Choose another `period` or complete the table."
            )
    humidity = max(HUMIDITIES, key=lambda name: counts.get(name, 0))
    passed_over = {*HUMIDITIES, *(["air_temperature"] if use_extremes else EXTREMES)} - {humidity}
    notes = [
        f"{name}: not used, as {'another column gives the same' if count else 'it is empty in the period'}."
        for name, count in counts.items()
        if name in passed_over or not count
    ]
    return [name for name, count in counts.items() if count and name not in passed_over], notes


def _order_extremes(values: dict[str, np.ndarray], period: slice, file: str) -> list[str]:
    low, high = (values[name] for name in EXTREMES)
    swapped = (low > high)[period]
    if swapped.mean() > 0.1:
        raise InputError(
            f"{file}: {EXTREMES[0]} exceeds {EXTREMES[1]} in {counted(swapped.sum(), 'record')}. "
            "Check that the two headers are not swapped."
        )
    values.update(zip(EXTREMES, (np.minimum(low, high), np.maximum(low, high)), strict=True))
    if swapped.any():
        return [f"{EXTREMES[0]}: swapped with a lower maximum in {counted(swapped.sum(), 'record')}."]
    return []
