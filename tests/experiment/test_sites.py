"""Experiments at sites, as users run them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ldas
from ldas.experiment.config.loading import load_config
from ldas.experiment.inputs import read_inputs
from ldas.products.scores import read_skill

LEAN = {"output.variables": "sm_surface"}


def stamps(folder):
    return {
        path: path.stat().st_mtime_ns for path in Path(folder).rglob("*.nc") if path.parent != Path(folder)
    }


def test_a_run_writes_the_documented_output(site, ldas_command):
    result = ldas_command("run", site)
    assert result.returncode == 0 and "Assimilation" in result.stdout and "Surface vs probes" in result.stdout
    out = Path("output/meadow")
    assert load_config(out / "experiment.yaml").model_dump() == load_config(site).model_dump()

    gph, aup = (ldas.open_output(out, "assimilation", collection) for collection in ("gph", "aup"))
    assert gph["sm_surface"].dims == ("time", "site") and gph["site"].values.tolist() == ["meadow"]
    assert gph.indexes["time"].equals(pd.date_range("2016-05-01 01:30", "2016-08-31 22:30", freq="3h"))
    assert aup.indexes["time"].equals(pd.date_range("2016-05-01", "2016-08-31 21:00", freq="3h"))
    rain = pd.read_csv("weather.csv")["precipitation [mm]"][1:].sum()
    assert ldas.open_output(out, "nature_run", "budget")["water_precipitation"].item() == pytest.approx(
        rain, rel=1e-5
    )

    innovations = ldas.open_output(out, "assimilation", "innovations").to_dataframe()
    assert len(innovations) == 2 * 123 and set(innovations["species"]) == {
        "tb_h_descending",
        "tb_v_descending",
    }
    assert (innovations["used"] == (innovations["reason"] == "")).all()
    used = innovations[innovations["used"]]
    changed = aup["time"][(aup["sm_surface_analysis"] != aup["sm_surface_forecast"])[:, 0]]
    assert set(changed.to_index()) == set(used["time"][used["forecast_std"] > 0])
    assert (used["observed"] - used["analysis"]).std() < (used["observed"] - used["forecast"]).std()

    skill = pd.read_csv(out / "skill.csv").query("variable == 'sm_surface'")
    skill = skill.set_index(["run", "metric"]).loc["nature_run"]
    probe = pd.read_csv("probes.csv", index_col=0, parse_dates=True).iloc[:, 0]
    modelled = ldas.open_output(out, "nature_run")["sm_surface"][:, 0]
    assert skill["value"]["r"] == pytest.approx(
        np.corrcoef(probe.resample("3h").mean()[:-1], modelled)[0, 1], abs=0.02
    )
    assert (skill["lower"] < skill["value"]).all() and (skill["value"] < skill["upper"]).all()
    assert skill["note"].str.contains("too narrow").all()


def test_the_open_loop_and_the_assimilation_share_their_random_numbers(site):
    result = ldas.run(site, overrides={"scaling.min_pairs": 1000})
    xr.testing.assert_equal(
        *(ldas.open_output(result.directory, run) for run in ("open_loop", "assimilation"))
    )
    assert any("No observation was assimilated" in note for note in result.notes)


def test_running_again_keeps_finished_runs_and_never_mixes_experiments(site):
    first = ldas.run(site, "out")
    before, analysed = stamps("out"), ldas.open_output("out", "assimilation").load()
    Path("out/assimilation/run.json").unlink()  # as if interrupted
    with pytest.raises(ldas.InputError, match="no finished run"):
        ldas.open_output("out", "assimilation")
    pd.testing.assert_frame_equal(ldas.run(site, "out").skill, first.skill)
    xr.testing.assert_identical(ldas.open_output("out", "assimilation"), analysed)
    assert {path.parent.name for path, stamp in stamps("out").items() if stamp != before[path]} == {
        "assimilation"
    }

    before = stamps("out")
    with pytest.raises(ldas.InputError, match="in use"):
        ldas.run(site, "out", overrides={"ensemble.seed": 2})
    Path("tb.csv").write_text(Path("tb.csv").read_text().replace("descending", "ascending"))
    with pytest.raises(ldas.InputError, match="in use"):
        ldas.run(site, "out")
    assert stamps("out") == before
    pd.testing.assert_frame_equal(ldas.validate("out"), first.skill)


def test_a_changed_experiment_gets_the_next_default_folder(site):
    folders = [
        ldas.run(site, overrides=LEAN | {"runs": ["nature_run"], "spinup_years": years}).directory
        for years in (0, 1, 0)
    ]
    assert [folder.name for folder in folders] == ["meadow", "meadow-2", "meadow"]


@pytest.mark.report
def test_users_text_stays_text(site):
    names = {"name": "../<script>x</script>", "domain.sites.0.name": "=1+1 <b>$\\x$", "runs": "nature_run"}
    result = ldas.run(site, overrides=names)
    assert result.directory == Path("output/script-x-script")
    page = (result.directory / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "<b>" not in page and "&lt;script&gt;" in page
    assert not re.search("https?:", page) and page.count("<img") == 2
    assert ",'=1+1" in (result.directory / "skill.csv").read_text()
    assert set(read_skill(result.directory)["site"]) == {"=1+1 <b>$\\x$"}


def test_tables_place_parameters_observations_and_probes_at_several_sites(site):
    Path("soil.csv").write_text("site,sand [%],land_cover\nfar,80,Open Shrublands\nmeadow,20,10\n")
    for name in ("tb.csv", "probes.csv"):
        pd.read_csv(name).assign(site="far").to_csv(name, index=False)
    sites = [{"name": "meadow", "lat": 36, "lon": -98}, {"name": "far", "lat": 38, "lon": -98}]
    result = ldas.run(
        site,
        overrides=LEAN
        | {"domain.sites": sites, "parameters": {"sand": "soil.csv", "land_cover": "soil.csv"}},
    )
    constants = ldas.open_output(result.directory, "nature_run", "lmc")
    np.testing.assert_allclose([constants["mwrtm_sand"], constants["mwrtm_vegcls"]], [[0.2, 0.8], [10, 7]])
    gained = ldas.open_output(result.directory, "assimilation", "budget")["water_increment"]
    assert gained.sel(site="meadow") == 0 and gained.sel(site="far") != 0
    assert set(result.skill["site"]) == {"far"}


def test_flags_and_missing_values_in_a_table_of_brightness_temperatures(site):
    table = pd.read_csv("tb.csv").drop(columns="orbit").assign(quality_flag=0)
    table.loc[[3, 4, 5], "quality_flag"] = [1, 2, 5]
    table.loc[6, "tb_h [K]"], table.loc[7, "tb_v [K]"] = -9999, 400
    table.to_csv("tb.csv", index=False)
    result = ldas.run(
        site, overrides=LEAN | {"runs": ["open_loop"], "rtm": {"atmosphere": True, "dielectric": "dobson"}}
    )
    rows = ldas.open_output(result.directory, "open_loop", "innovations").to_dataframe()
    assert len(rows) == 2 * 123 - 1 and rows["species"].str.endswith("descending").all()
    assert result.innovation_statistics.loc["open_loop", ["quality_flag", "out_of_range"]].tolist() == [4, 1]


def test_the_template_checks_and_runs(site, ldas_command):
    assert ldas_command("init").returncode == 0
    checked = ldas_command("check", "experiment.yaml")
    assert "truth, nature_run, open_loop, assimilation" in checked.stdout and not Path("output").exists()
    assert "Surface vs truth" in ldas_command("run", "experiment.yaml").stdout


@pytest.mark.report
def test_one_day_from_a_cold_start_explains_its_missing_scores(site):
    skill = ldas.run(site, overrides={"period.end": "2016-05-01", "spinup_years": 0}).skill
    assert skill["value"].isna().all() and skill["note"].str.contains("fewer than 480").all()


def test_a_site_takes_the_nearest_row_of_a_map_and_sites_can_share_it(site):
    Path("soil.csv").write_text("lat,lon,sand\n35.95,-98,0.2\n36.0,-98,0.7\n36.05,-98,0.2\n")
    sites = [{"name": "a", "lat": 36, "lon": -98}, {"name": "b", "lat": 36.01, "lon": -98}]
    given = {"domain.sites": sites, "parameters.sand": "soil.csv", "observations": [], "insitu": []}
    np.testing.assert_array_equal(read_inputs(load_config(site, given)).model.parameters.sand, [0.7, 0.7])


def test_a_long_gap_in_lai_is_refused_with_its_dates(site):
    Path("lai.csv").write_text("time,lai\n01/05/2016,1\n01/06/2016,2\n01/09/2016,1\n")
    with pytest.raises(ldas.InputError, match="no LAI from 2016-06-01 to 2016-09-01"):
        ldas.check(site, overrides={"parameters.lai": {"path": "lai.csv", "day_first": True}})


def test_probes_are_placed_by_name_or_coordinates_and_kept_apart(site):
    probes = pd.read_csv("probes.csv")
    pd.concat([probes.assign(site=name, lat=36.01, lon=-98) for name in ("meadow", "B")]).to_csv(
        "two.csv", index=False
    )
    both = {"insitu": [{"path": "two.csv"}, {"path": "probes.csv"}]}
    assert [s.name for s in read_inputs(load_config(site, both)).references.stations] == [
        "B",
        "meadow",
        "meadow (probes)",
    ]
    probes.assign(site="meadow", lat=50, lon=10).to_csv("two.csv", index=False)
    with pytest.raises(ldas.InputError, match="over 25 km"):
        ldas.check(site, overrides=both)


@pytest.mark.report
def test_a_damaged_folder_is_noticed_and_a_new_run_mends_it(site, unrendered):
    first = ldas.run(site, "out")
    Path("out/skill.csv").unlink()
    Path("out/open_loop/innovations_2016.nc").unlink()
    with pytest.raises(ldas.InputError, match="innovations_2016"):
        ldas.write_report("out")
    Path("out/assimilation/gph_2016.nc").unlink()
    pd.testing.assert_frame_equal(
        ldas.run(site, "out", overrides={"runs": "assimilation"}).skill, first.skill
    )

    saved = Path("out/experiment.yaml")
    saved.write_text(saved.read_text().replace("lat: 36.0", "lat: 36.1"))
    with pytest.raises(ldas.InputError, match="not the one that was run"):
        ldas.validate("out")


@pytest.mark.report
def test_a_run_without_a_report_removes_the_one_that_it_outdates(site, unrendered):
    short = LEAN | {"period.end": "2016-05-05", "spinup_years": 0, "runs": ["nature_run"]}
    assert (ldas.run(site, "out", overrides=short).directory / "report.html").exists()
    longer = ldas.run(site, "out", overrides=short | {"period.end": "2016-05-06"}, report=False)
    assert len(longer.skill) and not (longer.directory / "report.html").exists()
