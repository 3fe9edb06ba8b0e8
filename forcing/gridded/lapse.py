"""Moving near-surface air from the source's elevation to that of a place."""

from typing import NamedTuple

import numpy as np

from forcing import atmosphere
from forcing.atmosphere import LAPSE_RATE

_PRESSURE_EXPONENT = 9.80665 / (287.05 * LAPSE_RATE)  # g / (R Γ)


class Air(NamedTuple):
    temperature: np.ndarray  # K
    vapour_pressure: np.ndarray  # Pa
    pressure: np.ndarray  # Pa
    longwave: np.ndarray  # W m-2, downward


def lifted(air: Air, rise: np.ndarray) -> Air:
    """The air `rise` metres higher, after the elevation adjustment of NLDAS (Cosgrove et al. 2003).

    T′ = T − Γ Δz with Γ = 6.5 K km-1, and p′ = p (T′ / T)^(g / R Γ) by hydrostatic balance. Relative humidity
    is kept, e′ = e es(T′) / es(T). Longwave changes as a clear sky's does, L′ = L ε′ T′⁴ / (ε T⁴), here with
    the emissivity of Brutsaert (1975).
    """
    temperature = air.temperature - LAPSE_RATE * rise
    saturation = atmosphere.saturation_vapour_pressure
    vapour = air.vapour_pressure * (saturation(temperature) / saturation(air.temperature))
    emissivity = atmosphere.clear_sky_emissivity
    brightening = emissivity(temperature, vapour) / emissivity(air.temperature, air.vapour_pressure)
    ratio = temperature / air.temperature
    pressure = air.pressure * np.exp(_PRESSURE_EXPONENT * np.log(ratio))
    return Air(temperature, vapour, pressure, air.longwave * brightening * np.square(np.square(ratio)))
