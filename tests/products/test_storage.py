"""Rounding, chunks and scratch files, against the same run with all its bits and against plain libraries."""

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import ldas
from ldas.grid.domain import Domain
from ldas.grid.ease import M36
from ldas.products import chunks, compressing, transposing

SECONDS = 10800


@pytest.mark.parametrize("stage", ["nature_run", "assimilation"])
@pytest.mark.parametrize("collection", ["gph", "aup"])
def test_values_are_within_half_of_their_stated_step(box, exact_box, stage, collection):
    ours, exact = (ldas.open_output(folder, stage, collection) for folder in (box, exact_box))
    assert not any("rounded_to" in field.attrs for field in exact.values())
    assert sum("rounded_to" in field.attrs for field in ours.values()) >= 15
    for name, field in ours.items():
        values, step = field.values, field.attrs.get("rounded_to", 0)
        np.testing.assert_allclose(values, exact[name], rtol=0, atol=step / 2, err_msg=name)
        if step and (stage == "nature_run" or not name.endswith(("_forecast", "_analysis"))):
            assert not np.nansum(values % step), name


def test_rounding_changes_no_score_probe_fit_or_increment(box, exact_box):
    for name in ("skill.csv", "skill_tests.csv", "probes/core_1.csv"):
        assert (box / name).read_text() == (exact_box / name).read_text()
    for name in ("climatology.nc", "scaling.nc", "calibration.nc", "assimilation/budget.nc"):
        xr.testing.assert_equal(xr.load_dataset(box / name), xr.load_dataset(exact_box / name))
    both = [ldas.open_output(folder, "assimilation", "aup") for folder in (box, exact_box)]
    for state in ("sm_rootzone", "sm_profile", "soil_temp_layer1"):
        ours, exact = (aup[f"{state}_analysis"] - aup[f"{state}_forecast"] for aup in both)
        assert abs(exact).max() > 0
        assert_array_equal(ours, exact)


def test_rounding_moves_a_months_balances_by_less_than_the_manual_says(box, exact_box):
    def residuals(folder):
        gph, aup = (ldas.open_output(folder, "assimilation", name) for name in ("gph", "aup"))
        total = gph.sel(time="2016-06").astype(float).sum("time")
        gains = ["precipitation_total_surface_flux", "water_increment_flux", "water_perturbation_flux"]
        losses = ["land_evapotranspiration_flux", "overland_runoff_flux", "baseflow_flux"]
        stored = 2000 * (aup["sm_profile_forecast"][240] - aup["sm_profile_forecast"][0])
        water = SECONDS * (sum(total[gains].values()) - sum(total[losses].values())) - stored
        heat = total["net_downward_shortwave_flux"] + total["net_downward_longwave_flux"]
        heat -= total["heat_flux_sensible"] + total["heat_flux_latent"] + total["heat_flux_ground"]
        return water, heat / 240

    (water, heat), (exact_water, exact_heat) = residuals(box), residuals(exact_box)
    assert abs(water).max() < 1  # with the wet leaves
    assert 0 < abs(water - exact_water).max() < 0.5
    assert 0 < abs(heat - exact_heat).max() < 0.2


def test_many_chunks_and_blocks_give_the_values_of_one(run, coast, box, monkeypatch):
    monkeypatch.setattr(chunks, "VALUES_PER_CHUNK", 320)
    monkeypatch.setattr(transposing, "VALUES_AT_ONCE", 700)
    cut = run(**coast).directory
    with h5py.File(cut / "assimilation" / "gph_2016.nc") as file:
        assert file["sm_surface"].id.get_num_chunks() == 5  # and none over the sea
    for name in (
        "nature_run/gph_2016.nc",
        "assimilation/gph_2016.nc",
        "assimilation/aup_2016.nc",
        "climatology.nc",
    ):
        xr.testing.assert_equal(xr.load_dataset(cut / name), xr.load_dataset(box / name))
    xr.testing.assert_allclose(xr.load_dataset(cut / "skill.nc"), xr.load_dataset(box / "skill.nc"))


@pytest.mark.parametrize("unlimited", [False, True])
@pytest.mark.parametrize("times", [5, 500])
def test_chunks_are_read_by_plain_libraries(tmp_path, monkeypatch, unlimited, times):
    monkeypatch.setattr(chunks, "VALUES_PER_CHUNK", 12 * times)
    values = np.random.default_rng(0).random((times, 7, 11))
    values[:, :4, :5] = np.nan  # a whole chunk, and parts of others
    path, dims = tmp_path / "fields.nc", ("time", "y", "x")
    frame = xr.Dataset(coords={dim: np.arange(size) for dim, size in zip(dims, values.shape, strict=True)})
    frame.to_netcdf(path, unlimited_dims=["time"] * unlimited)
    types = {"single": np.float32, "double": np.float64}
    with netCDF4.Dataset(path, "a") as file:
        fields = {
            name: chunks.EmptyField(dims, dtype, {}) for name, dtype in (types | {"empty": "f4"}).items()
        }
        chunks.define_fields(file, fields, frame.sizes)
    with h5py.File(path, "r+") as file:
        for name, dtype in types.items():
            for rows in chunks.chunk_rows(values.shape):
                band = values[:, rows].reshape(times, -1).astype(dtype)
                places = np.flatnonzero(~np.isnan(band[0]))
                chunks.write_chunks(file, chunks.deflated(name, band[:, places], places, rows, values.shape))
    with h5py.File(path) as hdf, netCDF4.Dataset(path) as netcdf:
        assert_array_equal(hdf["empty"][:], np.full(values.shape, np.nan))
        for name, dtype in types.items():
            assert 1 < hdf[name].id.get_num_chunks() < len(list(hdf[name].iter_chunks()))
            assert netcdf[name].filters()["zlib"]
            for read in (hdf[name][:], netcdf[name][:].filled(np.nan), xr.load_dataset(path)[name].values):
                assert_array_equal(read, values.astype(dtype), strict=True)


def test_a_scratch_file_that_is_cut_short_is_refused(tmp_path):
    (tmp_path / "gph").write_bytes(bytes(4 * 2 * 8 * 3 - 1))
    with pytest.raises(OSError, match="cut short"):
        compressing.ScratchFields(tmp_path / "gph", np.arange(3), [8]).read(1, 2, slice(0, 3))


def test_by_cell_is_bounded_and_gives_each_land_cell_once_in_order(tmp_path, monkeypatch):
    monkeypatch.setattr(transposing, "VALUES_AT_ONCE", 100)
    whole = Domain.box(M36, 35, 37, -99, -96)
    domain = whole.keeping(np.arange(whole.size) % 5 > 0)
    values = np.arange(30.0 * domain.size).reshape(30, -1)
    parts = list(
        transposing.by_cell(xr.DataArray(domain.field(values), dims=("time", "y", "x")), domain, tmp_path)
    )
    assert max(part.size for part in parts) <= 100
    assert_array_equal(np.hstack(parts), values)
