"""When it rains: storms that the weather misses or invents, and the hour of a daily total."""

import numpy as np
from numba import njit
from scipy.special import ndtri

from forcing import Source

from ..grid.clock import DAY, WINDOW, WINDOW_SECONDS, WINDOWS_A_DAY, Span
from ..land.block import PERTURBATIONS, WEATHER
from ..land.windows import Windows

HOURS = 3  # of a window
COLDEST_RAIN = 275.0  # K. Snow is left in its place: one snowy member would stop a cell's analyses.
RAIN_MEMORY = 30 * WINDOWS_A_DAY
# Of the logarithm of the members' storms. Nearly all goes to a few, since the canopy would catch a drizzle.
STORM_STD = 3.0
# A few members' storms have only part of the variance of daily rain, whose standard deviation is about this
# many times its mean. The rest is noise in the surface soil.
RAIN_VARIATION = 2.5
KEPT, ADDED = PERTURBATIONS["precipitation_kept"], PERTURBATIONS["precipitation_added"]
FACTOR, SURFACE_WATER = PERTURBATIONS["precipitation_factor"], PERTURBATIONS["surface_water"]
PRECIPITATION = WEATHER["precipitation"]
LARGEST_NOISE = 2.5  # standard deviations


class MissedRain:
    """A share m of the members loses the weather's rain, and the ensemble gets as much back as storms.

    `recent` has each cell's fading sum of rain (kg m-2 s-1) over its warm windows, and that of their number.
    """

    def __init__(self, share: np.ndarray, members: int) -> None:
        self._share = share
        self.recent = np.zeros((2, len(share)))
        storms = np.exp(STORM_STD * ndtri((np.arange(members) + 0.5) / members))
        self._storm_by_rank = (storms / storms.mean()).astype(np.float32)

    def begin(self, windows: Windows) -> None:
        is_warm = windows.records("air_temperature").min(axis=1) > COLDEST_RAIN
        self._usual = _usual_rain(self.recent, windows.mean("precipitation"), is_warm)
        self._missed = self._share * is_warm

    def add_to(
        self, perturbations: np.ndarray, storm: np.ndarray, shower: np.ndarray, cells: np.ndarray
    ) -> None:
        """Change the `perturbations` (window, field, cell, member) of some cells.

        `storm` and `shower` are N(0, 1) noise (window, cell, member).
        """
        _move_rain(perturbations, storm, shower, cells, self._missed, self._usual, self._storm_by_rank)


@njit(cache=True, nogil=True, error_model="numpy")
def _move_rain(
    perturbations: np.ndarray,
    storm: np.ndarray,
    shower: np.ndarray,
    cells: np.ndarray,
    missed_share: np.ndarray,
    usual_rain: np.ndarray,
    storm_by_rank: np.ndarray,
) -> None:
    """By the rank of each member's `storm`, so that exactly the share m of the ensemble's rain is moved."""
    members = storm.shape[2]
    for window in range(len(storm)):
        for i in range(len(cells)):
            missed, usual = missed_share[window, cells[i]], usual_rain[window, cells[i]]
            if missed == 0:
                continue
            variation = np.sqrt(missed) * RAIN_VARIATION * usual
            for n in range(members):
                rank = np.int32(0)
                for other in range(members):
                    rank = np.int32(rank + (storm[window, i, other] < storm[window, i, n]))
                noise = min(max(shower[window, i, n], -LARGEST_NOISE), LARGEST_NOISE)
                perturbations[window, KEPT, i, n] *= min(max(rank + 1 - missed * members, 0), 1)
                perturbations[window, ADDED, i, n] += missed * usual * storm_by_rank[rank]
                perturbations[window, SURFACE_WATER, i, n] += variation * noise


