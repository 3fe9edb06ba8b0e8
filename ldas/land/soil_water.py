"""Water in the soil: infiltration, Richards flow, runoff and baseflow."""

from .arithmetic import LOG2_E, exp, exp2, log2
from .block_type import Block
from .compiling import pointwise, process
from .constants import WATER_DENSITY
from .diffusion import eliminate, eliminate_top, substitute_downward
from .lanes import Lanes, anywhere, filled, sqrt, where

DRIEST = 0.005  # m3 m-3: the lower bound of soil water
ICE_IMPEDANCE = 6.9  # soil whose pores are full of ice conducts e^−6.9, or 1/1000, as well
SEEPAGE = 5.8e-8  # m s-1 (5 mm a day) that leaves through the saturated fraction
RAINY_SHARE = 0.1  # of a cell and a half hour, on which the rain falls
WETTING_DEPTH = 0.025  # m over which dry soil draws ponded water in, whatever the layers are
MACROPORE_SHARE = 0.75  # of the infiltration that the soil's matrix does not take up at once
MATRIX_INTAKE = 5.6e-7  # m s-1: 2 mm an hour
LEAST_LOG_POWER = -18.0 * LOG2_E  # keeps products out of the subnormal range, where processors are very slow
DRY_DIFFUSIVITY = 5e-9  # m2 s-1 of vapour and films of water


@pointwise
def bounded(water: Lanes, porosity: Lanes) -> Lanes:
    """Soil water within its bounds. Whoever calls this books the difference."""
    return min(max(water, DRIEST), porosity)


@pointwise
def potential_scale(air_entry: Lanes, b: Lanes) -> Lanes:
    """ψs b/(b + 3) in m: the matric flux potential of saturated soil, over its conductivity."""
    return air_entry * b / (b + 3.0)


@pointwise
def campbell(saturation: Lanes, log_power: Lanes, conductivity: Lanes, scale: Lanes) -> tuple[Lanes, Lanes]:
    """Hydraulic conductivity K (m s-1) and matric flux potential Φ (m2 s-1), from S and log2(S^b).

    With ψ = −ψs S^−b and K = Ks S^(2b+3) (Campbell 1974), Φ = ∫ K dψ = Ks ψs S^(b+3) b/(b + 3).
    Unlike ψ, Φ stays bounded as the soil dries, so a wetting front needs no iteration (Ross 2003).
    """
    power = exp2(max(log_power, LEAST_LOG_POWER))
    scaled = conductivity * saturation * saturation * saturation * power
    return scaled * power, scaled * scale


@pointwise
def downstream_weight(peclet: Lanes) -> Lanes:
    """The lower layer's weight in the gravity flux: 1/√(4 + Pe²).

    It is one half where capillarity dominates, and under 1/Pe always, which rules out oscillations.
    """
    return 1.0 / sqrt(4.0 + peclet * peclet)


@pointwise
def impedance(frozen_pores: Lanes) -> Lanes:
    """The factor by which ice slows the flow of water, exp(−Ω ice/φ) (Lundin 1990)."""
    return exp(-ICE_IMPEDANCE * frozen_pores)


@pointwise
def infiltration(supply: Lanes, capacity: Lanes) -> Lanes:
    """Mean infiltration (m s-1) where rain intensity is exponentially distributed over the cell.

    I = P [1 − exp(−capacity/P)]; the rest is infiltration excess (Shuttleworth 1988).
    """
    return supply * (1.0 - exp(-capacity / max(supply, 1e-12)))


@pointwise
def preferential_flow(entering: Lanes) -> Lanes:
    """The infiltration (m s-1) that runs down root channels and cracks, and wets the root zone directly.

    It is three quarters of what exceeds the matrix's intake, and so next to nothing in drizzle.
    """
    return MACROPORE_SHARE * (entering - infiltration(entering, filled(MATRIX_INTAKE)))


