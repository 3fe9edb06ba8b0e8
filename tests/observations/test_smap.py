"""SMAP granules: built here to NASA's layouts, and the real samples."""

import shutil
import tracemalloc
from xml.etree import ElementTree

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Transformer

from forcing import InputError
from ldas.inputs.inspection.smap_granules import describe
from ldas.inputs.smap import read_granules, retrieve, write_l1c

DAY = np.datetime64("2016-06-01T00:00:00")
NOON = 518_054_400.0  # 2016-06-01T12:00 in NASA's seconds: 5996 days
EVERYWHERE = np.arange(406 * 964)
L1C_NAME = "SMAP_L1C_TB_07100_D_20160601T114000_R18290_001.h5"
L3_NAME = "SMAP_L3_SM_P_20160601_R18290_001.h5"


def read(paths, format="smap_l1c", quantity="tb", cells=EVERYWHERE, start=DAY, days=1):
    end = start + np.timedelta64(days, "D")
    notes = []
    parts = read_granules(
        paths, format=format, quantity=quantity, m36_cells=cells, start=start, end=end, notes=notes
    )
    return pd.concat(parts, ignore_index=True), notes


def centres(row, column, nesting=1):
    size = 36032.220840584 / nesting
    x, y = (column + 0.5 - 482 * nesting) * size, (203 * nesting - row - 0.5) * size
    lon, lat = Transformer.from_crs(6933, 4326, always_xy=True).transform(x.tolist(), y.tolist())
    return np.float32(lat), np.float32(lon)


def l1c(path, fore, aft=None, flags=(0, 0), row=80, column=None, nesting=1, seconds=NOON):
    """A half-orbit whose aft look comes 120 s after its fore look, and whose V is 20 K above its H."""
    fore = np.float32(fore)
    aft = fore if aft is None else np.float32(aft)
    row, column = np.broadcast_arrays(row, 200 + np.arange(len(fore)) if column is None else column)
    path.parent.mkdir(exist_ok=True)
    with h5py.File(path, "w") as file:
        group = file.create_group("Global_Projection")
        group["cell_lat"], group["cell_lon"] = centres(row, column, nesting)
        for look, tb, flag, delay in (("fore", fore, flags[0], 0), ("aft", aft, flags[1], 120)):
            group[f"cell_tb_h_{look}"], group[f"cell_tb_v_{look}"] = tb, np.where(tb > 0, tb + 20, tb)
            group[f"cell_tb_time_seconds_{look}"] = np.where(tb > 0, np.add(seconds, delay), -9999.0)
            for polarization in "hv":
                group[f"cell_tb_qual_flag_{polarization}_{look}"] = np.full(len(tb), flag, np.uint16)
    return path


def l3(path, passes, nesting=1):
    """A daily grid. `passes` maps AM or PM to (row, column, datasets); all else is fill."""
    with h5py.File(path, "w") as file:
        for half, (row, column, datasets) in passes.items():
            group = file.create_group(f"Soil_Moisture_Retrieval_Data_{half}")
            for name, values in datasets.items():
                dtype, fill = ("u2", 65534) if "flag" in name else ("f8" if "time" in name else "f4", -9999)
                shape, name = (406 * nesting, 964 * nesting), name + "_pm" * (half == "PM")
                dataset = group.create_dataset(name, shape, dtype, chunks=(58, 241), fillvalue=fill)
                block = np.full((np.ptp(row) + 1, np.ptp(column) + 1), fill, dtype)
                block[row - np.min(row), column - np.min(column)] = values
                dataset[np.min(row) : np.max(row) + 1, np.min(column) : np.max(column) + 1] = block
    return path


def level_2(tb=250.0, seconds=NOON, flag=0, moisture=0.25):
    return {
        "tb_h_corrected": tb,
        "tb_v_corrected": np.add(tb, 20),
        "tb_time_seconds": seconds,
        "soil_moisture": moisture,
    } | dict.fromkeys(("tb_qual_flag_h", "tb_qual_flag_v", "retrieval_qual_flag"), flag)


def horizontal(rows):
    return rows[rows["polarization"] == 0].sort_values("m36_cell")


@pytest.fixture
def granule(real_data):
    return next((real_data / "formats/smap/l2-sm-p").glob("*.h5"))


