"""The values of the product, against balances, the inputs and other libraries."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ldas
from ldas.products.percentiles import LEVELS
from ldas.products.registry import COLLECTIONS
from ldas.validation.insitu.pairing import match

GPH, AUP = COLLECTIONS["gph"], COLLECTIONS["aup"]
SITE = {"sites": [{"name": "meadow", "lat": 36, "lon": -98}]}
SECONDS = 10800


@pytest.fixture(scope="module")
def station(run, tmp_path_factory):
    """The model alone on a table of weather, as 3-hour means; and as few daily means, beside probes."""
    folder, random = tmp_path_factory.mktemp("station"), np.random.default_rng(0)
    hours = pd.date_range("2016-06-01 01:00", "2016-07-11", freq="h", name="time")
    limits = {
        "precipitation [mm]": (0, 0.3),
        "air_temperature [K]": (290, 300),
        "specific_humidity [kg kg-1]": (0.004, 0.008),
        "wind_speed [m s-1]": (2, 5),
        "pressure [Pa]": (95000, 96000),
        "longwave [W m-2]": (330, 380),
    }
    weather = pd.DataFrame({name: random.uniform(*ends, len(hours)) for name, ends in limits.items()}, hours)
    weather.to_csv(folder / "weather.csv")
    common = {
        "domain": SITE,
        "osse": None,
        "forcing": {"format": "table", "path": str(folder / "weather.csv")},
    }
    gph = ldas.open_output(run(**common).directory, "nature_run").isel(site=0).load()
    probes = {"soil_moisture_5cm [m3 m-3]": gph["sm_surface"].to_series() + 0.05, "latent_heat [W m-2]": 80.0}
    pd.DataFrame(probes).to_csv(folder / "probes.csv")
    daily = run(
        **common,
        insitu={"format": "table", "path": str(folder / "probes.csv")},
        validation={"min_samples": 30},
        output={"variables": ["baseflow_flux"], "daily": True},
    )
    return weather, gph, daily


def test_water_balance_from_gph_and_aup(sites):
    gph, aup = (ldas.open_output(sites, "nature_run", name) for name in ("gph", "aup"))
    stored = 2000 * (aup["sm_profile_analysis"][-1] - aup["sm_profile_analysis"][0])
    total = SECONDS * gph.isel(time=slice(-1)).astype(float).sum("time")
    lost = total["land_evapotranspiration_flux"] + total["overland_runoff_flux"] + total["baseflow_flux"]
    assert (lost > 30).all() and (gph["snow_mass"][-1] == 0).all()
    assert_allclose(total["precipitation_total_surface_flux"] - lost, stored, atol=0.5)  # wet leaves
    soaked = total["soil_water_infiltration_flux"] + total["overland_runoff_flux"]
    assert (soaked < total["precipitation_total_surface_flux"]).all()
    assert (soaked > 0.6 * total["precipitation_total_surface_flux"]).all()


def test_energy_balance_from_gph(station):
    gph = station[1]
    net = gph["net_downward_shortwave_flux"] + gph["net_downward_longwave_flux"]
    residual = net - gph["heat_flux_sensible"] - gph["heat_flux_latent"] - gph["heat_flux_ground"]
    assert net.mean() > 50 and abs(residual.mean()) < 0.1  # the skin's own heat
    assert_allclose(gph["heat_flux_latent"], 2.48e6 * gph["land_evapotranspiration_flux"], 0.02, 0.01)
    emitted = gph["radiation_longwave_absorbed_flux"] - gph["net_downward_longwave_flux"]
    assert_allclose(emitted, 5.67e-8 * gph["surface_temp"] ** 4, rtol=0.05)


def test_weather_is_the_mean_of_the_table(station):
    weather, gph, _ = station
    names = ["precipitation_total_surface_flux", "temp_lowatmmodlay", "specific_humidity_lowatmmodlay"]
    names += ["windspeed_lowatmmodlay", "surface_pressure"]
    means = weather.to_numpy().reshape(-1, 3, weather.shape[1]).mean(axis=1)[:, :5] / [3600, 1, 1, 1, 1]
    assert_allclose(gph[names].to_dataarray().T, means, rtol=1e-5)
    assert gph["time"][0] == np.datetime64("2016-06-01T01:30")


def test_wetness_fractions_and_the_land_mask(exact_box):
    gph, aup, lmc = (ldas.open_output(exact_box, "assimilation", name) for name in ("gph", "aup", "lmc"))
    assert set(gph) == set(GPH)
    assert set(aup) == set(AUP)
    sea = np.array([[1, 0, 0], [0, 0, 0]], bool)
    water_table = "depth_to_water_table_from_surface_in_peat"
    assert gph[water_table].isnull().all()  # all of this soil drains freely
    for name, field in {**gph.drop_vars(water_table), **aup}.items():
        assert_array_equal(field.isnull().all("time"), sea, name)
        assert name.startswith("tb_") or field.count() == 5 * field.sizes["time"]
    for zone in ("surface", "rootzone", "profile"):
        assert_allclose(gph[f"sm_{zone}_wetness"], gph[f"sm_{zone}"] / lmc["clsm_poros"], rtol=1e-6)
    parts = sum(gph[f"land_fraction_{name}"] for name in ("saturated", "unsaturated", "wilting"))
    assert_allclose(parts.values[:, ~sea], 1, rtol=1e-5)
    opacity = (lmc["mwrtm_bh"] + lmc["mwrtm_bv"]) / 2 * lmc["mwrtm_lewt"] / np.cos(np.radians(40))
    assert_allclose(gph["mwrtm_vegopacity"], gph["leaf_area_index"] * opacity, rtol=0.01)


@pytest.mark.parametrize("p", "hv")
def test_observation_fields_are_the_innovations(box, p):
    aup, rows = (ldas.open_output(box, "assimilation", name) for name in ("aup", "innovations"))
    rows = rows.to_dataframe().query(f"species.str.startswith('tb_{p}')")
    assert rows["used"].sum() > 50 and not rows["used"].all()
    assert aup[f"tb_{p}_obs"].count() == len(rows)
    at = aup.load().isel(
        time=xr.DataArray(aup.indexes["time"].get_indexer(rows["time"], "nearest")),
        y=xr.DataArray(abs(rows["lat"].to_numpy()[:, None] - aup["lat"].values[:, 0]).argmin(axis=1)),
        x=xr.DataArray(abs(rows["lon"].to_numpy()[:, None] - aup["lon"].values[0]).argmin(axis=1)),
    )
    expected = {
        "obs": rows["raw"],
        "obs_assim": rows["observed"].where(rows["used"]),
        "obs_errstd": rows["error_std"].where(rows["used"]),
        "forecast": rows["forecast"],
        "forecast_ensstd": rows["forecast_std"],
        "orbit_flag": np.where(rows["species"].str.endswith("ascending"), 1, 2),
        "resolution_flag": 1,
    }
    for name, values in expected.items():
        assert_allclose(at[f"tb_{p}_{name}"], values, rtol=1e-6, err_msg=name)
    seconds = (rows["time"] - pd.Timestamp("2000-01-01 12:00")).dt.total_seconds()
    assert_array_equal(at[f"tb_{p}_obs_time_sec"], seconds)


def test_daily_means_are_those_of_the_windows(station):
    _, gph, result = station
    daily = ldas.open_output(result.directory, "nature_run").isel(site=0)
    assert {"baseflow_flux", "sm_surface", "sm_rootzone"} <= set(daily) and len(daily) == 6
    for name, field in daily.items():
        assert_allclose(field, gph[name].resample(time="D").mean(), rtol=1e-6, err_msg=name)
    stored = xr.load_dataset(result.directory / "nature_run" / "gph_2016.nc")
    assert stored["time"][0] == np.datetime64("2016-06-01T12")
    assert_array_equal(stored["time_bnds"][0], np.array(["2016-06-01", "2016-06-02"], "datetime64[ns]"))
    with pytest.raises(ldas.InputError, match="has no aup"):
        ldas.open_output(result.directory, "nature_run", "aup")
    with pytest.raises(ldas.InputError, match=r"daily means.*without `output\.daily`"):
        ldas.export(result.directory, result.directory / "granules")


def test_skill_of_few_daily_variables(station):
    result = station[2]
    skill = result.skill.set_index(["variable", "metric"])
    assert set(result.skill["variable"]) == {"sm_surface"} and skill.loc[("sm_surface", "bias"), "n"] == 40
    assert_allclose(skill.loc["sm_surface"].loc[["bias", "ubrmse", "r"], "value"], [-0.05, 0, 1], atol=1e-5)
    assert any("heat_flux_latent is not scored for nature_run" in note for note in result.notes)


def test_a_three_hourly_product_is_averaged_beside_daily_runs():
    windows = pd.date_range("2016-06-01 01:30", periods=24, freq="3h")
    product = pd.Series(np.arange(24.0), windows)
    ours = pd.Series([1.0, 2.0, 3.0], pd.date_range("2016-06-01 12:00", periods=3))
    probe, model = match(2 * product, pd.DataFrame({"ours": ours, "theirs": product.drop(windows[9])}))
    assert_array_equal(probe, [7, 23, 39])
    assert_array_equal(model, [[1, 3.5], [2, np.nan], [3, 19.5]])


def test_percentiles_against_scipy(sites):
    nature, analysed = (ldas.open_output(sites, run).isel(site=0) for run in ("nature_run", "assimilation"))
    climate = xr.load_dataset(sites / "climatology.nc").isel(cell=0)
    pentads = (nature["time"].dt.dayofyear.values - 2) // 5 + 1  # after 29 February
    for name in ("sm_rootzone", "sm_profile"):
        for pentad in np.unique(pentads):
            pool = nature[name].values[abs(pentads - pentad) <= 5]
            knots = stats.scoreatpercentile(pool, LEVELS)
            assert_allclose(climate[name].sel(pentad=pentad), knots, rtol=1e-6)
            own = analysed.isel(time=pentads == pentad)
            assert_allclose(own[f"{name}_pctl"], np.interp(own[name], knots, LEVELS), atol=0.1)
            assert abs(own[f"{name}_pctl"] - stats.percentileofscore(pool, own[name])).max() < 10


def test_the_nature_runs_percentiles_are_uniform(run):
    period = {"start": "2016-01-01", "end": "2018-12-31"}
    result = run(domain=SITE, period=period, osse=None, output={"variables": "sm_rootzone_pctl"})
    values = ldas.open_output(result.directory, "nature_run")["sm_rootzone_pctl"].values.ravel()
    # A window's middle pentad is less often its extreme than chance would have it.
    assert stats.kstest(values, stats.uniform(0, 100).cdf).statistic < 0.07
