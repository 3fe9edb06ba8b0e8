"""The truth of an observing system simulation experiment, and the observations drawn from it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

import rtm
from enkf import CorrelatedNoise, lognormal_factor
from enkf.noise import draw_steps
from forcing import Source, Weather

from ..cycle.filters import channel_noise
from ..cycle.observer import Observer
from ..grid.clock import DAY, WINDOW, WINDOW_SECONDS, WINDOWS_A_DAY, analysis_number
from ..grid.domain import Domain
from ..land.ensemble import LandEnsemble
from ..land.output import Columns
from ..land.parameters import LandParameters, LeafArea
from ..land.state import LandState
from ..land.windows import Windows
from ..observations.footprint import Footprints
from ..observations.records import NATURAL_RANGE, SMAP_ANGLE, records, series_keys
from ..observations.scaling import unscaled
from ..observations.swaths import overpasses
from .config.osse import Osse
from .parameters import random_fields

MISPLACEMENT = 15 * DAY
RAIN_ERROR_LENGTH = 0.5  # degrees
OPACITY_PERIODS = (230, 520)  # days
NOISE_LENGTH = 0.25  # degrees
IRRIGATED_MONTHS = (5, 6, 7, 8, 9)  # in the north; in the south they are half a year later
DRAWS_IN_A_MEMORY = 10  # of the lasting noise
DRAWS_REMEMBERED = 4 * DRAWS_IN_A_MEMORY  # older ones would add 0.03 % to its variance


def true_parameters(land: LandParameters, domain: Domain, osse: Osse) -> LandParameters:
    """The land with its true soil and seasons, and with random errors.

    They are `parameter_error` times 0.1 in sand, 0.06 in clay, 25 % in LAI and 20 % in topography.
    """
    if osse.soil:
        land = replace(
            land, sand=np.full(domain.size, osse.soil.sand), clay=np.full(domain.size, osse.soil.clay)
        )
    if osse.growing_seasons == 2:
        land = replace(land, lai=twice_a_year(land.lai_climatology))
    size = osse.parameter_error
    if not size:
        return land
    sand_error, clay_error, lai_error, relief_error = random_fields(domain, "true landscape", osse.seed)
    sand = np.clip(land.sand + 0.1 * size * sand_error, 0.0, 0.97)
    return replace(
        land,
        sand=sand,
        clay=np.clip(land.clay + 0.06 * size * clay_error, 0.01, 1.0 - sand),
        topography=np.maximum(land.topography * lognormal_factor(relief_error, 0.2 * size), 0.5),
        lai=replace(land.lai, values=land.lai.values * lognormal_factor(lai_error, 0.25 * size)),
    )


def twice_a_year(climatology: LeafArea) -> LeafArea:
    """The year's course in each half of the year, with the same mean."""
    half_year = (climatology.values[0::2] + climatology.values[1::2]) / 2
    return LeafArea(np.concatenate([half_year, half_year]))


def true_microwave(known: rtm.Parameters, domain: Domain, osse: Osse) -> rtm.Parameters:
    """The microwave model with the true factors on roughness and vegetation opacity, and random errors.

    They are `parameter_error` times 25 % in those two and in the scattering albedo.
    """
    errors = random_fields(domain, "true emission", osse.seed)
    rough, opaque, bright, _ = lognormal_factor(errors, 0.25 * osse.parameter_error)
    rough *= osse.roughness_factor
    opaque *= osse.opacity_factor
    return replace(
        known,
        roughness_dry=known.roughness_dry * rough,
        roughness_wet=known.roughness_wet * rough,
        b_h=known.b_h * opaque,
        b_v=known.b_v * opaque,
        albedo=np.minimum(known.albedo * bright, 1.0),
    )


