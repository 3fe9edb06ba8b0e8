"""A weather generator for experiments that need no files."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from forcing import atmosphere, sun
from forcing.errors import InputError, require_choice
from forcing.intervals import FINEST_STEP, check_request, covering, interval_means, seconds
from forcing.source import Places, Weather
from forcing.sun import DAY, YEAR
from forcing.waves import Spectrum, WaveField


class Climate(NamedTuple):
    """Long-term statistics at sea level, away from the equator."""

    precipitation: float  # mm a year
    wet_share: float  # of the time
    summer_storms: float  # relative rise of the intensity of rain in summer, and its fall in winter
    temperature: float  # K
    seasonal_amplitude: float  # K
    daily_range: float  # K, under a clear sky
    dew_point_depression: float  # K below the daily mean temperature, under a clear sky
    cloud_onset: float  # the value of the moisture field at which the sky is half covered


CLIMATES = {
    "temperate": Climate(800, 0.045, 0.35, 291.5, 10.0, 15.0, 10.0, 0.4),
    "dry": Climate(250, 0.018, 0.45, 295.0, 9.5, 17.0, 20.0, 1.0),
    "snowy": Climate(700, 0.085, 0.30, 278.0, 15.0, 12.0, 7.5, 0.0),
}

_FRONTS = Spectrum(20, (700e3, 4000e3), (2, 12), drift=8.0)
_STORMS = Spectrum(28, (60e3, 700e3), (0.25, 1.5), drift=10.0)
_SPELLS = Spectrum(8, (2000e3, 8000e3), (15, 500), drift=0.0)
_AIR_MASSES = Spectrum(12, (2500e3, 8000e3), (6, 60), drift=4.0)
_SPELL_SHARE = 0.07  # of the variance of the moisture field
_STORM_SHARE = 0.4  # of the variance of the uplift that makes rain
_MIDSUMMER = 200 * DAY  # the warmest day of the northern year
_BLOCK = 65_536  # times × places worked out at once, which keeps the arrays in the processor's cache


class SyntheticWeather:
    """A source of made-up weather for any date: seasons, days, and storms that move over the places.

    Moist air masses bring cloud, and rain falls where storms inside them lift the air beyond a threshold.
    The cloud dims the sun, narrows the daily temperature range and raises humidity and longwave.
    """

    def __init__(
        self, places: Places, *, seed: int = 1, climate: Literal["temperate", "dry", "snowy"] = "temperate"
    ) -> None:
        require_choice("climate", climate, CLIMATES)
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"`seed` is {seed!r}, but must be a whole number of 0 or more.")
        self.notes: tuple[str, ...] = (f"The weather is synthetic ({climate} climate, seed {seed}).",)
        self._places, self._climate = places, CLIMATES[climate]
        elevation = np.nan_to_num(places.elevation).astype(np.float32)
        self._usual_temperature = self._climate.temperature - atmosphere.LAPSE_RATE * elevation
        self._usual_pressure = atmosphere.standard_pressure(elevation)
        self._clear_sky = atmosphere.clear_sky_transmission(elevation)
        self._hemisphere = np.tanh(places.lat / 15).astype(np.float32)
        random = np.random.Generator(np.random.PCG64(seed))
        self._fields = [
            WaveField(spectrum, random, places.lat, places.lon)
            for spectrum in (_FRONTS, _STORMS, _SPELLS, _AIR_MASSES)
        ]
        self._threshold = float(-ndtri(self._climate.wet_share))
        self._intensity = self._climate.precipitation / YEAR / _mean_square_excess(self._threshold)

    def means(self, start: np.datetime64, step: int, count: int) -> Weather:
        """Means over `count` consecutive intervals of `step` seconds from `start` (UTC)."""
        check_request(step, count)
        begin, step = seconds(start), int(step)
        first, last = covering(begin, begin + step * count, FINEST_STEP)
        time = (np.arange(first, last) + 0.5) * FINEST_STEP
        pieces = np.empty((len(Weather._fields), time.size, len(self._places)), np.float32)
        width = min(len(self._places), max(_BLOCK // time.size, 1024))
        length = max(_BLOCK // width, 1)
        for left in range(0, len(self._places), width):
            for top in range(0, time.size, length):
                times, places = slice(top, top + length), slice(left, left + width)
                for target, field in zip(pieces, self._weather(time[times], places), strict=True):
                    target[times, places] = field
        return Weather(*interval_means(pieces, FINEST_STEP, begin - first * FINEST_STEP, step, count))

    def _weather(self, time: np.ndarray, places: slice) -> Weather:
        climate = self._climate
        fronts, storms, spells, air_mass = (field(time, places) for field in self._fields)
        time = time[:, None]
        summer = np.cos(2 * np.pi * (time - _MIDSUMMER) / YEAR).astype(np.float32) * self._hemisphere[places]
        orbit = sun.orbit(time)
        angle = sun.hour_angle(time, self._places.lon[places], np.float32, orbit)
        # Two harmonics give a quick warming from dawn to mid-afternoon and a slow cooling through the night.
        afternoon = 0.46 * np.cos(angle - 0.8) + 0.1 * np.cos(2 * angle - 0.5)

        moisture = _mix(fronts, spells, _SPELL_SHARE)
        uplift = _mix(moisture, storms, _STORM_SHARE)
        excess = np.maximum(uplift - self._threshold, 0)
        precipitation = self._intensity * excess * excess * (1 + climate.summer_storms * summer)
        # Overcast and damp air close in ahead of the rain, so that none falls from a clear sky.
        rainy = _ramp(uplift, self._threshold - 0.7, self._threshold + 0.3)
        cloud = np.maximum(
            0.85 * _ramp(moisture, climate.cloud_onset - 1.3, climate.cloud_onset + 1.3), rainy
        )

        daily_mean = (
            self._usual_temperature[places]
            + (climate.seasonal_amplitude - 2 * cloud) * summer
            + (3 - 0.8 * summer) * air_mass
        )
        temperature = daily_mean + climate.daily_range * (1 - 0.7 * cloud) * afternoon - 1.5 * rainy
        dew_point = daily_mean - climate.dew_point_depression * (1 - 0.65 * cloud)
        dew_point = np.minimum(dew_point + 0.85 * rainy * (temperature - dew_point), temperature)
        vapour = atmosphere.saturation_vapour_pressure(dew_point)
        pressure = self._usual_pressure[places] * (1 - 0.005 * fronts)

        above = sun.top_of_atmosphere(time, self._places.lat[places], angle, orbit)
        shade = 0.8 * cloud * cloud
        return Weather(
            precipitation=precipitation,
            air_temperature=temperature,
            specific_humidity=atmosphere.specific_humidity(vapour, pressure),
            shortwave=above * self._clear_sky[places] * (1 - shade),
            longwave=atmosphere.downward_longwave(temperature, vapour, shade),
            wind_speed=3 * np.exp(0.25 * fronts - 0.2 * air_mass + 0.15 * storms + 0.5 * afternoon),
            pressure=pressure,
        )


def _mix(field: np.ndarray, other: np.ndarray, share: float) -> np.ndarray:
    """A field of unit variance, `share` of which comes from `other`."""
    return (1 - share) ** 0.5 * field + share**0.5 * other


def _ramp(x: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.clip((x - low) / (high - low), 0, 1)


def _mean_square_excess(threshold: float) -> float:
    """E[max(z − a, 0)²] = (1 + a²) Φ(−a) − a φ(a) for a standard normal z."""
    density = np.exp(-(threshold**2) / 2) / np.sqrt(2 * np.pi)
    return float((1 + threshold**2) * ndtr(-threshold) - threshold * density)
