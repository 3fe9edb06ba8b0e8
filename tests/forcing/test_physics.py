"""The relations against the worked examples of FAO-56 and the almanac."""

import numpy as np
import pytest

from forcing import atmosphere, disaggregation, sun
from forcing.intervals import seconds

MEGAJOULES_A_DAY = 0.0864  # in one W m-2


def at(time):
    return np.array(float(seconds(np.datetime64(time))))


def test_pressure_and_vapour_pressure_match_fao_examples_2_and_3():
    assert atmosphere.standard_pressure(np.array(1800)) == pytest.approx(81800, abs=50)
    saturation = atmosphere.saturation_vapour_pressure(np.array([24.5, 15]) + 273.15)
    np.testing.assert_allclose(saturation, [3075, 1705], atol=1)


def test_sunlight_and_day_length_match_fao_examples_8_and_9():
    # FAO-56 has a simpler orbit, whose declination is 0.7° off in early September.
    day, lat = at("2015-09-03T12"), np.array(-20)
    assert sun.daily_top_of_atmosphere(day, lat) * MEGAJOULES_A_DAY == pytest.approx(32.2, rel=0.02)
    assert sun.sunset_angle(day, lat) * 24 / np.pi == pytest.approx(11.7, abs=0.1)


def test_hargreaves_radiation_matches_fao_example_15():
    above = sun.daily_top_of_atmosphere(at("2015-07-15T12"), np.array(45.72))
    share = atmosphere.hargreaves_transmission(np.array(26.6 - 14.8), np.array(200))
    assert share * above * MEGAJOULES_A_DAY == pytest.approx(22.3, rel=0.01)


@pytest.mark.parametrize("noon", ["2020-02-11T12:14:12", "2020-11-03T11:43:33"])
def test_noon_at_greenwich_follows_the_equation_of_time(noon):
    assert sun.hour_angle(at(noon), np.array(0)) * 86400 / (2 * np.pi) == pytest.approx(0, abs=10)


@pytest.mark.parametrize("lat", [-85, -40, 0, 60, 90])
def test_the_daily_formula_is_the_integral_of_the_instant_one(lat):
    time = at("2019-06-21") + np.arange(30, 86400, 60)
    instants = sun.top_of_atmosphere(time, np.array(lat), sun.hour_angle(time, np.array(10)))
    assert instants.mean() == pytest.approx(sun.daily_top_of_atmosphere(time.mean(), np.array(lat)), abs=0.1)


def test_smoothing_recovers_a_daily_wave_from_three_hour_means():
    wave = np.cos(2 * np.pi * (np.arange(144) + 0.5) / 48).reshape(-1, 6)
    np.testing.assert_allclose(disaggregation.smooth(wave.mean(axis=1), 6), wave[2:-2], atol=0.015)
