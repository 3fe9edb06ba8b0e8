"""`ldas init --from`: from downloads under any names to an experiment, without a silent guess."""

import re
import shlex
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
import yaml

import ldas
from ldas.experiment.config.loading import load_config
from ldas.grid.ease import M36
from ldas.inputs.smap import write_l1c

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorials" / "first-station.md"
LAT, LON = 36.0, -97.5
HOURS = pd.date_range("2016-05-01", "2016-08-31 23:00", freq="h", name="time")
MORNINGS = HOURS[12::48] + pd.Timedelta("30min")  # 6:00 solar time
RANDOM = np.random.default_rng(0)
RAIN = pd.Series(RANDOM.exponential(4, len(HOURS)) * (RANDOM.random(len(HOURS)) < 0.025), HOURS).round(1)
WARMTH = pd.Series(22 + 6 * np.cos(2 * np.pi * (HOURS.hour - 21) / 24), HOURS).round(1)
WET = (0.12 + 0.4 * RAIN.ewm(halflife=60).mean().clip(0, 0.7)).round(3)
SEEN = WET[12::48].to_numpy()
MOISTURE = "soil_moisture [m3 m-3]"


@pytest.fixture(autouse=True)
def downloads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("downloads").mkdir()


@pytest.fixture
def init(ldas_command):
    """Drafts an experiment of the downloads. Gives its keys, and what was printed."""

    def call():
        done = ldas_command("init", "--from", "downloads")
        assert done.returncode == 0, done.stderr
        return yaml.safe_load(Path("experiment.yaml").read_text(encoding="utf-8")), done.stdout

    return call


def table(name, columns, times=HOURS, form="%Y-%m-%dT%H:%MZ", **places):
    values = {header: np.asarray(column) if np.ndim(column) else column for header, column in columns.items()}
    pd.DataFrame({"time": times.strftime(form), **places, **values}).to_csv(f"downloads/{name}", index=False)


def weather(name, rain=RAIN, **more):
    columns = {"precipitation [mm]": rain, "air_temperature [degC]": WARMTH[rain.index]}
    table(name, columns, rain.index, **more)


def probes(name, **places):
    table(name, {"soil_moisture_5cm [m3 m-3]": WET}, **places)


def retrievals(name, **places):
    table(name, {MOISTURE: SEEN, "orbit": "descending"}, MORNINGS, **places)


def ismn_zip(name, stations):
    rows = "".join(f"{time:%Y/%m/%d %H:%M} {value:.3f} G M\n" for time, value in WET.items())
    static = (
        "quantity_name;unit;depth_from[m];depth_to[m];value;description;quantity_source_name\n"
        "clay fraction;% weight;0.00;0.30;23.00;;HWSD\nsand fraction;% weight;0.00;0.30;36.00;;HWSD\n"
        "land cover classification;;;;10;Cropland, rainfed;CCI_landcover_2010\n"
    )
    with zipfile.ZipFile(f"downloads/{name}", "w") as archive:
        archive.writestr("Readme.txt", "Variables stored in separate files (Header+values)")
        for station, (lat, lon) in stations.items():
            stem = f"NET/{station}/NET_NET_{station}"
            header = f"NET NET {station} {lat:.5f} {lon:.5f} 330.00 0.05 0.05 Probe\n"
            archive.writestr(f"{stem}_sm_0.050000_0.050000_Probe_20160501_20160831.stm", header + rows)
            archive.writestr(f"{stem}_static_variables.csv", static)


def open_meteo(name, **more):
    columns = {"temperature_2m (°C)": WARMTH, "relative_humidity_2m (%)": 60, "precipitation (mm)": RAIN}
    columns |= {"surface_pressure (hPa)": 975.0, "wind_speed_10m (km/h)": 12.0}
    sun = np.cos(2 * np.pi * (HOURS.hour - 19) / 24)
    table(
        name,
        columns | {"shortwave_radiation (W/m²)": (750 * np.maximum(sun, 0)).round()} | more,
        form="%Y-%m-%dT%H:%M",
    )
    place = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    path = Path("downloads", name)
    path.write_bytes(f"{place}{LAT + 0.03},{LON - 0.04},335.0,0,GMT,GMT\n\n".encode() + path.read_bytes())


