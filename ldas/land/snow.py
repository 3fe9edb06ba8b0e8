"""A single-layer snow pack with mass, age, albedo and melt. It holds no liquid water and no cold."""

from .compiling import pointwise
from .constants import FREEZING
from .lanes import Lanes, anywhere, filled, where

FULL_COVER_MASS = 13.0  # kg m-2: L4_SM's WEMIN (Reichle et al. 2017)
THINNEST_COVER = 0.1  # lets the last of a pack go in finite time
SNOW_ROUGHNESS = 0.001  # m
REFRESHING_SNOWFALL = 10.0  # kg m-2 that make the surface fresh again
COLD_AGEING = 1.0 / (20 * 86400)  # s-1
OLDEST_COLD_SNOW = 0.6
MELTING_AGEING = 1.0 / (4 * 86400)  # s-1


@pointwise
def snow_share(air_temperature: Lanes) -> Lanes:
    """The frozen share of precipitation: all at 0 °C, none at 2 °C, linear between."""
    return min(max(0.5 * (FREEZING + 2.0 - air_temperature), 0.0), 1.0)


@pointwise
def snow_cover(mass: Lanes) -> Lanes:
    """The fraction of the ground under a pack of `mass` kg m-2."""
    return where(mass > 0.0, min(max(mass / FULL_COVER_MASS, THINNEST_COVER), 1.0), 0.0)


@pointwise
def snow_albedo(age: Lanes) -> Lanes:
    """From 0.85 when fresh to 0.50 when old (Douville et al. 1995)."""
    return 0.85 - 0.35 * age


@pointwise
def smoothed(roughness: Lanes, buried: Lanes) -> Lanes:
    """The roughness length (m) of land of which the share `buried` shows only snow."""
    return roughness + buried * (SNOW_ROUGHNESS - roughness)


@pointwise
def snow_density(age: Lanes) -> Lanes:
    """From 150 kg m-3 when fresh to 350 when old."""
    return 150.0 + 200.0 * age


@pointwise
def snow_resistance(mass: Lanes, age: Lanes) -> Lanes:
    """Thermal resistance d/λ of the pack, in m2 K W-1.

    λ = 2.9e-6 ρ² W m-1 K-1 for the density ρ (Abels 1893). Only the covered fraction insulates.
    """
    if not anywhere(mass > 0.0):
        return filled(0.0)
    density = snow_density(age)
    return snow_cover(mass) * mass / (2.9e-6 * density * density * density)


@pointwise
def aged(age: Lanes, mass: Lanes, snowfall: Lanes, melt: Lanes, step: Lanes) -> Lanes:
    """The age (0 to 1) `step` seconds later. Snowfall resets it.

    It relaxes to 1 in melt, and more slowly to 0.6 in the cold, which keeps snow light and bright.
    """
    if not anywhere(mass > 0.0):
        return filled(0.0)
    rate = where(melt > 0.0, MELTING_AGEING, COLD_AGEING)
    oldest = where(melt > 0.0, 1.0, OLDEST_COLD_SNOW)
    older = age + max(oldest - age, 0.0) * rate * step
    refreshed = older * max(1.0 - snowfall * step / REFRESHING_SNOWFALL, 0.0)
    return where(mass > 0.0, where(refreshed > 1e-6, refreshed, 0.0), 0.0)
