"""The kinds of error that an OSSE's truth can have."""

import numpy as np
import pytest
import xarray as xr

import ldas
from forcing import Places, SyntheticWeather
from ldas.experiment.config.osse import Osse
from ldas.experiment.osse import TrueClimate, lasting_noise, true_microwave, true_parameters
from ldas.grid.domain import Domain
from ldas.observations.brightness import microwave_parameters

PERFECT = {"rain_error": 0, "misplaced_rain": 0, "parameter_error": 0, "seasonal_bias": 0, "noise": 0}
SITE = {
    "period": {"start": "2016-06-01", "end": "2016-06-28"},
    "domain": {"sites": [{"name": "prairie", "lat": 36.0, "lon": -98.0}]},
    "runs": ["nature_run"],
    "output": {"variables": ["precipitation_total_surface_flux"]},
    "spinup_years": 1,
}


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    """Runs a truth that has no errors but those given."""

    def run(**errors):
        osse = PERFECT | {"probes": {"core_sites": 0, "sparse_sites": 0}} | errors
        return ldas.run(SITE | {"osse": osse}, tmp_path_factory.mktemp("twin"), threads=1).directory

    return run


@pytest.fixture(scope="module")
def perfect(twin):
    return twin()


def test_without_errors_the_truth_is_the_nature_run(perfect):
    truth, nature = (ldas.open_output(perfect, run) for run in ("truth", "nature_run"))
    for name in ("sm_surface", "sm_rootzone"):
        xr.testing.assert_equal(truth[name], nature[name])


def test_irrigation_and_less_rain_reach_the_truth_and_its_spin_up(twin):
    directory = twin(rain_factor=0.7, irrigation=60)
    truth, nature = (ldas.open_output(directory, run) for run in ("truth", "nature_run"))
    true_mm, model_mm = (
        float(one["precipitation_total_surface_flux"].sum()) * 10800 for one in (truth, nature)
    )
    assert model_mm > 10 and true_mm == pytest.approx(0.7 * model_mm + 4 * 60, rel=1e-4)
    assert truth["sm_rootzone"][0] > nature["sm_rootzone"][0] + 0.01


def test_lasting_noise_is_shared_by_h_and_v(twin, perfect):
    noisy, clean = (
        ldas.open_output(one, "truth", "observations") for one in (twin(lasting_noise=4), perfect)
    )
    errors = (noisy["raw"] - clean["raw"]).to_series().groupby(clean["time"].values)
    assert (errors.count() == 2).all() and errors.std().max() < 1e-3 and errors.mean().std() > 1


def test_the_south_is_irrigated_in_its_own_summer():
    domain = Domain(np.array([35.0, -35.0]), np.array([20.0, 20.0]))
    model = SyntheticWeather(Places(domain.lat, domain.lon, np.zeros(2), None))
    truth = TrueClimate(model, domain, Osse(rain_factor=0, irrigation=25))
    for month, expected in (("01", [0, 25]), ("04", [0, 0]), ("07", [25, 0])):
        rain = truth.means(np.datetime64(f"2016-{month}-10", "s"), 10800, 56).precipitation
        assert 10800 * rain.sum(axis=0) == pytest.approx(expected)


def test_lasting_noise_has_its_size_and_memory_and_depends_on_time_and_place_alone():
    lat, analysis = np.meshgrid(np.arange(-50.0, 50), 140_000 + 8 * np.arange(400))
    osse = Osse(lasting_noise_days=5)
    noise = lasting_noise(lat.ravel(), lat.ravel(), analysis.ravel(), osse).reshape(lat.shape)
    assert noise.std() == pytest.approx(1, abs=0.03)
    for days in (1, 5, 10):
        assert np.mean(noise[days:] * noise[:-days]) == pytest.approx(np.exp(-days / 5), abs=0.04)
    some = np.s_[300, 7:9]
    np.testing.assert_array_equal(lasting_noise(lat[some], lat[some], analysis[some], osse), noise[some])


def test_the_true_land_has_the_soil_seasons_and_emission_that_are_asked_for(landscape):
    summer = np.array([1, 1, 1, 1, 2, 3, 4, 4, 3, 2, 1, 1.0])
    land, domain = landscape(lai=summer[:, None]), Domain(np.array([36.0]), np.array([-98.0]))
    osse = Osse(
        parameter_error=0,
        soil={"sand": 0.75, "clay": 0.08},
        growing_seasons=2,
        roughness_factor=5,
        opacity_factor=1.5,
    )
    true = true_parameters(land, domain, osse)
    assert (true.sand, true.clay) == (0.75, 0.08) and true.lai.values.mean() == summer.mean()
    assert np.flatnonzero(true.lai.values == 4).tolist() == [3, 9]
    emission = true_microwave(microwave_parameters(land, "cmem"), domain, osse)
    assert np.ravel([emission.roughness_dry, emission.b_h, emission.b_v]) == pytest.approx([0.5, 0.3, 0.3])
    once, twice = (true_parameters(land, domain, Osse(parameter_error=size)).sand - 0.4 for size in (1, 2))
    assert once != 0 and twice == pytest.approx(2 * once)


@pytest.mark.parametrize(
    ("osse", "words"),
    [
        ({"soil": {"sand": 0.8, "clay": 0.4}}, "add up to 1.2"),
        ({"twin": "identical", "irrigation": 25}, "no meaning for an identical twin"),
    ],
)
def test_impossible_truths_are_refused(osse, words):
    with pytest.raises(ldas.InputError, match=words):
        ldas.check(SITE | {"osse": osse})
