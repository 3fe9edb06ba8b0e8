"""Heat in the soil: diffusion, freezing and thawing.

The prognostic variable is enthalpy, so that latent heat is never lost between steps.
"""

from .arithmetic import exp
from .block_type import Block
from .compiling import pointwise, process
from .constants import (
    DEEP_HEAT_CAPACITY,
    DEEP_THICKNESS,
    FREEZING,
    FUSION,
    MINERAL_HEAT_CAPACITY,
    WATER_DENSITY,
    WATER_HEAT_CAPACITY,
)
from .diffusion import eliminate, eliminate_top, substitute_downward
from .lanes import Lanes, anywhere, filled, where

FREEZING_RANGE = 1.5  # K below 0 °C over which the freezable water turns to ice
ICE_HEAT_CAPACITY = 2.1e6  # J K-1 per m3 of frozen water


@pointwise
def heat_capacity(water: Lanes, porosity: Lanes) -> Lanes:
    """C = (1 − φ) C_mineral + θ C_water of thawed soil, in J m-3 K-1 (de Vries 1963)."""
    return (1.0 - porosity) * MINERAL_HEAT_CAPACITY + water * WATER_HEAT_CAPACITY


@pointwise
def phase(heat: Lanes, water: Lanes, porosity: Lanes, wilting_point: Lanes) -> tuple[Lanes, Lanes]:
    """Temperature (K) and ice (m3 m-3) of soil with the enthalpy `heat` (J m-3).

    H = C (T − T0) − ρ L ice. Ice grows linearly over FREEZING_RANGE, and water below half the
    wilting point is bound too tightly to freeze. Below the range, C is that of the frozen soil.
    """
    capacity = heat_capacity(water, porosity)
    freezable = max(water - 0.5 * wilting_point, 0.0)
    to_freeze = capacity * FREEZING_RANGE + WATER_DENSITY * FUSION * freezable
    frozen = min(max(0.0, -heat / to_freeze), 1.0)
    frozen_capacity = capacity - freezable * (WATER_HEAT_CAPACITY - ICE_HEAT_CAPACITY)
    sensible = max(heat, 0.0) + min(heat + to_freeze, 0.0)  # outside the range
    warmth = sensible / where(heat < 0.0, frozen_capacity, capacity)
    return FREEZING + (warmth - frozen * FREEZING_RANGE), frozen * freezable


@pointwise
def heat_of_water(added: Lanes, temperature: Lanes) -> Lanes:
    """Enthalpy (J m-3) of `added` m3 m-3 of liquid water that takes the temperature of its layer."""
    return WATER_HEAT_CAPACITY * added * max(temperature - FREEZING, 0.0)


@pointwise
def thermal_conductivity(saturation: Lanes, dry: Lanes, wet: Lanes) -> Lanes:
    """λ = λ_dry + Ke (λ_wet − λ_dry) in W m-1 K-1 (Johansen 1975).

    The Kersten number is Ke = κS/(1 + (κ − 1)S) with κ = 1.9 (Côté and Konrad 2005).
    """
    kersten = 1.9 * saturation / (1.0 + 0.9 * saturation)
    return dry + kersten * (wet - dry)


@process
def find_thermal_conductivity(c: Block) -> None:
    """Ice conducts e^1.35 times as well as water, and enters λ_wet as a geometric mean."""
    for k in range(c.layers):
        wet = c.wet_thermal_conductivity[k]
        if k < c.frozen_layers:
            wet *= exp(1.35 * c.ice[k])
        saturation = c.water[k] * c.per_porosity[k]
        c.thermal_conductivity[k] = thermal_conductivity(saturation, c.dry_thermal_conductivity[k], wet)


@process
def set_up_conduction(c: Block) -> None:
    """∂H/∂t = ∂/∂z (λ ∂T/∂z), as far as it can be solved without the ground heat flux at the top.

    The ground below the soil damps the annual wave. It changes so slowly that its flux can be explicit.
    """
    bottom = c.layers - 1
    no_source = filled(0.0)
    excess = (c.temperature[bottom] - FREEZING) - c.deep_heat / DEEP_HEAT_CAPACITY
    downward = c.thermal_conductivity[bottom] * excess * c.per_spacing[bottom]
    c.deep_heat += downward * (c.step / DEEP_THICKNESS)
    c.flux[bottom + 1] = downward
    c.slope_above[bottom + 1] = 0.0
    for k in range(bottom, 0, -1):
        mean = 0.5 * (c.thermal_conductivity[k - 1] + c.thermal_conductivity[k])
        conductance = mean * c.per_spacing[k - 1]
        flux = conductance * (c.temperature[k - 1] - c.temperature[k])
        storage = heat_capacity(c.water[k], c.porosity[k]) * c.depth_rate[k]
        eliminate(c, k, storage, no_source, flux, slope_above=conductance, slope_below=-conductance)
    eliminate_top(c, heat_capacity(c.water[0], c.porosity[0]) * c.depth_rate[0], no_source)


@process
def conduct_heat(c: Block) -> None:
    """Finish `set_up_conduction`, now that the ground heat flux is known."""
    c.flux[0] = c.ground_heat
    substitute_downward(c)
    for k in range(c.layers):
        c.heat[k] += (c.flux[k] - c.flux[k + 1]) * c.per_flux[k]


@process
def freeze_and_thaw(c: Block) -> None:
    """Add the heat of the water that has moved, and find each layer's temperature and ice."""
    for k in range(c.layers):
        carried = heat_of_water(c.moved[k], c.temperature[k])
        c.heat[k] += carried
        c.heat_carried_by_water += carried * c.depth_rate[k]
    find_phases(c)


@process
def find_phases(c: Block) -> None:
    """Find each layer's temperature and ice. Thawed layers get the same bits by a shorter way."""
    c.frozen_layers = 0
    for k in range(c.layers):
        heat = c.heat[k]
        if anywhere(heat < 0.0):
            c.temperature[k], c.ice[k] = phase(heat, c.water[k], c.porosity[k], c.wilting_point[k])
            c.frozen_layers = k + 1
        else:
            c.temperature[k] = FREEZING + heat / heat_capacity(c.water[k], c.porosity[k])
            c.ice[k] = 0.0
