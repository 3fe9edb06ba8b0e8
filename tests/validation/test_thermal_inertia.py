import numpy as np
import pandas as pd
import pytest
import xarray as xr

from forcing import InputError
from ldas.validation import apparent_thermal_inertia, thermal_inertia_reference

DAYS = pd.date_range("2015-05-01", periods=40)


def on_grid(values, lat, lon, time=DAYS):
    shape = len(time), len(lat), len(lon)
    return xr.DataArray(np.broadcast_to(values, shape).copy(), {"time": time, "lat": lat, "lon": lon})


def test_inertia_follows_the_daily_harmonic_of_sunshine():
    lat = np.array([-80.0, -30.0, 0.0, 35.0, 80.0])
    warming = on_grid(20.0, lat, [90.0], pd.to_datetime(["2015-06-21"]))
    inertia = apparent_thermal_inertia(xr.full_like(warming, 0.25), warming).values.ravel()

    hour, phi, solstice = np.linspace(0, 2 * np.pi, 2880, endpoint=False), np.radians(lat), np.radians(23.437)
    sun = np.sin(phi) * np.sin(solstice) + np.outer(np.cos(hour), np.cos(phi) * np.cos(solstice))
    harmonic = 2 * np.abs(np.fft.rfft(sun.clip(0), axis=0)[1]) / hour.size
    assert np.isnan(inertia[0])  # polar night
    np.testing.assert_allclose(inertia[1:], np.pi * harmonic[1:] * 0.75 / 20, rtol=1e-3)


@pytest.mark.parametrize(("albedo", "warming", "message"), [(250, 20, "albedo"), (0.2, 300, "range")])
def test_wrong_units_are_refused(albedo, warming, message):
    with pytest.raises(InputError, match=message):
        apparent_thermal_inertia(on_grid(albedo, [30], [90]), on_grid(warming, [30], [90]))


def scene(west=90.0):
    """Moisture on 10 × 15 pixels, its inertia, three stations and a product of 2 × 3 cells."""
    lat, lon = 30.475 - 0.05 * np.arange(10), (west + 0.025 + 0.05 * np.arange(15) + 180) % 360 - 180
    moisture = on_grid(np.random.default_rng(0).uniform(0.05, 0.4, (40, 10, 15)), lat, lon)
    stations = pd.concat(
        moisture[:, i, i].to_dataframe("soil_moisture").reset_index().assign(time=DAYS + pd.Timedelta("9h"))
        for i in (0, 4, 9)
    )
    return moisture, np.exp((moisture - 0.7) / 0.15), stations, on_grid(0.0, lat[2::5], lon[2::5])


@pytest.mark.parametrize("west", [90.0, 179.75])
def test_reference_is_the_mean_of_the_moisture_behind_the_inertia(west):
    moisture, inertia, stations, product = scene(west)
    elsewhere = stations.assign(lat=10.0, soil_moisture=0.9)
    for field in (inertia, moisture):
        field[0, :2, :5] = field[1, :3, :5] = np.nan  # clouds over 40 % and 60 % of a cell
    reference = thermal_inertia_reference(inertia, pd.concat([stations, elsewhere]), product)

    expected = moisture.coarsen(lat=5, lon=5).mean().values
    expected[1, 0, 0] = np.nan
    np.testing.assert_allclose(reference, expected)
    assert reference.attrs == pytest.approx(
        {"units": "m3 m-3", "slope": 0.15, "intercept": 0.7, "r_squared": 1, "n": 118}
    )


def test_a_reference_that_would_mislead_is_refused():
    _, inertia, stations, product = scene()
    for arguments, message in [
        ((1 / inertia, stations, product), "does not rise"),
        ((inertia, stations.assign(lat=0.0), product), "0 daily values"),
        ((inertia, stations.assign(soil_moisture=25.0), product), "outside 0 to 1"),
        ((inertia, stations, product.assign_coords(lat=[1.0, 2.0])), "No pixel"),
        ((inertia, stations, product[:, :1]), "2 × 2"),
    ]:
        with pytest.raises(InputError, match=message):
            thermal_inertia_reference(*arguments)
