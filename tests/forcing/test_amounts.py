"""Rain that is added up over more than its own record does not pass for the amount of that record."""

import numpy as np
import pandas as pd
import pytest

from forcing import GriddedWeather, InputError, Places, StationWeather

SITE = Places([35.0], [0.0], [300.0], ("plains",))
START, END = np.datetime64("2016-03-03T00", "s"), np.datetime64("2016-08-01T00", "s")


def showers(hours, share):
    ends = pd.date_range("2016-03-01", "2016-08-03", freq=f"{hours}h", name="time")[1:]
    random = np.random.default_rng(1)
    return pd.Series((random.random(ends.size) < share) * random.integers(1, 40, ends.size) / 10, ends)


def from_table(rain, unit="mm"):
    table = pd.DataFrame({f"precipitation [{unit}]": rain, "air_temperature [degC]": 15.0})
    return StationWeather(table, SITE, START, END, utc_offset=0, stamp="end")


def from_grid(rain, unit="mm"):
    grid = pd.DataFrame({"precipitation": rain, "air_temperature": 15.0}).to_xarray()
    grid = grid.expand_dims(lat=[34.9, 35.1], lon=[-0.1, 0.1]).transpose("time", ...)
    grid["precipitation"].attrs["units"] = unit
    grid["air_temperature"].attrs["units"] = "degC"
    return GriddedWeather(grid, SITE, START, END, stamp="end")


def doubts(weather):
    return [note for note in weather.notes if "moving sum" in note]


@pytest.mark.parametrize("read", [from_table, from_grid])
def test_moving_sums_bring_a_warning_whose_remedy_gives_the_right_total(read):
    rain = showers(1, share=0.05)
    sums = rain.rolling(3, min_periods=1).sum().round(1)
    assert "mm/3h" in doubts(read(sums))[0]
    mended = read(sums, "mm/3h")
    total = mended.means(START, 86400, 151).precipitation.sum() * 86400
    assert total == pytest.approx(rain[START:END].sum(), rel=0.02)
    spread = rain.groupby(np.arange(rain.size) // 3).transform("mean")
    assert not doubts(mended) + doubts(read(rain)) + doubts(read(spread))


@pytest.mark.parametrize("read", [from_table, from_grid])
def test_a_daily_running_total_of_two_records_is_refused(read):
    rain = showers(12, share=0.3)
    read(rain)
    with pytest.raises(InputError, match="restarts each day at 00:00"):
        read(rain.groupby(np.arange(rain.size) // 2).cumsum())
