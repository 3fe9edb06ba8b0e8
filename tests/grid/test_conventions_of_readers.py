"""A unit, calendar, fill value or coordinate that one reader knows, all know."""

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from forcing import InputError, networks, read_table
from forcing.gridded.catalogue import catalogue
from forcing.gridded.static_fields import constant
from ldas.inputs.parameters.map_values import unit_size
from ldas.inputs.rasters import open_rasters
from ldas.inputs.smap.files import read_values
from ldas.inputs.soil_series import read_series_files

LAT, LON = np.array([10.0, 11.0]), np.array([20.0, 21.0])


def write(
    path, *, times=(0, 1), clock=None, stored=None, attrs=None, names=("latitude", "longitude"), size=2
):
    """Elevation and temperature on a grid or, with a size of 1, at a PLUMBER2 tower."""
    stored = np.ones(4) if stored is None else stored
    attrs = {"units": "m", **(attrs or {})}
    with netCDF4.Dataset(path, "w") as file:
        for name, length in (("time", len(times)), ("y", size), ("x", size)):
            file.createDimension(name, length)
        file.createVariable("time", "f8", "time")[:] = times
        file["time"].setncatts(clock or {"units": "hours since 2016-01-01"})
        for name, axis, values, units in zip(names, "yx", (LAT, LON), ("north", "east"), strict=True):
            file.createVariable(name, "f8", axis)[:] = values[:size]
            file[name].units = f"degrees_{units}"
        height = file.createVariable("z", stored.dtype, ("y", "x"), fill_value=attrs.pop("_FillValue", None))
        height[:] = stored.reshape(2, 2)[:size, :size]
        height.setncatts({"standard_name": "surface_altitude", **attrs})
        file.createVariable("Tair", "f4", ("time", "y", "x"))[:] = 280
        file["Tair"].setncatts({"standard_name": "air_temperature", "units": "K"})
    return path


def heights(path):
    """The four elevations in m, as weather, as a map, as a table and as a series."""
    found = {"weather": constant(catalogue(path, "netcdf"), "elevation", LAT.repeat(2), np.tile(LON, 2))}
    with open_rasters(path) as (raster, _):
        found["map"] = raster.layers[0](slice(0, 2), slice(0, 2)).ravel() * unit_size(raster.units, "m")
    with xr.open_dataset(path, decode_cf=False) as dataset:
        found["table"] = read_table(dataset.drop_dims("time"), {"z": "m"}, timed=False)["z"]
    series = read_series_files(path, named=["z"]).query("time == time.min()")
    found["series"] = read_table(series, {"z": "m"})["z"].reindex(range(4))
    return found


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("feet", 30.48), ("gpm", 100), ("meters", 100), ("m a.s.l.", 100), ("m**2 s**-2", 10.19716)],
)
def test_units(unit, metres, tmp_path):
    path = write(tmp_path / "a.nc", stored=np.full(4, 100.0), attrs={"units": unit})
    for reader, values in heights(path).items():
        np.testing.assert_allclose(values, metres, rtol=1e-6, err_msg=reader)


