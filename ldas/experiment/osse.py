"""The truth of an observing system simulation experiment, and the observations drawn from it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from enkf import CorrelatedNoise, lognormal_factor
from forcing import Source, Weather

from ..cycle.recorder import Recorder
from ..cycle.update import ObservationErrors
from ..cycle.windows import Window
from ..grid.clock import WINDOW
from ..grid.domain import Domain
from ..land.ensemble import LandEnsemble
from ..land.landscape import Landscape
from ..observations.footprint import Footprints
from ..observations.operator import Emission, Scene
from ..observations.records import records
from ..observations.swaths import overpasses
from .config.experiment import Osse
from .landscapes import random_fields

DAY = np.timedelta64(86400, "s")
MISPLACEMENT = 15 * DAY
RAIN_ERROR_LENGTH = 0.5  # degrees
NOISE_LENGTH = 0.25  # degrees


def true_landscape(landscape: Landscape, domain: Domain, seed: int) -> Landscape:
    """The landscape with errors of 0.1 in sand, 0.06 in clay, 25 % in LAI and 20 % in topography."""
    sand_error, clay_error, lai_error, relief_error = random_fields(domain, "true landscape", seed)
    sand = np.clip(landscape.sand + 0.1 * sand_error, 0.0, 0.97)
    return replace(
        landscape,
        sand=sand,
        clay=np.clip(landscape.clay + 0.06 * clay_error, 0.01, 1.0 - sand),
        topography=np.maximum(landscape.topography * lognormal_factor(relief_error, 0.2), 0.5),
        lai=replace(landscape.lai, values=landscape.lai.values * lognormal_factor(lai_error, 0.25)),
    )


def true_emission(emission: Emission, domain: Domain, seed: int) -> Emission:
    """The microwave model with errors of 25 % in roughness, vegetation opacity and scattering albedo."""
    rough, opaque, bright, _ = lognormal_factor(random_fields(domain, "true emission", seed), 0.25)
    known = emission.parameters
    parameters = replace(
        known,
        roughness_dry=known.roughness_dry * rough,
        roughness_wet=known.roughness_wet * rough,
        b_h=known.b_h * opaque,
        b_v=known.b_v * opaque,
        albedo=known.albedo * bright,
    )
    return replace(emission, parameters=parameters)


class TrueWeather:
    """The model's weather with other rain, and the same climate.

    Each day, in patches that cover the share `misplaced_rain`, the rain is that of 15 days later: the
    model misses those storms and invents others. All rain is then multiplied by a lognormal field.
    """

    notes = ()

    def __init__(
        self, source: Source, domain: Domain, osse: Osse, start: np.datetime64, end: np.datetime64
    ) -> None:
        self._source, self._osse, self._start, self._length = source, osse, start, end - start
        self._shift = min(MISPLACEMENT, self._length // DAY // 2 * DAY)
        self._noise = CorrelatedNoise(
            domain.lat, domain.lon, length=RAIN_ERROR_LENGTH, members=1, seed=osse.seed,
            purpose="true rain", correlation=np.eye(2), centred=False,
        )  # fmt: skip

    def means(self, start: np.datetime64, step: int, count: int) -> Weather:
        weather = self._source.means(start, step, count)
        times = start + np.arange(count) * np.timedelta64(step, "s")
        days = times.astype("datetime64[D]")
        rain = np.empty_like(weather.precipitation)
        for day in np.unique(days):
            today = days == day
            amount, placement = self._noise.draw(int(day.astype(int)))[:, :, 0]
            later = self._start + (times[today][0] - self._start + self._shift) % self._length
            other = self._source.means(later, step, int(today.sum())).precipitation
            fallen = np.where(
                placement < ndtri(self._osse.misplaced_rain), other, weather.precipitation[today]
            )
            rain[today] = fallen * lognormal_factor(amount.clip(-3.0, 3.0), self._osse.rain_error)
        return weather._replace(precipitation=rain)


@dataclass
class Radiometer:
    """A simulated SMAP: both polarizations at each overpass, with noise and a seasonal bias."""

    footprints: Footprints
    emission: Emission
    osse: Osse

    def watch(self, land: LandEnsemble, windows: Iterable[Window], record: Recorder) -> Iterator[Window]:
        """Pass the windows on, recording what is seen of the land at the start of each."""
        footprints, osse = self.footprints, self.osse
        errors = ObservationErrors(footprints, NOISE_LENGTH, 1, osse.seed, "true observation")
        bias = random_fields(Domain(footprints.lat, footprints.lon), "true bias", osse.seed)[:3]
        bias *= osse.seasonal_bias / np.sqrt(2.0) if osse.twin == "fraternal" else 0.0
        second = np.timedelta64(1, "s")
        for window in windows:
            opening = window.time - WINDOW // 2 + second
            time, seen, descending = overpasses(footprints.lat, footprints.lon, opening, opening + WINDOW)
            if len(time):
                time, seen, species = np.tile(time, 2), np.tile(seen, 2), np.r_[descending, 2 + descending]
                rows = records(time, seen, species, np.zeros(len(time)))
                tb = self.emission.predict(
                    land, window.time, window.air_temperature, Scene(footprints, seen), rows
                )
                season = 2 * np.pi * window.number / (365.25 * 8)
                rows["raw"] = (tb + osse.noise * errors.draw(window.number, rows))[:, 0]
                rows["raw"] += np.array([1.0, np.cos(season), np.sin(season)]) @ bias[:, seen]
                # Land with no microwave parameters has no simulated Tb.
                record.table("observations", window.time, footprints.columns(rows[np.isfinite(rows["raw"])]))
            yield window
