"""A localization radius of 0."""

import numpy as np
import pytest

import enkf
import ldas
from ldas.cycle.settings import FilterSettings
from ldas.cycle.update import Filter
from ldas.grid.domain import Domain
from ldas.grid.ease import M09
from ldas.land.ensemble import LandEnsemble, cold_state
from ldas.observations.footprint import Footprints


def test_each_cell_gets_the_kalman_update_of_its_own_observation(landscape, monkeypatch):
    domain, members, random = Domain.box(M09, 35, 35.6, 179.5, -179.5), 8, np.random.default_rng(0)
    footprints, soil = Footprints(domain), landscape(domain.size)
    land = LandEnsemble(
        soil, cold_state(soil, np.full(domain.size, 290.0)), members, lambda task, n, *_: task(0, n)
    )
    state = random.normal(size=(domain.size, 1, members))
    monkeypatch.setattr(LandEnsemble, "control_vector", lambda self, cells, layers: state[cells])
    monkeypatch.setattr(LandEnsemble, "add_increments", lambda self, cells, increments: increments)
    seen = np.arange(1, footprints.size)
    perturbed, predicted = random.normal(250, 5, (2, len(seen), members))
    observations = enkf.Observations(
        footprints.lat[seen], footprints.lon[seen], 0 * seen, np.full(len(seen), 4.0), perturbed, predicted
    )
    settings = FilterSettings(localization_radius=0, method="enkf", update_depth=0.05, relaxation=0)
    local = Filter(domain, footprints, settings, 1, members)
    [(cells, increments)] = local.analyse(land, observations)

    np.testing.assert_array_equal(cells, np.flatnonzero(footprints.of_cell > 0))
    for cell, increment in zip(cells, increments, strict=True):
        own = footprints.of_cell[cell] - 1
        covariance = np.cov(state[cell, 0], predicted[own])
        gain = covariance[0, 1] / (covariance[1, 1] + 4.0**2)
        np.testing.assert_allclose(increment[0], gain * (perturbed - predicted)[own], atol=1e-9)


def test_workers_give_the_same_bits(small, assert_same_bits, tmp_path):
    pytest.importorskip("distributed")
    local = {
        "filter.localization_radius": 0,
        "calibration": None,
        "spinup_years": 0,
        "scaling.method": "none",
    }
    local |= {"runs": ["assimilation"], "period.end": "2016-05-29"}
    assert (
        ldas.run(small, tmp_path / "one", overrides=local, threads=1).innovation_statistics["used"].min() > 50
    )
    ldas.run(small, tmp_path / "two", overrides=local, workers=2, threads=1)
    assert_same_bits(tmp_path / "one", tmp_path / "two")
