"""The saturated, unsaturated and wilting fractions of a cell.

As in the Catchment model (Koster et al. 2000), topography makes valleys wetter than hilltops. Here the
fractions are closed-form functions of the cell's water and of σ, the standard deviation of its
topographic index. The curves are our own.
"""

import numpy as np

from .arithmetic import exp
from .block_type import Block
from .compiling import pointwise, process
from .constants import FREEZING
from .lanes import Lanes, anywhere, filled
from .water_table import find_water_table

DEFICIT_SCALE = 0.04  # m of water deficit per unit of topographic index: TOPMODEL's m
WETTEST_SHARE = 0.38  # of a cell, with an index above the mean (Niu et al. 2005)
WETNESS_SPREAD = 0.1  # half-range of root-zone wetness within a cell, per unit of σ
WARM_ROOTS = 8.0  # °C, below which roots take up less water (Mellander et al. 2004)


@pointwise
def saturated_fraction(deficit: Lanes, topography: Lanes) -> Lanes:
    """A_sat = 0.38 exp(−D/(mσ)) for the water deficit D (m): TOPMODEL with an exponential tail."""
    return WETTEST_SHARE * exp(-deficit / (DEFICIT_SCALE * topography))


def wetness_spread(
    topography: np.ndarray, wilting_point: np.ndarray, field_capacity: np.ndarray
) -> np.ndarray:
    """Half the range of wetness in each cell: 0.1σ, limited so that roots stop at half the wilting point.

    The soil's properties are shaped (layer, cell).
    """
    widest = 0.5 * wilting_point / (field_capacity - wilting_point)
    return np.minimum(WETNESS_SPREAD * topography, widest.min(axis=0))


@pointwise
def wilting_fraction(wetness: Lanes, spread: Lanes) -> Lanes:
    """The share of a cell below wilting, if its wetness is uniform over wetness ± spread.

    Wetness is 0 at the wilting point and 1 at field capacity.
    """
    return min(max((spread - wetness) / (2.0 * spread), 0.0), 1.0)


@pointwise
def unsaturated_supply(wetness: Lanes, spread: Lanes) -> Lanes:
    """β, the opening of the stomata (0 to 1), from the mean wetness of the area that is not wilting."""
    mean = 0.5 * (max(wetness - spread, 0.0) + wetness + spread)
    return min(max(mean, 0.0), 1.0)


@pointwise
def cold_root_factor(celsius: Lanes) -> Lanes:
    """Uptake falls from 1 at 8 °C in the rooted soil to 0 at freezing. It holds conifers back in spring."""
    return min(max(celsius / WARM_ROOTS, 0.0), 1.0)


@process
def find_subgrid_fractions(c: Block) -> None:
    """Find the three fractions, how freely the roots supply water, and from which layers."""
    deficit = root_warmth = filled(0.0)
    total_uptake = filled(1e-12)
    for k in range(c.layers):
        available = c.water[k] - c.ice[k] - c.wilting_point[k]
        uptake = c.roots[k] * max(min(available * c.per_available[k], 1.0) + c.spread, 0.0)
        deficit += (c.porosity[k] - c.water[k]) * c.thickness[k]
        root_warmth += uptake * (c.temperature[k] - FREEZING)
        total_uptake += uptake
        c.uptake[k] = uptake
    c.per_uptake = 1.0 / total_uptake
    root_wetness = total_uptake - c.spread  # the mean over the roots, whose shares sum to one

    # Valleys dry out too when the roots have nothing left.
    wilting = wilting_fraction(root_wetness, c.spread)
    c.saturated = saturated_fraction(deficit, c.topography) * (1.0 - wilting)
    c.discharge = 0.0
    if anywhere(c.shallow_water_table > 0.0):
        find_water_table(c, deficit, wilting)

    supply = c.saturated + (1.0 - c.saturated - wilting) * unsaturated_supply(root_wetness, c.spread)
    c.root_supply = cold_root_factor(root_warmth * c.per_uptake) * supply
    c.land_fraction_saturated += c.saturated * c.steps_per_record
    c.land_fraction_wilting += wilting * c.steps_per_record
