"""A daily product whose input grows, and runs that cannot fit."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
import xarray as xr

import ldas

ALONE = {"observations": None, "insitu": None, "spinup_years": 0, "output.variables": "sm_surface"}


def test_rows_at_the_end_of_a_table_extend_a_run_but_changed_rows_do_not(site):
    whole = Path("weather.csv").read_text()
    Path("weather.csv").write_text(whole[: whole.index("2016-07-05")])
    ldas.run(site, "out", overrides=ALONE | {"period.end": "2016-06-30"})
    first = ldas.open_output("out", "nature_run").load()

    Path("weather.csv").write_text(whole.replace("2016-05-02 00:00:00,0.0", "2016-05-02 00:00:00,9.0"))
    with pytest.raises(ldas.InputError, match=r"another `forcing\.path`.*input files have changed"):
        ldas.run(site, "out", overrides=ALONE)
    Path("weather.csv").write_text(whole)
    ldas.run(site, "out", overrides=ALONE)
    longer = ldas.open_output("out", "nature_run")
    assert longer.sizes["time"] == 8 * 123
    xr.testing.assert_equal(longer.sel(time=first["time"]), first)


def test_editing_the_saved_configuration_does_not_reuse_its_runs(site):
    ldas.run(site, "out", overrides=ALONE | {"period.end": "2016-05-02"})
    saved = Path("out/experiment.yaml")
    saved.write_text(saved.read_text().replace("sand: 0.4", "sand: 0.5"))
    with pytest.raises(ldas.InputError, match=r"another `parameters\.sand`"):
        ldas.run(saved, "out")


def test_a_run_that_cannot_fit_is_refused_before_it_starts(site, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=10**8))
        with pytest.raises(ldas.InputError, match=r"of memory, and there is 100\.0 MB"):
            ldas.run(site, "out")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10**5))
    with pytest.raises(ldas.InputError, match="of disk"):
        ldas.run(site, "out")
    assert not Path("out").exists()
