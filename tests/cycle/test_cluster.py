"""Tiles on workers give the bits of one process."""

import os
import signal

import numpy as np
import pytest

import ldas
from ldas.cycle.tiling import cut
from ldas.grid.domain import Domain
from ldas.grid.ease import M09
from ldas.observations.footprint import Footprints

distributed = pytest.importorskip("distributed")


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
        seen = footprints.part(share.cells).weights[share.own_footprints]
        np.testing.assert_allclose(seen.sum(axis=1), 1.0)


def test_two_local_workers(small, undisturbed, assert_same_bits, tmp_path):
    ldas.run(small, tmp_path, workers=2)
    assert len(list(tmp_path.glob("assimilation/checkpoints/12/*.npz"))) == 2
    assert_same_bits(tmp_path, undisturbed)


def test_a_worker_is_killed_in_mid_run(small, undisturbed, assert_same_bits, tmp_path):
    def progress(stage, done, total):
        days.append((stage, done))
        if (stage, done) == ("assimilation", 5) and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    options = {"n_workers": 3, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        days, victims = [], [*client.run(os.getpid).values()][:1]
        result = ldas.run(
            small,
            tmp_path,
            overrides={"checkpoint_seconds": 1e-6},
            scheduler=cluster.scheduler_address,
            progress=progress,
        )
    assert sum("went back to its last checkpoint" in note for note in result.notes) == 1
    assert [done for stage, done in days if stage == "assimilation"] == list(range(1, 13))
    assert len(list(tmp_path.glob("open_loop/checkpoints/12/*.npz"))) == 3
    assert_same_bits(tmp_path, undisturbed)