@process
def move_water(c: Block) -> None:
    """∂θ/∂t = −∂q/∂z + preferential flow − uptake, with q = K − ∂Φ/∂z − D ∂θ/∂z downward.

    D keeps dry soil connected, as vapour and films do where capillary flow has ceased (Philip 1957).
    The bottom drains freely, unless there is a shallow water table.
    """
    for k in range(c.layers):
        saturation = c.water[k] * c.per_porosity[k]
        log_power = c.campbell_b[k] * log2(saturation)
        c.conductivity[k], c.potential[k] = campbell(
            saturation, log_power, c.saturated_conductivity[k], c.potential_scale[k]
        )
        c.per_water[k] = 1.0 / c.water[k]
    _set_inflow_and_sources(c)
    _set_drainage(c)
    _eliminate_darcy_fluxes(c)
    substitute_downward(c)
    _store_water(c)


@pointwise
def _infiltration_capacity(c: Block) -> Lanes:
    """What ponded water would enter the top layer at, in m s-1, times the share of the cell under rain."""
    saturated_conductivity = c.saturated_conductivity[0]
    ponded_potential = saturated_conductivity * (c.air_entry[0] + c.potential_scale[0])
    capacity = saturated_conductivity + (ponded_potential - c.potential[0]) / WETTING_DEPTH
    if c.frozen_layers:
        capacity *= impedance(c.ice[0] * c.per_porosity[0])
    # A member with more rain has it over more of the cell. More intense rain would bias the mean runoff.
    return RAINY_SHARE * where(c.precipitation > c.snowfall, c.precipitation_factor, 1.0) * capacity


@process
def _set_inflow_and_sources(c: Block) -> None:
    entering = bypass = filled(0.0)
    if anywhere(c.throughfall > 0.0):
        supply = c.throughfall / WATER_DENSITY
        shedding = (1.0 - c.shallow_water_table) * c.saturated
        entering = (1.0 - shedding) * infiltration(supply, _infiltration_capacity(c))
        bypass = preferential_flow(entering)
        c.overland_runoff_flux += (supply - entering) * WATER_DENSITY
        c.soil_water_infiltration_flux += entering * WATER_DENSITY
    c.flux[0] = entering - bypass - c.soil_evaporation / WATER_DENSITY
    drawn = c.transpiration / WATER_DENSITY * c.per_uptake
    for k in range(c.layers):
        c.source[k] = c.roots[k] * bypass - drawn * c.uptake[k]


@process
def _set_drainage(c: Block) -> None:
    bottom = c.layers - 1
    drained = 1.0 - c.shallow_water_table
    open_pores = filled(1.0)
    if bottom < c.frozen_layers:
        open_pores = impedance(c.ice[bottom] * c.per_porosity[bottom])
    drainage = drained * open_pores * c.conductivity[bottom]
    wet = min(max(c.water[bottom] / c.wilting_point[bottom] - 1.0, 0.0), 1.0)
    sideways = drained * SEEPAGE * c.saturated + c.discharge
    c.flux[bottom + 1] = drainage + open_pores * wet * sideways
    c.slope_above[bottom + 1] = drainage * (2.0 * c.campbell_b[bottom] + 3.0) * c.per_water[bottom]


@process
def _in_soil_above(c: Block, k: int) -> tuple[Lanes, Lanes, Lanes]:
    """K, Φ and θ that the soil above layer k would have at this layer's suction.

    Where two soils meet, suction is continuous, and θ and Φ are not. So the flow between two layers is that
    in the upper one's soil, between the suctions of the two.
    """
    own_log_power = c.campbell_b[k] * log2(c.water[k] * c.per_porosity[k])
    log_power = min(own_log_power + log2(c.air_entry[k - 1] / c.air_entry[k]), 0.0)
    saturation = max(exp2(max(log_power / c.campbell_b[k - 1], LEAST_LOG_POWER)), DRIEST)
    conductivity, potential = campbell(
        saturation, log_power, c.saturated_conductivity[k - 1], c.potential_scale[k - 1]
    )
    # At a clay's suction a sand would hold nothing, so each layer's last water is spared.
    above, spare = c.water[k - 1], max(c.water[k] - 2.0 * DRIEST, 0.0)
    water = min(max(saturation * c.porosity[k - 1], min(above, 2.0 * DRIEST)), above + spare)
    # The other columns keep their bits, whatever block they are in.
    is_layered = c.layered > 0.0
    return (
        where(is_layered, conductivity, c.conductivity[k]),
        where(is_layered, potential, c.potential[k]),
        where(is_layered, water, c.water[k]),
    )