class TrueClimate:
    """Weather with `rain_factor` times the rain, and with irrigation added to it.

    In the IRRIGATED_MONTHS, a week's `irrigation` falls evenly over one UTC day. Which day of the week that
    is varies from place to place.
    """

    notes = ()

    def __init__(self, source: Source, domain: Domain, osse: Osse) -> None:
        self._source = source
        self._osse = osse
        self._month_shift = np.where(domain.lat < 0, 6, 0)
        self._weekday = (7 * ndtr(random_fields(domain, "true irrigation", osse.seed)[0])).astype(int) % 7

    def means(self, start: np.datetime64, step: int, count: int) -> Weather:
        weather = self._source.means(start, step, count)
        rain = weather.precipitation * np.float32(self._osse.rain_factor)
        if self._osse.irrigation:
            times = start + np.arange(count)[:, None] * np.timedelta64(step, "s")
            month = (times.astype("datetime64[M]").astype(int) + self._month_shift) % 12 + 1
            is_due = times.astype("datetime64[D]").astype(int) % 7 == self._weekday
            rate = self._osse.irrigation / (WINDOWS_A_DAY * WINDOW_SECONDS)
            rain[is_due & np.isin(month, IRRIGATED_MONTHS)] += rate
        return weather._replace(precipitation=rain)


