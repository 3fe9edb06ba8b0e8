"""Soil moisture, LAI and constants as their producers deliver them."""

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import ldas
from forcing import InputError, read_table
from ldas.experiment.config.loading import load_config
from ldas.experiment.inputs import read_inputs
from ldas.grid.ease import M09
from ldas.inputs.series import read_series

LAT, LON = 36.0, -97.5
DAYS = pd.date_range("2016-06-01", periods=4)
WET = np.array([0.20, 0.25, 0.30, 0.35])
AM, PM = "SPL3SMP_E_005_Soil_Moisture_Retrieval_Data_AM_", "SPL3SMP_E_005_Soil_Moisture_Retrieval_Data_PM_"
MORNINGS = DAYS + pd.Timedelta("12:30:00")  # 6:00 at 97.5° W


def inputs(**keys):
    site = {"name": "plains", "lat": LAT, "lon": LON}
    base = {"period": {"start": "2016-06-01", "end": "2016-06-04"}, "domain": {"sites": [site]}}
    return read_inputs(load_config(base | {"forcing": {"format": "synthetic"}} | keys))


def observed(path, **keys):
    found = inputs(observations=[{"format": "auto", "path": str(path), **keys}])
    return pd.DataFrame(found.archives[0].between(135_000, 136_000)).sort_values("time"), " ".join(
        found.notes
    )


def geotiff(path, value, **tags):
    corner = rasterio.Affine(0.01, 0, LON - 0.02, 0, -0.01, LAT + 0.02)
    pixels = np.full((1, 4, 4), value)
    shape = {"width": 4, "height": 4, "count": 1, "dtype": pixels.dtype}
    with rasterio.open(path, "w", driver="GTiff", crs="EPSG:4326", transform=corner, **shape) as file:
        file.write(pixels)
        file.update_tags(**tags)


def appeears_csv(folder):
    columns = {"Latitude": LAT, "Longitude": LON, "Date": DAYS.strftime("%Y-%m-%dT00:00:00")}
    pd.DataFrame(columns | {f"{AM}soil_moisture": WET, f"{AM}retrieval_qual_flag": [0, 1, 8, 0]}).to_csv(
        folder / "a"
    )


def earth_engine_csv(folder):
    columns = {"system:index": DAYS.strftime("%Y%m%d_0"), "retrieval_qual_flag_am": [0, 1, 0, 0]}
    pd.DataFrame(columns | {"soil_moisture_am": WET}).to_csv(folder / "a", index=False)


def earth_engine_region(folder):
    noons = (DAYS + pd.Timedelta("12h")).as_unit("ms").asi8
    columns = {"longitude": LON, "latitude": LAT, "time": noons, "retrieval_qual_flag_am": [0, 1, 0, 0]}
    pd.DataFrame(columns | {"soil_moisture_am": WET}).to_csv(folder / "a", index=False)


def appeears_netcdf(folder):
    columns = {f"{AM[14:]}soil_moisture": WET, f"{AM[14:]}retrieval_qual_flag": [0, 1, 8, 0]}
    grid = pd.DataFrame(columns, DAYS.rename("time")).to_xarray().expand_dims(lat=[LAT, 50], lon=[LON])
    grid.to_netcdf(folder / "a.nc")


def appeears_geotiffs(folder):
    for day, wet, flag in zip(DAYS, WET, [0, 1, 8, 0], strict=True):
        geotiff(folder / f"SPL3SMP_E.005_{AM[14:]}soil_moisture_doy{day:%Y%j}_aid0001.tif", wet)
        geotiff(
            folder / f"SPL3SMP_E.005_{AM[14:]}retrieval_qual_flag_doy{day:%Y%j}_aid0001.tif", np.int32(flag)
        )


