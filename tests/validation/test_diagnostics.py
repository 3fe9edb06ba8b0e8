"""The diagnostics of a scalar Kalman filter, whose statistics are known, written as an experiment's files."""

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import ldas
from ldas.grid.clock import DAY, WINDOW
from ldas.grid.domain import Domain
from ldas.grid.ease import M36
from ldas.land.layers import Layers
from ldas.observations.records import Reason
from ldas.observations.species import STANDARD_SPECIES
from ldas.products.diagnostics import files as diagnostics_files
from ldas.products.diagnostics.innovations import filter_statistics, forecast_fits
from ldas.products.opening import Manifest
from ldas.products.writing import empty_fields, save_rows, write_empty_fields
from ldas.report.cautions import filter_warnings
from ldas.validation.innovations import Lagged, paired_fit

DOMAIN = Domain.box(M36, 34, 38, 178, -178)  # across the date line
START, DAYS, MEMBERS = np.datetime64("2016-01-01", "s"), 90, 9
SHAPE = (DAYS, DOMAIN.size)


def innovations(seed=0, noise=3.0, error=4.0, assumed_noise=3.0, spread=4.0, memory=0.0):
    """A daily observation in each cell; `memory` is the forecast error's correlation from day to day."""
    random = np.random.default_rng(seed)
    errors = random.normal(0, error, SHAPE)
    for day in range(1, DAYS):
        errors[day] = memory * errors[day - 1] + np.sqrt(1 - memory**2) * errors[day]
    observed, forecast = 250 + random.normal(0, noise, SHAPE), 250 + errors
    columns = {
        "time": (START + np.arange(DAYS) * DAY + 6 * WINDOW)[:, None],
        "lat": DOMAIN.lat,
        "lon": DOMAIN.lon,
        "species": np.int8(1),
        "angle": 40.0,
        "raw": observed,
        "observed": observed,
        "error_std": assumed_noise,
        "forecast": forecast,
        "forecast_std": spread,
        "analysis": forecast + spread**2 / (spread**2 + assumed_noise**2) * (observed - forecast),
        "reference": 250.0,
        "air_temperature": 290.0,
        "reason": np.int8(0),
    }
    columns = {name: np.broadcast_to(values, SHAPE).copy() for name, values in columns.items()}
    return columns | {"predicted": forecast[..., None] + random.normal(0, spread, (*SHAPE, MEMBERS))}


def write_run(directory, run, columns=None, aup=None, days_a_file=30):
    folder, names = directory / run, []
    folder.mkdir(parents=True)
    for first in range(0, DAYS, days_a_file):
        edges = START + np.arange(8 * first, 8 * (first + days_a_file) + 1) * WINDOW
        fields = {name: values[8 * first : 8 * (first + days_a_file)] for name, values in (aup or {}).items()}
        for collection, variables in {"gph": {}, "aup": fields}.items():
            if variables or not first:
                names.append(f"{collection}_{first}.nc")
                empty = empty_fields(collection, DOMAIN, Layers(), variables, {})
                write_empty_fields(folder / names[-1], collection, DOMAIN, edges, empty, {})
                with h5py.File(folder / names[-1], "r+") as file:
                    for name, values in variables.items():
                        file[name][...] = DOMAIN.field(values)
        if columns:
            part = {name: np.concatenate(one[first : first + days_a_file]) for name, one in columns.items()}
            for collection in ("innovations", "predictions"):
                names.append(f"{collection}_{first}.nc")
                save_rows(
                    folder / names[-1], collection, part | {"used": part["reason"] == 0}, STANDARD_SPECIES, {}
                )
    Manifest(START + DAYS * DAY, names).save(folder)


def diagnosed(directory, **settings):
    write_run(directory, "assimilation", innovations(**settings))
    return ldas.diagnose(directory)


def test_an_optimal_filter_has_the_textbook_statistics(tmp_path):
    found = diagnosed(tmp_path)
    expected = {
        "o_minus_f_std": 5,
        "o_minus_a_std": 9 / 5,
        "normalized_std": 1,
        "desroziers_observation_error": 3,
        "desroziers_forecast_error": 4,
    }
    for name, value in expected.items():
        assert found.by_species.loc["all", name] == pytest.approx(value, rel=0.02)
        assert found.by_cell[name].mean() == pytest.approx(value, rel=0.03)
        assert found.by_time[name].mean() == pytest.approx(value, rel=0.03)
    assert found.autocorrelation.abs().max() < 0.03
    assert found.ranks.sum() == DAYS * DOMAIN.size and stats.chisquare(found.ranks).pvalue > 0.001
    assert np.allclose(sorted(found.by_cell.index), sorted(zip(DOMAIN.lat, DOMAIN.lon, strict=True)))
    assert (found.by_time["used"] == 5 * DOMAIN.size).all() and found.by_time.index[1] == START + 5 * DAY
    pd.testing.assert_series_equal(found.ranks, ldas.diagnose(tmp_path).ranks)


