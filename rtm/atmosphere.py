"""The clear atmosphere at L band."""

from typing import NamedTuple

import numpy as np

from rtm.parameters import Array, Values

COSMIC_BACKGROUND = 2.7  # K


class Atmosphere(NamedTuple):
    """The air above a surface at `elevation` in m above sea level, with `air_temperature` in K at 2 m."""

    elevation: Values
    air_temperature: Values


def pellarin(elevation: Array, air_temperature: Array, cosine: Array) -> tuple[Array, Array]:
    """Slant transmissivity G and emission T_up, K, of the atmosphere (Pellarin et al. 2003).

    G = exp(−τ / cos θ),    τ = exp(−3.926 − 0.2211 Z − 0.00369 T_air),    with Z the elevation in km
    T_up = (1 − G) exp(4.927 + 0.002195 T_air)
    """
    opacity = np.exp(-3.926 - 0.2211e-3 * elevation - 0.00369 * air_temperature)
    absorptivity = -np.expm1(-opacity / cosine)
    return 1 - absorptivity, absorptivity * np.exp(4.927 + 0.002195 * air_temperature)


def top_of_atmosphere(tb: Array, reflectivity: Array, transmissivity: Array, emission: Array) -> Array:
    """Brightness temperature, K, from space. The scene's `reflectivity` is the soil's times the canopy's Γ².

    Tb_TOA = (Tb + r Γ² T_sky) G + T_up,    T_sky = T_up + G T_cosmic
    """
    sky = emission + transmissivity * COSMIC_BACKGROUND
    return (tb + reflectivity * sky) * transmissivity + emission


def top_of_vegetation(tb: Array, temperature: Array, transmissivity: Array, emission: Array) -> Array:
    """The inverse of `top_of_atmosphere`, taking the scene's reflectivity to be 1 − Tb/T."""
    sky = emission + transmissivity * COSMIC_BACKGROUND
    return ((tb - emission) / transmissivity - sky) / (1 - sky / temperature)