@process
def _eliminate_darcy_fluxes(c: Block) -> None:
    any_layered = anywhere(c.layered > 0.0)
    for k in range(c.layers - 1, 0, -1):
        if any_layered:
            k_below, potential_below, water_below = _in_soil_above(c, k)
        else:
            k_below, potential_below, water_below = c.conductivity[k], c.potential[k], c.water[k]
        per_spacing = c.per_spacing[k - 1]
        phi_above, phi_below = c.potential[k - 1] * per_spacing, potential_below * per_spacing
        dry_conductance = DRY_DIFFUSIVITY * per_spacing
        dry_above, dry_below = dry_conductance * c.water[k - 1], dry_conductance * water_below

        # Both curves are powers of θ, so a slope is exponent × value/θ: 2b + 3 for K, and b + 3 for Φ.
        b_above, b_below = c.campbell_b[k - 1], c.campbell_b[k]
        gravity_slope, capillary_slope = (2.0 * b_below + 3.0) * k_below, (b_below + 3.0) * phi_below
        weight = downstream_weight(gravity_slope / capillary_slope)
        k_above = c.conductivity[k - 1] - weight * c.conductivity[k - 1]
        diffusion = (phi_above - phi_below) + (dry_above - dry_below)
        flux = k_above + weight * k_below + diffusion
        slope_above = dry_above + (2.0 * b_above + 3.0) * k_above + (b_above + 3.0) * phi_above
        slope_above *= c.per_water[k - 1]
        slope_below = (weight * gravity_slope - capillary_slope - dry_below) * c.per_water[k]
        if k <= c.frozen_layers:
            open_pores = impedance(max(c.ice[k - 1] * c.per_porosity[k - 1], c.ice[k] * c.per_porosity[k]))
            flux *= open_pores
            slope_above *= open_pores
            slope_below *= open_pores
        eliminate(c, k, c.depth_rate[k], c.source[k], flux, slope_above, slope_below)
    eliminate_top(c, c.depth_rate[0], c.source[0])


@process
def _store_water(c: Block) -> None:
    """Apply the fluxes and the perturbations. What a layer cannot hold backs up, and finally runs off."""
    c.baseflow_flux += c.flux[c.layers] * WATER_DENSITY
    overflow = filled(0.0)
    for k in range(c.layers - 1, -1, -1):
        before = c.water[k]
        gain = (c.flux[k] - c.flux[k + 1] + c.source[k] + overflow) * c.per_flux[k]
        excess = max(gain - (c.porosity[k] - before), 0.0)
        overflow = excess * c.depth_rate[k]

        rate = c.water_rate[k]
        if k < c.frozen_layers:
            rate *= 1.0 - c.ice[k] * c.per_water[k]  # ice is not perturbed
        wanted = before + (gain - excess + rate * (c.per_flux[k] / WATER_DENSITY))
        after = bounded(wanted, c.porosity[k])
        c.water_perturbation += rate
        c.water_clipping += (after - wanted) * (WATER_DENSITY * c.depth_rate[k])
        c.water[k] = after
        c.moved[k] = after - before
    c.overland_runoff_flux += overflow * WATER_DENSITY
    c.soil_water_infiltration_flux -= overflow * WATER_DENSITY