def appeears(name):
    days = HOURS[::24]
    columns = {"Category": "station", "ID": 1, "Latitude": LAT, "Longitude": LON, "Date": days.date}
    for half, end, hour in (("AM", "", 12), ("PM", "_pm", 0)):
        group = f"SPL3SMP_E_006_Soil_Moisture_Retrieval_Data_{half}_"
        passes = np.arange(len(days)) % 3 != hour // 12
        values = WET[hour::24].to_numpy() + np.random.default_rng(hour).normal(0, 0.015, len(days))
        columns[f"{group}soil_moisture{end}"] = np.where(passes, values.round(4), -9999.0)
        columns[f"{group}retrieval_qual_flag{end}"] = np.where(passes, 0, 15)
        columns[f"{group}retrieval_qual_flag{end}_bitmask"] = np.where(passes, "0b0000", "0b1111")
    pd.DataFrame(columns).to_csv(f"downloads/{name}", index=False)


def tutorial_downloads():
    ismn_zip("Data_separate_files_header.zip", {"Prairie": (LAT, LON)})
    open_meteo("open-meteo.csv")
    appeears("first-SPL3SMP-E-006-results.csv")


def options(key):
    """The answers that the comments offer for a key."""
    offered = re.findall(rf"# +({key}: [\[{{].*)", Path("experiment.yaml").read_text(encoding="utf-8"))
    return [yaml.safe_load(line)[key] for line in offered]


def fill_in(**answers):
    text = Path("experiment.yaml").read_text(encoding="utf-8")
    for key, answer in answers.items():
        text = text.replace(f"{key}: FILL_IN", f"{key}: {answer}")
    Path("experiment.yaml").write_text(text, encoding="utf-8")


