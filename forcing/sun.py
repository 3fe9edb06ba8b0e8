"""The sun's position and the sunlight above the atmosphere.

Times are seconds since 1970 (UTC), and latitudes and longitudes are degrees. Arguments broadcast.
"""

from typing import NamedTuple

import numpy as np

DAY = 86400  # s
YEAR = 365.2425 * DAY
SECONDS_PER_DEGREE = DAY // 360  # of longitude, in solar time
SOLAR_CONSTANT = 1361.0  # W m-2
_J2000 = 946_728_000  # 2000-01-01 12:00


class Orbit(NamedTuple):
    """The Earth's place at some times. It is slow to work out, so the functions below take a `known` one."""

    declination: np.ndarray  # rad
    equation_of_time: np.ndarray  # s
    irradiance: np.ndarray  # W m-2, facing the sun


def orbit(time: np.ndarray) -> Orbit:
    """The declination, the equation of time and the irradiance.

    The low-precision formulas of the Astronomical Almanac, good to 0.01° from 1950 to 2050
    (Michalsky 1988, Solar Energy 40).
    """
    days = (time - _J2000) / DAY
    mean_longitude = np.radians(280.460 + 0.9856474 * days)
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = mean_longitude + np.radians(1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    sin_longitude = np.sin(longitude)
    right_ascension = np.arctan2(np.cos(obliquity) * sin_longitude, np.cos(longitude))
    lead = (mean_longitude - right_ascension + np.pi) % (2 * np.pi) - np.pi
    distance = 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)  # astronomical units
    declination = np.arcsin(np.sin(obliquity) * sin_longitude)
    return Orbit(declination, lead * DAY / (2 * np.pi), SOLAR_CONSTANT / distance**2)


def solar_offset(lon: np.ndarray) -> np.ndarray:
    """Whole seconds by which local mean solar time is ahead of UTC."""
    return np.rint(((lon + 180) % 360 - 180) * SECONDS_PER_DEGREE).astype(np.int64)


def hour_angle(
    time: np.ndarray, lon: np.ndarray, dtype: type = np.float64, known: Orbit | None = None
) -> np.ndarray:
    """The angle (rad) that the Earth has turned since solar noon, give or take whole turns."""
    equation_of_time = (known or orbit(time)).equation_of_time
    at_greenwich = 2 * np.pi * ((time % DAY + equation_of_time) / DAY - 0.5)
    east = lon - 360 * np.floor(lon / 360)  # the operator % is ten times as slow
    return at_greenwich.astype(dtype) + (east * (np.pi / 180)).astype(dtype)


def top_of_atmosphere(
    time: np.ndarray, lat: np.ndarray, angle: np.ndarray, known: Orbit | None = None
) -> np.ndarray:
    """Irradiance (W m-2) of a level surface at hour angle ω: S max(0, sin φ sin δ + cos φ cos δ cos ω)."""
    declination, _, irradiance = (value.astype(angle.dtype) for value in known or orbit(time))
    phi = np.asarray(lat * (np.pi / 180), angle.dtype)
    steady = irradiance * np.sin(declination) * np.sin(phi)
    return np.maximum(steady + irradiance * np.cos(declination) * np.cos(phi) * np.cos(angle), 0)


def sunlight(time: np.ndarray, lat: np.ndarray, lon: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    """`top_of_atmosphere` at some times and places, in W m-2."""
    known = orbit(time)
    return top_of_atmosphere(time, lat, hour_angle(time, lon, dtype, known), known)


def sunset_angle(time: np.ndarray, lat: np.ndarray, known: Orbit | None = None) -> np.ndarray:
    """ωs = arccos(−tan φ tan δ) in rad: 0 in polar night, π in polar day (FAO-56, eq. 25)."""
    declination = (known or orbit(time)).declination
    return np.arccos(np.clip(-np.tan(np.radians(lat)) * np.tan(declination), -1, 1))


def daily_top_of_atmosphere(time: np.ndarray, lat: np.ndarray, known: Orbit | None = None) -> np.ndarray:
    """Ra = S/π (ωs sin φ sin δ + cos φ cos δ sin ωs), the mean over a day in W m-2 (FAO-56, eq. 21)."""
    known = known or orbit(time)
    declination = known.declination
    phi = np.radians(lat)
    sunset = sunset_angle(time, lat, known)
    exposure = sunset * np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.sin(sunset)
    return known.irradiance / np.pi * exposure