@pytest.mark.parametrize(
    "write", [appeears_csv, earth_engine_csv, earth_engine_region, appeears_netcdf, appeears_geotiffs]
)
def test_smap_by_date_gets_its_overpass_and_its_flag(tmp_path, write):
    write(tmp_path)
    rows, notes = observed(tmp_path)
    assert np.abs(rows["time"].to_numpy() - MORNINGS.to_numpy()).max() < np.timedelta64(10, "s")
    np.testing.assert_allclose(rows["raw"], WET, rtol=1e-6)
    assert list(rows["reason"]) == [0, 1, 0, 0] and rows["descending"].all() and "Warning" not in notes


def test_both_passes_of_a_row_are_read_and_a_named_column_keeps_its_flag(tmp_path):
    columns = {"Date": DAYS, f"{AM}soil_moisture": WET, f"{PM}soil_moisture_pm": WET / 2}
    pd.DataFrame(columns | {f"{PM}retrieval_qual_flag_pm": [0, 0, 7, 0]}).to_csv(tmp_path / "a", index=False)
    rows, _ = observed(tmp_path / "a")
    assert list(rows["time"].dt.strftime("%H:%M")) == ["00:30", "12:30"] * 4
    np.testing.assert_allclose(rows["raw"], np.column_stack([WET / 2, WET]).ravel(), rtol=1e-6)
    rows, _ = observed(tmp_path / "a", format="table", variables={"soil_moisture": f"{PM}soil_moisture_pm"})
    assert list(rows["reason"]) == [0, 0, 1, 0] and not rows["descending"].any()


def test_midnights_are_dates_and_an_unknown_flag_gets_a_warning(tmp_path):
    table = pd.DataFrame(
        {"time": DAYS.strftime("%Y-%m-%dT00:00Z"), "soil_moisture [m3 m-3]": WET, "sm_qc": 0}
    )
    table.to_csv(tmp_path / "a", index=False)
    with pytest.raises(InputError, match="dates only, or all 00:00"):
        observed(tmp_path / "a")
    table.assign(orbit="am").to_csv(tmp_path / "a", index=False)
    rows, notes = observed(tmp_path / "a")
    assert list(rows["time"]) == list(MORNINGS) and "Warning: a: sm_qc may flag bad values" in notes


def grid(name, values, units):
    def write(path):
        field = xr.DataArray(values, {"time": MORNINGS}, attrs={"units": units})
        field = field.expand_dims(longitude=[LON + 360, 270], latitude=[LAT + 0.05, 40])
        (field * xr.DataArray([1, 0], dims="latitude")).assign_attrs(units=units).rename(name).to_netcdf(path)

    return write


def time_series(layout):
    def write(path):
        with netCDF4.Dataset(path, "w") as file:
            for name, size in (("locations", 2), ("time", 4), ("obs", 7)):
                file.createDimension(name, size)
            file.createVariable("lat", "f4", "locations")[:] = [45, LAT]
            file.createVariable("lon", "f4", "locations")[:] = [10, LON]
            days = np.arange(4) + 12.5 / 24
            if layout == "side by side":
                file.product = "ESA CCI SM"
                file.createVariable("sm", "f4", ("locations", "time"))[:] = [WET / 2, WET]
                file.createVariable("t0", "f8", ("locations", "time"))[:] = [days + 16953] * 2
                file.createVariable("time", "i4", "time")[:] = np.arange(4)
            else:
                owners = np.array([0, 0, 0, 1, 1, 1, 1] if layout == "contiguous" else [1, 0, 1, 1, 0, 0, 1])
                if layout == "contiguous":
                    file.createVariable("row_size", "i4", "locations")[:] = [3, 4]
                else:
                    file.createVariable("locationIndex", "i4", "obs")[:] = owners
                order = np.cumsum(owners) - 1
                file.createVariable("sm", "f4", "obs")[:] = np.where(owners, WET[order], 0.9)
                file.createVariable("time", "f8", "obs")[:] = days[order]
                file["sm"].units = "m3 m-3"
            file["time"].units = "days since 2016-06-01"

    return write


