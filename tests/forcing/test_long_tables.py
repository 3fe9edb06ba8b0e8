"""Tables that are read in pieces, and in other code pages."""

import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

from forcing import InputError, read_table
from forcing.io.tables.joining import read_tables
from ldas.experiment.config.loading import load_config
from ldas.experiment.inputs import read_inputs

UNITS = {"precipitation": "kg m-2"}


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr("forcing.io.tables.cells.CELLS_AT_ONCE", 1000)


def test_a_late_piece_settles_the_decimal_mark_and_the_order_of_dates(tmp_path):
    times = pd.date_range("2016-02-01", periods=1300, freq="15min")
    rows = [f"{time:%d/%m/%Y %H:%M};{'1.234' if time.day < 14 else '1,5'}" for time in times]
    (tmp_path / "a.csv").write_text("\n".join(["time;precipitation [mm]", *rows]))
    table = read_table(tmp_path / "a.csv", UNITS)
    assert list(table["time"]) == list(times) and list(table["line"]) == list(range(2, 1302))
    assert list(table["precipitation"].iloc[[0, -1]]) == [1234, 1.5]


def with_peak(read):
    """What a function returns, and the most memory that it held."""
    tracemalloc.start()
    try:
        return read(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["a.csv", "a.zip", "a.xlsx"])
def test_memory_does_not_follow_the_length_of_a_table(tmp_path, name, monkeypatch):
    monkeypatch.setattr("forcing.io.tables.cells.CELLS_AT_ONCE", 300)
    period = np.datetime64("2000-01-02"), np.datetime64("2000-01-04")
    peaks, path = [], tmp_path / name
    for count in (150, 300, 1500):  # the first also pays for imports
        times = pd.date_range("2000-01-01", periods=count, freq="h", name="time")
        rain = pd.DataFrame({"precipitation [mm]": np.arange(count) / 7, "other": "text" * 250}, times)
        if name == "a.zip":
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr("a.csv", rain.to_csv())
        else:
            (rain.to_csv if name == "a.csv" else rain.to_excel)(path)
        table, peak = with_peak(lambda: read_tables(path, UNITS, period=period))
        peaks.append(peak)
        assert table["time"].between(*period).sum() == 49 and table["time"].iloc[-1] == times[-1]
        assert len(table) == 49 + 6 and table.attrs["let_go"]["precipitation"] == count - len(table)
    assert peaks[2] < 1.7 * peaks[1]


def inputs(**entries):
    site = {"name": "meadow", "lat": 35.0, "lon": -97.5}
    period = {"start": "2000-03-01", "end": "2000-03-10"}
    settings = {"period": period, "domain": {"sites": [site]}, "forcing": {"format": "synthetic"}}
    return read_inputs(load_config(settings | entries))


def test_a_run_keeps_only_the_observations_of_its_places_and_period(tmp_path, monkeypatch):
    monkeypatch.setattr("forcing.io.tables.selection._MOST_PLACES", 10)
    peaks = []
    for days in (70, 100, 400):
        rows = np.arange(10 * days)
        table = pd.DataFrame({"time": pd.Timestamp("2000-01-01 12:30") + pd.to_timedelta(rows // 10, "D")})
        table = table.assign(lat=np.where(rows % 10, 40 + rows / 1e4, 35), lon=-97.5)
        table.assign(**{"soil_moisture [%]": 20}).to_csv(tmp_path / "a.csv", index=False)
        found, peak = with_peak(lambda: inputs(observations=[{"path": str(tmp_path / "a.csv")}]))
        peaks.append(peak)
        assert len(found.archives[0]) == 10
        assert f"a.csv: {10 * days - 10} observations lie outside the domain or the period." in found.notes
    assert peaks[2] < 1.5 * peaks[1]


def test_probes_elsewhere_and_long_before_are_named_but_not_kept(tmp_path):
    times = pd.date_range("1995-01-01 12:00", "2000-12-31 12:00").repeat(2)
    table = pd.DataFrame({"time": times, "site": np.resize(["meadow", "wood"], len(times))})
    table["soil_moisture_5cm [m3 m-3]"] = np.random.default_rng(0).uniform(0.2, 0.21, len(times))
    table.loc[[1, 3], "soil_moisture_5cm [m3 m-3]"] = [5, 7]  # spikes, which alone would look like percent
    table.to_csv(tmp_path / "a.csv", index=False)
    found = inputs(insitu=[{"path": str(tmp_path / "a.csv")}])
    (station,) = found.references.stations
    assert 10 < station.readings["sm_surface"].count() < 80
    assert "a.csv: Left out 1 station(s) away from the domain's sites: wood." in found.notes

    table[:1000].to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="runs from 1995-01-01 12:00:00 to 1996-05-14"):
        inputs(insitu=[{"path": str(tmp_path / "a.csv")}])


@pytest.mark.parametrize(("site", "encoding"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("北京", "gbk")])
def test_a_name_in_another_code_page_is_read_or_refused(tmp_path, site, encoding):
    (tmp_path / "a.csv").write_bytes(f"date,site,precipitation [mm]\n2016-01-01,{site},1\n".encode(encoding))
    assert read_table(tmp_path / "a.csv", UNITS, encoding=encoding)["site"].item() == site
    with pytest.raises(InputError, match="`encoding`"):
        read_table(tmp_path / "a.csv", UNITS)


def test_a_western_name_needs_no_setting(tmp_path):
    (tmp_path / "a.csv").write_bytes("date,site,precipitation [mm]\n2016-01-01,São João,1\n".encode("cp1252"))
    table = read_table(tmp_path / "a.csv", UNITS)
    assert table["site"].item() == "São João" and "`encoding`" in table.attrs["notes"][0]
