"""The errors that make the members differ."""

from typing import NamedTuple, Protocol

import numpy as np
from numba import njit
from scipy.linalg import block_diag

from enkf import CorrelatedNoise, lognormal_factor

from ..grid.clock import WINDOWS_A_DAY
from ..grid.domain import Domain
from ..land.block import PARAMETERS, PERTURBATIONS
from ..land.constants import LAYERS, SOIL_DEPTH, THICKNESS
from ..land.ensemble import CELLS_PER_GRAIN, LandEnsemble, no_perturbations
from .threads import in_grains

# Between precipitation, shortwave and longwave: more rain comes with more cloud.
WEATHER_CORRELATION = ((1.0, -0.8, 0.5), (-0.8, 1.0, -0.5), (0.5, -0.5, 1.0))
WEATHER_LENGTH, WEATHER_MEMORY = 0.5, 8.0  # degrees, and 3 h windows
SOIL_LENGTH, SOIL_MEMORY = 0.3, 1.0
OPACITY_LENGTH, OPACITY_MEMORY = 0.5, 30.0  # degrees, and days

# Bounded perturbations fade out over MARGIN above the driest that evaporation and roots leave a layer.
DRY_LIMITS = np.array([0.25, 0.4, 0.5, 0.5, 0.5, 0.5], np.float32)  # of the wilting point
MARGIN = 0.03  # m3 m-3

# What goes with a share of rain that the weather has missed.
STORM_PROFILE = np.array([0.3, 0.25, 0.17, 0.16, 0.08, 0.04], np.float32)  # its water, by layer
STORM_STD = 2.5  # of its lognormal factor
AMOUNT_STD = 2.0  # added to that of the factor on precipitation, for each unit of the share
DEEP_STD = 5.0  # added to that of the profile's water, in units of the missed rain's mean rate
# What goes with a level of error.
SHOWER_STD = 0.09  # kg m-2 h-1 added to that of the top layer, for each unit above zero
SMALLEST_FACTOR = 0.2  # the factor on all perturbations at a level of −1, if no rain is missed
CALM_SHARE = 0.2  # of missed rain, from which on they keep their full size


class ErrorSizes(NamedTuple):
    """Standard deviations of the perturbations."""

    precipitation: float = 0.5  # of a lognormal factor
    shortwave: float = 0.3  # of a lognormal factor
    longwave: float = 20.0  # W m-2
    surface_water: float = 0.03  # kg m-2 h-1, in the top layer
    profile_water: float = 0.24  # kg m-2 h-1, over the whole column
    opacity: float = 0.0  # of the logarithm of a factor on the vegetation's opacity
    bounded: bool = True


class ModelErrors(NamedTuple):
    """What the innovations have shown of each cell."""

    level: np.ndarray  # 0 if the perturbations have the right size; from −1 up
    missed_share: np.ndarray  # of its rain that falls at other times than the weather says
    usual_rain: np.ndarray  # kg m-2 s-1 of rain


class Perturbs(Protocol):
    noises: dict[str, CorrelatedNoise]  # those with a memory

    def draw(self, window: int, land: LandEnsemble, errors: ModelErrors | None = None) -> np.ndarray: ...


