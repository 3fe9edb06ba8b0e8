"""The 3 h windows of a period, each with its weather and perturbations."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from forcing import Source

from ..grid.clock import WINDOW
from ..land.block import PERTURBATIONS, WEATHER
from ..land.constants import WEATHER_STEP

RECORDS = int(WINDOW / np.timedelta64(WEATHER_STEP, "s"))
CELL_WINDOWS_AT_ONCE = 50_000  # of weather: 8 MB


class Window(NamedTuple):
    time: np.datetime64  # its start, which is an analysis time
    number: int  # counted from 1970
    weather: np.ndarray  # (record, variable, cell)
    perturbations: np.ndarray  # (row, cell, member)
    earlier_rain: np.ndarray  # the last window's `heaviest_rain`

    @property
    def air_temperature(self) -> np.ndarray:
        return self.weather[0, WEATHER["air_temperature"]]

    def heaviest_rain(self) -> np.ndarray:
        """The precipitation rate of the wettest member, (hour, cell)."""
        hourly = self.weather[:, WEATHER["precipitation"]].reshape(3, RECORDS // 3, -1).mean(axis=1)
        wet = np.flatnonzero(hourly.any(axis=0))
        hourly[:, wet] *= self.perturbations[PERTURBATIONS["precipitation_factor"], wet].max(axis=1)
        return hourly * (1 - self.perturbations[PERTURBATIONS["withheld_rain"], :, 0])


class WeatherBlocks:
    """The weather of each window from `start` up to `end`, read many windows at a time."""

    def __init__(self, source: Source, cells: int, start: np.datetime64, end: np.datetime64) -> None:
        self._source, self._start, self._count = source, start, int((end - start) // WINDOW)
        self._at_once = min(max(CELL_WINDOWS_AT_ONCE // cells, 1), 1000)
        self._blocks: dict[int, np.ndarray] = {}

    def at(self, time: np.datetime64) -> np.ndarray:
        """The weather (record, variable, cell) of the window that starts at `time`."""
        block, within = divmod(int((time - self._start) // WINDOW), self._at_once)
        if block not in self._blocks:
            self._read(block)
        return self._blocks[block][within]

    def read_ahead(self, time: np.datetime64) -> Callable[[], None] | None:
        """The work that `at(time)` would have to do, if any."""
        window = int((time - self._start) // WINDOW)
        block = window // self._at_once
        return partial(self._read, block) if window < self._count and block not in self._blocks else None

    def _read(self, block: int) -> None:
        done = block * self._at_once
        records = min(self._at_once, self._count - done) * RECORDS
        weather = self._source.means(self._start + done * WINDOW, WEATHER_STEP, records)
        stacked = np.stack([getattr(weather, name) for name in WEATHER.rows], axis=1, dtype=np.float32)
        self._blocks = {block: stacked.reshape(-1, RECORDS, *stacked.shape[1:])}
