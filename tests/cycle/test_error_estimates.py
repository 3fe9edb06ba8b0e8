"""Errors estimated from the innovations, and perturbations near the bounds."""

import numpy as np
import pytest

import enkf
import ldas
from ldas.cycle.adaptation import ErrorEstimates
from ldas.cycle.perturbations import ErrorSizes, ModelErrors, Perturbations
from ldas.experiment.config.loading import load_config, packaged
from ldas.grid.domain import Domain
from ldas.grid.ease import M36
from ldas.land.block import PERTURBATIONS, WEATHER
from ldas.land.ensemble import LandEnsemble, cold_state
from ldas.observations.footprint import Footprints

BOX = Domain.box(M36, 30, 33, 178, -178)
FOOTPRINTS = Footprints(BOX)


def learned(species, assumed, noise, model_error, false_rain=None):
    """The estimates after 400 overpasses, in which all channels share the model's error.

    The spread is a hundredth of `assumed` at a level of -1, and grows by that error with each unit.
    The forecast is 2 K too cold for each mm of rain that did not fall and was not withheld.
    """
    random, estimates = np.random.default_rng(0), ErrorEstimates(FOOTPRINTS, assumed)
    place, kinds = np.repeat(np.arange(FOOTPRINTS.size), len(species)), np.tile(species, FOOTPRINTS.size)
    members, weather = np.array([-1, 1]) / np.sqrt(2), np.full((1, WEATHER.size, BOX.size), 290.0)
    for overpass in range(400):
        rain = random.exponential(8, BOX.size) * (random.random(BOX.size) < 0.2)
        for fallen in (rain, 0 * rain):
            weather[:, WEATHER["precipitation"]] = fallen[FOOTPRINTS.of_cell] / 10800
            estimates.model_errors(weather, overpass)
        shared = model_error * random.standard_normal(BOX.size)
        if false_rain is not None:
            shared += 2 * (false_rain - estimates.missed_share) * (rain - 1.6)
        value = shared[place] + noise * random.standard_normal(len(place))
        error = assumed * estimates.error_factor[int(species[0] == 4), place]
        predicted = assumed * (1.01 + estimates.level[place, None]) * members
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


@pytest.mark.parametrize("noise", [0.02, 0.08])
def test_the_error_of_one_channel_is_found(noise):
    estimates = learned([4], 0.04, noise, 0.04)
    assert 0.04 * np.median(estimates.error_factor[1]) == pytest.approx(noise, abs=0.006)
    assert (
        not (estimates.missed_share.any() or estimates.level.any()) and (estimates.error_factor[0] == 1).all()
    )


def test_noise_is_told_from_the_models_error():
    wrong_model, noisy = learned([0, 2], 6.0, 6.0, 12.0), learned([0, 2], 6.0, 10.0, 0.0)
    assert wrong_model.level.mean() > 0.8 and noisy.level.mean() < -0.3
    assert wrong_model.error_factor[0].mean() < 1.0
    assert 6 * noisy.error_factor[0].mean() == pytest.approx(10.0, rel=0.1)


@pytest.mark.parametrize("false_rain", [0.0, 0.3, 0.6])
def test_the_share_of_false_rain_is_found(false_rain):
    assert learned([0, 2], 4.0, 4.0, 2.0, false_rain).missed_share.mean() == pytest.approx(
        false_rain, abs=0.08
    )


def test_the_error_of_tb_stays_above_its_floor():
    estimates = learned([0, 2], 4.0, 1.0, 0.0)
    np.testing.assert_allclose(4 * estimates.error_factor[0], 3.0)
    assert (estimates.level == -1).all()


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
    missed = ModelErrors(np.zeros(BOX.size), np.full(BOX.size, 0.4), np.full(BOX.size, 3e-5))
    values = Perturbations(BOX, ErrorSizes(), 24, 1).draw(0, land, missed)
    np.testing.assert_allclose(values[PERTURBATIONS["withheld_rain"]], 0.4)
    assert values[PERTURBATIONS["water_rate"]].sum(axis=0).mean() == pytest.approx(0.4 * 3e-5, rel=0.02)


def test_the_lowest_level_shrinks_the_perturbations_unless_rain_is_missed(land):
    def longwave(level, share):
        errors = ModelErrors(*np.outer([level, share, 3e-5], np.ones(BOX.size)))
        return Perturbations(BOX, ErrorSizes(), 24, 1).draw(0, land, errors)[PERTURBATIONS["longwave_offset"]]

    np.testing.assert_allclose(longwave(-1, 0), 0.2 * longwave(0, 0), rtol=1e-5)
    np.testing.assert_array_equal(longwave(-1, 0.5), longwave(0, 0))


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
