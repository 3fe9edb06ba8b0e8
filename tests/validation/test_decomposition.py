import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ldas
from ldas.validation import decompose

DAYS = pd.date_range("2015-05-01", periods=153)
# Kang et al. (2020), table 2: std(ε), std(αθ) and β of the thermal inertia reference, SMAP and AMSR2.
TABLE_2 = {
    "Babao": [(0.018, 0.024, 0.272), (0.019, 0.014, 0.153), (0.062, 0.044, 0.367)],
    "Naqu": [(0.034, 0.046, 0.183), (0.026, 0.085, 0.162), (0.026, 0.069, 0.245)],
}


def uncorrelated(count):
    """Series whose sample means are 0 and whose sample covariance is the identity."""
    draws = np.random.default_rng(0).normal(size=(len(DAYS), count))
    return np.linalg.qr(draws - draws.mean(axis=0))[0].T * np.sqrt(len(DAYS) - 1)


def built(region, theta, errors):
    return [
        mean + amplitude * theta + std * error
        for (std, amplitude, mean), error in zip(TABLE_2[region], errors, strict=True)
    ]


def random_grid(days, rows, columns):
    coords = {
        "time": pd.date_range("2015", periods=days),
        "lat": 31 + np.arange(rows),
        "lon": np.arange(columns),
    }
    draws = np.random.default_rng(0).normal(size=(4, days, rows, columns))
    theta, *errors = (xr.DataArray(values, coords) for values in draws)
    return built("Naqu", theta, errors)


@pytest.mark.parametrize("region", TABLE_2)
@pytest.mark.parametrize("product", [1, 2])
def test_the_components_of_table_2_come_back(region, product):
    theta, *errors = (pd.Series(values, DAYS) for values in uncorrelated(4))
    series = built(region, theta, errors)
    parts = decompose(series[product], series[0], series[3 - product])
    (std, amplitude, mean), (_, true_amplitude, true_mean) = TABLE_2[region][product], TABLE_2[region][0]
    assert float(parts["mean_bias"]) == pytest.approx(mean - true_mean)
    assert float(parts["amplitude_ratio"]) == pytest.approx(amplitude / true_amplitude)
    assert float(parts["amplitude_rmse"]) == pytest.approx(abs(amplitude - true_amplitude))
    assert float(parts["random_rmse"]) == pytest.approx(std)


def test_a_noisy_reference_biases_regression_but_not_collocation():
    reference, smap, amsr2 = random_grid(1000, 20, 20)
    parts = decompose(smap, reference, amsr2).drop_vars("note").mean()
    assert float(parts["amplitude_rmse"]) == pytest.approx(0.085 - 0.046, rel=0.01)
    assert float(parts["random_rmse"]) == pytest.approx(0.026, rel=0.01)
    attenuated = 0.085 * 0.046 / (0.046**2 + 0.034**2)
    assert float(decompose(smap, reference)["amplitude_ratio"].mean()) == pytest.approx(attenuated, rel=0.01)


def test_two_series_split_the_rmse_over_their_common_times():
    reference, smap, _ = (field[:, 0, 0].to_series() for field in random_grid(200, 1, 1))
    reference.iloc[50:70] = np.nan
    parts = decompose(smap[10:][::-1].tz_localize("UTC").tz_convert("Asia/Shanghai"), reference)
    total = parts["mean_bias"] ** 2 + parts["amplitude_rmse"] ** 2 + parts["random_rmse"] ** 2
    assert parts["n"] == 170
    assert float(total) == pytest.approx(((smap[10:] - reference) ** 2).mean())


@pytest.mark.parametrize("count", [2, 3])
def test_cells_without_an_answer_have_a_reason_and_the_rest_are_mapped(count):
    reference, smap, amsr2 = random_grid(300, 2, 3)
    smap[:, 0, 0], reference[:, 0, 1] = np.nan, 0.3
    parts = decompose(*(smap, reference.T, amsr2)[:count])
    np.testing.assert_array_equal(parts["random_rmse"].isnull(), [[True, True, False], [False] * 3])
    np.testing.assert_array_equal(parts["note"] != "", parts["random_rmse"].isnull())
    drawn = {axes.get_title(): axes for axes in ldas.decomposition_maps(parts).axes}["Random error"]
    np.testing.assert_array_equal(drawn.collections[0].get_array().filled(np.nan), parts["random_rmse"])


def test_data_sets_that_do_not_match_are_refused():
    reference, smap, _ = random_grid(40, 2, 2)
    for estimate, message in [
        (smap.assign_coords(lon=[1, 2]), "same cells"),
        (smap.rename(lon="x"), "different dimensions"),
        (smap.assign_attrs(units="%"), "Convert one"),
        (smap.values, "no time axis"),
    ]:
        with pytest.raises(ldas.InputError, match=message):
            decompose(estimate, reference.assign_attrs(units="m3 m-3"))
