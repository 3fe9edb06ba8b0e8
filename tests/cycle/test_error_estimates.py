"""Errors estimated from the innovations, and perturbations near the bounds."""

import numpy as np
import pytest

import enkf
import ldas
from ldas.cycle.adaptation import ErrorEstimates
from ldas.cycle.perturbations import ErrorSizes, MissedRain, Perturbations
from ldas.experiment.config.loading import load_config, packaged
from ldas.grid.domain import Domain
from ldas.grid.ease import M36
from ldas.land.block import PERTURBATIONS
from ldas.land.ensemble import LandEnsemble, cold_state
from ldas.observations.footprint import Footprints

BOX = Domain.box(M36, 30, 33, 178, -178)
FOOTPRINTS = Footprints(BOX)


def learned(species, assumed, noise, model_error, spread):
    """The estimates after 400 overpasses, in which all channels share the model's error."""
    random, estimates = np.random.default_rng(0), ErrorEstimates(FOOTPRINTS, assumed)
    place, kinds = np.repeat(np.arange(FOOTPRINTS.size), len(species)), np.tile(species, FOOTPRINTS.size)
    members = np.array([-1, 1]) / np.sqrt(2)
    for _ in range(400):
        value = model_error * random.standard_normal(FOOTPRINTS.size)[place] + noise * random.standard_normal(
            len(place)
        )
        error = assumed * estimates.error_factor[int(species[0] == 4), place]
        predicted = spread(estimates.missed_share)[place, None] * members
        estimates.learn(
            enkf.Observations(
                FOOTPRINTS.lat[place],
                FOOTPRINTS.lon[place],
                kinds,
                error,
                value[:, None] + 0 * members,
                predicted,
            )
        )
    return estimates


@pytest.mark.parametrize(("assumed", "noise"), [(0.04, 0.02), (0.04, 0.08)])
def test_the_error_of_one_channel_is_found(assumed, noise):
    estimates = learned([4], assumed, noise, 0.01, lambda share: 0.01 + share)
    assert assumed * estimates.error_factor[1].mean() == pytest.approx(noise, rel=0.06)
    assert not estimates.missed_share.any() and (estimates.error_factor[0] == 1).all()


def test_error_that_both_polarizations_share_counts_more_as_missed_rain():
    wrong_rain = learned([0, 2], 6.0, 6.0, 8.0, lambda share: 1 + 20 * share)
    noisy = learned([0, 2], 6.0, 10.0, 0.0, lambda share: 1 + 20 * share)
    assert wrong_rain.missed_share.mean() > noisy.missed_share.mean() + 0.1
    assert wrong_rain.error_factor[0].mean() < 1 < noisy.error_factor[0].mean()


def test_the_error_of_tb_stays_above_its_floor():
    estimates = learned([0, 2], 4.0, 1.0, 0.0, lambda share: 0.5 + 20 * share)
    np.testing.assert_allclose(4 * estimates.error_factor[0], 3.0)
    assert not estimates.missed_share.any()


@pytest.fixture
def land(landscape):
    made = landscape(BOX.size)
    return LandEnsemble(made, cold_state(made, np.full(BOX.size, 290.0)), 24)


def test_bounded_perturbations_spare_members_at_a_bound_and_sum_to_zero(land):
    land["water"][:, :, :8], land["water"][:, :, 8:12] = 0.01, land.landscape.soil["porosity"][:, None]
    rates = Perturbations(BOX, ErrorSizes(), 24, 1).draw(0, land)[PERTURBATIONS["water_rate"]]
    assert not rates[..., :12].any() and rates[..., 12:].all()
    assert np.abs(rates.sum(axis=2)).max() < 1e-5 * np.abs(rates).max()


def test_as_much_rain_is_added_as_is_withheld(land):
    missed = MissedRain(np.full(BOX.size, 0.4), np.full(BOX.size, 3e-5))
    values = Perturbations(BOX, ErrorSizes(), 24, 1).draw(0, land, missed)
    np.testing.assert_allclose(values[PERTURBATIONS["withheld_rain"]], 0.4)
    assert values[PERTURBATIONS["water_rate"]].sum(axis=0).mean() == pytest.approx(0.4 * 3e-5, rel=0.02)


def test_a_deserts_open_loop_is_not_wetted(tmp_path):
    desert = {
        "period": {"start": "2016-01-01", "end": "2016-06-30"},
        "domain": {"sites": [{"name": "erg", "lat": 25, "lon": 10}]},
        "parameters": {"sand": 0.9, "clay": 0.04, "land_cover": "barren"},
        "forcing": {"format": "synthetic", "climate": "dry"},
        "runs": ["nature_run", "open_loop"],
        "output": {"variables": "sm_surface"},
    }
    bias = {}
    for preset in (None, "paper"):
        out = ldas.run(desert, tmp_path / str(preset), overrides={"preset": preset}).directory
        bias[preset] = float(
            (ldas.open_output(out, "open_loop") - ldas.open_output(out, "nature_run"))["sm_surface"].mean()
        )
    assert abs(bias[None]) < 0.002 < bias["paper"]


def test_a_preset_gives_way_to_keys_that_are_set():
    config = load_config(packaged("demo.yaml"), {"preset": "paper", "filter.adaptive": True})
    assert (config.filter.method, config.filter.adaptive, config.scaling.method) == ("enkf", True, "mean")
    assert config.ensemble.members == 24 and not config.ensemble.perturbations.bounded


def test_an_error_is_taken_from_a_collocation(tmp_path):
    table = tmp_path / "errors.csv"
    table.write_text(
        "dataset,metric,value,lower,upper,n,note\nsmap,error_std,0.021,,,9,\nascat,error_std,,,,9,too short\n"
    )

    def error(dataset):
        return load_config(
            packaged("demo.yaml"), {"filter.retrieval_error": f"{table}:{dataset}"}
        ).filter.retrieval_error

    assert error("smap") == 0.021
    for dataset, message in (("ascat", "too short"), ("smos", "Choose from smap, ascat")):
        with pytest.raises(ldas.InputError, match=message):
            error(dataset)
