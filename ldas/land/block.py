"""The memory of a block: LANES soil columns that advance together.

A block is one record, so the compiler knows where every field lies and can vectorize a loop over the
columns however many fields it writes. The physics reads `c.water[k, j]` as layer k of column j.
"""

from typing import Any, TypeAlias

import numpy as np

from .arithmetic import LANES, REAL
from .constants import LAYERS

Block: TypeAlias = Any


class Fields:
    """Named rows of an array: one row for a field, or several for a field by layer."""

    def __init__(self, **rows: int) -> None:
        self.rows = rows
        self.size = sum(rows.values())
        ends = np.cumsum(list(rows.values())).tolist()
        self._index = {
            name: end - 1 if count == 1 else slice(end - count, end)
            for (name, count), end in zip(rows.items(), ends, strict=True)
        }

    def __getitem__(self, name: str) -> Any:
        return self._index[name]

    @property
    def names(self) -> list[str]:
        """A name for each row. Layers are numbered from 1."""
        return [
            f"{name}{layer + 1 if count > 1 else ''}"
            for name, count in self.rows.items()
            for layer in range(count)
        ]


STATE = Fields(
    water=LAYERS,  # m3 m-3, liquid and frozen
    heat=LAYERS,  # J m-3, relative to thawed soil at 0 °C
    temperature=LAYERS,  # K; follows from water and heat
    ice=LAYERS,  # m3 m-3 as liquid; follows from water and heat
    deep_heat=1,  # J m-3 of the ground below the soil, relative to 0 °C
    skin_temperature=1,  # K
    canopy_water=1,  # kg m-2
    snow_mass=1,  # kg m-2
    snow_age=1,  # 0 for fresh snow, tending to 1
    opacity_anomaly=1,  # ln of a factor on the vegetation's opacity; the land only carries it
)

PARAMETERS = Fields(
    porosity=1,  # m3 m-3
    campbell_b=1,
    air_entry=1,  # m of suction, positive
    saturated_conductivity=1,  # m s-1
    wilting_point=1,  # m3 m-3
    field_capacity=1,  # m3 m-3
    dry_thermal_conductivity=1,  # W m-1 K-1
    wet_thermal_conductivity=1,  # W m-1 K-1
    topography=1,  # standard deviation of the topographic index
    roots=LAYERS,  # shares that sum to one
    lai=1,  # m2 m-2
    stem_area=1,  # m2 m-2 of stems and dead leaves
    litter_resistance=1,  # m2 K W-1
    albedo=1,
    snow_masking=1,  # share of the snow's brightness that vegetation hides
    roughness_length=1,  # m
    stomatal_resistance=1,  # s m-1, its minimum
)

PERTURBATIONS = Fields(
    precipitation_factor=1,
    shortwave_factor=1,
    longwave_offset=1,  # W m-2
    withheld_rain=1,  # the share of the rain that is booked as a perturbation, and does not arrive
    water_rate=LAYERS,  # kg m-2 s-1 added to each layer
)

# In the order of forcing.Weather.
WEATHER = Fields(
    precipitation=1, air_temperature=1, specific_humidity=1, shortwave=1, longwave=1, wind_speed=1, pressure=1
)

# Summed over the steps of a window, and handed back as means. The units are those of the product.
MEANS = Fields(
    sm_surface=1,
    sm_rootzone=1,
    sm_profile=1,
    sm_rootzone_frozen=1,
    surface_temp=1,
    soil_temp_layer=LAYERS,
    mean_snow_mass=1,
    snow_depth=1,
    land_fraction_snow_covered=1,
    land_fraction_saturated=1,
    land_fraction_wilting=1,
    precipitation_total_surface_flux=1,
    snowfall_surface_flux=1,
    soil_water_infiltration_flux=1,
    land_evapotranspiration_flux=1,
    transpiration_flux=1,
    overland_runoff_flux=1,
    baseflow_flux=1,
    snow_melt_flux=1,
    water_perturbation=1,
    water_clipping=1,
    radiation_shortwave_downward_flux=1,
    radiation_longwave_absorbed_flux=1,
    net_downward_shortwave_flux=1,
    net_downward_longwave_flux=1,
    heat_flux_sensible=1,
    heat_flux_latent=1,
    heat_flux_ground=1,
    heat_carried_by_water=1,
)

# What one process hands to the next within a step.
WORK = Fields(
    per_porosity=1,
    deficit=1,  # m of empty pore space
    saturated=1,  # area fraction
    root_wetness=1,
    spread=1,  # of the wetness within the cell
    root_supply=1,  # 0 to 1
    uptake=LAYERS,  # weights of the layers in transpiration
    total_uptake=1,
    cover=1,
    snowfall=1,
    humidity_gap=1,  # kg kg-1 from the saturated skin to the air
    humidity_slope=1,
    heat_path=1,  # conductances, kg m-2 s-1
    snow_path=1,
    leaf_path=1,
    stomata_path=1,
    soil_path=1,
    throughfall=1,  # kg m-2 s-1 of liquid water reaching the soil
    soil_evaporation=1,  # kg m-2 s-1
    transpiration=1,  # kg m-2 s-1
    ground_heat=1,  # W m-2
    thermal_conductivity=LAYERS,
    conductivity=LAYERS,
    potential=LAYERS,
    source=LAYERS,
    overflow=1,
    bypass=1,  # m s-1 down the macropores
    moved=LAYERS,
    # The system of diffusion.py. Face k is the top of layer k.
    flux=LAYERS + 1,
    slope_above=LAYERS + 1,
    slope_below=LAYERS + 1,
    storage=LAYERS,
    coupling=LAYERS,
    change=LAYERS,
)

_GROUPS = (STATE, PARAMETERS, PERTURBATIONS, WEATHER, MEANS, WORK)
BLOCK = np.dtype(
    [
        (name, REAL, (LANES,) if rows == 1 else (rows, LANES))
        for group in _GROUPS
        for name, rows in group.rows.items()
    ],
    align=True,
)
FIRST_PARAMETER, FIRST_PERTURBATION, FIRST_WEATHER, FIRST_MEAN, FIRST_WORK, ROWS = np.cumsum(
    [group.size for group in _GROUPS]
).tolist()


def new_block() -> tuple[Block, np.ndarray]:
    """A zeroed block, and the same memory as an array of (row, lane)."""
    spare = np.zeros(BLOCK.itemsize + 64, np.uint8)
    memory = spare[-spare.ctypes.data % 64 :][
        : BLOCK.itemsize
    ]  # aligned, so no vector straddles a cache line
    return memory.view(BLOCK), memory.view(REAL).reshape(ROWS, LANES)
