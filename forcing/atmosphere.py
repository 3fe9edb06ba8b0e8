"""Standard relations of near-surface air, in SI units.

FAO-56 is Allen et al. (1998), Crop evapotranspiration.
"""

import numpy as np

FREEZING = 273.15  # K
STEFAN_BOLTZMANN = 5.670374e-8  # W m-2 K-4
LAPSE_RATE = 0.0065  # K m-1
_MOLAR_MASS_RATIO = 0.622  # water to dry air


def saturation_vapour_pressure(temperature: np.ndarray) -> np.ndarray:
    """es = 610.8 exp(17.27 t / (t + 237.3)) Pa over liquid water, with t in °C (FAO-56, eq. 11)."""
    celsius = temperature - FREEZING
    return 610.8 * np.exp(17.27 * celsius / (celsius + 237.3))


def specific_humidity(vapour_pressure: np.ndarray, pressure: np.ndarray) -> np.ndarray:
    """q = 0.622 e / (p − 0.378 e) in kg kg-1, from e and p in Pa."""
    return _MOLAR_MASS_RATIO * vapour_pressure / (pressure - (1 - _MOLAR_MASS_RATIO) * vapour_pressure)


def vapour_pressure(specific_humidity: np.ndarray, pressure: np.ndarray) -> np.ndarray:
    """e = q p / (0.622 + 0.378 q) in Pa, from q in kg kg-1 and p in Pa."""
    return specific_humidity * pressure / (_MOLAR_MASS_RATIO + (1 - _MOLAR_MASS_RATIO) * specific_humidity)


def standard_pressure(elevation: np.ndarray) -> np.ndarray:
    """p = 101300 ((293 − 0.0065 z) / 293)^5.26 Pa, with z in m (FAO-56, eq. 7)."""
    return 101300 * (1 - LAPSE_RATE * elevation / 293) ** 5.26


def clear_sky_transmission(elevation: np.ndarray) -> np.ndarray:
    """Rso / Ra = 0.75 + 2·10⁻⁵ z, with z in m (FAO-56, eq. 37)."""
    return 0.75 + 2e-5 * elevation


def hargreaves_transmission(
    temperature_range: np.ndarray, elevation: np.ndarray, dryness: np.ndarray | float = 0.0
) -> np.ndarray:
    """Rs / Ra = 0.16 √(Tmax − Tmin) (1 + 0.3 d), and at most that of a clear sky.

    It is FAO-56, eq. 50, for inland sites, but for the climate's dryness d, from 0 to 1 (see `aridity`).
    """
    humid = 0.16 * np.sqrt(temperature_range)
    return np.minimum(humid * (1 + 0.3 * dryness), clear_sky_transmission(elevation))


def cloud_fraction(shortwave: np.ndarray, clear_sky: np.ndarray) -> np.ndarray:
    """c = 1 − Rs / Rso, from means over a day in W m-2 (Crawford and Duchon 1999)."""
    twilight = 2.0  # W m-2; takes the cloud to one half in polar night, when sunlight says nothing
    return np.clip(1 - (shortwave + twilight / 2) / (clear_sky + twilight), 0, 1)


def clear_sky_emissivity(temperature: np.ndarray, vapour_pressure: np.ndarray) -> np.ndarray:
    """ε = 1.24 (e / T)^(1/7), with e in hPa and T in K (Brutsaert 1975). The arguments are in K and Pa.

    That tends to zero with e, but carbon dioxide and ozone keep radiating, so in very cold or dry air ε is
    held at 0.55.
    """
    with np.errstate(divide="ignore"):
        root = np.exp(np.log(0.01 * vapour_pressure / temperature) * (1 / 7))  # numpy's power is slower
    return np.clip(1.24 * root, 0.55, 1)


def downward_longwave(temperature: np.ndarray, vapour_pressure: np.ndarray, cloud: np.ndarray) -> np.ndarray:
    """L = (c + (1 − c) ε) σ T⁴ in W m-2, for a cloud fraction c (Crawford and Duchon 1999)."""
    clear = clear_sky_emissivity(temperature, vapour_pressure)
    return (cloud + (1 - cloud) * clear) * STEFAN_BOLTZMANN * np.square(np.square(temperature))
