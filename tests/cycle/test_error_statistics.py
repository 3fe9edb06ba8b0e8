"""The spread of the opacity's errors, and the weights that a filter of one's own is offered."""

import numpy as np
import pytest

import ldas
from ldas.cycle.errors import ErrorModel, RandomPerturber
from ldas.grid.domain import Domain
from ldas.land.windows import Windows


def test_the_opacitys_error_keeps_its_spread_and_forgets_in_a_month(landscape, cold_land):
    domain, members = Domain(np.arange(-40.0, 40, 2), np.zeros(40)), 24
    land = cold_land(landscape(domain.size), members)
    perturber, errors = RandomPerturber(domain, ErrorModel(opacity=0.2), members, seed=0), []
    for day in np.arange("2016-05-01", "2016-06-01", dtype="datetime64[D]"):
        times = day + np.arange(8) * np.timedelta64(10800, "s")
        windows = Windows(times, weather=None, lai=None, lai_climatology=None)
        perturber.draw(land, windows)
        errors.append(land["opacity_anomaly"].ravel().copy())
    np.testing.assert_allclose(np.std(errors, axis=1), 0.2, rtol=0.1)
    assert np.corrcoef(errors[0], errors[30])[0, 1] == pytest.approx(1 / np.e, abs=0.1)


def test_the_taper_reaches_across_the_date_line():
    lon, unused = np.array([179.5, -179.5, 178.5, -178.5]), np.zeros(4)
    observations = ldas.Innovations(unused, unused, unused, np.full(4, 60.0), lon, unused, unused)
    # Gaspari and Cohn's function is 5/24 half way to its end.
    np.testing.assert_allclose(observations.taper(60.0, 179.5, radius=2.0), [1, 5 / 24, 5 / 24, 0], atol=1e-6)