@pytest.mark.parametrize(
    ("fore", "aft", "flags", "value", "delay", "flagged"),
    [
        (250, 254, (0, 0), 252, 60, False),
        (250, 254, (4, 8192), 252, 60, False),  # only bit 0 rejects
        (250, 254, (1, 0), 254, 120, False),
        (250, 254, (0, 65534), 250, 0, False),  # the flag's fill value has bit 0 clear
        (250, -9999, (0, 65534), 250, 0, False),
        (330, 254, (0, 0), 254, 120, False),
        (250, 254, (1, 3), 252, 60, True),
        (90, 330, (0, 0), 90, 0, False),  # their mean would pass for good
    ],
)
def test_fore_and_aft(tmp_path, fore, aft, flags, value, delay, flagged):
    rows, notes = read(l1c(tmp_path / L1C_NAME, [fore, -9999], [aft, -9999], flags))
    time = DAY + np.timedelta64(12 * 3600 + delay, "s")
    assert horizontal(rows).to_numpy().tolist() == [[time, 80 * 964 + 200, True, 0, value, flagged]]
    assert notes == []


def test_the_period_excludes_its_start_and_includes_its_end(tmp_path):
    seconds = NOON - 60 + np.array([0, 1, 86400, 86401])
    path = l1c(tmp_path / L1C_NAME, [250, 251, 252, 253], seconds=seconds)
    rows, _ = read(path, start=DAY + np.timedelta64(12, "h"))
    assert horizontal(rows)["value"].tolist() == [251, 252]


@pytest.mark.parametrize(("scatter", "faulty"), [(19, False), (21, True)])
def test_a_scan_fault_anywhere_discards_the_half_orbit(tmp_path, scatter, faulty):
    l1c(tmp_path / L1C_NAME.replace("07100", "07099"), [240], seconds=NOON - 5900)
    l1c(tmp_path / L1C_NAME, np.full(201, 250), [250, *(250 + scatter * np.tile([1, -1], 100))])
    rows, notes = read(tmp_path, cells=np.array([80 * 964 + 200]))
    assert horizontal(rows)["value"].tolist() == ([240] if faulty else [240, 250])
    assert any("scan fault" in note and L1C_NAME in note for note in notes) == faulty


