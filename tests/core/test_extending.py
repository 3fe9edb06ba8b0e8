"""A user's own observation type, filter and model of errors, written against public names alone."""

import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ldas


class Backscatter(ldas.ObservationType):
    """C-band radar, by the water cloud model (Attema and Ulaby 1978)."""

    quantity = "sigma0"
    columns = ("vv",)
    units = "dB"
    valid_range = (-35, 5)
    error = 0.5
    angle = 38.0

    def predict(self, land, angle):
        return {"vv": water_cloud(land.surface_moisture, land.lai, angle)}


def water_cloud(moisture, lai, angle):
    """σ⁰ = A LAI cos θ (1 − τ²) + τ² σ⁰_soil, with τ² = exp(−2 B LAI/cos θ). The result is in dB."""
    cosine = np.cos(np.radians(angle))
    transmissivity = np.exp(-2 * 0.1 * lai / cosine)
    soil = 10 ** ((-18 + 25 * moisture) / 10)
    return 10 * np.log10(0.04 * lai * cosine * (1 - transmissivity) + transmissivity * soil)


class DeterministicEnKF(ldas.Filter):
    """The DEnKF (Sakov and Oke 2008): the mean gets the Kalman gain, and the anomalies half of it."""

    def increments(self, forecast, observations):
        change = np.zeros_like(forecast.values)  # (cell, element, member)
        for cell, states in enumerate(forecast.values):
            taper = observations.taper(forecast.lat[cell], forecast.lon[cell], self.localization_radius)
            near = observations.take(taper > 0)
            mean = near.predicted.mean(axis=1, keepdims=True)
            y = near.predicted - mean
            x = states - states.mean(axis=1, keepdims=True)
            errors = np.diag(near.error_std**2 / taper[taper > 0])
            gain = x @ y.T @ np.linalg.inv(y @ y.T + (y.shape[1] - 1) * errors)
            change[cell] = gain @ (near.value[:, None] - mean - y / 2)
        return forecast.with_values(change)


class GammaRain(ldas.ErrorModel):
    """Rain's factor has a gamma distribution, in place of a lognormal one."""

    def perturb(self, noise):
        from scipy import stats

        shape = 1 / self.precipitation**2
        factor = stats.gamma.ppf(stats.norm.cdf(noise.precipitation), shape) / shape
        return super().perturb(noise)._replace(precipitation_factor=factor)


@pytest.fixture(scope="module")
def radar(twin):
    moisture = twin.overpasses()
    noise = np.random.default_rng(0).normal(0, 0.4, len(moisture))
    return Backscatter(pd.DataFrame({"vv [dB]": water_cloud(moisture, 1.5, 38) + 1.0 + noise}))


def test_a_radar_improves_a_twin(twin, radar):
    open_loop, assimilation = twin.errors([radar])
    assert assimilation < 0.85 * open_loop


def test_the_radar_has_its_own_rows_and_units(twin, radar):
    rows = ldas.assimilate(twin.model, twin.weather, radar, *twin.period)["assimilation/innovations"]
    assert set(rows["species"].values) == {"vv_descending"} and rows["forecast"].attrs["units"] == "dB"
    assert (rows["angle"] == 38).all() and rows["used"].mean() > 0.9


def test_a_filter_of_ones_own_moves_the_mean_as_the_letkf_does(twin, radar):
    def run(filter):
        return ldas.assimilate(twin.model, twin.weather, radar, *twin.period, filter=filter)["assimilation"]

    own, letkf = run(DeterministicEnKF()), run(ldas.LETKF(depth_taper=False, relaxation=0))
    first = [
        (one["aup"]["sm_rootzone_analysis"] - one["aup"]["sm_rootzone_forecast"])[:, 0]
        for one in (own, letkf)
    ]
    window = np.flatnonzero(first[1])[0]
    assert first[0][window].item() == pytest.approx(first[1][window].item(), rel=0.01)
    open_loop, assimilation = twin.errors([radar], filter=DeterministicEnKF())
    assert assimilation < 0.9 * open_loop


def test_a_model_of_errors_of_ones_own_sets_the_spread(twin):
    def run(errors):
        tree = ldas.assimilate(twin.model, twin.weather, [], *twin.period, errors=errors, runs="open_loop")
        return tree["open_loop"]["precipitation_total_surface_flux"]

    own, usual = run(GammaRain(precipitation=1.0)), run(ldas.ErrorModel(precipitation=1.0))
    assert not np.allclose(own, usual, rtol=0.01, atol=0)
    assert 10800 * own.sum() == pytest.approx(twin.weather["precipitation [mm]"].sum(), rel=0.06)


@pytest.mark.parametrize("shown", [Backscatter, water_cloud, DeterministicEnKF, GammaRain])
def test_the_manual_shows_this_code(shown):
    manual = (Path(__file__).parents[2] / "docs" / "how-to" / "extending.md").read_text(encoding="utf-8")
    assert inspect.getsource(shown) in manual


def test_mistakes_in_ones_own_code_are_named(twin, radar):
    class Mean(Backscatter):
        def predict(self, land, angle):
            return {"vv": land.surface_moisture.mean(axis=1)}

    class Analysis(ldas.Filter):
        def increments(self, forecast, observations):
            return forecast

    class Unitless(ldas.ObservationType):
        quantity, columns = "x", ("x",)

    table = pd.DataFrame({"vv [dB]": -10.0}, twin.overpasses().index)
    with pytest.raises(ldas.InputError, match=r"Mean.predict must return .*\(point, member\)"):
        twin.errors([Mean(table)])
    with pytest.raises(ldas.InputError, match="Return the analysis minus the forecast"):
        twin.errors([radar], filter=Analysis())
    with pytest.raises(ldas.InputError, match="Unitless has no `units`"):
        Unitless(table)
