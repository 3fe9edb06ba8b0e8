import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from forcing import InputError
from ldas.validation import core_site_statistics, pixel_average, spread_by_averaging_time, ubrmse_by_window

DAYS = pd.date_range("2019-01-01", periods=730)
TRUTH = pd.Series(0.3 + 0.08 * np.sin(np.arange(730) / 58.1) + 0.05 * np.sin(np.arange(730) / 2), DAYS)
OFFSETS = np.linspace(-0.06, 0.06, 9)


def noise(seed, std, *shape):
    return np.random.default_rng(seed).normal(0, std, (len(DAYS), *shape))


def sensors(std=0.03):
    return pd.DataFrame(TRUTH.to_numpy()[:, None] + OFFSETS + noise(0, std, 9), DAYS, list("abcdefghi"))


def statistics(*arguments, **options):
    return core_site_statistics(*arguments, **options).set_index(["dataset", "metric"]).sort_index()


def test_equal_weights_give_students_interval():
    table, means = statistics(sensors(), margin=0.01).loc["network"], sensors().mean()
    interval = stats.ttest_1samp(means, 0).confidence_interval()
    np.testing.assert_allclose(table.loc["mean", ["lower", "upper"]].astype(float), interval)
    needed = next(n for n in range(2, 999) if stats.t.ppf(0.975, n - 1) * means.std() / n**0.5 <= 0.01)
    assert table.loc["sensors_needed", "value"] == needed


def test_a_complete_record_follows_the_papers_equations():
    theta, w = sensors().to_numpy(), np.arange(1, 10) / 45
    table = statistics(sensors(), 45 * w).loc["network"]
    average, n_eff = theta @ w, 45**2 / 285
    error = np.sqrt(np.cov(theta.mean(axis=0), aweights=w) / n_eff)
    anomalies = theta - theta.mean(axis=0) - (average - average.mean())[:, None]
    assert table.loc["n_eff", "value"] == pytest.approx(n_eff)
    assert table.loc["mean", "upper"] == pytest.approx(average.mean() + stats.t.ppf(0.975, n_eff - 1) * error)
    assert table.loc["ubrmse", "value"] == pytest.approx(np.sqrt((anomalies**2 @ w).mean() / (n_eff - 1)))


def test_weights_are_matched_by_name_and_renormalized():
    readings = pd.DataFrame(
        {"a": [0.1, np.nan, 0.1], "b": [0.2, 0.2, np.nan], "c": [0.4, 0.4, np.nan]}, DAYS[:3]
    )
    weights = pd.Series({"c": 2, "a": 1, "b": 1})
    for given in (readings, xr.DataArray(readings, dims=("time", "site")).T):
        np.testing.assert_allclose(pixel_average(given, weights), [0.275, 1 / 3])  # `a` alone is too little


def test_an_outage_is_an_error_of_the_average_but_does_not_widen_the_spread():
    readings = sensors(std=0)
    readings.loc[TRUTH > 0.3, "a"] = np.nan
    table = statistics(readings).loc["network"]
    assert table.loc["ubrmse", "value"] == pytest.approx((readings.mean(axis=1) - TRUTH).std(ddof=0))
    w = readings.notna().div(readings.count(axis=1), axis=0).mean()
    assert spread_by_averaging_time(readings)[365] == pytest.approx(
        np.cov(OFFSETS, aweights=w) ** 0.5, rel=0.01
    )


def test_products_get_their_own_error_back():
    satellite = (TRUTH + 0.1 + noise(1, 0.015)).shift(freq="1h").rename("satellite")
    model = (TRUTH + 0.01 + noise(2, 0.01)).rename("model")
    table = statistics(sensors(), None, [satellite, model])
    for row, true in {
        ("network", "ubrmse"): 0.01,
        ("network", "ubrmse_collocation"): 0.01,
        ("satellite", "ubrmse"): np.hypot(0.015, 0.01),
        ("satellite", "ubrmse_corrected"): 0.015,
    }.items():
        assert table.loc[row, "value"] == pytest.approx(true, rel=0.1)
    assert table["note"].xs("bias", level="metric").to_dict() == {
        "satellite": "significant",
        "model": "not significant",
    }


def test_every_missing_number_has_its_reason():
    one = statistics(sensors()[["a"]], None, [TRUTH.rename("product")])
    odd = statistics(sensors(), None, [(100 * TRUTH).rename("percent"), TRUTH[:9].rename("short")])
    perfect = statistics(sensors(), None, [sensors().mean(axis=1).rename("product")])
    for table, row, reason in [
        (one, ("network", "ubrmse"), "too few sensors"),
        (one, ("product", "ubrmse_corrected"), "too few sensors"),
        (odd, ("percent", "bias"), "not in m3 m-3"),
        (odd, ("short", "ubrmse"), "fewer than 30"),
        (odd, ("network", "ubrmse_collocation"), "too short"),
        (perfect, ("product", "ubrmse_corrected"), "exceed"),
    ]:
        assert np.isnan(table.loc[row, "value"])
        assert reason in table.loc[row, "note"]


def test_short_windows_hide_slow_errors():
    slow = 0.04 * np.sin(2 * np.pi * (np.arange(730)[:, None] / 365 + np.arange(9) / 9))
    table = ubrmse_by_window(sensors(std=0.01) + slow, days=[15]).set_index("days")["value"]
    assert table[15] == pytest.approx(0.01 / 3 * np.sqrt(14 / 15), rel=0.05)
    assert table[np.inf] == pytest.approx(np.sqrt(0.01**2 / 9 + 0.04**2 / 2 / 8), rel=0.02)


def test_spread_is_that_of_the_periods_means():
    spread = spread_by_averaging_time(sensors(), days=[1, 100, 1000])
    expected = {
        1: sensors().std(axis=1).mean(),
        100: sensors()[:700].resample("100D").mean().std(axis=1).mean(),
    }
    assert spread.to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((100 * sensors(),), "outside 0 to 1"),
        ((sensors(), pd.Series({"a": 1.0})), "weights do not fit"),
        ((sensors().reset_index(drop=True),), "indexed by time"),
        ((sensors(), None, [TRUTH] * 3), "at most two"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        core_site_statistics(*arguments)
