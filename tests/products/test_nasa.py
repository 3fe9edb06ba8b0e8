"""NASA's L4_SM granules: built here to its layout, and the real regridded sample."""

import shutil

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Transformer

from forcing import InputError
from ldas.inputs.inspection.l4_granules import describe
from ldas.inputs.l4 import read_l4

START = np.datetime64("2016-06-01T00:00:00")
END = np.datetime64("2016-06-01T09:00:00")
SIZE = 9008.055210146
ROWS, COLUMNS = np.arange(320, 324), np.arange(800, 805)


def place(row, column):
    """The (lat, lon) of fractional M09 indices."""
    x, y = (np.add(column, 0.5) - 1928) * SIZE, (812 - np.add(row, 0.5)) * SIZE
    lon, lat = Transformer.from_crs(6933, 4326, always_xy=True).transform(x.tolist(), y.tolist())
    return np.array(lat), np.array(lon)


# Two points near the edges of land cells, one in a cell of water, and one just outside the block.
LAT, LON = place([320.45, 322.55, 320, 323.55], [801.45, 803.55, 800, 804])


def granule(folder, clock, level, kind="gph", layout="whole", version="Vv7032"):
    """Moisture is `level` + 0.01 × row + 0.001 × column within the block, whose first cell is water."""
    values = np.float32(level + 0.01 * np.arange(4)[:, None] + 0.001 * np.arange(5))
    values[0, 0] = -9999
    name = "Geophysical_Data/{}" if kind == "gph" else "Analysis_Data/{}_analysis"
    path = folder / f"SMAP_L4_SM_{kind}_20160601T{clock}00_{version}_001.h5"
    with h5py.File(path, "w") as file:
        if layout == "whole":
            dataset = file.create_dataset(
                name.format("sm_surface"), (1624, 3856), "f4", chunks=(1, 3856), fillvalue=-9999
            )
            dataset[320:324, 800:805] = values
        else:
            file[name.format("sm_surface")] = values
        if layout == "metres":
            file["x"], file["y"] = (COLUMNS + 0.5 - 1928) * SIZE, (812 - ROWS - 0.5) * SIZE
        if layout == "cells":
            lat, lon = place(np.repeat(ROWS, 5), np.tile(COLUMNS, 4))
            file["cell_lat"], file["cell_lon"] = np.float32([lat, lon]).reshape(2, 4, 5)
    return path


@pytest.mark.parametrize("layout", ["whole", "metres", "cells"])
def test_means_at_the_points(tmp_path, layout):
    granule(tmp_path, "0130", 0.1, layout=layout)
    granule(tmp_path, "0730", 0.3, layout=layout)
    data, notes = read_l4(tmp_path, LAT, LON, START, END)
    assert [str(time)[11:16] for time in data["time"].values] == ["01:30", "04:30", "07:30"]
    assert list(data) == ["sm_surface"]
    assert data["sm_surface"].dims == ("time", "point")
    assert_allclose(
        data["sm_surface"], np.add.outer([0.1, np.nan, 0.3], [0.001, 0.034, np.nan, np.nan]), 1e-6
    )
    assert notes == ["L4_SM has no value for 2 of 4 points.", "L4_SM has no value for 1 of 3 3-hour windows."]


def test_analyses_are_averaged_over_a_window(tmp_path):
    for clock, level in (("0000", 0.1), ("0300", 0.2), ("0600", 0.4), ("0900", 0.2)):
        granule(tmp_path, clock, level, "aup")
    data, notes = read_l4(tmp_path, LAT[:1], LON[:1], START, END)
    assert_allclose(data["sm_surface"][:, 0], [0.151, 0.301, 0.301], 1e-6)
    assert "two ends" in notes[0]


def test_a_download_folder(tmp_path):
    good = granule(tmp_path, "0130", 0.1)
    granule(tmp_path, "0130", 0.4, version="Vv6032")
    granule(tmp_path, "0300", 0.4, "aup")
    cut = granule(tmp_path, "0430", 0.2)
    cut.write_bytes(cut.read_bytes()[:5000])
    good.with_suffix(".qa").write_text("beside the granule")
    (tmp_path / good.name.replace("2016", "2017")).write_text("never opened")
    data, notes = read_l4(tmp_path, LAT[:1], LON[:1], START, END)
    assert_allclose(data["sm_surface"][:, 0], [0.101, np.nan, np.nan], 1e-6)
    assert notes[0].startswith("Warning: 1 of 4 SMAP granules")
    assert f"{cut} is damaged or cut off" in notes[1]
    assert "_aup_" in notes[-1]
    with pytest.raises(InputError, match="cut off"):
        describe(cut)


@pytest.mark.parametrize(
    ("made", "points", "hours", "message"),
    [
        (("0130", 0.1), slice(2, 4), 0, "no point lies in a land cell"),
        (("0130", 0.1), slice(2), 48, "no granule lies in the period"),
        (("0130", 0.1), slice(2), 1, "no window that starts"),
        (("0300", 0.1, "aup"), slice(2), 0, "both its ends"),
        (("0130", 0.1, "gph", "no coordinates"), slice(2), 0, "lacks x and y"),
    ],
)
def test_nothing_to_read_names_the_cause(tmp_path, made, points, hours, message):
    shift = np.timedelta64(hours, "h")
    with pytest.raises(InputError, match=message):
        read_l4(granule(tmp_path, *made), LAT[points], LON[points], START + shift, END + shift)


def test_the_real_regridded_analysis(real_data, tmp_path):
    sample = real_data / "formats/smap/l4-aup/SPL4SMAU_test_reference.h5"
    description = describe(sample)
    assert str(description.start) == "2015-03-31T18:00:00"
    assert [lack.split()[0] for lack in description.lacks] == ["heat_flux_latent", "heat_flux_sensible"]
    assert describe(next((real_data / "formats/smap/l2-sm-p").glob("*.h5"))) is None

    # The next analysis has the same values, and only `time` to say when it is.
    with h5py.File(shutil.copyfile(sample, tmp_path / "next.h5"), "a") as file:
        del file["Metadata"]
        file["time"][0] += 10800
        expected = file["Analysis_Data/sm_rootzone_analysis"][()]
        land = expected > 0
        lat, lon = file["cell_lat"][()][land], file["cell_lon"][()][land]
    start = np.datetime64("2015-03-31T18")
    data, notes = read_l4([sample, tmp_path], lat + 3, lon % 360 - 3, start, start + 3)
    assert_array_equal(data["sm_rootzone"], [expected[land]])
    assert "regridded to 6.92° × 7.06°" in notes[0]
    assert len(description.values()) == land.sum()