@njit(cache=True, nogil=True)
def _usual_rain(recent: np.ndarray, rain: np.ndarray, is_warm: np.ndarray) -> np.ndarray:
    """Move `recent` through `rain` (window, cell), and return the mean rate after each window."""
    usual = np.zeros(rain.shape, np.float32)
    for window in range(len(rain)):
        for cell in range(rain.shape[1]):
            if is_warm[window, cell]:
                recent[0, cell] += rain[window, cell] - recent[0, cell] / RAIN_MEMORY
                recent[1, cell] += 1 - recent[1, cell] / RAIN_MEMORY
                usual[window, cell] = recent[0, cell] / recent[1, cell]
    return usual


class ShowerHours:
    """Where rain is a daily total, its hour is made up. So each member gets it at another hour."""

    def __init__(self, source: Source, day_start: np.ndarray, period: Span) -> None:
        """`day_start` has the seconds after 00 UTC at which each cell's totals begin, or NaN."""
        self._source, self._period = source, period
        self._is_daily = ~np.isnan(day_start)
        self._first_window = np.rint(np.nan_to_num(day_start) / WINDOW_SECONDS).astype(int)
        self._rain_from, self._rain = period[0], np.empty((0, len(day_start)), np.float32)

    @classmethod
    def of(cls, source: Source, period: Span) -> "ShowerHours | None":
        day_start = getattr(source, "rain_day_start", np.array(np.nan))
        return None if np.isnan(day_start).all() else cls(source, day_start, period)

    def begin(self, windows: Windows) -> None:
        start, end = self._period
        self._read(max(windows.times[0] - DAY, start), min(windows.times[-1] + DAY, end))
        self._numbers = ((windows.times - start) // WINDOW)[:, None]

    def move(self, perturbations: np.ndarray, cells: np.ndarray) -> None:
        """Turn each member's rain round within its day, in `perturbations` (window, field, cell, member)."""
        (start, end), number, members = self._period, self._numbers, perturbations.shape[3]
        opening = number - (number - self._first_window[cells]) % WINDOWS_A_DAY
        is_moved = (
            self._is_daily[cells] & (opening >= 0) & (opening + WINDOWS_A_DAY <= (end - start) // WINDOW)
        )
        turned = (
            opening[..., None] + ((number - opening)[..., None] + np.arange(WINDOWS_A_DAY)) % WINDOWS_A_DAY
        )
        row = np.where(is_moved[..., None], turned - (self._rain_from - start) // WINDOW, 0)
        by_turn = self._rain[row, cells[:, None]] * is_moved[..., None]
        kept = perturbations[:, KEPT]
        perturbations[:, ADDED] += kept * by_turn[..., np.arange(members) * WINDOWS_A_DAY // members]
        kept[is_moved] = 0

    def _read(self, start: np.datetime64, end: np.datetime64) -> None:
        """Hold the rain of the windows from `start` up to `end`."""
        held = (
            self._rain[(start - self._rain_from) // WINDOW :] if start >= self._rain_from else self._rain[:0]
        )
        missing = int((end - start) // WINDOW) - len(held)
        if missing > 0:
            later = self._source.means(start + len(held) * WINDOW, WINDOW_SECONDS, missing).precipitation
            held = np.concatenate([held, later])
        self._rain_from, self._rain = start, held


@njit(cache=True, nogil=True, error_model="numpy")
def find_hourly_rain(
    rain: np.ndarray, weather: np.ndarray, perturbations: np.ndarray, cells: np.ndarray
) -> None:
    """Fill some cells of `rain` (hour, cell) for quality control, as for the member with the largest factor.

    Rain whose time differs among the members counts with its mean over them.
    """
    records, members = weather.shape[1] // HOURS, perturbations.shape[3]
    for window in range(len(weather)):
        for i in range(len(cells)):
            kept = added = factor = np.float32(0)
            for n in range(members):
                kept = max(kept, perturbations[window, KEPT, i, n])
                factor = max(factor, perturbations[window, FACTOR, i, n])
                added += perturbations[window, ADDED, i, n]
            for hour in range(HOURS):
                given = 0.0
                for record in range(hour * records, (hour + 1) * records):
                    given += weather[window, record, PRECIPITATION, cells[i]]
                rain[window * HOURS + hour, cells[i]] = factor * (kept * given / records + added / members)
