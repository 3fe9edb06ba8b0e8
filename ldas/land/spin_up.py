"""Spinning up: one member loops over the first year of weather, until each cell has settled."""

import numpy as np

from ..grid.clock import YEAR, Span
from .block import COLUMN_STATE, LAYER_STATE
from .ensemble import LandEnsemble
from .windows import WindowReader

# A cell has settled once a year changes none of these by more, in any layer.
SETTLED = {
    "water": 2e-4,  # m3 m-3
    "heat": 1e5,  # J m-3: about 0.05 K
    "deep_heat": 1e5,
    "snow_mass": 0.1,  # kg m-2
}


def spin_up_period(period: Span) -> Span:
    """The first year, or all of a shorter period."""
    return period[0], min(period[0] + YEAR, period[1])


class SpinUp:
    """Keeps each cell as it was at the end of the loop in which it settled, whatever the other cells do.

    `soil` and `surface` are the land's state at the end of the last loop.
    """

    def __init__(self, land: LandEnsemble, reader: WindowReader, period: Span) -> None:
        self._land = land
        self._reader = reader
        self._years = (period[1] - period[0]) / YEAR
        self.soil = np.full_like(land.soil, np.nan)
        self.surface = np.full_like(land.surface, np.nan)

    def close_loop(self) -> bool:
        """Make the land ready for the first day again, and say whether all its cells have settled.

        Part of a year ends in another season than it starts in, so then only the soil's water is kept.
        An autumn would otherwise hand its snow and frost to its own first day, again and again.
        """
        land, settled = self._land, self._land.is_settled
        if self._years < 1:
            land.start_cold(self._reader.first_air_temperature(), keep_water=True)
        land.soil[:, :, settled] = self.soil[:, :, settled]
        land.surface[:, settled] = self.surface[:, settled]

        settled[:] = True
        for name, most in SETTLED.items():
            before = self.soil[LAYER_STATE[name]] if name in LAYER_STATE else self.surface[COLUMN_STATE[name]]
            change = np.abs(land[name] - before).reshape(-1, land.size)
            settled &= (change <= most * self._years).all(axis=0)
        self.soil[:] = land.soil
        self.surface[:] = land.surface
        return bool(settled.all())