SERIES = {
    "ERA5": grid("swvl1", WET, "m**3 m**-3"),
    "GLDAS": grid("SoilMoi0_10cm_inst", 100 * WET, "kg m-2"),
    **{layout: time_series(layout) for layout in ("side by side", "contiguous", "indexed")},
}


@pytest.mark.parametrize("write", SERIES.values(), ids=SERIES)
def test_a_series_in_netcdf_is_assimilated_and_scored(tmp_path, write):
    write(tmp_path / "a.nc")
    rows, _ = observed(tmp_path / "a.nc")
    assert list(rows["time"]) == list(MORNINGS)
    np.testing.assert_allclose(rows["raw"], WET, rtol=1e-6)
    pd.DataFrame({"time": MORNINGS, "soil_moisture_5cm [1]": WET}).to_csv(tmp_path / "probe", index=False)
    product = {"name": "other", "format": "auto", "path": str(tmp_path / "a.nc")}
    found = inputs(insitu=[{"path": str(tmp_path / "probe")}], products=[product]).references.products[
        "other"
    ]
    np.testing.assert_allclose(
        found["sm_surface"].sel(time=MORNINGS + pd.Timedelta("1h"))[:, 0], WET, rtol=1e-6
    )


@pytest.mark.parametrize(
    ("name", "units", "size"),
    [("SoilMoi0_10cm_inst", "kg m-2", 100), ("sm", "percent", 1), ("theta", "m3/m3", 1)],
)
def test_a_series_in_netcdf_is_collocated(tmp_path, name, units, size):
    field = xr.DataArray(
        WET * size, {"time": MORNINGS, "lat": LAT, "lon": LON}, "time", name, {"units": units}
    )
    field.to_netcdf(tmp_path / "a.nc")
    series = read_series(f"{tmp_path / 'a.nc'}:{name}")
    assert list(series.index) == list(MORNINGS) and series.attrs["units"] == (
        "%" if name == "sm" else "m3 m-3"
    )
    np.testing.assert_allclose(series, WET)


def test_a_series_needs_no_coordinates_and_era5s_two_versions_are_merged(tmp_path):
    alone = xr.Dataset({"swvl1": ("time", WET, {"units": "m**3 m**-3"})}, {"time": MORNINGS})
    parts = [alone.where(alone["time"] < DAYS[2]), alone.where(alone["time"] >= DAYS[2])]
    versions = xr.concat(parts, pd.Index([1, 5], name="expver")).expand_dims(lat=[LAT], lon=[LON])
    for dataset in (alone, versions):
        dataset.to_netcdf(tmp_path / "a.nc")
        np.testing.assert_allclose(read_series(tmp_path / "a.nc"), WET)
        np.testing.assert_allclose(observed(tmp_path / "a.nc")[0]["raw"], WET, rtol=1e-6)


def test_a_daily_table_is_a_product_for_each_whole_day(tmp_path):
    pd.DataFrame({"date": DAYS, "site": "plains", "soil_moisture_rootzone [%]": 100 * WET}).to_csv(
        tmp_path / "a"
    )
    entry = {"format": "table", "path": str(tmp_path / "a")}
    found = inputs(insitu=[entry], products=[entry | {"name": "other"}]).references.products["other"]
    np.testing.assert_allclose(found["sm_rootzone"][:, 0], WET.repeat(8))


