"""Gridded OSSEs, small enough to be quick."""

import numpy as np
import pytest
import xarray as xr

import ldas
from forcing import Places, SyntheticWeather
from ldas.experiment.config.loading import packaged
from ldas.experiment.config.osse import Osse
from ldas.experiment.osse import TrueWeather
from ldas.grid.domain import Domain
from ldas.validation.skill import summarize

DEMO = packaged("demo.yaml")
COARSE = {"domain.grid": "M36", "spinup_years": 1}


@pytest.fixture(scope="module")
def fraternal(tmp_path_factory):
    lean = {"output.variables": ["soil_temp_layer1", "snow_mass"]}
    return ldas.run(DEMO, tmp_path_factory.mktemp("fraternal"), overrides=COARSE | lean)


def test_the_demo_is_as_large_as_promised():
    plan = ldas.check(DEMO)
    assert plan.cells >= 400 and plan.days >= 365 and plan.members == 24


def test_assimilation_gains_at_least_what_the_papers_does(fraternal):
    skill = summarize(fraternal.skill).loc["truth"]
    (surface, analysed), (root, analysed_root) = (
        (skill.loc[variable, "open_loop"], skill.loc[variable, "assimilation"])
        for variable in ("sm_surface", "sm_rootzone")
    )
    assert 0.55 < surface["r"] < 0.85
    assert analysed["ubrmse"] < 0.88 * surface["ubrmse"] and analysed["r"] > surface["r"] + 0.08
    assert analysed_root["ubrmse"] < root["ubrmse"] and analysed_root["r"] > root["r"]


def test_skill_against_the_truth_is_the_mean_over_cells(fraternal):
    truth, run = (ldas.open_output(fraternal.directory, name) for name in ("truth", "assimilation"))
    error = (run["sm_surface"] - truth["sm_surface"]).where(
        (truth["soil_temp_layer1"] >= 277.15) & (truth["snow_mass"] < 1e-4)
    )
    reported = summarize(fraternal.skill).loc["truth", "sm_surface", "assimilation"]
    assert reported["ubrmse"] == pytest.approx(float(error.std("time").mean()), rel=1e-3)
    assert reported["bias"] == pytest.approx(float(error.mean("time").mean()), rel=1e-3)


@pytest.mark.parametrize("run", ["truth", "nature_run", "open_loop", "assimilation"])
def test_the_budgets_close(fraternal, run):
    budget = ldas.open_output(fraternal.directory, run, "budget")
    for kind, tolerance in (("water", 0.1), ("heat", 0.01 * 366 * 86400)):  # mm, and 0.01 W m-2
        terms = sum(term for name, term in budget.items() if name.startswith(kind) and "storage" not in name)
        assert np.abs(terms - budget[f"{kind}_storage_change"]).max() < tolerance
    assert bool(budget["water_increment"].any()) == (run == "assimilation")
    assert bool(budget["water_perturbation"].any()) == (run in ("open_loop", "assimilation"))


def test_scaling_removes_the_twins_bias(fraternal):
    rows = ldas.open_output(fraternal.directory, "open_loop", "innovations").to_dataframe().query("used")
    by_place = rows.assign(before=rows.raw - rows.forecast, after=rows.observed - rows.forecast)
    means = by_place.groupby(["lat", "lon", "species"])[["before", "after"]].mean().abs().mean()
    assert means["before"] > 3 and means["after"] < 0.5


@pytest.mark.parametrize(
    ("scaling", "runs"),
    # Scaling is fitted to the open loop's own innovations, and shrinks them by a few percent.
    [("none", ["open_loop", "assimilation"]), ("mean", ["assimilation"])],
)
def test_an_identical_twin_has_normalized_innovations_of_one(tmp_path, scaling, runs):
    # With fixed errors, since estimated ones would give 1 whatever the filter did.
    twin = {
        "preset": "paper",
        "land.step": 1800,
        "osse.twin": "identical",
        "runs": runs,
        "scaling.method": scaling,
        "output.variables": "sm_surface",
        "osse.probes": {"core_sites": 0, "sparse_sites": 0},
    }
    statistics = ldas.run(DEMO, tmp_path, overrides=COARSE | twin).innovation_statistics
    assert statistics["normalized_std"][runs].between(0.9, 1.1).all()


def test_one_and_two_threads_give_the_same_bits_across_the_date_line(tmp_path):
    small = {
        "domain.box": {"south": 35, "north": 36, "west": 179.4, "east": -179.4},
        "period": {"start": "2016-05-20", "end": "2016-06-10"},
        "scaling.method": "none",
        "ensemble.members": 10,
        "runs": ["assimilation"],
        "spinup_years": 1,
    }
    one, two = (ldas.run(DEMO, tmp_path / str(count), overrides=small, threads=count) for count in (1, 2))
    assert one.innovation_statistics["used"].min() > 100
    for run, collection in [
        ("truth", "gph"),
        *(("assimilation", name) for name in ("gph", "aup", "innovations", "budget")),
    ]:
        xr.testing.assert_identical(
            *(ldas.open_output(result.directory, run, collection) for result in (one, two))
        )

    # Two monthly files, read on demand, are the same as both read whole.
    lazy = ldas.open_output(one.directory, "assimilation")["sm_surface"]
    parts = sorted((one.directory / "assimilation").glob("gph_*.nc"))
    whole = np.concatenate([xr.load_dataset(path)["sm_surface"] for path in parts])
    assert len(parts) == 2 and lazy.dims == ("time", "y", "x")
    for key in (np.s_[90:100], np.s_[::-7, 2, 1:4], np.s_[-1, 0, 0], np.s_[[170, 3], :, 5], np.s_[5:5]):
        np.testing.assert_array_equal(lazy[key], whole[key])


def test_the_true_rain_has_other_storms_and_the_same_climate():
    domain = Domain(np.arange(25.0, 45, 0.5), np.linspace(-120, 120, 40))
    model = SyntheticWeather(Places(domain.lat, domain.lon, np.zeros(40), None))
    start, days = np.datetime64("2016-01-01", "s"), 1000
    truth = TrueWeather(model, domain, Osse(), start)
    ours, true = (
        source.means(start, 21600, 4 * days).precipitation.reshape(days, 4, -1).sum(1)
        for source in (model, truth)
    )
    assert true.mean() == pytest.approx(ours.mean(), rel=0.06)
    assert 0.2 < np.corrcoef(ours.ravel(), true.ravel())[0, 1] < 0.5


def test_the_spin_up_of_an_autumn_does_not_pile_up_snow(tmp_path):
    autumn = {"period.start": "2016-09-15", "forcing.climate": "snowy", "domain.grid": "M36", "osse": None}
    autumn["output.variables"] = "snow_mass"
    snow = ldas.open_output(ldas.run(DEMO, tmp_path, overrides=autumn).directory, "nature_run")["snow_mass"]
    assert snow[0].max() == 0 and snow[-1].min() > 5
