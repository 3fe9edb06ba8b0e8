"""The generator is pure, and its weather is like the weather of the climates it is named for."""

import numpy as np
import pytest

from forcing import Places, SyntheticWeather, atmosphere

START = np.datetime64("2016-01-01")


def at(lat, lon, elevation=300.0):
    return Places(*np.broadcast_arrays(lat, lon, elevation))


@pytest.fixture(scope="module")
def plains():
    """Four years along a meridian, at 0, 10, 100 and 1500 km."""
    return SyntheticWeather(at([35, 35.09, 35.9, 48.5], -90)).means(START, 1800, 48 * 1460)


@pytest.mark.parametrize("step", [1800, 700, 10800])
def test_bits_depend_on_neither_chunks_nor_other_places(step):
    random = np.random.default_rng(1)
    lat, lon, elevation = random.uniform([-90, -180, 0], [90, 180, 4000], (1100, 3)).T
    whole = np.array(SyntheticWeather(at(lat, lon, elevation)).means(START, step, 100))
    for subset in ([1099], [5, 1030, 2], list(range(200, 517))):
        few = SyntheticWeather(at(lat[subset], lon[subset], elevation[subset]))
        for first, last in ((63, 100), (0, 1), (1, 63)):
            chunk = few.means(START + first * np.timedelta64(step, "s"), step, last - first)
            np.testing.assert_array_equal(chunk, whole[:, first:last, subset])


@pytest.mark.parametrize("step", [450, 1000, 10800, 86400])
def test_totals_do_not_depend_on_the_step(step):
    source = SyntheticWeather(at([30, 40, 50], 10), climate="snowy")
    coarse, fine = source.means(START, 30 * 86400, 1), source.means(START, step, 30 * 86400 // step)
    assert coarse.precipitation.min() > 0
    np.testing.assert_allclose(np.mean(fine, axis=1, dtype=float), np.array(coarse)[:, 0], rtol=1e-6)


@pytest.mark.parametrize(("climate", "annual"), [("temperate", 800), ("dry", 250), ("snowy", 700)])
@pytest.mark.parametrize("seed", [1, 2])
def test_rain_adds_up_to_the_climate_and_all_is_physical(climate, annual, seed):
    places = at(np.linspace(-90, 90, 60), np.arange(60) * 47 % 360, np.linspace(0, 5000, 60))
    weather = SyntheticWeather(places, seed=seed, climate=climate).means(np.datetime64("1901"), 1800, 17520)
    assert weather.precipitation.mean() * 365 * 86400 == pytest.approx(annual, rel=0.15)
    assert np.isfinite(weather).all() and np.min(weather) >= 0
    vapour = atmosphere.vapour_pressure(weather.specific_humidity, weather.pressure)
    assert np.all(vapour <= 1.0001 * atmosphere.saturation_vapour_pressure(weather.air_temperature))


def test_rain_is_intermittent_and_coherent(plains):
    daily = plains.precipitation.reshape(-1, 48, 4).sum(axis=1) * 1800
    wet_days = np.flatnonzero(daily[:, 0] > 1)
    assert 50 < wet_days.size / 4 < 110
    assert 15 < np.diff(wet_days).max() < 90
    near, middle, far = np.corrcoef(daily.T)[0, 1:]
    assert near > 0.9 and 0.3 < middle < 0.85 and abs(far) < 0.2


def test_storms_move_east():
    west, east = SyntheticWeather(at(40, [0, 1])).means(START, 1800, 17520).precipitation.T
    lags = np.arange(-12, 13)
    best = lags[np.argmax([np.corrcoef(west, np.roll(east, -lag))[0, 1] for lag in lags])]
    assert 5 < 85e3 / (best * 1800) < 20


def test_rain_comes_with_dark_humid_air(plains):
    raining = plains.precipitation[:, 0] > 1 / 3600
    rain, temperature, humidity, shortwave, longwave, _, pressure = (field[:, 0] for field in plains)
    relative = atmosphere.vapour_pressure(humidity, pressure) / atmosphere.saturation_vapour_pressure(
        temperature
    )
    emissivity = longwave / (5.67e-8 * temperature**4)
    assert shortwave[raining].mean() < 0.35 * shortwave[rain == 0].mean()
    assert relative[raining].min() > 0.8 > relative[rain == 0].mean()
    assert emissivity[raining].min() > 0.9 > emissivity[rain == 0].mean()


def test_the_day_follows_the_local_sun(plains):
    hour = (np.arange(48) + 0.5) / 2 - 6
    temperature, shortwave = (x[:, 0].reshape(-1, 48).mean(axis=0) for x in (plains[1], plains[3]))
    assert abs(hour[shortwave.argmax()] - 12) < 0.5
    assert 13 < hour[temperature.argmax()] < 16 and 3 < hour[temperature.argmin()] < 7


def test_seasons_follow_the_hemisphere_and_air_cools_with_height():
    places = at([45, -45, 45], 10, [0, 0, 1000])
    months = SyntheticWeather(places, climate="snowy").means(START, 30 * 86400, 12)
    north, south, high = months.air_temperature.T
    assert north[[0, 1, 11]].max() < 271 < 285 < north[6]
    assert south[6] < 271 < 285 < south[0]
    np.testing.assert_allclose(north - high, 6.5, atol=0.01)
    np.testing.assert_allclose(months.pressure[:, 2] / months.pressure[:, 0], 0.888, atol=0.002)


def test_there_is_no_seam_at_the_date_line_and_seeds_differ():
    places = at(-17, [179.9999, -179.9999])
    weather = np.array(SyntheticWeather(places).means(START, 86400, 60))
    np.testing.assert_allclose(weather[..., 0], weather[..., 1], rtol=0.01, atol=1e-7)
    assert np.abs(SyntheticWeather(places, seed=2).means(START, 86400, 60)[1] - weather[1]).mean() > 1
