"""A cell's spin-up stops once it has settled, whatever the other cells do."""

import signal

import numpy as np
import pytest

import ldas
from forcing import Places, SyntheticWeather
from ldas.land import spin_up
from ldas.land.model import spun_up

YEAR = np.datetime64("2016-01-01", "s"), np.datetime64("2017-01-01", "s")


@pytest.fixture
def loops(monkeypatch):
    """Which cells have settled after each loop."""
    found, close_loop = [], spin_up.SpinUp.close_loop

    def recorded(self):
        have_all = close_loop(self)
        found.append(self._land.is_settled.copy())
        return have_all

    monkeypatch.setattr(spin_up.SpinUp, "close_loop", recorded)
    return found


def spun(sand, years):
    model = ldas.LandModel(np.full(len(sand), 45.0), np.zeros(len(sand)), sand=sand, clay=0.05)
    places = Places(model.domain.lat, model.domain.lon, np.zeros(len(sand)), None)
    return spun_up(model, SyntheticWeather(places), YEAR, years)


def test_a_settled_cell_is_near_equilibrium_and_ignores_its_neighbours(loops, monkeypatch):
    together = spun([0.1, 0.9], 100)
    needed = 1 + np.argmax(loops, axis=0)
    assert needed[0] != needed[1] and needed.min() > 3 and len(loops) == needed.max() < 20
    assert not together.is_settled.any()  # or else the run itself would pass over them

    sooner = needed.argmin()
    monkeypatch.setitem(spin_up.SETTLED, "water", -1.0)  # never
    alone = spun([(0.1, 0.9)[sooner]], needed.min())
    np.testing.assert_array_equal(alone.soil[:, :, 0], together.soil[:, :, sooner])
    np.testing.assert_array_equal(alone.surface[:, 0], together.surface[:, sooner])

    loops.clear()
    equilibrium = spun([0.1, 0.9], 20)
    assert len(loops) == 20
    np.testing.assert_allclose(together["water"], equilibrium["water"], atol=5e-4)
    np.testing.assert_allclose(together.phases().temperature, equilibrium.phases().temperature, atol=0.1)


def test_an_interrupted_spin_up_stops_where_an_undisturbed_one_does(loops, monkeypatch, tmp_path):
    config = {
        "name": "settling",
        "period": {"start": "2016-05-01", "end": "2016-05-04"},
        "domain": {"grid": "M09", "box": {"south": 35, "north": 35.6, "west": -98.6, "east": -98}},
        "parameters": "synthetic",
        "forcing": {"format": "synthetic"},
        "runs": "nature_run",
        "spinup_years": 100,
        "checkpoint_seconds": 0.9,
    }
    monkeypatch.setattr(spin_up, "SETTLED", {"water": 0.3})  # 0.003 in these four days
    undisturbed = ldas.run(config, tmp_path / "undisturbed").directory
    partly = [number for number, settled in enumerate(loops, 1) if settled.any() and not settled.all()]
    assert len(partly) > 1 and len(loops) < 100

    def progress(stage, done, total):
        if (stage, done) == ("spin_up", 4 * partly[0] + 1):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        ldas.run(config, tmp_path / "stopped", progress=progress)
    stopped = ldas.run(config, tmp_path / "stopped").directory
    first, second = (ldas.open_output(one, "nature_run", "gph") for one in (undisturbed, stopped))
    np.testing.assert_array_equal(first["sm_profile"], second["sm_profile"])
