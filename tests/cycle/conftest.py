import shutil
from types import SimpleNamespace

import pytest
import xarray as xr
import yaml

import ldas
from ldas.products.opening import finished_runs

# Across the date line and the end of a month, with every stage.
SMALL = {
    "name": "small",
    "period": {"start": "2016-05-26", "end": "2016-06-06"},
    "domain": {"grid": "M09", "box": {"south": 35, "north": 36.2, "west": 179.2, "east": -179.2}},
    "parameters": "synthetic",
    "osse": {
        "opacity_error": 0.2,
        "lasting_noise": 2,
        "lasting_noise_days": 3,
        "irrigation": 20,
        "probes": {"core_sites": 0, "sparse_sites": 0},
    },
    "ensemble": {"members": 6, "perturbations": {"opacity": 0.2}},
    "runs": ["nature_run", "open_loop", "assimilation", "smoother"],
    "scaling": {"min_pairs": 2},
    "calibration": {},
    "spinup_years": 2,
}


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """The file of a small OSSE."""
    path = tmp_path_factory.mktemp("small") / "small.yaml"
    path.write_text(yaml.safe_dump(SMALL))
    return path


@pytest.fixture(scope="session")
def undisturbed(small):
    """Its output from one go on one thread."""
    result = ldas.run(small, small.parent / "out", threads=1)
    assert result.innovation_statistics["used"].min() > 200
    return result.directory


@pytest.fixture
def all_but_the_assimilation(undisturbed, tmp_path):
    """A copy of that output, in which only the assimilation is left to be made."""
    return shutil.copytree(undisturbed, tmp_path / "out", ignore=shutil.ignore_patterns("assimilation"))


@pytest.fixture(scope="session")
def day_by_day():
    """Runs day by day, on a clock that stands still but for making a checkpoint due after the day `saved`."""

    def run(config, out, *, saved=None, overrides=None, progress=lambda *_: None, **machines):
        seconds = 0

        def tick(stage, done, total):
            nonlocal seconds
            if done + 1 == saved:
                seconds += 1
            progress(stage, done, total)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("ldas.experiment.run.time", SimpleNamespace(monotonic=lambda: seconds))
            overrides = (overrides or {}) | {"checkpoint_seconds": 0.9}
            return ldas.run(config, out, overrides=overrides, progress=tick, **machines)

    return run


@pytest.fixture(scope="session")
def assert_same_bits():
    def check(one, other):
        assert finished_runs(one) == finished_runs(other) != []
        for run in finished_runs(one):
            names = sorted(path.name for path in (one / run).glob("*.nc"))
            assert names == sorted(path.name for path in (other / run).glob("*.nc"))
            assert any(name.startswith("gph") for name in names)
            for name in names:
                paths = one / run / name, other / run / name
                if paths[0].read_bytes() != paths[1].read_bytes():  # opening them takes far longer
                    xr.testing.assert_equal(*map(xr.load_dataset, paths))

    return check
