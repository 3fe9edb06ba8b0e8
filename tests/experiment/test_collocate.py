import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ldas
from ldas.experiment.config.loading import load_config, packaged
from ldas.inputs.series import read_series

FILES = ("probe.csv", "satellite.csv", "model.csv")


@pytest.fixture
def tables(tmp_path, monkeypatch):
    """Writes three tables with known errors into the working folder."""
    monkeypatch.chdir(tmp_path)
    rng, times = np.random.default_rng(0), pd.date_range("2016-01-01 12:00", periods=3000, name="time")
    signal, noise = 0.04 * rng.standard_normal(3000), 0.01 * rng.standard_normal((4, 3000))
    probe = {
        "soil_moisture_5cm [m3 m-3]": 0.3 + signal + noise[0],
        "soil_moisture_20cm [m3 m-3]": 0.3 + signal + noise[3],
    }
    pd.DataFrame(probe, times).to_csv("probe.csv")
    saturation = {"saturation [%]": 50 + 100 * (signal + 3 * noise[1])}
    pd.DataFrame(saturation, times + pd.Timedelta("1h")).to_csv("satellite.csv")
    pd.DataFrame({"soil_moisture [m3 m-3]": 0.35 + signal / 2 + 2 * noise[2]}, times).to_csv("model.csv")


def written(path="out.csv"):
    return pd.read_csv(path).set_index(["dataset", "metric"])


def test_known_errors_are_found(tables, ldas_command):
    done = ldas_command("collocate", *FILES, "--anomaly", "mean", "--out", "out.csv")
    assert done.returncode == 0 and "probe is reliable" in done.stdout and "Warning" not in done.stdout
    table = written()
    assert list(table.columns) == ["value", "lower", "upper", "n", "note"]
    value = table["value"].unstack().loc[["probe", "satellite", "model"]]
    np.testing.assert_allclose(value["error_std"], [0.01, 3, 0.02], rtol=0.2)
    np.testing.assert_allclose(value["scale"], [1, 100, 0.5], rtol=0.06)
    np.testing.assert_allclose(value["mean_bias"], [0, np.nan, 0.05], atol=0.002)
    np.testing.assert_allclose(value["amplitude_rmse"], [0, np.nan, 0.02], atol=0.002)
    assert "unit (%)" in table.loc[("satellite", "mean_bias"), "note"]
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture
def triplet(tmp_path, monkeypatch):
    """A noisy probe, a product with 1.4 times its amplitude, and a model with the same, in one table."""
    monkeypatch.chdir(tmp_path)
    signal, *noise = np.random.default_rng(0).standard_normal((4, 3000))
    columns = {
        "Probe A [m3 m-3]": 0.3 + 0.05 * signal + 0.03 * noise[0],
        "product [cm3/cm3]": 0.33 + 0.07 * signal + 0.02 * noise[1],
        "model [m³/m³]": 0.3 + 0.05 * signal + 0.01 * noise[2],
    }
    table = pd.DataFrame(columns, pd.date_range("2016-01-01", periods=3000, name="time"))
    table.to_csv("all.csv")
    return table


def scores(*arguments):
    return ldas.collocate(*arguments, anomaly="mean").table.set_index(["dataset", "metric"])


def test_a_noisy_reference_does_not_bias_the_amplitude(triplet):
    table = scores("all.csv:Probe A", "all.csv:product", "all.csv:model")
    assert not table["note"].str.contains("dependent").any()
    truths = {"all:product": (0.03, 0.02), "all:model": (0, 0)}
    for dataset, truth in truths.items():
        rows = table.loc[dataset].loc[["mean_bias", "amplitude_rmse"]]
        np.testing.assert_allclose(rows["value"], truth, atol=0.002)
        assert (rows["upper"] - rows["lower"]).between(1e-4, 0.005).all()
        assert rows["lower"]["amplitude_rmse"] <= truth[1] <= rows["upper"]["amplitude_rmse"]


@pytest.mark.parametrize(
    ("header", "factor", "has_bias"),
    [
        ("soil_moisture [%]", 100, True),
        ("theta [vol%]", 100, True),
        ("soil_moisture [kg m-2]", 50, False),
        ("soil_moisture", 1, False),
        ("soil_moisture [m3 m-3]", 100, False),
    ],
)
def test_errors_are_in_own_units_and_biases_in_the_references(triplet, header, factor, has_bias):
    (factor * triplet.iloc[:, 1]).rename(header).to_csv("b.csv")
    value = scores("all.csv:probe_a", "b.csv", "all.csv:model").loc["b", "value"]
    np.testing.assert_allclose(value[["error_std", "scale"]], factor * np.array([0.02, 1.4]), rtol=0.06)
    expected = [0.03, 0.02] if has_bias else np.nan
    np.testing.assert_allclose(value[["mean_bias", "amplitude_rmse"]], expected, atol=0.002)


