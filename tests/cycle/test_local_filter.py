"""A localization radius of 0."""

import numpy as np
import pytest

import ldas
from ldas.cycle.analysis import Analysis
from ldas.grid.domain import Domain
from ldas.grid.ease import M09
from ldas.observations.footprint import Footprints


def test_each_cell_gets_the_kalman_update_of_its_own_observation(landscape, cold_land):
    domain, members, random = Domain.box(M09, 35, 35.6, 179.5, -179.5), 8, np.random.default_rng(0)
    footprints, land = Footprints(domain), cold_land(landscape(domain.size), members)
    land["water"][0] = before = random.normal(0.25, 0.02, (domain.size, members)).astype("f4")
    seen = np.arange(1, footprints.size)
    value, predicted = random.normal(250, 5, len(seen)), random.normal(250, 5, (len(seen), members))
    observations = ldas.Innovations(
        value,
        np.full(len(seen), 4.0),
        predicted,
        footprints.lat[seen],
        footprints.lon[seen],
        0 * seen,
        0 * seen,
    )
    local = ldas.EnKF(localization_radius=0, update_depth=0.05, relaxation=0)
    [(cells, _)] = Analysis(local, land, domain, footprints).update(observations)

    np.testing.assert_array_equal(cells, np.flatnonzero(footprints.of_cell > 0))
    errors = observations.random_errors(local.error_correlation_length)
    assert errors.std() == pytest.approx(4, rel=0.25) and np.abs(errors.mean(axis=1)).max() < 1e-5
    for cell in cells:
        own = footprints.of_cell[cell] - 1
        covariance = np.cov(before[cell], predicted[own])
        gain = covariance[0, 1] / (covariance[1, 1] + 4.0**2)
        expected = gain * (value[own] + errors[own] - predicted[own])
        np.testing.assert_allclose(land["water"][0, cell] - before[cell], expected, atol=1e-7)


def test_workers_give_the_same_bits(forked_workers, small, assert_same_bits, tmp_path):
    local = {
        "filter.localization_radius": 0,
        "calibration": None,
        "spinup_years": 0,
        "scaling.method": "none",
    }
    local |= {"runs": ["assimilation"], "period.end": "2016-05-29", "output.variables": "sm_surface_analysis"}
    assert (
        ldas.run(small, tmp_path / "one", overrides=local, threads=1).innovation_statistics["used"].min() > 50
    )
    ldas.run(small, tmp_path / "two", overrides=local, workers=2, threads=1)
    assert_same_bits(tmp_path / "one", tmp_path / "two")
