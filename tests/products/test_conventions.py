"""The files against the IOOS checker for CF, and against GDAL and pyproj."""

import copy
from functools import cache

import numpy as np
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS, Transformer

import ldas

SEARCHES = [
    "get_auxiliary_coordinate_variables",
    "get_axis_variables",
    "get_climatology_variable",
    "get_forecast_metadata_variables",
    "get_geophysical_variables",
    "get_time_variable",
    "get_time_variables",
    "get_z_variables",
]


def once_a_file(search):
    found = {}

    def remembered(file):
        if file.filepath() not in found:
            found[file.filepath()] = search(file)
        return copy.copy(found[file.filepath()])

    return remembered


@pytest.fixture
def complaints(monkeypatch):
    """All that the checker says of a file, at any priority."""
    runner = pytest.importorskip("compliance_checker.runner")
    from compliance_checker.cf import util
    from compliance_checker.cf.appendix_f import grid_mapping_dict17 as mappings

    # Its table lacks a comma here, so it demands an attribute for each letter of the name.
    name = "lambert_cylindrical_equal_area"
    monkeypatch.setitem(mappings, name, [("longitude_of_central_meridian",), *mappings[name][1:]])

    # It spends half its time on guessing the same kind of feature for each variable of a file anew.
    guess, guessed = util.guess_feature_type, {}

    def guess_once(file, name):
        key = file.filepath(), file[name].dimensions, getattr(file[name], "coordinates", "")
        if key not in guessed:
            guessed[key] = guess(file, name)
        return guessed[key]

    monkeypatch.setattr(util, "guess_feature_type", guess_once)
    # And most of the rest on searching the whole file for each variable, and on reading the standard names.
    for search in SEARCHES:
        monkeypatch.setattr(util, search, once_a_file(getattr(util, search)))
    monkeypatch.setattr(util, "StandardNameTable", cache(util.StandardNameTable))
    suite = runner.CheckSuite()
    suite.load_all_available_checkers()

    def check(path):
        with suite.load_dataset(str(path)) as file:
            results, errors = suite.run_all(file, ["cf:1.10"], skip_checks=[])["cf:1.10"]
        assert len(results) > 10
        failed = [result for result in results if result.value[0] != result.value[1]]
        return [(result.name, result.msgs) for result in failed] + list(errors)

    return check


def one_of_each(directory):
    return {path.stem.split("_")[0]: path for path in sorted(directory.rglob("*.nc"), reverse=True)}


def test_every_kind_of_file_passes_the_checker(box, run, complaints):
    # The checker is slow with many variables, and those of sites are the box's.
    few = {"variables": ["sm_profile_pctl", "sm_surface_analysis"], "daily": True}
    places = [{"name": name, "lat": 36, "lon": lon} for name, lon in (("b", -98), ("ä", -97), ("a", -99))]
    of_box, of_sites = (
        one_of_each(box),
        one_of_each(run(domain={"sites": places}, osse=None, output=few).directory),
    )
    assert of_box.keys() >= {"calibration", "scaling", "climatology", "samples", "observations", "skill"}
    for path in [*of_box.values(), *(of_sites[name] for name in ("gph", "aup", "budget"))]:
        assert complaints(path) == [], path


def test_the_checker_would_notice_a_wrong_grid_mapping(box, complaints, tmp_path):
    lmc = xr.load_dataset(box / "lmc.nc", decode_cf=False)[["clsm_poros", "crs", "lat", "lon"]]
    del lmc["crs"].attrs["longitude_of_central_meridian"]
    lmc.to_netcdf(tmp_path / "wrong.nc")
    assert "longitude_of_central_meridian is a required" in str(complaints(tmp_path / "wrong.nc"))


@pytest.mark.parametrize(("domain", "size"), [("box", 36032.22), ("strip", 9008.055)])
@pytest.mark.parametrize(
    ("file", "name"), [("lmc.nc", "clsm_poros"), ("nature_run/gph_2016.nc", "sm_surface")]
)
def test_georeferenced_in_xarray_and_gdal(request, domain, size, file, name):
    path = request.getfixturevalue(domain) / file
    field = xr.load_dataset(path, decode_coords="all")[name]
    mapping = field["crs"].attrs
    assert CRS.from_cf(mapping).to_epsg() == 6933
    without_wkt = CRS.from_cf({key: value for key, value in mapping.items() if key != "crs_wkt"})
    x, y = np.meshgrid(field["x"], field["y"])
    lon, lat = Transformer.from_crs(without_wkt, 4326, always_xy=True).transform(x, y)
    assert_allclose([lon, lat], [field["lon"], field["lat"]], atol=1e-6)
    with rasterio.open(f'NETCDF:"{path}":{name}') as raster:
        assert raster.crs.to_epsg() == 6933
        assert_allclose(raster.res, size, atol=0.01)
        assert_allclose(raster.transform * (np.indices(x.shape)[::-1] + 0.5), [x, y], rtol=0, atol=0.01)
        assert_array_equal(raster.read().reshape(field.shape), field)


def test_sites_are_a_time_series(sites):
    stored = xr.load_dataset(sites / "assimilation" / "gph_2016.nc")
    assert stored.attrs["featureType"] == "timeSeries" and stored["sm_surface"].dims == ("time", "site")
    names = ldas.open_output(sites, "assimilation")["site"]
    assert names.values.tolist() == ["prairie", "Sodankylä"] and names.attrs["cf_role"] == "timeseries_id"


def test_provenance(box):
    for path in box.rglob("*.nc"):
        with xr.open_dataset(path) as file:
            about = file.attrs
        assert about["source"] == f"soil-ldas {ldas.__version__}" and about["format_version"] == 2
        assert "not NASA's" in about["references"]
        assert "synthetic" in (about["title"] + about.get("comment", "")).lower()
        assert path.parent == box or about["run"] == path.parent.name, path
