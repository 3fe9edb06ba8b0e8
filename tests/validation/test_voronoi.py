import numpy as np
import pytest
from scipy.spatial import KDTree

from forcing import InputError
from ldas.grid.domain import cartesian
from ldas.validation.core_site.voronoi import voronoi_weights


def counted(lat, lon, south, north, west, east, points=500):
    """The share of an equal-area lattice that is nearest to each sensor."""
    steps = (np.arange(points) + 0.5) / points
    low, high = np.sin(np.radians([south, north]))
    y, x = np.meshgrid(
        np.degrees(np.arcsin(low + steps * (high - low))), west + steps * ((east - west) % 360)
    )
    nearest = KDTree(cartesian(lat, lon)).query(cartesian(y.ravel(), x.ravel()))[1]
    return np.bincount(nearest, minlength=len(lat)) / nearest.size


@pytest.mark.parametrize(
    "pixel", [(30.1, 30.5, -99.0, -98.6), (-17.0, -16.7, 179.8, -179.8), (78.0, 80.0, 10.0, 20.0)]
)
def test_weights_are_the_shares_of_nearest_points(pixel):
    south, north, west, east = pixel
    up, across = np.random.default_rng(0).uniform(-0.2, 1.2, (2, 25))  # some lie outside
    lat, lon = south + up * (north - south), (west + across * ((east - west) % 360) + 180) % 360 - 180
    np.testing.assert_allclose(voronoi_weights(lat, lon, *pixel), counted(lat, lon, *pixel), atol=2e-4)


@pytest.mark.parametrize(
    ("lon", "expected"),
    [
        ([0.3], [1]),
        ([0.1, 0.5], [0.3, 0.7]),
        ([0.9, 0.1, 0.5], [0.3, 0.3, 0.4]),
        ([0.1, 0.5, 0.5, -359.5], [0.3, 0.7 / 3, 0.7 / 3, 0.7 / 3]),
        ([0.5, 170.0], [1, 0]),
    ],
)
def test_sensors_along_a_parallel(lon, expected):
    np.testing.assert_allclose(voronoi_weights([0.2] * len(lon), lon, 0, 1, 0, 1), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], [], 0, 1, 0, 1), "one for each sensor"),
        (([np.nan], [0], 0, 1, 0, 1), "missing"),
        (([0], [0], 1, 0, 0, 1), "in that order"),
        (([0], [0], 0, 1, 1, 0), "in that order"),
    ],
)
def test_bad_positions_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        voronoi_weights(*arguments)
