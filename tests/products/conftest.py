import pytest
import xarray as xr

import ldas

OSSE = {
    "period": {"start": "2016-06-01", "end": "2016-07-10"},
    "osse": {},
    "ensemble": {"members": 4},
    "scaling": {"min_pairs": 4},
    "filter": {"adaptive": False},  # so that every cell is assimilated, though the record is short
    "spinup_years": 0,
}
SITES = [{"name": "prairie", "lat": 36, "lon": -98}, {"name": "Sodankylä", "lat": 67.4, "lon": 26.6}]


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Runs a small OSSE, without its report. Keywords replace sections of the configuration."""

    def make(**sections):
        return ldas.run(OSSE | sections, tmp_path_factory.mktemp("run"), threads=1, report=False)

    return make


@pytest.fixture(scope="session")
def coast(tmp_path_factory):
    """2 × 3 cells of 36 km across the date line, of which the north-western one is sea."""
    mask = tmp_path_factory.mktemp("mask") / "mask.nc"
    axes = {"lat": [35.68, 35.34], "lon": [179.81, 180.19, 180.56]}
    xr.DataArray([[0.0, 1, 1], [1, 1, 1]], axes, name="land").to_netcdf(mask)
    domain = {"grid": "M36", "box": {"south": 35.1, "north": 35.8, "west": 179.7, "east": -179.3}}
    return {"domain": domain, "parameters": {"land_mask": str(mask)}, "calibration": {}}


@pytest.fixture(scope="session")
def box(run, coast):
    return run(**coast).directory


@pytest.fixture(scope="session")
def exact_box(run, coast):
    return run(**coast, output={"all_bits": True}).directory


@pytest.fixture(scope="session")
def sites(run):
    return run(domain={"sites": SITES}).directory


@pytest.fixture(scope="session")
def strip(run):
    """Two days of the model alone, on one column of four 9 km cells."""
    domain = {"grid": "M09", "box": {"south": 35, "north": 35.3, "west": -98.05, "east": -97.96}}
    period = {"start": "2016-06-01", "end": "2016-06-02"}
    return run(domain=domain, period=period, parameters="synthetic", osse=None).directory
