"""How readily heat and vapour pass between the surface and the air."""

from .arithmetic import exp, log
from .compiling import pointwise
from .constants import FREEZING, GRAVITY, VON_KARMAN
from .lanes import Lanes, sqrt, where

REFERENCE_HEIGHT = 10.0  # m above the canopy's displacement height, at which the weather is taken to apply
CALMEST = 1.0  # m s-1: gusts stir the air when the mean wind does not


@pointwise
def saturation_humidity(temperature: Lanes, pressure: Lanes) -> tuple[Lanes, Lanes]:
    """Saturation specific humidity q (kg kg-1) and dq/dT, over water above 0 °C and over ice below.

    e = 611.2 exp(a t/(t + b)) Pa, with t in °C and the Magnus coefficients of WMO-No. 8.
    """
    celsius = temperature - FREEZING
    a = where(celsius > 0.0, 17.62, 22.46)
    b = where(celsius > 0.0, 243.12, 272.62)
    per_degree = 1.0 / (celsius + b)
    vapour_pressure = min(611.2 * exp(a * celsius * per_degree), 0.9 * pressure)
    humidity = 0.622 * vapour_pressure / (pressure - 0.378 * vapour_pressure)
    return humidity, humidity * (a * b * per_degree * per_degree)


@pointwise
def transfer_coefficients(roughness: Lanes, cover: Lanes) -> tuple[Lanes, Lanes]:
    """C_H = k²/[ln(z/z0) ln(z/z0h)] of neutral air, and the scale 75 [k/ln(z/z0)]² √(z/z0) of convection.

    ln(z0/z0h) = 2.3 + 6 (1 − cover)²: sparse plants take the wind's momentum, but the ground has the heat.
    """
    height = REFERENCE_HEIGHT / roughness
    momentum_log = log(height)
    heat_log = momentum_log + 2.3 + 6.0 * (1.0 - cover) * (1.0 - cover)
    neutral = VON_KARMAN * VON_KARMAN / (momentum_log * heat_log)
    return neutral, 75.0 * VON_KARMAN * VON_KARMAN * sqrt(height) / (momentum_log * momentum_log)


@pointwise
def aerodynamic_conductance(wind: Lanes, skin: Lanes, air: Lanes, neutral: Lanes, scale: Lanes) -> Lanes:
    """g_a = C_H U F(Ri) in m s-1, with the two `transfer_coefficients`.

    F is the stability function for heat of Louis et al. (1982), and Ri the bulk Richardson number:
    F = 1/[1 + 15 Ri √(1 + 5 Ri)] in stable air, and 1 + 15 |Ri|/(1 + scale √|Ri|) in unstable air.
    """
    wind = max(wind, CALMEST)
    richardson = GRAVITY * REFERENCE_HEIGHT * (air - skin) / (air * wind * wind)
    stable = min(richardson, 0.2)  # the cap keeps a calm night from cutting the surface off
    unstable = max(-richardson, 0.0)
    root = sqrt(where(stable > 0.0, 1.0 + 5.0 * stable, unstable))
    damping = 1.0 + where(stable > 0.0, 15.0 * stable, scale) * root
    stability = (where(stable > 0.0, 1.0, damping) + 15.0 * unstable) / damping
    return neutral * wind * stability


@pointwise
def open_canopy_conductance(lai: Lanes, resistance: Lanes) -> Lanes:
    """g_max = LAI/[(1.2 + 0.3 LAI) r_min] in m s-1: leaves shelter each other (Ben Mehrez et al. 1992)."""
    return lai / ((1.2 + 0.3 * lai) * resistance)


@pointwise
def canopy_conductance(most: Lanes, shortwave: Lanes, air: Lanes, deficit: Lanes) -> Lanes:
    """g_c = g_max f_light f_temperature f_humidity in m s-1, with water to spare.

    The factors are of the Jarvis (1976) kind: light as in the ECMWF model (van den Hurk et al. 2000),
    temperature and the humidity deficit (kg kg-1) as in Noah (Chen et al. 1996).
    """
    full_light = 0.81 * (0.004 * shortwave + 1.0)
    light = min(0.004 * shortwave + 0.05, full_light)
    warmth = max(1.0 - 0.0016 * (298.0 - air) * (298.0 - air), 0.0)
    return most * light * warmth / (full_light * (1.0 + 36.0 * max(deficit, 0.0)))


@pointwise
def soil_conductance(saturation: Lanes) -> Lanes:
    """g_s = exp(4.255 θ/φ − 8.206) in m s-1, from the pores to the surface (Sellers et al. 1992)."""
    return exp(4.255 * saturation - 8.206)


@pointwise
def moistness(liquid: Lanes, wilting_point: Lanes) -> Lanes:
    """Shuts off the soil's evaporation from twice the wilting point to a quarter of it: air dry."""
    return min(max((liquid / wilting_point - 0.25) / 1.75, 0.0), 1.0)


@pointwise
def in_series(first: Lanes, second: Lanes) -> Lanes:
    """The conductance of two paths in series; the second may be closed."""
    return first * second / (first + second)
