import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import ldas
from ldas.cli import app

MOISTURE = "soil_moisture_5cm [m3 m-3]"
DAYS = pd.date_range("2019-01-01 06:00", periods=150)
TRUTH = 0.25 + 0.08 * np.sin(np.arange(150) / 3)
WIDTH = 360 / 964  # of a 36 km cell, whose column 217 starts at WEST
WEST = -180 + 217 * WIDTH


def network():
    """Three sensors along a parallel, whose strips are 0.3, 0.4 and 0.3 of a cell, and one far away."""
    sites = {"a": (0.1, -0.02), "b": (0.5, 0.0), "$c^$": (0.9, 0.05), "far": (9.5, 0.3)}
    return pd.concat(
        pd.DataFrame(
            {"time": DAYS, "site": name, "lat": 30.3, "lon": WEST + x * WIDTH, MOISTURE: TRUTH + wet}
        )
        for name, (x, wet) in sites.items()
    )


def test_command_writes_statistics_average_and_figure(tmp_path):
    network().to_csv(tmp_path / "=net$^$.csv", index=False)
    pd.DataFrame({"time": DAYS, MOISTURE: TRUTH + 0.1}).to_csv(tmp_path / "model.csv", index=False)
    files = [str(tmp_path / name) for name in ("=net$^$.csv", "model.csv", "site.csv")]
    result = CliRunner().invoke(app, ["core-site", files[0], "--product", files[1], "--out", files[2]])
    assert result.exit_code == 0, result.exception
    assert "row 100, column 217" in result.output

    table = pd.read_csv(files[2], index_col=["dataset", "metric"])
    assert list(table) == ["value", "lower", "upper", "n", "note"]
    assert table["value"]["'=net$^$", "n_eff"] == pytest.approx(1 / 0.34, rel=1e-3)
    assert table["value"]["model", "bias"] == pytest.approx(0.091, abs=1e-5)
    average = ldas.inspect(tmp_path / "site_average.csv").values()
    np.testing.assert_allclose(average["soil_moisture [m3 m-3]"], TRUTH + 0.009, atol=1e-5)
    assert (tmp_path / "site.png").read_bytes().startswith(b"\x89PNG")


def test_cold_soil_is_left_out_and_a_stuck_sensor_is_named(tmp_path):
    table = network().assign(**{"soil_temperature_5cm [degC]": np.tile(np.arange(150) / 5 + 0.1, 4)})
    table.loc[table["site"] == "a", MOISTURE] = 0.2
    table.to_csv(tmp_path / "net.csv", index=False)
    site = ldas.core_site(tmp_path / "net.csv")
    assert site.average.index[0] == DAYS[20]
    assert [note for note in site.notes if "stuck" in note and note.startswith("a ") and "130 days" in note]


def test_loggers_some_minutes_apart_all_count(tmp_path):
    table = network()
    table["time"] += pd.to_timedelta(table["site"].map({"a": -4, "b": 0, "$c^$": 9, "far": 0}), "min")
    table.to_csv(tmp_path / "net.csv", index=False)
    np.testing.assert_allclose(ldas.core_site(tmp_path / "net.csv").average, TRUTH + 0.009, atol=1e-5)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (network().drop(columns=["lat", "lon"]), "where each sensor is"),
        (network().rename(columns={MOISTURE: "soil_temperature_5cm [degC]"}), "no soil moisture"),
        (network(), "is an input"),
    ],
)
def test_bad_input_is_refused(tmp_path, table, message):
    table.to_csv(tmp_path / "site_average.csv", index=False)
    with pytest.raises(ldas.InputError, match=message):
        ldas.core_site(tmp_path / "site_average.csv", tmp_path / "site.csv")
    assert not (tmp_path / "site.csv").exists()


def test_txson_is_like_the_papers(real_data):
    values = ldas.core_site(real_data / "txson" / "txson_2019.zip").statistics.set_index("metric")["value"]
    assert values["n_sensors"] == 40
    assert 12 < values["n_eff"] < 20  # the paper has 12 for 28 sensors
    assert values["sensors_needed"] == pytest.approx(14, abs=2)  # its table 2


def test_the_remedy_for_a_table_that_needs_settings_works(tmp_path, monkeypatch, ldas_command):
    monkeypatch.chdir(tmp_path)
    network().rename(columns={MOISTURE: "probe"}).to_csv("net.csv", index=False)
    refused = ldas_command("core-site", "net.csv")
    assert refused.returncode == 2 and "ldas inspect net.csv --set KEY=VALUE --out NEW.csv" in refused.stderr
    setting = "variables={soil_moisture_5cm: {name: probe, units: m3 m-3}}"
    assert ldas_command("inspect", "net.csv", "--set", setting, "--out", "NEW.csv").returncode == 0
    np.testing.assert_allclose(ldas.core_site("NEW.csv").average, TRUTH + 0.009, atol=1e-5)