class Perturbations:
    """Perturbations of weather and soil water, held constant over each window, and of the opacity.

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
            "weather": noise("weather", WEATHER_LENGTH, WEATHER_MEMORY, block_diag(WEATHER_CORRELATION, 1.0)),
            "soil": noise("soil", SOIL_LENGTH, SOIL_MEMORY, np.eye(2)),
        }
        self._opacity = noise("opacity", OPACITY_LENGTH, 0.0, np.eye(1)) if sizes.opacity else None
        self._values = no_perturbations(domain.size, members)

    def draw(self, window: int, land: LandEnsemble, errors: ModelErrors | None = None) -> np.ndarray:
        """The perturbations (row, cell, member) of a window. The next draw overwrites them.

        The missed share of the weather's rain is withheld, and as much on average comes as storms that
        differ from member to member. A level above zero adds noise to the top layer, and one below zero
        shrinks the perturbations.
        """
        sizes, row = self._sizes, PERTURBATIONS
        if self._opacity and window % WINDOWS_A_DAY == 0:
            # A daily AR(1) process. Its state is the land's, since the analysis updates it.
            kept = 0.0 if self.noises["weather"].step is None else float(np.exp(-1 / OPACITY_MEMORY))
            fresh = (
                sizes.opacity * (1 - kept**2) ** 0.5 * self._opacity.draw(window, in_grains(land.divide))[0]
            )
            land["opacity_anomaly"][:] = kept * land["opacity_anomaly"] + fresh
        weather, soil = (noise.draw(window, in_grains(land.divide)) for noise in self.noises.values())
        level, share, usual_rain = np.array(errors or np.zeros((3, land.cells)), np.float32)[:, :, None]
        calm = np.maximum(1 + (1 - SMALLEST_FACTOR) * level, share / CALM_SHARE).clip(max=1)

        def scale(first: int, end: int) -> None:
            some = slice(first, end)
            values, (rain, shortwave, longwave, storm) = (
                self._values[:, some],
                weather[:, some].clip(-3.0, 3.0),
            )
            surface, profile = soil[:, some].clip(-2.5, 2.5) * (calm[some] / 3600)
            missing = share[some] * usual_rain[some]
            rain_std = calm[some] * (sizes.precipitation + AMOUNT_STD * share[some])
            values[row["precipitation_factor"]] = lognormal_factor(rain, rain_std)
            values[row["shortwave_factor"]] = lognormal_factor(shortwave, calm[some] * sizes.shortwave)
            values[row["longwave_offset"]] = calm[some] * sizes.longwave * longwave.clip(-2.5, 2.5)
            values[row["withheld_rain"]] = share[some]

            rates = values[row["water_rate"]]
            profile *= sizes.profile_water + DEEP_STD * 3600 * missing
            np.multiply((THICKNESS / SOIL_DEPTH)[:, None, None], profile, out=rates)
            rates[0] += sizes.surface_water * surface
            if sizes.bounded:
                _fade_near_bounds(self._values, land["water"], land.parameters, first, end)
            if share[some].any():
                storms = lognormal_factor(storm, STORM_STD)
                storms *= missing / storms.mean(axis=1, keepdims=True)
                rates += STORM_PROFILE[:, None, None] * storms
            rates[0] += SHOWER_STD * level[some].clip(min=0) * surface

        land.divide(scale, land.cells, CELLS_PER_GRAIN // 8)
        return self._values


_WATER_RATE, _POROSITY, _WILTING = (
    PERTURBATIONS["water_rate"].start,
    PARAMETERS["porosity"],
    PARAMETERS["wilting_point"],
)


@njit(cache=True, nogil=True, error_model="numpy")
def _fade_near_bounds(
    values: np.ndarray, water: np.ndarray, parameters: np.ndarray, first: int, end: int
) -> None:
    """r' = t (r − Σ t r/Σ t), where t goes from 1 to 0 as a member's layer nears a bound.

    So the members' rates still sum to zero, and none is clipped. Clipping would wet deserts.
    """
    members = water.shape[2]
    weights = np.empty(members, np.float32)
    for layer in range(LAYERS):
        for cell in range(first, end):
            rates, held = values[_WATER_RATE + layer, cell], water[layer, cell]
            driest, wettest = DRY_LIMITS[layer] * parameters[_WILTING, cell], parameters[_POROSITY, cell]
            for n in range(members):
                weights[n] = min(max(min(held[n] - driest, wettest - held[n]) / MARGIN, 0.0), 1.0)
            total, weight = 0.0, 1e-9
            for n in range(members if members > 1 else 0):
                total, weight = total + weights[n] * rates[n], weight + weights[n]
            for n in range(members):
                rates[n] = weights[n] * (rates[n] - total / weight)
