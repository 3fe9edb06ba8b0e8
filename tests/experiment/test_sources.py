"""Other kinds of observation, NASA's granules, and the commands that look at files."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ldas
from ldas.experiment.config.loading import packaged
from ldas.grid.ease import M09
from ldas.validation.skill import summarize

L2 = "formats/smap/l2-sm-p/SMAP_L2_SM_P_02801_A_20150811T013002_R18290_001.h5"


def test_an_osse_through_granules_equals_the_same_osse_without(tmp_path):
    small = {
        "domain.box": {"south": 35, "north": 35.7, "west": -99, "east": -98.2},
        "period": {"start": "2016-05-20", "end": "2016-06-20"},
        "scaling.min_pairs": 5,
        "ensemble.members": 8,
        "spinup_years": 0,
        "runs": ["assimilation"],
        "output.variables": ["sm_surface", "sm_rootzone", "soil_temp_layer1"],
    }
    demo = packaged("demo.yaml")
    direct = ldas.run(demo, tmp_path / "direct", overrides=small)
    ldas.run(demo, tmp_path / "through", overrides=small | {"osse.granules": True})
    granules = {"format": "smap_l1c", "path": str(tmp_path / "through/truth/granules")}
    ldas.run(demo, tmp_path / "as real", overrides=small | {"osse": None, "observations": granules})
    assert direct.innovation_statistics["used"].min() > 200
    for other in ("through", "as real"):
        for collection in ("gph", "innovations"):
            both = (
                ldas.open_output(tmp_path / name, "assimilation", collection) for name in ("direct", other)
            )
            xr.testing.assert_equal(*both)


@pytest.mark.report
def test_many_angles_and_retrievals_together(site):
    seen = pd.read_csv("tb.csv")
    steep = seen.assign(**{"angle [deg]": 52.5, "tb_h [K]": seen["tb_h [K]"] - 30})
    pd.concat([seen.assign(**{"angle [deg]": 32.5}), steep]).to_csv("tb.csv", index=False)
    retrievals = seen[["time", "orbit"]].assign(**{"soil_moisture [%]": (270 - seen["tb_h [K]"]) / 2})
    retrievals.to_csv("retrievals.csv", index=False)
    result = ldas.run(site, overrides={"observations": [{"path": "tb.csv"}, {"path": "retrievals.csv"}]})

    rows = ldas.open_output(result.directory, "open_loop", "innovations").to_dataframe().query("used")
    channels = (
        (rows["observed"] - rows["forecast"]).groupby([rows["species"], rows["angle"].fillna(0)]).mean()
    )
    assert len(channels) == 5 and channels.abs().max() < 1.5  # each is scaled on its own
    assert abs(channels["soil_moisture_descending", 0]) < 0.003
    assert sorted(result.innovation_statistics.loc["assimilation", "quantity"]) == ["soil_moisture", "tb"]
    assert "Soil moisture retrievals" in (result.directory / "report.html").read_text(encoding="utf-8")


def test_retrievals_at_silver_sword_shrink_the_innovations(real_data, tmp_path):
    lean = {"spinup_years": 1, "output.variables": "sm_surface"}
    result = ldas.run(real_data / "silver-sword" / "retrievals.yaml", tmp_path, overrides=lean)
    open_loop, assimilation = (result.innovation_statistics.loc[run] for run in ("open_loop", "assimilation"))
    assert assimilation["used"] > 1000 and abs(open_loop["o_minus_f_mean"]) < 0.002
    assert assimilation["o_minus_f_std"] < 0.9 * open_loop["o_minus_f_std"]


@pytest.mark.report
def test_nasas_product_is_scored_beside_ours_on_the_same_samples(site):
    probes = pd.read_csv("probes.csv", index_col=0, parse_dates=True).iloc[:, 0]
    (row,), (column,) = M09.locate(np.array([36.0]), np.array([-98.0]))
    Path("l4").mkdir()
    for time in pd.date_range("2016-06-01 01:30", periods=60, freq="3h"):
        with h5py.File(f"l4/SMAP_L4_SM_gph_{time:%Y%m%dT%H%M%S}_Vv7032_001.h5", "w") as granule:
            field = granule.create_dataset(
                "Geophysical_Data/sm_surface", (1624, 3856), "f4", chunks=(8, 8), fillvalue=-9999
            )
            field[row, column] = (
                probes[time - pd.Timedelta("30min") : time + pd.Timedelta("30min")].mean() + 0.05
            )
    changes = {"runs": "nature_run", "products": {"path": "l4/*.h5"}, "validation.min_samples": 30}
    result = ldas.run(site, overrides=changes)
    nasa = summarize(result.skill).loc["insitu", "sm_surface", "L4_SM"]
    assert nasa["bias"] == pytest.approx(0.05, abs=0.002) and nasa["r"] > 0.95
    surface = result.skill.query("variable == 'sm_surface'")  # NASA's product has no layers
    assert set(surface["run"]) == {"nature_run", "L4_SM"} and set(surface["n"]) == {60}


def test_inspect_writes_a_table_that_reads_back_the_same(site, ldas_command):
    Path("saved.csv").write_bytes(
        b"Time;Air Temperature [\xb0C]\r\n01/02/2016 06:00;1,5\r\n01/02/2016 07:00;2,5\r\n"
    )
    refused = ldas_command("inspect", "saved.csv")
    assert refused.returncode == 2 and "day_first" in refused.stderr
    described = ldas_command("inspect", "saved.csv", "--set", "day_first=true", "--out", "clean.csv")
    assert "2016-02-01 06:00 to 2016-02-01 07:00" in described.stdout and "1 h" in described.stdout
    np.testing.assert_allclose(ldas.inspect("clean.csv").values()["air_temperature [K]"], [274.65, 275.65])
    assert ldas_command("inspect", "clean.csv", "--out", "clean.csv").returncode == 2


@pytest.mark.parametrize(
    ("folder", "expected"),
    {
        "ameriflux": "ameriflux",
        "era5": "era5",
        "era5-land": "era5_land",
        "fluxnet2015": "fluxnet2015",
        "imerg": "imerg",
        "ismn": "ismn",
        "merra2": "merra2",
        "nldas2": "nldas2",
        "plumber2": "plumber2",
        "smap/l2-sm-p": "smap_l2",
        "smap/l3-sm-p-header": "smap_l3",
        "smap/l4-aup": "smap_l4",
        "uscrn": "uscrn",
        "wfde5": "wfde5",
    }.items(),
)
def test_every_sample_is_recognized_and_a_cut_off_copy_refused(real_data, tmp_path, folder, expected):
    found = (real_data / "formats" / folder).rglob("*.*")
    samples = [path for path in found if path.name not in ("SOURCE.txt", "HEADERS.txt")]
    assert samples
    for path in samples:  # one is another model's own parameter file
        assert ldas.inspect(path).format == ("unknown" if path.stem.endswith("_site") else expected)
        if path.suffix not in (".csv", ".txt", ".stm", ".dmr"):
            (cut := tmp_path / path.name).write_bytes(path.read_bytes()[: path.stat().st_size // 2])
            with pytest.raises(ldas.InputError, match=r"cut.off|truncated"):
                ldas.inspect(cut)


def test_retrieve_writes_nasas_values(real_data, ldas_command, tmp_path):
    assert (
        ldas_command(
            "retrieve", real_data / L2, "--algorithm", "sca-v", "--out", tmp_path / "sm.csv"
        ).returncode
        == 0
    )
    ours = pd.read_csv(tmp_path / "sm.csv").set_index(["row", "column"])["soil_moisture"]
    with h5py.File(real_data / L2) as granule:
        cells = {
            name: values[:]
            for name, values in granule["Soil_Moisture_Retrieval_Data"].items()
            if values.ndim == 1
        }
    nasa = pd.DataFrame(cells).set_index(["EASE_row_index", "EASE_column_index"])
    nasa = nasa["soil_moisture_option2"][nasa["retrieval_qual_flag_option2"] % 2 == 0].loc[lambda sm: sm > 0]
    assert len(nasa) > 400 and (np.abs(ours.reindex(nasa.index).to_numpy() - nasa) <= 0.001).mean() >= 0.99