@pytest.mark.report
def test_the_tutorial_leads_from_three_downloads_to_a_verdict_on_one_screen(ldas_command):
    tutorial_downloads()
    page = TUTORIAL.read_text(encoding="utf-8")
    commands = [shlex.split(block) for block in re.findall(r"```sh\n(.*?)```", page, re.S)]
    assert [command[:2] for command in commands] == [["ldas", "init"], ["ldas", "run"]]
    drafted, ran = (ldas_command(*command[1:]) for command in commands)
    assert drafted.stdout.split() == re.findall(r"```text\n(.*?)```", page, re.S)[0].split()
    assert ran.returncode == 0 and ran.stdout.strip().startswith("Assimilation ")
    assert "Surface vs probes" in ran.stdout and "longwave" not in ran.stdout
    assert "under 300 days, so the test may be too confident" in " ".join(ran.stdout.split())
    assert sum(len(line) // 101 + 1 for line in ran.stdout.splitlines()) <= 24
    report = Path(re.search(r"`(output/\S+)`", page)[1]).read_text(encoding="utf-8")
    assert "longwave: estimated" in report
    assert all(
        f"<h2>{title}" in report for title in ("Soil moisture", "Filter health", "Notes on the inputs")
    )
    parameters = load_config("experiment.yaml").parameters
    assert (parameters.sand, parameters.clay, parameters.land_cover) == (0.36, 0.23, "cropland")


def test_era5_granules_and_an_ismn_zip_without_names_are_scored(init):
    fields = {"tp": (RAIN / 1e3, "m"), "t2m": (WARMTH + 273.15, "K"), "swvl1": (WET, "m**3 m**-3")}
    grid = {"latitude": [36.25, 36.0, 35.75], "longitude": [-97.75, -97.5, -97.25]}
    era5 = xr.Dataset(
        {name: xr.DataArray(one, attrs={"units": unit}) for name, (one, unit) in fields.items()}
    )
    for _, month in era5.expand_dims(grid, [1, 2]).groupby("time.month"):
        month.rename(time="valid_time").to_netcdf(f"downloads/{month.time.dt.month[0].item()}.nc")
    row, column = M36.locate(np.array([LAT]), np.array([LON]))
    rows = pd.DataFrame({"time": MORNINGS, "m36_cell": row[0] * M36.columns + column[0], "descending": True})
    tb = [
        rows.assign(polarization=0, value=260 - 150 * SEEN),
        rows.assign(polarization=1, value=280 - 100 * SEEN),
    ]
    write_l1c("downloads", pd.concat(one[::3] for one in tb).assign(flagged=False))
    ismn_zip("z", {"Near": (LAT, LON), "Far": (45.0, 5.0)})
    for number, path in enumerate(RANDOM.permutation(sorted(Path("downloads").iterdir()))):
        path.rename(f"downloads/{number}")

    keys, printed = init()
    assert "ready to run" in printed and "Far" in printed
    assert keys["domain"]["sites"] == [{"name": "Near", "lat": LAT, "lon": LON, "elevation": 330}]
    assert [str(day) for day in keys["period"].values()] == ["2016-05-01", "2016-08-30"]
    assert (keys["forcing"]["format"], len(keys["forcing"]["path"])) == ("era5", 4)
    assert [(one["format"], len(one["path"])) for one in keys["observations"]] == [
        ("smap_l1c", len(MORNINGS[::3]))
    ]
    assert [one["format"] for one in keys["insitu"]] == ["ismn"]
    small = {
        "ensemble.members": 4,
        "spinup_years": 0,
        "scaling.min_pairs": 5,
        "output.variables": ["sm_surface"],
    }
    result = ldas.run("experiment.yaml", overrides=small)
    assert result.innovation_statistics.loc["assimilation", "used"] > 20
    r = result.skill.query("metric == 'r' and variable == 'sm_surface'").set_index("run")["value"]
    assert r["assimilation"] > 0.5 and r["ERA5"] > 0.99  # whose soil moisture is the probe's


def test_a_run_is_refused_until_the_place_and_the_zone_are_filled_in(init, ldas_command):
    weather("a", form="%Y-%m-%d %H:%M")
    probes("b")
    assert "forcing.utc_offset: The times have no zone" in init()[1]
    refused = ldas_command("run", "experiment.yaml")
    lines = Path("experiment.yaml").read_text().splitlines()
    named = [lines[int(number) - 1].strip() for number in re.findall(r"line (\d+)", refused.stderr)]
    assert refused.returncode == 2 and not Path("output").exists()
    assert named == ["lat: FILL_IN", "lon: FILL_IN", "utc_offset: FILL_IN"]
    fill_in(lat=LAT, lon=LON)
    for hours in (-12, 14):  # the period holds whatever the answer
        assert ldas.check("experiment.yaml", overrides={"forcing.utc_offset": hours}).cells == 1


def test_daily_rows_at_midnight_with_doubtful_dates_are_asked_about(init):
    weather("a", RAIN[:240:24], form="%d/%m/%Y %H:%M", lat=LAT, lon=LON)
    entry = init()[0]["forcing"]
    assert {key for key in entry if entry[key] == "FILL_IN"} == {"day_first", "stamp", "utc_offset"}
    fill_in(day_first="true", stamp="start", utc_offset=-6)
    assert ldas.check("experiment.yaml").days == 9


def test_weather_is_joined_only_where_it_does_not_disagree(init):
    weather("a", RAIN[:2000], lat=LAT, lon=LON)
    weather("b", RAIN[1900:], lat=LAT, lon=LON)
    shutil.copy("downloads/a", "downloads/c")
    keys, printed = init()
    assert keys["forcing"] == {"format": "table", "path": ["downloads/a", "downloads/b"]}
    assert "downloads/c: It is a copy of a" in printed and "ready to run" in printed

    Path("experiment.yaml").unlink()
    weather("b", 2 * RAIN[1900:], lat=LAT, lon=LON)
    assert init()[0]["forcing"] == "FILL_IN"
    assert [one["path"] for one in options("forcing")] == ["downloads/a", "downloads/b"]


def test_gaps_are_filled_only_if_there_are_some(init):
    weather("a", RAIN.drop(RAIN.index[500:600]), lat=LAT, lon=LON)
    keys, printed = init()
    assert keys["forcing"]["gaps"] == "fill" and "`gaps: fill`" in printed and "ready to run" in printed


def test_what_is_not_surely_a_probe_never_scores_a_run(init):
    open_meteo("a", **{"soil_moisture_0_to_7cm (m³/m³)": WET})
    retrievals("b")
    table("c", {"soil_moisture_0_10cm [m3 m-3]": WET})
    table("d", {MOISTURE: WET})
    keys, _ = init()
    assert keys["insitu"] == keys["products"] == "FILL_IN"
    assert [one["path"] for one in keys["observations"]] == ["downloads/b"]
    assert [one and one["path"] for one in options("insitu")] == ["downloads/c", "downloads/d", []]

    Path("experiment.yaml").unlink()
    probes("e")
    keys, printed = init()
    assert [one["path"] for one in keys["insitu"]] == ["downloads/e"]
    assert [one["name"] for one in keys["products"]] == ["Open-Meteo"]
    assert "downloads/d: It does not show whether" in printed and "ready to run" in printed


def test_one_satellite_does_not_count_twice_and_a_tower_not_at_all(init):
    weather("a", lat=LAT, lon=LON)
    retrievals("b")
    table("c", {"tb_h [K]": 260 - 150 * SEEN}, MORNINGS)
    table("d", {"tb_h [K]": 260 - 150 * WET})
    keys, printed = init()
    assert keys["observations"] == "FILL_IN" and "downloads/d: It has 24 values a day" in printed
    offered = [[one["path"][-1] for one in entries] for entries in options("observations")]
    assert offered == [["b"], ["c"], ["b", "c"]]


def test_overpasses_without_an_orbit_are_asked_about(init):
    weather("a", lat=LAT, lon=LON)
    probes("b")
    table("c", {MOISTURE: SEEN}, MORNINGS)
    assert init()[0]["observations"] == "FILL_IN"


def test_sites_are_those_that_the_files_share(init):
    for site in ("007", "no", "dry"):
        weather(f"w-{site}", site=site)
    for site in ("007", "no", "unforced"):
        probes(f"p-{site}", site=site)
    sites = "site,lat,lon,sand\n007,36,-97.5,0.3\nno,37,-98,0.5\ndry,38,-99,0.6\nunforced,39,-99,0.6\n"
    Path("downloads/s").write_text(sites)
    table("l", {"lai": 2.0}, pd.date_range("2010-01-01", periods=3))
    keys, printed = init()
    assert [(one["name"], one["lat"]) for one in keys["domain"]["sites"]] == [("007", 36), ("no", 37)]
    assert keys["parameters"] == {"sand": {"path": "downloads/s"}}
    assert "downloads/l: Its lai cannot be used" in printed and "ready to run" in printed


def test_maps_by_depth_are_one_parameter_whose_unit_is_asked_for(init):
    weather("a", RAIN[:100], lat=LAT, lon=LON)
    corner = rasterio.Affine(0.01, 0, LON - 0.02, 0, -0.01, LAT + 0.02)
    shape = {"width": 4, "height": 4, "count": 1, "dtype": "int16", "crs": "EPSG:4326", "transform": corner}
    for depth in ("0-5cm", "5-15cm"):
        with rasterio.open(f"downloads/sand_{depth}_mean.tif", "w", driver="GTiff", **shape) as file:
            file.write(np.full((1, 4, 4), 400, "int16"))
    sand = init()[0]["parameters"]["sand"]
    assert sand == {"path": "downloads/sand_*.tif", "variables": {"sand": {"units": "FILL_IN"}}}
    fill_in(units="g/kg")
    assert "`parameters.sand` at 5-15cm" in " ".join(ldas.check("experiment.yaml").notes)


def test_weather_without_a_place_does_not_serve_distant_stations(init):
    weather("a")
    ismn_zip("b", {"Near": (LAT, LON), "Far": (45.0, 5.0)})
    assert init()[0]["domain"] == {"sites": "FILL_IN"}
    assert [site["name"] for (site,) in options("sites")] == ["Far", "Near"]


def test_probes_from_elsewhere_are_left_out(init):
    open_meteo("a")
    ismn_zip("b", {"Far": (45.0, 5.0)})
    keys, printed = init()
    assert "insitu" not in keys and "downloads/b: Its places are not" in printed and "ismn.earth" in printed


def test_a_zip_of_the_climate_data_store_is_weather_in_utc(init):
    with zipfile.ZipFile("downloads/a", "w") as archive:
        for name, values in {"tp": RAIN / 1e3, "t2m": WARMTH + 273.15}.items():
            rows = pd.DataFrame({"valid_time": HOURS, name: values, "latitude": LAT, "longitude": LON})
            archive.writestr(f"{name}.csv", rows.to_csv(index=False))
    keys, printed = init()
    assert keys["forcing"] == {"format": "auto", "path": "downloads/a", "utc_offset": 0}
    assert "ready to run" in printed


@pytest.mark.parametrize("name", ["a: [b], #c *", "null", "ß\nosse: {}", "[bold]x"])
def test_any_name_stays_a_path_that_works_from_the_files_folder(ldas_command, name):
    weather(name, RAIN[:100], lat=LAT, lon=LON)
    Path("downloads", f"{name}.txt").write_text("no table")
    Path("elsewhere").mkdir()
    done = ldas_command("init", "--from", *Path("downloads").iterdir(), "elsewhere/x.yaml")
    config = load_config("elsewhere/x.yaml")
    assert config.forcing.path == [Path("downloads", name).resolve()] and config.osse is None
    assert f"../downloads/{name}".replace("\n", r"\n") in done.stdout


def test_nothing_is_overwritten_and_no_output_is_taken_for_input(ldas_command):
    Path("downloads/run").mkdir()
    Path("downloads/run/provenance.json").write_text("{}")
    probes("run/probes.csv")
    done = ldas_command("init", "--from", "downloads")
    assert done.returncode == 2 and "output of an experiment" in done.stderr
    assert not Path("experiment.yaml").exists()
    weather("a")
    Path("experiment.yaml").write_text("mine")
    assert ldas_command("init", "--from", "downloads").returncode == 2
    assert Path("experiment.yaml").read_text() == "mine"
