"""A daily product whose input grows, and runs that cannot fit."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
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
    kept = first.isel(time=slice(-8))  # the last day is made again, and its climate is better known
    xr.testing.assert_equal(longer.sel(time=kept["time"]), kept)


def test_a_daily_product_has_the_rain_of_one_part_though_each_day_ended_without_it(site):
    whole = Path("weather.csv").read_text().replace("2016-05-04 20:00:00,0.0", "2016-05-04 20:00:00,9.0")
    whole = whole.replace("2016-05-01 20:00:00,0.0", "2016-05-01 20:00:00,9.0")
    keys = ALONE | {"output.variables": "precipitation_total_surface_flux"}
    for day in range(1, 7):
        Path("weather.csv").write_text(whole[: whole.index(f"2016-05-0{day} 18:00")])
        ldas.run(site, "daily", overrides=keys | {"period.end": f"2016-05-0{day}"})
    ldas.run(site, "once", overrides=keys | {"period.end": "2016-05-06"})
    daily, once = (ldas.open_output(name, "nature_run") for name in ("daily", "once"))
    assert 10800 * once["precipitation_total_surface_flux"].sel(time="2016-05-04 19:30") >= 8.99
    xr.testing.assert_equal(daily, once)


def test_a_run_that_is_added_after_an_extension_starts_as_the_others_did(site):
    keys = ALONE | {"spinup_years": 2, "output.variables": "sm_rootzone_forecast", "ensemble.members": 2}
    ldas.run(site, "out", overrides=keys | {"period.end": "2016-05-05"})
    ldas.run(site, "out", overrides=keys | {"period.end": "2016-05-25", "runs": "open_loop"})
    first, added = (ldas.open_output("out", run, "aup").isel(time=0) for run in ("nature_run", "open_loop"))
    xr.testing.assert_allclose(first, added)


def test_replaced_weather_is_used_only_on_request_and_with_a_note(site):
    keys = ALONE | {"period.end": "2016-05-03"}
    ldas.run(site, "out", overrides=keys)
    Path("weather.csv").write_text(Path("weather.csv").read_text().replace("time,", "time ,"))
    keys |= {"period.end": "2016-05-05", "forcing.gaps": "fill"}
    with pytest.raises(ldas.InputError, match="--accept-new-input"):
        ldas.run(site, "out", overrides=keys)
    with pytest.raises(ldas.InputError, match=r"parameters\.sand"):
        ldas.run(site, "out", overrides=keys | {"parameters.sand": 0.5}, accept_new_input=True)
    with pytest.raises(ldas.InputError, match="needs --out"):
        ldas.run(site, overrides=keys, accept_new_input=True)
    notes = ldas.run(site, "out", overrides=keys, accept_new_input=True).notes
    assert any("`forcing.path` were replaced" in note for note in notes)
    assert ldas.run(site, "out", overrides=keys).notes == notes


def test_an_extension_is_refused_while_a_file_of_output_is_away(site):
    ldas.run(site, "out", overrides=ALONE | {"period.end": "2016-05-03"})
    Path("out/nature_run/gph_2016.nc").rename("archived.nc")
    with pytest.raises(ldas.InputError, match=r"lacks gph_2016\.nc\. Put that back"):
        ldas.run(site, "out", overrides=ALONE | {"period.end": "2016-05-04"})
    Path("archived.nc").rename("out/nature_run/gph_2016.nc")
    ldas.run(site, "out", overrides=ALONE | {"period.end": "2016-05-04"})
    Path("out/nature_run/gph_2016.nc").unlink()
    notes = ldas.run(site, "out", overrides=ALONE | {"period.end": "2016-05-04"}).notes
    assert sum("gph_2016.nc was missing" in note for note in notes) == 1


def test_a_stopped_extension_leaves_the_percentiles_and_the_calibration(site):
    def stop(stage, done, total):
        raise KeyboardInterrupt

    keys = {"calibration": {}, "runs": "nature_run", "spinup_years": 0, "checkpoint_seconds": 1e-6}
    keys |= {"output.variables": "sm_rootzone_pctl"}
    ldas.run(site, "out", overrides=keys | {"period.end": "2016-07-15", "checkpoint_seconds": None})
    before = [ldas.open_output("out", "nature_run", name).load() for name in ("gph", "lmc")]
    with pytest.raises(KeyboardInterrupt):
        ldas.run(site, "out", overrides=keys, progress=stop)
    with pytest.warns(UserWarning, match="is being extended"):
        now = ldas.open_output("out", "nature_run")
        xr.testing.assert_equal(now.isel(time=slice(-8)), before[0].isel(time=slice(-8)))
        assert now["sm_rootzone_pctl"].notnull().all()
        xr.testing.assert_identical(ldas.open_output("out", "nature_run", "lmc"), before[1])


BRIEF = {
    "insitu": None,
    "spinup_years": 0,
    "ensemble.members": 4,
    "scaling.min_pairs": 2,
    "runs": "assimilation",
    "output.variables": "sm_surface",
}


def test_runs_are_not_finished_with_other_weather_than_the_finished_ones_had(site):
    def stop(stage, done, total):
        if stage == "assimilation":
            raise KeyboardInterrupt

    keys = BRIEF | {"period.end": "2016-05-06"}
    with pytest.raises(KeyboardInterrupt):
        ldas.run(site, "out", overrides=keys, progress=stop)
    Path("weather.csv").write_text(Path("weather.csv").read_text().replace("00,0.0,", "00,0.1,"))
    with pytest.raises(ldas.InputError, match="need the old files too"):
        ldas.run(site, "out", overrides=keys, accept_new_input=True)


def test_an_observation_that_is_withdrawn_from_the_repeated_day_leaves_the_output(site):
    lines = Path("tb.csv").read_text().splitlines(keepends=True)
    ldas.run(site, "out", overrides=BRIEF | {"period.end": "2016-05-06"})
    Path("tb.csv").write_text("".join(lines[:6]))
    ldas.run(site, "out", overrides=BRIEF | {"period.end": "2016-05-07"}, accept_new_input=True)
    for run in ("open_loop", "assimilation"):
        rows = ldas.open_output("out", run, "innovations")
        assert rows["time"].dt.day.values.tolist() == [1, 1, 2, 2, 3, 3, 4, 4, 5, 5]


def test_a_table_whose_only_row_is_withdrawn_from_the_repeated_day_leaves_the_output(site):
    hours = pd.date_range("2015-12-29", "2016-01-05", freq="h", name="time")
    pd.DataFrame({"precipitation [mm]": 0.1, "air_temperature [degC]": 20}, hours).to_csv("weather.csv")
    first = "time,orbit,tb_h [K]\n2015-12-31 12:00,descending,230\n"
    Path("tb.csv").write_text(first + "2016-01-02 12:00,descending,230\n")
    keys = BRIEF | {"scaling.method": "none", "period.start": "2015-12-31"}
    ldas.run(site, "out", overrides=keys | {"period.end": "2016-01-02"})
    assert ldas.open_output("out", "assimilation", "innovations").sizes["obs"] == 2
    Path("tb.csv").write_text(first)
    ldas.run(site, "out", overrides=keys | {"period.end": "2016-01-03"}, accept_new_input=True)
    assert ldas.open_output("out", "assimilation", "innovations").sizes["obs"] == 1


def test_editing_the_saved_configuration_does_not_reuse_its_runs(site):
    ldas.run(site, "out", overrides=ALONE | {"period.end": "2016-05-02"})
    saved = Path("out/experiment.yaml")
    saved.write_text(saved.read_text().replace("sand: 0.4", "sand: 0.5"))
    with pytest.raises(ldas.InputError, match=r"another `parameters\.sand`"):
        ldas.run(saved, "out")


def test_the_estimated_time_of_a_large_run_follows_the_step():
    config = {
        "period": {"start": "2016-01-01", "end": "2025-12-31"},
        "domain": {"box": {"south": 35, "north": 37, "west": -99, "east": -97}},
        "osse": {},
    }
    long, short = (ldas.check(config, overrides={"land.step": step}, threads=1) for step in (1800, 450))
    assert 1.5 < short.seconds / long.seconds < 4  # four times the steps, but the same weather and output


def test_a_run_that_cannot_fit_is_refused_before_it_starts(site, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=10**8))
        with pytest.raises(ldas.InputError, match=r"of memory, and there is 100\.0 MB"):
            ldas.run(site, "out")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10**5))
    with pytest.raises(ldas.InputError, match="of disk"):
        ldas.run(site, "out")
    assert not Path("out").exists()
