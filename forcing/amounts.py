"""Checks of rain and radiation that tables and grids share: what each value adds up, and what all come to."""

from typing import NamedTuple

import numpy as np

from forcing import sun
from forcing.errors import InputError
from forcing.gaps import runs
from forcing.intervals import counted, spell_duration
from forcing.io.units import conversion
from forcing.sun import DAY, YEAR

HOUR = 3600  # s
_RESTART_PERIODS = (DAY, 12 * HOUR, 6 * HOUR, 3 * HOUR, HOUR)
_LEAST_RISES = 6
_LEAST_SPELLS = 5
_LEAST_HELD = 12  # records that keep all of the one before
# Means that an amount of one hour in three, or fewer, cannot reach.
_WHOLE_RADIATION = {"longwave": 160.0, "shortwave": 135.0}  # W m-2
_WHOLE_DAYS_SHORTWAVE = 50.0  # W m-2, which even the noon hour cannot give a day
_WHOLE_DAYS_RAIN = 150.0  # mm a year; 24 times as much falls almost nowhere


class RunningTotal(NamedTuple):
    period: int | None  # s between its restarts; None if they are rare or irregular
    restart: int = 0  # s after the beginning of each period, counted from midnight

    def __str__(self) -> str:
        if self.period is None:
            return "is a running total"
        if self.period == DAY:
            hours, minutes = divmod(self.restart // 60, 60)
            return f"is a running total that restarts each day at {hours:02d}:{minutes:02d} UTC"
        return f"is a running total that restarts every {spell_duration(self.period)}"

    def refusal(self, label: str) -> InputError:
        return InputError(
            f"{label} {self}, so its amounts would count many times. Give the amount of each record: "
            "subtract the value before it, except just after a restart. If another column has those amounts, "
            "name it in `variables`."
        )


def find_running_total(
    values: np.ndarray, begins: np.ndarray, step: int, noise: float
) -> RunningTotal | None:
    """Whether consecutive values (records, cells) carry on the sums of those before them.

    Real amounts fall about as often as they rise, at any time of day. A running total falls only where it
    restarts. `begins` are the records' beginnings in s, and changes within `noise` do not count.
    """
    noise = max(noise, 1e-3 * np.nanmax(values, initial=0))
    change, begins = np.diff(values, axis=0), begins[1:]
    falls, rises = (change < -noise).any(axis=1), (change > noise).any(axis=1)
    held = ((values[:-1] > noise) & (change >= -noise)).any(axis=1) & ~falls
    if held.sum() < _LEAST_HELD:
        return None
    for period in _RESTART_PERIODS:
        if not falls.any() or period <= step or period % step:
            continue
        phases = begins % period
        distinct, counts = np.unique(phases[falls], return_counts=True)
        restart = int(distinct[np.argmax(counts)])
        restarts = phases == restart
        if period < (4 if period == DAY else 3) * step:
            # So few records can rise by the daily cycle alone. Only a total also stands still after rain.
            stands = (values[:-1] > 10 * noise) & (np.abs(change) <= noise)
            is_kept = (held & ~restarts).sum() >= _LEAST_HELD and not (falls & ~restarts).any()
            if is_kept and min(stands[~restarts].any(axis=1).sum(), (rises & ~restarts).sum()) >= 3:
                return RunningTotal(period, restart)
            continue
        if period == DAY and step <= HOUR:  # a clock with daylight saving restarts at two hours of UTC
            restarts |= np.isin((phases - restart) % DAY, (HOUR, DAY - HOUR)) & falls
        # The same shower every day rises at one time of day only.
        is_growing = np.unique(phases[rises & ~restarts]).size >= min(3, period // step - 1)
        is_growing = is_growing and (rises & ~restarts).sum() >= (_LEAST_RISES if falls.sum() < 3 else 3)
        if is_growing and (falls & ~restarts).sum() <= 0.1 * falls.sum():
            return RunningTotal(period, restart)
    if rises.sum() >= max(_LEAST_RISES, 2 * falls.sum()) and held.sum() >= max(10 * falls.sum(), 20):
        return RunningTotal(None)
    return None


def notes_on_moving_sums(rain: np.ndarray, step: int, noise: float, label: str) -> list[str]:
    """Warn if the consecutive amounts of one place each seem to add up the last few records.

    In sums over n records no wet spell is shorter than n, and every nth value of a spell adds up to the same
    total, whichever comes first. Moving means do so too, and their totals are right, so it is not refused.
    """
    padded = np.r_[np.nan, rain, np.nan]
    spells = [
        (first, last) for first, last in runs(padded > noise) if padded[[first - 1, last]].max() <= noise
    ]
    if len(spells) < _LEAST_SPELLS:
        return []
    count = min(last - first for first, last in spells)
    # Longer records that were spread evenly over shorter ones all begin at the same point of a cycle.
    if len({first % count for first, _ in spells}) == 1:
        return []
    totals = np.array(
        [np.bincount(np.arange(last - first) % count, padded[first:last]) for first, last in spells]
    )
    if np.mean(np.ptp(totals, axis=1) <= 0.01 * totals.max(axis=1)) < 0.9:
        return []
    return [
        f"Warning: {label} looks like a moving sum over {spell_duration(count * step)}, in which case its "
        f"rain counts {count} times. Give the amount of each record, or say what a value covers with a "
        f"unit such as mm/{count * step / HOUR:g}h in `variables`."
    ]


def falls_within_a_day(values: np.ndarray, begins: np.ndarray, noise: float) -> bool:
    """Whether consecutive values (records, cells) cannot be totals since 00 UTC."""
    noise = max(noise, 1e-3 * np.nanmax(values, initial=0))
    return bool((np.diff(values, axis=0)[begins[1:] % DAY != 0] < -noise).any())


class ShortAmounts(NamedTuple):
    """A variable whose producer gives amounts for less than the time between its values."""

    label: str
    quantity: str
    unit: str
    step: int  # s
    covers: int  # s
    producer: str
    at_midnight: bool  # as daily sums are stamped, whereas a download of one hour a day may have any
    only_by_name: bool  # nothing else in the file points to the producer

    def check(self, means: dict[str, float]) -> list[str]:
        """Refuse the amounts unless the user may have added them up, and warn unless that is sure.

        `means` are those of "precipitation", "shortwave" or "longwave" in SI units, taking them as added up.
        """
        if self._radiation_is_whole(means):
            return []
        cause = (
            f"{self.label} has a value every {spell_duration(self.step)}, but one of {self.producer} covers "
            f"{spell_duration(self.covers)}"
        )
        setting = f"`variables: {{{self.quantity}: {{units: {self.unit}/{self.step / HOUR:g}h}}}}`"
        is_foreign = self.only_by_name and conversion(self.unit, "m") != (1.0, 0.0)  # ECMWF's is in metres
        if "longwave" not in means and (is_foreign or self._days_rain_is_whole(means)):
            return [
                f"Warning: {cause}. It is taken as the sum over its whole record. If it is, say so with "
                f"{setting}; if not, download every time step."
            ]
        raise InputError(
            f"{cause}, so the rest would be lost. Download every time step. Only if you have added up every "
            f"step yourself, say so with {setting}; for your own means, the unit is "
            f"{self.unit}/{self.covers / HOUR:g}h."
        )

    def _radiation_is_whole(self, means: dict[str, float]) -> bool:
        if self.step == DAY and means.get("shortwave", 0) > _WHOLE_DAYS_SHORTWAVE:
            return True
        return self.step >= 3 * HOUR and any(
            means.get(name, 0) > low for name, low in _WHOLE_RADIATION.items()
        )

    def _days_rain_is_whole(self, means: dict[str, float]) -> bool:
        """A very wet spell can feign this."""
        is_daily = self.step == DAY and self.at_midnight and means.get("shortwave", np.inf) > 1
        return is_daily and means.get("precipitation", 0) * YEAR > _WHOLE_DAYS_RAIN


def climate_notes(
    rain: np.ndarray, days: float, shortwave: np.ndarray | None, above: np.ndarray
) -> list[str]:
    """The yearly rain and the mean shortwave of one place or a range of them, and doubts about them.

    The arguments are means over `days` for each place: of precipitation in kg m-2 s-1, and of shortwave at
    the ground and `above` the atmosphere in W m-2.
    """
    yearly = rain * YEAR
    note = f"Precipitation comes to {_range(yearly)} mm a year"
    if shortwave is not None:
        note += f", and shortwave averages {_range(shortwave)} W m-2"
    notes = [f"{note}, over {counted(round(days), 'day')}."]
    if days >= 10 and yearly.min() > (5000 if days >= 300 else 12000):
        notes.append(
            "Warning: so much precipitation falls only in the wettest places on Earth. Check its unit, and "
            "that it is not a running or moving total."
        )
    if days >= 180 and yearly.max() < 60:
        notes.append(
            "Warning: so little precipitation falls only in deserts. Check its unit, and that each value "
            "covers its whole record."
        )
    if (
        shortwave is not None
        and days >= 20
        and above.min() > 100
        and (share := (shortwave / above).max()) < 0.22
    ):
        notes.append(
            f"Warning: shortwave is only {share:.0%} of the light above the atmosphere. Check its unit, and "
            "that each value covers its whole record."
        )
    return notes


def mean_top_of_atmosphere(begin: float, days: float, lat: np.ndarray) -> np.ndarray:
    """The sunlight (W m-2) above some latitudes, over some days."""
    times = begin + DAY * np.linspace(0, days, 37)[:, None]
    return np.asarray(sun.daily_top_of_atmosphere(times, lat).mean(axis=0))


def at_place(place: str, note: str) -> str:
    """A note that holds for one of several places."""
    if note.startswith("Warning: "):
        return f"Warning: at {place}, {note.removeprefix('Warning: ')}"
    return f"At {place}, {note.replace('Precipitation comes', 'precipitation comes')}"


def _range(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{end:,.0f}" for end in (values.min(), values.max())))