def test_an_overconfident_filter_is_found_out(tmp_path):
    found = diagnosed(tmp_path, assumed_noise=1.5, spread=2.0)  # the gain is still the best one
    overall = found.by_species.loc["all"]
    assert overall["normalized_std"] == pytest.approx(2, rel=0.02)
    assert overall["assumed_observation_error"] == 1.5
    assert overall["desroziers_observation_error"] == pytest.approx(3, rel=0.02)
    assert min(found.ranks.iloc[[0, -1]]) > 2 * found.ranks[MEMBERS // 2]


def test_ranks_count_the_members_below_the_observation(tmp_path):
    columns = innovations()
    write_run(tmp_path, "assimilation", columns | {"observed": columns["observed"] + 100})
    assert ldas.diagnose(tmp_path).ranks[MEMBERS] == DAYS * DOMAIN.size


def test_red_forecast_errors_give_their_autocorrelation_however_the_files_are_cut(tmp_path):
    columns = innovations(memory=0.8)
    for days in (90, 15):
        write_run(tmp_path / str(days), "assimilation", columns, days_a_file=days)
    whole, cut = (ldas.diagnose(tmp_path / days) for days in ("90", "15"))
    assert np.allclose(whole.autocorrelation, 16 / 25 * 0.8 ** np.arange(1, 11), atol=0.04)
    pd.testing.assert_series_equal(whole.autocorrelation, cut.autocorrelation)
    pd.testing.assert_frame_equal(whole.by_cell, cut.by_cell)
    first = pd.Series(columns["observed"][:, 0] - columns["forecast"][:, 0])
    assert cut.by_cell["autocorrelation"].loc[DOMAIN.lat[0], DOMAIN.lon[0]] == pytest.approx(first.autocorr())


def test_lags_skip_gaps_and_keep_series_apart():
    lagged = Lagged()
    lagged.earlier(np.array([0, 1]), np.array([100, 101]), np.array([1.0, 2.0]))
    found = lagged.earlier(np.array([0, 1, 2]), np.array([103, 103, 103]), np.zeros(3))
    assert found[2, 0] == 1 and found[1, 1] == 2 and np.isfinite(found).sum() == 2


def test_rejected_observations_are_counted_and_left_out_and_snow_is_blamed(tmp_path):
    columns = innovations()
    columns["reason"][:80], columns["observed"][:80] = Reason.snow, 1000
    columns["reason"][80:88] = Reason.no_scaling_statistics
    write_run(tmp_path, "assimilation", columns)
    found = ldas.diagnose(tmp_path, step_days=30)
    assert (found.by_time["snow"] / DOMAIN.size).tolist() == [30, 30, 20]
    assert (found.by_cell["used"] == 2).all() and found.by_species.loc["all", "o_minus_f_rms"] < 6
    (warning,) = filter_warnings(tmp_path, filter_statistics(tmp_path))
    assert "89 %" in warning and "Lengthen" not in warning


def test_increments_spread_and_error_against_the_truth(tmp_path, monkeypatch):
    monkeypatch.setattr(diagnostics_files, "VALUES_AT_ONCE", 1)
    monkeypatch.setattr("ldas.products.chunks.VALUES_PER_CHUNK", 240 * 16)  # so there are several bands
    shape, size = (8 * DAYS, DOMAIN.size), np.linspace(0.01, 0.02, DOMAIN.size)
    swing = (-1.0) ** np.arange(shape[0])[:, None]
    analysis = np.broadcast_to(0.3 + 0.04 + 0.03 * swing, shape)
    increments = size * (np.arange(shape[0]) % 8 == 6)[:, None]
    aup = {
        "sm_surface_analysis": analysis,
        "sm_surface_forecast": analysis - increments,
        "sm_surface_analysis_ensstd": np.full(shape, 0.025),
    }
    write_run(tmp_path, "truth", aup={"sm_surface_analysis": np.full(shape, 0.3)})
    write_run(tmp_path, "assimilation", innovations(), aup)
    found = ldas.diagnose(tmp_path)
    expected = {"rmse": 0.05, "ubrmse": 0.03, "spread": 0.025, "updates": DAYS, "increment_mean": size}
    for name, value in expected.items():
        assert np.allclose(found.states_by_cell[f"sm_surface_{name}"].values.ravel(), value, rtol=1e-4)
    assert np.allclose(found.states_by_time["sm_surface_rmse"], 0.05)
    assert np.allclose(found.states_by_time["sm_surface_increment_rms"], np.sqrt(np.mean(size**2)))

    path = tmp_path / "assimilation" / "aup_0.nc"
    with diagnostics_files.opened(path) as file:
        thinned = diagnostics_files.thinned(file["sm_surface_forecast"], 3, slice(None))
    assert (thinned == xr.load_dataset(path)["sm_surface_forecast"].values[:, ::3, ::3]).all()


def test_two_runs_are_compared_on_the_observations_that_both_used(tmp_path):
    before, after = innovations(error=4), innovations(error=2)
    before["reason"][:10], after["forecast"][:10] = Reason.rain, 0
    write_run(tmp_path, "open_loop", before)
    write_run(tmp_path, "assimilation", after)
    fit = forecast_fits(tmp_path)["tb"]
    assert (fit.open_loop, fit.assimilation) == pytest.approx(
        (5, np.sqrt(13)), rel=0.02
    ) and 0 < fit.margin < 0.1
    assert ldas.diagnose(tmp_path, "open_loop").by_cell["desroziers_observation_error"].isna().all()


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_the_corrected_open_loop_nears_the_best_forecast_from_past_innovations(tmp_path, memory):
    columns = innovations(memory=memory)
    for days in (90, 15):
        for run in ("open_loop", "assimilation"):
            write_run(tmp_path / str(days), run, columns, days_a_file=days)
    variance = 16.0  # of the Kalman filter's forecast of a red error of 4 K under a noise of 3 K
    for _ in range(100):
        variance = memory**2 * variance * 9 / (variance + 9) + 16 * (1 - memory**2)
    fit = forecast_fits(tmp_path / "15")["tb"]
    assert 0.99 < fit.corrected / np.sqrt(variance + 9) < 1.03  # any lower, and it would have looked ahead
    assert fit.corrected <= fit.open_loop == fit.assimilation
    found = filter_statistics(tmp_path / "90")
    assert found.loc["open_loop", "corrected_o_minus_f_rms"] == pytest.approx(fit.corrected)
    warnings = " ".join(filter_warnings(tmp_path / "90", found))
    assert ("autocorrelated" in warnings) == (memory > 0)


@pytest.mark.parametrize(("share", "words"), [(0.0, None), (0.3, "in some"), (1.0, "in most")])
def test_observations_without_signal_are_found_although_scaling_lends_them_seasons(tmp_path, share, words):
    columns = innovations()
    is_blind = np.arange(DOMAIN.size) < share * DOMAIN.size
    signal = np.random.default_rng(1).normal(0, 5, SHAPE)
    season = 30 * np.sin(np.arange(DAYS) / 58)[:, None]
    columns["raw"] += np.where(is_blind, 0, signal + season)
    columns["observed"] += np.where(is_blind, 0, signal) + season
    columns["forecast"] += signal + season
    for run in ("open_loop", "assimilation"):
        write_run(tmp_path, run, columns, days_a_file=90)
    r = ldas.diagnose(tmp_path, "open_loop").by_cell["anomaly_r"]
    r = r[list(zip(DOMAIN.lat, DOMAIN.lon, strict=True))]
    assert np.abs(r - np.where(is_blind, 0, 0.7)).mean() < 0.1  # 25 / √(34 × 41), and a little of the season
    warnings = [one for one in filter_warnings(tmp_path, filter_statistics(tmp_path)) if "no signal" in one]
    assert [words in one for one in warnings] == ([True] if words else [])


def test_the_test_of_the_fit_has_its_level_when_all_cells_share_a_slow_error():
    random, alarms = np.random.default_rng(0), 0
    for _ in range(400):
        errors = [np.convolve(random.normal(size=370), np.ones(6), "valid") for _ in range(2)]
        before, after = (50 * error**2 for error in errors)
        fit = paired_fit(np.full(365, 50), before, before, after)
        alarms += abs(fit.assimilation - fit.corrected) > fit.margin
    assert 0.015 < alarms / 400 < 0.085


def test_bad_requests_name_the_remedy(tmp_path):
    with pytest.raises(ldas.InputError, match="Give the folder"):
        ldas.diagnose(tmp_path)
    write_run(tmp_path, "open_loop", innovations(), days_a_file=90)
    with pytest.raises(ldas.InputError, match="Choose from open_loop"):
        ldas.diagnose(tmp_path)
    with pytest.raises(ldas.InputError, match="one of: tb"):
        ldas.diagnose(tmp_path, "open_loop", quantity="soil_moisture")
    with pytest.raises(ldas.InputError, match="whole number"):
        ldas.diagnose(tmp_path, "open_loop", step_days=0.5)
