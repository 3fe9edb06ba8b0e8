"""Tiles on workers give the bits of one process."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import ldas
from ldas.cycle.partition import cut
from ldas.grid.domain import Domain
from ldas.grid.ease import M09
from ldas.observations.footprint import Footprints

distributed = pytest.importorskip("distributed")

WEATHER = [
    "precipitation_total_surface_flux",
    "temp_lowatmmodlay",
    "specific_humidity_lowatmmodlay",
    "radiation_shortwave_downward_flux",
    "radiation_longwave_absorbed_flux",
]


@pytest.mark.parametrize("count", [1, 2, 7, 24])
def test_tiles_cover_the_land_once_in_equal_shares(count):
    box = Domain.box(M09, 30, 45, 170, -170)
    coast = box.keeping((box.lat - 30) * 1.3 > (box.lon - 170) % 360)
    footprints = Footprints(coast)
    shares = cut(footprints, count)
    owned = [share.cells[share.own] for share in shares]
    np.testing.assert_array_equal(np.sort(np.concatenate(owned)), np.arange(coast.size))
    assert len(shares) == count and max(map(len, owned)) < 1.05 * coast.size / count
    for share in shares:
        seen = (part := footprints.part(share.cells)).weights[np.unique(part.of_cell[share.own])]
        np.testing.assert_allclose(seen.sum(axis=1), 1.0)


def test_two_local_workers(small, undisturbed, assert_same_bits, tmp_path):
    ldas.run(small, tmp_path, workers=2)
    assert len(list(tmp_path.glob("assimilation/checkpoints/12/*.npz"))) == 2
    assert_same_bits(tmp_path, undisturbed)


@pytest.fixture(scope="module")
def cluster(forked_workers):
    options = {"n_workers": 3, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        yield cluster


def kill_a_worker(cluster):
    with distributed.Client(cluster) as client:
        os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)


@pytest.mark.parametrize(
    "domain",
    [
        {"grid": "M36", "box": {"south": 60.5, "north": 65, "west": -99, "east": -98.5}},
        {"sites": [{"name": str(lat), "lat": lat, "lon": -98.7} for lat in (64, 61, 63)]},
    ],
)
def test_workers_read_their_own_weather_though_one_has_no_rain_to_correct(
    cluster, assert_same_bits, tmp_path, domain
):
    def write(name, step, **fields):
        axes = {"time": pd.date_range("2016-06-29", "2016-07-08", freq=step)}
        axes |= {"lat": np.arange(59.75, 66, 0.5), "lon": np.arange(-100.25, -97, 0.5)}
        noise = np.random.default_rng(0).random([len(axis) for axis in axes.values()])
        variables = {
            key: (list(axes), values(noise), {"units": units, "standard_name": key})
            for key, (values, units) in fields.items()
        }
        xr.Dataset(variables, axes).to_netcdf(tmp_path / name)
        return tmp_path / name

    rain = (lambda noise: 1e-4 * noise * (noise > 0.7), "kg m-2 s-1")
    weather = write(
        "w.nc", "3h", air_temperature=(lambda noise: 288 + 3 * noise, "K"), precipitation_flux=rain
    )
    gauges = {
        "format": "cpc",
        "path": write("g.nc", "D", precip=(lambda noise: 9 * noise, "mm")),
        "day_ends": 12,
    }
    config = {
        "period": {"start": "2016-07-01", "end": "2016-07-04"},
        "domain": domain,
        "forcing": {"format": "netcdf", "path": weather, "correction": gauges},
        "osse": {"twin": "identical"},
        "ensemble": {"members": 4},
        "scaling": {"method": "none"},
        "runs": "assimilation",
        "output": {"variables": WEATHER},
        "spinup_years": 1,
    }
    ldas.run(config, tmp_path / "here")
    ldas.run(config, tmp_path / "there", scheduler=cluster.scheduler_address)
    assert len(list(tmp_path.glob("there/assimilation/checkpoints/4/*.npz"))) == 3
    assert_same_bits(tmp_path / "here", tmp_path / "there")


def test_a_worker_is_killed_in_mid_run(
    cluster, small, undisturbed, assert_same_bits, all_but_the_assimilation, day_by_day
):
    def progress(stage, done, total):
        days.append((stage, done))
        if (stage, done) == ("assimilation", 5):
            assert len(list(out.glob("assimilation/checkpoints/5/*.npz"))) == 3
            kill_a_worker(cluster)

    out, days = all_but_the_assimilation, []
    result = day_by_day(small, out, saved=5, scheduler=cluster.scheduler_address, progress=progress)
    assert sum("went back to its last checkpoint" in note for note in result.notes) == 1
    assert [done for stage, done in days if stage == "assimilation"] == list(range(1, 13))
    assert_same_bits(out, undisturbed)


def test_a_worker_is_killed_in_mid_study(cluster, small, undisturbed, assert_same_bits, tmp_path):
    config = yaml.safe_load(small.read_text()) | {"sweep": {"smoother_days": [3, 1]}}
    with distributed.Client(cluster) as client, ThreadPoolExecutor(1) as pool:
        study = pool.submit(ldas.study, config, tmp_path, scheduler=cluster.scheduler_address)
        while not any(tmp_path.glob("experiments/*/truth")):
            assert not study.done(), study.exception()
            time.sleep(0.01)
        (busy,) = (worker for worker, tasks in client.processing().items() if "run" in str(tasks))
        os.kill(client.run(os.getpid)[busy], signal.SIGKILL)
        study.result()
    assert_same_bits(*tmp_path.glob("experiments/3_*"), undisturbed)
