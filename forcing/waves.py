"""Random fields that drift over the globe, as sums of plane waves. They have no state and no grid."""

from typing import NamedTuple

import numba
import numpy as np

from forcing.source import EARTH_RADIUS
from forcing.sun import DAY

_REFERENCE_LATITUDE = np.radians(40)  # where east–west wavelengths are as stated
_TILE = 256  # places whose waves fit in the processor's cache


class Spectrum(NamedTuple):
    """The scales of a field."""

    waves: int
    wavelengths: tuple[float, float]  # m
    periods: tuple[float, float]  # days, as seen by someone who drifts with the field
    drift: float  # m s-1, toward the east


class WaveField:
    """f = √(2/n) Σ cos(m·lon + l·lat + φ − ω t): nearly Gaussian, with mean 0 and variance 1.

    Each m is a whole number, so the field closes around the globe. Each wave splits into a factor for the
    place and one for the time, so a value costs two multiplications for each wave.
    """

    def __init__(
        self, spectrum: Spectrum, random: np.random.Generator, lat: np.ndarray, lon: np.ndarray
    ) -> None:
        def spread(low: float, high: float) -> np.ndarray:
            """One value from each of n equal parts, so that every seed has the same mix of scales."""
            parts = np.argsort(random.random(spectrum.waves)) + random.random(spectrum.waves)
            return low + (high - low) * parts / spectrum.waves

        wavenumber = 2 * np.pi / np.exp(spread(*np.log(spectrum.wavelengths)))
        direction = spread(0, 2 * np.pi)
        parallel = EARTH_RADIUS * np.cos(_REFERENCE_LATITUDE)
        zonal = np.rint(wavenumber * np.cos(direction) * parallel)
        meridional = wavenumber * np.sin(direction) * EARTH_RADIUS
        own_frequency = 2 * np.pi / (DAY * np.exp(spread(*np.log(spectrum.periods))))
        frequency = own_frequency + spectrum.drift * zonal / parallel
        # A wave that happened to stand still would print stripes on the climate.
        slowest = 2 * np.pi / (DAY * spectrum.periods[1])
        self._frequency = frequency + np.copysign(slowest, frequency) * (np.abs(frequency) < slowest)

        self._of_place = np.empty((2, spectrum.waves, lat.size), np.float32)
        phi, lam = np.radians(lat), np.radians(lon % 360)
        for wave, shift in enumerate(2 * np.pi * random.random(spectrum.waves)):
            self._of_place[:, wave] = _cos_sin(zonal[wave] * lam + meridional[wave] * phi + shift)
        self._of_place *= np.float32(np.sqrt(2 / spectrum.waves))

    def __call__(self, time: np.ndarray, places: slice) -> np.ndarray:
        """The field at `time` (seconds since 1970) and a range of the places, shaped (times, places)."""
        of_time = _cos_sin(time[:, None] * self._frequency)
        return _sum_waves(of_time, self._of_place, *places.indices(self._of_place.shape[2])[:2])


def _cos_sin(phase: np.ndarray) -> np.ndarray:
    reduced = (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).astype(np.float32)
    return np.array([np.cos(reduced), np.sin(reduced)])


@numba.njit(cache=True, nogil=True)
def _sum_waves(of_time: np.ndarray, of_place: np.ndarray, first: int, last: int) -> np.ndarray:
    """A matrix product in a fixed order. That of BLAS depends on the shapes, and so would the bits."""
    field = np.zeros((of_time.shape[1], last - first), np.float32)
    for left in range(first, last, _TILE):
        right = min(left + _TILE, last)
        for time in range(of_time.shape[1]):
            total = field[time, left - first : right - first]
            for wave in range(of_time.shape[2]):
                cos_time, sin_time = of_time[0, time, wave], of_time[1, time, wave]
                cos_place, sin_place = of_place[0, wave, left:right], of_place[1, wave, left:right]
                for place in range(right - left):
                    total[place] += cos_time * cos_place[place] + sin_time * sin_place[place]
    return field