def test_hours_are_averaged_beside_dates_without_fill_values_or_error_columns(triplet):
    hours = triplet.iloc[:, 0].reindex(pd.date_range("2016", periods=4 * 3000, freq="6h"), method="ffill")
    hours += np.tile([0.02, -0.02], 6000) * np.random.default_rng(1).choice([-1, 1], 3000).repeat(4)
    hours.iloc[:4] = 255
    columns = {"soil_moisture_error [m3 m-3]": 0.04, "soil_moisture [m3 m-3]": hours}
    table = pd.DataFrame(columns).rename_axis("time").tz_localize("UTC").tz_convert("Asia/Tokyo")
    table.sample(frac=1, random_state=0).to_csv("hours.csv")
    hourly, daily = (scores(a, "all.csv:product", "all.csv:model") for a in ("hours.csv", "all.csv:probe_a"))
    assert hourly["n"].eq(2999).all()
    np.testing.assert_allclose(hourly["value"], daily["value"], rtol=2e-3, atol=1e-4)


def test_no_triplets_give_a_reason_and_no_number(tables, ldas_command):
    done = ldas_command("collocate", *FILES, "--tolerance", "30min", "--out", "out.csv")
    assert done.returncode == 0 and "too short" in done.stdout
    assert written()["value"].isna().all() and written()["note"].str.contains("too short").all()


@pytest.mark.parametrize("second", ["probe.csv", "probe.csv:soil_moisture_20cm", "=$copy^$.csv"])
def test_one_file_twice_is_dependent(tables, ldas_command, second):
    shutil.copy("probe.csv", "=$copy^$.csv")
    done = ldas_command("collocate", "probe.csv", second, "model.csv", "--out", "out.csv")
    assert "both come from probe.csv" in done.stdout and "reliable" not in done.stdout
    table = written().reset_index()
    assert table["note"].str.contains("dependent errors").all()
    assert table["dataset"].nunique() == 3 and not table["dataset"].str.startswith("=").any()


def test_runs_are_read_and_their_dependence_is_known(site):
    lean = {"ensemble.members": 4, "output.variables": "sm_rootzone"}
    ldas.run(site, "out", overrides=lean | {"runs": ["assimilation", "smoother"]})
    expected = ldas.open_output("out", "assimilation")["sm_rootzone"].to_numpy().ravel()
    np.testing.assert_array_equal(read_series("out/assimilation:sm_rootzone"), expected)

    def warnings(*arguments):
        return " ".join(note for note in ldas.collocate("probes.csv", *arguments).notes if "Warning" in note)

    assert "both come from tb.csv" in warnings("tb.csv:tb_h", "out/assimilation")
    assert "both come from tb.csv" in warnings("tb.csv:tb_h", "out/smoother")
    assert "runs of one experiment" in warnings("out/open_loop", "out/assimilation")
    assert not warnings("tb.csv:tb_h", "out/open_loop")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("probe.csv:shallow", *FILES[1:]), "one of soil_moisture_5cm, soil_moisture_20cm"),
        (("absent.csv", *FILES[1:]), "no file absent.csv"),
        (("two.csv", *FILES[1:]), "2 places"),
        ((*FILES, "--anomaly", "weekly"), "no anomaly"),
        ((*FILES, "--out", "model.csv"), "is an input"),
        ((*FILES, "--out", "out.png"), "ends in .csv"),
    ],
)
def test_bad_input(tables, ldas_command, arguments, message):
    Path("two.csv").write_text("time,site,soil_moisture [m3 m-3]\n2016-01-01,a,0.2\n2016-01-02,b,0.3\n")
    done = ldas_command("collocate", *arguments)
    assert done.returncode == 2 and message in done.stderr and done.stderr.count("\n") == 1


@pytest.mark.parametrize("satellite", ["smap_retrievals.csv", "ascat.csv"])
def test_silver_sword(real_data, satellite):
    """Chen et al. (2017) find the probe's error to be much the same with either satellite."""
    folder = real_data / "silver-sword"
    table = ldas.collocate(folder / "insitu.csv", folder / satellite, folder / "gldas.csv").table
    probe = table[table["dataset"] == "insitu"].set_index("metric")
    assert probe.loc["error_std", "value"] == pytest.approx(0.024, abs=0.002)
    assert probe.loc["r_truth", "lower"] < 0.8 < probe.loc["r_truth", "upper"]


@pytest.mark.parametrize(
    "text",
    [
        "Dataset;Metric;Value;n;note\nprobe;error_std;0,03;400;\nsmap;error_std;0,021;400;\n",
        "Errors\n\ndataset\tmetric\tvalue\tnote\nsmap\terror_std\t0.021\n",
    ],
)
def test_an_error_is_taken_from_a_table_that_a_spreadsheet_saved(tmp_path, text):
    (tmp_path / "errors.csv").write_text(text)
    setting = {"filter.retrieval_error": f"{tmp_path / 'errors.csv'}:smap"}
    assert load_config(packaged("demo.yaml"), setting).filter.retrieval_error == 0.021
