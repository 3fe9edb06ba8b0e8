"""The 3 h windows of a period, each with its weather and perturbations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from forcing import Source

from ..grid.clock import WINDOW, analysis_number
from ..land.block import PERTURBATIONS, WEATHER
from ..land.constants import WEATHER_STEP
from ..land.ensemble import no_perturbations
from .perturbations import Perturbations

RECORDS = int(WINDOW / np.timedelta64(WEATHER_STEP, "s"))
CELL_WINDOWS_AT_ONCE = 50_000  # of weather: 8 MB


class Window(NamedTuple):
    time: np.datetime64  # its start, which is an analysis time
    number: int  # counted from 1970
    weather: np.ndarray  # (record, variable, cell)
    perturbations: np.ndarray  # (row, cell, member)

    @property
    def air_temperature(self) -> np.ndarray:
        return self.weather[0, WEATHER["air_temperature"]]

    def heaviest_rain(self) -> np.ndarray:
        """The precipitation rate of the wettest member, (hour, cell)."""
        hourly = self.weather[:, WEATHER["precipitation"]].reshape(3, RECORDS // 3, -1).mean(axis=1)
        return hourly * self.perturbations[PERTURBATIONS["precipitation_factor"]].max(axis=1)


def windows(
    source: Source,
    cells: int,
    start: np.datetime64,
    end: np.datetime64,
    perturbations: Perturbations | None = None,
) -> Iterator[Window]:
    """The windows from `start` up to `end`. Without perturbations they are for one member."""
    first, count = int(analysis_number(start)), int((end - start) // WINDOW)
    at_once = min(max(CELL_WINDOWS_AT_ONCE // cells, 1), 1000)
    unperturbed = no_perturbations(cells, 1)
    for done in range(0, count, at_once):
        weather = source.means(start + done * WINDOW, WEATHER_STEP, min(at_once, count - done) * RECORDS)
        stacked = np.stack([getattr(weather, name) for name in WEATHER.rows], axis=1, dtype=np.float32)
        for i, records in enumerate(stacked.reshape(-1, RECORDS, WEATHER.size, cells), start=done):
            noise = unperturbed if perturbations is None else perturbations.draw(first + i)
            yield Window(start + i * WINDOW, first + i, records, noise)
