"""Reference pixels and means over sparse sites, against answers worked by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from forcing import InputError
from ldas.grid.domain import Domain
from ldas.grid.ease import M09
from ldas.validation import ReferencePixel, cluster_mean, favourable


def pixel_at(row, column, size_km):
    return ReferencePixel(float(M09.lat(np.array(row))), float(M09.lon(np.array(column))), size_km)


@pytest.fixture(params=[800, 3852], ids=["inland", "across the date line"])
def grid(request):
    """Random values in rows 400 to 407 and eight columns, and the first of those."""
    lat, lon = M09.lat(np.array([400, 407])), M09.lon(request.param + np.array([0, 7]))
    coords = Domain.box(M09, lat[1] - 0.01, lat[0] + 0.01, lon[0] - 0.01, lon[1] + 0.01).coordinates().coords
    values = np.random.default_rng(0).random((3, 8, 8))
    return xr.DataArray(values, coords, ("time", "y", "x")), request.param


def test_a_product_is_interpolated_to_9_km_and_averaged_over_36(grid):
    field, column = grid
    bilinear = np.einsum("tyx,y,x", field[:, 3:5, 3:5], [0.75, 0.25], [0.4, 0.6])
    assert_allclose(pixel_at(403.25, column + 3.6, 9).product_mean(field), bilinear, atol=1e-6)
    by_area = np.einsum("tyx,y,x", field[:, 1:6, 2:6], [0.25, 1, 1, 1, 0.75], np.ones(4)) / 16
    assert_allclose(pixel_at(403.25, column + 3.5, 36).product_mean(field), by_area, atol=1e-6)


def test_water_is_left_out_but_a_gap_is_a_gap(grid):
    field, column = grid
    field[:, 2, 2] = field[0, 3, 3] = np.nan
    expected = [np.nan, *np.nanmean(field[1:, 2:6, 2:6], axis=(1, 2))]
    assert_allclose(pixel_at(403.5, column + 3.5, 36).product_mean(field), expected, atol=1e-6)
    with pytest.raises(InputError, match="does not surround"):
        pixel_at(401, column + 3.5, 36).product_mean(field)


@pytest.mark.parametrize(("sensors", "needed"), [(10, 8), (5, 5)])
def test_a_time_needs_eight_sensors_or_all(sensors, needed):
    pixel, width = ReferencePixel(0, 10, 36), 360 / 964
    # Evenly spaced, so of equal weight. The last lies outside.
    places = pd.DataFrame({"lat": 0, "lon": 10 + width * ((np.arange(sensors + 1) + 0.5) / sensors - 0.5)})
    readings = pd.DataFrame(np.random.default_rng(0).random((3, sensors + 1)))
    readings.iloc[1, needed:sensors] = readings.iloc[2, needed - 1 : sensors] = np.nan
    expected = [*readings.iloc[:2, :sensors].mean(axis=1), np.nan]
    assert_allclose(pixel.sensor_mean(readings, places), expected, atol=1e-3)


def test_a_dense_region_counts_once():
    columns = {
        "lat": [35, 35.5, 36, 45, 0],
        "lon": [179.5, -179.5, 180, 10, 0],
        "value": [1, 2, 3, 6, np.nan],
    }
    sites = pd.DataFrame(columns).eval("lower = value - 1").eval("upper = value * 2")
    expected = {"value": 4, "lower": 4 - 1 / 2**0.5, "upper": 4 + 4 / 2**0.5, "sites": 4, "clusters": 2}
    assert cluster_mean(sites).drop("note").to_dict() == pytest.approx(expected)
    assert cluster_mean(sites[4:])["note"] == "no site has a score"


def test_each_condition_alone_makes_a_site_unfavourable():
    covers = pd.Series([*range(1, 18), np.nan])
    assert list(covers[favourable(covers)]) == [6, 7, 8, 9, 10, 12, 14, 16]
    assert favourable(10, max_lai=5, elevation_std=71, elevation_offset=-500)
    for condition in ({"max_lai": 5.1}, {"elevation_std": 72}, {"elevation_offset": -501}):
        assert not favourable(10, **condition)
