"""The errors that make the members differ."""

from typing import NamedTuple

import numpy as np

from enkf import CorrelatedNoise, lognormal_factor

from ..grid.domain import Domain
from ..land.block import PERTURBATIONS
from ..land.ensemble import CELLS_PER_GRAIN, Divide, in_one_piece, no_perturbations
from .threads import in_grains

# Between precipitation, shortwave and longwave: more rain comes with more cloud.
WEATHER_CORRELATION = ((1.0, -0.8, 0.5), (-0.8, 1.0, -0.5), (0.5, -0.5, 1.0))
WEATHER_LENGTH, WEATHER_MEMORY = 0.5, 8.0  # degrees, and 3 h windows
SOIL_LENGTH, SOIL_MEMORY = 0.3, 1.0


class ErrorSizes(NamedTuple):
    """Standard deviations of the perturbations. The defaults are those of GEOSldas for SMAP."""

    precipitation: float = 0.5  # of a lognormal factor
    shortwave: float = 0.3  # of a lognormal factor
    longwave: float = 20.0  # W m-2
    surface_water: float = 0.16  # kg m-2 h-1, in the top layer
    profile_water: float = 0.24  # kg m-2 h-1, over the whole column


class Perturbations:
    """Perturbations of weather and soil water, held constant over each window.

    They are centred on the ensemble mean, except for a single member, which is one free draw.
    """

    def __init__(
        self, domain: Domain, sizes: ErrorSizes, members: int, seed: int, purpose: str = "ensemble"
    ) -> None:
        def noise(name: str, length: float, memory: float, correlation: np.ndarray) -> CorrelatedNoise:
            return CorrelatedNoise(
                domain.lat, domain.lon, length=length, memory=memory, correlation=correlation,
                members=members, seed=seed, purpose=f"{purpose} {name}", centred=members > 1,
            )  # fmt: skip

        self._sizes = sizes
        self.noises = {
            "weather": noise("weather", WEATHER_LENGTH, WEATHER_MEMORY, np.array(WEATHER_CORRELATION)),
            "soil": noise("soil", SOIL_LENGTH, SOIL_MEMORY, np.eye(2)),
        }
        self._values = no_perturbations(domain.size, members)

    def resume_at(self, window: int) -> None:
        """Say that the noises hold what they did before a window."""
        for noise in self.noises.values():
            noise.step = window - 1

    def draw(self, window: int, divide: Divide = in_one_piece) -> np.ndarray:
        """The perturbations (row, cell, member) of a window. The next draw overwrites them."""
        sizes, row = self._sizes, PERTURBATIONS
        weather, soil = (noise.draw(window, in_grains(divide)) for noise in self.noises.values())

        def scale(first: int, end: int) -> None:
            values, (rain, shortwave, longwave) = self._values[:, first:end], weather[:, first:end]
            surface, profile = soil[:, first:end].clip(-2.5, 2.5)
            values[row["precipitation_factor"]] = lognormal_factor(rain.clip(-3.0, 3.0), sizes.precipitation)
            values[row["shortwave_factor"]] = lognormal_factor(shortwave.clip(-3.0, 3.0), sizes.shortwave)
            values[row["longwave_offset"]] = sizes.longwave * longwave.clip(-2.5, 2.5)
            values[row["surface_water_rate"]] = sizes.surface_water / 3600 * surface
            values[row["profile_water_rate"]] = sizes.profile_water / 3600 * profile

        divide(scale, weather.shape[1], CELLS_PER_GRAIN)
        return self._values
