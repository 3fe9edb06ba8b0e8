"""Tables as people save them give the values of a clean one, or a message that says why not."""

import numpy as np
import pytest

from forcing import InputError, read_table, read_text

UNITS = {
    "air_temperature": "K",
    "soil_moisture*": "m3 m-3",
    "shortwave": "W m-2",
    "lai": "1",
    "orbit": "text",
}
CLEAN = """time,site,air_temperature [degC],soil_moisture_5cm [%],shortwave [W m-2]
2016-01-12T01:00Z,Sodankylä,-11.5,21.5,1020.25
2016-01-13T14:30Z,Sodankylä,2.25,,0
"""
HEADER, FIRST, SECOND = CLEAN.splitlines()


@pytest.fixture
def read(tmp_path):
    def read(content, units=UNITS, **settings):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, units, **settings)

    return read


def with_times(first, second):
    return CLEAN.replace("2016-01-12T01:00Z", first).replace("2016-01-13T14:30Z", second)


SAVED = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace("1020.25", '"1,020.25"'),
    "german thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1020", "1.020"),
    "spaced thousands": CLEAN.replace("1020", "1\xa0020"),
    "title": f"Soil moisture, station 3,,,\n\n# exported\n{HEADER}\n,,,,\n{FIRST}\n\n{SECOND}",
    "typed header": CLEAN.replace(
        HEADER, " Time ,SITE,Air Temperature (°C),Soil moisture 5cm [vol%],Shortwave [W/m²]"
    ),
    "unit row": f"time,site,air_temperature,soil_moisture_5cm,shortwave\n,,°C,%,W/m2\n{FIRST}\n{SECOND}",
    "joined and unsorted": f"{HEADER}\n{SECOND}\n{HEADER}\n{FIRST}\n{SECOND}\n",
    "split rows": CLEAN.replace(",21.5,", ",,") + "2016-01-12T01:00Z,Sodankylä,,21.5,\n",
    **{
        f"fill {fill}": CLEAN.replace(",,", f",{fill},")
        for fill in ("-9999", "-99.000", "NA", "NAN", "#N/A", "1e20")
    },
    "zones": with_times("2016-01-11 19:00:00-06:00", "2016-01-13T20:00+0530"),
    "compact": with_times("201601120100", "20160113T143000Z"),
    "day first": with_times("12.01.2016 01:00", "13.01.2016 14:30"),
    "month first": with_times("1/12/2016 1:00 AM", "1/13/2016 2:30:00 PM"),
    "month names": with_times("12-Jan-2016 01:00", '"Wednesday, January 13, 2016 14:30"'),
    "date and time": with_times("2016-01-12,1:00", "2016-01-13,14:30").replace("time", "date,time"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_same_values(read, content):
    frame = read(content)
    assert frame["time"].dtype == "datetime64[s]"
    assert list(frame["time"].astype(str)) == ["2016-01-12 01:00:00", "2016-01-13 14:30:00"]
    assert list(frame["site"]) == ["Sodankylä"] * 2
    values = frame[["air_temperature", "soil_moisture_5cm", "shortwave"]]
    np.testing.assert_allclose(values, [[261.65, 0.215, 1020.25], [275.4, np.nan, 0]])


REFUSED = [
    (with_times("01/02/2016", "02/02/2016"), "line 2.*day_first"),
    (with_times("16/01/02", "16/01/03"), "line 2.*day_first"),
    (with_times("13/01/2016", "01/14/2016"), "line 3.*day first"),
    (with_times("2016-01-12", "2016-02-30"), "line 3.*2016-02-30"),
    (with_times("2016-01-12", "2016-01-13 10:00 CET"), "line 3"),
    (with_times("2016-01-12", ""), "line 3"),
    (with_times("42381.04", "42382.6"), "day number"),
    (with_times("2016-01-12", "2016-01-13").replace("time", "time [MST]"), "utc_offset"),
    (CLEAN.replace(" [degC]", ""), "air_temperature' has no unit.*variables"),
    (CLEAN.replace("[%]", "[g g-1]"), "soil_moisture_5cm' is in 'g g-1'"),
    (CLEAN.replace("2.25", "warm"), "line 3.*'warm'.*air_temperature"),
    (CLEAN.replace("2.25", "2,25"), "line 3.*decimal comma"),
    (CLEAN.replace("2.25", '"2,25"'), "line 3 has a decimal comma"),
    ("time\tshortwave [W m-2]\n2016-01-01\t1,020\n", "line 2.*decimals or thousands"),
    (CLEAN[:-6], "line 3.*cut short"),
    (CLEAN.replace("1020.25", '"1020.25'), "line 2.*quotation mark"),
    (f"title\n\n{CLEAN}{FIRST.replace('21.5', '22')}\n", "lines 4 and 6.*soil_moisture_5cm"),
    (CLEAN.replace("shortwave [W m-2]", "air_temperature [K]"), "columns 3 and 5"),
    (CLEAN.replace("time", "when"), "no column 'time'.*when"),
    ("time,lat,lon\n2016-01-01,-100,35\n", "line 2.*swapped"),
    (HEADER, "no rows"),
    ("", "empty"),
    (b"PK\x03\x04\x14\x00", "spreadsheet"),
    (bytes(range(256)), "not a text file"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_doubtful_table_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("header", "settings", "utc"),
    [
        ("time", {"day_first": True}, "2016-02-02 00:00:00"),
        ("time", {"day_first": False, "utc_offset": 5.5}, "2016-01-02 18:30:00"),
        ("time", {"day_first": True, "utc_offset": "solar"}, "2016-02-02 06:00:00"),
        ("Zeit", {"day_first": True, "variables": {"time": {"name": "Zeit"}}}, "2016-02-02 00:00:00"),
    ],
)
def test_settings_decide_the_time(read, header, settings, utc):
    assert str(read(f"{header},lat,lon\n01/02/2016 24:00,0,270\n", **settings)["time"][0]) == utc


@pytest.mark.parametrize(
    ("given", "value", "wanted", "expected"),
    [
        ("°F", 212, "K", 373.15),
        ("MJ/m2/day", 8.64, "W m-2", 100),
        ("mm/h", 3.6, "kg m-2 s-1", 1e-3),
        ("in", 2, "kg m-2", 50.8),
        ("hPa", 999.9, "Pa", 99990),
        ("km h^-1", 36, "m s-1", 10),
        ("cm", 5, "m", 0.05),
        ("%", 30, "1", 0.3),
    ],
)
def test_units_convert(read, given, value, wanted, expected):
    assert read(f"x [{given}]\n{value}\n", {"x": wanted}, timed=False)["x"][0] == pytest.approx(expected)


def test_variables_override_names_and_units(read):
    text = "time,TA_F,air_temperature [K],flag\n2016-01-01,10,1,x\n"
    frame = read(text, variables={"air_temperature": {"name": "TA_F", "units": "degC"}})
    assert list(frame) == ["time", "air_temperature", "line"]
    assert frame["air_temperature"][0] == 283.15
    assert frame.attrs["columns"] == ["time", "ta_f", "air_temperature", "flag"]
    with pytest.raises(InputError, match="Did you mean 'ta_f'"):
        read(text, variables={"air_temperature": {"name": "TA_G"}})
    with pytest.raises(InputError, match="Did you mean 'air_temperature'"):
        read(text, variables={"air_temp": {"name": "TA_F"}})


def test_sites_stay_text_and_a_longitude_is_no_fill_value(read):
    frame = read("site,lat,lon,lai\n007,35,-99,1\n\nNA,36,-99.9,-99\n", timed=False)
    assert frame[["site", "lon", "line"]].to_numpy().tolist() == [["007", -99, 2], ["NA", -99.9, 4]]
    np.testing.assert_array_equal(frame["lai"], [1, np.nan])


def test_a_damaged_table_never_crashes_the_reader(read):
    random, refused = np.random.default_rng(1), 0
    for _ in range(300):
        text = list(CLEAN)
        for position in random.integers(len(text), size=2):
            text[position] = random.choice(["", ",", ";", '"', "\n", "[", ":", "-", "9", "T", " ", "#", "²"])
        try:
            read("".join(text))
        except InputError:
            refused += 1
    assert 100 < refused < 300


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.yaml does not exist"):
        read_text(tmp_path / "absent.yaml")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
