import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ldas
from ldas.experiment.series import read_series

FILES = ("probe.csv", "satellite.csv", "model.csv")


@pytest.fixture
def tables(tmp_path, monkeypatch):
    """Writes three tables with known errors into the working folder."""
    monkeypatch.chdir(tmp_path)
    rng, times = np.random.default_rng(0), pd.date_range("2016-01-01", periods=3000, name="time")
    signal, noise = 0.04 * rng.standard_normal(3000), 0.01 * rng.standard_normal((4, 3000))
    probe = {"soil_moisture_5cm [m3 m-3]": 0.3 + signal + noise[0], "deep [m3 m-3]": 0.3 + signal + noise[3]}
    pd.DataFrame(probe, times).to_csv("probe.csv")
    saturation = {"saturation [%]": 50 + 100 * (signal + 3 * noise[1])}
    pd.DataFrame(saturation, times + pd.Timedelta("13h")).to_csv("satellite.csv")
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
    np.testing.assert_allclose(value["amplitude_rmse"], [0, np.nan, 0.022], atol=0.002)
    assert "unit (%)" in table.loc[("satellite", "mean_bias"), "note"]
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_no_triplets_give_a_reason_and_no_number(tables, ldas_command):
    done = ldas_command("collocate", *FILES, "--tolerance", "30min", "--out", "out.csv")
    assert done.returncode == 0 and "too short" in done.stdout
    assert written()["value"].isna().all() and written()["note"].str.contains("too short").all()


@pytest.mark.parametrize("second", ["probe.csv", "probe.csv:deep", "=$copy^$.csv:deep"])
def test_one_file_twice_is_dependent(tables, ldas_command, second):
    shutil.copy("probe.csv", "=$copy^$.csv")
    done = ldas_command("collocate", "probe.csv", second, "model.csv", "--out", "out.csv")
    assert "both come from probe.csv" in done.stdout and "reliable" not in done.stdout
    table = written().reset_index()
    assert table["note"].str.contains("dependent errors").all()
    assert table["dataset"].nunique() == 3 and not table["dataset"].str.startswith("=").any()


def test_runs_are_read_and_their_dependence_is_known(site):
    ldas.run(site, "out", overrides={"ensemble.members": 4})
    expected = ldas.open_output("out", "assimilation")["sm_rootzone"].to_numpy().ravel()
    np.testing.assert_array_equal(read_series("out/assimilation:sm_rootzone"), expected)

    def warnings(*arguments):
        return " ".join(note for note in ldas.collocate("probes.csv", *arguments).notes if "Warning" in note)

    assert "both come from tb.csv" in warnings("tb.csv:tb_h", "out/assimilation")
    assert "runs of one experiment" in warnings("out/open_loop", "out/assimilation")
    assert not warnings("tb.csv:tb_h", "out/open_loop")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("probe.csv:shallow", *FILES[1:]), "one of soil_moisture_5cm, deep"),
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