def test_lai_from_a_geotiff_for_each_date_and_from_tables_with_codes(tmp_path):
    dates, tenths = pd.date_range("2016-05-28", periods=4, freq="4D"), np.array([10, 255, 30, 253], np.uint8)
    (tmp_path / "maps").mkdir()
    for date, value in zip(dates, tenths, strict=True):
        for layer in ("Lai_500m", "FparLai_QC"):
            geotiff(
                tmp_path / f"maps/MCD15A3H.061_{layer}_doy{date:%Y%j}_aid0001.tif", value, scale_factor=0.1
            )
    pd.DataFrame({"Date": dates, "MCD15A3H_061_Lai_500m": [1, 255, 3, 25.3]}).to_csv(tmp_path / "a.csv")
    pd.DataFrame({"system:index": dates.strftime("%Y_%m_%d"), "Lai": tenths}).to_csv(tmp_path / "b.csv")
    pd.DataFrame({"Date": dates, "VNP15A2H_002_Lai": tenths}).to_csv(tmp_path / "c.csv")
    for source in ("maps", "maps/*_Lai_*.tif", "a.csv", "b.csv", "c.csv"):
        found = inputs(parameters={"lai": str(tmp_path / source)})
        lai = found.model.parameters.lai
        first = lai.times[0] + np.arange(4) * np.timedelta64(4, "D")
        values = np.interp(first.astype(float), lai.times.astype(float), lai.values[:, 0])
        np.testing.assert_allclose(values, [1, 2, 3, 0], atol=1e-6)
        assert any("FparLai_QC" in note for note in found.notes) == (source == "maps")


def test_a_column_of_a_meter_logger_is_chosen_by_its_port_or_number(tmp_path):
    head = "z6-1,Port 1,Port 2\nRecords: 2,TEROS 12,TEROS 12\n"
    head += "Timestamp,m³/m³ Water Content,m³/m³ Water Content\n"
    (tmp_path / "a").write_text(head + "2016-06-01 09:45,0.1,0.2\n2016-06-01 10:00,0.1,0.2\n", "utf-8")
    variables = {"upper": "Port 2 m³/m³ Water Content", "lower": 2}
    table = read_table(tmp_path / "a", dict.fromkeys(variables, "m3 m-3"), variables=variables)
    assert (table["upper"][0], table["lower"][0]) == (0.2, 0.1)
    assert [one.source[:6] for one in ldas.inspect(tmp_path / "a").variables] == ["Port 1", "Port 2"]


@pytest.mark.parametrize(
    ("version", "rtm", "expected"),
    [
        ("Vv7032", {}, (0, -1, 0)),
        ("Vv8010", {}, (2, 2, 0.1771 * 0.8)),
        ("Vv8010", {"exponent_v": 1, "polarization_mixing": 0.05}, (2, 1, 0.05)),
    ],
)
def test_the_roughness_of_an_lmc_goes_with_the_n_and_q_of_its_version(tmp_path, version, rtm, expected):
    path = tmp_path / f"SMAP_L4_SM_lmc_00000000T000000_{version}_001.h5"
    with h5py.File(path, "w") as file:
        for name, value in {
            "rghhmin": 0.8,
            "rghhmax": 0.8,
            "rghnrh": 0,
            "rghnrv": -1,
            "rghpolmix": 0,
        }.items():
            shape = (M09.rows, M09.columns)
            field = file.create_dataset(f"Data/mwrtm_{name}", shape, "f4", chunks=(64, 64), fillvalue=-9999)
            field[320:350, 870:900] = value
    found = inputs(parameters={"lmc": str(path)}, rtm=rtm).microwave.take(0)
    assert (found.exponent_h, found.exponent_v, found.polarization_mixing) == pytest.approx(expected)


@pytest.mark.parametrize(("units", "expected"), [(None, 4.5), ("0.1", 0.45), ("1", 4.5)])
def test_earth_engines_means_of_lai_bring_a_warning_until_their_unit_is_given(tmp_path, units, expected):
    dates = pd.date_range("2016-05-28", periods=4, freq="4D")
    pd.DataFrame({"system:index": dates.strftime("%Y_%m_%d"), "Lai": 4.5}).to_csv(tmp_path / "a.csv")
    options = {"variables": {"lai": {"units": units}}} if units else {}
    found = inputs(parameters={"lai": {"path": str(tmp_path / "a.csv"), **options}})
    np.testing.assert_allclose(found.model.parameters.lai.values, expected, rtol=1e-6)
    assert any("Earth Engine" in note for note in found.notes) == (units is None)