def test_a_download_folder(tmp_path):
    good = l1c(tmp_path / L1C_NAME, [250])
    l1c(tmp_path / "SMAP_L1C_TB_07100_D_20160601T114001_R17000_002.h5", [200, 201])
    l1c(tmp_path / "SMAP_L1C_TB_07100_D_20160601T114001_R18290_000.h5", [210, 211])
    shutil.copy(good, tmp_path / f"{good.stem} (1).h5")
    l1c(tmp_path / "east" / L1C_NAME, [260], column=[300])
    l3(tmp_path / L3_NAME, {"AM": (np.array([80]), np.array([200]), level_2())})
    cut, login = (tmp_path / L1C_NAME.replace("07100", orbit) for orbit in ("07101", "07102"))
    cut.write_bytes(good.read_bytes()[:3000])
    login.write_text("<html>Earthdata Login</html>")
    (tmp_path / L1C_NAME.replace("2016", "2017")).write_text("never opened")
    for sidecar in (".h5.iso.xml", ".qa", ".h5.md5"):
        good.with_suffix(sidecar).write_text("beside the granule")

    rows, notes = read(tmp_path)

    assert horizontal(rows)["value"].tolist() == [250, 260]
    assert notes[0].startswith("Warning: 2 of 8 SMAP granules")
    assert f"{cut} is damaged or cut off" in notes[1]
    assert f"{login} is not HDF5" in notes[2]
    assert all(word in " ".join(notes) for word in ("R17000", L3_NAME, "count once"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "smap_l3"}, "is a SMAP L1C_TB granule.*Set `format` to smap_l1c"),
        ({"quantity": "soil_moisture"}, "hold no soil_moisture"),
        ({"cells": np.array([5])}, "has tb in the domain"),
        ({"start": DAY + np.timedelta64(9, "D")}, "dated 2016-06-01T11:40:00"),
        ({"start": DAY + np.timedelta64(13, "h")}, "they run from 2016-06-01T12:01:00"),
    ],
)
def test_nothing_to_read_names_the_cause(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(l1c(tmp_path / L1C_NAME, [250]), **options)


@pytest.mark.parametrize(
    ("dataset", "values", "message"),
    [
        ("cell_tb_qual_flag_v_aft", None, "lacks /Global_Projection/cell_tb_qual_flag_v_aft"),
        ("cell_lat", None, "cannot be placed"),
        ("cell_lon", [-100.0], "without reprojection"),
        ("cell_tb_h_aft", [250.0, 251.0], "has the shape"),
    ],
)
def test_an_altered_granule_is_refused(tmp_path, dataset, values, message):
    with h5py.File(l1c(tmp_path / L1C_NAME, [250]), "a") as file:
        del file["Global_Projection"][dataset]
        if values:
            file["Global_Projection"][dataset] = values
    with pytest.raises(InputError, match=message):
        read(tmp_path)


def test_the_direction_is_never_guessed(tmp_path):
    with pytest.raises(InputError, match="ascending or descending"):
        read(l1c(tmp_path / "renamed.h5", [250]))


def test_enhanced_half_orbits_are_recognized_by_their_cells(tmp_path):
    row, column = (index.ravel() for index in np.mgrid[320:324, 800:804])
    tb = [110] * 4 + [110, 240, 244, 110] + [110, 248, 260, 110] + [110] * 4
    rows, notes = read(l1c(tmp_path / L1C_NAME, tb, row=row, column=column, nesting=4))
    assert horizontal(rows)[["m36_cell", "value"]].to_numpy().tolist() == [[80 * 964 + 200, 248]]
    assert "enhanced" in notes[0]


def test_a_daily_grid_has_two_passes(tmp_path):
    row, column = np.array([80, 90, 91]), np.array([200, 963, 0])
    morning = level_2(flag=[8, 1, 0], moisture=[0.2, 0.6, 0.3])
    evening = level_2(seconds=NOON + 40000, moisture=[0.1, -9999, 0.3])
    path = l3(tmp_path / L3_NAME, {"AM": (row, column, morning), "PM": (row, column, evening)})
    rows, _ = read(path, "smap_l3", "soil_moisture", cells=np.array([77320, 87723]))
    assert rows["m36_cell"].tolist() == [77320, 87723, 77320]
    assert rows["descending"].tolist() == [True, True, False]
    assert rows["flagged"].tolist() == [False, True, False]
    assert_allclose(rows["value"], [0.2, 0.6, 0.1], rtol=1e-6)


def test_an_enhanced_day_does_not_mix_orbits_or_flagged_cells(tmp_path):
    row, column = np.array([321, 321, 322, 322, 320]), np.array([801, 802, 801, 802, 800])
    morning = level_2([240, 244, 290, 150, 150], NOON + np.array([0, 2, 5900, 0, 0]), flag=[0, 0, 0, 1, 0])
    path = l3(tmp_path / "day.h5", {"AM": (row, column, morning)}, nesting=4)
    rows, _ = read(path, "smap_l3", cells=np.array([77320]))
    assert rows["value"].tolist() == [242, 262]
    assert (rows["time"] == DAY + np.timedelta64(12 * 3600 + 1, "s")).all()


def test_a_subset_of_a_daily_grid_is_placed_by_its_coordinates(tmp_path):
    with h5py.File(tmp_path / "subset.nc4", "w") as file:
        group = file.create_group("Soil_Moisture_Retrieval_Data_PM")
        lat, lon = centres(np.array([80, 80, 81, 81]), np.array([200, 201, 200, 201]))
        datasets = level_2(np.arange(250.0, 254.0)) | {"latitude": lat, "longitude": lon}
        for name, values in datasets.items():
            group[f"{name}_pm"] = np.broadcast_to(values, 4).reshape(2, 2)
        group["latitude_pm"][0, 0] = group["longitude_pm"][0, 0] = -9999
    rows, _ = read(tmp_path, "smap_l3")
    found = horizontal(rows)[["m36_cell", "value"]].to_numpy().tolist()
    assert found == [[77321, 251], [78284, 252], [78285, 253]]
    assert "Soil_Moisture_Retrieval_Data_AM" in describe(tmp_path / "subset.nc4").lacks[0]


def test_memory_does_not_grow_with_the_number_of_granules(tmp_path):
    row, column = (index.ravel() for index in np.mgrid[50:150, 150:250])
    first = l1c(tmp_path / "all" / L1C_NAME, np.full(row.size, 250), row=row, column=column)
    for orbit in range(7101, 7120):
        shutil.copy(first, first.with_name(L1C_NAME.replace("7100", str(orbit))))
    peaks = []
    for paths in (first, first, first.parent):
        tracemalloc.start()
        read(paths, cells=np.array([77320]))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def test_written_granules_read_back_exactly(tmp_path):
    rng = np.random.default_rng(0)
    count, orbit = 400, rng.integers(0, 4, 400)
    rows = pd.DataFrame(
        {
            "time": DAY + (1 + 2954 * orbit + rng.integers(0, 2900, count)).astype("timedelta64[s]"),
            "m36_cell": rng.choice([0, 963, 391383, *rng.choice(EVERYWHERE, 300)], count),
            "descending": orbit % 2 == 1,
            "polarization": rng.integers(0, 2, count).astype(np.int8),
            "value": rng.uniform(80, 340, count).astype(np.float32),
            "flagged": rng.random(count) < 0.2,
        }
    )
    twin = rows[:40].assign(polarization=1 - rows["polarization"][:40])  # these start at the same second
    calls = (rows[40:], rows[:40], twin)
    written = [path for part in calls for path in write_l1c(tmp_path, part)]
    back, notes = read(tmp_path)

    assert sorted(written) == sorted(tmp_path.iterdir())
    keys = ["time", "m36_cell", "polarization"]
    expected, back = (table.sort_values(keys, ignore_index=True) for table in (pd.concat(calls), back))
    pd.testing.assert_frame_equal(back, expected, check_exact=True)
    assert notes == [f"{len(written)} granules are synthetic, not measurements."]


def test_a_half_orbit_is_written_in_nasas_layout(tmp_path):
    rows, _ = read(l1c(tmp_path / L1C_NAME, [250, 251]))
    (path,) = write_l1c(tmp_path / "osse", rows)
    assert path.match("SMAP_L1C_TB_?????_D_20160601T120100_R?????_001.h5")
    assert describe(path).title == "synthetic data in the layout of a SMAP L1C_TB half-orbit, descending"
    with h5py.File(path) as file:
        group = file["Global_Projection"]
        assert_array_equal([group["cell_row"], group["cell_column"]], [[80, 80], [200, 201]])
        assert_allclose([group["cell_lat"], group["cell_lon"]], centres(np.full(2, 80), np.array([200, 201])))
        assert_array_equal(group["cell_tb_v_aft"], [270, 271])
        assert_array_equal(group["cell_tb_time_seconds_fore"], NOON + 60)
    write_l1c(tmp_path / "osse", rows.assign(value=rows["value"] + 1))
    with pytest.raises(InputError, match="different experiments"):
        read(tmp_path / "osse")


def test_describing_tells_damage_from_other_files(tmp_path):
    whole = l1c(tmp_path / L1C_NAME, [250, 251, -9999])
    description = describe(whole)
    assert (description.format, description.lacks) == ("smap_l1c", [])
    assert (str(description.start), str(description.end)) == ("2016-06-01T12:00:00", "2016-06-01T12:02:00")
    assert description.values()["tb_v [K]"].tolist() == [270, 271]

    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["rain"] = np.zeros(9000)
    (tmp_path / "other_cut.nc").write_bytes((tmp_path / "other.h5").read_bytes()[:3000])
    whole.with_suffix(".qa").write_text("beside the granule")
    assert all(describe(path) is None for path in tmp_path.iterdir() if path != whole)
    (tmp_path / "cut.h5").write_bytes(whole.read_bytes()[:3000])
    with pytest.raises(InputError, match="cut off"):
        describe(tmp_path / "cut.h5")


def test_the_real_half_orbit(granule, tmp_path):
    renamed = shutil.copy(granule, tmp_path / "renamed.h5")
    rows, _ = read(renamed, "smap_l2", "soil_moisture", start=np.datetime64("2015-08-11"))
    with h5py.File(granule) as file:
        data = {name: values[()] for name, values in file["Soil_Moisture_Retrieval_Data"].items()}
    cell = data["EASE_row_index"].astype(int) * 964 + data["EASE_column_index"]
    entry = pd.Index(cell).get_indexer(rows["m36_cell"])
    assert len(rows) == 1333  # 181 of them exceed `valid_max`
    assert not rows["descending"].any()
    assert_array_equal(rows["value"], data["soil_moisture"][entry])
    assert_array_equal(~rows["flagged"], np.isin(data["retrieval_qual_flag"][entry], (0, 8)))
    stamps = data["tb_time_utc"][entry].astype("U19").astype("datetime64[s]")
    assert np.abs(rows["time"].to_numpy() - stamps).max() <= np.timedelta64(1, "s")


@pytest.mark.parametrize(("algorithm", "option"), [("sca-h", 1), ("sca-v", 2), ("dca", 3)])
def test_retrievals_match_nasas(granule, algorithm, option):
    table = retrieve(granule, algorithm)
    with h5py.File(granule) as file:
        group = file["Soil_Moisture_Retrieval_Data"]
        moisture, slant, flag = (
            group[f"{name}_option{option}"][()]
            for name in ("soil_moisture", "vegetation_opacity", "retrieval_qual_flag")
        )
        assert_array_equal(table[["row", "column"]].T, [group["EASE_row_index"], group["EASE_column_index"]])
    recommended = np.isin(flag, (0, 8))
    assert_array_equal(table["recommended"], recommended)
    assert_allclose(table["soil_moisture"][recommended], moisture[recommended], atol=0.001)
    assert_allclose(table["opacity"][recommended], slant[recommended] * np.cos(np.radians(40)), atol=0.002)
    # NASA's flag also counts an opacity of zero as a failure.
    assert_array_equal(
        table["soil_moisture"].isna() | (table["opacity"] < 1e-5), (flag & 4 > 0) | (slant == 0)
    )
    assert_array_equal(table["soil_moisture"].isna(), table["reason"] != "")


def test_retrievals_from_a_daily_grid_with_the_names_of_the_real_header(granule, real_data, tmp_path):
    header = ElementTree.parse(next((real_data / "formats/smap/l3-sm-p-header").glob("*.dmr")))
    evening = header.find("{*}Group[@name='Soil_Moisture_Retrieval_Data_PM']")
    with h5py.File(granule) as file:
        data = {name: values[()] for name, values in file["Soil_Moisture_Retrieval_Data"].items()}
    land, datasets = data["soil_moisture"] > 0, {}
    for variable in (
        *evening.findall("{*}Float32"),
        *evening.findall("{*}Float64"),
        *evening.findall("{*}UInt16"),
    ):
        name = variable.get("name").removesuffix("_pm")
        source = name.replace("_scah", "_option1").replace("_scav", "_option2").replace("_dca", "_option3")
        if name in ("albedo", "roughness_coefficient"):  # in Level 3 these are the dual-channel values
            source += "_option3"
        if (values := data.get(source, data.get(source.partition("_option")[0]))).ndim == 1:
            datasets[name] = values[land]
    frozen = np.flatnonzero(datasets["retrieval_qual_flag_dca"] == 0)[0]
    datasets["retrieval_qual_flag_dca"][frozen] = 7
    row, column = (data[f"EASE_{axis}_index"][land].astype(int) for axis in ("row", "column"))
    path = l3(tmp_path / L3_NAME, {"PM": (row, column, datasets)})

    for algorithm in ("sca-h", "sca-v", "dca"):
        table = retrieve(path, algorithm).set_index(["row", "column"])
        good = table[table["recommended"]]
        assert len(good) > 570
        assert_allclose(good["soil_moisture"], good["nasa_soil_moisture"], atol=0.001)
    assert table.loc[(row[frozen], column[frozen]), "reason"] == "unsuitable surface"


def test_a_retrieval_needs_ancillary_data(tmp_path):
    with pytest.raises(InputError, match="not a SMAP L2_SM_P or L3_SM_P"):
        retrieve(l1c(tmp_path / L1C_NAME, [250]), "dca")


def test_the_partial_samples_say_what_they_lack(real_data):
    folder = real_data / "formats/smap/l3-sm-p-header"
    header, subset = (describe(next(folder.glob(pattern))) for pattern in ("*.dmr", "*.nc4"))
    assert header.format == subset.format == "smap_l3"
    assert [variable.name for variable in header.variables] == ["tb_h", "tb_v", "soil_moisture"]
    assert [lack.split()[0] for lack in subset.lacks] == ["tb_h", "tb_v", "soil_moisture"]
    assert header.lacks == ["all values (a header only names the variables)"]