@pytest.mark.parametrize(
    ("stored", "attrs", "expected"),
    [
        (
            np.int16([1, 2, 3, -5]),
            {"_FillValue": -5, "scale_factor": 0.5, "add_offset": 10.0},
            [10.5, 11, 11.5],
        ),
        (np.int8([1, 2, -56, -1]), {"_FillValue": -1, "_Unsigned": "true"}, [1, 2, 200]),
        (np.float32([1, 2, 3, -88.8]), {"missing_value": np.float32(-88.8)}, [1, 2, 3]),
        (np.float32([1, 2, 3, 77]), {"missing_value": "77"}, [1, 2, 3]),
        (np.float32([1, 2, 3, netCDF4.default_fillvals["f4"]]), {}, [1, 2, 3]),
        (np.float32([1, 2, 3, -9999.9]), {}, [1, 2, 3]),
        (np.float64([1, 2, 3, 1e20]), {}, [1, 2, 3]),
        (np.int16([1, 2, 3, -32768]), {}, [1, 2, 3]),
        (np.int16([1, 2, -9999, -5]), {"_FillValue": -5, "scale_factor": 2**-6}, [2**-6, 2**-5, -9999 / 64]),
        (np.float32([1, 2, 3, np.inf]), {"valid_max": 2.0}, [1, 2, 3]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*missing_value")
def test_packing(stored, attrs, expected, tmp_path):
    found = heights(write(tmp_path / "a.nc", stored=stored, attrs=attrs))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("z", data=stored).attrs.update(attrs)
        found["granule"] = read_values(file["z"])
    for reader, values in found.items():
        np.testing.assert_array_equal(values, [*expected, np.nan], err_msg=reader)


@pytest.mark.parametrize(("unit", "size"), [("0.1", 0.1), ("1e-3", 1e-3), ("percent", 0.01), ("(0,1)", 1)])
def test_units_of_fractions(unit, size):
    table = read_table(pd.DataFrame({f"lai [{unit}]": [2]}), {"lai": "1"}, timed=False)
    assert table["lai"].item() == 2 * size and unit_size(unit, "1") == size


def test_the_geopotential_of_a_plateau_is_no_fill_value(tmp_path):
    path = write(tmp_path / "a.nc", stored=np.full(4, 45000.0), attrs={"units": "m2 s-2"})
    for reader, values in heights(path).items():
        np.testing.assert_allclose(values, 4588.72, rtol=1e-6, err_msg=reader)


@pytest.mark.parametrize("order", [1, -1])
def test_a_point_on_an_edge_lies_in_the_cell_to_its_north_and_east(order, tmp_path):
    with xr.open_dataset(write(tmp_path / "a.nc", stored=np.arange(4.0))) as dataset:
        dataset.isel(y=slice(None, None, order)).to_netcdf(tmp_path / "b.nc")
    lat, lon = np.array([10.5]), np.array([20.5])
    grid = catalogue(tmp_path / "b.nc", "netcdf").files[0].layout.grid
    assert grid.centres(grid.holding(lat, lon)) == (11, 21)
    with open_rasters(tmp_path / "b.nc") as (raster, _):
        assert raster.layers[0](slice(0, 2), slice(0, 2))[raster.pixels.locate(lat, lon)] == 3


@pytest.mark.parametrize("names", [("nav_lat", "nav_lon"), ("cell_lat", "long"), ("y", "x")])
def test_coordinates(names, tmp_path):
    for reader, values in heights(write(tmp_path / "a.nc", stored=np.arange(4.0), names=names)).items():
        np.testing.assert_array_equal(values, [0, 1, 2, 3], err_msg=reader)


def times_of_weather(path):
    return catalogue(path, "netcdf").series("air_temperature").times.astype("datetime64[s]")


def times_of_table(path):
    with xr.open_dataset(path, decode_cf=False) as dataset:
        return read_table(dataset, {"tair": "K"})["time"].unique()


def times_of_tower(path):
    with networks.open_stations(path, "plumber2") as ((station,), _):
        return station.sheets[0].load([], None)["time"]


def times_of_series(path):
    return read_series_files(path, named=["Tair"])["time"].dt.tz_localize(None).unique()


def times_of_map(path):
    with open_rasters(path) as (_, raster):
        return raster.times


@pytest.mark.parametrize(
    ("units", "calendar", "times", "expected"),
    [
        ("hours since 2016-02-28 06:00 +06:00", "gregorian", [0, 24], ["2016-02-28", "2016-02-29"]),
        ("days since 2016-02-28", "noleap", [0, 1], ["2016-02-28", "2016-03-01"]),
        ("days since 2000-01-01", "julian", [0, 366], ["2000-01-01", "2001-01-01"]),
        ("months since 2015-12-01", "standard", [0.5, 2.5], ["2015-12-01", "2016-02-01"]),
        ("days since 2016-01-01", "360_day", [15, 75], ["2016-01-16", "2016-03-16"]),
    ],
)
def test_times(units, calendar, times, expected, tmp_path):
    clock = {"units": units, "calendar": calendar}
    for read in (times_of_weather, times_of_table, times_of_series, times_of_map, times_of_tower):
        path = write(
            tmp_path / f"{read.__name__}.nc",
            times=times,
            clock=clock,
            size=1 if read is times_of_tower else 2,
        )
        assert list(pd.DatetimeIndex(read(path))) == list(pd.to_datetime(expected)), read.__name__


def test_daily_records_of_a_360_day_year_are_taken_by_none(tmp_path):
    clock = {"units": "days since 2016-01-01", "calendar": "360_day"}
    assert times_of_map(write(tmp_path / "map.nc", clock=clock)) is None
    for read in (times_of_weather, times_of_table, times_of_series, times_of_tower):
        with pytest.raises(InputError, match="the calendar 360_day is not the Earth's"):
            read(write(tmp_path / f"{read.__name__}.nc", clock=clock, size=1))
