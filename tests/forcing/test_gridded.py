"""The general reader of gridded weather, on small files whose right answers are known."""

import tracemalloc
import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from forcing import GriddedWeather, InputError, Places
from forcing.gridded import land_mask, reader
from forcing.io import netcdf
from ldas.inputs.inspection.weather_grids import describe

START = np.datetime64("2020-06-01T00:00")
HOUR, DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")
LAT, LON = np.arange(40.0, 42.1, 0.5), np.arange(0.0, 2.1, 0.5)
NAMES = {
    "pr": ("precipitation_flux", "kg m-2 s-1"),
    "tas": ("air_temperature", "K"),
    "huss": ("specific_humidity", "1"),
    "rsds": ("surface_downwelling_shortwave_flux_in_air", "W m-2"),
    "rlds": ("surface_downwelling_longwave_flux_in_air", "W m-2"),
    "wind": ("wind_speed", "m s-1"),
    "ps": ("surface_air_pressure", "Pa"),
}


def weather(days=6, hours=1, lat=LAT, lon=LON, start=START):
    """CF means stamped at their ends, with random weather under a sun that peaks at solar noon."""
    time = start + hours * HOUR * np.arange(1, days * 24 // hours + 1)
    random, shape = np.random.default_rng(1), (time.size, len(lat), len(lon))
    solar = ((time - START) / HOUR - hours / 2)[:, None, None] + np.asarray(lon) / 15
    sun = np.maximum(-np.cos(solar * np.pi / 12), 0) if hours < 24 else 0.3
    values = {
        "pr": random.exponential(4e-4, shape) * (random.random(shape) < 0.2),
        "tas": 288 + 8 * sun + random.random(shape),
        "huss": 0.005 + 0.001 * random.random(shape),
        "rsds": 600 * sun * random.uniform(0.7, 1, shape),
        "rlds": 300 + 40 * random.random(shape),
        "wind": 1 + 4 * random.random(shape),
        "ps": 1e5 + 300 * random.random(shape),
    }
    fields = {
        name: (("time", "lat", "lon"), values[name], {"standard_name": standard, "units": units})
        for name, (standard, units) in NAMES.items()
    }
    return xr.Dataset(fields, {"time": time.astype("datetime64[ns]"), "lat": lat, "lon": lon})


def as_era5(data, running=False):
    amounts = {"tp": (data.pr * 3.6, "m"), "strd": (data.rlds * 3600, "J m**-2")}
    era5 = xr.Dataset({"t2m": data.tas})
    for name, (values, units) in amounts.items():
        if running:
            days = values.values.reshape(-1, 24, *values.shape[1:])
            values = values.copy(data=days.cumsum(axis=1).reshape(values.shape))
        era5[name] = values.assign_attrs(units=units)
    return era5


def sites(lat=(41.0,), lon=(1.0,), elevation=np.nan):
    return Places(lat, lon, np.broadcast_to(elevation, len(lat)))


@pytest.fixture
def read(tmp_path):
    """Writes datasets to a new folder, and opens it."""

    def open_them(*datasets, places=None, days=6, **settings):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        for number, dataset in enumerate(datasets):
            dataset.to_netcdf(folder / f"part{number:02}.nc")
        return GriddedWeather(folder, places or sites(), START, START + days * DAY, **settings)

    return open_them


def hourly(source, days=6):
    return source.means(START, 3600, 24 * days)


@pytest.mark.parametrize("hours", [1, 3])
def test_a_site_on_a_node_gets_the_means_of_the_file(read, hours):
    data = weather(hours=hours)
    got = read(data).means(START, 3600 * hours, data.time.size)
    for name, values in zip(NAMES, got, strict=True):
        np.testing.assert_allclose(values[:, 0], data[name].sel(lat=41, lon=1), rtol=1e-6, err_msg=name)


def test_states_are_bilinear_and_rain_is_that_of_the_cell(read):
    data = weather()
    got = hourly(read(data, places=sites([40.6], [1.15])))
    np.testing.assert_allclose(got.air_temperature[:, 0], data.tas.interp(lat=40.6, lon=1.15), atol=2e-3)
    np.testing.assert_allclose(got.precipitation[:, 0], data.pr.sel(lat=40.5, lon=1), rtol=1e-6)


def test_coarse_cells_conserve_rain(read):
    data = weather(lat=np.arange(60.05, 63, 0.1), lon=np.arange(0.05, 3, 0.1), days=2)
    south, west = (axis.ravel() for axis in np.meshgrid(np.arange(60, 63, 0.75), np.arange(0, 3, 0.75)))
    bounds = np.column_stack([south, south + 0.75, west, west + 0.75])
    cells = Places(south + 0.375, west + 0.375, np.full(16, np.nan), bounds=bounds)
    rain = read(data, places=cells, days=2).means(START, 86400, 2).precipitation
    expected = data.pr.weighted(np.cos(np.radians(data.lat))).mean()
    assert np.average(rain.mean(axis=0), weights=np.cos(np.radians(cells.lat))) == pytest.approx(
        float(expected), rel=1e-5
    )


@pytest.mark.parametrize(
    "lon", [np.arange(0.0, 360, 5), np.arange(-180.0, 180, 5), np.arange(-180.0, 181, 5)]
)
def test_global_grids_have_no_seam(read, lon):
    data = weather(lon=lon, days=2)
    data["wind"] += 3 + 3 * np.sin(np.radians(data.lon + 30)) - data.wind
    wanted = np.array([179.0, -178.0, 181.0, -1.0, 359.0, 2.0])
    wind = hourly(read(data, places=sites([41] * 6, wanted), days=2), 2).wind_speed
    np.testing.assert_allclose(wind[5], 3 + 3 * np.sin(np.radians(wanted + 30)), atol=3e-3)


def test_a_region_across_the_date_line_covers_only_itself(read):
    data = weather(lon=[-180.0, -179.5, 179.0, 179.5])
    wind = hourly(read(data, places=sites([41], [179.75]))).wind_speed
    np.testing.assert_allclose(wind[:, 0], data.wind.sel(lat=41, lon=[179.5, -180]).mean("lon"), rtol=1e-6)
    with pytest.raises(
        InputError, match=r"lon 178.75 to 180.75\) does not cover the cell at lat 41.00, lon 0"
    ):
        read(data, places=sites([41], [0]))


@pytest.mark.parametrize("masked", [True, False])
def test_sea_values_are_never_taken(read, tmp_path, masked):
    data = weather()
    land = (data.lon < 1.2) & (data.lat > 0)
    mask = land.astype(float).assign_attrs(standard_name="land_area_fraction").to_dataset(name="sftlf")
    files = [data.assign(tas=data.tas.where(land, 275)), mask] if masked else [data.where(land)]
    source = read(*files, places=sites([41, 41], [1.2, 1.6]))
    coast = [data.tas.sel(lat=41, lon=1), data.tas.sel(lat=[40.5, 41, 41.5], lon=1).mean("lat")]
    np.testing.assert_allclose(hourly(source).air_temperature.T, coast, atol=0.01)
    assert any("sea at 1 place" in note for note in source.notes)
    both = land_mask(tmp_path / "0", sites([41, 41], [1.2, 1.3]), START, START + DAY, format="netcdf")
    assert both.tolist() == [True, False]
    with pytest.raises(InputError, match="only sea"):
        read(*files, places=sites([41], [2.1]))


def test_the_lack_of_a_mask_is_told(read, tmp_path):
    assert any("`lsm`" in note for note in read(as_era5(weather()), format="era5").notes)
    assert land_mask(tmp_path / "0", sites(), START, START + DAY, format="era5") is None


def test_air_follows_the_standard_atmosphere_up_a_mountain(read):
    data = weather()
    data["tas"][:], data["ps"][:], data["huss"][:], data["rlds"][:] = 288.15, 101325, 0.005, 300
    data["orog"] = (0 * data.lat * data.lon).assign_attrs(standard_name="surface_altitude", units="m")
    got = hourly(read(data, places=sites([41, 41], [1, 1], [np.nan, 1000])))
    # The International Standard Atmosphere at 1 km; saturation is 1706 Pa at 15 °C and 1110 Pa at 8.5 °C.
    np.testing.assert_allclose(got.air_temperature[9], [288.15, 281.65], atol=1e-3)
    np.testing.assert_allclose(got.pressure[9], [101325, 89875], atol=3)
    assert got.specific_humidity[9, 1] == pytest.approx(0.005 * 1110 / 1706 * 101325 / 89875, rel=3e-3)
    assert got.longwave[9, 1] == pytest.approx(300 * (1110 / 1706) ** (1 / 7) * 0.97744 ** (27 / 7), rel=1e-3)
    data["orog"] += 1000
    assert hourly(read(data.drop_vars("ps"))).pressure[0, 0] == pytest.approx(89875, rel=3e-3)


@pytest.mark.parametrize(
    "hours, dropped, settings",
    [
        (1, [], {}),
        (3, ["huss", "rsds", "rlds"], {"utc_offset": "solar"}),
        (3, ["rlds", "ps"], {"utc_offset": 5.75}),
        (24, ["huss"], {}),
    ],
)
def test_bits_depend_on_neither_chunks_nor_other_places(read, hours, dropped, settings):
    data = weather(days=10, hours=hours, start=START - 2 * DAY).drop_vars(dropped)
    data["orog"] = (100 * (data.lat - 40) + data.lon).assign_attrs(
        standard_name="surface_altitude", units="m"
    )
    data["tas"][5 * 24 // hours, 0, 0] = np.nan
    random = np.random.default_rng(2)
    lat, lon = random.uniform(40, 42, 900), random.uniform(0, 2, 900)
    height = np.where(np.arange(900) % 2, 500, np.nan)
    whole = np.array(read(data, places=sites(lat, lon, height), **settings).means(START, 1800, 288))
    for place in (7, 8, np.argmin(lat + lon)):
        alone = read(data, places=sites(lat[[place]], lon[[place]], height[place]), **settings)
        chunks = [np.array(alone.means(START + 3 * n * HOUR, 1800, 6)) for n in reversed(range(48))]
        np.testing.assert_array_equal(np.concatenate(chunks[::-1], axis=1)[:, :, 0], whole[:, :, place])


def test_a_window_of_very_many_cells_has_the_bits_of_each_alone(read):
    """Cells of one latitude differ in their bounds, and the caller spoils what it is given."""
    lat, lon = (axis.ravel() for axis in np.mgrid[40.2:41.8:150j, 0.2:1.8:150j])
    half = np.random.default_rng(3).uniform(0.01, 0.3, lat.size)
    bounds = np.column_stack([lat - half, lat + half, lon - half, lon + half])
    data = weather(days=1)
    whole = read(data, places=Places(lat, lon, 0 * lat, bounds=bounds), days=1)
    whole.means(START + 9 * HOUR, 3 * 3600, 1)
    whole.means(START + 9 * HOUR, 1800, 6).pressure[:] = 0
    window = np.array(whole.means(START + 9 * HOUR, 1800, 6))
    for cell in ([0], [11_111], [-1]):
        alone = read(data, places=Places(lat[cell], lon[cell], 0, bounds=bounds[cell]), days=1)
        np.testing.assert_array_equal(np.array(alone.means(START, 1800, 48))[:, 18:24], window[:, :, cell])


def test_shortwave_follows_the_sun_within_long_records(read):
    source = read(weather(hours=3))
    light = source.means(START, 1800, 48).shortwave[:, 0]
    assert not light[:8].any() and np.all(np.diff(light[12:18]) > 0) and np.all(np.diff(light[30:36]) < 0)


def test_local_times_are_moved_to_utc_and_a_wrong_clock_is_told(read):
    data = weather(days=9, start=START - DAY)
    local = data.assign_coords(time=data.time + 8 * HOUR)
    np.testing.assert_array_equal(hourly(read(local, utc_offset=8)), hourly(read(data)))
    assert not any("solar noon" in note for note in read(data).notes)
    assert any("after solar noon" in note for note in read(local).notes)
    assert any("after solar noon" in note for note in read(data, stamp="start").notes)


def test_bounds_give_the_stamp(read):
    data = weather()
    early = data.assign_coords(time=data.time - HOUR)
    early["time_bnds"] = ("time", "nv"), np.column_stack([early.time, data.time])
    early.time.attrs["bounds"], early.time.encoding["units"] = "time_bnds", "hours since 2020-01-01"
    np.testing.assert_array_equal(hourly(read(early)), hourly(read(data)))


def test_daily_extremes_and_totals(read):
    data = weather(days=10, hours=24, start=START - 3 * DAY)[["pr", "tas"]]
    for name, method, value in (("tasmin", "minimum", 280), ("tasmax", "maximum", 296)):
        data[name] = xr.full_like(data.tas, value).assign_attrs(cell_methods=f"time: {method}")
    got = read(data).means(START, 1800, 288)
    rain = data.pr.sel(lat=41, lon=1, time=slice(START, START + 5 * DAY))
    np.testing.assert_allclose(got.precipitation.reshape(6, 48).mean(axis=1), rain, rtol=1e-5)
    assert (got.air_temperature.min(), got.air_temperature.max()) == pytest.approx((280, 296), abs=0.1)
    assert np.argmax(got.air_temperature[:48]) in (28, 29)


def test_layout_and_division_into_files_change_nothing(read):
    data = weather()
    flipped = data.isel(lat=slice(None, None, -1)).transpose("lon", "lat", "time")
    first, second = flipped.isel(time=slice(70)), data.isel(time=slice(60, None), lon=slice(1, None))
    second = second.assign_coords(lon=second.lon + 360)
    source = read(second[["pr", "tas"]], first, second.drop_vars(["pr", "tas"]))
    np.testing.assert_array_equal(hourly(source), hourly(read(data)))
    assert any("10 times found twice" in note for note in source.notes)


def test_final_and_preliminary_era5_are_merged(read):
    era5 = as_era5(weather())
    final = era5.time < START + 50 * HOUR
    mixed = xr.concat([era5.where(final), era5.where(~final)], pd.Index([1, 5], name="expver"))
    np.testing.assert_array_equal(hourly(read(mixed, format="era5")), hourly(read(era5, format="era5")))


@pytest.mark.parametrize("kept", [["t2m", "tp"], ["t2m", "tp", "strd"]])
def test_era5_and_era5_land_are_told_apart_by_their_values(read, tmp_path, kept):
    data = weather(days=16)
    data["pr"][: 13 * 24] = 0
    plain, running = as_era5(data)[kept], as_era5(data, running=True)[kept]
    rain = hourly(read(running, format="era5_land", days=16), 16).precipitation[:, 0]
    np.testing.assert_allclose(rain, data.pr.sel(lat=41, lon=1), atol=2e-9)
    with pytest.raises(InputError, match=r"adds up from 00 UTC.*era5_land"):
        read(running, format="era5", days=16)
    with pytest.raises(InputError, match=r"falls within a day.*`format: era5`"):
        read(plain, format="era5_land", days=16)
    if "strd" in kept:
        assert [describe(tmp_path / n / "part00.nc").format for n in "02"] == ["era5_land", "era5"]


def test_short_gaps_are_interpolated_and_long_ones_refused_or_filled(read):
    data = weather()
    holed = data.copy(deep=True).drop_isel(time=[30, 31])
    holed["wind"][58, 2, 2] = np.nan  # which is hour 60
    source, wind = read(holed), data.wind.sel(lat=41, lon=1).values
    got = hourly(source)
    np.testing.assert_allclose(got.wind_speed[29:33, 0], np.linspace(wind[29], wind[32], 4), rtol=1e-6)
    assert got.wind_speed[60, 0] == pytest.approx((wind[59] + wind[61]) / 2)
    assert not got.precipitation[30:32].any()
    assert any(note.startswith("wind_speed: 2 gaps of 3 hours") for note in source.notes)

    holed, last_year = data.drop_isel(time=range(48, 72)), weather(start=START - 365 * DAY)
    last_year["wind"] += 10
    with pytest.raises(InputError, match=r"2020-06-03 00:00 to 2020-06-04 00:00.*gaps: fill"):
        read(holed)
    np.testing.assert_allclose(hourly(read(holed, gaps="fill")).wind_speed[48:72, 0], wind[24:48], rtol=1e-6)
    filled = hourly(read(holed, last_year, gaps="fill")).wind_speed[48:72, 0]
    np.testing.assert_allclose(filled, wind[48:72] + 10, rtol=1e-6)


def relabelled(data, name, scale=1.0, offset=0.0, **attributes):
    return data.assign({name: (data[name] * scale + offset).assign_attrs(data[name].attrs | attributes)})


@pytest.mark.parametrize(
    "spoil, settings, message",
    [
        (lambda d: [relabelled(d, "tas", offset=-273.15)], {}, r"part00.nc: 'tas' is .* degC"),
        (lambda d: [relabelled(d, "ps", 0.01)], {}, "'ps' is .* hPa"),
        (lambda d: [relabelled(d, "pr", 3600, units="m")], {}, "'pr' is .* they are in mm"),
        (lambda d: [relabelled(d, "pr", 3.6, units="mm")], {}, "'pr' .* in m,"),
        (lambda d: [relabelled(as_era5(d), "tp", units="mm")], {"format": "era5"}, "'tp' .* in m,"),
        (lambda d: [relabelled(d, "rsds", 0.0036)], {}, "shortwave.*MJ"),
        (lambda d: [relabelled(d, "wind", units="kg s-1")], {}, "'wind' has the unit 'kg s-1'"),
        (lambda d: [d.isel(time=slice(200))], {}, "runs from 2020-06-01 01:00 to 2020-06-09 08:00"),
        (lambda d: [d.sel(time=d.time.dt.hour > 4)], {}, "11 gaps"),
        (lambda d: [as_era5(d).isel(time=slice(2, None, 3))], {"format": "era5"}, "every 3 hours"),
        (lambda d: [d, relabelled(d, "tas", offset=2)], {}, "also in .*part00.nc, with other values"),
        (lambda d: [d.assign(other=d.tas)], {}, "both 'other' and 'tas'"),
        (lambda d: [d.expand_dims(number=2)], {}, "along 'number'"),
        (lambda d: [d.drop_vars("pr")], {}, "no precipitation"),
        (lambda d: [as_era5(d)], {"format": "gldas"}, "look like ERA5"),
        (lambda d: [d.rename(pr="Rainf", tas="Tair")], {"format": "alma"}, "Add the snow"),
        (lambda d: [d[["pr", "tas"]], d[["ps"]].assign_coords(lon=LON + 0.2)], {}, "one grid"),
        (lambda d: [d], {"variables": {"wind_speed": {"name": "wnd"}}}, "no variable 'wnd'"),
        (lambda d: [d], {"variables": {"presure": {"name": "ps"}}}, "Did you mean 'pressure'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(read, spoil, settings, message):
    with pytest.raises(InputError, match=message):
        read(*spoil(weather(days=12)), days=12, **settings)


@pytest.mark.parametrize(
    "layout", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_a_file_that_lacks_its_last_bytes_is_refused(tmp_path, layout, unlimited):
    path = tmp_path / "cut.nc"
    weather().to_netcdf(path, format=layout, engine="netcdf4", unlimited_dims=unlimited)
    GriddedWeather(path, sites(), START, START + DAY)
    for length in (-4, 90):
        path.write_bytes(path.read_bytes()[:length])
        with pytest.raises(InputError, match=r"cut\.nc is damaged or cut off"):
            GriddedWeather(path, sites(), START, START + DAY)
        with pytest.raises(InputError, match="damaged or cut off"):
            describe(path)


def test_zips_are_read_and_a_cut_one_is_refused(read, tmp_path):
    expected, path = hourly(read(weather()[["pr"]], weather().drop_vars("pr"))), tmp_path / "download.nc"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in (tmp_path / "0").iterdir():
            archive.write(part, f"../{part.name}")
    np.testing.assert_array_equal(hourly(GriddedWeather(path, sites(), START, START + 6 * DAY)), expected)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="cut-off zip"):
        GriddedWeather(path, sites(), START, START + DAY)


@pytest.fixture(scope="module")
def hourly_files(tmp_path_factory):
    """25 days of 30 × 30 cells, an hour to a file."""
    folder = tmp_path_factory.mktemp("hours")
    for hour in range(600):
        with netCDF4.Dataset(folder / f"{hour:03}.nc", "w", format="NETCDF3_CLASSIC") as file:
            for name, values in (("time", [hour + 1]), ("lat", np.arange(30)), ("lon", np.arange(30))):
                file.createDimension(name, len(values))
                file.createVariable(name, "f8", name)[:] = values
            file["time"].units = "hours since 2020-06-01"
            for name, value in (("pr", 1e-4), ("tas", 280 + hour % 24)):
                variable = file.createVariable(name, "f4", ("time", "lat", "lon"))
                variable.standard_name, variable.units = NAMES[name]
                variable[:] = value
    return sorted(folder.iterdir())


def test_many_files_are_read_late_and_once(hourly_files, monkeypatch):
    read = []
    monkeypatch.setattr(reader, "opened", lambda source: read.append(source.content) or netcdf.opened(source))
    source = GriddedWeather(hourly_files, sites([10], [10]), START, START + 25 * DAY)
    assert len(read) < 300
    for day in [*range(25), *range(25)]:
        source.means(START + day * DAY, 1800, 48)
        source.means(START + (day + 15) % 25 * DAY, 1800, 48)
    assert len(set(read)) == 600 and len(read) <= 603  # three also show where the land is


def test_memory_does_not_grow_with_the_files(hourly_files, monkeypatch):
    monkeypatch.setattr(reader, "KEPT_BYTES", 0)
    monkeypatch.setattr("forcing.gridded.halfhours.KEPT_BYTES", 0)
    lat, lon = (axis.ravel() for axis in np.mgrid[:30, :30])
    source = GriddedWeather(hourly_files, sites(lat, lon), START, START + 25 * DAY)
    tracemalloc.start()
    held = []
    for day in range(25):
        source.means(START + day * DAY, 1800, 48)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] < held[10] + 300_000  # the 14 days between are 2.4 MB in the files


def test_faults_in_files_that_are_read_late(hourly_files, tmp_path, monkeypatch):
    monkeypatch.setattr("forcing.gridded.gridded_weather._SURVEYED_FILES", 50)
    monkeypatch.setattr("forcing.gridded.gridded_weather._FIRST_DAYS", 1)

    def with_hour_68(value):
        spoilt = tmp_path / f"{value}.nc"
        spoilt.write_bytes(hourly_files[68].read_bytes()[: None if value else -8])
        if value:
            with netCDF4.Dataset(spoilt, "a") as file:
                file["tas"][:] = value
        files = [*hourly_files[:68], spoilt, *hourly_files[69:96]]
        return GriddedWeather(files, sites([10], [10]), START, START + 4 * DAY)

    for value, message in (
        (15.0, r"15.0.nc: 'tas' is 15 K .* degC"),
        (np.nan, "no value at 2020-06-03 21:00"),
    ):
        source = with_hour_68(value)
        with pytest.raises(InputError, match=message):
            hourly(source, 4)
    source = with_hour_68(None)
    assert hourly(source, 4).air_temperature[68, 0] == pytest.approx(300)
    assert any("Skipped" in note and "None.nc" in note for note in source.notes)


def test_a_huge_table_is_refused(tmp_path):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as file:
        for name, values in (("time", range(24)), ("lat", np.arange(-80, 80, 0.25)), ("lon", range(360))):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
        file["time"].units = "hours since 2020-06-01"
        file.createVariable("t2m", "f4", ("time", "lat", "lon"), zlib=True).units = "K"
    with pytest.raises(InputError, match="5,529,600 rows"):
        describe(tmp_path / "huge.nc").values()


def test_a_file_without_times_is_named(read):
    data = weather()
    with pytest.raises(InputError, match=r"part01.nc is damaged or cut off \(it holds no times"):
        read(data, data.isel(time=slice(0, 0)))


def test_an_undeclared_fill_value_is_a_gap_as_a_declared_one_is(read):
    notes = []
    for fill in (np.nan, -9999):
        data = weather()
        data.tas[50] = fill
        notes.append(read(data).notes)
    assert notes[0] == notes[1] and any("interpolated" in note for note in notes[1])