class TrueWeather:
    """The model's weather with other rain, and the same climate.

    Each day, in patches that cover the share `misplaced_rain`, the rain is that of 15 days earlier: the
    model misses those storms and invents others. All rain is then multiplied by a lognormal field.
    The first month reaches back half way to the start, so no day depends on where the period ends.
    """

    notes = ()

    def __init__(self, source: Source, domain: Domain, osse: Osse, start: np.datetime64) -> None:
        self._source, self._osse, self._start = source, osse, start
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
            earlier = times[today][0] - min(MISPLACEMENT, ((day - self._start) // DAY + 1) // 2 * DAY)
            other = self._source.means(earlier, step, int(today.sum())).precipitation
            fallen = np.where(
                placement < ndtri(self._osse.misplaced_rain), other, weather.precipitation[today]
            )
            rain[today] = fallen * lognormal_factor(amount.clip(-3.0, 3.0), self._osse.rain_error)
        return weather._replace(precipitation=rain)


class TrueOpacity:
    """Vegetation that departs from its climatology in two slow waves, with another phase in each place."""

    bounded = False

    def __init__(self, osse: Osse, domain: Domain) -> None:
        self.noises: dict[str, CorrelatedNoise] = {}
        self._amplitudes = osse.opacity_error / np.sqrt(2) * random_fields(domain, "true opacity", osse.seed)

    def draw(self, land: LandEnsemble, windows: Windows) -> None:
        day = int(analysis_number(windows.times[0])) // WINDOWS_A_DAY
        phases = 2 * np.pi * (day + 0.5) / np.array(OPACITY_PERIODS)
        waves = np.r_[np.cos(phases), np.sin(phases)]
        land["opacity_anomaly"][:, 0] = sum(waves[:, None] * self._amplitudes)


def true_weather(
    open_weather: Callable[[Domain, np.ndarray], Source],
    osse: Osse,
    start: np.datetime64,
    domain: Domain,
    elevation: np.ndarray,
) -> Source:
    return TrueClimate(TrueWeather(open_weather(domain, elevation), domain, osse, start), domain, osse)


def true_climate(
    open_weather: Callable[[Domain, np.ndarray], Source], osse: Osse, domain: Domain, elevation: np.ndarray
) -> Source:
    """The weather of the truth's spin-up, which has only those errors of the rain that do not average out."""
    return TrueClimate(open_weather(domain, elevation), domain, osse)


def passing_over(footprints: Footprints, start: np.datetime64, count: int) -> list[np.ndarray]:
    """Blank records of both polarizations, for the overpasses in the windows of some analyses."""
    opening = start - WINDOW // 2 + np.timedelta64(1, "s")
    when, seen, descending = overpasses(footprints.lat, footprints.lon, opening, opening + count * WINDOW)
    rows = records(
        time=np.tile(when, 2),
        footprint=np.tile(seen, 2),
        column=np.repeat([0, 1], len(when)),
        descending=np.tile(descending, 2),
        angle=SMAP_ANGLE,
        raw=np.zeros(2 * len(when)),
        valid_range=NATURAL_RANGE,
    )
    return [unscaled(rows[np.argsort(analysis_number(rows["time"]), kind="stable")])]


def lasting_noise(lat: np.ndarray, lon: np.ndarray, analysis: np.ndarray, osse: Osse) -> np.ndarray:
    """N(0, 1) numbers at some places and analyses, whose correlation in time is exp(−Δt/lasting_noise_days).

    Each is a weighted sum of the last draws of white noise, and not a recursion, so there is no state to
    keep in a checkpoint.
    """
    draw = (analysis // (osse.lasting_noise_days * WINDOWS_A_DAY / DRAWS_IN_A_MEMORY)).astype(int)
    first = int(draw.min()) - DRAWS_REMEMBERED
    places, place = np.unique(lat + 1j * lon, return_inverse=True)
    noise = CorrelatedNoise(
        places.real, places.imag, length=NOISE_LENGTH, members=1, seed=osse.seed,
        purpose="true lasting noise", centred=False,
    )  # fmt: skip
    white = draw_steps(noise, first, int(draw.max()) + 1 - first)[0, :, :, 0]
    weights = np.exp(-np.arange(DRAWS_REMEMBERED) / DRAWS_IN_A_MEMORY)
    weights /= np.sqrt(np.sum(weights**2))
    return np.asarray(sum(weight * white[draw - first - age, place] for age, weight in enumerate(weights)))


class Radiometer:
    """A simulated SMAP: it fills in the records of `passing_over`, with noise and a seasonal bias.

    The bias and the lasting noise are the same in both polarizations and orbit directions.
    """

    def __init__(self, osse: Osse, footprints: Footprints) -> None:
        self._osse = osse
        self._bias = random_fields(Domain(footprints.lat, footprints.lon), "true bias", osse.seed)[:3]
        self._bias *= osse.seasonal_bias / np.sqrt(2.0) if osse.twin == "fraternal" else 0.0

    def __call__(self, observer: Observer, land: LandState) -> Mapping[str, Columns]:
        rows, table = observer.rows, observer.instrument.output_columns(observer.rows)
        noise = np.empty(len(rows))
        for window in np.unique(observer.window):
            own = observer.rows_of(window)
            noise[own] = channel_noise(
                table["lat"][own], table["lon"][own], observer.channel[own], int(rows["analysis"][own.start]),
                length=NOISE_LENGTH, members=1, seed=self._osse.seed, purpose="true observation",
            )[:, 0]  # fmt: skip
        season = 2 * np.pi * rows["analysis"] / (365.25 * WINDOWS_A_DAY)
        constant, cosine, sine = self._bias[:, rows["footprint"]]
        bias = constant + cosine * np.cos(season) + sine * np.sin(season)
        if self._osse.lasting_noise:
            lasting = lasting_noise(table["lat"], table["lon"], rows["analysis"], self._osse)
            bias += self._osse.lasting_noise * lasting
        table["raw"] = (observer.forecast[:, 0] + self._osse.noise * noise + bias).astype(np.float32)
        # Land with no microwave parameters has no simulated Tb.
        return {"observations": {name: values[np.isfinite(table["raw"])] for name, values in table.items()}}


def revisited(parts: Iterable[np.ndarray], days: int) -> Iterator[np.ndarray]:
    """Of records in order of time, only the first of each footprint and channel in every block of `days`."""
    taken = np.empty(0, np.int64)
    for rows in parts:
        rows = rows[np.argsort(rows["time"], kind="stable")]
        block = rows["time"].astype("datetime64[D]").astype(np.int64) // days
        keys, first = np.unique(block << 44 | series_keys(rows), return_index=True)
        yield rows[first[~np.isin(keys, taken)]]
        taken = np.union1d(taken, keys)
        taken = taken[taken >> 44 >= block.max(initial=0) - 1]
