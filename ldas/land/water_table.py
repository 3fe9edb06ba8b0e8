"""A shallow water table, as in peatland (PEATCLSM; Bechtold et al. 2019) and other wetlands.

The soil's bottom is closed. Water leaves sideways through the loose soil near the surface, and so only while
the table is high. The ground is uneven: its hollows flood, and hold the rain that falls on them.
"""

from collections.abc import Mapping

import numpy as np

from .arithmetic import exp, log
from .block_type import Block
from .compiling import pointwise
from .lanes import Lanes, where
from .layers import Layers

MICRORELIEF = 0.11  # m: the standard deviation of the heights of hummocks and hollows
SURFACE_CONDUCTIVITY = 10.0  # m s-1, of flow between the hummocks
SLOPE_PER_LENGTH = 1.5e-5  # m-1: the hydraulic gradient, times the length of the outlet for each m2
COLD_START_DEPTH = 0.3  # m


@pointwise
def lateral_discharge(depth: Lanes) -> Lanes:
    """Q = c T in m s-1, for a water table at the depth z (m).

    T = K0 (1 + 100 z)^(1 − m) / [100 (m − 1)] is the transmissivity in m2 s-1, with m = 3.
    """
    decline = 1.0 + 100.0 * depth
    return SLOPE_PER_LENGTH * SURFACE_CONDUCTIVITY / (200.0 * decline * decline)


@pointwise
def flooded_fraction(depth: Lanes) -> Lanes:
    """The share of the ground below the water table. A logistic curve stands for the normal distribution."""
    return 1.0 / (1.0 + exp(1.702 * depth / MICRORELIEF))


@pointwise
def find_water_table(c: Block, deficit: Lanes, wilting: Lanes) -> None:
    """Where there is a water table, find its depth from the column's deficit, and what follows from it."""
    depth = min(c.table_scale * exp(c.table_exponent * log(max(deficit, 1e-9))), c.soil_depth)
    flooded = flooded_fraction(depth) * (1.0 - wilting)
    c.saturated = where(c.shallow_water_table > 0.0, flooded, c.saturated)
    c.discharge = c.shallow_water_table * lateral_discharge(depth)
    c.water_table_depth += c.shallow_water_table * depth * c.steps_per_record


def equilibrium_deficit(depth: np.ndarray, soil: Mapping[str, np.ndarray], layers: Layers) -> np.ndarray:
    """The empty pore space (m) of each cell's soil, at rest above a water table at some depth (m).

    D = ∫ φ [1 − (h/ψs)^(−1/b)] dh over the heights h above the table that exceed the air entry ψs.
    """
    air_entry, exponent = soil["air_entry"], 1 - 1 / soil["campbell_b"]

    def up_to(level: np.ndarray) -> np.ndarray:
        height = np.maximum((depth - level[:, None]) / air_entry, 1.0)
        return air_entry * (height - 1 - (height**exponent - 1) / exponent)

    return np.asarray(sum(soil["porosity"] * (up_to(layers.tops) - up_to(np.array(layers.bottoms)))))


def depth_from_deficit(soil: Mapping[str, np.ndarray], layers: Layers) -> dict[str, np.ndarray]:
    """The scale a and the exponent p of z = a D^p, which inverts `equilibrium_deficit`.

    It is exact where the capillary fringe ends 0.1 m and 0.6 m below the surface.
    """
    high, low = soil["air_entry"][0] + 0.1, soil["air_entry"][0] + 0.6
    small, large = (equilibrium_deficit(depth, soil, layers) for depth in (high, low))
    exponent = np.log(low / high) / np.log(large / small)
    return {"table_scale": high / small**exponent, "table_exponent": exponent}


def equilibrium_water(depth: float, soil: Mapping[str, np.ndarray], layers: Layers) -> np.ndarray:
    """θ (layer, cell) at the layers' middles, at rest above a water table at some depth (m)."""
    height = np.maximum((depth - layers.middles[:, None]) / soil["air_entry"], 1.0)
    return soil["porosity"] * height ** (-1 / soil["campbell_b"])
