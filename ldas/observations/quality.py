"""Model-based quality control, as in L4_SM (Reichle et al. 2017, section 2d, and GEOSldas).

There is no check on the size of an innovation, so a poor first guess never discards good data.
"""

import numpy as np

from ..land.ensemble import LandEnsemble
from ..land.land_cover import IGBP
from .operator import Scene
from .records import Reason

LEAST_SNOW = 1e-4  # kg m-2
COLDEST_SOIL = 273.35  # K
HEAVIEST_RAIN = 2.0 / 3600  # kg m-2 s-1
RFI_MARGIN = 5.0  # K by which Tb may exceed the soil's temperature
MOST_WATER = 0.05  # of a footprint


def snow_covered(land: LandEnsemble, cells: np.ndarray) -> np.ndarray:
    """Whether any member of each cell has snow."""
    return land["snow_mass"][cells].max(axis=1) >= LEAST_SNOW


def frozen(land: LandEnsemble, cells: np.ndarray) -> np.ndarray:
    """Whether the top layer of any member of each cell is frozen, or nearly."""
    return land["temperature"][0, cells].min(axis=1) <= COLDEST_SOIL


def screen(
    rows: np.ndarray,
    predicted: np.ndarray,
    scene: Scene,
    land: LandEnsemble,
    rain: np.ndarray,
    hour: np.ndarray,
) -> np.ndarray:
    """The Reason against each observation. A test fails if any member of any cell in the footprint fails it.

    `rain` is the wettest member's rate, (hour, cell), and `hour` the one in which each observation was made.
    """
    cells, landscape = scene.cells, land.landscape
    not_land = np.where(
        landscape.land_cover[cells] == IGBP["snow_and_ice"], 1.0, landscape.water_fraction[cells]
    )
    soil_temperature = scene.mean(land["temperature"][0, cells]).min(axis=1)
    failed = {
        Reason.water_or_ice: scene.sea + (1 - scene.sea) * scene.mean(not_land) > MOST_WATER,
        Reason.no_rtm_parameters: np.isnan(predicted).any(axis=1),
        Reason.snow: scene.anywhere(snow_covered(land, cells)),
        Reason.frozen_soil: scene.anywhere(frozen(land, cells)),
        Reason.rain: scene.anywhere(rain[:, cells].T >= HEAVIEST_RAIN)[np.arange(len(rows)), hour],
        Reason.suspected_rfi: rows["raw"] > soil_temperature + RFI_MARGIN,
    }
    reason = rows["reason"].copy()
    for cause, fails in failed.items():
        reason[fails & (reason == Reason.none)] = cause
    return reason
